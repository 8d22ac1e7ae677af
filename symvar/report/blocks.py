"""The parts of a report, and each inline item in plain notation and in LaTeX."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symvar.core import number
from symvar.notation import printing

# A string, a Math, a Number, a sympy object, or a tuple of these that is run together.
Inline = Any
_SIGNS = {"<=": r"\le", ">=": r"\ge", "≤": r"\le", "≥": r"\ge", "≈": r"\approx", ",": r",\quad"}


_SIGNS |= {sign: sign for sign in "=<>+-"}


@dataclass(frozen=True)
class Math:
    """Mathematics written out in both notations. `latex` is trusted: no user's text goes in it."""

    plain: str
    latex: str


@dataclass(frozen=True, init=False)
class Prose:
    """A paragraph, whose parts are run together as they stand."""

    parts: tuple[Inline, ...]

    def __init__(self, *parts: Inline) -> None:
        object.__setattr__(self, "parts", parts)


@dataclass(frozen=True, init=False)
class Formula:
    """A labelled line of mathematics, with spaces between its parts. The label may be empty.

    A string among the parts is a sign ("=", "<=", ",") or else words ("for", "where").
    """

    label: str
    parts: tuple[Inline, ...]

    def __init__(self, label: str, *parts: Inline) -> None:
        object.__setattr__(self, "label", label)
        object.__setattr__(self, "parts", parts)


@dataclass(frozen=True)
class Bullets:
    items: Sequence[Inline]


@dataclass(frozen=True)
class Table:
    """Columns under a header. One that is too wide for the page is set row by row instead."""

    header: Sequence[Inline]
    rows: Sequence[Sequence[Inline]]


Block = Prose | Formula | Bullets | Table


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Outline:
    """Titled sections. Derivatives with respect to `variable` are printed with primes."""

    title: str
    sections: Sequence[Section]
    variable: sp.Symbol | None = None


def bound(value: Any) -> Math:
    """An error bound, rounded up."""
    return figure(number.upper_text(value))


def figure(decimal: str) -> Math:
    """A decimal string from `symvar.core.number`."""
    return Math(decimal, number.latex(decimal))


def flatten(item: Inline) -> list[Inline]:
    """The parts of a nested inline item, in order."""
    if isinstance(item, tuple | list):
        return [part for member in item for part in flatten(member)]
    return [item]


def plain(item: Inline, variable: sp.Symbol | None = None) -> str:
    """Any inline item in plain notation."""
    if isinstance(item, tuple | list):
        return "".join(plain(part, variable) for part in item)
    if isinstance(item, Math):
        return item.plain
    if isinstance(item, str | int | number.Number):
        return str(item)
    return printing.plain(item, variable)


def latex(item: Inline, variable: sp.Symbol | None = None) -> str:
    """Any inline item as it is written in LaTeX's mathematics mode."""
    if isinstance(item, tuple | list):
        return " ".join(latex(part, variable) for part in item)
    if isinstance(item, Math):
        return item.latex
    if isinstance(item, str):
        return _SIGNS.get(item.strip()) or rf"\text{{ {printing.escape(item.strip())} }}"
    if isinstance(item, int | number.Number):
        return number.latex(str(item))
    return printing.latex(item, variable)
