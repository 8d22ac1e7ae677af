"""A system as the search takes it."""

from collections.abc import Callable
from dataclasses import replace

import mpmath
import sympy as sp
from flint import arb, ctx

from symvar.numerics.balls import BALL, NAN, to_mpf
from symvar.numerics.evaluate import Arithmetic, Evaluator
from symvar.numerics.floating import MPMATH
from symvar.ritz.equations import Equations
from symvar.systems.system import System

_TRACE = 1e-200


def _function(call: sp.Expr) -> Callable[..., arb] | None:
    known, slow = BALL.function(call), MPMATH.function(call)
    if known is not None or slow is None:
        return known

    def through_mpmath(*values: arb) -> arb:
        if not all(value.is_finite() for value in values):
            return NAN
        with mpmath.workprec(ctx.prec):
            result = mpmath.mpf(slow(*map(to_mpf, values)))
        return arb(result) if mpmath.isfinite(result) else NAN

    return through_mpmath


# Balls whose radii mean nothing: a function with no ball form is taken from mpmath.
LOOSE = replace(BALL, name="mpmath", function=_function)


class _Forgiving(Equations):
    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return _Forgiving, super().__reduce__()[1]

    def compiled(self, table: str, arithmetic: Arithmetic) -> list[Evaluator]:
        evaluators = super().compiled(table, LOOSE if arithmetic is BALL else arithmetic)
        if table != "condition_jacobian":
            return evaluators
        # SuperLU writes to standard output if a matrix is exactly singular, so each entry gains
        # a trace. They differ, or they would cancel.
        return [lambda *z: [e + _TRACE * (k + 2) ** 0.5 for k, e in enumerate(evaluators[0](*z))]]


def equations_of(system: System) -> Equations:
    return _Forgiving(
        system.x,
        system.states,
        system.breaks,
        system.rates,
        system.end_values,
        system.conditions,
        system.pins,
    )
