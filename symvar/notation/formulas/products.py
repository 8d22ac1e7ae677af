"""Read a product. What stands side by side may multiply, or be a function and its argument."""

import operator
from collections.abc import Sequence
from functools import reduce

import sympy as sp

from symvar.notation import input_limits as limits
from symvar.notation.formulas import ambiguities, calls
from symvar.notation.formulas.interfaces import FormulaReader
from symvar.notation.formulas.operations import derivative, value_at
from symvar.notation.formulas.scope import derivative_order
from symvar.notation.formulas.typed_operations import within
from symvar.notation.syntax.tree import Node, branch


def _inside(script: Node) -> Node:
    """What a script holds, within braces or round brackets."""
    node = script.parts[-1].core()
    return node.parts[0].core() if node.kind == "group" and node.text == "(" else node


class Term:
    """A cursor over the factors and operators of one term."""

    def __init__(self, reader: FormulaReader, parts: Sequence[Node]) -> None:
        self.reader, self.scope, self.parts = reader, reader.scope, parts
        self.position = self.depth = 0
        self.first = len(reader.operations)  # where those of the factor being read begin

    @property
    def next(self) -> Node | None:
        return self.parts[self.position] if self.position < len(self.parts) else None

    @property
    def previous(self) -> Node:
        return self.parts[self.position - 1]

    def take(self) -> Node:
        self.position += 1
        return self.previous

    def juxtaposed(self) -> Node | None:
        """The next factor, if no operator stands before it."""
        after = self.next
        return after if after and after.kind == "factor" and after.atom.kind != "BAR" else None

    def bracket(self) -> Node | None:
        """The next factor if it is a bracket, looking through the braces of {(x)}."""
        after = self.juxtaposed()
        if after and after.atom.text == "{(":
            return branch("factor", after.atom.parts[0].core(), *after.suffixes)
        return after if after and after.is_bracket else None

    def read(self) -> sp.Expr:
        factors = [self.unit()]
        while part := self.next:
            if part.atom.kind == "BAR":
                factors = [self.with_suffixes(self._product(factors), self.take().suffixes, part)]
            elif part.kind != "TIMES":
                ambiguities.check_juxtaposition(self, part)
                factors.append(self.unit())
            else:
                factors.append(self._operand(self.take()))
        return self._product(factors)

    def _product(self, factors: list[sp.Expr]) -> sp.Expr:
        if any(factor.is_Matrix for factor in factors):
            return reduce(operator.mul, factors)
        limits.check_product(factors)
        return sp.Mul(*factors)

    def _operand(self, sign: Node) -> sp.Expr:
        negative = self.parts[self.position].kind == "SIGN" and self.take().text == "-"
        first = self.parts[self.position]
        value = -self.unit() if negative else self.unit()
        if sign.text == "*":
            return value
        ambiguities.check_divisor(self, sign, first)
        with self.reader.at(first):
            return self.reader.power(value, sp.S.NegativeOne)

    def unit(self) -> sp.Expr:
        """The next factor, with the arguments that belong to it."""
        factor = self.take()
        self.depth += 1
        outer, self.first = self.first, len(self.reader.operations)
        with self.reader.at(factor):
            if self.depth > limits.MAX_NESTING:
                raise self.reader.error(
                    f"This is nested past the limit of {limits.MAX_NESTING} levels.", factor
                )
            value = self._unit(factor)
        self.depth, self.first = self.depth - 1, outer
        return value

    def _unit(self, factor: Node) -> sp.Expr:
        atom = factor.atom.core()
        is_braced = factor.atom.text == "{" and atom.kind == "factor" and atom.atom.kind == "NAME"
        if is_braced and all(suffix.kind == "PRIME" for suffix in atom.suffixes):  # {y'}^2(0)
            factor, atom = branch("factor", *atom.parts, *factor.suffixes), atom.atom
        if atom.kind == "NAME":
            return calls.read_named(self, branch("factor", atom, *factor.suffixes))
        if atom.kind == "leibniz":
            return self._leibniz(atom, factor)
        if atom.kind == "BIG":
            return self._series(factor)
        if atom.kind == "BAR":
            raise self.reader.error("Something is missing before this bar.", factor)
        return self.with_suffixes(self.reader.value(factor.atom), factor.suffixes, factor)

    def _leibniz(self, node: Node, factor: Node) -> sp.Expr:
        operand, *variables = node.parts
        value = self.reader.value(operand) if operand.parts else self._read_operand(factor)
        is_function = isinstance(value, sp.core.function.AppliedUndef)
        point = None
        for variable in variables:
            primed = variable.suffixes and variable.suffixes[0].kind == "PRIME"
            by = self.reader.scalar(variable if primed else variable.atom)
            order = (
                self.reader.value(variable.suffixes[0]) if variable.suffixes and not primed else 1
            )
            if is_function and not value.has(by):
                if len(variables) > 1 or self.scope.meaning(value.name).args != (by,):
                    raise self.reader.error(f"{value} does not depend on {by}.", variable)
                value, point = value.func(by), value.args[0]  # dT(0)/dx
            value = derivative(value, by, order)
        if point is not None:
            value = value_at(value, by, point, self.scope.varying)
        after = self.juxtaposed()
        if is_function and operand.parts and after and after.is_bracket and not factor.suffixes:
            value, factor = calls.at_point(self, value, value_of=factor), after
        return self.with_suffixes(value, factor.suffixes, factor)

    def _read_operand(self, sign: Node) -> sp.Expr:
        """What an operator such as d/dx acts on."""
        first = self.juxtaposed()
        if not first or sign.suffixes:
            raise self.reader.error("This derivative has nothing to act on.", sign)
        ambiguities.check_operand(self, sign, first)
        value = self.unit()
        if self.juxtaposed() or (self.next and self.next.kind == "TIMES" and not first.is_bracket):
            raise ambiguities.two_ways(self, sign, first)
        return value

    def _series(self, sign: Node) -> sp.Expr:
        r"""\sum_{k=1}^n, which takes the rest of the term."""
        scripts = {suffix.text: suffix for suffix in sign.suffixes}
        start = _inside(scripts[""]) if "" in scripts else sign
        is_range = start.kind == "relation" and [p.text for p in start.parts[1::2]] == ["="]
        if not (is_range and len(sign.suffixes) == 2 and "^" in scripts and self.juxtaposed()):
            raise self.reader.error(r"Write a sum or a product as \sum_{k=1}^{n} k^2.", sign)
        body = branch("term", *self.parts[self.position :])
        if sum(part.atom.kind == "BIG" for part in body.parts) > 5:
            raise self.reader.error("Sums are limited to 6 inside each other.", sign)
        self.position = len(self.parts)
        ends = [self.reader.scalar(start.parts[2]), self.reader.value(scripts["^"])]
        return self.reader.bind(sign.atom.text, start.parts[0], ends, lambda r: r.value(body))

    def with_suffixes(self, value: sp.Expr, suffixes: Sequence[Node], factor: Node) -> sp.Expr:
        """`value` with its primes, powers, factorial signs and points of evaluation."""
        pending = list(suffixes)
        while pending:
            suffix = pending.pop(0)
            with self.reader.at(suffix):
                if suffix.kind == "PRIME":
                    value = derivative(value, self.variable(suffix), len(suffix.text))
                elif suffix.kind == "BANG":
                    if value.is_Matrix or (pending and pending[0].kind == "BANG"):
                        raise self.reader.error("This factorial cannot be read.", suffix)
                    value = self.reader.apply(sp.factorial, value)
                elif suffix.text == "^":
                    ambiguities.check_power(self, factor, suffix, pending)
                    value = self._raise(value, suffix)
                elif by := self._partials(factor, suffix, pending):
                    for variable in by:
                        value = derivative(value, variable)
                else:
                    upper = pending.pop(0) if pending and pending[0].text == "^" else None
                    value = self._evaluate(value, factor, suffix, upper)
        return value

    def variable(self, mark: Node) -> sp.Symbol:
        """The variable that a prime or a dot refers to."""
        variables = self.scope.variables
        if mark.text.startswith(".") and "t" in self.scope.moving:
            return self.scope.meaning("t")
        if len(variables) != 1:
            raise self.reader.error("Say which variable is meant here, as in d/dx.", mark)
        return variables[0]

    def _raise(self, value: sp.Expr, script: Node) -> sp.Expr:
        if value.is_Matrix and script.parts[-1].core().text == "T":
            return value.T
        if derivative_order(script) and not value.is_number:
            raise self.reader.source.ambiguous("a derivative", "a power", script.start)
        return self.reader.power(value, self.reader.value(script))

    def _partials(self, factor: Node, lower: Node, pending: list[Node]) -> list[sp.Symbol]:
        """The variables in the subscript of (k*u_x)_x, where functions have several."""
        label = _inside(lower)
        if factor.atom.text != "(" or pending or label.kind != "NAME":
            return []
        several = (f for f in self.scope.applied.values() if len(f.args) > 1)
        slots = {slot.name: slot for function in several for slot in function.args}
        marks = [label.text] if label.text in slots else list(label.text)
        return [slots[mark] for mark in marks] if slots.keys() >= {*marks} else []

    def _evaluate(self, value: sp.Expr, factor: Node, lower: Node, upper: Node | None) -> sp.Expr:
        """The value at a point, f|_{x=0}, or the difference between two, [f]_a^b."""
        is_bar = factor.atom.kind == "BAR" or factor.atom.text == "."
        is_explicit = _inside(lower).kind == "relation"
        if not (is_explicit or is_bar or (upper and factor.atom.text == "[")):
            raise self.reader.error("A subscript is a label of letters and digits.", lower)
        operations = self.reader.operations
        inside, operations[self.first :] = operations[self.first :], []

        def at(variable: sp.Symbol, point: sp.Expr) -> sp.Expr:
            operations.extend(within(inside, sp.Subs, variable, point))
            return value_at(value, variable, point, self.scope.varying)

        variable, point = self._point(lower, None)
        start = at(variable, point)
        if upper is None:
            return start
        if not (is_bar or factor.atom.text == "["):
            return self._raise(start, upper)
        return at(*self._point(upper, variable)) - start

    def _point(self, script: Node, variable: sp.Symbol | None) -> tuple[sp.Symbol, sp.Expr]:
        inside = _inside(script)
        if inside.kind != "relation":
            return variable or self.variable(script), self.reader.value(script)
        if [sign.text for sign in inside.parts[1::2]] != ["="] or inside.parts[0].core().text in (
            self.scope.applied
        ):
            raise self.reader.error("Write the point as x = 0.", inside)
        return self.reader.bound_symbol(inside.parts[0]), self.reader.scalar(inside.parts[2])
