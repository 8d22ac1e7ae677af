"""Trial functions whose coefficients are exact numbers of any length."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat, ctx

from symvar.arithmetic import chebyshev
from symvar.arithmetic.balls import BALL, to_mpf
from symvar.arithmetic.evaluate import constant
from symvar.arithmetic.splines import Panel, Spline
from symvar.search.collocation.trial_spaces import Iterate, basis
from symvar.search.equations import Equations

midpoints = np.vectorize(lambda value: arb(value).mid(), otypes=[object])


class PreciseBasis(NamedTuple):
    """The collocation points, and maps from a series to its values there, derivative and ends."""

    nodes: list[arb]
    values: arb_mat
    derivative: arb_mat
    ends: arb_mat


def precise_basis(degree: int) -> PreciseBasis:
    """At the working precision. The nodes are the Gauss points as floats, which are cheap."""
    return _precise_basis(degree, ctx.prec)


@lru_cache(maxsize=2)
def _precise_basis(degree: int, precision: int) -> PreciseBasis:
    nodes = list(map(arb, basis(degree).nodes.tolist()))
    whole = (chebyshev.differentiation(degree), basis(degree).ends)
    derivative, ends = (arb_mat(matrix.astype(int).tolist()) for matrix in whole)
    return PreciseBasis(nodes, chebyshev.ball_basis(nodes, degree), derivative, ends)


def panel_nodes(equations: Equations, panel: Panel, degree: int) -> tuple[arb, list[arb]]:
    """Half the length of a panel, and x at its collocation points."""
    a, b = panel.edges([constant(point, BALL) for point in equations.system.breaks])
    centre, half = (a + b) / 2, (b - a) / 2
    return half.mid(), [(centre + half * t).mid() for t in basis(degree).nodes.tolist()]


def _log10(value: arb) -> float:
    if not value.is_finite():
        return math.inf
    mantissa, exponent = value.mid().man_exp()
    return float(exponent + mantissa.bit_length()) * math.log10(2) if mantissa else -1e9


def logarithms(series: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Roughly log10 of each coefficient over its field's size, far outside the range of floats."""
    return np.vectorize(_log10, otypes=[float])(series) - np.log10(sizes)[:, None]


@dataclass(frozen=True)
class Trial:
    """The counterpart of `Iterate` in high precision."""

    equations: Equations
    panels: tuple[Panel, ...]
    series: np.ndarray  # of arb, as [panel, field, k]

    @property
    def rough(self) -> Iterate:
        return Iterate(self.panels, self.series.astype(float))

    @property
    def signs(self) -> np.ndarray:
        return np.where(self.series < 0, -1.0, 1.0)

    def padded(self, degree: int) -> "Trial":
        """The same function in a higher degree."""
        more = ((0, 0), (0, 0), (0, degree + 1 - self.series.shape[2]))
        return replace(self, series=np.pad(self.series, more, constant_values=np.array(arb(0))))

    def edges(self) -> tuple[np.ndarray, np.ndarray]:
        """The values at the left and at the right edge of each panel, as [panel, field]."""
        even, odd = self.series[..., ::2].sum(axis=2), self.series[..., 1::2].sum(axis=2)
        return even - odd, even + odd

    def spline(self) -> Spline:
        """What the proofs take. Its values at the edges are rounded to the working precision."""
        left, right = self.edges()
        nodes, modes = np.vstack([left, right[-1]]).T, self.series[..., 2:].swapaxes(0, 1)
        return Spline(
            self.equations.system.breaks,
            self.panels,
            tuple(tuple(map(to_mpf, row)) for row in nodes),
            tuple(tuple(tuple(map(to_mpf, row)) for row in field) for field in modes),
            self.equations.pins,
        )
