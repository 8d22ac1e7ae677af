"""How far a trial pair (Y, v) is from solving the canonical equations."""

from dataclasses import dataclass

from flint import arb

from symvar.arithmetic.balls import BALL, above
from symvar.arithmetic.evaluate import evaluator
from symvar.arithmetic.splines import Cell, Spline
from symvar.arithmetic.suprema_and_integrals import Formula, suprema
from symvar.core.errors import Unproved
from symvar.model.canonical_equations import Canonical
from symvar.model.self_adjoint_form import End


@dataclass(frozen=True)
class Defects:
    """On each cell, `bounds` holds suprema of |s| and |r|, where

        s = v / stiffness - k(Y) Y',        r = vanishing v' + drift v - source(x, Y).

    At a flux end, `mismatch` bounds the distance of v from the value that the flux law demands.
    """

    cells: list[Cell]
    end_values: tuple[arb, arb]  # of Y
    mismatch: tuple[arb, arb]


def defects(
    system: Canonical, spline: Spline, cells: list[Cell], tolerances: tuple[arb, arb]
) -> Defects:
    """Bound the defects, given the spline's cells. The tolerances affect only the sharpness."""
    _, y, dy, v, dv = system.symbols
    rows = [
        (v / a.stiffness - system.form.k * dy, a.vanishing * dv + a.drift * v - a.source)
        for a in system.layers
    ]
    for column, tolerance in zip(zip(*rows, strict=True), tolerances, strict=True):
        cells = suprema([Formula(entry, system.symbols) for entry in column], cells, tolerance)
    values, mismatch = [], []
    for side, end in zip((0, -1), system.form.ends, strict=True):
        edge = len(spline.panels) if side else 0
        values.append(spline.edge_value(0, edge))
        if end.kind == "value" and spline.pins.get((0, side)) != end.value:
            raise Unproved(f"the trial function is not tied to {y.name} = {end.value} at its end")
        mismatch.append(_mismatch(system, end, values[-1], spline.edge_value(1, edge)))
    return Defects(cells, (values[0], values[1]), (mismatch[0], mismatch[1]))


def _mismatch(system: Canonical, end: End, value: arb, flux: arb) -> arb:
    if end.kind != "flux":
        return arb(0)
    demanded = evaluator([system.end_flux(end)], [system.form.y], BALL)(value)[0]
    return above(abs(flux - demanded))
