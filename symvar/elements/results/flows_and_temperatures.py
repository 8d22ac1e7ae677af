"""What is read off a solution besides its dissipation: flows through boundaries, temperatures."""

from dataclasses import dataclass

import numpy as np
import shapely
import sympy as sp

from symvar.core.errors import InputError
from symvar.elements.bounds.hypercircle import (
    Analysis,
    Models,
    bound_outflow,
    distortions,
    solve_pair,
)
from symvar.elements.data.layout import Layout
from symvar.elements.geometry.body import CONTACT, CONVECTION, FLUX, TEMPERATURE
from symvar.elements.geometry.exact_input import Point, X, Y, approximate, place, to_local
from symvar.elements.geometry.mesh import Mesh, refine
from symvar.elements.geometry.polygon_triangulation import TOUCH
from symvar.elements.results.fields import Fields, locate
from symvar.elements.solve.linear_system import ACCURACY
from symvar.elements.solve.loads import data_sizes, gross_heat, unit_loads
from symvar.elements.spaces.grid import Grid

MAX_BOUNDED_FLOWS = 100  # each costs one more solution of both models
_CLOSER = 8  # empirical: bisections round a point whose temperature is asked for


@dataclass(frozen=True)
class PointTemperature:
    """One value of the temperature at a point. On a contact there is one for each side."""

    point: int
    region: int
    part: int
    rise: float  # above the level of the part
    given: sp.Expr | None  # the temperature, where a boundary prescribes it


def reservoir_difference(layout: Layout) -> sp.Expr | None:
    """The difference between two reservoirs, if they alone drive the heat."""
    heated = [m.source for m in layout.materials]
    heated += [c.value for c in layout.conditions if c.kind == FLUX]
    driving = [c for c in layout.conditions if c.kind in (TEMPERATURE, CONVECTION)]
    if not all(datum.is_zero for datum in heated) or not all(c.value.is_constant for c in driving):
        return None
    values = {sp.expand(layout.body._surfaces[c.surface].value) for c in driving}
    if len(values) != 2 or any(value.free_symbols for value in values):
        return None
    difference = abs(approximate(values.pop() - values.pop()))
    return difference or None


def flows(analysis: Analysis, models: Models | None) -> dict[str, tuple[float, float | None]]:
    """The heat out through the boundaries of each name, with a radius where it has a bound."""
    grid, conditions = analysis.grid, analysis.grid.layout.conditions
    surfaces = grid.layout.body._surfaces
    named: dict[str, list[int]] = {s.name: [] for s in surfaces if s.kind != CONTACT}
    for label, condition in enumerate(conditions):
        if condition.kind != CONTACT:
            named[surfaces[condition.surface].name].append(label)
    outlets = [i for i, c in enumerate(conditions) if c.kind in (TEMPERATURE, CONVECTION)]
    heat = np.sum([pair.flow.heat for pair in analysis.pairs], axis=0)
    result: dict[str, tuple[float, float | None]] = {}
    budget = MAX_BOUNDED_FLOWS
    for name, labels in named.items():
        centre, radius = _neumann_flow(analysis, labels)
        own = [label for label in labels if label in outlets]
        edges = np.flatnonzero(np.isin(grid.mesh.labels, own))
        parts = {conditions[label].part for label in own}
        if sum(conditions[label].part in parts for label in outlets) == len(own):
            more, error = _by_balance(analysis, list(parts))
        elif models and budget and (unit := unit_loads(grid, analysis.loads, own)):
            more, error = bound_outflow(analysis, edges, solve_pair(grid, models, unit))
            budget -= 1
        else:
            result[name] = centre + float(heat[edges].sum()), None
            continue
        result[name] = centre + more, radius + error
    return result


def solver_noise(analysis: Analysis) -> float:
    """An estimate of the error that the iterative solver leaves in a flow."""
    grid = analysis.grid
    outlets = grid.first[np.concatenate([grid.dirichlet, grid.robin])] // 3
    return float(np.sqrt(2 * ACCURACY * analysis.upper * grid.conductance[outlets].max(initial=0)))


def _neumann_flow(analysis: Analysis, labels: list[int]) -> tuple[float, float]:
    """The heat that the Neumann conditions among `labels` take out, and its rounding error."""
    grid = analysis.grid
    chosen = np.isin(grid.mesh.labels[grid.neumann], labels)
    edges = grid.neumann[chosen]
    error = distortions(grid)[grid.first[edges] // 3] @ (
        data_sizes(grid, edges) * grid.lengths[edges]
    )
    return float(analysis.loads.flux[chosen, 0].sum()), float(error)


def _by_balance(analysis: Analysis, parts: list[int]) -> tuple[float, float]:
    """The net heat put into some parts, which all leaves by their outlets, and its error."""
    grid, loads = analysis.grid, analysis.loads
    inside = np.isin(grid.parts, parts)
    net = (
        loads.source_heat()[inside].sum()
        - loads.flux[inside[grid.first[grid.neumann] // 3], 0].sum()
    )
    return float(net), float(distortions(grid)[inside] @ gross_heat(grid)[inside])


def refine_near(layout: Layout, mesh: Mesh, points: list[Point]) -> Mesh:
    """The mesh with smaller elements at some points. Raises InputError for one outside it."""
    if not points:
        return mesh
    local = to_local(points, layout.sheet.origin)
    outside = np.setdiff1d(np.arange(len(points)), locate(mesh, local).points)
    if len(outside):
        raise InputError(f"The point {place(points[outside[0]])} lies outside the body.")
    for depth in range(2, _CLOSER + 1, 2):
        times, chosen = np.zeros(len(mesh), int), locate(mesh, local).elements
        times[chosen] = np.maximum(depth - mesh.generation[chosen], 0)
        mesh = refine(mesh, times)
    return mesh


def point_temperatures(grid: Grid, fields: Fields, points: list[Point]) -> list[PointTemperature]:
    """The temperatures at some points, in an order that does not depend on the mesh."""
    if not points:
        return []
    layout, local = grid.layout, to_local(points, grid.layout.sheet.origin)
    hits = locate(grid.mesh, local)
    rises, result = fields.rises(hits), []
    for number, point in enumerate(points):
        found = []
        for side in _sides(grid, np.flatnonzero(hits.points == number), hits.elements):
            elements = hits.elements[side]
            edges = np.intersect1d(grid.mesh.edges[elements], grid.dirichlet)
            lines = shapely.linestrings(grid.along(edges, np.array([0.0, 1.0])))
            on = edges[
                shapely.dwithin(lines, shapely.Point(local[number]), TOUCH * layout.sheet.size)
            ]
            given = None
            if len(on):
                surface = layout.body._surfaces[layout.conditions[grid.mesh.labels[on[0]]].surface]
                given = surface.value.xreplace({X: point[0], Y: point[1]})
            region, part = int(grid.regions[elements].min()), int(grid.parts[elements[0]])
            spot = PointTemperature(number, region, part, float(rises[side[0]]), given)
            found.append((region, grid.mesh.root[elements].min(), spot))
        result += [spot for *_, spot in sorted(found, key=lambda item: item[:2])]
    return result


def _sides(grid: Grid, hits: np.ndarray, elements: np.ndarray) -> list[list[int]]:
    """The hits at one point, in sets that are joined there in perfect contact."""
    sets: list[tuple[set[int], list[int]]] = []
    for hit in hits.tolist():
        sides, members = set(grid.sides[elements[hit]].tolist()), [hit]
        for joined in [item for item in sets if item[0] & sides]:
            sets.remove(joined)
            sides, members = sides | joined[0], sorted(members + joined[1])
        sets.append((sides, members))
    return [members for _, members in sets]
