"""The arithmetics that prove nothing: FLOAT (numpy, vectorised) and MPMATH."""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from symvar.algebra.removable_singularities import Hole
from symvar.arithmetic.evaluate import Arithmetic, evaluator, literal_evaluator, possible

_NUMPY: dict[str, Callable[..., Any]] = {
    **{
        name: getattr(np, name)
        for name in ["exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh"]
    },
    **{
        f"a{name}": getattr(np, f"arc{name}")
        for name in ["sin", "cos", "tan", "sinh", "cosh", "tanh"]
    },
    "cot": lambda z: 1 / np.tan(z),
    "sec": lambda z: 1 / np.cos(z),
    "csc": lambda z: 1 / np.sin(z),
    "coth": lambda z: 1 / np.tanh(z),
    "sech": lambda z: 1 / np.cosh(z),
    "csch": lambda z: 1 / np.sinh(z),
    "Abs": np.abs,
    "sign": np.sign,
    "Heaviside": np.heaviside,
    "floor": np.floor,
    "ceiling": np.ceil,
    "Max": lambda *values: reduce(np.maximum, values),
    "Min": lambda *values: reduce(np.minimum, values),
}
_SCIPY = {
    **{name: name for name in ("erf", "erfc", "erfi", "gamma")},
    **{f"bessel{kind}": f"{kind}v" for kind in "jyik"},
    "Ei": "expi",
}
_MPMATH: dict[str, Callable[..., Any]] = {
    "Abs": abs,
    "Heaviside": lambda z, at_zero: at_zero if z == 0 else (1 + mpmath.sign(z)) / 2,
    "Max": lambda *values: mpmath.nan if any(map(mpmath.isnan, values)) else max(values),
    "Min": lambda *values: mpmath.nan if any(map(mpmath.isnan, values)) else min(values),
    "ceiling": mpmath.ceil,
    "uppergamma": mpmath.gammainc,
    "lowergamma": lambda order, z: mpmath.gammainc(order, 0, z),
    "airyaiprime": lambda z: mpmath.airyai(z, derivative=1),
    "airybiprime": lambda z: mpmath.airybi(z, derivative=1),
    "polygamma": lambda order, z: mpmath.psi(int(order), z),
    "LambertW": lambda z, branch=0: mpmath.lambertw(z, int(branch)),
    "elliptic_k": mpmath.ellipk,
    "elliptic_e": mpmath.ellipe,
    **{name: getattr(mpmath, name.lower()) for name in ("Ei", "Si", "Ci", "Shi", "Chi")},
}


def _float_rational(numerator: int, denominator: int) -> np.float64:
    try:
        return np.float64(numerator / denominator)
    except OverflowError:
        return np.float64(math.inf if numerator > 0 else -math.inf)


def _float_function(call: sp.Expr) -> Callable[..., Any] | None:
    name = call.func.__name__
    if isinstance(call, sp.core.function.AppliedUndef):
        return None
    if name in _NUMPY:
        return _NUMPY[name]
    if name in _SCIPY:
        from scipy import special

        return getattr(special, _SCIPY[name])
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
        except (ZeroDivisionError, ValueError):  # how mpmath reports a pole
            return mpmath.nan
        if isinstance(result, mpmath.mpc):
            return mpmath.nan if result.imag else result.real
        return result

    return guarded


def _mpmath_function(call: sp.Expr) -> Callable[..., Any] | None:
    if isinstance(call, sp.core.function.AppliedUndef):
        return None
    name = call.func.__name__
    function = _MPMATH.get(name) or getattr(mpmath, name, None)
    return function and _real(function)


def _mpmath_integral(integrand: sp.Expr, symbols: Sequence[sp.Symbol]) -> Callable[..., Any]:
    inner = evaluator([integrand], symbols, MPMATH)
    return lambda a, b, *parameters: mpmath.quad(lambda t: inner(t, *parameters)[0], [a, b])


def _filled(hole: Hole, arithmetic: Arithmetic) -> Callable[..., Any]:
    there = literal_evaluator([hole.point, hole.limit], hole.arguments, arithmetic)

    def value(direct: Any, z: Any, *others: Any) -> Any:
        point, limit = there(z, *others)
        return arithmetic.select([z == point, True], [limit, direct])

    return value


FLOAT: Arithmetic = Arithmetic(
    name="floating-point",
    precision=lambda: 53,
    rational=_float_rational,
    constants={sp.pi: lambda: np.float64(np.pi), sp.E: lambda: np.float64(np.e)},
    power=lambda exponent: np.power,
    function=_float_function,
    integral=_float_integral,
    positive=lambda z, strict: np.greater(z, 0) if strict else np.greater_equal(z, 0),
    select=lambda conditions, values: np.select(conditions, values, np.nan),
    doubtful=lambda z: not np.isfinite(z).all(),
    filled=lambda hole: _filled(hole, FLOAT),
)

MPMATH: Arithmetic = Arithmetic(
    name="mpmath",
    precision=lambda: mpmath.mp.prec,
    rational=lambda numerator, denominator: mpmath.mpf(numerator) / denominator,
    constants={sp.pi: lambda: +mpmath.pi, sp.E: lambda: +mpmath.e},
    power=lambda exponent: _real(mpmath.power),
    function=_mpmath_function,
    integral=_mpmath_integral,
    positive=lambda z, strict: bool(z > 0 if strict else z >= 0),
    select=lambda conditions, values: (possible(conditions, values) or [mpmath.nan])[0],
    doubtful=lambda z: z != z,
    filled=lambda hole: _filled(hole, MPMATH),
)
