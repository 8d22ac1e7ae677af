"""The asymptotic series of a formula as a parameter falls to zero from above.

Coefficients are exact, and every sign and zero is proved on a domain. They may hold `LOG`, the
logarithm of the parameter, and O(eps^order) allows for any power of it.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

import sympy as sp

from symvar.algebra.series import NoSeries, Series, Terms, TooShort, add_terms, compose, multiply
from symvar.algebra.zero_test import expand, is_finite
from symvar.claims.formulas.continuity_conditions import continuity_conditions
from symvar.claims.formulas.domain import Domain
from symvar.claims.formulas.function_expansions import Part, at_infinity, at_zero
from symvar.claims.formulas.function_identities import BY_EXP, rewrite_call
from symvar.claims.formulas.jets_and_derivatives import Jet, diff, put
from symvar.claims.prove.sign_by_subdivision import is_continuous, is_nonzero, is_positive, sign_on
from symvar.claims.prove.zero_by_cases import is_zero

LOG = sp.Symbol("logarithm of the small parameter", real=True)
Integrator = Callable[[sp.Expr, Domain], sp.Expr]
_ZERO, _ONE = sp.S.Zero, sp.S.One


@dataclass
class Expander:
    """`depth` is how many powers are carried beyond the leading one.

    `provisos` collects the coefficients that were divided by without being known not to vanish.
    `integrate` puts a coefficient that is an integral into closed form, where it can.
    """

    small: sp.Symbol
    domain: Domain
    depth: Any
    integrate: Integrator = lambda integral, _: integral
    provisos: list[sp.Expr] = field(default_factory=list)
    known: dict[sp.Expr, Series] = field(default_factory=dict)

    def __call__(self, expr: sp.Expr) -> Series:
        if expr not in self.known:
            self.known[expr] = self._series(expr)
        return self.known[expr]

    def _series(self, expr: sp.Expr) -> Series:
        if not is_finite(expr):
            raise NoSeries
        if self.small not in expr.free_symbols:
            return Series({_ZERO: expr} if expr != 0 else {})
        if expr == self.small:
            return Series({_ONE: _ONE})
        if expr.is_Add:
            return self.total([self(term) for term in expr.args])
        if expr.is_Mul:
            return reduce(self.times, map(self, expr.args))
        if expr.is_Pow and expr.exp.has(self.small):
            return self._exp(self.times(self(expr.exp), self._log(self(expr.base))))
        if expr.is_Pow:
            return self.power(self(expr.base), expr.exp)
        if isinstance(expr, sp.Integral):
            return self._integral(expr)
        if not expr.is_Function or expr.is_Piecewise:
            raise NoSeries
        return self._call(expr)

    def _call(self, expr: sp.Expr) -> Series:
        if isinstance(expr, sp.log) and isinstance(inner := expr.args[0], sp.gamma | sp.factorial):
            z = inner.args[0] + int(isinstance(inner, sp.factorial))
            if self(z).valuation < 0:
                return self(sp.loggamma(z))
        if isinstance(expr, sp.exp | sp.log):
            return (self._exp if isinstance(expr, sp.exp) else self._log)(self(expr.args[0]))
        if isinstance(expr, sp.Abs | sp.sign):
            inner = self.trim(self(expr.args[0]))
            way = Series({_ZERO: sp.S(self.sign(inner.terms[inner.valuation]))})
            return self.times(way, inner) if isinstance(expr, sp.Abs) else way
        if isinstance(expr, sp.tan | sp.cot | sp.sec | sp.csc):
            sin, cos, one = self(sp.sin(expr.args[0])), self(sp.cos(expr.args[0])), self(_ONE)
            above = {sp.tan: sin, sp.cot: cos}.get(expr.func, one)
            return self.times(
                above, self.power(cos if expr.func in (sp.tan, sp.sec) else sin, -_ONE)
            )
        return self._function(expr)

    def sign(self, coefficient: sp.Expr) -> int:
        if not coefficient.has(LOG) and (way := sign_on(coefficient, self.domain)):
            return way
        raise NoSeries

    def _without_zeros(self, terms: Terms) -> Terms:
        """The terms from the first that is not proved to vanish."""
        for power in sorted(terms):
            if not is_zero(terms[power], self.domain):
                return {k: c for k, c in terms.items() if k >= power}
        return {}

    def trim(self, series: Series, may_vanish: bool = False) -> Series:
        """The series without leading terms that are zero. With none left it raises TooShort."""
        terms = self._without_zeros(series.terms)
        if not terms and not may_vanish:
            raise TooShort
        return Series(terms, series.order, series.scale)

    def exceeds(self, a: Terms, b: Terms) -> int:
        """1 if the first scale is the larger, -1 if the second is, and 0 if they are the same."""
        gap = self._without_zeros(add_terms(a, {k: -c for k, c in b.items()}))
        return self.sign(gap[min(gap)]) if gap else 0

    def total(self, parts: list[Series]) -> Series:
        """The sum of some series. Of several exponential scales, only the largest is kept."""
        groups: list[Series] = []
        for part in parts:
            for i, other in enumerate(groups):
                gap = add_terms(part.scale, {k: -c for k, c in other.scale.items()})
                if not self._without_zeros(gap):
                    groups[i] = other + replace(part, scale=other.scale)
                    break
            else:
                groups.append(part)
        if len(groups) > 1:
            groups = [self.trim(group, True) for group in groups]
        groups = [group for group in groups if group.terms or group.order != sp.oo]
        if len(groups) < 2:
            return groups[0] if groups else Series({})
        for top in groups:
            try:
                if all(g is top or self.exceeds(top.scale, g.scale) > 0 for g in groups):
                    order = min(top.order, top.valuation + self.depth)
                    return Series(add_terms(top.terms, {}, order), order, top.scale)
            except NoSeries:
                continue
        raise NoSeries

    def times(self, a: Series, b: Series) -> Series:
        return multiply(a, b, _dot, self.depth)

    def _split_leading(self, series: Series) -> tuple[sp.Expr, sp.Rational, Series]:
        """(c, k, u) with the series equal to exp(scale) * c * eps^k * (1 + u)."""
        series = self.trim(series)
        lead = series.terms[k := series.valuation]
        if lead.has(LOG):
            raise NoSeries
        if not is_nonzero(lead, self.domain):
            self.provisos.append(lead)
        rest = {j - k: c / lead for j, c in series.terms.items() if j > k}
        return lead, k, Series(rest, series.order - k)

    def _compose(self, coefficient: Any, inner: Series) -> Series:
        """The sum of coefficient(n) * inner^n, for an inner series that falls to zero."""
        if inner.valuation == sp.oo:
            return self(coefficient(0))
        return compose(coefficient, inner, self.depth, _dot)

    def power(self, base: Series, exponent: sp.Expr) -> Series:
        if exponent.is_Integer and 0 < exponent <= 12:
            return reduce(self.times, [base] * int(exponent))
        lead, k, rest = self._split_leading(base)
        if not (k * exponent).is_Rational or (not exponent.is_Integer and self._is_negative(lead)):
            raise NoSeries
        series = self._compose(lambda n: sp.ff(exponent, n) / sp.factorial(n), rest)
        scale = {j: c * exponent for j, c in base.scale.items()}
        return self.times(Series({k * exponent: lead**exponent}, sp.oo, scale), series)

    def _is_negative(self, lead: sp.Expr) -> bool:
        return is_positive(-lead, self.domain)

    def _log(self, series: Series) -> Series:
        lead, k, rest = self._split_leading(series)
        if self._is_negative(lead):
            raise NoSeries
        head = Series(add_terms(series.scale, {_ZERO: sp.log(lead) + k * LOG}))
        return self.total(
            [head, self._compose(lambda n: -((-_ONE) ** n) / n if n else _ZERO, rest)]
        )

    def flat(self, series: Series) -> Series:
        """A series with no scale, of which an exponentially small one is just a remainder."""
        way = self.exceeds(series.scale, {})
        if way > 0:
            raise NoSeries
        return (
            Series({}, self.depth) if way else self.trim(Series(series.terms, series.order), True)
        )

    def _exp(self, series: Series) -> Series:
        series = self.flat(series)
        scale = {k: c for k, c in series.terms.items() if k < 0}
        constant = expand(series.terms.get(_ZERO, _ZERO))
        shift = constant.coeff(LOG)
        constant = expand(constant - shift * LOG)
        if not shift.is_Rational or sp.Tuple(constant, *scale.values()).has(LOG):
            raise NoSeries
        rest = Series({k: c for k, c in series.terms.items() if k > 0}, series.order)
        head = Series({shift: sp.exp(constant)}, sp.oo, scale)
        return self.times(head, self._compose(lambda n: 1 / sp.factorial(n), rest))

    def _function(self, call: sp.Expr) -> Series:
        moving = [i for i, argument in enumerate(call.args) if argument.has(self.small)]
        if moving != [len(call.args) - 1] and (len(moving) > 1 or not isinstance(call, Jet)):
            raise NoSeries
        z = call.args[moving[0]]
        inner = self.flat(self(z))
        if inner.valuation < 0 and inner.terms:
            return self._at_infinity(call, inner)
        centre, slot = inner.terms.get(_ZERO, _ZERO), sp.Dummy(real=True)
        general = call.func(*(slot if i in moving else a for i, a in enumerate(call.args)))
        if isinstance(call, sp.gamma) and centre.is_Integer and centre <= 0:
            return self(sp.gamma(z + 1) / z)
        needs = continuity_conditions(general)
        if centre.has(LOG) or isinstance(call, sp.Min | sp.Max):
            raise NoSeries
        if centre == 0 and (parts := at_zero(call)):
            return self._sum_parts(parts)
        if needs is None or not all(
            is_positive(put(p, {slot: centre}), self.domain) for p, _ in needs
        ):
            simpler = rewrite_call(call)
            if simpler is None:
                raise NoSeries
            return self(simpler)
        derivatives = [general]

        def coefficient(n: int) -> sp.Expr:
            while len(derivatives) <= n:
                derivatives.append(diff(derivatives[-1], slot))
            value = put(derivatives[n], {slot: centre}) / sp.factorial(n)
            if not is_finite(value):
                raise NoSeries
            return value

        rest = Series({k: c for k, c in inner.terms.items() if k > 0}, inner.order)
        return self._compose(coefficient, rest)

    def _at_infinity(self, call: sp.Expr, inner: Series) -> Series:
        if call.func in BY_EXP:
            return self(BY_EXP[call.func](call.args[0]))
        if isinstance(call, sp.sin | sp.cos) and not call.has(sp.I):
            return Series({}, _ZERO)  # bounded, and nothing more is said
        return self._sum_parts(at_infinity(call, self.sign(inner.terms[inner.valuation])))

    def _sum_parts(self, parts: list[Part] | None) -> Series:
        if parts is None:
            raise NoSeries
        sums = [self._compose(p.coefficient, self.flat(self(p.variable))) for p in parts]
        return self.total([self.times(self(p.factor), s) for p, s in zip(parts, sums, strict=True)])

    def _integral(self, integral: sp.Integral) -> Series:
        """Term by term, where the integrand is smooth in the parameter on the closed range."""
        (t, *ends), *more = integral.limits
        if more or len(ends) != 2 or not all(end.is_Rational for end in ends):
            raise NoSeries
        near = sp.Rational(1, 10**6)
        box = self.domain.given(t >= min(ends), t <= max(ends), self.small >= 0, self.small <= near)
        terms, body, count = {}, integral.function, int(self.depth)
        for n in range(count + 1):
            if body.has(Jet, sp.Abs, sp.Min, sp.Max) or not is_continuous(body, box):
                raise NoSeries
            if n < count:
                term = sp.Integral(put(body, {self.small: _ZERO}) / sp.factorial(n), (t, *ends))
                terms[sp.Integer(n)], body = (
                    self.integrate(term, self.domain),
                    diff(body, self.small),
                )
        return Series(add_terms(terms, {}), sp.Integer(count))


def over_one_bar(expr: sp.Expr, small: sp.Symbol) -> sp.Expr:
    """An equal formula in which large exponentials have cancelled, so that small ones show."""

    def is_steep(call: sp.Basic) -> bool:
        is_growth = call.func in BY_EXP or isinstance(call, sp.exp)
        return is_growth and not is_finite(put(call.args[0], {small: _ZERO}))

    if not any(map(is_steep, expr.atoms(sp.Function))) or sp.count_ops(expr) > 300:
        return expr
    flat = expr.replace(is_steep, lambda call: BY_EXP.get(call.func, sp.exp)(call.args[0]))
    above, below = sp.together(flat).as_numer_denom()
    return sp.expand(above) / below


def _dot(pairs: Iterable[tuple[sp.Expr, sp.Expr]]) -> sp.Expr:
    total = sp.Add(*(a * b for a, b in pairs))
    return total if total.is_Atom else expand(total)
