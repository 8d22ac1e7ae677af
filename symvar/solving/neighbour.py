"""A certificate for a problem that differs little from one already solved."""

from collections.abc import Sequence

import sympy as sp

from symvar.bounds.tube import Ranges
from symvar.calculus.canonical import Canonical
from symvar.ritz.equations import canonical_equations
from symvar.ritz.newton import Stuck
from symvar.ritz.search import resolve
from symvar.ritz.space import Iterate
from symvar.solving.accuracy import Reached, pursue
from symvar.solving.certificate import Certificate
from symvar.solving.diagnosis import check_bounded
from symvar.solving.starts import solutions

_PANELS = 40  # a mesh only grows from point to point, so past this it is begun anew; empirical


def certified_near(
    system: Canonical, start: Iterate | None, digits: int, points: Sequence[sp.Expr]
) -> tuple[Certificate, Reached, Iterate]:
    """Also returns the start for the next problem. Raises `Stuck` or `Unproved`."""
    check_bounded(system)
    if start is not None and len(start.panels) <= _PANELS:
        found = resolve(canonical_equations(system), start)
    elif (first := next(solutions(system, None), None)) is not None:
        found = first
    else:
        raise Stuck
    return *pursue(Ranges(system), found, digits, points), found.iterate
