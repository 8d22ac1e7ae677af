"""From a self-adjoint form to canonical equations whose coefficients stay bounded."""

import sympy as sp

from symvar.algebra.continuity import require_continuous
from symvar.algebra.polynomials import factored
from symvar.model.canonical_equations import Canonical, Coefficients, centred
from symvar.model.self_adjoint_form import Form, Layer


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


def _quotient(top: sp.Expr, bottom: sp.Expr) -> sp.Expr:
    """top / bottom, divided term by term so that common factors cancel."""
    ratio = top / bottom
    sums = [factor for factor in sp.Mul.make_args(ratio) if factor.is_Add]
    if len(sums) == 1 and sums[0].has(*(f for f in bottom.atoms(sp.Symbol, sp.Function))):
        ratio = sp.Add(*(term * (ratio / sums[0]) for term in sums[0].args))
    return sp.powsimp(ratio, combine="exp") if ratio.has(sp.exp) else ratio
