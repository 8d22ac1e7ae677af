"""A root of an assumed equation that has no closed form, such as an eigenvalue with J_0(k) = 0."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import sympy as sp
from flint import acb, arb, ctx, fmpq

from symvar.algebra.point_values import NoValue
from symvar.claims.claim import Enclosed
from symvar.claims.formulas.ball_values import Point

_HALVINGS = 120


def enclosed_root(
    gap: sp.Expr,
    symbol: sp.Symbol,
    place: Mapping[sp.Symbol, sp.Expr],
    marks: Sequence[sp.Rational],
) -> sp.Expr | None:
    """An `Enclosed` root of `gap` in one symbol, by bisection between two marks, or None."""

    def sign(value: fmpq) -> int:
        point = Point({**place, symbol: value})
        return point.sign(point.value(gap))

    with ctx.workprec(3 * _HALVINGS):
        for low, high in pairwise(fmpq(mark.p, mark.q) for mark in marks):
            try:
                if (first := sign(low)) * sign(high) >= 0:
                    continue
                for _ in range(_HALVINGS):
                    middle = (low + high) / 2
                    low, high = (middle, high) if sign(middle) == first else (low, middle)
                stretch = acb(arb(low).union(arb(high)))
                Point({**place, symbol: stretch}, analytic=True).real_ball(gap)
            except NoValue:  # a pole or a jump
                continue
            return Enclosed(*(sp.Rational(int(e.p), int(e.q)) for e in (low, high)), -1, 1)
    return None
