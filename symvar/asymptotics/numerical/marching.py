"""Integrals and first-order equations, marched on Chebyshev panels. Nothing here is a bound."""

from bisect import bisect_left
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from mpmath import mp

from symvar.arithmetic import chebyshev
from symvar.core.errors import UnsupportedError
from symvar.core.newton import Step, newton

# Far out in a layer, terms of size 1 cancel to the square of a correction of 1e-26.
WORKING_DIGITS = 90
_NODES = 30
_TOLERANCE = 1e-22
_MOST_TRIES = 700


class Diverges(UnsupportedError):
    """A function that was defined by an integral or an equation does not reach the far end."""


class March:
    """The solution of u' = slope(t, u) through `origin`, computed as far as it is asked for."""

    def __init__(
        self,
        slope: Callable[[Any, Any], Any],
        implicit: bool,
        origin: tuple[Any, Any],
        ends: tuple[Any, Any],
    ) -> None:
        self.slope, self.implicit, self.ends = slope, implicit, ends
        self.start, self.first = origin
        self.length = ends[1] - ends[0]
        # In each direction: the distances reached, the panels, and the next width to try.
        self.reached: dict[int, list[Any]] = {1: [], -1: []}
        self.panels: dict[int, list[tuple[Any, Any, Any, list[Any]]]] = {1: [], -1: []}
        self.width = dict.fromkeys((1, -1), self.length / 4)
        self.tries = 0

    def __call__(self, t: Any) -> Any:
        if not mp.isfinite(t):
            return mp.nan
        way = 1 if t > self.start else -1
        distance = abs(t - self.start)
        slack = self.length * mp.mpf(2) ** (4 - min(mp.prec, 3 * WORKING_DIGITS))
        if distance <= slack:
            return self.first
        while not self.reached[way] or distance > self.reached[way][-1] + slack:
            with mp.workdps(WORKING_DIGITS):
                self._extend(way)
        index = min(bisect_left(self.reached[way], distance), len(self.panels[way]) - 1)
        edge, step, base, series = self.panels[way][index]
        # The series is zero at -1 only to the working precision, and callers take differences.
        at_edge = mp.fsum(series[::2]) - mp.fsum(series[1::2])
        return base + chebyshev.value(series, 2 * (t - edge) / step - 1) - at_edge

    def _extend(self, way: int) -> None:
        edge, base = self.start, self.first
        if self.panels[way]:
            last, step, base, series = self.panels[way][-1]
            edge, base = last + step, base + mp.fsum(series)
        room = way * (self.ends[way > 0] - edge)
        shrink = 2
        while True:
            width = self.width[way]
            if room > self.length * mp.mpf(10) ** -80:
                width = min(width, room)
            self.tries += 1
            if self.tries > _MOST_TRIES or width < self.length * mp.mpf(10) ** -70:
                raise Diverges(
                    f"a term of the expansion is singular, or not real, near {mp.nstr(edge, 6)}, "
                    "so no power series holds across the whole interval."
                )
            if (found := self._panel(edge, way * width, base)) is not None:
                break
            self.width[way], shrink = width / shrink, min(2 * shrink, 256)
        self.width[way] = width * (2 if shrink == 2 else 1)
        self.panels[way].append((edge, way * width, base, found))
        self.reached[way].append(abs(edge + way * width - self.start))

    def _panel(self, edge: Any, step: Any, base: Any) -> list[Any] | None:
        """The change in u along one panel, or None if the panel is too wide."""
        points = [edge + step * (1 + t) / 2 for t in chebyshev.mp_nodes(_NODES)]
        u, converged = np.array([base] * _NODES, dtype=object), True
        if self.implicit:
            u, converged = newton(lambda u: self._newton_step(points, step, base, u), u, 12)
        if not converged or (slopes := self._slopes(points, u)) is None:
            return None
        series = chebyshev.interpolate([slope * step / 2 for slope in slopes])
        size, tail = max(map(abs, series)), max(map(abs, series[-3:]))
        # Next to an integrable singularity no panel is smooth, but the last one counts for nothing.
        negligible = abs(step) < 1e-12 * self.length and size < _TOLERANCE
        return chebyshev.integral(series) if tail <= _TOLERANCE * size or negligible else None

    def _slopes(self, points: list[Any], u: np.ndarray) -> list[Any] | None:
        slopes = [self.slope(t, v) for t, v in zip(points, u, strict=True)]
        return slopes if all(map(mp.isfinite, slopes)) else None

    def _newton_step(self, points: list[Any], step: Any, base: Any, u: np.ndarray) -> Step | None:
        """For u = base + the integral of the slope, at the nodes of a panel."""
        if (slopes := self._slopes(points, u)) is None:
            return None
        change = chebyshev.integral(chebyshev.interpolate([slope * step / 2 for slope in slopes]))
        residual = u - chebyshev.sample(change, _NODES) - base
        if max(abs(residual)) <= 1e-28 * max(abs(u)):
            return Step(0, last=True)
        nudge = (max(abs(u)) or 1) * mp.mpf(10) ** -15
        if (moved := self._slopes(points, u + nudge)) is None:
            return None
        rates = [float((b - a) / nudge * step / 2) for a, b in zip(slopes, moved, strict=True)]
        if not max(map(abs, rates)) < 20 or not max(abs(residual)) < 1e100:
            return None
        jacobian = np.eye(_NODES) - _integration() * np.array(rates)
        return Step(np.linalg.solve(jacobian, residual.astype(float)))


@cache
def _integration() -> np.ndarray:
    """The matrix from values at the nodes to their integral from -1."""
    series = [chebyshev.integral(row) for row in chebyshev.interpolate(np.eye(_NODES))]
    return chebyshev.basis(chebyshev.nodes(_NODES), _NODES) @ np.transpose(series)
