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

_STEPS, _HALVINGS = 200, 30  # of Newton's method, and of one of its steps; empirical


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

    def _newton(self, x: arb, w: arb) -> arb:
        equation = self._real[0]
        miss, slope = equation(x, w)
        if slope.mid().is_zero() or not slope.is_finite():
            miss, slope = equation(x, w := w + 1)
        for _ in range(_STEPS):
            step = (miss / slope).mid()
            if miss.contains(0) or not step.is_finite():
                break
            for _ in range(_HALVINGS):
                after = equation(x, (w - step).mid())
                if abs(after[0]).mid() < abs(miss).mid() and after[0].is_finite():
                    break
                step /= 2
            else:
                break
            w, (miss, slope) = (w - step).mid(), after
            if abs(step) < abs(w) * arb((1, -ctx.prec // 2 - 8)):
                break
        return w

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
