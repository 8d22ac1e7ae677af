"""Expansions next to points where a coefficient vanishes or the data are not smooth."""

import math

import mpmath
import numpy as np
import pytest
from scipy.integrate import solve_bvp

from symvar import Problem, expand


def observed_order(result, curvature, ends, sizes):
    low, high = map(float, result.problem.interval)
    grid, errors = low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, 401))) / 2, []
    for size in sizes:
        true = solve_bvp(
            lambda x, y, size=size: [y[1], curvature(x, *y, size)],
            lambda left, right: [left[0] - ends[0], right[0] - ends[1]],
            grid,
            np.ones((2, len(grid))),
            tol=1e-6,
            max_nodes=20000,
        )
        assert true.success
        errors.append(abs(true.sol(grid[::20])[0] - result(grid[::20], size)).max())
    return math.log(errors[0] / errors[1], sizes[0] / sizes[1])


@pytest.mark.parametrize(
    ("equation", "curvature", "sizes", "due"),
    [
        ("eps*y'' + y' = sqrt(x)", lambda x, y, p, e: (x**0.5 - p) / e, (0.02, 0.005), 3 / 2),
        ("eps*y'' = x*(1 + x)*y", lambda x, y, p, e: x * (1 + x) * y / e, (1e-3, 1e-4), 4 / 3),
        ("y'' = y^(1 + eps)", lambda x, y, p, e: y * abs(y) ** e, (0.04, 0.02), 2),
    ],
)
@pytest.mark.slow
def test_the_order_of_the_error_with_a_singular_end(equation, curvature, sizes, due):
    result = expand(Problem(equation, "y(0) = 1", "y(1) = 0"))
    assert float(result.residual_order) == pytest.approx(due)
    assert observed_order(result, curvature, (1, 0), sizes) == pytest.approx(due, abs=0.15)


def test_the_outer_solution_that_is_smooth_through_a_turning_point():
    """It is (1 - cos(x) - x sin(x))/x^2 = -1/2 + x^2/8 - ..., whose terms cancel next to 0."""
    result = expand(Problem("eps*y'' - x*y' - 2*y = cos(x)", "y(-1) = 1", "y(1) = 2"))
    for point in (0, "10^-70"):
        assert abs(result(point, "1/1000") - (-0.5 + 1 / 8000)) < 1e-15


def test_a_turning_point_of_third_order():
    result = expand(Problem("eps*y'' + x^3*y' = 0", "y(-1) = -1", "y(1) = 1"), order=0)
    rise = mpmath.quad(lambda t: mpmath.exp(-(t**4) / 4), [0, 1])
    assert abs(result("1/10", "1/10000") - rise * math.sqrt(8) / math.gamma(0.25)) < 1e-13


def test_a_note_warns_where_the_error_may_outgrow_the_residual():
    ends = "y(0) = 1", "y(1) = 2"
    (note,) = expand(Problem("eps*y'' - sqrt(x)*y' + y = 0", *ends), order=0).notes
    assert "singular at 0" in note
    assert not expand(Problem("eps*y'' - (1 + x)*y' + y = 0", *ends), order=0).notes
