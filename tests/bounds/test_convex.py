"""Manufactured convex problems: every enclosure holds the truth, however poor the trial."""

from dataclasses import replace

import mpmath
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import mp

import symvar
from symvar.algebra.jets import jet
from symvar.bounds.scalar.certificate import ScalarProblem, certify
from symvar.calculus.second_order.standard_form import standard_form
from symvar.core.errors import Unproved
from symvar.core.number import from_ball
from symvar.model.euler_lagrange import completed
from symvar.model.statement import statement_of
from symvar.reductions.canonical_scaling import canonical
from symvar.search.collocation.adaptive_solve import in_degree
from symvar.search.scalar.starts import solutions

x, s = sp.symbols("x s")
y = sp.Function("y")
fractions = st.builds(sp.Rational, st.integers(-6, 6), st.integers(3, 7))


@st.composite
def manufactured(draw):
    """A problem (p y')' = f(y) + h(x), its solution, and its action."""
    a, b, c = (draw(fractions) for _ in range(3))
    exact = a + b * x + draw(st.sampled_from([sp.sin(3 * x), sp.exp(c * x), 1 / (2 + x)]))
    p = draw(st.sampled_from([sp.S.One, 1 + x**2, sp.exp(2 * x)]))
    f, potential = draw(
        st.sampled_from(
            [(s, s**2 / 2), (s + s**3, s**2 / 2 + s**4 / 4), (sp.sinh(s), sp.cosh(s) - 1)]
        )
    )
    flux = p * exact.diff(x)
    h = flux.diff(x) - f.subs(s, exact)
    conditions, boundary = [], sp.S.Zero
    for end, normal in ((0, -1), (1, 1)):
        value, power = exact.subs(x, end), draw(st.sampled_from([None, 1, 3]))
        if power is None:
            conditions.append(sp.Eq(y(end), value))
            continue
        supply = normal * flux.subs(x, end) + value**power
        outward = normal * p.subs(x, end) * y(x).diff(x).subs(x, end)
        conditions.append(sp.Eq(outward + y(end) ** power, supply))
        boundary += value ** (power + 1) / (power + 1) - supply * value
    equation = sp.Eq(sp.Derivative(p * y(x).diff(x), x), f.subs(s, y(x)) + h)
    density = sp.lambdify(x, flux**2 / (2 * p) + potential.subs(s, exact) + h * exact, "mpmath")
    with mp.workdps(50):
        action = mp.quad(density, [0, 1], method="gauss-legendre") + mp.mpf(boundary.evalf(50))
    return symvar.Problem(equation, *conditions), exact, action


def near(number, truth, slack=1e-45):
    with mp.workdps(80):
        truth = mp.mpf(sp.N(truth, 70)) if isinstance(truth, sp.Expr) else truth
        return number.lower - slack <= truth <= number.upper + slack


@settings(max_examples=12)
@given(manufactured())
def test_enclosures_hold_the_truth_and_are_tight(case):
    problem, exact, action = case
    solution = symvar.solve(problem, digits=20, at=[0, "2/7", 1])
    assert solution.status == "certified" and near(solution.action, action)
    assert solution.error.max < 1e-19
    for point in solution.values:
        assert near(point["y"], exact.subs(x, point.at))
        assert near(point["y'"], exact.diff(x).subs(x, point.at))


@settings(max_examples=8)
@given(manufactured(), fractions.filter(bool), st.integers(1, 9))
def test_a_poor_trial_function_gets_true_bounds(case, height, waves):
    problem, exact, action = case
    trial = exact + height * sp.sin(waves * sp.pi * x)
    solution = symvar.solve(problem, digits=15, trial=trial)
    assert near(solution.action, action) and solution.action.upper > action + 1e-3
    assert abs(height) <= solution.error.max < 1.01 * abs(height)
    assert height**2 / 2 <= solution.error.l2**2 < 1.01 * height**2 / 2


def searched(problem):
    system = canonical(standard_form(problem))
    return ScalarProblem.check(completed(statement_of(problem)), system), next(
        solutions(system, None)
    )


@settings(max_examples=15)
@given(manufactured(), st.integers(3, 8), st.sampled_from([0, 1]), st.sampled_from([0, 1e-3, 0.05]))
def test_the_certifier_widens_or_refuses_for_a_damaged_spline(case, degree, field, damage):
    problem, exact, action = case
    checked, found = searched(problem)
    spline = in_degree(found, degree, 20)
    modes = list(spline.modes)
    modes[field] = tuple(tuple(c + mpmath.mpf(damage) for c in row) for row in modes[field])
    try:
        certificate = certify(checked, replace(spline, modes=tuple(modes)), found.sizes, 12)
    except Unproved:
        assert damage or degree < 8
        return
    assert near(from_ball(certificate.action, 12), action)
    for point in (sp.Rational(k, 5) for k in range(6)):
        value, slope = certificate.enclosure.derivatives_at(point, [jet("y"), jet("y", 1)], 0)
        assert near(from_ball(value, 12), exact.subs(x, point))
        assert near(from_ball(slope, 12), exact.diff(x).subs(x, point))


@pytest.mark.parametrize(
    "statements",
    [
        ("y'' = -y", "y(0) = 0", "y(1) = 1"),
        ("y'' = y*(1e6*(x - 1/3)^2 - 1e-6)", "y(0) = 0", "y(1) = 1"),
        ("y'' = y", "y(0) = 1", "y'(1) = y(1)/10"),
    ],
)
def test_the_convex_proof_refuses_where_convexity_fails(statements):
    checked, found = searched(symvar.Problem(*statements))
    with pytest.raises(Unproved, match="not convex"):
        certify(checked, in_degree(found, 24, 15), found.sizes, 10)


def test_a_spline_that_misses_its_end_value_is_refused():
    checked, found = searched(symvar.Problem("y'' = y", "y(0) = 0", "y(1) = 1"))
    with pytest.raises(Unproved, match="not tied"):
        certify(checked, replace(in_degree(found, 16, 20), pins={}), found.sizes, 15)
