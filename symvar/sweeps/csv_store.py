"""The CSV file of a sweep, to which rows are added as they finish and from which it resumes."""

import csv
import hashlib
import io
import os
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import sympy as sp

from symvar.core.errors import InputError
from symvar.core.precision_lock import exclusive
from symvar.notation.problem import substituted
from symvar.notation.toml_files import decoded
from symvar.report import files
from symvar.sweeps.points import Cells, Plan

MARK = "seal"  # the last column
_FORMAT = "v1"
_SYNC_SECONDS = 1.0
_LOCK_SECONDS = 2.0  # to wait: the workers of a killed sweep may hold its lock for a moment


@exclusive
def mark_of(plan: Plan) -> str:
    """A digest of all that the rows depend on, except the grid."""
    problem = plan.problem
    groups = [problem.equations, problem.conditions, problem.interval, plan.at, plan.names]
    groups.append(() if problem.lagrangian is None else (problem.lagrangian,))
    parts = [sorted(_shape(substituted(problem, e, plan.names)) for e in each) for each in groups]
    text = repr([*parts, plan.digits, None if plan.guess is None else str(plan.guess)])
    return f"{_FORMAT}-{hashlib.sha256(text.encode()).hexdigest()[:12]}"


def seal(row: Cells, mark: str) -> Cells:
    """The row with a seal, which tells it from one that is torn, edited or of another sweep."""
    figures = ",".join(row[name] for name in sorted(row) if name not in (MARK, "reason"))
    return row | {MARK: f"{mark}-{zlib.crc32(figures.encode()):08x}"}


def _shape(node: sp.Basic) -> str:
    """An expression as text that does not depend on any printer's habits."""
    if not node.args:
        return f"{node.p}/{node.q}" if node.is_Rational else getattr(node, "name", str(node))
    parts = [_shape(argument) for argument in node.args]
    ordered = sorted(parts) if node.is_Add or node.is_Mul else parts
    return f"{type(node).__name__}({','.join(ordered)})"


@contextmanager
def claim(path: Path | None) -> Iterator[None]:
    """Keep other sweeps from a file. The system drops the lock when its process dies."""
    if path is None:
        yield
        return
    from filelock import FileLock, Timeout

    files.check_writable(path)
    target = path.resolve()  # it is replaced as a whole, so the lock needs a file of its own
    lock = FileLock(target.with_name(f".{target.name}.lock"))
    try:
        lock.acquire(timeout=_LOCK_SECONDS)
    except Timeout:
        raise InputError(
            f"another sweep is writing {str(path)!r}. Wait for it to end, or give another name."
        ) from None
    except OSError as error:
        raise InputError(f"cannot lock {str(path)!r}: {error.strerror or error}") from None
    try:
        yield
    finally:
        lock.release()


def saved_rows(path: Path, header: Sequence[str], mark: str) -> list[Cells]:
    """The whole rows of an earlier run. Refuses a file that holds anything else."""
    if not path.exists():
        return []
    text = decoded(path.read_bytes(), str(path))
    foreign = InputError(
        f"{str(path)!r} exists, and does not hold this sweep (the same problem, --at, --digits and "
        "--guess). It was left as it is. Give another name, or delete it to start afresh."
    )
    try:
        lines = [line for line in csv.reader(io.StringIO(text, newline="")) if any(line)]
    except csv.Error:
        raise foreign from None
    if lines and sorted(lines[0]) != sorted(header):
        raise foreign
    rows = [dict(zip(lines[0], line, strict=False)) for line in lines[1:]]
    if rows and not text.endswith(("\n", "\r")) and rows[-1] != seal(rows[-1], mark):
        rows.pop()  # the run was killed as it wrote this row
    if any(not row.get(MARK, mark).startswith(mark) for row in rows):
        raise foreign
    for count, row in enumerate(rows, 1):
        if row != seal(row, mark):
            raise InputError(
                f"row {count} of {str(path)!r} has been changed, perhaps rounded by a spreadsheet, "
                "so its bounds cannot be trusted. Delete that row, or give another name."
            )
    return rows


def rewrite(path: Path, header: Sequence[str], rows: Sequence[Cells]) -> None:
    """Replace the file by these rows, all at once."""
    files.write_csv(path, [header, *([row.get(name) for name in header] for row in rows)])


@contextmanager
def appending(
    path: Path | None, header: Sequence[str], rows: Sequence[Cells]
) -> Iterator[Callable[[Cells], None]]:
    """A function that adds a row to a file that holds `rows`, in a single write."""
    if path is None:
        yield lambda row: None
        return
    rewrite(path, header, rows)
    with open(path, "ab", buffering=0) as stream:
        yield _adder(stream, header)


def _adder(stream: IO[bytes], header: Sequence[str]) -> Callable[[Cells], None]:
    synced = time.monotonic()

    def add(row: Cells) -> None:
        nonlocal synced
        try:
            stream.write(files.csv_text([[row.get(name) for name in header]]).encode())
            if time.monotonic() > synced + _SYNC_SECONDS:
                os.fsync(stream.fileno())
                synced = time.monotonic()
        except OSError as error:
            raise InputError(f"cannot write {stream.name!r}: {error.strerror}") from None

    return add
