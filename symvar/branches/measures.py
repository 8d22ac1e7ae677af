"""What is read off the solutions on a branch: heights, values at points, and folds refined."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp
from flint import arb, ctx

from symvar.arithmetic import chebyshev
from symvar.arithmetic.balls import BALL, NAN, bits, log10
from symvar.arithmetic.evaluate import Evaluator, evaluator
from symvar.arithmetic.floating_point import FLOAT
from symvar.arithmetic.splines import Spline
from symvar.core.number import Number, estimate
from symvar.core.work import Stuck
from symvar.model.canonical_equations import Canonical
from symvar.model.requirements import Requirement, requirements_of
from symvar.model.statement import Statement, in_user_terms
from symvar.search.collocation.adaptive_solve import refine, resolve
from symvar.search.collocation.trial_spaces import Iterate, basis
from symvar.search.continuation.families import fold_equations
from symvar.search.continuation.pseudo_arclength import Station
from symvar.search.equations import Equations
from symvar.solving.curve import Point

_MARGINS = (5, 13)  # digits beyond those asked, in the two resolutions that are compared
_FLOAT_DIGITS = 5  # believed of a fold that could not be refined; empirical
_NOISE = 1e-6  # of its largest value: the sign of a smaller test is not known; empirical
_SLACK = 1e-12  # of a layer: a point this far outside it is taken to be at its edge


def extreme(iterate: Iterate, sign: int) -> float:
    """The largest (+1) or least (-1) value of y."""
    series, t = sign * iterate.series[:, 0], np.cos(np.linspace(0, np.pi, 65))
    values = series @ chebyshev.basis(t, iterate.degree).T
    panel, node = np.unravel_index(values.argmax(), values.shape)
    low, high, best = t[min(node + 1, len(t) - 1)], t[max(node - 1, 0)], values.max()
    best = max(best, chebyshev.value(series[panel], np.linspace(low, high, 2001)).max())
    return float(sign * best)


@dataclass(frozen=True)
class Probe:
    """Some points of a family's interval. Both may move with the parameter."""

    statement: Statement  # with the parameter left free
    system: Canonical
    equations: Equations
    points: Sequence[sp.Expr]

    @cached_property
    def _places(self) -> Evaluator:
        return evaluator(
            [*self.points, *self.system.breaks], self.equations.system.states[2:], BALL
        )

    @cached_property
    def _slopes(self) -> list[Evaluator]:
        form, fields = self.system.form, self.equations.system.states
        rates = (fields[1] / (layer.stiffness * form.k) for layer in self.system.layers)
        return [evaluator([rate], [form.x, *fields], BALL) for rate in rates]

    @cached_property
    def _tests(self) -> list[tuple[Requirement, Evaluator]]:
        """The typed side conditions on the parameter, and on the solution inside the interval."""
        x, states = self.system.form.x, self.equations.system.states
        return [
            (each, evaluator([each.test], (x, *states), FLOAT))
            for each in requirements_of(self.statement, self.system.first_order)
            if each.test.has(*states) and each.test.free_symbols <= {x, *states}
        ]

    def fault(self, station: Station, value: float) -> str | None:
        """The side condition that fails at a station, where the parameter has `value`, if any."""
        iterate, breaks = station.iterate, self._places(arb(value))[len(self.points) :]
        left, right = np.array([p.edges(breaks) for p in iterate.panels], dtype=float).T[..., None]
        x = left + (right - left) * (1 + basis(iterate.degree).nodes) / 2
        y, v, _ = iterate.at_nodes().swapaxes(0, 1)
        for (_, sign, layer, shown, _), test in self._tests:
            rows = [layer in (None, panel.layer) for panel in iterate.panels]
            with np.errstate(all="ignore"):
                values = np.nan_to_num(test(x[rows], y[rows], v[rows], np.float64(value))[0])
            noise = _NOISE * np.max(abs(values))
            negative = np.any(values < -noise) and (sign != "nonzero" or np.any(values > noise))
            if negative or (sign != "nonnegative" and not noise):
                return f"{in_user_terms(self.statement, shown)} is not {sign}, as it must be"
        return None

    def _locate(self, value: arb) -> list[tuple[arb, int, arb]]:
        """Each point, its layer, and the fraction of the layer; NaN if it is outside."""
        places, located = [z.mid() for z in self._places(value)], []
        breaks = places[len(self.points) :]
        for x in places[: len(self.points)]:
            layer = sum(bool(x >= edge) for edge in breaks[1:-1])
            part = ((x - breaks[layer]) / (breaks[layer + 1] - breaks[layer])).mid()
            inside = -_SLACK < part < 1 + _SLACK
            located.append((x, layer, min(max(part, arb(0)), arb(1)) if inside else NAN))
        return located

    def floats(self, station: Station) -> tuple[float, ...]:
        """y at each point, or NaN where the point has left the interval."""
        values = []
        for _, layer, part in self._locate(arb(station.value)):
            values.append(math.nan)
            for panel, series in zip(station.iterate.panels, station.iterate.series, strict=True):
                if part.is_finite() and panel.may_hold(layer, part):
                    t = 2 * (float(part) - panel.start) / (panel.stop - panel.start) - 1
                    values[-1] = float(chebyshev.value(series[0], t))
        return tuple(values)

    def _exact(self, spline: Spline) -> list[arb]:
        """The parameter, then y and y' at each point."""
        values = [value := spline.edge_value(2, 0)]
        for x, layer, part in self._locate(value):
            y, v = spline.at(layer, part)[:2] if part.is_finite() else (NAN, NAN)
            values += [y, self._slopes[layer](x, y, v, value)[0]]
        return values

    def fold(
        self, station: Station, digits: int, labels: Sequence[sp.Expr], span: float
    ) -> tuple[Number, tuple[Point, ...], int]:
        """The parameter at a fold, the values there, and the digits on which two resolutions agree.

        The equations are solved together with their linearisation (Moore and Spence), which makes
        a simple fold a regular solution. `span` is the scale of the parameter.
        """
        try:
            with np.errstate(all="ignore"):
                found = resolve(*fold_equations(self.equations, station.iterate, station.tangent))
            splines = []
            for margin in _MARGINS:
                found, spline, _ = refine(found, digits + margin)
                splines.append(spline)
        except Stuck:
            return estimate(station.value, _FLOAT_DIGITS), (), min(digits, _FLOAT_DIGITS)
        with ctx.workprec(bits(digits + 20) + splines[1].degree * 2 + found.equations.extra_bits):
            coarse, fine = map(self._exact, splines)
            breaks = self._places(fine[0])[len(self.points) :]
            size, length = float(found.sizes[0]), abs(float(breaks[-1] - breaks[0]))
            if abs(float(fine[0]) - station.value) > 1e-4 * span:  # Newton went to another fold
                return estimate(station.value, _FLOAT_DIGITS), (), min(digits, _FLOAT_DIGITS)
            scales = [span, *[size, size / length] * len(self.points)]
            most = min(digits, math.floor(found.accuracy - 1))
            numbers = [_common_digits(*row, most) for row in zip(coarse, fine, scales, strict=True)]
        name = self.system.form.y.name
        points = tuple(
            Point(label, ((name, y), (f"{name}'", slope)))
            for label, y, slope in zip(labels, numbers[1::2], numbers[2::2], strict=True)
            if np.isfinite(float(y))
        )
        return numbers[0], points, min(number.digits for number in numbers)


def _common_digits(coarse: arb, fine: arb, scale: float, digits: int) -> Number:
    """An estimate to the digits on which two agree. What is lost beside its scale is zero."""
    if not (coarse.is_finite() and fine.is_finite()):
        return estimate(math.nan, digits)
    if max(log10(fine), log10(coarse)) < math.log10(scale) - digits - 2:
        return estimate(0, digits)
    gap = log10(coarse.mid() - fine.mid())
    return estimate(fine, math.floor(min(max(log10(fine) - gap - 0.5, 0), digits)))
