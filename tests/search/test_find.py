"""The search by itself, with no proof: scale, linearity, and hard cold starts."""

from functools import partial

import mpmath
import numpy as np
import pytest
from flint import arb, ctx

from symvar import Problem, solve
from symvar.model.linearity import is_linear
from symvar.model.statement import statement_of
from symvar.reductions.first_order_system import reduced
from symvar.search.collocation.adaptive_solve import find, refine
from symvar.search.collocation.ill_conditioned import resume
from symvar.search.continuation.homotopy import weaken
from symvar.search.equations import Equations
from symvar.search.system.find_solution import find_isolated


def system_of(*statements):
    return reduced(statement_of(Problem(*statements)), True)


def middle(digits, *statements):
    """The states at the middle of the interval, and the search's result."""
    statement = statement_of(Problem(*statements))
    found = find_isolated(statement, [reduced(statement, True)], None, gently=True)[1].found
    found, spline, resolved = refine(found, digits)
    assert resolved
    return spline.at(0, arb(0.5)), found


@pytest.mark.parametrize(("a", "h"), [("10^20", "1"), ("1", "1e-25"), ("-pi*10^60", "1e-9")])
def test_a_short_interval_far_from_zero(a, h):
    """With t = (x - a)/h, this is y'' = (t^2 + 1) y, which exp(t^2/2) solves."""
    equation = f"{h}^2*y'' = ((x^2 - 2*({a})*x + ({a})^2)/{h}^2 + 1)*y"
    with ctx.workprec(200):
        (y, _), _ = middle(30, equation, f"y({a}) = 1", f"y({a} + 2*{h}) = exp(2)")
        assert abs(y - arb(0.5).exp()) < 1e-28


@pytest.mark.parametrize(("a", "h"), [("10^20", "1"), ("1", "1e-25")])
@pytest.mark.parametrize("order", [2, 4])
def test_such_an_interval_is_certified(a, h, order):
    """With t = (x - a)/h, the solution is sinh(t)."""
    b, primes = f"{a} + 2*{h}", "'" * order
    ends = [f"y({a}) = 0", f"y({b}) = sinh(2)", f"y''({a}) = 0", f"{h}^2*y''({b}) = sinh(2)"]
    problem = Problem(f"{h}^{order}*y{primes} = y", *ends[:order])
    solution = solve(problem, digits=15, at=f"{a} + {h}")
    assert (solution.status, solution.digits) == ("certified", 15)
    with mpmath.workdps(60):
        assert mpmath.sinh(1) in solution.values[0]["y"]


def test_a_state_keeps_its_scale_where_it_barely_acts():
    ends = "y(0) = 0", "y(1e-25) = 1", "y'(0) = 0", "y'(1e-25) = 0"
    (y, slope, *_), found = middle(20, "y'''' = x*y", *ends)
    assert [float(y), float(slope)] == pytest.approx([0.5, 1.5e25], rel=1e-14)
    assert 0.5 < found.sizes[0] < 2


def test_a_spline_far_from_zero_is_sampled_and_measured():
    _, found = middle(16, "y'' = y", "y(2^53) = 0", "y(2^53 + 4) = sinh(4)")
    spline = refine(found, 16)[1]
    assert spline.length == 4
    assert spline.sample(0, 2.0**53 + np.array([2, 4])) == pytest.approx(np.sinh([2, 4]))


def test_weakened_equations_are_restored_in_high_precision():
    """The solution is 4/(1 + x)^2."""
    weakened = partial(weaken, Equations(system_of("y'' = 3*y^2/2", "y(0) = 4", "y(1) = 1")), [1])
    start = find(weakened(0.3), lambda _, x: [4 - 3 * x, -3])
    state = resume(weakened, 0.3, start.iterate, np.ones(2, bool))
    assert state.trial.rough.end_values() == pytest.approx([4, -8, 1, -1], rel=1e-6)


def test_a_problem_with_no_lagrangian_from_a_cold_start():
    (f, _), _ = middle(16, "f'' + (3*x + 2*f)*f' = f", "f'(-4) = -1", "f(4) = 0")
    assert float(f) == pytest.approx(0.27950965784, abs=1e-11)


@pytest.mark.parametrize(
    ("equation", "condition", "linear"),
    [
        ("y'' = sin(x)*(y + x*y')/(2 + x) + exp(x)", "y'(1) = 3*y(0)", True),
        ("y'' = y*y'", "y(1) = 1", False),
        ("y'' + atan(tan(y)) = 1/10", "y(1) = 1", False),
        ("y'' = floor(y)", "y(1) = 1", False),
        ("y'' = y", "y'(1) = y(1)^2", False),
    ],
)
def test_linearity_is_judged_by_form(equation, condition, linear):
    assert is_linear(system_of(equation, "y(0) = 0", condition)) == linear
