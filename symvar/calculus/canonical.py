"""The canonical equations of a `Form`, scaled so that every coefficient stays bounded.

With the flux p k y' written as w v for a weight w(x), they are

    k y' = v / stiffness,        vanishing v' + drift v = source.

The weight is 1 unless p vanishes at an end or grows exponentially; then it is p up to a constant
in each layer, which builds the factor into the trial flux.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from symvar.calculus.algebra import by_rules
from symvar.calculus.form import End, Form, Layer
from symvar.errors import UnsupportedError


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
        return (self.form.x, self.form.y, *_EXTRA)

    @cached_property
    def breaks(self) -> tuple[sp.Expr, ...]:
        return (self.form.layers[0].left, *(layer.right for layer in self.form.layers))

    @cached_property
    def growth(self) -> tuple[sp.Expr, ...]:
        """The derivative of each layer's source in y."""
        return tuple(slope(layer.source, self.form.y) for layer in self.layers)

    def beside(self, end: End) -> Coefficients:
        return self.layers[0 if end.normal < 0 else -1]

    def end_flux(self, end: End) -> sp.Expr:
        """The value of v that the condition at a flux or singular end demands, in y."""
        layer, x = self.beside(end), self.form.x
        if end.kind == "singular":
            return (layer.source / layer.drift).subs(x, end.point)
        return -end.normal * end.law / layer.weight.subs(x, end.point)


_EXTRA = tuple(sp.Dummy(name, real=True) for name in ("dy", "v", "dv"))


def canonical(form: Form) -> Canonical:
    for expression in (*(layer.g for layer in form.layers), *(end.law for end in form.ends)):
        require_continuous(expression, form.y)
    singular = [end.point for end in form.ends if end.kind == "singular"]
    if not singular and not any(_exponential(layer.p, form.x) for layer in form.layers):
        one, zero = sp.S.One, sp.S.Zero
        return Canonical(form, tuple(Coefficients(one, a.p, one, zero, a.g) for a in form.layers))
    layers, stiffness = [], sp.S.One
    for before, layer in zip((None, *form.layers), form.layers, strict=False):
        if before is not None:
            stiffness *= (layer.p / before.p).subs(form.x, layer.left)
        layers.append(_weighted(layer, stiffness, form.x, singular))
    return Canonical(form, tuple(layers))


def _exponential(p: sp.Expr, x: sp.Symbol) -> bool:
    return any(
        factor.as_base_exp()[1].has(x) or abs(factor.as_base_exp()[1]) > 8
        for factor in sp.Mul.make_args(p)
        if factor.has(x)
    )


def _weighted(
    layer: Layer, stiffness: sp.Expr, x: sp.Symbol, singular: list[sp.Expr]
) -> Coefficients:
    ends = [point for point in singular if point in (layer.left, layer.right)]
    p = factored(layer.p, x) if ends else layer.p
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(p) if factor.has(x)]
    middle = (layer.left + layer.right) / 2
    zeros = [base for base, _ in powers if any(base.subs(x, point) == 0 for point in ends)]
    vanishing = sp.Mul(*zeros)
    sign = -1 if vanishing.subs(x, middle).is_negative else 1
    drift = sp.Add(
        *(
            vanishing / base * power * base.diff(x) + vanishing * power.diff(x) * sp.log(base)
            for base, power in powers
        )
    )
    source = _quotient(vanishing * layer.g, p)
    if any(source.subs(x, point).has(sp.nan, sp.zoo) for point in ends):
        source = _quotient(vanishing * factored(layer.g, x), p)
    weight = centred(p / stiffness, x, layer)
    return Coefficients(
        weight, stiffness, sign * vanishing, sign * drift, sign * stiffness * source
    )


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


def factored(expression: sp.Expr, x: sp.Symbol) -> sp.Expr:
    factors = sp.Mul.make_args(sp.factor_terms(expression))
    return sp.Mul(*(sp.factor(f) if f.is_rational_function(x) else f for f in factors))


def _quotient(top: sp.Expr, bottom: sp.Expr) -> sp.Expr:
    """top / bottom, divided term by term so that common factors cancel."""
    ratio = top / bottom
    sums = [factor for factor in sp.Mul.make_args(ratio) if factor.is_Add]
    if len(sums) == 1 and sums[0].has(*(f for f in bottom.atoms(sp.Symbol, sp.Function))):
        ratio = sp.Add(*(term * (ratio / sums[0]) for term in sums[0].args))
    return sp.powsimp(ratio, combine="exp") if ratio.has(sp.exp) else ratio


def slope(expression: sp.Expr, y: sp.Symbol) -> sp.Expr:
    """The derivative of a continuous function, which may have corners."""
    derivative = by_rules(expression, y)
    if derivative.has(sp.DiracDelta):
        derivative = derivative.replace(sp.DiracDelta, lambda *_: sp.S.Zero)
    if derivative.has(sp.re, sp.im):  # from abs(z) where sympy cannot see that z is real
        corners = expression.replace(sp.Abs, lambda z: sp.Piecewise((z, z >= 0), (-z, True)))
        derivative = corners.diff(y)
    for sign in derivative.atoms(sp.sign):  # intervals cannot see that z sign(z) >= 0
        derivative = derivative.subs(sign.args[0] * sign, abs(sign.args[0]))
    return derivative


def require_continuous(expression: sp.Expr, y: sp.Symbol) -> None:
    """A derivative that is non-negative says nothing about a function that jumps."""
    steps = expression.atoms(sp.Piecewise, sp.sign, sp.Heaviside, sp.floor, sp.ceiling)
    if not any(step.has(y) for step in steps):
        return
    split = expression.xreplace({step: step.rewrite(sp.Piecewise) for step in steps})
    tests = [test for test in split.atoms(sp.core.relational.Relational) if test.has(y)]
    levels = [at for test in tests if (at := _root(test.lhs - test.rhs, y)) is not None]
    if split.has(sp.floor, sp.ceiling) or len(levels) < len(tests):
        raise UnsupportedError(f"cannot prove that {expression} is continuous in {y.name}")
    for level in set(levels):
        there = [test for test, at in zip(tests, levels, strict=True) if (at - level).equals(0)]
        below, on, above = (
            split.xreplace({test: test.subs(y, level + side) for test in there}).subs(y, level)
            for side in (-1, 0, 1)
        )
        if sp.expand(below - on) != 0 or sp.expand(above - on) != 0:
            raise UnsupportedError(
                f"the source or flux law jumps at {y.name} = {level}, so a solution need not "
                "exist; replace the jump by a steep ramp"
            )


def _root(expression: sp.Expr, y: sp.Symbol) -> sp.Expr | None:
    """Where an expression that is linear in y, with constant coefficients, vanishes."""
    gradient = expression.diff(y)
    if expression.free_symbols != {y} or gradient.has(y) or not gradient.is_nonzero:
        return None
    return -expression.subs(y, 0) / gradient if expression.is_polynomial(y) else None


def _roots_of_powers(expression: sp.Expr, y: sp.Symbol) -> list[sp.Pow]:
    return [
        power
        for power in expression.atoms(sp.Pow)
        if not power.exp.is_integer and not power.exp.has(y) and _root(power.base, y) is not None
    ]


def domain(form: Form) -> tuple[sp.Expr, sp.Expr]:
    """The range of y outside which a fractional power in a source or flux law is not real."""
    y, floors, ceilings = form.y, [-sp.oo], [sp.oo]
    for expression in (*(layer.g for layer in form.layers), *(end.law for end in form.ends)):
        for power in _roots_of_powers(expression, y):
            if power.exp.is_positive:
                rising = power.base.diff(y).is_positive
                (floors if rising else ceilings).append(_root(power.base, y))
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
            if _root(power.base, y) in (floor, ceiling)
            and power.base.diff(y).is_positive == (_root(power.base, y) == floor)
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
