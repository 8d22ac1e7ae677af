"""Exact coefficients: rational functions of any constants, with square roots kept in normal form.

A recursion to high order does thousands of operations on its coefficients. Here each takes
microseconds in FLINT, and sympy sees only what goes in and what comes out.
"""

from collections.abc import Iterable
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx

from symvar.core.errors import UnsupportedError

# Roots come first in the ordering, latest foremost, so that root^2 leads its own relation.
_ROOTS, _GENERATORS = 12, 40
_RING = fmpq_mpoly_ctx.get(("g", _GENERATORS), "lex")
_ONE = _RING.constant(1)
_MAX_TERMS = 4000


class Element:
    """A fraction in lowest terms whose denominator is monic and free of roots."""

    __slots__ = ("bottom", "field", "top")

    def __init__(self, field: "Field", top: Any, bottom: Any = _ONE) -> None:
        if not bottom.is_one():
            common = top.gcd(bottom) * bottom.leading_coefficient()
            top, bottom = top / common, bottom / common
        if len(top) > _MAX_TERMS:
            raise UnsupportedError(
                f"a coefficient has grown past {_MAX_TERMS} terms. "
                "Ask for a lower order, or give parameters values with --let."
            )
        self.field, self.top, self.bottom = field, top, bottom

    def _like(self, other: Any) -> "Element":
        return other if isinstance(other, Element) else Element(self.field, _ONE * other)

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __neg__(self) -> "Element":
        return self * -1

    def __add__(self, other: Any) -> "Element":
        other = self._like(other)
        if self.bottom == other.bottom:
            return Element(self.field, self.top + other.top, self.bottom)
        common = self.bottom.gcd(other.bottom)
        mine, theirs = self.bottom / common, other.bottom / common
        return Element(self.field, self.top * theirs + other.top * mine, mine * other.bottom)

    def __sub__(self, other: Any) -> "Element":
        return self + -other

    def __rsub__(self, other: Any) -> "Element":
        return -self + other

    def __mul__(self, other: Any) -> "Element":
        other = self._like(other)
        top = self.field.reduced(self.top * other.top)
        return Element(self.field, top, self.bottom * other.bottom)

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: Any) -> "Element":
        other = self._like(other)
        top, bottom = self.top * other.bottom, self.bottom * other.top
        for index, _ in self.field.relations:
            if bottom.degrees()[index] > 0:
                conjugate = 2 * bottom.subs({index: 0}) - bottom
                top, bottom = (self.field.reduced(part * conjugate) for part in (top, bottom))
        if bottom.is_zero():
            raise UnsupportedError("a divisor vanishes. Give the parameters values with --let.")
        return Element(self.field, self.field.reduced(top), bottom)

    def __rtruediv__(self, other: Any) -> "Element":
        return self._like(other) / self

    def __pow__(self, exponent: int) -> "Element":
        if exponent < 0:
            return 1 / self**-exponent
        return Element(self.field, self.field.reduced(self.top**exponent), self.bottom**exponent)


class Field:
    """The rationals, extended by each constant that is lifted into them."""

    def __init__(self) -> None:
        self.relations: list[tuple[int, Any]] = []
        self._meanings: dict[int, sp.Expr] = {}
        self._lifted: dict[sp.Expr, Element] = {}
        self.zero, self.one = Element(self, _ONE * 0), Element(self, _ONE)

    def reduced(self, polynomial: Any) -> Any:
        for _, relation in self.relations:
            polynomial %= relation
        return polynomial

    def lift(self, expr: Any) -> Element:
        expr = sp.S(expr)
        if expr not in self._lifted:
            self._lifted[expr] = self._translate(expr)
        return self._lifted[expr]

    def _translate(self, expr: sp.Expr) -> Element:
        if expr.is_Rational:
            return Element(self, _ONE * fmpq(expr.p, expr.q))
        if expr.is_Add:
            return sum(map(self.lift, expr.args), self.zero)
        if expr.is_Mul:
            return self._product(map(self.lift, expr.args))
        if expr == sp.I:
            return self.root(-self.one, expr)
        if expr.is_Pow and expr.exp.is_Integer:
            return self.lift(expr.base) ** int(expr.exp)
        if expr.is_Pow and expr.exp.is_Rational and expr.exp.q == 2:
            if expr.exp != sp.S.Half:
                return self.lift(sp.sqrt(expr.base)) ** int(expr.exp.p)
            if expr.base.is_Integer and 1 < expr.base < 10**12 and not expr.base.is_prime:
                primes = sp.factorint(expr.base, multiple=True)
                return self._product(self.lift(sp.sqrt(prime)) for prime in primes)
            return self.root(self.lift(expr.base), expr)
        if isinstance(expr, sp.sin):
            return self.root(1 - self.lift(sp.cos(expr.args[0])) ** 2, expr)
        if isinstance(expr, sp.exp):
            count, rest = expr.exp.as_coeff_Mul(rational=True)
            if count.p != 1:
                return self.lift(sp.exp(rest / count.q)) ** int(count.p)
        return self._generator(_ROOTS + len(self._meanings) - len(self.relations), expr)

    def _product(self, factors: Iterable[Element]) -> Element:
        product = self.one
        for factor in factors:
            product *= factor
        return product

    def _generator(self, index: int, meaning: sp.Expr) -> Element:
        if not 0 <= index < _GENERATORS:
            raise UnsupportedError("there are too many constants. Give some values with --let.")
        self._meanings[index] = meaning
        return Element(self, _RING.gen(index))

    def root(self, square: Element, meaning: sp.Expr) -> Element:
        """A new element that stands for `meaning`, whose square is `square`."""
        index = _ROOTS - 1 - len(self.relations)
        root = self._generator(index, meaning * self._expression(square.bottom))
        self.relations.insert(0, (index, root.top**2 - square.top * square.bottom))
        return Element(self, root.top, square.bottom)

    def sqrt(self, square: Element) -> Element:
        """One of the two square roots, with every square factor taken outside."""
        content, factors = (square.top * square.bottom).factor_squarefree()
        outside, inside = _ONE, _ONE
        for factor, count in factors:
            outside, inside = outside * factor ** (count // 2), inside * factor ** (count % 2)
        if content < 0:
            content, inside = -content, -inside
        number = self.lift(sp.sqrt(sp.Rational(int(content.p), int(content.q))))
        rest = self.lift(sp.sqrt(self._expression(inside)))
        return Element(self, outside, square.bottom) * number * rest

    def parts(self, element: Element) -> tuple[Element, Element]:
        """The real and imaginary parts, if every other constant is real."""
        unit = self.lift(sp.I)
        index = unit.top.degrees().index(1)
        real = Element(self, element.top.subs({index: 0}), element.bottom)
        return real, (real - element) * unit

    def is_zero(self, element: Element) -> bool:
        """Exact in symbols, pi and i. Other constants may be related, so they are tried too."""
        if not element:
            return True
        used = [self._meanings[i] for i, power in enumerate(element.top.degrees()) if power > 0]
        if all(constant.is_Symbol or constant in (sp.pi, sp.I) for constant in used):
            return False
        symbols = sorted(set().union(*(c.free_symbols for c in used)), key=str)
        point = {s: sp.Rational(1009 + 212 * i, 1543) for i, s in enumerate(symbols)}
        values = {i: c.xreplace(point).evalf(120) for i, c in self._meanings.items() if c in used}
        terms = [sp.expand(term) for term in self._terms(element.top, values)]
        if not all(term.is_number for term in terms):
            return False
        return bool(abs(sp.Add(*terms)) < sp.Float("1e-100") * max(map(abs, terms)))

    def lower(self, element: Element) -> sp.Expr:
        """The element in sympy: a sum if its denominator is one term, and otherwise in factors."""
        if len(element.bottom) == 1:
            bottom = self._expression(element.bottom)
            return sp.Add(*(term / bottom for term in self._terms(element.top, self._meanings)))
        number, factors = fmpq(1), []
        for part, sign in ((element.top, 1), (element.bottom, -1)):
            content, found = part.factor()
            number *= content**sign
            factors += [self._expression(factor) ** (sign * count) for factor, count in found]
        return sp.Mul(sp.Rational(int(number.p), int(number.q)), *factors)

    def _expression(self, polynomial: Any) -> sp.Expr:
        return sp.Add(*self._terms(polynomial, self._meanings))

    @staticmethod
    def _terms(polynomial: Any, meanings: dict[int, sp.Expr]) -> list[sp.Expr]:
        return [
            sp.Mul(
                sp.Rational(int(number.p), int(number.q)),
                *(meaning ** int(powers[i]) for i, meaning in meanings.items() if powers[i]),
            )
            for powers, number in polynomial.terms()
        ]
