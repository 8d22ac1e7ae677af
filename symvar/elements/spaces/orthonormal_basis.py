"""Orthonormal polynomials and quadrature on the unit triangle and the unit interval.

A field on an element is stored as its *spectrum*: its coefficients in Dubiner's orthonormal basis,
in order of degree. The integral of its square is then a plain sum of squares.
"""

from collections.abc import Sequence
from functools import cache
from math import comb
from typing import Any

import numpy as np
import sympy as sp
from numpy.polynomial import legendre
from scipy.special import eval_jacobi, roots_jacobi
from sympy.polys.matrices import DomainMatrix

from symvar.elements.spaces.symbolic_element import unit_moment

RING, U, V = sp.ring("x, y", sp.QQ)
# How far a closed rule stays from the ends, where data may jump or be infinite.
_INSET = 1e-10


def count(degree: int) -> int:
    """The dimension of the polynomials in two variables up to a degree."""
    return (degree + 1) * (degree + 2) // 2


def exponents(degree: int) -> list[tuple[int, int]]:
    """The pairs (i, j) of the monomials x^i y^j up to a degree, in the order of the basis."""
    return [(i, total - i) for total in range(degree + 1) for i in range(total + 1)]


def norms(degree: int) -> np.ndarray:
    """The norms of `dubiner_polynomials`."""
    return np.array([((2 * i + 1) * (2 * i + 2 * j + 2)) ** -0.5 for i, j in exponents(degree)])


def jacobi(n: int, alpha: int, z: Any, scale: Any = 1) -> Any:
    """scale^n P_n^(alpha, 0)(2 z / scale - 1), for elements of the ring."""
    result, power = RING(0), RING(1)
    for k in range(n + 1):
        result = result * scale + comb(n + alpha, n - k) * comb(n + alpha + k, k) * power
        power *= z - scale
    return result


@cache
def dubiner_polynomials(degree: int) -> tuple[Any, ...]:
    """Dubiner's polynomials with rational coefficients, not normalised."""
    return tuple(jacobi(i, 0, U, 1 - V) * jacobi(j, 2 * i + 1, V) for i, j in exponents(degree))


def coefficients(polynomials: Sequence[Any], degree: int) -> DomainMatrix:
    """One row of monomial coefficients for each polynomial."""
    rows = [[p.get(powers, sp.QQ.zero) for powers in exponents(degree)] for p in polynomials]
    return DomainMatrix(rows, (len(rows), count(degree)), sp.QQ)


@cache
def _projection(degree: int) -> DomainMatrix:
    pairs = exponents(degree)
    gram = [[sp.QQ.from_sympy(unit_moment(i + k, j + l)) for i, j in pairs] for k, l in pairs]
    basis = coefficients(dubiner_polynomials(degree), degree)
    return DomainMatrix(gram, (len(pairs),) * 2, sp.QQ) * basis.transpose()


def spectra(rows: DomainMatrix, degree: int) -> np.ndarray:
    """Spectra from monomial coefficients. All cancellation happens in exact arithmetic."""
    return to_floats(rows * _projection(degree)) / norms(degree)


def to_floats(matrix: DomainMatrix) -> np.ndarray:
    entries = [int(q.numerator) / int(q.denominator) for row in matrix.to_list() for q in row]
    return np.array(entries, dtype=float).reshape(matrix.shape)


def pad(array: np.ndarray, width: int) -> np.ndarray:
    """The same polynomials with zeros appended to their coefficients, up to `width`."""
    missing = width - array.shape[-1]
    return np.pad(array, [(0, 0)] * (array.ndim - 1) + [(0, missing)]) if missing else array


def basis_at(points: np.ndarray, degree: int) -> np.ndarray:
    """The orthonormal basis at points of the unit triangle: one row for each function."""
    u, v = points[..., 0], points[..., 1]
    z, square = 2 * u + v - 1, (1 - v) ** 2
    first = [np.ones_like(z), z]
    for n in range(1, degree):
        first.append(((2 * n + 1) * z * first[n] - n * square * first[n - 1]) / (n + 1))
    rows = zip(exponents(degree), norms(degree), strict=True)
    return np.array([first[i] * eval_jacobi(j, 2 * i + 1, 0, 2 * v - 1) / n for (i, j), n in rows])


def legendre_at(s: np.ndarray, degree: int) -> np.ndarray:
    """Legendre's polynomials on [0, 1], not normalised: one row for each."""
    return legendre.legvander(2 * s - 1, degree).T


@cache
def line_rule(size: int, closed: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Gauss's points and weights on [0, 1], or Lobatto's if closed."""
    if not closed:
        z, weights = legendre.leggauss(size)
        return (z + 1) / 2, weights / 2
    z = np.concatenate([[_INSET - 1], roots_jacobi(size - 2, 1, 1)[0], [1 - _INSET]])
    return (z + 1) / 2, 1 / (size * (size - 1) * eval_jacobi(size - 1, 0, 0, z) ** 2)


@cache
def triangle_rule(size: int, closed: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """A product rule on the unit triangle. The open one is exact to degree 2 size - 2."""
    s, weights = line_rule(size, closed)
    points = np.stack([np.outer(1 - s, s).ravel(), np.repeat(s, size)], axis=1)
    return points, np.outer(weights * (1 - s), weights).ravel()
