"""Values at which formulas in the parameters are ordered and checked."""

from collections.abc import Iterable

import sympy as sp

from symvar.core.errors import UnsupportedError
from symvar.notation.printing import plain


def sample_values(
    symbols: Iterable[sp.Symbol], facts: Iterable[sp.Basic] = ()
) -> dict[sp.Expr, sp.Expr]:
    """Unremarkable values for the symbols, positive if the facts allow it."""
    names, facts = sorted(symbols, key=str), list(facts)
    sizes = (1, -1, sp.Rational(1, 7), 7, -sp.Rational(1, 7), -7, 101, sp.Rational(1, 101))
    point: dict[sp.Expr, sp.Expr] = {}
    for i, name in enumerate(names):
        usual = sp.Rational(1103 + 194 * i, 997)
        for value in (*(usual * size for size in sizes), sp.Integer(3 + i)):
            point[name] = value
            if not any(fact.subs(point).doit() == sp.false for fact in facts):
                break
        else:
            raise UnsupportedError(
                f"no trial value of {plain(name)} meets the assumptions. Give it one with --let."
            )
    return point
