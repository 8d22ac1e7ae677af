"""From a statement to the goals that must all hold for it to be true."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symvar.claims.claim import Statement
from symvar.claims.formulas.domain import Domain, charts
from symvar.claims.formulas.goal import Goal
from symvar.claims.formulas.jets_and_derivatives import (
    KINKS,
    Along,
    Everywhere,
    Jet,
    Workings,
    as_function,
    diff,
    jet,
    linear_in,
    ordered,
    put,
    put_functions,
    radicands,
    real_symbol,
)
from symvar.claims.goals.piecewise_joins import join_goals, refuse_singular_kernels, reveal_kinks
from symvar.claims.prove.closed_forms import take_limits
from symvar.core.errors import UnsupportedError
from symvar.notation.formulas.scope import name_of
from symvar.notation.formulas.substitution import substitute
from symvar.notation.printing import plain


def work_out(formula: sp.Basic, statement: Statement, work: Workings | None = None) -> sp.Basic:
    """A formula of a statement with its values put in and its derivatives taken."""
    return (work or Workings())(substitute(formula, statement.values))


def domain_of(statement: Statement) -> Domain:
    """The domain that a statement's assumptions describe."""
    own = {name_of(f): tuple(map(real_symbol, f.args)) for f in statement.functions}
    facts = [work_out(fact, statement) for fact in statement.facts]
    for i, fact in enumerate(facts):
        calls = [call for call in fact.atoms(Jet) if call.stem in own]
        variables = {v for call in calls for v in own[call.stem]}
        if isinstance(fact, sp.Eq) and any(call.has(*variables) for call in calls):
            is_plain = all(call.free_symbols <= variables for call in calls)
            facts[i] = (Everywhere if is_plain else Along)(*fact.args, evaluate=False)
    return Domain().given(*facts)


def build_goals(statement: Statement) -> list[Goal]:
    """The goals of an identity, an inequality, a functional or a solution."""
    domain = domain_of(statement)
    if statement.kind == "solution":
        found = list(_of_solution(statement, domain))
    else:
        found = [goal for link in statement.subject for goal in _of_link(link, statement, domain)]
    variables = frozenset(
        real_symbol(a) for f in statement.functions for a in f.args if a.is_Symbol
    )
    variables |= {real_symbol(statement.variable)}
    small = None if statement.small is None else real_symbol(statement.small)
    return [
        piece for g in found for piece in split_into_charts(replace(g, variables=variables), small)
    ]


def split_into_charts(goal: Goal, small: sp.Symbol | None = None) -> Iterator[Goal]:
    """The goal on each piece of its domain, with only the assumptions that bear on it."""
    implied = []
    for binder in goal.body.atoms(sp.Sum, sp.Product):
        for _, *ends in binder.limits:
            if sp.Tuple(*ends).free_symbols <= goal.body.free_symbols and len(ends) == 2:
                implied += [sp.Contains(end, sp.S.Integers) for end in _counters(ends)]
                implied += [ends[1] - ends[0] >= -1] if sp.Tuple(*ends).free_symbols else []
    domain = goal.domain.given(*implied).about(goal.body)
    for values, piece in charts(domain, small):
        moved = goal.where(values, piece) if values else replace(goal, domain=piece)
        left, right = (take_limits(side, piece) for side in (moved.left, moved.right))
        yield replace(moved, left=left, right=right)


def _counters(ends: list[sp.Expr]) -> Iterator[sp.Symbol]:
    return (s for end in ends for s in end.free_symbols if (end - s).is_Integer or end == -s)


def _entries(left: sp.Expr, right: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr, str]]:
    shape = left.shape if left.is_Matrix else right.shape if right.is_Matrix else None
    if shape is None:
        yield left, right, ""
        return
    for i in range(shape[0]):
        for j in range(shape[1]):
            a, b = (side[i, j] if side.is_Matrix else side for side in (left, right))
            yield a, b, f"row {i + 1}, column {j + 1}"


def _of_link(link: sp.Basic, statement: Statement, domain: Domain) -> Iterator[Goal]:
    work = Workings()
    sides = link.args if isinstance(link, sp.Eq) else (link.gts, link.lts)
    name = plain(link, statement.variable) if len(statement.subject) > 1 else ""
    for left, right, entry in _entries(*(work_out(side, statement, work) for side in sides)):
        # An indefinite integral is known up to a constant, so the derivatives are compared.
        while open_ends := [i for i in (left - right).atoms(sp.Integral) if len(i.limits[-1]) == 1]:
            by = ordered(open_ends)[0].limits[-1][0]
            left, right = (_differentiate_side(side, by, work) for side in (left, right))
            if not isinstance(link, sp.Eq) or (left - right).has(*open_ends):
                raise UnsupportedError("an integral here needs its limits")
        refuse_singular_kernels(work.steps, domain)
        goal = Goal(
            left,
            right,
            domain,
            tuple(dict.fromkeys(work.guards)),
            not work.has_kinks,
            name=", ".join(filter(None, (name, entry))),
            is_strict=isinstance(link, sp.Lt | sp.Gt),
        )
        yield from _without_boundary(goal) if statement.ignores_boundary else [goal]


def _differentiate_side(side: sp.Expr, by: sp.Symbol, work: Workings) -> sp.Expr:
    return diff(side, by) if side.has(sp.Integral) else work.differentiate(side, by, 1)


def variational_derivative(
    lagrangian: sp.Expr, stem: str, variables: tuple[sp.Expr, ...]
) -> sp.Expr:
    """The variational derivative with respect to the function `stem` of these variables."""
    total = sp.S.Zero
    for call in ordered(lagrangian.atoms(Jet)):
        if call.stem == stem:
            if call.args != variables or min(call.orders) < 0:
                raise UnsupportedError(f"{stem} is taken at other places than its variable")
            term = diff(lagrangian, call)
            for variable, order in zip(variables, call.orders, strict=True):
                term = (-1) ** order * diff(term, variable, order)
            total += term
    return total


def _without_boundary(goal: Goal) -> Iterator[Goal]:
    """Goals that the variational derivatives are equal, so the sides differ by boundary terms."""
    integrals = ordered(goal.body.atoms(sp.Integral))
    ranges = {tuple(limit[1:] for limit in integral.limits) for integral in integrals}
    names = [t.name for t in integrals[0].variables] if integrals else ["x"]
    variables = [sp.Symbol(name, real=True) for name in names]
    integrands: list[sp.Expr] = []
    for side in (goal.left, goal.right):
        total = sp.S.Zero
        for integral in ordered(side.atoms(sp.Integral)):
            parts = linear_in(side, integral)
            if not parts or parts[0].has(sp.Integral, Jet, *variables) or len(ranges) > 1:
                raise UnsupportedError("the sides must be sums of integrals over one range")
            moves = dict(zip(integral.variables, variables, strict=True))
            total, side = total + parts[0] * put(integral.function, moves), parts[1]
        ends = {end for limits in ranges for limit in limits for end in limit}
        if ranges and not all(ends & {*call.args} for call in side.atoms(Jet)):
            raise UnsupportedError("a term outside the integrals is not taken at the boundary")
        integrands.append(total if ranges else side)
    calls = sp.Tuple(*integrands).atoms(Jet)
    fields = {call.stem: call.args for call in ordered(calls) if {*call.args} == {*variables}}
    if not fields:
        raise UnsupportedError("there is no undefined function to vary")
    for stem, arguments in sorted(fields.items()):
        left, right = (
            variational_derivative(integrand, stem, arguments) for integrand in integrands
        )
        name = f"the variations with respect to {stem}"
        yield replace(goal, left=left, right=right, name=name, all_real=True)


def _of_solution(statement: Statement, domain: Domain) -> Iterator[Goal]:
    own = Workings()
    functions: dict[str, sp.Lambda] = {}
    for definition in statement.subject:
        slots = tuple(map(own, definition.lhs.args))
        body = put_functions(work_out(definition.rhs, statement, own), functions)
        functions[name_of(definition.lhs)] = as_function(slots, body)
    domain = Domain().given(*(put_functions(fact, functions) for fact in domain.facts))
    for equation in statement.against:
        yield from _of_equation(equation, statement, functions, own, domain)


def _of_equation(
    equation: sp.Eq,
    statement: Statement,
    functions: dict[str, sp.Lambda],
    own: Workings,
    domain: Domain,
) -> Iterator[Goal]:
    """The goals that the functions solve one equation. `own` has worked out their formulas."""
    unreal = {name: f for name, f in functions.items() if f.expr.has(sp.I)}
    work = Workings(list(own.guards), own.has_kinks, complex_functions=unreal)
    sides = [work_out(side, statement, work) for side in equation.args]
    if any(f.expr.has(sp.Integral) for f in functions.values()):
        refuse_singular_kernels(
            [(put_functions(e, functions), *by) for e, *by in work.steps], domain
        )
    calls = [c for c in sp.Tuple(*sides).atoms(Jet) if c.stem in functions]
    free = sp.Tuple(*sides).free_symbols
    values = [
        put_functions(jet(c.stem, (0,) * len(c.args))(*c.args), functions)
        for c in ordered(calls)
        if c.free_symbols and c.free_symbols <= free
    ]
    guards = [
        put_functions(put_functions(g, functions), functions) for g in (*work.guards, *values)
    ]
    has_kinks = work.has_kinks or any(
        sum(c.orders) and functions[c.stem].has(*KINKS) for c in calls
    )
    name = plain(equation, statement.variable) if len(statement.against) > 1 else ""
    may_hide = any(f.expr.has(sp.asin, sp.acos) or radicands(f.expr) for f in functions.values())
    for part, by, order in work.steps if has_kinks or may_hide else ():
        for n in range(order if by.is_Symbol and not by.is_Dummy and not part.is_Matrix else 0):
            yield from join_goals(
                reveal_kinks(put_functions(diff(part, by, n), functions)), by, domain
            )
    for left, right, entry in _entries(*sides):
        left, right = (
            put_functions(put_functions(side, functions), functions) for side in (left, right)
        )
        yield Goal(
            take_limits(left, domain),
            take_limits(right, domain),
            domain,
            tuple(take_limits(guard, domain) for guard in dict.fromkeys(guards)),
            not has_kinks,
            True,
            ", ".join(filter(None, (name, entry))),
        )
