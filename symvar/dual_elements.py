"""The elements behind `heat`, for study: their matrices in sympy, and both models on a given mesh.

The names and signs are those of Fraeijs de Veubeke and Hogge, "Dual analysis for heat conduction
problems by finite elements".
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from symvar.core.errors import InputError
from symvar.core.number import Number
from symvar.core.precision_lock import exclusive
from symvar.elements.api import MAX_DEGREE, read_whole
from symvar.elements.bounds.hypercircle import analyse, build_models
from symvar.elements.data.layout import lay_out
from symvar.elements.data.varying_coefficients import prove_positive
from symvar.elements.geometry import gmsh_files as gmsh
from symvar.elements.geometry.body import Body, conductivity_rows
from symvar.elements.geometry.exact_input import X, Y, is_list
from symvar.elements.results import graded_numbers as grades
from symvar.elements.spaces import symbolic_element as modes
from symvar.elements.spaces.grid import Grid, degrees_for
from symvar.notation.formulas.parse import exact, read_expression

__all__ = ["DualAnalysis", "HeatFlowElement", "heat_flow_element", "solve_on_mesh"]


@exclusive
@dataclass(frozen=True)
class HeatFlowElement:
    """A triangle whose flow is q = M a, in the symbols x and y.

    On each edge, with s from 0 to 1 and length L, the outward flux is sum g_p shapes_p(s) / L. The
    flux coordinates of the three edges in turn are g = B a, and the dissipation is
    a'(R + Rc) a / 2. The columns of `bubbles` are the amplitudes of the flows that cross no edge.
    """

    M: sp.ImmutableMatrix
    shapes: sp.ImmutableMatrix
    B: sp.ImmutableMatrix
    R: sp.ImmutableMatrix
    Rc: sp.ImmutableMatrix

    @cached_property
    def bubbles(self) -> sp.ImmutableMatrix:
        found = modes.bubble_amplitudes(self.B)
        return sp.ImmutableMatrix(found if found else sp.zeros(self.B.cols, 0))

    @cached_property
    def K(self) -> sp.ImmutableMatrix:
        """-B (R + Rc)^-1 B', which takes generalised temperatures to g. Slow with many symbols."""
        total, B = (self.R + self.Rc).to_DM(extension=True).unify(self.B.to_DM(extension=True))
        total, B = total.to_field(), B.to_field()
        return sp.ImmutableMatrix((-B * total.inv() * B.transpose()).to_Matrix())

    def _repr_latex_(self) -> str:
        rows = {"M": self.M, "B": self.B, "R": self.R, "R_c": self.Rc}
        lines = r" \\ ".join(f"{name} &= {sp.latex(matrix)}" for name, matrix in rows.items())
        return rf"$$\begin{{aligned}} {lines} \end{{aligned}}$$"


@exclusive
def heat_flow_element(
    degree: int,
    corners: Sequence[Sequence[Any]],
    conductivity: Any = 1,
    h: Sequence[Any] = (sp.oo, sp.oo, sp.oo),
) -> HeatFlowElement:
    """Derive the element of a degree on a triangle whose corners run anticlockwise.

    The conductivity is a number, [kx, ky] or a 2 x 2 matrix, and `h` has the transfer coefficient
    of each edge, which is infinite where there is no film. Any of these may be symbolic.
    """
    degree = read_whole(degree, 0, 100, "The degree of the heat flow")
    points = [(x, y) for x, y in _array(corners, (3, 2), "corners are three points (x, y)")]
    films = _array([h], (1, 3), "h is three transfer coefficients, one for each edge")[0]
    conductivity = conductivity_rows(conductivity)
    k = sp.Matrix(_array(conductivity, (2, 2), "the conductivity is k, [kx, ky] or a 2 x 2 matrix"))
    moment = modes.triangle_moments(points)
    if moment(0, 0).is_positive is False:
        raise InputError("The corners must run anticlockwise round a triangle that has an area.")
    if not k.is_symmetric() or False in (k[0, 0].is_positive, k.det().is_positive):
        raise InputError("The conductivity must be symmetric and positive definite.")
    if any(film.is_extended_positive is False for film in films):
        raise InputError("Each h must be positive, or infinite where there is no film.")

    M, shapes = modes.balanced_modes(degree), modes.bernstein_shapes(degree)
    W, edges, Rc = modes.film_matrix(shapes), [], sp.zeros(M.cols)
    for start, end, film in zip(points, [*points[1:], points[0]], films, strict=True):
        edges.append(modes.edge_matrix(M, start, end, shapes))
        length = sp.sqrt((end[0] - start[0]) ** 2 + (end[1] - start[1]) ** 2)
        Rc += edges[-1].T * W * edges[-1] / (film * length)
    R = modes.resistivity_matrix(M, k.adjugate() / k.det(), moment)
    parts = M, [shape.as_expr() for shape in shapes], sp.Matrix.vstack(*edges), R, Rc
    return HeatFlowElement(*map(sp.ImmutableMatrix, parts))


def _array(rows: Any, shape: tuple[int, int], expected: str) -> list[list[sp.Expr]]:
    if not (is_list(rows) and [is_list(r) and len(r) for r in rows] == [shape[1]] * shape[0]):
        raise InputError(f"{expected}.")
    read = [[read_expression(z) if isinstance(z, str) else exact(z) for z in row] for row in rows]
    if any(z.has(X, Y, modes.S) for row in read for z in row):
        raise InputError("x, y and s are the element's own coordinates. Use other symbols.")
    return read


@dataclass(frozen=True)
class DualAnalysis:
    """The dissipation of each model on one mesh, and the bracket that the two give together.

    Under temperatures alone, or heat alone, the two models lie on either side of the truth. Under
    both, only `dissipation` is a bracket. It has no bounds if the data could only be sampled.
    """

    temperature_model: float
    heat_flow_model: float
    dissipation: Number
    temperature_unknowns: int
    heat_flow_unknowns: int


@exclusive
def solve_on_mesh(
    body: Body,
    points: Any,
    triangles: Any,
    temperature_degree: int = 1,
    heat_flow_degree: int = 0,
) -> DualAnalysis:
    """Solve both models on these triangles, with no refinement.

    Each triangle is the numbers of three points, counted from 0, in either orientation. Together
    they must tile the body's regions, with a point wherever a boundary or a contact ends.
    """
    if not isinstance(body, Body):
        raise InputError(f"solve_on_mesh needs a Body, not {body!r:.60}.")
    p = read_whole(temperature_degree, 1, MAX_DEGREE, "The degree of the temperature")
    n = read_whole(heat_flow_degree, 0, MAX_DEGREE, "The degree of the heat flow")
    layout = lay_out(body, gmsh.sheet_from_arrays(body, points, triangles))
    layout, _ = prove_positive(layout, layout.mesh, rounds=0)
    grid = Grid(layout, layout.mesh, degrees_for(layout, p, n))
    models = build_models(grid)
    analysis = analyse(grid, models)
    of_c, of_h = (sum(pair.dissipations[i] for pair in analysis.pairs) for i in (0, 1))
    lower, upper = analysis.lower, analysis.upper
    if layout.sampled_data():
        dissipation = grades.to_estimate((lower + upper) / 2, upper - lower, 0)
    else:
        dissipation = grades.bracket(lower, upper, 12)
    return DualAnalysis(of_c, of_h, dissipation, models[0].count, models[1].count)
