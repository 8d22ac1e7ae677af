import io
import re
import shutil
import subprocess

import pytest
import sympy as sp
from flint import arb, ctx

from symvar import Problem
from symvar.core.number import from_ball
from symvar.report.blocks import Bullets, Formula, Prose, Section, Table
from symvar.report.document import Document
from symvar.report.problem_echo import problem_json, problem_section

x = sp.Symbol("x")
AWKWARD = r"[bold]50% of $5 & a_b^c #1 \nosuchmacro {~} <i>"
THIRD = "0." + "3" * 1000


@pytest.fixture
def document():
    with ctx.workprec(4000):
        third = from_ball(arb(1) / 3, 1000)
    long = sp.sin(x) * sum(x**k / (k + 2) for k in range(60))
    blocks = [
        Prose(AWKWARD, " with ", x**2, "."),
        Formula("a label", x, "=", third),
        Formula(AWKWARD[:9], long, "for", x, "<=", 1),
        Bullets([AWKWARD, "θ ≥ 0, to 1 ± 0.1"]),
        Table([x, "[note]"], [[k, AWKWARD] for k in range(60)]),
        Table([x, "value"], [[sp.Rational(1, 2), third]]),
    ]
    return Document(AWKWARD, [Section(AWKWARD, blocks)], x)


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_piped_text_is_literal_and_unbroken(document):
    text = document.text()
    assert f"  {AWKWARD} with x^2.\n" in text
    assert f"x = {THIRD}\n" in text
    assert f"  value  {THIRD}\n" in text
    assert "\x1b" not in text


def test_a_terminal_gets_styles_but_no_markup(document, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    stream = Terminal()
    document.show(stream)
    assert "\x1b[1m" + AWKWARD in stream.getvalue()
    assert THIRD in stream.getvalue()


def test_an_ascii_stream(document):
    stream = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    document.show(stream)
    stream.seek(0)
    assert "theta >= 0, to 1 +/- 0.1" in stream.read()


def test_markdown_holds_no_markup_from_text(document):
    page = document.markdown()
    assert "<i>" not in page
    assert "[bold]" not in page
    assert "$x^{2}$" in page


def test_a_jupyter_display_keeps_the_prose(document):
    display = document.mathjax()
    assert THIRD in display
    assert r"\text{ with } x^{2}" in display
    assert "to 1 ± 0.1" in display
    assert r"\backslash \text{nosuchmacro }" in display


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_and_fits_the_page(document, tmp_path):
    (tmp_path / "a.tex").write_text(document.latex(), encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "a.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120)
    log = run.stdout.decode(errors="replace")
    assert run.returncode == 0, log
    assert not re.search(r"Overfull \\[hv]box", log), log


def test_the_echo_reads_back_as_the_same_problem():
    problem = Problem(r"\frac{d^2 T}{dr^2} = N T", "T'(1) = 0", "T(2) = 0.5", let={"N": 3})
    echo = problem_json(problem)
    assert (echo["variable"], echo["interval"], echo["let"]) == ("r", ["1", "2"], {"N": "3"})
    again = Problem(*echo["equations"], *echo["conditions"], var="r", let=echo["let"])
    assert (again.equations, again.conditions) == (problem.equations, problem.conditions)
    text = Document("", [problem_section(problem)], problem.variable).text()
    assert "T(2) = 1/2" in text
    assert "1 <= r <= 2" in text
