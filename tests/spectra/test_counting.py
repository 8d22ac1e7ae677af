"""The proof kernels, where they must widen or refuse."""

import pytest
import sympy as sp
from flint import arb, arb_mat, ctx

from symvar import Problem
from symvar.arithmetic.intervals import Interval
from symvar.bounds.eigen.frobenius_series import Analytic, bound_norms, sum_solution
from symvar.bounds.eigen.linear_problem import read_linear
from symvar.bounds.eigen.matrix_eigenvalues import pair_eigenvalues
from symvar.bounds.eigen.sturm_count import Undecided, count_below
from symvar.bounds.function_ranges import infimum, is_analytic_inside, strict_sign, weak_sign
from symvar.model.statement import statement_of
from symvar.spectra.self_adjoint_form import to_sturm_liouville
from symvar.spectra.series_form import to_operator

x = sp.Symbol("x", real=True)


def test_counts_on_both_sides_of_an_eigenvalue_and_none_at_it():
    problem = Problem("-y'' = k*y", "y(0) = 0", "y'(pi/2) = 0")
    string = to_operator(
        to_sturm_liouville(read_linear(statement_of(problem), *problem.parameters))
    )
    with ctx.workprec(160):
        for n in (1, 2, 15):
            level = arb((2 * n - 1) ** 2)
            assert [count_below(string, level + step)[0] for step in (-1e-25, 1e-25)] == [n - 1, n]
            with pytest.raises(Undecided):
                count_below(string, level)


def test_a_series_holds_the_solution_with_its_remainder():
    # exp(sin(x)) solves y'' - cos(x) y' + sin(x) y = 0.
    with ctx.workprec(100):
        h, terms = arb(0.25), zip((sp.S.One, -sp.cos(x), sp.sin(x)), (0, 1, 2), strict=True)
        series = [Analytic(f, x).series(arb(0), h, n).times(h**n) for f, n in terms]
        found = sum_solution(bound_norms(*series), arb(0), arb(-1), [arb(1), h])
        value, slope = found.value(arb(1)), found.slope(arb(1))
    with ctx.workprec(300):
        assert h.sin().exp() in value and h * h.cos() * h.sin().exp() in slope
    assert value.rad() < 1e-24


def test_no_series_near_a_singularity():
    assert Analytic(1 / (1 + 100 * x**2), x).series(arb(0), arb(0.1), 0) is None
    assert Analytic(sp.sqrt(x), x).series(arb(0.5), arb(0.1), 0) is None


@pytest.mark.parametrize(
    ("f", "sign"),
    [
        (1 - x**2, 1),
        (-sp.sin(sp.pi * x), -1),
        (x**2 - x + sp.Rational(1, 4), 1),
        (x**2 - x + sp.Rational(1, 4) - sp.Rational(1, 10**12), None),
        (sp.cos(2 * x), None),
        (sp.tan(2 * x) + x, None),  # it starts at zero and rises, but through a pole
        (-1 / (x - sp.Rational(1, 3)) - 3, None),
    ],
)
def test_signs(f, sign):
    assert weak_sign(f, x, sp.S.Zero, sp.S.One) == sign


@pytest.mark.parametrize(
    ("f", "sign"),
    [
        (sp.sin(sp.pi * x) / x, 1),
        (sp.log(x), -1),
        (1 - sp.cos(x), 1),
        ((2 * x - 1) ** 2, None),
        (sp.S.Zero, None),
    ],
)
def test_strict_signs_allow_zeros_at_the_ends_only(f, sign):
    assert strict_sign(f, x, sp.S.Zero, sp.S.One) == sign


@pytest.mark.parametrize(
    ("f", "analytic"),
    [
        (sp.exp(sp.sqrt(x)) / (1 - x), True),
        (sp.sin(2 * x - 1) / (2 * x - 1), True),
        (sp.atan(1 / (2 * x - 1)), False),
        (sp.atan(sp.tan(2 * x)), False),
        (sp.sqrt(4 * x**2 - 4 * x + 1), False),
    ],
)
def test_hidden_jumps_and_corners(f, analytic):
    assert is_analytic_inside(f, x, sp.S.Zero, sp.S.One) == analytic


def test_infimum_is_below_and_near():
    box = {x: Interval.of(arb(0), arb(5))}
    assert -1.00001 < infimum(sp.sin(x) * sp.cos(x) * 2, box) <= -1
    assert not infimum(1 / (x - 1), box).is_finite()


def test_a_pair_widens_with_its_entries():
    mass = arb_mat([[1, 0], [0, 1]])
    low, high = pair_eigenvalues(arb_mat([[2, arb(1, 0.1)], [arb(1, 0.1), 2]]), mass)
    assert arb(0.91) in low and arb(3.09) in high
    assert pair_eigenvalues(mass, arb_mat([[1, 1], [1, 1]])) is None
