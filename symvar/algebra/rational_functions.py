"""An exact test for zero, by arithmetic on rational functions.

Each part of a formula that is not a sum, a product or a whole power becomes a variable. If the
numerator is then the zero polynomial, the formula is zero wherever it is real and defined.
Exponentials and powers of one base share a variable, sines and cosines are written with
exponentials, and the numerator is reduced by the equation of each root.
"""

import math
from collections import Counter
from functools import cache, reduce
from typing import NamedTuple

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

_MOST_PRODUCTS, _HIGHEST_POWER = 2_000_000, 64  # limits on the work
_CIRCULAR = {  # in w = exp(i z)
    sp.sin: lambda w: (w - 1 / w) / (2 * sp.I),
    sp.cos: lambda w: (w + 1 / w) / 2,
    sp.tan: lambda w: (w**2 - 1) / (w**2 + 1) / sp.I,
    sp.cot: lambda w: (w**2 + 1) / (w**2 - 1) * sp.I,
    sp.sec: lambda w: 2 / (w + 1 / w),
    sp.csc: lambda w: 2 * sp.I / (w - 1 / w),
}
_HYPERBOLIC = {  # in w = exp(z)
    sp.sinh: lambda w: (w - 1 / w) / 2,
    sp.cosh: lambda w: (w + 1 / w) / 2,
    sp.tanh: lambda w: (w**2 - 1) / (w**2 + 1),
    sp.coth: lambda w: (w**2 + 1) / (w**2 - 1),
    sp.sech: lambda w: 2 / (w + 1 / w),
    sp.csch: lambda w: 2 / (w - 1 / w),
}
_TURN = sp.Dummy("exp(i)")  # the base whose power z is exp(i z)


class _Quotient(NamedTuple):
    top: fmpq_mpoly
    below: Counter[int]  # the power of each of the field's `factors` in the denominator


class _GiveUp(Exception):
    """The polynomials are too long, or a denominator is zero."""


class _Again(Exception):
    """A variable must stand for a finer root, or more variables are needed."""


def cancels(expr: sp.Expr) -> bool:
    """True only if a finite expression is zero wherever it is real. It splits no cases."""
    if expr.is_Atom or not expr.is_commutative:
        return expr == 0
    degrees: dict[tuple[sp.Expr, sp.Expr], int] = {}
    size = 16
    while True:
        field = _Field(size, degrees)
        try:
            return field.is_zero(field.convert(expr))
        except _GiveUp:
            return False
        except _Again:
            size *= 1 + (len(field.variables) == size)


class _Field:
    """Rational functions of the parts of one formula."""

    def __init__(self, size: int, degrees: dict[tuple[sp.Expr, sp.Expr], int]) -> None:
        self.ring = fmpq_mpoly_ctx.get(("g", size), "lex")
        self.degrees = degrees  # the variable for (b, e) is b^(e / degree)
        self.variables: dict[object, int] = {}
        self.factors: list[fmpq_mpoly] = []
        self.bases: list[sp.Expr] = []
        self.calls: list[sp.Expr] = []
        self.roots: list[tuple[int, int, _Quotient]] = []  # variable^degree = value
        self.convert = cache(self._convert)

    def number(self, value: sp.Rational | int) -> _Quotient:
        return _Quotient(self.ring.constant(fmpq(value.numerator, value.denominator)), Counter())

    def variable(self, key: object) -> _Quotient:
        if key not in self.variables and len(self.variables) == self.ring.nvars():
            raise _Again
        index = self.variables.setdefault(key, len(self.variables))
        return _Quotient(self.ring.gen(index), Counter())

    def _convert(self, node: sp.Expr) -> _Quotient:
        if node.is_Rational:
            return self.number(node)
        if node.is_Add or node.is_Mul:
            return reduce(self.add if node.is_Add else self.multiply, map(self.convert, node.args))
        if node.is_Pow and node.exp.is_Integer:
            return self.power(self.convert(node.base), int(node.exp))
        if node.is_Pow:
            return self._general_power(*node.args)
        if node is sp.E or isinstance(node, sp.exp):
            return self._powers_of(sp.E, node.as_base_exp()[1])
        if node is sp.I:
            return self._powers_of(sp.S.NegativeOne, sp.S.Half)
        for table, base in ((_CIRCULAR, _TURN), (_HYPERBOLIC, sp.E)):
            if node.func in table:
                return self.convert(table[node.func](_Power(base, node.args[0])))
        if isinstance(node, _Power):
            return self._powers_of(*node.args)
        if isinstance(node, sp.log) and node.args[0].is_Rational and node.args[0] > 0:
            primes = sp.factorrat(node.args[0], limit=2**15).items()
            parts = (self.multiply(self.number(n), self.variable(sp.log(p))) for p, n in primes)
            return reduce(self.add, parts, self.number(0))
        if isinstance(node, sp.Function) and all(isinstance(arg, sp.Expr) for arg in node.args):
            node = self._known_call(node)
        return self.variable(node)

    def _known_call(self, call: sp.Expr) -> sp.Expr:
        """An earlier call of the same function with equal arguments, or else this one."""
        for argument in call.args:  # so that the calls inside it come first
            self.convert(argument)
        for other in self.calls:
            if other.func == call.func and len(other.args) == len(call.args):
                gaps = (a - b for a, b in zip(other.args, call.args, strict=True))
                if all(self.is_zero(self.convert(gap)) for gap in gaps):
                    return other
        self.calls.append(call)
        return call

    def _general_power(self, base: sp.Expr, exponent: sp.Expr) -> _Quotient:
        """In terms of an earlier base, if this is a positive multiple of it or of its inverse."""
        if base.is_Rational and base > 0:
            primes = sp.factorrat(base, limit=2**15).items()
            parts = (self._powers_of(sp.S(p), n * exponent) for p, n in primes)
            return reduce(self.multiply, parts, self.number(1))
        value = self.convert(base)
        for other, n in ((other, n) for other in self.bases for n in (1, -1)[: 2 - base.is_number]):
            ratio = self._constant(self.multiply(value, self.power(self.convert(other), -n)))
            if ratio is not None and ratio > 0:
                scale = self._general_power(ratio, exponent)
                return self.multiply(scale, self._powers_of(other, n * exponent))
        self.bases.append(base)
        return self._powers_of(base, exponent)

    def _powers_of(self, base: sp.Expr, exponent: sp.Expr) -> _Quotient:
        result = self.number(1)
        for term in sp.Add.make_args(_in_terms(exponent)):
            times, unit = term.as_coeff_Mul(rational=True)
            key = base, unit
            degree = self.degrees.setdefault(key, times.q)
            if degree % times.q:
                self.degrees[key] = math.lcm(degree, times.q)
                raise _Again
            if unit == 1 and base not in (sp.E, _TURN) and key not in self.variables:
                value = self.convert(base)
                self.variable(key)
                self.roots.append((self.variables[key], degree, value))
            result = self.multiply(result, self.power(self.variable(key), int(times * degree)))
        return result

    def _constant(self, value: _Quotient) -> sp.Rational | None:
        top, bottom = value.top, self._product(value.below)
        if top.is_zero():
            return None
        ratio = top.leading_coefficient() / bottom.leading_coefficient()
        exact = sp.Rational(int(ratio.p), int(ratio.q))
        return exact if self.is_zero(_Quotient(top - bottom * ratio, Counter())) else None

    def _product(self, powers: Counter[int]) -> fmpq_mpoly:
        parts = (_raised(self.factors[index], n) for index, n in powers.items())
        return reduce(_times, parts, self.ring.constant(1))

    def add(self, a: _Quotient, b: _Quotient) -> _Quotient:
        below = a.below | b.below
        first, second = (_times(each.top, self._product(below - each.below)) for each in (a, b))
        return _Quotient(first + second, below)

    def multiply(self, a: _Quotient, b: _Quotient) -> _Quotient:
        return _Quotient(_times(a.top, b.top), a.below + b.below)

    def power(self, value: _Quotient, n: int) -> _Quotient:
        if n < 0:
            value, n = self._inverse(value), -n
        return _Quotient(
            _raised(value.top, n), +Counter({i: k * n for i, k in value.below.items()})
        )

    def _inverse(self, value: _Quotient) -> _Quotient:
        if value.top.is_zero():
            raise _GiveUp
        scale, monomial = value.top.leading_coefficient(), value.top.term_content()
        parts = [(self.ring.gen(i), int(n)) for i, n in enumerate(monomial.degrees()) if n]
        below: Counter[int] = Counter()
        for factor, n in (*parts, (value.top / monomial / scale, 1)):
            if factor not in self.factors:
                self.factors.append(factor)
            below[self.factors.index(factor)] += n
        return _Quotient(self._product(value.below) / scale, below)

    def is_zero(self, value: _Quotient) -> bool:
        """Whether the numerator is zero, once each root's power is replaced by its base."""
        top = value.top
        for index, degree, base in reversed(self.roots):
            if top.is_zero() or top.degrees()[index] < degree:
                continue
            parts: dict[int, dict[tuple[int, ...], fmpq]] = {}
            for powers, coefficient in top.terms():
                whole, rest = divmod(int(powers[index]), degree)
                lowered = (*powers[:index], rest, *powers[index + 1 :])
                parts.setdefault(whole, {})[lowered] = coefficient
            terms = (
                self.multiply(_Quotient(self.ring.from_dict(part), Counter()), self.power(base, n))
                for n, part in parts.items()
            )
            top = reduce(self.add, terms).top
        return bool(top.is_zero())


class _Power(sp.Function):
    """A base to a power, which sympy leaves alone."""


def _times(a: fmpq_mpoly, b: fmpq_mpoly) -> fmpq_mpoly:
    if len(a) * len(b) > _MOST_PRODUCTS:
        raise _GiveUp
    return a * b


def _raised(polynomial: fmpq_mpoly, n: int) -> fmpq_mpoly:
    if len(polynomial) <= 1 and (n <= 10_000 or polynomial.leading_coefficient() == 1):
        return polynomial**n
    if n > _HIGHEST_POWER:
        raise _GiveUp
    return reduce(_times, [polynomial] * n, polynomial**0)


def _in_terms(exponent: sp.Expr) -> sp.Expr:
    """A short exponent, multiplied out."""
    if exponent.is_Atom or sp.count_ops(exponent) > 60:
        return exponent
    powers = [
        power.exp for power in exponent.atoms(sp.Pow) if power.base.is_Add and power.exp.is_Integer
    ]
    if any(abs(n) > 8 for n in powers):
        return exponent
    is_quotient = any(n < 0 for n in powers) and exponent.is_rational_function()
    return sp.expand(sp.cancel(exponent) if is_quotient else exponent, log=False)
