"""A small document model: a report is built once, then rendered in any format.

A string is always text, never markup. Mathematics is a sympy object, a `Number`, or a `Math`.

    Document("Title", [Section("Heading", [
        Prose("The flux is ", flux, "."),
        Formula("primal", Math("J[Y]", "J[Y]"), "=", expr),
        Bullets(["A sentence.", ("One with ", expr, " in it.")]),
        Table(["x", "y"], [[point, number]]),
    ])], variable=x)
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TextIO

from symvar.core.precision_lock import exclusive
from symvar.report import markdown, terminal, typeset
from symvar.report.blocks import Outline


class Document(Outline):
    """A report, which can be rendered in each format."""

    def text(self) -> str:
        """Plain text, with no line broken."""
        return terminal.text(self)

    def show(self, stream: TextIO) -> None:
        """Write the text to a stream, styled and wrapped if that is a terminal."""
        terminal.show(self, stream)

    def latex(self) -> str:
        """A complete LaTeX document."""
        return typeset.article(self)

    def markdown(self) -> str:
        """Markdown with LaTeX mathematics, as `_repr_markdown_` returns it."""
        return markdown.page(self)

    def mathjax(self) -> str:
        """The whole report in one display, as `_repr_latex_` returns it."""
        return markdown.display(self)


@exclusive
@dataclass(frozen=True, repr=False, eq=False)
class Reported:
    """A result that prints as its report. Whoever makes it supplies the function that writes it."""

    _report: Callable[[Any], Document] = field(kw_only=True, repr=False, compare=False)

    def __init_subclass__(cls) -> None:
        exclusive(cls)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: print it to see its parts>"

    def __str__(self) -> str:
        return self._report(self).text()

    def _repr_latex_(self) -> str:
        return self._report(self).mathjax()
