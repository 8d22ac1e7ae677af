"""From the last mesh of a run to its result, with each number graded."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import sympy as sp

from symvar.core.number import Number
from symvar.elements.bounds.adaptive_refinement import Refiner
from symvar.elements.bounds.hypercircle import Analysis, Models, analyse, build_models
from symvar.elements.data.layout import Layout
from symvar.elements.data.position_functions import MAX_DEGREE
from symvar.elements.geometry import exact_input as values
from symvar.elements.geometry.exact_input import Point
from symvar.elements.results import flows_and_temperatures as readings
from symvar.elements.results import graded_numbers as grades
from symvar.elements.results import report
from symvar.elements.results.fields import Fields, fields_of
from symvar.elements.results.heat_result import HeatResult, Reading
from symvar.elements.solve.loads import EPS
from symvar.elements.spaces.grid import Grid, degrees_for

# Empirical: the error believed is this many times the change from one resolution to the next.
_DOUBT = 10
_LARGE = 500_000  # past this many unknowns, the second resolution is the coarser one
_UNSETTLED = 0.02  # an estimate less sure than this may well be of an infinite quantity
_Estimator = Callable[[str, float, float, float, sp.Expr], Number]


@dataclass(frozen=True)
class _Resolution:
    """Everything that is read off one solution, as floats."""

    lower: float
    upper: float
    flows: dict[str, tuple[float, float | None]]
    noise: float  # what the linear solver may do to a flow
    spots: list[readings.PointTemperature]
    fields: Fields


def _read(analysis: Analysis, models: Models | None, points: list[Point]) -> _Resolution:
    fields = fields_of(analysis)
    spots = readings.point_temperatures(analysis.grid, fields, points)
    flows = readings.flows(analysis, models)
    return _Resolution(
        analysis.lower, analysis.upper, flows, readings.solver_noise(analysis), spots, fields
    )


def _read_second_resolution(refiner: Refiner, points: list[Point]) -> tuple[_Resolution, bool]:
    """The same readings at another resolution, and whether that one is the finer."""
    layout, mesh, degree = refiner.layout, refiner.analysis.grid.mesh, refiner.degrees.temperature
    if refiner.analysis.unknowns > _LARGE and refiner.coarser is not None:
        grid = Grid(layout, refiner.coarser, refiner.degrees)
    else:
        grid = Grid(layout, mesh, degrees_for(layout, degree + 1, degree))
    return _read(analyse(grid, build_models(grid)), None, points), grid.mesh is mesh


def summarise(refiner: Refiner, points: list[Point], tolerance: float) -> tuple[HeatResult, float]:
    """The result so far, and its relative width or error."""
    layout, analysis, digits = refiner.layout, refiner.analysis, grades.digits_for(tolerance)
    exact = not layout.sampled_data()
    first = _read(analysis, refiner.models if exact else None, points)
    refiner.models = None
    best = other = first
    unbounded = any(radius is None for _, radius in first.flows.values())
    if not exact or unbounded or any(spot.given is None for spot in first.spots):
        second, is_finer = _read_second_resolution(refiner, points)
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
        error = (upper - lower) / 2 if width < _UNSETTLED else np.inf
        return grades.to_estimate((best.lower + best.upper) / 2 * factor, error * factor, 0)

    drop = readings.reservoir_difference(layout)
    doubt = min(width, 1.0) if exact or width < _UNSETTLED else 1.0
    zeros: dict[str, float] = {}

    def estimate(kind: str, value: float, error: float, scale: float, level: sp.Expr) -> Number:
        number = grades.to_estimate(value, error, scale, level)
        if error and number.value == 0:
            zeros[kind] = max(zeros.get(kind, 0), abs(value + values.to_float(level)) + error)
        return number

    temperatures = _grade_temperatures(layout, points, best, other, doubt, digits, estimate)
    flows = _grade_flows(first if exact else None, best, other, doubt, digits, estimate)
    result = HeatResult(
        layout.body,
        "bounded" if exact else "estimated",
        energy(1),
        None if drop is None else energy(2 / values.to_float(drop)),
        temperatures,
        analysis.unknowns,
        refiner.degrees.temperature,
        tuple(refiner.history),
        _notes(layout, zeros),
        flows,
        (analysis.loads.has_temperatures, analysis.loads.has_heat),
        first.fields,
        _draw=report.draw,
        _report=report.document,
    )
    return result, width


def _grade_flows(
    bounds: _Resolution | None,
    best: _Resolution,
    other: _Resolution,
    doubt: float,
    digits: int,
    estimate: _Estimator,
) -> tuple[tuple[str, Number], ...]:
    scale = sum(abs(centre) for centre, _ in best.flows.values()) / 2
    flows = {}
    for name, (value, by_balance) in best.flows.items():
        centre, radius = bounds.flows[name] if bounds else (value, None)
        if radius is None:
            error = _DOUBT * abs(value - other.flows[name][0]) + doubt * scale
            error += best.noise if by_balance is None else 0
            flows[name] = estimate("flow", value, error, scale, sp.S.Zero)
        else:
            flows[name] = grades.bracket(centre - radius, centre + radius, digits)
    return tuple(flows.items())


def _grade_temperatures(
    layout: Layout,
    points: list[Point],
    best: _Resolution,
    other: _Resolution,
    doubt: float,
    digits: int,
    estimate: _Estimator,
) -> tuple[Reading, ...]:
    spread = float(np.abs(best.fields.temperature).sum(axis=1).max())
    result = []
    for spot in best.spots:
        if spot.given is not None:
            number = grades.enclose_constant(spot.given, digits)
        else:
            again = [
                s.rise for s in other.spots if (s.point, s.region) == (spot.point, spot.region)
            ]
            change = min((abs(spot.rise - rise) for rise in again), default=spread)
            level = layout.levels[spot.part] or sp.S.Zero
            error = _DOUBT * change + doubt * spread
            number = estimate("temperature", spot.rise, error, spread, level)
        result.append(Reading(points[spot.point], layout.body._regions[spot.region].name, number))
    return tuple(result)


def _notes(layout: Layout, zeros: dict[str, float]) -> tuple[str, ...]:
    notes = list(layout.notes)
    if inexact := layout.sampled_data():
        notes.append(
            f"There is no bound, because {', '.join(inexact[:3])}"
            f"{' and more' if len(inexact) > 3 else ''} could only be sampled. Bounds need "
            f"polynomials of degree {MAX_DEGREE} at most, with k and h positive up to the edges."
        )
    if None in layout.levels:
        notes.append(
            "Where no temperature is given, only differences are determined: such a part is "
            "shown with a mean temperature of 0."
        )
    notes += [
        f"A {kind} that is estimated as 0 is only known to be below about {size:.1e} in size."
        for kind, size in zeros.items()
    ]
    return tuple(notes)
