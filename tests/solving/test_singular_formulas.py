"""Data and trial functions that divide by zero somewhere, harmlessly or not."""

from fractions import Fraction

import pytest
from flint import arb
from mpmath import mp

import symvar
from symvar import InputError, Problem, UnsupportedError
from symvar.arithmetic.intervals import Interval
from symvar.bounds.scalar.convex_theorem import convex_on
from symvar.bounds.scalar.tube import Ranges
from symvar.calculus.second_order.standard_form import standard_form
from symvar.reductions.canonical_scaling import canonical


def test_a_source_that_is_zero_over_zero():
    solution = symvar.solve(Problem("y'' = sin(x)/x", "y'(0) = 0", "y(1) = 0"), digits=20, at=0)
    assert solution.status == "certified"
    with mp.workdps(60):
        assert 1 - mp.si(1) - mp.cos(1) in solution.values[0]["y"]


def test_a_trial_function_that_is_zero_over_zero():
    problem = Problem("y'' = y^(5/4)", "y'(0) = 0", "y(1) = 1")
    value = symvar.solve(problem, digits=15, trial="sinh(x)/(x*sinh(1))").trial.value

    def density(x):
        height, slope = mp.sinh(x) / x, (x * mp.cosh(x) - mp.sinh(x)) / x**2
        return (slope / mp.sinh(1)) ** 2 / 2 + (height / mp.sinh(1)) ** 2.25 * 4 / 9

    with mp.workdps(50):
        assert mp.quad(density, [0, 1], method="gauss-legendre") in value
        assert value.upper - value.lower < 1e-15


def test_a_trial_function_may_not_hide_a_jump_in_a_quotient():
    trial, ends = "atan(1/(x - 1/2)) + atan(2)", ("y(0) = 0", "y'(1) = 0")
    with pytest.raises(InputError, match="no value at x = 1/2"):
        symvar.eigen(Problem("-y'' = lambda*y", *ends), trial=[trial])
    with pytest.raises(InputError, match="no value at x = 1/2"):
        symvar.solve(Problem("-y'' = 1", *ends), trial=trial)


def test_convexity_is_not_claimed_across_a_pole():
    solution = symvar.solve(Problem("((1 + 1/y^2)*y')' = 0", "y(0) = 1", "y(1) = 2"), digits=10)
    assert Fraction(9, 8) in solution.action
    assert "is positive for y >= 0" in solution.hypotheses[1]
    # This source rises on both sides of 0, and falls by pi there.
    problem = Problem("y'' = 100*y - atan(sin(y)/y^2)", "y(0) = -1", "y(1) = 1")
    ranges = Ranges(canonical(standard_form(problem)))
    assert not convex_on(ranges, Interval(arb(-0.01), arb(0.02)), 20)


def test_a_balanced_flux_need_not_give_a_solution():
    # K = erf(y) sqrt(pi) / 2 would have to rise by 5, which is more than its range.
    flux = ("y'(0)*exp(-y(0)^2) = 5", "y'(1)*exp(-y(1)^2) = 5")
    with pytest.raises(UnsupportedError, match="if there is one solution"):
        symvar.solve(Problem("(exp(-y^2)*y')' = 0", *flux))


def test_a_potential_with_no_closed_form_from_a_branch_point():
    problem = Problem("(exp(y)*y')' = sqrt(y)", "y'(0) = 0", "y(1) = 1")
    solution = symvar.solve(problem, digits=15, at=[0, 1])
    centre, slope = float(solution.values[0]["y"]), float(solution.values[1]["y'"])

    def potential(y):
        return mp.quad(lambda s: mp.exp(s) * mp.sqrt(s), [0, y])

    # The first integral: (k y')^2 / 2 - V(y) is constant.
    energy = (mp.e * slope) ** 2 / 2
    assert energy == pytest.approx(potential(1) - potential(centre), rel=1e-12)
    assert solution.digits == 15


def test_a_pole_outside_its_own_case_does_no_harm():
    source = "piecewise((y, y < 2), (4 - 4/y, otherwise))"
    solution = symvar.solve(Problem(f"y'' = {source}", "y(0) = 0", "y(1) = 1"), digits=15, at=0)
    assert solution.status == "certified"
    with mp.workdps(50):
        assert 1 / mp.sinh(1) in solution.values[0]["y'"]


def test_a_source_that_is_flat_at_one_point_still_fixes_the_level():
    problem = Problem("y'' = y^3 + 2 - x^6", "y'(0) = 0", "y'(1) = 2")
    solution = symvar.solve(problem, digits=15, at=1)
    assert 1 in solution.values[0]["y"]
    assert solution.hypotheses[-1].endswith("no other at all.")


def test_a_potential_whose_logarithms_cancel_where_the_solution_is_zero():
    problem = Problem("y'' = coth(y) - 1/y", "y(0) = 0", "y'(1) = 1")
    solution = symvar.solve(problem, digits=15, at=[0, 1])
    slope, top = float(solution.values[0]["y'"]), float(solution.values[1]["y"])

    def speed(y):  # from the first integral
        return mp.sqrt(slope**2 + 2 * mp.log(mp.sinh(y) / y))

    # The potential is zero at y = 1, and the flux law adds -y(1).
    action = mp.quad(speed, [0, top]) - slope**2 / 2 - mp.log(mp.sinh(1)) - top
    assert float(solution.action) == pytest.approx(action, rel=1e-12)
