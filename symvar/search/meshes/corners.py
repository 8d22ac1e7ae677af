"""Meshes for solutions that pass through a corner or a root of their own equations.

Where |u| or max(u, 0) switches, the solution is smooth on each side, and one cut at the right
place restores fast convergence. Where a fractional power passes through zero, the mesh must also
be graded towards that place. It is not known in advance, so it is found by stages.
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import mpmath
import numpy as np
import sympy as sp
from flint import arb, ctx, fmpq

from symvar.arithmetic import chebyshev
from symvar.arithmetic.balls import BALL, bits, to_mpf
from symvar.arithmetic.evaluate import Evaluator, constant, evaluator
from symvar.arithmetic.splines import Panel, Spline
from symvar.core.errors import UnsupportedError
from symvar.core.work import Stuck
from symvar.search.collocation.adaptive_solve import Found, refine
from symvar.search.collocation.high_precision import polish
from symvar.search.collocation.trial_spaces import enlarge

# All empirical.
_STAGES, _PROBES, _MOST_PLACES, _WORK = 16, 16, 24, 150_000
_NEAR = 0.05  # of its largest value: a test that falls so low at a node may reach zero


class Switch(NamedTuple):
    """The rates of a layer behave like |test|^power where `test` is zero."""

    layer: int
    test: Evaluator
    power: float
    graded: bool


def _switches(found: Found) -> Iterator[Switch]:
    """Those that the solution comes near."""
    system = found.equations.system
    arguments = (system.x, *system.states)
    for layer, rates in enumerate(system.rates):
        parts, tests = sp.Tuple(*rates).atoms(sp.Function, sp.Max, sp.Min, sp.Rel, sp.Pow), {}
        for node in parts:
            if isinstance(node, sp.Abs | sp.sign | sp.Heaviside):
                tests[node.args[0]] = (1.0, False)
            elif isinstance(node, sp.Max | sp.Min | sp.Rel):
                tests.update({a - b: (1.0, False) for a, b in pairwise(node.args)})
        for node in (part for part in parts if part.is_Pow):
            if node.exp.is_positive and node.exp.is_number and not node.exp.is_Integer:
                base = node.base.args[0] if isinstance(node.base, sp.Abs) else node.base
                base = base.args[-1] if isinstance(base, sp.Max) and base.args[0] == 0 else base
                tests[base] = (min(float(node.exp), 3.0), True)
        for test, kind in tests.items():
            try:
                if test.has(*system.states) and _nears_zero(found, layer, test):
                    yield Switch(layer, evaluator([test], arguments, BALL), *kind)
            except UnsupportedError:
                continue


def _nears_zero(found: Found, layer: int, test: sp.Expr) -> bool:
    equations, iterate = found.equations, found.iterate
    rows = [panel.layer == layer for panel in iterate.panels]
    with np.errstate(all="ignore"):
        along = equations.in_floats([test], equations.system.states)
        values = along(found.places[rows], *iterate.at_nodes()[rows].swapaxes(0, 1))[0]
    return not (values.min() > _NEAR * values.max() > 0 or values.max() < _NEAR * values.min() < 0)


def _along(switch: Switch, spline: Spline, index: int) -> Callable[[arb], arb]:
    """The test as a function of t on one panel."""
    a, b = spline.panels[index].edges([constant(point, BALL) for point in spline.breaks])
    series = [spline.chebyshev(field, index) for field in range(len(spline.nodes))]

    def test(t: arb) -> arb:
        x = (a + b + (b - a) * t) / 2
        return switch.test(x, *(chebyshev.value(field, t) for field in series))[0].mid()

    return test


def _zeros(switch: Switch, spline: Spline, digits: float) -> Iterator[Fraction]:
    """Where the test changes sign, or is zero at an end, as fractions of the layer."""
    for index, panel in enumerate(spline.panels):
        if panel.layer != switch.layer:
            continue
        test = _along(switch, spline, index)
        count = _PROBES if panel.stop - panel.start > 1e-3 else 1
        probes = [(t, test(t)) for k in range(count + 1) for t in [arb(fmpq(2 * k, count) - 1)]]
        for edge, (_, value) in (0, probes[0]), (1, probes[-1]):
            if panel[1 + edge] == edge and abs(value) < abs(test(arb(0))) * 1e-13:
                yield Fraction(edge)
        for (a, fa), (b, fb) in pairwise(probes):
            if fa < 0 <= fb or fb < 0 <= fa:
                share = (1 + _root(test, a, b, digits)) / 2
                yield panel.start + share * (panel.stop - panel.start)


def _root(f: Callable[[arb], arb], a: arb, b: arb, digits: float) -> Fraction:
    """The point between a and b at which f changes sign."""
    scale = abs(f(a) - f(b))

    def miss(t: mpmath.mpf) -> mpmath.mpf:
        return to_mpf(value) if (value := f(arb(t)) / scale).is_finite() else mpmath.mpf(0)

    with mpmath.workprec(ctx.prec):
        ends, tolerance = (to_mpf(a), to_mpf(b)), mpmath.mpf(10) ** -digits
        root = mpmath.findroot(miss, ends, "illinois", tolerance, verify=False, maxsteps=60)
    return Fraction(*map(int, mpmath.libmp.to_rational(root._mpf_)))


def _cut(panels: list[Panel], switch: Switch, place: Fraction, depth: float) -> list[Panel]:
    """Panels with an edge at a place, to within 10^-depth, and graded towards it if need be."""
    finest = Fraction(1, 4 ** math.ceil(depth / math.log10(4)))
    edges = [edge for panel in panels if panel.layer == switch.layer for edge in panel[1:]]
    nearest = min(edges, key=lambda edge: abs(edge - place))
    centre = nearest if abs(nearest - place) < finest else round(place * 16 / finest) * finest / 16

    def parts(panel: Panel) -> Iterator[Panel]:
        layer, start, stop = panel
        near, far = sorted((abs(start - centre), abs(stop - centre)))
        if layer == switch.layer and start < centre < stop:
            cut = centre
        elif layer == switch.layer and switch.graded and far > max(4 * near, 2 * finest):
            reach = max(far / 4, min(2 * near, far / 2))
            cut = centre + (reach if start >= centre else -reach)
        else:
            yield panel
            return
        yield from parts(Panel(layer, start, cut))
        yield from parts(Panel(layer, cut, stop))

    return [part for panel in panels for part in parts(panel)]


def refine_at_corners(found: Found, digits: float) -> tuple[Found, Spline, bool]:
    """As `refine`, but with the mesh fitted to the places where the equations switch."""
    switches = list(_switches(found))
    if switches:
        with np.errstate(all="ignore"):
            try:
                if (result := _refine_in_stages(found, switches, digits)) is not None:
                    return result if result[2] else refine(result[0], digits)
            except Stuck:
                pass
    return refine(found, digits)


def _refine_in_stages(
    found: Found, switches: list[Switch], digits: float
) -> tuple[Found, Spline, bool] | None:
    """Locate the switches and refine, by turns. None if there is nowhere to cut."""
    equations, known = found.equations, min(max(found.accuracy, 3), digits)
    spline = polish(equations, found.iterate, found.sizes, min(known + 4, 20)).spline
    for stage in range(_STAGES):
        with ctx.workprec(bits(digits) + 2 * spline.degree + 64 + equations.extra_bits):
            places = [(s, p) for s in switches for p in set(_zeros(s, spline, digits + 5))]
        if not places or len(places) > _MOST_PLACES:
            return None if stage == 0 else (found, spline, False)
        order = 1 + min(switch.power for switch, _ in places)
        fixed = all(place in (0, 1) for _, place in places)
        depth = digits / order if fixed else min(known + 1, digits / order)
        goal = digits if fixed else min(order * depth + 2, digits)
        most = int(2.1 * goal) + 6 if goal < 60 else int(132 + 0.9 * (goal - 60))
        panels, degree = enlarge(found.iterate.panels, found.decay, goal, max(most, 24), 1)
        for switch, place in places:
            panels = _cut(panels, switch, place, depth)
        if len(panels) * degree * (1 + degree / 60) > _WORK:
            break
        polished = polish(equations, found.iterate.moved(panels, degree), found.sizes, goal)
        found, spline = (
            Found(equations, polished.rough, found.sizes, polished.decay),
            polished.spline,
        )
        if goal == digits and polished.converged and found.accuracy >= digits:
            return found, spline, True
        if fixed or (found.accuracy < known + 0.3 and stage > 2):
            break
        known = max(min(found.accuracy, goal), known + 1)
    return found, spline, False
