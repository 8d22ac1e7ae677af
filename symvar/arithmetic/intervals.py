"""INTERVAL: real intervals with exact end points, for signs and ranges over wide boxes.

A ball cannot show that y^2 >= 0 on [-1, 1], or that 1/sqrt(y) > 0 on [0, 1]; an interval can.
An end may be infinite. An interval that is `undefined` fails every comparison.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import sympy as sp
from flint import arb, ctx

from symvar.algebra.polynomials import linear_parts
from symvar.algebra.removable_singularities import Hole, denominators
from symvar.arithmetic.balls import BALL, INFINITY, NAN, across_hole
from symvar.arithmetic.evaluate import Arithmetic, Evaluator, evaluator, possible

_ZERO, _ONE = arb(0), arb(1)


def _down(value: arb) -> arb:
    return value if value.is_exact() else value.lower()


def _up(value: arb) -> arb:
    return value if value.is_exact() else value.upper()


def _times(a: arb, b: arb) -> arb:
    return _ZERO if a.is_zero() or b.is_zero() else a * b


class Interval(NamedTuple):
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
        point = BALL.power(sp.Integer(n))

        def whole(base: Interval, _: Interval) -> Interval:
            ends = base if n % 2 else abs(base)
            result = Interval.of(*(point(end, None) if end.is_finite() else end for end in ends))
            return _reciprocal(result) if exponent < 0 else result

        return whole

    def power(base: Interval, by: Interval) -> Interval:
        if not base.lo >= 0:
            return UNDEFINED
        return _exp(by * _log(base)) if base.hi > 0 else _zero_to(by)

    return power


def _zero_to(by: Interval) -> Interval:
    return Interval(_ZERO, _ZERO if by.lo > 0 else INFINITY) if by.finite else UNDEFINED


def _monotone(
    method: str, first: arb, last: arb, domain: Interval = WHOLE_LINE
) -> Callable[[Interval], Interval]:
    """A function that is monotone on its domain, and tends to `first` and `last` at its ends."""
    limits = Interval.of(first, last)

    def at(end: arb) -> arb:
        if end == domain.lo or end == domain.hi:
            return first if end == domain.lo else last
        return getattr(end, method)()

    def function(z: Interval) -> Interval:
        if not (z.lo >= domain.lo and z.hi <= domain.hi):
            return UNDEFINED
        return within(Interval.of(at(z.lo), at(z.hi)), limits)

    return function


def within(z: Interval, limits: Interval) -> Interval:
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


_POSITIVE = Interval(_ZERO, INFINITY)
_exp = _monotone("exp", _ZERO, INFINITY)
_log = _monotone("log", -INFINITY, INFINITY, _POSITIVE)
_cosh = _monotone("cosh", _ONE, INFINITY, _POSITIVE)
_atan = _monotone("atan", -INFINITY, INFINITY)
_FUNCTIONS: dict[str, Callable[..., Interval]] = {
    "exp": _exp,
    "log": _log,
    "sinh": _monotone("sinh", -INFINITY, INFINITY),
    "asinh": _monotone("asinh", -INFINITY, INFINITY),
    "cosh": lambda z: _cosh(abs(z)),
    "sech": lambda z: INTERVAL.power(sp.S.NegativeOne)(_cosh(abs(z)), Interval.of(arb(-1))),
    "tanh": _monotone("tanh", -_ONE, _ONE),
    "erf": _monotone("erf", -_ONE, _ONE),
    "erfc": _monotone("erfc", arb(2), _ZERO),
    "atan": lambda z: within(_atan(z), Interval.of(-arb.pi() / 2, arb.pi() / 2)),
    "sin": _wave("sin", "cos"),
    "cos": _wave("cos", "sin"),
    "Abs": abs,
    "sign": lambda z: UNDEFINED if z.undefined else Interval(z.lo.sgn(), z.hi.sgn()),
    "Heaviside": _step,
    "Max": _extremum(max),
    "Min": _extremum(min),
}


def _through_balls(function: Callable[..., arb]) -> Callable[..., Interval]:
    def wrapped(*values: Interval) -> Interval:
        result = function(*(value.ball for value in values))
        return Interval.of(result) if result.is_finite() else UNDEFINED

    return wrapped


def _function(call: sp.Expr) -> Callable[..., Any] | None:
    on_balls = BALL.function(call)
    return on_balls and (_FUNCTIONS.get(call.func.__name__) or _through_balls(on_balls))


def _integral(integrand: sp.Expr, symbols: Sequence[sp.Symbol]) -> Callable[..., Interval]:
    on_balls = _through_balls(BALL.integral(integrand, symbols))
    heights = evaluator([integrand], symbols, INTERVAL)

    def integrate(a: Interval, b: Interval, *parameters: Interval) -> Interval:
        found = on_balls(a, b, *parameters)
        if not (found.undefined and b.finite):
            return found
        # A ball round the upper limit sticks out, perhaps past a branch point.
        rest = Interval.of(_ZERO, b.hi - b.lo) * heights(b, *parameters)[0]
        return on_balls(a, Interval(b.lo, b.lo), *parameters) + rest if rest.finite else found

    return integrate


def _positive(z: Interval, strict: bool) -> bool | None:
    if z.lo > 0 if strict else z.lo >= 0:
        return True
    return False if (z.hi <= 0 if strict else z.hi < 0) else None


def _select(conditions: Sequence[bool | None], values: Sequence[Interval]) -> Interval:
    return reduce(hull, possible(conditions, values) or [UNDEFINED])


def _filled(hole: Hole) -> Callable[..., Interval]:
    quotient = across_hole(hole)

    def narrowed(direct: Interval, *values: Interval) -> Interval:
        found = quotient(*(value.ball for value in values)).real
        if not found.is_finite():
            return direct
        return Interval.of(found) if direct.undefined else within(direct, Interval.of(found))

    return narrowed


INTERVAL: Arithmetic = Arithmetic(
    name="interval",
    precision=lambda: ctx.prec,
    rational=lambda numerator, denominator: Interval.of(BALL.rational(numerator, denominator)),
    constants={
        name: lambda value=value: Interval.of(value()) for name, value in BALL.constants.items()
    },
    power=_power,
    function=_function,
    integral=_integral,
    positive=_positive,
    select=_select,
    doubtful=lambda z: True,  # beside a 0/0 a range is finite, but far too wide
    filled=_filled,
)


def pole_free(
    expressions: Sequence[sp.Expr],
    symbols: Sequence[sp.Symbol],
    moving: Sequence[sp.Symbol],
    watched: Iterable[int],
) -> Evaluator:
    """Ranges, of which the `watched` are undefined if they may have a pole as some symbols move.

    A derivative says nothing across a pole, and intervals alone can miss one: 1 + 1/y^2 is
    positive on the whole line, and atan(sin(y)/y^2) is bounded. A half-line may end at a pole.
    """
    ranges = evaluator(expressions, symbols, INTERVAL)
    guards = [
        (index, each, symbols.index(y), each.free_symbols == {y} and linear_parts(each, y))
        for index in watched
        for y in moving
        for each in denominators(expressions[index], y)
    ]
    if not guards:
        return ranges
    divisors = evaluator([guard[1] for guard in guards], symbols, INTERVAL)

    def guarded(*box: Interval) -> list[Interval]:
        found = ranges(*box)
        for (index, _, side, straight), z in zip(guards, divisors(*box), strict=True):
            at_edge = straight and not box[side].finite and (z.lo >= 0 or z.hi <= 0)
            if not (z.lo > 0 or z.hi < 0 or at_edge):
                found[index] = UNDEFINED
        return found

    return guarded
