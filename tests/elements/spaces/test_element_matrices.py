from functools import cache

import numpy as np
import pytest
import skfem
import sympy as sp
from skfem.helpers import dot, grad

from symvar import Body, InputError
from symvar.dual_elements import heat_flow_element, solve_on_mesh

x, y, s = sp.symbols("x y s")
CORNERS = [(1, 1), (5, 1), (1, 4)]


@pytest.mark.parametrize(("degree", "bubbles"), [(0, 0), (1, 0), (2, 1), (3, 3), (4, 6)])
def test_the_modes_are_complete_balanced_and_described_by_B(degree, bubbles):
    element = heat_flow_element(degree, CORNERS)
    M = element.M
    # All vector polynomials, less one condition for each term of the divergence.
    assert M.cols == (degree + 1) * (degree + 2) - degree * (degree + 1) // 2
    assert (M[0, :].diff(x) + M[1, :].diff(y)).is_zero_matrix
    assert element.bubbles.shape == (M.cols, bubbles)
    assert not any(element.B * element.bubbles)
    # Along the edge from (5, 1) to (1, 4), L n = (3, 4).
    flux = (sp.Matrix([[3, 4]]) * M).subs({x: 5 - 4 * s, y: 1 + 3 * s})
    described = element.shapes.T * element.B[degree + 1 : 2 * degree + 2, :]
    assert (flux - described).expand().is_zero_matrix


def test_K_of_the_constant_element_against_a_hand_calculation():
    K = heat_flow_element(0, CORNERS, [2, 3], h=[2, 3, 5]).K
    assert sp.Matrix([[-140, 120, 20], [120, -195, 75], [20, 75, -95]]) == 43 * K


def test_K_of_the_linear_element_against_an_independent_calculation():
    K = heat_flow_element(1, CORNERS, [2, 3], h=[2, 3, 5]).K
    assert list(394822 * K[0, :]) == [-1588101, 861051, -181470, 347460, 71055, 490005]


@pytest.mark.parametrize("degree", [0, 1, 2, 3])
def test_the_assembled_model_is_the_derived_one(t, degree):
    """One triangle with films all round: the dissipation is -t'Kt / 2."""
    k, h, ambient = [[2, 1], [1, 3]], [2, 3, 5], ["x^2", "7", "y^3"]
    element = heat_flow_element(degree, CORNERS, k, h)
    along = [(1 + 4 * s) ** 2, 7, (4 - 3 * s) ** 3]
    moments = sp.Matrix(
        [sp.Poly(a * b, s).integrate().eval(1) for a in along for b in element.shapes]
    )
    edges = zip(CORNERS, [*CORNERS[1:], CORNERS[0]], h, ambient, strict=True)
    body = Body([t.region(CORNERS, k)], [t.robin([a, b], *film) for a, b, *film in edges])
    found = solve_on_mesh(body, CORNERS, [[0, 1, 2]], heat_flow_degree=degree).heat_flow_model
    assert found == pytest.approx(float(-(moments.T * element.K * moments)[0] / 2), rel=1e-12)


@pytest.mark.parametrize("degree", [1, 2, 3, 4])
def test_the_temperature_model_agrees_with_scikit_fem(t, degree):
    mesh = skfem.MeshTri.init_sqsymmetric().refined()
    basis = skfem.Basis(mesh, getattr(skfem, f"ElementTriP{degree}")(), intorder=10)
    matrix = skfem.BilinearForm(lambda u, v, _: 3 * dot(grad(u), grad(v))).assemble(basis)
    load = skfem.LinearForm(lambda v, w: w.x[0] ** 2 * w.x[1] * v).assemble(basis)
    u = skfem.solve(*skfem.condense(matrix, load, D=basis.get_dofs()))
    body = Body([t.region(t.square, 3, source="x^2 y")], [t.dirichlet(t.round(t.square), 0)])
    found = solve_on_mesh(body, mesh.p.T, mesh.t.T, degree)
    assert found.temperature_model == pytest.approx(u @ load / 2, rel=1e-11)
    assert found.temperature_unknowns == basis.N


@cache
def manufactured(t, loading):
    """A body whose temperature is of degree 6, and its dissipation."""
    k = sp.Matrix([[2, 1], [1, 1]])  # the identity in the coordinates (x - y, y)
    harmonic = sp.expand(((x - y + sp.I * y) ** 6 + (x - y - sp.I * y) ** 6) / 2)
    T = harmonic if loading == "temperatures" else x * y * (1 + x * y**3 - 2 * x**4)
    q = -k * sp.Matrix([T.diff(x), T.diff(y)])
    region = t.region(t.square, k, source=sp.expand(q[0].diff(x) + q[1].diff(y)))
    twice = sp.Poly((q.T * k.inv() * q)[0], x, y).integrate(x, y).eval((1, 1))
    if loading == "temperatures":
        edges = [t.dirichlet([(0, 1), (0, 0), (1, 0), (1, 1)], T), t.robin(t.top, 4, T - q[1] / 4)]
        twice += sp.Poly(q[1].subs(y, 1) ** 2, x).integrate().eval(1) / 4
    else:
        edges = [
            t.dirichlet([(0, 1), (0, 0), (1, 0)], 0),
            t.neumann(t.right, q[0]),
            t.neumann(t.top, q[1]),
        ]
    return Body([region], edges), twice / 2


def slope(widths):
    return np.polyfit(np.arange(len(widths)), -np.log2(widths), 1)[0]


@pytest.mark.parametrize("loading", ["temperatures", "heat"])
@pytest.mark.parametrize("degree", [1, 2, 3, 4])
def test_each_element_converges_at_its_order_from_its_side(t, loading, degree):
    body, exact = manufactured(t, loading)
    errors = []
    for level in (3, 4, 5) if degree < 3 else (2, 3, 4):
        mesh = skfem.MeshTri().refined(level)
        found = solve_on_mesh(body, mesh.p.T, mesh.t.T, degree, degree - 1)
        assert exact in found.dissipation
        errors.append(
            [found.temperature_model - float(exact), float(exact) - found.heat_flow_model]
        )
    errors = np.array(errors) * (1 if loading == "temperatures" else -1)
    assert (errors > 0).all()
    assert slope(errors) == pytest.approx([2 * degree] * 2, abs=0.3)


@pytest.mark.parametrize("loading", ["temperatures", "heat"])
def test_polynomial_data_are_exact(t, loading):
    body, exact = manufactured(t, loading)
    found = solve_on_mesh(body, t.square, [[0, 1, 2], [0, 3, 2]], 6, 5)
    assert [found.temperature_model, found.heat_flow_model] == pytest.approx(
        [float(exact)] * 2, rel=1e-13
    )
    # Data of a higher degree than the elements still give a bracket.
    assert exact in solve_on_mesh(body, t.square, [[0, 1, 2], [0, 3, 2]], 1, 0).dissipation


@pytest.mark.parametrize(
    ("triangles", "message"),
    [
        ([[0, 1, 2]], "do not tile region 1"),
        ([[0, 1, 2], [0, 2, 3], [0, 1, 3]], "overlap"),
        ([[0, 1, 4]], "three points"),
        ([[0, 1, 1]], "no area"),
    ],
)
def test_a_mesh_that_does_not_fit_is_refused(t, triangles, message):
    with pytest.raises(InputError, match=message):
        solve_on_mesh(Body([t.region(t.square)]), t.square, triangles)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, CORNERS[::-1]), "anticlockwise"),
        ((-1, CORNERS), "whole number"),
        ((0, CORNERS[:2]), "three points"),
        ((0, CORNERS, [[1, 2], [2, 1]]), "positive definite"),
        ((0, CORNERS, 1, [1, 0, 1]), "positive"),
        ((0, CORNERS, "x"), "own coordinates"),
    ],
)
def test_a_bad_element_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        heat_flow_element(*arguments)
