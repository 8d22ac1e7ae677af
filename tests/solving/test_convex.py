"""Certified solutions against closed forms and independently computed values."""

import pickle

import mpmath
import numpy as np
import pytest
from flint import ctx
from mpmath import mp

import symvar
from symvar import AccuracyError, InputError, Problem, UnsupportedError

FIN = Problem("y'' = y^(5/4)", "y'(0) = 0", "y(1) = 1")


def agrees(number, printed):
    """Whether an enclosure is within one unit of the last printed digit."""
    with mp.workdps(80):
        unit = mpmath.mpf(10) ** -len(printed.partition(".")[2])
        return all(abs(end - mpmath.mpf(printed)) < unit for end in (number.lower, number.upper))


def test_the_fin_to_fifty_digits():
    before = mp.dps, ctx.prec
    solution = symvar.solve(FIN, digits=50, at=[0, 1])
    assert (mp.dps, ctx.prec) == before
    assert (solution.status, solution.digits) == ("certified", 50)
    # By Taylor shooting and by quadrature of the first integral.
    assert agrees(solution.action, "0.3321877820365621099062798896142690894496")
    assert agrees(solution.values[0]["y"], "0.66789784684407432362500029350224193725687385295039")
    assert agrees(solution.values[1]["y'"], "0.7283030125066121369346972711678182438874")
    assert solution.error.max < 1e-50


FIELD = [
    ("0.001356*u'' = u^4; u(0) = 1; u'(1) = 0", "u", 1, "0.13762087741"),
    ("0.001356*u'' = u^4; u(0) = 1; u'(1) = 0", "u'", 0, "-17.174710731"),
    (
        "T'' = 0.05*(T - 200) + 2.7e-9*(T^4 - 200^4); T(0) = 300; T(10) = 400",
        *("T", 5, "235.17252625"),
    ),
    (
        "p'' = 0; 1.64*p'(0) = 0.02*sinh(38.9*p(0));1.64*p'(0.1) = -2e-4*sinh(38.9*(0.5 + p(0.1)))",
        *("p", 0, "-0.13426437"),
    ),
    ("-y'' = 3; y'(0) - y(0) = -1; y'(1) + y(1) = 1", "y", "1/2", "2.87500000000000000000"),
    ("C'' - 3*C' - 2*C = 0; 3*C(0) - C'(0) = 3; C'(1) = 0", "C", 0, "0.84482008892"),
    (
        "((1 + T/5)*T')' = T + T^4/5; T'(0) = 0; T(1) = 1",
        *("T", 0, "0.6670133744845522857353704748"),
    ),
]


@pytest.mark.parametrize(("statements", "name", "at", "printed"), FIELD)
def test_problems_from_the_field(statements, name, at, printed):
    solution = symvar.solve(Problem(*statements.split(";")), at=at)
    assert solution.status == "certified"
    assert agrees(solution.values[0][name], printed)


CLOSED = {
    "cylinder": ("y'' + y'/x = y; y'(0) = 0; y(1) = 1", 0, lambda: 1 / mp.besseli(0, 1)),
    "sphere": ("(x^2*y')' = 4*x^2*y; y'(0) = 0; y(1) = 1", 0, lambda: 2 / mp.sinh(2)),
    "two materials": (
        "(piecewise((1, x < 1/2), (10, x >= 1/2))*y')' = 0; y(0) = 0; y(1) = 11",
        *("1/2", lambda: 10),
    ),
    "thin layers": ("1e-8*y'' = y - 1; y(0) = 0; y(1) = 0", "1e-4", lambda: 1 - mp.exp(-1)),
    "steep drift": ("1e-4*y'' + y' = 0; y(0) = 0; y(1) = 1", "1e-4", lambda: 1 - mp.exp(-1)),
    "convex for y >= 0": ("y'' = 6*y^2; y(0) = 1; y(1) = 1/4", "1/2", lambda: mp.mpf(4) / 9),
    "flux ends": ("y'' = y; y'(0) = 0; y'(1) = 1", 0, lambda: 1 / mp.sinh(1)),
    "far interval": ("y'' = 2; y(1e6) = 0; y(1e6 + 2) = 0", "1e6 + 1", lambda: -1),
}


@pytest.mark.parametrize("name", CLOSED)
def test_closed_forms_are_enclosed(name):
    statements, at, exact = CLOSED[name]
    value = symvar.solve(Problem(*statements.split(";")), at=at).values[0]["y"]
    with mp.workdps(120):
        assert exact() in value
        assert value.upper - value.lower < 1e-30 * abs(exact())


@pytest.mark.parametrize(
    ("equation", "exact"),
    [
        ("1e-4*y'' + y' = 0", lambda: 0.5),
        ("1e-4*y'' + y' = y", lambda: (1 + mp.sqrt("1.0004")) / 4),
    ],
)
def test_the_action_under_a_steep_weight(equation, exact):
    # The weight is 1e-4 exp(1e4 x), and the action is minus half the flux at x = 0.
    action = symvar.solve(Problem(equation, "y(0) = 1", "y(1) = 0")).action
    with mp.workdps(120):
        assert exact() in action and action.upper - action.lower < 1e-30


def test_a_source_with_a_pole_is_solved_on_its_physical_side():
    solution = symvar.solve(Problem("y'' = 100*y/(0.01 + y)", "y'(0) = 0", "y(1) = 1"), digits=8)
    # The first integral, with y(0) below 1e-30.
    assert float(solution.slope(1)) == pytest.approx((200 - 2 * np.log(101)) ** 0.5, rel=1e-8)


@pytest.mark.slow
def test_a_dead_core_gives_only_what_is_proved():
    problem = Problem("y'' = 48*sqrt(y)", "y'(0) = 0", "y(1) = 1")
    with pytest.raises(AccuracyError, match="digits") as caught:
        symvar.solve(problem, digits=12, at="3/4")
    with mp.workdps(50):  # y = (2 x - 1)^4 beyond x = 1/2
        assert mp.mpf(1) / 16 in caught.value.result.values[0]["y"]


@pytest.mark.parametrize(
    ("statements", "options", "error", "words"),
    [
        ("y'' = y; y(0) = 0; y(1) = 1; y'(0) = 1", {}, InputError, "too many conditions"),
        ("y'' = N*y; y(0) = 0; y(1) = 1", {}, InputError, "N has no value"),
        ("y'' = y; y(0) = 0; y(1) = 1", {"at": 2}, InputError, "outside the interval"),
        ("y'' = y; y(0) = 0; y(1) = 1", {"digits": 10**6}, InputError, "past the limit"),
        ("y'' = 1; y'(0) = 0; y'(1) = 0", {}, UnsupportedError, "no solution"),
        ("y'' = exp(y); y'(0) = 0; y'(1) = 0", {}, UnsupportedError, "no solution"),
        ("y'' = 1; y'(0) = 0; y'(1) = 1", {}, UnsupportedError, "no unique solution"),
    ],
)
def test_refusals_name_their_cause(statements, options, error, words):
    with pytest.raises(error, match=words):
        symvar.solve(Problem(*statements.split(";")), **options)


def test_a_solution_is_a_function_and_survives_pickling():
    solution = pickle.loads(pickle.dumps(symvar.solve(Problem("y'' = y", "y(0) = 0", "y(1) = 1"))))
    points = np.linspace(0, 1, 7)
    assert solution(points) == pytest.approx(np.sinh(points) / np.sinh(1), abs=1e-14)
    with mp.workdps(40):
        assert mp.almosteq(solution("1/3"), mp.sinh(mp.mpf(1) / 3) / mp.sinh(1), 1e-30)
        assert mp.almosteq(solution.slope(0), 1 / mp.sinh(1), 1e-30)
    with pytest.raises(AttributeError):
        solution.status = "estimated"


@pytest.mark.parametrize("size", [pytest.param("1e-12", marks=pytest.mark.slow), "1e-6", "1e9"])
def test_with_no_fixed_end_the_search_finds_the_scale(size):
    # y = s (2 + x^2), and only the radiation at x = 1 ties y to s.
    equation = "((1 + y/s)*y')' = s*(6 + 6*x^2 + exp(y/s) - exp(2 + x^2))"
    problem = Problem(equation, "y'(0) = 0", "y'(1) + y(1)^4/s^3 = 83*s", let={"s": size})
    solution = symvar.solve(problem, digits=15, at=0)
    assert solution.status == "certified"
    assert solution(0) / mpmath.mpf(size) == pytest.approx(2, abs=1e-13)


def test_a_spike_between_the_nodes_is_found():
    # Beyond the spike the slope is its whole area, sqrt(pi).
    problem = Problem("y'' = 1e4*exp(-1e8*(x - 0.3)^2)", "y'(0) = 0", "y(1) = 0")
    (point,) = symvar.solve(problem, digits=15, at="1/2").values
    with mp.workdps(30):
        assert mp.sqrt(mp.pi) in point["y'"]


def test_the_search_does_not_step_over_a_pole():
    # By the first integral, c'(1.5)^2 / 2 = 12 (1 - ln(101) / 100), since c(0) is below 1e-14.
    problem = Problem("c'' = 12*c/(0.01 + c)", "c'(0) = 0", "c(1.5) = 1")
    solution = symvar.solve(problem, digits=12)
    assert solution.status == "certified"
    assert solution.slope(1.5) ** 2 / 2 == pytest.approx(12 * (1 - np.log(101) / 100), rel=1e-10)


def test_a_corner_in_the_source_costs_no_digits():
    problem = Problem("y'' = y*abs(y) - (x - 1/3)*abs(x - 1/3)", "y(0) = -1/3", "y(1) = 2/3")
    assert agrees(symvar.solve(problem, at="5/6").values[0]["y"], "0.5" + "0" * 28)
    # The first integral y'^2/2 - |y|^3/3 is the same at both ends.
    ends = symvar.solve(Problem("y'' = y*abs(y)", "y(0) = -1", "y(1) = 2"), at=[0, 1]).values
    with mp.workdps(40):
        rise = (ends[1]["y'"].value ** 2 - ends[0]["y'"].value ** 2) / 2
        assert mp.almosteq(rise, mp.mpf(7) / 3, 1e-28)


def test_a_drift_far_from_the_origin():
    # The weight is exp(1000^2 - (x - 1000)^2), so the action is e^1000000 / (sqrt(pi) erfi(1)).
    problem = Problem("y'' = 2*(x - 1000)*y'", "y(1000) = 0", "y(1001) = 1")
    solution = symvar.solve(problem, digits=15)
    with mp.workdps(30):
        assert mp.exp(10**6) / (mp.sqrt(mp.pi) * mp.erfi(1)) in solution.action


def test_a_narrow_source_written_with_cosh():
    problem = Problem("y'' = 500/cosh(1000*(x - 1/7))^2", "y'(0) = 0", "y(1) = 0")
    assert agrees(symvar.solve(problem, digits=20, at=1).values[0]["y'"], "1." + "0" * 18)
