"""Where a functional is convex.

If J is convex on a convex set of admissible functions, a solution in that set minimises J there,
and every value of the complementary functional is at most that minimum. The minimisers are then
the solutions, and they form a convex set. So a solution that is isolated is the only one.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import sympy as sp
from flint import arb

from symvar.bounds.hessian import Convexity
from symvar.bounds.rates import tube
from symvar.bounds.shooting import Existence
from symvar.calculus.algebra import reduced, vanishes
from symvar.numerics.balls import BALL, UNIT
from symvar.numerics.evaluate import constant, evaluator
from symvar.numerics.intervals import INTERVAL, WHOLE_LINE, Interval
from symvar.numerics.splines import Cell, Panel, Spline
from symvar.systems.action import Action, end_values
from symvar.systems.jets import folded, jet, jets_in, partial, split

_SPARE_CELLS = 150  # halvings allowed; empirical


def _covered(cells: Sequence[Cell], test: Callable[[Cell], bool]) -> bool:
    waiting, spare = list(cells), _SPARE_CELLS
    while waiting:
        if not test(cell := waiting.pop()):
            if not spare or cell.length.rel_accuracy_bits() < 20:
                return False
            waiting, spare = waiting + cell.halves(), spare - 1
    return True


@dataclass(frozen=True)
class Shape:
    """The convexity of one functional, on the functions that meet its essential conditions."""

    action: Action

    @cached_property
    def _variables(self) -> list[sp.Symbol]:
        return jets_in(sp.Tuple(*self.action.lagrangians), self.action.system.x)

    @cached_property
    def _densities(self) -> list[Convexity]:
        x = self.action.system.x
        return [Convexity(density, x, self._variables) for density in self.action.lagrangians]

    @cached_property
    def _potential(self) -> Convexity:
        return Convexity(self.action.potential, self.action.system.x, list(self.action.free))

    @cached_property
    def everywhere(self) -> bool:
        """Whether the Lagrangian and the boundary term are convex for all values."""
        system, line = self.action.system, [WHOLE_LINE] * len(self._variables)
        if not self.action.affine:
            return False
        if not self._potential.holds([WHOLE_LINE] * (1 + len(self.action.free))):
            return False
        breaks = [constant(point, BALL) for point in system.breaks]
        cells = [Cell.bare(Panel.whole(layer), breaks) for layer in range(len(system.rates))]
        return _covered(cells, lambda c: self._densities[c.panel.layer].holds([c.ranges[0], *line]))

    def nearby(self, spline: Spline, proof: Existence) -> bool:
        """Whether they are convex on a neighbourhood of the solution and its derivatives."""
        system, margin = self.action.system, min(proof.radii)
        ends = zip(end_values(spline), proof.radii * 2, strict=True)
        values = evaluator(list(self.action.free.values()), system.end_values, INTERVAL)(
            *(Interval.of(value + radius * UNIT) for value, radius in ends)
        )
        jets = [
            evaluator(
                [system.in_states(v, layer) for v in self._variables],
                (system.x, *system.states),
                INTERVAL,
            )
            for layer in range(len(system.rates))
        ]

        def test(cell: Cell) -> bool:
            box = tube(cell, proof.radii)
            near = [value.widened(margin) for value in jets[cell.panel.layer](*box)]
            return self._densities[cell.panel.layer].holds([box[0], *near])

        return (
            self.action.affine
            and self._potential.holds([WHOLE_LINE, *(value.widened(margin) for value in values)])
            and _covered(proof.cells, test)
        )

    @cached_property
    def strictly(self) -> bool:
        """Whether a functional that is convex everywhere has at most one minimiser.

        It has if the Lagrangian is of first order, each slope enters on its own through a strictly
        convex term, and each unknown has a given end value or a strictly convex term of its own.
        """
        system, fixed = self.action.system, {index for index, _ in self.action.system.pins}
        return max(self.action.variational.orders) == 1 and all(
            (not split(v)[1] and system.states.index(v) in fixed)
            or all(self._curved(density, v) for density in self.action.lagrangians)
            for v in self._held
        )

    @property
    def _held(self) -> list[sp.Symbol]:
        names = [field.name for field in self.action.variational.fields]
        return [jet(name, order) for name in names for order in (0, 1)]

    def _curved(self, density: sp.Expr, variable: sp.Symbol) -> bool:
        """Whether the second derivative is c(x) times a function that is positive away from 0.

        c is analytic in a layer and not zero, so it is positive almost everywhere.
        """
        x, slope = self.action.system.x, partial(density, variable)
        if any(not vanishes(partial(slope, v)) for v in self._variables if v != variable):
            return False
        curvature, s = reduced(folded(partial(slope, variable))), sp.Dummy(positive=True)
        weight, law = curvature.as_independent(variable, as_Add=False)
        middle = [(a + b) / 2 for a, b in pairwise(self.action.system.breaks)]
        return (
            not law.has(x)
            and all(law.xreplace({variable: side * s}).is_nonzero for side in (1, -1))
            and all(evaluator([weight], [x], BALL)(constant(m, BALL))[0] != arb(0) for m in middle)
        )
