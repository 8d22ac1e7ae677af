"""The value of the primal functional."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp
from flint import arb

from symvar.bounds.values import Enclosure
from symvar.calculus.form import Form
from symvar.numerics.balls import BALL
from symvar.numerics.enclosures import Formula, integral
from symvar.numerics.evaluate import evaluator
from symvar.numerics.intervals import Interval
from symvar.numerics.splines import Cell


@dataclass(frozen=True)
class Integrand:
    """A functional of one trial function: an expression for each layer, and a boundary term."""

    layers: Sequence[sp.Expr]
    symbols: Sequence[sp.Symbol]  # for the cells' polynomials
    boundary: arb

    def enclose(self, cells: Sequence[Cell], digits: float) -> arb:
        formulas = [Formula(expression, self.symbols) for expression in self.layers]
        return enclose_integral(formulas, cells, self.boundary, digits)


def enclose_integral(
    formulas: Sequence[Formula], cells: Sequence[Cell], boundary: arb, digits: float
) -> arb:
    """A ball round an integral plus a boundary term, good to so many digits of their size."""
    size, probes = arb(0), [arb(-1), arb(-0.4), arb(0.3), arb(1)]
    for cell in cells:
        values = formulas[cell.panel.layer].values(cell, probes)
        size += cell.length * sum(abs(value) for value in values if value.is_finite())
    size = (size + abs(boundary)).upper()
    tolerance = (size if size > 0 else arb(1)) * arb(10) ** -digits
    return integral(formulas, cells, tolerance.upper()) + boundary


def lagrangians(form: Form, dy: sp.Symbol) -> list[sp.Expr]:
    return [layer.p * (form.k * dy) ** 2 / 2 + layer.potential for layer in form.layers]


def end_potentials(form: Form, values: Sequence[arb]) -> arb:
    """The sum of B(y) over the flux ends."""
    pairs = zip(form.ends, values, strict=True)
    terms = [evaluator([e.potential], [form.y], BALL)(y)[0] for e, y in pairs if e.kind == "flux"]
    return sum(terms, arb(0))


def action_of(
    enclosure: Enclosure,
    cells: Sequence[Cell],
    end_values: Sequence[arb],
    excess: Interval,
    digits: float,
) -> arb:
    """A ball round J(y), given the cells of a trial function Y and a range of J(Y) - J(y)."""
    system = enclosure.system
    boundary = end_potentials(system.form, end_values)
    primal = Integrand(lagrangians(system.form, system.symbols[2]), system.symbols, boundary)
    return primal.enclose(cells, digits) - excess.ball
