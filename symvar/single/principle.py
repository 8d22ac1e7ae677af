"""I[y] = J[y] - G[p k y']: the primal less the dual, with the flux taken from the one field."""

from functools import lru_cache

import sympy as sp

from symvar.algebra.derivatives import derivative
from symvar.algebra.polynomials import free_of, reduced
from symvar.algebra.signs import usual_sign
from symvar.algebra.zero_test import is_finite
from symvar.calculus.antiderivatives import antiderivative, value_at
from symvar.calculus.duality.legendre_transform import DUAL, Conjugate, conjugate
from symvar.calculus.functionals.functional import Functional
from symvar.calculus.functionals.parts import names_of
from symvar.calculus.second_order.dual_pair import Pair
from symvar.core.errors import UnsupportedError
from symvar.model.self_adjoint_form import End, Form, Layer
from symvar.notation.printing import plain
from symvar.notation.problem import Problem


def functional(pair: Pair) -> Functional:
    """Its density is L + q^2/(2 p) + V*(q'), with V* the Legendre transform of the potential."""
    form, y = pair.form, pair.y.func
    if any(_conjugate(pair, layer).kind == "constraint" for layer in form.layers):
        raise UnsupportedError(
            f"the source does not depend on {plain(pair.y, pair.x)}, so it has no inverse and "
            "there is no single-field principle. derive gives the primal and the dual ones."
        )
    densities, admissible, implicit = [], list(pair.primal.admissible), []
    for layer in form.layers:
        found, inflow = _conjugate(pair, layer), _inflow(pair, layer)
        slope = sp.Derivative(pair.y, pair.x)
        energy = pair.user(layer.p * form.k**2) * slope**2 + pair.user(layer.potential)
        densities.append(energy + _at(pair, sp.expand_mul(found.value), inflow, _root(pair)))
        admissible += [_within(pair, layer, _at(pair, r, inflow)) for r in found.domain]
    if any(_conjugate(pair, layer).kind == "implicit" for layer in form.layers):
        inflows = pair.layered([_inflow(pair, layer) for layer in form.layers])
        sources = pair.layered([pair.user(layer.g, _root(pair)) for layer in form.layers])
        implicit.append((_root(pair), sp.Eq(inflows, sources, evaluate=False)))
    expr = pair.integral(densities)
    for end in form.ends:
        outflow = end.normal * _flux_at(pair, end)
        if end.kind == "value":
            expr -= outflow * value_at(form.kirchhoff, form.y, end.value)
        elif end.kind == "flux":
            found, root = _conjugate(pair, end), _root(pair, end)
            expr += pair.user(end.potential, y(end.point)) + _at(pair, found.value, -outflow, root)
            admissible += [_at(pair, r, -outflow) for r in found.domain]
            law = sp.Eq(
                end.normal * outflow, -end.normal * pair.user(end.law, root), evaluate=False
            )
            if found.kind == "constraint":
                admissible.append(law)
            elif found.kind == "implicit":
                implicit.append((root, law))
    starts = [max(pair.visited, key=lambda v: abs(v) if v.is_Rational else 1, default=1)]
    roots, laws = [root for root, _ in implicit], [law for _, law in implicit]
    return Functional(expr, [pair.y], admissible, roots, laws, starts * len(roots))


@lru_cache(maxsize=16)
def _conjugate(pair: Pair, part: Layer | End) -> Conjugate:
    law = part.g if isinstance(part, Layer) else part.law
    return conjugate(
        sp.powsimp(law), part.potential, pair.form.kirchhoff, pair.form.y, pair.visited
    )


def _root(pair: Pair, end: End | None = None) -> sp.Expr:
    """The value of the unknown at which the source, or the law of an end, meets the flux."""
    name = names_of(pair.problem).fresh("eta", "xi")
    if end is None:
        return sp.Function(name)(pair.x)
    return sp.Symbol(names_of(pair.problem).fresh(f"{name}_{'a' if end.normal < 0 else 'b'}"))


def _at(pair: Pair, expr: sp.Basic, dual: sp.Expr, root: sp.Expr | None = None) -> sp.Basic:
    return pair.user(expr, root).xreplace({DUAL: dual})


def _within(pair: Pair, layer: Layer, relation: sp.Basic) -> sp.Basic:
    if len(pair.form.layers) == 1:
        return relation
    inside = sp.And(pair.x > layer.left, pair.x < layer.right)
    return sp.Implies(inside, relation, evaluate=False)


def _inflow(pair: Pair, layer: Layer) -> sp.Expr:
    return sp.Derivative(pair.momentum(layer), pair.x)


def _beside(form: Form, end: End) -> Layer:
    return form.layers[0 if end.normal < 0 else -1]


def _slope_at(field: sp.Expr, point: sp.Expr) -> sp.Expr:
    (x,) = field.args
    return sp.Subs(sp.Derivative(field, x), x, point)


def _flux_at(pair: Pair, end: End) -> sp.Expr:
    if end.kind == "singular":
        return sp.S.Zero
    p = value_at(_beside(pair.form, end).p, pair.form.x, end.point)
    if p == 0 or not is_finite(p):
        raise UnsupportedError(f"the flux at {plain(end.point)} is no multiple of the slope there")
    return p * pair.user(pair.form.k, pair.y.func(end.point)) * _slope_at(pair.y, end.point)


def second_variation(pair: Pair, single: Functional) -> Functional:
    """That of J in the direction v of K(y), less that of G in the direction p v', at any field."""
    form, x, v = pair.form, pair.x, pair.variation

    def compliance(part: Layer | End, root: sp.Expr, dual: sp.Expr) -> sp.Expr:
        found = _conjugate(pair, part)
        if found.root is not None:
            return _at(pair, _tidy(1 / _tidy(pair.stiffness(part)).subs(form.y, found.root)), dual)
        return pair.user(1 / pair.stiffness(part), root)

    densities = []
    for layer in form.layers:
        p, slope = pair.user(layer.p), sp.Derivative(v, x)
        give = compliance(layer, _root(pair), _inflow(pair, layer))
        densities.append(
            pair.user(_tidy(pair.stiffness(layer))) * v**2
            + 2 * p * slope**2
            + give * sp.Derivative(p * slope, x) ** 2
        )
    expr, admissible = pair.integral(densities), []
    for end in form.ends:
        if end.kind == "value":
            admissible.append(sp.Eq(v.func(end.point), 0, evaluate=False))
        elif end.kind == "flux" and _conjugate(pair, end).kind == "constraint":
            admissible.append(sp.Eq(_slope_at(v, end.point), 0, evaluate=False))
        elif end.kind == "flux":
            flux = value_at(_beside(form, end).p, form.x, end.point) * _slope_at(v, end.point)
            give = compliance(end, _root(pair, end), -end.normal * _flux_at(pair, end))
            expr += pair.primal_curvature(end) + give * flux**2
    return Functional(expr, [v], admissible, *single.args[3:])  # with the same auxiliaries


def _tidy(expr: sp.Expr) -> sp.Expr:
    return sp.powsimp(reduced(sp.powsimp(expr)))


def volume_weight(form: Form) -> sp.Expr:
    """The w in g = -w F: p itself in a cylinder or a sphere, and otherwise 1."""
    x, layer = form.x, form.layers[0]
    shape = layer.p.as_independent(x, as_Add=False)[1]
    if not layer.g.has(x) or any(free_of(a.p / shape, x) is None for a in form.layers[1:]):
        return sp.S.One
    ratio = reduced(layer.g / shape)
    poles = [end.point for end in form.ends if end.kind == "singular"]
    bounded = bool(poles) and all(is_finite(ratio.subs(x, point)) for point in poles)
    if not bounded and free_of(ratio, x) is None:
        return sp.S.One
    return usual_sign(shape.subs(x, (layer.left + layer.right) / 2)) * shape


def volume(form: Form) -> tuple[sp.Expr, sp.Expr]:
    """The integral of the weight from the left end to x, and its value at the right end."""
    x, w, (left, right) = form.x, volume_weight(form), (end.point for end in form.ends)
    closed, rest = antiderivative(w, x)
    if rest != 0:
        s = sp.Dummy("s", real=True)
        running = sp.Integral(w.subs(x, s), (s, left, x))
        return running, running.subs(x, right)
    running = closed - value_at(closed, x, left)
    return running, reduced(value_at(running, x, right))


def change_of_variable(pair: Pair) -> sp.Eq:
    """The share t of the volume that lies to the left of a point."""
    running, whole = volume(pair.form)
    t = sp.Symbol(names_of(pair.problem).fresh("t", "tau", "s"))
    return sp.Eq(t, pair.user(sp.powsimp(reduced(running / whole))), evaluate=False)


def change_variable(pair: Pair) -> Problem:
    """The problem in t, in which the source stands alone. Its action is divided by the volume."""
    form, (running, whole) = pair.form, volume(pair.form)
    x, w, t = form.x, volume_weight(form), change_of_variable(pair).lhs
    share = sp.Dummy("t", positive=True)
    constant, varying = running.as_independent(x, as_Add=True)
    scale, power = varying.as_coeff_exponent(x)
    if len(form.layers) > 1 or scale.has(x) or (power != 1 and form.ends[0].point.is_negative):
        raise UnsupportedError(
            f"the problem can be written in {t} only if it has one layer and its weight is a "
            f"power of {x}"
        )
    (layer,), field = form.layers, pair.y.func(t)
    inverse = reduced((whole * share - constant) / scale) ** (1 / power)

    def moved(expr: sp.Expr, y: sp.Expr = field) -> sp.Expr:
        inside = sp.powsimp(expr).subs(x, inverse)
        inside = inside.replace(
            lambda e: e.is_Pow and e.base.as_base_exp()[0] == share,
            lambda e: share ** (e.base.as_base_exp()[1] * e.exp),
        )
        return inside.xreplace({share: t, form.y: y})

    p, slope = moved(layer.p * w / whole**2), sp.Derivative(field, t)
    closed, conditions = not layer.potential.has(sp.Integral), []
    for place, end in zip((sp.S.Zero, sp.S.One), form.ends, strict=True):
        there = field.func(place)
        if end.kind == "value":
            conditions.append(sp.Eq(there, end.value, evaluate=False))
        elif end.kind == "flux":
            flux = p.subs(t, place) * moved(form.k, there) * _slope_at(field, place)
            law = end.law.xreplace({form.y: there}) / whole
            conditions.append(sp.Eq(end.normal * flux, -law, evaluate=False))
    known = pair.problem._scope.functions
    given = {"interval": (0, 1), "var": t, "functions": known, "assume": pair.problem.assumptions}
    if closed:
        energy = p * moved(form.k) ** 2 * slope**2 / 2 + moved(reduced(layer.potential / w))
        return Problem(*conditions, lagrangian=energy, **given)
    balance = sp.Derivative(p * moved(form.k) * slope, t) - moved(reduced(layer.g / w))
    return Problem(sp.Eq(balance, 0), *conditions, **given)


def flux_of(form: Form, trial: sp.Expr) -> sp.Expr:
    """p k y' for a function of the form's variable, on the first layer."""
    return form.layers[0].p * form.k.subs(form.y, trial) * derivative(trial, form.x)
