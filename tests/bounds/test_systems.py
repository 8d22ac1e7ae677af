"""Manufactured solutions lie in their enclosures, however poor the trial function."""

from dataclasses import replace

import mpmath
import numpy as np
import pytest
import sympy as sp
from flint import arb, ctx
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm
from sympy.calculus.euler import euler_equations

from symvar import Problem, solve
from symvar.arithmetic.balls import BALL
from symvar.arithmetic.evaluate import constant
from symvar.arithmetic.intervals import WHOLE_LINE
from symvar.bounds.system import shooting_theorem as shooting
from symvar.bounds.system.convexity import Convexity
from symvar.bounds.system.green_function_bound import green, step
from symvar.bounds.system.residuals import Rates
from symvar.core.errors import Unproved
from symvar.model.statement import statement_of
from symvar.reductions.first_order_system import reduced
from symvar.search.collocation.adaptive_solve import in_degree
from symvar.search.system.find_solution import find_isolated

x = sp.Symbol("x")
u, v = sp.Function("u")(x), sp.Function("v")(x)
small = st.integers(-4, 4).map(lambda n: sp.Rational(n, 4))
positive = st.integers(1, 8).map(lambda n: sp.Rational(n, 2))
functions = st.builds(
    lambda a, b, c, shape: a + b * x**2 + c * shape,
    small,
    small,
    positive.map(lambda c: c / 4),
    st.sampled_from([sp.sin(2 * x), sp.exp(-x), 1 / (1 + x)]),
)
points = st.integers(0, 7).map(lambda n: sp.Rational(n, 7))


def holds(number, truth):
    with mpmath.workdps(60):
        exact = mpmath.mpf(sp.N(truth, 60))
        return number.lower - 1e-55 <= exact <= number.upper + 1e-55


def check_manufactured(density, truths, order, at):
    """Load a convex Lagrangian so that `truths` minimise it, with all their end values given."""
    fields = list(truths)
    forces = [e.lhs.subs(truths).doit() for e in euler_equations(density, fields, x)]
    lagrangian = density - sum(force * field for force, field in zip(forces, fields, strict=True))
    conditions = [
        sp.Eq(field.diff(x, k).subs(x, end), truth.diff(x, k).subs(x, end))
        for field, truth in truths.items()
        for k in range(order)
        for end in (0, 1)
    ]
    solution = solve(Problem(*conditions, lagrangian=lagrangian), digits=15, at=at)
    assert (solution.status, solution.morse_index) == ("certified", 0)
    assert solution.error.max < 1e-15
    for field, truth in truths.items():
        for k in range(2 * order):
            assert holds(solution.values[0][field.name + "'" * k], truth.diff(x, k).subs(x, at))
    with mpmath.workdps(50):
        integrand = sp.lambdify(x, lagrangian.subs(truths).doit(), "mpmath")
        action = mpmath.quad(integrand, [0, 0.5, 1], method="gauss-legendre")
        assert solution.action.lower <= action <= solution.action.upper


@settings(max_examples=3)
@given(functions, functions, positive, positive, points)
def test_systems(first, second, a, b, at):
    density = (1 + a * x) * u.diff(x) ** 2 + v.diff(x) ** 2 + b * (u - v) ** 4 + sp.exp(u + v)
    check_manufactured(density, {u: first, v: second}, 1, at)


@settings(max_examples=4)
@given(functions, positive, positive, points)
def test_beams(truth, a, b, at):
    density = (1 + a * x) * u.diff(x, 2) ** 2 + a * u.diff(x) ** 2 + 20 * b * u**4
    check_manufactured(density, {u: truth}, 2, at)


@settings(max_examples=4)
@given(functions, positive, st.integers(0, 2), points)
def test_lagrangians_that_are_not_quadratic(truth, a, kind, at):
    p = u.diff(x)
    law = [sp.cosh(p), p**2 + p**4, p**2 + sp.sqrt(1 + p**2)][kind]
    check_manufactured(law + a * u**2, {u: truth}, 1, at)


KNOWN = [  # statements, and the first state
    (["w'''' = 24*w^5", "w(0) = 1", "w'(0) = -1", "w(1) = 1/2", "w'(1) = -1/4"], 1 / (1 + x)),
    (["u'' = v^3/4", "v'' = 4*u^3", "u(0) = 1", "v(0) = 2", "u(1) = 1/2", "v(1) = 1"], 1 / (1 + x)),
    (["u'' + 2/x*u' + u^5 = 0", "u'(0) = 0", "u(1/2) = sqrt(12/13)"], 1 / sp.sqrt(1 + x**2 / 3)),
    (
        ["u'' + 9.8*u = 0", "u(0) = 0", "u(1) = sin(sqrt(9.8))"],
        sp.sin(sp.sqrt(sp.Rational(49, 5)) * x),
    ),
]


@pytest.mark.parametrize(("statements", "truth"), KNOWN)
def test_a_poor_trial_function_widens_the_bound_or_is_refused(statements, truth):
    statement = statement_of(Problem(*statements))
    system, (found, _) = find_isolated(statement, [reduced(statement, True)], None)
    rates, good = Rates.of(system), in_degree(found, 36, 30)

    def damaged(size):
        (first, *rest), others = good.modes[0], good.modes[1:]
        return replace(good, modes=(((first[0] + size, *first[1:]), *rest), *others))

    def radius(spline):
        with ctx.workprec(256):
            try:
                bound = shooting.prove(rates, spline, found.sizes, 20).radii[0]
            except Unproved:
                return np.inf
            for k in range(11):
                share = sp.Rational(k, 10)
                exact = constant(truth.subs(x, share * system.breaks[-1]), BALL)
                assert abs(spline.at(0, constant(share, BALL))[0] - exact) <= bound
            return float(bound)

    assert radius(good) < 1e-12
    assert 1e-10 < radius(damaged(1e-10)) < 1e-3
    assert radius(damaged(1e-4)) > 1e-4
    assert radius(damaged(1.0)) == np.inf
    assert radius(in_degree(found, 10, 30)) > radius(good)


def test_a_solution_of_another_problem_proves_nothing():
    """w'''' = pi^4 w + sin(pi x) has no solution, though a problem near it has."""
    pinned = "w(0) = 0", "w''(0) = 0", "w(1) = 0", "w''(1) = 0"
    near, resonant = (
        statement_of(Problem(f"w'''' = {k}*w + sin(pi*x)", *pinned)) for k in ("97.409", "pi^4")
    )
    found = find_isolated(near, [reduced(near, True)], None)[1].found
    with ctx.workprec(256), pytest.raises(Unproved):
        shooting.prove(Rates.of(reduced(resonant, True)), in_degree(found, 30, 20), found.sizes, 20)


@settings(max_examples=20)
@given(st.integers(0, 10**6))
def test_the_bound_on_greens_operator(seed):
    """A constant load on e' = A e, against the matrix exponential."""
    random = np.random.default_rng(seed)
    matrix, ends, load = (
        random.normal(size=(3, 3)),
        random.normal(size=(3, 6)),
        random.normal(size=3),
    )
    grown = np.block([[matrix, load[:, None]], [np.zeros((1, 4))]])
    whole = expm(grown)
    start = np.linalg.solve(ends[:, :3] + ends[:, 3:] @ whole[:3, :3], -ends[:, 3:] @ whole[:3, 3])
    bound = green([step(matrix, arb(0.25))] * 4, ends).bound(
        np.tile(abs(load) / 4, (4, 1)), np.zeros(3)
    )
    for t in np.linspace(0, 0.999, 40):
        assert (abs(expm(grown * t) @ [*start, 1])[:3] <= bound[int(4 * t)]).all()


a, b = sp.symbols("a b", real=True)


@pytest.mark.parametrize(
    ("function", "convex"),
    [
        ((a - b) ** 4 + sp.exp(a + b), True),
        (sp.sqrt(1 + a**2 + b**2), True),
        (abs(a) ** 3 + (a + b) ** 2, True),
        (sp.log(sp.cosh(a)) + b**2, True),
        (a**2 * b**2, False),
        (a**2 + b**2 + 3 * a * b, False),
        (
            sp.tan(a) ** 2 + b**2,
            False,
        ),  # these three have no negative curvature, where they have any
        (1 / a**2 + b**2, False),
        (a**2 - abs(a) + b**2, False),
    ],
)
def test_convexity_everywhere(function, convex):
    assert Convexity(function, x, [a, b]).holds([WHOLE_LINE] * 3) == convex
