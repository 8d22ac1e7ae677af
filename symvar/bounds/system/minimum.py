"""Where a functional is convex, and what follows.

If J is convex on a convex set of admissible functions, a solution in that set minimises J there,
and every value of the complementary functional is at most that minimum. The minimisers are then
the solutions, and they form a convex set. So a solution that is isolated is the only one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import sympy as sp
from flint import arb_mat

from symvar.algebra.jets import folded, jet, partial, split
from symvar.algebra.polynomials import reduced
from symvar.algebra.zero_test import vanishes
from symvar.arithmetic.balls import BALL, UNIT
from symvar.arithmetic.evaluate import Evaluator, constant, evaluator
from symvar.arithmetic.intervals import INTERVAL, WHOLE_LINE, Interval
from symvar.arithmetic.splines import Cell, Spline
from symvar.bounds.enclosure import covered, layer_cells
from symvar.bounds.system.action import Action, end_values
from symvar.bounds.system.convexity import Convexity
from symvar.bounds.system.residuals import tube
from symvar.bounds.system.shooting_theorem import Existence


@dataclass(frozen=True)
class Shape:
    """The convexity of one functional, on the functions that meet its essential conditions."""

    action: Action

    @cached_property
    def variables(self) -> list[sp.Symbol]:
        """The derivatives below the highest, unknown by unknown, and then the highest."""
        orders = self.action.orders.items()
        low = [jet(name, k) for name, order in orders for k in range(order)]
        return low + [jet(name, order) for name, order in orders]

    @cached_property
    def _densities(self) -> list[Convexity]:
        x = self.action.system.x
        return [Convexity(density, x, self.variables) for density in self.action.lagrangians]

    @cached_property
    def _potential(self) -> Convexity:
        return Convexity(self.action.potential, self.action.system.x, list(self.action.free))

    @cached_property
    def everywhere(self) -> bool:
        """Whether the Lagrangian and the boundary term are convex for all values."""
        system, line = self.action.system, [WHOLE_LINE] * len(self.variables)
        if not self.action.affine:
            return False
        if not self._potential.holds([WHOLE_LINE] * (1 + len(self.action.free))):
            return False
        cells = layer_cells(system.breaks)
        return covered(cells, lambda c: self._densities[c.panel.layer].holds([c.ranges[0], *line]))

    @cached_property
    def _jets(self) -> list[Evaluator]:
        system = self.action.system
        tables = (
            [system.pulled(system.in_states(v, i), i) for v in (system.x, *self.variables)]
            for i in range(len(system.rates))
        )
        return [evaluator(table, (system.x, *system.states), INTERVAL) for table in tables]

    def _box(self, cell: Cell, proof: Existence) -> list[Interval]:
        """Ranges of x and the variables that hold a neighbourhood of the solution."""
        x, *values = self._jets[cell.panel.layer](*tube(cell, proof.radii))
        return [x, *(value.widened(min(proof.radii)) for value in values)]

    def _end_box(self, spline: Spline, proof: Existence) -> list[Interval]:
        ends = zip(end_values(spline), proof.radii * 2, strict=True)
        free = evaluator(list(self.action.free.values()), self.action.system.end_values, INTERVAL)
        values = free(*(Interval.of(value + radius * UNIT) for value, radius in ends))
        return [WHOLE_LINE, *(value.widened(min(proof.radii)) for value in values)]

    def nearby(self, spline: Spline, proof: Existence) -> bool:
        """Whether they are convex on a neighbourhood of the solution and its derivatives."""
        return (
            self.action.affine
            and self._potential.holds(self._end_box(spline, proof))
            and covered(
                proof.cells, lambda c: self._densities[c.panel.layer].holds(self._box(c, proof))
            )
        )

    def hessian(self, cell: Cell, proof: Existence) -> arb_mat | None:
        """That of the Lagrangian beside the solution on a cell, if it is bounded."""
        return self._densities[cell.panel.layer].hessian(self._box(cell, proof))

    def end_hessian(
        self, spline: Spline, proof: Existence, slots: Sequence[sp.Symbol]
    ) -> arb_mat | None:
        """That of the boundary term, in some end values that include all of its own."""
        free = list(self.action.free)
        if not free:
            return arb_mat(len(slots), len(slots))
        hessian = self._potential.hessian(self._end_box(spline, proof))
        if hessian is None or not set(free) <= set(slots):
            return None
        embed = arb_mat([[int(slot == own) for own in free] for slot in slots])
        return embed * hessian * embed.transpose()

    @cached_property
    def strictly(self) -> bool:
        """Whether a functional that is convex everywhere has at most one minimiser.

        It has if the Lagrangian is of first order, each slope enters on its own through a strictly
        convex term, and each unknown has a given end value or a strictly convex term of its own.
        """
        system, ties = self.action.system, self.action.ties
        fixed = {
            s.name.partition("@")[0]
            for t in ties
            for s in t.free_symbols
            if len(t.free_symbols) == 1
        }
        return set(self.action.orders.values()) == {1} and all(
            (v.name in fixed and not split(v)[1])
            or all(self._curved(layer, v) for layer in range(len(system.rates)))
            for v in self.variables
        )

    def _curved(self, layer: int, variable: sp.Symbol) -> bool:
        """Whether the second derivative is c(x) times a function that is not zero away from 0.

        c is analytic in a layer, so if it is not zero at one point it is not almost everywhere.
        """
        x, slope = self.action.system.x, partial(folded(self.action.lagrangians[layer]), variable)
        if any(not vanishes(partial(slope, v)) for v in self.variables if v != variable):
            return False
        curvature, s = folded(reduced(partial(folded(slope), variable))), sp.Dummy(positive=True)
        weight, law = curvature.as_independent(variable, as_Add=False)
        a, b = list(pairwise(self.action.system.breaks))[layer]
        return (
            not law.has(x)
            and all(law.xreplace({variable: side * s}).is_nonzero for side in (1, -1))
            and weight.free_symbols <= {x}
            and bool(constant(weight.subs(x, (3 * a + 4 * b) / 7), BALL) != 0)
        )

    @cached_property
    def symmetric(self) -> bool:
        """Whether J and its admissible set are unchanged by reflection in the interval's middle.

        A minimiser that is the only one is then its own mirror image.
        """
        action, system = self.action, self.action.system
        if len(action.lagrangians) > 1:
            return False
        mirror = {system.x: system.breaks[0] + system.breaks[1] - system.x}
        for variable in self.variables:
            sign = (-1) ** split(variable)[1]
            left, right = (jet(f"{variable.name}@{side}") for side in (0, 1))
            mirror |= {variable: sign * variable, left: sign * right, right: sign * left}
        ties = {sign * tie for tie in action.ties for sign in (1, -1)}
        return all(tie.xreplace(mirror) in ties for tie in action.ties) and all(
            vanishes(part.xreplace(mirror) - part)
            for part in (*action.lagrangians, action.potential)
        )
