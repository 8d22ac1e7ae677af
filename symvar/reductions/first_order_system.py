"""From a statement to a first-order system with as many conditions as states."""

from dataclasses import replace

import sympy as sp

from symvar.algebra.jets import (
    Along,
    carried_out,
    is_continuous,
    jet,
    jets_in,
    layers_of,
    orders_in,
    partial,
    taken_at,
    total,
)
from symvar.algebra.leading_terms import leading
from symvar.algebra.polynomials import linear_parts
from symvar.algebra.zero_test import is_finite, vanishes
from symvar.core.errors import InputError, UnsupportedError
from symvar.model.condition_count import check_condition_count
from symvar.model.equivalence import is_multiple
from symvar.model.statement import Statement, Term, side_of
from symvar.model.system import System
from symvar.reductions.fluxes import Inverse, Solved, conserved, lifted, solved_for
from symvar.reductions.singular_points import cuts, degenerates, stretched

MOST_STATES = 40
_DIFFERENTIATIONS = 3
_HIGHEST_POLE = 8


def reduced(statement: Statement, nonlinear: bool) -> System:
    """The system, with nonlinear fluxes among its states or not. Checks the count of conditions."""
    if statement.lagrangian is None:
        equations = tuple(conserved(equation, statement.x) for equation in statement.equations)
        statement = replace(statement, equations=equations)
    points = {p for term in statement.terms.values() for p in term[1:] if p is not None}
    system, solved, kept = _in_layers(statement, nonlinear, points)
    for _ in range(2):  # a cut at a pole can leave a layer with two rough edges
        if more := cuts(statement, system):
            points.update(more)
            system, solved, kept = _in_layers(statement, nonlinear, points)
    system = stretched(statement, system)
    poles = {side: _smoothness(system, side) for side in (0, 1)}
    singular = tuple(side for side, found in poles.items() if found is not None)
    smoothness = [condition for found in poles.values() for condition in found or ()]
    order = len(system.states) - len(kept)
    conditions = [system.value_at_end(equation, 0) for equation in kept]
    system, typed = _conditions(system, statement, [each.inverses for each in solved])
    conditions += [*system.conditions, *typed]
    spare = [c for c in smoothness if not any(is_multiple(c, other) for other in conditions)]
    hidden = statement.implied if statement.lagrangian is None else 0
    check_condition_count(order - hidden, len(statement.conditions) - hidden, len(spare))
    conditions += spare[: order - len(statement.conditions)]
    return replace(
        system, conditions=tuple(conditions), singular=singular, smoothness=tuple(smoothness)
    )


def _in_layers(
    statement: Statement, nonlinear: bool, points: set[sp.Expr]
) -> tuple[System, list[Solved], list[sp.Expr]]:
    """The system without its conditions, cut at some points; and the rest of `_explicit`."""
    x, ends = statement.x, statement.ends
    equations, fluxes = lifted(
        statement.equations, x, nonlinear, lambda k: degenerates(statement, k)
    )
    equations += [flux - meaning for flux, meaning in fluxes.items()]
    marks = [sp.Heaviside(x - point) for point in points if side_of(point, ends) is None]
    marks += [term.expr for term in statement.terms.values() if term.stop is not None]
    marks += [] if statement.lagrangian is None else [statement.lagrangian]
    inner = sp.Tuple(*(rate.args[0] for rate in sp.Tuple(*statement.equations).atoms(Along)))
    whole = sp.Tuple(sp.Tuple(*equations), sp.Tuple(*fluxes.values()), inner, *marks)
    parts = layers_of(whole, x, *ends)
    states, solved, kept = _explicit([list(part[0]) for _, _, part in parts], x)
    system = System(
        x,
        states,
        (ends[0], *(right for _, right, _ in parts)),
        tuple(
            tuple(each.values.get(jet(z.name, 1), jet(z.name, 1)) for z in states)
            for each in solved
        ),
        tops=tuple(each.values for each in solved),
        fluxes=tuple(dict(zip(fluxes, part[1], strict=True)) for _, _, part in parts),
    )
    return system, solved, kept


def _explicit(
    layers: list[list[sp.Expr]], x: sp.Symbol
) -> tuple[tuple[sp.Symbol, ...], list[Solved], list[sp.Expr]]:
    """The states, each layer's highest derivatives, and the equations that became conditions.

    An equation that cannot be solved is replaced by its derivative, and kept at the left end.
    """
    kept: list[sp.Expr] = []
    for _ in range(_DIFFERENTIATIONS + 1):
        orders = orders_in(sp.Tuple(*(e for layer in layers for e in layer)))
        names = sorted(orders, key=lambda name: name.startswith("#"))
        states = tuple(jet(name, k) for name in names for k in range(orders[name]))
        if len(names) != len(layers[0]):
            raise InputError("an unknown drops out of the equations once the values are put in")
        if not states:
            raise UnsupportedError("the problem holds no derivative: it is not a differential one")
        if len(states) > MOST_STATES:
            raise UnsupportedError(f"the total order is past the limit of {MOST_STATES}")
        solved = [solved_for(layer, [jet(n, orders[n]) for n in names]) for layer in layers]
        if not any(each.stubborn for each in solved):
            return states, solved, kept
        if len(layers) > 1:
            break
        for index in solved[0].stubborn:
            if not is_continuous(layers[0][index]):
                raise UnsupportedError(
                    "an equation jumps with the solution, and cannot be solved for its highest "
                    "derivative. Replace the jump by a steep ramp."
                )
            kept.append(layers[0][index])
            layers[0][index] = total(layers[0][index], x)
    raise UnsupportedError(
        "the equations could not be solved for their highest derivatives in every layer. "
        "Write each as one highest derivative equal to an expression in the lower ones."
    )


def _conditions(
    system: System, statement: Statement, inverses: list[dict[sp.Symbol, Inverse]]
) -> tuple[System, list[sp.Expr]]:
    """The conditions in the end values. Integrals and inner values get states that carry them."""
    conditions = []

    def value(term: Term) -> sp.Expr:
        nonlocal system
        if term.stop is None and (laws := inverses[layer := system.layer_at(term.start)]):
            expr = carried_out(system.in_layer(term.expr, layer), system.x)
            for inverse in laws.values():
                expr = expr.subs(inverse.law, inverse.level)
            term = term._replace(expr=expr)
        system, result = system.carrying(term)
        return result

    for condition in statement.conditions:
        terms = {symbol: statement.terms[symbol] for symbol in jets_in(condition)}
        condition = _through_flux(condition, terms, system, inverses)
        result = condition.xreplace({s: value(t) for s, t in terms.items() if condition.has(s)})
        if not result.free_symbols:
            raise InputError("a condition says nothing that the equations do not already settle")
        conditions.append(result)
    return system, conditions


def _through_flux(
    condition: sp.Expr,
    terms: dict[sp.Symbol, Term],
    system: System,
    inverses: list[dict[sp.Symbol, Inverse]],
) -> sp.Expr:
    """slope = c as law(slope) = law(c), which is smooth in the flux even where c is zero.

    `terms` gains what the result holds.
    """
    for symbol, (top, point, stop) in list(terms.items()):
        inverse, line = inverses[system.layer_at(point)].get(top), linear_parts(condition, symbol)
        if stop is None and inverse and line and line[0].is_number and line[0] != 0:
            gap = (inverse.level - inverse.law).subs(system.x, point)
            places = {z: jet(f"#p{z.name}") for z in jets_in(gap) if z != top}
            result = gap.xreplace(places | {top: -line[1] / line[0]})
            if not is_finite(result):  # as 0/sqrt(0): an odd law is zero at zero
                result = inverse.level.subs(system.x, point).xreplace(places)
                if line[1] != 0:
                    continue
            terms.update({name: Term(z, point) for z, name in places.items()})
            return result
    return condition


def _smoothness(system: System, side: int) -> list[sp.Expr] | None:
    """What keeps the rates finite at an end, in the end values; None if they have no pole there.

    Where a denominator vanishes to order k, so must its numerator along the solution.
    """
    x, point, rates = system.x, system.breaks[-side], system.rates[-side]
    fractions = {}
    for state, rate in zip(system.states, rates, strict=True):
        if not is_finite(taken_at(rate, x, point)):
            rate = rate.replace(sp.cot, lambda a: sp.cos(a) / sp.sin(a))
            rate = rate.replace(sp.tan, lambda a: sp.sin(a) / sp.cos(a))
            fractions[state] = sp.together(rate).as_numer_denom()
    if not fractions:
        return None
    pairs = zip(system.states, rates, strict=True)
    known = {jet(z.name, 1): rate for z, rate in pairs if z not in fractions}
    found: list[sp.Expr] = []
    for numerator, denominator in fractions.values():
        pole = leading(denominator, x, point, 1 - 2 * side)
        for _ in range(min(int(pole[1]), _HIGHEST_POLE) if pole and pole[1].is_Rational else 0):
            here = sp.expand(numerator.subs(x, point))
            if is_finite(here) and here.free_symbols and here.free_symbols <= set(system.states):
                here = _simplest(here, system).xreplace(system.at_end(side))
                if not any(is_multiple(here, other) for other in found):
                    found.append(here)
            numerator = total(numerator, x).xreplace(known)
    return found


def restates_smoothness(statement: Statement, system: System, condition: sp.Expr) -> bool:
    """Whether a condition, such as u'(0) = 0 on an axis, holds for every smooth solution."""
    if len(condition.free_symbols) != 1:
        return False
    (symbol,) = condition.free_symbols
    expr, point, stop = statement.terms[symbol]
    side = side_of(point, statement.ends)
    if stop is not None or side not in system.singular or not (condition / symbol).is_number:
        return False
    value = system.in_states(expr, side * (len(system.rates) - 1)).xreplace(system.at_end(side))
    zeros = {c: sp.S.Zero for c in system.smoothness if c.is_Symbol}
    return value.xreplace(zeros) == 0 and value.has(*zeros)


def _simplest(condition: sp.Expr, system: System) -> sp.Expr:
    """The highest state that is a factor of `condition`, as u' is of k(u) u'; else all of it."""
    for state in reversed(system.states):
        slope = partial(condition, state).subs(state, 0)
        if vanishes(condition.subs(state, 0)) and not vanishes(slope):
            return state
    return condition
