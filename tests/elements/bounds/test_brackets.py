"""Brackets against closed forms, series and independent calculations."""

import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from mpmath import mpf

from symvar import AccuracyError, Body, heat
from symvar.dual_elements import solve_on_mesh
from symvar.elements.solve.linear_system import LinearSystem

EXAMPLES = Path(__file__).parents[3] / "examples"
SQUARE_BAR = "0.0175721268693942144485585913422"  # from the series for the torsion of a square


def width(number):
    return (number.upper - number.lower) / abs(number.lower)


def brackets(number, truth, tolerance=1e-6):
    return truth in number and width(number) <= tolerance


def agrees(number, truth, least):
    """Whether an estimate has so many digits, and is within a unit of the last."""
    unit = 10.0 ** (math.floor(math.log10(abs(truth))) + 1 - number.digits)
    return number.lower is None and number.digits >= least and abs(number.value - truth) <= unit


def test_layered_wall():
    result = heat(EXAMPLES / "wall.toml", at=[(2, 1), (6, 2), (0, 3)])
    assert result.status == "bounded"
    assert brackets(result.dissipation, "1620000/41", 1e-12)
    assert brackets(result.heat_flow, "3600/41", 1e-12)
    assert "-3600/41" in result.flows["furnace"]
    before, after, outside, given = result.values
    assert (before.region, after.region) == ("firebrick", "insulation")
    for value, truth in ((before, 38750), (after, 35150), (outside, 5900)):
        assert agrees(value.temperature, mpf(truth) / 41, 10)
    assert 1000 in given.temperature


def test_blade(t):
    boundaries = [t.dirichlet(t.left, 400), t.robin([[0, 1], [6, 1]], 0.05, 900)]
    result = heat(Body([t.region(t.box(0, 0, 6, 1), 0.25)], boundaries), at=[(6, 0), (6, 1)])
    assert brackets(result.dissipation, "13456.489848748217386")
    assert brackets(result.heat_flow, "53.825959394992869546")
    assert agrees(result.values[0].temperature, 823.614625671889, 5)
    assert agrees(result.values[1].temperature, 830.659047225660, 5)


def test_laminated_slab():
    result = heat(EXAMPLES / "slab.toml", at=[(0, 6)])
    assert brackets(result.dissipation, "271498.381134")
    assert brackets(result.heat_flow, "603.329736")
    assert agrees(result.values[0].temperature, 171.3025, 4)
    assert all(width(flow) < 1e-4 for flow in result.flows.values())


def test_half_tube(t):
    angles = [0, 10, 30, 50, 70, 90, 110, 130, 150, 170, 180]
    inner, outer = (
        [[f"cos({a}pi/180)/{n}", f"sin({a}pi/180)/{n}"] for a in angles] for n in (24, 12)
    )
    h = [25, 24, 22, 18, 12, 10, 9, 9, 9, 9]
    films = [t.robin(outer[i : i + 2], h[i], 70, name="air") for i in range(10)]
    result = heat(Body([t.region(outer + inner[::-1])], [t.robin(inner, 55, 370), *films]))
    assert brackets(result.dissipation, "69366.909008")
    assert brackets(result.flows["air"], "462.446060")


def test_square_bar(t):
    body = Body([t.region(t.square, source=1)], [t.dirichlet(t.round(t.square), 0)])
    result = heat(body, at=[(0.5, 0.5)])
    assert brackets(result.dissipation, SQUARE_BAR)
    assert result.heat_flow is None
    assert brackets(result.flows["boundary 1"], 1, 1e-12)
    assert agrees(result.values[0].temperature, 0.0736713532815138, 4)


@pytest.mark.parametrize(
    ("degree", "tolerance"), [(1, 3e-3), (2, 1e-5), (3, 1e-6), (4, 1e-8), (6, 1e-10), (8, 1e-12)]
)
def test_re_entrant_corner(degree, tolerance):
    result = heat(EXAMPLES / "l_shape.toml", tolerance, degree=degree)
    assert brackets(result.dissipation, "0.107037901343265797", tolerance)
    assert result.unknowns < 60_000


@pytest.mark.parametrize("root", [2, 10])
def test_cross_point(root):
    """At a contrast of 100 the elements fall far below the spacing of floats."""
    body = Body.from_file(EXAMPLES / "checkerboard.toml", let={"contrast": root**2})
    result = heat(body)
    assert brackets(result.heat_flow, root)
    assert result.temperature(0.5, 0.5) == pytest.approx(0.5, abs=1e-4)


def test_slanted_anisotropy_is_a_sheared_square(t):
    """x = A u takes k = 1 to A A' / det A, and a unit source to 1 / det A."""
    polygon = [[0, 0], [2, 0], [5, 1], [3, 1]]
    region = t.region(polygon, [[6.5, 1.5], [1.5, 0.5]], source=0.5)
    assert brackets(
        heat(Body([region], [t.dirichlet(t.round(polygon), 0)])).dissipation, SQUARE_BAR
    )


@pytest.mark.parametrize(("k", "square"), [(1e24, 3), (1e-24, Fraction(1, 3))])
def test_an_inclusion_of_extreme_contrast(t, k, square):
    """Obnosov's formula for a square inclusion that fills a quarter of its cell."""
    inner = t.box(0.25, 0.25, 0.75, 0.75)
    regions = [t.region(t.square, holes=[inner]), t.region(inner, k)]
    result = heat(Body(regions, [t.dirichlet(t.left, 1), t.dirichlet(t.right, 0)]))
    assert brackets(result.heat_flow, math.sqrt(square))


def test_offsets_in_place_and_temperature_cost_no_digits(t):
    far = t.box("10^12", "10^12", "10^12 + 0.001", "10^12 + 0.001")
    body = Body([t.region(far, source=1e6)], [t.dirichlet(t.round(far), 1e15)])
    assert brackets(heat(body, 1e-9).dissipation, SQUARE_BAR, 1e-9)
    body = Body(
        [t.region(t.square)], [t.dirichlet(t.left, "10^15 + 0.001"), t.dirichlet(t.right, 1e15)]
    )
    assert brackets(heat(body).heat_flow, 0.001, 1e-12)


@pytest.mark.parametrize("h", [1e-14, 1e-3, 1, 1e14])
def test_films_of_any_strength(t, h):
    regions = [t.region(t.box(0, 0, 0.5, 1)), t.region(t.box(0.5, 0, 1, 1))]
    contact = {"along": [[0.5, 0], [0.5, 1]], "h": h}
    result = heat(Body(regions, [t.robin(t.left, h, 1), t.dirichlet(t.right, 0)], [contact]))
    assert brackets(result.heat_flow, 1 / (1 + 2 / Fraction(str(h))), 1e-10)


def test_a_thin_layer(t):
    regions = [t.region(t.square), t.region(t.box(1, 0, 1.000001, 1), 1e-6)]
    ends = [t.dirichlet(t.left, 1), t.dirichlet([[1.000001, 0], [1.000001, 1]], 0)]
    assert brackets(heat(Body(regions, ends)).heat_flow, 0.5)


def test_a_crack_is_the_dual_of_an_electrode(t):
    """By symmetry each half has a partial electrode, and conjugate conductances multiply to 1."""
    regions = [t.region(t.box(-1, 0, 0, 1)), t.region(t.square)]
    ends = [t.dirichlet([[-1, 0], [-1, 1]], 2), t.dirichlet(t.right, 0)]
    cracked = heat(Body(regions, ends, [{"along": [[0, 0], [0, 0.5]], "h": 0}]))
    half = heat(Body(regions[1:], [t.dirichlet([[0, 0.5], [0, 1]], 1), ends[1]])).heat_flow
    dual = [t.dirichlet([[0, 0.5], [0, 0], [1, 0]], 1), t.dirichlet(t.top, 0)]
    conjugate = heat(Body(regions[1:], dual)).heat_flow
    assert half.lower * conjugate.lower < 1 < half.upper * conjugate.upper
    assert half.value in cracked.heat_flow


def test_a_corner_on_a_slanted_edge_is_in_contact(t):
    joint = ["3/7", "1/7"]
    regions = [
        t.region([[0, 0], [1, 0], [1, "1/3"]]),
        t.region([[0, 0], joint, ["3/7", 1], [0, 1]]),
        t.region([joint, [1, "1/3"], [1, 1], ["3/7", 1]]),
    ]
    assert 1 in heat(Body(regions, [t.dirichlet(t.left, 1), t.dirichlet(t.right, 0)])).heat_flow


def test_a_corner_that_just_misses_is_pointed_out(t):
    upper = [[0, 0], ["3/7", 0.142858], [1, "1/3"], [1, 1], [0, 1]]
    body = Body(
        [t.region([[0, 0], [1, 0], [1, "1/3"]]), t.region(upper)], [t.dirichlet(t.right, 0)]
    )
    assert "(0.428571428571, 0.142858) misses an edge by 8.1e-07" in heat(body).notes[0]


def test_no_heat_crosses_a_single_point(t):
    regions = [t.region(t.square), t.region(t.box(1, 1, 2, 2))]
    result = heat(Body(regions, [t.dirichlet(t.left, 1), t.dirichlet([[2, 1], [2, 2]], 0)]))
    assert result.dissipation.lower == result.dissipation.upper == result.heat_flow.upper == 0


def test_balanced_heat_needs_no_reference(t):
    result = heat(Body([t.region(t.square, source=1)], [t.neumann(t.right, 1)]), at=[(0, 0)])
    assert brackets(result.dissipation, "1/6")
    assert agrees(result.values[0].temperature, mpf(1) / 6, 8)
    assert "mean temperature of 0" in result.notes[0]


def test_flows_between_touching_electrodes_are_only_estimated(t):
    sides = [
        t.dirichlet(t.left, 0, name="one"),
        t.dirichlet(t.round(t.square)[:4], 0, name="three"),
    ]
    result = heat(Body([t.region(t.square, source=1)], sides), 1e-8)
    assert result.status == "bounded"
    assert agrees(result.flows["one"], 0.25, 3)
    assert agrees(result.flows["three"], 0.75, 3)


def test_other_data_lower_the_status(t):
    edges = [t.dirichlet(t.top, "sin(pi x)"), t.dirichlet([[0, 1], [0, 0], [1, 0], [1, 1]], 0)]
    result = heat(Body([t.region(t.square)], edges))
    assert result.status == "estimated"
    assert agrees(result.dissipation, math.pi / 4 / math.tanh(math.pi), 6)
    assert agrees(result.flows["boundary 1"], -2 / math.tanh(math.pi), 4)
    assert "the temperature of boundary 1" in result.notes[0]


@pytest.mark.parametrize(("degree", "tolerance"), [(1, 1), (1, 1e-2), (4, 1e-9)])
def test_polynomial_conductivity_and_h_are_bounded(t, degree, tolerance):
    def solved(region, *boundaries):
        result = heat(Body([region], boundaries), tolerance, degree=degree)
        assert result.status == "bounded"
        return result

    graded, sink = t.region(t.square, "1 + 20x"), t.dirichlet(t.right, 0, name="sink")
    result = solved(graded, t.dirichlet(t.left, 1), sink)
    assert 20 / math.log(21) in result.heat_flow and 20 / math.log(21) in result.flows["sink"]
    assert math.log(21) / 40 in solved(graded, t.neumann(t.left, -1), sink).dissipation
    # The temperature is x (1 + 9 y^2).
    edges = t.dirichlet(t.left, 0, name="sink"), t.robin(t.right, "1 + 9y^2", "2 + 9y^2")
    result = solved(t.region(t.square, source="-18x"), *edges, t.neumann(t.top, "-18x"))
    assert 31.6 in result.dissipation and 4 in result.flows["sink"]


def test_the_quadrature_of_a_varying_resistivity_is_allowed_for(t):
    """The flow is exact on two triangles, but Gauss's rule falls short of its dissipation."""
    body = Body([t.region(t.square, "1 + 20x")], [t.neumann(t.left, -1), t.dirichlet(t.right, 0)])
    found = solve_on_mesh(body, t.square, [[0, 1, 2], [0, 2, 3]])
    assert found.heat_flow_model < math.log(21) / 40 < found.dissipation.upper


def test_other_conductivity_and_h_are_estimated(t):
    result = heat(
        Body([t.region(t.square, "exp(x)")], [t.dirichlet(t.left, 1), t.dirichlet(t.right, 0)])
    )
    assert agrees(result.heat_flow, 1 / (1 - 1 / math.e), 6)
    film = t.robin(t.right, "1 + y", "1 + 1/(1 + y)")  # the temperature is x
    result = heat(Body([t.region(t.square)], [t.dirichlet(t.left, 0), film]))
    assert agrees(result.dissipation, (1 + math.log(2)) / 2, 6)
    vanishing = Body([t.region(t.square)], [t.dirichlet(t.left, 0), t.robin(t.right, "y", 1)])
    assert heat(vanishing, 1e-3).status == "estimated"


def test_a_formula_that_jumps_gets_no_digits(t):
    step = t.dirichlet(t.right, "floor(3y/2)")
    with pytest.raises(AccuracyError, match=r"near \(1, 0\.666") as caught:
        heat(Body([t.region(t.square)], [t.dirichlet(t.left, 0), step]), degree=2)
    assert str(caught.value.result.dissipation) == "unknown"


@pytest.mark.parametrize(
    ("options", "message"),
    [({"max_unknowns": 2000}, "more than 2,000"), ({"tolerance": 1e-15, "degree": 8}, "rounding")],
)
def test_a_shortfall_keeps_a_true_bracket(t, options, message):
    body = Body([t.region(t.square, source=1)], [t.dirichlet(t.round(t.square), 0)])
    with pytest.raises(AccuracyError, match=message) as caught:
        heat(body, **{"tolerance": 1e-11} | options)
    assert SQUARE_BAR in caught.value.result.dissipation
    assert caught.value.result.unknowns <= options.get("max_unknowns", math.inf)


@pytest.mark.parametrize("error", [1e-5, 1e-2, 0.5])
@pytest.mark.parametrize(
    ("name", "truth"), [("wall", "1620000/41"), ("l_shape", "0.107037901343265797")]
)
def test_a_wrong_linear_solver_only_widens_the_bracket(monkeypatch, name, truth, error):
    solve, random = LinearSystem.solve, np.random.default_rng(1)

    def spoilt(self, fixed, load):
        solution = solve(self, fixed, load)
        return solution * (1 + error * self.free * random.uniform(0, 1, len(fixed)))

    monkeypatch.setattr(LinearSystem, "solve", spoilt)
    with pytest.raises(AccuracyError) as caught:
        heat(EXAMPLES / f"{name}.toml", 1e-13, max_unknowns=400)
    assert truth in caught.value.result.dissipation
    assert name != "wall" or "3600/41" in caught.value.result.flows["air"]
