"""The conditions under which the operations that were typed have real values."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy as sp
from sympy.core.function import UndefinedFunction

from symvar.algebra.constants import real_ball
from symvar.algebra.functions import Domain, Sign, domain_of
from symvar.algebra.point_values import MOST_TERMS
from symvar.algebra.signs import sign_of
from symvar.core.errors import InputError
from symvar.notation.formulas.operations import value_at
from symvar.notation.formulas.substitution import Values, substitute
from symvar.notation.formulas.typed_operations import Operation
from symvar.notation.printing import plain

SideCondition = tuple[sp.Expr, Sign]
_ALLOWED = {"nonzero": (-1, 1), "positive": (1,), "nonnegative": (0, 1)}
_SHORT = 200  # terms, up to which every test in a sum is taken term by term


class Definition(NamedTuple):
    """The operations typed in a value, and the names of its arguments if it is a function."""

    operations: tuple[Operation, ...]
    slots: tuple[sp.Symbol, ...] = ()


@dataclass(frozen=True)
class DomainFinder:
    """The values to put in, and the operations that were typed in each of them.

    With `divisors_only`, no operation counts but a division, so that complex values are allowed.
    """

    values: Values
    definitions: Mapping[Any, Definition]
    divisors_only: bool = False

    def conditions(self, operations: Iterable[Operation]) -> tuple[SideCondition, ...]:
        """Each (test, sign) that is not a constant proved to hold. One proved to fail is raised."""
        found: dict[SideCondition, None] = {}
        for operation in operations:
            for test, sign, source in self._tests(operation, (self.values,)):
                holds = _holds(test, sign)
                if holds is False:
                    raise InputError(self._failure(test, sign, source))
                if not holds:
                    found[test, sign] = None
        return tuple(found)

    def _failure(self, test: sp.Expr, sign: str, source: Operation) -> str:
        typed = source.function(*source.arguments, evaluate=False)
        if source.function is sp.Pow and test == 0:
            cause = "The values given make" if self.values else "There is"
            return f"{cause} a division by zero: {plain(typed.base)} is 0."
        return f"{plain(typed)} has no real value: it needs {plain(test)} to be {sign}."

    def _tests(
        self, operation: Operation, layers: tuple[Values, ...]
    ) -> Iterator[tuple[sp.Expr, Sign, Operation]]:
        """Each test, with the operation that needs it.

        The first of `layers` holds the values, and each of the others the arguments of a call.
        """
        function, arguments, contexts = operation
        if function in self.definitions and function in layers[0]:
            yield from (self._in_context if contexts else self._in_definition)(operation, layers)
        elif not self._counts(operation):
            return
        elif contexts:
            yield from self._in_context(operation, layers)
        elif self.divisors_only:
            yield _put(arguments[0], layers), "nonzero", operation
        else:
            for test, sign in _needs(function, [_put(a, layers) for a in arguments]):
                yield test, sign, operation

    def _counts(self, operation: Operation) -> bool:
        function, arguments, _ = operation
        if self.divisors_only:
            return function is sp.Pow and bool(arguments[1].is_negative)
        return bool(arguments) and not isinstance(function, UndefinedFunction)

    def _in_definition(
        self, use: Operation, layers: tuple[Values, ...]
    ) -> Iterator[tuple[sp.Expr, Sign, Operation]]:
        operations, slots = self.definitions[use.function]
        given = {s: substitute(a, layers[0]) for s, a in zip(slots, use.arguments, strict=False)}
        inner = (_without(self.values, *slots), given, *layers[1:])
        for operation in operations:
            yield from self._tests(operation, inner)

    def _in_context(
        self, operation: Operation, layers: tuple[Values, ...]
    ) -> Iterator[tuple[sp.Expr, Sign, Operation]]:
        (kind, (first, *rest)), *others = operation.contexts
        inner, ends = operation._replace(contexts=tuple(others)), [_put(e, layers) for e in rest]
        if kind is sp.Piecewise:
            first = _put(first, layers)
            if first.is_Relational:
                first = first.func(*first.args)
            if first is sp.false:
                return
        else:
            layers = tuple(_without(layer, first) for layer in layers)
        is_sum = kind in (sp.Sum, sp.Product) and all(end.is_Integer for end in ends)
        if is_sum and 0 <= ends[1] - ends[0] < _SHORT:
            for index in range(ends[0], ends[1] + 1):
                yield from self._tests(inner, (layers[0], {first: sp.Integer(index)}, *layers[1:]))
            return
        for test, sign, source in self._tests(inner, layers):
            if is_sum and test.free_symbols == {first} and 0 <= ends[1] - ends[0] <= MOST_TERMS:
                # In an integral a divisor may vanish at one point. In a sum it may not.
                each = (test.xreplace({first: sp.S(k)}) for k in range(ends[0], ends[1] + 1))
                yield from ((term, sign, source) for term in each)
            elif not _holds(test, sign):
                yield _wrap(test, kind, first, ends), sign, source


def _needs(function: Any, arguments: list[sp.Expr]) -> Domain:
    """The tests of one operation. A constant such as acot(0) needs a value, but no continuity."""
    tests = domain_of(function, *arguments)
    is_fixed = tests and function is not sp.Pow and all(a.is_number for a in arguments)
    has_value = is_fixed and real_ball(function(*arguments, evaluate=False), 8) is not None
    return [] if has_value else tests


def _wrap(test: sp.Expr, kind: type, first: sp.Basic, ends: list[sp.Expr]) -> sp.Expr:
    if kind is sp.Piecewise:
        return sp.Piecewise((test, first), (1, True))
    if not test.has(first):
        return test
    if kind is not sp.Subs:
        return sp.Integral(test, (first, *ends))
    return (
        value_at(test, first, ends[0], frozenset()) if first.is_Symbol else test.subs(first, *ends)
    )


def _put(expr: sp.Basic, layers: tuple[Values, ...]) -> sp.Basic:
    for layer in filter(None, layers):
        expr = substitute(expr, layer)
    return expr


def _without(values: Values, *names: sp.Basic) -> Values:
    return {key: value for key, value in values.items() if key not in names}


def _holds(test: sp.Expr, sign: str) -> bool | None:
    """Whether a constant has the sign. None if that is not proved, or if it is no constant."""
    if not test.is_number or test.has(sp.Integral):
        return None
    found = int(sp.sign(test)) if test in (sp.oo, -sp.oo) else sign_of(test)
    return None if found is None else found in _ALLOWED[sign]
