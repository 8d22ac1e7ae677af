"""The value of the primal functional."""

from collections.abc import Iterator, Sequence

import sympy as sp
from flint import arb

from symvar.algebra.removable_singularities import join_logarithms
from symvar.algebra.zero_test import vanishes
from symvar.arithmetic.balls import BALL, bits
from symvar.arithmetic.evaluate import constant, evaluator
from symvar.arithmetic.intervals import Interval
from symvar.arithmetic.splines import Cell
from symvar.arithmetic.suprema_and_integrals import Integrand
from symvar.bounds.enclosure import Enclosure
from symvar.model.canonical_equations import Canonical, centred
from symvar.model.self_adjoint_form import End, Form


def lagrangians(form: Form, dy: sp.Symbol) -> list[sp.Expr]:
    return [
        centred(a.p * (form.k * dy) ** 2 / 2 + join_logarithms(a.potential), form.x, a)
        for a in form.layers
    ]


def end_potentials(form: Form, values: Sequence[arb]) -> arb:
    """The sum of B(y) over the flux ends."""
    pairs = zip(form.ends, values, strict=True)
    terms = [evaluator([e.potential], [form.y], BALL)(y)[0] for e, y in pairs if e.kind == "flux"]
    return sum(terms, arb(0))


def action_of(
    system: Canonical,
    enclosure: Enclosure,
    cells: Sequence[Cell],
    end_values: Sequence[arb],
    excess: Interval,
    digits: float,
) -> arb:
    """A ball round J(y), given the cells of a trial function Y and a range of J(Y) - J(y)."""
    boundary = end_potentials(system.form, end_values)
    primal = Integrand(lagrangians(system.form, system.symbols[2]), system.symbols, boundary)
    action = primal.enclose(cells, digits) - excess.ball
    if action.rel_accuracy_bits() > bits(digits - 6) or system.layers[0].weight == 1:
        return action
    options = [ball for ball in (action, *_by_parts(system, enclosure)) if ball.is_finite()]
    return min(options, key=arb.rad, default=action)


def _by_parts(system: Canonical, enclosure: Enclosure) -> Iterator[arb]:
    """The action from values at points, which a steep weight cannot spoil. For any constant C,

        J(y) = [q (K(y) - C)] / 2 + integral of (V - (K(y) - C) g / 2) + sum of B

    at a solution (Clapeyron). If g = 0 the flux q is constant, and can be taken anywhere.
    """
    form, (_, y, _, v, _) = system.form, system.symbols

    def value_and_flux(point: sp.Expr) -> list[arb]:
        weight = system.layers[enclosure.system.layer_at(point)].weight
        return enclosure.at(point, [y, weight * v])

    states = [value_and_flux(end.point) for end in form.ends]
    boundary = end_potentials(form, [state[0] for state in states])

    def rise(end: End, value: arb, level: sp.Expr) -> arb:
        difference = form.kirchhoff - level
        if end.kind == "value":
            return constant(difference.subs(form.y, end.value), BALL)
        return evaluator([difference], [form.y], BALL)(value)[0]

    for level in [form.kirchhoff.subs(form.y, e.value) for e in form.ends if e.kind == "value"]:
        rests = (a.potential - (form.kirchhoff - level) * a.g / 2 for a in form.layers)
        if not all(map(vanishes, rests)):
            continue
        rises = [e.normal * rise(e, s[0], level) for e, s in zip(form.ends, states, strict=True)]
        yield sum(r * s[1] for r, s in zip(rises, states, strict=True)) / 2 + boundary
        if all(layer.g == 0 for layer in form.layers):
            for panel in enclosure.spline.panels:
                layer = form.layers[panel.layer]
                point = layer.left + (layer.right - layer.left) * sp.Rational(panel.start)
                yield value_and_flux(point)[1] * sum(rises) / 2 + boundary
