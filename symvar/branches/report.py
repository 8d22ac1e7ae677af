"""The report of a branch of solutions."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from symvar.branches.result import Branch, stretches, unknown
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
    latex,
    plain,
)
from symvar.report.document import Document
from symvar.report.problem_echo import problem_json, problem_section
from symvar.solving import report as solution_report
from symvar.solving.curve import Point

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN = 6  # digits of a point on the curve


def document(branch: Branch) -> Document:
    stated = problem_section(branch.problem)
    over = Formula("over", branch.parameter, "from", branch.over[0], "to", branch.over[1])
    status = "estimated. The curve and its Morse indices come from floating point."
    if branch.folds:
        status += f" The folds agree to {branch.digits} digits between two resolutions."
    if branch.solutions:
        status += " Only the certified solutions are proved."
    sections = [
        Section(stated.title, [*stated.blocks, over]),
        Section("Stretches", [_stretch_table(branch)]),
        Section("Folds", list(_folds(branch)) or [Prose("None was met.")]),
        Section("Certified solutions", list(_solutions(branch))),
        Section("Notes", [Bullets(branch.notes)]),
        Section("Status", [Prose(status)]),
    ]
    return Document("Branch", [s for s in sections if s.blocks], branch.problem.variable)


def as_json(branch: Branch) -> dict[str, Any]:
    def rough(value: float) -> dict[str, str | None] | None:
        return number.as_json(number.estimate(value, _SHOWN)) if math.isfinite(value) else None

    return {
        "status": branch.status,
        "digits": branch.digits,
        "problem": problem_json(branch.problem),
        "parameter": plain(branch.parameter),
        "over": [plain(end) for end in branch.over],
        "at": [plain(point) for point in branch.at],
        "measure": branch.measure,
        "folds": [
            {
                "parameter": number.as_json(fold.parameter),
                "height": rough(fold.height),
                "values": [
                    {"at": plain(p.at)} | {k: number.as_json(n) for k, n in p.numbers.items()}
                    for p in fold.values
                ],
            }
            for fold in branch.folds
        ],
        "solutions": [solution_report.as_json(solution) for solution in branch.solutions],
        "samples": [
            {
                "parameter": rough(sample.parameter),
                "height": rough(sample.height),
                "values": [rough(value) for value in sample.values],
                "morse_index": sample.morse_index,
            }
            for sample in branch.samples
        ],
        "notes": list(branch.notes),
    }


def rows(branch: Branch) -> list[list[str | None]]:
    """A header, then a row for each sample. A fold has no Morse index."""
    names = [plain(branch.parameter), f"{branch.measure}_{unknown(branch)}"]
    names += [f"{unknown(branch)}({plain(point)})" for point in branch.at]
    table: list[list[str | None]] = [[*names, "morse_index"]]
    for sample in branch.samples:
        values = (sample.parameter, sample.height, *sample.values)
        table.append([f"{value:.9g}" if math.isfinite(value) else None for value in values])
        table[-1].append(None if sample.morse_index is None else str(sample.morse_index))
    return table


def draw(branch: Branch) -> "Figure":
    from symvar.branches.diagram import diagram  # it imports matplotlib, which is slow

    return diagram(branch)


def _rough(value: float) -> Math:
    return figure(number.decimal(number.estimate(value, _SHOWN).value, _SHOWN, "nearest"))


def _height(branch: Branch) -> Inline:
    name = latex(branch.problem.unknowns[0], branch.problem.variable)
    return Math(f"{branch.measure} {unknown(branch)}", rf"\{branch.measure} {name}")


def _stretch_table(branch: Branch) -> Table:
    body = [
        [
            (_rough(run[0].parameter), " to ", _rough(run[-1].parameter)),
            (_rough(run[0].height), " to ", _rough(run[-1].height)),
            f"{index} ({'unstable' if index else 'stable'})",
        ]
        for index, run in stretches(branch)
    ]
    return Table([branch.parameter, _height(branch), "Morse index"], body)


def _folds(branch: Branch) -> Iterator[Block]:
    for count, fold in enumerate(branch.folds, 1):
        yield Formula(f"fold {count}", branch.parameter, fold.parameter)
        yield Formula("", _height(branch), "≈", _rough(fold.height))
        yield from _values(branch, fold.values)


def _solutions(branch: Branch) -> Iterator[Block]:
    for count, solution in enumerate(branch.solutions, 1):
        value = solution.problem.let[branch.parameter]
        yield Formula(f"solution {count}", branch.parameter, "=", value)
        yield Formula("", "Morse index", solution.morse_index)
        if solution.action is not None:
            yield Formula("", Math("action", r"\text{action}"), *_equals(solution.action))
        yield from _values(branch, solution.values)
        if solution.error is not None:
            yield Formula("", Math("error", r"\text{error}"), "<=", bound(solution.error.max))


def _values(branch: Branch, points: tuple[Point, ...]) -> Iterator[Block]:
    head = latex(branch.problem.unknowns[0], branch.problem.variable)
    for point in points:
        for name, value in point.numbers.items():
            primes = "'" * name.count("'")
            shown = rf"{{{head}}}{primes}\left({latex(point.at)}\right)"
            yield Formula("", Math(f"{name}({plain(point.at)})", shown), *_equals(value))


def _equals(value: number.Number) -> tuple[Inline, ...]:
    sign = number.text(value)[0]
    return (value,) if sign in "≈≤≥" else (Math("in", r"\in") if sign == "[" else "=", value)
