"""The arguments and the time limit that every kind of expansion shares."""

from collections.abc import Callable
from typing import Any, TypeVar

import sympy as sp

from symvar.core import time_limits as budget
from symvar.core.errors import InputError, UnsupportedError
from symvar.notation.printing import plain
from symvar.notation.problem import Problem, read_in, substituted

MAX_ORDER, MAX_SECONDS = 30, 300

T = TypeVar("T")


def run_in_time(function: Callable[..., T], *arguments: Any) -> T:
    """Call the function, or raise UnsupportedError after MAX_SECONDS."""
    result = budget.attempt(MAX_SECONDS, function, *arguments)
    if result is None:
        raise UnsupportedError(
            f"the expansion was stopped after {MAX_SECONDS} s. Ask for a lower order, or give "
            "parameters values."
        )
    return result


def require_problem(problem: Any) -> Problem:
    if not isinstance(problem, Problem):
        raise InputError(f"a symvar.Problem is expected, not {type(problem).__name__}.")
    return problem


def read_parameter(problem: Problem, given: Any, role: str) -> sp.Symbol:
    """The symbol that `given` names. It must occur in the problem; `role` is for the message."""
    symbol = read_in(problem, given)
    if symbol.is_Symbol and symbol != problem.variable:
        parts = (*problem.equations, *problem.conditions, *problem.interval)
        parts += () if problem.lagrangian is None else (problem.lagrangian,)
        if any(substituted(problem, part, [symbol]).has(symbol) for part in parts):
            return symbol
    raise InputError(f"the {role} {plain(symbol)} is not a parameter of the problem.")


def is_count(value: Any, least: int, most: int) -> bool:
    return not isinstance(value, bool) and hasattr(value, "__index__") and least <= value <= most


def read_count(name: str, value: Any, least: int, most: int) -> int:
    """A whole number within limits, or an InputError that calls it `name`."""
    if not is_count(value, least, most):
        raise InputError(
            f"the {name} must be a whole number from {least} to {most}, not {value!r:.40}."
        )
    return int(value)
