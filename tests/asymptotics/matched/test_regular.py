import math
import pickle

import mpmath
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symvar import AccuracyError, InputError, Problem, UnsupportedError, expand

x, eps, N = sp.symbols("x eps N")
Q = sp.Rational


def taylor(expr, order):
    return sum(
        expr.diff(eps, n).subs(eps, 0) * eps**n / math.factorial(n) for n in range(order + 1)
    )


def agree(a, b):
    return abs((a - b).subs({x: Q(3, 7), eps: Q(5, 4), N: Q(6, 5)}).evalf(30)) < 1e-25


@pytest.mark.parametrize(
    ("statements", "exact"),
    [
        (("y'' = (N^2 + eps)*y", "y'(0) = 0", "y(1) = 1"), "cosh(k*x)/cosh(k)"),
        (("y'' = y", "y(0) = 0", "y(1 + eps) = 1"), "sinh(x)/sinh(1 + eps)"),
        (("y'' = 0", "y(0) = 0", "y(1) + eps*y'(1) = 1"), "x/(1 + eps)"),
        (("((1 + eps*y)*y')' = 0", "y(0) = 0", "y(1) = 1"), "2*s/(1 + sqrt(1 + 2*eps*s))"),
        (("y'' = -eps/y^3", "y(0) = 1", "y'(0) = 0"), "sqrt(1 - eps*x**2)"),
        (("y' = y^(1 + eps)", "y(0) = 1"), "exp(x + eps*x**2/2 + eps**2*x**3/3 + eps**3*x**4/4)"),
    ],
)
def test_the_terms_are_the_taylor_coefficients_of_the_solution(statements, exact):
    names = {"N": N, "k": sp.sqrt(N**2 + eps), "s": x * (1 + eps / 2)}
    moved = "y(1 + eps) = 1" in statements
    result = expand(Problem(*statements, interval=None if moved else (0, 1)), order=3)
    assert (result.kind, result.layers, result.residual_order) == ("regular", (), 4)
    assert agree(result.composite, taylor(sp.sympify(exact, names), 3))


def power_law_fin(size):
    """y(0) for y'' = y^(1 + size), from the first integral with y = y(0) (1 + t^2)."""
    p = 2 + size

    def length(tip):
        def step(t):
            return 2 * t / mpmath.sqrt(2 / p * mpmath.expm1(p * mpmath.log1p(t * t)))

        return mpmath.quad(step, [0, mpmath.sqrt(1 / tip - 1)]) * tip ** (-size / 2)

    return mpmath.findroot(lambda tip: length(tip) - 1, 0.65)


def observed(errors):
    return math.log2(abs(errors[0] / errors[1]))


def test_the_fin_with_the_parameter_in_its_exponent():
    fin = "y'' = N^2*y^(1 + eps)", "y'(0) = 0", "y(1) = 1"
    symbolic = expand(Problem(*fin), order=1)
    assert symbolic.terms[0].solution == sp.cosh(N * x) / sp.cosh(N)
    assert symbolic.terms[1].solution.has(sp.Integral)
    result = expand(Problem(*fin, let={"N": 1}), order=2)
    errors = [result(0, Q(1, n)) - power_law_fin(mpmath.mpf(1) / n) for n in (50, 100)]
    assert observed(errors) == pytest.approx(3, abs=0.05)
    first = sp.lambdify([N, x, eps], symbolic.composite, "mpmath")
    assert float(first(1, 0, 0.01)) == pytest.approx(power_law_fin(0.01), abs=1e-5)
    assert "Integral" in str(result.composite)  # printing must not evaluate the nested integrals


def test_the_fin_whose_conductivity_varies():
    def tip(size):
        def length(low):
            def step(t):
                y = low + t * t
                energy = y + low + 2 * size * (y * y + y * low + low * low) / 3
                return 2 * (1 + size * y) / mpmath.sqrt(energy)

            return mpmath.quad(step, [0, mpmath.sqrt(1 - low)])

        return mpmath.findroot(lambda low: length(low) - 1, 0.65)

    result = expand(Problem("((1 + eps*y)*y')' = y", "y'(0) = 0", "y(1) = 1"), order=3)
    errors = [result(0, Q(1, n)) - tip(mpmath.mpf(1) / n) for n in (50, 100)]
    assert observed(errors) == pytest.approx(4, abs=0.05)


def test_the_radiating_fin_whose_conductivity_varies():
    fin = "((1 + eps_1*y)*y')' = eps_2*y^4", "y'(0) = 0", "y(1) = 1"
    result = expand(Problem(*fin, assume=["eps_1 > 0"]), "eps_2", 1)
    first, second = sp.symbols("eps_1 eps_2")
    assert sp.simplify(result.composite - 1 - second * (x**2 - 1) / (2 + 2 * first)) == 0

    # The other way round the leading problem is nonlinear, and every term is numerical.
    result = expand(Problem(*fin, let={"eps_2": 1}), "eps_1", 1, verify=True)
    assert result.verification.order == pytest.approx(2, abs=0.1)


@pytest.mark.slow
def test_numerical_terms_follow_the_branch_that_the_guess_selects():
    def middle(size, start):
        def condition(t):
            return t - mpmath.sqrt(6 + 2 * size) * mpmath.cosh(t / 4)

        return 2 * mpmath.log(mpmath.cosh(mpmath.findroot(condition, start) / 4))

    bratu = Problem("y'' + (3 + eps)*exp(y) = 0", "y(0) = 0", "y(1) = 0")
    for guess, start in ((None, 3), ("2*sin(pi*x)", 7)):
        result = expand(bratu, guess=guess)
        errors = [result("1/2", Q(1, n)) - middle(1 / n, start) for n in (100, 200)]
        assert observed(errors) == pytest.approx(2, abs=0.05)
        assert any("--guess" in note for note in result.notes)


def test_a_resonance_makes_the_solution_larger_than_its_data():
    result = expand(Problem("y'' + (pi^2 + eps)*y = sin(pi*x)", "y(0) = 0", "y(1) = 0"))
    assert result.composite == sp.sin(sp.pi * x) / eps


@settings(max_examples=8)
@given(st.lists(st.integers(-3, 3), min_size=9, max_size=9))
def test_a_manufactured_solution_is_recovered(c):
    y = sp.Function("y")(x)
    exact = sum(eps**n * (c[2 * n] * x**2 + c[2 * n + 1] * x**n) for n in range(3))

    def operator(u):
        return u.diff(x, 2) + c[6] * u.diff(x) + eps * (u**2 + c[7] * u * u.diff(x) + c[8] * x * u)

    conditions = (sp.Eq(y.subs(x, end), exact.subs(x, end)) for end in (0, 2))
    result = expand(Problem(sp.Eq(operator(y), operator(exact)), *conditions), order=2)
    assert sp.expand(result.composite - exact) == 0


@pytest.mark.parametrize(
    ("statements", "cause"),
    [
        (("y'' = eps/(x^2 + eps^2)", "y(-1) = 0", "y(1) = 0"), "singular where"),
        (("y'' = 10*y/(y + eps)", "y(0) = 1", "y(1) = 1"), "singular where"),
        (("y'' = eps*ln(eps)*y", "y(0) = 0", "y(1) = 1"), "logarithms"),
        (("y'' = sin(x/eps)", "y(0) = 0", "y(1) = 1"), "no power series"),
        (("(x + eps)*y'' + y' = 0", "y(0) = 0", "y(1) = 1"), "fails there"),
        (("y'' + pi^2*y = 0", "y(0) = 0", "y(1) + eps*y(1) = 0"), "left free"),
        (("y''^2 = eps", "y(0) = 0", "y(1) = 1"), "loses its highest"),
        (("y'' + pi^2*y + y^2 = eps*sin(pi*x)", "y(0) = 0", "y(1) = 0"), "resonates"),
        (("u' = v", "v' = eps*u", "u(0) = 0", "u(1) = 1"), "system"),
    ],
)
def test_what_has_no_regular_series_is_refused(statements, cause):
    with pytest.raises(UnsupportedError, match=cause):
        expand(Problem(*statements), order=0)


def test_a_source_that_hides_at_an_end_fails_the_check():
    """Away from 0 the source is of order eps, but its integral is 1, so y is near x - 1."""
    with pytest.raises(AccuracyError, match="summed towards 0") as caught:
        expand(Problem("y'' = eps/(x + eps)^2", "y'(0) = 0", "y(1) = 0"), order=0)
    assert caught.value.result.composite == 0
    assert "FAILED" in str(caught.value.result)


def test_a_singular_end_lowers_the_stated_order():
    result = expand(Problem("y'' = sqrt(x + eps)", "y'(0) = 0", "y(1) = 0"))
    assert result.residual_order == Q(3, 2)  # y'(x) holds the term -2 eps^(3/2)/3


def test_a_result_is_evaluated_after_pickling_and_leaves_the_precision_alone():
    before = mpmath.mp.prec
    problem = Problem("y'' = eps*exp(x^2)", "y(0) = 0", "y'(0) = 0", interval=(0, 1))
    result = pickle.loads(pickle.dumps(expand(problem)))
    exact = (math.sqrt(math.pi) * float(mpmath.erfi(1)) - math.e + 1) / 2
    assert result([0, 1], "1/4") == pytest.approx([0, exact / 4], abs=1e-14)
    assert mpmath.mp.prec == before


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"order": -1}, "whole number"),
        ({"order": 31}, "whole number"),
        ({"order": 1.5}, "whole number"),
        ({"small": "delta"}, "not a parameter"),
        ({"at": [0]}, "b has no value"),
        ({"verify": True}, "b has no value"),
        ({"mode": 2}, "--eigenvalue"),
        ({"guess": "eps*x"}, "leading term"),
    ],
)
def test_bad_arguments(options, cause):
    with pytest.raises(InputError, match=cause):
        expand(Problem("y'' = eps*b*y", "y(0) = 0", "y(1) = 1"), **options)
