"""A bound on Green's operator of a linear system whose matrix is constant on each cell.

For e' = A_j e + h on cell j, with B (e(a), e(b)) = g, the values c_j of e at the cells' edges obey

    exp(-A_j l_j/2) c_(j+1) - exp(A_j l_j/2) c_j = integral of exp(A_j (middle - s)) h(s) ds,

where l_j is the cell's length. Write these rows and B as M c = w. Let P_j >= exp(|A_j| l_j/2) and
m_j >= the integral of |h| over the cell, entry by entry. Then

    |w_j| <= P_j m_j,        |e| <= P_j (max(|c_j|, |c_(j+1)|) + m_j) on the cell,

and for any matrix R with C = |I - R M| and norm(C) < 1 in the max norm, M is regular and

    |c| <= |R| |w| + C 1 max(|R| |w|) / (1 - norm(C)).

The exponentials are computed in balls. The rest is in floats, whose rounding is bounded in
advance: a sum of k products errs by at most k 2^-52 of the sum of their magnitudes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from flint import arb, arb_mat, ctx

from symvar.core.errors import Unproved

MOST_VALUES = 5000  # cells times states; R is dense
_UP, _TINY = 1 + 2.0**-30, 1e-280  # these cover the rounding and underflow of any sum here
_BLOCK = 256


def raised(values: np.ndarray) -> np.ndarray:
    """At least the exact value of a sum of products of non-negative floats."""
    return values * _UP + _TINY


def magnitudes(balls: Sequence[arb]) -> np.ndarray:
    return raised(np.array([float(b.abs_upper()) if b.is_finite() else np.inf for b in balls]))


class Step(NamedTuple):
    """One cell: its two blocks of M side by side, their radii, and P."""

    middle: np.ndarray
    radius: np.ndarray
    reach: np.ndarray


def step(matrix: np.ndarray, length: arb) -> Step:
    size = len(matrix)
    with ctx.workprec(80):
        half = arb_mat(matrix.tolist()) * (length / 2)
        blocks = [*(-half.exp()).entries(), *(-half).exp().entries()]
        reach = (arb_mat(abs(matrix).tolist()) * (length / 2)).exp().entries()
        middle = [float(ball) for ball in blocks]
        radius = magnitudes([ball - mid for ball, mid in zip(blocks, middle, strict=True)])
        return Step(
            np.hstack(list(np.reshape(middle, (2, size, size)))),
            np.hstack(list(radius.reshape(2, size, size))),
            magnitudes(reach).reshape(size, size),
        )


@dataclass(frozen=True)
class Green:
    reach: np.ndarray  # P, as [cell, row, column]
    inverse: np.ndarray  # |R|
    slack: np.ndarray  # C 1 / (1 - norm(C))

    def bound(self, masses: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """|e| as [cell, state], given m as [cell, state] and |g|."""
        edges = raised(self.inverse @ np.append(self.carried(masses), ends))
        edges = raised(edges + self.slack * edges.max()).reshape(-1, len(ends))
        return self.carried(np.maximum(edges[:-1], edges[1:]) + masses)

    def carried(self, values: np.ndarray) -> np.ndarray:
        return raised(np.einsum("jik,jk->ji", self.reach, values))


def green(steps: Sequence[Step], ends: np.ndarray) -> Green:
    """The bound, from the cells in order and B. Raises `Unproved` if M may be singular."""
    from scipy.sparse.linalg import splu  # slow to import, and the scalar theorems need none

    middle, radius, reach = (np.array(part) for part in zip(*steps, strict=True))
    matrix, size = _assembled(middle, ends), len(ends) * (len(steps) + 1)
    rounding = (4 * len(ends) + 2) * 2.0**-52
    doubt = _assembled(radius, np.zeros_like(ends)) + rounding * abs(matrix)
    doubt = raised(doubt @ np.ones(size))
    singular = Unproved("the linearised problem is singular, or too nearly so")
    try:
        factors = splu(matrix.T.tocsc())
    except RuntimeError:
        raise singular from None
    inverse, slack = np.empty((size, size)), np.empty(size)
    for start in range(0, size, _BLOCK):
        rows = slice(start, min(start + _BLOCK, size))
        identity = np.eye(size, rows.stop - start, -start)
        block = factors.solve(identity)
        inverse[rows] = abs(block.T)
        slack[rows] = raised(abs(identity - matrix.T @ block).sum(axis=0) + inverse[rows] @ doubt)
    if not slack.max() < 0.5:
        raise singular
    return Green(reach, inverse, 2 * slack)


def _assembled(blocks: np.ndarray, ends: np.ndarray) -> Any:
    from scipy import sparse

    count, size = len(blocks), len(ends)
    columns = size * np.arange(count)[:, None, None] + np.arange(2 * size)
    outer = np.append(np.arange(size), count * size + np.arange(size))
    indices = np.append(np.broadcast_to(columns, blocks.shape), np.tile(outer, size))
    starts = 2 * size * np.arange((count + 1) * size + 1)
    return sparse.csr_array((np.append(blocks, ends), indices, starts))
