"""Work out what the names in one claim stand for, and read its formulas with them."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import mpmath
import sympy as sp
from sympy.core.function import AppliedUndef

from symvar.calculus.functionals.functional import Functional
from symvar.claims.claim import to_enclosed
from symvar.claims.reading.ambiguous_operators import operator_doubt
from symvar.claims.reading.variables_and_functions import (
    arguments_of,
    refuse_subscripted_derivatives,
    variable_of,
    with_subscript_variables,
)
from symvar.core.errors import InputError, naming
from symvar.core.number import Number
from symvar.notation.formulas.parse import exact, read_expression, read_name, read_relations
from symvar.notation.formulas.scope import Scope, name_of, uses
from symvar.notation.formulas.substitution import resolved
from symvar.notation.problem import Problem
from symvar.notation.problems.infer_scope import own_names
from symvar.notation.problems.statements import adopted, declaration, keyed_values
from symvar.notation.syntax.parser import parse
from symvar.notation.syntax.source import NotationError, Source
from symvar.notation.syntax.tree import Node

_FORMULAS = ("identity", "functional", "inequality", "solution", "solves", "lagrangian", "yields")
_SIGNS = {"=": sp.Eq, "<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "≤": sp.Le, "≥": sp.Ge}
_ORDER = re.compile(r"\s*\$?\s*(?:O|\\mathcal\s*\{?O\}?)\s*(?=\(|\\left)")
_OWN_FACTS = {"positive": sp.Gt, "negative": sp.Lt, "nonnegative": sp.Ge, "nonpositive": sp.Le}
_UNIT = re.compile(r"(?:sqrt|√)\W*[-−]\s*1")


def as_list(given: Any) -> list[Any]:
    """A field that may hold nothing, one item or several, as a list."""
    single = str | sp.Basic | sp.MatrixBase | Mapping | type
    if isinstance(given, single) or not isinstance(given, Iterable):
        return [] if given is None else [given]
    return list(given)


def _leaves(given: Any) -> Iterator[Any]:
    if isinstance(given, list | tuple | Mapping):
        for item in given.items() if isinstance(given, Mapping) else given:
            yield from _leaves(item)
    elif isinstance(given, Functional):
        yield given.expr
    elif given is not None:
        yield given.as_immutable() if isinstance(given, sp.MatrixBase) else given


class ClaimScope:
    """The scope of one claim. Of the values given, it keeps those that the claim leads to."""

    def __init__(self, claim: Mapping[str, Any], problem: Problem | None) -> None:
        lets = keyed_values(claim["let"])
        self.over = [read_name(str(name)) for name in as_list(claim.get("over"))]
        if "table" in claim and "over" not in claim:
            self.over = [str(claim["var"] or (name_of(problem.variable) if problem else "x"))]
        lets = {key: value for key, value in lets.items() if name_of(key) not in self.over}
        declared = {name_of(f): f for f in map(declaration, claim["functions"])}
        solved = self._solution_heads(claim.get("solution"))
        lets = {key: value for key, value in lets.items() if name_of(key) not in solved}
        declared |= {name_of(key): key for key in lets if not key.is_Symbol}
        declared |= {name: f for name, f in solved.items() if not f.is_Symbol}
        self.known = {*declared, *map(name_of, lets)}
        own = list(_leaves([claim.get(key) for key in (*_FORMULAS, "value", "remainder")]))
        self.lets = self._values_in_use(
            lets, [*own, *_leaves([claim["assume"], claim.get("table")])]
        )
        if problem is not None:
            self.lets |= {k: v for k, v in lets.items() if k in problem.parameters}
            own += [*problem.unknowns, *problem.parameters]
        everything = [*own, *_leaves([*self.lets.values(), claim["assume"]])]
        self.objects = [item for item in everything if isinstance(item, sp.Basic)]
        symbols, self.classes = own_names(self.objects)
        calls = {call for item in self.objects for call in item.atoms(AppliedUndef)}
        for call in sorted(calls, key=lambda c: (len(c.atoms()), not c.free_symbols, str(c))):
            if all(a.is_Symbol and not a.is_Dummy for a in call.args):
                declared.setdefault(name_of(call), call)
        trees = [tree for item in own if (tree := self._tree(item))]
        found = [use for tree in trees for use in uses(tree)]
        mentioned = set().union(*map(self._names, [*own, *self.lets.values()]))
        valued_names = set(map(name_of, self.lets)) - declared.keys() - {"x"}
        name = claim["var"] or (problem and problem.variable)
        name = (
            read_name(str(name))
            if name
            else variable_of(found, declared, mentioned - valued_names, solved)
        )
        assumed = (uses(tree) for item in _leaves(claim["assume"]) if (tree := self._tree(item)))
        primed = [use for some in assumed for use in some if use.order and use.name in mentioned]
        taken = self.known | declared.keys()
        arguments = arguments_of(found + primed, solved, taken, name)
        arguments = with_subscript_variables(arguments, claim, trees, taken)
        self.scope = self._build_scope(name, symbols, declared, arguments, solved)
        refuse_subscripted_derivatives([u for u in found if u.name not in self.known], self.scope)
        self._adopt_matrices()
        has_root = any(isinstance(item, str) and _UNIT.search(item) for item in everything)
        self.doubt = operator_doubt(trees, self.scope, has_root or bool(mentioned & {*"ijIz"}))

    def _build_scope(
        self,
        variable: str,
        symbols: dict[str, sp.Symbol],
        declared: Mapping[str, sp.Expr],
        arguments: Mapping[str, set[str]],
        solved: Iterable[str],
    ) -> Scope:
        """The unknowns are the functions in `arguments`, and those `declared` that are `solved`."""

        def symbol(name: str) -> sp.Symbol:
            return symbols.get(name, sp.Symbol(name))

        def applied(name: str, slots: Iterable[str]) -> sp.Expr:
            return self.classes.get(name, sp.Function(name))(*map(symbol, slots))

        functions = {n: applied(n, map(name_of, f.args)) for n, f in declared.items()}
        unknowns = [
            applied(n, sorted(by or [variable], key=lambda v: (v == "t", v)))
            for n, by in arguments.items()
        ]
        unknowns += [functions.pop(n) for n in solved if n in functions]
        valued = {name_of(key): value for key, value in self.lets.items() if key.is_Symbol}
        return Scope(
            (symbol(variable),),
            tuple(unknowns),
            tuple(functions.values()),
            frozenset(valued),
            frozenset(n for n, value in valued.items() if not self._names(value) - {"pi"}),
            symbols | {n: symbol(n) for n in self.over},
        )

    def _adopt_matrices(self) -> None:
        """A matrix is put in as the formula is read, since its products do not commute."""
        pending = {key: given for key, given in self.lets.items() if key.is_Symbol}
        while pending:
            waiting = set(map(name_of, pending))
            ready = [key for key, given in pending.items() if not self._names(given) & waiting]
            for key in ready or list(pending):
                if (value := self._value(key, pending.pop(key), self.scope)).is_Matrix:
                    del self.lets[key]
                    objects = {**self.scope.objects, name_of(key): value}
                    self.scope = replace(self.scope, objects=objects)

    def _value(self, key: sp.Expr, given: Any, scope: Scope) -> sp.Expr:
        with naming(f"In the value of {key.name}"):
            return self.expression(given, scope)

    def _tree(self, item: Any) -> Node | None:
        """A first look at a text. Its faults are reported, with their key, when it is read."""
        try:
            return parse(Source(item), self.known) if isinstance(item, str) else None
        except NotationError:
            return None

    def _names(self, item: Any) -> set[str]:
        if isinstance(item, sp.Basic):
            return set(map(name_of, item.atoms(sp.Symbol, AppliedUndef)))
        tree = self._tree(item)
        names = tree.names() if tree else set(re.findall(r"\w+", item) if type(item) is str else ())
        parts = {part for name in names for part in name.split("_")}  # the n of J_n
        return names | parts | {name[1:] for name in names if name[:1] == "d"}

    def _values_in_use(self, lets: dict[sp.Expr, Any], items: list[Any]) -> dict[sp.Expr, Any]:
        reached: dict[sp.Expr, Any] = {}
        while items and len(reached) < len(lets):
            names = set().union(*map(self._names, items))
            new = {k: v for k, v in lets.items() if name_of(k) in names and k not in reached}
            reached |= new
            items = list(_leaves(list(new.values())))
        return reached

    @staticmethod
    def _solution_heads(solution: Any) -> dict[str, sp.Expr]:
        """The functions that a solution defines, as names or with their arguments."""
        heads = []
        for item in _items(solution):
            if isinstance(item, str) and "=" in item:
                pattern = r"(?:^|[,;])([^=,;()]+(?:\([^()=]*\))?)\s*=(?!=)"
                heads += [head.strip(" $") for head in re.findall(pattern, item)]
            elif isinstance(item, sp.Eq | tuple):
                heads.append(item.lhs if isinstance(item, sp.Eq) else item[0])
            else:
                raise InputError('solution: Write it with its name, as in "y = exp(x)".')
        try:
            return {name_of(key): key for key in keyed_values(dict.fromkeys(heads))}
        except InputError as error:
            raise InputError(f"solution: The left side must be the unknown. {error}") from None

    def expression(self, given: Any, scope: Scope | None = None) -> sp.Expr:
        scope = scope or self.scope
        if isinstance(given, str):
            return read_expression(given, scope)
        if isinstance(given, Number):
            return to_enclosed(given)
        if isinstance(given, mpmath.mpf) and mpmath.isfinite(given):
            with mpmath.workprec(max(53, given._mpf_[3])):
                return exact(given)
        expr = exact(given.expr if isinstance(given, Functional) else given)
        if not isinstance(expr, sp.Expr | sp.MatrixBase):
            raise InputError(f"An expression is expected, not {expr}.")
        return adopted(expr, scope)

    def scalar(self, given: Any, order: bool = False) -> sp.Expr:
        if order and isinstance(given, str) and (match := _ORDER.match(given)):
            given = "$" * ("$" in match[0] or "\\" in match[0]) + given[match.end() :]
            given += "$" * (given.count("$") % 2)
        expr = self.expression(given.expr if order and isinstance(given, sp.Order) else given)
        if expr.is_Matrix:
            raise InputError("A matrix cannot stand here.")
        return expr

    def relations(self, given: Any) -> list[sp.Basic]:
        return [link for item in _items(given) for link in self._links(item)]

    def _links(self, item: Any) -> list[sp.Basic]:
        if isinstance(item, str):
            return list(read_relations(item, self.scope))
        if isinstance(item, sp.And):
            return [link for part in item.args for link in self._links(part)]
        if isinstance(item, sp.Rel):
            return [item.func(*map(self.expression, item.args), evaluate=False)]
        if isinstance(item, sp.Contains | sp.Or):
            return [adopted(item, self.scope)]
        if isinstance(item, bool) or item is sp.true or item is sp.false:
            raise InputError(
                f"Python or sympy has already turned this into {item}. Give the sides apart, as "
                '(left, right) or (left, "<=", right).'
            )
        if not isinstance(item, tuple):
            item = (item, 0)
        chain = (item[0], "=", item[1]) if len(item) == 2 else item
        signs = [_SIGNS.get(sign) if isinstance(sign, str) else None for sign in chain[1::2]]
        if len(chain) % 2 == 0 or not signs or None in signs:
            raise InputError('Give the sides as (left, right) or (left, "<=", right).')
        sides = [self.expression(side) for side in chain[::2]]
        return [
            sign(left, right, evaluate=False)  # type: ignore[misc]
            for sign, left, right in zip(signs, sides, sides[1:], strict=False)
        ]

    def definitions(self, given: Any) -> list[sp.Basic]:
        links = self.relations(given)
        for link in links:
            if not isinstance(link, sp.Eq) or link.lhs not in self.scope.unknowns:
                raise InputError('Write each unknown alone on the left, as in "y = exp(x)".')
            if link.rhs.is_Matrix or link.rhs.has(link.lhs.func):
                raise InputError(f"The right side must be a scalar, free of {link.lhs.name}.")
        return links

    def facts(self, given: list[Any]) -> list[sp.Basic]:
        for item in given:
            if not isinstance(item, str | tuple | bool | sp.logic.boolalg.Boolean):
                raise InputError(f'An assumption is a relation such as "b > 0", not {item}.')
        given = [part for fact in given for part in _split_assumption(fact)]
        facts = self.relations([f for f in given if f is not True and f is not sp.true])
        for item in self.objects:
            for own in sorted(item.free_symbols | item.atoms(AppliedUndef), key=str):
                signs = [sign for word, sign in _OWN_FACTS.items() if getattr(own, f"is_{word}")]
                facts += [sign(own, 0, evaluate=False) for sign in signs[:1]]
                if own.is_integer:
                    facts.append(sp.Contains(own, sp.S.Integers, evaluate=False))
                if own.is_even or own.is_odd:
                    half = (own - int(bool(own.is_odd))) / 2
                    facts.append(sp.Contains(half, sp.S.Integers, evaluate=False))
        return list(dict.fromkeys(facts))

    def values(self) -> dict[Any, sp.Expr]:
        values = {}
        for key, given in self.lets.items():
            scope = self.scope
            slots = tuple(scope.symbols.get(name_of(a), a) for a in key.args)
            for slot in slots:
                scope = scope.binding(slot)
            value = self._value(key, given, scope)
            if slots:
                values[self.scope.applied[name_of(key)].func] = sp.Lambda(slots, value)
            else:
                values[self.scope.meaning(name_of(key))] = value
        return resolved(values)


def _split_assumption(fact: Any) -> list[Any]:
    """One assumption for each name in a text such as "a, b > 0" or "m, n integer"."""
    match = isinstance(fact, str) and re.fullmatch(r"((?:\s*\w+\s*,)+\s*\w+)\b([^,]+)", fact)
    return [name + match[2] for name in match[1].split(",")] if match else [fact]


def _items(given: Any) -> list[Any]:
    """The relations in a field. A tuple is one relation, unless it holds whole relations."""
    if isinstance(given, Mapping):
        return list(given.items())
    if isinstance(given, tuple) and given:
        first = given[0]
        is_whole = isinstance(first, sp.Rel | tuple) or (
            isinstance(first, str) and re.search(r"[=<>≤≥]", re.sub(r"\{.*\}|\(.*\)", "", first))
        )
        return list(given) if is_whole else [given]
    return as_list(given)
