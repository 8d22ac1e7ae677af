"""The problem as it was understood, for the head of a report and for JSON."""

from typing import Any

from symvar.notation.problem import Problem
from symvar.report.blocks import (
    Block,
    Formula,
    Inline,
    Section,
    plain,
)


def problem_section(problem: Problem) -> Section:
    """The problem as it was understood."""
    blocks: list[Block] = []
    for label, items in _statements(problem).items():
        if len(items) > 1 and label in ("equation", "condition"):
            label += "s"
        blocks += [Formula("" if i else label, *item) for i, item in enumerate(items)]
    return Section("Problem", blocks)


def problem_json(problem: Problem) -> dict[str, Any]:
    """The problem as it was understood, in plain notation."""
    x = problem.variable
    return {
        "variable": plain(x),
        "unknowns": [plain(unknown, x) for unknown in problem.unknowns],
        "equations": [plain(equation, x) for equation in problem.equations],
        "lagrangian": None if problem.lagrangian is None else plain(problem.lagrangian, x),
        "conditions": [plain(condition, x) for condition in problem.conditions],
        "interval": [plain(end) for end in problem.interval],
        "let": {plain(name): plain(value, x) for name, value in problem._definitions()},
        "functions": [plain(function) for function in problem._scope.functions],
        "assume": [plain(fact, x) for fact in problem.assumptions],
    }


def _statements(problem: Problem) -> dict[str, list[tuple[Inline, ...]]]:
    x, ends = problem.variable, problem.interval
    return {
        "equation": [(equation,) for equation in problem.equations],
        "Lagrangian": [] if problem.lagrangian is None else [(problem.lagrangian,)],
        "condition": [(condition,) for condition in problem.conditions],
        "interval": [(ends[0], "<=", x, "<=", ends[1])],
        "let": [(name, "=", value) for name, value in problem._definitions()],
        "assume": [(fact,) for fact in problem.assumptions],
    }
