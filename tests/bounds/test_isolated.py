"""The non-convex certifier, given functions that do not solve the problem it is shown."""

from itertools import pairwise

import numpy as np
import pytest
import sympy as sp
from flint import arb, ctx
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import mp, mpf

from symvar import Problem
from symvar.algebra.jets import jet
from symvar.bounds.scalar.certificate import ScalarProblem, certify
from symvar.bounds.scalar.riccati_sweep import Degenerate
from symvar.bounds.scalar.transfer_matrices import linearised, thickened, transfer
from symvar.calculus.second_order.standard_form import standard_form
from symvar.core.errors import Unproved
from symvar.model.statement import statement_of
from symvar.reductions.canonical_scaling import canonical
from symvar.search.collocation.adaptive_solve import in_degree, refine
from symvar.search.scalar.starts import solutions

ZERO = ("y(0) = 0", "y(1) = 0")


def system_of(*statements):
    return canonical(standard_form(Problem(*statements)))


def solved(*statements, guess=None):
    found, spline, _ = refine(next(solutions(system_of(*statements), guess)), 25)
    return found, spline


def certified(statements, found, spline):
    checked = ScalarProblem.check(statement_of(Problem(*statements)), system_of(*statements))
    return certify(checked, spline, found.sizes, 25, convex=False)


def distance(first, second):
    edges = np.union1d(first.float_edges, second.float_edges)
    x = np.concatenate([np.linspace(a, b, 40) for a, b in pairwise(edges)])
    return abs(first.sample(0, x) - second.sample(0, x)).max()


# With d = 1e-8 each gives a neighbour of the problem with d = 0. The last column is the most by
# which the bound may exceed the distance between the two. A factor of 10 to 50 of that is lost in
# the suprema of the defects, which are taken from few nodes.
NEIGHBOURS = [
    (["y'' + 9.8*y = 1 + {d}*sin(pi*x)", *ZERO], 0, 300),
    (["y'' + 90*y = 1 + {d}*sin(3*pi*x)", *ZERO], 3, 300),
    (["y'' + y/100 = x + {d}", "y'(0) = 0", "y'(1) = 0"], 1, 300),
    (["y'' + y = 1", "y'(0) = {d} - 3*y(0)", "y(1) = 0"], 1, 300),
    (["y'' + y = 1", "y(0) = 0", "y'(1) = {d} + 3*y(1)"], 1, 300),
    (["y'' + 2*y'/x + (3.3 + {d})*exp(y) = 0", "y'(0) = 0", "y(1) = 0"], 0, 300),
    (["y'' + y'/x + 6*y = 1 + {d}", "y'(0) = 0", "y(-1) = 0"], 1, 300),
    (["((1 + y^2)*y')' + (3 + {d})*exp(y) = 0", *ZERO], 0, 600),
    (["y''/1000 + y' + exp(y)/2 = {d}", *ZERO], 0, 3000),
    (["y''/1000 - y' + exp(y)/2 = {d}", *ZERO], 0, 3000),
    (["y''/1000 + y' + y = {d} + x", "y(0) = 0", "y'(1) = 0"], 1, 3000),
    (["y''/10^5 + (1/100 - x)*y = {d} + 1", *ZERO], 0, 6000),
]


@pytest.mark.parametrize(("statements", "index", "slack"), NEIGHBOURS)
def test_the_bound_covers_the_distance_of_a_neighbour(statements, index, slack):
    true, near = ([text.format(d=d) for text in statements] for d in ("0", "1e-8"))
    found, spline = solved(*near)
    certificate = certified(true, found, spline)
    gap = distance(spline, solved(*true)[1])
    assert gap <= float(certificate.proof.error) <= slack * gap
    assert certificate.morse_index == index


@pytest.mark.parametrize("degree", [6, 8, 12])
def test_a_rough_trial_widens_the_value_the_slope_and_the_action(degree):
    statements = ("y'' + 16*y = 0", "y(0) = 0", "y(1) = 1")
    found, _ = solved(*statements)
    certificate = certified(statements, found, in_degree(found, degree, 25))
    value, slope = certificate.enclosure.derivatives_at(
        sp.Rational(1, 4), [jet("y"), jet("y", 1)], 0
    )
    with ctx.workprec(200):
        four = arb(4)
        assert value.contains(arb(1).sin() / four.sin())
        assert slope.contains(4 * arb(1).cos() / four.sin())
        assert certificate.action.contains(2 * four.cot())


@settings(max_examples=15)
@given(st.integers(1, 400), st.integers(-9, 9), st.integers(-9, 9))
def test_the_index_is_that_of_a_dense_matrix(strength, left, right):
    statements = (
        f"y'' + {strength}*(1/3 + sin(4*x))*y = 1",
        f"y'(0) = {left}*y(0)",
        f"y'(1) = -({right})*y(1)",
    )
    x, h = np.linspace(0, 1, 401), 1 / 400
    mass = np.where((x == 0) | (x == 1), h / 2, h)
    matrix = np.diag(2 * mass / h**2 - mass * strength * (1 / 3 + np.sin(4 * x)))
    matrix -= (np.eye(401, k=1) + np.eye(401, k=-1)) / h
    matrix[0, 0] += left
    matrix[-1, -1] += right
    index = certified(statements, *solved(*statements)).morse_index
    assert index == (np.linalg.eigvalsh(matrix) < 0).sum()


def test_an_exact_solution_at_resonance_is_refused():
    found, spline = solved("y'' + y = 0", *ZERO)
    with pytest.raises(Degenerate):
        certified(["y'' + 4*pi^2*y = 0", *ZERO], found, spline)


def test_the_solution_at_a_fold_is_refused():
    """The manufactured problem has the fold's solution, but is regular there."""
    ends = ("y'(0) = 0", "y(1) = 0")
    found, spline = solved("y'' + y'/x + 8/(1 + x^2)^2 = 0", *ends)
    with pytest.raises(Unproved):
        certified(["y'' + y'/x + 2*exp(y) = 0", *ends], found, spline)


@pytest.mark.parametrize("beta", ["3.5139", "4", "10"])
def test_a_function_near_no_solution_is_refused(beta):
    """No solution exists past 3.51383..., however small the residual."""
    found, spline = solved("y'' + 3.5138*exp(y) = 0", *ZERO)
    with pytest.raises(Unproved):
        certified([f"y'' + {beta}*exp(y) = 0", *ZERO], found, spline)


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("digits", [2, 5, 11])
def test_a_transfer_matrix_holds_airy_functions(direction, digits):
    statements = ("y'' + 3*x*y = 0", *ZERO)
    layer = linearised(system_of(*statements))[0]
    with ctx.workprec(192), mp.workdps(50):
        cell = thickened(solved(*statements)[1].cells()[0], arb(10) ** -20)
        spans = [formula.range(cell) for formula in layer]
        matrix = transfer(layer, cell, spans, arb(2), arb(2), digits, direction)
        k = -mp.cbrt(3)
        first, last = (
            mp.matrix(
                [
                    [(direction * k) ** n * f(k * x, derivative=n) for f in (mp.airyai, mp.airybi)]
                    for n in (0, 1)
                ]
            )
            for x in (mpf(0), mpf(1))[::direction]
        )
        for ball, truth in zip(matrix.entries(), last * first**-1, strict=True):
            assert ball.contains(arb(truth))
            assert ball.rad() < 1000 / 10**digits
