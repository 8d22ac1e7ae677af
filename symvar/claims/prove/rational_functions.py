"""Exact rational functions of named quantities, reduced by the relations between those.

Every relation is true of the quantities, so a formula that reduces to zero is zero wherever it is
defined. The converse fails where a relation is missing, and then nothing is concluded.
"""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from math import comb
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

SIZE = 64  # quantities
_MOST_PRODUCTS = 20_000_000  # Empirical: flint multiplies so many terms in about a second.
_RING = fmpq_mpoly_ctx.get(("g", SIZE), "lex")
_GENERATORS = _RING.gens()
ONE = _RING.constant(1)


class NoNormalForm(Exception):
    """The formula is too large, or has no value."""


@dataclass(frozen=True)
class Quantity:
    """A generator. `log` gives its logarithm if it is positive by construction."""

    poly: fmpq_mpoly
    meaning: sp.Expr
    kind: str
    data: Any
    log: Callable[[], "Ratio"] | None
    is_complex: bool


class Ratio:
    """A quotient in lowest terms, whose denominator has leading coefficient 1."""

    __slots__ = ("below", "above", "field")  # noqa: RUF023

    def __init__(self, field: "Field", above: fmpq_mpoly, below: fmpq_mpoly = ONE) -> None:
        above, below = field.reduce(above), field.reduce(below)
        if below.is_zero():
            raise NoNormalForm
        if not below.is_constant():
            common = above.gcd(below)
            above, below = above / common, below / common
        lead = below.leading_coefficient()
        self.field, self.above, self.below = field, above / lead, below / lead

    def _of(self, other: Any) -> "Ratio":
        return other if isinstance(other, Ratio) else self.field.number(other)

    def __add__(self, other: Any) -> "Ratio":
        other = self._of(other)
        if self.below == other.below:
            return Ratio(self.field, self.above + other.above, self.below)
        above = _times(self.above, other.below) + _times(other.above, self.below)
        return Ratio(self.field, above, _times(self.below, other.below))

    def __mul__(self, other: Any) -> "Ratio":
        other = self._of(other)
        return Ratio(self.field, _times(self.above, other.above), _times(self.below, other.below))

    def __neg__(self) -> "Ratio":
        return self * -1

    def __sub__(self, other: Any) -> "Ratio":
        return self + -self._of(other)

    def __truediv__(self, other: Any) -> "Ratio":
        return self * self._of(other) ** -1

    def __pow__(self, n: int) -> "Ratio":
        terms, size = max(len(self.above), len(self.below), 1), abs(n)
        used = sum(degree > 0 for degree in (self.above * self.below).degrees())
        degree = int(max(self.above.total_degree(), self.below.total_degree(), 0))
        if (
            size > 20_000
            or min(comb(size + terms - 1, size), comb(size * degree + used, used)) > 3e5
        ):
            raise NoNormalForm
        above, below = (self.above, self.below) if n >= 0 else (self.below, self.above)
        return Ratio(self.field, above**size, below**size)

    @property
    def is_zero(self) -> bool:
        return bool(self.above.is_zero())

    @property
    def constant(self) -> fmpq | None:
        if not (self.above.is_constant() and self.below.is_constant()):
            return None
        return fmpq(0) if self.is_zero else self.above.leading_coefficient()

    @property
    def key(self) -> tuple[str, str]:
        return str(self.above), str(self.below)

    @property
    def quantities(self) -> list[Quantity]:
        return self.field.within(self.above) + self.field.within(self.below)

    @property
    def is_complex(self) -> bool:
        return any(quantity.is_complex for quantity in self.quantities)

    @property
    def alone(self) -> Quantity | None:
        """The quantity that this is, if it is just one."""
        found = self.field.within(self.above)
        return found[0] if found and self.below.is_one() and self.above == found[0].poly else None

    @property
    def expr(self) -> sp.Expr:
        return self.field.expr(self.above) / self.field.expr(self.below)

    def canonical(self) -> "Ratio":
        """The same value with roots cleared from the denominator, where that is simple."""
        result = self
        for index, (degree, relation) in sorted(self.field.relations.items()):
            root = _GENERATORS[index]
            if result.below.degrees()[index] <= 0:
                continue
            if degree == 2 and (relation - root**2).degrees()[index] <= 0:
                other = result.below - 2 * root * result.below.derivative(index)
            elif result.below % root == 0:
                other = root ** (degree - result.below.degrees()[index])
            else:
                continue
            if not self.field.reduce(result.below * other).is_zero():
                result = Ratio(self.field, result.above * other, result.below * other)
        return result

    def terms(self) -> Iterator[tuple[fmpq, "Ratio"]]:
        """This as a sum of rational multiples of simple parts, in one way for each denominator."""
        whole, rest = divmod(self.above, self.below)
        for part, below in ((whole, ONE), (rest, self.below)):
            for powers, coefficient in part.terms():
                yield coefficient, Ratio(self.field, _RING.term(1, powers), below)

    def factors(self) -> tuple[fmpq, list[tuple["Ratio", int]]]:
        if len(self.above) + len(self.below) > 3000:
            raise NoNormalForm
        (top, above), (bottom, below) = self.above.factor(), self.below.factor()
        signed = [*above, *((poly, -n) for poly, n in below)]
        return top / bottom, [(Ratio(self.field, poly), int(n)) for poly, n in signed]


def to_rational(number: fmpq) -> sp.Rational:
    return sp.Rational(int(number.p), int(number.q))


def _times(a: fmpq_mpoly, b: fmpq_mpoly) -> fmpq_mpoly:
    if len(a) * len(b) > _MOST_PRODUCTS:
        raise NoNormalForm
    return a * b


class Field:
    """Later quantities come first in the order of terms, so each relation leads with its own."""

    def __init__(self) -> None:
        self.by_key: dict[Hashable, Ratio] = {}
        self.by_index: dict[int, Quantity] = {}
        self.relations: dict[int, tuple[int, fmpq_mpoly]] = {}

    def number(self, value: Any) -> Ratio:
        return Ratio(self, _RING.constant(value))

    def quantity(
        self,
        key: Hashable,
        meaning: Callable[[], sp.Expr],
        kind: str = "",
        data: Any = None,
        log: Callable[[], Ratio] | None = None,
        is_complex: bool = False,
        relation: Callable[[Ratio], Ratio] | None = None,
    ) -> Ratio:
        """The generator for `key`. `relation` gives a polynomial in it that is zero."""
        if key not in self.by_key:
            index = SIZE - 1 - len(self.by_index)
            if index < 0:
                raise NoNormalForm
            poly = _GENERATORS[index]
            self.by_index[index] = Quantity(poly, meaning(), kind, data, log, is_complex)
            self.by_key[key] = Ratio(self, poly)
            if relation:
                zero = relation(self.by_key[key]).above
                self.relations = {index: (int(zero.degrees()[index]), zero), **self.relations}
        return self.by_key[key]

    def reduce(self, poly: fmpq_mpoly) -> fmpq_mpoly:
        if self.relations and not poly.is_constant():
            degrees = poly.degrees()
            for index, (degree, relation) in self.relations.items():
                if degrees[index] >= degree:
                    poly %= relation
                    degrees = poly.degrees()
        return poly

    def within(self, poly: fmpq_mpoly) -> list[Quantity]:
        degrees = poly.degrees()
        return [quantity for index, quantity in self.by_index.items() if degrees[index] > 0]

    def expr(self, poly: fmpq_mpoly) -> sp.Expr:
        if len(poly) > 3000:
            raise NoNormalForm
        return sp.Add(
            *(
                sp.Mul(
                    to_rational(c),
                    *(q.meaning ** int(powers[i]) for i, q in self.by_index.items() if powers[i]),
                )
                for powers, c in poly.terms()
            )
        )
