"""A boundary-value problem as a first-order system."""

from dataclasses import dataclass, field

import sympy as sp

from symvar.algebra.jets import (
    carried_out,
    folded,
    jet,
    jets_in,
    layers_of,
    partial,
    put,
    split,
    total,
)
from symvar.algebra.signs import sign_of
from symvar.core.errors import UnsupportedError
from symvar.model.stretching import Stretch


@dataclass(frozen=True)
class System:
    """z' = f(x, z) in each layer, with z continuous, and g(z(a), z(b)) = 0.

    The states z are derivatives of the unknowns and of their fluxes, then any running integrals.
    In a stretched layer the variable of f and of the splines is t. All else is written in x.
    """

    x: sp.Symbol
    states: tuple[sp.Symbol, ...]
    breaks: tuple[sp.Expr, ...]
    rates: tuple[tuple[sp.Expr, ...], ...]  # f, as [layer][state]
    conditions: tuple[sp.Expr, ...] = ()  # g, in `end_values`
    tops: tuple[dict[sp.Symbol, sp.Expr], ...] = ()  # in each layer, the highest derivatives in z
    fluxes: tuple[dict[sp.Symbol, sp.Expr], ...] = ()  # in each layer, what each flux stands for
    singular: tuple[int, ...] = ()  # the ends at which f has a pole: 0 is the left, 1 the right
    smoothness: tuple[sp.Expr, ...] = ()  # what a solution that is smooth there must also meet
    stretches: dict[int, Stretch] = field(default_factory=dict)  # by layer
    domain: tuple[
        tuple[sp.Expr, ...], ...
    ] = ()  # by layer, typed terms that must be finite and real

    def at_end(self, side: int) -> dict[sp.Symbol, sp.Symbol]:
        return {state: jet(f"{state.name}@{side}") for state in self.states}

    @property
    def end_values(self) -> tuple[sp.Symbol, ...]:
        return (*self.at_end(0).values(), *self.at_end(1).values())

    @property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        """For the polynomials of a spline's cell: x, then each state and its derivative."""
        return (self.x, *(s for z in self.states for s in (z, jet(f"#d{z.name}"))))

    @property
    def pins(self) -> dict[tuple[int, int], sp.Expr]:
        """The end values that one condition alone fixes, as in `Spline`."""
        pins = {}
        for condition in self.conditions:
            if len(condition.free_symbols) == 1:
                (symbol,) = condition.free_symbols
                slope = partial(condition, symbol)
                if slope.is_number and sign_of(slope) and condition.is_polynomial(symbol):
                    side, state = divmod(self.end_values.index(symbol), len(self.states))
                    pins[state, -side] = -condition.subs(symbol, 0) / slope
        return pins

    def layer_at(self, point: sp.Expr) -> int:
        """The layer that holds a point; at a break, the one on the right."""
        return sum(sign_of(point - inner) != -1 for inner in self.breaks[1:-1])

    def flow(self, expr: sp.Expr, layer: int) -> sp.Expr:
        """The derivative along a solution of an expression in x and the states."""
        return total(expr, self.x).xreplace(self.tops[layer])

    def pulled(self, expr: sp.Expr, layer: int, density: bool = False) -> sp.Expr:
        """An expression in x and the states, in the variable of a layer's splines."""
        stretch = self.stretches.get(layer)
        return expr if stretch is None else stretch.pulled(expr, self.x, density)

    def density(self, expr: sp.Expr, layer: int) -> sp.Expr:
        """What has the same integral in the variable of a layer's splines as `expr` has in x."""
        return self.pulled(expr, layer, density=True)

    def in_layer(self, expr: sp.Expr, layer: int) -> sp.Expr:
        """An expression in jets, with its cases in x decided and its derivatives carried out."""
        parts = layers_of(expr, self.x, *self.breaks[layer : layer + 2])
        if len(parts) > 1:
            raise UnsupportedError(f"{expr} changes its formula where the equations do not")
        return carried_out(parts[0][2], self.x)

    def in_states(self, expr: sp.Expr, layer: int) -> sp.Expr:
        """An expression in jets of any order as one in the states."""
        expr = folded(self.in_layer(expr, layer))
        return folded(put(expr, {s: self._value(s, layer) for s in jets_in(expr)}))

    def _value(self, symbol: sp.Symbol, layer: int) -> sp.Expr:
        if symbol in self.states:
            return symbol
        if symbol in self.tops[layer]:
            return self.tops[layer][symbol]
        name, order = split(symbol)
        if not order:
            raise UnsupportedError("an integral within an integral or a value is not supported")
        return self.flow(self._value(jet(name, order - 1), layer), layer)
