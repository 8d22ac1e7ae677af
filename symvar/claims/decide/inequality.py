"""The verdict on one inequality, `left >= right` or `left > right`."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, product

import sympy as sp
from flint import ctx

from symvar.algebra.point_values import NoValue
from symvar.algebra.zero_test import expand
from symvar.claims.claim import Enclosed
from symvar.claims.formulas.ball_values import Point
from symvar.claims.formulas.domain import Domain, excess
from symvar.claims.formulas.goal import Goal
from symvar.claims.formulas.jets_and_derivatives import (
    BINDERS,
    JUMPS,
    Jet,
    diff,
    display_form,
    is_vast,
    ordered,
    put,
    radicands,
)
from symvar.claims.prove.assumed_equations import apply_equations
from symvar.claims.prove.closed_forms import domain_between, gather_integrals, to_closed_form
from symvar.claims.prove.sign_by_subdivision import (
    is_continuous,
    is_positive,
    replace_leaves,
    subdivide,
)
from symvar.claims.prove.zero_by_cases import is_zero, is_zero_constant, prove_zero
from symvar.claims.refute.distant_trials import (
    falling_symbol,
    trials_between_integers,
    trials_far_out,
    trials_on_borders,
)
from symvar.claims.refute.divergence import doubt_of_convergence
from symvar.claims.refute.trials import Trial, ball_text, trials, trials_where_negative
from symvar.claims.refute.trials_at_jumps import doubt_at_jumps, trials_at_jumps, trials_on_zeros
from symvar.claims.verdicts import Verdict
from symvar.core import time_limits as budget
from symvar.notation.printing import plain

_EFFORT = 12_000  # Empirical: interval evaluations that take a second or two.


@dataclass
class Tally:
    """What the trials of a goal have shown so far: a refutation, or the points that passed."""

    refutation: Verdict | None = None
    passed: set[object] = field(default_factory=set)
    has_unreal: bool = False
    has_tried_special: bool = False

    def run(self, some: Iterable[Trial]) -> None:
        for trial in some if self.refutation is None else ():
            self.refutation = self._test(trial)
            if self.refutation:
                return

    def _test(self, trial: Trial) -> Verdict | None:
        goal = trial.goal
        for bits in (100,) if goal.body.has(sp.Integral) else (128, 1024, 8192):
            with ctx.workprec(bits):
                point = Point(trial.place, goal.ties)
                try:
                    found = [point.ball(part) for part in (goal.left, goal.right, *goal.guards)]
                    gap = point.ball(goal.gap)[0].real
                except NoValue:
                    return None
            if not all(is_real for _, is_real in found):
                self.has_unreal = True
                return None
            if gap < 0:
                large, small = (ball_text(value) for value, _ in found[:2])
                return Verdict(
                    "refuted",
                    f"{trial.where()} the side that should be larger is {large} and the other "
                    f"{small}: it falls short by {ball_text(-point.ball(goal.gap)[0], 3)}.",
                    _witness=trial.witness(),
                )
            if gap > 0:
                break
            is_tried = bits == 128 and not is_vast(goal.gap, trial.place)
            if gap.is_zero() or (is_tried and is_zero_constant(put(goal.gap, trial.place))):
                if goal.is_strict:
                    lead = f"{trial.where()} the" if trial.witness() else "The"
                    words = f"{lead} sides are exactly equal, so it is not strict."
                    return Verdict("refuted", words, _witness=trial.witness())
                break
        else:
            return None
        self.passed.add(trial.key)
        return None


def is_plausible(goal: Goal) -> bool:
    tally = Tally()
    tally.run(chain(trials(goal, 0, 4), trials(goal, 1, 8, True), trials(goal, 2, 8)))
    return tally.refutation is None and bool(tally.passed or goal.body.has(*BINDERS))


def settle(goal: Goal) -> Iterator[Verdict]:
    """Verdicts on `left >= right`, or on `left > right` if the goal is strict."""
    tally, many = Tally(), 2 if goal.body.has(sp.Integral) else 6
    lowest = trials_where_negative(goal, [goal.gap])
    first = chain(trials(goal, 0, many), trials(goal, 1, many, True), lowest)
    budget.attempt(budget.remaining() / 4, tally.run, first)
    if goal.is_strict:
        budget.attempt(budget.remaining() / 8, tally.run, _trials_at_roots(goal))
    proof = None
    if not tally.refutation:
        proof = budget.attempt(budget.remaining() / 2, _prove, goal, tally)
    if not tally.refutation and not (proof and tally.passed):
        count = many * (4 if goal.domain.has_function_facts else 12)
        more = (trials(goal, stage, count, stage == 0) for stage in (0, 1, 2))
        sharp = trials(goal, 3, 12 if goal.body.has(Jet) else 0)
        _search_special_points(goal, tally)
        for some in (chain(*more), sharp):
            budget.attempt(budget.remaining() / 3, tally.run, some)
    if tally.refutation:
        yield tally.refutation
    elif proof and (tally.passed or goal.domain.has_function_facts):
        yield Verdict("proved", proof + ", wherever both sides are real" * tally.has_unreal + ".")
    elif doubt := budget.attempt(budget.remaining() * 0.7, _doubt, goal):
        yield Verdict("undecided", doubt)
    elif len(tally.passed) >= 10:
        where = " where both sides are real" * tally.has_unreal
        yield Verdict(
            "agrees",
            f"It holds at {len(tally.passed)} points{where}, each evaluated to 30 digits or more. "
            "Subdivision found no violation, but did not finish a proof.",
        )
    elif goal.body.has(Enclosed):
        yield Verdict("undecided", "The computed numbers are not known closely enough to tell.")
    else:
        yield Verdict("undecided", "No proof was found, and too few points could be evaluated.")


def _doubt(goal: Goal) -> str | None:
    """A reason not to count the points at which it holds as evidence."""
    if goal.is_strict and _may_touch(goal):
        return "A factor of the difference takes both signs, so the sides may be equal somewhere."
    if goal.is_strict and (near := _near_zero_trial(goal)):
        return f"{near.where()} the sides seem to touch, so it may not be strict."
    has_higher_roots = any(p.exp.is_Rational and p.exp.q > 2 for p in goal.gap.atoms(sp.Pow))
    for trial in trials(goal, 1, 12) if has_higher_roots else ():
        with ctx.workprec(128), suppress(NoValue):
            if Point(trial.place, real_roots=True).real_ball(trial.goal.gap) < 0:
                return f"{trial.where()} it fails, if an odd root of a negative number is real."
    if symbol := falling_symbol(goal):
        name = plain(display_form(symbol))
        return f"The margin keeps falling as {name} grows, so it may fail far out."
    (relaxed := Tally()).run(trials_between_integers(goal))
    if relaxed.refutation:
        return "Far out it fails between whole numbers, so it may fail at one of them too."
    return doubt_at_jumps(goal) or doubt_of_convergence(goal)


def _search_special_points(goal: Goal, tally: Tally) -> None:
    """Try jumps, distant points and curved borders, unless that was done before."""
    searches = (_trials_at_jumps_and_zeros(goal), trials_far_out(goal), trials_on_borders(goal))
    for some in () if tally.has_tried_special else searches:
        budget.attempt(budget.remaining() / 6, tally.run, some)
    tally.has_tried_special = True


def _trials_at_jumps_and_zeros(goal: Goal) -> Iterator[Trial]:
    """Trials at jumps, and where a wave touches zero, as 1 + cos(x) does at pi."""
    yield from trials_at_jumps(goal)
    for start in trials(goal, 0, 1) if goal.is_strict else ():
        for factor in _factors(goal.gap):
            if factor.has(sp.sin, sp.cos) and sp.count_ops(factor) < 8:
                yield from trials_on_zeros(goal, factor, start)


def _factors(gap: sp.Expr) -> list[sp.Expr]:
    """Formulas whose zeros are zeros of the gap."""
    if gap.has(Jet, Enclosed, *BINDERS) or sp.count_ops(gap) > 150:
        return []
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(sp.factor(gap)))
    bases = (base for base, exponent in powers if exponent.is_positive and base.free_symbols)
    return [base.args[0] if isinstance(base, sp.Abs) else base for base in bases]


def _trials_at_roots(goal: Goal) -> Iterator[Trial]:
    """Irrational points at which the sides touch. Subdivision never lands on them."""
    for factor, trial in product(_factors(goal.gap), trials(goal, 0, 1)):
        for symbol in ordered(factor.free_symbols):
            line = put(factor, {s: v for s, v in trial.place.items() if s != symbol})
            if line.has(symbol) and line.is_polynomial(symbol) and sp.degree(line, symbol) <= 12:
                places = (trial.place | {symbol: root} for root in sp.roots(line, filter="R"))
                yield from (Trial(goal, place) for place in places if goal.domain.contains(place))


def _may_touch(goal: Goal) -> bool:
    for factor in _factors(goal.gap):
        signs = set()
        for trial in chain(trials(goal, 1, 20), trials(goal, 2, 20)):
            with ctx.workprec(128), suppress(NoValue):
                point = Point(trial.place)
                signs.add(point.sign(point.value(factor)))
        if len(signs) > 1:
            return True
    return False


def _near_zero_trial(goal: Goal) -> Trial | None:
    """A point at which the gap is all but zero, and far larger a step away on every side."""
    step = sp.Rational(1, 100)
    for trial in trials_where_negative(goal, [goal.gap - step**5]):
        place = trial.place
        around = [
            place | {s: place[s] + way * step} for s in goal.gap.free_symbols for way in (1, -1)
        ]
        with ctx.workprec(128), suppress(NoValue):
            least, *others = (Point(p).ball(goal.gap)[0].real for p in (place, *around))
            inside = all(map(goal.domain.contains, around))
            if inside and all(other > 1000 * abs(least) for other in others):
                return trial
    return None


def _prove(goal: Goal, tally: Tally) -> str | None:
    """The words for a proof, or None if none is found."""
    domain, strict = goal.domain, goal.is_strict
    gap = apply_equations(goal.gap, domain)
    if gap.has(*BINDERS):
        gap = apply_equations(to_closed_form(gather_integrals(gap, domain), domain), domain)
    if not gap.free_symbols and not gap.has(Jet):
        tally.run([Trial(replace(goal, left=gap, right=sp.S.Zero), {})] if not tally.passed else [])
        if tally.passed and not goal.body.free_symbols and not goal.body.has(Jet):
            return "Both sides were evaluated in ball arithmetic"
    if gap.has(sp.Integral):
        return None if strict or not _by_integrands(gap, domain) else "The integrand keeps its sign"
    if gap.has(sp.I, *BINDERS):
        return None
    if not strict and is_zero(gap, domain):
        return "The sides are equal"
    if is_positive(gap, domain, strict, 300, is_zero_constant):
        return "By interval arithmetic and monotonicity on the whole range"
    needs = [part for part in radicands(gap) if not is_positive(part, domain, strict=False)]
    real = domain.given(*(sp.Ge(part, 0, evaluate=False) for part in needs))
    for form in _equivalents(gap, real) if not real.is_empty else ():
        if is_positive(form, real, strict, 600, is_zero_constant):
            tally.has_unreal |= bool(needs)
            return "By interval arithmetic on an equivalent form, on the whole range"
    if not strict and _by_cases(gap, domain, 4):
        return "By interval arithmetic in each case of sign"
    _search_special_points(goal, tally)
    return None if tally.refutation else _by_subdivision(goal, gap, tally)


def _by_subdivision(goal: Goal, gap: sp.Expr, tally: Tally) -> str | None:
    """The words for a proof by subdivision, or None. Points that may fail go to the tally."""
    domain, strict = goal.domain, goal.is_strict
    flat, region = replace_leaves(gap, domain)
    for found in subdivide(flat, region, strict, _EFFORT, is_zero_constant):
        if isinstance(found, int):
            return f"By interval arithmetic and monotonicity on {found} cells"
        if flat == gap and not goal.body.has(Jet):
            rest = next(trials(goal, 0, 1), None) if goal.body.free_symbols - found.keys() else None
            place = (rest.place if rest else {}) | found
            tally.run([Trial(goal, place)] if domain.contains(place) else [])
            if tally.refutation:
                break
        elif region.given(sp.Lt(flat, 0, evaluate=False)).contains(found):
            break  # with the derivatives taken as independent it is false, so no proof will come
    return None


def _equivalents(gap: sp.Expr, domain: Domain) -> Iterator[sp.Expr]:
    """Formulas that are positive, or not negative, only where `gap` is."""
    if sp.count_ops(gap) > 150:
        return
    above, below = sp.together(gap).as_numer_denom()
    if below.free_symbols:
        for way in (1, -1):
            if is_positive(way * below, domain, strict=False):
                yield way * above
                yield expand(way * above)
    terms = sp.Add.make_args(gap)
    if any(
        t.has(sp.Abs) or any(p.exp.is_Rational and p.exp.q == 2 for p in t.atoms(sp.Pow))
        for t in terms
    ):
        lesser = -sp.Add(*(term for term in terms if term.could_extract_minus_sign()))
        if lesser != 0 and is_positive(gap + lesser, domain, strict=False):
            yield expand((gap + lesser) ** 2 - lesser**2)
    outcome = prove_zero(gap, domain)
    if outcome.rest is not None and outcome.where == domain.about(gap) and not gap.has(*JUMPS):
        # The reduced form can have poles of its own: it holds tan(x/2) for 1 + cos(x).
        form = sp.factor(outcome.rest)
        if is_continuous(form, domain):
            yield form
    yield from _complete_squares(expand(gap))


def _complete_squares(gap: sp.Expr) -> Iterator[sp.Expr]:
    """The least value over one symbol of a quadratic that opens upward."""
    for symbol in sorted(gap.free_symbols, key=str):
        slope = diff(gap, symbol)
        bend = diff(slope, symbol)
        if bend.is_Rational and bend > 0 and gap.is_polynomial(symbol):
            least = expand(gap - slope**2 / (2 * bend))
            yield least
            yield from _complete_squares(least)
            return


def _by_cases(gap: sp.Expr, domain: Domain, depth: int) -> bool:
    """Whether gap >= 0 is proved in each case of its absolute values, maxima and minima."""
    kinks = sorted(gap.atoms(sp.Abs, sp.Max, sp.Min), key=sp.count_ops)
    if not kinks or not depth:
        return depth < 4 and is_positive(expand(gap), domain, False, 300, is_zero_constant)
    kink = kinks[0]
    a, *rest = kink.args
    b = kink.func(*rest) if rest else -a
    order = b - a if isinstance(kink, sp.Min) else a - b
    for value, side in ((a, order), (b, -order)):
        region = domain.given(sp.Ge(side, 0, evaluate=False))
        if not (region.is_empty or _by_cases(put(gap, {kink: value}), region, depth - 1)):
            return False
    return True


def _by_integrands(gap: sp.Expr, domain: Domain) -> bool:
    """Whether each term is proved not negative, an integral by the sign of its integrand."""
    for term in sp.Add.make_args(gap):
        if isinstance(term, sp.Integral) and len(term.limits) == 1 and len(term.limits[0]) == 3:
            t, a, b = term.limits[0]
            x = sp.Symbol("integration variable", real=True)
            # What is assumed of a function at x holds along the path, if x is free to lie on it.
            facts = [f for f in domain.others if f.has(Jet)]
            slots = {s for f in facts for c in f.atoms(Jet) for s in c.args if s.is_Symbol}
            slots = {s for s in slots if s.name in (t.name, "x")}  # k(L) > 0 says nothing of k(x)
            inner = domain_between(x, a, b, domain)
            if inner is None or not is_positive(b - a, domain, strict=False):
                return False
            for slot in slots - gap.free_symbols:
                needs = [put(f, {slot: x}) for f in domain.facts if f.has(slot) and not f.has(Jet)]
                if all(_follows(need, inner) for need in needs):
                    inner = inner.given(*(put(f, {slot: x}) for f in facts if f.has(slot)))
            if not is_positive(sp.factor(put(term.function, {t: x})), inner, strict=False):
                return False
        elif not is_positive(term, domain, strict=False):
            return False
    return True


def _follows(fact: sp.Basic, domain: Domain) -> bool:
    found = excess(fact)
    return found is not None and is_positive(found[0], domain, strict=False)
