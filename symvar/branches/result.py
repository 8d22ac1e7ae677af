"""What `branch` returns."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Literal

import sympy as sp

from symvar.core.number import Number
from symvar.core.precision_lock import exclusive
from symvar.notation.problem import Problem
from symvar.report.blocks import plain
from symvar.report.document import Reported
from symvar.solving.curve import Point
from symvar.solving.solution import Solution


@dataclass(frozen=True)
class Sample:
    """One solution on a branch, in floating point. `values` holds y at each point of `at`."""

    parameter: float
    height: float
    values: tuple[float, ...]
    morse_index: int | None  # None at a fold


@dataclass(frozen=True)
class Fold:
    """A place where a branch turns back, with the solution there at each point of `at`."""

    parameter: Number
    height: float
    values: tuple[Point, ...]


@exclusive
@dataclass(frozen=True, repr=False)
class Branch(Reported):
    """A curve of solutions, in the order in which it was followed.

    The height of a solution is its largest value, or its least if that varies more; `measure` says
    which. `samples` and `folds` are estimates, and `digits` were reached in every fold.
    `solutions` are certified: one for each time that the curve passes a value in `certify`.
    """

    problem: Problem
    parameter: sp.Symbol
    over: tuple[sp.Expr, sp.Expr]
    at: tuple[sp.Expr, ...]
    measure: Literal["max", "min"]
    samples: tuple[Sample, ...]
    folds: tuple[Fold, ...]
    solutions: tuple[Solution, ...]
    digits: int
    notes: tuple[str, ...]
    status: Literal["estimated"] = "estimated"

    def __repr__(self) -> str:
        folds = f"{len(self.folds)} fold{'s' * (len(self.folds) != 1)}"
        return f"<Branch of {self.problem!r} in {self.parameter.name}: {folds}>"


def unknown(branch: Branch) -> str:
    """The name of the unknown, as it is printed."""
    return plain(branch.problem.unknowns[0], branch.problem.variable)


def stretches(branch: Branch) -> Iterator[tuple[int, list[Sample]]]:
    """Runs of samples of one Morse index, each with the folds that end it."""
    samples = branch.samples
    for index, run in groupby(range(len(samples)), lambda i: samples[i].morse_index):
        first, *_, last = [*run] * 2
        if index is not None:
            first -= first > 0 and samples[first - 1].morse_index is None
            last += last + 1 < len(samples) and samples[last + 1].morse_index is None
            yield index, list(samples[first : last + 1])
