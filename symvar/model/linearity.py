"""Whether a system is linear, judged by its form alone."""

from collections.abc import Set

import sympy as sp

from symvar.model.system import System


def is_linear(system: System) -> bool:
    """True only if the rates and conditions are written as affine functions of the states.

    A constant derivative would not do: that of atan(tan(y)) is 1.
    """
    states, ends = set(system.states), set(system.end_values)
    return all(_is_affine(rate, states) for layer in system.rates for rate in layer) and all(
        _is_affine(condition, ends) for condition in system.conditions
    )


def _is_affine(expr: sp.Expr, symbols: Set[sp.Symbol]) -> bool:
    if expr in symbols or not expr.free_symbols & symbols:
        return True
    moving = [part for part in expr.args if part.free_symbols & symbols]
    if expr.is_Add or (expr.is_Mul and len(moving) == 1):
        return all(_is_affine(part, symbols) for part in moving)
    return False
