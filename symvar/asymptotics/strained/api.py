"""The way in for `symvar expand`: eigenvalue problems and oscillators."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from symvar.asymptotics.arguments import (
    MAX_ORDER,
    read_count,
    read_parameter,
    require_problem,
    run_in_time,
)
from symvar.asymptotics.single_equation import explicit_equation
from symvar.asymptotics.strained.oscillators.harmonic_form import (
    initial_values,
    recognise_oscillator,
)
from symvar.asymptotics.strained.oscillators.lindstedt import drifts, expand_oscillation
from symvar.asymptotics.strained.result import DIGITS, Strained
from symvar.core import number
from symvar.core.errors import InputError, UnsupportedError
from symvar.model.arguments import several
from symvar.notation.printing import plain
from symvar.notation.problem import Problem, read_in, substituted

MAX_MODE = 50


def expand_strained(
    problem: Problem,
    small: Any,
    order: int,
    *,
    eigenvalue: Any = None,
    mode: int = 1,
    at: Iterable[Any] = (),
    verify: bool = False,
) -> Strained:
    """Expand an eigenvalue and its eigenfunction, or without `eigenvalue` an oscillation."""
    require_problem(problem)
    order, mode = read_count("order", order, 0, MAX_ORDER), read_count("mode", mode, 1, MAX_MODE)
    small = read_parameter(problem, small, "small parameter")
    points = [read_in(problem, point) for point in several(at)]
    if eigenvalue is None:
        result = run_in_time(expand_oscillation, problem, small, order, mode)
    else:
        # This module and `comparison` need parts of scipy that are slow to load.
        from symvar.asymptotics.strained.eigenvalues.corrections import expand_eigenvalue

        eigenvalue = read_parameter(problem, eigenvalue, "eigenvalue")
        if eigenvalue == small:
            raise InputError("the eigenvalue and the small parameter need different names.")
        if eigenvalue in problem.let:
            raise InputError(f"{plain(eigenvalue)} is to be found: take away its --let.")
        result = run_in_time(expand_eigenvalue, problem, small, order, eigenvalue, mode)
    values = tuple((point, number.estimate(result(point), DIGITS)) for point in points)
    result = replace(result, values=values)
    if verify:
        from symvar.asymptotics.strained.comparison import verify_strained

        return verify_strained(result)
    return result


def is_oscillator(problem: Problem, small: Any) -> bool:
    """Whether this is an initial-value problem for a perturbed harmonic oscillator.

    On a finite interval, motion that straining cannot follow is left to a regular expansion.
    """
    try:
        found = recognise_oscillator(problem, read_parameter(problem, small, "small parameter"))
        return _is_endless(problem) or not drifts(found)
    except UnsupportedError:
        return False


def is_endless_motion(problem: Problem, small: Any) -> bool:
    """Whether this is a motion for all time from initial values, which only straining can do."""
    if not _is_endless(problem):
        return False
    try:
        statement = explicit_equation(problem, small)
        initial_values(statement, small)
    except UnsupportedError:
        return False
    return len(statement.jets) == 3


def _is_endless(problem: Problem) -> bool:
    return any(substituted(problem, end).is_finite is False for end in problem.interval)
