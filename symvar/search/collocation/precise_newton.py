"""Newton's method on the collocation equations, with the linear algebra in high precision.

It is for problems that amplify errors by more than floats can bear. Each panel is solved for the
values at its left edge, and those values are then solved for together.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat, ctx

from symvar.arithmetic.balls import BALL, to_mpf
from symvar.arithmetic.evaluate import constant
from symvar.arithmetic.splines import Panel, Spline
from symvar.arithmetic.suprema_and_integrals import gauss_rule
from symvar.search.collocation.newton import Stuck
from symvar.search.collocation.trial_spaces import Iterate
from symvar.search.equations import Equations

exactly = np.vectorize(lambda value: arb(value).mid(), otypes=[object])


@lru_cache(maxsize=4)
def _basis(degree: int, precision: int) -> tuple[np.ndarray, ...]:
    """The Gauss points, T_k and its slope there as [node, k], and T_k at the two ends."""
    nodes = exactly(np.array(gauss_rule(degree, precision)[0], dtype=object))
    values, slopes = [nodes * 0 + 1, nodes], [nodes * 0, nodes * 0 + 1]
    for _ in range(degree - 1):
        slopes.append(exactly(2 * (values[-1] + nodes * slopes[-1]) - slopes[-2]))
        values.append(exactly(2 * nodes * values[-1] - values[-2]))
    ends = exactly(np.array([(-1.0) ** np.arange(degree + 1), np.ones(degree + 1)]))
    return nodes, np.array(values).T, np.array(slopes).T, ends


def _times(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    product = arb_mat(first.tolist()) * arb_mat(second.tolist())
    return np.array(product.mid().tolist(), dtype=object)


def _solved(matrix: np.ndarray, loads: np.ndarray) -> np.ndarray:
    try:
        result = arb_mat(matrix.tolist()).solve(arb_mat(loads.tolist()), algorithm="approx")
    except ZeroDivisionError:
        raise Stuck from None
    return np.array(result.mid().tolist(), dtype=object)


def _finite(values: object) -> np.ndarray:
    table = exactly(np.array(values, dtype=object))
    if not all(value.is_finite() for value in table.flat):
        raise Stuck
    return table


class Correction(NamedTuple):
    """Each is a series, as [panel, field, k]."""

    step: np.ndarray  # Newton's, to be subtracted
    response: np.ndarray  # to a disturbance as large as the fields
    soft: np.ndarray  # to that of the conditions alone


@dataclass(frozen=True)
class Trial:
    """A trial function whose series are exact numbers of any length."""

    equations: Equations
    panels: tuple[Panel, ...]
    series: np.ndarray  # [panel, field, k]

    @property
    def rough(self) -> Iterate:
        return Iterate(self.panels, self.series.astype(float))

    def raised(self, degree: int) -> "Trial":
        more = ((0, 0), (0, 0), (0, degree + 1 - self.series.shape[2]))
        return Trial(
            self.equations, self.panels, np.pad(self.series, more, constant_values=np.array(arb(0)))
        )

    def spline(self) -> Spline:
        ends = _basis(self.series.shape[2] - 1, ctx.prec)[3]
        nodes = np.vstack([self.series @ ends[0], self.series[-1] @ ends[1]]).T
        modes = self.series[..., 2:].swapaxes(0, 1)
        return Spline(
            self.equations.breaks,
            self.panels,
            tuple(tuple(map(to_mpf, exactly(row))) for row in nodes),
            tuple(tuple(tuple(map(to_mpf, row)) for row in field) for field in modes),
            self.equations.pins,
        )

    def correction(self, sizes: np.ndarray, loaded: np.ndarray) -> Correction:
        """At the working precision. Raises `Stuck`."""
        count, fields, width = self.series.shape
        left, right = _basis(width - 1, ctx.prec)[3]
        starts, stops = self.series @ left, self.series @ right
        misses, slopes = (
            _finite(self.equations.compiled(table, BALL)[0](*exactly([*starts[0], *stops[-1]])))
            for table in ("conditions", "condition_jacobian")
        )
        local = [self._local(index, sizes) for index in range(count)]
        # The unknowns are the fields at each edge. The last rows are the conditions.
        matrix = exactly(np.eye((count + 1) * fields, k=fields))
        loads = exactly(np.zeros((count + 1, fields, 3)))
        for index, answers in enumerate(local):
            own, across = slice(index * fields, (index + 1) * fields), right @ answers
            matrix[own, own], loads[index, :, :2] = -across[:, 2:], across[:, :2]
            if index + 1 < count:
                loads[index, :, 0] += starts[index + 1] - stops[index]
        matrix[-fields:, :fields], matrix[-fields:, -fields:] = np.hsplit(
            slopes.reshape(fields, -1), 2
        )
        reach = abs(slopes).reshape(fields, -1) @ exactly(np.tile(sizes, 2))
        push = reach * exactly(loaded * np.sqrt(2 + np.arange(fields)))
        loads[-1] = np.array([misses, push, push]).T
        edges = _solved(matrix, loads.reshape(-1, 3)).reshape(loads.shape)
        series = [
            _times(answers.reshape(fields * width, -1), np.vstack([exactly(np.eye(2, 3)), edge]))
            for answers, edge in zip(local, edges, strict=False)
        ]
        return Correction(*np.moveaxis(np.reshape(series, (count, fields, width, 3)), -1, 0))

    def _local(self, index: int, sizes: np.ndarray) -> np.ndarray:
        """On one panel, the answers to the residual, to a load, and to each field's left value.

        They come as [field, k, which].
        """
        panel, series = self.panels[index], self.series[index]
        fields, width = series.shape
        nodes, values, slopes, ends = _basis(width - 1, ctx.prec)
        breaks = [constant(point, BALL) for point in self.equations.breaks]
        a, b = panel.edges(breaks)
        half, places = (b - a) / 2, exactly((nodes * (b - a) + a + b) / 2)
        states = _times(series, values.T)
        rates, jacobian = (
            _finite(list(map(self.equations.compiled(table, BALL)[panel.layer], places, *states))).T
            * half
            for table in ("rates", "jacobian")
        )
        matrix = np.full((fields, width, fields, width), arb(0), dtype=object)
        loads = np.full((fields, width, fields + 2), arb(0), dtype=object)
        loads[:, 1:, 0], length = _times(series, slopes.T) - rates, breaks[-1] - breaks[0]
        t = (places - breaks[0]) / length
        for i in range(fields):
            # It has no symmetry, and is zero at the ends, which may be singular.
            wave = np.cos(2 * t + i + 1) * (4 * t * (1 - t)) ** 4
            loads[i, 1:, 1] = wave * (half / length * float(sizes[i]))
            for j, entry in enumerate(jacobian[i * fields : (i + 1) * fields]):
                if not all(value.is_zero() for value in entry):
                    matrix[i, 1:, j] = -entry[:, None] * values
            matrix[i, 1:, i] += slopes
            matrix[i, 0, i], loads[i, 0, 2 + i] = ends[0], arb(1)
        size = fields * width
        return _solved(matrix.reshape(size, -1), loads.reshape(size, -1)).reshape(loads.shape)
