"""Expressions in one unknown, with the unknown and its derivatives as plain symbols."""

from dataclasses import dataclass

import sympy as sp

from symvar.algebra.derivatives import derivative, jumps_in
from symvar.core.errors import OutsideClass

SLOPE, CURVATURE = sp.Dummy("slope", real=True), sp.Dummy("curvature", real=True)


@dataclass(frozen=True)
class Jet:
    """The unknown `field`, a function of `x`, read as the symbols y, SLOPE and CURVATURE."""

    x: sp.Symbol
    y: sp.Symbol
    field: sp.Expr

    def flatten(self, expr: sp.Expr) -> sp.Expr:
        """`expr`, of order two at most, with every derivative carried out."""
        if expr == self.field:
            return self.y
        if isinstance(expr, sp.Derivative):
            inner = self.flatten(expr.expr)
            for variable in expr.variables:
                if variable == self.x:
                    inner = self.total(inner)
                else:
                    inner = derivative(inner, self.flatten(variable))
            return inner
        if not expr.has(self.field, sp.Derivative):
            return expr
        return expr.func(*(self.flatten(arg) for arg in expr.args))

    def total(self, expr: sp.Expr) -> sp.Expr:
        """The derivative of `expr` along the unknown."""
        if expr == self.y or expr == SLOPE:
            return SLOPE if expr == self.y else CURVATURE
        if jumps_in(expr, self.x, self.y, SLOPE):
            raise OutsideClass(f"a coefficient that jumps with {self.y} is differentiated")
        return (
            derivative(expr, self.x)
            + derivative(expr, self.y) * SLOPE
            + derivative(expr, SLOPE) * CURVATURE
        )


def order_in(expr: sp.Basic, field: sp.Expr) -> int:
    """The highest derivative of `field` that `expr` takes, or -1 if it does not hold `field`."""
    if expr == field:
        return 0
    if isinstance(expr, sp.Derivative):
        inner = order_in(expr.expr, field)
        steps = sum(count for variable, count in expr.variable_count if variable in field.args)
        return inner if inner < 0 else inner + int(steps)
    return max((order_in(arg, field) for arg in expr.args), default=-1)
