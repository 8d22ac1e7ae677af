"""The sign, the smoothness and the range of an explicit function on an interval."""

import heapq
from functools import cache, lru_cache
from itertools import count

import sympy as sp
from flint import acb, arb, ctx, fmpq

from symvar.algebra.derivatives import JUMPS, derivative, jumps_in
from symvar.algebra.functions import domain_of
from symvar.algebra.polynomials import high_degree
from symvar.algebra.signs import sign_of
from symvar.algebra.zero_test import is_finite, vanishes
from symvar.arithmetic.balls import BALL, DISC, INFINITY, UNIT
from symvar.arithmetic.evaluate import Evaluator, constant, evaluator
from symvar.arithmetic.intervals import INTERVAL, Interval, pole_free

_MOST_CELLS = 1500
_DEEPEST_ZERO = 4


def weak_sign(f: sp.Expr, x: sp.Symbol, left: sp.Expr, right: sp.Expr) -> int | None:
    """1 if f >= 0 is proved wherever f is defined on the interval, -1 if f <= 0, 0 if f is 0."""
    return _sign(f, x, left, right, False)


def strict_sign(f: sp.Expr, x: sp.Symbol, left: sp.Expr, right: sp.Expr) -> int | None:
    """1 if f > 0 is proved wherever f is defined on the open interval, -1 if f < 0, else None."""
    return _sign(f, x, left, right, True) or None


@lru_cache(maxsize=512)
def _sign(f: sp.Expr, x: sp.Symbol, left: sp.Expr, right: sp.Expr, strict: bool) -> int | None:
    """The sign from those of the factors if they have one, and otherwise by bisection."""
    if f.is_Rational:
        return int(sp.sign(f))
    if f.is_Mul:
        signs = [_sign(factor, x, left, right, strict) for factor in f.args]
        if None not in signs:
            return (-1) ** signs.count(-1) * all(signs)
    elif f.is_Pow:
        if f.exp.is_even and not strict:
            return 1
        base = _sign(f.base, x, left, right, strict)
        if base == 1 or (base == -1 and f.exp.is_Integer):
            return base if f.exp.is_odd else 1
    elif isinstance(f, sp.exp):
        return 1
    elif f.is_Add and f.is_rational_function(x) and sp.count_ops(f) < 60 and not high_degree(f):
        factored = sp.factor(f)
        if not factored.is_Add and (found := _sign(factored, x, left, right, strict)):
            return found
    with ctx.workprec(128):
        return next((s for s in (1, -1) if _is_positive(s * f, x, left, right, strict)), None)


def _is_positive(f: sp.Expr, x: sp.Symbol, left: sp.Expr, right: sp.Expr, strict: bool) -> bool:
    """Whether bisection proves f > 0 inside the interval, or f >= 0 if not `strict`.

    Taylor's theorem: if f and its first n - 1 derivatives vanish at an end and are finite on the
    cell beside it, then f has there the sign of its n-th derivative inwards.
    """
    value = evaluator([f], [x], INTERVAL)

    @cache
    def derivatives(point: sp.Expr, inwards: int) -> Evaluator:
        chain = [f]
        while len(chain) <= _DEEPEST_ZERO and _is_smooth_zero(chain[-1], x, point):
            chain.append(inwards * derivative(chain[-1], x))
        return evaluator(chain, [x], INTERVAL)

    def holds(*ranges: Interval) -> bool:
        least = ranges[-1].lo
        return all(each.finite for each in ranges[:-1]) and (least > 0 if strict else least >= 0)

    a, b = constant(left, BALL), constant(right, BALL)
    pending = [(fmpq(0), fmpq(1))]
    for _ in range(_MOST_CELLS):
        if not pending:
            return True
        start, stop = pending.pop()
        cell = Interval.of(a * (1 - start) + b * start, a * (1 - stop) + b * stop)
        (found,) = value(cell)
        if found.hi < 0 or stop - start < fmpq(1, 2**100):
            return False
        if not (
            holds(found)
            or (start == 0 and holds(*derivatives(left, 1)(cell)))
            or (stop == 1 and holds(*derivatives(right, -1)(cell)))
        ):
            pending += [(start, (start + stop) / 2), ((start + stop) / 2, stop)]
    return False


def _is_smooth_zero(f: sp.Expr, x: sp.Symbol, point: sp.Expr) -> bool:
    """Whether f has no jump or corner, and vanishes at the point."""
    if jumps_in(f, x) or f.has(sp.Abs, sp.Max, sp.Min):
        return False
    return is_finite(value := f.subs(x, point)) and vanishes(value)


def is_analytic_inside(f: sp.Expr, x: sp.Symbol, left: sp.Expr, right: sp.Expr) -> bool:
    """Whether f is proved analytic on the open interval, so that it hides no jump, pole or corner.

    Each named function is analytic in the interior of its domain. Where that is not enough, as for
    sin(x)/x about 0, a part of f may be finite on complex balls that cover the closed interval.
    """
    if not f.has(x) or f == x:
        return True
    if isinstance(f, sp.Integral):
        slot, *limits = f.limits[-1]
        plain = len(f.limits) == 1 and f.function.free_symbols <= {slot} and limits[1:] == [x]
        plain = plain and {sign_of(limits[0] - left), sign_of(right - limits[0])} <= {0, 1}
        inside = plain and is_analytic_inside(f.function.xreplace({slot: x}), x, left, right)
    else:
        inside = (
            not isinstance(f, (*JUMPS, sp.Abs, sp.Max, sp.Min))
            and all(is_analytic_inside(part, x, left, right) for part in f.args)
            and all(
                strict_sign(test, x, left, right) in ((1, -1) if sign == "nonzero" else (1,))
                for test, sign in domain_of(f.func, *f.args)
            )
        )
    return inside or _is_finite_on_discs(f, x, left, right)


def _is_finite_on_discs(f: sp.Expr, x: sp.Symbol, left: sp.Expr, right: sp.Expr) -> bool:
    value = evaluator([f], [x], DISC)
    with ctx.workprec(128):
        a, b = constant(left, BALL), constant(right, BALL)
        pending = [((a + b) / 2, (b - a) / 2)]
        for _ in range(_MOST_CELLS):
            centre, radius = pending.pop()
            if radius < (b - a) / 2**60:
                break
            if not value(acb(centre + radius * UNIT, radius * UNIT))[0].is_finite():
                pending += [(centre + side * radius / 2, radius / 2) for side in (-1, 1)]
            if not pending:
                return True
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
