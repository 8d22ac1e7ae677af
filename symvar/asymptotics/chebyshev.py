"""Chebyshev series on [-1, 1] with mpmath coefficients, sampled away from the ends."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from mpmath import mp


@lru_cache(maxsize=16)
def table(size: int, bits: int) -> list[list[Any]]:
    """T_k at the zeros of T_size, which rise along each row; row 1 holds the zeros themselves."""
    with mp.workprec(bits):
        cosines = [mp.cospi(mp.mpf(i) / (2 * size)) for i in range(4 * size)]
    odd = range(2 * size - 1, 0, -2)
    return [[cosines[k * j % (4 * size)] for j in odd] for k in range(size + 1)]


def nodes(size: int) -> list[Any]:
    return table(size, mp.prec)[1]


def fit(values: Sequence[Any]) -> list[Any]:
    """The coefficients of the polynomial through the values at the nodes."""
    size = len(values)
    rows = table(size, mp.prec)[:size]
    return [mp.fdot(row, values) * (2 if k else 1) / size for k, row in enumerate(rows)]


def sample(coefficients: Sequence[Any], size: int) -> list[Any]:
    """The values at the nodes of a series of degree `size` at most."""
    return [mp.fdot(column, coefficients) for column in zip(*table(size, mp.prec), strict=True)]


def value(coefficients: Sequence[Any], t: Any) -> Any:
    later = last = mp.zero
    twice = 2 * t
    for c in reversed(coefficients[1:]):
        later, last = last, c + twice * last - later
    return coefficients[0] + t * last - later


def integral(coefficients: Sequence[Any]) -> list[Any]:
    """The antiderivative that vanishes at -1."""
    c = [2 * coefficients[0], *coefficients[1:], 0, 0]
    tail = [(c[k - 1] - c[k + 1]) / (2 * k) for k in range(1, len(c) - 1)]
    return [mp.fsum(tail[::2]) - mp.fsum(tail[1::2]), *tail]


def derivative(coefficients: Sequence[Any], scale: Any) -> list[Any]:
    """The derivative times `scale`, with as many coefficients."""
    size = len(coefficients)
    d = [mp.zero] * (size + 1)
    for k in range(size - 1, 0, -1):
        d[k - 1] = d[k + 1] + 2 * k * scale * coefficients[k]
    return [d[0] / 2, *d[1:size]]
