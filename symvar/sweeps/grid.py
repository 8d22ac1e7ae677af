"""The grid of a sweep, and the problem at each of its points."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import islice, product
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from symvar.core.errors import InputError
from symvar.core.number import decimal
from symvar.notation.printing import plain
from symvar.notation.problem import Problem, read_in, substituted

MOST_POINTS = 100_000
_LOG_DIGITS = 12  # to which the values of a geometric range are rounded
_FORM = "START:STOP:COUNT, such as 1:2:11, with :log after it for a geometric range"

Values = tuple[sp.Expr, ...]


@dataclass(frozen=True)
class Grid:
    """The swept parameters, and the exact values that each takes."""

    names: tuple[sp.Symbol, ...]
    axes: tuple[Values, ...]

    @staticmethod
    def read(problem: Problem, over: Any) -> "Grid":
        if not isinstance(over, Mapping) or not over:
            raise InputError(f'give a parameter to sweep over, as in {{"N": "1:2:11"}} ({_FORM})')
        names = tuple(_parameter(problem, name) for name in over)
        if len(set(names)) < len(names):
            raise InputError("a parameter is swept twice; give each one range")
        ranges = [_range(given) for given in over.values()]
        if math.prod(count for count, _ in ranges) > MOST_POINTS:
            raise InputError(f"the grid is past the limit of {MOST_POINTS:,} points")
        axes = (_axis(problem, names, *each) for each in ranges)
        return Grid(names, tuple(tuple(dict.fromkeys(axis)) for axis in axes))

    @property
    def points(self) -> list[Values]:
        """In order, the last parameter changing fastest."""
        return list(product(*self.axes))

    @property
    def path(self) -> list[Values]:
        """The same points, to and fro, so that each is a neighbour of the one before."""
        path: list[Values] = [()]
        for axis in self.axes:
            path = [(*p, v) for i, p in enumerate(path) for v in axis[:: -1 if i % 2 else 1]]
        return path


def _parameter(problem: Problem, given: Any) -> sp.Symbol:
    name = read_in(problem, given)
    known = [key for key in (*problem.parameters, *problem.let) if isinstance(key, sp.Symbol)]
    if name not in known:
        listed = f"Its parameters are {', '.join(map(plain, known))}" if known else "It has none"
        raise InputError(f"{plain(name)} is not a parameter of the problem. {listed}.")
    return name


def _range(given: Any) -> tuple[int, Any]:
    """The number of values, and either a list of them or (start, stop, geometric)."""
    if not isinstance(given, str):
        given = given.tolist() if isinstance(given, np.ndarray) else given
        values = list(islice(given, MOST_POINTS + 1)) if isinstance(given, Iterable) else []
        if not values:
            raise InputError(f"a range is a list of values, or the text {_FORM}")
        return len(values), values
    parts = [part.strip() for part in given.split(":")]
    geometric = len(parts) == 4 and parts[3].lower() == "log"
    if len(parts) != 3 + geometric or not all(parts):
        raise InputError(f"the range {given!r} is not {_FORM}")
    if not (parts[2].isascii() and parts[2].isdigit() and parts[2].strip("0")):
        raise InputError(f"COUNT in {given!r} must be a positive whole number")
    return int(parts[2].lstrip("0")[:12]), (parts[0], parts[1], geometric)


def _axis(problem: Problem, names: Values, count: int, given: Any) -> list[sp.Expr]:
    def number(item: Any) -> sp.Expr:
        stated = read_in(problem, item.tolist() if hasattr(item, "item") else item)
        value = substituted(problem, stated, keep=names)
        if not (value.is_number and value.is_real):
            raise InputError(f"the value {plain(value)} in a range is not a real number")
        return value

    if isinstance(given, list):
        return list(map(number, given))
    start, stop, geometric = number(given[0]), number(given[1]), given[2]
    if count == 1:
        return [start]
    if not geometric:
        return [start + (stop - start) * sp.Rational(i, count - 1) for i in range(count)]
    if not start * stop > 0:
        raise InputError("the ends of a geometric range must have one sign, and not be zero")
    with mpmath.workdps(30):
        first, ratio = mpmath.mpf(start.evalf(30)), mpmath.mpf((stop / start).evalf(30))
        inner = [first * ratio ** (mpmath.mpf(i) / (count - 1)) for i in range(1, count - 1)]
    return [start, *(sp.Rational(decimal(v, _LOG_DIGITS, "nearest")) for v in inner), stop]
