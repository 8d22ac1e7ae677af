"""The arguments of `solve`, checked."""

from collections.abc import Iterable
from fractions import Fraction
from numbers import Integral
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from symvar.algebra.signs import sign_of
from symvar.core.errors import InputError
from symvar.notation.printing import plain
from symvar.notation.problem import Problem, read_in, substituted

MOST_DIGITS = 2000


def check_digits(digits: Any) -> int:
    if isinstance(digits, bool) or not isinstance(digits, Integral) or int(digits) < 1:
        raise InputError(f"digits must be a whole number of at least 1, not {digits!r}")
    if int(digits) > MOST_DIGITS:
        raise InputError(f"{digits} digits is past the limit of {MOST_DIGITS}")
    return int(digits)


def check_count(count: Any, name: str, most: int) -> int:
    """The argument called `name` as a whole number from 1 to `most`. Raises InputError."""
    if isinstance(count, bool) or not isinstance(count, Integral) or not 1 <= int(count) <= most:
        raise InputError(f"{name} must be a whole number from 1 to {most}, not {count!r}")
    return int(count)


def check_numerical(problem: Problem) -> None:
    """Refuse a problem that still holds a parameter or a function with no value."""
    if not isinstance(problem, Problem):
        raise InputError(f"expected a symvar.Problem, not a {type(problem).__name__}")
    if problem.parameters:
        names = [plain(parameter) for parameter in problem.parameters]
        raise InputError(
            f"{', '.join(names)} {'has' if len(names) == 1 else 'have'} no value. "
            f"Give one with --let {names[0]}=1 (in Python, let={{'{names[0]}': 1}})."
        )
    statements = [*problem.equations, *problem.conditions, problem.lagrangian or sp.S.Zero]
    unknowns = {unknown.func for unknown in problem.unknowns}
    calls = {call for statement in statements for call in statement.atoms(AppliedUndef)}
    for call in sorted(calls, key=str):
        if call.func not in unknowns and substituted(problem, call).has(call.func):
            raise InputError(
                f"the function {call.func} has no definition. Give one with "
                f'--let "{call.func}(s)=s^2"; derive works without.'
            )
    for fact in problem.assumptions:
        if fact.free_symbols <= set(problem.let) and substituted(problem, fact) == sp.false:
            raise InputError(f"the values given break the assumption {plain(fact)}")


def several(value: Any) -> list[Any]:
    """An argument that may be one item or many."""
    if isinstance(value, np.ndarray):
        return value.ravel().tolist()
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def read_point(problem: Problem, given: Any, ends: tuple[sp.Expr, sp.Expr]) -> sp.Expr:
    """An exact point of the interval."""
    if hasattr(given, "_mpf_") and not isinstance(given, sp.Basic) and mpmath.isfinite(given):
        given = Fraction(*map(int, mpmath.libmp.to_rational(given._mpf_)))
    stated = read_in(problem, given.item() if hasattr(given, "item") else given)
    return point_within(substituted(problem, stated), ends)


def point_within(point: sp.Expr, ends: tuple[sp.Expr, sp.Expr]) -> sp.Expr:
    real = point.is_number and point.is_real
    sides = [sign_of(point - end) if real else None for end in ends]
    if None in sides:
        raise InputError(f"the point {plain(point)} is not a real number")
    if sides[0] == -1 or sides[1] == 1:
        raise InputError(
            f"the point {plain(point)} is outside the interval from {plain(ends[0])} "
            f"to {plain(ends[1])}"
        )
    return ends[sides.index(0)] if 0 in sides else point


def read_function(problem: Problem, given: Any, role: str, free: bool = False) -> sp.Expr:
    """A function of the variable. Other symbols are allowed if they are `free` coefficients."""
    function = substituted(problem, read_in(problem, given))
    strangers = function.atoms(AppliedUndef)
    if not free:
        strangers |= function.free_symbols - {problem.variable}
    if strangers:
        names = ", ".join(sorted(stranger.name for stranger in strangers))
        raise InputError(
            f"the {role} must be a known function of {problem.variable}; it holds {names}"
        )
    return function
