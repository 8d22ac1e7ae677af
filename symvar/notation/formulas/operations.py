"""Derivatives and point values, built so that sympy leaves them as they were typed."""

from collections.abc import Callable, Set

import sympy as sp

from symvar.core.errors import InputError
from symvar.notation import input_limits as limits
from symvar.notation.formulas.scope import name_of


def derivative(expr: sp.Expr, variable: sp.Expr, order: int | sp.Expr = 1) -> sp.Expr:
    """An unevaluated derivative."""
    order = sp.S(order)
    if order.is_number and not (order.is_Integer and 0 <= order <= limits.MAX_ORDER):
        raise InputError(f"The order of a derivative is a whole number up to {limits.MAX_ORDER}.")
    if not variable._diff_wrt or variable.is_Matrix:
        raise InputError("A derivative is taken with respect to a variable or an unknown.")
    if isinstance(expr, sp.MatrixBase):
        return expr.applyfunc(lambda entry: derivative(entry, variable, order))
    return sp.Derivative(expr, (variable, order), evaluate=False)


def derivative_at(function: Callable[[sp.Expr], sp.Expr], order: int, point: sp.Expr) -> sp.Expr:
    """The derivative of a function of one argument with respect to it, taken at `point`."""
    if order == 0:
        return function(point)
    if point.is_Symbol or isinstance(point, sp.core.function.AppliedUndef):
        return derivative(function(point), point, order)
    slot = sp.Dummy("xi")
    return sp.Subs(derivative(function(slot), slot, order), slot, point)


def value_at(expr: sp.Expr, variable: sp.Symbol, point: sp.Expr, varying: Set[str]) -> sp.Expr:
    """`expr` where variable = point. Names in `varying` may hide the variable in their values."""
    if point == variable:
        return expr
    if expr == variable:
        return point
    if isinstance(expr, sp.Subs) and variable in expr.variables and not expr.point.has(variable):
        return expr
    hides = any(name_of(symbol) in varying for symbol in expr.free_symbols)
    if not hides and variable not in expr.free_symbols:
        return expr
    if expr.is_Matrix and isinstance(expr, sp.MatrixBase):
        return expr.applyfunc(lambda entry: value_at(entry, variable, point, varying))
    if expr.is_Piecewise and not hides and not expr.has(sp.Derivative):
        return expr.subs(variable, point)
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow or expr.is_Function) or expr.is_Piecewise:
        return sp.Subs(expr, variable, point)
    parts = [value_at(part, variable, point, varying) for part in expr.args]
    if expr.is_Mul and expr.has(sp.Derivative):  # sqrt(x) y' need not vanish with sqrt(x)
        for i, (old, new) in enumerate(zip(expr.args, parts, strict=True)):
            is_zero = new == 0 or any(power.base == 0 for power in new.atoms(sp.Pow))
            if is_zero and not old.is_polynomial(variable):
                parts[i] = sp.Subs(old, variable, point)
    return rebuilt(expr, parts)


def rebuilt(expr: sp.Basic, arguments: list[sp.Basic]) -> sp.Basic:
    """The operation at the head of `expr` on new arguments, within the limits."""
    if expr.is_Pow:
        return limits.power(*arguments)
    if expr.is_Derivative:
        return sp.Derivative(*arguments, evaluate=False)
    if isinstance(expr, sp.Function | sp.Min | sp.Max) and not expr.is_Piecewise:
        return limits.apply(expr.func, *arguments)
    return expr.func(*arguments)


def bound(binder: type, body: sp.Expr, *ranges: tuple[sp.Expr, ...]) -> sp.Expr:
    """An integral, sum or product. sympy would move its derivatives inside its cases."""
    variables = [each[0] for each in ranges]
    cases = (case for rate in body.atoms(sp.Derivative) for case in rate.atoms(sp.Piecewise))
    if binder is sp.Integral and any(case.has(*variables) for case in cases):
        raise InputError("A derivative of cases cannot stand in an integral. Split the integral.")
    return binder(body, *ranges)
