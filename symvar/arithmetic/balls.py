"""The ball arithmetics. The result contains the truth, or it is not finite.

BALL works on real balls (`arb`). DISC works on complex balls (`acb`) and continues a real
function off the axis: a finite result also proves that the function is analytic on the ball.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import mpmath
import sympy as sp
from flint import acb, arb, ctx, fmpq

from symvar.algebra.functions import COMPLEX_NAN, FUNCTIONS, NAN
from symvar.algebra.point_values import path_integral
from symvar.algebra.removable_singularities import Hole
from symvar.arithmetic.evaluate import Arithmetic, constant, evaluator, literal_evaluator, possible
from symvar.arithmetic.interval_operations import INFINITY, PLAIN_INTERVAL, Interval, within
from symvar.arithmetic.running_integral import Primitive

UNIT = arb(0, 1)  # any number from -1 to 1


def _whole_power(n: int, nan: Any) -> Callable[[Any, Any], Any]:
    # flint's own power gives NaN for a real ball that contains zero.
    def power(base: Any, _: Any) -> Any:
        if not base.is_finite():
            return nan
        if n < 0:
            base = 1 / base
        result = base if n else base * 0 + 1
        for bit in bin(abs(n))[3:]:
            result = result * result * base if bit == "1" else result * result
        return result

    return power


def _ball_power(exponent: sp.Expr) -> Callable[[arb, arb], arb]:
    if exponent.is_Integer:
        return _whole_power(int(exponent), NAN)
    small_root = exponent.is_Rational and exponent.q <= 16
    whole = _whole_power(exponent.p if small_root else 1, NAN)

    def power(base: arb, by: arb) -> arb:
        if not (base.is_finite() and by.is_finite()):
            return NAN
        if base > 0:
            return whole(base.root(exponent.q), None) if small_root else base**by
        if base >= 0 and by > 0:
            return base if base.is_zero() else (base.upper() ** by).union(arb(0))
        if by.is_integer():
            return _whole_power(int(by.unique_fmpz()), NAN)(base, None)
        return NAN

    return power


def _disc_power(exponent: sp.Expr) -> Callable[[acb, acb], acb]:
    if exponent.is_Integer:
        return _whole_power(int(exponent), COMPLEX_NAN)

    def power(base: acb, by: acb) -> acb:
        if base.is_zero() and by.is_finite() and by.real > 0:
            return base
        is_analytic = base.is_finite() and by.is_finite() and (base.real > 0 or base.imag != 0)
        return base**by if is_analytic else COMPLEX_NAN

    return power


def _disc_integral(integrand: sp.Expr, symbols: Sequence[sp.Symbol]) -> Callable[..., acb]:
    inner = evaluator([integrand], symbols, DISC)
    rough = evaluator([integrand], symbols, ROUGH_INTERVAL)
    primitives: dict[tuple[int, Any], Primitive] = {}

    def on_path(t: acb, analytic: bool, limits: Interval, parameters: Sequence[acb]) -> acb:
        value = inner(t, *parameters)[0]
        if analytic or value.is_finite() or not all(z.imag.is_zero() for z in (t, *parameters)):
            return value
        along = within(Interval.of(t.real), limits)
        return acb(rough(along, *(Interval.of(z.real) for z in parameters))[0].ball)

    def between(a: arb, b: arb, *parameters: acb) -> acb:
        integrand = partial(on_path, limits=Interval.of(a, b), parameters=parameters)
        return path_integral(integrand, a, b, 40 * ctx.prec)

    def integrate(a: acb, b: acb, *parameters: acb) -> acb:
        if not all(z.is_finite() for z in (a, b, *parameters)):
            return COMPLEX_NAN

        def stub(end: acb) -> acb:
            """The integral from the real point at the middle of a ball to any point in it."""
            if end.is_exact() and end.imag.is_zero():
                return acb(0)
            ball, limits = acb(end.real, end.imag.union(arb(0))), Interval.of(a.real, b.real)
            value = on_path(ball, not end.imag.is_zero(), limits, parameters)
            return (end - end.real.mid()) * value

        ends, start, stop = stub(b) - stub(a), a.real.mid(), b.real.mid()
        if not ends.is_finite():
            return COMPLEX_NAN
        if parameters:
            return ends + between(start, stop, *parameters)
        key = ctx.prec, start.man_exp()
        return ends + primitives.setdefault(key, Primitive(between, start))(stop)

    return integrate


def _ball_integral(integrand: sp.Expr, symbols: Sequence[sp.Symbol]) -> Callable[..., arb]:
    integrate = _disc_integral(integrand, symbols)
    return lambda *values: integrate(*map(acb, values)).real


def _across_hole(hole: Hole) -> Callable[..., acb]:
    """The quotient from the ranges of its derivatives; finite only if it is analytic there."""
    parts = literal_evaluator(hole.parts, hole.arguments, DISC)
    point = literal_evaluator([hole.point], [], DISC)

    def quotient(*values: Any) -> acb:
        z, *others = map(acb, values)
        between = acb(z.real.union(point()[0].real), z.imag.union(arb(0)))
        found = parts(between, *others)
        return found[2] / found[3] if all(each.is_finite() for each in found) else COMPLEX_NAN

    return quotient


def _fill_ball(hole: Hole) -> Callable[..., arb]:
    quotient = _across_hole(hole)
    return lambda direct, *values: direct if direct.is_finite() else quotient(*values).real


def _fill_disc(hole: Hole) -> Callable[..., acb]:
    quotient = _across_hole(hole)
    return lambda direct, *values: direct if direct.is_finite() else quotient(*values)


def _fill_interval(hole: Hole) -> Callable[..., Interval]:
    quotient = _across_hole(hole)

    def narrowed(direct: Interval, *values: Interval) -> Interval:
        found = quotient(*(value.ball for value in values)).real
        if not found.is_finite():
            return direct
        return Interval.of(found) if direct.undefined else within(direct, Interval.of(found))

    return narrowed


def _ball_positive(z: arb, strict: bool) -> bool | None:
    if z > 0 if strict else z >= 0:
        return True
    return False if (z <= 0 if strict else z < 0) else None


def _ball_select(conditions: Sequence[bool | None], values: Sequence[arb]) -> arb:
    return reduce(arb.union, possible(conditions, values) or [NAN])


def _disc_select(conditions: Sequence[bool | None], values: Sequence[acb]) -> acb:
    branches = possible(conditions, values)
    return branches[0] if len(branches) == 1 else COMPLEX_NAN


BALL = Arithmetic(
    name="ball",
    precision=lambda: ctx.prec,
    rational=lambda numerator, denominator: arb(fmpq(numerator, denominator)),
    from_ball=lambda ball: +ball,
    power=_ball_power,
    function=lambda call: (row := FUNCTIONS.get(call.func)) and row.on_reals,
    integral=_ball_integral,
    positive=_ball_positive,
    select=_ball_select,
    doubtful=lambda z: not z.is_finite(),
    filled=_fill_ball,
)

DISC = Arithmetic(
    name="ball",
    precision=lambda: ctx.prec,
    rational=lambda numerator, denominator: acb(fmpq(numerator, denominator)),
    from_ball=lambda ball: acb(+ball),
    power=_disc_power,
    function=lambda call: (row := FUNCTIONS.get(call.func)) and row.on_discs,
    integral=_disc_integral,
    positive=lambda z, strict: _ball_positive(z.real, strict),
    select=_disc_select,
    doubtful=BALL.doubtful,
    filled=_fill_disc,
)

# Intervals for an integrand at a branch point. `intervals.INTERVAL` adds the quadrature from here.
ROUGH_INTERVAL: Arithmetic = replace(PLAIN_INTERVAL, filled=_fill_interval)


def bits(digits: float) -> int:
    """The binary precision that holds so many decimal digits."""
    return int(digits * 3.3219280948873626) + 1


def log10(size: arb) -> float:
    """Roughly the logarithm of the largest magnitude in a ball, far outside the range of floats."""
    if not size.is_finite():
        return float("inf")
    top = size.abs_upper()
    if top.is_zero():
        return float("-inf")
    with ctx.workprec(40):
        return float(top.log()) / 2.302585092994046


def to_mpf(point: arb) -> mpmath.mpf:
    """The exact midpoint of a finite ball, whatever mpmath's precision."""
    mantissa, exponent = point.mid().man_exp()
    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(int(mantissa), int(exponent)))


def above(ball: arb) -> arb:
    """An exact upper bound, which is infinite where nothing is known."""
    return ball.upper() if ball.is_finite() else INFINITY


def place(x: sp.Symbol, point: arb | sp.Expr) -> str:
    """A point, for a message."""
    value = point if isinstance(point, arb) else constant(point, BALL)
    return f"{x.name} = {float(value):.6g}"
