"""The sign and the range of an explicit function of one variable on an interval."""

import heapq
from itertools import count

import sympy as sp
from flint import arb, ctx, fmpq

from symvar.algebra.derivatives import derivative, jumps_in
from symvar.algebra.zero_test import is_finite, vanishes
from symvar.arithmetic.balls import BALL, INFINITY
from symvar.arithmetic.evaluate import constant, evaluator
from symvar.arithmetic.intervals import INTERVAL, Interval, pole_free

_MOST_CELLS = 1500
_DEEPEST_ZERO = 4


def weak_sign(f: sp.Expr, x: sp.Symbol, left: sp.Expr, right: sp.Expr) -> int | None:
    """1 if f >= 0 is proved wherever f is defined on the interval, -1 if f <= 0, 0 if f is 0."""
    if f == 0:
        return 0
    if f.is_Mul:
        signs = [weak_sign(factor, x, left, right) for factor in f.args]
        if None not in signs:
            return (-1) ** signs.count(-1) * all(signs)
    elif f.is_Pow:
        if f.exp.is_even:
            return 1
        base = weak_sign(f.base, x, left, right)
        if base == 1 or (base == -1 and f.exp.is_odd):
            return base
    elif isinstance(f, sp.exp):
        return 1
    elif f.is_Add and f.is_rational_function(x) and sp.count_ops(f) < 60:
        factored = sp.factor(f)
        if not factored.is_Add and (found := weak_sign(factored, x, left, right)):
            return found
    with ctx.workprec(128):
        return next((s for s in (1, -1) if _non_negative(s * f, x, left, right)), None)


def _non_negative(f: sp.Expr, x: sp.Symbol, left: sp.Expr, right: sp.Expr) -> bool:
    """By halving. Beside an end where f and its first n - 1 derivatives vanish, f has the sign of
    its n-th derivative inwards, by Taylor's theorem."""
    tests = [evaluator([f], [x], INTERVAL)]
    for point, inwards in ((left, 1), (right, -1)):
        g = f
        for _ in range(_DEEPEST_ZERO):
            value = g.subs(x, point)
            if jumps_in(g, x) or g.has(sp.Abs, sp.Max, sp.Min) or not is_finite(value):
                break
            if not vanishes(value):
                break
            g = inwards * derivative(g, x)
        tests.append(evaluator([g], [x], INTERVAL))
    a, b = constant(left, BALL), constant(right, BALL)
    pending = [(fmpq(0), fmpq(1))]
    for _ in range(_MOST_CELLS):
        if not pending:
            return True
        start, stop = pending.pop()
        cell = Interval.of(a * (1 - start) + b * start, a * (1 - stop) + b * stop)
        usable = zip(tests, (True, start == 0, stop == 1), strict=True)
        ranges = [test(cell)[0] for test, applies in usable if applies]
        if any(found.lo >= 0 for found in ranges):
            continue
        if ranges[0].hi < 0 or stop - start < fmpq(1, 2**100):
            return False
        pending += [(start, (start + stop) / 2), ((start + stop) / 2, stop)]
    return False


def infimum(
    f: sp.Expr, box: dict[sp.Symbol, Interval], slack: float = 1e-6, most: int = 400
) -> arb:
    """A number that f is proved not to fall below on a box; minus infinity if there is none.

    The box with the least bound is halved, until that is within a relative `slack` of a value
    that f takes. Where a partial derivative keeps its sign, the least value is on one face.
    """
    symbols = [symbol for symbol in box if f.has(symbol)]
    smooth = not (jumps_in(f, *symbols) or f.has(sp.Max, sp.Min)) if symbols else False
    value = evaluator([f], symbols, INTERVAL)
    unbroken = pole_free([f], symbols, symbols, [0])
    slopes = evaluator([derivative(f, s) for s in symbols if smooth], symbols, INTERVAL)
    order, taken = count(), INFINITY
    heap: list[tuple[arb, int, int, list[Interval]]] = []
    fresh = [(0, [box[symbol] for symbol in symbols])]
    for _ in range(most):
        for depth, cell in fresh:
            whole = value(*cell)[0]
            gradient = slopes(*cell) if smooth and unbroken(*cell)[0].finite else []
            for i, slope in enumerate(gradient):
                if slope.lo >= 0 or slope.hi <= 0:
                    cell[i] = Interval.of(cell[i].lo if slope.lo >= 0 else cell[i].hi)
            middle = [Interval.of(side.ball.mid()) for side in cell]
            centred = value(*middle)[0]
            if centred.hi < taken:
                taken = centred.hi
            for slope, side, point in zip(gradient, cell, middle, strict=False):
                centred += slope * Interval.of(side.lo - point.lo, side.hi - point.lo)
            bounds = [whole.lo, value(*cell)[0].lo, *([centred.lo] if gradient else [])]
            least = max((bound for bound in bounds if not bound.is_nan()), default=-INFINITY)
            heapq.heappush(heap, (least, next(order), depth, cell))
        least, _, depth, cell = heapq.heappop(heap)
        wide = [i for i, side in enumerate(cell) if side.lo < side.hi]
        if not wide or (least.is_finite() and taken - least <= slack * abs(least)):
            break
        i = wide[depth % len(wide)]
        cut = cell[i].ball.mid()
        halves = (Interval(cell[i].lo, cut), Interval(cut, cell[i].hi))
        fresh = [(depth + 1, [*cell[:i], half, *cell[i + 1 :]]) for half in halves]
    return least
