"""Cells on which collocation cannot miss a narrow feature of a coefficient.

Two sets of nodes can both step over a peak, but a complex ball cannot: beside a narrow feature a
function is singular or huge off the real axis. So balls say where to sample, and the samples say
which cells a polynomial can span.
"""

from bisect import bisect_left
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import sympy as sp
from flint import acb, arb, arb_mat, ctx

from symvar.arithmetic import chebyshev
from symvar.arithmetic.balls import BALL, DISC, UNIT, place
from symvar.arithmetic.evaluate import Evaluator, constant, evaluator
from symvar.core.errors import UnsupportedError

# All are empirical.
# A function is smooth on a cell if a disc twice as wide raises it at most _GROWTH-fold.
_GROWTH, _WIDE, _DEEPEST, _MOST_CELLS, _MOST_DIGITS = 2**10, 1 / 32, 40, 2000, 40


class Mesh(NamedTuple):
    """The ends of the cells, the fewest nodes to put on each, and the digits that it can give."""

    cuts: list[arb]
    least_size: int
    digits: int


def resolve_coefficients(
    functions: Sequence[sp.Expr], x: sp.Symbol, ends: tuple[sp.Expr, sp.Expr], digits: int
) -> Mesh:
    """A mesh on whose cells polynomials of a modest degree follow the functions to `digits`."""
    left, right = (constant(end, BALL) for end in ends)
    varying = [f for f in functions if f.has(x)]
    with ctx.workprec(128):
        shares, singular = _smooth_cells(varying, x, left, right)
    # Cells shrink towards a singular end, where y is smooth though the coefficients are not.
    features = [(b - a, a) for a, b in shares if all(b - a < abs(a - s) / 16 for s in singular)]
    width, share = min(features, default=(1.0, 0.0))
    if width >= _WIDE:
        return Mesh([left, right], int(2 / width), digits)
    if singular:
        where = place(x, left + (right - left) * share)
        raise UnsupportedError(
            f"a coefficient varies sharply near {where}, and the equation has a singular end too"
        )
    digits = min(digits, _MOST_DIGITS)
    size, values = 24 + digits, evaluator(varying, [x], BALL)
    marks = [left, *(left + (right - left) * b for _, b in shares)]
    cuts = _join_cells(marks, values, size, arb(10) ** -(digits + 2))
    return Mesh(cuts, size // 2, digits)


def _smooth_cells(
    functions: list[sp.Expr], x: sp.Symbol, left: arb, right: arb
) -> tuple[list[tuple[float, float]], list[float]]:
    """The cells on which all are smooth, and the ends that none reaches, as shares of the whole."""
    on_disc = evaluator(functions, [x], DISC)
    scales, pending, smooth = [arb(0)] * len(functions), [(0.0, 1.0)], []
    for _ in range(_DEEPEST):
        centres = [left + (right - left) * ((a + b) / 2) for a, b in pending]
        for values in (on_disc(acb(centre)) for centre in centres):
            pairs = zip(scales, values, strict=True)
            scales = [max(s, v.abs_upper()) if v.is_finite() else s for s, v in pairs]
        halves = []
        for (a, b), centre in zip(pending, centres, strict=True):
            radius = (right - left) * (b - a) * UNIT
            pairs = zip(scales, on_disc(acb(centre + radius, radius)), strict=True)
            if all(v.is_finite() and v.abs_upper() <= _GROWTH * s for s, v in pairs):
                smooth.append((a, b))
            else:
                halves += [(a, (a + b) / 2), ((a + b) / 2, b)]
        pending = halves
        if len(smooth) + len(pending) > _MOST_CELLS:
            break
    if inside := [a for a, _ in pending if min(a, 1 - a) > 2.0 ** (6 - _DEEPEST)]:
        where = place(x, left + (right - left) * inside[0])
        raise UnsupportedError(f"a coefficient varies too sharply near {where}")
    return sorted(smooth), sorted({round(a) for a, _ in pending})


def _join_cells(marks: list[arb], values: Evaluator, size: int, tolerance: arb) -> list[arb]:
    """Some of the marks, between which `size` nodes interpolate what is sampled between all."""
    points = [
        a + (b - a) * (1 + t) / 2 for a, b in pairwise(marks) for t in chebyshev.ball_nodes(3)
    ]
    samples = [values(point) for point in points]
    allowed = [tolerance * max(map(arb.abs_upper, column)) for column in zip(*samples, strict=True)]
    nodes = chebyshev.ball_nodes(size)
    to_series = chebyshev.ball_basis(nodes, size - 1).inv().mid()

    def misses(start: int, stop: int) -> bool:
        middle, half = (marks[start] + marks[stop]) / 2, (marks[stop] - marks[start]) / 2
        series = to_series * arb_mat([values(middle + half * t) for t in nodes])
        for index, column in enumerate(series.transpose().tolist()):
            polynomial = chebyshev.to_powers(column)
            if abs(column[-1]) + abs(column[-2]) > allowed[index] or any(
                abs(polynomial((points[i] - middle) / half) - samples[i][index]) > allowed[index]
                for i in range(3 * start, 3 * stop)
            ):
                return True
        return False

    kept = [0]
    while (start := kept[-1]) < len(marks) - 1:
        stops = range(start + 2, len(marks))
        kept.append(start + 1 + bisect_left(stops, True, key=partial(misses, start)))
    return [marks[index] for index in kept]
