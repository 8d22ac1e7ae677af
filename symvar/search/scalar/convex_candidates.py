"""Solutions of a scalar problem that the convex theorem may be able to prove."""

from collections.abc import Iterator, Sequence

import numpy as np
import sympy as sp

from symvar.algebra.derivatives import slope
from symvar.arithmetic.evaluate import constant, evaluator
from symvar.arithmetic.floating_point import FLOAT
from symvar.model.canonical_equations import Canonical, domain, frozen_outside
from symvar.search.collocation.adaptive_solve import Found
from symvar.search.scalar.starts import sample_convexity, solutions

_NEAR = 1e-3  # of the solution's size: close enough to the edge of a range to need it frozen


def convex_candidates(
    system: Canonical, guess: sp.Expr | None
) -> Iterator[tuple[Canonical, Found]]:
    """A solution of the problem as it stands, then of it frozen outside a range of y.

    Freezing lets the proof pass where the solution touches the edge of the range on which the
    source is real (sqrt(y) at 0) or rising (y^2 at 0).
    """
    floor, ceiling = domain(system.form)
    fixed = [end.value for end in system.form.ends if end.kind == "value"]
    found = None if {floor, ceiling} & set(fixed) else _first(system, guess)
    if found is not None:
        values = sample_convexity(system, found)[0]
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
        if sample_convexity(system, found)[1]:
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


def falls_at_start(system: Canonical, guess: sp.Expr | None) -> bool:
    """Whether the source or a flux law falls with y at the function that the search starts from."""
    form, rises = system.form, []
    values = [end.value for end in form.ends if end.kind == "value"] or [sp.S.Zero]
    start = evaluator([sp.Add(*values) / len(values) if guess is None else guess], [form.x], FLOAT)
    breaks = [float(constant(point, FLOAT)) for point in system.breaks]
    with np.errstate(all="ignore"):
        for growth, a, b in zip(system.growth, breaks, breaks[1:], strict=False):
            x = np.linspace(a, b, 19)[1:-1]
            rises.append(evaluator([growth], [form.x, form.y], FLOAT)(x, start(x)[0] + 0 * x)[0])
        for end, point in zip(form.ends, (breaks[0], breaks[-1]), strict=True):
            rise = evaluator([slope(end.law, form.y)], [form.y], FLOAT)
            rises.append(rise(start(np.array([point]))[0] + np.zeros(1))[0])
        return any(np.any(rise < 0) for rise in rises)
