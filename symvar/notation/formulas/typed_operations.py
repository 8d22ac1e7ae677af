"""A record of the operations in a formula, since sympy cancels some of them as it builds it."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import sympy as sp
from sympy.concrete.expr_with_limits import ExprWithLimits


class Context(NamedTuple):
    """What an operation stands inside.

    `kind` is Piecewise, with the condition for its case; Subs, with a variable and a point; or
    Integral, Sum or Product, with a variable and its limits.
    """

    kind: type
    parts: tuple[sp.Basic, ...]


class Operation(NamedTuple):
    """A power or a call, or with no arguments a name, whose value may hold operations of its own.

    The outermost of `contexts` comes first.
    """

    function: Any
    arguments: tuple[sp.Expr, ...] = ()
    contexts: tuple[Context, ...] = ()


def within(operations: Iterable[Operation], kind: type, *parts: sp.Basic) -> list[Operation]:
    """The operations, each inside one more context."""
    outer = Context(kind, parts)
    return [each._replace(contexts=(outer, *each.contexts)) for each in operations]


def within_cases(
    cases: Iterable[tuple[Iterable[Operation], sp.Basic, Iterable[Operation]]],
) -> list[Operation]:
    """The operations of a piecewise formula, from those of each value and of its condition.

    Each case is (operations of the value, condition, operations of the condition).
    """
    found: list[Operation] = []
    for in_value, condition, in_condition in reversed(list(cases)):
        later = within(found, sp.Piecewise, sp.Not(condition)) if found else []
        found = [*in_condition, *within(in_value, sp.Piecewise, condition), *later]
    return found


def operations_in(expr: sp.Basic) -> Iterator[Operation]:
    """The operations that a sympy object holds, inner ones first."""
    if expr.is_Symbol:
        yield Operation(expr)
    elif expr.is_Piecewise:
        yield from within_cases(
            (operations_in(value), when, operations_in(when)) for value, when in expr.args
        )
    elif isinstance(expr, sp.Subs):
        yield from _bound(expr, expr.expr, list(zip(expr.variables, expr.point, strict=True)))
    elif isinstance(expr, ExprWithLimits):
        yield from _bound(expr, expr.function, expr.limits)
    else:
        for argument in expr.args[:1] if expr.is_Derivative else expr.args:
            yield from operations_in(argument)
        if expr.is_Pow or isinstance(expr, sp.Function):
            yield Operation(expr.func, expr.args)


def _bound(
    expr: sp.Basic, body: sp.Expr, ranges: Sequence[Sequence[sp.Basic]]
) -> Iterable[Operation]:
    found = list(operations_in(body))
    for variable, *ends in ranges:
        found = [*operations_in(sp.Tuple(*ends)), *within(found, expr.func, variable, *ends)]
    return found
