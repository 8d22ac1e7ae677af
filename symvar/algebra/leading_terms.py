"""The leading term of an expression beside a point."""

import sympy as sp

from symvar.algebra.derivatives import derivative
from symvar.algebra.signs import is_nonzero, sign_of
from symvar.algebra.zero_test import is_finite, vanishes


def leading(
    expr: sp.Expr, x: sp.Symbol, point: sp.Expr, side: int
) -> tuple[sp.Expr, sp.Expr] | None:
    """(c, m) with `expr` ~ c d^m at x = point + side * d as d falls to 0; None if not found."""
    if x not in expr.free_symbols:
        return expr, sp.S.Zero
    if expr.is_Pow and not expr.exp.has(x):
        base = leading(expr.base, x, point, side)
        return base and (base[0] ** expr.exp, base[1] * expr.exp)
    if expr.is_Mul:
        found = [part for arg in expr.args if (part := leading(arg, x, point, side))]
        if len(found) < len(expr.args):
            return None
        return sp.Mul(*(c for c, _ in found)), sp.Add(*(m for _, m in found))
    if isinstance(expr, sp.cot | sp.coth):
        inverse = sp.tan if isinstance(expr, sp.cot) else sp.tanh
        if base := leading(inverse(expr.args[0]), x, point, side):
            return 1 / base[0], -base[1]
    value = expr.subs(x, point)
    if is_finite(value) and not _is_zero(value):
        return _term(value, sp.S.Zero)
    if expr.is_Add:
        found = [part for arg in expr.args if (part := leading(arg, x, point, side))]
        if len(found) == len(expr.args) and all(m.is_Rational for _, m in found):
            order = min(m for _, m in found)
            if not _is_zero(total := sp.Add(*(c for c, m in found if m == order))):
                return _term(total, order)
    for n in range(1, 5):
        if not is_finite(value) or sp.count_ops(expr) > 200:
            break
        expr = derivative(expr, x)
        if is_finite(value := expr.subs(x, point)) and not _is_zero(value):
            return _term(value * side**n / sp.factorial(n), sp.Integer(n))
    return None


def _is_zero(value: sp.Expr) -> bool:
    return sign_of(value) == 0 if value.is_number else vanishes(value)


def _term(coefficient: sp.Expr, order: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """None if the coefficient is a constant that may be zero in disguise."""
    return (coefficient, order) if not coefficient.is_number or is_nonzero(coefficient) else None
