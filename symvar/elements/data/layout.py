"""A body on its first mesh: which material fills each triangle, which condition holds each edge."""

from dataclasses import dataclass, replace

import numpy as np
import sympy as sp
from scipy.spatial import KDTree

from symvar.core.errors import InputError
from symvar.elements.data.position_functions import Datum, make_datum
from symvar.elements.geometry import gmsh_files as gmsh
from symvar.elements.geometry import mesh_quality as quality
from symvar.elements.geometry.body import CONTACT, CONVECTION, TEMPERATURE, Body, Region, Surface
from symvar.elements.geometry.exact_input import X, Y, place, to_float, to_local
from symvar.elements.geometry.mesh import (
    Mesh,
    components,
    edge_ends,
    edge_numbers,
    first_mesh,
    groups,
    half_edges,
)
from symvar.elements.geometry.polygon_triangulation import (
    NEAR,
    TOUCH,
    Sheet,
    near_segments,
    triangulate,
)

_NARROW = 1e-5  # empirical: a gap below this share of the body's size may well be a slip
_MOVED = 5  # how many moved points are listed


@dataclass(frozen=True)
class Material:
    factor: np.ndarray | None  # S with k = S S', if k is constant
    entries: tuple[Datum, ...]  # otherwise kxx, kxy and kyy
    source: Datum


@dataclass(frozen=True)
class Condition:
    """What one boundary or contact prescribes on one connected part of the body."""

    surface: int
    part: int
    kind: str
    value: Datum  # a temperature is taken from the level of the part
    h: Datum | None


@dataclass(frozen=True)
class Layout:
    body: Body
    sheet: Sheet
    mesh: Mesh
    regions: np.ndarray  # for each triangle of the first mesh
    parts: np.ndarray
    materials: tuple[Material, ...]
    conditions: tuple[Condition, ...]
    levels: tuple[sp.Expr | None, ...]  # a temperature in each part, or None if none is given
    notes: tuple[str, ...]
    is_positive: bool = False  # whether each k and h that varies was shown to be so everywhere

    def sampled_data(self) -> list[str]:
        """The titles of the data that the elements cannot integrate exactly."""
        data = [m.source for m in self.materials] + [c.value for c in self.conditions]
        titles = [d.title for d in data if d.coefficients is None]
        varying = [entry for m in self.materials for entry in m.entries]
        varying += [c.h for c in self.conditions if c.h and not c.h.is_constant]
        titles += [d.title for d in varying if d.coefficients is None or not self.is_positive]
        return list(dict.fromkeys(titles))


def lay_out(body: Body, sheet: Sheet | None = None) -> Layout:
    """The layout of a body on `sheet`, or else on its mesh file, or else on a mesh made here."""
    lines: dict[str, np.ndarray] = {}
    is_own = sheet is None and body._mesh is None
    if sheet is None:
        sheet, lines = (triangulate(body), lines) if is_own else gmsh.read(body)
    reach = np.abs(sheet.points).max(axis=0)
    spans = {i: sheet.points[sheet.triangles[own].ravel()] for i, own in groups(sheet.regions)}
    materials = tuple(
        _make_material(r, sheet, reach, spans[i]) for i, r in enumerate(body._regions)
    )
    labels, notes = _label_edges(body, sheet, lines)
    plan = quality.Triangulation(sheet.points, sheet.triangles, sheet.regions, labels)
    metric = _metric(materials)
    plan = quality.improve(plan, metric) if is_own else plan
    mesh = _open_cracks(body, first_mesh(plan.points, plan.triangles, plan.labels, metric))
    first, second = half_edges(mesh.edges)
    count, parts = components(first // 3, second // 3, len(mesh))
    named = np.flatnonzero(mesh.labels >= 0)
    keys = mesh.labels[named] * count + parts[first[named] // 3]
    keys, mesh.labels[named] = np.unique(keys, return_inverse=True)
    levels: list[sp.Expr | None] = [None] * count
    conditions = []
    for key, (_, own) in zip(keys, groups(mesh.labels[named]), strict=True):
        number, part = divmod(int(key), count)
        surface = body._surfaces[number]
        ends = mesh.points[edge_ends(mesh.triangles, first[named[own]])]
        where = sheet.origin, reach, ends.reshape(-1, 2)
        value, word = surface.value, "ambient" if surface.kind == CONVECTION else surface.kind
        title = f"the {word} of {surface.title}"
        if surface.kind in (TEMPERATURE, CONVECTION):
            if levels[part] is None:
                levels[part] = _level(make_datum(title, value, *where), ends[0].mean(axis=0))
            value -= levels[part]
        h = None if surface.h is None else make_datum(f"h of {surface.title}", surface.h, *where)
        given = make_datum(title, value, *where)
        conditions.append(Condition(number, part, surface.kind, given, h))
    notes = sheet.notes + notes
    if count > 1:
        notes += (f"The body is in {count} parts that exchange no heat.",)
    return Layout(
        body, sheet, mesh, plan.regions, parts, materials, tuple(conditions), tuple(levels), notes
    )


def _level(temperature: Datum, point: np.ndarray) -> sp.Expr:
    """An exact number near the temperatures of a part. Taking it off them costs no digits."""
    if not temperature.expression.has(X, Y):
        return temperature.expression
    return sp.Rational(float(temperature(point[None])[0]))


def _make_material(
    region: Region, sheet: Sheet, reach: np.ndarray, support: np.ndarray
) -> Material:
    k, origin = region.conductivity, sheet.origin
    source = make_datum(f"the source of {region.title}", region.source, origin, reach, support)
    if k.free_symbols:
        title = f"the conductivity of {region.title}"
        entries = tuple(make_datum(title, k[i], origin, reach, support) for i in (0, 1, 3))
        return Material(None, entries, source)
    # The pivot is formed exactly: in floats it would lose the weak direction of a slanted k.
    root, pivot = np.sqrt(to_float(k[0, 0])), to_float(k[1, 1] - k[0, 1] ** 2 / k[0, 0])
    return Material(np.array([[root, 0], [to_float(k[0, 1]) / root, np.sqrt(pivot)]]), (), source)


def _metric(materials: tuple[Material, ...]) -> np.ndarray:
    """The map under which every material is isotropic, if there is one."""
    shapes = [
        np.eye(2) if m.factor is None else m.factor / np.sqrt(m.factor[0, 0] * m.factor[1, 1])
        for m in materials
    ]
    is_shared = np.allclose(shapes, shapes[0]) and np.linalg.cond(shapes[0]) < 1e5
    return np.linalg.inv(shapes[0]).T if is_shared else np.eye(2)


def _open_cracks(body: Body, mesh: Mesh) -> Mesh:
    """The mesh with each contact of h = 0 turned into two insulated edges."""
    cracks = [i for i, s in enumerate(body._surfaces) if s.kind == CONTACT and s.h == 0]
    chosen, edges = np.isin(mesh.labels, cracks), mesh.edges.copy()
    edges.ravel()[half_edges(edges)[1][chosen]] = len(chosen) + np.arange(chosen.sum())
    labels = np.concatenate([np.where(chosen, -1, mesh.labels), np.full(chosen.sum(), -1)])
    return replace(mesh, edges=edges, labels=labels)


def _label_edges(
    body: Body, sheet: Sheet, lines: dict[str, np.ndarray]
) -> tuple[np.ndarray, tuple[str, ...]]:
    """For each half-edge the number of the surface on it, and notes for the report."""
    edges = edge_numbers(sheet.triangles)
    first, second = half_edges(edges)
    ends = edge_ends(sheet.triangles, first)
    outer = first == second
    drawn = outer | (sheet.regions[first // 3] != sheet.regions[second // 3])
    labels = np.where(drawn, -1, quality.FREE)
    notes: tuple[str, ...] = ()

    def between(edge: int) -> str:
        return "from {} to {}".format(*map(sheet.place, sheet.points[ends[edge]]))

    for number, surface in enumerate(body._surfaces):
        if surface.group is None:
            chosen, moved = _edges_along(surface, sheet, ends, np.flatnonzero(drawn))
            notes += moved
        else:
            chosen = _edges_of_group(surface, ends, lines[surface.group])
        wrong = chosen[outer[chosen] == (surface.kind == CONTACT)]
        if len(wrong) and surface.kind == CONTACT:
            raise InputError(
                f"{surface.title}: the edge {between(wrong[0])} has a region on one side only. A "
                "contact lies between two regions; on the outside, use convection."
            )
        if len(wrong):
            raise InputError(
                f"{surface.title}: the edge {between(wrong[0])} lies inside the body, not on its "
                "boundary. Between two regions, use a [[contact]]."
            )
        if len(taken := chosen[labels[chosen] >= 0]):
            raise InputError(
                f"The edge {between(taken[0])} has two conditions: those of "
                f"{body._surfaces[labels[taken[0]]].title} and {surface.title}. Keep one."
            )
        labels[chosen] = number
    return labels[edges], notes[:_MOVED] + _narrow_gap(sheet, ends[outer])


def _edges_along(
    surface: Surface, sheet: Sheet, ends: np.ndarray, drawn: np.ndarray
) -> tuple[np.ndarray, tuple[str, ...]]:
    """The edges that make up a polyline, and a note if it had to be moved."""
    marks, slack = to_local(surface.along, sheet.origin), 2 * NEAR * sheet.size
    line = np.stack([marks[:-1], marks[1:]], axis=1)
    lengths = np.linalg.norm(line[:, 1] - line[:, 0], axis=1)
    if lengths.min() <= slack:
        where = place(surface.along[lengths.argmin()])
        raise InputError(
            f"{surface.title}: the piece at {where} is shorter than {2 * NEAR:g} of the body."
        )
    vertices = np.unique(ends[drawn])
    point, piece, _, _ = near_segments(line, sheet.points[vertices], slack)

    def shares(points: np.ndarray, pieces: np.ndarray) -> np.ndarray:
        start, end = line[pieces, 0], line[pieces, 1]
        return ((points - start) * (end - start)).sum(axis=1) / lengths[pieces] ** 2

    # A piece ends at the vertex nearest to its mark, though the next may be within the slack too.
    gaps, nearest = KDTree(sheet.points[vertices]).query(marks)
    stops = np.where(gaps[:, None] <= slack, sheet.points[vertices[nearest]], marks)
    share = shares(sheet.points[vertices[point]], piece)
    kept = (shares(stops[piece], piece) <= share) & (share <= shares(stops[piece + 1], piece))
    order = np.flatnonzero(kept)[np.lexsort((share[kept], piece[kept]))]
    point, piece, share = vertices[point[order]], piece[order], share[order]
    keys = np.sort(ends[drawn], axis=1) @ [len(sheet.points), 1]
    steps = np.sort(np.column_stack([point[:-1], point[1:]]), axis=1) @ [len(sheet.points), 1]
    # Edges are numbered in the order of their keys.
    found = np.minimum(np.searchsorted(keys, steps), len(keys) - 1)
    is_edge = (keys[found] == steps) & (piece[:-1] == piece[1:])
    covered = np.bincount(piece[:-1][is_edge], np.diff(share)[is_edge], len(line))
    missed = (1 - covered) * lengths > 2 * slack
    missed |= covered == 0
    if missed.any():
        start, end = surface.along[missed.argmax() :][:2]
        how = "does not lie wholly on edges" if covered[missed.argmax()] else "lies on no edge"
        hint = "Follow the edges corner by corner, and give a point on a slanted edge exactly."
        if surface.kind == CONTACT:
            hint = f"A contact lies between two regions, so divide a region along it. {hint}"
        raise InputError(
            f"{surface.title}: the piece from {place(start)} to {place(end)} {how} of the body. "
            f"{hint} On a mesh that is given, end at its nodes."
        )
    notes: tuple[str, ...] = ()
    if gaps.max() > 4 * TOUCH * sheet.size:
        notes = (
            f"The point {place(surface.along[gaps.argmax()])} of {surface.title} was moved by "
            f"{gaps.max():.2g} to meet an edge or a corner. The results hold for the moved point.",
        )
    return np.unique(drawn[found[is_edge]]), notes


def _edges_of_group(surface: Surface, ends: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    keys, wanted = (np.sort(a, axis=1) @ [ends.max() + 1, 1] for a in (ends, pairs))
    if not np.isin(wanted, keys).all():
        raise InputError(f"{surface.title}: some of its lines lie on no edge of the regions.")
    return np.flatnonzero(np.isin(keys, wanted))


def _narrow_gap(sheet: Sheet, rim: np.ndarray) -> tuple[str, ...]:
    """A note on a corner that just misses an edge, since the gap between them insulates."""
    corners = rim[:, 0]
    point, segment, _, gap = near_segments(
        sheet.points[rim], sheet.points[corners], _NARROW * sheet.size
    )
    start, end = sheet.points[rim[segment, 0]], sheet.points[rim[segment, 1]]
    side, offset = end - start, sheet.points[corners[point]] - start
    outside = side[:, 0] * offset[:, 1] < side[:, 1] * offset[:, 0]
    own = sheet.points[rim[point, 1]] - sheet.points[corners[point]]
    facing = (own * side).sum(axis=1) < 0
    long = np.minimum(np.linalg.norm(own, axis=1), np.linalg.norm(side, axis=1)) > 100 * gap
    near = np.flatnonzero(outside & facing & long & (rim[segment] != corners[point, None]).all(1))
    if not len(near):
        return ()
    where = sheet.place(sheet.points[corners[point[near[0]]]])
    return (
        f"The corner {where} misses an edge by {gap[near[0]]:.2g}. No heat crosses that gap; if "
        "they should touch, give the corner exactly.",
    )
