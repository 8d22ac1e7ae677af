"""Pseudo-arclength continuation of a family's solutions, in floating point."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress, pairwise
from typing import Literal, NamedTuple

import numpy as np

from symvar.core.newton import Step, newton
from symvar.core.work import Stuck
from symvar.search.collocation.newton import Collocation, norm
from symvar.search.collocation.trial_spaces import Iterate
from symvar.search.equations import Equations

# All empirical. Lengths are relative to how far y and the parameter have come.
_FIRST, _SHORTEST, _LONGEST = 0.125, 1e-7, 0.3
_TAIL, _MOST_PANELS, _FINEST = 1e-7, 120, 2.0**-26
_STILL, _STOPPED = 1e-4, 1e-7  # a parameter that keeps moving so slowly has reached a limit
_NOISE = 1e-6  # the sign of so slow a movement is not known

Ending = Literal["range", "limit", "steps", "folds", "stuck"]


class Station(NamedTuple):
    """A solution on the way. Its third field is the parameter."""

    iterate: Iterate
    tangent: np.ndarray  # in the direction of travel
    kind: Literal["step", "fold", "mark"] = "step"

    @property
    def value(self) -> float:
        return float(self.iterate.series[0, 2, 0])

    @property
    def heading(self) -> float:
        """The rate at which the parameter changes along the tangent."""
        return float(self.tangent[0, 2, 0])

    @property
    def extremes(self) -> np.ndarray:
        """The least and the greatest y at the nodes."""
        y = self.iterate.at_nodes()[:, 0]
        return np.array([y.min(), y.max()])


@dataclass(frozen=True)
class _Metric:
    """Each panel counts alike, so that a narrow peak is seen."""

    y: float
    parameter: float

    def dot(self, a: np.ndarray, b: np.ndarray) -> float:
        inside = ((a[:, 0] / self.y) * (b[:, 0] / self.y)).sum() / len(a)
        return float(inside + (a[0, 2, 0] / self.parameter) * (b[0, 2, 0] / self.parameter))

    def length(self, a: np.ndarray) -> float:
        return math.sqrt(self.dot(a, a))

    def unit(self, a: np.ndarray) -> np.ndarray:
        return a / self.length(a)


@dataclass
class Path:
    """The solutions that are joined to `start`. Iterate over it; `ending` then says why it ended.

    It sets out towards the first of the `marks`, lands on each mark and each fold that it meets,
    and ends at the mark where it leaves `bounds`. No step moves the parameter more than `stride`.
    """

    equations: Equations
    start: Iterate
    marks: Sequence[float]
    bounds: tuple[float, float]
    stride: float = math.inf
    steps: int = 300
    folds: int = 4  # it ends short of the fold after so many
    ending: Ending = "stuck"

    def __iter__(self) -> Iterator[Station]:
        try:
            yield from self._stations()
        except Stuck:
            self.ending = "stuck"

    def _stations(self) -> Iterator[Station]:
        here = self._first()
        origin = here.value
        yield here._replace(kind="mark")
        metric, base = self._first_metric(here, abs(self.marks[0] - origin) / 2), here.extremes
        length, taken, still, turns, pace = _FIRST, 0, 0, 0, 0.0
        while taken < self.steps:
            here = here._replace(tangent=metric.unit(here.tangent))
            length = min(length, self.stride / max(abs(here.heading), 1e-300))
            try:
                ahead, bend = self._step(here, metric, length)
            except Stuck:
                if taken == 0 and metric.parameter > 1e-14 * abs(self.marks[0] - origin):
                    metric = self._first_metric(here, metric.parameter / 4)
                elif (length := length / 3) < _SHORTEST:
                    raise
                continue
            if (rough := _rough(ahead)).any():
                here = _refine(here, rough)
                continue
            speed = max(abs(here.heading), abs(ahead.heading))
            if here.heading * ahead.heading < 0 and speed < _NOISE * metric.parameter:
                self.ending = "limit"
                return
            for station in self._between(here, ahead, metric, length):
                if (turns := turns + (station.kind == "fold")) > self.folds:
                    self.ending = "folds"
                    return
                yield station
                outward = station.heading * (station.value - sum(self.bounds) / 2) > 0
                if station.kind == "mark" and outward and self.mark(station) in self.bounds:
                    self.ending = "range"
                    return
            before, pace = pace, ahead.heading / (ahead.value - origin or math.inf)
            # On a logarithmic scale: a return to the first value that slows down may yet turn.
            settled = abs(pace) < _STILL or pace < min(0.97 * before, 0)
            slow = abs(ahead.heading) < (_STILL if settled else _STOPPED) * metric.parameter
            still = still + 1 if slow else 0
            if still == 3:
                self.ending = "limit"
                return
            metric = _Metric(
                max(metric.y, float(abs(ahead.extremes - base).max())),
                max(metric.parameter, abs(ahead.value - origin)),
            )
            here, taken = ahead, taken + 1
            length = min(length * min(max(0.06 / max(bend, 1e-9), 0.5), 2), _LONGEST)
        self.ending = "steps"

    def mark(self, station: Station) -> float:
        """The mark on which a station landed."""
        return min(self.marks, key=lambda mark: abs(mark - station.value))

    def _first(self) -> Station:
        here = correct_at_parameter(self.equations, self.start)
        here.iterate.series[:, 2] = self.start.series[:, 2]  # rounding must not put a mark ahead
        return here._replace(tangent=here.tangent * math.copysign(1, self.marks[0] - here.value))

    @staticmethod
    def _first_metric(here: Station, parameter: float) -> _Metric:
        size = float(abs(here.extremes).max())
        change = abs(here.tangent[:, 0]).sum(axis=1).max() * parameter / abs(here.heading)
        return _Metric(change if change > 1e-9 * size else size or 1.0, parameter)

    def _step(self, here: Station, metric: _Metric, length: float) -> tuple[Station, float]:
        """The next station and how far the branch bends on the way. Raises `Stuck` if too far."""
        predicted = replace(here.iterate, series=here.iterate.series + length * here.tangent)
        ahead = _correct(self.equations, predicted, here.tangent, metric)
        bend = max(
            metric.length(ahead.iterate.series - predicted.series) / length,
            metric.length(ahead.tangent - here.tangent) / 2,
        )
        if bend > 0.2:
            raise Stuck
        return ahead, bend

    def _between(
        self, here: Station, ahead: Station, metric: _Metric, length: float
    ) -> Iterator[Station]:
        """The marks and the fold within one step, in order, and then its end."""
        from scipy.optimize import brentq  # slow to import

        known = {0.0: here, length: ahead}

        def at(s: float) -> Station:
            if s not in known:
                near = min(known, key=lambda other: abs(other - s))
                station = known[near]
                pace = (s - near) / metric.dot(station.tangent, here.tangent)
                series = station.iterate.series + pace * station.tangent
                start = replace(here.iterate, series=series)
                known[s] = _correct(self.equations, start, here.tangent, metric)
            return known[s]

        def root(function: Callable[[Station], float], a: float, b: float) -> float:
            return float(brentq(lambda s: function(at(s)), a, b, xtol=1e-11 * length, disp=False))

        cuts = [0.0, length]
        if here.heading * ahead.heading < 0:
            cuts.insert(1, root(lambda station: station.heading, 0.0, length))
        for a, b in pairwise(cuts):
            first, last = at(a).value, at(b).value
            crossed = [m for m in self.marks if m != first and (first - m) * (last - m) <= 0]
            places = [root(lambda station, m=m: station.value - m, a, b) for m in crossed]  # type: ignore[misc]
            yield from (at(s)._replace(kind="mark") for s in sorted(places))
            if b not in places:
                yield at(b)._replace(kind="step" if b == length else "fold")


def _correct(equations: Equations, start: Iterate, normal: np.ndarray, metric: _Metric) -> Station:
    """Newton's method in the plane through `start` that is normal to a direction.

    It is not damped, and raises `Stuck` unless it contracts, so it stays near where it starts.
    """
    collocation = Collocation.on(equations, start.panels, start.degree)
    floors = [metric.y if metric.y < math.inf else 1e-300, metric.parameter]
    before, direction = math.inf, normal

    def linearise(series: np.ndarray) -> Step | None:
        nonlocal before, direction
        solve, residual = collocation.linearise(series)[0], collocation.residual(series)
        residual[-1] = 0
        step = solve(residual)
        residual[:-1], residual[-1] = 0, 1
        tangent = solve(residual)
        if not (np.isfinite([step, tangent]).all() and (along := metric.dot(normal, tangent))):
            return None
        step += tangent * metric.dot(normal, series - step - start.series) / along
        # The flux may be all rounding error, so it is left out.
        sizes = abs(np.stack([series - step, start.series])[:, :, ::2]).sum(axis=3).max(axis=(0, 1))
        size = norm(step[:, ::2], np.maximum(sizes, floors))
        last = size < 1e-8 or before / 2 < size < 1e-6
        if not (last or size < 0.6 * before):
            return None
        before, direction = size, tangent * math.copysign(1, along)
        return Step(step, last)

    with np.errstate(all="ignore"):
        series, converged = newton(linearise, start.series, 16)
        if not converged:
            raise Stuck
        return Station(replace(start, series=series), metric.unit(direction))


def correct_at_parameter(equations: Equations, start: Iterate) -> Station:
    """The solution at the parameter of `start`, if Newton's method goes straight to it."""
    along = np.zeros(start.series.shape)
    along[:, 2, 0] = 1
    return _correct(equations, start, along, _Metric(math.inf, 1.0))


def _rough(station: Station) -> np.ndarray:
    """The panels on which y or its flux is not resolved. A constant y has only noise for a flux."""
    series = abs(station.iterate.series[:, :2])
    sizes = series.sum(axis=2).max(axis=0)
    varies = np.ptp(station.extremes) > 1e-6 * sizes[0]
    allowed = _TAIL * sizes * [1, 10] + [0, 0 if varies else math.inf]
    return (series[:, :, -3:].max(axis=2) > allowed).any(axis=1)


def _refine(station: Station, rough: np.ndarray) -> Station:
    old = station.iterate.panels
    if len(old) > _MOST_PANELS or any(p.stop - p.start < _FINEST for p in compress(old, rough)):
        raise Stuck
    tangent = Iterate(old, station.tangent).halved(rough)
    return Station(station.iterate.halved(rough), tangent.series)
