"""What every command does with its result: formats, files, progress and complaints."""

import argparse
import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from symvar.core.errors import AccuracyError, InputError, SymvarError
from symvar.report import files


def configure(parser: argparse.ArgumentParser, plot: str = "", csv: str = "") -> None:
    """Add --json and --latex, and --plot and --csv if told what those files hold."""
    group = parser.add_argument_group("output")
    formats = group.add_mutually_exclusive_group()
    formats.add_argument("--json", action="store_true", help="print one JSON object")
    formats.add_argument("--latex", action="store_true", help="print a complete LaTeX document")
    parser.set_defaults(plot=None, csv=None)
    if plot:
        group.add_argument("--plot", metavar="FILE", help=f"draw {plot} (.png, .pdf, .svg)")
    if csv:
        group.add_argument("--csv", metavar="FILE", help=f"tabulate {csv}")


def check(arguments: argparse.Namespace, inputs: list[str]) -> None:
    """Refuse output paths that cannot be written, or that would overwrite an input."""
    taken = {os.path.realpath(word) for word in inputs}
    for path in (arguments.plot, arguments.csv):
        if path is None:
            continue
        files.check_writable(path)
        if os.path.realpath(path) in taken:
            raise InputError(f"{path!r} is named twice; give each output a file of its own")
        taken.add(os.path.realpath(path))
    if arguments.plot is not None:
        files.image_format(arguments.plot)


@contextmanager
def progress(activity: str) -> Iterator[None]:
    """Show a spinner and a clock on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn("line"), TextColumn(activity, markup=False), TimeElapsedColumn()
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, refresh_per_second=4) as display:
        display.add_task(activity, total=None)
        yield


def compute(activity: str, job: Callable[[], Any]) -> tuple[Any, AccuracyError | None]:
    """The result of a job, and why it falls short of the accuracy asked, if it does."""
    try:
        with progress(activity):
            return job(), None
    except AccuracyError as error:
        if error.result is None:
            raise
        return error.result, error


@contextmanager
def counter(activity: str) -> Iterator[Callable[[int, int], None] | None]:
    """A function of (done, total) that draws a bar on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    # No thread refreshes it, because the work may fork.
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    console, drawn = Console(stderr=True), 0.0
    with Progress(*columns, console=console, transient=True, auto_refresh=False) as display:
        bar = display.add_task(activity, total=None)

        def show(done: int, total: int) -> None:
            nonlocal drawn
            display.update(bar, completed=done, total=total)
            if time.monotonic() > drawn + 0.1:
                display.refresh()
                drawn = time.monotonic()

        yield show


def emit(
    arguments: argparse.Namespace, report: Any, result: Any, failure: SymvarError | None = None
) -> int:
    """Write the files asked for, print the result, and return the exit status.

    `report` is the result's module in `symvar.report`, with `document` and `as_json`, and `draw`
    and `rows` if it offers --plot and --csv. `failure` is why the result falls short, if it does.
    A file that fails does not cost the user the result.
    """
    failures = [failure] if failure else []
    if arguments.csv is not None:
        failures += _attempt(arguments.csv, lambda path: files.write_csv(path, report.rows(result)))
    if arguments.plot is not None:
        failures += _attempt(
            arguments.plot, lambda path: files.write_figure(path, report.draw(result))
        )
    if arguments.json:
        message = {"message": "\n".join(map(str, failures))} if failures else {}
        print(json.dumps(report.as_json(result) | message, indent=2))
    elif arguments.latex:
        sys.stdout.write(report.document(result).latex())
    else:
        report.document(result).show(sys.stdout)
    sys.stdout.flush()
    return max(map(complain, failures), default=0)


def _attempt(path: str, write: Callable[[Path], None]) -> list[SymvarError]:
    try:
        with progress("Writing"):
            write(Path(path))
    except InputError as error:
        return [error]
    except SymvarError as error:
        return [SymvarError(f"{path!r} was not written: {error}")]
    return []


def complain(error: SymvarError) -> int:
    """Print an error on standard error, and return its exit status."""
    print(f"symvar: {error}", file=sys.stderr)
    return 2 if isinstance(error, InputError) else 3


def internal(error: Exception) -> SymvarError:
    """An exception that nothing expected, in two lines."""
    if isinstance(error, MemoryError):
        return SymvarError("out of memory. Try fewer digits or a smaller problem.")
    cause = " ".join(f"{type(error).__name__}: {error}".split())[:200]
    return SymvarError(
        f"internal error ({cause}).\n"
        "This is a fault in symvar. Set SYMVAR_TRACEBACK=1 to see where, and please report it."
    )
