"""Which unperturbed eigenvalue a mode number means: Chebyshev collocation in floating point."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg
import sympy as sp

from symvar.arithmetic import chebyshev
from symvar.arithmetic.evaluate import evaluator
from symvar.arithmetic.floating_point import FLOAT
from symvar.asymptotics.strained.eigenvalues.linear_problem import Linear, Part
from symvar.core.errors import InputError, UnsupportedError
from symvar.notation.printing import plain

_MAX_DEGREE = 4  # in the eigenvalue
_SAME = 1e-6  # empirical: eigenvalues this close are one, between resolutions or as a pair
_INFINITE = 1e13  # empirical: larger eigenvalues, in units of the operator, come from rounding


@dataclass(frozen=True)
class Mode:
    """An eigenvalue, with Chebyshev coefficients of its one or two eigenfunctions as rows.

    `place` says which of a pair was asked for. `direction` is 1 if the modes are counted up from
    the lowest eigenvalue, -1 if down from the highest, and 0 if up from zero.
    """

    value: float
    shapes: np.ndarray
    place: int
    direction: int


def locate_mode(problem: Linear, mode: int) -> Mode:
    """Eigenvalue number `mode` of a problem in which every constant has a value."""
    base, name = problem.parts[0], problem.eigenvalue
    entries = [*base.coefficients, *(c for row in base.rows for c in row.values())]
    entries = [c for c in entries if c.has(name)]
    if not entries:
        raise UnsupportedError(f"{plain(name)} drops out of the unperturbed problem.")
    polynomials = [c.as_poly(name) if c.is_polynomial(name) else None for c in entries]
    if any(p is None or p.degree() > _MAX_DEGREE for p in polynomials):
        raise UnsupportedError(
            f"the problem must be a polynomial in {plain(name)}, of degree {_MAX_DEGREE} at most. "
            "Take another quantity as the eigenvalue."
        )
    _count_conditions(problem)
    powers = sorted({0} | {power for p in polynomials if p for (power,) in p.monoms()})
    stride = int(np.gcd.reduce(powers))  # beta^2 is solved for as one unknown
    pencil = [problem.part(0, q).put({name: sp.S.Zero}) for q in range(0, powers[-1] + 1, stride)]
    direction = _direction(problem, pencil)
    if stride % 2 == 0:  # only a positive square has a real root
        direction = 0
    size, before = 2 * mode + 28, np.zeros(0)
    for _ in range(5):
        matrices = [_matrix(problem, part, size) for part in pencil]
        values, unit = _spectrum(matrices)
        ordered = _sort_modes(values, before, unit, mode + 2, direction, problem.order)
        if ordered is not None:
            break
        size, before = size * 3 // 2, values
    else:
        raise UnsupportedError(
            f"the unperturbed problem does not settle on {mode + 2} real eigenvalues as the "
            "resolution grows. Its coefficients and eigenfunctions must be smooth up to the ends."
        )
    value = ordered[mode - 1]
    group = np.flatnonzero(abs(ordered - value) <= _SAME * (abs(value) + unit))
    if len(group) > 2:
        raise UnsupportedError("the unperturbed eigenvalue is more than double.")
    value = 0.0 if abs(value) < 1e-9 * unit else float(ordered[group].mean())
    matrix = np.sum([m * value**q for q, m in enumerate(matrices)], axis=0)
    _, _, rows = np.linalg.svd(matrix / np.maximum(abs(matrix).max(axis=1, keepdims=True), 1e-300))
    root = float(np.sign(value) * abs(value) ** (1 / stride))
    return Mode(root, rows[-len(group) :], mode - 1 - int(group[0]), direction)


def _count_conditions(problem: Linear) -> None:
    base = problem.parts[0]
    singular = [base.coefficients[-1].subs(problem.x, end) == 0 for end in problem.ends]
    least = problem.order - sum(singular) * (problem.order // 2)
    if not least <= len(base.rows) <= problem.order:
        raise InputError(
            f"an equation of order {problem.order} needs {problem.order} conditions, "
            f"not {len(base.rows)}. Only an end where it is singular may go without."
        )


def _matrix(problem: Linear, part: Part, size: int) -> np.ndarray:
    left, right = map(float, problem.ends)
    t = chebyshev.nodes(size - len(part.rows))
    with np.errstate(all="ignore"):
        values = evaluator(part.coefficients, [problem.x], FLOAT)(
            left + (t + 1) / 2 * (right - left)
        )

    def derivatives(points: Any, j: int) -> np.ndarray:
        return chebyshev.basis(points, size - 1, j, 2 / (right - left))

    inside = sum(np.reshape(v, (-1, 1)) * derivatives(t, j) for j, v in enumerate(values))
    rows = [
        sum(
            (float(c) * derivatives(2 * end - 1.0, j)[0] for (end, j), c in row.items()),
            np.zeros(size),
        )
        for row in part.rows
    ]
    matrix = np.vstack([inside, *rows])
    if not np.isfinite(matrix).all():
        raise InputError("a coefficient is not real and finite throughout the interval.")
    return matrix


def _spectrum(matrices: list[np.ndarray]) -> tuple[np.ndarray, float]:
    """The finite eigenvalues of a matrix polynomial by rising size, and their natural unit."""
    size, degree = len(matrices[0]), len(matrices) - 1
    columns = 1 / np.maximum(abs(matrices[0]).max(axis=0), abs(matrices[0][:, :6]).max())
    unit = (abs(matrices[0][:, :6]).max() / abs(matrices[-1][:, :6]).max()) ** (1 / degree)
    scaled = [m * columns * unit**q for q, m in enumerate(matrices)]
    rows = 1 / np.maximum(np.max([abs(m).max(axis=1) for m in scaled], axis=0), 1e-300)
    scaled = [m * rows[:, None] for m in scaled]
    a, b = np.eye(size * degree, k=size), np.eye(size * degree)
    a[-size:], b[-size:, -size:] = -np.hstack(scaled[:-1]), scaled[-1]
    with np.errstate(all="ignore"):
        values = scipy.linalg.eigvals(a, b)
    values = values[abs(values) < _INFINITE ** (1 / degree)] * unit
    values = values[np.argsort(abs(values))]
    return values, min(unit, abs(values[min(3, len(values) - 1)])) if len(values) else unit


def _direction(problem: Linear, pencil: list[Part]) -> int:
    """1 if the eigenvalues rise without end, -1 if they fall, and 0 if they may do both.

    For a short wave, the top derivative balances the highest that the eigenvalue multiplies.
    """
    j = max((j for j, c in enumerate(pencil[-1].coefficients) if c != 0), default=problem.order)
    half, odd = divmod(problem.order - j, 2)
    if len(pencil) > 2 or odd or not half:
        return 0
    ratio = -((-1) ** half) * pencil[0].coefficients[-1] * pencil[1].coefficients[j]
    x = np.linspace(float(problem.ends[0]), float(problem.ends[1]), 1001)[1:-1]
    with np.errstate(all="ignore"):
        signs = np.sign(evaluator([ratio], [problem.x], FLOAT)(x)[0])
    return int(np.any(signs > 0)) - int(np.any(signs < 0))


def _sort_modes(
    values: np.ndarray, before: np.ndarray, unit: float, count: int, direction: int, order: int
) -> np.ndarray | None:
    """The first `count` eigenvalues in the order of the modes, or None if any has not settled."""
    if not len(values) or not len(before):
        return None
    tolerance = _SAME * (abs(values) + unit)
    change = abs(values[:, None] - before).min(axis=1) / tolerance
    real = abs(values.imag) <= tolerance
    # Collocation invents a few eigenvalues, which move far with the resolution. At second order
    # a real one may instead be a mode that clings to an end, and it must be waited for.
    kept = (change < 0.3 / _SAME) | (real & (order == 2))
    if not direction:
        kept &= real & (values.real > -tolerance)
    chosen = np.flatnonzero(kept)[np.argsort((direction or 1) * values.real[kept])][:count]
    if len(chosen) < count or (change[chosen] > 1).any():
        return None
    if not real[chosen].all():
        raise UnsupportedError("the unperturbed problem has eigenvalues that are not real.")
    return np.asarray(values.real[chosen])
