"""One mesh, made ready for both models: its unknowns, its films, and the norm of dissipation.

A *field* has a vector polynomial on each element, and a flux across each film. A film is an edge
with a Robin condition (convection) or a contact. Fields are scaled so that their dissipation is
half the sum of their squared entries.
"""

from dataclasses import dataclass

import numpy as np

from symvar.elements.data.layout import Layout
from symvar.elements.data.position_functions import Datum
from symvar.elements.data.varying_coefficients import contrasts
from symvar.elements.geometry.body import CONTACT, CONVECTION, FLUX, TEMPERATURE
from symvar.elements.geometry.mesh import (
    Mesh,
    components,
    determinant,
    edge_ends,
    groups,
    half_edges,
    next_half_edge,
)
from symvar.elements.spaces import orthonormal_basis as poly

_SPARE = 2  # data that are no polynomials are fitted this many degrees above the temperature
_SLENDER = 100  # empirical: about the length over the height, where the material looks isotropic


@dataclass(frozen=True)
class Degrees:
    """The degrees of the two models, and those that it takes to hold the data."""

    temperature: int
    flow: int
    trace: int  # of temperatures on edges
    flux: int  # of fluxes across edges
    source: int  # -1 where there is none

    @property
    def field(self) -> int:
        return max(self.trace - 1, self.flux, self.source + 1)


def degrees_for(layout: Layout, temperature: int, flow: int) -> Degrees:
    """The degrees of the two models, with those needed to represent the layout's data."""

    def highest(data: list[Datum], least: int) -> int:
        fitted = max(temperature, flow + 1) + _SPARE
        needed = [fitted if d.coefficients is None else d.degree for d in data if not d.is_zero]
        return max([least, *needed])

    def of(*kinds: str) -> list[Datum]:
        return [c.value for c in layout.conditions if c.kind in kinds]

    return Degrees(
        temperature,
        flow,
        highest(of(TEMPERATURE, CONVECTION), temperature),
        highest(of(FLUX), flow),
        highest([material.source for material in layout.materials], -1),
    )


@dataclass(frozen=True)
class Field:
    inside: np.ndarray  # (component, element, coefficient)
    films: np.ndarray  # (film, coefficient)

    def __add__(self, other: "Field") -> "Field":
        return Field(self.inside + other.inside, self.films + other.films)

    def __sub__(self, other: "Field") -> "Field":
        return Field(self.inside - other.inside, self.films - other.films)


class Grid:
    """The numbering and the measures of a mesh that both models use.

    `dirichlet`, `neumann`, `robin` and `contacts` list the edges with each kind of condition. An
    edge runs as its first half-edge does. A contact has two *sides*, any other edge one.
    """

    def __init__(self, layout: Layout, mesh: Mesh, degrees: Degrees) -> None:
        self.layout, self.mesh, self.degrees = layout, mesh, degrees
        self.regions, self.parts = layout.regions[mesh.root], layout.parts[mesh.root]
        self.first, self.second = half_edges(mesh.edges)
        self.dirichlet, self.neumann, self.robin, self.contacts = (
            np.flatnonzero(np.array([c.kind == kind for c in layout.conditions] + [0])[mesh.labels])
            for kind in (TEMPERATURE, FLUX, CONVECTION, CONTACT)
        )
        self.films = np.concatenate([self.robin, self.contacts])
        self.reversed = self.first[mesh.edges] != np.arange(mesh.edges.size).reshape(-1, 3)
        self.side_count = len(self.first) + len(self.contacts)
        self.sides = mesh.edges.copy()
        self.sides.ravel()[self.second[self.contacts]] = np.arange(len(self.first), self.side_count)
        self.node_count, self.nodes = self._nodes()
        jacobians, self.determinants = mesh.jacobians(), mesh.determinants()
        a, b = jacobians[:, :, 0], jacobians[:, :, 1]
        self.lengths = np.hypot(*np.stack([a, b - a, b], axis=1).reshape(-1, 2)[self.first].T)
        self._measure_elements(jacobians)
        self._measure_films()
        self.contrast, self.sensitivity = contrasts(layout, mesh)

    def _nodes(self) -> tuple[int, np.ndarray]:
        """The number of nodes, and each corner's. Only edges in perfect contact join corners."""
        joined = self.first != self.second
        joined[self.contacts] = False
        one, other = self.first[joined], self.second[joined]
        links = np.concatenate([[one, next_half_edge(other)], [next_half_edge(one), other]], axis=1)
        count, nodes = components(links[0], links[1], self.sides.size)
        return count, nodes.astype(int).reshape(-1, 3)

    def _measure_elements(self, jacobians: np.ndarray) -> None:
        """Set `push`, which scales a gradient on the unit triangle, and `pull`, for a flow."""
        materials = self.layout.materials
        # Where k is a polynomial, the rule is exact for the square of k times a field.
        degree = max([2, *(entry.degree for material in materials for entry in material.entries)])
        self.points, weights = poly.triangle_rule(self.degrees.field + degree + 1)
        points = self.points
        varies = any(material.factor is None for material in materials)
        self.samples = poly.basis_at(points, self.degrees.field) * weights**0.5 if varies else None
        factors = np.zeros((len(self.mesh), len(points) if varies else 1, 2, 2))
        for number, chosen in groups(self.regions):
            if materials[number].factor is not None:
                factors[chosen] = materials[number].factor
                continue
            where, entries = self.mesh.map_points(chosen, points), materials[number].entries
            xx, xy, yy = (entry(where) for entry in entries)
            entries[0].require((xx > 0) & (xx * yy > xy**2), where, "is not positive definite")
            factors[chosen, :, 0, 0], factors[chosen, :, 1, 0] = xx**0.5, xy / xx**0.5
            factors[chosen, :, 1, 1] = np.sqrt((xx * yy - xy**2) / xx)
        unit = jacobians / np.sqrt(self.determinants)[:, None, None]
        push = factors.swapaxes(2, 3) @ _cofactors(unit)[:, None]
        k = determinant(factors)
        self.push = np.moveaxis(push, (2, 3), (0, 1))
        self.pull = np.moveaxis(_cofactors(push), (2, 3), (0, 1)) / k
        self.conductance = (push**2).sum(axis=(2, 3)).mean(axis=1) / 2
        self.slenderness = (push**2).sum(axis=(2, 3)).max(axis=1) / k.min(axis=1)
        self.anisotropy = ((factors**2).sum(axis=(2, 3)) / k).max(axis=1) / 2

    def _measure_films(self) -> None:
        """Set `film_conductance`, which is h L."""
        self.film_degree = max(self.degrees.trace, self.degrees.flux)
        conditions = self.layout.conditions
        varies = any(c.h and not c.h.is_constant for c in conditions)
        degree = max([3, *(c.h.degree for c in conditions if c.h)])
        s, weights = poly.line_rule(self.film_degree + degree + 1 if varies else 1)
        self.film_samples = (
            poly.legendre_at(s, self.film_degree) * weights**0.5
            if varies
            else np.diag((2 * np.arange(self.film_degree + 1) + 1) ** -0.5)
        )
        h = np.empty((len(self.films), len(s)))
        for label, chosen in groups(self.mesh.labels[self.films]):
            where, given = self.along(self.films[chosen], s), conditions[label].h
            assert given is not None
            h[chosen] = given(where)
            given.require(h[chosen] > 0, where, "is not positive")
        self.film_conductance = h * self.lengths[self.films, None]

    def along(self, edges: np.ndarray, s: np.ndarray) -> np.ndarray:
        """The points at the shares s of some edges."""
        start, end = self.mesh.points[self.ends(edges, self.mesh.triangles).T]
        start, end = start[:, None], end[:, None]
        points = start * (1 - s[:, None]) + end * s[:, None]
        return points.clip(np.minimum(start, end), np.maximum(start, end))

    def ends(self, edges: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        """From a number for each corner, those at the start and the end of some edges."""
        return edge_ends(numbers, self.first[edges])

    def scale_spectra(self, scale: np.ndarray, spectra: np.ndarray) -> np.ndarray:
        """The inside of a field, from vector spectra on the unit triangle."""
        spectra = poly.pad(spectra, poly.count(self.degrees.field))
        u, v = spectra if self.samples is None else spectra @ self.samples
        return scale[:, 0] * u + scale[:, 1] * v

    def mode_products(self, scale: np.ndarray, table: np.ndarray, inside: np.ndarray) -> np.ndarray:
        """On each element, the inner products of a field with the modes of a table."""
        back = scale[0] * inside[0] + scale[1] * inside[1]
        back = back if self.samples is None else back @ self.samples.T
        return (back[..., : table.shape[2]] @ table.swapaxes(1, 2)).sum(axis=0)

    def matrices(self, scale: np.ndarray, table: np.ndarray, stack: np.ndarray) -> np.ndarray:
        """The matrix of a table's modes on every element. `stack` is its exact form."""
        metric = [(scale[:, a] * scale[:, b]).sum(axis=0) for a, b in ((0, 0), (0, 1), (1, 1))]
        if self.samples is not None:
            u, v = (table @ self.samples[: table.shape[2]]).swapaxes(1, 2)[..., None]
            ut, vt = u.swapaxes(1, 2), v.swapaxes(1, 2)
            stack = np.concatenate([u * ut, u * vt + v * ut, v * vt])
        return np.tensordot(np.concatenate(metric, axis=1), stack, axes=1)

    def cholesky_factors(
        self, scale: np.ndarray, table: np.ndarray, stack: np.ndarray
    ) -> np.ndarray:
        """The upper triangles U for which U'U are the `matrices`."""
        matrices = self.matrices(scale, table, stack)
        slender = np.flatnonzero(self.slenderness > _SLENDER)
        matrices[slender] = np.eye(matrices.shape[1])
        roots = np.linalg.cholesky(matrices).swapaxes(1, 2)
        # The matrix of a slender element has lost its weak modes, so it is factored unsquared.
        u, v = table if self.samples is None else table @ self.samples[: table.shape[2]]
        for chosen in np.array_split(slender, 1 + len(slender) * u.size // 1_000_000):
            part = scale[:, :, chosen, None]
            modes = np.concatenate(part[:, 0] * u + part[:, 1] * v, axis=2)
            roots[chosen] = np.linalg.qr(modes.swapaxes(1, 2), mode="r")
        return roots

    def film_matrices(self, weight: np.ndarray, shapes: np.ndarray) -> np.ndarray:
        """The weighted products on each film of shapes that are given as Legendre series."""
        values = poly.pad(shapes, self.film_degree + 1) @ self.film_samples
        return (values * weight[:, None]) @ values.T

    def film_values(self, weight: np.ndarray, series: np.ndarray) -> np.ndarray:
        """The films of a field, from a Legendre series on each."""
        return poly.pad(series, self.film_degree + 1) @ self.film_samples * np.sqrt(weight)

    def products(self, one: Field, other: Field) -> np.ndarray:
        """Each element's share of the inner product. The sides of a contact share its film."""
        shares = np.einsum("aec,aec->e", one.inside, other.inside)
        films = (one.films * other.films).sum(axis=1) / 2
        for half in (self.first, self.second):
            shares += np.bincount(half[self.films] // 3, films, len(shares))
        return shares

    def floating_elements(self) -> np.ndarray:
        """The largest element of each part that has no Dirichlet or Robin edge."""
        free = [part for part, level in enumerate(self.layout.levels) if level is None]
        return np.array([((self.parts == p) * self.determinants).argmax() for p in free], int)


def _cofactors(matrices: np.ndarray) -> np.ndarray:
    """The transposed inverses, times the determinants."""
    return matrices[..., ::-1, ::-1] * np.array([[1, -1], [-1, 1]])
