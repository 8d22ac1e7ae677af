"""Values of formulas at seeded sample points: evidence where exact algebra is silent."""

from collections.abc import Iterable, Iterator, Mapping
from random import Random

import sympy as sp
from sympy.core.function import AppliedUndef

from symvar.algebra.zero_test import is_finite

DIGITS = 30
Point = dict[sp.Symbol, sp.Expr]


def concrete(expr: sp.Basic) -> sp.Basic:
    """`expr` with a different polynomial for each undefined function."""
    functions = sorted({call.func for call in expr.atoms(AppliedUndef)}, key=str)
    for n, function in enumerate(functions):
        expr = expr.replace(function, lambda *a, n=n: n + 2 + sp.Add(*a) ** 3 + sp.Mul(*a))
    return expr.replace(lambda e: isinstance(e, sp.Derivative | sp.Subs), lambda e: e.doit())


def points(symbols: Iterable[sp.Symbol], count: int, signed: bool = False) -> Iterator[Point]:
    """Points between 0.2 and 0.9, or, if `signed`, of several sizes and either sign."""
    random, ordered = Random(0), sorted(symbols, key=sp.default_sort_key)
    for _ in range(count):
        scales = [random.choice((1, 1, 4, 4, -1, -4)) if signed else 1 for _ in ordered]
        values = (sp.Float(scale * random.uniform(0.2, 0.9), 3 * DIGITS) for scale in scales)
        yield dict(zip(ordered, values, strict=True))


def value(expr: sp.Expr, point: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr | None:
    """The finite number that `expr` is at `point`, or None."""
    try:
        found = expr.subs(point) if expr.has(sp.Integral) else expr.xreplace(point)
    except (TypeError, ValueError):  # a case split or a maximum met a complex number
        return None
    found = found.evalf(3 * DIGITS if not found.has(sp.Integral) else DIGITS + 10)
    return found if found.is_number and is_finite(found) else None


def close(a: sp.Expr, b: sp.Expr) -> bool:
    tiny = sp.Float(10) ** -DIGITS
    return bool(abs(a - b) <= tiny * (abs(a) + abs(b) + tiny))


def differs(expr: sp.Expr) -> bool:
    """Whether a point is found at which `expr` is real and plainly not zero."""
    expr = concrete(expr)
    for signed in (False, True):
        for point in points(expr.free_symbols, 4, signed):
            found = value(expr, point)
            if found is not None and found.is_real and abs(found) > sp.Float(10) ** -DIGITS:
                return True
    return False
