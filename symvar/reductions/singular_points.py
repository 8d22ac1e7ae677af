"""The places at which a problem is not smooth: where to cut it into layers, and to stretch them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import sympy as sp

from symvar.algebra.jets import jet, taken_at
from symvar.algebra.leading_terms import leading
from symvar.algebra.polynomials import linear_parts
from symvar.algebra.signs import sign_of
from symvar.algebra.zero_test import is_finite, vanishes
from symvar.core.errors import UnsupportedError
from symvar.model.statement import Statement, side_of
from symvar.model.stretching import Stretch, power_for, roots_at
from symvar.model.system import System


def _given(statement: Statement) -> Iterator[tuple[sp.Symbol, sp.Expr, sp.Expr]]:
    """(unknown, end, value) for each value of an unknown that is given at an end."""
    for condition in statement.conditions:
        for symbol in condition.free_symbols if len(condition.free_symbols) == 1 else ():
            (expr, point, stop), line = statement.terms[symbol], linear_parts(condition, symbol)
            at_end = stop is None and side_of(point, statement.ends) is not None
            if at_end and line and line[0] != 0 and expr in map(jet, statement.names):
                yield expr, point, -line[1] / line[0]


def degenerates(statement: Statement, conductivity: sp.Expr) -> bool:
    """Whether a finite flux can pass an end at which its conductivity is zero or infinite."""
    x = statement.x
    for end, side in zip(statement.ends, (1, -1), strict=True):
        order = (leading(conductivity, x, end, side) or (0, sp.S.Zero))[1]
        if order.is_number and order < 1 and not order.is_Integer:
            return True
    return any(
        conductivity.has(unknown) and vanishes(conductivity.subs(unknown, value))
        for unknown, _, value in _given(statement)
    )


def _roots(statement: Statement, system: System, layer: int, edge: int) -> list[sp.Expr]:
    """The powers of the distance from a layer's edge that the equations or the solution hold."""
    x, point, rates = system.x, system.breaks[layer + edge], system.rates[layer]
    roots = roots_at(rates, x, point, 1 - 2 * edge)
    for unknown, end, value in _given(statement):
        if unknown in system.states and sign_of(end - point) == 0:
            found = leading(rates[system.states.index(unknown)], unknown, value, 1)
            if found and found[1].is_negative:  # y' ~ y^-n, so y ~ x^(1/(1 + n))
                roots.append(1 / (1 - found[1]))
    return roots


def _poles(system: System, layer: int) -> Iterator[sp.Expr]:
    """Points inside a layer at which a rate has no value: 0, and simple roots of its parts."""
    x, rates = system.x, sp.Tuple(*system.rates[layer])
    parts = (part for part in rates.atoms(sp.Add) if part.free_symbols == {x})
    polynomials = [p for part in parts if (p := part.as_poly(x)) is not None and p.degree() <= 2]
    left, right = system.breaks[layer : layer + 2]
    for point in {sp.S.Zero, *(root for p in polynomials for root in sp.roots(p))}:
        inside = point.is_real and sign_of(point - left) == sign_of(right - point) == 1
        if inside and not is_finite(taken_at(rates, x, point)):
            orders = ((leading(rate, x, point, 1) or (0, sp.S.Zero))[1] for rate in rates)
            if any((order + 1).is_nonpositive for order in orders):
                raise UnsupportedError(
                    f"the equations are singular at {x} = {point}, inside the interval. Solve "
                    "each side on its own."
                )
            yield point


def cuts(statement: Statement, system: System) -> list[sp.Expr]:
    """Further edges: where a rate is 0/0, and between two edges that must both be stretched."""
    found: list[sp.Expr] = []
    for layer, (left, right) in enumerate(pairwise(system.breaks)):
        found += _poles(system, layer)
        if all(_roots(statement, system, layer, edge) for edge in (0, 1)):
            found.append((left + right) / 2)
    return found


def stretched(statement: Statement, system: System) -> System:
    """The system, with a new variable in each layer that has a root at one edge."""
    stretches = {}
    for layer, edges in enumerate(pairwise(system.breaks)):
        for edge in (0, 1):
            if roots := _roots(statement, system, layer, edge):
                stretches[layer] = Stretch(
                    edges[edge], edges[1 - edge] - edges[edge], power_for(roots)
                )
    system = replace(system, stretches=stretches)
    rates = (tuple(system.density(f, i) for f in row) for i, row in enumerate(system.rates))
    return replace(system, rates=tuple(rates))
