"""A local minimum of a functional that is not convex, by Legendre's and Jacobi's argument.

Let s be the variations of the derivatives below the highest, and p those of the highest, so that
s' = S s + T p. For any continuous symmetric matrix W(x), adding (s W s)' under the integral and
taking it away again at the ends changes nothing. So if

    Hessian of L + [[W' + S'W + W S, W T], [T'W, 0]]        is positive definite on every cell, and
    Hessian of B + diag(W(a), -W(b))                        is so on the admissible end values,

in a neighbourhood of the solution, then that solution is a strict local minimum. W is piecewise
linear. It is found in floats from Riccati's equation with a margin, and is then not trusted.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp
from flint import arb, arb_mat

from symvar.algebra.jets import jet, partial
from symvar.arithmetic.balls import BALL
from symvar.arithmetic.evaluate import constant, evaluator
from symvar.arithmetic.floating_point import FLOAT
from symvar.arithmetic.intervals import Interval
from symvar.arithmetic.splines import Cell, Spline
from symvar.bounds.enclosure import covered
from symvar.bounds.system.minimum import Shape
from symvar.bounds.system.shooting_theorem import Existence

_MARGINS = (0.25, 0.04)  # empirical
_SPARE_CELLS, _MOST_CALLS = 500, 6000  # empirical


class _BlowUp(Exception):
    """Riccati's equation has no solution on the whole interval."""


def is_positive_definite(matrix: arb_mat) -> bool:
    """True only if every symmetric matrix in these balls is: no pivot can be zero or negative."""
    rows = matrix.tolist()
    while rows:
        (pivot, *first), *rest = rows
        if not pivot > 0:
            return False
        rows = [
            [b - row[0] * a / pivot for a, b in zip(first, row[1:], strict=True)] for row in rest
        ]
    return True


@dataclass(frozen=True)
class _Variation:
    shape: Shape
    spline: Spline

    @cached_property
    def low(self) -> list[sp.Symbol]:
        return self.shape.variables[: sum(self.shape.action.orders.values())]

    @cached_property
    def shift(self) -> np.ndarray:
        """[S T]"""
        return np.array(
            [[float(v == jet(s.name, 1)) for v in self.shape.variables] for s in self.low]
        )

    @cached_property
    def _hessians(self) -> list[Callable[..., list]]:
        system, variables = self.shape.action.system, self.shape.variables
        return [
            evaluator(
                [
                    system.in_states(partial(partial(f, a), b), i)
                    for a in variables
                    for b in variables
                ],
                (system.x, *system.states),
                FLOAT,
            )
            for i, f in enumerate(self.shape.action.lagrangians)
        ]

    @cached_property
    def _series(self) -> np.ndarray:
        fields, panels = range(len(self.spline.nodes)), range(len(self.spline.panels))
        return np.array(
            [[list(map(float, self.spline.chebyshev(i, j))) for i in fields] for j in panels]
        )

    def hessian(self, x: float) -> np.ndarray:
        edges, size = self.spline.float_edges, len(self.shape.variables)
        index = int(np.clip(np.searchsorted(edges, x, side="right") - 1, 0, len(edges) - 2))
        t = np.clip((2 * x - edges[index] - edges[index + 1]) / np.diff(edges)[index], -1, 1)
        states = self._series[index] @ np.cos(np.arange(self._series.shape[2]) * np.arccos(t))
        return np.reshape(self._hessians[self.spline.panels[index].layer](x, *states), (size, size))

    def riccati(
        self, ends: np.ndarray, free: np.ndarray, margin: float
    ) -> Callable[[float], np.ndarray]:
        """W, given the Hessian of B and which end values can move. Raises `_BlowUp`."""
        from scipy.integrate import solve_ivp  # slow to import

        (a, *_, b), count, calls = self.spline.float_edges, len(self.low), [0]
        middle, orders = self.hessian((a + b) / 2), self.shape.action.orders.values()
        scale = np.array([
            abs(middle[count + i, count + i]) * (b - a) ** (2 * (k - n))
            for i, n in enumerate(orders)
            for k in range(n)
        ])  # fmt: skip

        def rate(x: float, flat: np.ndarray) -> np.ndarray:
            calls[0] += 1
            w, h = flat.reshape(count, count), self.hessian(x)
            if calls[0] > _MOST_CALLS or not np.isfinite(flat).all() or not np.isfinite(h).all():
                raise _BlowUp
            h[:count] += w @ self.shift
            h[:, :count] += (w @ self.shift).T
            cross, lead = h[:count, count:], (1 - margin) * h[count:, count:]
            spare = margin * np.diag(scale + abs(np.diag(self.hessian(x))[:count]))
            return (cross @ np.linalg.solve(lead, cross.T) - h[:count, :count] + spare).ravel()

        size = scale * (b - a)
        start = np.diag(np.where(free[:count], margin * size, -4 * size / margin))
        start -= ends[:count, :count] * np.outer(free[:count], free[:count])
        floor = 1e-8 * np.sqrt(np.outer(size, size)).ravel()
        try:
            path = solve_ivp(
                rate, (a, b), start.ravel(), "Radau", None, True, rtol=1e-5, atol=floor
            )
        except (np.linalg.LinAlgError, ValueError):
            raise _BlowUp from None
        if not path.success:
            raise _BlowUp
        return lambda x: (w := path.sol(x).reshape(count, count)) / 2 + w.T / 2


def is_local_minimum(shape: Shape, spline: Spline, proof: Existence) -> bool:
    """True only if the solution beside the spline is a strict local minimum."""
    action = shape.action
    if action.system.singular or action.system.stretches:
        return False
    if not action.affine or min(action.orders.values()) < 1:
        return False
    variation = _Variation(shape, spline)
    slots = [jet(f"{s.name}@{side}") for side in (0, 1) for s in variation.low]
    ties = sp.Matrix([[partial(tie, s) for s in slots] for tie in (*action.ties, sp.S.Zero)])
    moves = [[constant(entry, BALL) for entry in column] for column in ties.nullspace()]
    free = np.array([any(not move[k].is_zero() for move in moves) for k in range(len(slots))])
    ends = shape.end_hessian(spline, proof, slots)
    if ends is None:
        return False
    for margin in _MARGINS:
        try:
            with np.errstate(all="ignore"):
                w = variation.riccati(np.array(ends.mid().tolist(), dtype=float), free, margin)
        except _BlowUp:
            continue
        if _holds(variation, proof, w, ends, moves):
            return True
    return False


def _holds(
    variation: _Variation,
    proof: Existence,
    w: Callable[[float], np.ndarray],
    ends: arb_mat,
    moves: Sequence[Sequence[arb]],
) -> bool:
    shape, count = variation.shape, len(variation.low)
    breaks = [float(constant(point, BALL)) for point in shape.action.system.breaks]

    def at(layer: int, share: float) -> np.ndarray:
        """One value for each edge, whichever cell asks, so that W is continuous."""
        return w(breaks[layer] * (1 - share) + breaks[layer + 1] * share)

    def test(cell: Cell) -> bool:
        layer, start, stop = cell.panel
        hessian = shape.hessian(cell, proof)
        if hessian is None:
            return False
        first, last = (at(layer, float(share)).tolist() for share in (start, stop))
        hull = [
            [Interval.of(arb(a), arb(b)).ball for a, b in zip(*rows, strict=True)]
            for rows in zip(first, last, strict=True)
        ]
        embed = arb_mat(np.eye(len(shape.variables), count).tolist())
        cross = embed * arb_mat(hull) * arb_mat(variation.shift.tolist())
        slope = embed * (arb_mat(last) - arb_mat(first)) * embed.transpose() * (1 / cell.length)
        return is_positive_definite(hessian + cross + cross.transpose() + slope)

    if moves:
        zero = np.zeros((count, count))
        outer = np.block([[at(0, 0.0), zero], [zero, -at(len(breaks) - 2, 1.0)]])
        basis = arb_mat(moves)
        if not is_positive_definite(basis * (ends + arb_mat(outer.tolist())) * basis.transpose()):
            return False
    return covered(proof.cells, test, _SPARE_CELLS)
