"""Chebyshev series on [-1, 1], in floats, in mpmath and in balls.

A series is the list of its coefficients, from T_0 up. The nodes are the zeros of T_size, ascending.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from flint import arb, arb_mat, arb_poly, ctx, fmpq
from mpmath import mp
from numpy.polynomial import chebyshev


def nodes(size: int) -> np.ndarray:
    """The nodes as floats."""
    return chebyshev.chebpts1(size)


def mp_nodes(size: int) -> list[Any]:
    """The nodes at mpmath's precision."""
    return _cosines(size, mp.prec)[1]


def ball_nodes(size: int) -> list[arb]:
    """Enclosures of the nodes at the working precision."""
    return _ball_nodes(size, ctx.prec)


@lru_cache(maxsize=128)
def _ball_nodes(size: int, precision: int) -> list[arb]:
    return [arb.cos_pi_fmpq(fmpq(j, 2 * size)) for j in range(2 * size - 1, 0, -2)]


@lru_cache(maxsize=16)
def _cosines(size: int, precision: int) -> list[list[Any]]:
    """T_0 to T_size at the nodes, in mpmath, as [k][node]."""
    cosines = [mp.cospi(mp.mpf(i) / (2 * size)) for i in range(4 * size)]
    odd = range(2 * size - 1, 0, -2)
    return [[cosines[k * j % (4 * size)] for j in odd] for k in range(size + 1)]


def basis(points: Any, degree: int, order: int = 0, scale: float = 1.0) -> np.ndarray:
    """T_0 to T_degree at float points, as [point, k], or their derivatives of some order.

    Each differentiation multiplies by `scale`, which is 2 over the length of the interval.
    """
    table = chebyshev.chebvander(points, degree)
    return table @ differentiation(degree, order) * scale**order if order else table


def ball_basis(points: Sequence[arb], degree: int) -> arb_mat:
    """T_0 to T_degree at some points, as [point, k]. These are midpoints, and no enclosure."""
    return arb_mat(chebyshev.chebvander(np.array(points, dtype=object), degree).tolist()).mid()


def differentiation(degree: int, order: int = 1) -> np.ndarray:
    """The square matrix from a series to its derivative. Its entries are whole numbers."""
    rows = np.rint(chebyshev.chebder(np.eye(degree + 1), order))
    return np.pad(rows, ((0, degree + 1 - len(rows)), (0, 0)))


def interpolate(values: Any) -> Any:
    """The series through values at the nodes: a float array's last axis, or a list in mpmath."""
    if isinstance(values, np.ndarray):
        size = values.shape[-1]
        series = values @ basis(nodes(size), size - 1) * (2 / size)
        series[..., 0] /= 2
        return series
    size = len(values)
    rows = _cosines(size, mp.prec)[:size]
    return [mp.fdot(row, values) * (2 if k else 1) / size for k, row in enumerate(rows)]


def sample(series: Sequence[Any], size: int) -> list[Any]:
    """The values at `mp_nodes(size)` of a series of degree up to 2 size."""
    short = list(series[:size])
    for k in range(size + 1, len(series)):  # at the nodes, T_k is -T_(2 size - k)
        short[2 * size - k] -= series[k]
    return [mp.fdot(column, short) for column in zip(*_cosines(size, mp.prec), strict=True)]


def value(series: Any, t: Any) -> Any:
    """The series at t, by Clenshaw's recurrence, in any arithmetic. On balls it is an enclosure."""
    later, last, double = 0, 0, 2 * t
    for coefficient in series[:0:-1]:
        later, last = double * later - last + coefficient, later
    return t * later - last + series[0]


def to_powers(series: Sequence[arb]) -> arb_poly:
    """An enclosure of the series in powers of t. It can lose up to 1.3 bits for each degree."""
    later, last = arb_poly([]), arb_poly([])
    for coefficient in series[:0:-1]:
        later, last = later.left_shift(1) * 2 - last + coefficient, later
    return later.left_shift(1) - last + series[0]


def derivative(series: Sequence[Any], scale: Any = 1) -> list[Any]:
    """The derivative times `scale`, with as many coefficients, in any arithmetic."""
    return [*chebyshev.chebder(np.array([*series, 0 * series[0]], dtype=object), scl=scale)]


def integral(series: Sequence[Any]) -> list[Any]:
    """The antiderivative that vanishes at -1, with one more coefficient, in any arithmetic."""
    c = [2 * series[0], *series[1:], 0, 0]
    tail = [(c[k - 1] - c[k + 1]) / (2 * k) for k in range(1, len(c) - 1)]
    return [sum(tail[::2]) - sum(tail[1::2]), *tail]
