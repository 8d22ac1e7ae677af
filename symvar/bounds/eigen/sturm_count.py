"""How many eigenvalues of a Sturm-Liouville problem lie below a given number.

The problem is -(p y')' + q y = L w y with p > 0 and w >= 0. Let u and v solve it for one
L and meet the left and the right condition, and let c be a point where neither is zero.
Splitting the quadratic form into the functions that vanish at c and one more, Sturm's
oscillation theorem gives the number of eigenvalues below L as

    (zeros of u left of c) + (zeros of v right of c) + (1 if u'/u < v'/v at c).

If c is a fixed end, v(c) = 0 and the last term is absent. So a count of k - 1 at one number and
of k at another encloses the k-th eigenvalue, and none can have been skipped.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import sympy as sp
from flint import arb, arb_mat, ctx, fmpq

from symvar.arithmetic.balls import BALL
from symvar.arithmetic.evaluate import constant, evaluator
from symvar.bounds.eigen.frobenius_series import (
    Equation,
    SeriesSolution,
    TaylorModel,
    bound_norms,
    sum_solution,
)
from symvar.bounds.eigen.sturm_liouville import End, Operator
from symvar.core.errors import Unproved, UnsupportedError

MOST_CELLS = 3000
_DEEPEST = 120
_ONE = arb(1)


class NotAnalytic(UnsupportedError):
    """The coefficients were not proved to be analytic."""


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


class Undecided(Unproved):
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
    span, share = operator.form.layers[layer], fmpq(index, 2**depth)
    return _ball(span.left) * (1 - share) + _ball(span.right) * share


def _step(operator: Operator, level: arb, layer: int, depth: int, index: int) -> Step | None:
    """One of the 2^depth cells of a layer, or None if it is too wide for one series.

    De la Vallee Poussin's inequality: between two zeros a distance l apart, y' vanishes and
    |y| <= l max|y'| / 2. So if y'' + b y' + c y = 0, then 1 <= l max|b| + l^2 max|c| / 2.
    """
    span, key = operator.form.layers[layer], (ctx.prec, layer, depth, index)
    centre = _point(operator, layer, depth + 1, 2 * index + 1)
    radius = (_ball(span.right) - _ball(span.left)) / 2 ** (depth + 1)
    if key not in operator._series:
        found: list[TaylorModel] = []
        for function, shift in zip(operator.coefficients[layer], (0, 1, 2, 2), strict=True):
            if (series := function.series(centre, radius, shift)) is None:
                break
            found.append(series.times(radius**shift))
        operator._series[key] = found if len(found) == 4 else None
    if (equation := _equation(operator._series[key], level)) is None:
        return None
    even, odd = (sum_solution(equation, 0, -1, [arb(j), arb(1 - j)]) for j in (1, 0))
    if even is None or odd is None:
        return None
    least = 1 - equation.norms[0] / 4
    b, c = equation.norms[1] / 4 / least, equation.norms[2] / 16 / least
    parts = 1
    while not 2 * b / parts + 2 * c / parts**2 < 1:
        parts += 1
    return Step(layer, centre, radius, (even, odd), parts)


def _cap(operator: Operator, level: arb, side: int, depth: int) -> Cap | None:
    """The cell at a singular end, or None unless the solution is proved positive on it."""
    end, layer = operator.singular[side], side * (len(operator.form.layers) - 1)
    assert end is not None
    span, key = operator.form.layers[layer], (ctx.prec, side, depth)
    length = (_ball(span.right) - _ball(span.left)) / 2**depth
    radius = length.root(end.root)
    if key not in operator._series:
        found = [f.series(arb(0), radius, -end.coefficients[0].zeros) for f in end.coefficients]
        operator._series[key] = None if None in found else [each for each in found if each]
    if (equation := _equation(operator._series[key], level)) is None:
        return None
    start, condition = [_ONE], operator.form.ends[side]
    if condition.kind == "robin":  # it fixes the term that has the other exponent
        inwards = -condition.normal * boundary(condition, level)[1, 0]
        start += [arb(0)] * (int(-end.gap) - 1) + [inwards * length]
    power = _ball(end.power)
    series = sum_solution(equation, power, _ball(end.gap), start)
    if series is None or not sum(map(abs, series.head.coeffs()[1:]), abs(series.error)) < 1:
        return None
    value = series.value(_ONE)
    slope = (1 - 2 * side) * (power * value + series.slope(_ONE)) / (end.root * length)
    state = arb_mat([[value], [slope]]) * radius**power
    return Cap(series, length, state, (layer, depth, 2**depth - 1 if side else 1))


def cells(operator: Operator, level: arb) -> Iterator[Step | Cap]:
    """Cells that cover the interval from left to right, with the solutions for L = level."""
    last, made = len(operator.form.layers) - 1, 0
    pending = [(layer, 0, 0) for layer in range(last, -1, -1)]
    while pending:
        layer, depth, index = pending.pop()
        touches = (layer == 0 and index == 0, layer == last and index == 2**depth - 1)
        sides = [i for i in (0, 1) if touches[i] and operator.singular[i]]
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
                f"the coefficients are singular or not analytic near {operator.form.x} = "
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
        p = evaluator([operator.form.layers[layer].p], [operator.form.x], BALL)
        operator._weights[key] = p(_point(operator, layer, depth, index))[0]
    return operator._weights[key]


def crossing(operator: Operator, layer: int) -> arb_mat:
    """From (y, y') at the end of the layer before to (y, y') at the start of this one."""
    return arb_mat([[1, 0], [0, weight(operator, layer - 1, 0, 1) / weight(operator, layer, 0, 0)]])


def boundary(end: End, level: arb) -> arb_mat:
    """(y, y') for a solution that meets the condition at a regular end."""
    if end.kind == "dirichlet":
        return arb_mat([[0], [1]])
    return arb_mat([[1], [_ball(end.slope[0]) + level * _ball(end.slope[1])]])


def _sign(value: arb) -> int:
    if not (value > 0 or value < 0):
        raise Undecided("a count of eigenvalues could not be decided at the precision tried")
    return 1 if value > 0 else -1


def count_below(operator: Operator, level: arb) -> tuple[int, arb]:
    """The number of eigenvalues below `level`, which is proved not to be one itself.

    With it comes the Wronskian p (u' v - u v'), an entire function of `level` whose zeros are
    the eigenvalues. Raises Undecided if the working precision does not suffice.
    """
    mesh = list(cells(operator, level))
    first, last = mesh[0], mesh[-1]
    u = first.state if isinstance(first, Cap) else boundary(operator.form.ends[0], level)
    v = last.state if isinstance(last, Cap) else boundary(operator.form.ends[1], level)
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
    place = last.place if isinstance(last, Cap) else (len(operator.form.layers) - 1, 0, 1)
    if place[0] != layer:
        raise AssertionError("a layer has no cell")
    mismatch = u[1, 0] * v[0, 0] - u[0, 0] * v[1, 0]
    steeper = _sign(mismatch) * signs[-1] < 0 and not v[0, 0].is_zero()
    zeros = sum(before != after for before, after in pairwise(signs))
    if level.is_exact():
        operator._counts[level.man_exp()] = zeros + steeper
    return zeros + steeper, mismatch * weight(operator, *place)


def proved_count(operator: Operator, level: arb) -> int:
    """The number of eigenvalues below `level`, from an earlier count there if one was made."""
    earlier = operator._counts.get(level.man_exp()) if level.is_exact() else None
    return count_below(operator, level)[0] if earlier is None else earlier
