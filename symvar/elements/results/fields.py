"""The temperature and the heat flow as functions of position."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from symvar.elements.bounds.hypercircle import Analysis
from symvar.elements.geometry.exact_input import to_float
from symvar.elements.geometry.mesh import Mesh
from symvar.elements.geometry.polygon_triangulation import NEAR, TOUCH
from symvar.elements.spaces import orthonormal_basis as poly


@dataclass(frozen=True)
class Hits:
    """Points, each with an element that holds it and its place in the unit triangle."""

    points: np.ndarray
    elements: np.ndarray
    places: np.ndarray

    def __getitem__(self, chosen: np.ndarray) -> "Hits":
        return Hits(self.points[chosen], self.elements[chosen], self.places[chosen])

    def first_of_each(self, keys: np.ndarray) -> "Hits":
        return self[np.unique(keys, return_index=True)[1]]


def locate(mesh: Mesh, points: np.ndarray) -> Hits:
    """Every element at each point, the likeliest first. A point outside the body has none."""
    corners, size = mesh.points[mesh.triangles], np.ptp(mesh.points, axis=0).max()
    tree = shapely.STRtree(shapely.box(*corners.min(axis=1).T, *corners.max(axis=1).T))
    point, element = tree.query(shapely.points(points), "dwithin", NEAR * size)
    jacobians = mesh.jacobians()[element]
    places = np.linalg.solve(jacobians, (points[point] - corners[element, 0])[..., None])[..., 0]
    weights = np.column_stack([1 - places.sum(axis=1), places])
    # How far the point is from the element: to the nearest point of each side, or 0 inside.
    start = corners[element] - points[point, None]
    sides = np.roll(start, -1, axis=1) - start
    lengths = np.maximum((sides**2).sum(axis=2), np.finfo(float).tiny)
    shares = np.clip(-(start * sides).sum(axis=2) / lengths, 0, 1)
    distance = np.linalg.norm(start + shares[..., None] * sides, axis=2).min(axis=1)
    distance[(weights >= 0).all(axis=1)] = 0
    nearest = np.full(len(points), np.inf)
    np.minimum.at(nearest, point, distance)
    kept = (distance <= nearest[point] + TOUCH * size) & (distance <= NEAR * size)

    # At a corner of the body, many elements may be too small for floats to tell apart.
    gap, vertex = KDTree(mesh.points[: mesh.first_points]).query(points)
    is_corner = mesh.triangles[element] == vertex[point, None]
    at_vertex = (gap <= TOUCH * size)[point]
    weights[at_vertex], kept[at_vertex] = is_corner[at_vertex], is_corner[at_vertex].any(axis=1)

    order = np.flatnonzero(kept)[np.lexsort((-weights.min(axis=1)[kept], point[kept]))]
    weights = np.maximum(weights[order], 0)
    return Hits(point[order], element[order], weights[:, 1:] / weights.sum(axis=1)[:, None])


@dataclass(frozen=True)
class Fields:
    """The temperature of one model and the flow of the other, element by element."""

    mesh: Mesh
    origin: np.ndarray
    regions: np.ndarray
    levels: np.ndarray  # what to add to each element's temperature
    temperature: np.ndarray
    flow: np.ndarray
    gaps: np.ndarray
    degrees: tuple[int, int]  # of the two spectra
    surfaces: np.ndarray  # for each half-edge, the number of its boundary or contact, or -1

    def rises(self, hits: Hits) -> np.ndarray:
        """The temperatures at some points, less the level of their part of the body."""
        basis = poly.basis_at(hits.places, self.degrees[0])
        return np.einsum("pc,cp->p", self.temperature[hits.elements], basis)

    def temperatures(self, hits: Hits) -> np.ndarray:
        return self.levels[hits.elements] + self.rises(hits)

    def flows(self, hits: Hits) -> np.ndarray:
        basis, chosen = poly.basis_at(hits.places, self.degrees[1]), hits.elements
        unit = np.einsum("apc,cp->pa", self.flow[:, chosen], basis)
        piola = self.mesh.jacobians()[chosen] / self.mesh.determinants()[chosen, None, None]
        return np.einsum("pab,pb->pa", piola, unit)

    def lattice(self, most: int) -> tuple[np.ndarray, np.ndarray, Hits]:
        """The elements cut into about so many triangles at most: points, triangles and hits."""
        count = len(self.mesh)
        n = int(np.clip(np.sqrt(most / count), 1, 4 * self.degrees[0]))
        i, j = np.nonzero(np.add.outer(np.arange(n + 1), np.arange(n + 1)) <= n)
        number = np.full((n + 2, n + 2), -1)
        number[i, j] = np.arange(len(i))
        here, right, up, across = (number[i + a, j + b] for b in (0, 1) for a in (0, 1))
        small = np.hstack([[here, right, up], [right, across, up]]).T
        small = small[small.min(axis=1) >= 0]
        places, every = np.column_stack([i, j]) / n, np.arange(count)
        hits = Hits(
            np.arange(count * len(i)), np.repeat(every, len(i)), np.tile(places, (count, 1))
        )
        points = self.mesh.map_points(every, places).reshape(-1, 2) + self.origin
        return points, (small + len(i) * every[:, None, None]).reshape(-1, 3), hits


def fields_of(analysis: Analysis) -> Fields:
    """The fields of an analysis, summed over its loadings. A pure Neumann part has mean 0."""
    grid, layout = analysis.grid, analysis.grid.layout
    temperature = np.sum([pair.temperature.spectra for pair in analysis.pairs], axis=0)
    for part in grid.parts[grid.floating_elements()]:
        inside = grid.parts == part
        temperature[inside, 0] -= np.average(
            temperature[inside, 0], None, grid.determinants[inside]
        )
    surfaces = np.array([condition.surface for condition in layout.conditions] + [-1])
    return Fields(
        grid.mesh,
        np.array([to_float(z) for z in layout.sheet.origin]),
        grid.regions,
        np.array([0.0 if level is None else to_float(level) for level in layout.levels])[
            grid.parts
        ],
        temperature,
        np.sum([pair.flow.spectra for pair in analysis.pairs], axis=0),
        analysis.indicators,
        (grid.degrees.trace, grid.degrees.field),
        surfaces[grid.mesh.labels[grid.mesh.edges]],
    )
