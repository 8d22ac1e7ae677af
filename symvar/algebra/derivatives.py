"""Derivatives of real expressions, which may have corners."""

from collections.abc import Mapping
from functools import lru_cache

import sympy as sp

JUMPS = (sp.Piecewise, sp.sign, sp.Heaviside, sp.floor, sp.ceiling, sp.DiracDelta)


class _Sign(sp.Function):
    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.Zero


class _Abs(sp.Function):
    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return _Sign(self.args[0])


def by_rules(expr: sp.Expr, variable: sp.Expr) -> sp.Expr:
    """`expr.diff(variable)`, without sympy's costly tests for zero at sums, products and powers."""
    if expr == variable:
        return sp.S.One
    if not expr.has(variable):
        return sp.S.Zero
    parts = expr.args
    if expr.is_Add:
        return sp.Add(*(by_rules(term, variable) for term in parts))
    if expr.is_Mul and expr.is_commutative:
        rates = ((i, by_rules(factor, variable)) for i, factor in enumerate(parts))
        return sp.Add(*(sp.Mul(*parts[:i], r, *parts[i + 1 :]) for i, r in rates if r != 0))
    if expr.is_Pow and expr.is_commutative and expr.exp.is_Rational:
        base = expr.base
        ramp = isinstance(base, sp.Max) and len(base.args) == 2 and base.args[0] == 0
        inner = base.args[1] if ramp and expr.exp > 1 else base  # a ramp's power hides its step
        return sp.Mul(expr.exp, base ** (expr.exp - 1), by_rules(inner, variable))
    return expr.diff(variable)


@lru_cache(maxsize=2048)
def derivative(expr: sp.Expr, variable: sp.Expr) -> sp.Expr:
    """The derivative away from kinks, with every quantity taken to be real."""
    if not expr.has(variable):
        return sp.S.Zero
    if not expr.has(sp.Abs, sp.sign):
        return by_rules(expr, variable)
    smooth = expr.replace(sp.Abs, _Abs).replace(sp.sign, _Sign)
    return smooth.diff(variable).replace(_Abs, sp.Abs).replace(_Sign, sp.sign)


def put(expr: sp.Basic, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Basic:
    """`expr` with values for symbols, all at once, even where it is differentiated by one.

    A partial derivative stays one: that of k(x, t) in x does not become total with t = T(x).
    """
    partial = {
        d: _partial_at(d, values)
        for d in expr.atoms(sp.Derivative)
        if d not in values and d.has(*values)
    }
    return expr.xreplace({**values, **partial})


def _partial_at(partial: sp.Derivative, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    held = {s: sp.S(value) for s, value in values.items() if partial.has(s)}
    points = {v: held.get(v, v) for v in partial.variables}

    def is_captured(v: sp.Expr) -> bool:
        others = [held.get(s, s) for s in partial.expr.free_symbols - {v}]
        if points[v].is_Symbol:
            return any(points[v] in each.free_symbols for each in others)
        return not points[v]._diff_wrt or points[v] in others

    slots = {v: sp.Dummy("xi", real=True) for v in points if is_captured(v)}
    inner = partial.xreplace(held | slots)
    return sp.Subs(inner, [*slots.values()], [points[v] for v in slots]) if slots else inner


def merged(expr: sp.Expr) -> sp.Expr:
    """`expr` with sign(u) u written as |u|, and |u|^a u^2 as |u|^(a + 2), for real u."""

    def merge(product: sp.Expr) -> sp.Expr:
        powers = product.as_powers_dict()
        for u in {base.args[0] for base in powers if isinstance(base, sp.Abs | sp.sign)}:
            size, sign = sp.Abs(u, evaluate=False), sp.sign(u, evaluate=False)
            whole, signs = sp.S(powers.get(u, 0)), sp.S(powers.get(sign, 0))
            if whole.is_Integer and signs.is_Integer and (whole or signs):
                n = whole + powers.get(size, 0)
                odd = sp.S.One if (whole + signs).is_even else u / size if whole > 0 else sign
                rest = [b**e for b, e in powers.items() if b not in (u, size, sign)]
                return sp.Mul(*rest) * sp.powsimp(odd * size**n, combine="exp")
        return product

    return expr.replace(lambda e: e.is_Mul, merge) if expr.has(sp.Abs, sp.sign) else expr


def jumps_in(expr: sp.Expr, *variables: sp.Expr) -> bool:
    """Whether `expr` holds a function that may jump as one of `variables` moves."""
    return any(atom.has(*variables) for atom in expr.atoms(*JUMPS))


def slope(expression: sp.Expr, y: sp.Symbol) -> sp.Expr:
    """The derivative of a continuous function, which may have corners."""
    derivative = by_rules(expression, y)
    if derivative.has(sp.DiracDelta):
        derivative = derivative.replace(sp.DiracDelta, lambda *_: sp.S.Zero)
    if derivative.has(sp.re, sp.im):  # from abs(z) where sympy cannot see that z is real
        corners = expression.replace(sp.Abs, lambda z: sp.Piecewise((z, z >= 0), (-z, True)))
        derivative = corners.diff(y)
    for sign in derivative.atoms(sp.sign):  # intervals cannot see that z sign(z) >= 0
        derivative = derivative.subs(sign.args[0] * sign, abs(sign.args[0]))
    return derivative
