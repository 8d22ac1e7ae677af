"""Sums of monomials: a cheap normal form that, unlike `expand`, leaves denominators alone."""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache

import sympy as sp

from symvar.core.errors import UnsupportedError

# Empirical: a product of this many pairs of monomials takes several seconds.
_MOST_PAIRS = 60_000
_SHORT = 24  # terms in a sum that is worth tidying for the reader


class TooLarge(UnsupportedError):
    """The formulas outgrew what can be multiplied out."""


def summands(expr: sp.Expr) -> tuple[sp.Expr, ...]:
    return () if expr == 0 else sp.Add.make_args(expr)


def _is_open(factor: sp.Expr) -> bool:
    return bool(
        factor.is_Add
        or (factor.is_Pow and factor.base.is_Add and factor.exp.is_Integer and factor.exp > 0)
    )


def product(first: sp.Expr, second: sp.Expr) -> sp.Expr:
    """The product of two sums of monomials, as one."""
    if first == 1 or second == 1:
        return second if first == 1 else first
    left, right = summands(first), summands(second)
    if len(left) * len(right) > _MOST_PAIRS:
        raise TooLarge(
            "the terms have grown too large to write out. Ask for a lower order, or give the "
            "other parameters values with --let."
        )
    terms = [sp.Mul(a, b) for a in left for b in right]
    # Two square roots of one sum leave that sum behind as a factor.
    return sp.Add(*(spread(t) if any(map(_is_open, sp.Mul.make_args(t))) else t for t in terms))


def dot(pairs: Iterable[tuple[sp.Expr, sp.Expr]]) -> sp.Expr:
    return sp.Add(*(product(a, b) for a, b in pairs))


@lru_cache(maxsize=20_000)
def spread(expr: sp.Expr) -> sp.Expr:
    """`expr` multiplied out, with the exponential of a sum written as a product."""
    expr = sp.S(expr)
    if expr.is_Atom:
        return expr
    if expr.is_Add:
        return sp.Add(*map(spread, expr.args))
    if expr.is_Mul:
        parts = [spread(factor) for factor in expr.args]
        if not any(part.is_Add for part in parts):
            whole = sp.Mul(*parts)
            if whole == expr or not any(map(_is_open, sp.Mul.make_args(whole))):
                return whole
        total = sp.S.One
        for part in sorted(parts, key=lambda part: len(summands(part))):
            total = product(total, part)
        return total
    if isinstance(expr, sp.exp):
        whole = sp.Mul(*map(sp.exp, sp.Add.make_args(spread(expr.args[0]))))
        return spread(whole) if any(map(_is_open, sp.Mul.make_args(whole))) else whole
    if expr.is_Pow:
        return _power(spread(expr.base), expr.exp)
    if expr.is_Function and not isinstance(expr, sp.Piecewise):
        call = expr.func(*map(spread, expr.args))
        return call if call.func == expr.func else spread(call)
    return expr


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if not base.is_Add:
        whole = base**exponent
        return spread(whole) if any(map(_is_open, sp.Mul.make_args(whole))) else whole
    if exponent.is_Integer and exponent > 0:
        total = base
        for _ in range(exponent - 1):
            total = product(total, base)
        return total
    content, base = base.primitive()
    if exponent.is_Integer and base.could_extract_minus_sign():
        content, base = -content, -base
    return content**exponent * base**exponent


def inverse(expr: sp.Expr) -> sp.Expr:
    """1/expr, with neither i nor a surd left in a sum below the line. Symbols are real."""
    if expr.has(sp.I) and expr.is_Add:
        conjugate = expr.xreplace({sp.I: -sp.I})
        return product(conjugate, inverse(real_part(product(expr, conjugate))))
    if expr.is_Add and len(expr.args) <= _SHORT:
        if expr.is_number and not expr.atoms(sp.Function, sp.NumberSymbol):
            return spread(sp.radsimp(1 / expr))
        return sp.Mul(*(spread(1 / factor) for factor in sp.Mul.make_args(_factor_cheaply(expr))))
    return spread(1 / expr)


def real_part(expr: sp.Expr) -> sp.Expr:
    return sp.Add(*(term for term in summands(expr) if sp.I not in sp.Mul.make_args(term)))


def _factor_cheaply(expr: sp.Expr) -> sp.Expr:
    """`expr` factored as a rational function of whatever it is built from, if that is cheap."""
    powers = expr.atoms(sp.Pow)
    if sp.count_ops(expr) > 80 or any(p.exp.is_Rational and abs(p.exp.p) > 12 for p in powers):
        return expr
    hidden = {part: sp.Dummy() for part in expr.atoms(sp.Function)}
    hidden |= {power: sp.Dummy() for power in powers if not power.exp.is_Integer}
    return sp.factor(expr.xreplace(hidden)).xreplace({new: old for old, new in hidden.items()})


def shorten(expr: sp.Expr) -> sp.Expr:
    """A sum of monomials over a common denominator, if that shortens it."""
    fractions = any(p.base.is_Add and p.exp.is_negative for p in expr.atoms(sp.Pow))
    if not expr.is_Add or not fractions or len(expr.args) > _SHORT:
        return expr
    other = spread(_factor_cheaply(expr))
    return other if sp.count_ops(other) < sp.count_ops(expr) else expr


def by_shape(expr: sp.Expr, x: sp.Symbol) -> dict[sp.Expr, sp.Expr]:
    """The coefficient of each distinct function of `x` in a sum of monomials."""
    groups: dict[sp.Expr, list[sp.Expr]] = defaultdict(list)
    for term in summands(expr):
        factors = sp.Mul.make_args(term)
        shape = sp.Mul(*(f for f in factors if f.has(x)))
        groups[shape].append(sp.Mul(*(f for f in factors if not f.has(x))))
    return {shape: sp.Add(*parts) for shape, parts in groups.items()}


def derivative(expr: sp.Expr, x: sp.Symbol, times: int = 1) -> sp.Expr:
    """A derivative of a sum of monomials, as one."""
    for _ in range(times):
        expr = _derivative(expr, x)
    return expr


@lru_cache(maxsize=2000)
def _derivative(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    return dot((c, spread(shape.diff(x))) for shape, c in by_shape(expr, x).items())


def collect(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """A sum of monomials as a reader would write it: polynomials times the other functions."""
    groups: dict[sp.Expr, list[sp.Expr]] = defaultdict(list)
    for shape, coefficient in by_shape(expr, x).items():
        powers = [f for f in sp.Mul.make_args(shape) if f.as_base_exp()[0] == x]
        power = sp.Mul(*powers)
        groups[shape / power].append(_shortest(coefficient) * power)
    return sp.Add(*(shape * sp.Add(*parts) for shape, parts in groups.items()))


@lru_cache(maxsize=2000)
def _shortest(constant: sp.Expr) -> sp.Expr:
    if not constant.is_Add or len(constant.args) > _SHORT:
        return constant
    constant = shorten(constant)
    if not constant.is_Add:
        return constant
    first, *others = (term.as_coeff_Mul()[1].as_powers_dict() for term in constant.args)
    shared = sp.S.One
    for base, power in first.items():
        powers = [power, *(other.get(base, sp.S.Zero) for other in others)]
        ratios = [sp.S(each) / power for each in powers]
        if all(ratio.is_Rational and ratio > 0 for ratio in ratios):
            shared *= base ** (power * min(ratios))
    content, rest = sp.Add(*(term / shared for term in constant.args)).primitive()
    if rest.is_Add and all(term.could_extract_minus_sign() for term in rest.args):
        content, rest = -content, -rest
    return constant if shared == 1 else sp.Mul(content, shared, rest)
