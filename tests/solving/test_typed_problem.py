"""What is proved is the problem as it was typed, not what is left of it after cancelling."""

import mpmath
import pytest
import sympy as sp

import symvar
from symvar import Problem, solve

ZERO = "y(0) = 0", "y(1) = 0"
ZERO_IN_DISGUISE = "(atan(1/2) + atan(1/3) - pi/4)"
half = sp.S.Half


def holds(number, truth):
    with mpmath.workdps(300):
        exact = mpmath.mpf(sp.N(truth, 300))
        return number.lower - abs(exact) / 10**250 <= exact <= number.upper + abs(exact) / 10**250


def claims(solution):
    return " ".join(solution.hypotheses)


NO_SOLUTION = {
    "a divisor in a condition": ("y'' = y", "y(0) = 0", "y'(1)/y(1) = -2"),
    "a divisor in the equation": ("y''/y = 1", *ZERO),
    "a divisor that is crossed": ("y''/y = 1", "y(0) = -1", "y(1) = 2"),
    "a divisor that is touched": ("y''*y/y = 2", "y(-1) = 1", "y(1) = 1"),
    "a divisor in the slope": ("y''*y'/y' = 2", *ZERO),
    "a divisor at an inner point": ("y'' = 0", "y(0) = -1", "y(1) = y(1/2)/y(1/2)"),
    "a divisor that is zero in disguise": (f"y'' = {ZERO_IN_DISGUISE}/{ZERO_IN_DISGUISE}", *ZERO),
    "a divisor in x that is zero on a stretch": ("y'' = max(x - 1/2, 0)/max(x - 1/2, 0)", *ZERO),
    "a logarithm": ("y'' = exp(log(y))", "y(0) = -1", "y(1) = -1"),
    "a logarithm times zero": ("y'' = 1 + 0*log(y)", *ZERO),
    "a logarithm of x": ("y'' = exp(log(x - 1/2))", *ZERO),
    "a root": ("y'' = sqrt(y)^2", "y(0) = -1", "y(1) = 1"),
    "a root that just fails": ("y'' = 0", "y(0) = 0", "y(1) = 1 + 0*sqrt(y'(1) - 1 - 1e-30)"),
    "a root of x that just fails": ("y'' = y + sqrt(x - 1e-30)^2", *ZERO),
    "a root that just fails at an end": ("y'' = 0*sqrt(y - 1e-30)", "y(0) = 0", "y(1) = 1"),
    "a common divisor": ("(y'' + 4*pi^2*y)/(3/8 + y/4) = 0", "y(0) = 0", "y(1) = 1e-6"),
    "an arcsine": ("y'' = sin(asin(y))", "y(0) = 2", "y(1) = 0"),
    "a system": ("y' = u/u", "u' = 1", "y(0) = 0", "u(1) = 1/3"),
    "a beam": ("y''''*sqrt(-y)^2 = -y", *ZERO, "y'(0) = 0", "y'(1) = 0"),
    "a divisor touched near an end": ("y'' = 2*y/y", "y(0) = 1/10000", "y(1) = 9801/10000"),
    "an integral that diverges": ("y'' = (integral((t - 1/3)^(-2), t, 0, x))'*(x - 1/3)^2", *ZERO),
    "an integrand": ("y' = 1", "integral(exp(log(y)), x, 0, 1) = 0"),
}


@pytest.mark.parametrize("case", NO_SOLUTION)
def test_a_solution_that_breaks_a_side_condition_is_refused(case):
    with pytest.raises(symvar.UnsupportedError, match="no solution") as refusal:
        solve(Problem(*NO_SOLUTION[case]), digits=10)
    assert not isinstance(refusal.value, symvar.AccuracyError)


def test_a_side_condition_in_a_value_or_a_lagrangian_counts():
    ends = "y(0) = -1", "y(1) = -1"
    for problem in (
        Problem("y'' = f(y)", *ends, let={"f(s)": "exp(log(s))"}),
        Problem("y'' = y + a*log(y)", *ends, let={"a": 0}),
        Problem(*ends, lagrangian="y'^2/2 + sqrt(y)^4/2"),
    ):
        with pytest.raises(symvar.UnsupportedError, match="no solution"):
            solve(problem, digits=10)


def test_a_sweep_keeps_the_side_conditions():
    rows = symvar.sweep(
        Problem("y'' = exp(log(y))", "y(0) = a", "y(1) = a"), {"a": "-1:1:2"}, jobs=1
    ).rows
    assert [row.status for row in rows] == ["failed", "certified"]


SOLVED = {  # statements, and y(1/2)
    "a divisor that is zero at an end": (
        ("y''/y = 1", "y(0) = 0", "y(1) = sinh(1)"),
        sp.sinh(half),
    ),
    "a double zero at an end": (("y''*y/y = 2", "y(0) = 0", "y'(0) = 0", "0 < x < 1"), half / 2),
    "a divisor in x": (("y''*(3*x - 1)/(3*x - 1) = 2", *ZERO), -half / 2),
    "a divisor that is tiny": (("y''/y = 10^4", "y(0) = 1", "y(1) = exp(-100)"), sp.exp(-50)),
    "a logarithm that holds": (("y'' = exp(log(y))", "y(0) = 1", "y(1) = e"), sp.exp(half)),
    "a jump under an arctangent": (
        ("((2 + atan(1/(x - 1/2)) + atan(x - 1/2))*y')' = 0", "y(0) = 0", "y(1) = 1"),
        (2 + sp.pi / 2) / 4,  # the conductivity is 2 - pi/2, and then 2 + pi/2
    ),
}


@pytest.mark.parametrize("case", SOLVED)
def test_a_side_condition_that_holds_is_no_obstacle(case):
    statements, truth = SOLVED[case]
    solution = solve(Problem(*statements), digits=12, at=half)
    assert solution.status == "certified" and holds(solution.values[0]["y"], truth)


def test_the_derivative_of_a_step_in_a_lagrangian_is_a_point_load():
    solution = solve(Problem(*ZERO, lagrangian="y'^2/2 + y*(heaviside(x - 1/2))'"), at=half)
    assert solution.status == "certified" and holds(solution.values[0]["y"], -half / 2)


SEVERAL = {  # each has a second solution
    "a factor of the equation": ("y*y'' = y^2 - y", *ZERO),
    "a factor of a beam's equation": ("y*(y'''' - 1) = 0", *ZERO, "y'(0) = 0", "y'(1) = 0"),
    "a corner where a factor in x is zero": (
        "((x - 1/2)^2*y')' - 2*(x - 1/2)*y' = 0",
        "y(0) = 0",
        "y(1) = 1",
    ),
    "a factor of a condition": ("y'' = 0", "y(0) = 1", "y(1)*y'(1) = 2*y(1)"),
    "a branch of the tangent": ("y'' + atan(tan(y)) = 1/10", "y'(0) = 0", "y'(1) = 0"),
    "a branch in a convex problem": ("y'' = atan(tan(y)) - 1/10", "y'(0) = 0", "y'(1) = 0"),
    "a branch in a system": ("y' = atan(tan(y)) - 1/10", "y(0) = y(1)"),
}


@pytest.mark.parametrize("case", SEVERAL)
def test_uniqueness_is_claimed_for_the_typed_problem_only(case):
    solution = solve(Problem(*SEVERAL[case]), digits=10)
    assert solution.status == "certified" and not solution._is_unique
    assert "no other at all" not in claims(solution) and "no other solution" not in claims(solution)
    if "factor of" in case and "condition" not in case:  # y = 0 touches the solution at the ends
        assert "no other" not in claims(solution) and "only solution" not in claims(solution)


def test_a_factor_that_cannot_vanish_does_not_cost_the_uniqueness():
    solution = solve(Problem("(1 + y^2)*y'' = (1 + y^2)*y", "y(0) = 0", "y(1) = 1"), digits=10)
    assert "no other at all" in claims(solution)


def test_no_solution_is_claimed_for_the_typed_problem_only():
    with pytest.raises(symvar.UnsupportedError, match="As it is typed"):
        solve(Problem("y*y'' = y", "y'(0) = 0", "y'(1) = 0"), digits=10)  # y = 0 solves it


def test_no_heat_balance_is_drawn_across_a_pole_of_the_weight():
    with pytest.raises(symvar.UnsupportedError, match="As it is typed"):  # y' = c (x - 1/2)^2
        solve(Problem("(x - 1/2)*y'' - 2*y' = 0", "y'(0) = 1", "y'(1) = 2"), digits=10)


@pytest.mark.parametrize(
    "source",
    [
        "(integral(abs(x - t), t, 0, 1))''",
        "(integral(heaviside(x - t), t, 0, 1))'",
        "(integral(max(x, t), t, 0, 1))''",
        "(integral(atan(1/(x - t)), t, 0, 1))'",
    ],
)
def test_a_step_under_an_integral_is_not_differentiated_away(source):
    with pytest.raises(symvar.UnsupportedError, match="integral is differentiated"):
        solve(Problem(f"y'' = {source}", *ZERO), digits=10)


@pytest.mark.parametrize("step", ["piecewise((0, t < 1/2), (1, t >= 1/2))", "heaviside(t - 1/2)"])
def test_a_step_in_a_bound_variable_is_not_differentiated_away(step):
    with pytest.raises(symvar.SymvarError, match=r"differentiate a jump|derivative of cases"):
        solve(Problem(f"y'' = integral(diff({step}, t), t, 0, 1)", *ZERO), digits=10)


@pytest.mark.parametrize("step", ["piecewise((0, t < 0), (1, t >= 0))", "atan(1/t)"])
def test_a_step_in_a_given_function_is_not_differentiated_away(step):
    with pytest.raises(symvar.UnsupportedError, match="differentiate a jump"):
        solve(Problem("y'' = f'(x - 1/2)", *ZERO, let={"f(t)": step}), digits=10)


def test_a_slope_that_is_given_where_it_jumps_is_said_to_be_the_right_one():
    equation = "(piecewise((1, x < 1/2), (2, x >= 1/2))*y')' = 0"
    solution = solve(Problem(equation, "y(0) = 0", "y'(1/2) = 1", "0 < x < 1"), digits=10, at=half)
    assert "y'(1/2) is taken from the right" in claims(solution) and holds(
        solution.values[0]["y"], 1
    )


def test_a_condition_that_may_be_void_is_refused():
    with pytest.raises(symvar.UnsupportedError, match="cannot tell whether"):
        solve(Problem("y'' = y", "y(0) = 1", f"{ZERO_IN_DISGUISE}*y(1) = 0"), digits=10)


@pytest.mark.parametrize(
    "equation",
    [
        "y' = 1 - 0.999999*heaviside(1e-6 - abs(y - 1/3))",  # y(1) is near 1/3
        "y' = 1 + 10^6*exp(10^12*(sin(3*x) - 1))",  # 1.84
        "y' = 1 + 10^(-30)*tan(3*x)^2",  # y blows up
    ],
)
def test_a_narrow_feature_is_not_missed(equation):
    with pytest.raises(symvar.UnsupportedError, match="misses a narrow peak"):
        solve(Problem(equation, "y(0) = 0", "0 < x < 1"), digits=8)


def test_convexity_on_one_side_is_no_minimum():
    solution = solve(Problem("y'' + 100*abs(y) = 0", *ZERO), digits=10)  # J(a sin(pi x)) < 0
    assert solution.morse_index is None and "minimises" not in claims(solution)
    assert solve(Problem("y'' = abs(y)", "y(0) = 0", "y(1) = 1"), digits=10).morse_index == 0


def test_a_quotient_read_as_its_limit_is_declared():
    solution = solve(Problem("(y'/sqrt(abs(y')))' = -1", *ZERO), digits=6)
    assert solution.status == "certified" and "stands for its limit" in claims(solution)


def test_a_small_value_gets_its_significant_digits():
    solution = solve(Problem("y'' = 10^4*y", "y(0) = 1", "y(1) = exp(-100)"), digits=12, at="9/10")
    number = solution.values[0]["y"]
    assert holds(number, sp.exp(-90)) and number.upper - number.lower < 1e-12 * number.lower


@pytest.mark.slow
def test_troesch():
    """The slope is that of the closed form in Jacobi's elliptic functions."""
    solution = solve(Problem("y'' = 50*sinh(50*y)", "y(0) = 0", "y(1) = 1"), digits=16, at=0)
    assert (solution.status, solution.digits) == ("certified", 16)
    assert abs(solution.values[0]["y'"].value / mpmath.mpf("1.542999878328276e-21") - 1) < 1e-15


@pytest.mark.slow
def test_a_bound_that_fixes_no_digit_is_not_called_certified():
    solution = solve(Problem("y''/100 = x*y' - y", "y(-1) = 1", "y(1) = 2"), digits=12, at="0.3")
    assert solution.digits == 12 and abs(solution.values[0]["y"].value - 0.15) < 1e-12


@pytest.mark.parametrize(("left", "length"), [("10^20", "2"), ("1", "1e-25")])
def test_a_far_or_a_thin_interval(left, length):
    problem = Problem("y'' = y", f"y({left}) = 0", f"y({left} + {length}) = 1")
    (point,) = solve(problem, digits=15, at=f"{left} + {length}/2").values
    assert holds(point["y"], 1 / (2 * sp.cosh(sp.Rational(length) / 2)))


def test_a_source_that_is_convex_up_to_a_centre():
    problem = Problem("y'' + 2*y'/x = y/(1 + y)", "y'(0) = 0", "y(1) = 1")
    solution = solve(problem, digits=10, dual_trial="c*x^3")
    assert solution.dual_trial.value.upper <= solve(problem, digits=10).action.lower


@pytest.mark.parametrize(
    "zero", ["ln(6) - ln(2) - ln(3)", "sin(1)^2 + cos(1)^2 - 1", "4*atan(1/2) + 4*atan(1/3) - pi"]
)
@pytest.mark.parametrize("condition", ["(y(1) - 1)*({0}) = 0", "y'(1)^3*({0}) = {0}"])
def test_a_condition_that_every_function_meets_is_refused(zero, condition):
    with pytest.raises(symvar.SymvarError, match=r"says nothing|cannot tell whether"):
        solve(Problem("y'' = y", "y(0) = 1", condition.format(zero)))


@pytest.mark.parametrize("term", ["0/({})", "0*sqrt({})"])
def test_a_side_condition_that_fails_just_inside_a_free_end(term):
    """The only candidate is x^2 + 3x, whose slope is 3 + 1e-30 at x = 5e-31."""
    equation = "y'' = y + 2 - x^2 - 3*x + " + term.format("y' - 3 - 10^(-30)")
    with pytest.raises(symvar.UnsupportedError, match="do not hold as typed"):
        solve(Problem(equation, "2*y(0) - y'(0) = -3", "2*y(1) + y'(1) = 13"), digits=8)
