"""Scalar problems with a parameter, which is carried as a third field that does not vary."""

from itertools import pairwise

import numpy as np
import sympy as sp
from numpy.polynomial import chebyshev

from symvar.algebra.derivatives import slope
from symvar.model.canonical_equations import Canonical
from symvar.search.collocation.newton import Stuck, float_breaks, tabulate
from symvar.search.collocation.trial_spaces import Iterate, geometry, interpolate
from symvar.search.equations import Equations, canonical_equations

_ENDS = tuple(sp.Dummy(name, real=True) for name in ("pa", "pb", "ea", "fa", "eb", "fb"))
_JACOBI = tuple(sp.Dummy(name, real=True) for name in ("e", "f"))


def family(system: Canonical, parameter: sp.Symbol) -> Equations:
    """The last condition is the parameter's value at the left end, for the caller to replace.

    Where the break points move with the parameter, layer i is mapped to i <= x <= i + 1.
    """
    plain = canonical_equations(system)
    x, breaks, rates = plain.x, plain.breaks, plain.rates
    if any(point.has(parameter) for point in breaks):
        lengths = [b - a for a, b in pairwise(breaks)]
        rates = tuple(
            tuple(length * rate.xreplace({x: breaks[i] + length * (x - i)}) for rate in rates[i])
            for i, length in enumerate(lengths)
        )
        breaks = tuple(map(sp.Integer, range(len(breaks))))
    first, last = _ENDS[:2]
    return Equations(
        x,
        (*plain.fields, parameter),
        breaks,
        tuple((*layer, sp.S.Zero) for layer in rates),
        (*plain.end_values[:2], first, *plain.end_values[2:], last),
        (*(each.xreplace({parameter: first}) for each in plain.conditions), first),
        {},
    )


def member(equations: Equations, iterate: Iterate, value: float) -> Iterate:
    """A solution of one problem of a family, in the family's fields. Only its y is used."""
    if iterate.panels[-1].layer != len(equations.rates) - 1:
        raise Stuck
    centres, half = geometry(iterate.panels, float_breaks(equations))
    t, y = chebyshev.chebpts1(iterate.degree + 1), iterate.series[:, 0].T
    y = np.where(abs(y) > 1e-15 * abs(y).max(), y, 0)  # a constant is to have no flux at all
    z = np.ones((len(half), 3, len(t)))
    z[:, 0], z[:, 2] = chebyshev.chebval(t, y), value
    layers = [panel.layer for panel in iterate.panels]
    with np.errstate(all="ignore"):
        per_flux = tabulate(equations, "rates", layers, centres + half * t, z)[:, 0]
        z[:, 1] = chebyshev.chebval(t, chebyshev.chebder(y)) / half / per_flux
    series = interpolate(z)
    series[:, 0], series[:, 2, 0], series[:, 2, 1:] = y.T, value, 0
    return Iterate(iterate.panels, series)


def fold_equations(
    equations: Equations, iterate: Iterate, tangent: np.ndarray
) -> tuple[Equations, Iterate]:
    """A family's equations with their linearisation, which hold together at a fold, and a start.

    The Jacobi field, which is the branch's tangent there, is scaled to 1 in one of its end values.
    """
    left, right = equations.end_values[:3], equations.end_values[3:]
    ends, field = (*left[:2], *right[:2]), tangent[:, :2]

    def varied(
        expression: sp.Expr, at: tuple[sp.Symbol, ...], by: tuple[sp.Symbol, ...]
    ) -> sp.Expr:
        return sp.Add(*(slope(expression, z) * change for z, change in zip(at, by, strict=True)))

    values = np.concatenate([chebyshev.chebval(t, field[i].T) for i, t in ((0, -1), (-1, 1))])
    sizes = abs(field).sum(axis=2).max(axis=0)
    sizes = np.maximum(sizes, 1e-12 * sizes.max())  # a field that is rounding error must not win
    largest = int(np.argmax(abs(values) / np.tile(sizes, 2)))
    conditions = equations.conditions[:2]
    extended = Equations(
        equations.x,
        (*equations.fields, *_JACOBI),
        equations.breaks,
        tuple(
            (*layer, *(varied(rate, equations.fields[:2], _JACOBI) for rate in layer[:2]))
            for layer in equations.rates
        ),
        (*left, *_ENDS[2:4], *right, *_ENDS[4:]),
        (*conditions, *(varied(c, ends, _ENDS[2:]) for c in conditions), _ENDS[2 + largest] - 1),
        {},
    )
    series = np.concatenate([iterate.series, field / values[largest]], axis=1)
    return extended, Iterate(iterate.panels, series)
