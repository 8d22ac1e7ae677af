"""The named functions on complex balls, with sympy's conventions."""

from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp
from flint import acb, arb, fmpq, fmpz


def _anywhere(z: acb) -> bool:
    return True


def _right(z: acb) -> bool:
    return bool(z.real > 0)


def _off_negative(z: acb) -> bool:
    return bool(z.real > 0 or z.imag != 0)


def _off_real(z: acb) -> bool:
    return bool(abs(z.real) < 1 or z.imag != 0)


def _off_imaginary(z: acb) -> bool:
    return bool(abs(z.imag) < 1 or z.real != 0)


def _below_one(z: acb) -> bool:
    return bool(z.real < 1)


def _nowhere(z: acb) -> bool:
    return False


def _atan2(y: acb, x: acb) -> acb:
    if not (x.imag.is_zero() and y.imag.is_zero()) or (x.contains(0) and y.contains(0)):
        raise ValueError
    return acb(arb.atan2(y.real, x.real))


def _erfinv(z: acb) -> acb:
    if not z.imag.is_zero():
        raise ValueError
    return acb(z.real.erfinv())


def _lambert(z: acb, branch: acb | None = None) -> acb:
    whole = 0 if branch is None else branch.unique_fmpz()
    if whole is None:
        raise ValueError
    return z.lambertw(int(whole))


def _binomial(n: acb, k: acb) -> acb:
    return (n + 1).gamma() * (k + 1).rgamma() * (n - k + 1).rgamma()


_MEROMORPHIC = (
    "exp sin cos tan cot sec csc sinh cosh tanh coth sech csch erf erfc erfi gamma Si Shi"
)
# sympy's name: the function, and where it is analytic in its last argument.
_FUNCTIONS: dict[str, tuple[Callable[..., acb], Callable[[acb], bool]]] = {
    **{name: (getattr(acb, name.lower()), _anywhere) for name in _MEROMORPHIC.split()},
    **{name: (getattr(acb, name), _off_real) for name in ("asin", "acos", "atanh")},
    **{name: (getattr(acb, name), _off_imaginary) for name in ("atan", "asinh")},
    "log": (acb.log, _off_negative),
    "acosh": (acb.acosh, lambda z: bool(z.real > 1)),
    "acot": (lambda z: acb.pi() / 2 if z.is_zero() else (1 / z).atan(), lambda z: z.real != 0),
    "acoth": (lambda z: (1 / z).atanh(), lambda z: abs(z.real) > 1),
    "asec": (lambda z: (1 / z).acos(), lambda z: abs(z.real) > 1),
    "acsc": (lambda z: (1 / z).asin(), lambda z: abs(z.real) > 1),
    "asech": (lambda z: (1 / z).acosh(), lambda z: (1 / z).real > 1),
    "acsch": (lambda z: (1 / z).asinh(), lambda z: z.real != 0),
    "atan2": (_atan2, _nowhere),
    "sinc": (acb.sinc, _anywhere),
    "erfinv": (_erfinv, _nowhere),
    "Ei": (acb.ei, lambda z: z.real != 0),
    "Ci": (acb.ci, _off_negative),
    "Chi": (acb.chi, _off_negative),
    "expint": (lambda n, z: z.expint(n), _off_negative),
    "LambertW": (_lambert, lambda z: z.real > fmpq(1, 100)),
    "loggamma": (acb.lgamma, _right),
    "polygamma": (lambda n, z: z.polygamma(n), _right),
    "uppergamma": (lambda s, z: z.gamma_upper(s), _off_negative),
    "lowergamma": (lambda s, z: z.gamma_lower(s), _off_negative),
    "factorial": (lambda z: (z + 1).gamma(), _anywhere),
    "binomial": (_binomial, _anywhere),
    "beta": (lambda a, b: a.gamma() * b.gamma() * (a + b).rgamma(), _anywhere),
    "zeta": (acb.zeta, _right),
    "polylog": (lambda s, z: z.polylog(s), _below_one),
    "besselj": (lambda n, z: z.bessel_j(n), _off_negative),
    "bessely": (lambda n, z: z.bessel_y(n), _off_negative),
    "besseli": (lambda n, z: z.bessel_i(n), _off_negative),
    "besselk": (lambda n, z: z.bessel_k(n), _off_negative),
    "airyai": (acb.airy_ai, _anywhere),
    "airybi": (acb.airy_bi, _anywhere),
    "airyaiprime": (lambda z: z.airy()[1], _anywhere),
    "airybiprime": (lambda z: z.airy()[3], _anywhere),
    "elliptic_k": (acb.elliptic_k, _below_one),
    "elliptic_e": (lambda *z: (acb.elliptic_e_inc if z[1:] else acb.elliptic_e)(*z), _nowhere),
    "elliptic_f": (acb.elliptic_f, _nowhere),
    "legendre": (lambda n, z: z.legendre_p(n), lambda z: z.real > -1),
    "chebyshevt": (lambda n, z: z.chebyshev_t(n), lambda z: z.real > -1),
    "chebyshevu": (lambda n, z: z.chebyshev_u(n), lambda z: z.real > -1),
    "hermite": (lambda n, z: z.hermite_h(n), _anywhere),
    "laguerre": (lambda n, z: z.laguerre_l(n), _anywhere),
    "re": (lambda z: acb(z.real), _nowhere),
    "im": (lambda z: acb(z.imag), _nowhere),
    "conjugate": (acb.conjugate, _nowhere),
}
_REAL_FORMS = ("asin", "acos", "asinh", "acosh", "atanh")  # acb blurs their zero imaginary part
_ENTIRE_AT_WHOLE_ORDER = ("besselj", "besseli", "legendre", "chebyshevt", "chebyshevu")


def function_of(call: sp.Expr) -> Callable[[Sequence[Any], bool], Any] | None:
    """The function of a call, from its arguments and whether it must be analytic there.

    It raises ValueError, or returns a ball that is not finite, where it has no value.
    """
    name = call.func.__name__
    if name not in _FUNCTIONS or getattr(sp, name) is not call.func:
        return None
    function, is_analytic = _FUNCTIONS[name]

    def evaluate(arguments: Sequence[Any], analytic: bool) -> Any:
        wholes = [isinstance(a, fmpq) and a.q == 1 and abs(a) < 5000 for a in arguments]
        if name in ("factorial", "binomial") and all(wholes):
            exact = call.func(*(int(a.p) for a in arguments))
            if not exact.is_Integer:
                raise ValueError
            return fmpq(fmpz(int(exact)))
        balls = [acb(argument) for argument in arguments]
        is_entire = name in _ENTIRE_AT_WHOLE_ORDER and wholes[0]
        if analytic and not is_entire:
            inside = balls[0].real < 0 if name == "LambertW" and balls[1:] else True
            if not (inside and is_analytic(balls[-1])):
                raise ValueError
        if name in _REAL_FORMS and balls[0].imag.is_zero():
            value = getattr(balls[0].real, name)()
            if value.is_finite():
                return acb(value)
        return function(*balls)

    return evaluate
