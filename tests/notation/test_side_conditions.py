"""The domain of a problem as it was typed, whatever sympy cancels."""

import pickle

import pytest
import sympy as sp

from symvar import InputError, Problem, solve
from symvar.notation.problem import side_conditions, substituted, with_values

x, t, a, n = sp.symbols("x t a n")
Y = sp.Function("y")
y = Y(x)
ENDS = ("y(0) = 1", "y(1) = 1")


def case(test, applies):
    return sp.Piecewise((test, applies), (1, True))


@pytest.mark.parametrize(
    ("right", "let", "expected"),
    [
        ("y/y", {}, {(y, "nonzero")}),
        ("1/y - 1/y", {}, {(y, "nonzero")}),
        (r"\frac{y}{y}", {}, {(y, "nonzero")}),
        ("exp(log(y))", {}, {(y, "positive")}),
        ("0*ln y", {}, {(y, "positive")}),
        ("0*log(2, y)", {}, {(y, "positive"), (sp.log(y), "nonzero")}),
        ("sqrt(y)^2", {}, {(y, "nonnegative")}),
        ("a*log(y)", {"a": 0}, {(y, "positive")}),
        ("0*k", {"k": "y/y"}, {(y, "nonzero")}),
        ("0*f(y - 1)", {"f(u)": "g(2*u)", "g(u)": "u/u"}, {(2 * y - 2, "nonzero")}),
        ("f", {"f(y)": "exp(log(y))"}, {(y, "positive")}),
        ("f(y, 2)", {"f(u, p)": "u^p"}, set()),
        ("y^n/3 + log(2)", {"n": 2}, set()),
        ("y^n", {"n": -2}, {(y, "nonzero")}),
        ("(y/y)'", {}, {(y, "nonzero")}),
        ("piecewise((y/y, x < 1/2), (0, True))", {}, {(case(y, x < sp.S.Half), "nonzero")}),
        (
            "piecewise((0, x < 1/2), (k, True))",
            {"k": "y/y"},
            {(case(y, x >= sp.S.Half), "nonzero")},
        ),
        ("piecewise((log(1/a), a > 0), (y, True))", {"a": 0}, set()),
        ("integral(y(t)/y(t), t, 0, 1)", {}, {(sp.Integral(Y(t), (t, 0, 1)), "nonzero")}),
        ("0*sum(1/(y - j), j, 1, 2)", {}, {(y - 1, "nonzero"), (y - 2, "nonzero")}),
    ],
)
def test_an_equation_keeps_its_domain(right, let, expected):
    problem = Problem(f"y'' = {right}", *ENDS, let=let)
    assert set(side_conditions(problem)) == expected
    copied = pickle.loads(pickle.dumps(problem))
    assert copied == problem
    assert set(side_conditions(copied)) == expected


@pytest.mark.parametrize(
    ("condition", "let", "tests"),
    [
        ("y'(1)/y(1) = -2", {}, {Y(1)}),
        ("y*y'/y' = 2 at x = 1", {}, {sp.Subs(y.diff(x), x, 1)}),
        ("(y*y/y)|_{x=1} = 2", {}, {Y(1)}),
        ("[y*y/y]_0^1 = 2", {}, {Y(0), Y(1)}),
        ("k*y'(1) = 2", {"k": "y/y"}, {Y(1)}),
        ("k*y'(1) = 2", {"k": "1/x"}, set()),
    ],
)
def test_a_condition_has_its_tests_at_its_point(condition, let, tests):
    problem = Problem("y'' = y", "y(0) = 1", condition, let=let)
    assert set(side_conditions(problem)) == {(test, "nonzero") for test in tests}


def test_the_lagrangian_the_ends_and_sympy_objects_count():
    typed = Problem(lagrangian="y'^2 + exp(log(y))", interval=(0, "a/a"))
    assert set(side_conditions(typed)) == {(y, "positive"), (a, "nonzero")}
    given = Problem(sp.Eq(y.diff(x, 2), sp.log(y)), 1 / Y(0) - 1, Y(1) - 1)
    assert set(side_conditions(given)) == {(y, "positive"), (Y(0), "nonzero")}


@pytest.mark.parametrize(
    "constant", ["sqrt(-2)^2", "exp(log(-1))", "sin(asin(2))", "0*log(1 - pi)"]
)
def test_a_constant_with_no_real_value_is_refused(constant):
    with pytest.raises(InputError, match="no real value"):
        side_conditions(Problem(f"y'' = {constant}", *ENDS))


def test_other_values_keep_the_domain_and_are_checked():
    problem = Problem(
        "y'' = y^n*b/b", "y(0) = 0", "y(L) = 1", let={"n": 2, "b": "a - 1", "a": 2, "L": 1}
    )
    assert side_conditions(problem) == ()
    assert side_conditions(problem, keep=[a]) == ((a - 1, "nonzero"),)
    assert side_conditions(with_values(problem, {n: -1})) == ((y, "nonzero"),)
    assert substituted(with_values(problem, {a: 5}), sp.Symbol("b")) == 4
    free = with_values(problem, {a: None})
    assert (free.parameters, side_conditions(free)) == ((a,), ((a - 1, "nonzero"),))
    with pytest.raises(InputError, match="division by zero"):
        with_values(problem, {a: 1})
    with pytest.raises(InputError, match="left to right"):
        with_values(problem, {sp.Symbol("L"): -1})


def test_a_constant_on_a_jump_has_its_value():
    problem = Problem("y'' = (acot(0) + atan2(0, -1))/pi", *ENDS)
    assert sp.Rational(13, 16) in solve(problem, digits=10, at=["1/2"]).values[0]["y"]


def test_one_zero_divisor_spoils_a_long_sum():
    def problem(pole):
        return Problem(f"y'' = sum((k - {pole})/(k - {pole}), k, 1, 400)", *ENDS)

    assert -49 in solve(problem("250.5"), digits=10, at=["1/2"]).values[0]["y"]
    with pytest.raises(InputError, match="division by zero"):
        solve(problem(250), digits=10)


def test_a_value_stays_out_of_a_limit_in_which_its_name_is_bound():
    problem = Problem("y'' = k + sum(sum(j, j, 1, k), k, 1, 3)", *ENDS, let={"k": 2})
    assert substituted(problem, problem.equations[0].rhs).doit() == 2 + (1 + 3 + 6)


@pytest.mark.parametrize(
    ("right", "body"),
    [
        ("f(x)", "integral(x*u, x, 0, 1)"),
        ("sum(f(k), k, 1, 2)", "sum(k*u, k, 1, 2)"),
        ("f'(1)", "u*x"),
    ],
)
def test_a_definition_does_not_capture_its_argument(right, body):
    with pytest.raises(InputError, match="one meaning in the definition"):
        Problem(f"y'' = {right}", *ENDS, let={"f(u)": body})


def test_an_inverse_matrix_divides_by_its_determinant():
    problem = Problem("y'' = y*det([[y, 0], [0, 1]]^(-1))", *ENDS)
    assert set(side_conditions(problem)) == {(y, "nonzero")}


@pytest.mark.parametrize(
    ("condition", "let"),
    [
        ("(sqrt(x)*y' - y)|_{x=0} = 0", {"k": "sqrt(x)"}),
        ("x^n*y' = y at x = 0", {"k": "x^n", "n": "1/2"}),
        ("k*y'(0) = y(0)", {"k": "sqrt(x)"}),
        ("k(0)*y'(0) = y(0)", {"k(x)": "sqrt(x)"}),
    ],
)
def test_a_flux_at_a_singular_end_is_not_taken_for_zero(condition, let):
    # The solution is (1 + 2 sqrt(x))/3, whose flux at 0 is 1/3.
    with pytest.raises(InputError, match="may be infinite"):
        Problem("(k*y')' = 0", condition, "y(1) = 1", let=let)
