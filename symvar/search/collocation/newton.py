"""Newton's method in floating point for the collocation equations.

The fields are polynomials of degree n on each panel and the equations hold at its n Gauss points.
For canonical equations this is the Ritz method on the primal and on the dual functional at once:
summing by parts, which the n-point rule does exactly, turns them into the conditions for J to be
least and for G to be greatest, both integrated by that rule.
"""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from symvar.arithmetic.evaluate import constant
from symvar.arithmetic.floating_point import FLOAT
from symvar.arithmetic.splines import Panel
from symvar.search.collocation.trial_spaces import Iterate, basis, geometry
from symvar.search.equations import Equations

_DENSE = 300  # unknowns up to which a dense factorisation is the faster; empirical
# Factors of rounding size, which keep equal rows from cancelling to an exactly zero pivot.
_JITTER = 1 + 4e-15 * np.sin(np.arange(1009.0) ** 2)
Solver = Callable[[np.ndarray], np.ndarray]


class Stuck(Exception):
    """Newton's method cannot go on."""


def float_breaks(equations: Equations) -> list[float]:
    return [float(constant(point, FLOAT)) for point in equations.breaks]


def tabulate(
    equations: Equations, table: str, layers: Sequence[int], x: np.ndarray, z: np.ndarray
) -> np.ndarray:
    """The rates or their Jacobian as [panel, entry, node], from z[panel, field, node]."""
    evaluators, owner = equations.compiled(table, FLOAT), np.array(layers)
    fields = len(equations.fields)
    result = np.empty((len(owner), fields if table == "rates" else fields**2, x.shape[1]))
    for layer, evaluate in enumerate(evaluators):
        rows = slice(*np.searchsorted(owner, [layer, layer + 1]))
        for entry, values in enumerate(evaluate(x[rows], *z[rows].swapaxes(0, 1))):
            result[rows, entry] = values
    return result


def stack(
    inside: np.ndarray, edges: np.ndarray, conditions: Sequence[float] | np.ndarray
) -> np.ndarray:
    """The residual vector, from inside[panel, field, node] and edges[panel, field, side]."""
    return np.concatenate(
        [inside.ravel(), (edges[:-1, :, 1] - edges[1:, :, 0]).ravel(), conditions]
    )


def factorise(coupling: np.ndarray, end_jacobian: np.ndarray, sizes: np.ndarray) -> Solver:
    """A solver for the linearised equations, which returns series[panel, field, k].

    `coupling` is half a panel's length times the Jacobian of the rates, as [panel, entry, node].
    """
    count, fields, degree = len(coupling), len(sizes), coupling.shape[2]
    polynomials, width = basis(degree), degree + 1
    coupling = np.nan_to_num(coupling, nan=0, posinf=0, neginf=0)
    coupling = coupling.reshape(count, fields, fields, degree).transpose(0, 1, 3, 2)
    blocks = -coupling[..., None] * polynomials.values[:, None, :]
    for field in range(fields):
        blocks[:, field, :, field] += polynomials.slopes
    blocks = (blocks * sizes[:, None]).reshape(count, fields * degree, fields * width)
    left, right = (np.kron(np.diag(sizes), end) for end in polynomials.ends)
    # SuperLU writes to standard output if a matrix is exactly singular, so each entry of the
    # conditions gains a trace. They differ, or they would cancel.
    trace = 1e-200 * np.sqrt(2 + np.arange(2 * fields**2))
    end_jacobian = (np.nan_to_num(end_jacobian).ravel() + trace).reshape(fields, 2, fields)
    first, last = end_jacobian[:, 0] @ left, end_jacobian[:, 1] @ right
    if count == 1:
        matrix = np.vstack([blocks[0], first + last])
    else:
        matrix = _assemble(blocks, left, right, first, last)
    solve = _lu(matrix)

    def solver(residual: np.ndarray) -> np.ndarray:
        series = solve(residual)
        series[abs(series) < 1e-150 * abs(series).max()] = 0  # the traces must leave a zero exact
        return series.reshape(count, fields, width) * sizes[:, None]

    return solver


def _assemble(
    blocks: np.ndarray, left: np.ndarray, right: np.ndarray, first: np.ndarray, last: np.ndarray
) -> sparse.csr_array:
    count, height, width = blocks.shape
    columns, fields = np.arange(count * width).reshape(count, 1, width), len(left)
    pairs = np.concatenate([columns, np.roll(columns, -1, axis=0)], axis=2)
    joints = np.array([np.hstack([right, -left])] * (count - 1) + [np.hstack([last, first])])
    lengths = np.repeat([0, width, 2 * width], [1, count * height, count * fields])
    indices = [np.broadcast_to(columns, blocks.shape), np.broadcast_to(pairs, joints.shape)]
    matrix = sparse.csr_array(
        (
            np.concatenate([blocks.ravel(), joints.ravel()]),
            np.concatenate([part.ravel() for part in indices]),
            np.cumsum(lengths),
        )
    )
    matrix.eliminate_zeros()
    return matrix.toarray() if count * width <= _DENSE else matrix


def _lu(matrix: np.ndarray | sparse.csr_array) -> Solver:
    dense = isinstance(matrix, np.ndarray)
    scale = abs(matrix).max(axis=1)
    scale = scale if dense else scale.toarray().ravel()
    if not (np.isfinite(scale).all() and scale.all()):
        raise Stuck
    if not dense:
        scaled = (sparse.diags_array(1 / scale) @ matrix).tocsc()
        scaled.data *= np.resize(_JITTER, len(scaled.data))
        try:
            factors = splu(scaled, "NATURAL")
        except RuntimeError as singular:
            raise Stuck from singular
        return lambda residual: factors.solve(residual / scale)
    with warnings.catch_warnings(action="ignore", category=linalg.LinAlgWarning):
        lu = linalg.lu_factor(matrix / scale[:, None], check_finite=False)
    return lambda residual: linalg.lu_solve(lu, residual / scale, check_finite=False)


@dataclass(frozen=True)
class Collocation:
    """The discrete equations in one trial space."""

    equations: Equations
    layers: list[int]
    x: np.ndarray  # [panel, node]
    half: np.ndarray  # [panel, 1, 1]

    @staticmethod
    def on(equations: Equations, panels: Sequence[Panel], degree: int) -> "Collocation":
        centres, half = geometry(panels, float_breaks(equations))
        x = centres + half * basis(degree).nodes
        return Collocation(equations, [panel.layer for panel in panels], x, half[..., None])

    def tables(self, inside: str, ends: str, series: np.ndarray) -> tuple[np.ndarray, ...]:
        polynomials = basis(self.x.shape[1])
        z, edges = series @ polynomials.values.T, series @ polynomials.ends.T
        at_ends = self.equations.compiled(ends, FLOAT)[0](*edges[0, :, 0], *edges[-1, :, 1])
        table = tabulate(self.equations, inside, self.layers, self.x, z)
        return self.half * table, edges, np.array(at_ends, dtype=float)

    def residual(self, series: np.ndarray) -> np.ndarray:
        rates, edges, conditions = self.tables("rates", "conditions", series)
        return stack(series @ basis(self.x.shape[1]).slopes.T - rates, edges, conditions)

    def linearised(self, series: np.ndarray) -> tuple[Solver, np.ndarray]:
        """A solver for the Jacobian, and the size of each field."""
        coupling, _, end_jacobian = self.tables("jacobian", "condition_jacobian", series)
        sizes = field_sizes(series, coupling)
        return factorise(coupling, end_jacobian, sizes), sizes


def field_sizes(series: np.ndarray, coupling: np.ndarray) -> np.ndarray:
    """The scale of each field. One that is nearly zero is measured by its effect on the others."""
    sizes, fields = abs(series).sum(axis=2).max(axis=0), series.shape[1]
    if not sizes.max() > 1e-150:
        return np.ones(fields)
    reach = np.nan_to_num(abs(coupling), posinf=0).mean(axis=2).sum(axis=0).reshape(fields, fields)
    for _ in range(max(fields - 1, 1)):  # once for each link in a chain of derivatives
        effect = np.where(
            reach * sizes[:, None] > 0, sizes[:, None] / np.maximum(reach, 1e-300), np.inf
        )
        floors = effect.min(axis=0)
        sizes = np.maximum(sizes, np.where(np.isfinite(floors), 1e-3 * floors, 0))
    return np.where(sizes > 0, sizes, sizes.max())


def norm(change: np.ndarray, sizes: np.ndarray) -> float:
    return float((abs(change).sum(axis=2) / sizes).max())


def newton(equations: Equations, start: Iterate, steps: int = 100) -> tuple[Iterate, np.ndarray]:
    """A solution of the collocation equations and its fields' sizes, by damped Newton steps.

    A step is accepted when the next simplified step is shorter (Deuflhard's test).
    """
    collocation = Collocation.on(equations, start.panels, start.degree)
    series, damping = start.series, 1.0
    residual = collocation.residual(series)
    for _ in range(steps):
        solve, sizes = collocation.linearised(series)
        if not residual.any():  # solved exactly, however singular the Jacobian
            return Iterate(start.panels, series), sizes
        step = solve(residual)
        if not np.isfinite(step).all():
            raise Stuck
        if not series.any() and 1e-150 < norm(step, sizes) < 1:
            sizes = sizes * norm(step, sizes)  # zero has no size, so the first step lends it one
        if norm(step, sizes) < 1e-10:
            return Iterate(start.panels, series - step), sizes
        scale = np.maximum(sizes, abs(step).sum(axis=2).max(axis=0))
        length, damping = norm(step, scale), min(1.0, 8 * damping)
        while True:
            residual = collocation.residual(series - damping * step)
            following = solve(residual)
            if norm(following, scale) <= (1 - damping / 8) * length:
                break
            if length < 1e-5:  # as near as rounding, or a corner in the equation, lets it come
                return Iterate(start.panels, series), sizes
            damping /= 3
            if damping * max(norm(step, sizes), 1) < 1e-7:
                raise Stuck
        series = series - damping * step
        if damping == 1 and norm(following, sizes) < 1e-11:
            return Iterate(start.panels, series - following), sizes
    if length < 1e-4:
        return Iterate(start.panels, series), sizes
    raise Stuck
