"""The constants of integration, from the conditions at one order."""

from collections.abc import Sequence

import sympy as sp
from mpmath import mp

from symvar.asymptotics.closed_forms.parameter_signs import Facts
from symvar.asymptotics.monomial_sums import by_shape, dot, inverse, product, shorten, spread
from symvar.asymptotics.numerical.named_functions import Named
from symvar.core import time_limits as budget
from symvar.core.errors import UnsupportedError

Found = dict[sp.Symbol, sp.Expr]
_SECONDS = 5.0


def _slope(equation: sp.Expr, unknown: sp.Symbol, facts: Facts) -> sp.Expr | None:
    """The coefficient of an unknown, or None if the equation is not linear in it."""
    shapes = {s: c for s, c in by_shape(equation, unknown).items() if s != 1}
    shapes = {s: c for s, c in shapes.items() if not facts.is_zero(c)}
    return shapes.get(unknown, sp.S.Zero) if set(shapes) <= {unknown} else None


def eliminate(
    equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], facts: Facts
) -> tuple[Found, list[sp.Expr]]:
    """The unknowns that linear algebra gives, the last ones first, and the equations left unmet."""
    found: Found = {}
    left, open_ = list(equations), list(unknowns)
    while True:
        rows = [{u: s for u in open_ if e.has(u) and (s := _slope(e, u, facts)) != 0} for e in left]
        new = _pivot(left, rows, open_, facts)
        if not new:
            return found, [e for e in left if not facts.is_zero(e)]
        open_ = [u for u in open_ if u not in new]
        found = {u: shorten(spread(value.xreplace(new))) for u, value in found.items()} | new
        if not open_ and len(found) == len(equations):
            return found, []
        left = [spread(e.xreplace(new)) for e in left]


def _pivot(
    equations: list[sp.Expr], rows: list[dict], unknowns: list[sp.Symbol], facts: Facts
) -> Found:
    """Solve for one unknown or for a pair, and take the equations used out of the list."""
    linear = [
        i
        for i, row in enumerate(rows)
        if row and all(s is not None and not s.has(*unknowns) for s in row.values())
    ]
    zeros = dict.fromkeys(unknowns, sp.S.Zero)
    # Cramer's rule on a pair leaves one denominator, where elimination would nest two.
    if all(len(rows[i]) > 1 for i in linear):
        for i in linear:
            for j in linear:
                if i < j and len(rows[i]) == 2 and rows[i].keys() == rows[j].keys():
                    (u, a), (v, b) = rows[i].items()
                    c, d = rows[j][u], rows[j][v]
                    if not facts.is_zero(determinant := product(a, d) - product(b, c)):
                        g, f = (spread(equations.pop(k).xreplace(zeros)) for k in (j, i))
                        scale = inverse(determinant)
                        return {
                            u: shorten(product(dot([(b, g), (-d, f)]), scale)),
                            v: shorten(product(dot([(c, f), (-a, g)]), scale)),
                        }
    for i in sorted(range(len(rows)), key=lambda i: len(rows[i])):
        for unknown, slope in reversed(rows[i].items()):
            if slope is not None and not slope.has(*unknowns):
                absent = {u: sp.S.Zero for u in unknowns if u == unknown or u not in rows[i]}
                rest = spread(equations.pop(i).xreplace(absent))
                return {unknown: shorten(product(-rest, inverse(slope)))}
    return {}


def real_roots(
    equation: sp.Expr, unknown: sp.Symbol, facts: Facts, check: bool = True
) -> list[sp.Expr]:
    """The roots that sympy finds in closed form in a few seconds, and that are real."""
    hidden = {call: sp.Dummy(real=True) for call in equation.atoms(Named) if not call.has(unknown)}
    shown = {new: old for old, new in hidden.items()}
    roots = budget.attempt(_SECONDS, _roots, equation.xreplace(hidden), unknown) or []
    real = [root.xreplace(shown) for root in roots if not root.has(sp.I, sp.CRootOf, sp.Piecewise)]
    return [
        spread(root)
        for root in real
        if _is_real(root, facts)
        and (not check or facts.is_zero(spread(equation.xreplace({unknown: root}))))
    ]


def _roots(equation: sp.Expr, unknown: sp.Symbol) -> list[sp.Expr]:
    flags = dict.fromkeys(("cubics", "quartics", "quintics", "check", "simplify"), False)
    try:
        return sp.solve(equation, unknown, **flags)
    except NotImplementedError:
        return []


def _is_real(expr: sp.Expr, facts: Facts) -> bool:
    others = list(expr.free_symbols - set(facts.parameters))
    if others:
        return True
    try:
        return bool(mp.isfinite(facts.samples[0].number(expr)))
    except UnsupportedError:
        return False
