"""The shell itself: arguments, exit statuses and ways of ending."""

import errno
import json
import os
import subprocess
import sys

import pytest

import symvar
from symvar.cli import main, solve
from symvar.cli.parser import Parser

LINE = ["y'' = y", "y(0) = 0", "y(1) = 1"]


def parse(*words):
    parser = Parser("symvar solve", "solve", "")
    solve.configure(parser)
    return parser.read(words)


def test_arguments_may_begin_with_a_minus_sign():
    arguments = parse(
        *["-y'' = 1", "--at", "-1/2", "-h*y = y''", "--interval", "-1", "-pi/4"],
        *["--at=-1e-3", "--guess", "-x", "--y = 1", "--", "-h"],
    )
    assert arguments.statements == ["-y'' = 1", "-h*y = y''", "--y = 1", "-h"]
    assert arguments.at == ["-1/2", "-1e-3"]
    assert (arguments.interval, arguments.guess) == (["-1", "-pi/4"], ["-x"])


@pytest.mark.parametrize("words", [["--help"], ["--version"], ["solve", "-h"], ["derive", "-h"]])
def test_help_imports_no_mathematics(words):
    command = [sys.executable, "-X", "importtime", "-m", "symvar", *words]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "symvar" in run.stdout
    imported = {line.split()[-1] for line in run.stderr.splitlines()}
    assert "argparse" in imported
    assert not imported & {"sympy", "numpy", "mpmath", "rich", "matplotlib"}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["slove"], "Did you mean solve?"),
        (["solve"], "no problem was given"),
        (["solve", *LINE, "--digit", "5"], "Did you mean --digits?"),
        (["solve", *LINE, "--digits", "-5"], "positive whole number, not '-5'"),
        (["solve", *LINE, "-digits", "5"], "write --digits, not -digits"),
        (["solve", *LINE, "—at", "0"], "write --at"),
        (["solve", *LINE, "--at", "0", "1/2"], "'1/2' stands alone"),
        (["derive", *LINE, "--plot", "a.png"], "no option --plot. See"),
        (["heat", "slab.toml", "--degree", "-1"], ": '-1'"),
        (["solve", *LINE, "--at"], "expected one argument"),
        (["solve", *LINE, "--let", "N"], "NAME=VALUE"),
        (["solve", *LINE, "--let", "N=1", "--let", "N=2"], "two values"),
        (["solve", *LINE, "--latex"], "not allowed with"),
        (["solve", *LINE, "out.json"], "take no file name"),
        (["solve", *LINE, "--plot", "a.doc"], ".png"),
        (["solve", *LINE, "--plot", "absent/a.png"], "no directory"),
        (["solve", *LINE, "--plot", "a.png", "--csv", "./a.png"], "named twice"),
        (["solve", "fin.toml", "--csv", "fin.toml"], "named twice"),
        (["solve", "fin.toml", "y(0) = 1"], "either"),
        (["derive", "absent.toml"], "absent.toml"),
        (["derive", "y'' = (y", "y(0) = 0"], "^"),
    ],
)
def test_bad_input(words, cause, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main([*words, "--json"]) == 2
    out, err = capsys.readouterr()
    assert json.loads(out) == {"status": "invalid", "message": err[len("symvar: ") : -1]}
    assert cause in err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("error", "status", "cause"),
    [
        (symvar.UnsupportedError("not convex"), 3, "not convex"),
        (symvar.AccuracyError("no digits"), 3, "no digits"),
        (KeyError("a\nbug"), 3, "internal error (KeyError"),
        (MemoryError(), 3, "out of memory"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_ways_of_ending(error, status, cause, capsys, monkeypatch):
    def fail(arguments):
        raise error

    monkeypatch.delenv("SYMVAR_TRACEBACK", raising=False)
    monkeypatch.setattr(solve.problem, "read", fail)
    assert main(["solve", *LINE, "--json"]) == status
    out, err = capsys.readouterr()
    assert json.loads(out)["status"] == "refused"
    assert cause in err
    assert len(err.splitlines()) <= 2


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "symvar", "derive", *LINE]
    run = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (run.returncode, run.stderr) == (141, b"")


def test_a_closed_standard_error_leaves_the_json_alone(capsys, monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    assert main(["solve", "y'' = (", "--json"]) == 2
    sys.stderr.close()
    assert json.loads(capsys.readouterr().out)["status"] == "invalid"


def test_a_full_disk_is_no_internal_error(capsys, monkeypatch, tmp_path):
    def full(text):
        raise OSError(errno.ENOSPC, "No space left on device")

    with open(tmp_path / "out", "w") as stream, monkeypatch.context() as patch:
        patch.setattr(stream, "write", full)
        patch.setattr(sys, "stdout", stream)
        assert main(["derive", *LINE]) == 2
    assert capsys.readouterr().err == "symvar: cannot write the output: No space left on device\n"
