"""The check that a system stands for a statement. It trusts nothing about the reduction.

A solution of the system solves the statement if the `requirements` hold along it and

1. each typed equation is zero, identically in x and the states, once the rates are put in;
2. what an equation differentiates leaves no impulse at a break, the states being continuous;
3. each typed condition is zero, identically in the end values that the system leaves free.

An equation may instead have a derivative that is zero, and hold at the left end.

Conversely, a solution of the statement solves the system where the equations are one-to-one in the
highest derivatives, and the conditions in the end values that the system fixes. That is so
wherever the `pivots` are not zero.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import sympy as sp

from symvar.algebra.functions import domain_in
from symvar.algebra.identities import is_identity
from symvar.algebra.jets import Along, folded, is_continuous, jet, jets_in, partial, taken_at
from symvar.algebra.polynomials import linear_parts, reduced
from symvar.algebra.removable_singularities import continuity_tests, holes_in, limit_at
from symvar.algebra.signs import sign_of
from symvar.algebra.zero_test import is_finite
from symvar.core.errors import Unproved, UnsupportedError
from symvar.model.requirements import (
    Requirement,
    differentiated_in,
    formulas_along,
    free_tops,
    implicit_form,
    in_layers,
    requirements_of,
)
from symvar.model.statement import SideCondition, Statement, Term, symbol_for
from symvar.model.system import System, differentiated, eliminate

_DIFFERENTIATIONS = 3


class NotEquivalent(Unproved):
    """The reduced problem was not shown to be the typed one."""

    def __init__(self, part: str) -> None:
        super().__init__(f"the reduced problem could not be shown to meet the typed {part}")


class Equivalence(NamedTuple):
    requirements: list[Requirement]  # under which a solution of the system solves the statement
    pivots: list[Requirement] | None  # under which the converse holds; None if that is not known


def check_equivalence(
    statement: Statement, system: System, regularity: Sequence[sp.Expr] = ()
) -> Equivalence:
    """Raises `Unproved` unless 1 to 3 hold.

    `regularity` holds those of the system's conditions that every solution meets if it is bounded
    at the singular ends. The converse is for such solutions.
    """
    try:
        _check_layout(statement, system)
        facts = [_facts(statement, system, layer) for layer in system.layers]
        statement = _with_derivatives(statement, system, facts)
        _check_continuity(statement, system)
        check_breaks(statement, system)
        divisors, at_ends = _check_conditions(statement, system, regularity)
        requirements = requirements_of(statement, system)
        pivots = [_layer_pivots(statement, system, layer) for layer in system.layers]
    except Unproved:
        raise
    except UnsupportedError as error:
        raise Unproved(str(error)) from None
    requirements += [Requirement(test, "nonzero", None, test) for test in divisors]
    if at_ends is None or None in pivots:
        return Equivalence(requirements, None)
    converse = [each for found in pivots for each in found or ()]
    converse += [Requirement(test, "nonzero", None, test) for test in (at_ends, *divisors)]
    converse += [r for t in system.branch for r in in_layers(SideCondition(t, "positive"), system)]
    return Equivalence(requirements, [r for r in converse if not (r.test.is_Rational and r.test)])


def _check_layout(statement: Statement, system: System) -> None:
    """The interval is the typed one, and the rates are the derivatives of the states."""
    ends = zip(statement.ends, system.ends, strict=True)
    if statement.x != system.x or any(sign_of(a - b) != 0 for a, b in ends):
        raise NotEquivalent("interval")
    if any(sign_of(b - a) != 1 for a, b in pairwise(system.breaks)):
        raise NotEquivalent("interval")
    for layer, tops in enumerate(system.tops):
        if any(top in system.states for top in tops):
            raise NotEquivalent("equations")
        for state, rate in zip(system.states, system.rates[layer], strict=True):
            slope = jet(state.name, 1)
            is_carrier = slope not in tops and slope not in system.states
            if not (
                is_carrier or is_identity(rate - system.density(tops.get(slope, slope), layer))
            ):
                raise NotEquivalent("equations")
        if (stretch := system.stretches.get(layer)) is not None:
            edges = {stretch.origin, stretch.origin + stretch.length}
            if edges != set(system.breaks[layer : layer + 2]) or stretch.power < 1:
                raise NotEquivalent("interval")


def _facts(statement: Statement, system: System, layer: int) -> list[sp.Expr]:
    """What is not negative anywhere in a layer, if the requirements hold."""
    signed = [c for c in statement.side_conditions if c.sign != "nonzero" and c.span is None]
    signed += [SideCondition(test, "nonnegative") for test in system.branch]
    if not system.fluxes[layer] or system.tops[layer].keys().isdisjoint(
        jets_in(sp.Tuple(*(c.test for c in signed)))
    ):
        return []  # they serve only to choose the branch of an inverted law
    return [r.test for c in signed for r in in_layers(c, system) if r.layer == layer]


def _with_derivatives(
    statement: Statement, system: System, facts: Sequence[Sequence[sp.Expr]]
) -> Statement:
    """Check step 1. In the result, an equation that is not zero has become its derivative."""
    for layer, fluxes in enumerate(system.fluxes):
        for flux, law in fluxes.items():
            if not is_identity(system.without_tops(law - flux, layer), facts[layer]):
                raise NotEquivalent("fluxes")
    equations, conditions, terms = [], list(statement.conditions), dict(statement.terms)
    for equation in statement.equations:
        for _ in range(_DIFFERENTIATIONS + 1):
            if all(is_identity(system.in_states(equation, i), facts[i]) for i in system.layers):
                break
            conditions.append(symbol_for(Term(equation, system.breaks[0]), terms))
            equation = Along(equation)
        else:
            raise NotEquivalent("equations")
        equations.append(equation)
    return replace(statement, equations=tuple(equations), conditions=tuple(conditions), terms=terms)


def _check_continuity(statement: Statement, system: System) -> None:
    """Nothing may jump as the solution moves, since the identities leave out such points."""
    for layer in system.layers:
        formulas = [_opaque(system.in_layer(each, layer)) for each in formulas_along(statement)]
        if not all(map(is_continuous, (*formulas, *statement.conditions))):
            raise Unproved("the equations or conditions may jump as the solution moves")


def check_breaks(statement: Statement, system: System) -> None:
    """Check step 2, and that nothing which is differentiated jumps as the solution moves."""
    for inner in differentiated_in(formulas_along(statement)):
        if not all(is_continuous(system.in_states(inner, layer)) for layer in system.layers):
            raise Unproved("a term that is differentiated may jump as the solution moves")
    integrands = [term.expr for term in statement.terms.values() if term.stop is not None]
    for edge in system.layers[1:]:
        for formula in (*statement.equations, *integrands):
            if not is_identity(_impulse(formula, system, edge)):
                raise NotEquivalent(f"equations at {system.x} = {system.breaks[edge]}")


def _opaque(formula: sp.Expr) -> sp.Expr:
    """`formula` with a symbol for each derivative that is not carried out."""
    rates = formula.atoms(Along)
    return folded(formula.xreplace({rate: jet(f"#r{i}") for i, rate in enumerate(rates)}))


def _impulse(node: sp.Expr, system: System, edge: int) -> sp.Expr:
    """The strength of the Dirac impulse that a formula holds at a break; NaN if it holds worse."""

    def sides(expr: sp.Expr) -> Iterator[sp.Expr]:
        for layer in (edge - 1, edge):
            here = system.in_states(expr, layer)
            value = taken_at(here, system.x, system.breaks[edge])
            has_limit = not is_finite(value) and holes_in(here)[1]
            yield limit_at(here, system.x, system.breaks[edge]) if has_limit else value

    if (inner := differentiated(node)) is not None:
        before, after = sides(inner)
        return after - before if is_identity(_impulse(inner, system, edge)) else sp.nan
    parts = [(arg, _impulse(arg, system, edge)) for arg in node.args]
    loud = [(arg, strength) for arg, strength in parts if not is_identity(strength)]
    if node.is_Add or not loud:
        return sp.Add(*(strength for _, strength in loud))
    if node.is_Mul and len(loud) == 1:
        before, after = sides(sp.Mul(*(arg for arg in node.args if arg != loud[0][0])))
        if is_identity(after - before):
            return after * loud[0][1]
    return sp.nan


def _check_conditions(
    statement: Statement, system: System, regularity: Sequence[sp.Expr]
) -> tuple[list[sp.Expr], sp.Expr | None]:
    """Check step 3. Returns what was divided by, and the pivot of the conditions."""
    values = {}
    for symbol in jets_in(sp.Tuple(*statement.conditions)):
        extended, values[symbol] = system.carrying(statement.terms[symbol])
        if extended is not system:
            raise NotEquivalent("conditions")
    typed = [condition.xreplace(values) for condition in statement.conditions]
    carriers = [
        first
        for z, first in system.at_end(0).items()
        if jet(z.name, 1) not in (*system.states, *system.tops[0])
    ]
    shared: list[sp.Expr] = []
    others: list[sp.Expr] = []
    for condition in system.conditions:
        twin = next((each for each in typed if is_multiple(each, condition)), None)
        if twin is not None:
            typed.remove(twin)
        is_given = twin is not None or condition in regularity or condition.has(*carriers)
        (shared if is_given else others).append(condition)
    known = eliminate(shared, system.end_values).values
    typed = [rest for each in typed if not is_identity(rest := each.xreplace(known))]
    solved = eliminate((each.xreplace(known) for each in others), system.end_values, divide=True)
    for condition in typed:
        rest = condition.xreplace(solved.values)
        if not (is_identity(rest) or any(is_multiple(rest, each) for each in solved.rest)):
            raise NotEquivalent("conditions")
    return solved.divisors, None if solved.rest else _pivot(typed, list(solved.values))


def is_multiple(first: sp.Expr, second: sp.Expr) -> bool:
    """True only if one expression is the other times a constant that is not zero."""
    if first == second or first.free_symbols != second.free_symbols:
        return first == second
    ratio = sp.factor_terms(first / second)
    if ratio.is_number:
        return is_finite(ratio) and bool(sign_of(ratio))
    return is_identity(first - second) or is_identity(first + second)


def _layer_pivots(statement: Statement, system: System, layer: int) -> list[Requirement] | None:
    """The laws of the fluxes fix some of the tops, and then the equations fix the rest.

    A state may jump where its law does, or where the equations lose their tops, even at one point.
    """
    x, free = system.x, free_tops(system, layer)
    laws = [law - flux for flux, law in system.fluxes[layer].items()]
    first = _pivot(laws, [top for top in system.tops[layer] if top not in free])
    second = _pivot([implicit_form(e, system, layer) for e in statement.equations], free)
    if first is None or second is None:
        return None
    # A sign that is squared comes from a derivative, since no equation jumps.
    first, second = (
        pivot.replace(
            lambda node: node.is_Pow and isinstance(node.base, sp.sign) and node.exp.is_even,
            lambda _: sp.S.One,
        ).as_numer_denom()[0]
        for pivot in (system.without_tops(first, layer), second)
    )
    strict = [second, *(test for law in laws for test in continuity_tests(law, x))]
    found = [Requirement(first, "nonzero", layer, first)]
    found += [Requirement(system.without_tops(t, layer), "nonzero", layer, t, True) for t in strict]
    data = second.as_independent(*system.states, as_Add=False)[0]
    for edge in {layer, layer + 1} - {0, len(system.rates)}:
        value = taken_at(data, x, system.breaks[edge])
        found.append(Requirement(value if is_finite(value) else sp.S.Zero, "nonzero", None, data))
    return found


def _pivot(equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]) -> sp.Expr | None:
    """An expression free of the unknowns. Where it is not zero, at most one set of them fits.

    Each equation must be linear in the unknowns, or in a monotone function of just one.
    """
    if len(equations) != len(unknowns):
        return None
    rows = []
    for equation in equations:
        lines = [linear_parts(equation, unknown) for unknown in unknowns]
        row = [line[0] for line in lines if line is not None and not line[0].has(*unknowns)]
        if len(row) < len(unknowns):
            held, *more = (unknown for unknown in unknowns if equation.has(unknown))
            moving = sp.factor_terms(equation.as_independent(held, as_Add=True)[1])
            factor, law = moving.as_independent(held, as_Add=False)
            if more or not _is_monotone(law, held):
                return None
            row = [factor * int(unknown == held) for unknown in unknowns]
        rows.append(row)
    return rows[0][0] if len(rows) == 1 else sp.Matrix(rows).det(method="berkowitz")


def _is_monotone(law: sp.Expr, z: sp.Symbol) -> bool:
    """True only if a function of z takes no value twice where it is real."""
    if law.is_Pow and law.base in (z, -z) and law.exp.is_number and law.exp.is_integer is False:
        return True
    size = sp.Dummy(positive=True)
    if law.free_symbols != {z} or not is_identity(
        law.xreplace({z: size}) + law.xreplace({z: -size})
    ):
        return False
    right = law.xreplace({z: size})
    is_unbroken = all(test.is_positive for test, _ in domain_in(right)) and right.subs(size, 0) == 0
    return is_unbroken and bool(reduced(partial(right, size)).is_positive)
