"""How many eigenvalues of a Sturm-Liouville problem lie below a given number.

The problem is -(p y')' + q y = lambda w y with p > 0 and w >= 0. Let u and v solve it for one
lambda and meet the left and the right condition, and let c be a point where neither is zero.
Splitting the quadratic form into the functions that vanish at c and one more, Sturm's
oscillation theorem gives the number of eigenvalues below lambda as

    (zeros of u left of c) + (zeros of v right of c) + (1 if u'/u < v'/v at c).

If c is a fixed end, v(c) = 0 and the last term is absent. So a count of k - 1 at one number and
of k at another encloses the k-th eigenvalue, and none can have been skipped.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import sympy as sp
from flint import arb, arb_mat, ctx, fmpq

from symvar.arithmetic.balls import BALL
from symvar.arithmetic.evaluate import constant, evaluator
from symvar.bounds.eigen.frobenius_series import (
    Analytic,
    Equation,
    SeriesSolution,
    TaylorModel,
    bound_norms,
    sum_solution,
)
from symvar.core.errors import UnsupportedError

MOST_CELLS = 3000
_DEEPEST = 120
_ONE = arb(1)


class NotAnalytic(UnsupportedError):
    """The coefficients were not proved to be analytic."""


@dataclass(frozen=True)
class Stretch:
    """P y'' + B y' + (C + lambda W) y = 0 between two break points, where p y' is continuous."""

    left: sp.Expr
    right: sp.Expr
    p: sp.Expr
    coefficients: tuple[Analytic, ...]


@dataclass(frozen=True)
class Regular:
    """An end at which (y, y') is a multiple of (value, slope + lambda * inertia)."""

    value: int
    slope: sp.Expr
    inertia: sp.Expr = sp.S.Zero


@dataclass(frozen=True)
class Singular:
    """An end near which P s^2 y'' + B s y' + (C + lambda W) y = 0, with s^root the distance.

    All four coefficients hold the factor s^order. The solution that is meant is s^power times a
    series that begins with `start`, whose entries are pairs (a, b) for a + lambda b.
    """

    root: int
    order: int
    coefficients: tuple[Analytic, ...]
    power: sp.Expr
    gap: sp.Expr
    start: tuple[tuple[sp.Expr, sp.Expr], ...]


@dataclass(frozen=True)
class Operator:
    x: sp.Symbol
    stretches: tuple[Stretch, ...]
    ends: tuple[Regular | Singular, Regular | Singular]
    _series: dict[tuple[int, ...], list[TaylorModel] | None] = field(default_factory=dict)
    _weights: dict[tuple[int, ...], arb] = field(default_factory=dict)


class Step(NamedTuple):
    """The cell x = centre + radius t, |t| <= 1, with two independent solutions on it."""

    layer: int
    centre: arb
    radius: arb
    basis: tuple[SeriesSolution, SeriesSolution]
    parts: int  # no solution has two zeros on one of so many equal parts

    def frame(self, t: arb) -> arb_mat:
        """The values and the slopes in x of the two solutions."""
        slopes = [each.slope(t) / self.radius for each in self.basis]
        return arb_mat([[each.value(t) for each in self.basis], slopes])


class Cap(NamedTuple):
    """The cell at a singular end, on which the solution is positive."""

    series: SeriesSolution
    length: arb
    state: arb_mat  # (y, y') where the cell stops
    place: tuple[int, int, int]  # of that point: layer, depth, index


class Undecided(Exception):
    """The working precision was too low to fix a sign."""


def _ball(value: sp.Expr) -> arb:
    return constant(value, BALL)


def _inverse(m: arb_mat) -> arb_mat:
    return arb_mat([[m[1, 1], -m[0, 1]], [-m[1, 0], m[0, 0]]]) * (
        1 / (m[0, 0] * m[1, 1] - m[0, 1] * m[1, 0])
    )


def _equation(series: list[TaylorModel] | None, level: arb) -> Equation | None:
    if series is None:
        return None
    p, b, c, w = series
    return bound_norms(p, b, c.plus(w.times(level)))


def _point(operator: Operator, layer: int, depth: int, index: int) -> arb:
    stretch, share = operator.stretches[layer], fmpq(index, 2**depth)
    return _ball(stretch.left) * (1 - share) + _ball(stretch.right) * share


def _step(operator: Operator, level: arb, layer: int, depth: int, index: int) -> Step | None:
    """Between two zeros a distance l apart, y' vanishes and |y| <= l max|y'| / 2. So if

    y'' + b y' + c y = 0, then 1 <= l max|b| + l^2 max|c| / 2: closer zeros cannot be.
    """
    stretch, key = operator.stretches[layer], (ctx.prec, layer, depth, index)
    centre = _point(operator, layer, depth + 1, 2 * index + 1)
    radius = (_ball(stretch.right) - _ball(stretch.left)) / 2 ** (depth + 1)
    if key not in operator._series:
        found: list[TaylorModel] = []
        for function, shift in zip(stretch.coefficients, (0, 1, 2, 2), strict=True):
            if (series := function.series(centre, radius, shift)) is None:
                break
            found.append(series.times(radius**shift))
        operator._series[key] = found if len(found) == 4 else None
    if (equation := _equation(operator._series[key], level)) is None:
        return None
    even, odd = (sum_solution(equation, arb(0), -_ONE, [arb(j), arb(1 - j)]) for j in (1, 0))
    if even is None or odd is None:
        return None
    least = 1 - equation.norms[0] / 4
    b, c = equation.norms[1] / 4 / least, equation.norms[2] / 16 / least
    parts = 1
    while not 2 * b / parts + 2 * c / parts**2 < 1:
        parts += 1
    return Step(layer, centre, radius, (even, odd), parts)


def _cap(operator: Operator, level: arb, side: int, depth: int) -> Cap | None:
    end, layer = operator.ends[side], side * (len(operator.stretches) - 1)
    assert isinstance(end, Singular)
    stretch, key = operator.stretches[layer], (ctx.prec, side, depth)
    length = (_ball(stretch.right) - _ball(stretch.left)) / 2**depth
    radius = length.root(end.root)
    if key not in operator._series:
        found = [f.series(arb(0), radius, -end.order) for f in end.coefficients]
        operator._series[key] = None if None in found else [each for each in found if each]
    if (equation := _equation(operator._series[key], level)) is None:
        return None
    start = [(_ball(a) + level * _ball(b)) * radius**n for n, (a, b) in enumerate(end.start)]
    power = _ball(end.power)
    series = sum_solution(equation, power, _ball(end.gap), start)
    if series is None or not sum(map(abs, series.head.coeffs()[1:]), abs(series.error)) < 1:
        return None
    value = series.value(_ONE)
    slope = (1 - 2 * side) * (power * value + series.slope(_ONE)) / (end.root * length)
    state = arb_mat([[value], [slope]]) * radius**power
    return Cap(series, length, state, (layer, depth, 2**depth - 1 if side else 1))


def cells(operator: Operator, level: arb) -> Iterator[Step | Cap]:
    """Cells that cover the interval from left to right, with the solutions for lambda = level."""
    last, made = len(operator.stretches) - 1, 0
    pending = [(layer, 0, 0) for layer in range(last, -1, -1)]
    while pending:
        layer, depth, index = pending.pop()
        touches = (layer == 0 and index == 0, layer == last and index == 2**depth - 1)
        sides = [i for i in (0, 1) if touches[i] and isinstance(operator.ends[i], Singular)]
        if sides:
            cell: Step | Cap | None = _cap(operator, level, sides[0], depth) if depth else None
        else:
            cell = _step(operator, level, layer, depth, index)
        if cell is not None:
            made += 1
            yield cell
        elif depth >= _DEEPEST:
            place = _point(operator, layer, depth, index)
            raise NotAnalytic(
                f"the coefficients are singular or not analytic near {operator.x} = "
                f"{round(float(place), 12) + 0.0:.6g}"
            )
        else:
            pending += [(layer, depth + 1, 2 * index + 1), (layer, depth + 1, 2 * index)]
        if made > MOST_CELLS:
            raise UnsupportedError(
                f"the solutions vary too fast to follow with {MOST_CELLS} cells. Try a shorter "
                "interval or fewer eigenvalues."
            )


def weight(operator: Operator, layer: int, depth: int, index: int) -> arb:
    """p at a point of a layer."""
    key = (ctx.prec, layer, depth, index)
    if key not in operator._weights:
        p = evaluator([operator.stretches[layer].p], [operator.x], BALL)
        operator._weights[key] = p(_point(operator, layer, depth, index))[0]
    return operator._weights[key]


def crossing(operator: Operator, layer: int) -> arb_mat:
    """From (y, y') at the end of the layer before to (y, y') at the start of this one."""
    return arb_mat([[1, 0], [0, weight(operator, layer - 1, 0, 1) / weight(operator, layer, 0, 0)]])


def boundary(end: Regular | Singular, level: arb) -> arb_mat:
    assert isinstance(end, Regular)
    return arb_mat([[end.value], [_ball(end.slope) + level * _ball(end.inertia)]])


def _sign(value: arb) -> int:
    if not (value > 0 or value < 0):
        raise Undecided
    return 1 if value > 0 else -1


def count_below(operator: Operator, level: arb) -> tuple[int, arb]:
    """The number of eigenvalues below `level`, which is proved not to be one itself.

    With it comes the Wronskian p (u' v - u v'), an entire function of `level` whose zeros are
    the eigenvalues. Raises Undecided if the working precision does not suffice.
    """
    mesh = list(cells(operator, level))
    first, last = mesh[0], mesh[-1]
    u = first.state if isinstance(first, Cap) else boundary(operator.ends[0], level)
    v = last.state if isinstance(last, Cap) else boundary(operator.ends[1], level)
    signs, layer = [1], 0
    for step in mesh:
        if isinstance(step, Cap):
            continue
        if step.layer != layer:
            u, layer = crossing(operator, step.layer) * u, step.layer
        back = _inverse(step.frame(-_ONE))
        (a, b), (even, odd) = (back * u).entries(), step.basis
        points = (arb(fmpq(2 * j, step.parts) - 1) for j in range(1, step.parts))
        signs += [_sign(a * even.value(t) + b * odd.value(t)) for t in points]
        u = (step.frame(_ONE) * back) * u
        signs.append(_sign(u[0, 0]))
    place = last.place if isinstance(last, Cap) else (len(operator.stretches) - 1, 0, 1)
    if place[0] != layer:
        raise AssertionError("a layer has no cell")
    mismatch = u[1, 0] * v[0, 0] - u[0, 0] * v[1, 0]
    steeper = _sign(mismatch) * signs[-1] < 0 and not v[0, 0].is_zero()
    zeros = sum(before != after for before, after in pairwise(signs))
    return zeros + steeper, mismatch * weight(operator, *place)
