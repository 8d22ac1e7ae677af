"""The verdict on one statement. This runs in the worker process, under the claim's time budget."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp
from sympy.core.evalf import PrecisionExhausted

from symvar.claims.claim import Statement
from symvar.claims.decide import identity, inequality, remainder
from symvar.claims.decide import printed_numbers as printed
from symvar.claims.formulas.goal import Goal
from symvar.claims.formulas.jets_and_derivatives import display_form, real_symbol
from symvar.claims.goals import from_lagrangian as lagrangian
from symvar.claims.goals import from_statement as goals
from symvar.claims.goals.limit_approaches import is_out_of_reach
from symvar.claims.repair import search as repairs
from symvar.claims.repair.difference_of_sides import difference
from symvar.claims.verdicts import WORDS, Verdict
from symvar.core import time_limits as budget
from symvar.core.errors import SymvarError
from symvar.notation.printing import plain


def judge(statement: Statement, mend: bool) -> Iterator[Verdict]:
    """Verdicts that are each true as far as they go. The last one before the time is up stands."""
    try:
        if statement.kind == "value":
            yield from printed.settle(statement)
            return
        for verdict, goal in _settle_goals(statement):
            yield verdict
            if verdict.verdict == "refuted" and goal and mend:
                yield from _explain_and_repair(statement, verdict, goal)
    except SymvarError as error:
        yield Verdict("undecided", f"It cannot be checked: {str(error).rstrip('.')}.")
    except (PrecisionExhausted, TypeError) as error:
        if isinstance(error, TypeError) and "truth value" not in str(error):
            raise  # anything but sympy's refusal to order two constants
        yield Verdict("undecided", "Two of its constants could not be told apart.")


def _goals(statement: Statement) -> list[Goal]:
    found = (lagrangian if statement.kind == "lagrangian" else goals).build_goals(statement)
    if limit := _limit(statement):
        near = [goal for goal in found if not is_out_of_reach(goal.domain, *limit)]
        # A root may be ruled out, but each equation of the claim must keep one.
        return near if {g.name for g in near} == {g.name for g in found} else found
    return found


def _limit(statement: Statement) -> tuple[sp.Expr, sp.Symbol] | None:
    if statement.remainder is None or statement.small is None:
        return None
    return goals.work_out(statement.remainder, statement), real_symbol(statement.small)


def _settle(statement: Statement, goal: Goal) -> Iterator[Verdict]:
    if limit := _limit(statement):
        return remainder.settle(goal, *limit)
    return (inequality if statement.kind == "inequality" else identity).settle(goal)


def _is_plausible(statement: Statement) -> bool:
    limit, kind = _limit(statement), inequality if statement.kind == "inequality" else identity
    return all(
        remainder.is_plausible(goal, *limit) if limit else kind.is_plausible(goal)
        for goal in _goals(statement)
    )


def _settle_goals(statement: Statement) -> Iterator[tuple[Verdict, Goal | None]]:
    everything = _goals(statement)
    if not everything:
        yield Verdict("undecided", "The assumptions contradict each other."), None
    done: list[Verdict] = []
    for goal in everything:
        for verdict in _settle(statement, goal):
            verdict = _name_goal(verdict, goal, statement)
            if verdict.verdict == "refuted":
                yield verdict, goal
                return
            if goal is everything[-1]:
                yield _weakest([*done, verdict]), None
        done.append(verdict)


def _name_goal(verdict: Verdict, goal: Goal, statement: Statement) -> Verdict:
    lead = [f"in {goal.name}"] * bool(goal.name)
    if statement.kind == "lagrangian" and goal.name != lagrangian.CONVERSE:
        lead.insert(0, "with the Euler-Lagrange equation put in")
    if not lead:
        return verdict
    words = f"{', '.join(lead)}: {verdict.evidence[0].lower()}{verdict.evidence[1:]}"
    return replace(verdict, evidence=words[0].upper() + words[1:])


def _weakest(found: list[Verdict]) -> Verdict:
    """The weakest of the verdicts on the parts of a claim."""
    worst = max(found, key=lambda v: (WORDS.index(v.verdict), len(v.evidence.split(": ")[-1])))
    if len(found) == 1:
        return worst
    proved = sum(verdict.verdict == "proved" for verdict in found)
    if proved < len(found):
        return replace(worst, evidence=f"{worst.evidence} Of {len(found)} parts, {proved} proved.")
    reason = worst.evidence.split(": ")[-1]
    return replace(worst, evidence=f"All {len(found)} parts: {reason[0].lower()}{reason[1:]}")


def _final_verdict(statement: Statement) -> Verdict:
    return [verdict for verdict, _ in _settle_goals(statement)][-1]


def _explain_and_repair(statement: Statement, verdict: Verdict, goal: Goal) -> Iterator[Verdict]:
    if statement.kind == "lagrangian":
        found = budget.attempt(budget.remaining() / 5, lagrangian.derived_equations, statement)
        words = " and ".join(plain(link, statement.variable) for link in found or ())
        if words and len(words) < 200:
            verdict = replace(verdict, evidence=f"It yields {words}. {verdict.evidence}")
    gap = budget.attempt(budget.remaining() / 5, _difference, statement, goal)
    verdict = replace(verdict, difference=gap)
    yield verdict
    search = (statement, verdict, _goals, _is_plausible, _final_verdict)
    if repair := budget.attempt(budget.remaining() * 0.8, repairs.find_repair, *search):
        yield replace(verdict, repair=repair)


def _difference(statement: Statement, goal: Goal) -> sp.Expr | None:
    limit = _limit(statement)
    if limit:
        term = remainder.leading_term(goal, *limit)
        return display_form(term[0] * term[1]) if term else None
    gap = display_form(difference(goal))
    x = statement.variable
    slots = {  # a Lagrangian's goals hold y and y' as plain symbols
        s: sp.Derivative(sp.Function(s.name.rstrip("'"))(x), (x, s.name.count("'")))
        for s in gap.free_symbols
        if s.name.endswith("'")
    }
    return gap.xreplace(slots)
