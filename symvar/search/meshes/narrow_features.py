"""Narrow features in the unknowns, such as a peak of heat capacity, that every node could miss.

Their place is known only once there is a solution. `collocation.spikes` sees to those in the data.
"""

from collections.abc import Iterator

import numpy as np
import sympy as sp
from flint import arb, ctx

from symvar.algebra.derivatives import JUMPS
from symvar.arithmetic import chebyshev
from symvar.arithmetic.balls import BALL
from symvar.arithmetic.evaluate import constant, evaluator
from symvar.arithmetic.intervals import INTERVAL, Interval
from symvar.arithmetic.splines import Panel
from symvar.core.errors import UnsupportedError
from symvar.search.collocation.adaptive_solve import Found, resolve
from symvar.search.collocation.trial_spaces import halves

# All empirical.
_PLACES = np.array([-1, *chebyshev.nodes(12), 1])
_HIDDEN = 100  # a range so many times wider than the samples show may hold a feature
_NEGLIGIBLE, _ROUNDING, _MOST_CUTS = 1e-100, 1e-15, 120


def resolve_features(found: Found) -> Found:
    """The solution on panels fine enough to see what intervals show. Raises `Stuck`."""
    with np.errstate(all="ignore"):
        panels = _fine_enough(found)
        if len(panels) == len(found.iterate.panels):
            return found
        return resolve(found.equations, found.iterate.moved(panels, found.iterate.degree))


def hides_features(found: Found) -> bool:
    """Whether intervals show a feature that the nodes miss."""
    with np.errstate(all="ignore"):
        return len(_fine_enough(found)) > len(found.iterate.panels)


def _fine_enough(found: Found) -> list[Panel]:
    system, panels = found.equations.system, list[Panel]()
    for layer, rates in enumerate(system.rates):
        own = [panel for panel in found.iterate.panels if panel.layer == layer]
        for term in sorted(set(_terms(sp.Tuple(*rates), system.x)), key=sp.default_sort_key):
            own = _showing(term, found, own)
        panels += own
    return panels


def _terms(rates: sp.Tuple, x: sp.Symbol) -> Iterator[sp.Expr]:
    """The smooth functions, and their sums: two steps can make one narrow bump."""
    for node in rates.atoms(sp.Function, sp.Add):
        if node.is_Add:
            node = sp.Add(*(term for term in node.args if term.has(sp.Function)))
        if node.free_symbols - {x} and not node.has(sp.Abs, sp.Max, sp.Min, *JUMPS):
            yield node


def _showing(term: sp.Expr, found: Found, panels: list[Panel]) -> list[Panel]:
    """The panels, halved until samples see the range of `term`; as they were if that fails."""
    equations, iterate = found.equations, found.iterate
    states, precision = equations.system.states, 64 + equations.extra_bits
    try:
        enclosed = evaluator([term], (equations.system.x, *states), INTERVAL)
    except UnsupportedError:
        return panels
    sampled = equations.in_floats([term], states)

    def widths(panel: Panel) -> tuple[float, float]:
        """That of the enclosure, and that which the inner samples account for."""
        centre, half = equations.geometry([panel])
        fields = iterate.moved([panel], iterate.degree).at(_PLACES)[0]
        values = sampled((centre + half * _PLACES)[0, 1:-1], *fields[:, 1:-1])[0]
        with ctx.workprec(precision):
            x = panel.edges([constant(point, BALL) for point in equations.system.breaks])
            spans = (Interval.of(arb(row.min()), arb(row.max())) for row in fields)
            (whole,) = enclosed(Interval.of(*x), *spans)
            width = float(whole.hi - whole.lo) if whole.finite else 0.0
        return width, _HIDDEN * (np.ptp(values) + _ROUNDING * np.max(abs(values)))

    waiting, kept = [(panel, *widths(panel)) for panel in panels], list[Panel]()
    floor = max(width for _, width, _ in waiting) * (_ROUNDING if term.is_Add else _NEGLIGIBLE)
    while waiting:
        panel, width, seen = waiting.pop()
        if not width > seen + floor:
            kept.append(panel)
        elif len(kept) + len(waiting) > len(panels) + _MOST_CUTS:
            return panels
        else:
            waiting += [(part, *widths(part)) for part in halves(panel)]
    return sorted(kept)
