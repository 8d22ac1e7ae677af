"""A certificate for a problem that differs little from one already solved."""

from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp

from symvar.bounds.scalar.tube import NotConvex, Ranges
from symvar.core.work import Stuck
from symvar.model.canonical_equations import Canonical
from symvar.search.collocation.adaptive_solve import resolve
from symvar.search.collocation.trial_spaces import Iterate
from symvar.search.equations import Equations
from symvar.search.scalar.starts import sampled
from symvar.solving.accuracy import Reached, pursue
from symvar.solving.certificate import Certificate
from symvar.solving.diagnosis import check_bounded

_PANELS = 40  # a mesh only grows from point to point, so past this it is begun anew; empirical


class Start(NamedTuple):
    iterate: Iterate
    convex: bool
    morse_index: int

    @staticmethod
    def of(certificate: Certificate) -> "Start | None":
        iterate = certificate.found.iterate
        if len(iterate.panels) > _PANELS:
            return None
        return Start(iterate, certificate.convex, certificate.morse_index)


def certified_near(
    system: Canonical, start: Start, digits: int, points: Sequence[sp.Expr]
) -> tuple[Certificate, Reached]:
    """Raises `Unproved`, or `Stuck` if the start leads to no solution with its Morse index."""
    check_bounded(system)
    found, ranges = resolve(Equations(system.first_order), start.iterate), Ranges(system)
    convex = start.convex or sampled(system, found)[1]
    try:
        certificate, reached = pursue(ranges, found, digits, points, convex)
    except NotConvex:
        certificate, reached = pursue(ranges, found, digits, points, convex=False)
    if certificate.morse_index != start.morse_index:
        raise Stuck
    return certificate, reached
