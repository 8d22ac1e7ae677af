"""Triangle meshes, refined by bisection from the newest vertex.

Near a cross point of materials the elements must become far smaller than the spacing of floats.
So the shape of an element never comes from its corners. It is a *frame*: two of its sides in the
coordinates of the first triangle that it descends from. Halving keeps a frame exact at any depth.
The corners' positions serve only to evaluate data and to draw.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

# The sides of the two halves of a triangle, in terms of its own.
_LEFT, _RIGHT = np.array([[0, 0.5], [-1, -1]]), np.array([[-1, -0.5], [1, 0]])


@dataclass(frozen=True)
class Mesh:
    """Anticlockwise triangles. Edge e of a triangle starts at its corner e; edge 0 is cut next."""

    points: np.ndarray
    triangles: np.ndarray
    edges: np.ndarray  # for each triangle, the numbers of its edges
    labels: np.ndarray  # for each edge, the number of its condition, or -1
    root: np.ndarray
    frame: np.ndarray
    generation: np.ndarray
    root_sides: np.ndarray
    first_points: int  # how many of the points the first mesh had

    def __len__(self) -> int:
        return len(self.triangles)

    def jacobians(self) -> np.ndarray:
        return self.root_sides[self.root] @ self.frame

    def determinants(self) -> np.ndarray:
        return np.ldexp(determinant(self.root_sides)[self.root], -self.generation)

    def map_points(self, chosen: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The images of points of the unit triangle in the chosen elements."""
        weights = np.column_stack([1 - points.sum(axis=1), points])
        return weights @ self.points[self.triangles[chosen]]


def groups(numbers: np.ndarray) -> list[tuple[int, np.ndarray]]:
    """Each number that occurs, with the places where it does."""
    order = np.argsort(numbers, kind="stable")
    values, starts = np.unique(numbers[order], return_index=True)
    return list(zip(values.tolist(), np.split(order, starts[1:]), strict=False))


def determinant(matrices: np.ndarray) -> np.ndarray:
    return matrices[..., 0, 0] * matrices[..., 1, 1] - matrices[..., 0, 1] * matrices[..., 1, 0]


def sides_of(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """For each triangle, the matrix whose columns are its sides from corner 0."""
    return (points[triangles[:, 1:]] - points[triangles[:, :1]]).transpose(0, 2, 1)


def orient_anticlockwise(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    backward = determinant(sides_of(points, triangles)) < 0
    return np.where(backward[:, None], triangles[:, ::-1], triangles)


def next_half_edge(half: np.ndarray) -> np.ndarray:
    """The next half-edge round the same triangle. Half-edge 3 t + e is edge e of triangle t."""
    return half - half % 3 + (half + 1) % 3


def edge_ends(numbers: np.ndarray, half: np.ndarray) -> np.ndarray:
    """From a number for each corner of each triangle, those at both ends of some half-edges."""
    return numbers.ravel()[np.column_stack([half, next_half_edge(half)])]


def components(one: np.ndarray, other: np.ndarray, size: int) -> tuple[int, np.ndarray]:
    """How many connected sets the links (one, other) make of `size` items, and each item's set."""
    graph = coo_array((np.ones(len(one)), (one, other)), shape=(size, size))
    return connected_components(graph, directed=False)


def edge_numbers(triangles: np.ndarray) -> np.ndarray:
    """For each triangle the numbers of its three edges, which neighbours share."""
    ends = np.roll(triangles, -1, axis=1)
    keys = np.minimum(triangles, ends) * (triangles.max() + 1) + np.maximum(triangles, ends)
    return np.unique(keys.ravel(), return_inverse=True)[1].reshape(-1, 3)


def half_edges(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and the second half-edge of each edge. On the boundary they are the same."""
    flat, every = edges.ravel(), np.arange(edges.size)
    first, second = np.full(flat.max() + 1, edges.size), np.full(flat.max() + 1, -1)
    np.minimum.at(first, flat, every)
    np.maximum.at(second, flat, every)
    return first, second


def first_mesh(
    points: np.ndarray, triangles: np.ndarray, labels: np.ndarray, metric: np.ndarray
) -> Mesh:
    """A mesh from triangles with labelled half-edges. Lengths are those of points @ metric."""
    corners = (points @ metric)[triangles]
    longest = np.linalg.norm(np.roll(corners, -1, axis=1) - corners, axis=2).argmax(axis=1)
    turn = (longest[:, None] + np.arange(3)) % 3
    triangles, labels = (np.take_along_axis(a, turn, axis=1) for a in (triangles, labels))
    edges, count = edge_numbers(triangles), len(triangles)
    by_edge = np.full(edges.max() + 1, -1)
    np.maximum.at(by_edge, edges.ravel(), labels.ravel())
    frames, sides = np.tile(np.eye(2), (count, 1, 1)), sides_of(points, triangles)
    roots, generations = np.arange(count), np.zeros(count, int)
    return Mesh(points, triangles, edges, by_edge, roots, frames, generations, sides, len(points))


def refine(mesh: Mesh, times: np.ndarray, depths: np.ndarray | None = None) -> Mesh:
    """Bisect each element so many times, and those at point i down to generation depths[i]."""
    goal = mesh.generation + times
    while True:
        marked = mesh.generation < goal
        if depths is not None:
            wanted = np.append(depths, 0).take(mesh.triangles, mode="clip").max(axis=1)
            marked |= mesh.generation < wanted
        if not marked.any():
            return mesh
        mesh, parents = _bisect(mesh, marked)
        goal = goal[parents]


def _bisect(mesh: Mesh, marked: np.ndarray) -> tuple[Mesh, np.ndarray]:
    """Halve the marked elements, and as many others as leave no hanging node."""
    cut = np.zeros(len(mesh.labels), bool)
    while marked.any():
        cut[mesh.edges[marked, 0]] = True
        flags = cut[mesh.edges]
        marked = (flags[:, 1] | flags[:, 2]) & ~flags[:, 0]
    old, count = np.flatnonzero(cut), int(cut.sum())
    rank = np.full(len(cut) + count + len(mesh), -1)
    rank[old] = np.arange(count)
    base_point, base_edge = len(mesh.points), len(cut)
    mesh = replace(
        mesh,
        points=np.concatenate([mesh.points, np.empty((count, 2))]),
        labels=np.concatenate([mesh.labels, mesh.labels[old]]),
    )
    parents = np.arange(len(mesh))
    # The halves of an element have its other two edges as their edge 0, so two passes cut all.
    for _ in range(2):
        chosen = np.flatnonzero(rank[mesh.edges[:, 0]] >= 0)
        number = rank[mesh.edges[chosen, 0]]
        mesh = _halve(mesh, chosen, base_point + number, base_edge + number)
        parents = np.concatenate([parents, parents[chosen]])
    return mesh, parents


def _halve(mesh: Mesh, chosen: np.ndarray, middle: np.ndarray, fresh: np.ndarray) -> Mesh:
    """Cut edge 0 of the chosen elements at the points `middle`. `fresh` numbers its new half."""
    a, b, c = mesh.triangles[chosen].T
    ab, bc, ca = mesh.edges[chosen].T
    mesh.points[middle] = (mesh.points[a] + mesh.points[b]) / 2
    am, mb = np.where(a < b, ab, fresh), np.where(a < b, fresh, ab)
    inner = len(mesh.labels) + np.arange(len(chosen))

    def both(array: np.ndarray, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        result = np.concatenate([array, right])
        result[chosen] = left
        return result

    stack, frame, next_one = np.column_stack, mesh.frame[chosen], mesh.generation[chosen] + 1
    return replace(
        mesh,
        triangles=both(mesh.triangles, stack([c, a, middle]), stack([b, c, middle])),
        edges=both(mesh.edges, stack([ca, am, inner]), stack([bc, inner, mb])),
        labels=np.concatenate([mesh.labels, np.full(len(chosen), -1)]),
        root=np.concatenate([mesh.root, mesh.root[chosen]]),
        frame=both(mesh.frame, frame @ _LEFT, frame @ _RIGHT),
        generation=both(mesh.generation, next_one, next_one),
    )
