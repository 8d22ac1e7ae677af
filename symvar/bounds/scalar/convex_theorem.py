"""Existence, error and duality gap for a convex problem.

Write u = K(y) and U = K(Y), so that the problem is (p u')' = g(x, u) with n p u' + b(u) = 0 at a
flux end. Suppose that g and b do not decrease on a tube round U. Let Q be a flux that is exactly
in balance: Q' = g(x, W), and n Q + b(W) = 0 at the flux ends, where at every point W is U or
U + t for one number t. Put

    S = integral of |Q/p - U'|.

Theorem. If S + |t| is within the tube, a solution u exists with |u - U| <= S + |t|, and

    G(Q) <= J(u) <= J(U),     J(U) - G(Q) <= integral of p (Q/p - U')^2 / 2 + |t| M,

where M is the imbalance that the shift t takes up.

Proof. The functions Z with p Z' = Q differ by constants, and Z - U varies by at most S. The least
such Z that lies above both U and W is a supersolution, since g and b do not decrease; the greatest
that lies below both is a subsolution; and a solution lies between them. The bracket is weak
duality on the tube. The gap is the sum of Fenchel's inequalities, which are equalities where
W = U and lose at most t (g(W) - g(U)) or t (b(W) - b(U)) elsewhere.

Q is the trial flux weight v plus a correction weight E, which `carry` bounds. There are up to
four ways to balance it, and the best is taken.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from flint import arb

from symvar.arithmetic.balls import BALL, above
from symvar.arithmetic.evaluate import constant
from symvar.arithmetic.intervals import INTERVAL, Interval, hull
from symvar.bounds.scalar.flux_error import carry, flux_errors
from symvar.bounds.scalar.residuals import Defects
from symvar.bounds.scalar.tube import Patch, Ranges, end_growth, everywhere, tube
from symvar.core.errors import Unproved


@dataclass(frozen=True)
class Proof:
    """A solution y exists, is the only one with |y - Y| <= radius, and obeys these bounds."""

    radius: arb
    error: arb  # |y - Y| <= error
    excess: Interval  # contains J(Y) - J(y)
    patches: list[Patch]
    flux_errors: list[arb]  # on each patch, of v

    @property
    def span(self) -> Interval:
        """The values that y takes on the tube."""
        return hull(*(patch.y for patch in self.patches))


class _Balance(NamedTuple):
    corrections: list[arb]  # |E| on each patch
    shift: arb  # |t|
    imbalance: arb  # M


def prove(ranges: Ranges, defects: Defects, radius: arb) -> Proof:
    """Apply the theorem, starting from a tube of the given radius in y. Raises `Unproved`."""
    for _ in range(4):
        patches, laws = tube(ranges, defects, radius), end_growth(ranges, defects, radius)
        balances = list(_balances(ranges, defects, patches, laws))
        if not balances:  # the source may rise strictly on only a part of each cell
            cells = [part for a in patches for half in a.cell.halves() for part in half.halves()]
            patches = tube(ranges, replace(defects, cells=cells), radius)
            balances = list(_balances(ranges, defects, patches, laws))
        if not balances:
            raise Unproved(
                "no end fixes the level of the solution, and the functional could not be shown "
                "to be strictly convex, so the solution may not be unique"
            )
        balance = min(balances, key=lambda balance: _distance(patches, balance))
        error = above(_distance(patches, balance) / min(patch.k.lo for patch in patches))
        if not error.is_finite():
            break
        if error <= radius:
            singular = [end.kind == "singular" for end in ranges.system.form.ends]
            excess = Interval(arb(0), _gap(patches, balance))
            proof = Proof(radius, error, excess, patches, flux_errors(patches, error, singular))
            require_in_range(ranges, proof)
            return proof
        radius = above(2 * error)
    raise Unproved("the trial function is too far from solving the equation for a proof")


def _distance(patches: Sequence[Patch], balance: _Balance) -> arb:
    """S + |t|."""
    pairs = zip(patches, balance.corrections, strict=True)
    return above(sum(a.length * (a.s + e / a.stiffness.lo) for a, e in pairs) + balance.shift)


def _gap(patches: Sequence[Patch], balance: _Balance) -> arb:
    total = balance.shift * balance.imbalance
    for patch, correction in zip(patches, balance.corrections, strict=True):
        slip = above(patch.s + correction / patch.stiffness.lo)
        total += patch.length * patch.weight.hi * patch.stiffness.hi * slip * slip / 2
    return above(total)


def _balances(
    ranges: Ranges, defects: Defects, patches: list[Patch], laws: list[Interval]
) -> Iterator[_Balance]:
    system, zero = ranges.system, arb(0)
    ends, forcing = system.form.ends, [patch.r for patch in patches]
    weights = [
        constant(system.beside(end).weight.subs(system.form.x, end.point), BALL)
        if end.kind == "flux"
        else zero
        for end in ends
    ]
    if all(end.kind == "value" for end in ends):
        # Any constant may be added to Q: start where the weight is least, so that E decays.
        at = _lightest_edge(ranges, patches)
        left = carry(patches[:at], forcing[:at], zero, -1)
        yield _Balance(left + carry(patches[at:], forcing[at:], zero, 1), zero, zero)
        return
    for near, far, direction in ((0, -1, 1), (-1, 0, -1)):
        # Meet the condition at one end. The other is a value, or a strictly rising law, for
        # which the intermediate value theorem gives a t there alone that takes up the rest.
        corrections = carry(patches, forcing, defects.mismatch[near], direction)
        if ends[far].kind == "value":
            yield _Balance(corrections, zero, zero)
        elif laws[far].lo > 0:
            rest = corrections[far] + defects.mismatch[far]
            shift = rest * patches[far].k.hi / laws[far].lo
            yield _Balance(corrections, above(shift), above(rest * weights[far]))
    # Or shift everywhere: the total balance rises with t at least at this rate.
    rate = sum(_least_uptake(ranges, patch) for patch in patches)
    rate += sum(weights[i] * laws[i].lo / patches[i].k.hi for i in (0, -1) if laws[i].lo > 0)
    if rate > 0:
        imbalance = sum(patch.length * patch.density.hi * patch.r for patch in patches)
        imbalance = above(imbalance + sum(weights[i] * defects.mismatch[i] for i in (0, -1)))
        shift = above(imbalance / rate)
        forcing = [above(a.r + shift * a.growth.hi / a.k.lo) for a in patches]
        starts = [
            above(defects.mismatch[i] + shift * laws[i].hi / patches[i].k.lo) for i in (0, -1)
        ]
        sweeps = [carry(patches, forcing, starts[0], 1), carry(patches, forcing, starts[1], -1)]
        # With a value at one end, the sweeps from the two ends would describe different fluxes.
        if all(end.kind != "value" for end in ends):
            sweeps = [[min(pair) for pair in zip(*sweeps, strict=True)]]
        yield from (_Balance(corrections, shift, imbalance) for corrections in sweeps)


def _lightest_edge(ranges: Ranges, patches: list[Patch]) -> int:
    edges = [(a, a.cell.left) for a in patches] + [(patches[-1], patches[-1].cell.right)]
    if all(layer.weight == 1 for layer in ranges.system.layers):
        return 0
    weights = [ranges.patch(a.cell, a.y, Interval.of(x)).weight.magnitude for a, x in edges]
    return weights.index(min(weights))


def _least_uptake(ranges: Ranges, patch: Patch) -> arb:
    """A lower bound on the integral of dg/du over a patch, from all of it or a part at an edge."""
    cell, parts = patch.cell, [(patch, patch.length)]
    if not 4 * patch.density.lo > patch.density.hi:
        steep = patch.drift.magnitude * patch.length / patch.vanishing.hi
        stretch = patch.length / (2 + steep.upper())
        for edge, step in ((cell.left, stretch), (cell.right, -stretch)):
            parts.append((ranges.patch(cell, patch.y, Interval.of(edge, edge + step)), stretch))
    bounds = [(length * a.density.lo * a.growth.lo / a.k.hi).lower() for a, length in parts]
    return max([arb(0), *(bound for bound in bounds if bound > 0 and bound.is_finite())])


def require_in_range(ranges: Ranges, proof: Proof) -> None:
    """Where the tube passes a floor below which the sources were frozen, prove y >= floor.

    If g(x, floor) <= 0, b(floor) <= 0 and the end values are at least the floor, then where y is
    below the floor its flux falls, and no minimum can lie there unless y is a constant below the
    floor; the tube excludes that. Likewise at a ceiling.
    """
    system, form = ranges.system, ranges.system.form
    for edge, sign in ((system.floor, 1), (system.ceiling, -1)):
        if not edge.is_finite:
            continue
        level, inward = constant(edge, INTERVAL), Interval.of(arb(sign))
        heights = [inward * (patch.y + level * Interval.of(arb(-1))) for patch in proof.patches]
        if all(height.lo >= 0 for height in heights):
            continue
        values = [sign * (end.value - edge) for end in form.ends if end.kind == "value"]

        def held_back(patch: Patch, inward: Interval = inward) -> bool:
            return bool((inward * patch.source).hi <= 0)

        if not (
            all(constant(value, INTERVAL).lo >= 0 for value in values)
            and (values or any(height.lo >= 0 for height in heights))
            and all(
                constant(sign * end.law.subs(form.y, edge), INTERVAL).hi <= 0 for end in form.ends
            )
            and (
                all(layer.source.subs(form.y, edge) == 0 for layer in system.layers)
                or everywhere(ranges, level, held_back, 200)
            )
        ):
            raise Unproved(
                f"the solution reaches {form.y.name} = {edge}, the edge of the range on which the "
                "problem is real and convex, and could not be shown to stay inside it"
            )


def convex_on(ranges: Ranges, y: Interval, effort: int) -> bool:
    """Whether k > 0, and the source and flux laws are continuous and rising, on a range of y."""

    def holds(patch: Patch) -> bool:
        defined = patch.source.finite if y.finite else not patch.source.undefined
        return bool(defined and patch.growth.lo >= 0 and patch.k.lo > 0)

    laws = [ranges.law(side, y) for side in (0, 1)]
    rising = all(not law.undefined and growth.lo >= 0 for law, growth in laws)
    return rising and everywhere(ranges, y, holds, effort)
