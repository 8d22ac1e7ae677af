"""The named functions on complex balls, with sympy's conventions."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal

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


Sign = Literal["nonzero", "positive", "nonnegative"]
Domain = list[tuple[sp.Expr, Sign]]


def _is_plainly_positive(z: sp.Expr) -> bool:
    """Whether a constant is positive by its form alone, so that no digits are needed."""
    if z.is_Add or z.is_Mul:
        return all(map(_is_plainly_positive, z.args))
    if z.is_Pow:
        return bool(z.exp.is_Rational) and _is_plainly_positive(z.base)
    return z in (sp.pi, sp.E) or bool(z.is_Number and z.is_finite and z > 0)


def _positive(*tests: sp.Expr) -> Domain:
    return [(test, "positive") for test in tests]


def _nonnegative(*tests: sp.Expr) -> Domain:
    return [(test, "nonnegative") for test in tests]


def _nonzero(*tests: sp.Expr) -> Domain:
    return [(test, "nonzero") for test in tests]


def _like_power(order: sp.Expr, z: sp.Expr) -> Domain:
    """The domain of z^order, if the order is not known to be whole."""
    return _nonnegative(z) if _is_plainly_positive(order) else _positive(z)


def _power_domain(base: sp.Expr, exponent: sp.Expr) -> Domain:
    if exponent.is_Integer:
        return _nonzero(base) if exponent < 0 else []
    return _like_power(exponent, base)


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


def _is_natural(n: sp.Expr) -> bool:
    return bool(n.is_Integer and n >= 0)


_DOMAINS: dict[str, Callable[..., Domain]] = {
    "Pow": _power_domain,
    "log Ci Chi loggamma": _positive,
    "tan sec": lambda z: _nonzero(sp.cos(z, evaluate=False)),
    "cot csc": lambda z: _nonzero(sp.sin(z, evaluate=False)),
    "coth csch acot acsch Ei": _nonzero,
    "asin acos": lambda z: _nonnegative(1 - z, 1 + z),
    "atanh erfinv": lambda z: _positive(1 - z, 1 + z),
    "acosh": lambda z: _nonnegative(z - 1),
    "acoth": lambda z: _positive(z**2 - 1),
    "asec acsc": lambda z: _nonnegative(z**2 - 1),
    "asech": lambda z: _positive(z) + _nonnegative(1 - z),
    "atan2": lambda y, x: _positive(sp.Max(x, sp.Abs(y, evaluate=False), evaluate=False)),
    "gamma beta": _gamma_domain,
    "factorial": lambda z: _gamma_domain(z + 1),
    "binomial": lambda n, k: [] if _is_natural(k) else _gamma_domain(n + 1),
    "polygamma": lambda n, z: _gamma_domain(z) if _is_natural(n) else _positive(z),
    "uppergamma": _like_power,
    "lowergamma": lambda s, z: _gamma_domain(s) + _like_power(s, z),
    "expint": lambda n, z: _like_power(n - 1, z),
    "LambertW": _lambert_domain,
    "zeta": lambda s, *shift: _nonzero(s - 1) + _positive(*shift),
    "polylog": lambda s, z: _like_power(s - 1, 1 - z),
    "besselj besseli": lambda n, z: [] if n.is_Integer else _like_power(n, z),
    "bessely besselk": lambda n, z: _positive(z),
    "elliptic_k": lambda m: _positive(1 - m),
    "elliptic_e": lambda *z: _nonnegative(_elliptic_test(*z) if z[1:] else 1 - z[0]),
    "elliptic_f": lambda angle, m: _positive(_elliptic_test(angle, m)),
    "legendre chebyshevt chebyshevu": lambda n, z: [] if n.is_Integer else _positive(1 + z),
}
_DOMAIN_OF = {getattr(sp, name): rule for names, rule in _DOMAINS.items() for name in names.split()}


def domain_of(function: Any, *arguments: sp.Expr) -> Domain:
    """Tests on real arguments under which a call, or an `sp.Pow`, is real, finite and continuous.

    They may ask for more than is needed. The steps (sign, Heaviside, floor, ceiling, Piecewise)
    have none, since their jumps are in plain sight.
    """
    rule = _DOMAIN_OF.get(function)
    return rule(*map(sp.S, arguments)) if rule else []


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
