"""What it means to have so many digits, and the loop that reaches them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp
from flint import arb

from symvar.arithmetic.balls import log10
from symvar.bounds.scalar.riccati_sweep import Exhausted
from symvar.bounds.scalar.tube import NotConvex, Ranges
from symvar.core.errors import Unproved
from symvar.search.collocation.adaptive_solve import Found
from symvar.search.meshes.corners import refined
from symvar.solving.certificate import Certificate, certify

_MARGIN = 6  # digits aimed at beyond those asked, for the constants of the proof; empirical
_FAR_BELOW = 10  # digits below the solution's size from which a quantity is judged absolutely
_ATTEMPTS = 4


class Reached(NamedTuple):
    digits: float
    quantity: str  # the one with fewest digits
    resolved: bool = True  # whether the search reached the accuracy that it aimed at


def digits_of(ball: arb, scale: float) -> float:
    """Significant digits, or for a value far below 10^scale the digits relative to that."""
    if not ball.is_finite():
        return -math.inf
    width = log10(ball.rad()) + 0.7
    size = log10(ball)
    return (size if size > scale - _FAR_BELOW and ball != 0 else scale) - width


def reached(certificate: Certificate, points: Sequence[sp.Expr]) -> Reached:
    """The fewest digits in the solution as a whole, its action, and the values at some points."""
    size, proof = certificate.size, certificate.proof
    name = certificate.ranges.system.form.y.name
    scale = log10(size) if size > 0 else 0.0
    edges = certificate.enclosure.spline.float_edges
    length = math.log10(edges[-1] - edges[0])
    counts = [
        Reached(scale - log10(proof.error) - 1, name),
        Reached(digits_of(certificate.action, min(scale, 2 * scale - length)), "the action"),
    ]
    for point in points:
        value, slope, _ = certificate.enclosure.at(point)
        counts.append(Reached(digits_of(value, scale), f"{name}({point})"))
        counts.append(Reached(digits_of(slope, scale - max(length, 0)), f"{name}'({point})"))
    return min(counts)


def pursue(
    ranges: Ranges, found: Found, digits: int, points: Sequence[sp.Expr], convex: bool = True
) -> tuple[Certificate, Reached]:
    """Refine and prove until the digits are reached or effort runs out. Raises `Unproved`."""
    aim, best = float(max(digits + _MARGIN, 12)), None
    for _ in range(_ATTEMPTS):
        found, spline, resolved = refined(found, aim)
        try:
            worth = aim if resolved else found.accuracy + 2
            certificate = certify(ranges, found, spline, worth, convex)
        except Unproved as failure:
            if best is not None:
                break
            if isinstance(failure, NotConvex | Exhausted) or not resolved or aim > digits + 25:
                raise
            aim += 25
            continue
        now = reached(certificate, points)._replace(resolved=resolved)
        stalled = best is not None and now.digits < best[1].digits + 1
        if best is None or now.digits > best[1].digits:
            best = certificate, now
        missing = digits - now.digits
        if missing <= 0 or stalled or not resolved or missing > digits + 150:
            break
        aim += missing + 3
    assert best is not None
    return best
