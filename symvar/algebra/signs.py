"""Exact signs."""

from collections.abc import Iterable

import sympy as sp

from symvar.algebra.constants import settle
from symvar.algebra.identities import is_identity
from symvar.algebra.point_values import NoBall
from symvar.algebra.polynomials import reduced
from symvar.algebra.zero_test import expand, is_finite, vanishes


def sign_of(expr: sp.Expr, positive: Iterable[sp.Expr] = ()) -> int | None:
    """The sign of `expr` given that everything in `positive` is so; None if it is not proved.

    A constant is decided in balls, up to the precision that `constants` allows. It is 0 only by
    exact algebra, and has no sign unless it is real and finite.
    """
    if expr.is_Rational:
        return (expr.p > 0) - (expr.p < 0)
    if expr.is_number:
        return _sign_of_constant(expr)
    facts = list(positive)
    named = {s: sp.Dummy(positive=True) for s in facts if s.is_Symbol}
    signed = expr.xreplace(named)
    if signed.is_positive or signed.is_negative:
        return 1 if signed.is_positive else -1
    for fact in facts:
        if fact.free_symbols and (sign := _sign_from_fact(expr, fact, named)) is not None:
            return sign
    return 0 if vanishes(expr) else None


def _sign_of_constant(constant: sp.Expr) -> int | None:
    constant = constant.xreplace({f: sp.Rational(f) for f in constant.atoms(sp.Float)})
    try:
        ball = settle(constant) if is_finite(constant) else None
    except NoBall:
        return 0 if vanishes(constant) else None
    if ball is None or not ball.is_finite():
        return None
    if not ball.contains(0):
        return (1 if ball.real > 0 else -1) if ball.imag.is_zero() else None
    if ball.is_zero() or vanishes(constant):
        return 0
    if not constant.has(sp.Function) and sp.count_ops(constant) < 20 and constant.is_zero:
        return 0  # by its minimal polynomial, which is cheap at this size
    # The exact test of identities is for real formulas, and takes each corner to be off zero.
    is_plain = ball.imag.is_zero() and not constant.has(sp.sign)
    return 0 if is_plain and is_identity(sp.expand_log(constant, factor=True)) else None


def _sign_from_fact(expr: sp.Expr, fact: sp.Expr, named: dict[sp.Expr, sp.Dummy]) -> int | None:
    """The sign of c * fact + rest, where c is a constant and the rest is zero or of its sign."""
    if (ratio := reduced(expr / fact)).is_number:
        return sign_of(ratio)
    terms = expand(expr).as_coefficients_dict()
    for term, size in expand(fact).as_coefficients_dict().items():
        if term.free_symbols and term in terms:
            ratio = terms[term] / size
            rest = expand(sp.sign(ratio) * (expr - ratio * fact))
            if rest.xreplace(named).is_nonnegative:
                return sign_of(ratio)
    return None


def is_nonzero(expr: sp.Expr) -> bool:
    """Whether one may divide by `expr`: it does not vanish, and its constant factor is not zero.

    `not vanishes(expr)` is weaker, since a constant may be zero in a way that algebra misses.
    """
    constant, rest = sp.factor_terms(expr).as_independent(*expr.free_symbols, as_Add=False)
    if expr.is_number:
        constant, rest = expr, sp.S.One
    return bool(sign_of(constant) or constant.is_zero is False) and not vanishes(rest)


def usual_sign(expr: sp.Expr) -> int:
    """The sign of `expr` when its symbols are positive, or as written. For free choices only."""
    sign = sign_of(expr, expr.free_symbols) if is_finite(expr) else None
    return sign or (-1 if expr.is_Mul and expr.could_extract_minus_sign() else 1)
