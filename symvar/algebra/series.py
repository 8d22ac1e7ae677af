"""Truncated series in a small parameter eps, each with the order of its remainder.

A coefficient is anything that can be added and multiplied: a sympy expression, an exact or a
floating-point number, a Fourier sum. Every operation returns only the terms that its operands
determine, so a remainder may be pessimistic but is never too small.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from symvar.core.errors import UnsupportedError

Terms = dict[Any, Any]  # from a rational power to its coefficient
Dot = Callable[[Iterable[tuple[Any, Any]]], Any]  # a sum of products, in the caller's normal form
_ZERO = sp.S.Zero
_MOST_POWERS = 60  # of the inner series in a composition


class NoSeries(UnsupportedError):
    """A formula has no series of the kind wanted. A message says what it has instead."""


class TooShort(NoSeries):
    """A term is needed that lies within the remainder."""


@dataclass(frozen=True)
class Series:
    """exp(scale) * (sum of terms[k] eps^k + O(eps^order)).

    `scale` holds only negative powers, and keeps exponentially large and small series apart. A lazy
    series has a `rule` in place of `terms`, for the coefficient of each whole power from `first`.
    """

    terms: Terms
    order: Any = sp.oo
    scale: Terms = field(default_factory=dict)
    rule: Callable[[int], Any] | None = None
    first: int = 0

    @staticmethod
    def of(coefficients: Sequence[Any]) -> "Series":
        """The power series that is known only as far as these coefficients."""
        return Series(dict(enumerate(coefficients)), len(coefficients))

    @staticmethod
    def lazy(first: int, rule: Callable[[int], Any]) -> "Series":
        return Series({}, rule=rule, first=first)

    @property
    def valuation(self) -> Any:
        """A power below which there is no term."""
        return self.first if self.rule else min(self.terms, default=self.order)

    @property
    def coefficients(self) -> list[Any]:
        """Those of a truncated power series, up to its remainder."""
        return [self.coefficient(power) for power in range(self.order)]

    def coefficient(self, power: Any) -> Any:
        """The coefficient of eps^power. Raises TooShort if the remainder hides it."""
        if self.order is not sp.oo and power >= self.order:
            raise TooShort
        if self.rule:
            return self.rule(power) if power >= self.first else _ZERO
        return self.terms.get(power, _ZERO)

    def __add__(self, other: "Series") -> "Series":
        if self.rule or other.rule or self.scale != other.scale:
            raise NoSeries("a sum of series that are lazy or have different scales")
        order = min(self.order, other.order)
        return Series(add_terms(self.terms, other.terms, order), order, self.scale)

    def __mul__(self, other: Any) -> "Series":
        return multiply(self, other if isinstance(other, Series) else Series({0: other}))


def add_terms(a: Terms, b: Terms, order: Any = sp.oo) -> Terms:
    """The sum of two sets of terms, below the power `order`."""
    total = a | {k: a[k] + c if k in a else c for k, c in b.items()}
    return {k: c for k, c in total.items() if k < order and c is not _ZERO}


def _dot(pairs: Iterable[tuple[Any, Any]]) -> Any:
    first, *rest = [a * b for a, b in pairs] or [_ZERO]
    return sum(rest, first)


def multiply(a: Series, b: Series, dot: Dot = _dot, depth: Any = sp.oo) -> Series:
    """The Cauchy product, lazy if a factor is, and otherwise cut `depth` powers past its first."""
    low, scale = b.valuation, add_terms(a.scale, b.scale)
    first, order = a.valuation + low, min(a.order + low, b.order + a.valuation)

    def term(k: Any) -> Any:
        powers = range(a.first, k - low + 1) if a.rule else a.terms
        pairs = ((c, b.coefficient(k - i)) for i in powers if (c := a.coefficient(i)) is not _ZERO)
        return dot(pair for pair in pairs if pair[1] is not _ZERO)

    if a.rule or b.rule:
        return Series({}, order, scale, term, first)
    powers = sorted({i + j for i in a.terms for j in b.terms})
    if powers and powers[-1] >= first + depth:
        order = min(order, first + depth)
    terms = {k: c for k in powers if k < order and (c := term(k)) is not _ZERO}
    return Series(terms, order, scale)


def compose(taylor: Callable[[int], Any], inner: Series, depth: Any, dot: Dot = _dot) -> Series:
    """The sum of taylor(n) * inner^n, to about `depth` powers, where `inner` tends to zero."""
    if inner.valuation <= 0:
        raise TooShort
    count = int(sp.ceiling(depth / sp.S(inner.valuation)))
    if count > _MOST_POWERS:
        raise NoSeries
    order = min(inner.order, max(count + 1, 2) * inner.valuation)
    terms, power = {_ZERO: taylor(0)}, Series({_ZERO: sp.S.One})
    for n in range(1, count + 1):
        power, factor = multiply(power, inner, dot, depth), taylor(n)
        order = min(order, power.order)
        terms = add_terms(terms, {k: dot([(factor, c)]) for k, c in power.terms.items()})
    return Series(add_terms(terms, {}, order), order)


def reciprocal(a: Series) -> Series:
    """1/a, for a power series whose constant term is not zero."""
    inverse = 1 / a.coefficient(0)
    return _recurrence(a, inverse, lambda i, n: -n, inverse)


def square_root(a: Series, first: Any) -> Series:
    """The square root of a power series, given that of its constant term, which is not zero."""
    return _recurrence(a, first, lambda i, n: 3 * i - 2 * n, 1 / (a.coefficient(0) * 2))


def exponential(a: Series, one: Any) -> Series:
    """exp(a), for a power series whose constant term is zero."""
    return _recurrence(a, one, lambda i, n: i, one)


def _recurrence(a: Series, first: Any, weight: Callable[[int, int], int], factor: Any) -> Series:
    """The series with b_0 = first and n b_n = factor * sum(weight(i, n) a_i b_(n - i), i >= 1).

    This is the equation a b' = p a' b of a power b = a^p, or b' = a' b, read term by term.
    """
    b, known = [first], a.coefficients
    for n in range(1, len(known)):
        b.append(_dot((known[i] * weight(i, n), b[n - i]) for i in range(1, n + 1)) * factor / n)
    return Series.of(b)
