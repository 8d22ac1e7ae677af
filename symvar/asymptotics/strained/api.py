"""The way in for `symvar expand`: eigenvalue problems and oscillators."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from symvar.asymptotics.arguments import MAX_ORDER, checked, counted, in_time, parameter
from symvar.asymptotics.single_equation import explicit_equation
from symvar.asymptotics.strained.oscillators import harmonic_form as harmonic
from symvar.asymptotics.strained.oscillators import lindstedt as oscillator
from symvar.asymptotics.strained.result import DIGITS, Strained
from symvar.core import number
from symvar.core.errors import InputError, UnsupportedError
from symvar.model.arguments import several
from symvar.notation.printing import plain
from symvar.notation.problem import Problem, read_in, substituted

MAX_MODE = 50


def strained(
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
    checked(problem)
    order, mode = counted("order", order, 0, MAX_ORDER), counted("mode", mode, 1, MAX_MODE)
    small = parameter(problem, small, "small parameter")
    points = [read_in(problem, point) for point in several(at)]
    if eigenvalue is None:
        result = in_time(oscillator.lindstedt, problem, small, order, mode)
    else:
        # This module and `comparison` need parts of scipy that are slow to load.
        from symvar.asymptotics.strained.eigenvalues.corrections import corrections

        eigenvalue = parameter(problem, eigenvalue, "eigenvalue")
        if eigenvalue == small:
            raise InputError("the eigenvalue and the small parameter need different names.")
        if eigenvalue in problem.let:
            raise InputError(f"{plain(eigenvalue)} is to be found: take away its --let.")
        result = in_time(corrections, problem, small, order, eigenvalue, mode)
    values = tuple((point, number.estimate(result(point), DIGITS)) for point in points)
    result = replace(result, values=values)
    if verify:
        from symvar.asymptotics.strained.comparison import verified

        return verified(result)
    return result


def is_oscillator(problem: Problem, small: Any) -> bool:
    """Whether this is an initial-value problem for a perturbed harmonic oscillator.

    On a finite interval, motion that straining cannot follow is left to a regular expansion.
    """
    try:
        found = harmonic.recognise(problem, parameter(problem, small, "small parameter"))
        return _is_endless(problem) or not oscillator.drifts(found)
    except UnsupportedError:
        return False


def is_endless_motion(problem: Problem, small: Any) -> bool:
    """Whether this is a motion for all time from initial values, which only straining can do."""
    if not _is_endless(problem):
        return False
    try:
        statement = explicit_equation(problem, small)
        harmonic.initial_values(statement, small)
    except UnsupportedError:
        return False
    return len(statement.jets) == 3


def _is_endless(problem: Problem) -> bool:
    return any(substituted(problem, end).is_finite is False for end in problem.interval)


def named(eigenvalue: Any) -> Any:
    if eigenvalue is None:
        raise InputError('name the eigenvalue, as in "lambda".')
    return eigenvalue
