import csv
import json
from decimal import Decimal

from symvar.cli import main

STRING = ["eigen", "-u'' = lambda*u", "u(0) = 0", "u(pi) = 0", "--eigenvalue", "lambda"]


def test_json(capsys):
    assert main([*STRING, "--count", "3", "--digits", "40", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["status"] == "certified"
    for n, number in zip((1, 2, 3), found["eigenvalues"], strict=True):
        lower, upper = Decimal(number["lower"]), Decimal(number["upper"])
        assert lower <= n * n <= upper and upper - lower < 1e-40


def test_files_and_latex(capsys, tmp_path):
    table, plot = tmp_path / "values.csv", tmp_path / "modes.svg"
    options = ["--count", "2", "--trial", "sin(x)", "--csv", str(table), "--plot", str(plot)]
    assert main([*STRING, *options, "--latex"]) == 0
    assert r"\end{document}" in capsys.readouterr().out
    first, second = csv.DictReader(table.read_text().splitlines())
    assert Decimal(first["ritz_value_lower"]) <= 1 <= Decimal(first["ritz_value_upper"])
    assert (float(second["lambda"]), second["ritz_value"]) == (4, "")
    assert "eigenfunctions" in plot.read_text()


def test_the_eigenvalue_takes_no_value(capsys):
    assert main([*STRING, "--let", "lambda=1"]) == 2
    assert "takes no value" in capsys.readouterr().err
