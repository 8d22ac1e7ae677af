"""The ways in which symvar declines to answer."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class SymvarError(Exception):
    """Base of every error that symvar raises on purpose."""


class InputError(SymvarError, ValueError):
    """Bad input. The message names the place and how to mend it. Exit status 2."""


class UnsupportedError(SymvarError):
    """Valid input that symvar cannot do. The message says why and what to try. Exit status 3."""


class AccuracyError(UnsupportedError):
    """Fewer digits were reached than asked. `result` holds what was reached, and is sound."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


class OutsideClass(UnsupportedError):
    """A valid problem that is not -(p k y')' + g = 0 with one law at each end."""


class Unproved(UnsupportedError):
    """A hypothesis could not be proved for this trial function."""


@contextmanager
def naming(where: str) -> Iterator[None]:
    """Put `where` before the message of any InputError that is raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
