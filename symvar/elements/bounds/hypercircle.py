"""The hypercircle bounds of Prager and Synge. The fields need be admissible, not optimal.

Write (a, b) for the inner product whose square is twice the dissipation, films included. Let s be
the true flow, c the flow of any continuous temperature that takes the given values, and h any flow
that balances the given heat. Then s - c and s - h are orthogonal, so that

    |s - c|^2 + |s - h|^2 = |c - h|^2.

Where k or a film's conductance is a polynomial, quadrature is still exact for any product with c.
In a square such as |c - h|^2 it is exact but for the weight 1 / k, so it errs at most by the factor
by which k varies in the element: its contrast. The error in |h|^2 is the same as that in |c - h|^2.
"""

from dataclasses import dataclass

import numpy as np

from symvar.core.errors import UnsupportedError
from symvar.elements.geometry.mesh import determinant
from symvar.elements.solve.heat_flow_model import Flow, FlowModel
from symvar.elements.solve.loads import (
    EPS,
    Loads,
    data_sizes,
    gross_heat,
    project_loads,
    sampling_errors,
    unsampled_conductance,
)
from symvar.elements.solve.temperature_model import Temperature, TemperatureModel
from symvar.elements.spaces.grid import Grid

# Empirical: how many roundings to allow for in a sum of squares, in a datum and in a coordinate.
_SUMS, _DATA, _CORNERS = 32, 8, 4

Models = tuple[TemperatureModel, FlowModel]


@dataclass(frozen=True)
class Pair:
    """The two fields under one loading, with each element's share of the gap |c - h|^2 / 2."""

    temperature: Temperature
    flow: Flow
    gaps: np.ndarray
    dissipations: tuple[float, float]  # of c and of h
    rounding: float  # an allowance for the error in either


@dataclass(frozen=True)
class Analysis:
    """The fields of both models on one grid, under each loading that is present."""

    grid: Grid
    loads: Loads
    unknowns: int
    pairs: tuple[Pair, ...]
    lower: float
    upper: float
    indicators: np.ndarray  # each element's share of what refinement can take off the width
    rounding: float


def build_models(grid: Grid) -> Models:
    return TemperatureModel(grid), FlowModel(grid)


def analyse(grid: Grid, models: Models) -> Analysis:
    """Bracket the dissipation F = |s|^2 / 2.

    With temperatures alone, s is orthogonal to s - c, so |c|^2 = |s|^2 + |s - c|^2 and

        |c|^2 - |c - h|^2  <=  |s|^2  <=  |c|^2.

    With heat alone, s is orthogonal to s - h, and the same holds with h in the place of c. With
    both, s is the sum of the flows under each, which are orthogonal: their dissipations add.
    """
    loads = project_loads(grid)
    pairs, upper = [], 0.0
    if loads.has_temperatures or not loads.has_heat:
        pairs.append(solve_pair(grid, models, loads.temperatures_alone()))
        upper += pairs[-1].dissipations[0]
    if loads.has_heat:
        pairs.append(solve_pair(grid, models, loads.heat_alone()))
        upper += pairs[-1].dissipations[1]
    gaps = np.sum([pair.gaps for pair in pairs], axis=0)
    doubts = (grid.contrast - 1) * gaps
    if grid.layout.sampled_data():
        doubts += _sampling_effects(grid, loads, pairs)
    gaps, upper = gaps + 2 * doubts, upper + float(doubts.sum())
    rounding = sum(pair.rounding for pair in pairs)
    if not np.isfinite(upper + gaps.sum() + rounding):
        raise UnsupportedError("The solution is out of the range of floats. Change units.")
    lower = max(upper - float(gaps.sum()) - rounding, 0.0)
    unknowns = models[0].count + models[1].count
    return Analysis(grid, loads, unknowns, tuple(pairs), lower, upper + rounding, gaps, rounding)


def solve_pair(grid: Grid, models: Models, loads: Loads) -> Pair:
    """Solve both models under one loading, and measure the gap between their fields."""
    temperature, flow = (models[0].solve(loads), models[1].solve(loads))
    c, h = temperature.field, flow.field
    of_c, of_h, gaps = (grid.products(field, field) / 2 for field in (c, h, c - h))
    rounding = float(distortions(grid) @ (of_c + of_h))
    if loads.has_temperatures:
        rounding += temperature_rounding(grid, flow)
    if loads.has_heat:
        rounding += float(heat_rounding(grid, flow) @ _temperature_sizes(temperature))
    return Pair(temperature, flow, gaps, (float(of_c.sum()), float(of_h.sum())), rounding)


def bound_outflow(analysis: Analysis, edges: np.ndarray, unit: Pair) -> tuple[float, float]:
    """The heat that leaves through some edges: a centre and a radius.

    `unit` holds fields c', h' for temperature 1 there, 0 on every other Dirichlet or Robin edge,
    and no heat.

    The true flow exceeds that of h by -(c', s - h). Now (h', s - c) = 0, and s lies at the distance
    |c - h| / 2 from (c + h) / 2. So the excess is

        -((c' + h') / 2, c - h),  give or take  |c' - h'| |c - h| / 2.
    """
    grid, first, *rest = analysis.grid, *analysis.pairs
    difference = first.temperature.field - first.flow.field
    for pair in rest:
        difference += pair.temperature.field - pair.flow.field
    heat = np.sum([pair.flow.heat[edges] for pair in analysis.pairs], axis=0)
    shift = grid.products(unit.temperature.field + unit.flow.field, difference).sum() / 2
    gaps = grid.products(difference, difference) / 2
    # The second term is for the quadrature of (c' - h', c - h) / 2, the inexact part of the shift.
    radius = sum(np.sqrt((w @ unit.gaps) * (w @ gaps)) for w in (grid.contrast, grid.contrast - 1))

    own, distortion = np.sqrt(grid.products(unit.flow.field, unit.flow.field)), distortions(grid)
    rounding = _SUMS * EPS * np.abs(heat).sum()
    if analysis.loads.has_temperatures:
        rounding += temperature_rounding(grid, unit.flow, to_first_order=True)
    for pair in analysis.pairs:
        rounding += (
            2 * distortion @ (own * np.sqrt(grid.products(pair.flow.field, pair.flow.field)))
        )
        rounding += heat_rounding(grid, pair.flow) @ _temperature_sizes(unit.temperature)
    return float(heat.sum() - shift), float(radius + rounding)


def distortions(grid: Grid) -> np.ndarray:
    """For each element, the relative error allowed for in its dissipation.

    Rounding the corners of a first triangle strains it by their error over its height.
    """
    layout = grid.layout
    first, sides = layout.mesh, layout.mesh.root_sides
    error = EPS * np.abs(first.points[first.triangles]).max(axis=(1, 2)) + layout.sheet.moved
    strain = error * np.linalg.norm(sides, axis=(1, 2)) / determinant(sides)
    of_corners = _CORNERS * strain[grid.mesh.root] * grid.anisotropy
    return (_SUMS + _DATA * grid.sensitivity) * EPS + of_corners


def temperature_rounding(grid: Grid, flow: Flow, to_first_order: bool = False) -> float:
    """The effect of rounding the given temperatures: their error times the heat that crosses."""
    edges = np.concatenate([grid.dirichlet, grid.robin])
    error = _DATA * EPS * data_sizes(grid, edges)
    effect = float(error @ np.abs(flow.heat[edges]))
    if to_first_order:
        return effect
    # A constant is rounded alike everywhere. Anything else picks up ripples, which dissipate.
    varies = np.array([not c.value.is_constant for c in grid.layout.conditions] + [False])
    ripples = error * varies[grid.mesh.labels[edges]] * grid.degrees.trace
    return effect + float(ripples**2 @ grid.conductance[grid.first[edges] // 3])


def heat_rounding(grid: Grid, flow: Flow) -> np.ndarray:
    """For each element, the heat that rounding may have added or lost."""
    crossing = np.abs(flow.heat[grid.mesh.edges]).sum(axis=1)
    return np.abs(flow.imbalance) + EPS * crossing + distortions(grid) * gross_heat(grid)


def _temperature_sizes(temperature: Temperature) -> np.ndarray:
    """About the largest size of the temperature in each element."""
    return np.abs(temperature.spectra).sum(axis=1) * 2


def _sampling_effects(grid: Grid, loads: Loads, pairs: list[Pair]) -> np.ndarray:
    """An estimate, and no bound, of what sampling the data does to the dissipation."""
    heat, temperature = sampling_errors(grid, loads)
    owners = grid.first // 3
    conductance = grid.conductance[owners]
    conductance[grid.films] = np.minimum(conductance[grid.films], grid.film_conductance.mean(1))
    crossing = np.abs(pairs[0].flow.heat) + temperature * conductance
    levels = (
        _temperature_sizes(pairs[-1].temperature) if loads.has_heat else 0
    ) + heat / grid.conductance
    squares = sum(grid.products(pair.flow.field, pair.flow.field) for pair in pairs)
    effects = np.bincount(owners, temperature * crossing, len(heat)) + heat * levels
    return effects + unsampled_conductance(grid) * squares
