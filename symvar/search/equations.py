"""A boundary-value problem as the search sees it: z' = f(x, z), with conditions at the ends."""

from dataclasses import dataclass, field, fields
from functools import cached_property

import sympy as sp

from symvar.algebra.derivatives import slope
from symvar.arithmetic.evaluate import Arithmetic, Evaluator, evaluator
from symvar.model.canonical_equations import Canonical


@dataclass(frozen=True)
class Equations:
    x: sp.Symbol
    fields: tuple[sp.Symbol, ...]
    breaks: tuple[sp.Expr, ...]
    rates: tuple[tuple[sp.Expr, ...], ...]  # f in each layer
    end_values: tuple[sp.Symbol, ...]  # the fields at the left end, then at the right
    conditions: tuple[sp.Expr, ...]  # in the end values; each is to be zero
    pins: dict[tuple[int, int], sp.Expr]  # the essential conditions, as in `Spline`
    _compiled: dict[tuple[str, Arithmetic], list[Evaluator]] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """Evaluators cannot be pickled; they are built again on use."""
        return Equations, tuple(getattr(self, each.name) for each in fields(self) if each.init)

    @cached_property
    def _tables(self) -> dict[str, tuple[list[list[sp.Expr]], tuple[sp.Symbol, ...]]]:
        inside, ends = (self.x, *self.fields), self.end_values
        jacobians = [[slope(f, z) for f in layer for z in self.fields] for layer in self.rates]
        return {
            "rates": ([list(layer) for layer in self.rates], inside),
            "jacobian": (jacobians, inside),
            "conditions": ([list(self.conditions)], ends),
            "condition_jacobian": ([[slope(c, z) for c in self.conditions for z in ends]], ends),
        }

    def compiled(self, table: str, arithmetic: Arithmetic) -> list[Evaluator]:
        """One evaluator for each layer, or a single one for the conditions."""
        if (table, arithmetic) not in self._compiled:
            rows, arguments = self._tables[table]
            self._compiled[table, arithmetic] = [evaluator(r, arguments, arithmetic) for r in rows]
        return self._compiled[table, arithmetic]


_END_VALUES = tuple(sp.Dummy(name, real=True) for name in ("ya", "va", "yb", "vb"))


def canonical_equations(system: Canonical) -> Equations:
    x, y, _, v, _ = system.symbols
    rates = tuple(
        (v / (layer.stiffness * system.form.k), (layer.source - layer.drift * v) / layer.vanishing)
        for layer in system.layers
    )
    conditions, pins = [], {}
    for side, end in zip((0, -1), system.form.ends, strict=True):
        value, flux = _END_VALUES[2:] if side else _END_VALUES[:2]
        if end.kind == "value":
            conditions.append(value - end.value)
            pins[0, side] = end.value
        else:
            conditions.append(flux - system.end_flux(end).xreplace({y: value}))
    return Equations(x, (y, v), system.breaks, rates, _END_VALUES, tuple(conditions), pins)
