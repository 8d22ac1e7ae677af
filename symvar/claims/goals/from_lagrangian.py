"""The goals of "this Lagrangian yields these equations".

The Euler-Lagrange equations are solved for their highest derivatives, and the claimed equations
must then hold at every point and for all values of the lower derivatives. So a claimed equation
may differ from the derived one by any factor, but not by a further derivative.
"""

from dataclasses import replace

import sympy as sp

from symvar.algebra.polynomials import linear_parts
from symvar.claims.claim import Statement
from symvar.claims.formulas.domain import Domain
from symvar.claims.formulas.goal import Goal
from symvar.claims.formulas.jets_and_derivatives import KINKS, Jet, diff, display_form, ordered, put
from symvar.claims.goals.from_statement import (
    domain_of,
    split_into_charts,
    variational_derivative,
    work_out,
)
from symvar.claims.prove.zero_by_cases import is_zero
from symvar.core.errors import UnsupportedError
from symvar.notation.formulas.scope import name_of
from symvar.notation.printing import plain

CONVERSE = "the Euler-Lagrange equation, on a solution of the claimed one of higher order"


def _euler_lagrange(statement: Statement) -> tuple[sp.Expr, dict[Jet, sp.Expr]]:
    """The Lagrangian, and its variational derivative by each unknown."""
    lagrangian = work_out(statement.subject[0], statement)
    if isinstance(lagrangian, sp.Integral) and all(len(limit) == 3 for limit in lagrangian.limits):
        names = {t: sp.Symbol(t.name, real=True) for t in lagrangian.variables}
        lagrangian = put(lagrangian.function, names)
    calls = [call for call in ordered(lagrangian.atoms(Jet)) if all(a.is_Symbol for a in call.args)]
    varied = {name_of(unknown) for unknown in statement.unknowns}
    # A declared function is a coefficient, unless its derivative is in the Lagrangian.
    if not varied & {call.stem for call in calls}:
        varied = {call.stem for call in calls if sum(call.orders)} or {c.stem for c in calls}
    elif len(statement.against) == 1:
        varied = ({call.stem for call in calls if sum(call.orders)} & varied) or varied
    fields = {call.stem: call for call in calls if call.stem in varied}
    return lagrangian, {
        call: variational_derivative(lagrangian, stem, call.args) for stem, call in fields.items()
    }


def build_goals(statement: Statement) -> list[Goal]:
    """The goals that each claimed equation holds on the solutions of the derived ones."""
    lagrangian, derived = _euler_lagrange(statement)
    domain = domain_of(statement)
    claimed = [tuple(work_out(side, statement) for side in link.args) for link in statement.against]
    stems = {call.stem for call in derived} or {name_of(u) for u in statement.unknowns}
    if len(derived) > len(claimed):  # prefer the unknowns whose own equations were claimed
        orders = _orders(sp.Tuple(*(sp.Tuple(*sides) for sides in claimed)), stems)
        ranked = sorted(derived, key=lambda call: -orders.get(call.stem, -1))
        derived = {call: derived[call] for call in ranked}
    solved = _solve_for_highest(list(derived.values()), stems, domain)
    found = []
    for link, (left, right) in zip(statement.against, claimed, strict=True):
        if is_zero(left - right, domain) and solved:
            raise UnsupportedError(f"{plain(link, statement.variable)} holds for every function")
        name = plain(link, statement.variable) if len(claimed) > 1 else ""
        constants = (left - right).free_symbols - lagrangian.free_symbols
        variables = {a for call in derived for a in call.args}
        is_lower = solved and not any((left - right).has(top) for top in solved)
        region, orders = domain, _orders(left - right, stems)
        short = min((sum(top.orders) - orders.get(top.stem, -1) for top in solved), default=0)
        is_fitted = is_lower and short > len(constants - variables)
        for call in sp.Tuple(left, right, *(domain.others if is_fitted else ())).atoms(Jet):
            if call.stem in stems and variables and not variables & {*call.args}:
                raise UnsupportedError("a Lagrangian's claim cannot rest on values at a point")
        if is_lower and orders and constants - variables and len(variables) == 1:
            (x,) = variables
            left, facts = _without_constants(left - right, constants - variables, x, short)
            right, region = sp.S.Zero, domain.given(*facts)
            name = f"{plain(link, statement.variable)} as a first integral"
        goal = Goal(left, right, region, (lagrangian,), not lagrangian.has(*KINKS), True, name)
        found += _on_solutions(goal, solved, stems)
        if len(derived) == len(solved) == len(claimed) == 1:
            ((top, value),) = solved.items()
            if _orders(left - right, stems).get(top.stem, 0) > sum(top.orders):
                converse = replace(goal, left=top, right=value, name=CONVERSE)
                found += _on_solutions(
                    converse, _solve_for_highest([left - right], stems, domain), stems
                )
    return found


def _without_constants(
    gap: sp.Expr, constants: set[sp.Symbol], x: sp.Symbol, short: int
) -> tuple[sp.Expr, list[sp.Eq]]:
    """What must vanish, and where, for `gap` to stay zero once its constants are fitted at a point.

    `short` is how many orders it lacks. Each derivative uses up one constant.
    """
    facts: list[sp.Eq] = []
    for _ in range(max(min(short, len(constants)), 1)):
        lines = (linear_parts(gap, constant) for constant in ordered(constants))
        line = next((line for line in lines if line and line[0] != 0), None)
        slope = diff(-line[1] / line[0] if line else gap, x)
        if not line and slope.has(*constants):
            facts.append(sp.Eq(gap, 0, evaluate=False))
        gap = slope
        if not gap.has(*constants):
            break
    return gap, facts


def _on_solutions(goal: Goal, solved: dict[sp.Expr, sp.Expr], stems: set[str]) -> list[Goal]:
    left, right = (_eliminate(side, solved) for side in (goal.left, goal.right))
    moved = replace(goal, left=left, right=right, derived=tuple(solved.items()))
    return list(split_into_charts(_replace_jets(moved, stems)))


def _orders(expr: sp.Basic, stems: set[str]) -> dict[str, int]:
    calls = sorted(expr.atoms(Jet), key=lambda call: sum(call.orders))
    return {call.stem: sum(call.orders) for call in calls if call.stem in stems}


def _solve_for_highest(
    derived: list[sp.Expr], stems: set[str], domain: Domain
) -> dict[sp.Expr, sp.Expr]:
    """The highest derivative of each equation, with its value in terms of lower ones."""
    solved: dict[sp.Expr, sp.Expr] = {}
    for equation in derived:
        equation = _eliminate(equation, solved)
        if is_zero(equation, domain):
            continue
        calls = [call for call in ordered(equation.atoms(Jet)) if call.stem in stems]
        for call in sorted(calls, key=lambda c: -sum(c.orders)):
            slope = diff(equation, call)
            if is_zero(diff(slope, call), domain) and not is_zero(slope, domain):
                value = -put(equation, {call: sp.S.Zero}) / put(slope, {call: sp.S.Zero})
                solved = {k: put(v, {call: value}) for k, v in solved.items()} | {call: value}
                break
        else:
            raise UnsupportedError("an Euler-Lagrange equation is linear in none of its unknowns")
    return solved


def _eliminate(expr: sp.Expr, solved: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    """`expr` on the solutions: the solved derivatives, and all above them, are put in."""
    for _ in range(12):
        moves = {}
        for call in expr.atoms(Jet):
            for top, value in solved.items():
                if (call.stem, call.args) == (top.stem, top.args):
                    more = [n - m for n, m in zip(call.orders, top.orders, strict=True)]
                    if min(more) >= 0:
                        for variable, order in zip(call.args, more, strict=True):
                            value = diff(value, variable, order)
                        moves[call] = value
        if not moves:
            return expr
        expr = put(expr, moves)
    raise UnsupportedError("the Euler-Lagrange equations could not be solved for their derivatives")


def _replace_jets(goal: Goal, stems: set[str]) -> Goal:
    """The goal with a symbol for each derivative of an unknown: at a point they are independent."""
    everything = sp.Tuple(goal.body, *goal.domain.facts, *(top for top, _ in goal.derived))
    slots = {
        call: sp.Symbol(_jet_name(call), real=True)
        for call in everything.atoms(Jet)
        if call.stem in stems and call.free_symbols
    }
    assumed = [fact for fact in goal.domain.facts if not fact.has(*(t for t, _ in goal.derived))]
    assumed += [put(f, dict(goal.derived)) for f in goal.domain.facts if f not in assumed]
    kept = [
        fact
        for fact in assumed
        if all(c.free_symbols or c.stem not in stems for c in fact.atoms(Jet))
    ]
    moved = goal.where(slots, Domain().given(*kept).where(slots))
    return replace(moved, derived=tuple((slots[t], put(v, slots)) for t, v in goal.derived))


def _jet_name(call: Jet) -> str:
    if len(call.args) == 1:
        return call.stem + "'" * call.orders[0]
    marks = "".join(str(a) * n for a, n in zip(call.args, call.orders, strict=True))
    return f"{call.stem}_{marks}" if marks else call.stem


def derived_equations(statement: Statement) -> list[sp.Eq]:
    """The Euler-Lagrange equations, solved for their highest derivatives, for display."""
    _, derived = _euler_lagrange(statement)
    stems = {call.stem for call in derived}
    solved = _solve_for_highest(list(derived.values()), stems, domain_of(statement))
    return [
        sp.Eq(display_form(top), display_form(sp.powsimp(sp.factor(value))), evaluate=False)
        for top, value in solved.items()
    ]
