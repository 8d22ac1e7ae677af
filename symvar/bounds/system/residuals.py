"""The right side of a first-order system in intervals, and what a trial function leaves of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp
from flint import arb, arb_poly

from symvar.algebra.jets import is_continuous, jet, partial, taken_at
from symvar.algebra.leading_terms import leading
from symvar.algebra.polynomials import reduced
from symvar.algebra.signs import sign_of
from symvar.algebra.zero_test import expand, is_finite
from symvar.arithmetic.balls import INFINITY
from symvar.arithmetic.evaluate import Evaluator
from symvar.arithmetic.intervals import Interval, pole_free
from symvar.arithmetic.splines import Cell, Spline
from symvar.arithmetic.suprema_and_integrals import Formula, suprema
from symvar.core.errors import Unproved
from symvar.model.system import System

_SPARE_CELLS = 400  # halvings allowed in bounding the change of an integral; empirical


@dataclass(frozen=True)
class Pole:
    """Beside one end, f_i = regular_i - strengths_i z_i / (x - end), with no strength negative."""

    strengths: tuple[sp.Expr, ...]
    regular: tuple[sp.Expr, ...]


@dataclass(frozen=True)
class Rates:
    """A system whose f and g are continuous in the states, and whose poles only damp."""

    system: System
    poles: dict[int, Pole]

    @staticmethod
    def of(system: System) -> "Rates":
        for expr in (*(rate for layer in system.rates for rate in layer), *system.conditions):
            if not is_continuous(expr):
                raise Unproved("the equations or conditions may jump as the solution moves")
        return Rates(system, {side: _pole(system, side) for side in system.singular})

    def pole_in(self, cell: Cell) -> int | None:
        """The singular end that a cell touches."""
        panel, last = cell.panel, len(self.system.rates) - 1
        touches = (panel[:2] == (0, 0), panel.layer == last and panel.stop == 1)
        return next((side for side in self.poles if touches[side]), None)

    @cached_property
    def conditions(self) -> Evaluator:
        """g and then its Jacobian, from intervals for the end values."""
        return _with_slopes(self.system.conditions, (), self.system.end_values)

    @cached_property
    def _evaluators(self) -> tuple[list[Evaluator], dict[int, Evaluator]]:
        system = self.system

        def compiled(rates: Sequence[sp.Expr]) -> Evaluator:
            return _with_slopes(rates, [system.x], system.states)

        at_poles = {side: compiled(pole.regular) for side, pole in self.poles.items()}
        return list(map(compiled, self.layers)), at_poles

    @cached_property
    def layers(self) -> list[Sequence[sp.Expr]]:
        """f in each layer, with a pole written apart so that intervals lose little."""
        system, layers = self.system, list[Sequence[sp.Expr]](self.system.rates)
        for side, pole in self.poles.items():
            gap = system.x - system.breaks[-side]
            rows = zip(pole.regular, pole.strengths, system.states, strict=True)
            layers[-side] = [rest - strength * z / gap for rest, strength, z in rows]
        return layers

    def over(self, cell: Cell, box: Sequence[Interval]) -> list[Interval]:
        """f and then its Jacobian on a box of x and z; at a singular end, of its regular part."""
        (layers, at_poles), side = self._evaluators, self.pole_in(cell)
        return (layers[cell.panel.layer] if side is None else at_poles[side])(*box)


def _with_slopes(
    exprs: Sequence[sp.Expr], fixed: Sequence[sp.Symbol], moving: Sequence[sp.Symbol]
) -> Evaluator:
    """The ranges of some expressions, undefined at a pole, and then of their Jacobian."""
    table = [*exprs, *(partial(expr, symbol) for expr in exprs for symbol in moving)]
    return pole_free(table, (*fixed, *moving), moving, range(len(exprs)))


def _pole(system: System, side: int) -> Pole:
    x, point, strengths, regular = system.x, system.breaks[-side], [], []
    refusal = Unproved(
        f"the equations have no value at {x} = {point}, and are not like a radial Laplacian there"
    )
    for index, (state, rate) in enumerate(zip(system.states, system.rates[-side], strict=True)):
        strength = sp.S.Zero
        if not is_finite(taken_at(rate, x, point)):
            found = leading(expand(partial(rate, state)), x, point, 1 - 2 * side)
            if found is not None and found[1] == -1:
                strength = found[0] * (2 * side - 1)
                if sign_of(strength) != 1 or system.pins.get((index, -side)) != 0:
                    raise refusal
            rest = rate + strength * state / (x - point)
            forms = (form for tidy in (expand, reduced) for form in [tidy(rest)])
            rate = next((form for form in forms if is_finite(taken_at(form, x, point))), None)
            if rate is None:
                raise refusal
        strengths.append(strength)
        regular.append(rate)
    return Pole(tuple(strengths), tuple(regular))


def tube(cell: Cell, radii: Sequence[arb]) -> list[Interval]:
    """The ranges of x and of the states within some radii of a cell's polynomials."""
    x, *states = cell.ranges
    return [x, *(z.widened(radius) for z, radius in zip(states, radii, strict=True))]


def residuals(
    rates: Rates, spline: Spline, cells: Sequence[Cell], tolerances: Sequence[arb]
) -> list[arb]:
    """For each state, a bound on the integral of |Z' - f(x, Z)| over the whole interval.

    `cells` are the spline's. The tolerances affect only the sharpness.
    """
    system, totals = rates.system, [arb(0)] * len(tolerances)
    if spline.pins != system.pins or spline.breaks != system.breaks:
        raise Unproved("the trial function is not tied to the conditions")
    if len(cells) == 1 and len(rates.poles) == 2:
        cells = cells[0].halves()
    slopes, quotient = system.symbols[2::2], jet("#quotient")
    symbols = (*system.symbols, quotient)
    inside = [
        [Formula(slope - rate, symbols) for slope, rate in zip(slopes, layer, strict=True)]
        for layer in rates.layers
    ]
    for cell in cells:
        side = rates.pole_in(cell)
        for i, tolerance in enumerate(tolerances):
            formula, here = inside[cell.panel.layer][i], cell
            if side is not None:
                pole = rates.poles[side]
                left = slopes[i] + pole.strengths[i] * quotient - pole.regular[i]
                # Z_i is zero at the end if its strength is not, so the division is exact.
                ratio = cell.polynomials[1 + 2 * i] // arb_poly([1 - 2 * side, 1])
                here = replace(cell, polynomials=(*cell.polynomials, ratio * (2 / cell.length)))
                formula = Formula(left, symbols)
            parts = suprema([formula] * len(inside), [here], (tolerance / cell.length).upper())
            totals[i] += sum(part.bounds[-1] * part.length for part in parts)
    return totals


def change_of_integral(
    system: System, densities: Sequence[sp.Expr], cells: Sequence[Cell], radii: Sequence[arb]
) -> arb:
    """A bound on how far the integral of a density moves as the states move within some radii.

    On each cell it is by the mean value theorem, or else by the width of the density's range.
    """
    if not all(is_continuous(density) for density in densities):
        return INFINITY
    tables = [_with_slopes([f], [system.x], system.states) for f in densities]
    total, waiting, spare = arb(0), list(cells), _SPARE_CELLS
    floor = max(radii)
    while waiting:
        cell = waiting.pop()
        value, *slopes = tables[cell.panel.layer](*tube(cell, radii))
        if value.finite and all(slope.finite for slope in slopes):
            total += cell.length * sum(s.magnitude * r for s, r in zip(slopes, radii, strict=True))
            continue
        width = (value.hi - value.lo) * cell.length if value.finite else INFINITY
        if width < floor or not spare:
            total += width
        else:
            waiting, spare = waiting + cell.halves(), spare - 1
    return total
