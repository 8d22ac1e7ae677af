"""A claim as it is given, and as it is understood."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from itertools import count
from typing import Any

import mpmath
import sympy as sp

from symvar.core.errors import InputError
from symvar.core.number import Number
from symvar.core.precision_lock import exclusive


@exclusive
@dataclass(frozen=True, repr=False)
class Claim:
    """One statement to be checked. The fields are the keys of a `[[claim]]` in a claims file.

    A formula is text in symvar's notation or a sympy object. In place of a relation there may be
    a pair `(left, right)`, or for an inequality a chain `(a, "<=", b, "<", c)`, whose sides are
    text, numbers, sympy objects, or results of the engine such as `Number` and `Functional`.

    >>> Claim("39", lagrangian="y'^2/2 + y^4/4", yields="y'' = y^3")
    Claim('39', lagrangian="y'^2/2 + y^4/4", yields="y'' = y^3")
    """

    label: str | None = None
    identity: Any = None
    solution: Any = None
    solves: Any = None
    lagrangian: Any = None
    yields: Any = None
    functional: Any = None
    inequality: Any = None
    value: Any = None
    printed: Any = None
    table: Any = None
    over: Any = None
    problem: Any = None
    remainder: Any = None
    small: Any = None
    boundary: str | None = None
    assume: Any = None
    functions: Any = None
    let: Mapping[Any, Any] | None = None
    var: Any = None
    note: str | None = None
    timeout: float | None = None

    def __repr__(self) -> str:
        pairs = ((key, getattr(self, key)) for key in KEYS[1:])
        given = [f"{key}={value!r}" for key, value in pairs if value is not None]
        return f"Claim({', '.join([repr(self.label), *given])})"


KEYS = tuple(field.name for field in fields(Claim))


@dataclass(frozen=True)
class Figure:
    """A printed number: `units` times ten to the `place` of its last digit."""

    text: str
    units: int
    place: int
    negative: bool


@dataclass(frozen=True)
class Cell:
    """A printed number, the formula that it stands for, and the values in its row."""

    formula: sp.Expr
    figure: Figure
    row: tuple[tuple[sp.Symbol, sp.Expr], ...]


@dataclass(frozen=True)
class Statement:
    """A claim in sympy, as typed: no value is put in and no derivative is worked out.

    `subject` holds the relations, the solution or the Lagrangian, and `against` the equations
    that it solves or yields.
    """

    label: str
    kind: str
    subject: tuple[sp.Basic, ...]
    against: tuple[sp.Basic, ...]
    values: Mapping[Any, sp.Expr]
    facts: tuple[sp.Basic, ...]
    variable: sp.Symbol
    unknowns: tuple[sp.Expr, ...]
    remainder: sp.Expr | None = None
    small: sp.Symbol | None = None
    ignores_boundary: bool = False
    cells: tuple[Cell, ...] = ()
    problem: Any = None
    note: str = ""
    timeout: float | None = None
    functions: tuple[sp.Expr, ...] = ()  # each undefined function, at its own variables
    doubt: str = ""  # of the reading, which keeps the claim from being refuted


class Enclosed(sp.Function):
    """A computed number between two rationals. The third argument tells such numbers apart, and
    the fourth is 1 if the bounds are proved and 0 if they are an estimate."""

    is_real = True
    is_number = False  # sympy must not try to evaluate it


_tags = count()


def to_enclosed(number: Number, is_proved: bool = True) -> sp.Expr:
    """A computed number as a leaf of a formula. Unless `is_proved`, its bounds prove nothing."""
    if not mpmath.isfinite(number.value):
        raise InputError("This computed number has no value.")
    ends = [number.lower, number.upper]
    if all(end is not None and mpmath.isfinite(end) for end in ends):
        low, high = map(_to_rational, ends)
        return (
            low if is_proved and low == high else Enclosed(low, high, next(_tags), int(is_proved))
        )
    middle = _to_rational(number.value)
    error = (abs(middle) or 1) / sp.Integer(10) ** (max(number.digits, 1) - 1)
    return Enclosed(middle - error, middle + error, next(_tags), 0)


def _to_rational(number: Any) -> sp.Rational:
    return sp.Rational(*map(int, mpmath.libmp.to_rational(number._mpf_)))
