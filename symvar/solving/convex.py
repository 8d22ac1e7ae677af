"""The route for scalar second-order problems that are convex where their solution lies."""

from collections.abc import Iterator, Sequence

import numpy as np
import sympy as sp

from symvar.arithmetic.evaluate import constant
from symvar.arithmetic.floating_point import FLOAT
from symvar.bounds.scalar.tube import Ranges
from symvar.core.errors import Unproved, UnsupportedError
from symvar.core.work import Stuck
from symvar.model.canonical_equations import Canonical, domain, frozen_outside
from symvar.search.collocation.adaptive_solve import Found
from symvar.search.scalar.starts import sampled, solutions
from symvar.solving.accuracy import Reached, pursue
from symvar.solving.certificate import Certificate
from symvar.solving.diagnosis import check_bounded, why_not_found

_NEAR = 1e-3  # of the solution's size: close enough to the edge of a range to need it frozen


def certified(
    system: Canonical, guess: sp.Expr | None, digits: int, points: Sequence[sp.Expr]
) -> tuple[Certificate, Reached]:
    """The best certificate that can be had. Raises UnsupportedError with the reason if none."""
    check_bounded(system)
    failure: UnsupportedError | None = None
    for variant, found in _candidates(system, guess):
        try:
            return pursue(Ranges(variant), found, digits, points)
        except Unproved as unproved:
            failure = failure or unproved
        except Stuck:
            continue
    raise failure or why_not_found(system)


def _candidates(system: Canonical, guess: sp.Expr | None) -> Iterator[tuple[Canonical, Found]]:
    """A solution of the problem as it stands, then of it frozen outside a range of y.

    Freezing lets the proof pass where the solution touches the edge of the range on which the
    source is real (sqrt(y) at 0) or rising (y^2 at 0).
    """
    floor, ceiling = domain(system.form)
    fixed = [end.value for end in system.form.ends if end.kind == "value"]
    found = None if {floor, ceiling} & set(fixed) else _first(system, guess)
    if found is not None:
        values = sampled(system, found)[0]
        low, high = (
            _touched([floor, 0, *fixed], values, -1),
            _touched([ceiling, 0, *fixed], values, 1),
        )
        if floor not in low and ceiling not in high:
            yield system, found
        ranges = [(edge, ceiling) for edge in low] + [(floor, edge) for edge in high]
        ranges += [(low[0], high[0])] if low and high else []
    else:
        ranges = [(floor, ceiling)] if floor.is_finite or ceiling.is_finite else []
    for edges in dict.fromkeys(ranges):
        variant = frozen_outside(system, *edges)
        if edges[0] < edges[1] and (found := _first(variant, guess)) is not None:
            yield variant, found


def _first(system: Canonical, guess: sp.Expr | None) -> Found | None:
    """The first solution along which the problem looks convex, or else the first of all."""
    fallback = None
    for count, found in enumerate(solutions(system, guess)):
        if sampled(system, found)[1]:
            return found
        fallback = fallback or found
        if count == 2:
            break
    return fallback


def _touched(edges: Sequence[sp.Expr], values: np.ndarray, side: int) -> list[sp.Expr]:
    """Those of the edges that the least (side -1) or greatest (+1) value comes near."""
    extreme, reach = side * np.max(side * values), _NEAR * np.max(abs(values))
    finite = [edge for edge in dict.fromkeys(map(sp.S, edges)) if edge.is_finite]
    return [edge for edge in finite if abs(constant(edge, FLOAT) - extreme) <= max(reach, 1e-99)]
