"""Put an expansion back into the problem as it was stated, and measure the residual's order.

Nothing here is shared with the recursions: no Taylor series is formed, derivatives are finite
differences at high precision, and each condition is taken at its true, moved point.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import sympy as sp
from mpmath import mp

from symvar.arithmetic.evaluate import evaluator
from symvar.arithmetic.floating_point import MPMATH
from symvar.asymptotics.single_equation import SingleEquation
from symvar.core.errors import UnsupportedError

_PLACES = ("0.13719", "0.46237", "0.85171")  # shares of the interval, chosen to be no one's nodes


def observed_order(
    residual: Callable[[Any], Any], order: int, digits: int | None = None
) -> int | None:
    """The power of the small parameter in `residual`, or None if it vanishes; above `order`.

    `digits` is the accuracy of the terms, if they are not exact.
    """
    # A second, smaller size serves large constants, and residuals that skip several orders.
    trials = [(8, 8 * (order + 5)), (30, 30 * (order + 8))]
    for places, accuracy in trials if digits is None else [((digits - 4) / (order + 2), digits)]:
        with mp.workdps(accuracy + 40):
            small = mp.mpf(10) ** -places
            coarse, fine = residual(2 * small), residual(small)
            unseen = max(fine, coarse / 10 ** (order + 2)) < mp.mpf(10) ** -accuracy
            power = float(mp.log(coarse / fine, 2)) if fine else math.nan
        if not unseen and power > order + 0.7 and abs(power - round(power)) < 1e-3:
            break
    if unseen:
        return None
    if not power > order + 0.7:
        raise UnsupportedError(
            f"the expansion fails its own check: put back into the problem, it leaves a residual "
            f"of order {power:.2f}, where {order + 1} is due. It is withheld."
        )
    return round(power)


def residual_order(
    statement: SingleEquation,
    small: sp.Symbol,
    order: int,
    solution: sp.Expr,
    strained: Mapping[sp.Symbol, sp.Expr],
    point: Mapping[sp.Expr, Any],
    window: Sequence[sp.Expr],
    digits: int | None = None,
) -> int | None:
    """The residual's order in the conditions and across `window`, with constants from `point`.

    A value in `point` is a sympy number, or a function that gives it at the working precision.
    """
    names = [small, *point]
    y = evaluator([solution], [statement.x, *names], MPMATH)
    parameters = evaluator(list(strained.values()), names, MPMATH)
    ends = evaluator(list(window), names, MPMATH)
    places = evaluator([place for _, place in statement.values.values()], names, MPMATH)
    equation = evaluator(
        [statement.equation], [statement.x, *statement.jets, *strained, *names], MPMATH
    )
    conditions = evaluator(statement.conditions, [*statement.values, *strained, *names], MPMATH)

    def residual(size: Any) -> Any:
        fixed = [size, *(v() if callable(v) else mp.mpf(v.p) / v.q for v in point.values())]
        given = [*parameters(*fixed), *fixed]

        def jet(x: Any, count: int) -> list[Any]:
            return list(mp.diffs(lambda z: y(z, *fixed)[0], x, count))

        left, right = ends(*fixed)
        points = [left + (right - left) * mp.mpf(share) for share in _PLACES]
        found = [equation(x, *jet(x, len(statement.jets) - 1), *given)[0] for x in points]
        counts = (count for count, _ in statement.values.values())
        values = [jet(x, count)[-1] for x, count in zip(places(*fixed), counts, strict=True)]
        found += conditions(*values, *given)
        return mp.fsum(found, absolute=True)

    return observed_order(residual, order, digits)
