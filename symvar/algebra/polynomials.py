"""Coefficients and factors of an expression, found by steps that always end."""

from collections.abc import Sequence
from itertools import product

import sympy as sp

from symvar.algebra.derivatives import jumps_in
from symvar.algebra.zero_test import (
    expand,
    expanded_size,
    is_finite,
    vanishes,
)


def reduced(expr: sp.Expr) -> sp.Expr:
    """`expr` with common factors cancelled, where that is cheap."""
    if expr.is_Atom or sp.count_ops(expr) > 150 or expr.has(sp.Piecewise, sp.Integral):
        return expr
    numerator, denominator = expr.as_numer_denom()
    if expanded_size(numerator) + expanded_size(denominator) > 80 or high_degree(expr):
        return expr
    return sp.factor(expr)


def high_degree(expr: sp.Expr) -> bool:
    """Whether sympy would see a polynomial too long to factor. To it exp(900 x) has degree 900."""
    return any(
        abs(term.as_coeff_Mul(rational=True)[0].p) > 40
        for power in expr.atoms(sp.Pow, sp.exp)
        for term in sp.Add.make_args(expand(power.exp))
    )


def free_of(expr: sp.Expr, variable: sp.Symbol) -> sp.Expr | None:
    """`expr` rewritten without `variable`, or None if it is not shown to be independent of it."""
    if variable not in expr.free_symbols:
        return expr
    if variable not in (cancelled := reduced(expr)).free_symbols:
        return cancelled
    if jumps_in(expr, variable) or expr.has(sp.Abs, sp.Min, sp.Max):
        return None
    for point in (0, 1, 2):
        value = expr.subs(variable, point)
        if is_finite(value):
            return value if vanishes(expr - value) else None
    return None


def separated(expr: sp.Expr, x: sp.Symbol, y: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """Factors (free of y, free of x) whose product is `expr`. Constants go to the first."""
    first, second = expr.as_independent(y, as_Add=False)
    if second.has(x):
        more, second = reduced(sp.expand_power_exp(second)).as_independent(y, as_Add=False)
        first *= more
    return None if second.has(x) else (first, second)


def monomials(expr: sp.Expr, symbols: Sequence[sp.Symbol]) -> dict[tuple[int, ...], sp.Expr] | None:
    """The unexpanded coefficients of a polynomial of low degree in `symbols`, or else None."""
    if not expr.has(*symbols):
        return {(0,) * len(symbols): expr}
    if expr in symbols:
        return {tuple(int(expr == symbol) for symbol in symbols): sp.S.One}
    if expr.is_Pow and expr.exp.is_Integer and 0 < expr.exp <= 4:
        parts = [monomials(expr.base, symbols)] * int(expr.exp)
    elif expr.is_Add or expr.is_Mul:
        parts = [monomials(arg, symbols) for arg in expr.args]
    else:
        return None
    total = parts[0]
    for part in parts[1:]:
        if total is None or part is None or len(total) * len(part) > 100:
            return None
        terms = [*total.items(), *part.items()]
        if not expr.is_Add:
            terms = [
                (tuple(i + j for i, j in zip(m, n, strict=True)), a * b)
                for (m, a), (n, b) in product(total.items(), part.items())
            ]
        total = {}
        for powers, coefficient in terms:
            total[powers] = total.get(powers, sp.S.Zero) + coefficient
    return total


def linear_parts(expr: sp.Expr, symbol: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """(a, b) with `expr` = a * symbol + b, both free of `symbol`; None if there are none."""
    terms = monomials(expr, [symbol])
    if terms is None or any(n > 1 and not vanishes(c) for (n,), c in terms.items()):
        return None
    return terms.get((1,), sp.S.Zero), terms.get((0,), sp.S.Zero)


def factored(expression: sp.Expr, x: sp.Symbol) -> sp.Expr:
    factors = sp.Mul.make_args(sp.factor_terms(expression))
    return sp.Mul(*(sp.factor(f) if f.is_rational_function(x) else f for f in factors))
