"""The error bounds of the single-field principle, after Atanackovic, Djukic and Strauss.

Write the equation as L u = F(x, y), where u = K(y) and L u = -(p u')'/w. Norms carry the weight
w / (integral of w). Let T solve it, let a trial function meet the same linear conditions, let z
be the error in u, and let F(x, eta) be L of the trial. If dF/du has the one sign s, and

    |dF/du| >= B between T and the trial,        1/|dF/du| >= A between T and eta,

then Taylor's theorem for I, which is zero and stationary at T, and the eigenfunctions of L give

    2 |I| / (integral of w)  >=  sum of c_n^2 (B - 2 s lambda_n + A lambda_n^2),

where c_n are the coefficients of z. Every bound here follows from that.
"""

import heapq
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import sympy as sp
from flint import arb

from symvar.arithmetic.intervals import Interval, hull
from symvar.arithmetic.splines import Cell
from symvar.bounds.function_ranges import infimum


class Rates(NamedTuple):
    """s, A and B above."""

    sign: int
    a: arb
    b: arb


def extent(cells: Sequence[Cell], index: int) -> Interval:
    """An interval that holds every value of one polynomial of some cells."""
    found = []
    for side in (1, -1):
        order, taken = count(), arb.pos_inf()
        heap: list[tuple[arb, int, Cell]] = []
        fresh = list(cells)
        for _ in range(120):
            for cell in fresh:
                span = cell.ranges[index]
                taken = min(taken, (side * cell.polynomials[index](arb(0))).upper())
                edge = (span.lo if side > 0 else -span.hi).lower() if span.finite else arb.neg_inf()
                heapq.heappush(heap, (edge, next(order), cell))
            least, _, cell = heapq.heappop(heap)
            flat = cell.polynomials[index].derivative()(arb(0, 1))
            if flat != 0 or taken - least < abs(least) * 1e-14:
                break
            fresh = cell.halves()
        found.append(side * least)
    return Interval.of(*found)


def function_extent(f: sp.Expr, box: dict[sp.Symbol, Interval]) -> Interval:
    """An interval that holds every value of f on a box."""
    return Interval.of(infimum(f, box, 1e-9), -infimum(-f, box, 1e-9))


def inverse_reach(
    slope: sp.Expr, x: sp.Symbol, y: sp.Symbol, where: Interval, near: Interval, residual: arb
) -> arb | None:
    """A distance d within which F(x, .) takes any value that it misses by at most `residual`.

    That holds if |dF/dy| >= residual / d on `near` widened by d.
    """
    least = abs(function_extent(slope, {x: where, y: near})).lo
    if not (least > 0 and residual.is_finite()):
        return None
    reach = (2 * residual / least).upper()
    least = abs(function_extent(slope, {x: where, y: near.widened(reach)})).lo
    return reach if least * reach >= residual else None


def bound_rates(
    rate: sp.Expr,
    x: sp.Symbol,
    y: sp.Symbol,
    where: Interval,
    ranges: tuple[Interval, Interval, Interval],
) -> Rates | None:
    """s, A and B from dF/du and the ranges of T, the trial and eta; None if the sign may change."""
    solution, trial, root = ranges
    near, far = (function_extent(rate, {x: where, y: hull(solution, r)}) for r in (trial, root))
    both = hull(near, far)
    if not (both.finite and (both.lo > 0 or both.hi < 0)):
        return None
    return Rates(1 if both.lo > 0 else -1, (1 / far.magnitude).lower(), abs(near).lo)


def covers_the_rest(found: Rates, last: arb) -> bool:
    """Whether the eigenvalues beyond `last` are covered by `spectral_constants`."""
    return bool(last > 0 and (found.sign < 0 or (last * found.a > 1 and last > found.b)))


def spectral_constants(found: Rates, eigenvalues: Sequence[arb]) -> tuple[arb, arb]:
    """S and M with S <= S_n and lambda_n^2 <= M S_n, where S_n = B - 2 s lambda_n + A lambda_n^2.

    So |z|^2 <= 2 |I| / S and |L z|^2 <= 2 |I| M, if S > 0. Past an eigenvalue that covers the
    rest, S_n rises, and lambda_n^2 / S_n falls if s = 1 and stays below 1 / A if s = -1.
    """
    sign, a, b = found
    sizes = [b - 2 * sign * value + a * value * value for value in eigenvalues]
    least = min(size.lower() for size in sizes)
    if not least > 0:
        return least, arb.pos_inf()
    ratios = [value * value / size for value, size in zip(eigenvalues, sizes, strict=True)]
    return least, max(ratio.upper() for ratio in [*ratios, *([1 / a] if sign < 0 else [])])


def radial_constant(m: arb, radius: arb) -> arb:
    """C with max z^2 + (R z'(R))^2 <= (C |L z|)^2, for L z = -z'' - m z'/r and 1 <= m <= 2.

    With z(R) = 0, parts give the integral of r^m (L z)^2 as that of r^m z''^2 + m r^(m-2) z'^2,
    plus m R^(m-1) z'(R)^2. Drop z'', and use r^(m-2) >= R^(m-2) and max z^2 <= R int z'^2. As in
    the paper, a factor m is given away too.
    """
    return radius * radius / (m + 1).sqrt()
