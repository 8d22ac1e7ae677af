"""The verdict on `left - right = O(remainder)`, with everything but the small parameter fixed."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice

import sympy as sp
from flint import arb, ctx

from symvar.algebra.point_values import NoValue
from symvar.algebra.polynomials import monomials
from symvar.algebra.series import NoSeries, TooShort
from symvar.algebra.zero_test import is_finite
from symvar.arithmetic.balls import log10
from symvar.claims.formulas.ball_values import Point
from symvar.claims.formulas.domain import Domain, Place, charts_where_zero
from symvar.claims.formulas.goal import Goal
from symvar.claims.formulas.jets_and_derivatives import BINDERS, Jet, display_form, put
from symvar.claims.goals.limit_approaches import Approach, allowed_approaches, seems_to_grow
from symvar.claims.prove.asymptotic_series import LOG, Expander, over_one_bar
from symvar.claims.prove.closed_forms import to_closed_form
from symvar.claims.prove.sign_by_subdivision import is_nonzero
from symvar.claims.prove.zero_by_cases import is_zero
from symvar.claims.refute.trials import Trial, ball_text, switches, trials
from symvar.claims.verdicts import Verdict
from symvar.core import time_limits as budget
from symvar.notation.printing import plain


def approaches(goal: Goal, remainder: sp.Expr, small: sp.Symbol) -> list[Approach]:
    """The ways to the limit that the assumptions allow and along which the formulas are real."""
    real = [
        approach for approach in allowed_approaches(goal, remainder, small) if _is_real(approach)
    ]
    # A remainder such as exp(-1/eps) is small on one side only, which is the side that is meant.
    return [a for a in real if not seems_to_grow(a.bound, small)] or real


def _trials_near_limit(approach: Approach, count: int) -> Iterator[Trial]:
    goal, small = approach.goal, approach.small
    extra = tuple(s**2 for s in approach.bound.free_symbols)
    fixed = goal.domain.given(sp.Ge(small, sp.S(10) ** -9), sp.Le(small, sp.S(10) ** -9))
    goal = replace(goal, domain=fixed, guards=(*goal.guards, *extra))
    for trial in chain(
        trials(goal, 0, count), trials(goal, 1, count, True), trials(goal, 1, count)
    ):
        yield replace(trial, place={s: v for s, v in trial.place.items() if s != small})


def _ratio(approach: Approach, trial: Trial, n: int, turn: int = 0) -> arb | None:
    """|difference / remainder| near 10^-n, or None where that is not real.

    Round values would hide sin(pi/eps) or (-1)^n, so each `turn` takes another that is not round.
    """
    goal = trial.goal
    large = sp.S(10) ** n + turn if approach.is_whole else 10**n * sp.Rational(102 + 7 * turn, 101)
    with ctx.workprec(200 if goal.body.has(sp.Integral) else 300 + 60 * n):
        point = Point(trial.place | {approach.small: 1 / large}, goal.ties)
        try:
            found = [point.ball(part) for part in (goal.gap, approach.bound, *goal.guards)]
        except NoValue:
            return None
        is_real = goal.body.has(sp.I) or all(is_real for _, is_real in found)
        ratio = abs(found[0][0] / found[1][0])
        return ratio if is_real and ratio.is_finite() else None


def _is_real(approach: Approach) -> bool:
    if approach.goal.body.has(*BINDERS):
        return True
    return any(
        _ratio(approach, trial, 12) is not None
        for trial in islice(_trials_near_limit(approach, 6), 12)
    )


def _excess_term(
    approach: Approach, gap: sp.Expr, bound: sp.Expr, expander: Expander
) -> sp.Tuple | None:
    """None if gap = O(bound); else the leading coefficient of the gap, and what it multiplies."""
    limit = expander.trim(expander(bound))
    order, small = limit.valuation, approach.small
    if not is_nonzero(limit.terms[order].xreplace({LOG: sp.S.One}), expander.domain):
        expander.provisos.append(limit.terms[order])
    logs = sp.degree(limit.terms[order], LOG)
    for _ in range(4):
        try:
            series = expander.trim(expander(gap), may_vanish=True)
            if series.valuation == sp.oo:
                return None
            way = expander.exceeds(series.scale, limit.scale)
            if way < 0 or (way == 0 and series.valuation > order):
                return None
            if series.terms:
                k = series.valuation
                for (n,), c in sp.Poly(series.terms[k], LOG).terms():
                    if way == 0 and k == order and n <= logs:
                        return None
                    if not is_zero(c, expander.domain):
                        scale = sp.exp(sp.Add(*(d * small**j for j, d in series.scale.items())))
                        return sp.Tuple(c, small**k * sp.log(small) ** n * scale)
        except TooShort:
            pass
        gap = over_one_bar(gap, small)
        expander.depth, expander.known = 2 * expander.depth, {}
    raise NoSeries


def _expander(approach: Approach, domain: Domain) -> Expander:
    power = approach.bound.as_coeff_exponent(approach.small)[1]
    depth = sp.floor(abs(power)) + 2 if power.is_Rational else sp.S(3)
    return Expander(approach.small, domain, depth, to_closed_form)


def is_plausible(goal: Goal, remainder: sp.Expr, small: sp.Symbol) -> bool:
    ways = approaches(goal, remainder, small)
    for approach in ways:
        for trial in islice(_trials_near_limit(approach, 2), 2):
            near, far = (_ratio(approach, trial, n) for n in (10, 30))
            if near is not None and far is not None and far > 100 * near + 1e-20:
                return False
    return bool(ways)


def settle(goal: Goal, remainder: sp.Expr, small: sp.Symbol) -> Iterator[Verdict]:
    """The verdict on `left - right = O(remainder)`, along every way to the limit."""
    ways = approaches(goal, remainder, small)
    if not ways:
        yield Verdict("undecided", "No way to the limit was found on which both sides are real.")
        return
    found = []
    for approach in ways:
        found.append(_settle_approach(approach))
        if found[-1].verdict == "refuted":
            yield found[-1]
            return
    limit = " and ".join(approach.words for approach in ways)
    worst = max(found, key=lambda v: ("proved", "agrees", "undecided").index(v.verdict))
    yield replace(worst, evidence=f"As {limit}, {worst.evidence}")


def _settle_approach(approach: Approach) -> Verdict:
    goal = approach.goal
    provisos = budget.attempt(budget.remaining() / 3, _prove, approach)
    if provisos == []:
        return Verdict("proved", "the series of the difference vanishes up to the remainder.")
    if refutation := _refute_on_edges(approach, provisos or []):
        return refutation
    passed: list[Trial] = []
    doubts: list[Trial] = []
    for trial in _trials_near_limit(approach, 2 if goal.body.has(Jet, *BINDERS) else 5):
        found = budget.attempt(budget.remaining() / 6, _settle_at_point, approach, trial)
        if isinstance(found, Verdict):
            return found
        if found is None:
            found = _stays_bounded(approach, trial)
            if found is None or _has_fast_poles(goal.gap, approach.small):
                continue
        (passed if found else doubts).append(trial)
        if not trial.place and not trial.functions:
            break
    if doubts:
        where = doubts[0].where("here").replace("At", "at", 1)
        return Verdict(
            "undecided",
            f"it is probably false: {where} the difference seems to "
            "outgrow the remainder, but no series was found to prove it.",
        )
    if provisos and passed:
        names = ", ".join(dict.fromkeys(plain(display_form(part)) for part in provisos))
        words = f"the series of the difference vanishes up to the remainder, where {names} != 0."
        return Verdict("proved", words)
    if passed:
        return Verdict(
            "agrees",
            f"the difference stays within the remainder at {len(passed)} "
            f"point{'s' * (len(passed) > 1)}, by its series or by values to 50 digits or more.",
        )
    return Verdict("undecided", "no series was found, and it could not be evaluated.")


def _refute_on_edges(approach: Approach, provisos: list[sp.Expr]) -> Verdict | None:
    """A refutation where a proviso fails or a kink meets the limit, if there is one."""
    goal = approach.goal
    kinks = (put(part, {approach.small: sp.S.Zero}) for part in switches(goal.body)[:6])
    edges = [*provisos, *(part for part in kinks if not part.has(Jet, *BINDERS))]
    edges = [part for part in edges if part.free_symbols and is_finite(part)]
    factors = (f.as_base_exp()[0] for part in edges for f in sp.Mul.make_args(sp.factor(part)))
    for part in dict.fromkeys(f for f in factors if f.free_symbols <= goal.body.free_symbols):
        for values, piece in charts_where_zero(part, goal.domain):
            edge = replace(
                approach, goal=goal.where(values, piece), bound=put(approach.bound, values)
            )
            for trial in islice(_trials_near_limit(edge, 1), 1) if values else ():
                found = budget.attempt(budget.remaining() / 6, _settle_at_point, edge, trial)
                if isinstance(found, Verdict):
                    return found
    return None


def _stays_bounded(approach: Approach, trial: Trial) -> bool | None:
    """Whether the difference seems to keep within the remainder; None if it has too few values."""
    body, sizes = approach.goal.body, []
    for n in (3, 6, 12) if body.has(*BINDERS) else (5, 30, 250):
        ratios = [_ratio(approach, trial, n, k) for k in range(2 if body.has(sp.Integral) else 4)]
        known = [r for r in ratios if r is not None and (r < 1e-30 or not r.contains(0))]
        if not known:
            return None
        sizes.append(sorted(max(log10(ratio), -31) for ratio in known))
    first, second, last = sizes
    # Empirical: log(log(1/eps)) gains 0.18 between the last two steps. A wave needs more room.
    room = 0.1 + min(last[-1] - last[0], 0.5)
    return last[-1] <= max(first[-1], second[-1]) + room


def _has_fast_poles(gap: sp.Expr, small: sp.Symbol) -> bool:
    """Whether it divides by a wave such as cos(1/eps). A few values then say nothing."""
    divisors = sp.Tuple(*(p.base for p in gap.atoms(sp.Pow) if p.exp.is_negative))
    waves = gap.atoms(sp.tan, sp.cot, sp.sec, sp.csc) | divisors.atoms(sp.sin, sp.cos)
    return not all(is_finite(put(wave.args[0], {small: sp.S.Zero})) for wave in waves)


def _prove(approach: Approach) -> list[sp.Expr] | None:
    """The provisos of a proof, or None if there is none."""
    goal, small = approach.goal, approach.small
    near = goal.domain.given(small > 0)
    gap = to_closed_form(goal.gap, near)
    if is_zero(gap, near):
        return []
    # An integral may have a series term by term where its closed form has none.
    for form in dict.fromkeys([gap, goal.gap] if goal.gap.has(sp.Integral) else [gap]):
        expander = _expander(approach, goal.domain)
        with suppress(NoSeries):
            parts = _amplitudes(form, small)
            excess = (_excess_term(approach, part, approach.bound, expander) for part in parts)
            return expander.provisos if all(term is None for term in excess) else None
    return None


def _amplitudes(gap: sp.Expr, small: sp.Symbol) -> list[sp.Expr]:
    """What multiplies each product of fast waves, such as sin(1/eps), which are bounded."""
    waves = [
        w for w in gap.atoms(sp.sin, sp.cos) if not is_finite(put(w.args[0], {small: sp.S(0)}))
    ]
    slots = {w: sp.Dummy(real=True) for w in waves if w.args[0].is_rational_function()}
    if not slots or gap.has(sp.I, *BINDERS):
        return [gap]
    return list((monomials(gap.xreplace(slots), [*slots.values()]) or {(): gap}).values())


def _settle_at_point(approach: Approach, trial: Trial) -> Verdict | bool | None:
    """A refutation, or True if the claim holds with these values, or None if that is not known."""
    place: Place = trial.place
    small = approach.small
    gap = to_closed_form(put(trial.goal.gap, place), Domain().given(small > 0))
    if (
        _ratio(approach, replace(trial, goal=replace(trial.goal, left=gap, right=sp.S.Zero)), 12)
        is None
    ):
        return None
    expander = _expander(approach, Domain())
    try:
        found = _excess_term(approach, gap, put(approach.bound, place), expander)
        if found is None or expander.provisos:
            return None if expander.provisos else True
        with ctx.workprec(4000):
            size = Point({}).ball(found[0])[0]
    except (NoSeries, NoValue):
        return None
    if size.contains(0):
        return None
    back = {small: approach.inverse}
    where = f", {trial.where().replace('At', 'at', 1)}," if trial.witness() else ""
    return Verdict(
        "refuted",
        f"As {approach.words}{where} the difference behaves like {ball_text(size)} * "
        f"{plain(display_form(put(found[1], back)))}, which outgrows the remainder.",
        _witness=trial.witness(),
    )


def leading_term(
    goal: Goal, remainder: sp.Expr, small: sp.Symbol
) -> tuple[sp.Expr, sp.Expr] | None:
    """The first term of the difference that outgrows the remainder: a coefficient and a size."""
    for approach in approaches(goal, remainder, small):
        try:
            expander = _expander(approach, approach.goal.domain)
            if found := _excess_term(approach, approach.goal.gap, approach.bound, expander):
                return sp.factor(found[0]), put(found[1], {small: approach.inverse})
        except NoSeries:
            continue
    return None
