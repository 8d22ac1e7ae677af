"""Existence, local uniqueness and the Morse index, without convexity.

Write u = K(y), U = K(Y) and e = u - U. On a tube round Y, the mean value theorem turns the problem
for e into a linear one, whose coefficient c(x) and end slopes lie in known ranges (see `transfer`).

Theorem. Suppose that every such linear problem is non-singular, and that its solution, when forced
by the defects, has |e| <= S with S strictly inside the tube. Then the tube holds exactly one
solution, that solution has |e| <= S, and its Morse index is that of any of the linear problems.

Proof. Deform the source and the flux laws along a straight line into one of their linearisations.
The ranges are convex, so a solution in the tube of any problem on the way has |e| <= S, and none
meets the tube's wall. The Leray-Schauder degree is therefore that of the linear problem, 1 or -1,
and a solution exists. The difference of two solves a linear problem without forcing, and is zero.
The second variation at the solution is one of the linear problems.

Two sweeps, one from each end, check the supposition. Where they meet, a linear problem is singular
only if their two Jacobi fields are parallel. By Sturm's oscillation theorem, the number of its
negative eigenvalues is the integer part of the sum of their Prüfer angles over pi.
"""

from collections.abc import Sequence

from flint import arb, ctx

from symvar.arithmetic.balls import BALL, above, bits, log10, place
from symvar.arithmetic.evaluate import constant
from symvar.arithmetic.intervals import Interval
from symvar.bounds.scalar.convex_theorem import Proof, require_in_range
from symvar.bounds.scalar.flux_error import flux_errors
from symvar.bounds.scalar.residuals import Defects
from symvar.bounds.scalar.riccati_sweep import Degenerate, Effort, Exhausted, Front, Step, Sweep
from symvar.bounds.scalar.transfer_matrices import thickened
from symvar.bounds.scalar.tube import Patch, Ranges, end_growth, tube
from symvar.core.errors import Unproved

_EFFORTS = (Effort(5, 4), Effort(11, 32), Effort(21, 256))  # tried in turn; empirical


def prove(ranges: Ranges, defects: Defects, size: arb) -> tuple[Proof, int]:
    """The theorem's conclusions and the Morse index, for a Y of about this size.

    The tube starts wide, and narrows where the problem is nearly singular. Raises `Unproved`.
    """
    failure = None
    for effort in _EFFORTS:
        radius = above(size * arb(10) ** -(effort.digits + 1))
        try:
            return _within(ranges, defects, radius, effort)
        except (_TooFar, Exhausted):
            raise
        except Unproved as unproved:
            failure = unproved
    assert failure is not None
    raise failure


class _TooFar(Unproved):
    def __init__(self) -> None:
        super().__init__("the trial function is too far from solving the equation for a proof")


def _within(ranges: Ranges, defects: Defects, radius: arb, effort: Effort) -> tuple[Proof, int]:
    for attempt in range(3):
        try:
            patches = tube(ranges, defects, radius, convex=False)
            laws = end_growth(ranges, defects, radius, convex=False)
            _require_lipschitz(ranges, patches, laws)
            distance, index = _solved(ranges, defects, patches, laws, radius, effort)
        except Unproved:
            if attempt == 0:
                raise
            break
        error = above(distance / min(patch.k.lo for patch in patches))
        if error < radius:
            singular = [end.kind == "singular" for end in ranges.system.form.ends]
            fluxes = flux_errors(patches, error, singular)
            excess = _excess(ranges, patches, laws, fluxes, distance)
            proof = Proof(radius, error, Interval.of(-excess, excess), patches, fluxes)
            require_in_range(ranges, proof)
            return proof, index
        if not error.is_finite():
            break
        radius = above(2 * error)
    raise _TooFar


def _require_lipschitz(ranges: Ranges, patches: list[Patch], laws: list[Interval]) -> None:
    form = ranges.system.form
    steep = [patch.cell.left for patch in patches if not patch.growth.finite]
    steep += [end.point for end, law in zip(form.ends, laws, strict=True) if not law.finite]
    if steep:
        raise Unproved(
            f"the source or flux law has no bounded derivative in {form.y.name} near "
            f"{place(form.x, steep[0])}"
        )


def _solved(
    ranges: Ranges,
    defects: Defects,
    patches: list[Patch],
    laws: list[Interval],
    radius: arb,
    effort: Effort,
) -> tuple[arb, int]:
    """S and the Morse index. Raises `Degenerate` unless every linear problem is non-singular."""
    ends = ranges.system.form.ends
    finest = max((a.cell.panel.stop - a.cell.panel.start).denominator.bit_length() for a in patches)
    left, right = patches[0].cell.left, patches[-1].cell.right
    finest += bits(max(log10(left / (right - left)), 0))  # what a far interval costs
    with ctx.workprec(64 * ((8 * effort.digits + finest) // 64 + 2)):
        cells = [thickened(patch.cell, radius) for patch in patches]
        length, meeting = cells[-1].right - cells[0].left, len(cells)
        if ends[1].kind == "singular":  # a sweep can leave a singular end, but not reach one
            cells = cells if len(cells) > 1 else cells[0].halves()
            meeting = len(cells) // 2 if ends[0].kind == "singular" else 0
        sweeps, fronts = [], []
        for side, direction, part in ((0, 1, cells[:meeting]), (-1, -1, cells[meeting:])):
            start = _start(ends[side].kind, laws[side], patches[side].k, defects.mismatch[side])
            sweeps.append(Sweep(ranges, direction, length, effort).run(start, part))
            front = sweeps[-1][-1].front if part else start
            assert front is not None
            fronts.append(front)
        alongs, index = _meet(*fronts)
        return max(map(_back, sweeps, alongs)), index


def _start(kind: str, law: Interval, k: Interval, mismatch: arb) -> Front | None:
    """e = 0 at a value; E = (law / k) e within the mismatch at a flux end, seen from that end."""
    if kind == "value":
        return Front(0, arb(0), arb(0))
    slopes = law * Interval.of(1 / k.lo, 1 / k.hi)
    return Front(1, slopes.ball, mismatch) if kind == "flux" else None


def _meet(left: Front, right: Front) -> tuple[list[arb], int]:
    """Bounds on each sweep's `along`, by Cramer's rule from the two Wronskians, and the index."""
    n, m = left.field(), right.field()
    determinant = abs(n[0] * m[1] + n[1] * m[0])
    # While the determinant is not zero the index is the same all over the two balls.
    angles = (front._replace(ratio=front.ratio.mid()).angle() for front in (left, right))
    index = (sum(angles, arb(0)) / arb.pi()).floor().unique_fmpz()
    if not determinant > 0 or index is None:
        raise Degenerate
    z = [(right.across * abs(n[i]) + left.across * abs(m[i])) / determinant for i in (0, 1)]
    return [above(z[left.pivot]), above(z[right.pivot])], int(index)


def _back(steps: Sequence[Step], along: arb) -> arb:
    """A bound on |e| over the cells of a sweep."""
    largest = arb(0)
    for step in reversed(steps):
        largest, along = max(largest, step.peak.of(along)), step.back.of(along)
    return largest


def _excess(
    ranges: Ranges, patches: list[Patch], laws: list[Interval], fluxes: list[arb], distance: arb
) -> arb:
    """A bound on |J(Y) - J(y)|: half the second variation somewhere between them, at e."""
    system, total, square = ranges.system, arb(0), distance * distance
    for patch, flux in zip(patches, fluxes, strict=True):
        slope = above(patch.s + flux / patch.stiffness.lo)
        bending = patch.weight.hi * patch.stiffness.hi * slope * slope
        uptake = patch.density.magnitude * patch.growth.magnitude / patch.k.lo
        total += patch.length * (bending + uptake * square)
    for side, end in zip((0, -1), system.form.ends, strict=True):
        if end.kind == "flux":
            weight = constant(system.beside(end).weight.subs(system.form.x, end.point), BALL)
            total += weight * laws[side].magnitude / patches[side].k.lo * square
    return above(total / 2)
