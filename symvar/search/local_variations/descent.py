"""The method of local variations of Farkas and Noszticzius. It needs no matrix and no gradient."""

import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from symvar.calculus.functionals.functional import Functional
from symvar.core.errors import AccuracyError, InputError
from symvar.model.arguments import check_count
from symvar.report.blocks import Prose, Section, Table
from symvar.report.document import Document, Reported
from symvar.search.local_variations.polygons import Polygons

MOST_STAGES, MOST_POINTS, MOST_ROWS = 30, 64, 21


@dataclass(frozen=True, eq=False)
class Stage:
    """The polygon at the end of a stage, the functional there, and the moves that led to it."""

    values: np.ndarray
    value: float
    step: float
    moves: int


@dataclass(frozen=True, repr=False, eq=False)
class Descent(Reported):
    """The best polygon found. `history` holds the start, and then each stage.

    `values` has one entry for each of `nodes`, and one row for each field if there are several.
    """

    fields: tuple[sp.Expr, ...]
    nodes: np.ndarray
    history: tuple[Stage, ...]

    @property
    def values(self) -> np.ndarray:
        return self.history[-1].values

    @property
    def value(self) -> float:
        return self.history[-1].value

    def __call__(self, x: Any) -> Any:
        """The polygon at a point, or at an array of points."""
        x = np.asarray(x, dtype=float)
        if not np.all((x >= self.nodes[0]) & (x <= self.nodes[-1])):
            raise InputError(f"the polygon runs from {self.nodes[0]:g} to {self.nodes[-1]:g}")
        rows = [np.interp(x, self.nodes, row) for row in np.atleast_2d(self.values)]
        return rows[0] if len(rows) == 1 else np.array(rows)


def descend(
    functional: Functional,
    nodes: Any,
    start: Any,
    step: float,
    stages: int,
    form: str,
    probe: float | None,
    points: int,
    most_moves: int,
) -> Descent:
    """Lower the functional over polygons, with a step ten times shorter in each stage."""
    if form not in [*_MOVES]:
        raise InputError(f"the form is 'staged' or 'one-node', not {form!r}")
    step = _check_positive("step", step)
    probe = step / 10 if probe is None else _check_positive("probe", probe)
    check_count(stages, "stages", MOST_STAGES)
    check_count(points, "points", MOST_POINTS)
    check_count(most_moves, "most_moves", 10**9)
    with np.errstate(all="ignore"):
        space = Polygons(functional, nodes, points)
        values = space.start_values(start)
        if not np.isfinite(space.value(values)):
            raise InputError("the functional is not real and finite at the start. Give another.")
        history, spent = [_stage(space, values, step, 0)], 0
        for n in range(stages):
            moves, scale = 0, 10.0**-n
            while spent < most_moves and (
                made := _MOVES[form](space, values, step * scale, probe * scale)
            ):
                moves, spent = moves + made, spent + 1
            history.append(_stage(space, values, step * scale, moves))
            if spent == most_moves:
                raise AccuracyError(
                    f"the functional still falls after {most_moves} rounds of moves, in stage "
                    f"{n + 1}. It may have no minimum; if it has one, try a larger step or "
                    "fewer nodes.",
                    Descent(
                        functional.fields, _read_only(space.nodes), tuple(history), _report=document
                    ),
                )
    return Descent(functional.fields, _read_only(space.nodes), tuple(history), _report=document)


def _check_positive(name: str, value: Any) -> float:
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (real and 1e-300 < value < 1e300):
        raise InputError(f"{name} must be a positive number, not {value!r}")
    return float(value)


def _read_only(array: np.ndarray) -> np.ndarray:
    copy = np.array(array)
    copy.flags.writeable = False
    return copy


def _stage(space: Polygons, values: np.ndarray, step: float, moves: int) -> Stage:
    shown = values[0] if len(values) == 1 else values
    return Stage(_read_only(shown), float(space.value(values)), step, moves)


def _move_together(space: Polygons, values: np.ndarray, step: float, probe: float) -> int:
    """Section 3: every node moves at once, in proportion to the gain that its probe shows."""
    gains = np.zeros_like(values)
    for field in range(len(values)):
        up, down = (space.changes(values, field, delta)[0] for delta in (probe, -probe))
        gains[field] = np.where(up < down, -np.minimum(up, 0), np.minimum(down, 0))
    if not (largest := np.abs(gains).max()):
        return 0
    moved = values + step * gains / largest
    if not space.falls(space.totals(values), space.totals(moved)):
        return 0
    values[:] = moved
    return 1


def _move_singly(space: Polygons, values: np.ndarray, step: float, probe: float) -> int:
    """Section 1: one sweep, in which each node moves if that alone lowers the functional.

    Nodes that share no part of the polygon are tried together, and then accepted one by one.
    """
    made = 0
    for field in range(len(values)):
        for parity, delta in ((1, step), (1, -step), (0, step), (0, -step)):
            totals = space.totals(values)
            gains, shifts = space.changes(values, field, delta)
            nodes = 2 * np.flatnonzero(gains[parity::2] < -space.rounding(totals)) + parity
            if space.is_local:
                values[field, nodes] += delta
                made += len(nodes)
                continue
            for node in nodes:
                before = values[field, node]
                values[field, node] += delta
                after = space.totals(values) if shifts is None else totals + shifts[:, node]
                if space.falls(totals, after):
                    totals, made = after, made + 1
                else:
                    values[field, node] = before
    return made


_MOVES: dict[str, Callable[[Polygons, np.ndarray, float, float], int]] = {
    "staged": _move_together,
    "one-node": _move_singly,
}


def document(found: Descent) -> Document:
    """The values at the nodes and the functional, stage by stage."""
    stages, sections = found.history, []
    every = -(-(len(found.nodes) - 1) // (MOST_ROWS - 1))
    shown = sorted({*range(0, len(found.nodes), every), len(found.nodes) - 1})
    header = ["start", *(f"stage {n}" for n in range(1, len(stages)))]
    for n, field in enumerate(found.fields):
        columns = [stage.values.reshape(len(found.fields), -1)[n] for stage in stages]
        rows = [[f"{found.nodes[i]:.6g}", *(f"{c[i]:.8g}" for c in columns)] for i in shown]
        sections.append(Section(f"Values of {field.name}", [Table([*field.args, *header], rows)]))
    rows = [
        [name, f"{stage.step:.3g}", f"{stage.moves}", f"{stage.value:.12g}"]
        for name, stage in zip(header, stages, strict=True)
    ]
    table = Table(["", "step", "moves", "functional"], rows)
    note = Prose("These are floating-point estimates for the polygon. Nothing is proved.")
    return Document("Local variations", [*sections, Section("Stages", [table, note])])
