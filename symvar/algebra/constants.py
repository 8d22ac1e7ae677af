"""Exact constants in balls, at a precision that rises until a question about them is settled."""

from collections.abc import Iterator
from functools import lru_cache

import sympy as sp
from flint import acb, arb, ctx

from symvar.algebra.point_values import NAN, NoBall, NoValue, PointEvaluator
from symvar.core.precision_lock import exclusive

# The precision stops at SPARE_BITS beyond what is asked for, plus four times the bits of the
# fractions in the constant, and never passes MOST_BITS beyond it.
SPARE_BITS, MOST_BITS = 4096, 2**16
_INTEGRAL_BITS = 256  # the limit for a constant that needs quadrature; empirical


def balls_of(constant: sp.Expr, bits: int = 32) -> Iterator[acb]:
    """Ever tighter balls round a constant, from a little over `bits` up to the limit.

    A ball is not finite where the constant has no value, or the precision does not tell.
    Raises NoBall if the constant holds something that balls cannot evaluate.
    """
    precision = bits + 32
    yield _ball(constant, precision)
    typed = sum(r.p.bit_length() + r.q.bit_length() for r in constant.atoms(sp.Rational))
    spare = _INTEGRAL_BITS if constant.has(sp.Integral) else min(SPARE_BITS + 4 * typed, MOST_BITS)
    while precision < bits + spare:
        precision = min(4 * precision, bits + spare)
        yield _ball(constant, precision)


@lru_cache(maxsize=4096)
@exclusive
def _ball(constant: sp.Expr, bits: int) -> acb:
    with ctx.workprec(bits):
        try:
            return acb(PointEvaluator({}).value(constant))
        except NoBall:
            raise
        except NoValue:
            return NAN


def tighten(constant: sp.Expr, bits: int) -> acb:
    """The first ball whose two parts are each zero or good to `bits`; else the last."""
    for ball in balls_of(constant, bits):
        if all(
            part.is_zero() or part.rel_accuracy_bits() > bits for part in (ball.real, ball.imag)
        ):
            break
    return ball


def real_ball(constant: sp.Expr, bits: int) -> arb | None:
    """A real constant to `bits`, however much cancels in it. None unless shown real and finite."""
    try:
        ball = tighten(constant, bits)
    except NoBall:
        return None
    return ball.real if ball.is_finite() and ball.imag.is_zero() else None


def settle(constant: sp.Expr) -> acb:
    """The first ball that is exactly zero, real and of one sign, or not real; else the last."""
    for ball in balls_of(constant):
        if ball.is_zero() or ball.imag != 0 or (ball.imag.is_zero() and ball.real != 0):
            break
    return ball
