"""Narrow features in the unknowns, such as a peak of heat capacity, that every node could miss.

Their place is known only once there is a solution. `ritz.spikes` sees to those in the data.
"""

from collections.abc import Iterator

import numpy as np
import sympy as sp
from flint import arb, ctx
from numpy.polynomial import chebyshev

from symvar.algebra.derivatives import JUMPS
from symvar.arithmetic.evaluate import evaluator
from symvar.arithmetic.floating_point import FLOAT
from symvar.arithmetic.intervals import INTERVAL, Interval
from symvar.arithmetic.splines import Panel
from symvar.core.errors import UnsupportedError
from symvar.search.collocation.adaptive_solve import Found, resolve
from symvar.search.collocation.newton import float_breaks
from symvar.search.collocation.trial_spaces import geometry, halves

# All empirical.
_PLACES = np.array([-1, *chebyshev.chebpts1(12), 1])
_HIDDEN = 100  # a range so many times wider than the samples show may hold a feature
_NEGLIGIBLE, _ROUNDING, _MOST_CUTS = 1e-100, 1e-15, 120


def with_features(found: Found) -> Found:
    """The solution on panels fine enough to see what intervals show. Raises `Stuck`."""
    with np.errstate(all="ignore"):
        panels = _fine_enough(found)
        if len(panels) == len(found.iterate.panels):
            return found
        return resolve(found.equations, found.iterate.moved(panels, found.iterate.degree))


def hides_features(found: Found) -> bool:
    with np.errstate(all="ignore"):
        return len(_fine_enough(found)) > len(found.iterate.panels)


def _fine_enough(found: Found) -> list[Panel]:
    equations, panels = found.equations, list[Panel]()
    for layer, rates in enumerate(equations.rates):
        own = [panel for panel in found.iterate.panels if panel.layer == layer]
        for term in sorted(set(_terms(sp.Tuple(*rates), equations.x)), key=sp.default_sort_key):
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
    symbols, breaks = (equations.x, *equations.fields), float_breaks(equations)
    try:
        sampled, enclosed = (evaluator([term], symbols, kind) for kind in (FLOAT, INTERVAL))
    except UnsupportedError:
        return panels
    basis = chebyshev.chebvander(_PLACES, iterate.degree).T

    def widths(panel: Panel) -> tuple[float, float]:
        """That of the enclosure, and that which the inner samples account for."""
        centre, half = geometry([panel], breaks)
        states = iterate.moved([panel], iterate.degree).series[0] @ basis
        rows = np.vstack([centre + half * _PLACES, states])
        values = sampled(*rows[:, 1:-1])[0]
        with ctx.workprec(64):
            (whole,) = enclosed(*(Interval.of(arb(row.min()), arb(row.max())) for row in rows))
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
