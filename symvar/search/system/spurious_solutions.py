"""Solutions of the explicit system that do not solve the equations as they were typed.

(sqrt(u'))' = 1 comes to u'' = 2 sqrt(u'), which a constant solves although its flux does not
grow. And (ln u')' = 1 comes to u'' = u', which has solutions that fall.
"""

from collections.abc import Sequence

import numpy as np
import sympy as sp
from numpy.polynomial import legendre

from symvar.algebra.jets import Along
from symvar.model.requirements import Requirement, requirements_of
from symvar.model.statement import Statement, in_user_terms
from symvar.model.system import System
from symvar.search.collocation.adaptive_solve import Found

_NODES, _SHARE = 40, 0.02  # empirical


def fault_in(statement: Statement, system: System, found: Found) -> str | None:
    """Which typed side condition fails, or which flux is not the integral of its derivative.

    It is judged in floats, and only a fault of some size is seen.
    """
    symbols = {system.x, *system.states}
    needed = [
        each
        for each in requirements_of(statement, system)
        if each.layer is not None and {system.x} < each.test.free_symbols | {system.x} <= symbols
    ]
    if not needed:
        return None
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

    def fails(requirement: Requirement) -> bool:
        tests = [requirement.test if i == requirement.layer else sp.S.One for i in system.layers]
        own = np.array([panel.layer == requirement.layer for panel in panels])
        values = along(tests)[own, 1:-1]
        noise = 1e-9 * np.nanmax(abs(values), initial=0)
        below, above = (lengths[own][side * values > noise].sum() for side in (-1, 1))
        if requirement.sign == "nonzero":
            return not values.any() or min(below, above) > _SHARE * lengths.sum()
        return below > _SHARE * lengths.sum() or (
            requirement.sign == "positive" and not values.any()
        )

    def is_unbalanced(rate: sp.Expr) -> bool:
        flux = along([rate.args[0]] * len(system.rates))
        gains = lengths * along([rate] * len(system.rates), density=True)[:, 1:-1]
        gaps = abs(flux[:, -1] - flux[:, 0] - gains.sum(axis=1))
        size = abs(gains).sum() + abs(flux[:, 1:-1]).max()
        return gaps[np.isfinite(gaps)].sum() > _SHARE * size

    with np.errstate(all="ignore"):
        for each in filter(fails, needed):
            return f"{in_user_terms(statement, each.shown)} is not {each.sign}, as it must be"
        for rate in filter(is_unbalanced, sp.Tuple(*statement.equations).atoms(Along)):
            return f"{in_user_terms(statement, rate.args[0])} does not match its derivative"
    return None
