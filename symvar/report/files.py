"""Output files, which are written whole or not at all."""

import csv
import io
import os
import re
import secrets
import shutil
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from symvar.core.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_IMAGES = ("png", "pdf", "svg", "eps", "jpg", "jpeg")
_NUMBER = re.compile(r"[-+]?[\d.]+(e[-+]?\d+|/\d+)?")


def check_writable(path: str | Path) -> None:
    """Refuse a path that cannot be written, before any work is spent on its contents."""
    try:
        target = Path(path).resolve()
        if target.is_dir() or str(path).endswith(os.sep):
            cause = "it is a directory; give a file name"
        elif target.exists() and not target.is_file():
            cause = "it is not a regular file"
        elif not target.parent.is_dir():
            cause = f"there is no directory {Path(path).parent}"
        elif not all(os.access(p, os.W_OK) for p in (target.parent, target) if p.exists()):
            cause = "permission denied"
        else:
            return
    except (OSError, RuntimeError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
    raise InputError(f"cannot write {str(path)!r}: {cause}")


def write(path: str | Path, content: str | bytes) -> None:
    """Replace a file atomically. On any failure its old contents stay."""
    check_writable(path)
    target = Path(path).resolve()
    scratch = target.with_name(f".symvar-{secrets.token_hex(8)}.tmp")
    try:
        with open(scratch, "xb") as stream:
            stream.write(content.encode() if isinstance(content, str) else content)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        os.replace(scratch, target)
    except OSError as error:
        raise InputError(f"cannot write {str(path)!r}: {error.strerror or error}") from None
    finally:
        scratch.unlink(missing_ok=True)


def image_format(path: str | Path) -> str:
    """The ending of a file name. Raises InputError unless it is that of an image."""
    kind = Path(path).suffix[1:].lower()
    if kind not in _IMAGES:
        endings = ", ".join(f".{ending}" for ending in _IMAGES)
        raise InputError(f"cannot draw a plot as {str(path)!r}: end the name in one of {endings}")
    return kind


def write_figure(path: str | Path, figure: "Figure") -> None:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        # A letter that the font lacks is drawn as a box.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(buffer, format=image_format(path), dpi=150)
    write(path, buffer.getvalue())


def write_csv(path: str | Path, rows: Iterable[Sequence[str | None]]) -> None:
    write(path, csv_text(rows))


def csv_text(rows: Iterable[Sequence[str | None]]) -> str:
    """Rows as CSV. Text that a spreadsheet would run as a formula gets a leading quote."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    return buffer.getvalue()


def _inert(cell: str | None) -> str:
    if cell and cell[0] in "=+-@\t\r" and not _NUMBER.fullmatch(cell):
        return "'" + cell
    return cell or ""
