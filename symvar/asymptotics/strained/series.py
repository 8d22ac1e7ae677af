"""Truncated power series, held as lists of coefficients."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import sympy as sp

from symvar.algebra.zero_test import vanishes
from symvar.asymptotics.power_series import Expander, Finer, NoSeries, polynomial
from symvar.core.errors import UnsupportedError
from symvar.notation.printing import plain

_FINEST = 12  # root of the small parameter


def taylor(expr: sp.Expr, small: sp.Symbol, order: int) -> list[sp.Expr]:
    """The coefficients of `expr` through small^order, or a refusal if it is no power series."""
    if not expr.has(small):
        return [expr, *[sp.S.Zero] * order]

    powers = [p.exp for p in expr.atoms(sp.Pow) if p.base == small and p.exp.is_Rational]
    lost = sum(math.ceil(-power) for power in powers if power < 0)

    def by_cases(cases: sp.Piecewise) -> sp.Expr:
        values, tests = zip(*(pair.args for pair in cases.args), strict=True)
        if sp.Tuple(*tests).has(small):
            return cases
        columns = zip(*(taylor(value, small, order + lost) for value in values), strict=True)
        return summed([sp.Piecewise(*zip(c, tests, strict=True)) for c in columns], small)

    smooth = expr.replace(lambda part: isinstance(part, sp.Piecewise) and part.has(small), by_cases)
    # Roots of the parameter may cancel, as they do in sin(sqrt(eps) u)/sqrt(eps).
    root = math.lcm(*(power.q for power in powers))
    series = Expander(vanishes, {small: polynomial({root: sp.S.One})})
    with suppress(Finer, NoSeries):
        if root <= _FINEST and series.pole(smooth) is None:
            terms = [series.coefficient(smooth, power) for power in range(root * (order + 1))]
            if all(vanishes(term) for power, term in enumerate(terms) if power % root):
                return terms[::root]
    raise UnsupportedError(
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
