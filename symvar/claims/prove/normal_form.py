"""Bring a formula to a rational function of basic quantities, in one case of its signs.

Powers go through exp and log. A logarithm is split only over factors whose signs are known, so no
branch is ever assumed. Circular functions become rational in the tangent of half their angle.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial, reduce
from math import lcm
from operator import add, mul
from typing import Any

import sympy as sp
from flint import fmpq

from symvar.claims.claim import Enclosed
from symvar.claims.formulas.function_identities import rewrite_call
from symvar.claims.formulas.jets_and_derivatives import BINDERS, Limit
from symvar.claims.prove.rational_functions import Field, NoNormalForm, Ratio, to_rational

Pair = tuple[Ratio, Ratio]  # a cosine and a sine
_QUOTIENTS = {
    "sin": (1, 2),
    "cos": (0, 2),
    "tan": (1, 0),
    "cot": (0, 1),
    "sec": (2, 0),
    "csc": (2, 1),
}
_ODD = (sp.atan, sp.asin, sp.erf, sp.erfi, sp.Si, sp.Shi, sp.erfinv)


class NeedsFinerRoot(Exception):
    """A finer root is needed than the one in use. It is noted, and the work starts again."""


class NotReal(Exception):
    """In this case of the signs the formula is not real."""


@dataclass
class NormalForm:
    """Called on a formula, it returns that as a `Ratio`.

    `sign_of` gives 1 or -1 for a formula that keeps that sign, zeros allowed. `ties` collects
    what must not be zero for the cases of a jump to have been chosen rightly.
    """

    sign_of: Callable[[sp.Expr], int]
    integers: frozenset[sp.Symbol]
    roots: dict[tuple[str, sp.Expr], int]
    is_complex: bool
    ties: list[sp.Expr] = field(default_factory=list)
    known: dict[sp.Basic, Ratio] = field(default_factory=dict)
    ring: Field = field(default_factory=Field)

    def __call__(self, expr: sp.Expr) -> Ratio:
        if expr not in self.known:
            self.known[expr] = self._form(expr)
        return self.known[expr]

    def _form(self, expr: sp.Expr) -> Ratio:
        ring = self.ring
        if expr.is_Rational:
            return ring.number(fmpq(expr.p, expr.q))
        if expr.is_Add or expr.is_Mul:
            return reduce(add if expr.is_Add else mul, map(self, expr.args))
        if expr.is_Pow:
            return self._power(expr)
        if expr is sp.E or isinstance(expr, sp.exp):
            parts = sp.Add.make_args(expr.args[0] if expr.args else sp.S.One)
            return reduce(mul, (self.exp(self(part)) for part in parts))
        if expr is sp.I:
            return ring.quantity(
                expr, lambda: expr, "i", is_complex=True, relation=lambda i: i * i + 1
            )
        if expr is sp.GoldenRatio:
            return self((1 + sp.sqrt(5)) / 2)
        if expr.is_Symbol or expr.is_NumberSymbol or isinstance(expr, Enclosed):
            kind = "integer" if expr in self.integers else "pi" if expr is sp.pi else ""
            return ring.quantity(expr, lambda: expr, kind)
        if isinstance(expr, BINDERS):
            return ring.quantity(expr.as_dummy(), lambda: expr, is_complex=self.is_complex)
        if not expr.args or isinstance(expr, Limit | sp.AccumBounds | sp.Derivative | sp.Subs):
            raise NoNormalForm
        return self._call(expr)

    def _call(self, expr: sp.Expr) -> Ratio:
        ring, name = self.ring, expr.func.__name__
        if isinstance(expr, sp.log):
            return self.log(self(expr.args[0]))
        if name.removesuffix("h") in _QUOTIENTS and expr.func is getattr(sp, name):
            parts = map(self, sp.Add.make_args(expr.args[0]))
            if name.endswith("h"):
                pair = self._hyperbolic(reduce(mul, map(self.exp, parts)))
            else:
                pair = reduce(_add_angles, map(self.circular, parts))
            above, below = ((*pair, ring.number(1))[i] for i in _QUOTIENTS[name.removesuffix("h")])
            return above / below
        if expr.is_Piecewise:
            for value, condition in expr.args:
                if self._holds(condition):
                    return self(value)
            raise NotReal
        if isinstance(expr, sp.Abs | sp.sign | sp.Heaviside | sp.Min | sp.Max):
            return self._kink(expr)
        simpler = None if self.is_complex and name[0] == "a" else rewrite_call(expr)
        return self._opaque(expr) if simpler is None else self(simpler)

    def _opaque(self, call: sp.Expr) -> Ratio:
        if not all(isinstance(argument, sp.Expr) for argument in call.args):
            raise NoNormalForm
        arguments, way = [self(argument).canonical() for argument in call.args], 1
        if isinstance(call, _ODD):
            if arguments[0].is_zero:
                return arguments[0]
            way = 1 if arguments[0].above.leading_coefficient() > 0 else -1
            arguments = [arguments[0] * way]
        if isinstance(call, sp.floor):
            whole = [part * c for c, part in arguments[0].terms() if self._is_whole(part * c)]
            if whole:
                rest = arguments[0] - reduce(add, whole)
                return reduce(add, whole) + self(sp.floor(rest.expr))
        key = (call.func, *(argument.key for argument in arguments))
        kind = call.func.__name__ if len(arguments) == 1 else ""
        found = self.ring.quantity(
            key, lambda: way * call, kind, arguments[0], None, self.is_complex
        )
        return found * way

    def sign(self, value: Ratio, jumps: bool = False) -> int:
        if value.is_zero:
            return 0
        if value.is_complex:
            raise NoNormalForm
        for quantity in value.quantities if jumps else ():
            if quantity.kind == "tan":  # the value may vanish at a pole of the tangent
                (i,) = (i for i, n in enumerate(quantity.poly.degrees()) if n)
                if value.above.degrees()[i] < value.below.degrees()[i]:
                    self.ties.append(sp.cos(quantity.data))
        size, factors = value.factors()
        way = 1 if size > 0 else -1
        for factor, n in factors:
            is_built_positive = factor.alone and factor.alone.kind == "exp"
            if jumps and n > 0 and not is_built_positive:
                self.ties.append(factor.expr)
            way *= self._sign_of_factor(factor) if n % 2 else 1
        return way

    def _sign_of_factor(self, factor: Ratio) -> int:
        if all(quantity.log for quantity in factor.quantities):
            signs = {coefficient > 0 for coefficient in factor.above.coeffs()}
            if len(signs) == 1:
                return 1 if signs.pop() else -1
        return self.sign_of(factor.expr)

    def _holds(self, condition: sp.Basic) -> bool:
        if condition is sp.true or condition is sp.false:
            return bool(condition)
        if isinstance(condition, sp.And | sp.Or):
            return (all if isinstance(condition, sp.And) else any)(map(self._holds, condition.args))
        if not condition.is_Relational:
            raise NoNormalForm
        return bool(condition.func(self.sign(self(condition.lhs - condition.rhs), True), 0))

    def _kink(self, expr: sp.Expr) -> Ratio:
        first, *rest = map(self, expr.args)
        if isinstance(expr, sp.Abs):
            return first * self.sign(first)
        if isinstance(expr, sp.sign):
            return self.ring.number(self.sign(first, True))
        if isinstance(expr, sp.Heaviside):
            return [rest[0], self.ring.number(1), self.ring.number(0)][self.sign(first, True)]
        way = 1 if isinstance(expr, sp.Max) else -1
        return reduce(lambda a, b: b if self.sign(b - a) == way else a, rest, first)

    def _is_whole(self, value: Ratio) -> bool:
        return (
            value.below.is_one()
            and all(quantity.kind == "integer" for quantity in value.quantities)
            and all(coefficient.q == 1 for coefficient in value.above.coeffs())
        )

    def _parity(self, whole: Ratio) -> Ratio:
        """(-1)^n."""
        result = self.ring.number(1)
        for coefficient, part in whole.terms():
            if coefficient.p % 2:
                n = sp.Mul(*(quantity.meaning for quantity in part.quantities))
                meaning = partial(sp.Pow, -1, n)
                if n == 1:
                    result = -result
                else:
                    result *= self.ring.quantity(("-1", n), meaning, relation=lambda s: s * s - 1)
        return result

    def _power(self, expr: sp.Pow) -> Ratio:
        if expr.exp is sp.S.Half and expr.is_number and expr.base.is_Add:
            denested = sp.sqrtdenest(expr)
            if sp.sqrt(expr.base) not in denested.atoms(sp.Pow) and denested.is_Add:
                return self(denested)
        base, exponent = self(expr.base), self(expr.exp)
        if (n := exponent.constant) is not None and n.q == 1:
            return base ** int(n.p)
        if base.is_zero and self.sign(exponent, True) > 0:
            return base
        result = self.ring.number(1)
        if self._is_whole(exponent) and not base.is_complex and self.sign(base) < 0:
            base, result = -base, self._parity(exponent)
        elif expr.exp.free_symbols & self.integers and not base.is_complex and self.sign(base) < 0:
            raise NoNormalForm  # it is real for some n, as with the exponent n (n + 1) / 2
        logarithm = self.log(base)
        parts = map(self, sp.Add.make_args(expr.exp))
        return reduce(mul, (self.exp(part * logarithm) for part in parts), result)

    def log(self, value: Ratio) -> Ratio:
        if value.is_zero:
            raise NoNormalForm
        if value.is_complex:
            key = ("log", value.key)
            return self.ring.quantity(key, lambda: sp.log(value.expr), "log", value, None, True)
        size, factors = value.factors()
        total, way = self.ring.number(0), 1 if size > 0 else -1
        for prime, n in sp.factorrat(abs(to_rational(size)), limit=2**15).items():
            total += self._log_of_factor(self.ring.number(int(prime))) * int(n)
        signs = [self._sign_of_factor(factor) for factor, _ in factors]
        for (_, n), sign in zip(factors, signs, strict=True):
            way *= sign if n % 2 else 1
        if way < 0 and not self.is_complex:
            raise NotReal
        for (factor, n), sign in zip(factors, signs, strict=True):
            total += self._log_of_factor(factor * sign) * n
        return total if way > 0 else total + self(sp.I) * self(sp.pi)

    def _log_of_factor(self, value: Ratio) -> Ratio:
        if value.alone and value.alone.log:
            return value.alone.log()
        key = ("log", value.key)
        if key not in self.ring.by_key and value.constant is None:
            # Two factors may be related through a root, as sqrt(1 + x^2) + x and - x are.
            for other in [q for q in self.ring.by_index.values() if q.kind == "log"]:
                roots = {q.meaning for q in value.quantities if q.kind == "root"}
                if roots & {q.meaning for q in other.data.quantities} and not other.is_complex:
                    for way in (1, -1):
                        both = (value * other.data**way).canonical()
                        if not roots & {q.meaning for q in both.quantities}:
                            return self.log(both) - self.ring.by_key["log", other.data.key] * way
        return self.ring.quantity(key, lambda: sp.log(value.expr), "log", value)

    def _unit(self, kind: str, part: Ratio, coefficient: fmpq) -> tuple[int, int]:
        """(d, n) with coefficient = n / d, where d serves every multiple of `part` met so far."""
        key, needed = (kind, part.expr), int(coefficient.q)
        d = self.roots.setdefault(key, needed)
        if d % needed:
            self.roots[key] = lcm(d, needed)
            raise NeedsFinerRoot
        return d, int((coefficient * d).p)

    def exp(self, value: Ratio) -> Ratio:
        return reduce(mul, (self._exp(*term) for term in value.canonical().terms()), self(sp.S.One))

    def _exp(self, coefficient: fmpq, part: Ratio) -> Ratio:
        if any(quantity.kind == "i" for quantity in self.ring.within(part.above)):
            cos, sin = self.circular(part * coefficient / self(sp.I))
            return cos + sin * self(sp.I)
        alone = part.alone
        if alone and alone.kind == "LambertW" and coefficient.q == 1:
            return (alone.data / part) ** int(coefficient.p)
        if alone and alone.kind == "log" and coefficient.q == 1:
            return alone.data ** int(coefficient.p)
        d, n = self._unit("exp", part, coefficient)
        is_root = bool(alone and alone.kind == "log" and alone.data.below.is_one())
        is_power = any(quantity.kind == "log" for quantity in part.quantities)  # it may be zero
        unit = self.ring.quantity(
            ("exp", part.key),
            lambda: sp.exp(part.expr / d),
            "root" if is_root else "power" if is_power else "exp",
            None,
            None if part.is_complex else lambda: part / d,
            part.is_complex,
            (lambda root: root**d - alone.data) if alone and is_root else None,
        )
        return unit**n

    def _hyperbolic(self, growth: Ratio) -> Pair:
        return (growth + growth**-1) / 2, (growth - growth**-1) / 2

    def circular(self, value: Ratio) -> Pair:
        pairs = (self._circular(*term) for term in value.canonical().terms())
        return reduce(_add_angles, pairs, (self(sp.S.One), self(sp.S.Zero)))

    def _circular(self, coefficient: fmpq, part: Ratio) -> Pair:
        one, alone = self(sp.S.One), part.alone
        if any(quantity.kind == "i" for quantity in self.ring.within(part.above)):
            cosh, sinh = self._hyperbolic(self.exp(part * coefficient / self(sp.I)))
            return cosh, sinh * self(sp.I)
        if any(q.kind == "pi" for q in part.quantities):
            if self._is_whole(turns := part * coefficient / self(sp.pi)):
                return self._parity(turns), one * 0
            if alone and 12 % coefficient.q == 0:
                angle = to_rational(coefficient) * sp.pi
                return self(sp.cos(angle)), self(sp.sin(angle))
        if alone and alone.kind in ("atan", "asin") and coefficient.q == 1 and not self.is_complex:
            u, n = alone.data, int(coefficient.p)
            square = u * u + 1 if alone.kind == "atan" else one - u * u
            root = square if square.is_zero else self.exp(self.log(square) / 2)
            return _multiply_angle((one / root, u / root) if alone.kind == "atan" else (root, u), n)
        d, n = self._unit("tan", part, coefficient)
        relation = _minimal_polynomial(d) if alone and alone.kind == "pi" and d <= 60 else None
        t = self.ring.quantity(
            ("tan", part.key),
            lambda: sp.tan(part.expr / (2 * d)),
            "tan",
            part.expr / (2 * d),
            is_complex=part.is_complex,
            relation=relation,
        )
        return _multiply_angle(((one - t * t) / (t * t + 1), t * 2 / (t * t + 1)), n)


def _minimal_polynomial(d: int) -> Callable[[Ratio], Ratio]:
    """The minimal polynomial of tan(pi / 2d)."""
    poly = sp.minimal_polynomial(sp.tan(sp.pi / (2 * d), evaluate=False), polys=True)
    return lambda t: reduce(lambda total, c: total * t + int(c), poly.all_coeffs(), t * 0)


def _add_angles(a: Pair, b: Pair) -> Pair:
    return a[0] * b[0] - a[1] * b[1], a[1] * b[0] + a[0] * b[1]


def _multiply_angle(pair: Pair, n: int) -> Any:
    if abs(n) > 2000:
        raise NoNormalForm
    result = pair = (pair[0], pair[1] if n > 0 else -pair[1])
    for bit in bin(abs(n))[3:]:
        result = _add_angles(result, result)
        result = _add_angles(result, pair) if bit == "1" else result
    return result
