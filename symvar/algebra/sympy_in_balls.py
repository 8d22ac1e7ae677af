"""Make sympy take its digits and its decisions about exact constants from balls.

sympy passes an argument to mpmath with five spare bits and trusts what comes back, and it decides
a sign from two such digits. So acosh(1 + 1/10^6) is zero to it, and it simplifies accordingly
whenever such a constant arises: in reading, or in any later substitution. Its caches are shared by
the whole process, so the four routines that it decides by are replaced for the whole process.

Other code in the process sees the same answers as before, unless they were wrong or unfounded.
Floats, `evalf(subs=...)`, `evalf(chop=...)` and functions outside the table are left to sympy.
"""

import sys
import traceback
from importlib import import_module
from typing import Any

import sympy as sp
from flint import acb, arb
from mpmath.libmp import fone, from_man_exp, mpf_shift
from sympy.core import relational
from sympy.core.cache import clear_cache
from sympy.core.evalf import PrecisionExhausted, check_target
from sympy.functions.elementary import integers

from symvar.algebra.constants import balls_of, settle, tighten
from symvar.algebra.point_values import NoBall

_numerics: Any = import_module("sympy.core.evalf")
_sympy_evalf = _numerics.evalf
_sympy_integer_part = _numerics.get_integer_part
_sympy_has_sign = sp.Expr._eval_is_extended_positive_negative
_sympy_difference = relational._n2

_BINDERS = (sp.Integral, sp.Sum, sp.Product)
_NO_DIGITS = -1  # sympy's accuracy for a value that has none


def install() -> None:
    """Put the routines of this module in place of sympy's, and drop what it has decided so far."""
    _numerics.evalf = _evalf
    _numerics.get_integer_part = integers.get_integer_part = _integer_part
    sp.Expr._eval_is_extended_positive_negative = _has_sign
    relational._n2 = _difference
    clear_cache()


def forget_decisions(expr: sp.Basic) -> None:
    """Drop the signs that sympy has stored on an object, which may date from before `install`."""
    for part in sp.preorder_traversal(expr):
        if isinstance(part, sp.Expr) and part.args:
            part._assumptions = part.default_assumptions


def _is_exact(expr: sp.Basic) -> bool:
    return bool(expr.args and isinstance(expr, sp.Expr) and expr.is_number and _is_plain(expr))


def _is_plain(expr: sp.Basic) -> bool:
    if expr.is_Number or expr is sp.zoo:
        return bool(expr.is_Rational)
    return not isinstance(expr, _BINDERS) and all(map(_is_plain, expr.args))


def _is_unproved(*constants: sp.Expr) -> bool:
    """Whether symvar is asking about an integral or a sum, for which sympy has only an estimate.

    Other callers keep sympy's answer, since to withhold it would break their code.
    """
    if not any(constant.has(*_BINDERS) for constant in constants):
        return False
    callers = (
        frame.f_globals.get("__name__") for frame, _ in traceback.walk_stack(sys._getframe())
    )
    return any(str(name).startswith("symvar.") and name != __name__ for name in callers)


def _evalf(expr: sp.Expr, bits: int, options: dict[str, Any]) -> Any:
    """The real and imaginary parts as raw mpmath numbers, and the accuracy of each in bits."""
    if "subs" in options or options.get("chop") or not _is_exact(expr):
        return _sympy_evalf(expr, bits, options)
    try:
        ball = tighten(expr, bits)
    except NoBall:
        return _sympy_evalf(expr, bits, options)
    if ball.is_finite():
        (real, real_bits), (imag, imag_bits) = _digits(ball.real, bits), _digits(ball.imag, bits)
        if imag_bits == _NO_DIGITS and _seems_real(expr, bits):
            imag = imag_bits = None
        result = real, imag, real_bits, imag_bits
    else:
        try:
            result = _sympy_evalf(expr, bits, options)
        except PrecisionExhausted:  # a floor that is not decided must still be printable
            result = fone, None, _NO_DIGITS, None
        if isinstance(result, tuple) and not all(part.is_Rational for part in expr.args):
            result = result[0] or fone, result[1], _NO_DIGITS, result[1] and _NO_DIGITS
    if options.get("strict"):
        check_target(expr, result, bits)
    return result


def _digits(part: arb, bits: int) -> tuple[Any, int | None]:
    if part.is_zero():
        return None, None
    if part.contains(0):
        mantissa, exponent = part.rad().man_exp()
        return mpf_shift(fone, int(exponent) + mantissa.bit_length() + 1), _NO_DIGITS
    mantissa, exponent = part.mid().man_exp()
    rounded = from_man_exp(int(mantissa), int(exponent), bits, "n")
    return rounded, min(bits, part.rel_accuracy_bits())


def _seems_real(expr: sp.Expr, bits: int) -> bool:
    """Complex balls blur a zero imaginary part, and that must not make a real value complex."""
    try:
        return not _sympy_evalf(expr, bits, {})[1]
    except (NotImplementedError, TypeError):
        return False


def _ball_of(expr: sp.Expr) -> acb | None:
    """A ball that settles the sign if any does. None where the matter is left to sympy."""
    try:
        return settle(expr) if _is_exact(expr) else None
    except NoBall:
        return None


def _has_sign(expr: sp.Expr, positive: bool) -> bool | None:
    """Whether an expression is positive, or else whether it is negative. None if not known."""
    if not expr.is_number or _is_unproved(expr):
        return None
    ball = _ball_of(expr)
    if ball is None or (ball.real.contains(0) and not expr.has(sp.Function)):
        return _sympy_has_sign(expr, positive)  # it can prove an algebraic number zero
    signed = ball.real if positive else -ball.real
    if ball.imag != 0 or signed <= 0:
        return False
    return True if signed > 0 and (ball.imag.is_zero() or _seems_real(expr, 64)) else None


def _difference(first: sp.Expr, second: sp.Expr) -> sp.Expr | None:
    """Two digits of first - second, from which sympy decides a comparison."""
    return None if _is_unproved(first, second) else _sympy_difference(first, second)


def _integer_part(
    expr: sp.Expr, direction: int, options: dict[str, Any], return_ints: bool = False
) -> Any:
    """The ceiling for direction 1, or the floor for -1. Raises PrecisionExhausted if unknown."""
    if _is_unproved(expr):
        raise PrecisionExhausted
    ball = _ball_of(expr)
    if ball is None or ball.imag != 0:
        return _sympy_integer_part(expr, direction, options, return_ints)
    whole = -direction * _floor(-direction * expr)
    return (whole, 0) if return_ints else _sympy_evalf(sp.S(whole), whole.bit_length() + 64, {})


def _floor(constant: sp.Expr) -> int:
    for ball in balls_of(constant):
        if ball.is_finite() and ball.real.rad() < 0.25:
            mantissa, exponent = map(int, ball.real.mid().man_exp())
            nearest = (
                (mantissa << exponent) if exponent >= 0 else ((mantissa >> ~exponent) + 1) >> 1
            )
            gap = settle(constant - nearest)
            if gap.real >= 0 or gap.real < 0:
                return nearest - (gap.real < 0)
            if (constant - nearest).equals(0):  # true only by exact algebra
                return nearest
            break
    raise PrecisionExhausted
