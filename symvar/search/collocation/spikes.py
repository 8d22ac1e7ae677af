"""Meshes for data with a spike or a front so narrow that every node could miss it."""

from collections.abc import Iterator

import numpy as np
import sympy as sp
from flint import arb, ctx

from symvar.arithmetic.balls import BALL
from symvar.arithmetic.evaluate import constant
from symvar.arithmetic.splines import Cell, Panel
from symvar.arithmetic.suprema_and_integrals import Formula, suprema
from symvar.core.errors import UnsupportedError
from symvar.search.equations import Equations

# Those whose tails fall too fast for a distant node to feel.
_SHARP = (sp.exp, sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.sech, sp.erf, sp.erfc)
_STEEP, _FAINT, _MOST_PANELS = 40, 1e-8, 200  # empirical


def resolve_spikes(equations: Equations, panels: list[Panel]) -> list[Panel]:
    """The panels of one layer, halved until complex balls show the data to be smooth on each."""
    system, x, layer = equations.system, equations.system.x, panels[0].layer
    points = np.linspace(equations.offsets[layer], equations.offsets[layer + 1], 33)
    for factor in dict.fromkeys(_factors(sp.Tuple(*system.rates[layer]), x)):
        arguments = [call.args[0] for call in factor.atoms(*_SHARP)]
        *samples, values = equations.in_floats([*arguments, factor])(points)
        if not (np.isfinite(values).all() and any(np.ptp(each) > _STEEP for each in samples)):
            continue
        with ctx.workprec(128 + equations.extra_bits):
            breaks = [constant(point, BALL) for point in system.breaks]
            formulas = [Formula(factor, [x])] * (layer + 1)
            tolerance = arb(_FAINT * max(float(abs(values).max()), 1))
            try:
                cells = suprema(formulas, [Cell.bare(p, breaks) for p in panels], tolerance, 2)
            except UnsupportedError:  # a function with no ball form
                continue
        if len(cells) <= _MOST_PANELS:
            panels = [cell.panel for cell in cells]
    return panels


def _factors(expression: sp.Basic, x: sp.Symbol) -> Iterator[sp.Expr]:
    """The largest powers and functions of x alone that hold a sharp function."""
    if not expression.has(*_SHARP):
        return
    if expression.free_symbols == {x} and (expression.is_Pow or expression.is_Function):
        yield expression
    elif not isinstance(expression, sp.Piecewise | sp.Integral):
        for part in expression.args:
            yield from _factors(part, x)
