"""Run every example in README.md and docs/, each page in a fresh copy of examples/.

In a `console` block each `$ symvar ...` line is run. The lines under it must appear in its output
in that order; spacing is ignored and `...` stands for anything. It must exit with status 0, unless
the output shown has a `symvar: ` message or `$ echo $?` follows with the status. `> FILE` and
`$ cat FILE` work too. A page's `python` blocks share their names, and are doctests if they have
`>>>`. `sh` blocks are not run.
"""

import contextlib
import doctest
import io
import re
import shlex
import shutil
import textwrap
from pathlib import Path

import pytest
from mpmath import mp

from symvar.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def examples(page):
    found = FENCE.findall(page.read_text(encoding="utf-8"))
    return [(kind, textwrap.dedent(body)) for _, kind, body in found if kind in RUNNERS]


def missing_line(shown, output):
    """The first line shown that the output lacks, or None."""
    output, position = " ".join(output.split()), 0
    for line in shown.splitlines():
        pieces = [re.escape(piece.strip()) for piece in " ".join(line.split()).split("...")]
        if not any(pieces):
            continue
        # A line starts and ends with a whole word, so that 0.5 does not pass for 0.57.
        match = re.compile(rf"(?<!\S){'.*?'.join(pieces)}(?!\S)").search(output, position)
        if not match:
            return line
        position = match.end()
    return None


def run_symvar(words):
    target = None
    if words[-2:-1] == [">"]:
        *words, _, target = words
    screen = io.StringIO()
    stdout = io.StringIO() if target else screen
    with contextlib.redirect_stdout(stdout), contextlib.redirect_stderr(screen):
        status = main(words)
    if target:
        Path(target).write_text(stdout.getvalue(), encoding="utf-8")
    return status, screen.getvalue()


def run_console(body, names):
    steps = re.split(r"^\$ ", body.replace("\\\n", " "), flags=re.MULTILINE)[1:]
    status = None
    for step, following in zip(steps, [*steps[1:], ""], strict=True):
        command, _, shown = step.partition("\n")
        program, *words = shlex.split(re.sub(r"\s+# .*", "", command))
        if program == "symvar":
            status, output = run_symvar(words)
            assert "internal error" not in output, f"{command}\n{output}"
            if not following.startswith("echo $?"):
                complains = bool(re.search(r"^symvar: ", shown, re.MULTILINE))
                assert (status != 0) == complains, f"{command}\nexit status {status}\n{output}"
        elif program == "cat":
            output = Path(*words).read_text(encoding="utf-8")
        elif command.strip() == "echo $?":
            output = str(status)
        else:
            pytest.fail(f"{command!r} cannot be run here; put it in an sh block")
        line = missing_line(shown, output)
        assert line is None, f"{command}\ndid not print\n{line}\nbut\n{output}"


def run_python(body, names):
    if ">>>" not in body:
        exec(body, names)
        return
    test = doctest.DocTestParser().get_doctest(body, names, "example", None, 0)
    runner = doctest.DocTestRunner(None, False, doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    report = io.StringIO()
    failed = runner.run(test, out=report.write, clear_globs=False).failed
    assert not failed, report.getvalue()
    names.update(test.globs)


RUNNERS = {"console": run_console, "python": run_python, "pycon": run_python}


@pytest.mark.parametrize("page", [p for p in PAGES if examples(p)], ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch):
    if (ROOT / "examples").is_dir():
        # A page may name a file as examples/fin.toml, or as fin.toml.
        shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
        shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    with mp.workprec(mp.prec):
        for kind, body in examples(page):
            RUNNERS[kind](body, names)


@pytest.mark.parametrize(
    ("kind", "body"),
    [
        ("console", "$ symvar --version\nsymvar 0\n"),
        ("console", "$ symvar --help\nsolve ...\nusage: ...\n"),
        ("console", "$ symvar nonsense\n"),
        ("console", "$ symvar nonsense\n$ echo $?\n3\n"),
        ("python", ">>> 1 + 1\n3\n"),
    ],
)
def test_a_wrong_example_fails(kind, body):
    with pytest.raises(AssertionError):
        RUNNERS[kind](body, {})
