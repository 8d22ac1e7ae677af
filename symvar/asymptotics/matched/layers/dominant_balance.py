"""Dominant balance: where the layers are, and how thick."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import sympy as sp

from symvar.algebra.jets import Jet
from symvar.algebra.leading_terms import leading
from symvar.algebra.polynomials import reduced
from symvar.asymptotics.closed_forms.integration_constants import real_roots
from symvar.asymptotics.closed_forms.linear_equations import value_at
from symvar.asymptotics.closed_forms.parameter_signs import Facts, Span
from symvar.asymptotics.matched.layers.equations import OSCILLATES, Modes, linear_modes
from symvar.asymptotics.monomial_sums import spread
from symvar.asymptotics.power_series import Expander, FinerGauge
from symvar.core.errors import UnsupportedError
from symvar.notation.printing import plain

# The derivative that a term multiplies, its power of the gauge and of the distance, and its size.
_Term = tuple[int, int, sp.Rational, sp.Expr]


@dataclass(frozen=True)
class Balance:
    """With x = point + side * gauge^power * xi, the largest terms have size gauge^weight."""

    point: sp.Expr
    side: int
    power: int
    weight: int
    modes: Modes


class Coefficients:
    """The coefficients of the linearised equation on a span, as series in the gauge."""

    def __init__(self, slopes: Sequence[sp.Expr], span: Span, facts: Facts, root: int) -> None:
        self.slopes, self.span, self.facts, self.root = slopes, span, facts, root
        self.series = Expander(lambda expr: facts.is_zero(expr, span))
        firsts = {j: self.series.leading(a) for j, a in enumerate(slopes) if a != 0}
        self.first = {j: power for j, power in firsts.items() if power is not None}
        self.size = {j: self.series.coefficient(slopes[j], k) for j, k in self.first.items()}
        if 0 not in self.first.values():
            raise UnsupportedError(
                "the equation vanishes when it is linearised about the leading term, so the "
                "corrections decay algebraically and are not power series."
            )
        self.reduced_order = max(j for j, power in self.first.items() if power == 0)

    def _terms(self, point: sp.Expr, side: int) -> list[_Term]:
        terms = []
        for j, first in self.first.items():
            power: int | None = first
            while power is not None and power <= first + 4 * self.root:
                size = self.series.coefficient(self.slopes[j], power)
                local = leading(size, self.span.x, point, side)
                if local is None or not local[1].is_Rational:
                    raise UnsupportedError(
                        f"the coefficient {plain(size)} does not go as a power of the distance "
                        f"from {plain(point)}, so no layer there can be scaled."
                    )
                terms.append((j, power, local[1], spread(local[0])))
                if local[1] <= 0:
                    break
                power = self.series.leading(self.slopes[j], power, 4 * self.root)
        return terms

    def is_singular(self, point: sp.Expr) -> bool:
        """Whether this end is a singular point, at which boundedness may stand for a condition."""
        ratios = (size / self.size[max(self.size)] for size in self.size.values())
        return any(value_at(r, self.span, point, self.facts) is None for r in ratios)

    def edges(self, point: sp.Expr, side: int) -> list[tuple[sp.Rational, list[_Term]]]:
        """Each thickness at which two terms are the largest, as a power, and those terms."""
        return _edges(self._terms(point, side))

    def balance(self, point: sp.Expr, side: int, xi: sp.Symbol) -> Balance | None:
        """The layer that can stand at an end of the span, if one can."""
        found = []
        for power, terms in self.edges(point, side):
            orders = [j for j, *_ in terms]
            if len(set(orders)) < len(orders) or sp.Tuple(*(t[3] for t in terms)).has(Jet):
                raise UnsupportedError(
                    f"near {plain(point)} the small parameter competes with a coefficient that "
                    "vanishes or grows there, and symvar cannot solve the equation of that layer."
                )
            operator = [sp.S.Zero] * (max(orders) + 1)
            least = min(v for _, _, v, _ in terms)
            for j, _, v, size in terms:
                operator[j] = spread(size * side**j * xi**v)
            if all(v == least for _, _, v, _ in terms) and least != 0:
                raise UnsupportedError(f"the whole equation vanishes at {plain(point)}. Divide it.")
            modes = linear_modes(operator, xi, self.facts)
            if modes.basis:
                j, u, v, _ = terms[0]
                sizes = [power, u + power * (v - j)]
                if not all(size.is_Integer for size in sizes):
                    raise FinerGauge(int(sp.ilcm(*(size.q for size in sizes))))
                found.append(Balance(point, side, int(power), int(sizes[1]), modes))
        if len(found) > 1:
            raise UnsupportedError(
                f"layers of two thicknesses are nested at {plain(point)}; symvar does one."
            )
        return found[0] if found else None

    def check_inside(self) -> None:
        """Refuse fast solutions that oscillate, or turn from growth to decay, inside the span."""
        span, facts = self.span, self.facts
        for _, terms in _edges([(j, u, sp.S.Zero, self.size[j]) for j, u in self.first.items()]):
            sizes = {j: size for j, _, _, size in terms}
            low, high = min(sizes), max(sizes)
            signs = [facts.sign(sizes[j], span) for j in (low, high)]
            if 0 in signs:
                raise UnsupportedError(
                    f"the coefficient {plain(sizes[(low, high)[signs.index(0)]])} vanishes inside "
                    "the interval. symvar places such a turning point only in an equation of "
                    "second order that is linear at leading order."
                )
            if high - low == 2 and signs[0] == signs[1]:
                if facts.sign(sizes.get(low + 1, sp.S.Zero), span) == 0:
                    raise UnsupportedError(OSCILLATES)
            elif high - low > 2:
                self._check_roots([sizes.get(j, sp.S.Zero) for j in range(high, low - 1, -1)])

    def _check_roots(self, polynomial: list[sp.Expr]) -> None:
        values = self.facts.samples[0]
        run, (low, high) = values.compile(polynomial, [self.span.x]), self.span.ends
        grid = np.linspace(float(values.number(low)), float(values.number(high)), 203)[1:-1]
        roots = np.array([np.roots(np.array(run(x), dtype=float)) for x in grid])
        counts = set((roots.real < 0).sum(axis=1).tolist())
        if len(counts) > 1 or (abs(roots.real) < 1e-6 * abs(roots)).any():
            raise UnsupportedError(OSCILLATES)

    def turning_point(self) -> sp.Expr | None:
        """A point inside the span where the reduced equation loses its highest derivative."""
        span, facts, top = self.span, self.facts, self.size[self.reduced_order]
        if facts.sign(top, span) != 0:
            return None
        for factor in sp.Mul.make_args(reduced(top)):
            for root in real_roots(factor, span.x, facts) if factor.has(span.x) else ():
                if facts.sign(root - span.low) > 0 and facts.sign(span.high - root) > 0:
                    return root
        raise UnsupportedError(
            f"there is a turning point where {plain(top)} = 0, whose place has no closed form."
        )

    def keeps_constant(self, ends: Sequence[tuple[sp.Expr, int, bool]], inner: Sequence) -> bool:
        """Whether the homogeneous solution of a first-order reduced equation has a part to play.

        `ends` holds the point, the side and whether there is a layer; `inner` the interior points.
        It has none if it is unbounded, or not smooth where the solution has no layer to hide that.
        """
        if self.first.get(0) != 0:
            return True
        for point, side, layered in ends:
            local = leading(reduced(self.size[0] / self.size[1]), self.span.x, point, side)
            if local is None or local[1] > -1:
                continue
            growth = reduced(-side * local[0])
            if local[1] < -1:
                if self.facts.sign(growth) < 0:
                    return False
            elif not layered and not (growth.is_Integer and growth >= 0):
                if point not in inner:
                    raise UnsupportedError(
                        f"the outer solution goes as the power {plain(growth)} of the distance "
                        f"from {plain(point)}, and no layer that decays exponentially can mend it."
                    )
                if growth.free_symbols and self.facts.sign(growth) > 0:
                    raise UnsupportedError(
                        f"the turning point at {plain(point)} resonates if {plain(growth)} is a "
                        "whole number. Give the parameters values with --let."
                    )
                return False
        return True


def _edges(terms: Sequence[_Term]) -> list[tuple[sp.Rational, list[_Term]]]:
    """The sides of Newton's polygon: on the scale gauge^p a term has size gauge^(u + p (v - j))."""
    lines = [(u, v - j) for j, u, v, _ in terms]
    crossings = {
        sp.Rational(b - a) / (s - t) for (a, s), (b, t) in combinations(lines, 2) if s != t
    }
    edges = []
    for power in sorted(p for p in crossings if p > 0):
        sizes = [u + power * slope for u, slope in lines]
        largest = [i for i, size in enumerate(sizes) if size == min(sizes)]
        if len({lines[i] for i in largest}) > 1:
            edges.append((power, [terms[i] for i in largest]))
    return edges
