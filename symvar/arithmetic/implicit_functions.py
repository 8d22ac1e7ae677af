"""Enclosures of a quantity w that is defined by an equation F(x, w) = 0.

Let d be any number, and suppose that |1 - F_w / d| <= L < 1 within r of w0 and that
|F(x, w0) / d| <= (1 - L) r. Then w - F / d contracts that ball, which therefore holds exactly one
root, within |F(x, w0) / d| / (1 - L) of w0. On complex balls the root is analytic in x.
"""

from collections.abc import Callable
from typing import Any

import sympy as sp
from flint import acb, arb, ctx

from symvar.arithmetic.balls import BALL, DISC, INFINITY, NAN, UNIT
from symvar.arithmetic.evaluate import evaluator
from symvar.arithmetic.intervals import Interval, hull
from symvar.arithmetic.splines import Cell
from symvar.arithmetic.suprema_and_integrals import Formula
from symvar.core.newton import Step, newton

_STEPS, _LEAST_DAMPING = 200, 1e-9  # of Newton's method; empirical


class Implicit(Formula):
    """An expression in x and w, as a function of x. `start` gives a rough w for an x.

    The results speak of one function only if the equation has a single root in `span`, the hull
    of every real root enclosed so far: the caller must show that.
    """

    def __init__(
        self,
        expression: sp.Expr,
        equation: tuple[sp.Expr, sp.Expr],  # F and F_w
        symbols: tuple[sp.Symbol, sp.Symbol],
        start: Callable[[float], float],
    ) -> None:
        self._start = start
        self._real, self._complex = (
            (evaluator(equation, symbols, kind), evaluator([expression], symbols, kind))
            for kind in (BALL, DISC)
        )
        self.span: Interval | None = None

    def at(self, x: Any) -> Any:
        """The expression on a real or a complex ball."""
        return self._near(x, self._root(x.real.mid()))

    def _root(self, x: arb) -> arb:
        return self._newton(x, arb(self._start(float(x))))

    def _near(self, x: Any, centre: arb) -> Any:
        """The expression at the root beside `centre`, if one can be enclosed there."""
        real = isinstance(x, arb)
        equation, expression = self._real if real else self._complex
        slope = self._real[0](x.real.mid(), centre)[1].mid()

        def round_centre(radius: arb) -> Any:
            return centre + radius * UNIT if real else acb(centre + radius * UNIT, radius * UNIT)

        step = abs(equation(x, round_centre(arb(0)))[0] / slope).upper()
        contraction = abs(1 - equation(x, round_centre(2 * step))[1] / slope).upper()
        if not (step.is_finite() and contraction <= 0.5):
            return NAN
        root = round_centre((step / (1 - contraction)).upper())
        self.span = hull(Interval.of(root.real), *filter(None, [self.span]))
        return expression(x, root)[0]

    def _newton(self, x: arb, start: arb) -> arb:
        """An exact number near a root, if Newton's method finds one. `_near` proves it."""

        def linearise(w: arb) -> Step | None:
            miss, slope = self._real[0](x, w)
            if not (miss.is_finite() and slope.is_finite()) or slope.mid().is_zero():
                return None
            change = (miss.mid() / slope.mid()).mid()
            last = miss.contains(0) or abs(change) < abs(w) * arb((1, -ctx.prec // 2 - 8))
            return Step(change, last, merit=abs(miss).mid(), least=_LEAST_DAMPING)

        def move(w: arb, change: arb, damping: float) -> arb:
            return (w - change * damping).mid()

        root, converged = newton(linearise, start, _STEPS, move=move)
        if root is start and not converged:  # the slope may be zero there
            root = newton(linearise, start + 1, _STEPS, move=move)[0]
        return root

    def values(self, cell: Cell, points: list[arb]) -> list[arb]:
        values, root = [], None
        for x in cell.polynomials[0].evaluate(points, "iter"):
            value = NAN if root is None else self._near(x, root := self._newton(x.mid(), root))
            if not value.is_finite():  # the neighbour's root was no good start
                value = self._near(x, root := self._root(x.mid()))
            values.append(value)
        return values

    def range(self, cell: Cell) -> Interval:
        value = self.at(cell.ranges[0].ball)
        return Interval.of(value if value.is_finite() else NAN)

    def modulus(self, cell: Cell, rho: int) -> arb:
        value = self.at(cell.discs((rho + 1 / arb(rho)) / 2)[0])
        return value.abs_upper() if value.is_finite() else INFINITY
