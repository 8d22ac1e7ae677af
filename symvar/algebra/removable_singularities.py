"""Removable singularities, such as that of sinh(x)/x at 0.

Let N and D be analytic on a convex set that holds a and z, and let both vanish to order m at a.
By Taylor's theorem N(z) / (z - a)^m is a mean of N^(m) / m! between a and z, and so for D. Hence
N / D lies in the quotient of the ranges of N^(m) and D^(m), and is analytic if the second range
avoids zero. This module finds N, D and m. Each arithmetic has its own way to use them.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import permutations
from typing import NamedTuple

import sympy as sp

from symvar.algebra.derivatives import JUMPS, derivative
from symvar.algebra.functions import FUNCTIONS, domain_in
from symvar.algebra.polynomials import high_degree
from symvar.algebra.signs import sign_of
from symvar.algebra.zero_test import expanded_size, is_finite, vanishes

_HIGHEST_ORDER, _LONGEST = 8, 400  # of a zero, and of a quotient in operations; empirical
_OPAQUE = (*JUMPS, sp.Abs, sp.Max, sp.Min, sp.Integral)
_QUOTIENTS = {function: row.quotient for function, row in FUNCTIONS.items() if row.quotient}


class Sealed(sp.Function):
    """The identity. It keeps sympy from writing (sinh(x)/x)^p as a quotient of two powers."""


class Hole(NamedTuple):
    """`symbol` stands for `body`, which is N / D and has a limit where the variable is `point`."""

    symbol: sp.Symbol
    body: sp.Expr  # it may hold the symbols of earlier holes
    arguments: tuple[sp.Symbol, ...]  # of N and D, the variable first
    point: sp.Expr
    parts: tuple[sp.Expr, sp.Expr, sp.Expr, sp.Expr]  # N, D, N^(m), D^(m)

    @property
    def limit(self) -> sp.Expr:
        top, bottom = (part.xreplace({self.arguments[0]: self.point}) for part in self.parts[2:])
        return top / bottom


def divisor(node: sp.Basic) -> sp.Expr | None:
    """What a node divides by, if it may have a pole."""
    if node.is_Pow:
        return node.base if node.exp.is_Integer and node.exp.p < 0 else None
    return _QUOTIENTS[node.func][1](node.args[0]) if node.func in _QUOTIENTS else None


def as_quotients(expr: sp.Expr) -> sp.Expr:
    """`expr` with tan, cot and the like written as quotients of entire functions."""
    for function, (top, bottom) in _QUOTIENTS.items():
        expr = expr.replace(function, lambda z, top=top, bottom=bottom: top(z) / bottom(z))
    return expr


@lru_cache(maxsize=512)
def holes_in(expr: sp.Expr) -> tuple[sp.Expr, tuple[Hole, ...]]:
    """`expr` with a symbol for each quotient that is proved to have a limit, and those holes."""
    holes: list[Hole] = []
    for x, point in sorted(set(_poles(expr)), key=sp.default_sort_key):
        expr = _Filler(x, point, holes).fill(expr)[0]
    return expr, tuple(holes)


def limit_at(expr: sp.Expr, x: sp.Symbol, point: sp.Expr) -> sp.Expr:
    """The value at a point, or the limit if it is 0/0 there. Not finite if neither is found."""
    if is_finite(value := expr.subs(x, point)):
        return value
    filled, holes = holes_in(expr)
    for hole in reversed(holes):
        here = hole.arguments[0] == x and hole.point == point
        filled = filled.xreplace({hole.symbol: hole.limit if here else hole.body})
    return filled.subs(x, point)


def join_logarithms(expr: sp.Expr) -> sp.Expr:
    """`expr` with c log(A) - c log(B) as c log|A / B|, where that quotient has a hole."""

    def join(total: sp.Expr) -> sp.Expr:
        terms = [term.as_independent(sp.log, as_Add=False) for term in total.args]
        logarithms = [(c, each) for c, each in terms if isinstance(each, sp.log)]
        for (c, first), (d, second) in permutations(logarithms, 2):
            insides = first.args[0], second.args[0]
            top, bottom = (z.args[0] if isinstance(z, sp.Abs) else z for z in insides)
            if c + d == 0 and holes_in(top / bottom)[1]:
                size = sp.Abs(Sealed(top / bottom), evaluate=False)
                return total - c * first - d * second + c * sp.log(size, evaluate=False)
        return total

    return expr.replace(lambda node: node.is_Add, join) if expr.has(sp.log) else expr


def pole_between(expr: sp.Expr, x: sp.Symbol, left: sp.Expr, right: sp.Expr) -> sp.Expr | None:
    """A point inside an interval at which `expr` divides by zero and no limit was found."""
    points = sorted({point for symbol, point in _poles(expr) if symbol == x})
    inside = (point for point in points if sign_of(point - left) == 1 == sign_of(right - point))
    return next((point for point in inside if not is_finite(limit_at(expr, x, point))), None)


def continuity_tests(expr: sp.Expr, y: sp.Symbol) -> set[sp.Expr]:
    """Expressions in y such that `expr` has no pole and no hidden jump where none of them is 0.

    A quotient with a hole counts as continuous where it is bounded and its two parts are.
    """

    def tests_in(*parts: sp.Expr) -> list[sp.Expr]:
        return [test for test, sign in domain_in(sp.Tuple(*parts)) if sign != "nonnegative"]

    if not any(test.has(y) for test in tests_in(expr)):
        return set()
    filled, holes = holes_in(expr)
    found = tests_in(filled, *(hole.body for hole in holes if hole.arguments[0] != y))
    for hole in (hole for hole in holes if hole.arguments[0] == y):
        found += [1 / (1 + hole.body**2), *tests_in(*_as_fraction(hole.body))]
    return {whole for each in found if (whole := _restore(each, holes)).has(y)}


def _as_fraction(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    return sp.together(as_quotients(expr)).as_numer_denom()


def _restore(expr: sp.Expr, holes: Sequence[Hole]) -> sp.Expr:
    for hole in reversed(holes):
        expr = expr.xreplace({hole.symbol: hole.body})
    return expr


def _nodes(expr: sp.Basic) -> Iterator[sp.Basic]:
    yield expr
    if not isinstance(expr, sp.Integral):  # its integrand has an evaluator of its own
        for arg in expr.args:
            yield from _nodes(arg)


def _poles(expr: sp.Expr) -> Iterator[tuple[sp.Symbol, sp.Expr]]:
    """Zeros of the divisors, sought at 0, at 1 and at the rational roots of the sums in `expr`."""
    nodes = set(_nodes(expr))
    for below in {each for node in nodes if (each := divisor(node)) is not None}:
        for x in below.free_symbols:
            points = {sp.S.Zero}
            if below != x:
                sums = (node for node in nodes if node.is_Add and node.free_symbols == {x})
                points |= {sp.S.One, *(root for each in sums for root in _roots(each, x))}
            yield from ((x, point) for point in points if _zero_at(below, x, point))


@lru_cache(maxsize=512)
def _roots(f: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    if f.has(*_OPAQUE) or not f.is_polynomial(x) or expanded_size(f) > 6 or high_degree(f):
        return []
    polynomial = sp.Poly(f, x)
    if polynomial.degree() == 1:
        root = -polynomial.nth(0) / polynomial.nth(1)
        return [root] if root.is_real and root.is_comparable else []
    exact = polynomial.domain.is_ZZ or polynomial.domain.is_QQ
    return list(polynomial.ground_roots()) if exact else []


@lru_cache(maxsize=2048)
def _zero_at(f: sp.Expr, x: sp.Symbol, point: sp.Expr) -> bool:
    if not f.has(x) or f.has(*_OPAQUE):
        return False
    value = f.xreplace({x: point})
    return is_finite(value) and vanishes(value)


class _Filler(NamedTuple):
    """Finds the smallest products and sums in which the poles at one point cancel."""

    x: sp.Symbol
    point: sp.Expr
    holes: list[Hole]

    def fill(self, node: sp.Basic) -> tuple[sp.Basic, bool]:
        """The node with its holes named, and whether a pole is left in it."""
        if node.is_Atom:
            return self._close(node) if self._holds_pole(node) else (node, False)
        if isinstance(node, sp.Integral):
            return node, False
        args, poles = zip(*map(self.fill, node.args), strict=True) if node.args else ((), ())
        if any(poles) and (node.is_Mul or node.is_Add):
            chosen = [
                pole or (node.is_Mul and self._may_vanish(arg))
                for arg, pole in zip(args, poles, strict=True)
            ]
            if sum(chosen) > 1:
                group = node.func(*(a for a, used in zip(args, chosen, strict=True) if used))
                group, left = self._close(group)
                rest = (a for a, used in zip(args, chosen, strict=True) if not used)
                if not left:
                    return node.func(group, *rest), False
        return node if args == node.args else node.func(*args), any(poles) or self._is_pole(node)

    def _may_vanish(self, factor: sp.Expr) -> bool:
        return self._holds_pole(factor) or _zero_at(self._original(factor), self.x, self.point)

    def _holds_pole(self, node: sp.Expr) -> bool:
        return any(map(self._is_pole, _nodes(self._original(node))))

    def _is_pole(self, node: sp.Basic) -> bool:
        below = divisor(node)
        return below is not None and _zero_at(self._original(below), self.x, self.point)

    def _original(self, expr: sp.Expr) -> sp.Expr:
        expr = _restore(expr, self.holes)
        return expr.replace(Sealed, lambda inner: inner) if expr.has(Sealed) else expr

    def _close(self, body: sp.Expr) -> tuple[sp.Expr, bool]:
        whole = self._original(body)
        if whole.has(*_OPAQUE) or sp.count_ops(whole) > _LONGEST:
            return body, True
        quotient = _as_fraction(whole)
        if (highest := self._lowest_terms(quotient)) is None:
            return body, True
        others = sorted(whole.free_symbols - {self.x}, key=sp.default_sort_key)
        symbol = sp.Dummy(real=True)
        self.holes.append(Hole(symbol, body, (self.x, *others), self.point, (*quotient, *highest)))
        return symbol, False

    def _lowest_terms(self, quotient: Sequence[sp.Expr]) -> tuple[sp.Expr, sp.Expr] | None:
        """N^(m) and D^(m), where all the lower derivatives of both are proved zero at the point."""
        top, bottom = quotient
        for _ in range(_HIGHEST_ORDER + 1):
            if not _zero_at(bottom, self.x, self.point):
                return top, bottom
            if not (top == 0 or _zero_at(top, self.x, self.point)):
                break
            top, bottom = derivative(top, self.x), derivative(bottom, self.x)
        return None
