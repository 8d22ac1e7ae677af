"""Exact signs."""

from collections.abc import Iterable

import sympy as sp
from sympy.core.evalf import PrecisionExhausted

from symvar.algebra.polynomials import reduced
from symvar.algebra.zero_test import (
    is_finite,
    vanishes,
)


def sign_of(expr: sp.Expr, positive: Iterable[sp.Expr] = ()) -> int | None:
    """The sign of `expr` given that everything in `positive` is so; None if it is not known."""
    if expr.is_Rational:
        return int(sp.sign(expr))
    if expr.is_number and not expr.has(sp.Integral):
        try:
            value = expr.evalf(20, strict=True)
        except PrecisionExhausted:
            return 0 if vanishes(expr) else None
        return int(sp.sign(value)) if value.is_Number and is_finite(value) else None
    facts = list(positive)
    signed = expr.xreplace({s: sp.Dummy(positive=True) for s in facts if s.is_Symbol})
    if signed.is_positive or signed.is_negative:
        return 1 if signed.is_positive else -1
    for fact in facts:
        if fact.free_symbols and (ratio := reduced(expr / fact)).is_number:
            return sign_of(ratio)
    return 0 if vanishes(expr) else None


def usual_sign(expr: sp.Expr) -> int:
    """The sign of `expr` when its symbols are positive, or as written. For free choices only."""
    sign = sign_of(expr, expr.free_symbols) if is_finite(expr) else None
    return sign or (-1 if expr.is_Mul and expr.could_extract_minus_sign() else 1)
