"""Floats to graded numbers: a bracket where there is a bound, else the digits believed."""

import math

import sympy as sp
from flint import arb, ctx
from mpmath import mp

from symvar.arithmetic.balls import BALL
from symvar.arithmetic.evaluate import constant
from symvar.core import number
from symvar.core.number import Number

_BITS, _MOST_DIGITS = 160, 14


def grade(value: Number) -> str:
    return "estimated" if value.lower is None else "bounded"


def digits_for(tolerance: float) -> int:
    return max(1, math.ceil(-math.log10(tolerance) - 1e-9))


def bracket(lower: float, upper: float, digits: int) -> Number:
    """A bracket, shown to the digits asked or to as many more as it has."""
    if 0 < upper - lower < abs(lower):
        digits = max(digits, min(math.floor(math.log10(abs(lower) / (upper - lower))), 12))
    with mp.workprec(53):
        return Number(mp.mpf((lower + upper) / 2), mp.mpf(lower), mp.mpf(upper), digits)


def enclose_constant(value: sp.Expr, digits: int) -> Number:
    with ctx.workprec(_BITS):
        return number.from_ball(constant(value, BALL), digits)


def to_estimate(value: float, error: float, scale: float, level: sp.Expr = sp.S.Zero) -> Number:
    """level + value, to the digits that an estimate of its error leaves.

    With none left it is 0 if the error is small beside `scale`, and otherwise unknown.
    """
    with ctx.workprec(_BITS):
        total = (constant(level, BALL) + arb(value)).mid()
        size = abs(float(total))
        if not error:
            return number.estimate(total, _MOST_DIGITS)
        if size > error:
            digits = math.floor(math.log10(size)) + 1 - math.ceil(math.log10(2 * error))
            if digits > 0:
                return number.estimate(total, min(digits, 2 * _MOST_DIGITS))
        return number.estimate(0 if size + error < scale / 100 else math.nan, 1)
