"""Functions from the table can be certified in a problem."""

import mpmath
import pytest

import symvar


@pytest.mark.parametrize(
    ("text", "source"),
    [
        ("acot(x + 2)", lambda t: mpmath.acot(t + 2)),
        ("atan2(1, x - 1/2)", lambda t: mpmath.atan2(1, t - 0.5)),
        ("erfinv(x/2)", lambda t: mpmath.erfinv(t / 2)),
        ("Ei(-1 - x)", lambda t: mpmath.ei(-1 - t)),
        ("LambertW(x/8 - 1/4, -1)", lambda t: mpmath.lambertw(t / 8 - 0.25, -1).real),
        ("besselj(x, 1)", lambda t: mpmath.besselj(t, 1)),
        ("elliptic_k(x/2)", lambda t: mpmath.ellipk(t / 2)),
    ],
)
def test_a_source_is_certified_to_its_green_integral(text, source):
    problem = symvar.Problem(f"y'' = {text}", "y(0) = 0", "y(1) = 1")
    solution = symvar.solve(problem, digits=15, at=["1/2"])
    with mpmath.workdps(40):
        load = mpmath.quad(
            lambda t: min(t, 1 - t) * source(t), [0, 0.5, 1], method="gauss-legendre"
        )
        assert solution.status == "certified"
        assert (1 - load) / 2 in solution.values[0].numbers["y"]
