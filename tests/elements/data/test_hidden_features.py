"""Features far smaller than the body: thin layers, near misses, narrow peaks in the data."""

import math
from fractions import Fraction

import numpy as np
import pytest

from symvar import AccuracyError, Body, InputError, heat


def test_a_source_in_a_foil(t):
    w = 1e-6
    foil = t.box(0, 0, 1, w)
    result = heat(
        Body([t.region(foil, source=1)], [t.dirichlet(t.round(foil), 0)]), max_unknowns=10_000
    )
    odd_fifths = sum(n**-5 for n in range(1, 2000, 2))  # Saint-Venant's series
    assert w**3 / 24 * (1 - 192 / math.pi**5 * w * odd_fifths) in result.dissipation


def test_a_boundary_that_ends_near_the_corner_of_a_thin_body(t):
    heated = t.neumann([[0, 0], [0, 0.0009995]], -1, name="heated")
    body = Body(
        [t.region(t.box(0, 0, 1000, 0.001))], [heated, t.dirichlet([[1000, 0], [1000, 0.001]], 0)]
    )
    result = heat(body, 1e-3)
    assert -0.0009995 in result.flows["heated"] and not result.notes


def test_a_boundary_does_not_spill_onto_a_tiny_edge(t):
    stop = 1 - Fraction(1, 2**31)
    polygon = [*t.square, (0, stop)]
    body = Body(
        [t.region(polygon)],
        [t.neumann([[0, 0], [0, stop]], -1, name="in"), t.dirichlet(t.right, 0)],
    )
    flow = heat(body, 1e-3).flows["in"]
    assert -float(stop) in flow and -1 not in flow


def test_a_point_that_is_moved_is_reported(t):
    body = Body([t.region(t.box(0, 0, 1, "1/3"))], [t.dirichlet([[0, 0], [0, 0.3333333333]], 1)])
    assert "(0, 0.3333333333) of boundary 1 was moved by 3.3e-11" in heat(body).notes[0]


@pytest.mark.parametrize(
    ("source", "flux", "total"),
    [
        ("1 + 1e8*exp(-1e8*((x - 0.37)^2 + (y - 0.61)^2))", 0, 1 + math.pi),
        (0, "-1 - 1e4*exp(-1e8*(y - 0.37)^2)", 1 + math.sqrt(math.pi)),
        ("piecewise((2, x < 1/2), (0, x >= 1/2))", 0, 1),
    ],
)
def test_a_narrow_peak_is_found(t, source, flux, total):
    body = Body(
        [t.region(t.square, source=source)],
        [t.dirichlet(t.left, 0, name="sink"), t.neumann(t.right, flux)],
    )
    assert float(heat(body, 1e-4).flows["sink"].value) == pytest.approx(total, rel=1e-4)


@pytest.mark.parametrize("key", ["source", "conductivity"])
def test_a_band_too_thin_to_resolve_gets_no_digits(t, key):
    inside = {"source": 1e5, "conductivity": 1e-5}[key]
    band = f"piecewise((1, x < 0.3), ({inside}, x < 0.30001), (1, x >= 0.30001))"
    body = Body(
        [t.region(t.square) | {key: band}], [t.dirichlet(t.left, 0), t.dirichlet(t.right, 1)]
    )
    with pytest.raises(AccuracyError) as error:
        heat(body, 1e-2, degree=2, max_unknowns=10_000)
    assert str(error.value.result.dissipation) == "unknown"


def test_the_limit_on_unknowns_is_blamed_when_it_is_the_cause(t):
    body = Body([t.region(t.square, source=1)], [t.dirichlet(t.round(t.square), 0)])
    for limit in (3000, 4000, 5000):
        with pytest.raises(AccuracyError, match=f"more than {limit:,} unknowns"):
            heat(body, degree=1, max_unknowns=limit)


def test_a_jump_inside_a_temperature_is_refused_and_a_kink_is_not(t):
    def body(formula):
        return Body([t.region(t.square)], [t.dirichlet(t.bottom, formula)])

    with pytest.raises(InputError, match=r"jumps by 1 at \(0.333333333333, 0\)"):
        heat(body("1000x + piecewise((1, x < 1/3), (0, x >= 1/3))"), 1e-3)
    kinked = heat(body("piecewise((3x, x < 1/3), (1, x >= 1/3))"), 1e-3)
    assert kinked.status == "estimated" and kinked.flows["boundary 1"].value == 0


@pytest.mark.parametrize(
    ("k", "h", "message"),
    [
        ("x - 1e-6", 1, r"not positive definite at \(0, "),
        ("(x - 1/3)^2 + (y - 1/3)^2 - 1e-8", 1, r"not positive definite at \(0.333\d*, 0.333"),
        ("1 + 1.00001*sin(9x)*sin(7y)", 1, "not positive definite at"),
        ([[1, "1.0001x*y"], ["1.0001x*y", 1]], 1, r"not positive definite at \(1, 1\)"),
        (1, "y - 1e-6", r"not positive at \(0, 0\)"),
    ],
)
def test_a_conductance_that_is_negative_between_the_samples_is_refused(t, k, h, message):
    with pytest.raises(InputError, match=message):
        heat(Body([t.region(t.square, k)], [t.robin(t.left, h, 0), t.dirichlet(t.right, 1)]))


def test_a_steep_conductivity_is_still_bounded(t):
    k = 10_000
    body = Body([t.region(t.square, f"1 + {k}x", source=1)], [t.dirichlet(t.right, 0)])
    assert (1 / (2 * k) - 1 / k**2 + math.log1p(k) / k**3) / 2 in heat(body).dissipation


def test_a_polynomial_far_from_the_origin_keeps_its_digits(t):
    chip = t.region(t.box(50, 0, 51, 1), source="((x - 50)*(51 - x))^3")
    body = Body([t.region(t.box(0, 0, 50, 1)), chip], [t.dirichlet(t.left, 0, name="sink")])
    flow = heat(body).flows["sink"]
    assert 1 / 140 in flow and flow.upper - flow.lower < 1e-10


def test_a_jump_below_the_spacing_of_floats_is_refused(t):
    edges = [t.dirichlet(t.left, 0), t.dirichlet([[1, 0], [1, 0.5]], 1)]
    edges.append(t.dirichlet([[1, 0.5], [1, 1]], "1 + 10^(-20)"))
    with pytest.raises(InputError, match="jumps by 1e-20"):
        heat(Body([t.region(t.square)], edges))


def test_an_estimate_of_zero_comes_with_its_size(t):
    body = Body([t.region(t.square)], [t.dirichlet(t.left, -1), t.dirichlet(t.right, 1)])
    result = heat(body, at=[("1/2 + 10^(-15)", 0.5)])
    assert result.values[0].temperature.value == 0
    assert 2e-15 < float(result.notes[0].split()[-3]) < 1e-9


def test_a_name_may_hold_a_joiner(t):
    name = "a\u200cb"
    assert name in heat(Body([t.region(t.square)], [t.dirichlet(t.left, 0, name=name)])).flows


def test_an_ambient_temperature_may_jump(t):
    h, air = 10_000, "piecewise((1, y < 0.77), (5, y >= 0.77))"
    body = Body([t.region(t.square)], [t.robin(t.left, h, air), t.dirichlet(t.right, 0)])
    # Each cosine in y meets the film and the plate in series.
    m = np.pi * np.arange(1, 2_000_000)
    waves = (8 * np.sin(0.77 * m) / m) ** 2 / (1 / h + np.tanh(m) / m) / 4
    truth = 1.92**2 / (1 / h + 1) / 2 + waves.sum() + 8 * h / (np.pi * m[-1])
    assert float(heat(body, 1e-3).dissipation) == pytest.approx(truth, rel=2e-4)
