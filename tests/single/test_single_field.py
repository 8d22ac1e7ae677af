"""The principle against the paper's closed forms, and its bounds against exact solutions."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import mp, mpf, quad

from symvar import InputError, Problem, UnsupportedError, single_field

CYLINDER = Problem("T'' + T'/r + 3/2*exp(T) = 0", "T'(0) = 0", "T(1) = 0", var="r")
GENTLE = Problem("T'' + T'/r + exp(T) = 0", "T'(0) = 0", "T(1) = 0", var="r")


def test_it_is_zero_and_stationary_on_both_solutions():
    functional = single_field(CYLINDER).functional
    for exact in ("2*log(4/(3 + r^2))", "2*log(4/(1 + 3*r^2))"):
        at = functional.lambdify(f"{exact} + c*(1 - r^2)/10", backend="mpmath", digits=20)
        assert abs(at([0])) < 1e-18 and abs(at.gradient([0])[0]) < 1e-18
        assert at([0.1]) < -1e-6


@pytest.mark.parametrize(
    ("problem", "field", "direction"),
    [
        (CYLINDER, "(1 - r^2)/2", "1 - r^4"),
        (Problem("y'' = y^3", "y(0) = 1", "y'(1) + y(1)^3 = 5"), "1 + x^2", "x^3"),
        (
            Problem("y(0) = 0", "y(1) = 0", lagrangian="(1 + x)*y'^2/2 - exp(y)"),
            "x - x^2",
            "x - x^3",
        ),
    ],
)
def test_the_second_variation_is_the_second_derivative(problem, field, direction):
    principle = single_field(problem)
    x, (y,) = problem.variable, problem.unknowns
    curvature = principle.functional.lambdify(f"{field} + c*({direction})").hessian([0])[0, 0]
    there = sp.sympify(field, {x.name: x})
    varied = principle.second_variation.replace(y.func, sp.Lambda(x, there))
    assert varied.lambdify(direction)() == pytest.approx(curvature, rel=1e-9)


def test_the_change_of_variable():
    general = Problem("T'' + m/r*T' + T^n = 0", "T'(0) = 0", "T(1) = T0", var="r")
    principle = single_field(general)
    r, t, m, n = sp.symbols("r t m n")
    assert principle.change_of_variable.rhs == r ** (m + 1)
    T = sp.Function("T")(t)
    printed = (m + 1) ** 2 * t ** (2 * m / (m + 1)) * T.diff(t) ** 2 / 2 - T ** (n + 1) / (n + 1)
    moved = principle.transformed()
    assert sp.simplify(moved.problem.lagrangian - printed) == 0
    values = {m: 2, n: 5, sp.Symbol("T0"): sp.Rational(7, 10)}
    in_r = principle.functional.subs(values).lambdify("0.7 + 0.03*(1 - r^2)")()
    in_t = moved.functional.subs(values).lambdify("0.7 + 0.03*(1 - t^(2/3))")()
    assert in_r < -1e-6 and in_t == pytest.approx(3 * in_r, rel=1e-6)


def test_bounds_hold_and_symvar_is_sharp():
    found = single_field(CYLINDER).bounds("0.063*(3 - 4*r^2 + r^4) + 3/8*(1 - r^2)")

    def miss(r):
        return (
            mpf("0.063") * (3 - 4 * r**2 + r**4) + 3 * (1 - r**2) / 8 - 2 * mp.log(4 / (3 + r**2))
        )

    with mp.workdps(30):
        largest = max(abs(miss(mpf(j) / 400)) for j in range(401))
    mean = mp.sqrt(quad(lambda r: 2 * r * miss(r) ** 2, [0, 1]))
    assert largest <= found.own.max < min(1.00001 * largest, found.error.max)
    assert mean <= found.own.l2 * (1 + 1e-12) < min(1.001 * mean, found.error.l2)
    assert float(found.value) * 2 == pytest.approx(-5.33776211128187e-4, rel=1e-9)
    with mp.workdps(40):
        assert 0 <= found.ceiling - 2 * mp.log(mpf(4) / 3) < 1e-12
    assert "single field" in str(pickle.loads(pickle.dumps(found)))


def test_free_coefficients_are_optimised():
    found = single_field(GENTLE).bounds("(1 - r^2)/4 + C*(3 - 4*r^2 + r^4)")
    (best,) = found.coefficients.values()
    assert float(best) == pytest.approx(0.0217330422455394, rel=1e-8)


def test_no_bound_is_claimed_on_the_upper_branch():
    found = single_field(CYLINDER).bounds("2*log(4/(1 + 3*r^2)) + (1 - r^2)/1000")
    assert found.ceiling > 2.77 and found.S < 0 and found.error is None
    assert 1e-3 <= found.own.max < 1.01e-3


def test_a_removable_singularity_on_the_axis():
    found = single_field(GENTLE).bounds("0.3*cos(pi*r/2)")
    assert 0.0166 < found.own.max < found.error.max


ENDS = {
    "fixed": (["y(0) = 0", "y(1) = 0"], "x^2*(1 - x)"),
    "Robin": (["y(0) = 0", "y'(1) + y(1) = -1"], "3*x - 2*x^2"),
    "insulated": (["y'(0) = 1", "y'(1) = -1"], "1 + 3*x^2 - 2*x^3"),
}


@settings(max_examples=6, deadline=None)
@given(st.sampled_from(list(ENDS)), st.sampled_from([-2, -1, 1, 3]), st.integers(1, 20))
def test_manufactured_solution(ends, gain, size):
    """x - x^2 solves each, and the trial misses it by a known amount."""
    conditions, bump = ENDS[ends]
    equation = f"y'' + {gain}*(y + y^3/20 - (x - x^2) - (x - x^2)^3/20) = -2"
    found = single_field(Problem(equation, *conditions)).bounds(f"x - x^2 + {size}/1000*({bump})")
    x = np.linspace(0, 1, 2001)
    miss = size / 1000 * sp.lambdify("x", sp.sympify(bump))(x)
    assert np.abs(miss).max() <= found.own.max * (1 + 1e-12) <= 1.01 * np.abs(miss).max()
    if found.error is not None:
        assert found.own.l2 <= found.error.l2 and np.abs(miss).max() <= found.error.max
    assert (found.error is None) == (found.S <= 0) and (gain > 0 or found.S > 0)


def test_bounds_for_a_lagrangian_with_a_natural_end():
    """cosh(1 - x)/cosh(1) solves it, and the trial misses that by at least its miss at x = 1."""
    problem = Problem("y(0) = 1", lagrangian="(y'^2 + y^2)/2", interval=(0, 1))
    found = single_field(problem).bounds("1 - 0.35*(2*x - x^2)")
    assert 0.65 - 1 / mp.cosh(1) <= found.own.max <= found.error.max < 1


def test_variable_conductivity():
    # y + y^2/2 = 3 (1 - x^2)/2 solves it.
    problem = Problem("((1 + y)*y')' = y + y^2/2 - 3*(1 - x^2)/2 - 3", "y'(0) = 0", "y(1) = 0")
    found = single_field(problem).bounds("sqrt(1 + 3.03*(1 - x^2)) - 1")
    assert 4.03**0.5 - 2 <= found.error.max < 0.1


@pytest.mark.parametrize(
    ("trial", "words"),
    [("1 - r^2/2", "condition at r = 1"), ("r^2 - 1", "no value of T"), ("(1 - r)/3", "axis")],
)
def test_inadmissible_trials(trial, words):
    with pytest.raises(InputError, match=words):
        single_field(GENTLE).bounds(trial, guess="0")


def test_a_trial_function_may_not_hide_a_jump():
    problem = Problem("y'' = y - x", "y(0) = 0", "y(1) = 1")
    with pytest.raises(InputError, match="not proved smooth"):
        single_field(problem).bounds("x + x*(1 - x)*atan(1/(3*x - 1))/100", guess="x")


def test_a_fault_in_the_form_fails_the_bounds():
    """Another problem's form is sound in itself, so only the typed problem can expose it."""
    other = single_field(Problem("T'' + T'/r + 1.01*exp(T) = 0", "T'(0) = 0", "T(1) = 0", var="r"))
    with pytest.raises(UnsupportedError, match="shown"):
        replace(single_field(GENTLE), _form=other._form).bounds("(1 - r^2)/3")


def test_refusals():
    with pytest.raises(UnsupportedError, match="no inverse"):
        single_field(Problem("y'' = x", "y(0) = 0", "y(1) = 0"))
    with pytest.raises(UnsupportedError, match="monotone"):
        single_field(Problem("y'' + 1 + y^2 = 0", "y(0) = -0.1", "y(1) = 0.1")).bounds(
            "x/5 - 0.1 + 0.6*x*(1 - x)"
        )
