"""The arithmetics that prove nothing: FLOAT (numpy, vectorised) and MPMATH."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from flint import arb, ctx
from mpmath.libmp import NoConvergence

from symvar.algebra.functions import FUNCTIONS, Function
from symvar.algebra.removable_singularities import Hole
from symvar.arithmetic.balls import to_mpf
from symvar.arithmetic.evaluate import Arithmetic, evaluator, literal_evaluator, possible


def _float_rational(numerator: int, denominator: int) -> np.float64:
    try:
        return np.float64(numerator / denominator)
    except OverflowError:
        return np.float64(math.inf if numerator > 0 else -math.inf)


def _float_function(call: sp.Expr) -> Callable[..., Any] | None:
    if (row := FUNCTIONS.get(call.func)) and row.array:
        return row.array
    slow = _mpmath_function(call)
    return slow and np.vectorize(lambda *values: float(slow(*map(float, values))), otypes=[float])


def _float_integral(integrand: sp.Expr, symbols: Sequence[sp.Symbol]) -> Callable[..., Any]:
    from scipy.integrate import quad_vec

    inner = evaluator([integrand], symbols, FLOAT)

    def integrate(a: Any, b: Any, *parameters: Any) -> Any:
        def along(t: float) -> Any:
            return (b - a) * inner(a + (b - a) * t, *parameters)[0]

        return quad_vec(along, 0, 1, epsrel=1e-13, limit=200)[0]

    return integrate


def _real(function: Callable[..., Any]) -> Callable[..., Any]:
    def guarded(*values: Any) -> Any:
        try:
            result = function(*values)
        except (ZeroDivisionError, ValueError, NoConvergence):  # how mpmath reports a pole
            return mpmath.nan
        if isinstance(result, mpmath.mpc):
            return mpmath.nan if result.imag else result.real
        return result

    return guarded


def _from_row(row: Function) -> Callable[..., Any]:
    """mpmath's form. It may fail at a zero or leave imaginary noise, and then a ball decides."""
    plain = _real(row.mpmath)

    def function(*values: Any) -> Any:
        if (result := plain(*values)) == result or any(isinstance(z, mpmath.mpc) for z in values):
            return result
        with ctx.workprec(2 * mpmath.mp.prec):
            ball = row.on_reals(*(arb(mpmath.mpf(z)) for z in values))
        return +to_mpf(ball) if ball.is_finite() else result

    return function


def _mpmath_function(call: sp.Expr) -> Callable[..., Any] | None:
    """A function from the table, or any other of sympy's that mpmath has under the same name."""
    if call.func in FUNCTIONS:
        return _from_row(FUNCTIONS[call.func])
    name = call.func.__name__
    is_shared = getattr(sp, name, None) is call.func and hasattr(mpmath, name)
    return _real(getattr(mpmath, name)) if is_shared else None


def _mpmath_integral(integrand: sp.Expr, symbols: Sequence[sp.Symbol]) -> Callable[..., Any]:
    inner = evaluator([integrand], symbols, MPMATH)
    return lambda a, b, *parameters: mpmath.quad(lambda t: inner(t, *parameters)[0], [a, b])


def _fill(hole: Hole, arithmetic: Arithmetic) -> Callable[..., Any]:
    there = literal_evaluator([hole.point, hole.limit], hole.arguments, arithmetic)

    def value(direct: Any, z: Any, *others: Any) -> Any:
        point, limit = there(z, *others)
        return arithmetic.select([z == point, True], [limit, direct])

    return value


FLOAT: Arithmetic = Arithmetic(
    name="floating-point",
    precision=lambda: 53,
    rational=_float_rational,
    from_ball=lambda ball: np.float64(float(ball)),
    power=lambda exponent: np.power,
    function=_float_function,
    integral=_float_integral,
    positive=lambda z, strict: np.greater(z, 0) if strict else np.greater_equal(z, 0),
    select=lambda conditions, values: np.select(conditions, values, np.nan),
    doubtful=lambda z: not np.isfinite(z).all(),
    filled=lambda hole: _fill(hole, FLOAT),
)

MPMATH: Arithmetic = Arithmetic(
    name="mpmath",
    precision=lambda: mpmath.mp.prec,
    rational=lambda numerator, denominator: mpmath.mpf(numerator) / denominator,
    from_ball=lambda ball: +mpmath.mpf(ball.mid()),
    power=lambda exponent: _real(mpmath.power),
    function=_mpmath_function,
    integral=_mpmath_integral,
    positive=lambda z, strict: bool(z > 0 if strict else z >= 0),
    select=lambda conditions, values: (possible(conditions, values) or [mpmath.nan])[0],
    doubtful=lambda z: z != z,
    filled=lambda hole: _fill(hole, MPMATH),
)
