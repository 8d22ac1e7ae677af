"""Whole commands, on y'' = y with y = sinh(x)/sinh(1), whose action is coth(1)/2."""

import csv
import json
import shutil
import subprocess

import numpy as np
import pytest
from mpmath import mp, mpf

import symvar
from symvar.cli import main

LINE = ["-y'' + y = 0", "y(0) = 0", "y(1) = 1"]


@pytest.fixture(autouse=True)
def setting(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SYMVAR_TRACEBACK", "1")
    with mp.workdps(80):
        yield


@pytest.fixture
def run(capsys):
    def run(*words, status=0):
        assert main(words) == status
        out, err = capsys.readouterr()
        assert bool(err) == bool(status)
        return json.loads(out) if "--json" in words else out

    return run


def assert_encloses(number, truth, digits):
    lower, upper = mpf(number["lower"]), mpf(number["upper"])
    assert lower <= truth <= upper
    assert upper - lower <= abs(truth) / 10**digits


def test_json(run):
    answer = run("solve", *LINE, "--digits", "40", "--at", "0.5", "--json")
    assert answer["status"] == "certified"
    assert answer["hypotheses"]
    assert_encloses(answer["action"], mp.coth(1) / 2, 40)
    (point,) = answer["values"]
    assert point["at"] == "1/2"
    assert_encloses(point["y"], mp.sinh(0.5) / mp.sinh(1), 40)
    assert_encloses(point["y'"], mp.cosh(0.5) / mp.sinh(1), 40)
    assert all(0 < mpf(answer["error"][norm]) < 1e-35 for norm in ("l2", "max"))


def test_text(run):
    text = run("solve", *LINE, "--digits", "10", "--at", "1/2")
    assert f"action = {mp.nstr(mp.coth(1) / 2, 10)}\n" in text
    assert f"y(1/2) = {mp.nstr(mp.sinh(0.5) / mp.sinh(1), 10, strip_zeros=False)}\n" in text


def test_options_override_a_file(run, tmp_path):
    (tmp_path / "a.toml").write_text(
        'equation = "y\'\' = a*b*y"\nconditions = ["y(-1) = 0", "y(0) = 1"]\n[let]\na = 2\nb = 9\n'
    )
    answer = run("solve", "a.toml", "--let", "b=2", "--at", "-1/2", "--json")
    assert_encloses(answer["values"][0]["y"], mp.sinh(1) / mp.sinh(2), 30)


def test_a_trial_function(run):
    # J = 2/3 + a/12 + 11 a^2/60 is least at a = -5/22.
    words = "solve", *LINE, "--trial", "x + a*x*(1 - x)"
    trial = run(*words, "--json")["trial"]
    a = mpf(trial["coefficients"]["a"])
    assert abs(a + mpf(5) / 22) < 1e-10
    assert_encloses(trial["value"], mpf(2) / 3 + a / 12 + 11 * a**2 / 60, 25)
    assert "a = -0.22727" in run(*words)


def test_files(run, tmp_path):
    run("solve", *LINE, "--digits", "12", "--csv", "a.csv", "--plot", "a.png")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert [float(row["x"]) for row in rows] == [i / 100 for i in range(101)]
    for row in rows:
        x = mpf(row["x"])
        assert mpf(row["y_lower"]) <= mp.sinh(x) / mp.sinh(1) <= mpf(row["y_upper"])
        assert mpf(row["y'_lower"]) <= mp.cosh(x) / mp.sinh(1) <= mpf(row["y'_upper"])


def test_a_shortfall_still_prints_what_was_proved(run, monkeypatch):
    reached = symvar.solve(symvar.Problem(*LINE), digits=8)

    def fall_short(problem, **options):
        raise symvar.AccuracyError("only 8 digits", reached)

    monkeypatch.setattr(symvar, "solve", fall_short)
    answer = run("solve", *LINE, "--json", status=3)
    assert answer["message"] == "only 8 digits"
    assert_encloses(answer["action"], mp.coth(1) / 2, 8)
    assert "action = 0.656517" in run("solve", *LINE, status=3)


def test_derive_takes_functions_and_assumptions(run):
    words = "derive", "y'' = N*f(y)", *LINE[1:], "--function", "f(y)", "--assume", "N > 0"
    assert "y'' = N*f(y)" in run(*words)
    assert run(*words, "--json")["problem"]["equations"] == ["y'' = N*f(y)"]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("words", [["derive"], ["solve", "--digits", "100", "--at", "1/3"]])
def test_latex_compiles(run, tmp_path, words):
    problem = "θ″ = Bi*θ^3", "θ'(0) = 0", "θ(1) = 1", "--let", "Bi=1/2"
    (tmp_path / "a.tex").write_text(run(*words, *problem, "--latex"), encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "a.tex"]
    log = subprocess.run(command, capture_output=True, timeout=120).stdout.decode(errors="replace")
    assert "Output written" in log, log
    assert "Overfull" not in log, log


def test_an_equation_may_hold_an_integral_of_its_unknown(run):
    # y = 1 + c x (x - 1) / 2, and its integral c is 12/13.
    words = "y'' = integral(y, x, 0, 1)", "y(0) = 1", "y(1) = 1", "--at", "1/2", "--json"
    assert mp.almosteq(mpf(run("solve", *words)["values"][0]["y"]["value"]), mpf(23) / 26, 1e-29)


def test_an_array_of_points_must_be_real():
    solution = symvar.solve(symvar.Problem(*LINE), digits=8)
    assert solution(range(2)) == pytest.approx([0, 1])
    with pytest.raises(symvar.InputError, match="real numbers"):
        solution(np.array([0.5 + 1j]))
