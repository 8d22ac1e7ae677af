"""Finding a solution with no guess: the functions to start from, and the ranges to try."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import sympy as sp
from numpy.polynomial import Chebyshev, Polynomial

from symvar.arithmetic.evaluate import constant, evaluator
from symvar.arithmetic.floating_point import FLOAT
from symvar.core.work import Stuck
from symvar.model.canonical_equations import Canonical
from symvar.search.collocation.adaptive_solve import Found, find
from symvar.search.collocation.trial_spaces import basis
from symvar.search.equations import Equations
from symvar.search.system.starts import as_states

_LEVELS = (0, 1, -1, 300, sp.Rational(1, 2), sp.Rational(1, 100))  # constants to start from
_DEGREE, _MISS = 10, 0.05  # of a sketch, and the share of the solution's size it may miss by


def solutions(system: Canonical, guess: sp.Expr | None) -> Iterator[Found]:
    """Floating-point solutions, from one start after another. They may repeat."""
    equations = Equations(system.first_order)
    for start in _starts(system, equations) if guess is None else [guess]:
        try:
            yield find(equations, as_states(equations, {system.form.y.name: start}, typed=True))
        except Stuck:
            continue


def _starts(system: Canonical, equations: Equations) -> Iterator[sp.Expr]:
    """The line between two Dirichlet values, then constants."""
    x, (left, right) = system.form.x, system.form.ends
    values = [end.value for end in system.form.ends if end.kind == "value"]
    if len(values) == 2:
        along = (x - left.point) / (right.point - left.point)
        yield left.value + (right.value - left.value) * along
    first, *others = dict.fromkeys(map(sp.S, (*values, *_LEVELS)))
    yield first
    if not values:
        yield from _equilibrium_levels(system, equations)
    yield from others


def _equilibrium_levels(system: Canonical, equations: Equations) -> list[sp.Expr]:
    """The constants at which the total outflow rises through zero. They set the scale of y."""
    form, sizes = system.form, np.logspace(-30, 30, 961)
    levels = np.concatenate([-sizes[::-1], sizes])
    with np.errstate(all="ignore"):
        total = sum(evaluator([end.law for end in form.ends], [form.y], FLOAT)(levels)) + 0 * levels
        for layer, (a, b) in zip(form.layers, pairwise(equations.offsets), strict=True):
            x, y = np.meshgrid(np.linspace(a, b, 65)[1::2], levels)
            source = equations.in_floats([layer.g], [form.y])(x, y)[0] + 0 * x
            total = total + (b - a) * source.mean(axis=1)
    rises = np.flatnonzero((total[:-1] < 0) & (total[1:] > 0))
    return [sp.Rational(f"{levels[index + 1]:.3g}") for index in rises[::-1][:3]]


def is_regular(system: Canonical, found: Found) -> bool:
    """Whether k > 0 along a solution, and it stays on one side of each pole in y.

    Newton's method steps over both without noticing, and settles on what solves nothing.
    """
    form, values = system.form, found.iterate.at_nodes()[:, 0].ravel()
    fixed = [float(constant(end.value, FLOAT)) for end in form.ends if end.kind == "value"]
    powers = sp.Tuple(*(layer.g for layer in form.layers)).atoms(sp.Pow)
    poles = [p.base for p in powers if p.exp.is_negative and p.base.free_symbols == {form.y}]
    if form.k == 1 and not poles:
        return True
    with np.errstate(all="ignore"):
        k = evaluator([form.k], [form.y], FLOAT)(values)[0]
        sides = evaluator(poles, [form.y], FLOAT)(np.append(values, fixed))
    return not np.any(k <= 0) and not any(side.min() < 0 < side.max() for side in sides)


def sample_convexity(system: Canonical, found: Found) -> tuple[np.ndarray, bool]:
    """A solution's values at its nodes and edges, and whether the problem looks convex there."""
    form, iterate = system.form, found.iterate
    x, y = found.places, iterate.at_nodes()[:, 0]
    owners, convex = np.array([panel.layer for panel in iterate.panels]), True
    with np.errstate(all="ignore"):
        for index, growth in enumerate(system.growth):
            rows = owners == index
            rise, k = found.equations.in_floats([growth, form.k], [form.y])(x[rows], y[rows])
            convex &= not np.any((rise < -1e-6 * np.max(abs(rise))) | (k <= 0))
            # A source may rise on both sides of a pole, and yet fall across it.
            source = found.equations.in_floats([system.layers[index].source], [form.y])
            levels = np.atleast_1d(source(np.median(x[rows]), np.sort(y[rows].ravel()))[0])
            convex &= not np.any(np.diff(levels) < -0.1 * np.max(abs(levels)))
    return np.append(y, iterate.series[:, 0] @ basis(iterate.degree).ends.T), bool(convex)


def sketch(found: Found) -> sp.Expr | None:
    """A polynomial that would lead another search to this solution, if one is near enough."""
    system, (first, *_, last) = found.equations.system, found.equations.offsets
    t = (2 * found.places.ravel() - first - last) / (last - first)
    y = found.iterate.at_nodes()[:, 0].ravel()
    fit = Chebyshev.fit(t, y, _DEGREE, domain=[-1, 1], full=True)[0]
    if abs(fit(t) - y).max() > _MISS * abs(y).max():
        return None
    a, *_, b = system.breaks
    along, powers = (2 * system.x - a - b) / (b - a), enumerate(fit.convert(kind=Polynomial).coef)
    return sp.Add(*(sp.Rational(f"{c:.8g}") * along**k for k, c in powers))
