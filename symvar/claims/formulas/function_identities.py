"""Definitions and recurrences that express a function by simpler ones. Each holds on the reals."""

from collections.abc import Callable
from typing import Any

import sympy as sp

_DEFINITIONS: dict[Any, Callable[..., sp.Expr]] = {
    sp.acos: lambda z: sp.pi / 2 - sp.asin(z),
    sp.asec: lambda z: sp.acos(1 / z),
    sp.acsc: lambda z: sp.asin(1 / z),
    sp.acot: lambda z: sp.Piecewise((sp.pi / 2, sp.Eq(z, 0)), (sp.atan(1 / z), True)),
    sp.asinh: lambda z: sp.log(z + sp.sqrt(z**2 + 1)),
    sp.acosh: lambda z: sp.log(z + sp.sqrt(z - 1) * sp.sqrt(z + 1)),
    sp.atanh: lambda z: (sp.log(1 + z) - sp.log(1 - z)) / 2,
    sp.acoth: lambda z: sp.atanh(1 / z),
    sp.asech: lambda z: sp.acosh(1 / z),
    sp.acsch: lambda z: sp.asinh(1 / z),
    sp.atan2: lambda y, x: sp.Piecewise(
        (sp.atan(y / x), x > 0),
        (sp.sign(y) * sp.pi / 2, sp.Eq(x, 0)),
        (sp.atan(y / x) + sp.pi, y >= 0),
        (sp.atan(y / x) - sp.pi, True),
    ),
    sp.erfc: lambda z: 1 - sp.erf(z),
    sp.factorial: lambda z: sp.gamma(z + 1),
    sp.binomial: lambda n, k: sp.gamma(n + 1) / sp.gamma(k + 1) / sp.gamma(n - k + 1),
    sp.beta: lambda a, b: sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b),
    sp.lowergamma: lambda s, z: sp.gamma(s) - sp.uppergamma(s, z),
    sp.ceiling: lambda z: -sp.floor(-z),
}
# For C(n + 1) = a(n, z) C(n) + b(n) C(n - 1): the functions a and b.
_RECURRENCES: dict[Any, tuple[Callable[..., sp.Expr], Callable[..., Any]]] = {
    sp.besselj: (lambda n, z: 2 * n / z, lambda n: -1),
    sp.bessely: (lambda n, z: 2 * n / z, lambda n: -1),
    sp.besseli: (lambda n, z: -2 * n / z, lambda n: 1),
    sp.besselk: (lambda n, z: 2 * n / z, lambda n: 1),
    sp.chebyshevt: (lambda n, z: 2 * z, lambda n: -1),
    sp.chebyshevu: (lambda n, z: 2 * z, lambda n: -1),
    sp.hermite: (lambda n, z: 2 * z, lambda n: -2 * n),
    sp.legendre: (lambda n, z: (2 * n + 1) * z / (n + 1), lambda n: -n / (n + 1)),
    sp.laguerre: (lambda n, z: (2 * n + 1 - z) / (n + 1), lambda n: -n / (n + 1)),
}
# sqrt(pi z / 2) times the functions of order -1/2 and 1/2.
_HALVES: dict[Any, Callable[[sp.Expr], tuple[sp.Expr, sp.Expr]]] = {
    sp.besselj: lambda z: (sp.cos(z), sp.sin(z)),
    sp.bessely: lambda z: (sp.sin(z), -sp.cos(z)),
    sp.besseli: lambda z: (sp.cosh(z), sp.sinh(z)),
    sp.besselk: lambda z: (sp.pi * sp.exp(-z) / 2,) * 2,
}
BY_EXP = {
    sp.sinh: lambda z: (sp.exp(z) - sp.exp(-z)) / 2,
    sp.cosh: lambda z: (sp.exp(z) + sp.exp(-z)) / 2,
    sp.tanh: lambda z: 1 - 2 / (sp.exp(2 * z) + 1),
    sp.coth: lambda z: 1 + 2 / (sp.exp(2 * z) - 1),
    sp.sech: lambda z: 2 / (sp.exp(z) + sp.exp(-z)),
    sp.csch: lambda z: 2 / (sp.exp(z) - sp.exp(-z)),
}
_MOST_STEPS = 40


def rewrite_call(call: sp.Expr) -> sp.Expr | None:
    """An equal formula that is nearer to the basic functions, or None if the call is basic."""
    head = call.func
    if head in _DEFINITIONS:
        return _DEFINITIONS[head](*call.args)
    if head not in (*_RECURRENCES, sp.gamma, sp.polygamma, sp.uppergamma):
        return None
    moving = sp.expand(call.args[-1 if head is sp.polygamma else 0])
    offset, rest = moving.as_coeff_Add()
    if not offset.is_Rational or abs(offset) > _MOST_STEPS:
        return None
    if head in _RECURRENCES:
        return _reduce_order(head, moving, offset, call.args[-1])
    if not 0 < offset <= 1:
        return _shift_argument(call, moving, offset > 1)
    if head is not sp.gamma:
        return None
    if rest.could_extract_minus_sign() or (rest == 0 and sp.S.Half < offset < 1):
        return sp.pi / sp.sin(sp.pi * moving) / sp.gamma(1 - moving)
    if rest != 0 and all(c.is_even for c in rest.as_coefficients_dict().values()):
        halves = sp.gamma(moving / 2) * sp.gamma(moving / 2 + sp.S.Half)
        return 2 ** (moving - 1) * halves / sp.sqrt(sp.pi)
    return None


def _reduce_order(head: Any, n: sp.Expr, offset: sp.Rational, z: sp.Expr) -> sp.Expr | None:
    """head(n, z) by its three-term recurrence, so that the constant `offset` in n moves to 0."""
    a, b = _RECURRENCES[head]
    if head in _HALVES and abs(n) == sp.S.Half:
        return _HALVES[head](z)[bool(n > 0)] * sp.sqrt(2 / sp.pi) / sp.sqrt(z)
    if offset > 1:
        return a(n - 1, z) * head(n - 1, z) + b(n - 1) * head(n - 2, z)
    if offset <= -1 or (offset < 0 and n != -sp.S.Half):
        return (head(n + 2, z) - a(n + 1, z) * head(n + 1, z)) / b(n + 1)
    return None


def _shift_argument(call: sp.Expr, moving: sp.Expr, down: bool) -> sp.Expr | None:
    """A function of the gamma family, with its argument `moving` shifted down or up by one."""
    head, n, z = call.func, call.args[0], call.args[-1]
    low = moving - 1 if down else moving  # f(low + 1) = scale * f(low) + shift
    if low == 0 or (head is sp.polygamma and not (n.is_Integer and n >= 0)):
        return None
    scale, shift, at = low, sp.S.Zero, sp.gamma
    if head is sp.uppergamma:
        shift, at = z**low * sp.exp(-z), lambda s: head(s, z)
    elif head is sp.polygamma:
        scale, shift, at = 1, (-1) ** n * sp.factorial(n) / low ** (n + 1), lambda s: head(n, s)
    return scale * at(low) + shift if down else (at(low + 1) - shift) / scale


def apply_wronskians(expr: sp.Expr) -> sp.Expr:
    """An equal formula without K_1 beside I, or Y_1 beside J, away from the zeros of J_0."""
    moves = {}
    for call in expr.atoms(sp.besselk, sp.bessely):
        first = sp.besseli if isinstance(call, sp.besselk) else sp.besselj
        n, z = call.args
        if n == 1 and any(other.args[1] == z for other in expr.atoms(first)):
            cross = first(1, z) * call.func(0, z)
            above = 1 / z - cross if first is sp.besseli else cross - 2 / (sp.pi * z)
            moves[call] = above / first(0, z)
    return expr.xreplace(moves)
