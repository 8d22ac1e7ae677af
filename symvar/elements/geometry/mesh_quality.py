"""Improve a triangulation by Rivara's method: split along paths of longest edges, then flip.

Each step keeps the triangulation valid, so the work may stop at any time. Quality affects how fast
a bracket closes, never whether it holds.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from symvar.elements.geometry.mesh import edge_numbers, half_edges, next_half_edge

# Empirical: the smallest angle sought, and the effort spent on it.
_SINE = np.sin(np.radians(24))
_ROUNDS, _FLIPS, _SMALL_MESH, _GROWTH = 120, 200, 3000, 30

FREE = -2  # the label of a half-edge that may be flipped


class Triangulation(NamedTuple):
    points: np.ndarray
    triangles: np.ndarray  # anticlockwise
    regions: np.ndarray  # for each triangle
    labels: np.ndarray  # for each half-edge


def improve(mesh: Triangulation, metric: np.ndarray) -> Triangulation:
    """The same regions, with good angles as measured in points @ metric.

    Where that would take too many triangles, as in a thin layer, only the neighbourhoods of the
    given points get them, and the triangles grow longer away from there.
    """
    mesh = _flip(mesh, metric)
    lengths, twice_area = _measures(mesh, metric)
    floor = (twice_area / lengths.max(axis=1)).min()
    corners = KDTree(mesh.points @ metric)
    budget = _SMALL_MESH + _GROWTH * len(mesh.triangles)
    graded, _ = _split_while_bad(mesh, metric, floor, corners, budget)
    budget = max(_SMALL_MESH, 2 * len(graded.triangles))
    full, finished = _split_while_bad(graded, metric, floor, None, budget)
    return full if finished else graded


def _measures(mesh: Triangulation, metric: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    corners = (mesh.points @ metric)[mesh.triangles]
    sides = np.roll(corners, -1, axis=1) - corners
    twice_area = sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0]
    return np.hypot(sides[..., 0], sides[..., 1]), twice_area


def _twins(triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each half-edge, its edge and the half-edge opposite (itself on the boundary)."""
    edges = edge_numbers(triangles)
    first, second = half_edges(edges)
    return edges.ravel(), (first + second)[edges.ravel()] - np.arange(edges.size)


def _split_while_bad(
    mesh: Triangulation, metric: np.ndarray, floor: float, corners: KDTree | None, budget: int
) -> tuple[Triangulation, bool]:
    for _ in range(_ROUNDS):
        lengths, twice_area = _measures(mesh, metric)
        edges, twin = _twins(mesh.triangles)
        every = np.arange(len(lengths))
        # Both triangles at an edge must rank it alike, so ties go by the number of the edge.
        order = np.lexsort((edges.reshape(-1, 3), lengths), axis=1)
        middle, longest = (3 * every + order[:, i] for i in (1, 2))
        fixed, length = mesh.labels.ravel() != FREE, lengths.ravel()
        bad = twice_area < _SINE * length[middle] * length[longest]
        bad &= ~(fixed[middle] & fixed[longest]) & (length[longest] > floor)
        if corners is not None:
            distance, _ = corners.query((mesh.points @ metric)[mesh.triangles].mean(axis=1))
            bad &= length[longest] > distance
        if not bad.any():
            return mesh, True
        if len(lengths) > budget:
            break
        beyond = twin[longest] // 3
        last = np.where(longest[beyond] == twin[longest], every, beyond)
        for _ in range(len(last).bit_length()):
            last = last[last]
        ends = np.unique(last[bad])
        ends = np.union1d(ends, beyond[ends])
        # A point just beside a fixed edge would make a sliver, so that edge is split instead.
        sliver = twice_area < 0.5 * length[middle] * length[longest]
        instead = (fixed[middle] & ~fixed[longest] & sliver)[ends]
        spared = np.isin(edges[longest[ends]], edges[longest[ends[instead]]])
        chosen = np.concatenate([middle[ends[instead]], longest[ends[~spared]]])
        chosen = _independent_edges(np.unique(np.minimum(chosen, twin[chosen])), twin)
        mesh = _flip(_split(mesh, chosen, twin), metric)
    return mesh, False


def _independent_edges(chosen: np.ndarray, twin: np.ndarray) -> np.ndarray:
    """Some of the half-edges, no two of which touch one triangle."""
    # Scrambled ranks let a fixed share of any chain through, where ordered ones would pass one.
    rank = chosen * 2654435761 % 2**32
    best = np.full(len(twin) // 3, -1)
    for side in (chosen, twin[chosen]):
        np.maximum.at(best, side // 3, rank)
    return chosen[(best[chosen // 3] == rank) & (best[twin[chosen] // 3] == rank)]


def _split(mesh: Triangulation, chosen: np.ndarray, twin: np.ndarray) -> Triangulation:
    corner, label = mesh.triangles.ravel(), mesh.labels.ravel()
    middles = (mesh.points[corner[chosen]] + mesh.points[corner[next_half_edge(chosen)]]) / 2
    new, inner = len(mesh.points) + np.arange(len(chosen)), twin[chosen] != chosen
    ab, m = np.concatenate([chosen, twin[chosen[inner]]]), np.concatenate([new, new[inner]])
    bc, ca, free = next_half_edge(ab), next_half_edge(next_half_edge(ab)), np.full(len(ab), FREE)
    stack = np.column_stack
    triangles = np.concatenate([mesh.triangles, stack([m, corner[bc], corner[ca]])])
    labels = np.concatenate([mesh.labels, stack([label[ab], label[bc], free])])
    triangles[ab // 3] = stack([corner[ab], m, corner[ca]])
    labels[ab // 3] = stack([label[ab], free, label[ca]])
    regions = np.concatenate([mesh.regions, mesh.regions[ab // 3]])
    return Triangulation(np.concatenate([mesh.points, middles]), triangles, regions, labels)


def _flip(mesh: Triangulation, metric: np.ndarray) -> Triangulation:
    """Flip free edges until the triangulation is Delaunay."""
    mesh = mesh._replace(triangles=mesh.triangles.copy(), labels=mesh.labels.copy())
    z = (mesh.points @ metric) @ np.array([1, 1j])
    corner, label = mesh.triangles.ravel(), mesh.labels.ravel()
    for _ in range(_FLIPS):
        _, twin = _twins(mesh.triangles)
        corners = z[mesh.triangles]
        apex = np.roll(corners, 1, axis=1)
        opposite = np.abs(np.angle((np.roll(corners, -1, axis=1) - apex) / (corners - apex)))
        excess = opposite.ravel() + opposite.ravel()[twin] - np.pi
        ab = np.flatnonzero((label == FREE) & (excess > 1e-7) & (twin > np.arange(len(twin))))
        if not len(ab):
            break
        ab = _independent_edges(ab, twin)
        bc, ad = next_half_edge(ab), next_half_edge(twin[ab])
        ca, db, free = next_half_edge(bc), next_half_edge(ad), np.full(len(ab), FREE)
        a, b, c, d = corner[ab], corner[bc], corner[ca], corner[db]
        stack = np.column_stack
        left, right = stack([label[ca], label[ad], free]), stack([label[db], label[bc], free])
        mesh.triangles[ab // 3], mesh.triangles[ad // 3] = stack([c, a, d]), stack([d, b, c])
        mesh.labels[ab // 3], mesh.labels[ad // 3] = left, right
    return mesh
