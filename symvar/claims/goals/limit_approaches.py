"""Which limit a remainder speaks of, and what the assumptions come to near it."""

from dataclasses import dataclass, replace

import sympy as sp
from flint import ctx

from symvar.algebra.point_values import NoValue
from symvar.algebra.polynomials import linear_parts
from symvar.algebra.series import NoSeries
from symvar.claims.formulas.ball_values import Point
from symvar.claims.formulas.domain import Domain, excess, is_below, put_in_fact
from symvar.claims.formulas.goal import Goal
from symvar.claims.formulas.jets_and_derivatives import display_form, put
from symvar.claims.prove.asymptotic_series import LOG, Expander
from symvar.claims.prove.closed_forms import in_closed_form, to_closed_form
from symvar.core.errors import UnsupportedError
from symvar.notation.printing import plain


@dataclass(frozen=True)
class Approach:
    """One way to the limit. The parameter has been replaced by `path`, as `small` falls to 0."""

    goal: Goal
    bound: sp.Expr
    small: sp.Symbol
    path: sp.Expr
    is_whole: bool = False

    @property
    def inverse(self) -> sp.Expr:
        line = linear_parts(self.path, self.small)
        return (self.small - line[1]) * line[0] if line else self.path

    @property
    def words(self) -> str:
        name = plain(display_form(self.small))
        if line := linear_parts(self.path, self.small):
            return f"{name} -> {plain(display_form(line[1]))}{'+' if line[0] == 1 else '-'}"
        return f"{name} -> {'-' * self.path.could_extract_minus_sign()}oo"


def allowed_approaches(goal: Goal, remainder: sp.Expr, small: sp.Symbol) -> list[Approach]:
    """The ways to the limit that are known to keep within the assumptions."""
    if any(small in binder.limits[-1].free_symbols for binder in goal.body.atoms(sp.Sum)):
        goal = in_closed_form(goal)
    found, is_whole = [], small in goal.domain.integers
    for path in _paths(goal.domain, remainder, small):
        domain = _near_limit(goal.domain, small, path)
        if domain is not None and not domain.is_empty:
            moved = replace(goal.where({small: path}, domain), derived=goal.derived)
            found.append(Approach(moved, put(remainder, {small: path}), small, path, is_whole))
    return found


def is_out_of_reach(domain: Domain, remainder: sp.Expr, small: sp.Symbol) -> bool:
    """Whether the assumptions surely fail near the limit, as on a root that they rule out."""
    near = (_near_limit(domain, small, path) for path in _paths(domain, remainder, small))
    return all(piece is not None and piece.is_empty for piece in near)


def _paths(domain: Domain, remainder: sp.Expr, small: sp.Symbol) -> list[sp.Expr]:
    span = domain.range(small)
    base, power = remainder.as_independent(small, as_Add=False)[1].as_base_exp()
    line = linear_parts(base.args[0] if isinstance(base, sp.Abs) else base, small)
    if (
        line
        and line[0].is_nonzero
        and line[0].is_number
        and power.is_positive
        and small not in domain.integers
    ):
        centre = -line[1] / line[0]  # O((x - 1)^2) is about x = 1, but O(h + k) is not about -k
        is_outside = centre.is_number and (
            is_below(centre, span.low) or is_below(span.high, centre)
        )
        if centre != 0 and not is_outside and (centre.is_number or centre.is_Symbol):
            return [centre + small, centre - small]
    paths = [small] * (is_below(sp.S.Zero, span.high) and not is_below(sp.S.Zero, span.low))
    paths += [-small] * (is_below(span.low, sp.S.Zero) and not is_below(span.high, sp.S.Zero))
    far = [1 / small] * (span.high == sp.oo) + [-1 / small] * (span.low == -sp.oo)
    if seems_to_grow(remainder, small) and far and (small.name != "eps" or not paths):
        return far
    return paths or far


def seems_to_grow(bound: sp.Expr, small: sp.Symbol) -> bool:
    """Whether a remainder is larger at 1e-6 than at 1e-3, with 1/2 for the other symbols."""
    others = dict.fromkeys(bound.free_symbols, sp.S.Half)
    try:
        with ctx.workprec(200):
            a, b = (Point(others | {small: sp.S(10) ** -n}).ball(bound)[0] for n in (3, 6))
    except NoValue:
        return False
    return bool(abs(b) > abs(a))


def _near_limit(domain: Domain, small: sp.Symbol, path: sp.Expr) -> Domain | None:
    """The other symbols' values for which the assumptions hold once the limit is near."""
    facts = []
    for fact in domain.facts:
        if not fact.has(small):
            facts.append(fact)
        elif isinstance(fact, sp.Eq):
            raise UnsupportedError(
                f"an assumed equation ties {plain(display_form(small))} to other names. Put the "
                "expansion into that equation, and claim the order of what is left"
            )
        elif (found := excess(fact)) and not fact.has(sp.oo, -sp.oo):
            try:
                expander = Expander(small, Domain(), sp.S(3), to_closed_form)
                series = expander.trim(expander(put(found[0], {small: path})))
            except NoSeries:
                return None
            lead = sp.Poly(series.terms[series.valuation].xreplace({LOG: -LOG}), LOG).LC()
            facts.append(put_in_fact(lead > 0, {}))
    return Domain().given(*facts)
