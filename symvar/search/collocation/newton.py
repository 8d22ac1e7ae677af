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

from symvar.arithmetic.splines import Panel
from symvar.core.newton import Step, newton
from symvar.core.work import Stuck
from symvar.search.collocation.trial_spaces import Iterate, basis
from symvar.search.equations import Equations

_STEPS, _ABSURD = 100, 1e6  # empirical
_DENSE = 300  # unknowns up to which a dense factorisation is the faster; empirical
# Factors of rounding size, which keep equal rows from cancelling to an exactly zero pivot.
_JITTER = 1 + 4e-15 * np.sin(np.arange(1009.0) ** 2)
Solver = Callable[[np.ndarray], np.ndarray]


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
    """The almost block diagonal matrix: collocation rows, then continuity and conditions."""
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
    """A solver from an LU factorisation with scaled rows. Raises `Stuck` if singular."""
    dense = isinstance(matrix, np.ndarray)
    scale = abs(matrix).max(axis=1)
    scale = scale if dense else scale.toarray().ravel()
    if not (np.isfinite(scale).all() and scale.all()):
        raise Stuck
    if not dense:
        from scipy.sparse.linalg import splu  # slow to import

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
    panels: Sequence[Panel]
    x: np.ndarray  # the places of the nodes, as [panel, node]
    half: np.ndarray  # [panel, 1, 1]

    @staticmethod
    def on(equations: Equations, panels: Sequence[Panel], degree: int) -> "Collocation":
        centres, half = equations.geometry(panels)
        x = centres + half * basis(degree).nodes
        return Collocation(equations, panels, x, half[..., None])

    def tables(self, inside: str, ends: str, series: np.ndarray) -> tuple[np.ndarray, ...]:
        """Half a panel's length times one table, the values at the edges, and a table of ends."""
        polynomials = basis(self.x.shape[1])
        z, edges = series @ polynomials.values.T, series @ polynomials.ends.T
        at_ends = self.equations.compiled(ends)[0](*edges[0, :, 0], *edges[-1, :, 1])
        table = self.equations.tabulate(inside, self.panels, self.x, z)
        return self.half * table, edges, np.array(at_ends, dtype=float)

    def residual(self, series: np.ndarray) -> np.ndarray:
        rates, edges, conditions = self.tables("rates", "conditions", series)
        return stack(series @ basis(self.x.shape[1]).slopes.T - rates, edges, conditions)

    def linearise(self, series: np.ndarray) -> tuple[Solver, np.ndarray]:
        """A solver for the Jacobian, and the size of each field."""
        coupling, _, end_jacobian = self.tables("jacobian", "end_jacobian", series)
        sizes = field_sizes(series, coupling, end_jacobian)
        return factorise(coupling, end_jacobian, sizes), sizes


def field_sizes(series: np.ndarray, coupling: np.ndarray, end_jacobian: np.ndarray) -> np.ndarray:
    """The scale of each field. One that is nearly zero is measured by its effect on the others.

    On a very short interval that effect is slight, and would give an absurd scale. So a field that
    is fixed at an end is held to what its rate can add to that value.
    """
    sizes, fields = abs(series).sum(axis=2).max(axis=0), series.shape[1]
    if not sizes.max() > 1e-150:
        return np.ones(fields)
    reach = np.nan_to_num(abs(coupling), posinf=0).mean(axis=2).sum(axis=0).reshape(fields, fields)
    holds = end_jacobian.reshape(fields, 2, fields) != 0
    fixed = holds[holds.sum(axis=(1, 2)) == 1].any(axis=(0, 1))
    for _ in range(max(fields - 1, 1)):  # once for each link in a chain of derivatives
        effect = np.where(
            reach * sizes[:, None] > 0, sizes[:, None] / np.maximum(reach, 1e-300), np.inf
        )
        floors, added = 1e-3 * np.nan_to_num(effect.min(axis=0), posinf=0), reach @ sizes
        absurd = fixed & (added > 0) & (floors > _ABSURD * (sizes + added))
        sizes = np.maximum(sizes, np.where(absurd, 1e-3 * added, floors))
    return np.where(sizes > 0, sizes, sizes.max())


def norm(change: np.ndarray, sizes: np.ndarray) -> float:
    """A bound on the largest value of a series, relative to the size of its field."""
    return float((abs(change).sum(axis=2) / sizes).max())


def collocate(equations: Equations, start: Iterate) -> tuple[Iterate, np.ndarray]:
    """A solution of the collocation equations and its fields' sizes. Raises `Stuck`.

    A damped step is accepted when the next simplified step is shorter (Deuflhard's test).
    """
    collocation = Collocation.on(equations, start.panels, start.degree)
    residual, sizes = collocation.residual(start.series), np.ones(equations.size)
    lengths, finish = list[float](), list[Step]()

    def linearise(series: np.ndarray) -> Step:
        nonlocal sizes
        if finish:
            return finish[0]
        solve, sizes = collocation.linearise(series)
        if not residual.any():  # solved exactly, however singular the Jacobian
            return Step(0.0, last=True)
        if not np.isfinite(step := solve(residual)).all():
            raise Stuck
        if not series.any() and 1e-150 < norm(step, sizes) < 1:
            sizes = sizes * norm(step, sizes)  # from a start at zero, the first step sets the scale
        size, scale = norm(step, sizes), np.maximum(sizes, abs(step).sum(axis=2).max(axis=0))
        lengths.append(length := norm(step, scale))

        def accepts(trial: np.ndarray, damping: float) -> bool:
            nonlocal residual
            following = solve(residual := collocation.residual(trial))
            if damping == 1 and norm(following, sizes) < 1e-11:
                finish.append(Step(following, last=True))
            return norm(following, scale) <= (1 - damping / 8) * length

        # Rounding, or a corner in the equation, may bar the way below a length of 1e-5.
        return Step(step, size < 1e-10, length < 1e-5, accepts=accepts, least=1e-7 / max(size, 1))

    series, converged = newton(linearise, start.series, _STEPS, shrink=3, regrow=8)
    if not (converged or (len(lengths) > _STEPS and lengths[-1] < 1e-4)):
        raise Stuck
    return Iterate(start.panels, series), sizes
