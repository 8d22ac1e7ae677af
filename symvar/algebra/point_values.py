"""The value of a formula at one exact point, as a complex ball on the principal branches.

A finite result contains the truth. Rational parts stay exact, so that a tie or a division by zero
is seen for what it is.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import add, mul
from typing import Any, TypeAlias

import sympy as sp
from flint import acb, arb, ctx, fmpq, fmpq_poly

from symvar.algebra.functions import function_of

NAN = acb(arb.nan(), arb.nan())
MOST_TERMS = 20_000
_CONSTANTS: dict[sp.Expr, Callable[[], Any]] = {
    sp.pi: arb.pi,
    sp.E: arb.const_e,
    sp.EulerGamma: arb.const_euler,
    sp.Catalan: arb.const_catalan,
    sp.GoldenRatio: lambda: (1 + arb(5).sqrt()) / 2,
    sp.I: lambda: acb(0, 1),
}

Value: TypeAlias = fmpq | acb


class NoValue(Exception):
    """The formula is undefined at the point, or the precision does not tell."""


class NoBall(NoValue):
    """Ball arithmetic cannot evaluate this kind of formula anywhere."""


@dataclass
class PointEvaluator:
    """Evaluates formulas where the symbols in `values` have those values.

    ties:       whether a value exactly on a kink or a jump counts.
    real_roots: whether an odd root of a negative number is the real one.
    analytic:   whether a value must also be analytic on its ball, as quadrature needs.
    is_real:    cleared when any step leaves the real line.
    """

    values: Mapping[sp.Basic, Any]
    ties: bool = True
    real_roots: bool = False
    analytic: bool = False
    is_real: bool = True
    known: dict[sp.Basic, tuple[Value, bool]] = field(default_factory=dict)

    def ball(self, expr: sp.Expr) -> tuple[acb, bool]:
        """The value, and whether every step on the way was real."""
        self.is_real = True
        return acb(self.value(expr)), self.is_real

    def value(self, expr: sp.Expr) -> Value:
        if expr.is_Rational:
            return fmpq(expr.p, expr.q)
        if expr not in self.known:
            before, self.is_real = self.is_real, True
            result = self._value(expr)
            if isinstance(result, acb):
                if not result.is_finite():
                    raise NoValue
                self.is_real &= result.imag.is_zero()
            self.known[expr] = result, self.is_real
            self.is_real = before
        result, is_real = self.known[expr]
        self.is_real &= is_real
        return result

    def _value(self, expr: sp.Expr) -> Value:
        if expr in self.values:
            given = self.values[expr]
            return self.value(given) if isinstance(given, sp.Basic) else given
        if expr.is_Add or expr.is_Mul:
            return reduce(add if expr.is_Add else mul, map(self.value, expr.args))
        if expr.is_Pow:
            return self._power(self.value(expr.base), self.value(expr.exp))
        if expr in _CONSTANTS:
            return acb(_CONSTANTS[expr]())
        if isinstance(expr, sp.CRootOf) and expr.is_real:  # both number the real roots upward
            coefficients = [fmpq(c.p, c.q) for c in reversed(expr.poly.all_coeffs())]
            return fmpq_poly(coefficients).complex_roots()[expr.index][0]
        if expr.is_Piecewise:
            for value, condition in expr.args:
                if self.holds(condition):
                    return self.value(value)
            raise NoValue
        if isinstance(expr, sp.Integral | sp.Sum | sp.Product):
            return self._binder(expr)
        if isinstance(expr, sp.Abs | sp.sign | sp.Heaviside | sp.Min | sp.Max):
            return self._kink(expr)
        if isinstance(expr, sp.floor | sp.ceiling):
            return self._whole(expr)
        if expr is sp.nan or expr is sp.zoo or expr.is_Number:
            raise NoValue
        function = function_of(expr)
        if function is None or (isinstance(expr, sp.log) and expr.args[1:]):
            raise NoBall
        try:
            return function([self.value(argument) for argument in expr.args], self.analytic)
        except (ValueError, ZeroDivisionError, OverflowError):
            raise NoValue from None
        except TypeError:  # a form with more arguments than the table knows
            raise NoBall from None

    def sign(self, value: Value) -> int:
        if isinstance(value, acb):
            if not (self.analytic or value.imag.is_zero()):
                raise NoValue
            value = value.real
        if value > 0 or value < 0:
            return 1 if value > 0 else -1
        if value == 0 and self.ties and not self.analytic:
            return 0
        raise NoValue

    def holds(self, fact: sp.Basic) -> bool:
        if fact is sp.true or fact is sp.false:
            return bool(fact)
        if isinstance(fact, sp.And | sp.Or):
            return (all if isinstance(fact, sp.And) else any)(map(self.holds, fact.args))
        if isinstance(fact, sp.Contains):
            value = self.value(fact.args[0])
            if fact.args[1] == sp.S.Reals:
                return bool(acb(value).imag.is_zero())
            if fact.args[1] == sp.S.Integers and isinstance(value, fmpq):
                return bool(value.q == 1)
            raise NoValue
        if isinstance(fact, sp.Not | sp.ITE):
            return self.holds(fact.to_nnf(simplify=False))
        if not fact.is_Relational:
            raise NoValue
        if any(side.is_infinite for side in fact.args):
            sides = (side if side.is_infinite else sp.S.Zero for side in fact.args)
            return bool(fact.func(*sides))
        return bool(fact.func(self.sign(self.value(fact.lhs - fact.rhs)), 0))

    def _power(self, base: Value, exponent: Value) -> Value:
        if isinstance(exponent, fmpq) and exponent.q == 1:
            n = int(exponent.p)
            if isinstance(base, fmpq):
                if base == 0 and n < 0:
                    raise NoValue
                if abs(base) == 1:
                    return base ** (n % 2)
                if abs(n) * base.height_bits() < 100_000:
                    return base**n
                return acb(abs(base)) ** n * (-1 if base < 0 and n % 2 else 1)
            return acb(base) ** n
        z, by = acb(base), acb(exponent)
        if self.analytic and not (z.real > 0 or z.imag != 0):
            raise NoValue
        if z.is_zero():
            if by.real > 0:
                return fmpq(0)
            raise NoValue
        if isinstance(exponent, fmpq):
            if self.real_roots and exponent.q % 2 and z.imag.is_zero() and z.real < 0:
                return (-z) ** by * (-1 if exponent.p % 2 else 1)
            if isinstance(base, fmpq) and base > 0 and exponent.q < 20:
                roots = [whole.root(int(exponent.q)) for whole in (base.p, base.q)]
                if fmpq(*roots) ** int(exponent.q) == base:
                    return self._power(fmpq(*roots), fmpq(exponent.p))
        if z.contains(0) and by.real > 0 and by.imag.is_zero():
            size = (z.abs_upper() ** by.real).abs_upper()
            return acb(arb(0, size), arb(0, size))
        return z**by

    def _kink(self, expr: sp.Expr) -> Value:
        first, *rest = map(self.value, expr.args)
        is_loose = self.ties and not self.analytic and isinstance(first, acb)
        if isinstance(expr, sp.Abs):
            return acb(abs(first)) if is_loose else first * self.sign(first)
        if isinstance(expr, sp.sign):
            return first / abs(first) if is_loose and first.imag != 0 else fmpq(self.sign(first))
        if isinstance(expr, sp.Heaviside):
            return [rest[0], fmpq(1), fmpq(0)][self.sign(first)]
        way = 1 if isinstance(expr, sp.Max) else -1
        for other in rest:
            try:
                first = other if self.sign(other - first) == way else first
            except NoValue:
                if self.analytic or not self.ties or not acb(other - first).imag.is_zero():
                    raise
                first = acb(first).union(acb(other))
        return first

    def _whole(self, expr: sp.Expr) -> Value:
        value, way = self.value(expr.args[0]), "floor" if isinstance(expr, sp.floor) else "ceil"
        if isinstance(value, fmpq):
            whole = getattr(value, way)()
        elif value.imag.is_zero() or self.analytic:
            is_small = abs(value) < arb(2) ** max(ctx.prec, 100)
            whole = getattr(value.real, way)().unique_fmpz() if is_small else None
        else:
            whole = None
        if whole is None:
            raise NoValue
        self.sign(value - whole)
        return fmpq(whole)

    def _binder(self, expr: sp.Expr) -> Value:
        *inside, (variable, *ends) = expr.limits
        body = expr.func(expr.function, *inside) if inside else expr.function
        if len(ends) != 2 or any(end.is_infinite for end in ends):
            raise NoBall
        a, b = map(self.value, ends)
        if isinstance(expr, sp.Integral):
            return self._integral(body, variable, acb(a), acb(b))
        if not all(isinstance(end, fmpq) and end.q == 1 for end in (a, b)):
            raise NoValue
        if not -1 <= b - a <= MOST_TERMS:  # conventions differ on a range that runs backward
            raise NoValue
        total: Value = fmpq(isinstance(expr, sp.Product))
        for index in range(int(a.p), int(b.p) + 1):
            inner = replace(self, values={**self.values, variable: fmpq(index)}, known={})
            term = inner.value(body)
            total = total * term if isinstance(expr, sp.Product) else total + term
            self.is_real &= inner.is_real
        return total

    def _integral(self, body: sp.Expr, variable: sp.Symbol, a: acb, b: acb) -> acb:
        """The integral of a function that is analytic on and near its path."""

        def integrand(t: acb, analytic: bool) -> acb:
            values, analytic = {**self.values, variable: t}, analytic or self.analytic
            try:
                return acb(replace(self, values=values, analytic=analytic, known={}).value(body))
            except NoValue:
                return NAN

        return path_integral(integrand, a, b, 20 * ctx.prec)


def path_integral(integrand: Callable[[acb, bool], acb], a: Any, b: Any, evaluations: int) -> acb:
    """`acb.integral`, which by itself turns Ctrl-C in the integrand into a SystemError."""
    raised: list[BaseException] = []

    def guarded(t: acb, analytic: bool) -> acb:
        try:
            return acb(0) if raised else integrand(t, analytic)
        except BaseException as error:
            raised.append(error)
            return acb(0)

    result = acb.integral(guarded, a, b, eval_limit=evaluations)
    if raised:
        raise raised[0]
    return result
