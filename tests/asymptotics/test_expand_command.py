import json
import math

import pytest
import sympy as sp

from symvar.cli import main

CHANNEL = ["eps*y'' - y' - b*y = 0", "y(0) = 1", "y(1) = 0"]
VALUES = ["--let", "b=1", "--let", "eps=1/10"]


def run(capsys, *words):
    status = main(["expand", *map(str, words)])
    return status, *capsys.readouterr()


def test_json_holds_the_structure_and_the_values(capsys):
    status, out, _ = run(capsys, *CHANNEL, *VALUES, "--at", "1/2", "--json")
    found = json.loads(out)
    assert (status, found["status"], found["residual_order"]) == (0, "checked", "2")
    assert [(layer["at"], layer["thickness"]) for layer in found["layers"]] == [("1", "eps")]
    x, eps = sp.symbols("x eps")
    assert sp.expand(sp.sympify(found["outer"]) - (1 + eps * x) * sp.exp(-x)) == 0
    expected = 1.05 * math.exp(-0.5) - 0.6 * math.exp(-6)
    assert float(found["values"][0]["y"]["value"]) == pytest.approx(expected, rel=1e-13)
    assert float(sp.sympify(found["composite"]).subs({x: 0.5, eps: 0.1})) == pytest.approx(expected)


def test_text_and_latex_show_each_order(capsys):
    _, text, _ = run(capsys, *CHANNEL)
    assert all(part in text for part in ("order 0", "order 1", "common part", "O(eps^2)"))
    status, source, _ = run(capsys, *CHANNEL, "--latex")
    assert status == 0
    assert r"\xi" in source
    assert source.count(r"\begin") == source.count(r"\end") > 0


def test_verify_plot_and_csv(capsys, tmp_path):
    plot, table = tmp_path / "layer.svg", tmp_path / "layer.csv"
    words = "--verify", "--plot", plot, "--csv", table, "--json"
    status, out, _ = run(capsys, *CHANNEL, *VALUES, *words)
    found = json.loads(out)["verification"]
    assert (status, found["passed"]) == (0, True)
    assert found["observed_order"] == pytest.approx(2, abs=0.1)
    picture = plot.read_text()
    assert all(
        name in picture for name in ("outer", "inner", "composite", "true solution", "slope")
    )
    assert len(table.read_text().splitlines()) == 102


def test_verify_reaches_a_strained_expansion(capsys):
    string = "-y'' = lambda*y", "y(0) = 0", "y(1 + eps) = 0"
    status, out, _ = run(capsys, *string, "--eigenvalue", "lambda", "--verify", "--json")
    assert status == 0
    assert json.loads(out)["verification"]["observed_order"] == pytest.approx(2, abs=0.1)


def test_only_an_oscillator_may_leave_out_the_interval(capsys):
    start = "u(0) = 1", "u'(0) = 0"
    status, out, _ = run(capsys, "u'' + u + eps*u^3 = 0", *start, "--json")
    assert (status, json.loads(out)["frequency"]["coefficients"]) == (0, ["1", "3/8"])
    status, _, err = run(capsys, "u'' = eps*u", *start)
    assert status == 2
    assert "--interval" in err


def test_a_failed_expansion_is_marked_and_exits_with_3(capsys):
    words = "y'' = eps/(x + eps)^2", "y'(0) = 0", "y(1) = 0", "--order", "0", "--json"
    status, out, err = run(capsys, *words)
    assert (status, json.loads(out)["status"]) == (3, "failed")
    assert "must not be used" in err


@pytest.mark.parametrize(
    ("words", "expected", "cause"),
    [
        (["--small", "delta"], 2, "--small"),
        (["--let", "b=1", "--at", "0"], 2, "--let eps"),
        ([*VALUES, "--at", "2"], 2, "outside"),
        (["--let", "b=1", "--let", "eps=-1", "--at", "0"], 2, "eps > 0"),
        (["--assume", "eps < 0"], 2, "from above"),
    ],
)
def test_bad_input_is_explained(capsys, words, expected, cause):
    status, out, err = run(capsys, *CHANNEL, *words)
    assert (status, out) == (expected, "")
    assert cause in err
