"""`heat`: from a body to its bracket, its flows and its temperatures."""

import numbers
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from symvar.elements import grades, readings, values
from symvar.elements.adapt import Refiner
from symvar.elements.body import Body
from symvar.elements.bracket import Analysis, Models, analysed, models_on
from symvar.elements.fields import Fields, fields_of
from symvar.elements.grid import Grid, degrees_for
from symvar.elements.layout import Layout, laid_out
from symvar.elements.loads import EPS
from symvar.elements.mesh import Mesh, refined
from symvar.elements.modes import Point
from symvar.elements.result import HeatResult, Reading
from symvar.errors import AccuracyError, InputError, UnsupportedError
from symvar.number import Number

__all__ = ["Body", "HeatResult", "heat"]

MAX_DEGREE = 8
MAX_PLACES = 1000
# Empirical: the elements that first sample a formula; the factor between the change from one
# resolution to the next and the error believed; and the size past which a finer one costs too much.
_SAMPLING, _DOUBT, _LARGE = 600, 10, 500_000
_PRINTING = 0.999  # leaves room in the tolerance for rounding the bounds outward


def heat(
    body: Body | str | os.PathLike[str],
    tolerance: Any = 1e-6,
    *,
    degree: int = 4,
    at: Sequence[Any] = (),
    max_unknowns: int = 2_000_000,
) -> HeatResult:
    """Bracket the dissipation of a body, or of a body file, by dual finite elements.

    The mesh is refined until (upper - lower) / lower is within `tolerance`. Temperatures have the
    given degree, and heat flows one less. `at` lists points (x, y) whose temperatures are wanted.
    If the tolerance is out of reach, AccuracyError holds the bracket that was reached.
    """
    if isinstance(body, str | os.PathLike):
        body = Body.from_file(body)
    if not isinstance(body, Body):
        raise InputError(f"heat needs a Body or the name of a body file, not {body!r:.60}.")
    reader = values.Values({str(name): value for name, value in body._let})
    tolerance, points = _tolerance(reader, tolerance), _points(reader, at)
    degree = whole(degree, 1, MAX_DEGREE, "The degree of the temperature")
    limit = whole(max_unknowns, 1, 10**9, "The limit on unknowns")

    layout = laid_out(body)
    mesh = readings.closer_round(layout, _first_mesh(layout), points)
    if (least := len(mesh) * (degree**2 + 3 * degree) // 2) > limit:
        raise UnsupportedError(
            f"The first mesh has {len(mesh):,} elements, and so about {least:,} unknowns: more "
            f"than the limit of {limit:,}. Lower the degree, or raise the limit on unknowns."
        )
    refiner = Refiner(layout, mesh, degrees_for(layout, degree, degree - 1), limit)
    goal = _PRINTING * tolerance / (4 if layout.inexact() else 1)
    while True:
        obstacle = refiner.narrow(goal)
        result, width = _result(refiner, points, tolerance)
        if width <= tolerance:
            return result
        if obstacle:
            word = "relative width" if result.status == "bounded" else "estimated relative error"
            reached = (
                f"The {word} is {width:.2g}, not" if width < 1e3 else "The bounds are not within"
            )
            raise AccuracyError(f"{reached} {tolerance:g}: {obstacle}.", result)
        # Two resolutions disagree although the models agree, so the data need a finer mesh.
        step = refiner.history[-1]
        if step.upper == step.lower:
            raise AccuracyError("The data vary too sharply to be sampled.", result)
        goal = (step.upper - step.lower) / step.upper / 10


def whole(value: Any, least: int, most: int, name: str) -> int:
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not (is_whole and least <= value <= most):
        raise InputError(f"{name} is a whole number from {least} to {most:,}, not {value!r:.40}.")
    return int(value)


def _tolerance(reader: values.Values, value: Any) -> float:
    with values.at("The tolerance"):
        tolerance = values.real(reader.constant(value))
    if not 0 < tolerance <= 1:
        raise InputError(f"The tolerance is a relative width above 0 and at most 1, not {value}.")
    return tolerance


def _points(reader: values.Values, at: Any) -> list[Point]:
    if isinstance(at, str):
        at = [at]
    if not values.is_list(at) or len(at) > MAX_PLACES:
        raise InputError(f"at is a list of at most {MAX_PLACES:,} points, as in [(0, 1)].")
    if len(at) == 2 and not any(values.is_list(z) or "," in str(z) for z in at):
        if all(isinstance(z, str) for z in at):
            raise InputError(f"A point is written X,Y, as in 0.5,2, not {at[0]:.40}.")
        at = [at]
    with values.at("at"):
        return [reader.point(values.pair(p) if isinstance(p, str) else p) for p in at]


def _first_mesh(layout: Layout) -> Mesh:
    if not layout.inexact():
        return layout.mesh
    areas = layout.mesh.determinants()
    return refined(
        layout.mesh, np.ceil(np.log2(_SAMPLING * areas / areas.sum())).clip(0).astype(int)
    )


@dataclass(frozen=True)
class _Resolution:
    """Everything that is read off one solution, as floats."""

    lower: float
    upper: float
    flows: dict[str, tuple[float, float | None]]
    spots: list[readings.Spot]
    fields: Fields


def _read(analysis: Analysis, models: Models | None, points: list[Point]) -> _Resolution:
    fields = fields_of(analysis)
    spots = readings.spots(analysis.grid, fields, points)
    flows = readings.flows(analysis, models)
    return _Resolution(analysis.lower, analysis.upper, flows, spots, fields)


def _second_opinion(refiner: Refiner, points: list[Point]) -> tuple[_Resolution, bool]:
    """The same readings at another resolution, and whether that one is the finer."""
    layout, mesh, degree = refiner.layout, refiner.analysis.grid.mesh, refiner.degrees.temperature
    if refiner.analysis.unknowns > _LARGE and refiner.coarser is not None:
        grid = Grid(layout, refiner.coarser, refiner.degrees)
    else:
        grid = Grid(layout, mesh, degrees_for(layout, degree + 1, degree))
    return _read(analysed(grid, models_on(grid)), None, points), grid.mesh is mesh


def _result(refiner: Refiner, points: list[Point], tolerance: float) -> tuple[HeatResult, float]:
    """The result so far, and its relative width or error."""
    layout, analysis, digits = refiner.layout, refiner.analysis, grades.digits_for(tolerance)
    exact = not layout.inexact()
    first = _read(analysis, refiner.models if exact else None, points)
    refiner.models = None
    best = other = first
    unbounded = any(radius is None for _, radius in first.flows.values())
    if not exact or unbounded or any(spot.given is None for spot in first.spots):
        second, is_finer = _second_opinion(refiner, points)
        best, other = (second, first) if is_finer else (first, second)

    if exact:
        lower = max(step.lower for step in refiner.history)
        upper = min(step.upper for step in refiner.history)
        assert lower <= upper, "the brackets of two meshes do not overlap"
    else:
        lower, upper = min(best.lower, other.lower), max(best.upper, other.upper)
    width = (upper - lower) / lower if lower else np.inf if upper else 0.0

    def energy(factor: float) -> Number:
        if exact:
            slack = 0 if factor == 1 else 4 * EPS
            return grades.bracket(
                lower * factor * (1 - slack), upper * factor * (1 + slack), digits
            )
        return grades.believed(
            (best.lower + best.upper) / 2 * factor, (upper - lower) * factor / 2, 0
        )

    drop = readings.reservoirs(layout)
    doubt = (upper - lower) / upper if upper else 0.0
    result = HeatResult(
        layout.body,
        "bounded" if exact else "estimated",
        energy(1),
        None if drop is None else energy(2 / values.real(drop)),
        _temperatures(layout, points, best, other, doubt, digits),
        analysis.unknowns,
        refiner.degrees.temperature,
        tuple(refiner.history),
        _notes(layout),
        _flows(first if exact else None, best, other, doubt, digits),
        (analysis.loads.has_temperatures, analysis.loads.has_heat),
        first.fields,
    )
    return result, width


def _flows(
    bounds: _Resolution | None, best: _Resolution, other: _Resolution, doubt: float, digits: int
) -> tuple[tuple[str, Number], ...]:
    scale = sum(abs(centre) for centre, _ in best.flows.values()) / 2
    flows = {}
    for name, (value, _) in best.flows.items():
        centre, radius = bounds.flows[name] if bounds else (value, None)
        if radius is None:
            error = _DOUBT * abs(value - other.flows[name][0]) + doubt * scale
            flows[name] = grades.believed(value, error, scale)
        else:
            flows[name] = grades.bracket(centre - radius, centre + radius, digits)
    return tuple(flows.items())


def _temperatures(
    layout: Layout,
    points: list[Point],
    best: _Resolution,
    other: _Resolution,
    doubt: float,
    digits: int,
) -> tuple[Reading, ...]:
    spread = float(np.abs(best.fields.temperature).sum(axis=1).max())
    result = []
    for spot in best.spots:
        if spot.given is not None:
            number = grades.exactly(spot.given, digits)
        else:
            again = [
                s.rise for s in other.spots if (s.point, s.region) == (spot.point, spot.region)
            ]
            change = min((abs(spot.rise - rise) for rise in again), default=spread)
            level = layout.levels[spot.part] or sp.S.Zero
            number = grades.believed(spot.rise, _DOUBT * change + doubt * spread, spread, level)
        result.append(Reading(points[spot.point], layout.body._regions[spot.region].name, number))
    return tuple(result)


def _notes(layout: Layout) -> tuple[str, ...]:
    notes = list(layout.notes)
    if inexact := layout.inexact():
        notes.append(
            f"There is no bound, because {', '.join(inexact[:3])}"
            f"{' and more' if len(inexact) > 3 else ''} could only be sampled. Bounds need "
            "constant k and h, and other data that are polynomials of degree 12 at most."
        )
    if None in layout.levels:
        notes.append(
            "Where no temperature is given, only differences are determined: such a part is "
            "shown with a mean temperature of 0."
        )
    return tuple(notes)
