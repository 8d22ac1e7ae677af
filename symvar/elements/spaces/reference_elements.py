"""The derived elements on the unit triangle, turned into arrays for vectorised assembly.

Every other triangle is an affine image of this one, and flows map by Piola's transformation. So B
is the same for all, and R is linear in the three entries of a 2 x 2 metric: its lambdified form is
a stack of three matrices, which one product evaluates for a whole mesh.

Both models number the modes on an element's boundary 3 j + e, for order j and edge or corner e.
Edge e runs from corner e to the next. A *table* holds the spectra of vector fields, with the axes
(component, mode, coefficient).
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import sympy as sp
from sympy.polys.matrices import DomainMatrix

from symvar.elements.geometry.exact_input import X, Y
from symvar.elements.spaces import orthonormal_basis as poly
from symvar.elements.spaces import symbolic_element as modes
from symvar.elements.spaces.orthonormal_basis import RING, U, V

_CORNERS = [(sp.S(x), sp.S(y)) for x, y in [(0, 0), (1, 0), (0, 1)]]
_METRICS = [sp.Matrix(m) for m in ([[1, 0], [0, 0]], [[0, 1], [1, 0]], [[0, 0], [0, 1]])]


@dataclass(frozen=True)
class FlowElement:
    """The balanced flows of one degree: edge modes, then bubbles.

    Edge mode i has the flux coordinate i + 1 equal to one and the others zero, except that its net
    heat comes in through edge 0.
    """

    table: np.ndarray
    boundary: np.ndarray  # B
    resistivity: np.ndarray  # R, for each entry of the metric


@dataclass(frozen=True)
class TemperatureElement:
    """Hierarchical polynomials: corner modes, edge modes, then bubbles."""

    values: np.ndarray  # (mode, coefficient)
    table: np.ndarray  # the gradients
    conductivity: np.ndarray  # the element's matrix, for each entry of the metric


def _exact(matrix: sp.Matrix) -> DomainMatrix:
    return matrix.to_DM(domain=sp.QQ).to_dense()


def _flux_coordinates(fields: sp.Matrix, degree: int) -> sp.Matrix:
    shapes = modes.legendre_shapes(degree)
    edges = [modes.edge_matrix(fields, _CORNERS[e], _CORNERS[e - 2], shapes) for e in range(3)]
    return sp.Matrix.vstack(*(edge[j, :] for j in range(degree + 1) for edge in edges))


def _table(fields: sp.Matrix, amplitudes: DomainMatrix, degree: int) -> np.ndarray:
    columns = modes.terms(fields)
    parts = [[RING({(i, j): c for i, j, c in column[a]}) for column in columns] for a in (0, 1)]
    rows = [amplitudes.transpose() * poly.coefficients(part, degree) for part in parts]
    return np.array([poly.spectra(part, degree) for part in rows])


@cache
def flow_element(degree: int) -> FlowElement:
    fields = modes.balanced_modes(degree)
    coordinates = _flux_coordinates(fields, degree)
    B = _exact(coordinates)
    R = [_exact(modes.resistivity_matrix(fields, r, modes.unit_moment)) for r in _METRICS]
    # Each bubble gets an internal coordinate, which completes B to a square matrix.
    square, edge_modes = B[1:, :], B.shape[0] - 1
    if fields.cols > edge_modes:
        bubbles = _exact(modes.bubble_amplitudes(coordinates)).transpose()
        lower, _, _ = (bubbles * (R[0] + R[2]) * bubbles.transpose()).lu()
        square = square.vstack(lower.inv() * bubbles * (R[0] + R[2]))
    change = square.inv()
    table = _table(fields, change, degree)
    scale = np.ones(fields.cols)
    scale[edge_modes:] = 1 / np.sqrt((table[:, edge_modes:] ** 2).sum(axis=(0, 2)))
    stack = np.array([poly.to_floats(change.transpose() * part * change) for part in R])
    return FlowElement(
        table * scale[:, None], poly.to_floats(B * change), stack * np.outer(scale, scale)
    )


@cache
def film_weights(degree: int) -> np.ndarray:
    """The diagonal of W, which is all there is of it for Legendre's shapes."""
    return np.array(modes.film_matrix(modes.legendre_shapes(degree)).diagonal(), dtype=float)[0]


@cache
def edge_table(degree: int, data_degree: int) -> np.ndarray:
    """The edge modes of one degree, followed by those that only data of a higher degree need."""
    count = 3 * degree + 2
    own = poly.pad(flow_element(degree).table[:, :count], poly.count(data_degree))
    extra = flow_element(data_degree).table[:, count : 3 * data_degree + 2]
    return np.concatenate([own, extra], axis=1)


@cache
def source_table(degree: int, source_degree: int) -> np.ndarray:
    """For each orthonormal polynomial, a flow with that divergence.

    Its heat leaves evenly through edge 0, and none crosses the other two.
    """
    top = max(degree, source_degree)
    pairs = poly.exponents(source_degree)
    radial = sp.Matrix([[z * X**i * Y**j / (i + j + 2) for i, j in pairs] for z in (X, Y)])
    basis = poly.coefficients(poly.dubiner_polynomials(source_degree), source_degree).transpose()
    leaks = poly.to_floats(_exact(_flux_coordinates(radial, top)) * basis)[1:]
    width = poly.count(max(degree, source_degree + 1))
    table = poly.pad(_table(radial, basis, source_degree + 1), width)
    table -= leaks.T @ poly.pad(edge_table(degree, top), width)
    return table / poly.norms(source_degree)[:, None]


def _edge_mode(order: int, start: Any, end: Any) -> Any:
    """The mode of an edge: zero on the other two, and even along its own if `order` is odd."""
    slope = poly.jacobi(order, 0, U).diff(U)
    along = (1 + RING(end) - start) / 2
    return RING(start) * end * slope.compose(U, along) / order


@cache
def temperature_element(degree: int, data_degree: int) -> TemperatureElement:
    """The polynomials of one degree, with the further edge modes that data of a higher one need."""
    corners = [1 - U - V, U, V]
    edges = [
        _edge_mode(j, corners[e], corners[e - 2]) for j in range(1, data_degree) for e in range(3)
    ]
    bubbles = [27 * U * V * corners[0] * p for p in poly.dubiner_polynomials(degree - 3)]
    shapes = [*corners, *edges, *bubbles]

    def spectra(polynomials: list, degree: int) -> np.ndarray:
        return poly.spectra(poly.coefficients(polynomials, degree), degree)

    a, b = (spectra([p.diff(z) for p in shapes], data_degree - 1) for z in (U, V))
    stack = np.array([a @ a.T, a @ b.T + b @ a.T, b @ b.T])
    return TemperatureElement(spectra(shapes, data_degree), np.array([a, b]), stack)


@cache
def trace_matrix(degree: int) -> np.ndarray:
    """The matrix from an edge's two end values and its modes to Legendre coefficients."""
    traces = [1 - U, U, *(_edge_mode(j, 1 - U, U) for j in range(1, degree))]

    def powers(polynomials: list) -> DomainMatrix:
        rows = [[p.get((k, 0), sp.QQ.zero) for k in range(degree + 1)] for p in polynomials]
        return DomainMatrix(rows, (degree + 1,) * 2, sp.QQ)

    legendre = powers([poly.jacobi(n, 0, U) for n in range(degree + 1)])
    return poly.to_floats(powers(traces) * legendre.inv())
