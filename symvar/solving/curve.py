"""A solved problem as a function: its values as numbers, and as floats for plots."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any, Literal

import numpy as np
import sympy as sp
from flint import arb, ctx

from symvar.algebra.jets import jet
from symvar.arithmetic.balls import BALL, log10
from symvar.arithmetic.evaluate import constant, evaluator
from symvar.arithmetic.floating_point import FLOAT
from symvar.bounds.enclosure import Enclosure
from symvar.core.errors import UnsupportedError
from symvar.core.number import Number, estimate, from_ball
from symvar.core.precision_lock import exclusive

Quantity = Literal["value", "slope", "flux"]
Brackets = Callable[[], list[tuple[int, Number]]]  # of the action, by the size of the trial space


@exclusive
@dataclass(frozen=True)
class Point:
    """The solution at one place: `point["y"]`, `point["y'"]` and so on, by the unknown's name."""

    at: sp.Expr
    _numbers: tuple[tuple[str, Number], ...]

    @property
    def numbers(self) -> Mapping[str, Number]:
        return MappingProxyType(dict(self._numbers))

    def __getitem__(self, name: str) -> Number:
        return self.numbers[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.numbers)

    def __repr__(self) -> str:
        return f"<Point {', '.join(f'{name}({self.at}) = {n}' for name, n in self._numbers)}>"


def digits_of(ball: arb, scale: float) -> float:
    """Significant digits; or for a ball that holds zero, the digits relative to 10^scale."""
    if not ball.is_finite():
        return -math.inf
    return (-log10(ball.rad() / ball.mid()) if ball != 0 else scale - log10(ball.rad())) - 0.7


@dataclass(frozen=True)
class Curve:
    """The true solution lies in `enclosure`: this is `proved`, or else believed."""

    enclosure: Enclosure
    proved: bool
    shown: tuple[tuple[str, int], ...]  # each unknown, and how many of its derivatives are given
    digits: int
    fluxes: tuple[sp.Expr, ...] = ()  # in the jets of each layer, where there is a single one
    brackets: Brackets = list

    @property
    def ends(self) -> tuple[sp.Expr, sp.Expr]:
        return self.enclosure.system.ends

    @property
    def edges(self) -> np.ndarray:
        """Those of the panels, in x."""
        spline, stretches = self.enclosure.spline, self.enclosure.system.stretches
        edges = spline.float_edges.copy()
        for index, panel in enumerate(spline.panels):
            if panel.start and (stretch := stretches.get(panel.layer)):
                edges[index] = stretch.in_floats.place(edges[index])
        return np.unique(edges)

    @cached_property
    def length(self) -> float:
        """The logarithm of the interval's length."""
        with ctx.workprec(self.enclosure.precision):
            return log10(constant(self.ends[1] - self.ends[0], BALL))

    @cached_property
    def scales(self) -> dict[str, float]:
        """The logarithm of the size against which a value near zero is judged."""
        sizes, scales = {name: self._size(jet(name)) for name, _ in self.shown}, {}
        largest = max(sizes.values())
        for name, count in self.shown:
            size = sizes[name] if sizes[name] > largest - self.digits - 8 else largest
            for k in range(count + 1):
                scales[jet(name, k).name] = (size if math.isfinite(size) else 0.0) - k * self.length
        return scales

    def _size(self, unknown: sp.Symbol) -> float:
        """Roughly the logarithm of an unknown's largest magnitude."""
        system, spline, (a, b) = self.enclosure.system, self.enclosure.spline, self.ends
        if unknown not in system.states:
            places = (a + (b - a) * sp.Rational(k, 11) for k in range(1, 11))
            return max(log10(self.balls(at)[unknown.name].mid()) for at in places)
        field = system.states.index(unknown)
        modes = (mode for panel in spline.modes[field] for mode in panel)
        return log10(arb(max(map(abs, (*spline.nodes[field], *modes)))))

    def balls(self, at: sp.Expr, layer: int | None = None) -> dict[str, arb]:
        """Round each unknown and each of its derivatives that is shown."""
        layer = self.enclosure.system.layer_at(at) if layer is None else layer
        if (at, layer) not in self._known:
            jets = [jet(name, k) for name, count in self.shown for k in range(count + 1)]
            balls = self.enclosure.derivatives_at(at, jets, layer)
            self._known[at, layer] = {s.name: ball for s, ball in zip(jets, balls, strict=True)}
        return self._known[at, layer]

    @cached_property
    def _known(self) -> dict[tuple[sp.Expr, int], dict[str, arb]]:
        return {}

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in self.__dict__.items() if key != "_known"}

    def number(self, ball: arb) -> Number:
        if self.proved or not ball.is_finite():
            return from_ball(ball, self.digits)
        if ball.contains(0):
            return estimate(0, self.digits)
        agreed = math.floor(min(log10(ball) - log10(ball.rad()) - 0.3, self.digits))
        return estimate(ball, max(agreed, 1))

    def point(self, at: sp.Expr) -> Point:
        """It leaves out what has no bound, and an estimate of which no digit is known."""
        known = (
            (name, self.number(ball))
            for name, ball in self.balls(at).items()
            if ball.is_finite() and (self.proved or digits_of(ball, self.scales[name]) > 0)
        )
        return Point(at, tuple(known))

    def _wanted(self, quantity: Quantity, layer: int) -> Sequence[sp.Expr]:
        """A quantity in the states of a layer: one expression for each unknown, or the flux."""
        if quantity == "flux" and not self.fluxes:
            raise UnsupportedError(
                "this problem has no single flux. `enclose` gives every derivative at a point."
            )
        jets = [jet(name, int(quantity == "slope")) for name, _ in self.shown]
        exprs = [self.fluxes[layer]] if quantity == "flux" else jets
        return [self.enclosure.system.in_states(expr, layer) for expr in exprs]

    def exact(self, quantity: Quantity, at: sp.Expr) -> Any:
        layer = self.enclosure.system.layer_at(at)
        balls = self.enclosure.at(at, self._wanted(quantity, layer), layer)
        if not all(ball.is_finite() for ball in balls):
            raise UnsupportedError(f"the {quantity} at {at} could not be bounded")
        values = tuple(self.number(ball).value for ball in balls)
        return values if len(values) > 1 else values[0]

    def floats(self, quantity: Quantity, points: np.ndarray) -> np.ndarray:
        system, spline = self.enclosure.system, self.enclosure.spline
        values = np.empty((len(self._wanted(quantity, 0)), *points.shape))
        inner = [float(constant(point, FLOAT)) for point in system.breaks[1:-1]]
        owners = np.searchsorted(inner, points, side="right")
        for layer in map(int, np.unique(owners)):
            exprs, x = self._wanted(quantity, layer), points[owners == layer]
            used = [i for i, state in enumerate(system.states) if sp.Tuple(*exprs).has(state)]
            evaluate = evaluator(exprs, [system.x, *(system.states[i] for i in used)], FLOAT)
            stretch = system.stretches.get(layer)
            t = stretch.in_floats.parameter(x) if stretch else x
            with np.errstate(all="ignore"):
                rows = evaluate(x, *(spline.sample(i, t) for i in used))
            values[:, owners == layer] = [np.broadcast_to(row, x.shape) for row in rows]
        return values if len(values) > 1 else values[0]
