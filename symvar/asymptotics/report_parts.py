"""Series, coefficients and equations as the reports of expansions write them."""

from collections.abc import Sequence
from typing import Any

import sympy as sp

from symvar.core import number
from symvar.report.blocks import Inline, Math, figure, latex, plain

_LONGEST = 1200  # operations and operands in a formula that is still worth printing


def with_primes(expr: sp.Basic, variable: sp.Symbol) -> Math:
    """Mathematics with primes for derivatives in a variable other than the report's."""
    return Math(plain(expr, variable), latex(expr, variable))


def is_long(expr: sp.Basic) -> bool:
    return any(i > _LONGEST for i, _ in enumerate(sp.preorder_traversal(expr)))


def inline(expr: sp.Expr) -> Inline:
    """A coefficient, as a decimal if it was found numerically."""
    return decimal(expr) if expr.is_Float else expr


def decimal(value: Any, digits: int = 20) -> Math:
    estimate = number.estimate(sp.N(value, digits + 20), digits)
    return figure(number.decimal(estimate.value, digits, "nearest"))


def power_series(coefficients: Sequence[sp.Expr], small: sp.Symbol) -> Math:
    """A series in rising powers, with its remainder."""
    texts = []
    for write, times, brackets in ((plain, "*", "({})"), (latex, r" \, ", r"\left({}\right)")):
        text = ""
        for n, term in enumerate(coefficients):
            if term == 0:
                continue
            minus = not term.is_Add and term.could_extract_minus_sign()
            term = -term if minus else term
            if term.is_Float:
                body = write(inline(term)) + (times + write(small**n) if n else "")
            elif term.is_Add and n:
                body = write(small**n) + times + brackets.format(write(term))
            else:
                body = write(term * small**n)
            text += (" - " if minus else " + ") + body if text else "-" * minus + body
        remainder = "O" + brackets.format(write(small ** len(coefficients)))
        texts.append(f"{text} + {remainder}" if text else remainder)
    return Math(*texts)
