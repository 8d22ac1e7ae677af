"""An exact test for zero that always ends, and the expansion that it rests on."""

from collections.abc import Iterator
from itertools import product
from math import comb, prod

import sympy as sp

from symvar.algebra.rational_functions import cancels

# Empirical: sympy multiplies out this many terms in well under a second.
MOST_TERMS = 600
_NOT_POINTWISE = (sp.Derivative, sp.Integral, sp.Sum, sp.Product, sp.Subs, sp.Limit)


def is_finite(expr: sp.Expr) -> bool:
    return not expr.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.AccumBounds)


def expanded_size(expr: sp.Expr) -> int:
    """A bound on the number of terms met in multiplying `expr` out, capped above MOST_TERMS."""
    sizes = [expanded_size(arg) for arg in expr.args]
    if expr.is_Add:
        size = sum(sizes)
    elif expr.is_Mul:
        size = prod(sizes)
    elif expr.is_Pow and sizes[0] > 1:
        whole = expr.exp.as_coeff_Add()[0]
        power = min(int(abs(whole)), MOST_TERMS) if whole.is_Rational else 1
        size = max(comb(power + sizes[0] - 1, power), *sizes)
    else:
        size = 1 if max(sizes, default=1) <= MOST_TERMS else max(sizes)
    return min(size, MOST_TERMS + 1)


def expand(expr: sp.Expr) -> sp.Expr:
    """`expr` multiplied out, or left alone if that would be large."""
    return sp.expand(expr, log=False) if expanded_size(expr) <= MOST_TERMS else expr


def vanishes(expr: sp.Expr) -> bool:
    """True only if `expr` is shown to be zero wherever it is defined, for real symbols."""
    if expr.is_Atom:
        return bool(expr.is_zero)
    if expr.is_Mul:
        return is_finite(expr) and any(vanishes(factor) for factor in expr.args)
    if is_plainly_zero(expr):
        return True
    corners = set(_corners(expr))
    # Where a sign is taken, the two sides of its zero say nothing of the zero itself.
    choices = {u.args[0]: (1, -1) for u in corners}
    choices |= {u.args[0]: (1, -1, 0) for u in corners if isinstance(u, sp.sign)}
    return 0 < len(choices) <= 3 and all(
        _cancels_with_signs(expr, dict(zip(choices, signs, strict=True)))
        for signs in product(*choices.values())
    )


def _corners(expr: sp.Basic) -> Iterator[sp.Expr]:
    """Each abs or sign of a real argument, but for those whose argument ranges over values."""
    if isinstance(expr, _NOT_POINTWISE):
        return
    if isinstance(expr, sp.Abs | sp.sign):
        roots = (p.base for p in expr.atoms(sp.Pow) if not p.exp.is_integer)
        if not expr.has(sp.I) and not any(base.is_negative for base in roots):
            yield expr
    for argument in expr.args:
        yield from _corners(argument)


def _cancels_with_signs(expr: sp.Expr, signs: dict[sp.Expr, int]) -> bool:
    if any(u.is_zero is False for u, sign in signs.items() if sign == 0):
        return True
    try:
        there = _with_signs(expr, signs)
        for u in (u for u, sign in signs.items() if sign == 0):
            there = _where_zero(there, _with_signs(u, signs))
    except (TypeError, ValueError):  # a comparison meets a pole
        return False
    return (0 in signs.values() and there in (sp.nan, sp.zoo)) or is_plainly_zero(there)


def _where_zero(expr: sp.Expr, u: sp.Expr) -> sp.Expr:
    """`expr` where u = 0, with u solved for a symbol that it holds linearly."""
    for symbol in sorted(u.free_symbols, key=sp.default_sort_key):
        rest, term = u.as_independent(symbol, as_Add=True)
        if (term / symbol).is_Rational and not expr.has(*_NOT_POINTWISE):
            return expr.xreplace({symbol: -rest * symbol / term})
    return _with_zero(expr, u)


def _with_zero(expr: sp.Expr, u: sp.Expr) -> sp.Expr:
    if expr == u:
        return sp.S.Zero
    if not expr.has(u) or isinstance(expr, _NOT_POINTWISE):
        return expr
    return expr.func(*(_with_zero(argument, u) for argument in expr.args))


def _with_signs(expr: sp.Expr, signs: dict[sp.Expr, int]) -> sp.Expr:
    if not expr.has(sp.Abs, sp.sign) or isinstance(expr, _NOT_POINTWISE):
        return expr
    args = [_with_signs(arg, signs) for arg in expr.args]
    if isinstance(expr, sp.Abs | sp.sign) and expr.args[0] in signs:
        return signs[expr.args[0]] * (args[0] if isinstance(expr, sp.Abs) else sp.S.One)
    return expr.func(*args)


def is_plainly_zero(expr: sp.Expr) -> bool:
    """As `vanishes`, without splitting into cases."""
    if expr == 0 or not is_finite(expr):
        return expr == 0
    hides_terms = expr.has(sp.Float, sp.Piecewise, *_NOT_POINTWISE) or not expr.is_commutative
    return cancels(expr) or (hides_terms and expand(expr) == 0)
