"""`solve` without convexity. Expected values are closed forms, or come from other methods."""

import pickle
from pathlib import Path

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import mp, mpf

import symvar
from symvar import InputError, Problem, UnsupportedError

ZERO = ("y(0) = 0", "y(1) = 0")
TABLE = Path(__file__).with_name("heat_generation.txt").read_text().splitlines()[2:]


@pytest.fixture(autouse=True)
def precision():
    with mp.workdps(150):
        yield


def cylinder(beta):
    equation = "T'' + T'/r + beta*exp(T) = 0"
    return Problem(equation, "T'(0) = 0", "T(1) = 0", var="r", let={"beta": beta})


def check(solution, index, name, truth, digits=30):
    number = solution.values[0][name]
    assert (solution.status, solution.morse_index, solution.dual) == ("certified", index, None)
    assert number.lower <= truth <= number.upper
    assert number.upper - number.lower <= abs(truth) / 10**digits


@pytest.mark.parametrize("row", TABLE, ids=lambda row: "-".join(row.split()[:4]))
def test_heat_generation_to_forty_digits(row):
    m, source, wall, index, centre, slope = row.split()
    problem = Problem(f"T'' + {m}*T'/r + {source} = 0", "T'(0) = 0", f"T(1) = {wall}", var="r")
    guess = f"{float(centre):.0f}*(1 - r^2)" if index == "1" else None
    solution = symvar.solve(problem, digits=40, at=[0, 1], guess=guess)
    assert (solution.status, solution.morse_index) == ("certified", int(index))
    for number, printed in (solution.values[0]["T"], centre), (solution.values[1]["T'"], slope):
        unit = mpf(10) ** -len(printed.split(".")[1])
        assert number.lower - unit / 2 <= mpf(printed) <= number.upper + unit / 2
        assert number.upper - number.lower <= abs(number.value) / 10**40


@pytest.mark.parametrize("gap", ["1e-4", "1e-10"])
@pytest.mark.parametrize("index", [0, 1])
def test_both_branches_beside_the_fold(gap, index):
    """T = 2 log((1 + b)/(1 + b r^2)) where beta (1 + b)^2 = 8 b."""
    beta = 2 - mpf(gap)
    b = (4 - beta + (2 * index - 1) * mp.sqrt(16 - 8 * beta)) / beta
    guess = "2*log(2.1/(1 + 1.1*r^2))" if index else None
    solution = symvar.solve(cylinder(f"2 - {gap}"), at=[0], guess=guess)
    check(solution, index, "T", 2 * mp.log(1 + b))
    action = 4 * (mp.log(1 + b) - b / (1 + b)) - 4 * b / (1 + b) + beta / 2
    assert action in solution.action
    assert any("Uniqueness is local" in sentence for sentence in solution.hypotheses)


def test_a_guess_chooses_among_many_solutions():
    carrier = Problem("0.01*u'' + 2*(1 - x^2)*u + u^2 = 1", "u(-1) = 0", "u(1) = 0")
    guess = "2*(x^2 - 1)*(1 - 2/(1 + 20*x^2))"
    solution = symvar.solve(carrier, digits=15, at=[0], guess=guess)
    assert solution.status == "certified"
    assert abs(solution.values[0]["u"].value + mpf("1.5396520444")) < 1e-10


@pytest.mark.parametrize("k", [2, 4, 30, 200])
def test_indefinite_linear_problems(k):
    solution = symvar.solve(Problem(f"y'' + {k * k}*y = 0", "y(0) = 0", "y(1) = 1"), at=["1/2"])
    check(solution, int(k / mp.pi), "y", mp.sin(mpf(k) / 2) / mp.sin(k))
    check(solution, int(k / mp.pi), "y'", k * mp.cos(mpf(k) / 2) / mp.sin(k))
    assert k * mp.cot(k) / 2 in solution.action


@pytest.mark.parametrize(("shift", "index"), [("-1e-9", 1), ("1e-9", 2)])
def test_the_index_changes_exactly_at_an_eigenvalue(shift, index):
    k = mp.sqrt(4 * mp.pi**2 + mpf(shift))
    problem = Problem(f"y'' + (4*pi^2 + {shift})*y = 0", "y(0) = 0", "y(1) = 1")
    check(symvar.solve(problem, at=["1/4"]), index, "y", mp.sin(k / 4) / mp.sin(k))


@pytest.mark.parametrize("wall", [1, -1])
def test_a_singular_end_on_either_side(wall):
    problem = Problem("y'' + y'/x + 100*y = 0", "y'(0) = 0", f"y({wall}) = 1")
    check(symvar.solve(problem, at=[0]), 3, "y", 1 / mp.besselj(0, 10))


def test_two_singular_ends():
    """Legendre's eigenvalues 0, 2 and 6 lie below 7."""
    problem = Problem("((1 - x^2)*y')' + 7*y = x", interval=(-1, 1))
    check(symvar.solve(problem, at=["1/2"]), 3, "y", mpf(1) / 10)


@pytest.mark.parametrize(("index", "guess"), [(0, None), (1, "2*x")])
def test_a_flux_law_that_heats(index, guess):
    problem = Problem("y'' = 0", "y(0) = 0", "y'(1) = exp(y(1))/4")
    solution = symvar.solve(problem, at=[1], guess=guess)
    check(solution, index, "y", -mp.lambertw(mpf(-1) / 4, -index).real)


def test_layers():
    """y = sin(6x) on the left, and a wave of half that frequency on the right."""
    problem = Problem(
        "(piecewise((1, x < 1/2), (4, x >= 1/2))*y')' + 36*y = 0", "y(0) = 0", "y(1) = 1"
    )
    end = mp.sin(3) * mp.cos(1.5) + mp.cos(3) * mp.sin(1.5) / 2
    check(symvar.solve(problem, at=["1/4"]), 1, "y", mp.sin(1.5) / end)


def test_a_conductivity_that_depends_on_y():
    """exp(y) = u obeys u'' + 16 (u - 1) = 0."""
    problem = Problem("(exp(y)*y')' + 16*(exp(y) - 1) = 0", "y(0) = 0", "y(1) = log(3/2)")
    solution = symvar.solve(problem, at=["1/2"], guess="-sin(4*x)/2")
    check(solution, 1, "y", mp.log(1 + mp.sin(2) / mp.sin(4) / 2))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_strong_drift_either_way(sign):
    roots = [(-sign + side * mp.sqrt(1 - 4 * mpf("1e-4"))) / mpf("2e-4") for side in (1, -1)]
    a, b = roots
    truth = ((mp.exp(b) - 1) * mp.exp(a / 2) - (mp.exp(a) - 1) * mp.exp(b / 2)) / (
        mp.exp(b) - mp.exp(a)
    )
    problem = Problem(f"y''/10000 + {sign}*y' + y = 0", "y(0) = 1", "y(1) = 1")
    check(symvar.solve(problem, digits=15, at=["1/2"]), 0, "y", truth, 15)


def test_a_fractional_power_that_reaches_zero():
    """The first integral gives the height of the arch as a beta function."""
    height = (2 * mp.sqrt(mpf(7) / 4) * mp.beta(mpf(2) / 7, 0.5) * 2 / 7) ** (mpf(4) / 3)
    problem = Problem("y'' + y^(5/2) = 0", *ZERO)
    check(symvar.solve(problem, digits=10, at=["1/2"], guess="20*x*(1 - x)"), 1, "y", height, 10)


def test_without_a_guess_the_solution_is_stable():
    """y = 0 solves this too, but the column buckles."""
    modulus = mp.findroot(lambda m: 2 * mp.ellipk(m) - mp.sqrt(20), (0.5, 0.9), "anderson")
    solution = symvar.solve(Problem("y'' + 20*sin(y) = 0", *ZERO), at=["1/2"])
    check(solution, 0, "y", 2 * mp.asin(mp.sqrt(modulus)))
    assert symvar.solve(solution.problem, guess="0").morse_index == 1


def test_continuation_goes_round_two_folds_to_the_hot_solution():
    problem = Problem("y'' + 1.3*exp(y/(1 + y/5)) = 0", "y'(0) = 0", "y(1) = 0")
    solution = symvar.solve(problem, digits=10, at=[0, 1])
    centre, slope = solution.values[0]["y"].value, solution.values[1]["y'"].value
    with mp.workdps(20):
        energy = mp.quad(lambda y: mpf("1.3") * mp.exp(y / (1 + y / 5)), [0, 5, centre])
    assert solution.morse_index == 0
    assert abs(slope**2 / 2 / energy - 1) < 1e-9
    assert "ends at a fold" in solution.notes[0]


@settings(max_examples=8)
@given(st.integers(-3, 3), st.integers(1, 3), st.integers(1, 60), st.integers(0, 2))
def test_manufactured_solutions(a, b, strength, m):
    x = sp.Symbol("x")
    y, exact = sp.Function("y")(x), a * sp.cos(b * x) / 2 + x**2

    def operator(u):
        return (1 + u**2) * (u.diff(x, 2) + m * u.diff(x) / x) + 2 * u * u.diff(x) ** 2

    exact = exact if m == 0 else sp.series(exact, x, 0, 6).removeO()
    forcing = sp.expand(operator(exact)) + strength * sp.sin(exact)
    problem = Problem(
        sp.Eq(operator(y) + strength * sp.sin(y), forcing),
        "y'(0) = 0",
        sp.Eq(y.subs(x, 1), exact.subs(x, 1)),
    )
    solution = symvar.solve(problem, digits=15, at=["1/3"], guess=exact)
    for name, function in ("y", exact), ("y'", exact.diff(x)):
        truth = mpf(function.subs(x, sp.Rational(1, 3)).evalf(70))
        assert solution.values[0][name].lower <= truth <= solution.values[0][name].upper


@pytest.mark.parametrize("forcing", ["1", "0", "sin(2*pi*x)"])
def test_resonance_is_refused(forcing):
    with pytest.raises(UnsupportedError, match="resonance"):
        symvar.solve(Problem(f"y'' + pi^2*y = {forcing}", *ZERO), digits=5)


@pytest.mark.slow
def test_a_fold_is_refused():
    with pytest.raises(UnsupportedError, match="at a fold") as refusal:
        symvar.solve(cylinder(2), digits=10)
    assert not isinstance(refusal.value, symvar.AccuracyError)


def test_past_a_fold_the_fold_is_named():
    with pytest.raises(UnsupportedError, match=r"past a fold.* beta = 2 "):
        symvar.solve(cylinder(3))
    with pytest.raises(UnsupportedError, match=r"0\.87845767\d* times as strong"):
        symvar.solve(Problem("y'' + 4*exp(y) = 0", *ZERO))


@pytest.mark.slow
def test_past_a_fold_a_solution_that_changes_sign_is_said_to_be_unstable():
    """sqrt(a / (1 + a^2 r^2 / 3)) is at most (3/4)^(1/4) = 0.93 on the wall."""
    problem = Problem("y'' + 2*y'/x + b*y^5 = 0", "y'(0) = 0", "y(1) = 1", let={"b": 1})
    with pytest.raises(UnsupportedError, match=r"past a fold.* b = 0\.75 "):
        symvar.solve(problem)
    problem = Problem("y'' + y'/x + y^5 = 0", "y'(0) = 0", "y(1) = 1")
    solution = symvar.solve(problem, digits=5)
    assert solution.morse_index > 0 and "unstable" in solution.notes[0]
    assert symvar.solve(problem, digits=5, guess="1 - 4*(1 - x^2)^4").morse_index > 0


def test_an_unstable_solution_past_a_fold_is_certified():
    solution = symvar.solve(Problem("y'' + 1000*y + y^3 = 1", *ZERO), digits=10, at="1/2")
    assert (solution.status, solution.morse_index) == ("certified", 10)  # 10 pi < 1000^(1/2)
    assert abs(solution.values[0]["y"].value - 0.0020053723) < 1e-10
    assert "unstable" in solution.notes[0]


def test_a_remote_stable_solution_is_a_last_resort():
    solution = symvar.solve(Problem("y'' + sin(y) = 0", "y'(0) = 0", "y'(1) = 0"), at=[0])
    assert +mp.pi in solution.values[0]["y"]


def test_a_front_is_found_without_a_guess():
    """Its position is barely determined: the least eigenvalue is about 1e-11."""
    ends = "y(-1) = -tanh(10/sqrt(2))", "y(1) = tanh(10/sqrt(2))"
    solution = symvar.solve(Problem("y''/100 + y - y^3 = 0", *ends), digits=10, at=["1/10"])
    check(solution, 0, "y", mp.tanh(1 / mp.sqrt(2)), 10)


def test_the_forms_of_a_guess():
    for guess in ["T = 4 - 4*r^2"], {"T": "4 - 4*r^2"}, "T(r) = 4 - 4*r^2":
        assert symvar.solve(cylinder(1), digits=5, guess=guess).morse_index == 1
    with pytest.raises(InputError, match="the unknown is T"):
        symvar.solve(cylinder(1), guess="u = 1")
    with pytest.raises(InputError, match="2 guesses"):
        symvar.solve(cylinder(1), guess=["1", "2"])


def test_a_solution_survives_pickling_and_plots_its_enclosures():
    solution = pickle.loads(pickle.dumps(symvar.solve(cylinder(1), digits=10)))
    assert abs(solution(0) - 2 * mp.log(4 - 2 * mp.sqrt(2))) < 1e-10
    brackets = [bracket for _, bracket in solution._convergence()]
    assert brackets
    assert all(solution.action.value in bracket for bracket in brackets)
