"""The search for the gauge, the kind of expansion and the outer branch."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symvar.algebra.series import NoSeries
from symvar.asymptotics.closed_forms.linear_equations import NoClosedForm
from symvar.asymptotics.closed_forms.parameter_signs import Undecided
from symvar.asymptotics.matched.hierarchy import Hierarchy, Unsolvable, term_name
from symvar.asymptotics.matched.layer_corrections import Unmatched
from symvar.asymptotics.matched.leading_order import (
    algebraic_branches,
    polynomial_solution,
    solve_first_order,
)
from symvar.asymptotics.matched.plan import (
    Plan,
    Scaled,
    layered_plan,
    linearise,
    regular_plan,
    scale_to_gauge,
)
from symvar.asymptotics.matched.regions import Condition, Partition, is_linear
from symvar.asymptotics.matched.singular_ends import rough_ends
from symvar.asymptotics.power_series import Expander, FinerGauge
from symvar.core.errors import UnsupportedError
from symvar.notation.printing import plain

_FINEST = 24  # root of the small parameter


def find_hierarchy(
    partition: Partition, order: int, guess: sp.Expr | None
) -> tuple[Hierarchy, list[str]]:
    """The terms through eps^order, and what the user should be told of the choices made."""
    root, names = 1, partition.facts.names
    xi = sp.Symbol(names.fresh("xi" if "xi" not in names.taken else "eta"), positive=True)
    partition.public[xi] = sp.Symbol(xi.name)
    while root <= _FINEST:
        try:
            scaled = scale_to_gauge(partition, root)
            if not scaled.singular:
                return _expand_regular(scaled, order, guess)
            hierarchy, notes = _expand_matched(scaled, order, guess, xi)
            return hierarchy, notes + [
                f"The next term may be singular at {plain(end)}, and the error then of a lower "
                "order than the residual. --verify measures it."
                for end in rough_ends(hierarchy)
            ]
        except FinerGauge as finer:
            root *= finer.root
        except NoSeries as error:
            raise UnsupportedError(
                f"there is no power series in the small parameter: expanding meets {error}."
            ) from None
        except Unmatched as error:
            holds = (error.power - 1) // root
            advice = f" The terms before it are in --order {holds}." if 0 <= holds < order else ""
            raise UnsupportedError(f"{error}{advice}") from None
    raise UnsupportedError(f"the series needs a root of the parameter beyond the {_FINEST}th.")


def _solve_plan(
    plan: Plan, leading: sp.Expr | None, order: int, guess: sp.Expr | None
) -> Hierarchy:
    hierarchy = Hierarchy(plan, leading, guess)
    top = order * plan.scaled.root
    # That a solution lies near a given leading term shows only in the problem for the next one.
    hierarchy.run(top, ahead=int(top == 0 and leading is not None and not plan.scaled.singular))
    return hierarchy


def _leading_conditions(scaled: Scaled) -> Iterator[Condition]:
    for condition in scaled.conditions:
        residual = Expander(scaled.partition.facts.is_zero).coefficient(condition.residual, 0)
        yield Condition(residual, {s: t for s, t in condition.traces.items() if residual.has(s)})


def _expand_regular(
    scaled: Scaled, order: int, guess: sp.Expr | None
) -> tuple[Hierarchy, list[str]]:
    partition, plan, leading, notes = scaled.partition, regular_plan(scaled), None, []
    nonlinear = not is_linear(scaled.reduced[0], partition.jets)
    if nonlinear and partition.order == 1:
        try:
            branches = _outer_branches(scaled) if len(partition.regions) == 1 else []
        except NoClosedForm:
            branches = []
        leading = branches[0] if len(branches) == 1 else None
    elif nonlinear and guess is None and len(partition.regions) == 1:
        conditions, span = list(_leading_conditions(scaled)), partition.regions[0].span
        leading = polynomial_solution(scaled.reduced[0], conditions, span, partition.facts)
        if leading is not None:
            notes.append("The leading problem may have other solutions. --guess selects one.")
    for lower in range(2 * scaled.root + 1 if scaled.linear else 1):
        # At a resonance, a linear problem's solution is larger than its data.
        larger = replace(plan, scaled=replace(scaled, start=scaled.start - lower))
        try:
            hierarchy = _solve_plan(larger, leading, order, guess)
            break
        except Unsolvable as error:
            failure = error
    else:
        raise failure
    first = partition.facts.names.definitions.get(type(hierarchy.outer[0].get(0)).__name__)
    if first is not None and leading is None and not scaled.linear:
        origin = "the conditions" if guess is None else "the guess"
        notes.append(
            f"The leading term was found by Newton's method, starting from {origin}. If its "
            "problem has other solutions, --guess selects one."
        )
    return hierarchy, notes


def _outer_branches(scaled: Scaled) -> list[sp.Expr]:
    partition, (reduced,) = scaled.partition, scaled.reduced
    span, facts, name = partition.regions[0].span, partition.facts, term_name(partition.name, 0)
    if scaled.reduced_order == 0:
        return algebraic_branches(reduced, span, name, facts)
    conditions = list(_leading_conditions(scaled))
    local = linearise(scaled, 0, None)
    drift = local.size[1] * local.size.get(2, sp.S.Zero)
    if partition.order == 2 and not drift.has(*partition.jets) and (way := facts.sign(drift, span)):
        # The layer's end is known, and with it the condition that the outer solution keeps.
        wall = span.low if way > 0 else span.high
        conditions.sort(key=lambda c: max((t.place == wall, t.order) for t in c.traces.values()))
        conditions = conditions[:1]
    branches = (solve_first_order(reduced, c, span, name, facts) for c in conditions)
    return list(dict.fromkeys(branch for found in branches for branch in found))


def _expand_matched(
    scaled: Scaled, order: int, guess: sp.Expr | None, xi: sp.Symbol
) -> tuple[Hierarchy, list[str]]:
    partition, jets = scaled.partition, scaled.partition.jets
    locals_ = [linearise(scaled, index, None) for index in range(len(scaled.reduced))]
    spare = sum(local.is_singular(end) for local in locals_ for end in local.span.ends)
    partition.check_count(spare)
    fast = [size for c in locals_ for j, size in c.size.items() if j > c.reduced_order]
    if all(is_linear(e, jets) for e in scaled.reduced) and not sp.Tuple(*fast).has(*jets):
        return _solve_plan(layered_plan(scaled, None, xi), None, order, guess), []
    if len(locals_) > 1 or partition.order > 2:
        raise UnsupportedError(
            "symvar matches a nonlinear reduced equation only in a problem of first or second "
            "order with smooth coefficients."
        )
    branches = sorted(
        _outer_branches(scaled),
        key=lambda y: (_distance(y, scaled, guess), y.could_extract_minus_sign()),
    )
    if not branches:
        raise UnsupportedError(
            "no real solution of the reduced equation was found. If it has symbols, give them "
            "values with --let."
        )
    failures = []
    for index, branch in enumerate(branches if guess is None else branches[:1]):
        try:
            partition.facts.check_smooth(branch, partition.regions[0].span)
            hierarchy = _solve_plan(layered_plan(scaled, branch, xi), branch, order, guess)
        except (Undecided, Unmatched, NoSeries):
            raise
        except UnsupportedError as error:
            failures.append(f"With the outer solution {plain(branch)}, {error}")
            partition.facts.hypotheses.clear()
            continue
        others = ", ".join(map(plain, branches[index + 1 :]))
        note = (
            f"The reduced equation also has the solutions {others}, which may lead to other "
            "solutions of the problem. --guess selects one."
        )
        return hierarchy, [note] if others and guess is None else []
    raise UnsupportedError("no outer solution can be matched.\n" + "\n".join(failures[:4]))


def _distance(branch: sp.Expr, scaled: Scaled, guess: sp.Expr | None) -> float:
    """How far a branch is from the guess, or else from meeting the conditions on the value."""
    facts, span = scaled.partition.facts, scaled.partition.regions[0].span
    if guess is not None:
        return facts.distance(branch - guess, span)
    dirichlet = (c for c in _leading_conditions(scaled) if not (c.order or c.moves))
    return sum(facts.distance(c.residual_of(branch, span.x), span) for c in dirichlet)
