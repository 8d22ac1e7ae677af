"""A change of variable that smooths a root of the distance from an edge of a layer.

With x - a proportional to (t - a)^m, a source x^(-1/2) or a solution x^(1/3) is smooth in t.
Each layer keeps its two edges, and the states keep their meaning: they are derivatives in x.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import sympy as sp

from symvar.algebra.jets import taken_at
from symvar.algebra.leading_terms import leading
from symvar.algebra.zero_test import expand, is_finite

# Both empirical.
_HIGHEST_POWER = 12
_MILDER = 6  # the power that is used where none makes the layer smooth, as for a logarithm


class Stretch(NamedTuple):
    """x = origin + length ((t - origin) / length)^power. The length is negative at a right edge."""

    origin: Any
    length: Any
    power: int

    def place(self, t: Any) -> Any:
        return self.origin + self.length * ((t - self.origin) / self.length) ** self.power

    def parameter(self, x: Any) -> Any:
        """The t that goes with x, for exact numbers or for an array."""
        share = abs((x - self.origin) / self.length)
        root = sp.Rational(1, self.power) if isinstance(share, sp.Expr) else 1 / self.power
        return self.origin + self.length * share**root

    @property
    def in_floats(self) -> "Stretch":
        return Stretch(float(self.origin), float(self.length), self.power)

    def pulled(self, expr: sp.Expr, x: sp.Symbol, density: bool) -> sp.Expr:
        """`expr` in t, for which the symbol x is used again. A density gains the factor dx/dt."""
        s = sp.Dummy(positive=True)
        expr = expr.xreplace({x: self.origin + self.length * s**self.power}).replace(
            lambda node: node.is_Pow and node.base.free_symbols == {s},
            lambda node: sp.factor_terms(expand(node.base)) ** node.exp,
        )
        if density:
            expr *= self.power * s ** (self.power - 1)
        if not is_finite(taken_at(expr, s, sp.S.Zero)):
            expr = expand(expr)
        return expr.xreplace({s: (x - self.origin) / self.length})


def roots_at(exprs: Iterable[sp.Expr], x: sp.Symbol, point: sp.Expr, side: int) -> list[sp.Expr]:
    """The powers of the distance from a point that some expressions hold, other than whole ones.

    A logarithm counts as the power zero.
    """
    found = []
    for node in sp.Tuple(*exprs).atoms(sp.Pow, sp.log):
        base, exponent = node.args if node.is_Pow else (node.args[0], sp.S.Zero)
        if base.free_symbols == {x} and exponent.is_number:
            order = (leading(base, x, point, side) or (0, 0))[1]
            if order != 0 and (exponent == 0 or not (order * exponent).is_Integer):
                found.append(order * exponent)
    return found


def power_for(roots: Iterable[sp.Expr]) -> int:
    """The m for which the powers x^root dx are smooth in t, or else at least bounded."""
    roots = list(roots)
    if all(root.is_Rational and root != 0 for root in roots):
        exact = math.lcm(*(root.q for root in roots))
        if exact <= _HIGHEST_POWER:
            return exact
    least = min(float(root) for root in roots)
    return min(math.ceil(_MILDER / max(min(1 + least, 1), 1e-3)), 3 * _HIGHEST_POWER)
