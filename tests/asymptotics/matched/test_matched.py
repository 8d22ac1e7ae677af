import math
from dataclasses import replace

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_bvp

from symvar import AccuracyError, InputError, Problem, UnsupportedError, expand
from symvar.asymptotics.matched import hierarchy
from symvar.asymptotics.matched.comparison_with_solve import verify
from symvar.asymptotics.matched.layers import equations as layers

x, eps, a, b = sp.symbols("x eps a b")
Q, ROOT = sp.Rational, sp.sqrt(eps)
CHANNEL = "eps*y'' - y' - b*y = 0", "y(0) = 1", "y(1) = 0"


def structure(result):
    return [(layer.at, layer.thickness) for layer in result.layers]


def points(result, size):
    low, high = result.problem.interval
    near = (
        layer.at + depth * layer.thickness.subs(eps, size)
        for layer in result.layers
        for depth in (-2, -Q(1, 2), 0, Q(1, 2), 2)
    )
    return [
        p for p in (*(low + (high - low) * Q(i, 4) for i in range(5)), *near) if low <= p <= high
    ]


def error(result, basis, size):
    """Against the combination of the basis, after its particular solution, that meets the ends."""
    y = result.problem.unknowns[0]
    part, *free = (sp.sympify(text).subs(eps, size) for text in basis)

    def ends(u):
        u = sp.Lambda(x, u)
        sides = (c.lhs - c.rhs for c in result.problem.conditions)
        return sp.Matrix([s.subs(eps, size).replace(y.func, u).doit().evalf(40) for s in sides])

    matrix = sp.Matrix.hstack(*(ends(u) - ends(sp.S.Zero) for u in free))
    exact = part + matrix.LUsolve(-ends(part)).dot(free)
    return max(abs(exact.subs(x, p).evalf(30) - result(p, size)) for p in points(result, size))


@pytest.mark.parametrize(
    ("statements", "basis", "found", "order", "due"),
    [
        (
            ("2*eps*y'' + y' + y = 0", "y(0) = 0", "y(1) = 1"),
            ("0", "exp((sqrt(1 - 8*eps) - 1)*x/(4*eps))", "exp(-(sqrt(1 - 8*eps) + 1)*x/(4*eps))"),
            [(0, eps)],
            3,
            4,
        ),
        (
            ("eps*y'' - y' - y = x", "y(2) - eps*y'(2) = 1", "y'(3) + y(3) = 0"),
            (
                "1 - x",
                "exp((1 - sqrt(1 + 4*eps))*x/(2*eps))",
                "exp((1 + sqrt(1 + 4*eps))*(x - 3)/(2*eps))",
            ),
            [(3, eps)],
            2,
            3,
        ),
        (
            ("eps*y'' + (1 + x)*y' + y = 0", "y(0) = 1", "y(1) = 1"),
            (
                "0",
                "exp(-(x + x**2/2)/eps)",
                "exp(-(1 + x)**2/(2*eps))*erfi((1 + x)/sqrt(2*eps))",
            ),
            [(0, eps)],
            2,
            3,
        ),
        (
            ("eps*y'' - y = exp(x)", "y(0) = 0", "y'(1) = 0"),
            ("exp(x)/(eps - 1)", "exp(-x/sqrt(eps))", "exp((x - 1)/sqrt(eps))"),
            [(0, ROOT), (1, ROOT)],
            1,
            1.5,
        ),
        (
            ("eps*(y'' + y'/x) = y", "y'(0) = 0", "y(1) = 1"),
            ("besseli(0, x/sqrt(eps))/besseli(0, 1/sqrt(eps))",),
            [(1, ROOT)],
            1,
            1.5,
        ),
        (
            ("eps^2*y'''' - y'' = exp(x)", "y(0) = 0", "y'(0) = 0", "y(1) = 0", "y'(1) = 0"),
            ("exp(x)/(eps**2 - 1)", "1", "x", "exp(-x/eps)", "exp((x - 1)/eps)"),
            [(0, eps), (1, eps)],
            2,
            3,
        ),
        (
            ("eps*y'' + x*y' = x^3 + 2*eps*x", "y(-1) = 0", "y(2) = 1"),
            ("x**3/3", "1", "erf(x/sqrt(2*eps))"),
            [(0, ROOT)],
            1,
            None,
        ),
    ],
)
def test_observed_orders_against_closed_forms(statements, basis, found, order, due):
    result = expand(Problem(*statements), order=order)
    assert structure(result) == found
    sizes = Q(1, 1024), Q(1, 4096)
    if len(basis) == 1:
        exact = [sp.sympify(basis[0]).subs(eps, size) for size in sizes]
        errors = [
            max(abs(u.subs(x, p).evalf(30) - result(p, size)) for p in points(result, size))
            for u, size in zip(exact, sizes, strict=True)
        ]
    else:
        errors = [error(result, basis, size) for size in sizes]
    if due is None:
        assert max(errors) < 1e-15
    else:
        assert math.log(errors[0] / errors[1], 4) == pytest.approx(due, abs=0.05)
        assert float(result.residual_order) == due


@pytest.mark.parametrize(
    ("statements", "found", "composite"),
    [
        (("-eps*y'' + y' = 1", "y(0) = 0", "y(1) = 0"), [(1, eps)], x - sp.exp((x - 1) / eps)),
        (
            ("eps*y'' - y = -1", "y(0) = 0", "y(1) = 0"),
            [(0, ROOT), (1, ROOT)],
            1 - sp.exp(-x / ROOT) - sp.exp((x - 1) / ROOT),
        ),
        (
            ("eps*y'' + x*y' = 0", "y(-1) = -1", "y(1) = 1"),
            [(0, ROOT)],
            sp.erf(x / (sp.sqrt(2) * ROOT)),
        ),
        (
            ("eps*y'' + y*y' = 0", "y(0) = 0", "y(1) = 1"),
            [(0, eps)],
            sp.tanh(x / (2 * eps)),
        ),
        (
            ("eps^2*y'' + y - y^3 = 0", "y(0) = 0", "y(1) = 1"),
            [(0, eps), (1, eps)],
            sp.tanh(x / (sp.sqrt(2) * eps)),
        ),
    ],
)
def test_composites_that_are_exact_but_for_exponentially_small_terms(statements, found, composite):
    result = expand(Problem(*statements), order=2)
    assert structure(result) == found
    assert result.residual_order is None
    assert abs((result.composite - composite).subs({x: Q(2, 7), eps: Q(1, 3)}).evalf(30)) < 1e-25


def test_a_layer_of_airy_functions_is_a_cube_root_thick():
    result = expand(Problem("eps*y'' = x*y", "y(0) = 1", "y(1) = 0"), order=0)
    assert result.layers[0].thickness == eps ** Q(1, 3)
    assert abs(result("1/10", "1/1000") - mpmath.airyai(1) / mpmath.airyai(0)) < 1e-14


@pytest.mark.parametrize(("order", "due"), [(0, 1), (1, 2)])
def test_a_nonlinear_problem_against_collocation(order, due):
    result = expand(Problem("eps*y'' + 2*y' + exp(y) = 0", "y(0) = 0", "y(1) = 0"), order=order)
    assert structure(result) == [(0, eps)]
    assert sp.simplify(sp.exp(result.terms[0].solution) - 2 / (1 + x)) == 0
    grid, errors = np.linspace(0, 1, 201) ** 3, []
    for size in (0.01, 0.005):
        true = solve_bvp(
            lambda _, y, size=size: [y[1], -(2 * y[1] + np.exp(y[0])) / size],
            lambda left, right: [left[0], right[0]],
            grid,
            np.zeros((2, len(grid))),
            tol=1e-7,
            max_nodes=20000,
        )
        assert true.success
        errors.append(abs(true.sol(grid[::10])[0] - result(grid[::10], size)).max())
    assert math.log2(errors[0] / errors[1]) == pytest.approx(due, abs=0.15)


@settings(max_examples=8)
@given(st.lists(st.integers(-3, 3), min_size=5, max_size=5), st.sampled_from([-2, -1, 1, 3]))
def test_a_manufactured_layer_is_recovered(c, drift):
    """The operator (eps D + p)(D - q) has one smooth and one fast solution, and p is constant."""
    y, wall = sp.Function("y")(x), 1 if drift > 0 else 3
    smooth = c[0] + c[1] * x**2 + eps * c[2] * x
    exact = smooth + (1 + eps * c[3]) * sp.exp(-drift * (x - wall) / eps)

    def operator(u):
        return eps * u.diff(x, 2) + (drift - eps * c[4]) * u.diff(x) - drift * c[4] * u

    conditions = (
        sp.Eq(y.subs(x, end), (exact if end == wall else smooth).subs(x, end)) for end in (1, 3)
    )
    result = expand(Problem(sp.Eq(operator(y), operator(smooth)), *conditions), order=2)
    assert structure(result) == [(wall, eps)]
    assert sp.expand(result.composite - exact) == 0


def test_the_outer_series_to_high_order_with_a_symbol():
    """The slow root of eps m^2 - m - b is the generating function of Catalan's numbers."""
    result = expand(Problem(*CHANNEL), order=6)
    slow = sum(sp.catalan(n) * (-b) ** (n + 1) * eps**n for n in range(7))
    assert sp.expand(result.outer.diff(x).subs(x, 0) - slow) == 0
    assert result.residual_order == 7


def test_van_dykes_rule():
    result = expand(Problem(*CHANNEL), order=2)
    (layer,) = result.layers
    xi = layer.variable
    assert all(result.van_dyke(m, n).agrees for m in (1, 2, 3) for n in (1, 2, 3))
    match = result.van_dyke(2, 2)
    for side in (match.inner_of_outer, match.outer_of_inner):
        assert sp.expand(side - sp.exp(-b) * (1 + eps * b * (xi + b))) == 0
    assert sp.expand(result.van_dyke(3, 3).inner_of_outer - layer.common) == 0
    whole = result.outer + (layer.inner - layer.common).subs(xi, layer.stretched)
    assert sp.expand(whole - result.composite) == 0
    with pytest.raises(InputError, match="higher order"):
        result.van_dyke(4, 1)


def test_an_unknown_sign_is_asked_for_and_then_places_the_layer():
    statements = "eps*y'' + a*y' + y = 0", "y(0) = 1", "y(1) = 2"
    with pytest.raises(UnsupportedError, match='--assume "a > 0"'):
        expand(Problem(*statements))
    left, right = (expand(Problem(*statements, assume=[f]), order=0) for f in ("a > 0", "a < 0"))
    assert (structure(left), structure(right)) == ([(0, eps)], [(1, eps)])
    assert sp.simplify(left.outer - 2 * sp.exp((1 - x) / a)) == 0
    assert sp.simplify(right.outer - sp.exp(-x / a)) == 0


@pytest.mark.parametrize(
    ("statements", "cause"),
    [
        (("eps*y'' - x*y' = 0", "y(-1) = -1", "y(1) = 1"), "constant free"),
        (("eps*y'' - x*y' + y = 0", "y(-1) = 1", "y(1) = 2"), "constant free"),
        (("eps*y'' + x*y' - x*y = 0", "y(0) = 0", "y(1) = e"), "logarithm.*--order 0"),
        (("eps*y'' + x*y' = 1", "y(-1) = 0", "y(1) = 0"), "logarithm"),
        (("eps*y'' + y = 0", "y(0) = 0", "y(1) = 1"), "oscillates"),
        (("eps*y'' + y' = 1", "y(0) = 0", "y'(1) = 0"), "without bound"),
        (("eps*y'' + y*y' = 0", "y(-1) = -1", "y(1) = 1"), "shock"),
        (("eps*y'' + y' + y^2 = 0", "y(0) = 0", "y(1) = 2"), "singular inside"),
        (("eps*y'' = y^2", "y(0) = 1", "y(1) = 1"), "algebraically"),
        (("eps*y'' + (x - c)*y' = 0", "y(0) = 0", "y(1) = 1"), "--assume"),
    ],
)
def test_what_power_series_cannot_match_is_refused(statements, cause):
    with pytest.raises(UnsupportedError, match=cause):
        expand(Problem(*statements))


def test_a_layer_may_not_cross_a_pole_of_the_equation():
    with pytest.raises(AccuracyError, match="infinite, or not real"):
        expand(Problem("eps*y'' - y' + 1/y = 0", "y(0) = 1", "y(1) = -1"), order=0)


def test_a_turning_point_at_a_symbol_needs_no_more_than_its_assumption():
    problem = Problem("eps*y'' + (x - a)*y' = 0", "y(0) = 0", "y(1) = 1", assume=["0 < a < 1"])
    result = expand(problem)
    assert (structure(result), result.hypotheses) == ([(a, ROOT)], ())


@pytest.mark.parametrize("place", ["outer", "layer"])
def test_a_wrong_term_fails_the_residual_check(monkeypatch, place):
    kind = hierarchy.Operator if place == "outer" else layers.Modes
    right = kind.particular
    monkeypatch.setattr(kind, "particular", lambda *arguments: 2 * right(*arguments))
    with pytest.raises(AccuracyError, match="must not be used"):
        expand(Problem(*CHANNEL))


def test_the_comparison_with_solve_tells_a_right_order_from_a_wrong_one():
    result = expand(Problem(*CHANNEL, let={"b": 1}), verify=True)
    assert result.verification.passed
    assert result.verification.order == pytest.approx(2, abs=0.1)
    assert not verify(replace(result, order=2, residual_order=Q(3))).passed
