"""Continuous piecewise polynomials: what the search hands to the proofs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, reduce
from itertools import pairwise
from typing import NamedTuple

import mpmath
import numpy as np
import sympy as sp
from flint import acb, arb, arb_poly, ctx, fmpq

from symvar.arithmetic import chebyshev
from symvar.arithmetic.balls import BALL, UNIT, log10
from symvar.arithmetic.evaluate import constant
from symvar.arithmetic.intervals import Interval


class Panel(NamedTuple):
    """The part of a layer between two fractions of its length."""

    layer: int
    start: Fraction
    stop: Fraction

    @staticmethod
    def whole(layer: int) -> "Panel":
        return Panel(layer, Fraction(0), Fraction(1))

    def part(self, first: Fraction, last: Fraction) -> "Panel":
        """The part of this panel between two fractions of its own length."""
        length = self.stop - self.start
        return Panel(self.layer, self.start + first * length, self.start + last * length)

    @property
    def fractions(self) -> tuple[fmpq, fmpq]:
        return fmpq(*self.start.as_integer_ratio()), fmpq(*self.stop.as_integer_ratio())

    def may_hold(self, layer: int, place: arb) -> bool:
        """Whether the point at a fraction of a layer can be in this panel."""
        if layer != self.layer:
            return False
        start, stop = self.fractions
        return not (place < start or place > stop)

    def edges(self, breaks: Sequence[arb]) -> tuple[arb, arb]:
        """Balls round its two edges, given balls round the break points."""
        a, b = breaks[self.layer : self.layer + 2]
        start, stop = self.fractions
        return a * (1 - start) + b * start, a * (1 - stop) + b * stop


def cancelled_bits(breaks: Sequence[sp.Expr]) -> int:
    """About how many bits are lost in taking the length of a layer from its edges, at worst."""
    for precision in (2**k for k in range(6, 16)):
        with ctx.workprec(precision):
            layers = [(b - a, a) for a, b in pairwise(constant(x, BALL) for x in breaks)]
        if all(length.rel_accuracy_bits() > 4 for length, _ in layers):
            return int(max(0, *(3.33 * (log10(a) - log10(length)) for length, a in layers)))
    return 0


_HALVES = ((Fraction(0), Fraction(1, 2)), (Fraction(1, 2), Fraction(1)))


@dataclass(frozen=True)
class Cell:
    """A stretch of the interval, mapped to -1 <= t <= 1, with some polynomials in t on it.

    The first polynomial is x. `bounds` were proved on the cell or on one that contains it.
    """

    panel: Panel
    left: arb
    right: arb
    polynomials: tuple[arb_poly, ...]
    bounds: tuple[arb, ...] = ()

    @staticmethod
    def bare(panel: Panel, breaks: Sequence[arb]) -> "Cell":
        """The whole panel, with x as its only polynomial."""
        left, right = panel.edges(breaks)
        return Cell(panel, left, right, (arb_poly([(left + right) / 2, (right - left) / 2]),))

    @cached_property
    def length(self) -> arb:
        return self.right - self.left

    @cached_property
    def _majorants(self) -> list[arb_poly]:
        return [arb_poly([0, *map(abs, p.coeffs()[1:])]) for p in self.polynomials]

    @cached_property
    def ranges(self) -> list[Interval]:
        """What each polynomial can be on the cell."""
        return [Interval.of(self.left, self.right), *map(_range, self.polynomials[1:])]

    def discs(self, radius: arb) -> list[acb]:
        """What each polynomial can be for complex t with |t| <= radius."""
        spreads = [majorant(radius).upper() * UNIT for majorant in self._majorants]
        return [acb(p[0] + r, r) for p, r in zip(self.polynomials, spreads, strict=True)]

    def at(self, t: arb) -> list[arb]:
        return [polynomial(t) for polynomial in self.polynomials]

    def halves(self) -> list["Cell"]:
        """Its two halves, with the polynomials written in the t of each."""
        middle = (self.left + self.right) / 2
        return [
            Cell(
                self.panel.part(*part),
                *edges,
                tuple(p(arb_poly([centre, 0.5])) for p in self.polynomials),
                self.bounds,
            )
            for part, edges, centre in zip(
                _HALVES, ((self.left, middle), (middle, self.right)), (-0.5, 0.5), strict=True
            )
        ]

    def bounded(self, bound: arb) -> "Cell":
        """The cell with one more bound."""
        return replace(self, bounds=(*self.bounds, bound))


def _range(polynomial: arb_poly) -> Interval:
    if polynomial.derivative()(UNIT) != 0:
        return Interval.of(polynomial(arb(-1)), polynomial(arb(1)))
    return Interval.of(polynomial(UNIT))


@dataclass(frozen=True)
class Spline:
    """Some fields on a mesh. On a panel, a field is sum c_k T_k(t) in Chebyshev polynomials.

    Only c_2, c_3, ... are stored. c_0 and c_1 follow from the values at the panel's edges, so
    every field is exactly continuous, and `pins` makes it meet an essential condition exactly.
    """

    breaks: tuple[sp.Expr, ...]
    panels: tuple[Panel, ...]
    nodes: tuple[tuple[mpmath.mpf, ...], ...]  # [field][edge]
    modes: tuple[tuple[tuple[mpmath.mpf, ...], ...], ...]  # [field][panel][k - 2]
    pins: Mapping[tuple[int, int], sp.Expr]  # (field, 0 or -1 for the end): its exact value

    @property
    def degree(self) -> int:
        return len(self.modes[0][0]) + 1

    def edge_value(self, field: int, edge: int) -> arb:
        """A field at an edge of a panel; edge 0 is the left end."""
        end = {0: 0, len(self.panels): -1}.get(edge)
        if end is not None and (field, end) in self.pins:
            return constant(self.pins[field, end], BALL)
        return arb(self.nodes[field][edge])

    def chebyshev(self, field: int, index: int) -> list[arb]:
        """The Chebyshev coefficients of a field on one panel."""
        left, right = self.edge_value(field, index), self.edge_value(field, index + 1)
        modes = [arb(mode) for mode in self.modes[field][index]]
        return [(right + left) / 2 - sum(modes[::2]), (right - left) / 2 - sum(modes[1::2]), *modes]

    def cell(self, index: int) -> Cell:
        """One panel, with the polynomials x, then each field followed by its derivative in x."""
        cell = Cell.bare(self.panels[index], [constant(point, BALL) for point in self.breaks])
        polynomials = list(cell.polynomials)
        for field in range(len(self.nodes)):
            polynomial = chebyshev.to_powers(self.chebyshev(field, index))
            polynomials += [polynomial, polynomial.derivative() * (2 / cell.length)]
        return replace(cell, polynomials=tuple(polynomials))

    def cells(self) -> list[Cell]:
        return [self.cell(index) for index in range(len(self.panels))]

    def at(self, layer: int, place: arb) -> list[arb]:
        """Balls round the fields at the point that lies at a fraction of a layer."""
        found = []
        for index, panel in enumerate(self.panels):
            if panel.may_hold(layer, place):
                start, stop = panel.fractions
                t = (2 * place - start - stop) / (stop - start)
                found.append(
                    [chebyshev.value(self.chebyshev(j, index), t) for j in range(len(self.nodes))]
                )
        return [reduce(arb.union, values) for values in zip(*found, strict=True)]

    @cached_property
    def edge_bits(self) -> int:
        """The precision that it takes to tell the edges of the panels apart."""
        finest = max((panel.stop - panel.start).denominator.bit_length() for panel in self.panels)
        return finest + cancelled_bits(self.breaks)

    def _edges_from(self, origin: sp.Expr) -> np.ndarray:
        """The edges of the panels less `origin`, rounded to floats after the subtraction."""
        with ctx.workprec(128 + self.edge_bits):
            breaks = [constant(point - origin, BALL) for point in self.breaks]
            return np.array([*(p.edges(breaks)[0] for p in self.panels), breaks[-1]], dtype=float)

    @cached_property
    def float_edges(self) -> np.ndarray:
        """On a short interval far from zero they may all be equal: see `length` and `offsets`."""
        return self._edges_from(sp.S.Zero)

    @cached_property
    def offsets(self) -> np.ndarray:
        """The distances of the panels' edges from the left end."""
        return self._edges_from(self.breaks[0])

    @property
    def length(self) -> float:
        return float(self.offsets[-1])

    def sample(self, field: int, points: np.ndarray) -> np.ndarray:
        """A field at an array of points, in floating point."""
        edges = self.float_edges
        if self.length < 1e-3 * abs(edges[0]):  # then these subtractions are exact
            edges, points = self._edges_from(sp.Rational(edges[0])), points - edges[0]
        starts = np.flatnonzero(np.diff(edges) > 0)
        homes = starts[np.maximum(np.searchsorted(edges[starts], points, side="right") - 1, 0)]
        values = np.empty(points.shape)
        for index in np.unique(homes):
            inside, (a, b) = homes == index, edges[index : index + 2]
            series = [float(c) for c in self.chebyshev(field, int(index))]
            t = np.clip((2 * points[inside] - a - b) / (b - a), -1, 1)
            values[inside] = chebyshev.value(series, t)
        return values
