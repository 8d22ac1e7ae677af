"""When G <= I <= J for one second-order equation, as far as sign rules can prove it."""

from collections.abc import Sequence

import sympy as sp

from symvar.algebra.derivatives import derivative, jumps_in
from symvar.algebra.signs import sign_of
from symvar.calculus.assumptions import Facts
from symvar.calculus.duality.convexity import Hypothesis, Status
from symvar.calculus.jumps import may_jump
from symvar.calculus.second_order.dual_pair import Pair
from symvar.model.self_adjoint_form import Layer


def monotonicity_hypotheses(pair: Pair, facts: Facts) -> tuple[Hypothesis, ...]:
    """That p and k are positive, and that the source and the end laws do not fall as y rises."""
    form, y, found = pair.form, pair.form.y, []
    # A range that leaves out a given end value would be of no use.
    sides = [side for side in (1, -1) if all(sign_of(v) != -side for v in pair.visited)]

    def add(name: str, f: sp.Expr, rising: bool, layer: Layer | None, value: sp.Expr) -> None:
        if rising and not f.has(y):
            return
        claim = derivative(f, y) if rising else f
        here = facts.given(spans={} if layer is None else {pair.x: (layer.left, layer.right)})
        status, side = _judge(pair.user(f, y), pair.user(claim, y), not rising, y, here, sides)
        where = [] if side == 0 else [(sp.Gt if side > 0 else sp.Lt)(value, 0, evaluate=False)]
        if layer is not None and len(form.layers) > 1:
            where += [pair.x > layer.left, pair.x < layer.right]
        if rising and may_jump(f, y):
            name += ", nor jump down"
        found.append(Hypothesis(name, status, tuple(where), pair.user(claim, value), not rising))

    for layer in form.layers:
        add("the weight is positive", layer.p, False, layer, pair.y)
    if form.k != 1:
        add("the conductivity is positive", form.k, False, None, pair.y)
    for layer in form.layers:
        add("the source does not fall", layer.g, True, layer, pair.y)
    for end in form.ends:
        name = f"the outflow at the {'left' if end.normal < 0 else 'right'} end does not fall"
        add(name, end.law, True, None, pair.y.func(end.point))
    return tuple(found)


def _judge(
    f: sp.Expr, claim: sp.Expr, strict: bool, y: sp.Symbol, facts: Facts, sides: Sequence[int]
) -> tuple[Status, int]:
    """The status of `claim` > 0 (or >= 0), and the sign of y on which it is proved (0 for any).

    `claim` is `f` or its slope. A slope of one sign makes `f` monotone only if `f` is continuous.
    """
    if jumps_in(f, y) or claim.has(sp.Derivative, sp.Subs):
        return "undecided", 0
    holds, fails = ("positive", "nonpositive") if strict else ("nonnegative", "negative")
    t = sp.Dummy(positive=True)
    halves = {side: claim.xreplace({y: side * t}) for side in (1, -1)}
    whole = facts.show(claim, holds)
    proved = [side for side, half in halves.items() if whole or facts.show(half, holds)]
    if (whole or (len(proved) == 2 and not strict)) and facts.show_continuous(f, [y]):
        return "proved", 0
    for side in sides:
        if side in proved and facts.show_continuous(f.xreplace({y: side * t}), [t]):
            return "proved", side
    if not proved and all(facts.show(half, fails) for half in halves.values()):
        return "refuted", 0
    return "undecided", 0
