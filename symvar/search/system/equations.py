"""A system as the search takes it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import mpmath
import sympy as sp
from flint import arb, ctx

from symvar.arithmetic.balls import BALL, NAN, to_mpf
from symvar.arithmetic.evaluate import Arithmetic, Evaluator
from symvar.arithmetic.floating_point import FLOAT, MPMATH
from symvar.model.system import System
from symvar.search.collocation.newton import Stuck
from symvar.search.equations import Equations

_COSTS = {"jacobian": (2, 1), "rates": (0.4, 0.02)}  # of a call, and of a panel; empirical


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


@dataclass
class Effort:
    """What a search may still spend, in panels of two states that are assembled and factorised."""

    left: float = math.inf

    def spend(self, amount: float) -> None:
        self.left -= amount
        if self.left < 0:
            raise Stuck


@dataclass(frozen=True)
class _Metered(Equations):
    effort: Effort = field(default_factory=Effort, compare=False)

    def compiled(self, table: str, arithmetic: Arithmetic) -> list[Evaluator]:
        evaluators = super().compiled(table, LOOSE if arithmetic is BALL else arithmetic)
        if arithmetic is not FLOAT or table not in _COSTS:
            return evaluators
        return [partial(self._charged, evaluate, *_COSTS[table]) for evaluate in evaluators]

    def _charged(self, evaluate: Evaluator, call: float, panel: float, *values: Any) -> Any:
        self.effort.spend(call + panel * len(values[0]) * len(self.fields) / 2)
        return evaluate(*values)


def equations_of(system: System, effort: Effort | None = None) -> Equations:
    """Newton's method in floats is `Stuck` on them once the effort is spent."""
    return _Metered(
        system.x,
        system.states,
        system.breaks,
        system.rates,
        system.end_values,
        system.conditions,
        system.pins,
        effort or Effort(),
    )
