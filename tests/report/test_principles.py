import json
import shutil
import subprocess

import pytest
import sympy as sp

from symvar import Problem, derive
from symvar.deriving.report import as_json, document
from symvar.notation.problem import read_in

FIN = ("y'(0) = 0", "y(1) = 1")


def test_json_formulas_read_back():
    problem = Problem("y'' + y'/x = N^2*y^3", *FIN)
    found = derive(problem)
    data = json.loads(json.dumps(as_json(found)))
    assert sp.expand(read_in(problem, data["lagrangian"]) - found.lagrangian) == 0
    assert data["dual"]["admissible"] == ["q(0) = 0"]
    assert [h["status"] for h in data["hypotheses"]] == ["proved", "proved"]


@pytest.mark.parametrize(
    ("source", "verdict"),
    [
        ("y^3", "hold for all admissible"),
        ("y^4", "if that range contains"),
        ("sin(y)", "undecided conditions"),
        ("-exp(y)", "not shown to be bounds"),
    ],
)
def test_the_text_claims_only_what_was_proved(source, verdict):
    assert verdict in str(derive(Problem(f"y'' = {source}", *FIN)))


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="needs pdflatex")
def test_latex_compiles(tmp_path):
    problem = Problem(
        "(k*(1 + T)*T')' = piecewise((1, x < 1/2), (T + T^4, x >= 1/2))",
        "T(0) = 1",
        "T'(1) + Bi*T(1)^4 = 0",
        let={"k": "piecewise((1, x < 1/2), (10, x >= 1/2))"},
    )
    (tmp_path / "out.tex").write_text(document(derive(problem)).latex(), encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "out.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert run.returncode == 0, run.stdout
