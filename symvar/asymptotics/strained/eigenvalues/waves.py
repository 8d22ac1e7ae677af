"""Sums of z^n exp((a + i b) z): closed under products, derivatives and integrals."""

from collections.abc import Sequence
from math import comb, perm
from typing import Any

import sympy as sp

from symvar.asymptotics.strained.coefficient_field import Element, Field
from symvar.asymptotics.strained.linear_combinations import Combination

Key = tuple[int, sp.Expr, sp.Expr]  # n, a, b
_ZERO = sp.S.Zero


class NoClosedForm(Exception):
    """The problem lies outside a space of closed forms, and the next space should be tried."""


class Wave(Combination):
    """A sum in which the key (n, a, b) stands for z^n exp((a + i b) z)."""

    def __mul__(self, other: Any) -> "Wave":
        if not isinstance(other, Wave):
            return self.scale(other)
        terms: dict[Key, Element] = {}
        for (n, a, b), first in self.terms.items():
            for (m, c, d), second in other.terms.items():
                key, value = (n + m, a + c, b + d), first * second
                terms[key] = terms[key] + value if key in terms else value
        return Wave(terms)


def read(expr: sp.Expr, z: sp.Symbol, field: Field) -> Wave:
    """An expression in z, made of polynomials and of exp, sin, cos, sinh, cosh of linear ones."""
    if not expr.has(z):
        return Wave({(0, _ZERO, _ZERO): field.lift(expr)})
    if expr == z:
        return Wave({(1, _ZERO, _ZERO): field.one})
    if expr.is_Add:
        return sum((read(term, z, field) for term in expr.args), Wave())
    if expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer and 0 < expr.exp <= 64):
        result = read(sp.S.One, z, field)
        for factor in expr.args if expr.is_Mul else [expr.base] * int(expr.exp):
            result *= read(factor, z, field)
        return result
    if isinstance(expr, sp.sinh | sp.cosh):
        return read(expr.rewrite(sp.exp), z, field)
    if isinstance(expr, sp.exp | sp.sin | sp.cos):
        rate, start = sp.expand(expr.args[0].diff(z)), sp.expand(expr.args[0].subs(z, 0))
        if not rate.has(z, sp.I):
            if isinstance(expr, sp.exp):
                return Wave({(0, rate, _ZERO): field.lift(sp.exp(start))})
            start -= sp.pi / 2 if isinstance(expr, sp.sin) else 0
            c, s = field.lift(sp.cos(start) / 2), field.lift(sp.I * sp.sin(start) / 2)
            return Wave({(0, _ZERO, rate): c + s, (0, _ZERO, -rate): c - s})
    raise NoClosedForm


def derivative(wave: Wave, field: Field) -> Wave:
    terms = wave.terms.items()
    same = {(n, a, b): value * field.lift(a + sp.I * b) for (n, a, b), value in terms}
    return Wave(same) + Wave({(n - 1, a, b): value * n for (n, a, b), value in terms if n})


def particular(operator: Sequence[Element], wave: Wave, field: Field) -> Wave:
    """A solution of sum(operator[j] y^(j)) = wave, for constant coefficients."""
    groups: dict[tuple[sp.Expr, sp.Expr], dict[int, Element]] = {}
    for (n, a, b), value in wave.terms.items():
        groups.setdefault((a, b), {})[n] = value
    terms: dict[tuple[int, sp.Expr, sp.Expr], Element] = {}
    for (a, b), right in groups.items():
        rate = field.lift(a + sp.I * b)
        shifted = [
            sum((c * rate**k * comb(i + k, i) for k, c in enumerate(operator[i:])), field.zero)
            for i in range(len(operator))
        ]
        resonance = next(i for i, c in enumerate(shifted) if not field.is_zero(c))
        inverse = 1 / shifted[resonance]
        found: dict[int, Element] = {}
        for n in range(max(right), -1, -1):
            rest = right.get(n, field.zero)
            for i in range(resonance + 1, len(shifted)):
                rest -= found.get(n + i, field.zero) * shifted[i] * perm(n + i, i)
            found[n + resonance] = rest * inverse / perm(n + resonance, resonance)
        terms |= {(n, a, b): value for n, value in found.items()}
    return Wave(terms)


def expression(wave: Wave, z: sp.Expr, field: Field) -> sp.Expr:
    """A real wave, in sines and cosines."""
    terms = []
    for (n, a, b), value in wave.terms.items():
        if b.could_extract_minus_sign():
            continue
        real, imaginary = field.parts(value * (2 if b != 0 else 1))
        envelope = z**n * sp.exp(a * z)
        terms.append(field.lower(real) * envelope * sp.cos(b * z))
        terms.append(field.lower(-imaginary) * envelope * sp.sin(b * z))
    return sp.Add(*terms)
