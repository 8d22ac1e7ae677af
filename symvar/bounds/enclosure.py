"""A tube round a spline that holds a solution, and the ranges of formulas in it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import mpmath
import sympy as sp
from flint import arb, ctx

from symvar.algebra.jets import partial, split, taken_at
from symvar.algebra.signs import sign_of
from symvar.algebra.zero_test import is_finite
from symvar.arithmetic.balls import BALL, INFINITY, NAN, UNIT, above, bits, to_mpf
from symvar.arithmetic.evaluate import constant, evaluator
from symvar.arithmetic.intervals import INTERVAL, WHOLE_LINE, Interval, within
from symvar.arithmetic.splines import Cell, Panel, Spline, cancelled_bits
from symvar.core.errors import Unproved, UnsupportedError
from symvar.model.statement import Term, side_of
from symvar.model.system import System

Radii = tuple[mpmath.mpf, ...]  # one for each state
_SPARE_CELLS = 100  # halvings allowed; empirical


@dataclass(frozen=True)
class Enclosure:
    """On each panel of `radii`, the states of a solution of `system` lie so near to `spline`.

    That is proved only if a `Certificate` holds it. The first state also lies within `limits`.
    """

    system: System
    spline: Spline
    radii: tuple[tuple[Panel, Radii], ...]
    precision: int
    limits: tuple[sp.Expr, sp.Expr] = (-sp.oo, sp.oo)
    is_even: bool = False  # whether the solution is its own mirror image

    @staticmethod
    def uniform(system: System, spline: Spline, radii: Sequence[arb]) -> "Enclosure":
        """With the same radii everywhere, at the working precision."""
        panels = map(Panel.whole, system.layers)
        return Enclosure(system, spline, tuple((p, exact_radii(radii)) for p in panels), ctx.prec)

    @cached_property
    def error(self) -> mpmath.mpf:
        """The largest radius of the first state."""
        return max(radii[0] for _, radii in self.radii)

    def _radii_where(self, applies: Callable[[Panel], bool]) -> list[arb]:
        rows = (radii for panel, radii in self.radii if applies(panel))
        return [arb(max(column)) for column in zip(*rows, strict=True)]

    def _limited(self, states: list[Interval]) -> list[Interval]:
        if self.limits == (-sp.oo, sp.oo):
            return states
        return [within(states[0], between(*self.limits)), *states[1:]]

    def box(self, cell: Cell) -> list[Interval]:
        """The ranges of the states above a part of one of the spline's cells."""
        layer, start, stop = cell.panel
        radii = self._radii_where(lambda p: p.layer == layer and p.start < stop and start < p.stop)
        pairs = zip(cell.ranges[1::2], radii, strict=True)
        return self._limited([z.widened(r) if r.is_finite() else WHOLE_LINE for z, r in pairs])

    def _near(self, layer: int, place: arb) -> list[Interval]:
        radii = self._radii_where(lambda panel: panel.may_hold(layer, place))
        pairs = zip(self.spline.at(layer, place), radii, strict=True)
        return self._limited(
            [Interval.of(z + r * UNIT) if r.is_finite() else WHOLE_LINE for z, r in pairs]
        )

    def tube_ends(self) -> list[Interval]:
        """The ranges of the end values of any function in the tube."""
        return [*self._near(0, arb(0)), *self._near(self.system.layers[-1], arb(1))]

    def end_box(self) -> list[Interval]:
        """Those of a solution, which are narrower where a condition gives one of them."""
        system, box = self.system, self.tube_ends()
        solved = evaluator(list(system.solved_ends.values()), system.end_values, INTERVAL)(*box)
        for symbol, value in zip(system.solved_ends, solved, strict=True):
            index = system.end_values.index(symbol)
            box[index] = box[index] if value.undefined else within(box[index], value)
        return box

    def states_at(self, at: sp.Expr, layer: int) -> list[Interval]:
        """The ranges of the states at a point of a layer."""
        system, count = self.system, len(self.system.states)
        if (side := side_of(at, system.ends)) is not None:
            return self.end_box()[side * count :][:count]
        left, right = system.breaks[layer : layer + 2]
        stretch = system.stretches.get(layer)
        t = stretch.parameter(at) if stretch else at
        return self._near(layer, constant((t - left) / (right - left), BALL))

    def at(self, at: sp.Expr, exprs: Sequence[sp.Expr], layer: int | None = None) -> list[arb]:
        """Balls round some expressions in x and the states. A break counts to the right layer."""
        system = self.system
        with ctx.workprec(self.precision):
            states = self.states_at(at, system.layer_at(at) if layer is None else layer)
            box = constant(at, INTERVAL), *states
            values = evaluator(exprs, (system.x, *system.states), INTERVAL)(*box)
            balls = [value.ball for value in values]
            for index, expr in enumerate(exprs):  # a ball round the point may pass a branch point
                if not balls[index].is_finite() and is_finite(here := taken_at(expr, system.x, at)):
                    balls[index] = evaluator([here], system.states, INTERVAL)(*states)[0].ball
            return balls

    def derivatives_at(self, at: sp.Expr, jets: Sequence[sp.Symbol], layer: int) -> list[arb]:
        """Balls round some unknowns and their derivatives at a point of a layer."""
        balls = self.at(at, [self.system.in_states(symbol, layer) for symbol in jets], layer)
        if not (self.is_even and sign_of(2 * at - sum(self.system.ends)) == 0):
            return balls
        pairs = zip(jets, balls, strict=True)
        return [arb(0) if split(symbol)[1] % 2 and b.is_finite() else b for symbol, b in pairs]

    def value_of(self, term: Term) -> arb:
        """A ball round a point value, or an integral that the system carries; else NaN."""
        system = self.system
        try:
            if term.stop is None:
                layer = system.layer_at(term.start)
                return self.at(term.start, [system.in_states(term.expr, layer)], layer)[0]
            extended, value = system.carrying(term)
        except UnsupportedError:
            return NAN
        if extended is not system:
            return NAN
        return evaluator([value], system.end_values, INTERVAL)(*self.end_box())[0].ball

    def deviation(self, unknown: sp.Symbol) -> arb:
        """How far an unknown can be from its value on the spline, by the mean value theorem."""
        system, radii, bounds = self.system, self._radii_where(lambda _: True), [arb(0)]
        if unknown in system.states:
            return radii[system.states.index(unknown)]
        values = [system.pulled(system.in_states(unknown, i), i) for i in system.layers]
        rows = ([partial(value, z) for z in system.states] for value in values)
        slopes = [evaluator(row, (system.x, *system.states), INTERVAL) for row in rows]

        def is_bounded(cell: Cell) -> bool:
            row = slopes[cell.panel.layer](cell.ranges[0], *self.box(cell))
            bound = above(sum(s.magnitude * r for s, r in zip(row, radii, strict=True)))
            bounds.extend([bound] * bound.is_finite())
            return bool(bound.is_finite())

        with ctx.workprec(self.precision):
            return max(bounds) if covered(self.spline.cells(), is_bounded) else INFINITY


def check_mesh(spline: Spline, system: System) -> None:
    """Raises `Unproved` unless a spline has the system's states, on panels that tile its layers."""
    edges = [(p.layer + p.start, p.layer + p.stop) for p in spline.panels]
    starts, stops = map(list, zip(*edges, strict=True))
    is_tiled = [*starts, len(system.rates)] == [0, *stops]
    is_inside = all(0 <= panel.start < panel.stop <= 1 for panel in spline.panels)
    has_states = len(spline.nodes) == len(system.states)
    if not (is_tiled and is_inside and has_states and spline.breaks == system.breaks):
        raise Unproved("the computed function does not cover the problem's interval")


def exact_radii(radii: Sequence[arb]) -> Radii:
    """Upper bounds that can be stored."""
    return tuple(to_mpf(r.upper()) if r.is_finite() else mpmath.inf for r in radii)


def between(low: sp.Expr, high: sp.Expr) -> Interval:
    """An interval round two exact ends, which may be infinite."""
    return Interval(
        constant(low, INTERVAL).lo if is_finite(low) else -INFINITY,
        constant(high, INTERVAL).hi if is_finite(high) else INFINITY,
    )


def covered(cells: Sequence[Cell], test: Callable[[Cell], bool], spare: int = _SPARE_CELLS) -> bool:
    """Whether the test passes on all the cells, after at most so many halvings."""
    waiting = [(cell, 0) for cell in cells]
    while waiting:
        cell, depth = waiting.pop()
        if not test(cell):
            if not spare or depth > 16:
                return False
            waiting, spare = waiting + [(half, depth + 1) for half in cell.halves()], spare - 1
    return True


def layer_cells(breaks: Sequence[sp.Expr]) -> list[Cell]:
    """One cell for each layer, with no spline on it."""
    edges = [constant(point, BALL) for point in breaks]
    return [Cell.bare(Panel.whole(layer), edges) for layer in range(len(breaks) - 1)]


def precision_for(spline: Spline, digits: float, per_degree: float = 1.5) -> int:
    """Bits enough for so many digits, after what the polynomials and the shortest panel cost."""
    more = spline.edge_bits + cancelled_bits(spline.breaks)  # twice, for a weight like exp(x^2)
    return 64 * ((bits(digits) + int(per_degree * spline.degree) + more) // 64 + 2)
