"""From polygons to a first triangulation, naming every fault of geometry on the way."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from symvar.core.errors import InputError, UnsupportedError
from symvar.elements.geometry.body import Body, Region
from symvar.elements.geometry.exact_input import LARGEST, Point, place, to_float, to_local
from symvar.elements.geometry.mesh import components, orient_anticlockwise

# As shares of the body's size: corners this close to each other or to an edge meet there, and a
# point of `along` or `at` this close to an edge lies on it.
TOUCH, NEAR = 1e-13, 1e-9
_SLIDE = 1e-6  # a point of `along` slides to a corner by at most this share of the shortest edge


@dataclass(frozen=True)
class Sheet:
    """Triangles that cover the body, in coordinates taken from an exact origin."""

    origin: Point
    points: np.ndarray
    triangles: np.ndarray
    regions: np.ndarray
    moved: float = 0.0  # the farthest that a corner was moved to meet its neighbour
    notes: tuple[str, ...] = ()

    @property
    def size(self) -> float:
        return float(np.ptp(self.points, axis=0).max())

    def place(self, point: Sequence[float] | np.ndarray) -> str:
        return _place(self.origin, point, self.size)


def _place(origin: Point, point: Sequence[float] | np.ndarray, size: float) -> str:
    coordinates = [to_float(zero) + z for zero, z in zip(origin, point, strict=True)]
    return place([0.0 if abs(z) < TOUCH * size else z for z in coordinates])


def triangulate(body: Body) -> Sheet:
    """The constrained Delaunay triangulation, with a vertex wherever a condition begins or ends."""
    rings = [ring for region in body._regions for ring in region.rings]
    corners = [point for ring in rings for point in ring]
    origin, points = _choose_origin(corners)
    size = float(np.ptp(points, axis=0).max())
    if size < 1 / LARGEST:
        raise InputError(f"The body is smaller than the limit of {1 / LARGEST:g}. Change units.")

    def where(point: Sequence[float]) -> str:
        return _place(origin, point, size)

    loops = np.split(np.arange(len(points)), np.cumsum([len(ring) for ring in rings])[:-1])
    _check_polygons(body._regions, points, loops, where)
    same = merge_points(points, TOUCH * size)
    moved = float(np.abs(points - points[same]).max())
    loops = [same[loop][same[loop] != np.roll(same[loop], 1)] for loop in loops]
    loops, distance = _thread_loops(points, loops, np.unique(same), TOUCH * size)
    marks = to_local([point for surface in body._surfaces for point in surface.along], origin)
    extra = _marks_on_edges(points, loops, marks, size)
    fresh, points = len(points) + np.arange(len(extra)), np.concatenate([points, extra])
    loops, _ = _thread_loops(points, loops, fresh, TOUCH * size)
    polygons = _check_polygons(body._regions, points, loops, where)
    _refuse_overlaps(body._regions, polygons, where)
    used = points[np.unique(np.concatenate(loops))]
    pieces, regions = shapely.get_parts(_delaunay(polygons), return_index=True)
    _, triangles = KDTree(used).query(shapely.get_coordinates(pieces).reshape(-1, 4, 2)[:, :3])
    return Sheet(origin, used, orient_anticlockwise(used, triangles), regions, max(moved, distance))


def _delaunay(polygons: np.ndarray) -> np.ndarray:
    try:
        return shapely.constrained_delaunay_triangles(polygons)
    except shapely.errors.GEOSException as error:
        raise UnsupportedError(
            f"The polygons could not be triangulated ({error}). Divide the regions that have "
            "holes into simple ones, or give a mesh file."
        ) from None


def _choose_origin(corners: list[Point]) -> tuple[Point, np.ndarray]:
    """An origin near the body, and the corners as seen from there."""
    points = to_local(corners)
    far = np.abs(points).min(axis=0) > np.ptp(points, axis=0)
    x, y = (z * int(is_far) for z, is_far in zip(corners[0], far, strict=True))
    return (x, y), to_local(corners, (x, y)) if far.any() else points


def merge_points(points: np.ndarray, distance: float) -> np.ndarray:
    """For each point, the first of those that coincide with it."""
    distinct, first, inverse = np.unique(points, axis=0, return_index=True, return_inverse=True)
    pairs = KDTree(distinct).query_pairs(distance, output_type="ndarray")
    count, cluster = components(pairs[:, 0], pairs[:, 1], len(distinct))
    earliest = np.full(count, len(points))
    np.minimum.at(earliest, cluster, first)
    return earliest[cluster[inverse.ravel()]]


def near_segments(
    segments: np.ndarray, points: np.ndarray, distance: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each pair (point, segment) within a distance, the share along the segment, and the gap."""
    tree = shapely.STRtree(shapely.linestrings(segments))
    point, segment = tree.query(shapely.points(points), "dwithin", distance)
    offset, side = points[point] - segments[segment, 0], np.diff(segments[segment], axis=1)[:, 0]
    share = np.clip((offset * side).sum(axis=1) / (side * side).sum(axis=1), 0, 1)
    return point, segment, share, np.linalg.norm(offset - share[:, None] * side, axis=1)


def _segments(loops: list[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.column_stack([loop, np.roll(loop, -1)]) for loop in loops])


def _thread_loops(
    points: np.ndarray, loops: list[np.ndarray], candidates: np.ndarray, distance: float
) -> tuple[list[np.ndarray], float]:
    """The loops, led through every candidate that lies on them, and the longest detour."""
    ends = _segments(loops)
    point, segment, share, gap = near_segments(points[ends], points[candidates], distance)
    inside = (ends[segment] != candidates[point, None]).all(axis=1)
    vertices = np.concatenate([ends[:, 0], candidates[point[inside]]])
    segment = np.concatenate([np.arange(len(ends)), segment[inside]])
    order = np.lexsort((np.concatenate([np.full(len(ends), -1), share[inside]]), segment))
    cuts = np.searchsorted(segment[order], np.cumsum([len(loop) for loop in loops])[:-1])
    return np.split(vertices[order], cuts), float(gap[inside].max(initial=0))


def _marks_on_edges(
    points: np.ndarray, loops: list[np.ndarray], marks: np.ndarray, size: float
) -> np.ndarray:
    """The projections onto the edges of those ends of boundaries that lie inside one."""
    segments = points[_segments(loops)]
    point, segment, share, gap = near_segments(segments, marks, NEAR * size)
    order = np.lexsort((gap, point))
    best = order[np.unique(point[order], return_index=True)[1]]
    start, end = segments[segment[best], 0], segments[segment[best], 1]
    feet = start + share[best, None] * (end - start)
    shortest = np.linalg.norm(np.diff(segments, axis=1), axis=2).min()
    slide = float(np.clip(_SLIDE * shortest, 4 * TOUCH * size, NEAR * size))
    feet = feet[KDTree(segments[:, 0]).query(feet)[0] > slide]
    return feet[np.unique(merge_points(feet, slide))]


def _check_polygons(
    regions: Sequence[Region], points: np.ndarray, loops: list[np.ndarray], where: Callable
) -> np.ndarray:
    """A shapely polygon for each region. Raises InputError for one that is not valid."""
    remaining, polygons = iter(loops), []
    for region in regions:
        rings = [points[next(remaining)] for _ in region.rings]
        for number, ring in enumerate(rings):
            name = f"{region.title}: {f'hole {number}' if number else 'the polygon'}"
            if len(ring) < 3 or not shapely.MultiPoint(ring).convex_hull.area:
                raise InputError(f"{name} through {place(region.rings[number][0])} has no area.")
            if fault := _fault(shapely.Polygon(ring), ring):
                raise InputError(
                    f"{name} crosses or touches itself at {where(fault[1])}. List its corners in "
                    "order round the edge."
                )
        polygons.append(shapely.Polygon(rings[0], rings[1:]))
        if fault := _fault(polygons[-1], rings[0]):
            causes = {
                "Hole lies outside shell": "a hole lies outside the polygon",
                "Holes are nested": "one hole lies inside another",
                "Interior is disconnected": "the holes cut the region in two",
            }
            cause = causes.get(fault[0], "a hole crosses or runs along another edge")
            raise InputError(f"{region.title}: {cause} at {where(fault[1])}.")
    return np.array(polygons, dtype=object)


def _fault(polygon: shapely.Polygon, ring: np.ndarray) -> tuple[str, Sequence[float]] | None:
    if polygon.is_valid:
        return None
    reason = shapely.is_valid_reason(polygon)
    found = re.fullmatch(r"(.*)\[(\S+) (\S+)\]", reason)
    return (found[1], (float(found[2]), float(found[3]))) if found else (reason, ring[0])


def _refuse_overlaps(regions: Sequence[Region], polygons: np.ndarray, where: Callable) -> None:
    first, second = shapely.STRtree(polygons).query(polygons, "intersects")
    first, second = first[first < second], second[first < second]
    overlapping = shapely.relate_pattern(polygons[first], polygons[second], "T********")
    for i, j in zip(first[overlapping], second[overlapping], strict=True):
        common = shapely.intersection(polygons[i], polygons[j])
        inside = max(shapely.get_parts(common), key=lambda part: part.area).representative_point()
        nested = polygons[i].covers(polygons[j]) != polygons[j].covers(polygons[i])
        mend = "Give the outer one a hole." if nested else "Regions may share only edges."
        raise InputError(
            f"{regions[i].title} and {regions[j].title} overlap round {where(inside.coords[0])}, "
            f"over an area of {common.area:.3g}. {mend}"
        )
