"""Finding a solution with no guess: the functions to start from, and the ranges to try."""

from collections.abc import Iterator

import numpy as np
import sympy as sp

from symvar.algebra.derivatives import slope
from symvar.arithmetic.evaluate import constant, evaluator
from symvar.arithmetic.floating_point import FLOAT
from symvar.model.canonical_equations import Canonical
from symvar.search.collocation.adaptive_solve import Found, Guess, find
from symvar.search.collocation.newton import Stuck
from symvar.search.collocation.trial_spaces import basis
from symvar.search.equations import canonical_equations
from symvar.search.scalar.guesses import nodes

_LEVELS = (0, 1, -1, 300, sp.Rational(1, 2), sp.Rational(1, 100))  # constants to start from


def solutions(system: Canonical, guess: sp.Expr | None) -> Iterator[Found]:
    """Floating-point solutions, from one start after another. They may repeat."""
    equations = canonical_equations(system)
    for start in _starts(system) if guess is None else [guess]:
        try:
            yield find(equations, _as_fields(system, start))
        except Stuck:
            continue


def _starts(system: Canonical) -> Iterator[sp.Expr]:
    x, (left, right) = system.form.x, system.form.ends
    values = [end.value for end in system.form.ends if end.kind == "value"]
    if len(values) == 2:
        along = (x - left.point) / (right.point - left.point)
        yield left.value + (right.value - left.value) * along
    first, *others = dict.fromkeys(map(sp.S, (*values, *_LEVELS)))
    yield first
    if not values:
        yield from _balanced_levels(system)
    yield from others


def _balanced_levels(system: Canonical) -> list[sp.Expr]:
    """The constants at which the total outflow rises through zero. They set the scale of y."""
    form, sizes = system.form, np.logspace(-30, 30, 961)
    levels = np.concatenate([-sizes[::-1], sizes])
    breaks = [float(constant(point, FLOAT)) for point in system.breaks]
    with np.errstate(all="ignore"):
        total = sum(evaluator([end.law for end in form.ends], [form.y], FLOAT)(levels)) + 0 * levels
        for layer, a, b in zip(form.layers, breaks, breaks[1:], strict=False):
            x, y = np.meshgrid(np.linspace(a, b, 65)[1::2], levels)
            source = evaluator([layer.g], [form.x, form.y], FLOAT)(x, y)[0] + 0 * x
            total = total + (b - a) * source.mean(axis=1)
    rises = np.flatnonzero((total[:-1] < 0) & (total[1:] > 0))
    return [sp.Rational(f"{levels[index + 1]:.3g}") for index in rises[::-1][:3]]


def _as_fields(system: Canonical, start: sp.Expr) -> Guess:
    x, form = system.form.x, system.form
    flux = form.k.xreplace({form.y: start}) * slope(start, x) if start.has(x) else sp.S.Zero
    fields = [evaluator([start, layer.stiffness * flux], [x], FLOAT) for layer in system.layers]
    return lambda layer, points: fields[layer](points)


def is_regular(system: Canonical, found: Found) -> bool:
    """Whether k > 0 along a solution, and it stays on one side of each pole in y.

    Newton's method steps over both without noticing, and settles on what solves nothing.
    """
    form, values = system.form, nodes(found)[1].ravel()
    fixed = [float(constant(end.value, FLOAT)) for end in form.ends if end.kind == "value"]
    powers = sp.Tuple(*(layer.g for layer in form.layers)).atoms(sp.Pow)
    poles = [p.base for p in powers if p.exp.is_negative and p.base.free_symbols == {form.y}]
    if form.k == 1 and not poles:
        return True
    with np.errstate(all="ignore"):
        k = evaluator([form.k], [form.y], FLOAT)(values)[0]
        sides = evaluator(poles, [form.y], FLOAT)(np.append(values, fixed))
    return not np.any(k <= 0) and not any(side.min() < 0 < side.max() for side in sides)


def sampled(system: Canonical, found: Found) -> tuple[np.ndarray, bool]:
    """A solution's values at its nodes and edges, and whether the problem looks convex there."""
    form, iterate = system.form, found.iterate
    x, y = nodes(found)
    owners, convex = np.array([panel.layer for panel in iterate.panels]), True
    with np.errstate(all="ignore"):
        for index, growth in enumerate(system.growth):
            rows = owners == index
            rise, k = evaluator([growth, form.k], [form.x, form.y], FLOAT)(x[rows], y[rows])
            convex &= not np.any((rise < -1e-6 * np.max(abs(rise))) | (k <= 0))
            # A source may rise on both sides of a pole, and yet fall across it.
            source = evaluator([system.layers[index].source], [form.x, form.y], FLOAT)
            levels = np.atleast_1d(source(np.median(x[rows]), np.sort(y[rows].ravel()))[0])
            convex &= not np.any(np.diff(levels) < -0.1 * np.max(abs(levels)))
    return np.append(y, iterate.series[:, 0] @ basis(iterate.degree).ends.T), bool(convex)
