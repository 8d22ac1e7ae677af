"""A bound on Green's operator of a linear system whose matrix is constant on each cell.

For e' = A_j e + h on cell j, with B (e(a), e(b)) = g, the values c_j of e at the cells' edges obey

    exp(-A_j l_j/2) c_(j+1) - exp(A_j l_j/2) c_j = integral of exp(A_j (middle - s)) h(s) ds,

where l_j is the cell's length. Write these rows and B as M c = w. Let P_j >= exp(|A_j| l_j/2) and
m_j >= the integral of |h| over the cell, entry by entry. Then

    |w_j| <= P_j m_j,        |e| <= P_j (max(|c_j|, |c_(j+1)|) + m_j) on the cell,

and for any matrix R with C = |I - R M| and norm(C) < 1 in the max norm, M is regular and

    |c| <= |R| |w| + C 1 max(|R| |w|) / (1 - norm(C)).

Where solutions grow by many powers of ten, the rows and columns of M are first scaled by powers of
two, which is exact, and the max norm is that of the scaled c.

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
_BLOCK, _SCALINGS, _LARGEST_SCALE = 256, 3, 1e100
_SINGULAR = "the linearised problem is singular, or too nearly so"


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
    scales: np.ndarray  # of the values c

    def bound(self, masses: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """|e| as [cell, state], given m as [cell, state] and |g|."""
        edges = raised(self.inverse @ np.append(self.carried(masses), ends))
        edges = raised(edges + self.scales * self.slack * (edges / self.scales).max()).reshape(
            -1, len(ends)
        )
        return self.carried(np.maximum(edges[:-1], edges[1:]) + masses)

    def carried(self, values: np.ndarray) -> np.ndarray:
        return raised(np.einsum("jik,jk->ji", self.reach, values))


def green(steps: Sequence[Step], ends: np.ndarray) -> Green:
    """The bound, from the cells in order and B. Raises `Unproved` if M may be singular."""
    from scipy.sparse import diags_array  # slow to import, and the scalar theorems need none

    middle, radius, reach = (np.array(part) for part in zip(*steps, strict=True))
    matrix, rounding = _assembled(middle, ends), (4 * len(ends) + 2) * 2.0**-52
    doubt = _assembled(radius, np.zeros_like(ends)) + rounding * abs(matrix)
    rows = columns = np.ones(matrix.shape[0])
    for _ in range(_SCALINGS):
        scaled = diags_array(rows) @ matrix @ diags_array(columns)
        inverse, slack = _inverse(scaled, raised(rows * raised(doubt @ columns)))
        if slack.max() < 0.5:
            inverse *= columns[:, None]
            inverse *= rows
            inverse += _TINY * (columns.max() > 1)  # for what has underflowed
            return Green(reach, inverse, 2 * slack, columns)
        growth = columns * inverse.sum(axis=1)
        if not growth.max() < _LARGEST_SCALE or growth.max() < 2.0**30 * growth.min():
            break
        columns = _powers_of_two(np.maximum(growth / growth.min(), 1))
        rows = np.minimum(1 / _powers_of_two(abs(matrix) @ columns), 1)
    raise Unproved(_SINGULAR)


def _powers_of_two(values: np.ndarray) -> np.ndarray:
    return np.ldexp(1.0, np.frexp(np.minimum(values, _LARGEST_SCALE))[1])


def _inverse(matrix: Any, doubt: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """|R| and C 1, given the row sums of what a sparse matrix may err by."""
    from scipy.sparse.linalg import splu

    try:
        factors, size = splu(matrix.T.tocsc()), len(doubt)
    except RuntimeError:
        raise Unproved(_SINGULAR) from None
    inverse, slack = np.empty((size, size)), np.empty(size)
    for start in range(0, size, _BLOCK):
        rows = slice(start, min(start + _BLOCK, size))
        identity = np.eye(size, rows.stop - start, -start)
        block = factors.solve(identity)
        inverse[rows] = abs(block.T)
        slack[rows] = raised(abs(identity - matrix.T @ block).sum(axis=0) + inverse[rows] @ doubt)
    return inverse, slack


def _assembled(blocks: np.ndarray, ends: np.ndarray) -> Any:
    from scipy import sparse

    count, size = len(blocks), len(ends)
    columns = size * np.arange(count)[:, None, None] + np.arange(2 * size)
    outer = np.append(np.arange(size), count * size + np.arange(size))
    indices = np.append(np.broadcast_to(columns, blocks.shape), np.tile(outer, size))
    starts = 2 * size * np.arange((count + 1) * size + 1)
    return sparse.csr_array((np.append(blocks, ends), indices, starts))
