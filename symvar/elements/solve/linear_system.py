"""The linear system that both models lead to: elements, joined by shared unknowns and by films."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import spilu, splu

from symvar.core.errors import UnsupportedError

# Keeps the pivots positive where a good conductor floats in a poor one. Conjugate gradients then
# remove the few errors that this leaves.
_SHIFT = 1e-15
_STEPS = 30
ACCURACY = 1e-19  # they stop when the energy of the error is this share of the whole
_SYMMETRIC = {
    "permc_spec": "MMD_AT_PLUS_A",
    "diag_pivot_thresh": 0,
    "panel_size": 4,
    "relax": 1,  # on a strongly graded mesh, relaxed supernodes take ten times as long or more
    "options": {"SymmetricMode": True},
}
# splu reserves 700 bytes of address space for each entry. Past this many, the same factors come
# from spilu with nothing dropped, which is slower but reserves only what it is told to.
_LARGE = 800_000
_AXES = (np.s_[:, :, None], np.s_[:, None, :])


def times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.einsum("eij,ej->ei", matrices, vectors)


def relative_temperatures(local: np.ndarray) -> np.ndarray:
    """Temperatures less the first of their element, so that a high level costs no digits."""
    result = local.copy()
    result[:, :3] -= local[:, :1]
    return result


@dataclass(frozen=True)
class Films:
    """Conductance matrices between two sets of unknowns."""

    inner: np.ndarray
    outer: np.ndarray
    matrices: np.ndarray


class LinearSystem:
    """Element matrices joined by shared unknowns and by films, factorised for its `free` unknowns.

    A uniform temperature sets the first three unknowns of each element, and drives no heat.
    """

    def __init__(
        self,
        matrices: np.ndarray,
        unknowns: np.ndarray,
        signs: np.ndarray,
        films: Films,
        free: np.ndarray,
    ) -> None:
        self.matrices, self.unknowns, self.signs = matrices, unknowns, signs
        self.films, self.free = films, free
        self.factors: Any = self._factorise() if free.any() else None

    def _factorise(self) -> Any:
        size, films = int(self.free.sum()), self.films
        number = np.where(self.free, np.cumsum(self.free) - 1, -1).astype(np.int32)
        signed = self.matrices * self.signs[:, :, None] * self.signs[:, None, :]
        coupled = np.block([[films.matrices, -films.matrices], [-films.matrices, films.matrices]])
        blocks = (signed, self.unknowns), (coupled, np.hstack([films.inner, films.outer]))
        parts = []
        for values, unknowns in blocks:
            rows, columns = np.broadcast_arrays(*(number[unknowns][i] for i in _AXES))
            kept = (rows >= 0) & (columns >= 0)
            parts.append((values[kept], rows[kept], columns[kept]))
        values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        del parts, signed, blocks
        matrix = coo_array((values, (rows, columns)), shape=(size, size)).tocsc()
        del values, rows, columns
        matrix.setdiag(matrix.diagonal() * (1 + _SHIFT))
        try:
            if matrix.nnz < _LARGE:
                return splu(matrix, **_SYMMETRIC)
            return spilu(matrix, drop_tol=0, fill_factor=5, drop_rule="basic", **_SYMMETRIC)
        except RuntimeError as error:
            if "singular" not in str(error):
                raise MemoryError from None
            raise UnsupportedError(
                "The equations are singular in double precision. Narrow the range of the "
                "conductivities, or thicken the thinnest layer."
            ) from None

    def local(self, vector: np.ndarray) -> np.ndarray:
        return vector[self.unknowns] * self.signs

    def gather(self, local: np.ndarray) -> np.ndarray:
        return np.bincount(self.unknowns.ravel(), (local * self.signs).ravel(), len(self.free))

    def drops(self, vector: np.ndarray) -> np.ndarray:
        return vector[self.films.inner] - vector[self.films.outer]

    def _apply(self, vector: np.ndarray) -> tuple[np.ndarray, float]:
        """The matrix times a vector, and the vector's energy. No element leaks by rounding."""
        local, drops = relative_temperatures(self.local(vector)), self.drops(vector)
        heat, through = times(self.matrices, local), times(self.films.matrices, drops)
        heat[:, 0] = -heat[:, 1] - heat[:, 2]
        result = self.gather(heat)
        result += np.bincount(self.films.inner.ravel(), through.ravel(), len(result))
        result -= np.bincount(self.films.outer.ravel(), through.ravel(), len(result))
        return result, float(np.vdot(local, heat) + np.vdot(drops, through))

    def solve(self, fixed: np.ndarray, load: np.ndarray) -> np.ndarray:
        """The vector that equals `fixed` where it is not free, and elsewhere balances the load."""
        solution, direction = fixed.copy(), np.zeros(len(fixed))
        previous = best = np.inf
        stalled = 0
        for _ in range(_STEPS if self.factors is not None else 0):
            heat, energy = self._apply(solution)
            residual = (load - heat)[self.free]
            step = self.factors.solve(residual)
            error = abs(float(residual @ step))
            stalled = 0 if error < best / 2 else stalled + 1
            best = min(best, error)
            if not error > ACCURACY * energy or stalled > 3:
                break
            # After a large gain the old direction holds nothing but rounding.
            carried = error / previous if error > 1e-6 * previous else 0
            direction[self.free] = step + carried * direction[self.free]
            _, curvature = self._apply(direction)
            if not curvature > 0:
                break
            solution += direction * (residual @ direction[self.free] / curvature)
            previous = error
        return solution
