"""Newton's method on the collocation equations, with the linear algebra in high precision.

It is for problems that amplify errors by more than floats can bear. Each panel is solved for the
values at its left edge, and those values are then solved for together.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat, ctx

from symvar.arithmetic.balls import BALL
from symvar.arithmetic.evaluate import constant
from symvar.core.work import Stuck
from symvar.search.collocation.precise_series import Trial, midpoints, panel_nodes, precise_basis
from symvar.search.collocation.trial_spaces import basis


@lru_cache(maxsize=4)
def _tables(degree: int, precision: int) -> list[np.ndarray]:
    """T_k and its slope at the collocation points, as [node, k]."""
    _, values, derivative, _ = precise_basis(degree)
    return [np.array(table.mid().tolist()) for table in (values, values * derivative)]


def _times(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    product = arb_mat(first.tolist()) * arb_mat(second.tolist())
    return np.array(product.mid().tolist(), dtype=object)


def _solve(matrix: np.ndarray, loads: np.ndarray) -> np.ndarray:
    try:
        result = arb_mat(matrix.tolist()).solve(arb_mat(loads.tolist()), algorithm="approx")
    except ZeroDivisionError:
        raise Stuck from None
    return np.array(result.mid().tolist(), dtype=object)


def _finite(values: object) -> np.ndarray:
    table = midpoints(np.array(values, dtype=object))
    if not all(value.is_finite() for value in table.flat):
        raise Stuck
    return table


class Correction(NamedTuple):
    """Each is a series, as [panel, field, k]."""

    step: np.ndarray  # Newton's, to be subtracted
    response: np.ndarray  # to a disturbance as large as the fields
    soft: np.ndarray  # to that of the conditions alone


def correction(trial: Trial, sizes: np.ndarray, loaded: np.ndarray) -> Correction:
    """At the working precision. `loaded` marks the conditions to disturb. Raises `Stuck`."""
    count, fields, width = trial.series.shape
    starts, stops = trial.edges()
    misses, slopes = (
        _finite(
            trial.equations.compiled(table, balls=True)[0](*midpoints([*starts[0], *stops[-1]]))
        )
        for table in ("conditions", "end_jacobian")
    )
    local = [_local(trial, index, sizes) for index in range(count)]
    # The unknowns are the fields at each edge. The last rows are the conditions.
    matrix = midpoints(np.eye((count + 1) * fields, k=fields))
    loads = midpoints(np.zeros((count + 1, fields, 3)))
    for index, answers in enumerate(local):
        own, across = slice(index * fields, (index + 1) * fields), answers.sum(axis=1)
        matrix[own, own], loads[index, :, :2] = -across[:, 2:], across[:, :2]
        if index + 1 < count:
            loads[index, :, 0] += starts[index + 1] - stops[index]
    matrix[-fields:, :fields], matrix[-fields:, -fields:] = np.hsplit(slopes.reshape(fields, -1), 2)
    reach = abs(slopes).reshape(fields, -1) @ midpoints(np.tile(sizes, 2))
    push = reach * midpoints(loaded * np.sqrt(2 + np.arange(fields)))
    loads[-1] = np.array([misses, push, push]).T
    edges = _solve(matrix, loads.reshape(-1, 3)).reshape(loads.shape)
    series = [
        _times(answers.reshape(fields * width, -1), np.vstack([midpoints(np.eye(2, 3)), edge]))
        for answers, edge in zip(local, edges, strict=False)
    ]
    return Correction(*np.moveaxis(np.reshape(series, (count, fields, width, 3)), -1, 0))


def _local(trial: Trial, index: int, sizes: np.ndarray) -> np.ndarray:
    """On one panel, the answers to the residual, to a load, and to each field's left value.

    They come as [field, k, which].
    """
    panel, series = trial.panels[index], trial.series[index]
    fields, width = series.shape
    values, slopes = _tables(width - 1, ctx.prec)
    half, places = panel_nodes(trial.equations, panel, width - 1)
    states = _times(series, values.T)
    rates, jacobian = (
        _finite(
            list(map(trial.equations.compiled(table, balls=True)[panel.layer], places, *states))
        ).T
        * half
        for table in ("rates", "jacobian")
    )
    matrix = np.full((fields, width, fields, width), arb(0), dtype=object)
    loads = np.full((fields, width, fields + 2), arb(0), dtype=object)
    loads[:, 1:, 0] = _times(series, slopes.T) - rates
    a, b = (constant(trial.equations.system.breaks[side], BALL) for side in (0, -1))
    t, length = (np.array(places) - a) / (b - a), b - a
    for i in range(fields):
        # It has no symmetry, and is zero at the ends, which may be singular.
        wave = np.cos(2 * t + i + 1) * (4 * t * (1 - t)) ** 4
        loads[i, 1:, 1] = wave * (half / length * float(sizes[i]))
        for j, entry in enumerate(jacobian[i * fields : (i + 1) * fields]):
            if not all(value.is_zero() for value in entry):
                matrix[i, 1:, j] = -entry[:, None] * values
        matrix[i, 1:, i] += slopes
        matrix[i, 0, i], loads[i, 0, 2 + i] = midpoints(basis(width - 1).ends[0]), arb(1)
    size = fields * width
    return _solve(matrix.reshape(size, -1), loads.reshape(size, -1)).reshape(loads.shape)
