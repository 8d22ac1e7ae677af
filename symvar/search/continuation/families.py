"""Systems extended by a parameter, carried as a last state that does not vary, and their folds."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import sympy as sp

from symvar.algebra.derivatives import slope
from symvar.algebra.jets import jet
from symvar.arithmetic import chebyshev
from symvar.core.work import Stuck
from symvar.model.system import System
from symvar.search.collocation.trial_spaces import Iterate
from symvar.search.equations import Equations


def family(system: System, parameter: sp.Symbol) -> Equations:
    """The last condition is the parameter's value at the left end, for the caller to replace.

    Where the break points move with the parameter, layer i is mapped to i <= x <= i + 1.
    """
    x, breaks, rates = system.x, system.breaks, system.rates
    if any(point.has(parameter) for point in breaks):
        lengths = [b - a for a, b in pairwise(breaks)]
        rates = tuple(
            tuple(length * rate.xreplace({x: breaks[i] + length * (x - i)}) for rate in rates[i])
            for i, length in enumerate(lengths)
        )
        breaks = tuple(map(sp.Integer, range(len(breaks))))
    extended = replace(system, states=(*system.states, parameter), breaks=breaks)
    first = extended.at_end(0)[parameter]
    conditions = (*(each.xreplace({parameter: first}) for each in system.conditions), first)
    rates = tuple((*layer, sp.S.Zero) for layer in rates)
    return Equations(replace(extended, rates=rates, conditions=conditions))


def member(equations: Equations, iterate: Iterate, value: float) -> Iterate:
    """A solution of one scalar problem of a family, in the family's states. Only its y is used."""
    if iterate.panels[-1].layer != len(equations.system.rates) - 1:
        raise Stuck
    centres, half = equations.geometry(iterate.panels)
    t, y = chebyshev.nodes(iterate.degree + 1), iterate.series[:, 0]
    y = np.where(abs(y) > 1e-15 * abs(y).max(), y, 0)  # a constant is to have no flux at all
    z = np.ones((len(half), 3, len(t)))
    z[:, 0], z[:, 2] = y @ chebyshev.basis(t, iterate.degree).T, value
    with np.errstate(all="ignore"):
        per_flux = equations.tabulate("rates", iterate.panels, centres + half * t, z)[:, 0]
        z[:, 1] = y @ chebyshev.basis(t, iterate.degree, 1).T / half / per_flux
    series = chebyshev.interpolate(z)
    series[:, 0], series[:, 2, 0], series[:, 2, 1:] = y, value, 0
    return Iterate(iterate.panels, series)


def fold_equations(
    equations: Equations, iterate: Iterate, tangent: np.ndarray
) -> tuple[Equations, Iterate]:
    """A family's equations with their linearisation, which hold together at a fold, and a start.

    The Jacobi field, which is the branch's tangent there, is scaled to 1 in one of its end values.
    """
    system, field = equations.system, tangent[:, :-1]
    inside = {state: jet(f"#e{k}") for k, state in enumerate(system.states[:-1])}
    extended = replace(system, states=(*system.states, *inside.values()))
    ends = {at[z]: at[e] for at in map(extended.at_end, (0, 1)) for z, e in inside.items()}

    def vary(expression: sp.Expr, changes: dict[sp.Symbol, sp.Symbol]) -> sp.Expr:
        return sp.Add(*(slope(expression, z) * change for z, change in changes.items()))

    values, sizes = Iterate(iterate.panels, field).end_values(), abs(field).sum(axis=2).max(axis=0)
    sizes = np.maximum(sizes, 1e-12 * sizes.max())  # a field that is rounding error must not win
    largest = int(np.argmax(abs(values) / np.tile(sizes, 2)))
    rates = tuple((*row, *(vary(rate, inside) for rate in row[:-1])) for row in system.rates)
    kept = system.conditions[:-1]
    conditions = (*kept, *(vary(c, ends) for c in kept), [*ends.values()][largest] - 1)
    series = np.concatenate([iterate.series, field / values[largest]], axis=1)
    folded = replace(extended, rates=rates, conditions=conditions)
    return Equations(folded), Iterate(iterate.panels, series)
