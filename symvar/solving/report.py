"""The report of a solved problem."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import sympy as sp
from mpmath import mp

from symvar.bounds.certificate import Certificate
from symvar.calculus.functionals.report import functional_blocks
from symvar.core import number
from symvar.core.number import Number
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
from symvar.solving.curve import Point
from symvar.solving.solution import Solution, Trial

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_J, _G, _GAP = Math("J", "J"), Math("G", "G"), Math("J - G", "J - G")
_GRADES = {
    Certificate.status: (
        "Every bound is proved in ball arithmetic, with quadrature and rounding included."
    ),
    "estimated": "Nothing is proved. The digits shown agree between two resolutions.",
}
_GRID_STEPS = 100


def document(solution: Solution) -> Document:
    sections = [
        problem_section(solution.problem),
        Section("Functionals", list(_functionals(solution))),
        Section(
            "Hypotheses, all proved", [Bullets(solution.hypotheses)] if solution.hypotheses else []
        ),
        Section("Your trial functions", list(_trials(solution))),
        Section("Action", list(_action(solution))),
        Section("Error", list(_error(solution))),
        Section("Values", list(_values(solution))),
        Section("Notes", [Bullets(solution.notes)] if solution.notes else []),
        Section("Status", [Prose(_verdict(solution), ". ", _GRADES[solution.status])]),
    ]
    title = f"{solution.status.capitalize()} solution"
    return Document(title, [s for s in sections if s.blocks], solution.problem.variable)


def as_json(solution: Solution) -> dict[str, Any]:
    x, error = solution.problem.variable, solution.error
    return {
        "status": solution.status,
        "digits": solution.digits,
        "problem": problem_json(solution.problem),
        "primal": solution.primal and plain(solution.primal.expr, x),
        "dual": solution.dual and plain(solution.dual.expr, x),
        "hypotheses": list(solution.hypotheses),
        "morse_index": solution.morse_index,
        "trial": _trial_json(solution.trial, x),
        "dual_trial": _trial_json(solution.dual_trial, x),
        "action": solution.action and number.as_json(solution.action),
        "error": {
            norm: None if size is None else number.upper_text(size, 6)
            for norm, size in (("l2", error and error.l2), ("max", error and error.max))
        },
        "values": [
            {"at": plain(point.at)} | {k: number.as_json(n) for k, n in point.numbers.items()}
            for point in solution.values
        ],
        "notes": list(solution.notes),
    }


def rows(solution: Solution) -> list[list[str | None]]:
    """A header, then a row of enclosures for each point asked for, or else for an even grid."""
    a, b = solution._curve.ends
    grid = (a + (b - a) * sp.Rational(i, _GRID_STEPS) for i in range(_GRID_STEPS + 1))
    points = solution.values or [solution.enclose(x) for x in grid]
    names = _names(points)
    header = [f"{name}{end}" for name in names for end in ("", "_lower", "_upper")]
    table: list[list[str | None]] = [[plain(solution.problem.variable), *header]]
    for point in points:
        digits = max((n.digits for n in point.numbers.values()), default=solution.digits)
        table.append([number.point_text(point.at, digits + 5)])
        for name in names:
            known = name in point.numbers
            table[-1] += number.as_json(point[name]).values() if known else [None] * 3
    return table


def draw(solution: Solution) -> "Figure":
    from symvar.solving import plots

    return plots.solution_figure(solution)


def _verdict(solution: Solution) -> str:
    if solution.digits <= 0:
        return f"{solution.status}, but too wide to fix a digit"
    return f"{solution.status} to {solution.digits} digit{'s' * (solution.digits != 1)}"


def _functionals(solution: Solution) -> Iterator[Block]:
    if solution.primal is not None:
        yield from functional_blocks("primal", "J", solution.primal)
    if solution.dual is not None:
        yield from functional_blocks("dual", "G", solution.dual)


def _trials(solution: Solution) -> Iterator[Block]:
    for label, name, trial in ("primal", _J, solution.trial), ("dual", _G, solution.dual_trial):
        if trial is not None:
            yield Formula(label, trial.expression)
            for index, (symbol, value) in enumerate(trial.coefficients.items()):
                yield Formula("" if index else "with", symbol, "=", _coefficient(value))
            yield Formula("gives", name, *_equals(trial.value))


def _coefficient(value: sp.Rational) -> Inline:
    exact = number.terminating(value.p, value.q)
    return figure(exact) if exact else value


def _trial_json(trial: Trial | None, x: sp.Symbol) -> dict[str, Any] | None:
    if trial is None:
        return None
    return {
        "expression": plain(trial.expression, x),
        "coefficients": {plain(s): plain(_coefficient(c)) for s, c in trial.coefficients.items()},
        "value": number.as_json(trial.value),
    }


def _action(solution: Solution) -> Iterator[Block]:
    action = solution.action
    if action is None:
        return
    name = Math("action", r"\text{action}")
    if action.lower is None or action.upper is None:
        yield Formula("", name, *_equals(action))
        return
    ends = number.as_json(action)
    if solution.dual is not None:
        yield Formula("bracket", _G, "<=", name, "<=", _J)
    if solution.dual is None or not solution._paired:
        yield Formula("lower", figure(str(ends["lower"])))
        yield Formula("upper", figure(str(ends["upper"])))
        yield Formula("so", name, *_equals(action))
        return
    yield Formula("lower", _G, "=", figure(str(ends["lower"])))
    yield Formula("upper", _J, "=", figure(str(ends["upper"])))
    yield Formula("gap", _GAP, "<=", bound(mp.fsub(action.upper, action.lower, rounding="u")))
    yield Formula("so", name, *_equals(action))


def _error(solution: Solution) -> Iterator[Block]:
    if solution.error is None:
        return
    whose = "the computed function" if solution.trial is None else "your trial function"
    yield Prose(f"The distance of {whose} from the true solution is at most:")
    for label, size in ("L2 norm", solution.error.l2), ("max norm", solution.error.max):
        if size is not None:
            yield Formula(label, bound(size))


def _values(solution: Solution) -> Iterator[Block]:
    points = solution.values
    if len(points) > 3:
        names = _names(points)
        body = [[p.at, *(p.numbers.get(name, "") for name in names)] for p in points]
        yield Table([solution.problem.variable, *map(_symbol, names)], body)
        return
    for point in points:
        for name, value in point.numbers.items():
            head = _symbol(name)
            call = Math(
                f"{name}({plain(point.at)})", rf"{head.latex}\left({latex(point.at)}\right)"
            )
            yield Formula("", call, *_equals(value))


def _names(points: tuple[Point, ...] | list[Point]) -> list[str]:
    return list(dict.fromkeys(name for point in points for name in point.numbers))


def _symbol(name: str) -> Math:
    stem = name.rstrip("'")
    return Math(name, f"{{{latex(sp.Symbol(stem))}}}{name[len(stem) :]}")


def _equals(value: Number) -> tuple[Inline, ...]:
    """A number with the sign that joins it to its name."""
    shown = number.text(value)
    if shown[0] in "≈≤≥":
        return (value,)
    return (Math("in", r"\in") if shown[0] == "[" else "=", value)
