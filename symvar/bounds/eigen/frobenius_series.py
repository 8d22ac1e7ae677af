"""Power series solutions of a linear second-order equation, with proved remainders.

Everything is in a variable t that runs over |t| <= 1. The norm of a series f is the sum of
|f_j| 4^j over j >= 1: the constant term is left out.
"""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import sympy as sp
from flint import acb, arb, arb_poly, ctx, fmpq

from symvar.algebra.zero_test import MOST_TERMS, expanded_size
from symvar.arithmetic.balls import BALL, DISC, UNIT
from symvar.arithmetic.evaluate import Evaluator, constant, evaluator

_LOW_DEGREE = 12  # up to which a plain recurrence beats one in blocks; empirical


def _most_terms() -> int:
    return ctx.prec + 40


class TaylorModel(NamedTuple):
    """The first `_most_terms()` coefficients, or all, and a bound on the norm of the rest."""

    head: arb_poly
    rest: arb

    def norm(self) -> arb:
        return (arb_poly([0, *map(abs, self.head.coeffs()[1:])])(arb(4)) + self.rest).upper()

    def times(self, factor: arb) -> "TaylorModel":
        return TaylorModel(self.head * factor, self.rest * abs(factor))

    def plus(self, other: "TaylorModel") -> "TaylorModel":
        return TaylorModel(self.head + other.head, self.rest + other.rest)


class Analytic:
    """A function of one symbol. Its first `zeros` Taylor coefficients are known to vanish."""

    def __init__(self, expression: sp.Expr, symbol: sp.Symbol, zeros: int = 0) -> None:
        self.expression, self.symbol, self.zeros = expression, symbol, zeros

    @cached_property
    def _polynomial(self) -> list[sp.Expr] | None:
        f, x = self.expression, self.symbol
        if not f.has(x):
            return [f]
        if not f.is_polynomial(x) or expanded_size(f) > MOST_TERMS:
            return None
        if any(power.exp > 40 for power in f.atoms(sp.Pow) if power.has(x)):
            return None
        return sp.Poly(f, x).all_coeffs()[::-1]

    @cached_property
    def _disc(self) -> Evaluator:
        return evaluator([self.expression], [self.symbol], DISC)

    def series(self, centre: arb, radius: arb, shift: int) -> TaylorModel | None:
        """f(centre + radius t) t^shift, or None unless f is proved analytic for |t| <= 8.

        If |f| <= M there, then |f_j| <= M 8^-j (Cauchy), and the discrete Fourier transform of
        n values on |t| = 1 is f_j + f_(j+n) + ..., which is within 2 M 8^-(j+n) of f_j.
        """
        if self._polynomial is not None:
            whole = arb_poly([constant(c, BALL) for c in self._polynomial])
            terms, rest = whole(arb_poly([centre, radius])).coeffs(), arb(0)
        else:
            far, near = (self._modulus(centre, reach * radius) for reach in (8, 1))
            if not far <= near * 2**24 or not far.is_finite():
                return None
            size = 8 * (ctx.prec // 24 + 2)
            values = [self._disc(centre + radius * z)[0] for z in _half_circle(size, ctx.prec)]
            values += [value.conjugate() for value in values[-2:0:-1]]
            alias, eighth = 2 * far * UNIT / arb(8) ** size, arb(0.125)
            terms = [c.real / size + alias * eighth**j for j, c in enumerate(acb.dft(values))]
            count = _most_terms() + max(-shift, 0)
            caps = [far * UNIT * eighth**j for j in range(count)]
            terms = [min(pair, key=arb.rad) for pair in zip(terms, caps, strict=False)]
            terms += caps[size:]
            rest = 2 * far / arb(2) ** count * arb(4) ** shift
        terms[: self.zeros] = [arb(0)] * len(terms[: self.zeros])
        return TaylorModel(arb_poly([0] * shift + terms[max(-shift, 0) :]), rest)

    def _modulus(self, centre: arb, radius: arb) -> arb:
        value = self._disc(acb(centre + radius * UNIT, radius * UNIT))[0]
        return value.abs_upper() if value.is_finite() else arb.nan()


@lru_cache(maxsize=16)
def _half_circle(size: int, precision: int) -> list[acb]:
    turns = [arb.sin_cos_pi_fmpq(fmpq(2 * j, size)) for j in range(size // 2 + 1)]
    return [acb(cosine, sine) for sine, cosine in turns]


class Equation(NamedTuple):
    """P t^2 y'' + B t y' + Q y = 0, with bounds on the three norms relative to |P(0)|."""

    series: tuple[TaylorModel, TaylorModel, TaylorModel]
    norms: tuple[arb, arb, arb]


def bound_norms(p: TaylorModel, b: TaylorModel, q: TaylorModel) -> Equation | None:
    """The equation, if its solutions vary slowly enough for one series to follow them."""
    size = abs(p.head[0])
    first = p.norm() / size
    if not first < 0.6:
        return None
    second, third = b.norm() / size, q.norm() / size
    if not second + third.sqrt() < ctx.prec / 5:  # empirical
        return None
    return Equation((p, b, q), (first, second, third))


class SeriesSolution(NamedTuple):
    """A series that is within `error` of `head` for |t| <= 1, as is its derivative of head'."""

    head: arb_poly
    error: arb

    def value(self, t: arb) -> arb:
        return self.head(t) + self.error

    def slope(self, t: arb) -> arb:
        return self.head.derivative()(t) + self.error


def sum_solution(
    equation: Equation, power: arb | int, gap: arb | int, start: list[arb]
) -> SeriesSolution | None:
    """The method of Frobenius: t^power times the sum of c_n t^n, from the first c_n in `start`.

    Returns that sum, or None if the bound below needs too many terms.
    `power` and `power - gap` are the roots of the indicial equation, so that with m = n - j + power

        P_0 n (n + gap) c_n = -sum over j >= 1 of (P_j m (m - 1) + B_j m + Q_j) c_(n-j).

    Let |c_n| 4^n <= K for n < N, and M = N + |power|. If

        |P| M (M + 1) + |B| M + |Q| <= |P_0| N (N + min(gap, 0)),

    then the same holds for every larger N, and |c_n| 4^n <= K for all n by induction. What is
    left of the series, and of its derivative, is then at most 2 N K 4^-N.
    """
    p, b, q = equation.norms
    count = len(start) + math.ceil((ctx.prec + 1.5 * float(b + q.sqrt())) / 2)
    while True:
        most = count + abs(power)
        if count > _most_terms():
            return None
        if p * most * (most + 1) + b * most + q <= count * (count + arb(0).min(gap)):
            break
        count += 8
    terms = _recur([each.head for each in equation.series], power, gap, start, count)
    largest = arb_poly(list(map(abs, terms)))(arb(4))
    return SeriesSolution(arb_poly(terms), 2 * count * largest / arb(4) ** count * UNIT)


def _recur(
    heads: list[arb_poly], power: arb | int, gap: arb | int, start: list[arb], count: int
) -> list[arb]:
    """The recurrence above. What earlier blocks contribute comes from products of polynomials."""
    plain = list(start)
    once = [c * (n + power) for n, c in enumerate(plain)]
    twice = [c * (n - 1 + power) for n, c in enumerate(once)]
    pairs = list(zip(heads, (twice, once, plain), strict=True))
    degree, lead = max(head.degree() for head in heads), -heads[0][0]
    block = count if degree <= _LOW_DEGREE else 4 + math.isqrt(3 * count)
    near = [
        (j, head[j], sequence)
        for j in range(1, min(degree, block) + 1)
        for head, sequence in pairs
        if not head[j].is_zero()
    ]
    for base in range(0, count, block):
        stop, past = min(base + block, count), arb_poly()
        for head, sequence in pairs if base else ():
            past += head.truncate(stop) * arb_poly(sequence[:base])
        for n in range(len(plain), stop):
            total, reach = past[n], n - base
            for j, coefficient, sequence in near:
                if j > reach:
                    break
                total += coefficient * sequence[n - j]
            term, m = total / (lead * (n * (gap + n))), power + n
            plain.append(term)
            once.append(term := term * m)
            twice.append(term * (m - 1))
    return plain
