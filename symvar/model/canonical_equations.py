"""The canonical equations of a `Form`, scaled so that every coefficient stays bounded.

With the flux p k y' written as w v for a weight w(x), they are

    k y' = v / stiffness,        vanishing v' + drift v = source.

The weight is 1 unless p vanishes at an end or grows exponentially; then it is p up to a constant
in each layer, which builds the factor into the trial flux.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from symvar.algebra.continuity import linear_root
from symvar.algebra.derivatives import slope
from symvar.algebra.jets import jet
from symvar.model.self_adjoint_form import End, Form, Layer
from symvar.model.system import System


@dataclass(frozen=True)
class Coefficients:
    weight: sp.Expr  # w, continuous from layer to layer
    stiffness: sp.Expr  # p / w
    vanishing: sp.Expr  # positive inside, with a simple zero at a singular end
    drift: sp.Expr  # vanishing w' / w
    source: sp.Expr  # vanishing g / w


@dataclass(frozen=True)
class Canonical:
    """Below `floor` and above `ceiling` the sources are frozen at their values there."""

    form: Form
    layers: tuple[Coefficients, ...]
    floor: sp.Expr = -sp.oo
    ceiling: sp.Expr = sp.oo

    @cached_property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        """x, y, y', v, v'."""
        x, y = self.form.x, self.form.y
        return x, y, jet(y.name, 1), jet("#v"), jet("#v", 1)

    @cached_property
    def first_order(self) -> System:
        """These equations as a system in y and v."""
        (x, y, dy, v, dv), k = self.symbols, self.form.k
        rates = tuple(
            (v / (a.stiffness * k), (a.source - a.drift * v) / a.vanishing) for a in self.layers
        )
        conditions = []
        for side, end in enumerate(self.form.ends):
            value, flux = (jet(f"{z.name}@{side}") for z in (y, v))
            if end.kind == "value":
                conditions.append(value - end.value)
            else:
                conditions.append(flux - self.end_flux(end).xreplace({y: value}))
        return System(
            x,
            (y, v),
            self.breaks,
            rates,
            tuple(conditions),
            tops=tuple({dy: row[0], dv: row[1]} for row in rates),
            fluxes=tuple({v: a.stiffness * k * dy} for a in self.layers),
            singular=tuple(i for i, end in enumerate(self.form.ends) if end.kind == "singular"),
        )

    @cached_property
    def breaks(self) -> tuple[sp.Expr, ...]:
        return (self.form.layers[0].left, *(layer.right for layer in self.form.layers))

    @cached_property
    def growth(self) -> tuple[sp.Expr, ...]:
        """The derivative of each layer's source in y."""
        return tuple(_slope_by_terms(layer.source, self.form.y) for layer in self.layers)

    def beside(self, end: End) -> Coefficients:
        return self.layers[0 if end.normal < 0 else -1]

    def end_flux(self, end: End) -> sp.Expr:
        """The value of v that the condition at a flux or singular end demands, in y."""
        layer, x = self.beside(end), self.form.x
        if end.kind == "singular":
            return (layer.source / layer.drift).subs(x, end.point)
        return -end.normal * end.law / layer.weight.subs(x, end.point)


def _slope_by_terms(source: sp.Expr, y: sp.Symbol) -> sp.Expr:
    """With each term's factor in x standing once, so that intervals can see its sign at a zero."""
    terms = (term.as_independent(y, as_Add=False) for term in sp.Add.make_args(source))
    return sp.Add(*(factor * slope(rest, y) for factor, rest in terms))


def centred(expression: sp.Expr, x: sp.Symbol, layer: Layer) -> sp.Expr:
    """Exponents that are polynomials in x, written about the middle of a layer that is far from 0.

    Their terms are large there and cancel, which a ball cannot see.
    """
    middle, moved = (layer.left + layer.right) / 2, {}
    if not (layer.p.has(sp.exp) and middle.is_Rational and abs(middle) > layer.right - layer.left):
        return expression
    expression = sp.powsimp(expression, combine="exp", deep=True)
    for call in expression.atoms(sp.exp):
        polynomial = call.exp.as_poly(x) if call.free_symbols == {x} else None
        if polynomial is not None and polynomial.degree() > 1:
            terms = enumerate(reversed(polynomial.to_field().shift(middle).all_coeffs()))
            moved[call] = sp.exp(sp.Add(*(c * (x - middle) ** k for k, c in terms)))
    return expression.xreplace(moved)


def _roots_of_powers(expression: sp.Expr, y: sp.Symbol) -> list[sp.Pow]:
    return [
        power
        for power in expression.atoms(sp.Pow)
        if not power.exp.is_integer
        and not power.exp.has(y)
        and linear_root(power.base, y) is not None
    ]


def domain(form: Form) -> tuple[sp.Expr, sp.Expr]:
    """The range of y outside which a fractional power in a source or flux law is not real."""
    y, floors, ceilings = form.y, [-sp.oo], [sp.oo]
    for expression in (*(layer.g for layer in form.layers), *(end.law for end in form.ends)):
        for power in _roots_of_powers(expression, y):
            if power.exp.is_positive:
                rising = power.base.diff(y).is_positive
                (floors if rising else ceilings).append(linear_root(power.base, y))
    return max(floors), min(ceilings)


def frozen_outside(system: Canonical, floor: sp.Expr, ceiling: sp.Expr) -> Canonical:
    """The problem with y held within [floor, ceiling] inside its sources and flux laws.

    Its solutions that stay in that range solve the original problem.
    """
    form, y = system.form, system.form.y
    held = y if floor == -sp.oo else sp.Max(y, floor)
    held = held if ceiling == sp.oo else sp.Min(held, ceiling)

    def hold(expression: sp.Expr) -> sp.Expr:
        # Rounding must not push the base of a power below zero at the edge of the range.
        powers = {
            power: sp.Max(power.base.xreplace({y: held}), 0) ** power.exp
            for power in _roots_of_powers(expression, y)
            if linear_root(power.base, y) in (floor, ceiling)
            and power.base.diff(y).is_positive == (linear_root(power.base, y) == floor)
        }
        integrals = {
            node: sp.Integral(node.function, *(limit.xreplace({y: held}) for limit in node.limits))
            for node in expression.atoms(sp.Integral)
            if all(limit[0] != y for limit in node.limits) and not node.function.has(y)
        }
        return expression.xreplace({y: held} | powers | integrals)

    def continued(potential: sp.Expr, source: sp.Expr) -> sp.Expr:
        """The potential goes on linearly in K(y) outside the range."""
        K = form.kirchhoff
        beyond = [(floor, sp.Min), (ceiling, sp.Max)]
        return hold(potential) + sp.Add(
            *(
                source.subs(y, edge) * (K.subs(y, pick(y, edge)) - K.subs(y, edge))
                for edge, pick in beyond
                if edge.is_finite
            )
        )

    layers = [replace(a, g=hold(a.g), potential=continued(a.potential, a.g)) for a in form.layers]
    left, right = (
        replace(end, law=hold(end.law), potential=continued(end.potential, end.law))
        for end in form.ends
    )
    return Canonical(
        replace(form, layers=tuple(layers), ends=(left, right)),
        tuple(replace(layer, source=hold(layer.source)) for layer in system.layers),
        floor,
        ceiling,
    )
