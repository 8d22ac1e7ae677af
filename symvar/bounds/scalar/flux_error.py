"""Carrying a bound on the error of the flux along the interval."""

from collections.abc import Sequence

from flint import arb

from symvar.arithmetic.balls import INFINITY, above
from symvar.bounds.scalar.tube import Patch


def carry(
    patches: Sequence[Patch],
    forcing: Sequence[arb],
    start: arb,
    direction: int,
    entry: Sequence[arb] | None = None,
) -> list[arb]:
    """A bound on |E| on each patch, where |vanishing E' + drift E| <= forcing.

    |E| <= start at the end from which `direction` leads, and |E| <= entry at both edges of each
    patch. At a singular end, start = 0 stands for: weight E tends to 0. Across a patch of length
    h, with a the least of direction * drift and m the least of vanishing, Gronwall's lemma gives

        |E| <= max(|E0|, forcing / a)                          if a > 0,
        |E| <= (|E0| + h forcing / m) exp(h max(-a, 0) / m)    if m > 0.
    """
    bounds, bound = [INFINITY] * len(patches), start
    for index in range(len(patches))[::direction]:
        patch, options = patches[index], [INFINITY]
        before = min(bound, entry[index]) if entry else bound
        damping = patch.drift.lo if direction > 0 else patch.drift.hi.neg(exact=True)
        if damping > 0:
            options.append(max(before, above(forcing[index] / damping)))
        if patch.vanishing.lo > 0:
            reach = patch.length / patch.vanishing.lo
            growth = (-reach * damping).exp() if damping < 0 else 1
            options.append(above((before + reach * forcing[index]) * growth))
        bounds[index] = bound = min(options)
    return bounds


def flux_errors(patches: Sequence[Patch], error: arb, singular: Sequence[bool]) -> list[arb]:
    """A bound on |q / weight - v| on each patch, q being the flux of a solution y in the tube.

    Assumes |y - Y| <= error and, in Kirchhoff's variable, |K(y) - K(Y)| <= error k. The difference
    E is forced by r and by the change of the source. By the mean value theorem, any stretch of
    length l holds a point where |E| <= stiffness (2 error k / l + |s|).
    """
    forcing = [
        above(patch.r + min(above(patch.growth.magnitude * error), _spread(patch)))
        for patch in patches
    ]
    entry = [_local(patch, force, error) for patch, force in zip(patches, forcing, strict=True)]
    sweeps = [
        carry(patches, forcing, arb(0) if regular else INFINITY, direction, entry)
        for regular, direction in zip(singular, (1, -1), strict=True)
    ]
    return [min(pair) for pair in zip(*sweeps, strict=True)]


def _spread(patch: Patch) -> arb:
    return above(patch.source.hi - patch.source.lo)


def _local(patch: Patch, forcing: arb, error: arb) -> arb:
    least, drift = patch.vanishing.lo, patch.drift.magnitude
    if not least > 0:
        return INFINITY
    stretch = patch.length.lower()
    if drift * stretch > least:
        stretch = min(stretch, (least / drift).lower())
    somewhere = patch.stiffness.hi * (2 * error * patch.k.hi / stretch + patch.s)
    return above((somewhere + stretch * forcing / least) * (stretch * drift / least).exp())
