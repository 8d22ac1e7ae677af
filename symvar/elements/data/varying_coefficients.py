"""Conductivities and transfer coefficients that are polynomials: how much they vary in an element.

A polynomial on a triangle lies in the convex hull of its Bernstein coefficients. If those of k lie
between low K and high K for some matrix K, so does k, and the element's *contrast* is high / low.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from math import comb

import numpy as np

from symvar.elements.data.layout import Layout
from symvar.elements.data.narrow_features import refuse_dips
from symvar.elements.data.position_functions import Datum
from symvar.elements.geometry.mesh import Mesh, edge_ends, groups, refine

# Empirical: the contrast sought in the first mesh, and the effort spent on it.
_MILD, _ROUNDS, _ELEMENTS = 4, 60, 10_000


def prove_positive(layout: Layout, mesh: Mesh, rounds: int = _ROUNDS) -> tuple[Layout, Mesh]:
    """Refine until k and h are proved positive in each element; return the layout and the mesh.

    `is_positive` of that layout says whether this succeeded.
    """
    shown, finer, coarsest = replace(layout, is_positive=True), mesh, None
    for left in range(rounds, -1, -1) if layout.sampled_data() and not shown.sampled_data() else ():
        contrast, _ = contrasts(shown, finer)
        if contrast.max() <= _MILD:
            return shown, finer
        if coarsest is None and np.isfinite(contrast).all():
            coarsest = finer
        if not left or len(finer) > len(mesh) + _ELEMENTS:
            break
        finer = refine(finer, (contrast > _MILD).astype(int))
    if coarsest is not None:
        return shown, coarsest
    for entries, _, corners in _varying_coefficients(layout, mesh):
        refuse_dips(entries, corners)
    return layout, mesh


def _varying_coefficients(
    layout: Layout, mesh: Mesh
) -> Iterator[tuple[Sequence[Datum], np.ndarray, np.ndarray]]:
    """Each k or h that varies, with its elements and the corners of its triangles or edges."""
    for number, chosen in groups(layout.regions[mesh.root]):
        if entries := layout.materials[number].entries:
            yield entries, chosen, mesh.points[mesh.triangles[chosen]]
    for label, half in groups(mesh.labels[mesh.edges].ravel()):
        h = layout.conditions[label].h if label >= 0 else None
        if h and not h.is_constant:
            yield [h], half // 3, mesh.points[edge_ends(mesh.triangles, half)]


def contrasts(layout: Layout, mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """For each element, the contrast of its k and h, and the factor on their rounding errors."""
    result = np.array([np.ones(len(mesh)), np.zeros(len(mesh))])
    if not layout.is_positive:
        return result[0], result[1]
    for entries, elements, corners in _varying_coefficients(layout, mesh):
        np.maximum.at(result.T, elements, _bound_contrast(entries, corners[:, [0, 1, -1]]).T)
    return result[0], result[1]


def _bound_contrast(entries: Sequence[Datum], corners: np.ndarray) -> np.ndarray:
    """The contrast and rounding factor on each triangle, of a scalar or of kxx, kxy and kyy."""
    lattice, to_bernstein = _bernstein(max(1, *(entry.degree for entry in entries)))
    found = [entry(lattice @ corners) @ to_bernstein for entry in entries]
    xx, xy, yy = found if len(found) == 3 else (found[0], 0 * found[0], found[0])
    a, b, c = (part.mean(axis=1, keepdims=True) for part in (xx, xy, yy))  # K
    with np.errstate(all="ignore"):
        # The coefficients in axes where K is the identity, and their eigenvalues.
        slope, pivot = b / a, c - b * b / a
        p, r = xx / a, (yy - 2 * slope * xy + slope**2 * xx) / pivot
        radius = np.hypot((p - r) / 2, (xy - slope * xx) / np.sqrt(a * pivot))
        low, high = ((p + r) / 2 - radius).min(axis=1), ((p + r) / 2 + radius).max(axis=1)
        weakest = low * (a * pivot / (a + c))[:, 0]
        rounding = sum(entry.size for entry in entries) / weakest
    slack = rounding * np.finfo(float).eps * np.abs(to_bernstein).sum(axis=0).max()
    is_positive = (a[:, 0] > 0) & (pivot[:, 0] > 0) & (low > 0) & (slack < 0.1)
    return np.where(is_positive, [high / np.where(low, low, 1) * (1 + 4 * slack), rounding], np.inf)


@cache
def _bernstein(n: int) -> tuple[np.ndarray, np.ndarray]:
    """A lattice in barycentric coordinates, and the matrix from values there to coefficients."""
    powers = np.array([(i, j, n - i - j) for i in range(n + 1) for j in range(n + 1 - i)])
    counts = np.array([comb(n, i) * comb(n - i, j) for i, j, _ in powers])
    lattice = powers / n
    return lattice, np.linalg.inv(counts[:, None] * (lattice ** powers[:, None]).prod(axis=2))
