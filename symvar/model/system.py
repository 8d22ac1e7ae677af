"""A boundary-value problem as a first-order system."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import sympy as sp

from symvar.algebra.jets import (
    Along,
    Jet,
    folded,
    jet,
    jets_in,
    layers_of,
    put,
    split,
    taken_at,
    total,
)
from symvar.algebra.polynomials import linear_parts
from symvar.algebra.signs import sign_of
from symvar.algebra.zero_test import is_finite, vanishes
from symvar.core.errors import UnsupportedError
from symvar.model.statement import Term, side_of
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
    branch: tuple[sp.Expr, ...] = ()  # it stands for the problem only where none of these is < 0

    def at_end(self, side: int) -> dict[sp.Symbol, sp.Symbol]:
        return {state: jet(f"{state.name}@{side}") for state in self.states}

    @property
    def ends(self) -> tuple[sp.Expr, sp.Expr]:
        return self.breaks[0], self.breaks[-1]

    @property
    def layers(self) -> range:
        return range(len(self.rates))

    @cached_property
    def end_values(self) -> tuple[sp.Symbol, ...]:
        return (*self.at_end(0).values(), *self.at_end(1).values())

    @property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        """For the polynomials of a spline's cell: x, then each state and its derivative."""
        return (self.x, *(s for z in self.states for s in (z, jet(f"#d{z.name}"))))

    @cached_property
    def pins(self) -> dict[tuple[int, int], sp.Expr]:
        """The end values that one condition alone fixes, as in `Spline`."""
        pins = {}
        for condition in self.conditions:
            if len(condition.free_symbols) == 1:
                for symbol, value in eliminate([condition], self.end_values).values.items():
                    side, state = divmod(self.end_values.index(symbol), len(self.states))
                    pins[state, -side] = value
        return pins

    @cached_property
    def solved_ends(self) -> dict[sp.Symbol, sp.Expr]:
        """The end values that the conditions give in terms of the others."""
        return eliminate(self.conditions, self.end_values).values

    def layer_at(self, point: sp.Expr) -> int:
        """The layer that holds a point; at a break, the one on the right."""
        signs = [sign_of(point - inner) for inner in self.breaks[1:-1]]
        if None in signs:
            raise UnsupportedError(f"cannot tell on which side of a break point {point} lies")
        return sum(sign != -1 for sign in signs)

    def pulled(self, expr: sp.Expr, layer: int, density: bool = False) -> sp.Expr:
        """An expression in x and the states, in the variable of a layer's splines."""
        stretch = self.stretches.get(layer)
        return expr if stretch is None else stretch.pulled(expr, self.x, density)

    def density(self, expr: sp.Expr, layer: int) -> sp.Expr:
        """What has the same integral in the variable of a layer's splines as `expr` has in x."""
        return self.pulled(expr, layer, density=True)

    def in_layer(self, expr: sp.Expr, layer: int) -> sp.Expr:
        """An expression in jets, with its cases in x decided."""
        parts = layers_of(expr, self.x, *self.breaks[layer : layer + 2])
        if len(parts) > 1:
            raise UnsupportedError(f"{expr} changes its formula where the equations do not")
        return parts[0][2]

    def in_states(self, expr: sp.Expr, layer: int, free: Collection[sp.Symbol] = ()) -> sp.Expr:
        """An expression in jets of any order as one in the states, and in the `free` tops."""
        if expr in self.states:
            return expr
        expr = folded(self.in_layer(expr, layer))
        for flux, law in self.fluxes[layer].items():
            if any(linear_parts(law, top) is None for top in self.tops[layer] if law.has(top)):
                expr = expr.subs(folded(law), flux)  # the law of its own inverse may not simplify
        expr = self.without_tops(expr, layer, free)
        if not expr.atoms(Jet) <= {*self.states, *free}:
            raise UnsupportedError("an integral within an integral or a value is not supported")
        return expr

    def without_tops(self, expr: sp.Expr, layer: int, free: Collection[sp.Symbol] = ()) -> sp.Expr:
        """`expr` with its derivatives carried out along a solution, and the tops put in."""
        tops = self.tops[layer]
        rates = {
            node: total(self.without_tops(differentiated(node), layer), self.x)
            for node in expr.atoms(Along, Jet)
            if node not in self.states and node not in tops and differentiated(node) is not None
        }
        values = {top: value for top, value in tops.items() if top not in free}
        return folded(put(expr, values | {node: put(rate, values) for node, rate in rates.items()}))

    def value_at_end(self, expr: sp.Expr, side: int) -> sp.Expr:
        """An expression in jets, in the values of the states at one end."""
        value = taken_at(self.in_states(expr, self.layers[-side]), self.x, self.breaks[-side])
        if not is_finite(value):
            raise UnsupportedError(
                f"{self.x} = {self.breaks[-side]} is a singular point of the equations, and a "
                f"condition there holds {expr}. Leave it out to ask for a smooth solution."
            )
        return value.xreplace(self.at_end(side))

    def carrying(self, term: Term) -> tuple["System", sp.Expr]:
        """A point value or an integral in the end values, and the system in which it is one.

        An integral, or a state's value at an inner point, is carried to the right end by a state of
        its own. That is added unless it is there already.
        """
        expr, start, stop = term
        if stop is not None:
            within = range(self._edge(start), self._edge(stop))
            rates = [self.density(self.in_states(expr, i), i) for i in within]
            return self._with_state(within, rates, sp.S.Zero)
        if (side := side_of(start, self.ends)) is not None:
            return self, self.value_at_end(expr, side)
        before, system, values = range(self._edge(start)), self, {}
        expr = taken_at(self.in_states(expr, len(before)), self.x, start)
        for z in jets_in(expr):
            rates = [self.rates[i][self.states.index(z)] for i in before]
            system, values[z] = system._with_state(before, rates, self.at_end(0)[z])
        return system, expr.xreplace(values)

    def _edge(self, point: sp.Expr) -> int:
        for index, edge in enumerate(self.breaks):
            if sign_of(point - edge) == 0:
                return index
        raise UnsupportedError(f"the interval is not cut at {point}")

    def _with_state(
        self, layers: range, rates: Sequence[sp.Expr], start: sp.Expr
    ) -> tuple["System", sp.Expr]:
        """The final value of a state that has these rates in some layers, and none in the rest."""
        column = [rates[i - layers.start] if i in layers else sp.S.Zero for i in self.layers]
        for index, (state, first) in enumerate(self.at_end(0).items()):
            if [row[index] for row in self.rates] == column and first - start in self.conditions:
                return self, self.at_end(1)[state]
        state = jet(f"#s{len(self.states)}")
        system = replace(
            self,
            states=(*self.states, state),
            rates=tuple((*row, rate) for row, rate in zip(self.rates, column, strict=True)),
            conditions=(*self.conditions, jet(f"{state.name}@0") - start),
        )
        return system, system.at_end(1)[state]


def differentiated(node: sp.Basic) -> sp.Expr | None:
    """What a node is the derivative of, if it is one."""
    if isinstance(node, Along):
        return node.args[0]
    name, order = split(node) if isinstance(node, Jet) else ("", 0)
    return jet(name, order - 1) if order else None


class Elimination(NamedTuple):
    values: dict[sp.Symbol, sp.Expr]  # free of each other
    rest: list[sp.Expr]  # the equations that were not solved
    divisors: list[sp.Expr]  # those that are not constants


def eliminate(
    equations: Iterable[sp.Expr], symbols: Sequence[sp.Symbol], divide: bool = False
) -> Elimination:
    """Solve each equation for the last of `symbols` in which it is linear with a constant factor.

    With `divide`, a factor that holds other symbols is taken where there is no constant one.
    """
    values: dict[sp.Symbol, sp.Expr] = {}
    rest, divisors = [], []
    for given in equations:
        equation = given.xreplace(values)
        held = (s for s in reversed(symbols) if equation.has(s))
        lines = [(s, *line) for s in held if (line := linear_parts(equation, s))]
        options = [line for line in lines if line[1].is_number and sign_of(line[1])]
        options += [line for line in lines if divide and not vanishes(line[1])]
        if not options:
            rest.append(equation)
            continue
        symbol, factor, offset = options[0]
        divisors += [] if factor.is_number and sign_of(factor) else [factor]
        new = {symbol: -offset / factor}
        values = {s: value.xreplace(new) for s, value in values.items()} | new
    return Elimination(values, [equation.xreplace(values) for equation in rest], divisors)
