"""The heat-flow model: flows that balance the given heat exactly, in every element and edge.

Each element ties its flux coordinates g to their conjugate temperatures t by g = K t, with
K = -B R^-1 B'. A film's share of Rc, W / (h L), is put in series with the element and not added
to R. The equations are the same, but on a tiny edge the sum R + Rc would round R away.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from symvar.elements.solve.linear_system import Films, LinearSystem, relative_temperatures, times
from symvar.elements.solve.loads import Loads
from symvar.elements.spaces import orthonormal_basis as poly
from symvar.elements.spaces import reference_elements as reference
from symvar.elements.spaces.grid import Field, Grid


@dataclass(frozen=True)
class Flow:
    field: Field
    heat: np.ndarray  # across each edge, out of its first element
    spectra: np.ndarray  # on the unit triangle
    imbalance: np.ndarray  # what rounding leaves in each element


class FlowModel:
    """The unknowns are the moments of temperature on each side, then the ambient ones."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        degree = grid.degrees.flow
        self.element = element = reference.flow_element(degree)
        self.weights = reference.film_weights(degree)
        self.offsets = grid.side_count * np.arange(degree + 1)
        self.turned = np.where(grid.reversed, -1.0, 1.0)
        unknowns = np.hstack([offset + grid.sides for offset in self.offsets])
        signs = np.hstack([self.turned**j for j in range(degree + 1)])

        # R^-1 = C C' is applied one factor at a time. Formed whole, it would lose the square of an
        # element's slenderness in digits.
        self.C = np.linalg.inv(grid.cholesky_factors(grid.pull, element.table, element.resistivity))
        BC = element.boundary @ self.C
        minus_K = BC @ BC.swapaxes(1, 2)
        del BC

        own = grid.side_count * (degree + 1)
        self.ambient = own + np.arange(len(grid.robin) * (degree + 1)).reshape(-1, degree + 1)
        beyond = grid.sides.ravel()[grid.second[grid.contacts]]
        resistance = grid.film_matrices(1 / grid.film_conductance, np.eye(degree + 1))
        outer = np.vstack([self.ambient, self._on(beyond)])
        films = Films(self._on(grid.films), outer, np.linalg.inv(resistance))
        free = np.arange(own + self.ambient.size) < own
        free[self._on(grid.dirichlet)] = False
        free[grid.sides[grid.floating_elements(), 0]] = False
        self.system = LinearSystem(minus_K, unknowns, signs, films, free)
        self.count = own
        self.tree = _SpanningTree(grid)

    def _on(self, sides: np.ndarray) -> np.ndarray:
        return sides[:, None] + self.offsets

    def solve(self, loads: Loads) -> Flow:
        """The flow of least complementary energy among those that balance the loads."""
        grid, system, element = self.grid, self.system, self.element
        width, B = len(self.offsets), element.boundary
        legendre = poly.pad(reference.trace_matrix(grid.degrees.trace), grid.film_degree + 1)
        legendre = legendre[:, :width]
        fixed = np.zeros(len(system.free))
        fixed[self._on(grid.dirichlet)] = loads.dirichlet @ legendre * self.weights
        fixed[self.ambient] = loads.ambient @ legendre * self.weights
        given = self._particular_flow(loads)
        drive = grid.mode_products(grid.pull, element.table, grid.scale_spectra(grid.pull, given))

        def response(drive: np.ndarray) -> np.ndarray:
            return -times(self.C, times(self.C.swapaxes(1, 2), drive))

        def fluxes(amplitudes: np.ndarray) -> np.ndarray:
            result = amplitudes @ B.T
            result[:, 0] += loads.source_heat()
            return result

        at_zero = response(drive)
        load = system.gather(fluxes(at_zero))
        load[self._on(grid.neumann)] -= loads.flux[:, :width]
        solution = system.solve(fixed, load)
        amplitudes = at_zero + response(relative_temperatures(system.local(solution)) @ B)

        # However well the equations were solved, the flow is now made to balance.
        through = times(system.films.matrices, system.drops(solution))
        across = self._choose_fluxes(fluxes(amplitudes), through, loads)
        across[:, 0] += self.tree.corrections(self._excess(across, loads))
        outward = [across[grid.mesh.edges, j] * self.turned ** (j + 1) for j in range(width)]
        amplitudes[:, : 3 * width - 1] = np.hstack(outward)[:, 1:]
        spectra = given + poly.pad(amplitudes @ element.table, given.shape[2])
        films = grid.film_values(1 / grid.film_conductance, across[grid.films])
        field = Field(grid.scale_spectra(grid.pull, spectra), films)
        return Flow(field, across[:, 0], spectra, self._excess(across, loads))

    def _excess(self, across: np.ndarray, loads: Loads) -> np.ndarray:
        return loads.source_heat() - (across[self.grid.mesh.edges, 0] * self.turned).sum(axis=1)

    def _particular_flow(self, loads: Loads) -> np.ndarray:
        """A flow with the given sources, and those orders of the given flux that no mode has."""
        grid, degrees = self.grid, self.grid.degrees
        spectra = np.zeros((2, len(grid.mesh), poly.count(degrees.field)))
        if loads.source.size:
            table = reference.source_table(degrees.flow, degrees.source)
            spectra[..., : table.shape[2]] = loads.source @ table
        table = reference.edge_table(degrees.flow, degrees.flux)
        elements, edges = np.divmod(grid.first[grid.neumann], 3)
        for j in range(degrees.flow + 1, degrees.flux + 1):
            modes = table[:, 3 * j + edges - 1] * loads.flux[:, j, None]
            np.add.at(spectra[..., : table.shape[2]].swapaxes(0, 1), elements, modes.swapaxes(0, 1))
        return spectra

    def _choose_fluxes(self, local: np.ndarray, through: np.ndarray, loads: Loads) -> np.ndarray:
        """One flux for each edge: that of its poorest conductor, which rounding disturbs least."""
        grid, width = self.grid, len(self.offsets)
        by_half = (
            local.reshape(-1, width, 3) * self.turned[:, None] ** np.arange(1, width + 1)[:, None]
        )
        by_half = by_half.swapaxes(1, 2).reshape(-1, width)
        one, other = grid.conductance[grid.first // 3], grid.conductance[grid.second // 3]
        across = by_half[np.where(one <= other, grid.first, grid.second)]
        poorer = grid.film_conductance.mean(axis=1) < np.minimum(one, other)[grid.films]
        across[grid.films[poorer]] = through[poorer]
        across[(grid.first == grid.second) & (grid.mesh.labels < 0)] = 0
        across[grid.neumann] = loads.flux[:, :width]
        return across


class _SpanningTree:
    """A tree of least resistance from every element to a Dirichlet or Robin edge."""

    def __init__(self, grid: Grid) -> None:
        self.ground = ground = len(grid.mesh)
        self.edge_count = len(grid.first)
        one, other = grid.first // 3, grid.second // 3
        resistance = 1 / grid.conductance[one] + 1 / grid.conductance[other]
        resistance[grid.films] += 1 / grid.film_conductance.mean(axis=1)
        # Each outlet is a vertex of its own, since an element may have two.
        outlets, inner = np.concatenate([grid.dirichlet, grid.robin]), np.flatnonzero(one != other)
        exits = ground + 1 + np.arange(len(outlets))
        other[outlets] = exits
        edges = np.concatenate([inner, outlets])
        roots = np.concatenate([exits, grid.floating_elements()])
        weights = np.concatenate([resistance[edges], np.full(len(roots), resistance.min() / 2)])
        rows = np.concatenate([one[edges], roots]).astype(np.int32)
        columns = np.concatenate([other[edges], np.full(len(roots), ground)]).astype(np.int32)
        size = ground + 1 + len(outlets)
        tree = minimum_spanning_tree(coo_array((weights, (rows, columns)), shape=(size, size)))
        _, self.parent = breadth_first_order(tree, ground, directed=False)
        self.parent[ground] = ground
        self.edges, self.one, self.other = edges, one[edges], other[edges]

    def corrections(self, excess: np.ndarray) -> np.ndarray:
        """The heat to add across each edge so that no element keeps its excess."""
        carried, ancestor = poly.pad(excess, len(self.parent)), self.parent
        while (ancestor != self.ground).any():
            carried = carried + np.bincount(ancestor, carried, len(carried))
            ancestor = ancestor[ancestor]
        result = np.zeros(self.edge_count)
        result[self.edges] = np.where(self.parent[self.one] == self.other, carried[self.one], 0)
        result[self.edges] -= np.where(self.parent[self.other] == self.one, carried[self.other], 0)
        return result
