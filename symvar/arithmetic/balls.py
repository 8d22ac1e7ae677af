"""The ball arithmetics. The result contains the truth, or it is not finite.

BALL works on real balls (`arb`). DISC works on complex balls (`acb`) and continues a real
function off the axis: a finite result also proves that the function is analytic on the ball.
"""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import mpmath
import sympy as sp
from flint import acb, arb, ctx, fmpq

from symvar.algebra.point_values import path_integral
from symvar.algebra.removable_singularities import Hole
from symvar.arithmetic.evaluate import Arithmetic, constant, evaluator, literal_evaluator, possible
from symvar.arithmetic.running_integral import Primitive

NAN = arb.nan()
INFINITY = arb.pos_inf()
UNIT = arb(0, 1)  # any number from -1 to 1
_COMPLEX_NAN = acb(NAN, NAN)


def _anywhere(z: acb) -> bool:
    return True


def _off_negative_axis(z: acb) -> bool:
    return bool(z.real > 0 or z.imag != 0)


def _off_real_cuts(z: acb) -> bool:
    return bool(abs(z.real) < 1 or z.imag != 0)


def _off_imaginary_cuts(z: acb) -> bool:
    return bool(abs(z.imag) < 1 or z.real != 0)


# sympy's name: (flint's method, where it has no branch cut). At a pole flint itself gives NaN.
_METHODS: dict[str, tuple[str, Callable[[acb], bool]]] = {
    **{
        name: (name.lower(), _anywhere)
        for name in [
            "exp",
            "sin",
            "cos",
            "tan",
            "cot",
            "sec",
            "csc",
            "sinh",
            "cosh",
            "tanh",
            "coth",
            "sech",
            "csch",
            "erf",
            "erfc",
            "erfi",
            "gamma",
            "Si",
            "Shi",
        ]
    },
    **{name: (name, _off_real_cuts) for name in ("asin", "acos", "atanh")},
    **{name: (name, _off_imaginary_cuts) for name in ("atan", "asinh")},
    "log": ("log", _off_negative_axis),
    "acosh": ("acosh", lambda z: bool(z.real > 1)),
    "Ei": ("ei", lambda z: bool(z.real > 0)),
    "Ci": ("ci", _off_negative_axis),
    "LambertW": ("lambertw", lambda z: bool(z.real > -arb(-1).exp())),
    "airyai": ("airy_ai", _anywhere),
    "airybi": ("airy_bi", _anywhere),
}


def _finite_only(function: Callable[..., Any], nan: Any) -> Callable[..., Any]:
    # Bounded functions such as sin would otherwise turn "undefined" into a finite ball.
    def guarded(*values: Any) -> Any:
        for value in values:
            if not value.is_finite():
                return nan
        return function(*values)

    return guarded


def _heaviside(z: arb, at_zero: arb) -> arb:
    return arb(1) if z > 0 else arb(0) if z < 0 else at_zero.union(arb(0)).union(arb(1))


_REAL_ONLY: dict[str, Callable[..., arb]] = {
    "Abs": abs,
    "sign": lambda z: z.sgn(),
    "Heaviside": _heaviside,
    "floor": lambda z: z.floor(),
    "ceiling": lambda z: z.ceil(),
    "Max": lambda *values: reduce(arb.max, values),
    "Min": lambda *values: reduce(arb.min, values),
}


def _by_side(z: acb, left: Any, right: Any) -> acb:
    return acb(right) if z.real > 0 else acb(left) if z.real < 0 else _COMPLEX_NAN


_ONE_SIDED: dict[str, Callable[..., acb]] = {
    "Abs": lambda z: _by_side(z, -z, z),
    "sign": lambda z: _by_side(z, -1, 1),
    "Heaviside": lambda z, at_zero: _by_side(z, 0, 1),
    "Max": lambda *values: reduce(lambda a, b: _by_side(a - b, b, a), values),
    "Min": lambda *values: reduce(lambda a, b: _by_side(a - b, a, b), values),
}


def _smooth(call: sp.Expr) -> tuple[Callable[..., Any], Callable[[acb], bool]] | None:
    """A function of either kind of ball, and where it is analytic in its last argument."""
    name = call.func.__name__
    if name in _METHODS and len(call.args) == 1:
        method, analytic = _METHODS[name]
        return lambda z: getattr(z, method)(), analytic
    if name in ("airyaiprime", "airybiprime"):
        return lambda z: z.airy()[1 if name == "airyaiprime" else 3], _anywhere
    if name in ("besselj", "bessely", "besseli", "besselk"):
        entire = name[-1] in "ji" and call.args[0].is_Integer
        return (
            lambda order, z: getattr(z, f"bessel_{name[-1]}")(order),
            _anywhere if entire else _off_negative_axis,
        )
    return None


def _ball_function(call: sp.Expr) -> Callable[..., arb] | None:
    if isinstance(call, sp.core.function.AppliedUndef):
        return None
    smooth = _smooth(call)
    function = smooth[0] if smooth else _REAL_ONLY.get(call.func.__name__)
    return function and _finite_only(function, NAN)


def _disc_function(call: sp.Expr) -> Callable[..., acb] | None:
    if _ball_function(call) is None:
        return None
    smooth = _smooth(call)
    if smooth is None:
        one_sided = _ONE_SIDED.get(call.func.__name__, lambda *values: _COMPLEX_NAN)
        return _finite_only(one_sided, _COMPLEX_NAN)
    function, analytic = smooth
    return _finite_only(
        lambda *values: function(*values) if analytic(values[-1]) else _COMPLEX_NAN, _COMPLEX_NAN
    )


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
        return _whole_power(int(exponent), _COMPLEX_NAN)

    def power(base: acb, by: acb) -> acb:
        if base.is_zero() and by.real > 0:
            return base
        return base**by if _off_negative_axis(base) else _COMPLEX_NAN

    return _finite_only(power, _COMPLEX_NAN)


def _disc_integral(integrand: sp.Expr, symbols: Sequence[sp.Symbol]) -> Callable[..., acb]:
    from symvar.arithmetic.intervals import INTERVAL, Interval, within

    inner = evaluator([integrand], symbols, DISC)
    rough = evaluator([integrand], symbols, INTERVAL)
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
        def stub(end: acb) -> acb:
            """The integral from the real point at the middle of a ball to any point in it."""
            if end.is_exact() and end.imag.is_zero():
                return acb(0)
            ball, limits = acb(end.real, end.imag.union(arb(0))), Interval.of(a.real, b.real)
            value = on_path(ball, not end.imag.is_zero(), limits, parameters)
            return (end - end.real.mid()) * value

        ends, start, stop = stub(b) - stub(a), a.real.mid(), b.real.mid()
        if not ends.is_finite():
            return _COMPLEX_NAN
        if parameters:
            return ends + between(start, stop, *parameters)
        key = ctx.prec, start.man_exp()
        return ends + primitives.setdefault(key, Primitive(between, start))(stop)

    return _finite_only(integrate, _COMPLEX_NAN)


def _ball_integral(integrand: sp.Expr, symbols: Sequence[sp.Symbol]) -> Callable[..., arb]:
    integrate = _disc_integral(integrand, symbols)
    return lambda *values: integrate(*map(acb, values)).real


def across_hole(hole: Hole) -> Callable[..., acb]:
    """The quotient from the ranges of its derivatives; finite only if it is analytic there."""
    parts = literal_evaluator(hole.parts, hole.arguments, DISC)
    point = literal_evaluator([hole.point], [], DISC)

    def quotient(*values: Any) -> acb:
        z, *others = map(acb, values)
        between = acb(z.real.union(point()[0].real), z.imag.union(arb(0)))
        found = parts(between, *others)
        return found[2] / found[3] if all(each.is_finite() for each in found) else _COMPLEX_NAN

    return quotient


def _ball_filled(hole: Hole) -> Callable[..., arb]:
    quotient = across_hole(hole)
    return lambda direct, *values: direct if direct.is_finite() else quotient(*values).real


def _disc_filled(hole: Hole) -> Callable[..., acb]:
    quotient = across_hole(hole)
    return lambda direct, *values: direct if direct.is_finite() else quotient(*values)


def _ball_positive(z: arb, strict: bool) -> bool | None:
    if z > 0 if strict else z >= 0:
        return True
    return False if (z <= 0 if strict else z < 0) else None


def _ball_select(conditions: Sequence[bool | None], values: Sequence[arb]) -> arb:
    return reduce(arb.union, possible(conditions, values) or [NAN])


def _disc_select(conditions: Sequence[bool | None], values: Sequence[acb]) -> acb:
    branches = possible(conditions, values)
    return branches[0] if len(branches) == 1 else _COMPLEX_NAN


BALL = Arithmetic(
    name="ball",
    precision=lambda: ctx.prec,
    rational=lambda numerator, denominator: arb(fmpq(numerator, denominator)),
    constants={sp.pi: arb.pi, sp.E: arb.const_e},
    power=_ball_power,
    function=_ball_function,
    integral=_ball_integral,
    positive=_ball_positive,
    select=_ball_select,
    doubtful=lambda z: not z.is_finite(),
    filled=_ball_filled,
)

DISC = Arithmetic(
    name="ball",
    precision=lambda: ctx.prec,
    rational=lambda numerator, denominator: acb(fmpq(numerator, denominator)),
    constants={sp.pi: acb.pi, sp.E: lambda: acb(arb.const_e())},
    power=_disc_power,
    function=_disc_function,
    integral=_disc_integral,
    positive=lambda z, strict: _ball_positive(z.real, strict),
    select=_disc_select,
    doubtful=BALL.doubtful,
    filled=_disc_filled,
)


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
