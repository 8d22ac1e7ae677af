"""A small document model: a report is built once, then rendered in any format.

A string is always text, never markup. Mathematics is a sympy object, a `Number`, or a `Math`.

    Document("Title", [Section("Heading", [
        Prose("The flux is ", flux, "."),
        Formula("primal", Math("J[Y]", "J[Y]"), "=", expr),
        Bullets(["A sentence.", ("One with ", expr, " in it.")]),
        Table(["x", "y"], [[point, number]]),
    ])], variable=x)
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TextIO

import sympy as sp

from symvar import number
from symvar.notation import printing

if TYPE_CHECKING:
    from symvar.notation.problem import Problem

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
class Document:
    """A report. Derivatives with respect to `variable` are printed with primes."""

    title: str
    sections: Sequence[Section]
    variable: sp.Symbol | None = None

    def text(self) -> str:
        """Plain text, with no line broken."""
        from symvar.report import terminal

        return terminal.text(self)

    def show(self, stream: TextIO) -> None:
        """Write the text to a stream, styled and wrapped if that is a terminal."""
        from symvar.report import terminal

        terminal.show(self, stream)

    def latex(self) -> str:
        """A complete LaTeX document."""
        from symvar.report import typeset

        return typeset.article(self)

    def markdown(self) -> str:
        """Markdown with LaTeX mathematics, as `_repr_markdown_` returns it."""
        from symvar.report import markdown

        return markdown.page(self)

    def mathjax(self) -> str:
        """The whole report in one display, as `_repr_latex_` returns it."""
        from symvar.report import markdown

        return markdown.display(self)


def bound(value: Any) -> Math:
    """An error bound, rounded up."""
    return figure(number.upper_text(value))


def figure(decimal: str) -> Math:
    """A decimal string from `symvar.number`."""
    return Math(decimal, number.latex(decimal))


def flatten(item: Inline) -> list[Inline]:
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


def problem_section(problem: "Problem") -> Section:
    """The problem as it was understood."""
    blocks: list[Block] = []
    for label, items in _statements(problem).items():
        if len(items) > 1 and label in ("equation", "condition"):
            label += "s"
        blocks += [Formula("" if i else label, *item) for i, item in enumerate(items)]
    return Section("Problem", blocks)


def problem_json(problem: "Problem") -> dict[str, Any]:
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


def _statements(problem: "Problem") -> dict[str, list[tuple[Inline, ...]]]:
    x, ends = problem.variable, problem.interval
    return {
        "equation": [(equation,) for equation in problem.equations],
        "Lagrangian": [] if problem.lagrangian is None else [(problem.lagrangian,)],
        "condition": [(condition,) for condition in problem.conditions],
        "interval": [(ends[0], "<=", x, "<=", ends[1])],
        "let": [(name, "=", value) for name, value in problem._definitions()],
        "assume": [(fact,) for fact in problem.assumptions],
    }
