"""The classical expansions of special functions, where Taylor's formula does not serve."""

from collections.abc import Callable
from typing import NamedTuple

import sympy as sp

from symvar.claims.formulas.function_identities import BY_EXP, rewrite_call


class Part(NamedTuple):
    """factor * (the sum of coefficient(k) * variable^k), for a variable that falls to zero."""

    factor: sp.Expr
    coefficient: Callable[[int], sp.Expr] = lambda k: sp.S.One
    variable: sp.Expr = sp.S.Zero


def at_zero(call: sp.Expr) -> list[Part] | None:
    """The expansion of a call as its last argument goes to 0; None if none is known."""
    *orders, z = call.args
    if isinstance(call, sp.coth | sp.csch):
        return [Part(BY_EXP[call.func](z))]
    if isinstance(call, sp.LambertW) and not orders:
        return [Part(z, lambda k: sp.S(-k - 1) ** k / sp.factorial(k + 1), z)]
    if isinstance(call, sp.elliptic_k | sp.elliptic_e) and not orders:
        step = 2 * isinstance(call, sp.elliptic_e)
        return [Part(sp.pi / 2, lambda k: sp.binomial(2 * k, k) ** 2 / (1 - step * k), z / 16)]
    if isinstance(call, sp.besselk | sp.bessely) and orders[0] in (0, 1):
        return _second_kind(isinstance(call, sp.besselk), orders[0], z)
    return None


def _second_kind(is_modified: bool, n: sp.Integer, z: sp.Expr) -> list[Part]:
    first = (sp.besseli if is_modified else sp.besselj)(n, z)
    way = -((-1) ** n) if is_modified else 2 / sp.pi

    def coefficient(k: int) -> sp.Expr:
        digammas = sp.harmonic(k) + sp.harmonic(n + k) - 2 * sp.EulerGamma
        return -digammas / (2 * sp.factorial(k) * sp.factorial(n + k))

    return [
        Part(n / z * (1 if is_modified else -way) + way * sp.log(z / 2) * first),
        Part(way * (z / 2) ** n, coefficient, z**2 / (4 if is_modified else -4)),
    ]


def _stirling(k: int, n: int) -> sp.Expr:
    """The coefficient of z^(-2k - 2 - n) in derivative n + 1 of log(Gamma(z))."""
    return sp.bernoulli(2 * k + 2) / ((2 * k + 2) * (2 * k + 1)) * sp.ff(-2 * k - 1, n + 1)


def at_infinity(call: sp.Expr, way: int) -> list[Part] | None:
    """The expansion of a call as its last argument goes to infinity with the sign `way`."""
    *orders, z = call.args
    if isinstance(call, sp.atan):
        return [Part(way * sp.pi / 2 - sp.atan(1 / z))]
    if isinstance(call, sp.erf | sp.erfc):
        limit, sign = (way, -1) if isinstance(call, sp.erf) else (1 - way, 1)
        tail = sign * sp.exp(-(z**2)) / z / sp.sqrt(sp.pi)
        return [Part(sp.S(limit)), Part(tail, lambda k: sp.factorial2(2 * k - 1), -1 / (2 * z**2))]
    if way < 0:
        return None
    if isinstance(call, sp.asinh | sp.acosh):
        return [Part(rewrite_call(call))]
    if isinstance(call, sp.loggamma):
        head = (z - sp.S.Half) * sp.log(z) - z + sp.log(2 * sp.pi) / 2
        return [Part(head), Part(1 / z, lambda k: _stirling(k, -1), z**-2)]
    if isinstance(call, sp.polygamma) and orders[0].is_Integer and (n := orders[0]) >= 0:
        s = sp.Dummy()
        head = ((s - sp.S.Half) * sp.log(s) - s).diff(s, n + 1).xreplace({s: z})
        return [Part(head), Part(z ** (-n - 2), lambda k: _stirling(k, n), z**-2)]
    if isinstance(call, sp.besseli | sp.besselk):
        sign = 1 if isinstance(call, sp.besselk) else -1

        def coefficient(k: int) -> sp.Expr:
            terms = (4 * orders[0] ** 2 - (2 * j + 1) ** 2 for j in range(k))
            return sp.Mul(*terms) / sp.factorial(k)

        size = sp.exp(-sign * z) * sp.sqrt(sp.pi**sign / 2) / sp.sqrt(z)
        return [Part(size, coefficient, sign / (8 * z))]
    return None
