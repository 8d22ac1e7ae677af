"""Values at one point, for formulas that hold enclosed roots or integrals across jumps."""

from dataclasses import dataclass, replace
from functools import reduce

import sympy as sp
from flint import acb, arb, ctx, fmpq

from symvar.algebra.point_values import NAN, NoBall, NoValue, PointEvaluator, Value, path_integral
from symvar.claims.claim import Enclosed
from symvar.claims.formulas.jets_and_derivatives import BINDERS
from symvar.core import time_limits as budget


@dataclass
class Point(PointEvaluator):
    """If `nodes` is not 0, an integral is a Gauss sum of so many terms, which bounds nothing."""

    nodes: int = 0

    def real_ball(self, expr: sp.Expr) -> arb:
        """The value of a formula. Raises NoValue unless every step on the way is real."""
        ball, is_real = self.ball(expr)
        if not is_real:
            raise NoValue
        return ball.real

    def _value(self, expr: sp.Expr) -> Value:
        if expr in self.values or not isinstance(expr, Enclosed):
            return super()._value(expr)
        if not expr.args[3]:
            raise NoBall
        return acb(arb(self.value(expr.args[0])).union(arb(self.value(expr.args[1]))))

    def _gauss(self, body: sp.Expr, variable: sp.Symbol, a: acb, b: acb) -> acb:
        total = acb(0)
        for i in range(self.nodes):
            node, weight = arb.legendre_p_root(self.nodes, i, weight=True)
            values = {**self.values, variable: (a + b + (b - a) * node) / 2}
            total += weight * replace(self, values=values, known={}).value(body)
        return total * (b - a) / 2

    def _integral(self, body: sp.Expr, variable: sp.Symbol, a: acb, b: acb) -> acb:
        if self.nodes:
            return self._gauss(body, variable, a, b)
        fixed: dict[sp.Basic, tuple[Value, bool]] = {}
        if not self.analytic:  # what does not move along the path need not be analytic
            for part in _constant_parts(body, variable):
                try:
                    self.value(part)
                    fixed[part] = self.known[part]
                except NoValue:
                    continue
        refusals: list[NoBall] = []
        outer = self.analytic

        def integrand(t: acb, analytic: bool) -> acb:
            if budget.is_due():
                return NAN
            values = {**self.values, variable: t}
            point = Point(values, True, self.real_roots, analytic or outer, known=dict(fixed))
            try:
                return acb(point.value(body))
            except NoBall as refusal:
                refusals.append(refusal)
            except NoValue:
                if not (analytic or outer):
                    return _across_jumps(point, body)
            return NAN

        for end in (a, b, (a + b) / 2):
            integrand(end, False)
        if refusals:
            raise NoBall
        result = budget.shield(path_integral, integrand, a, b, 20 * ctx.prec)
        if not result.is_finite():
            raise NoBall
        middle = integrand(a + (b - a) * fmpq(37, 100), False)
        is_real = middle.imag.is_zero() and a.imag.is_zero() and b.imag.is_zero()
        if is_real and not outer and not result.imag.is_zero():  # it may hide a complex part
            along = (integrand(a + (b - a) * fmpq(i, 16), False) for i in range(17))
            is_real = not any(value.is_finite() and value.imag != 0 for value in along)
        return acb(result.real) if is_real and not outer and result.imag.contains(0) else result


def _constant_parts(expr: sp.Basic, variable: sp.Symbol) -> list[sp.Expr]:
    if isinstance(expr, sp.Expr) and not expr.has(variable):
        return [] if expr.is_Rational else [expr]
    if isinstance(expr, BINDERS):
        return []
    return [part for argument in expr.args for part in _constant_parts(argument, variable)]


def _across_jumps(point: Point, body: sp.Expr) -> acb:
    """An enclosure of an integrand on a stretch where it may take any of its cases."""
    for jump in body.atoms(sp.Piecewise, sp.sign, sp.Heaviside):
        cases = [value for value, _ in jump.args] if jump.is_Piecewise else [-sp.S.One, sp.S.One]
        if jump.is_Piecewise and not _is_covered(jump):
            return NAN
        try:
            point.known[jump] = reduce(acb.union, (acb(point.value(c)) for c in cases)), True
        except NoValue:
            return NAN
    try:
        return acb(point.value(body))
    except NoValue:
        return NAN


def _is_covered(cases: sp.Piecewise) -> bool:
    conditions = [condition for _, condition in cases.args]
    return sp.true in conditions or any(~condition in conditions for condition in conditions)
