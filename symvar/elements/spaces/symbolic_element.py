"""The heat-flow element of Fraeijs de Veubeke and Hogge, derived in sympy for any degree.

Triangles run anticlockwise. Along an edge of length L, s runs from 0 to 1, and a boundary flux
mode is a shape in s divided by L.
"""

from collections.abc import Callable, Sequence
from functools import cache
from math import comb, factorial, gcd

import sympy as sp

from symvar.elements.geometry.exact_input import Point, X, Y

S = sp.Symbol("s")
Moment = Callable[[int, int], sp.Expr]


def balanced_modes(degree: int) -> sp.Matrix:
    """M: its columns span the flows of this degree that have no divergence.

    On a triangle these are the curls of the polynomials of one degree more. The first five are
    the paper's, in its order.
    """
    columns = []
    for total in range(1, degree + 2):
        for a in (0, 1) if total == 1 else (total, *range(total)):
            stream = X**a * Y ** (total - a) / gcd(a, total - a) * (-1 if a == total else 1)
            columns.append([stream.diff(Y), -stream.diff(X)])
    return sp.Matrix(columns).T


def bernstein_shapes(degree: int) -> list[sp.Poly]:
    """Shapes that each carry a unit of heat. For degrees 0 and 1 they are the paper's."""
    return [
        sp.Poly((degree + 1) * comb(degree, p) * S**p * (1 - S) ** (degree - p), S)
        for p in range(degree + 1)
    ]


def legendre_shapes(degree: int) -> list[sp.Poly]:
    """Orthogonal shapes, of which only the first carries any net heat."""
    return [
        sp.Poly([(-1) ** (p + k) * comb(p, k) * comb(p + k, k) for k in range(p, -1, -1)], S)
        for p in range(degree + 1)
    ]


def edge_fluxes(modes: sp.Matrix, start: Point, end: Point) -> list[sp.Poly]:
    """L f: the outward flux of each mode along an edge, times the length of the edge."""
    x, y = (sp.Poly(a + (b - a) * S, S) for a, b in zip(start, end, strict=True))
    normal = end[1] - start[1], start[0] - end[0]
    return [
        sum(
            (
                x**i * y**j * (c * n)
                for part, n in zip(mode, normal, strict=True)
                for i, j, c in part
            ),
            sp.Poly(0, S),
        )
        for mode in terms(modes)
    ]


def edge_matrix(modes: sp.Matrix, start: Point, end: Point, shapes: Sequence[sp.Poly]) -> sp.Matrix:
    """B of one edge: it takes the amplitudes of the flow modes to those of the flux modes."""

    def powers(polynomials: Sequence[sp.Poly]) -> sp.Matrix:
        return sp.Matrix([[p.nth(k) for p in polynomials] for k in range(len(shapes))])

    return powers(shapes).inv() * powers(edge_fluxes(modes, start, end))


def bubble_amplitudes(boundary: sp.Matrix) -> sp.Matrix:
    """Its columns span the solutions of B a = 0: the flows that cross no edge."""
    return boundary.to_DM().to_field().nullspace().to_Matrix().T


def resistivity_matrix(modes: sp.Matrix, resistivity: sp.Matrix, moment: Moment) -> sp.Matrix:
    """R, the integral of M' r M over the element, where moment(i, j) is that of x^i y^j."""
    columns = terms(modes)
    pairs = [(a, b, resistivity[a, b]) for a in (0, 1) for b in (0, 1) if resistivity[a, b] != 0]

    def entry(m: int, n: int) -> sp.Expr:
        return sp.Add(
            *(
                r * c * d * moment(i + k, j + l)
                for a, b, r in pairs
                for i, j, c in columns[m][a]
                for k, l, d in columns[n][b]
            )
        )

    return sp.Matrix(len(columns), len(columns), entry)


def film_matrix(shapes: Sequence[sp.Poly]) -> sp.Matrix:
    """W, the integral of the shapes' products. An edge adds B' W B / (h L) to Rc."""
    return sp.Matrix([[(a * b).integrate().eval(1) for a in shapes] for b in shapes])


def triangle_moments(corners: Sequence[Point]) -> Moment:
    """The integrals of the monomials over a triangle."""
    u, v = sp.Dummy(), sp.Dummy()
    x, y = (sp.Poly(a + (b - a) * u + (c - a) * v, u, v) for a, b, c in zip(*corners, strict=True))
    jacobian = x.nth(1, 0) * y.nth(0, 1) - x.nth(0, 1) * y.nth(1, 0)

    @cache
    def moment(i: int, j: int) -> sp.Expr:
        return jacobian * sum(c * unit_moment(*powers) for powers, c in (x**i * y**j).terms())

    return moment


@cache
def unit_moment(i: int, j: int) -> sp.Rational:
    """The integral of x^i y^j over the triangle (0, 0), (1, 0), (0, 1)."""
    return sp.Rational(factorial(i) * factorial(j), factorial(i + j + 2))


def terms(modes: sp.Matrix) -> list[list[list[tuple[int, int, sp.Expr]]]]:
    """For each column and each of its two components, the terms (i, j, c) of sum c x^i y^j."""
    return _terms(modes.as_immutable())


@cache
def _terms(modes: sp.ImmutableMatrix) -> list[list[list[tuple[int, int, sp.Expr]]]]:
    return [
        [[(i, j, c) for (i, j), c in sp.Poly(part, X, Y).terms() if c] for part in modes[:, n]]
        for n in range(modes.cols)
    ]
