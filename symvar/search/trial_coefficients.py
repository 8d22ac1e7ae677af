"""The best coefficients in a user's own trial function."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import mpmath
import numpy as np
import sympy as sp

from symvar.arithmetic.evaluate import evaluator
from symvar.arithmetic.floating_point import FLOAT
from symvar.calculus.functionals.numerical.objective import Objective
from symvar.core.errors import AccuracyError, InputError
from symvar.core.newton import Step, newton

_STARTS, _STEPS, _LEAST_DAMPING = 8, 60, 5e-8  # empirical
_UNDEFINED = (InputError, AccuracyError)  # how an objective says that it has no value


class Optimum(NamedTuple):
    path: list[list[mpmath.mpf]]  # the coefficients at each step
    stationary: bool


def fits(
    trial: sp.Expr, x: sp.Symbol, coefficients: Sequence[sp.Symbol], at: np.ndarray, to: np.ndarray
) -> Iterator[np.ndarray]:
    """Coefficients that bring the trial near some values, best first, then some rough ones."""
    from scipy.optimize import least_squares  # slow to import

    function, size = evaluator([trial], [x, *coefficients], FLOAT), max(abs(to).max(), 1e-300)
    count, random = len(coefficients), np.random.default_rng(0)

    def misses(c: np.ndarray) -> np.ndarray:
        found = (function(at, *c)[0] - to) / size
        return np.clip(np.nan_to_num(found, nan=1e6), -1e12, 1e12)

    starts = [np.linspace(1, 2, count) * scale for scale in (1, -1, 0.01, size)]
    starts += [random.normal(size=count) * 10 ** random.uniform(-1, 2) for _ in range(_STARTS - 4)]
    with np.errstate(all="ignore"):
        found = [least_squares(misses, c, x_scale="jac", max_nfev=100) for c in starts]
    best = min(fit.cost for fit in found)
    yield from (fit.x for fit in sorted(found, key=lambda fit: max(fit.cost, 1.001 * best)))
    yield from starts


def optimise(
    objective: Objective, starts: Iterator[np.ndarray], sense: int, digits: int
) -> Optimum | None:
    """Newton's method from the first start at which the objective has a value.

    It minimises for `sense` 1, maximises for -1, and seeks any stationary point for 0.
    """
    with mpmath.workdps(2 * digits + 10):
        for start in starts:
            c = mpmath.matrix(start.tolist())
            if _merit(objective, c, sense) is not None:
                return _descend(objective, c, sense, digits)
    return None


def _merit(objective: Objective, c: Any, sense: int) -> Any:
    """What a step must lower, or None where the objective has no value."""
    try:
        objective.hessian(list(c))
    except _UNDEFINED:
        return None
    return sense * objective.value(list(c)) if sense else mpmath.norm(objective.gradient(list(c)))


def _descend(objective: Objective, c: Any, sense: int, digits: int) -> Optimum:
    path, lengths, merit = [], [], _merit(objective, c, sense)

    def accepts(trial: Any, _: float) -> bool:
        nonlocal merit
        if (after := _merit(objective, trial, sense)) is None or not after <= merit:
            return False
        merit = after
        return True

    def linearise(c: Any) -> Step:
        path.append(list(c))
        step = _step(objective.gradient(path[-1]), objective.hessian(path[-1]), sense, digits)
        lengths.append(mpmath.norm(step) / max(mpmath.norm(c), mpmath.mpf(10) ** -digits))
        last = lengths[-1] < mpmath.mpf(10) ** (-digits // 2 - 3)
        return Step(step, last, accepts=accepts, least=_LEAST_DAMPING)

    c, converged = newton(linearise, c, _STEPS)
    if converged:
        return Optimum([*path, list(c)], True)
    return Optimum(path, len(path) <= _STEPS and lengths[-1] < 1e-8)  # rounding barred the way


def _step(gradient: Any, hessian: Any, sense: int, digits: int) -> Any:
    """Newton's step, turned downhill, and with none along directions that change nothing."""
    count = len(gradient)
    scale = mpmath.diag([1 / mpmath.sqrt(abs(hessian[i, i]) or 1) for i in range(count)])
    curvatures, axes = mpmath.eigsy(scale * hessian * scale)
    along = axes.T * (scale * gradient)
    for i, curvature in enumerate(curvatures):
        flat = abs(curvature) < mpmath.mpf(10) ** (-digits - 4)
        along[i] = 0 if flat else along[i] / (sense * abs(curvature) if sense else curvature)
    return scale * (axes * along)
