"""Truncated power series, held as lists of coefficients."""

from collections.abc import Sequence
from typing import Any

import sympy as sp

from symvar.calculus.algebra import is_finite, vanishes
from symvar.errors import UnsupportedError
from symvar.notation.printing import plain

_KINKED = (sp.Abs, sp.sign, sp.Heaviside, sp.floor, sp.ceiling, sp.Max, sp.Min, sp.Piecewise)


def taylor(expr: sp.Expr, small: sp.Symbol, order: int) -> list[sp.Expr]:
    """The coefficients of `expr` through small^order, or a refusal if it is no power series."""
    zeros = [sp.S.Zero] * order
    if not expr.has(small):
        return [expr, *zeros]
    if expr == small:
        return [sp.S.Zero, sp.S.One, *zeros][: order + 1]
    if expr.is_Add:
        columns = zip(*(taylor(term, small, order) for term in expr.args), strict=True)
        return [sp.Add(*column) for column in columns]
    for factor in sp.Mul.make_args(expr):
        base, power = factor.as_base_exp()
        if base == small and power.is_Integer and power < 0:
            longer = taylor(expr / factor, small, order - int(power))
            if not all(vanishes(term) for term in longer[: -int(power)]):
                raise _no_series(expr, small)
            return longer[-int(power) :]
    if expr.is_Mul:
        result = [sp.S.One, *zeros]
        for factor in expr.args:
            result = product(result, taylor(factor, small, order))
        return result
    if isinstance(expr, sp.Piecewise) and not any(test.has(small) for _, test in expr.args):
        columns = zip(*(taylor(value, small, order) for value, _ in expr.args), strict=True)
        tests = [test for _, test in expr.args]
        return [sp.Piecewise(*zip(column, tests, strict=True)) for column in columns]
    if expr.is_Pow and expr.exp.has(small):
        return taylor(sp.exp(expr.exp * sp.log(expr.base), evaluate=False), small, order)
    moving = [argument for argument in expr.args if argument.has(small)]
    if len(moving) > 1 or isinstance(expr, _KINKED) or not (expr.is_Pow or expr.is_Function):
        raise _no_series(expr, small)
    centre, *shift = taylor(moving[0], small, order)
    z = sp.Dummy()
    outer = expr.func(*(z if argument == moving[0] else argument for argument in expr.args))
    result, powers = [sp.S.Zero, *zeros], [sp.S.One, *zeros]
    for count in range(order + 1):
        if outer == 0 or not any(term != 0 for term in powers):
            break
        value = outer.subs(z, centre)
        if not is_finite(value):
            raise _no_series(expr, small)
        result = [old + value * new for old, new in zip(result, powers, strict=True)]
        powers = [sp.expand(term) for term in product(powers, [sp.S.Zero, *shift])]
        outer = outer.diff(z) / (count + 1)
    return result


def _no_series(expr: sp.Expr, small: sp.Symbol) -> UnsupportedError:
    return UnsupportedError(
        f"{plain(expr)} has no power series in {plain(small)} at 0. "
        "Restate the problem with a small parameter in which it has one."
    )


def product(a: Sequence[Any], b: Sequence[Any]) -> list[Any]:
    return [coefficient(a, b, n) for n in range(min(len(a), len(b)))]


def coefficient(a: Sequence[Any], b: Sequence[Any], n: int) -> Any:
    """The term of order n in the product of two series."""
    return sum((a[i] * b[n - i] for i in range(1, n + 1)), a[0] * b[n])


def reciprocal(a: Sequence[Any]) -> list[Any]:
    result = [1 / a[0]]
    for n in range(1, len(a)):
        result.append(-coefficient(a[1:], result, n - 1) * result[0])
    return result


def square_root(a: Sequence[Any], first: Any) -> list[Any]:
    """The square root of a series that begins with `first`."""
    result = [first]
    for n in range(1, len(a)):
        known = sum(result[i] * result[n - i] for i in range(1, n))
        result.append((a[n] - known) / (2 * first))
    return result


def exponential(a: Sequence[Any], one: Any) -> list[Any]:
    """The exponential of a series that begins with zero."""
    result = [one]
    for n in range(1, len(a)):
        result.append(sum(a[i] * result[n - i] * i for i in range(1, n + 1)) / n)
    return result


def summed(coefficients: Sequence[sp.Expr], small: sp.Expr) -> sp.Expr:
    return sp.Add(*(small**n * term for n, term in enumerate(coefficients)))
