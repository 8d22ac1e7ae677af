"""The one table of named functions, with sympy's conventions.

Every arithmetic, the side conditions of a problem and the names of the notation come from it.
A row promises that:

- `real` contains the value on real balls, and is finite only if the function is real all over them;
- `ball` contains the principal value on complex balls;
- where `analytic` holds, a finite `continued` contains the analytic continuation of the real
  function, in all its arguments at once. At a pole flint's result is not finite;
- where the tests of `domain` hold, the function is real, finite and, unless a step, continuous.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import reduce
from importlib import import_module
from math import inf
from operator import methodcaller
from typing import Any, Literal, NamedTuple

import mpmath
import numpy as np
import sympy as sp
from flint import acb, arb, fmpq, fmpz

Sign = Literal["nonzero", "positive", "nonnegative"]
Domain = list[tuple[sp.Expr, Sign]]

NAN = arb.nan()
COMPLEX_NAN = acb(NAN, NAN)
_LARGEST_WHOLE = 5000  # at which a factorial is multiplied out


class Function(NamedTuple):
    """A row of the table. Each form takes the arguments in sympy's order."""

    real: Callable[..., arb]
    ball: Callable[..., acb] | None  # None if it takes real arguments only
    analytic: Callable[..., bool]
    continued: Callable[..., acb]
    mpmath: Callable[..., Any]
    domain: Callable[..., Domain] = lambda *arguments: []
    # Points between which it is continuous and monotone in its last argument, each with the value
    # or the limit there. None leaves the value to `real`.
    knots: Mapping[float, float | None] = {}
    array: Callable[..., Any] | None = None  # from numpy or scipy; None leaves it to mpmath
    quotient: tuple[Any, Any] | None = None  # of two entire functions
    typed: bool = True  # whether the notation reads it under sympy's name

    def on_reals(self, *balls: arb) -> arb:
        """A real ball round the values, or NaN."""
        return _if_finite(self.real, balls, NAN)

    def on_discs(self, *balls: acb) -> acb:
        """A complex ball round the values, or NaN unless the function is analytic there."""
        if not self.analytic(*balls):
            return COMPLEX_NAN
        return _if_finite(self.continued, balls, COMPLEX_NAN)


def _if_finite(function: Callable[..., Any], balls: Sequence[Any], nan: Any) -> Any:
    # A bounded function, or a factor 0, could otherwise turn "undefined" into a finite ball.
    for ball in balls:
        if not ball.is_finite():
            return nan
    value = function(*balls)
    return value if value.is_finite() else nan


# Real domains


def _is_plainly_positive(z: sp.Expr) -> bool:
    """Whether a constant is positive by its form alone, so that no digits are needed."""
    if z.is_Add or z.is_Mul:
        return all(map(_is_plainly_positive, z.args))
    if z.is_Pow:
        return bool(z.exp.is_Rational) and _is_plainly_positive(z.base)
    return z in (sp.pi, sp.E) or bool(z.is_Number and z.is_finite and z > 0)


def _is_natural(n: sp.Expr) -> bool:
    return bool(n.is_Integer and n >= 0)


def _positive(*tests: sp.Expr) -> Domain:
    return [(test, "positive") for test in tests]


def _nonnegative(*tests: sp.Expr) -> Domain:
    return [(test, "nonnegative") for test in tests]


def _nonzero(*tests: sp.Expr) -> Domain:
    return [(test, "nonzero") for test in tests]


def _like_power(order: sp.Expr, z: sp.Expr) -> Domain:
    """The domain of z^order, if the order is not known to be whole."""
    return _nonnegative(z) if _is_plainly_positive(order) else _positive(z)


def _gamma_domain(*arguments: sp.Expr) -> Domain:
    capped = (sp.Min(z, sp.S.Half, evaluate=False) for z in arguments)
    return _nonzero(*(sp.sin(sp.pi * z, evaluate=False) for z in capped))


def _elliptic_test(angle: sp.Expr, m: sp.Expr) -> sp.Expr:
    """The least of 1 - m sin^2 on the way to the angle, if m is positive."""
    reach = sp.Min(sp.Abs(angle, evaluate=False), sp.pi / 2, evaluate=False)
    return 1 - m * sp.sin(reach, evaluate=False) ** 2


def _lambert_domain(z: sp.Expr, branch: sp.Expr = sp.S.Zero) -> Domain:
    if branch not in (0, -1):
        return _nonzero(sp.S.Zero)
    return _nonnegative(z + 1 / sp.E) + (_positive(-z) if branch else [])


# Where there is no branch cut. A whole order is exact, so it does not vary.


def _anywhere(*balls: acb) -> bool:
    return True


def _off_negative_axis(*balls: acb) -> bool:
    return bool(balls[-1].real > 0 or balls[-1].imag != 0)


def _off_real_cuts(z: acb) -> bool:
    return bool(abs(z.real) < 1 or z.imag != 0)


def _off_imaginary_cuts(z: acb) -> bool:
    return bool(abs(z.imag) < 1 or z.real != 0)


def _off_elliptic_cuts(*balls: acb) -> bool:
    m = balls[-1]
    if len(balls) == 1:
        return bool(m.real < 1)
    angle = _to_axis(balls[0])
    is_short = m.real < 1 or abs(angle.real) < arb.pi() / 2
    return bool(is_short and (1 - m * angle.sin() ** 2).real > 0)


def _off_lambert_cuts(z: acb, branch: acb | int = 0) -> bool:
    is_lower = branch == -1 and z.real < 0 and z.imag.contains(0)
    return bool(z.real > -arb(-1).exp() and (branch == 0 or is_lower))


def _is_whole(n: Any) -> bool:
    return bool(n.imag.is_zero() and n.real.is_integer())


def _to_axis(z: acb) -> acb:
    return acb(z.real, z.imag.union(arb(0)))


# Forms that flint and mpmath lack


def _by_side(z: acb, left: Any, right: Any) -> acb:
    return acb(right) if z.real > 0 else acb(left) if z.real < 0 else COMPLEX_NAN


def _heaviside(z: arb, at_zero: arb) -> arb:
    if z.is_zero():
        return at_zero
    return arb(1) if z > 0 else arb(0) if z < 0 else at_zero.union(arb(0)).union(arb(1))


def _continued_atan2(y: acb, x: acb) -> acb:
    if x.real > 0:
        return FUNCTIONS[sp.atan].on_discs(y / x)
    return _by_side(y, -1, 1) * acb.pi() / 2 - FUNCTIONS[sp.atan].on_discs(x / y)


def _continued_ei(z: acb) -> acb:
    return -(-z).expint(1) if z.real < 0 and z.imag.contains(0) else z.ei()


def _continued_erfinv(z: acb) -> acb:
    """Interval Newton: a box that the step maps into itself holds one w with erf(w) = z."""
    z, centre = _to_axis(z), acb(z.real.mid().erfinv().mid())
    excess = (centre.erf() - z) * arb.pi().sqrt() / 2
    radius = 2 * abs(excess * (centre * centre).exp()).upper()
    box = centre + acb(arb(0, radius), arb(0, radius))
    image = centre - excess / (-box * box).exp()
    return image if image.is_finite() and box.contains(image) else COMPLEX_NAN


def _lambert(z: acb, branch: acb | int = 0, middle: bool = False) -> acb:
    if not _is_whole(acb(branch)):
        return COMPLEX_NAN
    return z.lambertw(int(acb(branch).unique_fmpz()), middle=middle)


def _real_lambert(z: arb, branch: arb | int = 0) -> arb:
    return z.lambertw(0) if branch == 0 else z.lambertw(-1) if branch == -1 else NAN


def _binomial(n: Any, k: Any) -> Any:
    if _is_whole(k) and 0 <= k.real < _LARGEST_WHOLE:
        return (n - k + 1).rising(k) * (k + 1).rgamma()
    return (n + 1).gamma() * (k + 1).rgamma() * (n - k + 1).rgamma()


def _mpmath_polygamma(n: Any, z: Any) -> Any:
    """At an order that is not a natural number, the function of Espinosa and Moll."""
    if n >= 0 and mpmath.isint(n):
        return mpmath.psi(int(n), z)
    shift = mpmath.euler + mpmath.digamma(-n)
    return (mpmath.zeta(n + 1, z, 1) + shift * mpmath.zeta(n + 1, z)) * mpmath.rgamma(-n)


def _mpmath_lower_gamma(s: Any, z: Any) -> Any:
    return mpmath.power(z, s) * mpmath.hyp1f1(s, s + 1, -z) / s  # gammainc can recurse for ever


def _scipy(name: str) -> Callable[..., Any]:
    return lambda *arrays: getattr(import_module("scipy.special"), name)(*arrays)


# The table

FUNCTIONS: dict[Any, Function] = {}


def _row(name: str, ball: Any = None, analytic: Any = _anywhere, **columns: Any) -> None:
    """Add a function. By default flint and mpmath know it by its name in lower case."""
    ball = ball or methodcaller(name.lower())
    usual = {"real": ball, "continued": ball, "mpmath": getattr(mpmath, name.lower(), None)}
    FUNCTIONS[getattr(sp, name)] = Function(ball=ball, analytic=analytic, **usual | columns)


def _complex_row(name: str, ball: Any, analytic: Any, **columns: Any) -> None:
    """Add a function that flint has on complex balls only. On the axis it is real if analytic."""

    def real(*balls: arb) -> arb:
        value = ball(*map(acb, balls))
        return value.real if value.imag.is_zero() or analytic(*map(acb, balls)) else NAN

    _row(name, ball, analytic, real=real, **columns)


def _real_row(name: str, real: Any, continued: Any, **columns: Any) -> None:
    """Add a function of real arguments only."""
    columns.setdefault("mpmath", getattr(mpmath, name, None))
    FUNCTIONS[getattr(sp, name)] = Function(real, None, _anywhere, continued, **columns)


def _quotient_row(name: str, top: Any, bottom: Any, array: Any, **columns: Any) -> None:
    def domain(z: sp.Expr) -> Domain:
        return _nonzero(z if bottom is sp.sinh else bottom(z, evaluate=False))

    _row(name, quotient=(top or (lambda z: 1), bottom), array=array, domain=domain, **columns)


def _inverse_row(name: str, plain: Any, analytic: Any, domain: Any) -> None:
    """Add the function whose value at z is that of `plain` at 1/z."""
    ball, array = FUNCTIONS[plain].real, FUNCTIONS[plain].array
    assert array is not None
    _row(name, lambda z: ball(1 / z), analytic, domain=domain, array=lambda z: array(1 / z))


def _ordered_row(name: str, method: str, cut: Any = _off_negative_axis, **columns: Any) -> None:
    """Add a function of an order and then z, which flint has as a method of z."""
    _row(name, lambda n, z: getattr(z, method)(n), cut, **columns)


def _bessel_row(kind: str, is_entire: bool) -> None:
    def domain(n: sp.Expr, z: sp.Expr) -> Domain:
        return _positive(z) if not is_entire else [] if n.is_Integer else _like_power(n, z)

    def analytic(n: acb, z: acb) -> bool:
        return (is_entire and _is_whole(n)) or _off_negative_axis(z)

    name, method = f"bessel{kind}", f"bessel_{kind}"
    _ordered_row(name, method, analytic, domain=domain, array=_scipy(f"{kind}v"))


def _polynomial_row(name: str, method: str, slow: Any) -> None:
    """Add a family that has a branch point at -1 unless the order is whole."""

    def domain(n: sp.Expr, z: sp.Expr) -> Domain:
        return [] if n.is_Integer else _positive(1 + z)

    _ordered_row(name, method, lambda n, z: _is_whole(n) or z.real > -1, domain=domain, mpmath=slow)


def _extremum_row(name: str, pick: Any, array: Any, side: int) -> None:
    _real_row(
        name,
        lambda *z: reduce(getattr(arb, name.lower()), z),
        lambda *z: reduce(lambda a, b: _by_side(side * (a - b), b, a), z),
        mpmath=lambda *z: mpmath.nan if any(map(mpmath.isnan, z)) else pick(z),
        array=lambda *z: reduce(array, z),
    )


def _rounding_row(name: str, method: str) -> None:
    real = methodcaller(method)
    _real_row(
        name,
        real,
        lambda z: COMPLEX_NAN if z.real.contains_integer() else acb(real(z.real)),
        mpmath=getattr(mpmath, method),
        array=getattr(np, method),
    )


# fmt: off
_ODD, _UNIT = {-inf: -inf, inf: inf}, {-inf: -1, inf: 1}
_row("exp", array=np.exp, knots={-inf: 0, inf: inf})
_row("log", None, _off_negative_axis, array=np.log, domain=_positive, knots={0: -inf, inf: inf})
_row("sin", array=np.sin)
_row("cos", array=np.cos)
_row("sinc", typed=False)
_row("sinh", array=np.sinh, knots=_ODD)
_row("cosh", array=np.cosh, knots={-inf: inf, 0: 1, inf: inf})
_row("tanh", array=np.tanh, knots=_UNIT)
_row("sech", array=lambda z: 1 / np.cosh(z), knots={-inf: 0, 0: 1, inf: 0})
_quotient_row("tan", sp.sin, sp.cos, np.tan)
_quotient_row("cot", sp.cos, sp.sin, lambda z: 1 / np.tan(z))
_quotient_row("sec", None, sp.cos, lambda z: 1 / np.cos(z))
_quotient_row("csc", None, sp.sin, lambda z: 1 / np.sin(z))
_quotient_row("coth", sp.cosh, sp.sinh, lambda z: 1 / np.tanh(z))
_quotient_row("csch", None, sp.sinh, lambda z: 1 / np.sinh(z))

_row("asin", None, _off_real_cuts, array=np.arcsin, knots={-1: None, 1: None},
     domain=lambda z: _nonnegative(1 - z, 1 + z))
_row("acos", None, _off_real_cuts, array=np.arccos, knots={-1: None, 1: 0},
     domain=lambda z: _nonnegative(1 - z, 1 + z))
_row("atan", None, _off_imaginary_cuts, array=np.arctan, knots={-inf: None, inf: None})
_row("asinh", None, _off_imaginary_cuts, array=np.arcsinh, knots=_ODD)
_row("acosh", None, lambda z: z.real > 1, array=np.arccosh, knots={1: 0, inf: inf},
     domain=lambda z: _nonnegative(z - 1))
_row("atanh", None, _off_real_cuts, array=np.arctanh, domain=lambda z: _positive(1 - z, 1 + z))
_row("acot", lambda z: z + arb.pi() / 2 if z.is_zero() else (1 / z).atan(), lambda z: z.real != 0,
     array=lambda z: np.arctan(1 / z), domain=_nonzero, knots={0: None, inf: 0})
_inverse_row("asec", sp.acos, lambda z: abs(z.real) > 1, lambda z: _nonnegative(z**2 - 1))
_inverse_row("acsc", sp.asin, lambda z: abs(z.real) > 1, lambda z: _nonnegative(z**2 - 1))
_inverse_row("acoth", sp.atanh, lambda z: abs(z.real) > 1, lambda z: _positive(z**2 - 1))
_inverse_row("asech", sp.acosh, lambda z: 0 < z.real < 1,
             lambda z: _positive(z) + _nonnegative(1 - z))
_inverse_row("acsch", sp.asinh, lambda z: z.real != 0, _nonzero)
_real_row("atan2", lambda y, x: NAN if x.contains(0) and y.contains(0) else arb.atan2(y, x),
          _continued_atan2, array=np.arctan2,
          domain=lambda y, x: _positive(sp.Max(x, sp.Abs(y, evaluate=False), evaluate=False)))

_row("erf", array=_scipy("erf"), knots=_UNIT)
_row("erfc", array=_scipy("erfc"), knots={-inf: 2, inf: 0})
_row("erfi", array=_scipy("erfi"), knots=_ODD)
_real_row("erfinv", arb.erfinv, _continued_erfinv, array=_scipy("erfinv"),
          domain=lambda z: _positive(1 - z, 1 + z))
_row("Ei", None, lambda z: z.real != 0, continued=_continued_ei, array=_scipy("expi"),
     domain=_nonzero)
_row("li", None, lambda z: z.real > 1, domain=lambda z: _positive(z - 1), typed=False)
_row("fresnels", methodcaller("fresnel_s"), typed=False)
_row("fresnelc", methodcaller("fresnel_c"), typed=False)
_row("Si")
_row("Shi", knots=_ODD)
_row("Ci", None, _off_negative_axis, domain=_positive)
_row("Chi", None, _off_negative_axis, domain=_positive)
_ordered_row("expint", "expint", domain=lambda n, z: _like_power(n - 1, z),
             knots={0: None, inf: 0})

_row("gamma", array=_scipy("gamma"), domain=_gamma_domain, typed=False)
_row("factorial", lambda z: (z + 1).gamma(), domain=lambda z: _gamma_domain(z + 1))
_row("binomial", _binomial, domain=lambda n, k: [] if _is_natural(k) else _gamma_domain(n + 1))
_row("beta", lambda a, b: a.gamma() * b.gamma() * (a + b).rgamma(), domain=_gamma_domain,
     typed=False)
_row("loggamma", methodcaller("lgamma"), _off_negative_axis, domain=_positive)
_row("digamma", domain=_gamma_domain)
_complex_row("polygamma", lambda n, z: z.polygamma(n),
             lambda n, z: z.real > 0 or (_is_whole(n) and n.real >= 0), mpmath=_mpmath_polygamma,
             domain=lambda n, z: _gamma_domain(z) if _is_natural(n) else _positive(z))
_ordered_row("uppergamma", "gamma_upper", mpmath=mpmath.gammainc, domain=_like_power,
             knots={0: None, inf: 0})
_ordered_row("lowergamma", "gamma_lower", mpmath=_mpmath_lower_gamma,
             domain=lambda s, z: _gamma_domain(s) + _like_power(s, z), knots={0: None, inf: None})
_row("zeta", lambda s, *shift: s.zeta(*shift), lambda s, *shift: all(a.real > 0 for a in shift),
     domain=lambda s, *shift: _nonzero(s - 1) + _positive(*shift), typed=False)
_ordered_row("polylog", "polylog", lambda s, z: z.real < 1,
             domain=lambda s, z: _like_power(s - 1, 1 - z))
_row("LambertW", _lambert, _off_lambert_cuts, real=_real_lambert, domain=_lambert_domain,
     continued=lambda z, branch=0: _lambert(z, branch, middle=branch == -1),
     mpmath=lambda z, branch=0: mpmath.lambertw(z, int(branch)))

_bessel_row("j", is_entire=True)
_bessel_row("i", is_entire=True)
_bessel_row("y", is_entire=False)
_bessel_row("k", is_entire=False)
_row("airyai", methodcaller("airy_ai"))
_row("airybi", methodcaller("airy_bi"))
_row("airyaiprime", lambda z: z.airy()[1], mpmath=lambda z: mpmath.airyai(z, derivative=1))
_row("airybiprime", lambda z: z.airy()[3], mpmath=lambda z: mpmath.airybi(z, derivative=1))
_complex_row("elliptic_k", acb.elliptic_k, _off_elliptic_cuts, mpmath=mpmath.ellipk,
             domain=lambda m: _positive(1 - m))
_complex_row("elliptic_e", lambda *z: (acb.elliptic_e_inc if z[1:] else acb.elliptic_e)(*z),
             _off_elliptic_cuts, mpmath=mpmath.ellipe,
             domain=lambda *z: _nonnegative(_elliptic_test(*z) if z[1:] else 1 - z[0]))
_complex_row("elliptic_f", acb.elliptic_f, _off_elliptic_cuts, mpmath=mpmath.ellipf,
             domain=lambda angle, m: _positive(_elliptic_test(angle, m)))
_polynomial_row("legendre", "legendre_p", mpmath.legendre)
_polynomial_row("chebyshevt", "chebyshev_t", mpmath.chebyt)
_polynomial_row("chebyshevu", "chebyshev_u", mpmath.chebyu)
_ordered_row("hermite", "hermite_h", _anywhere)
_row("laguerre", lambda n, z: z.hypgeom_1f1(-n, 1), mpmath=lambda n, z: mpmath.hyp1f1(-n, 1, z))

_real_row("Abs", abs, lambda z: _by_side(z, -z, z), mpmath=abs, array=np.abs)
_real_row("sign", arb.sgn, lambda z: _by_side(z, -1, 1), array=np.sign)
_real_row("Heaviside", _heaviside, lambda z, at_zero: _by_side(z, 0, 1), array=np.heaviside,
          mpmath=lambda z, at_zero: at_zero if z == 0 else (1 + mpmath.sign(z)) / 2)
_rounding_row("floor", "floor")
_rounding_row("ceiling", "ceil")
_extremum_row("Max", max, np.maximum, side=1)
_extremum_row("Min", min, np.minimum, side=-1)
_row("re", lambda z: acb(z.real), lambda z: False, real=lambda z: z, typed=False)
_row("im", lambda z: acb(z.imag), lambda z: False, real=lambda z: arb(0), typed=False)
_row("conjugate", None, lambda z: False, real=lambda z: z, mpmath=mpmath.conj, typed=False)
# fmt: on


def function_of(call: sp.Expr) -> Callable[[Sequence[Any], bool], Any] | None:
    """The principal value of a call, from its arguments and whether it must be analytic there.

    The arguments are rationals or balls, real or complex. It raises ValueError, or returns a ball
    that is not finite, where it has no value.
    """
    if (row := FUNCTIONS.get(call.func)) is None:
        return None

    def evaluate(arguments: Sequence[Any], analytic: bool) -> Any:
        if call.func in (sp.factorial, sp.binomial) and all(
            isinstance(a, fmpq) and a.q == 1 and abs(a) < _LARGEST_WHOLE for a in arguments
        ):
            exact = call.func(*(int(a.p) for a in arguments))
            if not exact.is_Integer:
                raise ValueError
            return fmpq(fmpz(int(exact)))
        balls = [acb(argument) for argument in arguments]
        if analytic:
            return row.on_discs(*balls)
        # The real form comes first, since a complex one may blur a zero imaginary part.
        is_real = all(z.imag.is_zero() for z in balls)
        if is_real and (value := row.on_reals(*(z.real for z in balls))).is_finite():
            return acb(value)
        return _if_finite(row.ball, balls, COMPLEX_NAN) if row.ball else COMPLEX_NAN

    return evaluate


def domain_of(function: Any, *arguments: sp.Expr) -> Domain:
    """Tests on real arguments under which a call, or an `sp.Pow`, is real, finite and continuous.

    They may ask for more than is needed. The steps (sign, Heaviside, floor, ceiling, Piecewise)
    have none, since their jumps are in plain sight.
    """
    if function is not sp.Pow:
        return FUNCTIONS[function].domain(*map(sp.S, arguments)) if function in FUNCTIONS else []
    base, exponent = map(sp.S, arguments)
    if exponent.is_Integer:
        return _nonzero(base) if exponent < 0 else []
    return _like_power(exponent, base)


def domain_in(expr: sp.Basic) -> Domain:
    """The tests of `domain_of` for every node outside an integral, the innermost first.

    A test from a case of a Piecewise is 1 where that case does not apply. If it asks for a nonzero
    value it is squared, so that its range avoids zero on both sides of a break.
    """
    return list(dict.fromkeys(_tests_in(expr)))


def _tests_in(node: sp.Basic) -> Iterator[tuple[sp.Expr, Sign]]:
    if isinstance(node, sp.Piecewise):
        reached = sp.true
        for value, condition in node.args:
            yield from _only_where(reached, condition)
            yield from _only_where(reached & condition, value)
            reached &= ~condition
    elif not isinstance(node, sp.Integral):
        for argument in node.args:
            yield from _tests_in(argument)
        tests = domain_of(node.func, *node.args) if node.args else []
        yield from (each for each in tests if not _is_plainly_positive(each[0]))


def _only_where(applies: sp.Basic, node: sp.Basic) -> Iterator[tuple[sp.Expr, Sign]]:
    for test, sign in _tests_in(node):
        if applies is sp.true:
            yield test, sign
        elif applies is not sp.false:
            inside = test**2 if sign == "nonzero" else test
            yield sp.Piecewise((inside, applies), (1, True), evaluate=False), sign
