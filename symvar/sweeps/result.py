"""What `sweep` returns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType

import mpmath
import numpy as np
import sympy as sp
from mpmath import libmp

from symvar.arithmetic.balls import bits
from symvar.core.errors import InputError
from symvar.core.number import Number
from symvar.core.precision_lock import exclusive
from symvar.notation.problem import Problem
from symvar.report.document import Reported


@exclusive
@dataclass(frozen=True, repr=False)
class Row:
    """The results at one point: `row["action"]`, `row["y(0)"]`, `row["y'(0)"]`, or None.

    `status` is a grade of result, or "failed". `reason` says why it failed or fell short.
    """

    _let: tuple[tuple[str, sp.Expr], ...]
    _cells: tuple[tuple[str, str], ...]

    @cached_property
    def _text(self) -> dict[str, str]:
        return dict(self._cells)

    @property
    def let(self) -> Mapping[str, sp.Expr]:
        return MappingProxyType(dict(self._let))

    @property
    def status(self) -> str:
        return self._text["status"]

    @property
    def digits(self) -> int:
        return int(self._text["digits"] or 0)

    @property
    def reason(self) -> str | None:
        return self._text["reason"] or None

    def __getitem__(self, label: str) -> Number | None:
        if f"{label}_lower" not in self._text:
            known = [name[: -len("_lower")] for name in self._text if name.endswith("_lower")]
            raise InputError(f"a row has no {label!r}; it has {', '.join(known)}")
        parts = ((label, "n"), (f"{label}_lower", "f"), (f"{label}_upper", "c"))
        value, lower, upper = (_read_decimal(self._text[name], way) for name, way in parts)
        return None if value is None else Number(value, lower, upper, max(self.digits, 1))

    def __repr__(self) -> str:
        return f"<Row {', '.join(f'{name} = {value}' for name, value in self._let)}: {self.status}>"


def _read_decimal(text: str, way: str) -> mpmath.mpf | None:
    return mpmath.mp.make_mpf(libmp.from_str(text, bits(len(text) + 10), way)) if text else None


@dataclass(frozen=True, repr=False)
class Sweep(Reported):
    """A row for each point of the grid, the last parameter changing fastest.

    `labels` names the numbers in a row, and `resumed` counts the rows that an earlier run saved.
    """

    problem: Problem
    rows: tuple[Row, ...]
    labels: tuple[str, ...]
    resumed: int

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: int) -> Row:
        return self.rows[index]

    def column(self, label: str | sp.Symbol) -> np.ndarray:
        """A parameter or a result in every row, as floats, with NaN where there is none."""
        label = str(label)
        found = (row.let[label] if label in row.let else row[label] for row in self.rows)
        return np.array([np.nan if value is None else float(value) for value in found])

    def __repr__(self) -> str:
        return f"<Sweep of {self.problem!r}: {len(self)} points>"
