"""Problems whose answers are known in closed form, or from other solvers."""

import csv
import json
import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp

import symvar
from symvar import Problem, solve
from symvar.cli import main

Q, half = sp.Rational, sp.S.Half
CLAMPED = "w(0) = 0", "w'(0) = 0", "w(1) = 0", "w'(1) = 0"
PINNED = "w(0) = 0", "w''(0) = 0", "w(1) = 0", "w''(1) = 0"
FREE = "w''(0) = 0", "w'''(0) = 0", "w''(1) = 0", "w'''(1) = 0"
ZERO = "y(0) = 0", "y(1) = 0"


def check(number, truth, digits=20):
    with mpmath.workdps(70):
        exact = mpmath.mpf(sp.N(truth, 70))
        assert abs(number.value - exact) <= mpmath.mpf(10) ** (1 - digits) * (abs(exact) or 1)
        if number.lower is not None:
            slack = mpmath.mpf(10) ** -65
            assert number.lower - slack <= exact <= number.upper + slack


@pytest.mark.parametrize(
    ("statements", "guess", "at", "name", "printed"),
    [
        (
            ["0.001356*u'' = u^4", "u(0) = 1", "u'(1) = 0"],
            None,
            1,
            "u",
            "0.13762087741",
        ),
        (
            ["T'' = 0.05*(T - 200) + 2.7e-9*(T^4 - 200^4)", "T(0) = 300", "T(10) = 400"],
            None,
            5,
            "T",
            "235.17252625",
        ),
        (
            [
                "p'' = 0",
                "1.64*p'(0) = 0.02*sinh(38.9*p(0))",
                "1.64*p'(0.1) = -2e-4*sinh(38.9*(0.5 + p(0.1)))",
            ],
            None,
            0,
            "p",
            "-0.13426437",
        ),
        (
            ["-y'' = 3", "y'(0) - y(0) = -1", "y'(1) + y(1) = 1"],
            None,
            half,
            "y",
            "2.8750000000",
        ),
        (
            ["C'' - 3*C' - 2*C = 0", "3*C(0) - C'(0) = 3", "C'(1) = 0"],
            None,
            1,
            "C",
            "0.55636849153",
        ),
        (
            ["f'' + (3*x + 2*f)*f' = f", "f'(-4) = -1", "f(4) = 0"],
            None,
            0,
            "f",
            "0.27950965784",
        ),
        (
            ["0.01*u'' + 2*(1 - x^2)*u + u^2 = 1", "u(-1) = 0", "u(1) = 0"],
            "2*(x^2 - 1)*(1 - 2/(1 + 20*x^2))",
            0,
            "u",
            "-1.5396520444",
        ),
        # Blasius's constant, and Hiemenz's.
        (
            ["f''' + f*f''/2 = 0", "f(0) = 0", "f'(0) = 0", "f'(16) = 1"],
            None,
            0,
            "f''",
            "0.332057336215",
        ),
        (
            ["f''' + f*f'' + 1 - f'^2 = 0", "f(0) = 0", "f'(0) = 0", "f'(10) = 1"],
            None,
            0,
            "f''",
            "1.23258765682",
        ),
    ],
)
def test_published_values(statements, guess, at, name, printed):
    solution = solve(Problem(*statements), digits=15, at=at, guess=guess)
    last_place = 10.0 ** -len(printed.partition(".")[2])
    assert abs(solution.values[0][name].value - float(printed)) < 0.51 * last_place
    assert solution.status == "certified"


TAPERED = "((1 - 0.3*x)^3/12*w'')'' = 0", *CLAMPED[:2], "w''(1) = 0", "0.343/12*w'''(1) = 1"
STEPPED = (
    "(piecewise((2, x < 1/2), (1, x >= 1/2))*w'')'' = 0",
    *CLAMPED[:2],
    "w''(1) = 0",
    "w'''(1) = -1",
)
TIP = Q(460, 3) + Q(4000, 9) * sp.log(Q(7, 10))
CERTIFIED = {  # statements, a point, the first unknown there, the action
    "tapered": (TAPERED, 1, TIP, TIP / 2),
    "stepped": (STEPPED, 1, Q(3, 16), -Q(3, 32)),
    "clamped": (("w'''' = 1", *CLAMPED), half, Q(1, 384), -Q(1, 1440)),
    "pinned": (("w'''' = 1", *PINNED), half, Q(5, 384), -Q(1, 240)),
    "floating": (("w'''' + w = x", *FREE), Q(1, 3), Q(1, 3), -Q(1, 6)),
    "periodic": (("y'' = y + cos(x)", "y(0) = y(2*pi)", "y'(0) = y'(2*pi)"), 0, -half, -sp.pi / 4),
    "p = 3": (("(abs(y')*y')' = -1", *ZERO), half, sp.sqrt(2) / 6, -sp.sqrt(2) / 15),
    "chain": (("y'' = sqrt(1 + y'^2)", "y(-1) = 0", "y(1) = 0"), 0, 1 - sp.cosh(1), None),
    "sphere": (
        (
            "u'' + 2/x*u' = 2*u - v",
            "v'' + 2/x*v' = 2*v - u",
            "u(1) = 2",
            "v(1) = 0",
            "u'(0) = 0",
            "v'(0) = 0",
        ),
        0,
        1 / sp.sinh(1) + sp.sqrt(3) / sp.sinh(sp.sqrt(3)),
        None,
    ),
    "expanded flux": (("abs(y')^(-1/2)*y'' = -2", *ZERO), half, Q(1, 24), None),
    "two powers": (("(abs(y')^(-1/2)*y' + y')' = -4", *ZERO), half, Q(5, 24), None),
    "root source": (("-y'' = x^(-1/2)", *ZERO), Q(1, 4), Q(1, 6), -Q(1, 9)),
    "two roots": (
        ("-y'' = (1 - x^2)^(-1/2)", "y(-1) = 0", "y(1) = 0"),
        0,
        sp.pi / 2 - 1,
        2 - sp.pi**2 / 4,
    ),
    "inner root": (
        ("-y'' = abs(x)^(-1/3)", "y(-1) = 0", "y(1) = 0"),
        -Q(1, 8),
        Q(279, 320),
        -Q(27, 28),
    ),
    "odd root": (
        ("-y'' = (1 - x)^(-0.37)", *ZERO),
        half,
        (half - half ** Q(163, 100)) / Q(63 * 163, 10**4),
        None,
    ),
}


@pytest.mark.parametrize("case", CERTIFIED)
def test_certified(case):
    statements, at, value, action = CERTIFIED[case]
    solution = solve(Problem(*statements), digits=20, at=at)
    assert (solution.status, solution.morse_index) == ("certified", 0)
    check(next(iter(solution.values[0].numbers.values())), value)
    assert np.ravel(solution(np.array([float(at)])))[0] == pytest.approx(float(value), rel=1e-11)
    if action is not None:
        check(solution.action, action)


@pytest.mark.parametrize(
    ("lagrangian", "conditions", "at", "value", "claim"),
    [
        ("abs(y')^3/3 - y", ZERO, half, sp.sqrt(2) / 6, "no other solution"),
        ("2*abs(y')^(3/2)/3 - y", ZERO, half, Q(1, 24), "no other solution"),
        (
            "x*sqrt(1 + y'^2)",
            ("y(2) = acosh(2)", "y(3) = acosh(3)"),
            Q(5, 2),
            sp.acosh(Q(5, 2)),
            "no other solution",
        ),
        (
            "y*sqrt(1 + y'^2)",
            ("y(-1/2) = cosh(1/2)", "y(1/2) = cosh(1/2)"),
            0,
            1,
            "second variation",
        ),
        ("y''^2/2 - y", ("y(0) = 0", "y'(0) = 0"), 1, Q(1, 8), "no other solution"),
        ("y'^2/2", (*ZERO, "integral(y, x, 0, 1) = 1"), half, Q(3, 2), "no other solution"),
    ],
)
def test_from_a_lagrangian(lagrangian, conditions, at, value, claim):
    interval = (0, 1) if "''" in lagrangian else None
    solution = solve(
        Problem(*conditions, lagrangian=lagrangian, interval=interval), digits=20, at=at
    )
    assert solution.status == "certified"
    assert claim in " ".join(solution.hypotheses)
    check(solution.values[0]["y"], value)


NO_LAGRANGIAN = {  # statements, a point, y there
    "third order": (("y''' = -6*y^4", "y(0) = 1", "y'(0) = -1", "y(1) = 1/2"), half, Q(2, 3)),
    "drift": (("y'' + 2*y*y' = 0", "y(0) = 0", "y(2) = tanh(2)"), 1, sp.tanh(1)),
    "three points": (("y''' = y'", "y(0) = 1", "y(1) = e", "y(2) = e^2"), half, sp.exp(half)),
    "integral": (("y' = y", "integral(y, x, 0, 1) = 1"), 0, 1 / (sp.E - 1)),
    "two branches": (("y'' = 0", "y(0) = 1", "y(1)*y'(1) = 2*y(1)"), 0, 1),
    "periodic": (("y' + y = cos(x)", "y(0) = y(2*pi)"), 0, half),
    "two unknowns": (("y' = u^2", "u' = -u", "y(1) = 0", "u(0) = 1"), 0, (sp.exp(-2) - 1) / 2),
    "no state": (("((1 + heaviside(x - 1/2))*y)' = 1", "y(0) = 0", "0 < x < 1"), 1, half),
    "k(x) = 0": (("(sqrt(1 - x)*y')' = 0", "y(0) = 1", "y(1) = 0"), Q(3, 4), half),
    "implicit": (("y'^3 + y' = 8*x^3 + 2*x", "y(0) = 0", "0 < x < 1"), half, Q(1, 4)),
}


@pytest.mark.parametrize("case", NO_LAGRANGIAN)
def test_no_lagrangian_is_needed(case):
    statements, at, value = NO_LAGRANGIAN[case]
    solution = solve(Problem(*statements), digits=20, at=at)
    assert (solution.status, solution.digits) == ("certified", 20)
    assert solution.action is solution.primal is solution.dual is solution.morse_index is None
    assert solution.error.max < 1e-20
    check(solution.values[0]["y"], value)


ESTIMATED = {  # statements, a point, y there
    "logarithm": (("-y'' = ln(x)", *ZERO), half, sp.log(2) / 8 - Q(3, 16)),
    "one-sided law": (("(sqrt(-y'))' = 1", "y'(0) = 0", "y(1) = 0"), 0, Q(1, 3)),
    "k(y) = 0": (("(y^2*y')' = 0", "y(0) = 0", "y(1) = 1"), Q(1, 8), half),
    "expanded k(y) = 0": (("y*y'' + y'^2 = 0", "y(0) = 0", "y(1) = 1"), Q(1, 4), half),
    "even law": (("(y'^2)' = 1", "y'(0) = 0", "y(1) = 0"), Q(1, 4), -Q(7, 12)),
}


@pytest.mark.parametrize("case", ESTIMATED)
def test_estimates_are_right_and_say_why_they_are_no_more(case):
    statements, at, value = ESTIMATED[case]
    solution = solve(Problem(*statements), digits=20, at=at)
    assert (solution.status, solution.digits, solution.error) == ("estimated", 20, None)
    assert solution.notes[0].startswith("There is no proof: ")
    check(solution.values[0]["y"], value)


def test_a_narrow_peak_in_an_unknown_is_not_missed():
    peak = "y' = 1000*exp(-1e6*(u - 0.3137)^2)", "u' = 1", "y(0) = 0", "u(0) = 0"
    solution = solve(Problem(*peak, interval=(0, 1)), digits=20, at=1)
    check(solution.values[0]["y"], sp.sqrt(sp.pi))


def test_an_infinite_slope_is_left_out():
    solution = solve(Problem("(y*y')' = 0", "y(0) = 0", "y(1) = 1"), digits=10, at=0)
    assert list(solution.values[0]) == ["y"]
    assert "y' has no bound at x = 0" in solution.notes[-1]


@pytest.mark.slow
def test_a_saddle_is_not_called_a_minimum():
    deep = solve(
        Problem("y(0) = 1", "y(1) = 1", lagrangian="y*sqrt(1 + y'^2)"),
        digits=10,
        guess="0.235*cosh((x - 1/2)/0.235)",
    )
    waist = mpmath.findroot(lambda c: c * mpmath.cosh(0.5 / c) - 1, 0.235)
    assert abs(deep(0.5) - waist) < 1e-9
    buckled = solve(Problem("w'''' + 12*w'' = 1", *PINNED), digits=10)  # past Euler's load
    for solution in deep, buckled:
        assert (solution.status, solution.morse_index, solution.dual) == ("certified", None, None)
        assert "minimises" not in " ".join(solution.hypotheses)
    assert solve(Problem("w'''' + 5*w'' = 1", *PINNED), digits=10).morse_index == 0


@pytest.mark.parametrize(
    ("statements", "error", "message"),
    [
        (["y'' = y", "y(0) = 1"], symvar.InputError, "too few conditions"),
        (["w'''' = 1", *CLAMPED[:3]], symvar.InputError, "too few conditions"),
        (["w'''' = 1", *CLAMPED, "w''(0) = 0"], symvar.InputError, "too many conditions"),
        (["w'''' = 1", *FREE], symvar.UnsupportedError, "has no solution"),
        (
            ["w'''' = 0", "w(0) = 0", *FREE[::2], FREE[3]],
            symvar.UnsupportedError,
            "no unique solution",
        ),
        (["w'''' = pi^4*w", *PINNED], symvar.UnsupportedError, "no unique solution"),
        (
            ["y''' = 1/(2*x - 1)", *ZERO, "y'(0) = 0"],
            symvar.UnsupportedError,
            "singular at x = 1/2",
        ),
        (["(ln(y'))' = 1", "y(0) = 1", "y(1) = 0"], symvar.UnsupportedError, "no solution"),
        (["(sqrt(y'))' = 1", "y(0) = 0", "y(1) = 0.33"], symvar.UnsupportedError, "y' < 0 near"),
        (["y''^3 + y'' = sign(y - 1/2)", "y(0) = 0", "y(1) = 1"], symvar.UnsupportedError, "jumps"),
    ],
)
def test_refusals(statements, error, message):
    with pytest.raises(error, match=message):
        solve(Problem(*statements), digits=10)


def test_a_lagrangian_that_jumps_is_refused():
    lagrangian = "y'^4 + piecewise((0, y < 1/2), (1, y >= 1/2))"
    with pytest.raises(symvar.UnsupportedError, match="jump"):
        solve(Problem("y(0) = 0", "y(1) = 1", lagrangian=lagrangian))


def test_a_system_in_every_format(tmp_path, capsys):
    statements = ["u'' = v", "v'' = u", "u(0) = 1", "v(0) = 1", "u(1) = e", "v(1) = e"]
    table, picture = tmp_path / "out.csv", tmp_path / "out.png"
    files = ["--csv", str(table), "--plot", str(picture)]
    assert main(["solve", *statements, "--digits", "12", "--at", "1/2", "--json", *files]) == 0
    (point,) = json.loads(capsys.readouterr().out)["values"]
    assert list(point) == ["at", "u", "u'", "v", "v'"]
    (row,) = csv.DictReader(table.read_text().splitlines())
    with mpmath.workdps(40):
        assert mpmath.mpf(row["v_lower"]) < mpmath.exp(0.5) < mpmath.mpf(row["v_upper"])
    assert picture.read_bytes().startswith(b"\x89PNG")
    solution = pickle.loads(pickle.dumps(solve(Problem(*statements), digits=12)))
    assert np.allclose(solution(np.array([0.2, 0.7])), np.exp([[0.2, 0.7]] * 2))
