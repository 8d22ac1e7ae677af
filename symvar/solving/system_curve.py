"""A solved system as a function."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from flint import arb, ctx

from symvar.algebra.jets import jet, split, taken_at
from symvar.algebra.signs import sign_of
from symvar.algebra.zero_test import is_finite
from symvar.arithmetic.balls import BALL, NAN, UNIT, bits, log10
from symvar.arithmetic.evaluate import constant, evaluator
from symvar.arithmetic.floating_point import FLOAT
from symvar.arithmetic.intervals import INTERVAL, Interval
from symvar.arithmetic.splines import Spline
from symvar.core.errors import UnsupportedError
from symvar.core.number import Number, estimate, from_ball
from symvar.model.system import System
from symvar.solving.accuracy import digits_of
from symvar.solving.solution import Point, Quantity


def precision_for(spline: Spline, digits: float) -> int:
    """Bits enough for so many digits, after what the polynomials and the finest panel cost."""
    finest = max((panel.stop - panel.start).denominator.bit_length() for panel in spline.panels)
    return 64 * ((bits(digits) + 3 * spline.degree // 2 + finest) // 64 + 2)


@dataclass(frozen=True)
class SystemCurve:
    """The true states are within `radii` of `spline`: this is `proved`, or else believed."""

    system: System
    spline: Spline
    radii: tuple[mpmath.mpf, ...]
    proved: bool
    shown: tuple[tuple[str, int], ...]  # each unknown, and how many of its derivatives are given
    digits: int
    aim: float
    flux: sp.Expr | None = None  # in jets, where the problem has a single one
    even: bool = False  # whether the solution is proved to be its own mirror image

    @property
    def ends(self) -> tuple[sp.Expr, sp.Expr]:
        return self.system.breaks[0], self.system.breaks[-1]

    @property
    def edges(self) -> np.ndarray:
        edges = self.spline.float_edges.copy()
        for index, panel in enumerate(self.spline.panels):
            if panel.start and (stretch := self.system.stretches.get(panel.layer)):
                edges[index] = stretch.in_floats.place(edges[index])
        return np.unique(edges)

    @cached_property
    def outputs(self) -> list[dict[str, sp.Expr]]:
        """In each layer, the unknowns and their derivatives in the states."""
        symbols = [jet(name, k) for name, count in self.shown for k in range(count + 1)]
        layers = range(len(self.system.rates))
        return [{s.name: self.system.in_states(s, layer) for s in symbols} for layer in layers]

    @cached_property
    def scales(self) -> dict[str, float]:
        """The logarithm of the size against which a value near zero is judged."""
        edges, scales = self.edges, {}
        grid = (edges[:-1, None] + np.diff(edges)[:, None] * np.linspace(0.02, 0.98, 9)).ravel()
        length = math.log10(edges[-1] - edges[0])
        sizes = {
            name: abs(np.nan_to_num(self.sampled(jet(name), grid), posinf=0, neginf=0)).max()
            for name, _ in self.shown
        }
        largest = max(sizes.values())
        for name, count in self.shown:
            size = sizes[name] if sizes[name] > largest * 10.0 ** -min(self.aim, 300) else largest
            for k in range(count + 1):
                scales[jet(name, k).name] = math.log10(size or 1) - k * min(max(length, -30), 30)
        return scales

    def states_at(self, at: sp.Expr, layer: int) -> list[arb]:
        """Balls round the states. Call it at the working precision."""
        left, right = self.system.breaks[layer : layer + 2]
        stretch = self.system.stretches.get(layer)
        t = stretch.parameter(at) if stretch else at
        place = constant((t - left) / (right - left), BALL)
        values = self.spline.at(layer, place)
        values = [value + arb(r) * UNIT for value, r in zip(values, self.radii, strict=True)]
        for (state, end), value in self.spline.pins.items():
            if sign_of(at - self.system.breaks[end]) == 0:
                values[state] = constant(value, BALL)
        return values

    def balls(self, at: sp.Expr, exprs: Sequence[sp.Expr], layer: int) -> list[arb]:
        """Balls round some expressions in the states at a point of a layer."""
        system, results = self.system, []
        with ctx.workprec(precision_for(self.spline, self.aim)):
            states = self.states_at(at, layer)
            for expr in exprs:
                if expr in system.states:
                    results.append(states[system.states.index(expr)])
                elif not is_finite(here := taken_at(expr, system.x, at)):
                    results.append(NAN)
                else:
                    (value,) = evaluator([here], system.states, INTERVAL)(*map(Interval.of, states))
                    results.append(value.ball)
        return results

    def enclosures(self, at: sp.Expr, layer: int | None = None) -> dict[str, arb]:
        layer = self.system.layer_at(at) if layer is None else layer
        table = self.outputs[layer]
        balls = dict(zip(table, self.balls(at, list(table.values()), layer), strict=True))
        if self.even and sign_of(2 * at - sum(self.ends)) == 0:
            odd = (name for name in balls if split(jet(name))[1] % 2 and balls[name].is_finite())
            balls |= dict.fromkeys(odd, arb(0))
        return balls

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
            for name, ball in self.enclosures(at).items()
            if ball.is_finite() and (self.proved or digits_of(ball, self.scales[name]) > 0)
        )
        return Point(at, tuple(known))

    def digits_at(self, at: sp.Expr) -> list[tuple[float, str]]:
        """The digits reached in each finite quantity at a point."""
        return [
            (digits_of(ball, self.scales[name]), f"{name}({at})")
            for name, ball in self.enclosures(at).items()
            if ball.is_finite() or not name.endswith("'")
        ]

    def error(self, name: str) -> arb:
        """How far an unknown can be from the function that this curve evaluates."""
        system, symbol = self.system, jet(name)
        if symbol in system.states:
            return arb(self.radii[system.states.index(symbol)])
        a, b = self.ends
        places = (a + (b - a) * sp.Rational(k, 7) for k in range(8))
        return max(self.enclosures(at)[name].rad() for at in places)

    def _wanted(self, quantity: Quantity) -> list[sp.Expr]:
        if quantity != "flux":
            return [jet(name, int(quantity == "slope")) for name, _ in self.shown]
        if self.flux is None:
            raise UnsupportedError(
                "this problem has no single flux. `enclose` gives every derivative at a point."
            )
        return [self.flux]

    def exact(self, quantity: Quantity, at: sp.Expr) -> Any:
        layer = self.system.layer_at(at)
        exprs = [self.system.in_states(expr, layer) for expr in self._wanted(quantity)]
        balls = self.balls(at, exprs, layer)
        if not all(ball.is_finite() for ball in balls):
            raise UnsupportedError(f"the {quantity} at {at} could not be bounded")
        values = tuple(self.number(ball).value for ball in balls)
        return values if len(values) > 1 else values[0]

    def floats(self, quantity: Quantity, points: np.ndarray) -> np.ndarray:
        values = np.array([self.sampled(expr, points) for expr in self._wanted(quantity)])
        return values if len(values) > 1 else values[0]

    def sampled(self, expr: sp.Expr, points: np.ndarray) -> np.ndarray:
        """An expression in jets at an array of points, in floating point."""
        system, values = self.system, np.empty(points.shape)
        inner = [float(constant(point, FLOAT)) for point in system.breaks[1:-1]]
        owners = np.searchsorted(inner, points, side="right")
        for layer in np.unique(owners):
            here, x = system.in_states(expr, int(layer)), points[owners == layer]
            used = [i for i, state in enumerate(system.states) if here.has(state)]
            evaluate = evaluator([here], [system.x, *(system.states[i] for i in used)], FLOAT)
            stretch = system.stretches.get(int(layer))
            t = stretch.in_floats.parameter(x) if stretch else x
            with np.errstate(all="ignore"):
                values[owners == layer] = evaluate(x, *(self.spline.sample(i, t) for i in used))[0]
        return values

    def convergence(self) -> list[tuple[int, Number]]:
        return []
