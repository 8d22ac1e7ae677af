"""The conditions under which G <= I <= J, and what sign rules alone can prove of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import sympy as sp
from sympy.core.function import AppliedUndef

from symvar.algebra.derivatives import derivative, jumps_in
from symvar.algebra.polynomials import linear_parts, reduced
from symvar.algebra.signs import sign_of
from symvar.calculus.second_order.dual_pair import Pair
from symvar.core.errors import UnsupportedError
from symvar.core.precision_lock import exclusive
from symvar.model.self_adjoint_form import Layer
from symvar.notation.printing import plain
from symvar.notation.problem import Problem, substituted

Status = Literal["proved", "refuted", "undecided"]


@exclusive
@dataclass(frozen=True)
class Hypothesis:
    """A `relation` on which G <= I <= J rests, and whether it is proved wherever `where` holds."""

    name: str
    status: Status
    where: tuple[sp.Basic, ...]
    _quantity: sp.Expr
    _strict: bool

    @property
    def relation(self) -> sp.Basic:
        return (sp.Gt if self._strict else sp.Ge)(self._quantity, 0, evaluate=False)


def hypotheses(pair: Pair) -> tuple[Hypothesis, ...]:
    """That p and k are positive, and that the source and the end laws do not fall as y rises."""
    form, y, found = pair.form, pair.form.y, []
    signs = signed(facts_of(pair.problem))
    # A range that leaves out a given end value would be of no use.
    sides = [side for side in (1, -1) if all(sign_of(v) != -side for v in pair.visited)]

    def add(name: str, f: sp.Expr, rising: bool, layer: Layer | None, value: sp.Expr) -> None:
        claim = derivative(f, y) if rising else f
        if rising and claim == 0 and not jumps_in(f, y):
            return
        places = [{}] if layer is None else inner_points(form.x, layer.left, layer.right, signs)
        status, side = _judge(f, claim, not rising, y, [signs | place for place in places], sides)
        where = [] if side == 0 else [(sp.Gt if side > 0 else sp.Lt)(value, 0, evaluate=False)]
        if layer is not None and len(form.layers) > 1:
            where += [pair.x > layer.left, pair.x < layer.right]
        if rising and jumps_in(f, y):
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


def facts_of(problem: Problem) -> list[sp.Basic]:
    facts = (part for fact in problem.assumptions for part in sp.And.make_args(fact))
    sides = ((f.func, (substituted(problem, a) for a in f.args)) for f in facts if f.is_Relational)
    return [relation(*args, evaluate=False) for relation, args in sides]


def signed(relations: Sequence[sp.Basic]) -> dict[sp.Expr, sp.Expr]:
    """Each parameter that is assumed to lie on one side of a number, as that number plus a gap.

    Any other inequality is kept as it stands, and serves where that very formula is met.
    """
    signs: dict[sp.Expr, sp.Expr] = {}
    for relation in relations:
        if not isinstance(relation, sp.Gt | sp.Ge | sp.Lt | sp.Le):
            continue
        high, low = relation.gts, relation.lts
        strict = isinstance(relation, sp.Gt | sp.Lt)
        gap = sp.Dummy(positive=True) if strict else sp.Dummy(nonnegative=True)
        if len(symbols := [*(high - low).free_symbols]) == 1:
            line = linear_parts(high - low, symbols[0])
            if line is not None and (side := sign_of(line[0])):
                high, low = (symbols[0], -line[1] / line[0])[::side]
        if isinstance(high, sp.Symbol | AppliedUndef) and low.is_number:
            signs[high] = low + gap
        elif isinstance(low, sp.Symbol | AppliedUndef) and high.is_number:
            signs.setdefault(low, high - gap)
        elif (high - low).is_Add and (high - low).free_symbols:
            signs[high - low] = gap
    return signs


def check_assumed(assumed: Sequence[sp.Basic], facts: Sequence[sp.Basic]) -> None:
    """Refuse a formula that takes for granted what one of the user's own facts denies."""
    each = [signed([fact]) for fact in facts]
    for relation in (relation for relation in assumed if isinstance(relation, sp.Gt | sp.Lt)):
        if any((relation.gts - relation.lts).xreplace(signs).is_nonpositive for signs in each):
            raise UnsupportedError(
                f"the Legendre transform was found only for {plain(relation)}, which the "
                "assumptions rule out. Give the parameter a value."
            )


def inner_points(
    x: sp.Symbol, left: sp.Expr, right: sp.Expr, signs: dict[sp.Symbol, sp.Expr]
) -> list[dict[sp.Symbol, sp.Expr]]:
    """Ways of writing every interior point of an interval with a positive parameter."""
    t, a, b = sp.Dummy(positive=True), left.xreplace(signs), right.xreplace(signs)
    return [{x: a + t}, {x: b - t}, {x: (a + b * t) / (1 + t)}]


def _judge(
    f: sp.Expr,
    claim: sp.Expr,
    strict: bool,
    y: sp.Symbol,
    places: Sequence[dict[sp.Symbol, sp.Expr]],
    sides: Sequence[int],
) -> tuple[Status, int]:
    """The status of `claim` > 0 (or >= 0), and the sign of y on which it is proved (0 for any).

    `claim` is `f` or its slope. A slope of one sign makes `f` monotone only if `f` has no pole.
    """
    if jumps_in(f, y) or claim.has(sp.Derivative, sp.Subs):
        return "undecided", 0

    def finite(value: sp.Expr) -> bool:
        return f.is_polynomial(y) or any(e.is_real for e in _writings(f, y, value, places))

    def sign(value: sp.Expr) -> int:
        for written in _writings(claim, y, value, places):
            if written.is_positive if strict else written.is_nonnegative:
                return 1
            if written.is_nonpositive if strict else written.is_negative:
                return -1
        return 0

    t = sp.Dummy(positive=True)
    whole = sign(y)
    halves = {side: whole or sign(side * t) for side in (1, -1)}
    if halves[1] == halves[-1] == -1:
        return "refuted", 0
    if (whole == 1 or (halves[1] == halves[-1] == 1 and not strict)) and finite(y):
        return "proved", 0
    for side in sides:
        if halves[side] == 1 and finite(side * t):
            return "proved", side
    return "undecided", 0


def _writings(
    expr: sp.Expr, y: sp.Symbol, value: sp.Expr, places: Sequence[dict[sp.Symbol, sp.Expr]]
) -> Iterator[sp.Expr]:
    """Equal ways of writing `expr` at y = `value`, in real symbols whose signs sympy can use."""
    weights = {e: sp.Dummy() for e in expr.atoms(sp.Integral) if not e.has(y)}
    for place in places:
        here = expr.xreplace(weights).xreplace({**place, y: value})
        here = here.xreplace({s: sp.Dummy(real=True) for s in here.free_symbols if not s.is_real})
        yield here
        yield reduced(here)
        if here.has(sp.tanh):
            yield reduced(here.rewrite(sp.tanh, sp.exp))
