"""Solutions of the explicit system that do not solve the equations as they were typed.

(sqrt(u'))' = 1 comes to u'' = 2 sqrt(u'), which a constant solves although its flux does not
grow. And (ln u')' = 1 comes to u'' = u', which has solutions that fall.
"""

from collections.abc import Sequence
from itertools import zip_longest

import numpy as np
import sympy as sp
from numpy.polynomial import legendre

from symvar.algebra.jets import Along
from symvar.arithmetic.evaluate import constant
from symvar.arithmetic.floating_point import FLOAT
from symvar.core.errors import UnsupportedError
from symvar.model.statement import Statement
from symvar.model.system import System
from symvar.notation.printing import plain
from symvar.search.collocation.adaptive_solve import Found
from symvar.solving.system_curve import SystemCurve

_NODES, _SHARE = 40, 0.02  # empirical


def is_spurious(statement: Statement, system: System, found: Found) -> bool:
    """Whether a typed term is not real, or a flux is not the integral of its derivative.

    It is judged in floats, and only a fault of some size is seen.
    """
    if not any(system.domain):
        return False
    nodes, weights = legendre.leggauss(_NODES)
    panels, places = found.iterate.panels, np.array([-1, *nodes, 1])
    centres, halves = found.equations.geometry(panels)
    x, lengths = centres + halves * places, halves * weights
    states = found.iterate.at(places)

    def along(exprs: Sequence[sp.Expr], density: bool = False) -> np.ndarray:
        """The values of one expression for each layer, as [panel, place]."""
        values = np.empty(x.shape)
        for layer, expr in enumerate(exprs):
            own = np.array([panel.layer == layer for panel in panels])
            here = system.pulled(system.in_states(expr, layer), layer, density)
            evaluate = found.equations.in_floats([here], system.states)
            values[own] = evaluate(x[own], *states[own].swapaxes(0, 1))[0]
        return values

    def is_unreal(terms: Sequence[sp.Expr]) -> bool:
        return lengths[~np.isfinite(along(terms)[:, 1:-1])].sum() > _SHARE * lengths.sum()

    def is_unbalanced(rate: sp.Expr) -> bool:
        flux = along([rate.args[0]] * len(system.rates))
        gains = lengths * along([rate] * len(system.rates), density=True)[:, 1:-1]
        gaps = abs(flux[:, -1] - flux[:, 0] - gains.sum(axis=1))
        size = abs(gains).sum() + abs(flux[:, 1:-1]).max()
        return gaps[np.isfinite(gaps)].sum() > _SHARE * size

    with np.errstate(all="ignore"):
        return any(map(is_unreal, zip_longest(*system.domain, fillvalue=sp.S.One))) or any(
            map(is_unbalanced, sp.Tuple(*statement.equations).atoms(Along))
        )


def check_real(curve: SystemCurve) -> None:
    """Refuse a refined solution on which a root or a logarithm is of a negative number.

    A system that continues a one-sided law has such solutions, and the stretch may be very short.
    """
    system, edges = curve.system, curve.edges
    points = np.unique(edges[:-1, None] + np.diff(edges)[:, None] * np.linspace(0, 1, _NODES))
    breaks = [float(constant(point, FLOAT)) for point in system.breaks]
    for layer, terms in enumerate(system.domain):
        inside = points[(breaks[layer] < points) & (points < breaks[layer + 1])]
        for term in terms:
            if term.is_Pow and term.exp.is_integer:
                continue
            lowest = inside[np.nan_to_num(curve.sampled(term.args[0], inside)).argmin()]
            base = [system.in_states(term.args[0], layer)]
            for place in (*system.breaks[layer : layer + 2], sp.Rational(lowest)):
                if curve.balls(place, base, layer)[0] < 0:
                    raise UnsupportedError(
                        f"no solution was found: the equations were solved only with "
                        f"{plain(term.args[0])} < 0 near {system.x} = {float(place):.6g}, where "
                        "they do not hold as typed. There may be none."
                    )
