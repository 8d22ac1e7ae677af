"""A syntax tree to sympy: sums, relations, brackets and the other self-contained forms."""

import operator
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any, NamedTuple

import sympy as sp

from symvar.core.errors import InputError
from symvar.notation import input_limits as limits
from symvar.notation.formulas.interfaces import FormulaReader
from symvar.notation.formulas.operations import bound, derivative
from symvar.notation.formulas.products import Term
from symvar.notation.formulas.scope import Scope, name_of
from symvar.notation.formulas.typed_operations import Operation, within, within_cases
from symvar.notation.function_names import MATRIX_FUNCTIONS
from symvar.notation.syntax.source import NotationError, Source
from symvar.notation.syntax.tree import Node, branch

_RELATIONS = {"=": sp.Eq, "!=": sp.Ne, "<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge}
_BRACKETS = {"|": sp.Abs, "floor": sp.floor, "ceil": sp.ceiling}
_OTHERWISE = ("otherwise", "else", "elsewhere", "True", "true")
_BINDERS = {"integral": sp.Integral, "sum": sp.Sum, "product": sp.Product}


class Link(NamedTuple):
    """One relation, and the operations that were typed on each side of it."""

    relation: sp.Basic
    left: Sequence[Operation] = ()
    right: Sequence[Operation] = ()


@dataclass
class Reader:
    """Reads the nodes of one formula. `operations` collects what its values were built by."""

    source: Source
    scope: Scope
    operations: list[Operation] = field(default_factory=list)

    def apart(self) -> "Reader":
        """A reader that collects its operations apart from this one's."""
        return replace(self, operations=[])

    def typed(self, first: Node, last: Node | None = None) -> str:
        return self.source.text[first.start : (last or first).end]

    def error(self, message: str, node: Node) -> NotationError:
        return self.source.error(message, node.start)

    @contextmanager
    def at(self, node: Node) -> Iterator[None]:
        """Give a place to the refusals of the limits and of sympy's constructors."""
        try:
            yield
        except NotationError:
            raise
        except InputError as error:
            raise self.error(str(error), node) from None
        except (TypeError, ValueError, ZeroDivisionError, NotImplementedError) as error:
            raise self.error(f"This has no value: {str(error).strip()}", node) from None

    def value(self, node: Node) -> sp.Expr:
        """The expression or matrix that a node stands for."""
        with self.at(node):
            match node.kind:
                case "NUMBER":
                    return limits.decimal(node.text)
                case "sum":
                    return self._sum(node.parts)
                case "term":
                    return Term(self, node.parts).read()
                case "NAME" | "factor" | "leibniz" | "BIG" | "BAR":
                    factor = node if node.kind == "factor" else branch("factor", node)
                    return Term(self, (factor,)).read()
                case "items":
                    return self.value(self.only(node))
                case "group" | "fraction" | "root" | "integral" | "table" | "script":
                    return getattr(self, f"_{node.kind}")(node)
        raise self.error("An expression is expected here, not a relation.", node.parts[1])

    def scalar(self, node: Node) -> sp.Expr:
        value = self.value(node)
        if value.is_Matrix:
            raise self.error("A matrix cannot stand here.", node)
        return value

    def only(self, items: Node) -> Node:
        if len(items.parts) > 1:
            raise self.source.stray_comma(items.parts[1].start, "A comma cannot stand here.")
        return items.parts[0]

    def power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        is_total = exponent.is_Integer and (exponent.p >= 0 or base.is_Rational)
        if base.is_Matrix and base.is_square and exponent.is_negative:
            self.power(MATRIX_FUNCTIONS["det"](base), sp.S.NegativeOne)
        elif not (is_total or base.is_Matrix):
            self.operations.append(Operation(sp.Pow, (base, exponent)))
        return limits.power(base, exponent)

    def apply(self, function: Any, *arguments: sp.Expr) -> sp.Expr:
        self.operations.append(Operation(function, arguments))
        return limits.apply(function, *arguments)

    def relations(self, node: Node) -> list[Link]:
        """The links of a chain such as 0 < x < 1, unevaluated."""
        if node.kind == "logic":
            if any(word.text == "or" for word in node.parts[1::2]):
                return [Link(self.condition(node))]
            return [link for part in node.parts[::2] for link in self.relations(part)]
        if node.kind != "relation":
            inner = node.core()
            if inner.kind == "group" and inner.text == "(":
                return self.relations(self.only(inner.parts[0]))
            raise self.source.error("A relation such as = or < is missing.", node.end)
        readers = [self.apart() for _ in node.parts[::2]]
        sides = [reader.value(side) for reader, side in zip(readers, node.parts[::2], strict=True)]
        self.operations.extend(each for reader in readers for each in reader.operations)
        links = []
        for i, sign in enumerate(node.parts[1::2]):
            left, right = sides[i : i + 2]
            with self.at(sign):
                if (left.is_Matrix or right.is_Matrix) and sign.text != "=":
                    raise InputError("Matrices can only be equated.")
                limits.checked(sp.Tuple(left, right))
                relation = _RELATIONS[sign.text](left, right, evaluate=False)
            links.append(Link(relation, readers[i].operations, readers[i + 1].operations))
        return links

    def condition(self, node: Node) -> sp.Basic:
        if node.core().text in _OTHERWISE:
            return sp.true
        if node.kind != "logic":
            return sp.And(*(link.relation for link in self.relations(node)))
        words = {word.text for word in node.parts[1::2]}
        if len(words) > 1:
            raise self.source.ambiguous("(a and b) or c", "a and (b or c)", node.parts[1].start)
        return (sp.Or if "or" in words else sp.And)(*map(self.condition, node.parts[::2]))

    def _sum(self, parts: Sequence[Node]) -> sp.Expr:
        terms, negative = [], False
        for part in parts:
            if part.kind == "SIGN":
                negative ^= part.text == "-"
            else:
                term = self.value(part)
                terms.append(-term if negative else term)
                negative = False
        if not any(term.is_Matrix for term in terms):
            return sp.Add(*terms)
        if len({term.shape if term.is_Matrix else None for term in terms}) > 1:
            raise InputError("Only matrices of one shape can be added.")
        return reduce(operator.add, terms)

    def _script(self, node: Node) -> sp.Expr:
        value = self.scalar(node.parts[-1])
        return -value if node.parts[0].kind == "SIGN" and node.parts[0].text == "-" else value

    def _group(self, node: Node) -> sp.Expr:
        rows = [item.core() for item in node.arguments]
        is_table = all(row.kind == "group" and row.text == "[" for row in rows)
        if node.text == "[" and is_table and (len(rows) > 1 or len(rows[0].arguments) > 1):
            return self._matrix([row.arguments for row in rows])
        if node.text in _BRACKETS:
            return limits.apply(_BRACKETS[node.text], self.scalar(node.parts[0]))
        return self.value(node.parts[0])

    def _fraction(self, node: Node) -> sp.Expr:
        if node.text == "binom":
            return self.apply(sp.binomial, *map(self.scalar, node.parts))
        above, below = node.parts
        return self.value(above) * self.power(self.scalar(below), sp.S.NegativeOne)

    def _root(self, node: Node) -> sp.Expr:
        *index, radicand = map(self.scalar, node.parts)
        return self.power(radicand, self.power(index[0], sp.S.NegativeOne) if index else sp.S.Half)

    def _integral(self, node: Node) -> sp.Expr:
        *inside, measure = node.parts[1:]
        scripts = [part for part in inside if part.kind == "script"]
        if sorted(script.text for script in scripts) not in ([], ["", "^"]):
            raise InputError("An integral has two limits, or none.")
        ends = [self.value(script) for script in sorted(scripts, key=lambda s: s.text)]
        body = inside[len(scripts) :]
        return self.bind("integral", measure, ends, lambda r: r.scalar(*body) if body else sp.S.One)

    def bind(
        self, kind: str, name: Node, ends: list[sp.Expr], body: Callable[[FormulaReader], sp.Expr]
    ) -> sp.Expr:
        """An unevaluated integral, sum or product over the variable `name`."""
        symbol = self.bound_symbol(name)
        reader = Reader(self.source, self.scope.binding(symbol))
        inner = body(reader)
        self.operations.extend(within(reader.operations, _BINDERS[kind], symbol, *ends))
        if inner.is_Matrix:
            raise InputError("A matrix cannot stand here.")
        for other in inner.free_symbols if kind != "integral" else ():
            stem, *labels = name_of(other).split("_")
            if name_of(symbol) in labels:
                raise InputError(
                    f"{other} is one name, which does not change with {symbol}. "
                    f"Declare a function {stem}({symbol}) and write that."
                )
        return bound(_BINDERS[kind], inner, (symbol, *ends))

    def bound_symbol(self, node: Node) -> sp.Symbol:
        name = node.core()
        if name.kind not in ("NAME", "MEASURE"):
            raise self.error("The name of a variable is expected here.", node)
        given = self.scope.symbols.get(name.text)
        return given if isinstance(given, sp.Symbol) else sp.Symbol(name.text)

    def _table(self, node: Node) -> sp.Expr:
        rows = [row.parts[::2] for row in node.parts[::2]]
        if node.text.endswith("cases"):
            return self._piecewise(rows)
        matrix = self._matrix(rows)
        return MATRIX_FUNCTIONS["det"](matrix) if node.text == "vmatrix" else matrix

    def _matrix(self, rows: Sequence[Sequence[Node]]) -> sp.Expr:
        if len({len(row) for row in rows}) > 1:
            raise InputError("The rows of this matrix differ in length.")
        if max(len(rows), len(rows[0])) > limits.MAX_MATRIX:
            raise InputError(f"A matrix is limited to {limits.MAX_MATRIX} rows and columns.")
        return sp.ImmutableMatrix([[self.scalar(entry) for entry in row] for row in rows])

    def _piecewise(self, rows: Sequence[Sequence[Node]]) -> sp.Expr:
        for row in rows:
            if len(row) != 2:
                message = "Each case is a value and its condition, such as (1, x < 1/2)."
                raise self.source.stray_comma(row[0].end, message)
        cases, typed = [], []
        for value, when in rows:
            in_value, in_condition = self.apart(), self.apart()
            cases.append((in_value.scalar(value), in_condition.condition(when)))
            typed.append((in_value.operations, cases[-1][1], in_condition.operations))
        self.operations.extend(within_cases(typed))
        return sp.Piecewise(*cases)

    def form(self, name: str, arguments: Sequence[Node]) -> sp.Expr:
        """A call of one of `function_names.FORMS`."""
        if name.lower() == "piecewise":
            cases = [argument.core() for argument in arguments]
            return self._piecewise([c.arguments if c.kind == "group" else [c] for c in cases])
        if name == "diff":
            if len(arguments) not in (2, 3):
                raise InputError("Write diff(f, x), or diff(f, x, n) for order n.")
            return derivative(self.value(arguments[0]), *map(self.scalar, arguments[1:]))
        body, *rest = arguments
        if len(rest) == 1 and rest[0].core().is_bracket:
            rest = list(rest[0].core().arguments)
        if len(rest) != 3 and (name, len(rest)) != ("integral", 1):
            raise InputError(f"Write {name}(f, x, a, b).")
        return self.bind(name, rest[0], list(map(self.scalar, rest[1:])), lambda r: r.scalar(body))
