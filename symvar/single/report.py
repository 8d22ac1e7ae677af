"""The reports of the single-field principle and of its bounds."""

from typing import TYPE_CHECKING, Any

from mpmath import mp

from symvar.calculus.functionals.report import functional_blocks
from symvar.core import number
from symvar.report.blocks import (
    Block,
    Bullets,
    Formula,
    Inline,
    Math,
    Prose,
    Section,
    Table,
    bound,
    figure,
)
from symvar.report.document import Document
from symvar.report.problem_echo import problem_section

if TYPE_CHECKING:
    from symvar.single.api import SingleField, TrialBounds


def document(principle: "SingleField") -> Document:
    varied = principle.second_variation
    second: list[Block] = [Formula("", Math("d^2 I", r"\delta^2 I"), "=", varied.expr)]
    second += [Formula("for", relation) for relation in varied.admissible]
    if principle._form.k != 1:
        second.append(Prose(varied.fields[0], " is the variation of Kirchhoff's variable."))
    first = functional_blocks("functional", "I", principle.functional)
    first.append(Prose("It is stationary, and zero, at every solution."))
    if len(principle._form.layers) > 1:
        first.append(Prose("The field and its flux must be continuous between the layers."))
    change = [Formula("share", principle.change_of_variable), Formula("volume", principle.measure)]
    sections = [
        problem_section(principle.problem),
        Section("The functional", first),
        Section("Its second variation", second),
        Section("Change of variable", change),
    ]
    return Document("Single-field principle", sections, principle.problem.variable)


def bounds_document(found: "TrialBounds") -> Document:
    def rounded(value: Any, way: number.Rounding) -> Math:
        return figure(number.decimal(value, 6, way))

    def cell(size: Any) -> Inline:
        return bound(size) if size is not None and mp.isfinite(size) else "none"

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
