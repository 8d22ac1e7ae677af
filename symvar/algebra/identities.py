"""Identities between formulas that change at some points, proved on each side of those."""

from collections.abc import Sequence
from itertools import combinations

import sympy as sp

from symvar.algebra.zero_test import is_plainly_zero

_MOST_CORNERS = 5  # inside each other or side by side; the work doubles with each


def is_identity(expr: sp.Expr, nonnegative: Sequence[sp.Expr] = ()) -> bool:
    """True only if `expr` is zero wherever it is defined and nothing in `nonnegative` is negative.

    The points at which an `abs`, a `sign` or a case split changes its formula are left out.
    """
    return _on_each_side(expr, sp.Tuple(*nonnegative), {}, _MOST_CORNERS)


def _on_each_side(expr: sp.Expr, given: sp.Tuple, sizes: dict, spare: int) -> bool:
    """`sizes` gives the meaning of each positive symbol that stands for an absolute value."""
    if any(test.is_negative for test in given) or is_plainly_zero(_restored(expr, sizes)):
        return True
    inner = [u for u in _corners(expr) if not _corners(u) and u.free_symbols <= expr.free_symbols]
    if not (inner and spare):
        return False
    u, size = min(inner, key=_precedence), sp.Dummy(positive=True)
    for side in (1, -1):
        if (zero := _zero_of(u)) is not None:
            named, meanings = {zero[0]: zero[1] + side * size}, {}
        else:
            named = {sp.Abs(u, evaluate=False): size, sp.sign(u, evaluate=False): sp.S(side)}
            meanings = {size: side * u}
        meanings = {s: value.xreplace(named) for s, value in sizes.items()} | meanings
        if not _on_each_side(expr.xreplace(named), given.xreplace(named), meanings, spare - 1):
            return False
    return True


def _corners(expr: sp.Expr) -> set[sp.Expr]:
    """The expressions at whose zeros a formula changes."""
    found = {node.args[0] for node in expr.atoms(sp.Abs, sp.sign, sp.Heaviside)}
    choices = expr.atoms(sp.Max, sp.Min, sp.Rel)
    return found | {a - b for node in choices for a, b in combinations(node.args, 2)}


def _zero_of(u: sp.Expr) -> tuple[sp.Symbol, sp.Expr] | None:
    """The symbol in which `u` is linear with constant coefficients, and where `u` is zero."""
    symbols = u.free_symbols
    if len(symbols) != 1 or not u.is_polynomial(symbol := symbols.pop()):
        return None
    slope = u.diff(symbol)
    return (symbol, -u.subs(symbol, 0) / slope) if slope.is_number and slope.is_nonzero else None


def _precedence(u: sp.Expr) -> tuple[bool, float, int, str]:
    """Cutting a line from the left makes no case that cannot occur."""
    zero = _zero_of(u)
    return zero is None, float(zero[1]) if zero else 0.0, sp.count_ops(u), str(u)


def _restored(expr: sp.Expr, sizes: dict) -> sp.Expr:
    for size, value in reversed(sizes.items()):
        expr = expr.xreplace({size: value})
    return expr
