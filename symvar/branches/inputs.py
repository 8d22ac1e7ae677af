"""The arguments of `branch`, checked."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from symvar.core.errors import InputError
from symvar.model.arguments import several
from symvar.notation.formulas.parse import read_name
from symvar.notation.formulas.scope import name_of
from symvar.notation.printing import plain
from symvar.notation.problem import Problem, read_in, substituted
from symvar.notation.syntax.names import suggestion

_RANGE = 1e150  # beyond this, squares overflow in floating point


def read_over(problem: Problem, over: Any) -> tuple[sp.Symbol, tuple[sp.Expr, sp.Expr]]:
    """The parameter and its two ends, from "NAME=START:STOP" or {NAME: (START, STOP)}."""
    if not isinstance(problem, Problem):
        raise InputError(f"expected a symvar.Problem, not a {type(problem).__name__}")
    key, given = None, None
    if isinstance(over, str) and "=" in over:
        key, given = over.split("=", 1)
    elif isinstance(over, Mapping) and len(over) == 1:
        ((key, given),) = over.items()
    ends = given.split(":") if isinstance(given, str) else several(given)
    if (
        not isinstance(key, str | sp.Symbol)
        or len(ends) != 2
        or not all(map(_is_filled, [key, *ends]))
    ):
        raise InputError(
            f"give one parameter and its range as NAME=START:STOP, such as beta=0:4, not {over!r}"
        )
    symbols = [each for each in (*problem.parameters, *problem.let) if each.is_Symbol]
    known = {name_of(each): each for each in symbols}
    name = read_name(key.strip()) if isinstance(key, str) else name_of(key)
    if name not in known:
        hint = suggestion(name, known) or (f" It has {', '.join(known)}." if known else "")
        raise InputError(f"the problem has no parameter {name}. {hint.strip()}".strip())
    start, stop = (read_value(problem, end) for end in ends)
    if abs(float(stop) - float(start)) <= 1e-9 * abs(float(start)):
        raise InputError(f"the range from {plain(start)} to {plain(stop)} is too short to follow")
    return known[name], (start, stop)


def _is_filled(item: Any) -> bool:
    return not isinstance(item, str) or bool(item.strip())


def read_value(problem: Problem, given: Any) -> sp.Expr:
    """An exact real number within the range of floats. Raises InputError."""
    value = substituted(
        problem, read_in(problem, given.item() if hasattr(given, "item") else given)
    )
    if not (value.is_number and value.is_real):
        raise InputError(f"the value {plain(value)} is not a real number")
    if value != 0 and not 1 / _RANGE < abs(float(value)) < _RANGE:
        raise InputError(f"a value must be 0, or between {1 / _RANGE:g} and {_RANGE:g} in size")
    return value


def read_marks(problem: Problem, given: Any, ends: tuple[sp.Expr, sp.Expr]) -> list[sp.Expr]:
    """The distinct values at which to certify, each within the range."""
    values = list(dict.fromkeys(read_value(problem, each) for each in several(given)))
    for value in values:
        if not min(ends) <= value <= max(ends):
            raise InputError(
                f"the value {plain(value)} to certify is outside the range from {plain(ends[0])} "
                f"to {plain(ends[1])}"
            )
    return values
