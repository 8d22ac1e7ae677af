"""The user's own trial functions."""

from fractions import Fraction

import pytest
from mpmath import mp

import symvar
from symvar import InputError, Problem, UnsupportedError

FIN = Problem("y'' = y^(5/4)", "y'(0) = 0", "y(1) = 1")
ROD = Problem("-y'' = 1", "y(0) = 0", "y(1) = 0")


def test_the_optimum_of_five_and_six_terms():
    trial = "1 + " + " + ".join(f"a{n}*(x^{n} - 1)" for n in range(2, 7))
    dual = " + ".join(f"b{n}*x^{n}" for n in range(1, 7))
    solution = symvar.solve(FIN, trial=trial, dual_trial=dual)
    with mp.workdps(40):  # by Gauss quadrature and a root of the gradient
        assert abs(solution.action.upper - mp.mpf("0.3321877820368143991406")) < 1e-21
        assert abs(solution.action.lower - mp.mpf("0.3321877820354495283642")) < 1e-21
    assert 1.707799804e-15 < solution.error.l2**2 < 1.7079e-15


def test_a_sine_on_a_heated_rod():
    solution = symvar.solve(ROD, trial="a*sin(pi*x)", dual_trial="b - x")
    with mp.workdps(50):
        assert abs(next(iter(solution.trial.coefficients.values())) - 4 / mp.pi**3) < 1e-19
        assert abs(solution.action.upper + 4 / mp.pi**4) < 1e-30
        assert Fraction(-1, 24) in solution.dual_trial.value
        exact = mp.sqrt(mp.mpf(1) / 120 - 8 / mp.pi**6)
        assert exact <= solution.error.l2 < 1.0001 * exact


def test_a_trial_with_a_corner_and_no_coefficients():
    solution = symvar.solve(ROD, trial="1/8 - abs(x - 1/2)/4")
    assert -0.03125 in solution.trial.value
    assert 1 / 32 <= solution.error.max < 1.01 / 32


def test_coefficients_may_enter_nonlinearly():
    problem = Problem("y'' = 4*y", "y'(0) = 0", "y(1) = 1")
    solution = symvar.solve(problem, trial="cosh(a*x)/cosh(a)", dual_trial="b*sinh(c*x)")
    with mp.workdps(50):
        assert mp.tanh(2) in solution.action
        assert solution.action.upper - solution.action.lower < 1e-28


def test_a_legendre_transform_with_no_closed_form():
    problem = Problem("y'' = y + y^5", "y'(0) = 0", "y'(1) + y(1) + y(1)^5 = 2")
    solution = symvar.solve(problem, digits=20, dual_trial="x/2 + x^3/5")
    with mp.workdps(35):

        def conjugate(s):
            w = mp.findroot(lambda w: w + w**5 - s, 0.5)
            return s * w - w**2 / 2 - w**6 / 6

        def density(x):
            return (x / 2 + x**3 / 5) ** 2 / 2 + conjugate(0.5 + 3 * x**2 / 5)

        exact = -mp.quad(density, [0, 1]) - conjugate(2 - mp.mpf(7) / 10)
        assert abs(solution.dual_trial.value.value - exact) < 1e-20


def test_the_flux_in_a_sphere():
    problem = Problem("(x^2*y')' = x^2*y", "y'(0) = 0", "y(1) = 1")
    solution = symvar.solve(problem, trial="1 + a*(x^2 - 1)", dual_trial="b*x^3 + c*x^5")
    with mp.workdps(50):
        assert (mp.coth(1) - 1) / 2 in solution.action
        assert solution.action.upper - solution.action.lower < 1e-5


@pytest.mark.parametrize(
    ("problem", "options", "words"),
    [
        (FIN, {"trial": "a*x"}, r"must have y\(1\) = 1"),
        (FIN, {"trial": "1 + 1e-60"}, r"must have y\(1\) = 1"),
        (FIN, {"trial": "2*x - 1"}, "no real value"),
        (FIN, {"trial": "piecewise((a, x < 1/2), (1, x >= 1/2))"}, "jumps at x = 1/2"),
        (FIN, {"trial": "1 + y"}, "known function"),
        (FIN, {"dual_trial": "1 + a*x"}, r"must have q\(0\) = 0"),
        (FIN, {"dual_trial": "(x - 0.3)^3 + 0.027 - 1e-6*x"}, "q' >= 0"),
        (ROD, {"dual_trial": "b - 2*x"}, "must have q' = -1"),
    ],
)
def test_what_is_not_admissible_is_refused(problem, options, words):
    with pytest.raises((InputError, UnsupportedError), match=words):
        symvar.solve(problem, **options)


def test_a_trial_outside_the_convex_range_gives_no_bracket():
    problem = Problem("y'' = 6*y^2", "y(0) = 1", "y(1) = 1/4")
    with pytest.raises(UnsupportedError, match="no bound on the action"):
        symvar.solve(problem, trial="1 - 3*x/4 - 100*x*(1 - x)")
