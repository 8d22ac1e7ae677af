"""The self-adjoint form, varied back to the problem as it was typed."""

from collections.abc import Iterator
from itertools import starmap

import sympy as sp

from symvar.algebra.jets import jet
from symvar.algebra.polynomials import linear_parts
from symvar.calculus.duality.identities import Check, Identity, check_identities
from symvar.calculus.functionals.atoms import Atom, at, partial
from symvar.calculus.functionals.variations import directional, euler_lagrange, first_variation
from symvar.calculus.second_order.dual_pair import Pair
from symvar.calculus.second_order.standard_form import Reduction
from symvar.model.self_adjoint_form import End, Layer

Identities = Iterator[tuple[sp.Expr, sp.Expr]]
PRIMAL = "varying J gives the equation and its natural conditions"


def check_primal(pair: Pair, reduction: Reduction) -> tuple[Check, ...]:
    """Check J and its second variation, or raise FailedCheck."""
    steps = {
        PRIMAL: starmap(Identity, _primal(pair, reduction)),
        "varying J twice gives its second variation": starmap(Identity, _second(pair)),
    }
    return check_identities(steps, [pair.y, pair.variation])


def _primal(pair: Pair, reduction: Reduction) -> Identities:
    y, form, natural = pair.y, pair.form, pair.problem.lagrangian is not None
    jets = {jet(y.name, order): Atom(y, order).expr for order in (1, 2)}
    varied, free = first_variation(pair.primal.expr, [y]), jet(y.name, 1)
    typed = [pair.user(statement).xreplace(jets) for statement in reduction.typed]
    for layer, statement, factor in zip(form.layers, typed, reduction.multipliers, strict=True):
        expected = (
            euler_lagrange(statement, y, [y]) if natural else pair.user(form.k * factor) * statement
        )
        yield varied.euler[y, layer.left, layer.right], expected
    for end, condition, statement in zip(
        form.ends, reduction.conditions, (typed[0], typed[-1]), strict=True
    ):
        if end.kind != "flux":
            continue
        value, term = y.func(end.point), varied.ends[Atom(y, 0, end.point)]
        if condition is None:
            yield term, end.normal * at(partial(statement, Atom(y, 1), [y]), [y], end.point)
            continue
        slope = pair.user(-condition.rest / condition.factor, value)
        line = linear_parts(term.xreplace({Atom(y, 1, end.point).expr: free}), free)
        yield (term, sp.S.Zero) if line is None else (line[0] * slope, -line[1])


def _second(pair: Pair) -> Identities:
    y, v, form = pair.y, pair.variation, pair.form
    move = {y: v / pair.user(form.k)}
    terms: dict[Layer | End, sp.Expr] = {layer: pair.lagrangian(layer) for layer in form.layers}
    terms |= {end: pair.user(end.potential, y.func(end.point)) for end in form.ends}
    for part, term in terms.items():
        twice = directional(directional(term, move, [y, v]), move, [y, v])
        yield twice, pair.primal_curvature(part)
