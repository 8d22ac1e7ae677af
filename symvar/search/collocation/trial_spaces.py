"""Trial spaces: polynomials of one degree on panels, and how to enlarge them."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise

import numpy as np

from symvar.arithmetic import chebyshev
from symvar.arithmetic.splines import Panel


@dataclass(frozen=True)
class Basis:
    """Chebyshev polynomials T_0 ... T_n at the n Gauss points, which descend."""

    nodes: np.ndarray
    values: np.ndarray  # [node, k]
    slopes: np.ndarray  # [node, k]
    ends: np.ndarray  # [left or right, k]


@lru_cache(maxsize=16)
def basis(degree: int) -> Basis:
    nodes = np.polynomial.legendre.leggauss(degree)[0][::-1]
    values, slopes = (chebyshev.basis(nodes, degree, order) for order in (0, 1))
    return Basis(nodes, values, slopes, chebyshev.basis([-1.0, 1.0], degree))


@dataclass(frozen=True)
class Iterate:
    """A trial function in floating point."""

    panels: tuple[Panel, ...]
    series: np.ndarray  # [panel, field, k]

    @property
    def degree(self) -> int:
        return self.series.shape[2] - 1

    def at_nodes(self) -> np.ndarray:
        """The values at the Gauss points, as [panel, field, node]."""
        return self.series @ basis(self.degree).values.T

    def at(self, t: np.ndarray) -> np.ndarray:
        """The values at some points of [-1, 1] in each panel, as [panel, field, point]."""
        return self.series @ chebyshev.basis(t, self.degree).T

    def end_values(self) -> np.ndarray:
        """The fields at the left end of the interval, then at the right."""
        left, right = basis(self.degree).ends
        return np.concatenate([self.series[0] @ left, self.series[-1] @ right])

    def halved(self, chosen: Iterable[bool]) -> "Iterate":
        """The same function, with the chosen panels cut in two."""
        pairs = zip(self.panels, chosen, strict=True)
        panels = [part for panel, cut in pairs for part in (halves(panel) if cut else [panel])]
        return self.moved(panels, self.degree)

    def moved(self, panels: Sequence[Panel], degree: int) -> "Iterate":
        """The same function in a space whose panels subdivide these."""
        series = np.zeros((len(panels), self.series.shape[1], degree + 1))
        kept = min(degree, self.degree) + 1
        starts = [panel[:2] for panel in self.panels]
        for index, panel in enumerate(panels):
            home = bisect_right(starts, panel[:2]) - 1
            old, coefficients = self.panels[home], self.series[home]
            if panel != old:
                a, b = (2 * float((t - old.start) / (old.stop - old.start)) - 1 for t in panel[1:])
                t = a + (b - a) * (chebyshev.nodes(self.degree + 1) + 1) / 2
                values = coefficients @ chebyshev.basis(t, self.degree).T
                coefficients = chebyshev.interpolate(values)
            series[index, :, :kept] = coefficients[:, :kept]
        return Iterate(tuple(panels), series)


def grade(panel: Panel, left: int, right: int) -> list[Panel]:
    """The panel cut geometrically, by factors of four, so many times towards each end."""
    cuts = {Fraction(1, 4**level) for level in range(left + 1)}
    cuts |= {1 - Fraction(1, 4**level) for level in range(right + 1)}
    return [panel.part(a, b) for a, b in pairwise(sorted(cuts))]


def halves(panel: Panel) -> list[Panel]:
    return [panel.part(Fraction(0), Fraction(1, 2)), panel.part(Fraction(1, 2), Fraction(1))]


@dataclass(frozen=True)
class Decay:
    """How the Chebyshev coefficients fall off, as logarithms relative to each field's size."""

    logs: np.ndarray  # [panel, field, k]
    signs: np.ndarray
    noise: float  # coefficients below this are rounding error

    @property
    def tails(self) -> np.ndarray:
        """The size of the last coefficients on each panel."""
        return self.logs[:, :, -3:].max(axis=(1, 2))

    def rate(self, index: int) -> tuple[int, float, float]:
        """The last degree above the noise, the level there, and the digits gained per degree."""
        envelope = self._envelope(index)
        last = max(min(int((envelope > self.noise).sum()), len(envelope) - 3), 1)
        level = max(envelope[last], self.noise)
        rate = (envelope[last // 2] - level) / (last - last // 2)
        return last, level, max(rate, 1e-3) if envelope[0] > self.noise else math.inf

    def slowing(self, index: int) -> float:
        """The share of the rate that is left at a much higher degree.

        Beside a branch point the coefficients fall like k^-a r^k, fast at first and then less so.
        """
        last, _, rate = self.rate(index)
        if last < 8 or not 0.3 < rate < math.inf:
            return 1.0
        envelope, (a, b) = self._envelope(index), (last // 4, last // 2)
        early = (envelope[a] - envelope[b]) / (b - a)
        return min(max(1 - 0.7 * (early / rate - 1), 0.8), 1.0)  # empirical

    def _envelope(self, index: int) -> np.ndarray:
        return np.maximum.accumulate(self.logs[index].max(axis=0)[::-1])[::-1]

    def rough_end(self, index: int) -> int:
        """-1 or 1 if the signs show a singularity beside that end of the panel, else 0."""
        field = self.logs[index, :, -3:].max(axis=1).argmax()
        size = self.signs.shape[2]
        signs = self.signs[index, field, size // 3 : 3 * size // 4]
        turns = signs[1:] * signs[:-1]
        return int(turns[0]) if len(turns) and (turns == turns[0]).all() else 0


def enlarge(
    panels: Sequence[Panel], decay: Decay, digits: float, most: int, levels: int
) -> tuple[list[Panel], int]:
    """Panels, and a degree up to `most`, predicted to bring the tails below 10^-digits.

    A panel whose coefficients hardly decay is cut `levels` times towards its rough end.
    """
    result, degree = [], 4
    for index, panel in enumerate(panels):
        last, level, rate = decay.rate(index)
        needed = last + 3 + 1.05 * max(level + digits, 0) / (rate * decay.slowing(index))
        if needed <= most:
            result.append(panel)
        elif rate < 0.3 and (side := decay.rough_end(index)):
            result += grade(panel, levels * (side < 0), levels * (side > 0))
        else:
            result += halves(panel)
            needed = last + 3 + 1.05 * max(level + digits, 0) / (rate + 0.2)
        degree = max(degree, math.ceil(min(needed, most)))
    return result, degree
