"""The verdict on one equality: a witness, or a proof, or the numerical evidence."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, islice

import sympy as sp
from flint import acb, ctx

from symvar.algebra.point_values import NoBall, NoValue
from symvar.arithmetic.balls import log10
from symvar.claims.claim import Enclosed
from symvar.claims.formulas.ball_values import Point
from symvar.claims.formulas.goal import Goal
from symvar.claims.formulas.jets_and_derivatives import BINDERS, Jet, ordered, radicands
from symvar.claims.prove.closed_forms import (
    gather_integrals,
    in_closed_form,
    is_zero_by_induction,
    to_closed_form,
)
from symvar.claims.prove.zero_by_cases import Outcome, prove_zero
from symvar.claims.refute import float_estimates as estimates
from symvar.claims.refute.divergence import doubt_of_convergence, trials_near_ends
from symvar.claims.refute.improper_integrals import enclose_improper
from symvar.claims.refute.trials import (
    Trial,
    ball_text,
    distinct,
    resonances,
    switches,
    trials,
    trials_at_ends,
    trials_where_negative,
    trials_where_zero,
)
from symvar.claims.refute.trials_at_jumps import doubt_at_jumps, trials_at_jumps
from symvar.claims.verdicts import Verdict
from symvar.core import time_limits as budget

_FEWEST_DIGITS = 8  # at a point that counts as evidence
_FEWEST_POINTS = 5
_HIGHEST_BITS = 1 << 14


@dataclass
class Survey:
    """What the trials of a goal have shown so far."""

    refutation: Verdict | None = None
    digits: dict[object, float] = field(default_factory=dict)  # by trial
    has_unreal: bool = False
    needs_real_roots: bool = False
    without_balls: list[Trial] = field(default_factory=list)

    def run(self, some: Iterable[Trial], bits: int, rest: sp.Expr | None = None) -> None:
        for trial in some if self.refutation is None else ():
            try:
                self.refutation = self._compare(trial, bits, rest)
            except NoBall:
                self.without_balls.append(trial)
                if len(self.without_balls) > 5:
                    return
            if self.refutation:
                return

    def _compare(self, trial: Trial, bits: int, rest: sp.Expr | None) -> Verdict | None:
        goal = trial.goal
        is_slow = goal.body.has(sp.Integral)
        for precision in (bits,) if is_slow else (bits, 8 * bits):
            with ctx.workprec(min(precision, _HIGHEST_BITS)):
                try:
                    found = self._sides(trial, rest)
                except NoBall:
                    raise
                except NoValue:
                    continue
                if found is None:
                    return None
                left, right, gap = found
                if not gap.contains(0):
                    return refutation(trial, left, right, gap)
                size = max(log10(abs(left)), log10(abs(right)))
                size = size if not (left.contains(0) or right.contains(0)) else max(size, 0)
                digits = min(size - log10(abs(left - right)), precision * 0.3)
            if digits >= _FEWEST_DIGITS or (goal.body.has(Enclosed) and digits >= 1):
                self.digits[trial.key] = max(digits, self.digits.get(trial.key, 0))
            if digits >= bits * 0.2:
                break
        return None

    def _sides(self, trial: Trial, rest: sp.Expr | None) -> tuple[acb, acb, acb] | None:
        """Both sides and their difference, if the point counts."""
        goal = trial.goal
        point = Point(trial.place, goal.ties)
        is_complex = goal.body.has(sp.I)
        (left, left_real), (right, right_real) = point.ball(goal.left), point.ball(goal.right)
        if not (is_complex or all(point.ball(guard)[1] for guard in goal.guards)):
            self.has_unreal = True
            return None
        gap = point.ball(goal.gap)[0]
        if is_complex or (left_real and right_real):
            if rest is not None and gap.contains(0) and not trial.functions:
                gap = point.ball(rest)[0]
            return left, right, gap
        self.has_unreal = True
        if gap.contains(0):
            return None
        other = Point(trial.place, goal.ties, real_roots=True)
        (a, a_real), (b, b_real) = other.ball(goal.left), other.ball(goal.right)
        if (a - b).contains(0):
            self.needs_real_roots = True
            return (a, b, a - b) if a_real and b_real else None
        if a_real and b_real:
            return a, b, a - b
        # A side that is real, against one that has gone off on a branch of its own.
        real_side, astray = (goal.left, right) if left_real else (goal.right, left)
        if goal.all_real or not (left_real or right_real):
            return None
        is_constant = not goal.body.free_symbols and not trial.functions
        counts = real_side.free_symbols or astray.imag.is_zero() or is_constant
        return (left, right, gap) if counts and (astray.imag != 0 or astray.imag == 0) else None


def refutation(trial: Trial, left: acb, right: acb, gap: acb) -> Verdict:
    sides = ball_text(left), ball_text(right)
    words = f"{trial.where()} the left side is {sides[0]} and the right side {sides[1]}"
    if sides[0] == sides[1]:
        words = f"{trial.where()} both sides are near {sides[0]} but differ by {ball_text(gap, 3)}"
    return Verdict("refuted", f"{words}.", _witness=trial.witness())


def is_plausible(goal: Goal) -> bool:
    """Whether a goal passes a quick test that most false goals fail."""
    if goal.body.has(sp.Integral) and any(map(_looks_false, islice(trials(goal, 0, 1), 1))):
        return False
    survey = Survey()
    survey.run(trials(goal, 0, 3), 64)
    if survey.without_balls and not survey.refutation:
        survey.run(trials(in_closed_form(goal), 0, 3), 64)
        if not survey.digits and not survey.refutation:
            verdict = estimates.compare(survey.without_balls[:1])
            return verdict is not None and verdict.verdict == "agrees"
    return survey.refutation is None and bool(survey.digits)


def _looks_false(trial: Trial) -> bool:
    """Whether two short Gauss sums show the sides apart. It only speeds up the repairs."""
    goal = trial.goal
    with ctx.workprec(64):
        try:
            coarse, fine = (Point(trial.place, nodes=n) for n in (5, 10))
            gap, size = fine.ball(goal.gap)[0], abs(fine.ball(goal.left)[0])
            error = abs(gap - coarse.ball(goal.gap)[0])
        except NoValue:
            return False
        return bool(abs(gap) > 20 * error + 1e-10 or (size > 1e-10 and abs(gap) > size / 4))


def settle(goal: Goal) -> Iterator[Verdict]:
    """Verdicts on `left = right`, each better founded than the last."""
    survey, is_slow = Survey(), goal.body.has(sp.Integral)
    first = chain(trials(goal, 0, 2 if is_slow else 4), trials(goal, 1, 1 if is_slow else 4, True))
    budget.attempt(budget.remaining() / 4, survey.run, first, 100)
    if survey.refutation:
        yield survey.refutation
        return
    if len(survey.digits) >= _FEWEST_POINTS:
        yield _agreement(goal, survey, "The time was up before a proof was found.")
    found = budget.attempt(budget.remaining() / 2, _prove, goal)
    outcome, method, exact = found or (Outcome(), "", goal)
    if outcome.is_proved and not outcome.is_partial and survey.digits and not survey.has_unreal:
        yield _proof(goal, outcome, method, survey)
        return
    budget.attempt(budget.remaining() * 0.6, _search, exact, outcome, survey)
    if survey.refutation:
        yield survey.refutation
    elif outcome.is_proved and not survey.needs_real_roots and _has_value(exact, survey):
        yield _proof(goal, outcome, method, survey)
    elif doubt := budget.attempt(budget.remaining() / 3, _doubt, exact):
        yield Verdict("undecided", doubt)
        if verdict := _refute_by_tail_bounds(survey.without_balls):
            yield verdict
    elif survey.digits and (len(survey.digits) >= _FEWEST_POINTS or _has_few_points(goal)):
        yield _agreement(goal, survey, "" if found else "The search for a proof ran out of time.")
    elif survey.without_balls:
        verdict = budget.attempt(budget.remaining() * 0.6, _compare_estimates, goal, survey)
        yield verdict or Verdict("undecided", "No proof was found, and it could not be evaluated.")
        if verdict := _refute_by_tail_bounds(survey.without_balls):
            yield verdict
    else:
        yield Verdict("undecided", "No proof was found, and " + _why_no_points(goal))


def _doubt(goal: Goal) -> str | None:
    return doubt_of_convergence(goal) or doubt_at_jumps(goal)


def _compare_estimates(goal: Goal, survey: Survey) -> Verdict | None:
    verdict = estimates.compare(survey.without_balls)
    if verdict and verdict.verdict == "agrees":
        ends = list(islice(trials_near_ends(goal), 5))
        other = budget.attempt(min(budget.remaining() / 4, 2), estimates.doubt, ends)
        return other or verdict
    return verdict


def _refute_by_tail_bounds(some: list[Trial]) -> Verdict | None:
    for trial in distinct(some)[:5]:
        # At a special point, a series that was differentiated term by term may converge by chance.
        is_special = any(v.is_Integer or not v.is_Rational for v in trial.place.values())
        if not (is_special and sp.Tuple(*trial.goal.guards).has(*BINDERS)):
            found = budget.attempt(budget.remaining() / 3, _enclose_sides, trial)
            if found and not found[2].contains(0):
                return refutation(trial, *found)
    return None


def _enclose_sides(trial: Trial) -> tuple[acb, acb, acb] | None:
    left = enclose_improper(trial.goal.left, trial.place)
    right = None if left is None else enclose_improper(trial.goal.right, trial.place)
    with ctx.workprec(100):
        return None if left is None or right is None else (acb(left), acb(right), acb(left - right))


def _has_value(goal: Goal, survey: Survey) -> bool:
    """Whether both sides seem defined somewhere, without which a proof would be vacuous."""
    if survey.digits or any(isinstance(f, sp.Eq) for f in goal.domain.others):
        return True
    if survey.without_balls:
        return estimates.has_value(survey.without_balls[0])
    return goal.domain.has_function_facts and not survey.has_unreal


def _why_no_points(goal: Goal) -> str:
    if next(trials(goal, 1, 3), None) is None:
        return "no point that meets the assumptions could be constructed."
    return "too few points were found at which both sides are defined and real."


def _has_few_points(goal: Goal) -> bool:
    spans = [(s, goal.domain.range(s)) for s in goal.body.free_symbols]
    return all(
        r.low == r.high or (s in goal.domain.integers and r.high - r.low < 9) for s, r in spans
    )


def _prove(goal: Goal) -> tuple[Outcome, str, Goal]:
    """The outcome, how it was reached, and the goal with its integrals done where they can be."""
    domain = goal.domain
    outcome = prove_zero(goal.gap, domain, goal.ties)
    if outcome.is_proved or not goal.gap.has(*BINDERS):
        return outcome, "", goal
    if goal.gap.has(sp.Integral) and (goal.gap.has(Jet) or len(goal.gap.atoms(sp.Integral)) > 1):
        outcome = prove_zero(
            to_closed_form(gather_integrals(goal.gap, domain), domain), domain, goal.ties
        )
        if outcome.is_proved:
            return outcome, "With the integrals gathered and integrated by parts, ", goal
    exact = in_closed_form(goal)
    outcome = prove_zero(exact.gap, domain, goal.ties)
    if not outcome.is_proved and any(
        is_zero_by_induction(g, domain) for g in {goal.gap, exact.gap}
    ):
        return Outcome(True, 1), "By induction, ", exact
    method = "With verified antiderivatives, " if goal.gap.has(sp.Integral) else "Term by term, "
    is_usable = not exact.body.has(Jet)
    return (
        outcome if outcome.is_proved or is_usable else Outcome(),
        method,
        exact if is_usable else goal,
    )


def _search(goal: Goal, outcome: Outcome, survey: Survey) -> None:
    """Look everywhere for a witness: where the proof failed, at every scale, at high precision."""
    is_slow = goal.body.has(sp.Integral)
    many = 3 if is_slow else 8 if goal.body.has(Jet) or outcome.is_proved else 24
    if survey.without_balls and not is_slow:
        survey.without_balls = []
        survey.run(trials(goal, 0, 2), 200)  # estimates do best at moderate values
    if not outcome.is_proved:
        narrow = replace(goal, domain=goal.domain.given(*outcome.where.facts))
        if narrow.body.free_symbols >= sp.Tuple(*outcome.where.facts).free_symbols:
            rest = None if outcome.is_on_tie else outcome.rest
            survey.run(trials(narrow, 1, 1 + many // 4), 100 if is_slow else 200, rest)
        survey.run(trials_where_zero(goal, resonances(goal.body)), 100)
        # A closed form often fails where a parameter of the integrand is zero.
        survey.run(trials_where_zero(goal, ordered(goal.gap.free_symbols)[: 3 * is_slow]), 100)
    for stage, marked in ((1, False), (1, True), (2, False)):
        survey.run(trials(goal, stage, many, marked), 100 if is_slow else 200)
    if outcome.is_partial and not is_slow:  # a lone point at which it is real
        parts = (sp.Mul.make_args(sp.factor(part)) for part in radicands(goal.body)[:4])
        survey.run(trials_where_zero(goal, (f.as_base_exp()[0] for f in chain(*parts))), 200)
    if not outcome.is_proved and not is_slow:
        survey.run(chain(trials_at_ends(goal), trials_at_jumps(goal)), 200)
        cases = [way * part for part in switches(goal.body)[:8] for way in (1, -1)]
        survey.run(trials_where_negative(goal, cases), 200)
    if not outcome.is_proved and not goal.body.has(Enclosed):
        for bits in (400,) if is_slow else (2000, _HIGHEST_BITS):
            survey.run(islice(trials(goal, 0, 4), 2 if bits < 4000 else 1), bits)


def _proof(goal: Goal, outcome: Outcome, method: str, survey: Survey) -> Verdict:
    words = f"{method}the difference reduces to zero exactly"
    if outcome.cases > 1:
        words += f" in each of {outcome.cases} cases of sign"
    if outcome.is_partial or survey.has_unreal:
        words += ", wherever both sides are real"
    if not goal.ties:
        words += ", away from kinks and jumps"
    return Verdict("proved", f"{words[0].upper()}{words[1:]}.")


def _agreement(goal: Goal, survey: Survey, more: str) -> Verdict:
    count, digits = len(survey.digits), int(min(survey.digits.values()))
    words = f"The sides agree to {digits} digits at {count} point{'s' * (count > 1)}"
    if goal.body.has(Enclosed):
        words += ", which is as closely as the computed numbers are known"
    if goal.body.has(Jet):
        words += ", with random functions"
    if survey.needs_real_roots:
        words += ", if an odd root of a negative number is the real one"
    elif survey.has_unreal:
        words += " where both are real"
    return Verdict("agrees", f"{words}. {more}".strip())
