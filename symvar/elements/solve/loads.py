"""The data of a body as polynomials on the elements and edges of one grid."""

from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np
import sympy as sp

from symvar.core.errors import InputError
from symvar.elements.data import narrow_features as features
from symvar.elements.data.position_functions import Datum
from symvar.elements.geometry.exact_input import to_float
from symvar.elements.geometry.mesh import groups
from symvar.elements.spaces import orthonormal_basis as poly
from symvar.elements.spaces import reference_elements as reference
from symvar.elements.spaces.grid import Grid

EPS = float(np.finfo(float).eps)
# Heat in and out of a pure Neumann part must agree to this share. Data that are
# no polynomials are integrated less well.
_BALANCE, _SAMPLED_BALANCE = 1e-13, 1e-3
_SAMPLES = 4  # quadrature points beyond those that the degree needs
_POOR = 1e-3  # empirical: a fit that misses by this share of the range has not resolved the data
_ENDS = np.array([0.0, 1.0])


@dataclass(frozen=True)
class Loads:
    dirichlet: np.ndarray  # on each such edge: the end values and the modes of its temperature
    ambient: np.ndarray  # likewise on each Robin edge
    flux: np.ndarray  # on each Neumann edge: the flux's Legendre series, times the length
    source: np.ndarray  # on each element: its spectrum, times the Jacobian determinant

    @property
    def has_temperatures(self) -> bool:
        return bool(self.dirichlet.any() or self.ambient.any())

    @property
    def has_heat(self) -> bool:
        return bool(self.flux.any() or self.source.any())

    def temperatures_alone(self) -> "Loads":
        return replace(self, flux=np.zeros_like(self.flux), source=self.source[:, :0])

    def heat_alone(self) -> "Loads":
        return replace(
            self, dirichlet=np.zeros_like(self.dirichlet), ambient=np.zeros_like(self.ambient)
        )

    def source_heat(self) -> np.ndarray:
        """The heat that arises in each element."""
        return self.source[:, :1].sum(axis=1) * np.sqrt(0.5)


def project_loads(grid: Grid) -> Loads:
    """The data as polynomials on a grid. Raises InputError if they allow no solution."""
    loads = Loads(
        _traces(grid, grid.dirichlet), _traces(grid, grid.robin), _flux(grid), _source(grid)
    )
    _refuse_jumps(grid, loads.dirichlet)
    _refuse_imbalance(grid, loads)
    return loads


def unit_loads(grid: Grid, like: Loads, labels: list[int]) -> Loads | None:
    """Loads with temperature 1 on the conditions `labels` and 0 on the rest; None at a jump."""
    dirichlet, ambient = np.zeros_like(like.dirichlet), np.zeros_like(like.ambient)
    dirichlet[np.isin(grid.mesh.labels[grid.dirichlet], labels), :2] = 1
    ambient[np.isin(grid.mesh.labels[grid.robin], labels), :2] = 1
    nodes = grid.ends(grid.dirichlet, grid.nodes)
    if np.isin(nodes[dirichlet[:, 0] == 1], nodes[dirichlet[:, 0] == 0]).any():
        return None
    return replace(like.temperatures_alone(), dirichlet=dirichlet, ambient=ambient)


def _values(grid: Grid, edges: np.ndarray, s: np.ndarray) -> np.ndarray:
    values = np.empty((len(edges), len(s)))
    for label, chosen in groups(grid.mesh.labels[edges]):
        values[chosen] = grid.layout.conditions[label].value(grid.along(edges[chosen], s))
    return values


def _series(values: np.ndarray, degree: int) -> np.ndarray:
    """Legendre series from values at Gauss's points. A constant gets exactly one term."""
    s, weights = poly.line_rule(values.shape[1])
    analysis = (poly.legendre_at(s, degree) * weights).T * (2 * np.arange(degree + 1) + 1)
    series = (values - values[:, :1]) @ analysis
    series[:, 0] += values[:, 0]
    return series


def _traces(grid: Grid, edges: np.ndarray) -> np.ndarray:
    """Polynomials with the end values and the lowest moments of the temperatures on some edges."""
    degree = grid.degrees.trace
    s, _ = poly.line_rule(degree + _SAMPLES)
    ends = _values(grid, edges, _ENDS)
    if degree == 1:
        return ends
    rest = _values(grid, edges, s) - ends[:, :1] - np.diff(ends) * s
    modes = _series(rest, degree - 2) @ np.linalg.inv(reference.trace_matrix(degree)[2:, :-2])
    return np.column_stack([ends, modes])


def _flux(grid: Grid) -> np.ndarray:
    s, _ = poly.line_rule(grid.degrees.flux + _SAMPLES)
    return (
        _series(_values(grid, grid.neumann, s), grid.degrees.flux)
        * grid.lengths[grid.neumann, None]
    )


def _sources(grid: Grid) -> list[tuple[Datum, np.ndarray]]:
    pairs = [(grid.layout.materials[i].source, chosen) for i, chosen in groups(grid.regions)]
    return [(source, chosen) for source, chosen in pairs if not source.is_zero]


def _source(grid: Grid) -> np.ndarray:
    degree = grid.degrees.source
    spectra = np.zeros((len(grid.mesh), poly.count(degree)))
    for source, chosen in _sources(grid):
        size = source.degree + 1 if source.coefficients is not None else degree + _SAMPLES
        own = min(size - 1, degree)
        points, weights = poly.triangle_rule(size)
        analysis = (poly.basis_at(points, own) * weights).T
        spectra[chosen, : poly.count(own)] = source(grid.mesh.map_points(chosen, points)) @ analysis
    return spectra * grid.determinants[:, None]


def data_sizes(grid: Grid, edges: np.ndarray) -> np.ndarray:
    """For some edges, the sizes on which the rounding of their data depends."""
    return np.array([c.value.size for c in grid.layout.conditions] + [0])[grid.mesh.labels[edges]]


def gross_heat(grid: Grid) -> np.ndarray:
    """For each element, the size on which the rounding of its given heat depends."""
    inside = np.array([material.source.size for material in grid.layout.materials])[grid.regions]
    through = data_sizes(grid, grid.neumann) * grid.lengths[grid.neumann]
    owners = grid.first[grid.neumann] // 3
    return inside * grid.determinants / 2 + np.bincount(owners, through, len(inside))


def sampling_errors(grid: Grid, loads: Loads) -> tuple[np.ndarray, np.ndarray]:
    """Estimates of what quadrature misses: heat in each element, temperature on each edge.

    A closed rule is the judge, since it notices a jump however near to an edge.
    """
    heat, temperature = np.zeros(len(grid.mesh)), np.zeros(len(grid.first))
    for source, chosen in _sources(grid):
        if source.coefficients is None:
            points, weights = poly.triangle_rule(grid.degrees.source + _SAMPLES, closed=True)
            samples = source(grid.mesh.map_points(chosen, points))
            twice_area = grid.determinants[chosen]
            heat[chosen] = np.abs(samples @ weights * twice_area - loads.source_heat()[chosen])
            heat[chosen] += (
                features.unsampled_excess(source, _corners(grid, chosen), samples) * twice_area / 2
            )
    s, weights = poly.line_rule(grid.film_degree + _SAMPLES, closed=True)

    def sampling_error(edges: np.ndarray, series: np.ndarray) -> np.ndarray:
        samples = _values(grid, edges, s)
        misfits = samples - series @ poly.legendre_at(s, series.shape[1] - 1)
        # Across a jump the two means may agree by chance, but the fit is poor.
        misfit, span = np.abs(misfits) @ weights, np.ptp(samples, axis=1)
        errors = np.abs(misfits @ weights) + np.where(misfit > _POOR * span, misfit, 0)
        for label, chosen in groups(grid.mesh.labels[edges]):
            value, ends = grid.layout.conditions[label].value, grid.along(edges[chosen], _ENDS)
            errors[chosen] += features.unsampled_excess(value, ends, samples[chosen])
        return errors

    lengths = grid.lengths[grid.neumann]
    through = sampling_error(grid.neumann, loads.flux / lengths[:, None]) * lengths
    heat += np.bincount(grid.first[grid.neumann] // 3, through, len(heat))
    legendre = reference.trace_matrix(grid.degrees.trace)
    for edges, traces in ((grid.dirichlet, loads.dirichlet), (grid.robin, loads.ambient)):
        temperature[edges] = sampling_error(edges, traces @ legendre)
    return heat, temperature


def unsampled_conductance(grid: Grid) -> np.ndarray:
    """For each element, the share by which its k or h may stray from what was sampled."""
    shares = np.zeros(len(grid.mesh))

    def share(datum: Datum, corners: np.ndarray, points: np.ndarray) -> np.ndarray:
        if datum.is_constant:
            return np.zeros(len(corners))
        both = datum, replace(datum, expression=1 / datum.expression)
        samples = datum(points)
        pairs = zip(both, (samples, 1 / samples), strict=True)
        return np.max(
            [features.unsampled_excess(d, corners, v) / v.max(axis=1) for d, v in pairs], axis=0
        )

    for number, chosen in groups(grid.regions):
        for entry in grid.layout.materials[number].entries[::2]:
            points = grid.mesh.map_points(chosen, grid.points)
            shares[chosen] += share(entry, _corners(grid, chosen), points)
    s, _ = poly.line_rule(grid.film_degree + _SAMPLES)
    for label, chosen in groups(grid.mesh.labels[grid.films]):
        edges, h = grid.films[chosen], grid.layout.conditions[label].h
        assert h is not None
        errors = share(h, grid.along(edges, _ENDS), grid.along(edges, s))
        shares += np.bincount(grid.first[edges] // 3, errors, len(shares))
    return shares


def _corners(grid: Grid, elements: np.ndarray) -> np.ndarray:
    return grid.mesh.points[grid.mesh.triangles[elements]]


def _refuse_jumps(grid: Grid, dirichlet: np.ndarray) -> None:
    """Raise InputError where the Dirichlet data jump, since the dissipation is then infinite."""

    def refuse(size: float, point: np.ndarray, where: str) -> NoReturn:
        raise InputError(
            f"The temperature jumps by {size:.6g} at {grid.layout.sheet.place(point)}, {where}, "
            "so the heat flow and the dissipation are infinite. Leave an insulated gap, ramp the "
            "temperature, or use convection on one side."
        )

    surfaces, conditions = grid.layout.body._surfaces, grid.layout.conditions
    for label, chosen in groups(grid.mesh.labels[grid.dirichlet]):
        if found := features.find_jump(
            conditions[label].value, grid.along(grid.dirichlet[chosen], _ENDS)
        ):
            refuse(*found, f"in the formula of {surfaces[conditions[label].surface].title}")
    nodes, values = grid.ends(grid.dirichlet, grid.nodes).ravel(), dirichlet[:, :2].ravel()
    order = np.argsort(nodes, kind="stable")
    shared = np.diff(nodes[order]) == 0
    one, other = order[:-1][shared], order[1:][shared]
    labels = np.repeat(grid.mesh.labels[grid.dirichlet], 2)
    meeting = labels[one] != labels[other]
    for i, j in zip(one[meeting], other[meeting], strict=True):
        a, b = conditions[labels[i]], conditions[labels[j]]
        size = a.value.size + b.value.size
        if a.value.coefficients is None or b.value.coefficients is None:
            size += 1e3 * np.abs(values).max() + abs(
                to_float(grid.layout.levels[a.part] or sp.S.Zero)
            )
        jump, slack = abs(values[i] - values[j]), 16 * EPS * size
        if not (difference := a.value.expression - b.value.expression).free_symbols:
            jump, slack = abs(to_float(difference)), 0
        if jump > slack:
            point = grid.mesh.points[grid.ends(grid.dirichlet, grid.mesh.triangles).ravel()[i]]
            where = f"where {surfaces[a.surface].title} meets {surfaces[b.surface].title}"
            refuse(jump, point, where)


def _refuse_imbalance(grid: Grid, loads: Loads) -> None:
    """Raise InputError if a pure Neumann part gains or loses heat, and has no steady state."""
    for element in grid.floating_elements():
        inside = grid.parts == grid.parts[element]
        made, lost = (
            loads.source_heat()[inside],
            loads.flux[inside[grid.first[grid.neumann] // 3], 0],
        )
        excess, gross = made.sum() - lost.sum(), np.abs(made).sum() + np.abs(lost).sum()
        slack = _BALANCE * gross_heat(grid)[inside].sum()
        data = [grid.layout.materials[i].source for i in np.unique(grid.regions[inside])]
        data += [c.value for c in grid.layout.conditions if c.part == grid.parts[element]]
        if any(datum.coefficients is None for datum in data):
            doubt = sampling_errors(grid, loads)[0][inside].sum()
            slack += max(min(100 * doubt, _SAMPLED_BALANCE * gross), 3 * doubt) + 1e-9 * gross
        if abs(excess) > slack:
            centre = grid.mesh.points[grid.mesh.triangles[element]].mean(axis=0)
            raise InputError(
                f"The part of the body round {grid.layout.sheet.place(centre)}, in "
                f"{grid.layout.body._regions[grid.regions[element]].title}, has no temperature "
                f"reference, and its heat is unbalanced: sources give {made.sum():.10g} and the "
                f"outward flux takes {lost.sum():.10g} (a difference of {excess:.3g}). It has no "
                "steady state. Give it a temperature or convection, or balance the heat."
            )
