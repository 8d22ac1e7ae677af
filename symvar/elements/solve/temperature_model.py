"""The temperature model: continuous polynomials that take the Dirichlet data exactly."""

from dataclasses import dataclass

import numpy as np

from symvar.elements.geometry.mesh import next_half_edge
from symvar.elements.solve.linear_system import Films, LinearSystem, relative_temperatures, times
from symvar.elements.solve.loads import Loads
from symvar.elements.spaces import reference_elements as reference
from symvar.elements.spaces.grid import Field, Grid


@dataclass(frozen=True)
class Temperature:
    field: Field  # the flow that Fourier's law and the films give it
    spectra: np.ndarray


class TemperatureModel:
    """The unknowns are nodes, then edge modes order by order, then the ambient temperatures."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        degree, top = grid.degrees.temperature, grid.degrees.trace
        self.element = reference.temperature_element(degree, top)
        self.trace = reference.trace_matrix(top)
        self.offsets = grid.node_count + grid.side_count * np.arange(top - 1)
        own = grid.node_count + grid.side_count * (top - 1)
        unknowns = np.hstack([grid.nodes, *(offset + grid.sides for offset in self.offsets)])
        turned = np.where(grid.reversed, -1.0, 1.0)
        signs = np.hstack([np.ones_like(turned), *(turned**j for j in range(top - 1))])

        whole = grid.matrices(grid.push, self.element.table, self.element.conductivity)
        n = 3 * top
        self.bubble_inverse = np.linalg.inv(whole[:, n:, n:])
        self.bubble_response = self.bubble_inverse @ whole[:, n:, :n]
        condensed = whole[:, :n, :n] - whole[:, :n, n:] @ self.bubble_response
        del whole

        self.ambient = own + np.arange(len(grid.robin) * (top + 1)).reshape(-1, top + 1)
        beyond = grid.second[grid.contacts]
        outer = np.vstack([self.ambient, self._on(next_half_edge(beyond), beyond, beyond)])
        matrices = grid.film_matrices(grid.film_conductance, self.trace)
        films = Films(self._on_edges(grid.films), outer, matrices)
        active = grid.node_count + grid.side_count * (degree - 1)
        free = np.arange(own + self.ambient.size) < active
        free[self._on_edges(grid.dirichlet)] = False
        free[grid.nodes[grid.floating_elements(), 0]] = False
        self.system = LinearSystem(condensed, unknowns, signs, films, free)
        self.count = active + len(grid.mesh) * self.bubble_inverse.shape[1]

    def _on(self, start: np.ndarray, end: np.ndarray, half: np.ndarray) -> np.ndarray:
        nodes, sides = self.grid.nodes.ravel(), self.grid.sides.ravel()
        return np.column_stack([nodes[start], nodes[end], sides[half, None] + self.offsets])

    def _on_edges(self, edges: np.ndarray) -> np.ndarray:
        half = self.grid.first[edges]
        return self._on(half, next_half_edge(half), half)

    def solve(self, loads: Loads) -> Temperature:
        """The temperature of least energy among those that take the Dirichlet data."""
        grid, system, n = self.grid, self.system, 3 * self.grid.degrees.trace
        fixed = np.zeros(len(system.free))
        fixed[self._on_edges(grid.dirichlet)], fixed[self.ambient] = loads.dirichlet, loads.ambient
        width = min(loads.source.shape[1], self.element.values.shape[1])
        work = loads.source[:, :width] @ self.element.values[:, :width].T
        load = system.gather(work[:, :n] - times(self.bubble_response.swapaxes(1, 2), work[:, n:]))
        width = min(loads.flux.shape[1], len(self.trace))
        lost = loads.flux[:, :width] / (2 * np.arange(width) + 1) @ self.trace[:, :width].T
        load -= np.bincount(self._on_edges(grid.neumann).ravel(), lost.ravel(), len(load))

        solution = system.solve(fixed, load)
        local = system.local(solution)
        bubbles = times(self.bubble_inverse, work[:, n:])
        bubbles -= times(self.bubble_response, relative_temperatures(local))
        amplitudes = np.hstack([local, bubbles])
        inside = -grid.scale_spectra(
            grid.push, relative_temperatures(amplitudes) @ self.element.table
        )
        films = grid.film_values(grid.film_conductance, system.drops(solution) @ self.trace)
        return Temperature(Field(inside, films), amplitudes @ self.element.values)
