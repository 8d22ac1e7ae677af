"""Refine where the two fields differ, until the bracket is as narrow as asked."""

from typing import NamedTuple

import numpy as np

from symvar.elements.bounds.hypercircle import Analysis, Models, analyse, build_models
from symvar.elements.data.layout import Layout
from symvar.elements.geometry.mesh import Mesh, refine
from symvar.elements.spaces.grid import Degrees, Grid

MAX_GENERATION = 700  # an element is then 1e-105 of its ancestor, and its area still a float
# Empirical. One pass aims to narrow the gap by _GAIN at most, with at most _GROWTH times the
# elements, and to end at _MARGIN of the gap that is allowed.
_GAIN, _GROWTH, _MARGIN, _CUTS = 300, 4, 0.5, 4
_PASSES, _PATIENCE, _LARGE = 80, 8, 100_000


class Step(NamedTuple):
    unknowns: int
    lower: float
    upper: float


class Refiner:
    """The passes of one run. `analysis` is the latest, and `history` has the bracket of each."""

    def __init__(self, layout: Layout, mesh: Mesh, degrees: Degrees, limit: int) -> None:
        self.layout, self.degrees, self.limit = layout, degrees, limit
        self.history: list[Step] = []
        self.gaps: list[float] = []
        self.coarser: Mesh | None = None
        # For each corner of the body: its depth and gap when last seen, and how fast that fell.
        count = len(layout.sheet.points)
        self.depths, self.errors, self.rates = np.zeros(count, int), np.zeros(count), np.ones(count)
        self._analyse(mesh)

    def _analyse(self, mesh: Mesh) -> None:
        grid = Grid(self.layout, mesh, self.degrees)
        self.models: Models | None = None  # frees the old factors before the new are made
        self.models = build_models(grid)
        self.analysis: Analysis = analyse(grid, self.models)
        self.history.append(Step(self.analysis.unknowns, self.analysis.lower, self.analysis.upper))
        self.gaps.append(float(self.analysis.indicators.sum()))

    def narrow(self, tolerance: float) -> str | None:
        """Refine until the relative width is within `tolerance`. Return None, or why it is not."""
        while True:
            step, gap, rounding = self.history[-1], self.gaps[-1], self.analysis.rounding
            if step.upper - step.lower <= tolerance * step.lower:
                return None
            allowed = tolerance * max(step.lower, step.upper / 2) - 2 * rounding
            if allowed < rounding / 4 and gap <= rounding:
                return "rounding in double precision allows no better. Ask for less"
            if self._is_at_bottom(max(allowed, rounding)):
                return f"the elements at {self._worst_place()} can be made no smaller. {_SINGULAR}"
            if len(self.gaps) > _PASSES or (
                len(self.gaps) > _PATIENCE and gap > 0.8 * self.gaps[-_PATIENCE]
            ):
                return f"the bracket has stopped closing near {self._worst_place()}. {_SINGULAR}"
            goal = _MARGIN * max(allowed, rounding / 4)
            hopeless = step.unknowns > _LARGE and self._estimate_unknowns(goal) > 10 * self.limit
            mesh = None if hopeless else self._next_mesh(max(min(goal, gap / 2), gap / _GAIN))
            if mesh is None:
                return (
                    f"that would take more than {self.limit:,} unknowns. Raise the degree or the "
                    "limit on unknowns, or ask for less"
                )
            self.coarser = self.analysis.grid.mesh
            self._analyse(mesh)

    def _worst_place(self) -> str:
        mesh = self.analysis.grid.mesh
        corners = mesh.triangles[self.analysis.indicators.argmax()]
        return self.layout.sheet.place(mesh.points[corners.min()])

    def _is_at_bottom(self, allowed: float) -> bool:
        gaps, depths = self.analysis.indicators, self.analysis.grid.mesh.generation
        return bool(gaps[depths >= MAX_GENERATION].sum() > max(allowed, gaps.sum() / 4))

    def _estimate_unknowns(self, goal: float) -> float:
        """An estimate of the fewest unknowns that would bring the gap down to `goal`."""
        gaps, order = np.sort(self.analysis.indicators), float(self.degrees.temperature)
        # The elements with the largest gaps may lie at corners, where grading gains much more.
        gap = gaps[: -len(gaps) // 20].sum()
        if self.layout.sampled_data() and len(self.gaps) > 2 and gaps[-100:].sum() < gaps.sum() / 2:
            # Data that jump along a line set a slower pace than the elements could keep.
            growth = self.history[-1].unknowns / self.history[-3].unknowns
            seen = np.log(self.gaps[-3] / self.gaps[-1]) / np.log(growth)
            gap, order = gaps.sum(), float(np.clip(1.3 * seen, 1, order))
        return float(self.history[-1].unknowns * (gap / goal) ** (1 / order))

    def _next_mesh(self, goal: float) -> Mesh | None:
        """A mesh on which the gap should be about `goal`, or None if the limit leaves no room.

        Each bisection divides the gap of a smooth field by 2^p. At a corner it falls more slowly,
        at a rate learnt from the passes so far, and the mesh is graded many levels at once.
        """
        mesh, gaps, p = self.analysis.grid.mesh, self.analysis.indicators, self.degrees.temperature
        corner = mesh.triangles.min(axis=1)
        self._learn_rates(mesh, gaps)
        at_corner = corner < len(self.rates)
        room = int(self.limit / self.analysis.unknowns * len(mesh))
        most = min(_GROWTH * len(mesh) + 2000, room)
        if room < 1.1 * len(mesh):
            return None
        with np.errstate(divide="ignore"):
            logs, corner_logs = np.log2(gaps), np.log2(self.errors)
        headroom = np.clip(MAX_GENERATION - mesh.generation, 0, _CUTS)
        deepest = np.clip(MAX_GENERATION - self.depths, 0, 3 * self.depths + 8)
        # Nothing is gained by making the rest much better than the worst can become in one pass.
        goal = max(goal, 2 * gaps[at_corner] @ np.exp2(-self.rates * deepest)[corner[at_corner]])
        goal = min(max(goal, 2.0 ** (2 - p * _CUTS) * gaps[~at_corner].sum()), 0.9 * gaps.sum())

        def plan(level: float) -> tuple[np.ndarray, np.ndarray]:
            cuts = np.clip(np.ceil((logs - level) / (p + 1)), 0, headroom).astype(int)
            steps = np.clip(np.ceil((corner_logs - level) / self.rates), 0, deepest).astype(int)
            return np.where(at_corner, np.minimum(cuts, 2), cuts), steps

        low, high = np.log2(goal / len(mesh)) - 10, float(logs.max()) - 1e-9
        for _ in range(16):
            level = (low + high) / 2
            cuts, steps = plan(level)
            left = np.ldexp(gaps, -p * cuts)
            left[at_corner] = gaps[at_corner] * np.exp2(-self.rates * steps)[corner[at_corner]]
            count = len(mesh) + 1.3 * (np.exp2(cuts) - 1).sum() + 6 * steps.sum()
            low, high = (level, high) if left.sum() <= goal or count > most else (low, level)
        for level in np.linspace(low, float(logs.max()) - 1e-9, 24):
            cuts, steps = plan(level)
            if np.exp2(cuts).sum() <= room:
                finer = refine(mesh, cuts, np.where(steps > 0, self.depths + steps, 0))
                if len(finer) <= room:
                    return finer
        return None

    def _learn_rates(self, mesh: Mesh, gaps: np.ndarray) -> None:
        """Update, for each corner of the body, how fast its gap falls with each bisection."""
        element, which = np.nonzero(mesh.triangles < len(self.rates))
        corner = mesh.triangles[element, which]
        errors, depths = np.zeros(len(self.rates)), np.full(len(self.rates), MAX_GENERATION)
        np.maximum.at(errors, corner, gaps[element])
        np.minimum.at(depths, corner, mesh.generation[element])
        known = (depths >= self.depths + 2) & (errors > 0) & (self.errors > 0)
        fall = np.log2(self.errors[known] / errors[known]) / (depths - self.depths)[known]
        self.rates[known] = np.clip(fall, 0.01, self.degrees.temperature + 1)
        self.depths, self.errors = depths, errors


_SINGULAR = (
    "The field is too singular there, or the contrast too high: look for a jump in the data, or "
    "for good conductors that touch in one point"
)
