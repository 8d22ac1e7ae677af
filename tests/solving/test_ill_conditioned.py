"""Problems that amplify errors, and the limits on the search's effort."""

import mpmath
import numpy as np
import pytest
import sympy as sp
from flint import ctx

import symvar
from symvar import Problem, solve
from symvar.arithmetic.chebyshev import interpolate
from symvar.bounds.system.action import action_of
from symvar.calculus.inverse_problem.find_functional import lagrangian_of
from symvar.core.work import Stuck, Work
from symvar.model.statement import statement_of
from symvar.reductions.first_order_system import reduced
from symvar.search.collocation.adaptive_solve import find, in_degree
from symvar.search.collocation.ill_conditioned import Sensitive, settle, zero_iterate
from symvar.search.collocation.trial_spaces import Iterate, halves
from symvar.search.equations import Equations
from symvar.solving.estimates import gauss_action


def value(*statements, at):
    solution = solve(Problem(*statements, interval=(0, 1)), digits=10, at=at)
    assert (solution.status, solution.digits) == ("estimated", 10)
    return float(solution.values[0]["y"].value)


def test_growth_past_floats():
    solution = solve(Problem("y' = 100*y", "y(0) = 1", interval=(0, 1)), at=1)
    number = solution.values[0]["y"]
    assert (solution.status, solution.digits) == ("certified", 30)
    with mpmath.workdps(200):
        assert number.lower <= mpmath.exp(100) <= number.upper
    assert value("y' = 100*y", "y(0) = 1", at="1/100") == pytest.approx(np.e, rel=1e-9)


@pytest.mark.slow
def test_growth_after_fast_decay_is_not_missed():
    """y = x is smooth and meets the equation to 1e-25, but is not the solution."""
    equation = "y' = {}*piecewise((-1, x < 0.99), (1, x >= 0.99))*(y - x) + 1 + 1e-25"
    truth = 1 + 1e-25 / 7000 * (2 * np.exp(70) - 1)
    assert value(equation.format(7000), "y(0) = 0", at=1) == pytest.approx(truth, rel=1e-10)
    with pytest.raises(symvar.UnsupportedError):
        value("y' = 1e5*x*(x - 0.9)*(y - x) + 1 + 1e-40", "y(0) = 0", at=1)


@pytest.mark.slow
def test_a_shock_that_floats_cannot_place_moves_to_its_place():
    statement = statement_of(Problem("y'' = 36*y*y'", "y(-1) = 1", "y(1) = -1"))
    equations = Equations(reduced(statement, True))
    panels = zero_iterate(equations).panels
    for _ in range(3):
        panels = tuple(part for panel in panels for part in halves(panel))
    nodes = np.polynomial.chebyshev.chebpts1(25)
    y = -np.tanh(18 * (np.linspace(-7, 7, 8)[:, None] / 8 + nodes / 8 - 0.01))
    start = Iterate(panels, interpolate(np.stack([y, 18 * (y * y - 1)], axis=1)))
    state = settle(Sensitive.at(equations, start, np.ones(2, bool), False))
    assert state.gain > 14
    middle = [panel.stop for panel in state.trial.panels].index(0.5)
    assert abs(state.trial.rough.series[middle, 0].sum()) < 1e-6  # y(0) = 0 by symmetry


def test_a_search_stops_when_its_effort_is_spent():
    system = reduced(statement_of(Problem("y'' = y^3", "y(0) = 0", "y(1) = 1")), True)
    find(Equations(system, Work(100)), lambda _, x: [x, 1])
    with pytest.raises(Stuck):
        find(Equations(system, Work(5)), lambda _, x: [x, 1])


def test_the_estimate_of_a_potential_with_no_closed_form():
    problem = Problem("y'' = exp(-y^4) - exp(-x^4)", "y(0) = 0", "y(1) = 1")  # y = x
    system = reduced(statement_of(problem), True)
    functional = lagrangian_of(problem).functional
    action = action_of(problem, functional.expr, functional.admissible, system)
    assert action.densities[0].has(sp.Integral)
    spline = in_degree(find(Equations(system), lambda _, x: [x, 1]), 8, 20)
    with ctx.workprec(128):
        estimate = float(gauss_action(action, spline, 30))
    truth = 0.5 + mpmath.quad(lambda s: (1 - 2 * s) * mpmath.exp(-(s**4)), [0, 1])
    assert estimate == pytest.approx(float(truth), rel=1e-13)
