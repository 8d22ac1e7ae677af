"""Compare an expansion with the true solution over a range of the small parameter."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp
from mpmath import mp
from scipy.integrate import solve_ivp

from symvar.arithmetic.evaluate import evaluator
from symvar.arithmetic.floating_point import FLOAT
from symvar.asymptotics.single_equation import explicit_equation
from symvar.asymptotics.strained.result import Comparison, Strained
from symvar.core.errors import AccuracyError, UnsupportedError
from symvar.core.newton import Step, newton
from symvar.notation.printing import plain
from symvar.notation.problem import with_values
from symvar.spectra.api import eigen

_STEPS, _PERIODS, _DIGITS = 5, 3, 25


def verify_strained(result: Strained) -> Strained:
    """The result with its `comparison`. If the error falls too slowly, an AccuracyError."""
    size = _first_size(result)
    measure, noise = (_motion_error, 1e-11) if result.mode is None else (_level_error, 1e-22)
    rows: list[tuple[sp.Expr, float]] = []
    for step in range(_STEPS):
        error, scale = measure(result, size / 2**step)
        if error < noise * scale:
            break
        rows.append((size / 2**step, error))
    order = math.log2(rows[-2][1] / rows[-1][1]) if len(rows) > 1 else None
    checked = replace(result, comparison=Comparison(tuple(rows), order))
    if order is not None and order < result.order + 0.5:
        raise AccuracyError(
            f"against the true solution the error is of order {order:.2f}, where "
            f"{result.order + 1} is due. Do not rely on this expansion.",
            checked,
        )
    return checked


def _first_size(result: Strained) -> sp.Rational:
    """A power of two well inside the range that the growth of the coefficients suggests."""
    sizes = [abs(float(result._numerical(c, 0))) for c in result.coefficients]
    scale = sizes[0] or max(sizes) or 1
    growth = max([1, *((size / scale) ** (1 / n) for n, size in enumerate(sizes) if n)])
    return sp.Rational(1, 2 ** math.ceil(math.log2(growth * (4 if result.order > 4 else 16))))


def _level_error(result: Strained, size: sp.Expr) -> tuple[float, float]:
    problem = with_values(result.problem, {result.small: size}, check=False)
    try:
        spectrum = eigen(problem, result.parameter, count=(result.mode or 0) + 1, digits=_DIGITS)
    except UnsupportedError as refusal:
        raise AccuracyError(
            f"the expansion was not compared with the true eigenvalue: {refusal}", result
        ) from None
    with mp.workdps(_DIGITS + 10):
        value = result.value(size).value
        return float(min(abs(true.value - value) for true in spectrum)), float(1 + abs(value))


def _motion_error(result: Strained, size: sp.Expr) -> tuple[float, float]:
    times = np.linspace(0, _PERIODS * 2 * np.pi / abs(float(result.value(size))), 31)
    times += float(result._numerical(result._start, size))
    truth = true_motion(result, size, times)
    return float(abs(result(times, size) - truth).max()), float(abs(truth).max())


def true_motion(result: Strained, size: Any, times: np.ndarray) -> np.ndarray:
    """The oscillator integrated in floating point, at rising times from its start."""
    statement = explicit_equation(result.problem, result.small)
    u, v, w = statement.jets
    equation = statement.equation.xreplace({result.small: size})
    parts = evaluator([equation, equation.diff(w)], [u, v, w], FLOAT)
    start = result._numerical(result._start, size)
    known = {result.small: size}
    if len(statement.conditions) == 2:
        names = sorted(statement.values, key=lambda name: statement.values[name][0])
        conditions = [condition.xreplace(known) for condition in statement.conditions]
        matrix, right = sp.linear_eq_to_matrix(conditions, names)
        state = [float(value) for value in matrix.inv() * right]
    else:  # a limit cycle, entered where the expansion puts it
        state = [float(result(start, size)), 0.0]

    is_linear = not equation.diff(w).has(w)

    def slope(t: float, z: Any) -> tuple[float, float]:
        def linearise(acceleration: float) -> Step:
            residual, rate = parts(z[0], z[1], acceleration)
            return Step(residual / rate, last=is_linear)

        return z[1], newton(linearise, 0.0, 8)[0]

    with np.errstate(all="ignore"):
        tolerance = 1e-15 * (max(map(abs, state)) or 1)
        found = solve_ivp(
            slope, (float(start), times[-1]), state, "DOP853", times, rtol=3e-14, atol=tolerance
        )
    if not found.success:
        raise AccuracyError(
            f"the motion could not be integrated at {plain(result.small)} = {plain(size)}.", result
        )
    return np.asarray(found.y[0])
