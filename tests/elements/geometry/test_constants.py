"""Data that a few floating digits get wrong. acos(1 - d) and acosh(1 + d) are about sqrt(2 d)."""

import pytest

from symvar import Body, InputError, heat


@pytest.mark.parametrize("one", ["10^40*acos(1 - 10^(-80)/2)", "10^60*log(1 + 10^(-60))"])
def test_a_constant_near_one_is_one_wherever_it_stands(t, one):
    """Across a unit square, the dissipation is k times half the square of the drop."""
    polygon = [[0, 0], [1, 0], [1, one], [0, 1]]
    ends = [t.dirichlet(t.left, 0), t.dirichlet(t.right, f"1 + {one}")]
    result = heat(Body([t.region(polygon, f"2 + {one}")], ends))
    assert result.status == "bounded"
    assert 6 in result.dissipation


def test_a_given_temperature_is_exact_beside_a_step(t):
    top = t.dirichlet(t.top, "floor(10^15*acos(1 - 10^(-30)*(1 + x/10)))")
    result = heat(Body([t.region(t.square)], [top]), at=[("1/2", 1)])
    assert 1 in result.values[0].temperature


def test_a_source_too_small_to_evaluate_is_not_taken_for_zero(t):
    with pytest.raises(InputError, match="cannot be told from zero"):
        heat(Body([t.region(t.square, source="exp(exp(-10^6)) - 1")], [t.dirichlet(t.left, 0)]))
