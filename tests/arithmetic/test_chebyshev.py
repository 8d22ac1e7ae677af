import numpy as np
import pytest
from flint import arb, ctx
from mpmath import mp

from symvar.arithmetic import chebyshev


def test_floats_interpolate_and_differentiate_a_sine():
    series, t = chebyshev.interpolate(np.sin(chebyshev.nodes(20))), np.linspace(-1, 1, 7)
    assert chebyshev.value(series, t) == pytest.approx(np.sin(t), abs=1e-14)
    assert chebyshev.basis(t, 19, 2, 3.0) @ series == pytest.approx(-9 * np.sin(t), abs=1e-9)


def test_mpmath_differentiates_and_integrates_an_exponential():
    with mp.workdps(60):
        series, t = chebyshev.interpolate(list(map(mp.exp, chebyshev.mp_nodes(50)))), mp.mpf(1) / 3
        slope = chebyshev.derivative(series, mp.pi)
        assert len(slope) == 50 and abs(chebyshev.value(slope, t) - mp.pi * mp.exp(t)) < 1e-55
        assert abs(chebyshev.value(chebyshev.integral(series), t) - mp.exp(t) + 1 / mp.e) < 1e-55
        for node, found in zip(chebyshev.mp_nodes(30), chebyshev.sample(series, 30), strict=True):
            assert abs(found - mp.exp(node)) < 1e-55


def test_balls_enclose_the_polynomials():
    with ctx.workprec(200):
        series, t = [arb(0)] * 9 + [arb(1)], arb(2) / 7
        exact = (9 * t.acos()).cos()
        for found in chebyshev.value(series, t), chebyshev.to_powers(series)(t):
            assert found.overlaps(exact) and found.rad() < 1e-50
        assert abs(chebyshev.ball_basis([t], 300)[0, 300] - (300 * t.acos()).cos()) < 1e-50
        assert all(chebyshev.value(series, node).contains(0) for node in chebyshev.ball_nodes(9))


def test_the_differentiation_matrix_is_exact():
    """T_n' is 2n times the sum of T_(n-1), T_(n-3), ..., with T_0 halved."""
    column = chebyshev.differentiation(301)[:, 301]
    assert column.tolist() == [301, 0] + [602, 0] * 150
