"""Ranges of the coefficients on a tube |y - Y(x)| <= radius round a trial function."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp
from flint import arb

from symvar.algebra.derivatives import slope
from symvar.arithmetic.balls import place
from symvar.arithmetic.evaluate import Evaluator
from symvar.arithmetic.intervals import Interval, pole_free
from symvar.arithmetic.splines import Cell
from symvar.bounds.enclosure import layer_cells
from symvar.bounds.scalar.residuals import Defects
from symvar.core.errors import Unproved
from symvar.model.canonical_equations import Canonical

_HALVINGS = 3000  # before giving up on a hypothesis; empirical


class NotConvex(Unproved):
    """The source or a flux law decreases with y on the tube, or may."""


@dataclass(frozen=True)
class Patch:
    """A cell, with ranges over the part of the tube above it."""

    cell: Cell
    y: Interval
    weight: Interval
    stiffness: Interval
    vanishing: Interval
    drift: Interval
    density: Interval  # weight / vanishing
    k: Interval
    source: Interval
    growth: Interval  # d source / dy
    vanishing_slope: Interval

    @property
    def length(self) -> arb:
        return self.cell.length

    @property
    def s(self) -> arb:
        return self.cell.bounds[0]

    @property
    def r(self) -> arb:
        return self.cell.bounds[1]


@dataclass(frozen=True)
class Ranges:
    """Interval evaluators of a problem's coefficients."""

    system: Canonical

    @cached_property
    def _layers(self) -> list[Evaluator]:
        form = self.system.form
        return [
            pole_free(
                [
                    *(a.weight, a.stiffness, a.vanishing, a.drift, a.weight / a.vanishing),
                    *(form.k, a.source, growth, a.vanishing.diff(form.x)),
                ],
                [form.x, form.y],
                [form.y],
                watched=(5, 6),
            )
            for a, growth in zip(self.system.layers, self.system.growth, strict=True)
        ]

    @cached_property
    def _ends(self) -> list[Evaluator]:
        form = self.system.form
        laws = [
            -end.normal * self.system.end_flux(end) if end.kind == "flux" else sp.S.Zero
            for end in form.ends
        ]
        return [pole_free([law, slope(law, form.y)], [form.y], [form.y], [0]) for law in laws]

    def patch(self, cell: Cell, y: Interval, x: Interval | None = None) -> Patch:
        return Patch(cell, y, *self._layers[cell.panel.layer](x or cell.ranges[0], y))

    def law(self, side: int, y: Interval) -> list[Interval]:
        """The range of a flux law over the weight, and of its derivative; zero at other ends."""
        return self._ends[side](y)


def tube(ranges: Ranges, defects: Defects, radius: arb, convex: bool = True) -> list[Patch]:
    """Patches, in order, that cover the tube, on each of which these are proved:

    - the weight is positive inside the interval, and the stiffness and k are positive and finite;
    - the drift and the source are bounded, and at a singular end the drift points inward;
    - if `convex`, the source does not decrease with y.
    """

    def over(cell: Cell) -> Patch:
        return ranges.patch(cell, cell.ranges[1].widened(radius))

    patches, waiting, spare = [], deque(defects.cells), _HALVINGS
    while waiting:
        patch = over(cell := waiting.popleft())
        fault = _fault(ranges, patch, convex)
        if fault is None and (spare < _HALVINGS // 2 or _sharp(patch)):
            patches.append(patch)
            continue
        if fault is not None:
            x, y = cell.at(arb(0))[:2]
            thin = ranges.patch(cell, Interval.of(y).widened(radius), Interval.of(x))
            hopeless = _fault(ranges, thin, convex) if _halvings(cell) > 5 else None
            if hopeless or spare == 0 or _halvings(cell) > _halvings_allowed(defects):
                kind, reason = hopeless or fault
                where = f"{place(ranges.system.form.x, x)}, {place(ranges.system.form.y, y)}"
                raise kind(f"{reason} near {where}")
        spare -= 1
        waiting.extend(cell.halves())
    return sorted(patches, key=lambda patch: patch.cell.panel)


def _halvings(cell: Cell) -> int:
    return (cell.panel.stop - cell.panel.start).denominator.bit_length()


def _halvings_allowed(defects: Defects) -> int:
    return 40 + max(map(_halvings, defects.cells))


def _fault(ranges: Ranges, patch: Patch, convex: bool) -> tuple[type[Unproved], str] | None:
    if not (patch.stiffness.lo > 0 and patch.stiffness.finite and _weight_positive(ranges, patch)):
        return Unproved, "the coefficient of the highest derivative is not positive and finite"
    if not (patch.k.lo > 0 and patch.k.finite):
        return Unproved, "the conductivity is not positive and finite"
    if not patch.source.finite:
        return Unproved, "the source term is not real and bounded"
    if patch.growth.undefined or (convex and not patch.growth.lo >= 0):
        return NotConvex, "the functional is not convex, or cannot be shown to be,"
    return None


def _weight_positive(ranges: Ranges, patch: Patch) -> bool:
    """A weight with a bounded logarithmic derivative has one sign, which a single point shows."""
    middle = Interval.of(patch.cell.polynomials[0][0])
    positive = patch.weight.lo > 0 or ranges.patch(patch.cell, patch.y, middle).weight.lo > 0
    if not (positive and patch.drift.finite and patch.vanishing.finite):
        return False
    panel, form = patch.cell.panel, ranges.system.form
    touches = (panel[:2] == (0, 0), panel.layer == len(form.layers) - 1 and panel.stop == 1)
    for end, touching in zip(form.ends, touches, strict=True):
        if touching and end.kind == "singular":
            inward = Interval.of(arb(-end.normal))
            rises = (inward * patch.vanishing_slope).lo > 0 and (inward * patch.drift).lo > 0
            return rises and ranges.system.beside(end).vanishing.subs(form.x, end.point) == 0
    return bool(patch.vanishing.lo > 0)


def _sharp(patch: Patch) -> bool:
    """Whether the ranges are narrow enough to give useful constants. No proof depends on it."""
    drift, k, stiffness = patch.drift, patch.k, patch.stiffness
    one_way = drift.lo > drift.hi / 4 or drift.hi < drift.lo / 4
    mild = drift.magnitude * patch.length <= patch.vanishing.lo
    return bool((one_way or mild) and k.hi < 8 * k.lo and stiffness.hi < 8 * stiffness.lo)


def end_growth(
    ranges: Ranges, defects: Defects, radius: arb, convex: bool = True
) -> list[Interval]:
    """The derivative of each flux law over the weight, on the tube. Proves it bounded."""
    result = []
    for side, end in enumerate(ranges.system.form.ends):
        law, growth = ranges.law(side, Interval.of(defects.end_values[side]).widened(radius))
        where = place(ranges.system.form.x, end.point)
        if not law.finite:
            raise Unproved(f"the flux law at {where} is not real and bounded")
        if growth.undefined or (convex and not growth.lo >= 0):
            raise NotConvex(
                f"the functional is not convex: the outflow at {where} does not rise with "
                f"{ranges.system.form.y.name}, or cannot be shown to"
            )
        result.append(growth)
    return result


def everywhere(ranges: Ranges, y: Interval, holds: Callable[[Patch], bool], effort: int) -> bool:
    """Whether something is proved for every x and every y in a range, in so many halvings."""
    waiting = deque((cell, y) for cell in layer_cells(ranges.system.breaks))
    for _ in range(effort + len(waiting)):
        if not waiting:
            break
        cell, part = waiting.popleft()
        if not holds(ranges.patch(cell, part)):
            waiting.extend(_quarters(ranges, cell, part))
    return not waiting


def _quarters(ranges: Ranges, cell: Cell, y: Interval) -> Iterator[tuple[Cell, Interval]]:
    varies = ranges.system.layers[cell.panel.layer].source.has(ranges.system.form.x)
    cells: Sequence[Cell] = cell.halves() if varies else [cell]
    parts = [y]
    if y.finite and y.lo < y.hi:
        middle = ((y.lo + y.hi) / 2).mid()
        parts = [Interval.of(y.lo, middle), Interval.of(middle, y.hi)]
    return ((half, part) for half in cells for part in parts)
