"""Real intervals with exact end points, and the operations on them.

A result contains the values at all the points where the expression has one. An end may be infinite,
and an interval may end at a pole: 1/[0, 1] is [1, oo], so its arctangent is finite. An interval
that is `undefined` fails every comparison.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import sympy as sp
from flint import arb, ctx, fmpq

from symvar.algebra.functions import FUNCTIONS, NAN, Function
from symvar.arithmetic.evaluate import Arithmetic, evaluator, possible

INFINITY = arb.pos_inf()
_ZERO, _ONE = arb(0), arb(1)


def _down(value: arb) -> arb:
    return value if value.is_exact() else value.lower()


def _up(value: arb) -> arb:
    return value if value.is_exact() else value.upper()


def _times(a: arb, b: arb) -> arb:
    return _ZERO if a.is_zero() or b.is_zero() else a * b


class Interval(NamedTuple):
    """The real numbers from `lo` to `hi`, which are exact or infinite; NaN if undefined."""

    lo: arb
    hi: arb

    @staticmethod
    def of(*balls: arb) -> "Interval":
        """The smallest interval round some balls."""
        lows, highs = [_down(ball) for ball in balls], [_up(ball) for ball in balls]
        if any(end.is_nan() for end in lows + highs):
            return UNDEFINED
        return Interval(min(lows), max(highs))

    @property
    def undefined(self) -> bool:
        return bool(self.lo.is_nan() or self.hi.is_nan())

    @property
    def finite(self) -> bool:
        return bool(self.lo.is_finite() and self.hi.is_finite())

    @property
    def ball(self) -> arb:
        return self.lo.union(self.hi) if self.finite else NAN

    @property
    def magnitude(self) -> arb:
        """The largest absolute value; infinite if undefined."""
        return INFINITY if self.undefined else abs(self).hi

    def widened(self, radius: arb) -> "Interval":
        return self + Interval.of(-radius, radius)

    def __add__(self, other: "Interval") -> "Interval":  # type: ignore[override]
        return Interval.of(self.lo + other.lo, self.hi + other.hi)

    def __mul__(self, other: "Interval") -> "Interval":  # type: ignore[override]
        if self.undefined or other.undefined:
            return UNDEFINED
        return Interval.of(*(_times(a, b) for a in self for b in other))

    def __abs__(self) -> "Interval":
        if self.undefined or self.lo >= 0:
            return self
        top = self.lo.neg(exact=True)
        if self.hi > 0:
            return Interval(_ZERO, max(top, self.hi))
        return Interval(self.hi.neg(exact=True), top)


UNDEFINED = Interval(NAN, NAN)
WHOLE_LINE = Interval(-INFINITY, INFINITY)


def hull(*intervals: Interval) -> Interval:
    """The smallest interval that holds all the given ones."""
    return Interval.of(*(end for interval in intervals for end in interval))


def _reciprocal(z: Interval) -> Interval:
    if not (z.lo >= 0 or z.hi <= 0):
        return UNDEFINED
    if z.lo.is_zero() and z.hi.is_zero():
        return UNDEFINED
    pole = INFINITY if z.lo >= 0 else -INFINITY
    return Interval.of(*(pole if end.is_zero() else 1 / end for end in z))


def _power(exponent: sp.Expr) -> Callable[[Interval, Interval], Interval]:
    if exponent.is_Integer:
        n = abs(int(exponent))

        def whole(base: Interval, _: Interval) -> Interval:
            ends = base if n % 2 else abs(base)
            result = Interval.of(*(end**n if end.is_finite() else end for end in ends))
            return _reciprocal(result) if exponent < 0 else result

        return whole

    def power(base: Interval, by: Interval) -> Interval:
        if not base.lo >= 0:
            return UNDEFINED
        return _exp(by * _log(base)) if base.hi > 0 else _zero_to(by)

    return power


def _zero_to(by: Interval) -> Interval:
    return Interval(_ZERO, _ZERO if by.lo > 0 else INFINITY) if by.finite else UNDEFINED


def _monotone(row: Function) -> Callable[..., Interval]:
    """The range from the values at the ends and at the knots between; elsewhere from balls."""
    knots = [(arb(x), None if value is None else arb(value)) for x, value in row.knots.items()]
    known = [value for _, value in knots if value is not None]
    limits = Interval.of(*known) if len(known) == len(knots) else WHOLE_LINE
    first, *inner, last = knots
    on_balls = through_balls(row.on_reals)

    def at(end: arb, orders: Sequence[arb]) -> arb:
        for x, value in (first, last):
            if value is not None and end == x:
                return value
        return row.real(*orders, end)

    def function(*values: Interval) -> Interval:
        z, orders = values[-1], [order.ball for order in values[:-1]]
        if not (z.lo >= first[0] and z.hi <= last[0] and all(map(arb.is_finite, orders))):
            return on_balls(*values)
        ends = [at(z.lo, orders), at(z.hi, orders)]
        if orders and not all(map(arb.is_finite, ends)):
            return UNDEFINED
        turns = [value for x, value in inner if z.lo < x < z.hi]
        return within(Interval.of(*ends, *turns), limits)

    return function


def within(z: Interval, limits: Interval) -> Interval:
    """The part of z inside the limits, which must be known to hold the truth too."""
    return z if z.undefined else Interval(max(z.lo, limits.lo), min(z.hi, limits.hi))


def _wave(method: str, slope: str) -> Callable[[Interval], Interval]:
    def function(z: Interval) -> Interval:
        unit = Interval(-_ONE, _ONE)
        if not z.finite:
            return z if z.undefined else unit
        if getattr(z.ball, slope)() != 0:
            return within(Interval.of(*(getattr(end, method)() for end in z)), unit)
        return within(Interval.of(getattr(z.ball, method)()), unit)

    return function


def _step(z: Interval, at_zero: Interval) -> Interval:
    taken = [(z.lo < 0, _ZERO), (z.hi > 0, _ONE), (z.lo <= 0 <= z.hi, at_zero.ball)]
    return UNDEFINED if z.undefined else Interval.of(*(value for holds, value in taken if holds))


def _extremum(pick: Callable[..., arb]) -> Callable[..., Interval]:
    def function(*values: Interval) -> Interval:
        if any(value.undefined for value in values):
            return UNDEFINED
        return Interval(pick(value.lo for value in values), pick(value.hi for value in values))

    return function


def through_balls(function: Callable[..., arb]) -> Callable[..., Interval]:
    """A function of balls as one of intervals."""

    def wrapped(*values: Interval) -> Interval:
        result = function(*(value.ball for value in values))
        return Interval.of(result) if result.is_finite() else UNDEFINED

    return wrapped


_RANGES: dict[Any, Callable[..., Interval]] = {
    **{
        f: _monotone(row) if row.knots else through_balls(row.on_reals)
        for f, row in FUNCTIONS.items()
    },
    sp.sin: _wave("sin", "cos"),
    sp.cos: _wave("cos", "sin"),
    sp.Abs: abs,
    sp.sign: lambda z: UNDEFINED if z.undefined else Interval(z.lo.sgn(), z.hi.sgn()),
    sp.Heaviside: _step,
    sp.Max: _extremum(max),
    sp.Min: _extremum(min),
}
_exp, _log = _RANGES[sp.exp], _RANGES[sp.log]


def _mean_value(integrand: sp.Expr, symbols: Sequence[sp.Symbol]) -> Callable[..., Interval]:
    heights = evaluator([integrand], symbols, PLAIN_INTERVAL)

    def integrate(a: Interval, b: Interval, *parameters: Interval) -> Interval:
        return Interval.of(b.lo - a.hi, b.hi - a.lo) * heights(hull(a, b), *parameters)[0]

    return integrate


def _positive(z: Interval, strict: bool) -> bool | None:
    if z.lo > 0 if strict else z.lo >= 0:
        return True
    return False if (z.hi <= 0 if strict else z.hi < 0) else None


def _select(conditions: Sequence[bool | None], values: Sequence[Interval]) -> Interval:
    return reduce(hull, possible(conditions, values) or [UNDEFINED])


# It bounds an integral by the mean value theorem, and does nothing about a quotient 0/0.
PLAIN_INTERVAL: Arithmetic = Arithmetic(
    name="interval",
    precision=lambda: ctx.prec,
    rational=lambda numerator, denominator: Interval.of(arb(fmpq(numerator, denominator))),
    from_ball=lambda ball: Interval.of(+ball),
    power=_power,
    function=lambda call: _RANGES.get(call.func),
    integral=_mean_value,
    positive=_positive,
    select=_select,
    doubtful=lambda z: True,  # beside a 0/0 a range is finite, but far too wide
    filled=lambda hole: lambda direct, *values: direct,
)
