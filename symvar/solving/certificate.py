"""One trial function, put through the proofs."""

from collections.abc import Sequence
from dataclasses import dataclass

from flint import arb, ctx

from symvar.arithmetic.balls import bits
from symvar.arithmetic.intervals import Interval
from symvar.arithmetic.splines import Cell, Spline
from symvar.bounds.scalar import convex_theorem as convex
from symvar.bounds.scalar import isolated_theorem as isolated
from symvar.bounds.scalar.action import action_of
from symvar.bounds.scalar.convex_theorem import Proof
from symvar.bounds.scalar.residuals import Defects, defects
from symvar.bounds.scalar.tube import Ranges
from symvar.bounds.scalar.values import Enclosure
from symvar.core.errors import Unproved
from symvar.search.collocation.adaptive_solve import Found

_PROBES = (-1, -0.6, 0.1, 0.7, 1)  # where a cell is sampled to judge the solution's size


@dataclass(frozen=True)
class Certificate:
    ranges: Ranges
    found: Found
    proof: Proof
    enclosure: Enclosure
    action: arb  # contains the action; if convex, its ends lie below G and above J
    size: arb  # of the solution: roughly its largest magnitude
    convex: bool = True  # which theorem was applied
    morse_index: int = 0


def certify(
    ranges: Ranges, found: Found, spline: Spline, digits: float, convex: bool = True
) -> Certificate:
    """Prove what can be proved of a spline that aims at so many digits. Raises `Unproved`."""
    system = ranges.system
    finest = max((panel.stop - panel.start).denominator.bit_length() for panel in spline.panels)
    with ctx.workprec(64 * ((bits(digits) + spline.degree // 2 + finest) // 64 + 2)):
        cells, small = spline.cells(), arb(10) ** -digits
        scale, flux = (arb(float(size)) for size in found.sizes)
        measured = defects(system, spline, cells, _tolerances(ranges, cells, scale, flux, small))
        if convex:
            radii = (scale * small.sqrt()).upper(), (scale * small).upper()
            proof, index = _prove(ranges, measured, *radii), 0
        else:
            proof, index = isolated.prove(ranges, measured, scale)
        enclosure = Enclosure.of(system, spline, proof)
        action = action_of(enclosure, cells, measured.end_values, proof.excess, digits)
        size = max(abs(cell.polynomials[1](arb(t))).upper() for cell in cells for t in _PROBES)
        return Certificate(ranges, found, proof, enclosure, action, size, convex, index)


def _tolerances(
    ranges: Ranges, cells: Sequence[Cell], scale: arb, flux: arb, small: arb
) -> tuple[arb, arb]:
    """How finely the two defects are worth measuring."""
    widest = max(cells, key=lambda cell: cell.length.mid())
    x, y = map(Interval.of, widest.at(arb(0))[:2])
    typical = ranges.patch(widest, y, x)
    k, vanishing = (a.hi if a.finite and a.hi > 0 else 1 for a in (typical.k, typical.vanishing))
    per_length = small / (cells[-1].right - cells[0].left)
    return (per_length * scale * k).upper(), (per_length * flux * vanishing).upper()


def _prove(ranges: Ranges, measured: Defects, wide: arb, narrow: arb) -> Proof:
    """A wide tube gives uniqueness further out, but may reach where a hypothesis fails."""
    try:
        proof = convex.prove(ranges, measured, wide)
        if all(patch.growth.finite for patch in proof.patches):
            return proof
    except Unproved:
        pass
    return convex.prove(ranges, measured, narrow)
