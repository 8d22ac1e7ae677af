"""A functional on polygons, in floating point and in memory linear in the nodes."""

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from symvar.algebra.derivatives import derivative
from symvar.arithmetic.evaluate import constant, evaluator
from symvar.arithmetic.floating_point import FLOAT
from symvar.calculus.functionals.atoms import Atom, flatten, symbol_of
from symvar.calculus.functionals.functional import Functional
from symvar.calculus.functionals.parts import Names, interiors, relax
from symvar.calculus.functionals.read_functional import Setting
from symvar.calculus.functionals.variations import place_of
from symvar.core.errors import InputError, UnsupportedError
from symvar.notation.formulas.parse import Scope

MOST_NODES = 1_000_000
_ROUNDING = 4 * np.finfo(float).eps  # empirical: a fall below this, relatively, may be noise

# From the values at the left and right end of each part, and the earlier totals, to its share.
Share = Callable[[np.ndarray, np.ndarray, list[float]], np.ndarray]


class Polygons:
    """The functional as a function of `totals`, each a sum of one share for each part.

    An integral and a point value are both such totals, and a node touches only two parts.
    """

    def __init__(self, functional: Functional, nodes: Any, points: int) -> None:
        self.fields, self.x = functional.fields, functional.fields[0].args[0]
        if len(self.fields[0].args) > 1:
            raise UnsupportedError("polygons are functions of one variable")
        problem = relax(functional, Names(functional))
        if problem.multipliers or functional.auxiliaries:
            raise UnsupportedError("a move of one node cannot keep a constraint or an implicit law")
        whole = sp.Tuple(problem.expr, *problem.essential.values())
        calls = {
            c for c in whole.atoms(AppliedUndef) if c.func not in {f.func for f in self.fields}
        }
        if missing := sorted({each.name for each in whole.free_symbols | calls}):
            raise InputError(f"no value is given for {', '.join(missing)}. Give one with let.")
        places = interiors(problem.expr, self.fields)
        ends = [_number(end) for place in places for end in place.limits[0][1:]]
        if not ends:
            raise InputError("the functional holds no integral of a field, so it has no interval")
        self.nodes = _nodes(nodes, min(ends), max(ends))
        self._rule = np.polynomial.legendre.leggauss(points)
        self._shares: dict[sp.Symbol, Share] = {}
        self._nested = False
        outer = self._flatten(problem.expr, False)
        self._outer = evaluator([outer], list(self._shares), FLOAT)
        weights = [derivative(outer, symbol) * symbol for symbol in self._shares]
        self._sizes = evaluator([outer, *weights], list(self._shares), FLOAT)
        # Then moves of nodes that share no part do not affect one another.
        self.is_local = not self._nested and all(
            derivative(outer, symbol).is_number for symbol in self._shares
        )
        self._given = np.full((len(self.fields), len(self.nodes)), np.nan)
        for (_, atom), value in problem.essential.items():
            node = np.abs(self.nodes - _number(atom.point)).argmin()
            missed = abs(self.nodes[node] - _number(atom.point)) > 1e-12 * np.ptp(self.nodes)
            if atom.order or missed or value.has(*(field.func for field in self.fields)):
                raise UnsupportedError(
                    f"only values at nodes can be imposed, not {atom.expr} = {value}"
                )
            self._given[self.fields.index(atom.field), node] = _number(value)
        self.free = np.isnan(self._given)

    def _flatten(self, expr: sp.Expr, inside: bool) -> sp.Expr:
        """`expr` in its totals, each of which is registered after those that it needs."""
        flat = flatten(expr, self.fields)
        if any(atom.order > 1 for atom in flat.atoms.values()):
            raise UnsupportedError("a polygon has no second derivative")
        totals = {s: atom for s, atom in flat.atoms.items() if atom.point is not None}
        self._nested |= inside and bool(totals or flat.integrals)
        for symbol, atom in totals.items():
            self._shares.setdefault(symbol, self._point_share(atom))
        for symbol, integral in flat.integrals.items():
            _, a, b = place_of(integral, self.fields).limits[0]
            density = self._flatten(integral.function, True)
            self._shares.setdefault(symbol, self._integral_share(density, _number(a), _number(b)))
        return flat.expr

    def _point_share(self, atom: Atom) -> Share:
        point, nodes, row = _number(atom.point), self.nodes, self.fields.index(atom.field)
        if not nodes[0] <= point <= nodes[-1]:
            raise InputError(f"{atom.expr} is taken outside the interval")
        part = min(int(np.searchsorted(nodes, point, "right")), len(nodes) - 1) - 1
        width = nodes[part + 1] - nodes[part]

        def share(left: np.ndarray, right: np.ndarray, earlier: list[float]) -> np.ndarray:
            found, slope = np.zeros(len(nodes) - 1), (right[row, part] - left[row, part]) / width
            found[part] = slope if atom.order else left[row, part] + slope * (point - nodes[part])
            return found

        return share

    def _integral_share(self, density: sp.Expr, a: float, b: float) -> Share:
        jets = [symbol_of(Atom(field, order)) for order in (0, 1) for field in self.fields]
        count, (t, weights) = len(self._shares), self._rule
        f = evaluator([density], [self.x, *jets, *self._shares], FLOAT)
        parts = np.flatnonzero((self.nodes[1:] > a) & (self.nodes[:-1] < b))
        first, last = self.nodes[parts], self.nodes[parts + 1]
        low, high = np.maximum(first, a), np.minimum(last, b)
        at = (high + low) / 2 + t[:, None] * (high - low) / 2

        def share(left: np.ndarray, right: np.ndarray, earlier: list[float]) -> np.ndarray:
            slopes = (right[:, parts] - left[:, parts]) / (last - first)
            values = left[:, None, parts] + slopes[:, None] * (at - first)
            found = np.zeros(len(self.nodes) - 1)
            sampled = np.broadcast_to(f(at, *values, *slopes, *earlier[:count])[0], at.shape)
            found[parts] = weights @ sampled * (high - low) / 2
            return found

        return share

    def start_values(self, start: Any) -> np.ndarray:
        """One row for each field: `start` at the nodes, with the given values in their places."""
        values, count = np.zeros_like(self._given), len(self.fields)
        start = [start] if start is not None and count == 1 else start
        if start is not None and (
            not isinstance(start, list | tuple | np.ndarray) or len(start) != count
        ):
            raise InputError(f"give one start for each of {self.fields}")
        for n, (row, known) in enumerate(zip(values, ~self.free, strict=True)):
            if start is not None:
                row[:] = self._sample(start[n])
            elif known.any():
                row[:] = np.interp(self.nodes, self.nodes[known], self._given[n, known])
        return np.where(self.free, values, self._given)

    def _sample(self, given: Any) -> Any:
        if isinstance(given, str | sp.Basic | numbers.Real):
            formula = Setting(Scope((self.x,)), {}).expression(given)
            if formula.free_symbols - {self.x} or formula.has(AppliedUndef):
                raise InputError(f"the start {formula} must be a function of {self.x} alone")
            return evaluator([formula], [self.x], FLOAT)(self.nodes)[0]
        if (row := _array(given, "start")).shape != self.nodes.shape:
            raise InputError(
                f"a start is a formula, or one value for each of {len(self.nodes)} nodes"
            )
        return row

    def _table(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        rows: list[np.ndarray] = []
        for share in self._shares.values():
            rows.append(share(left, right, [row.sum() for row in rows]))
        return np.array(rows)

    def totals(self, values: np.ndarray) -> np.ndarray:
        """Each integral and point value, given the values as [field, node]."""
        return self._table(values[:, :-1], values[:, 1:]).sum(axis=1)

    def value(self, values: np.ndarray) -> float:
        return self._outer(*self.totals(values))[0]

    def rounding(self, totals: np.ndarray) -> float:
        """A fall of the functional that may be nothing but rounding."""
        return float(_ROUNDING * np.nansum(np.abs(self._sizes(*totals))))

    def falls(self, before: np.ndarray, after: np.ndarray) -> bool:
        """Whether the functional is lower at the second totals, by more than its rounding."""
        old, new = (self._outer(*totals)[0] for totals in (before, after))
        return bool(-np.inf < new < old - self.rounding(before))

    def changes(
        self, values: np.ndarray, field: int, delta: float
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """What moving each node alone by `delta` does to the functional, and to each total.

        It is zero for a node that is fixed or may not move so. Where one total lies within another
        the second is None, and the time is quadratic in the nodes.
        """
        left, right = values[:, :-1], values[:, 1:]
        table, lift = self._table(left, right), np.zeros((len(values), 1))
        totals, lift[field] = table.sum(axis=1), delta
        shifts = np.zeros((len(table), len(self.nodes)))
        if self._nested:
            for node in np.flatnonzero(self.free[field]):
                moved = values.copy()
                moved[field, node] += delta
                shifts[:, node] = self.totals(moved) - totals
        else:
            shifts[:, :-1] += self._table(left + lift, right) - table
            shifts[:, 1:] += self._table(left, right + lift) - table
        gains = self._outer(*(totals[:, None] + shifts))[0] - self._outer(*totals)[0]
        allowed = self.free[field] & np.isfinite(gains)
        return np.where(allowed, gains, 0.0), None if self._nested else shifts


def _number(expr: sp.Expr) -> float:
    return float(constant(expr, FLOAT))


def _array(given: Any, name: str) -> np.ndarray:
    try:
        return np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"the {name} must be real numbers, not {given!r:.80}") from None


def _nodes(given: Any, left: float, right: float) -> np.ndarray:
    if isinstance(given, numbers.Integral) and not isinstance(given, bool):
        if not 1 <= int(given) <= MOST_NODES:
            raise InputError(f"the number of parts must be from 1 to {MOST_NODES}, not {given}")
        return np.linspace(left, right, int(given) + 1)
    nodes = _array(given, "nodes")
    if nodes.ndim != 1 or not 2 <= len(nodes) <= MOST_NODES or not np.all(np.diff(nodes) > 0):
        raise InputError("nodes is a whole number of parts, or a rising sequence of points")
    if not np.allclose(nodes[[0, -1]], [left, right], rtol=0, atol=1e-12 * (right - left)):
        raise InputError(f"the nodes must run from {left:g} to {right:g}")
    nodes[[0, -1]] = left, right
    return nodes
