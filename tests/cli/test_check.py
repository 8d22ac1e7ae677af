import json
import shutil
import subprocess

import pytest

from symvar.cli import main

TEXT = r"\input{secret} <b>50%</b> $x$ [a](b) *c* | #_ 温"
CLAIMS = f"""
title = '{TEXT}'
[[claim]]
label = '{TEXT}'
note = '{TEXT}'
identity = "integral(y'*y, x, 0, pi) = y(pi)^2/2 + y(0)^2/2"
[[claim]]
identity = "[[1, a], [0, 1]]^2 = [[1, a], [0, 1]]"
[[claim]]
value = "exp(x)"
table = ["0 1.00", "1 2.17"]
[[claim]]
inequality = "sin(x) <= x"
assume = "x >= 0"
"""


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("SYMVAR_TRACEBACK", "1")

    def run(text, *words, status):
        (tmp_path / "claims.toml").write_text(text, encoding="utf-8")
        assert main(["check", str(tmp_path / "claims.toml"), *words]) == status
        out, err = capsys.readouterr()
        return out + err

    return run


def test_exit_statuses(run):
    assert "1 proved" in run('[[claim]]\nidentity = "2 + 2 = 4"', status=0)
    empty = '[[claim]]\nidentity = "x = 1"\nassume = ["x > 2", "x < 1"]'
    assert "1 undecided" in run(empty, status=0)
    run(empty, "--strict", status=3)
    assert "Did you mean identity" in run('[[claim]]\nidentiy = "1 = 1"', status=2)
    assert "seconds" in run(empty, "--timeout", "soon", status=2)


def test_json(run):
    text = '[[claim]]\nlabel = 7\nidentity = "(x + 1)^2 = x^2 - 2x + 1"'
    (claim,) = json.loads(run(text, "--json", "--timeout", "200", status=1))["claims"]
    assert (claim["label"], claim["verdict"], claim["difference"]) == ("7", "refuted", "4*x")
    assert claim["witness"].keys() == {"x"}
    assert claim["repair"]["verdict"] == "proved"


def test_user_text_stays_text_in_markdown(run):
    report = run(CLAIMS, "--markdown", "--no-repairs", status=1)
    assert "scan" in report
    assert "2.718" in report
    for active in ("<b>", "[a](b)", " *c* ", " $x$ ", r"\input"):
        assert active not in report


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_report_compiles(run, tmp_path):
    report = run(CLAIMS, "--latex", "--timeout", "200", status=1)
    assert r"\input" not in report
    assert "Repair" in report
    (tmp_path / "errata.tex").write_text(report, encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "errata.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-800:]
