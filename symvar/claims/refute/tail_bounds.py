"""Bounds on a real formula for all t beyond some place, as the tail of a sum or integral needs."""

from dataclasses import dataclass, field
from functools import reduce
from typing import Any, NamedTuple

import sympy as sp
from flint import acb, arb, fmpq

from symvar.algebra.point_values import NoValue
from symvar.claims.formulas.ball_values import Point
from symvar.claims.formulas.function_identities import BY_EXP
from symvar.claims.formulas.jets_and_derivatives import BINDERS, diff, put

# {0: p, q: c, ...} stands for t^p * exp(c * t^q + ...), with each q positive.
Scale = dict[sp.Expr, sp.Expr]
_ZERO = sp.S.Zero
_BOUNDED = (sp.sin, sp.cos, sp.tanh, sp.erf)  # by 1


class Growth(NamedTuple):
    """The formula divided by the scale stays in the ball."""

    ball: arb
    scale: Scale


def _product(a: Scale, b: Scale, power: Any = 1) -> Scale:
    found = {q: a.get(q, _ZERO) + power * b.get(q, _ZERO) for q in {*a, *b}}
    return {q: c for q, c in found.items() if c != 0}


@dataclass
class Tail:
    """The range t >= start, with start >= 1. Each method raises NoValue if it finds no bound.

    `slopes` are symbols for quantities that vary with t, but stay in a ball.
    """

    t: sp.Symbol
    start: int
    is_whole: bool
    slopes: dict[sp.Basic, acb] = field(default_factory=dict)

    def tail(self, expr: sp.Expr) -> arb:
        """Encloses the integral from the start on, and the sum of the terms after the start.

        If t s'/s <= -m < -1 then s falls, and its integral is at most s(start) start / (m - 1).
        """
        ball, scale = self._growth(self._linearise(expr))
        if not (m := -self._steepness(scale)) > 1:
            raise NoValue
        return ball * arb(0).union(self._at_start(scale) * self.start / (m - 1))

    def _real(self, expr: sp.Expr, more: Any = (), analytic: bool = False) -> arb:
        return Point(self.slopes | dict(more), analytic=analytic).real_ball(expr)

    def _at_start(self, scale: Scale) -> arb:
        t = sp.Integer(self.start)
        parts = (self._real(c * (t**q if q else sp.log(t))) for q, c in scale.items())
        return sum(parts, arb(0)).exp()

    def _steepness(self, scale: Scale) -> arb:
        """An upper bound of t s'/s, which is p + q c t^q + ..."""
        top, t = max(scale, default=_ZERO), arb(self.start)
        rates = {q: self._real(c * (q or 1)) for q, c in scale.items()}
        if not top:
            return rates.get(top, arb(0))
        lead = rates[top] * t ** self._real(top)
        for q in rates.keys() - {top}:
            lead += rates[q].max(0) * t ** self._real(q)
        if not lead < 0:
            raise NoValue
        return lead

    def _on(self, growth: Growth, scale: Scale) -> arb:
        """The ball that goes with a scale which is at least as large."""
        ratio = _product(growth.scale, scale, -1)
        if not ratio:
            return growth.ball
        if not self._steepness(ratio) < 0:
            raise NoValue
        return growth.ball * arb(0).union(self._at_start(ratio))

    def _sum(self, a: Growth, b: Growth) -> Growth:
        try:
            return Growth(a.ball + self._on(b, a.scale), a.scale)
        except NoValue:
            return Growth(b.ball + self._on(a, b.scale), b.scale)

    def _linearise(self, expr: sp.Expr) -> sp.Expr:
        """With g(c) + g'(between) * d for g(c + d) where d dies away, so that g(c) can cancel."""
        if (
            not expr.has(self.t)
            or not expr.args
            or not all(isinstance(a, sp.Expr) for a in expr.args)
        ):
            return expr
        expr = expr.func(*map(self._linearise, expr.args))
        if not expr.is_Function or len(expr.args) > 1:
            return expr
        centre, rest = expr.args[0].as_independent(self.t, *self.slopes, as_Add=True)
        slot, value = sp.Dummy(real=True), put(expr, {expr.args[0]: centre})
        if value in (0, 1):
            try:
                between = self._real(centre) + arb(0).union(self._on(self._growth(rest), {}))
                self._real(expr.func(slot), {slot: acb(between)}, True)
                slope = self._real(diff(expr.func(slot), slot), {slot: acb(between)}, True)
            except NoValue:
                return expr
            self.slopes[slot] = acb(slope)
            return value + slot * rest
        return expr

    def _growth(self, expr: sp.Expr) -> Growth:
        if not expr.has(self.t):
            return Growth(self._real(expr), {})
        if expr == self.t:
            return Growth(arb(1), {_ZERO: sp.S.One})
        if expr.is_Add:
            return reduce(self._sum, map(self._growth, expr.args))
        if expr.is_Mul:
            balls, scales = zip(*map(self._growth, expr.args), strict=True)
            return Growth(reduce(lambda a, b: a * b, balls), reduce(_product, scales))
        if expr.is_Pow:
            return self._power(*expr.args)
        if not expr.is_Function or expr.is_Piecewise or isinstance(expr, BINDERS):
            raise NoValue
        return self._function(expr)

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Growth:
        if exponent.has(self.t):
            if base.has(self.t) or base.free_symbols:
                raise NoValue
            if self._real(base) > 0:
                return self._exp(exponent * sp.log(base))
            is_whole = self.is_whole and exponent.is_polynomial(self.t)
            if not (is_whole and all(c.is_Integer for c in sp.Poly(exponent, self.t).coeffs())):
                raise NoValue
            ball, scale = self._exp(exponent * sp.log(-base))
            return Growth(ball.union(-ball), scale)
        if isinstance(base, sp.gamma | sp.factorial) and exponent == -1:
            # z! is at least the integral of s^z exp(-s) beyond 20, so at least 20^z exp(-20).
            z = base.args[0] - int(isinstance(base, sp.gamma))
            return self._at_most(sp.exp(20 - z * sp.log(20)), z)
        ball, scale = self._growth(base)
        if exponent.free_symbols or not (exponent.is_Integer or ball > 0):
            raise NoValue
        slot = sp.Dummy(real=True)
        return Growth(self._real(slot**exponent, {slot: acb(ball)}), _product({}, scale, exponent))

    def _at_most(self, bound: sp.Expr, positive: sp.Expr) -> Growth:
        if not self._growth(positive).ball > 0:
            raise NoValue
        ball, scale = self._growth(bound)
        return Growth(ball.union(0), scale)

    def _exp(self, argument: sp.Expr) -> Growth:
        scale: Scale = {}
        rest = arb(0)
        for term in sp.Add.make_args(sp.expand(argument)):
            c, q = term.as_coeff_exponent(self.t)
            if q.is_Rational and q > 0 and not c.free_symbols:
                scale = _product(scale, {q: c})
            else:
                rest += self._on(self._growth(term), {})
        return Growth(rest.lower().exp().union(rest.upper().exp()), scale)

    def _function(self, call: sp.Expr) -> Growth:
        *orders, z = call.args
        if isinstance(call, sp.exp):
            return self._exp(z)
        if sp.Tuple(*orders).has(self.t):
            raise NoValue
        inner, slot = self._growth(z), sp.Dummy(real=True)
        try:
            ball = acb(self._on(inner, {}))
            return Growth(self._real(call.func(*orders, slot), {slot: ball}), {})
        except NoValue:
            pass
        if isinstance(call, _BOUNDED) or (isinstance(call, sp.besselj) and orders[0].is_Integer):
            return Growth(arb(0, 1), {})
        if call.func in BY_EXP:
            return self._growth(BY_EXP[call.func](z))
        if isinstance(call, sp.erfc):
            return self._at_most(sp.exp(-(z**2)), z)
        if isinstance(call, sp.log) and inner.ball > 0 and inner.scale.keys() == {_ZERO}:
            # 0 <= log(t) <= 3 t^(1/8)
            size = self._real(inner.scale[_ZERO]) * arb(fmpq(3, 2), 1.5)
            return self._sum(Growth(inner.ball.log(), {}), Growth(size, {_ZERO: sp.Rational(1, 8)}))
        raise NoValue
