"""A `System` compiled for the search: evaluators for its tables, and a count of the work done.

Floats cannot tell apart the points of an interval such as [10^20, 10^20 + 2]. So a place in
floating point is an offset from `origin`, which is then the left end, and otherwise zero.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from flint import arb, ctx

from symvar.algebra.derivatives import slope
from symvar.arithmetic.balls import BALL
from symvar.arithmetic.evaluate import Evaluator, constant, evaluator
from symvar.arithmetic.floating_point import FLOAT
from symvar.arithmetic.splines import Panel, cancelled_bits
from symvar.core.work import Work
from symvar.model.system import System

# Both empirical. The unit of work is a panel of two states that is assembled and factorised.
_COSTS = {"jacobian": (2, 1), "rates": (0.4, 0.02)}  # of a call, and of a panel
_FAR = 16  # bits of a float that a place may lose before the origin is moved


@dataclass(frozen=True)
class Equations:
    """Its tables are "rates", "conditions", and their Jacobians "jacobian" and "end_jacobian"."""

    system: System
    work: Work = field(default_factory=Work, compare=False)
    _compiled: dict[tuple[str, bool], list[Evaluator]] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

    def __reduce__(self) -> tuple[type, tuple[System]]:
        """Evaluators cannot be pickled; they are built again on use."""
        return Equations, (self.system,)

    def changed(self, **parts: Any) -> "Equations":
        """Those of the system with some parts replaced. They draw on the same work."""
        return Equations(replace(self.system, **parts), self.work)

    @property
    def size(self) -> int:
        return len(self.system.states)

    @cached_property
    def pins(self) -> dict[tuple[int, int], sp.Expr]:
        return self.system.pins

    @cached_property
    def extra_bits(self) -> int:
        """The precision to add wherever x itself is computed."""
        return cancelled_bits(self.system.breaks)

    @cached_property
    def origin(self) -> sp.Expr:
        a, *_, b = self.system.breaks
        return a if cancelled_bits((a, b)) > _FAR else sp.S.Zero

    @cached_property
    def _layers(self) -> tuple[np.ndarray, np.ndarray]:
        with ctx.workprec(128 + self.extra_bits):
            places = np.array([constant(x - self.origin, BALL) for x in self.system.breaks])
            return places.astype(float), np.diff(places).astype(float)

    @property
    def offsets(self) -> np.ndarray:
        """The places of the break points."""
        return self._layers[0]

    def geometry(self, panels: Sequence[Panel]) -> tuple[np.ndarray, np.ndarray]:
        """The places of the panels' centres, and their half-lengths, as columns."""
        starts, lengths = (row[[p.layer for p in panels]] for row in self._layers)
        centres = starts + lengths * [float(p.start + p.stop) / 2 for p in panels]
        return centres[:, None], (lengths * [float(p.stop - p.start) / 2 for p in panels])[:, None]

    def in_floats(self, exprs: Sequence[sp.Expr], symbols: Sequence[sp.Symbol] = ()) -> Evaluator:
        """A function from arrays of places, and of values for `symbols`, to the expressions."""
        arguments = (self.system.x, *symbols)
        if self.origin == 0 or not sp.Tuple(*exprs).has(self.system.x):
            return evaluator(exprs, arguments, FLOAT)
        precise, precision = evaluator(exprs, arguments, BALL), 128 + 4 * self.extra_bits

        def evaluate(*columns: Any) -> list[Any]:
            points = np.broadcast(*columns)
            with ctx.workprec(precision):  # enough for a quartic in x whose terms cancel
                origin = constant(self.origin, BALL)
                rows = [precise(origin + arb(s), *map(arb, rest)) for s, *rest in points]
            return list(np.array(rows, dtype=float).T.reshape(len(exprs), *points.shape))

        return evaluate

    @cached_property
    def _tables(self) -> dict[str, list[list[sp.Expr]]]:
        system = self.system
        return {
            "rates": [list(layer) for layer in system.rates],
            "jacobian": [[slope(f, z) for f in row for z in system.states] for row in system.rates],
            "conditions": [list(system.conditions)],
            "end_jacobian": [[slope(c, z) for c in system.conditions for z in system.end_values]],
        }

    def compiled(self, table: str, balls: bool = False) -> list[Evaluator]:
        """An evaluator for each layer, or one for the conditions. In balls it takes x itself."""
        if (table, balls) not in self._compiled:
            system, rows = self.system, self._tables[table]
            if table not in _COSTS:
                found = [evaluator(rows[0], system.end_values, BALL if balls else FLOAT)]
            elif balls:
                found = [evaluator(row, (system.x, *system.states), BALL) for row in rows]
            else:
                found = [self.in_floats(row, system.states) for row in rows]
            self._compiled[table, balls] = found
        return self._compiled[table, balls]

    def tabulate(
        self, table: str, panels: Sequence[Panel], places: np.ndarray, z: np.ndarray
    ) -> np.ndarray:
        """The rates or their Jacobian as [panel, entry, node], from z[panel, state, node].

        Raises `Stuck` once the work is spent.
        """
        evaluators, owner = self.compiled(table), np.array([panel.layer for panel in panels])
        call, each = _COSTS[table]
        self.work.spend(call * len(evaluators) + each * len(panels) * self.size / 2)
        result = np.empty((len(panels), len(self._tables[table][0]), places.shape[1]))
        for layer, evaluate in enumerate(evaluators):
            rows = slice(*np.searchsorted(owner, [layer, layer + 1]))
            for entry, values in enumerate(evaluate(places[rows], *z[rows].swapaxes(0, 1))):
                result[rows, entry] = values
        return result
