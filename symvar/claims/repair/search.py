"""Search for a small change after which a refuted claim checks."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction

import sympy as sp
from flint import ctx
from sympy.core.function import AppliedUndef

from symvar.algebra.point_values import NoValue
from symvar.algebra.zero_test import is_finite
from symvar.claims.claim import Statement
from symvar.claims.decide.remainder import leading_term
from symvar.claims.formulas.ball_values import Point
from symvar.claims.formulas.goal import Goal
from symvar.claims.formulas.jets_and_derivatives import Jet, display_form, ordered, real_symbol
from symvar.claims.goals.from_lagrangian import derived_equations
from symvar.claims.goals.from_statement import work_out
from symvar.claims.refute.trials import trials
from symvar.claims.repair.misprints import Change, changes, part_at, parts, replace_part
from symvar.claims.verdicts import Repair, Verdict
from symvar.core import time_limits as budget
from symvar.core.errors import SymvarError
from symvar.notation.formulas.substitution import mentioned
from symvar.notation.printing import plain

Candidate = tuple[str, Statement, sp.Basic]
_MOST_CANDIDATES = 1500


def find_repair(
    statement: Statement,
    failed: Verdict,
    goals: Callable[[Statement], list[Goal]],
    is_plausible: Callable[[Statement], bool],
    judge: Callable[[Statement], Verdict],
) -> Repair | None:
    """The first small change after which `judge` accepts a refuted claim, or None."""
    seen = set()
    for words, mended, formula in _candidates(statement, failed, goals):
        key = (mended.subject, mended.against, mended.facts, mended.remainder, *mended.values)
        if key in seen:
            continue
        seen.add(key)
        try:
            is_likely = budget.attempt(budget.remaining() / 10, is_plausible, mended)
            if is_likely and (word := judge(mended).verdict) in ("proved", "agrees"):
                return Repair(words, formula, word)
        except SymvarError:  # the change has made a division by zero, or the like
            continue
        if len(seen) > _MOST_CANDIDATES:
            break
    return None


def _formulas(statement: Statement) -> sp.Tuple:
    return sp.Tuple(*statement.subject, *statement.against)


def _with_formulas(statement: Statement, formulas: sp.Tuple) -> Statement:
    count = len(statement.subject)
    return replace(statement, subject=formulas.args[:count], against=formulas.args[count:])


def _candidates(
    statement: Statement, failed: Verdict, goals: Callable[[Statement], list[Goal]]
) -> Iterator[Candidate]:
    formulas = _formulas(statement)
    for unit in ordered(formulas.free_symbols - statement.values.keys()):
        if unit.name in ("i", "j", "I") and statement.kind != "inequality":
            mended = replace(statement, values={**statement.values, unit: sp.I})
            yield f"let {unit.name} = sqrt(-1)", mended, sp.Eq(unit, sp.I, evaluate=False)
    yield from _restrictions(statement, failed)
    if statement.kind == "inequality":
        yield from _relax_inequality(statement)
        return
    names = ordered(s for s in formulas.free_symbols if not s.is_Dummy)[:8]
    names += ordered(c for c in formulas.atoms(AppliedUndef) if c.free_symbols)[:3]
    later: list[Change] = []
    # A solution is likelier to be misprinted than the equations that it should solve.
    first = len(statement.subject) if statement.kind == "solution" else len(formulas)
    for change in sorted(changes(formulas, names), key=lambda change: change.path[0] >= first):
        if change.slip in ("a letter", "a bracket", "a stray term") or later:
            later.append(change)
        else:
            yield from _apply_change(statement, change)
    for change in _fit_factors(statement, goals):
        yield from _apply_change(statement, change)
    for change in later:
        yield from _apply_change(statement, change)
    yield from _add_missing_parts(statement, failed, goals)


def _apply_change(statement: Statement, change: Change) -> Iterator[Candidate]:
    formulas, path, x = _formulas(statement), change.path, statement.variable
    is_name = statement.kind == "solution" and path[0] < len(statement.subject) and path[1] == 0
    try:
        mended = replace_part(formulas, path, change.new)
    except (TypeError, ValueError, ZeroDivisionError):
        return
    before, after = formulas[path[0]], mended[path[0]]
    if is_name or (after.has(sp.nan, sp.zoo, sp.I) and not before.has(sp.I)):
        return
    # A change that wipes out what the claim is about mends nothing.
    is_trivial = after.is_Equality and after.lhs == after.rhs and sp.count_ops(after.lhs) < 5
    if is_trivial or (after.is_Equality and after.args.count(0) > before.args.count(0)):
        return
    if statement.kind == "solution" and not (before.rhs.is_number or mentioned(after.rhs)):
        return
    old, new = part_at(formulas, path), change.new
    while len(path) > 1 and (old.is_Atom or new.is_Atom):
        outer = part_at(formulas, path[:-1])
        if not isinstance(outer, sp.Expr) or outer.is_Matrix:
            break
        path, old, new = path[:-1], outer, replace_part(outer, path[-1:], new)
    words = f"write {plain(new, x)} for {plain(old, x)} ({change.slip})"
    yield words, _with_formulas(statement, mended), after


def _restrictions(statement: Statement, failed: Verdict) -> Iterator[Candidate]:
    """Candidates that assume names positive, for a formula that fails on another branch."""
    formulas = _formulas(statement)
    has_branches = formulas.has(
        sp.log, sp.Abs, sp.sign, sp.atan, sp.asin, sp.acos, sp.acosh
    ) or any(not power.exp.is_Integer for power in formulas.atoms(sp.Pow))
    witness = failed.witness or {}
    names = ordered(formulas.free_symbols | formulas.atoms(AppliedUndef))
    low = [n for n in names if witness.get(plain(n, statement.variable), sp.S.One).is_nonpositive]
    free = [name for name in low if not any(fact.has(name) for fact in statement.facts)]
    rest = [n for n in names if n.is_Symbol and not any(f.has(n) for f in statement.facts)]
    rest = [name for name in rest if name not in statement.values]
    for chosen in [*([name] for name in free), rest] if has_branches and free else ():
        facts = [sp.Gt(name, 0, evaluate=False) for name in chosen]
        words = " and ".join(plain(fact, statement.variable) for fact in facts)
        mended = replace(statement, facts=(*statement.facts, *facts))
        yield f"assume {words}", mended, sp.And(*facts, evaluate=False)


def _relax_inequality(statement: Statement) -> Iterator[Candidate]:
    """Candidates that allow equality or reverse the sign. Any large change would mend it."""
    weaker = {sp.Lt: sp.Le, sp.Gt: sp.Ge}
    for words, reverses in (("allow equality", False), ("reverse it", True)):
        for i, link in enumerate(statement.subject):
            heads = [link.func] * reverses + ([weaker[link.func]] if link.func in weaker else [])
            for head in heads:
                new = head(*link.args[:: -1 if reverses else 1], evaluate=False)
                new = new.reversed if reverses else new
                mended = _with_formulas(statement, replace_part(_formulas(statement), (i,), new))
                yield f"{words}: {plain(new, statement.variable)}", mended, new


def _fit_factors(
    statement: Statement, goals: Callable[[Statement], list[Goal]]
) -> Iterator[Change]:
    """Any number or factor on which the claim depends linearly, found by solving for it."""
    formulas = _formulas(statement)
    if statement.remainder is not None:
        return
    for path, part in parts(formulas):
        parent = part_at(formulas, path[:-1])
        if parent.is_Mul or parent.is_Derivative or part == 0 or (parent.is_Pow and path[-1] == 1):
            continue
        if statement.kind == "solution" and path[0] < len(statement.subject) and path[1] == 0:
            continue
        try:
            versions = [
                goals(_with_formulas(statement, replace_part(formulas, path, n * part)))
                for n in (1, 2)
            ]
        except SymvarError:
            continue
        for once, twice in zip(*versions, strict=False):
            if (factor := _root(once, twice)) is not None:
                if factor not in (0, 1) and is_finite(factor):
                    yield Change(
                        "a number" if part.is_Rational else "a factor", path, factor * part
                    )
                break


def _root(once: Goal, twice: Goal) -> sp.Rational | None:
    """Where a gap that is linear in a factor vanishes, if that is a simple fraction."""
    pair = replace(once, left=once.gap, right=twice.gap, guards=())
    for trial in trials(pair, 0, 2):
        with ctx.workprec(100):
            try:
                a, b = (
                    Point(trial.place).ball(side)[0] for side in (trial.goal.left, trial.goal.right)
                )
            except NoValue:
                continue
            root = (1 - a / (b - a)).real
            if a.contains(0) or not (root.is_finite() and abs(root) < 1e9):
                return None
            near = Fraction(float(root)).limit_denominator(10**5)
            return sp.Rational(near) if abs(float(root) - near) < 1e-13 * abs(near) else None
    return None


def _add_missing_parts(
    statement: Statement, failed: Verdict, goals: Callable[[Statement], list[Goal]]
) -> Iterator[Candidate]:
    """A dropped term, where the difference is short enough to be one."""
    gap, formulas, x = failed.difference, _formulas(statement), statement.variable
    first = len(statement.subject) if statement.against else 0
    if gap is not None and statement.kind != "lagrangian" and len(sp.Add.make_args(gap)) <= 2:
        for i, link in enumerate(formulas):
            is_short = 2 * sp.count_ops(gap) <= sp.count_ops(link) + 2
            if is_short and not link.rhs.is_Matrix and link.rhs + gap != link.lhs:
                for way in (1,) if i >= first else (1, -1):
                    new = sp.Eq(link.lhs, link.rhs + way * gap, evaluate=False)
                    words = f"add {plain(way * gap, x)} to the right side (a dropped term)"
                    yield words, _with_formulas(statement, replace_part(formulas, (i,), new)), new
    if statement.kind == "lagrangian" and len(statement.against) == 1:
        for new in derived_equations(statement)[:1]:
            yield f"it yields {plain(new, x)}", replace(statement, against=(new,)), new
    if statement.remainder is not None and statement.small is not None:
        for goal in goals(statement):
            found = leading_term(
                goal, work_out(statement.remainder, statement), real_symbol(statement.small)
            )
            if found and not found[1].has(Jet):
                size = display_form(found[1])
                yield f"the remainder is O({plain(size)})", replace(statement, remainder=size), size
