"""Formulas as plain text and as LaTeX. Both read back as the expression that was printed."""

from typing import Any

import sympy as sp

from symvar.notation.printers.latex import TexPrinter, escape
from symvar.notation.printers.plain_text import PlainPrinter

__all__ = ["escape", "latex", "plain"]


def plain(expr: Any, variable: sp.Symbol | None = None) -> str:
    """Plain notation. Functions of `variable` lose their argument and take primes."""
    return PlainPrinter(variable).doprint(expr)


def latex(expr: Any, variable: sp.Symbol | None = None) -> str:
    """LaTeX for math mode, which needs amsmath only, whatever the names in it."""
    return TexPrinter(variable).doprint(expr)
