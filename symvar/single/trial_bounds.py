"""The error bounds of one trial function, and their report."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import mpmath
import sympy as sp

from symvar.core import number
from symvar.core.number import Number
from symvar.notation.printing import plain
from symvar.notation.problem import Problem
from symvar.report.blocks import Bullets, Formula, Inline, Math, Section, Table, bound, figure
from symvar.report.document import Document, Reported
from symvar.report.problem_echo import problem_section
from symvar.solving.solution import Errors, Solution


@dataclass(frozen=True, repr=False)
class TrialBounds(Reported):
    """Proved bounds on the distance of `trial` from the exact solution that `solution` encloses.

    `error` is that of the single-field principle, and is None where `S` is not positive. `own`
    is symvar's. Both take the L2 norm over the variable t. `value` is the functional at the
    trial. The solution lies between `floor` and `ceiling`, which is the paper's a2*.
    """

    problem: Problem
    trial: sp.Expr
    _coefficients: tuple[tuple[sp.Symbol, sp.Rational], ...]
    value: Number
    floor: mpmath.mpf
    ceiling: mpmath.mpf
    A: mpmath.mpf
    B: mpmath.mpf
    S: mpmath.mpf
    eigenvalues: tuple[Number, ...]
    error: Errors | None
    own: Errors
    solution: Solution
    notes: tuple[str, ...]

    @property
    def coefficients(self) -> Mapping[sp.Symbol, sp.Rational]:
        return MappingProxyType(dict(self._coefficients))

    def __repr__(self) -> str:
        return f"<TrialBounds of {plain(self.trial)}>"


def bounds_document(found: TrialBounds) -> Document:
    """The report of the bounds."""

    def rounded(value: Any, way: number.Rounding) -> Math:
        return figure(number.decimal(value, 6, way))

    def cell(size: Any) -> Inline:
        return bound(size) if size is not None and mpmath.isfinite(size) else "none"

    problem, theirs = found.problem, found.error
    span = (
        rounded(found.floor, "down"),
        "<=",
        *problem.unknowns,
        "<=",
        rounded(found.ceiling, "up"),
    )
    constants = [Formula("solution", *span)]
    for name in "ABS":
        constants.append(Formula("", Math(name, name), "=", rounded(getattr(found, name), "down")))
    for n, value in enumerate(found.eigenvalues, 1):
        constants.append(Formula("", Math(f"lambda_{n}", rf"\lambda_{{{n}}}"), "=", value))
    errors = [
        ["L2 norm over t", cell(theirs and theirs.l2), cell(found.own.l2)],
        ["max norm", cell(theirs and theirs.max), cell(found.own.max)],
    ]
    trial = [Formula("trial", found.trial), Formula("gives", Math("I", "I"), "=", found.value)]
    sections = [
        problem_section(problem),
        Section("Your trial function", trial),
        Section("Constants, all proved", constants),
        Section("Its error is at most", [Table(["norm", "single field", "symvar"], errors)]),
        Section("Notes", [Bullets(found.notes)] if found.notes else []),
    ]
    return Document("Single-field bounds", [s for s in sections if s.blocks], problem.variable)
