"""The command line: the table of commands, and how each way of ending becomes an exit status.

A command is a module here with `EXAMPLES`, `configure(parser)` and `run(arguments) -> status`.
It imports the mathematics inside `run`, so that help and usage errors come at once.
"""

import argparse
import atexit
import errno
import gc
import json
import os
import sys
from collections.abc import Sequence
from importlib import import_module

import symvar
from symvar.cli import output
from symvar.cli.parser import Parser, suggestion
from symvar.core.errors import InputError, SymvarError

COMMANDS = {
    "derive": "derive the variational principles of a problem, step by step",
    "solve": "solve a boundary-value problem, with proved bounds on the error",
    "eigen": "enclose the first eigenvalues of a Sturm-Liouville problem",
    "branch": "follow the solutions as a parameter changes, and locate the folds",
    "expand": "expand the solution in a small parameter, and check the expansion",
    "sweep": "solve over a grid of parameters, on all cores",
    "check": "give a verdict on each formula and number in a claims file",
    "heat": "bracket the heat flow in a plane body by dual finite elements",
}

_GC_THRESHOLD = 100_000  # new objects between collections; empirical
_INTERRUPTED = 130
_PIPE_CLOSED = 141
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    if argv is None:  # the process is ours, and its imports leave many objects but little garbage
        gc.set_threshold(_GC_THRESHOLD)
        atexit.register(gc.freeze)
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # the caller closed it, as `2>&-` does
            setattr(sys, name, os.fdopen(os.open(os.devnull, os.O_WRONLY), "w", encoding="utf-8"))
    try:
        status = _run_safely(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes once more on the way out, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return output.complain(InputError(f"cannot write the output: {error.strerror}"))
    except KeyboardInterrupt:
        return _INTERRUPTED
    return status


def _run_safely(words: list[str]) -> int:
    status = None
    try:
        return _dispatch(words)
    except SystemExit as stop:  # --help and --version
        return int(stop.code or 0)
    except BrokenPipeError:
        raise
    except SymvarError as error:
        failure = error
    except KeyboardInterrupt:
        failure, status = SymvarError("interrupted"), _INTERRUPTED
    except Exception as error:  # a bug: it is reported as one, and never becomes a verdict
        disk_full = isinstance(error, OSError) and error.errno in _NO_ROOM
        if disk_full or os.environ.get("SYMVAR_TRACEBACK"):
            raise
        failure = output.internal(error)
    if "--json" in words:
        kind = "invalid" if isinstance(failure, InputError) else "refused"
        print(json.dumps({"status": kind, "message": str(failure)}, indent=2))
    usual = output.complain(failure)
    return status or usual


def _dispatch(words: list[str]) -> int:
    if not words or words[0] in ("-h", "--help", "--version"):
        _overview().parse_args(words[:1])
        raise InputError(f"give a command: {', '.join(COMMANDS)}. See symvar --help.")
    name, *rest = words
    if name not in COMMANDS:
        raise InputError(
            f"{name!r} is not a command.{suggestion(name, COMMANDS)} "
            f"Begin with one of: {', '.join(COMMANDS)}."
        )
    command = import_module(f"symvar.cli.{name}")
    parser = Parser(f"symvar {name}", COMMANDS[name], command.EXAMPLES)
    command.configure(parser)
    return command.run(parser.read(rest))


def _overview() -> argparse.ArgumentParser:
    commands = "\n".join(f"  {name:<8}{summary}" for name, summary in COMMANDS.items())
    parser = argparse.ArgumentParser(
        prog="symvar",
        usage="symvar COMMAND ...",
        description="Derive variational principles, solve boundary-value problems, and prove the "
        f"error.\n\ncommands:\n{commands}",
        epilog="example:\n"
        """  symvar solve "y'' = y^(5/4)" "y'(0) = 0" "y(1) = 1" --digits 50 --at 0\n\n"""
        "symvar COMMAND --help lists a command's options.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"symvar {symvar.__version__}")
    return parser
