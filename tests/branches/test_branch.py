"""Branches, against closed forms and the known folds of Frank-Kamenetskii's problem."""

import csv
import json
import pickle

import pytest
from mpmath import mp, mpf

import symvar
from symvar import AccuracyError, InputError, Problem, UnsupportedError
from symvar.cli import main

SLAB = ["T'' + beta*exp(T) = 0", "T'(0) = 0", "T(1) = 0"]
ZERO = ("y(0) = 0", "y(1) = 0")


@pytest.fixture(autouse=True)
def precision():
    with mp.workdps(70):
        yield


def slab_fold():
    c = mp.findroot(lambda c: c * mp.tanh(c) - 1, 1.2)
    return 2 * (c / mp.cosh(c)) ** 2, 2 * mp.log(mp.cosh(c))


@pytest.mark.parametrize("m", [0, 1, 2])
def test_the_critical_values(m):
    beta, centre = [
        slab_fold(),
        (2, mp.log(4)),
        (
            mpf("3.321992118339823988416478082002995569034"),
            mpf("1.607456775083842028945253854268812477580"),
        ),
    ][m]
    problem = Problem(f"T'' + {m}*T'/r + beta*exp(T) = 0", *SLAB[1:], var="r")
    branch = symvar.branch(problem, "beta=0.5:4", digits=38, at=[0, 1], folds=1)
    (fold,) = branch.folds
    assert (branch.status, branch.digits, fold.parameter.lower) == ("estimated", 38, None)
    assert abs(fold.parameter.value - beta) < 1e-38
    assert abs(fold.values[0]["T"].value - centre) < 1e-38
    assert abs(fold.values[1]["T'"].value + 2) < 1e-38
    assert abs(fold.height - centre) < 1e-8
    assert list(dict.fromkeys(sample.morse_index for sample in branch.samples)) == [0, None, 1]


def test_every_sample_lies_on_the_curve_and_both_branches_are_certified():
    branch = symvar.branch(Problem(*SLAB), {"beta": (0.1, 1)}, at=[0], certify=["1/2"])
    for sample in branch.samples:
        c = mp.acosh(mp.exp(sample.values[0] / 2))
        assert abs(2 * (c / mp.cosh(c)) ** 2 - sample.parameter) < 1e-8
    assert branch.samples[0].parameter == branch.samples[-1].parameter == 0.1
    for index, (solution, start) in enumerate(zip(branch.solutions, (0.5, 2), strict=True)):
        c = mp.findroot(lambda c: 2 * c - mp.cosh(c), start)
        assert (solution.status, solution.morse_index) == ("certified", index)
        assert 2 * mp.log(mp.cosh(c)) in solution.values[0]["T"]
    assert pickle.loads(pickle.dumps(branch)).folds == branch.folds
    assert "fold" in branch._repr_latex_()


def test_the_parameter_may_be_the_length():
    problem = Problem("y'' + exp(y) = 0", "y'(0) = 0", "y(L) = 0")
    (fold,) = symvar.branch(problem, "L=1/2:2", digits=20, at=["L"]).folds
    length = mp.sqrt(slab_fold()[0])
    assert abs(fold.parameter.value - length) < 1e-20
    assert abs(fold.values[0]["y'"].value + 2 / length) < 1e-19


def test_the_parameter_may_be_in_a_condition_and_run_downwards():
    """Past its one fold, a = -y exp(-y) creeps up to 0, where rounding must not make another."""
    problem = Problem("y'' = 0", "y(0) = 0", "y'(1) + a*exp(y(1)) = 0", let={"a": 7})
    (fold,) = symvar.branch(problem, "a=1:-1", digits=20).folds
    assert abs(fold.parameter.value + 1 / mp.e) < 1e-20


def test_a_crossing_branch_is_noticed():
    branch = symvar.branch(Problem("y'' + b*sin(y) = 0", *ZERO), "b=0:20")
    assert not branch.folds
    assert all(s.morse_index == (s.parameter > mp.pi**2) for s in branch.samples)
    assert "another branch may cross" in branch.notes[0]


def test_a_branch_stops_short_of_resonance():
    last = symvar.branch(Problem("y'' + b*y = 1", *ZERO), "b=0:20").samples[-1]
    assert 0 < mp.pi**2 - last.parameter < 0.01


def test_a_value_that_is_not_reached_keeps_the_branch():
    with pytest.raises(AccuracyError, match="does not reach beta = 9/10") as shortfall:
        symvar.branch(Problem(*SLAB), "beta=0.8:1", digits=10, certify=[0.9])
    assert abs(shortfall.value.result.folds[0].parameter.value - slab_fold()[0]) < 1e-10


@pytest.mark.parametrize(
    ("over", "options", "message"),
    [
        ("beta", {}, "NAME=START:STOP"),
        ("beta=0:1:5", {}, "NAME=START:STOP"),
        ("beta=0:", {}, "NAME=START:STOP"),
        ("bet=0:1", {}, "no parameter bet"),
        ("beta=1:1", {}, "too short"),
        ("beta=0:x", {}, "not a real number"),
        ("beta=0:10^400", {}, "in size"),
        ("beta=0:1", {"certify": [2]}, "outside the range"),
        ("beta=0:1", {"at": [2]}, "outside the interval"),
        ("beta=0:1", {"steps": 10**6}, "steps must be"),
    ],
)
def test_bad_input(over, options, message):
    with pytest.raises(InputError, match=message):
        symvar.branch(Problem(*SLAB), over, **options)


def test_a_system_is_refused():
    with pytest.raises(UnsupportedError, match="scalar second-order"):
        symvar.branch(Problem("u' = b*v", "v' = u", "u(0) = 0", "v(1) = 1"), "b=0:1")


def test_the_command(tmp_path, capsys):
    table, plot = tmp_path / "curve.csv", tmp_path / "curve.svg"
    words = ["branch", *SLAB, "--over", "beta=0.5:1", "--digits", "15", "--at", "0"]
    assert main([*words, "--json", "--csv", str(table), "--plot", str(plot)]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["folds"][0]["parameter"]["value"] == mp.nstr(
        slab_fold()[0], 15, strip_zeros=False
    )
    header, *rows = csv.reader(table.read_text().splitlines())
    assert header == ["beta", "max_T", "T(0)", "morse_index"]
    assert len(rows) == len(answer["samples"])
    assert "unstable" in plot.read_text()
    assert main([*words, "--certify", "0.6", "--latex"]) == 0
    assert "Certified solutions" in capsys.readouterr().out
    assert main(["branch", *SLAB]) == 2


def test_a_branch_stops_where_the_typed_equation_has_no_meaning():
    """y = 1 - b x (1 - x) reaches zero at b = 4."""
    problem = symvar.Problem("y'' = 2*b*exp(log(y))/y", "y(0) = 1", "y(1) = 1")
    curve = symvar.branch(problem, "b=1:6")
    assert 3.8 < curve.samples[-1].parameter < 4.02
    assert "y is not" in curve.notes[-1]
    with pytest.raises(symvar.UnsupportedError, match="cannot start at b = 5"):
        symvar.branch(problem, "b=5:6")
