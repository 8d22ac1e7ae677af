"""From floating point to any precision: exact residuals, corrected with a float Jacobian."""

import math
from dataclasses import dataclass

import numpy as np
from flint import arb, arb_mat, ctx

from symvar.arithmetic.balls import bits
from symvar.arithmetic.splines import Spline
from symvar.core.newton import Step, newton
from symvar.search.collocation.newton import Solver, factorise, norm
from symvar.search.collocation.precise_series import (
    Trial,
    logarithms,
    panel_nodes,
    precise_basis,
)
from symvar.search.collocation.trial_spaces import Decay, Iterate
from symvar.search.equations import Equations

_REFRESHES = 12  # new Jacobians allowed where convergence is slow; empirical
_LOG2 = math.log10(2)


@dataclass(frozen=True)
class Polished:
    """A solution in one trial space: exactly, in floats, and by the decay of its coefficients."""

    spline: Spline
    rough: Iterate
    decay: Decay
    converged: bool


class _State:
    """The series and their values, with a column for each panel and field."""

    def __init__(self, equations: Equations, start: Iterate) -> None:
        self.equations, self.panels = equations, start.panels
        self.count, self.fields, width = start.series.shape
        _, self.to_values, self.to_slope, self.to_ends = precise_basis(width - 1)
        self.nodes = [panel_nodes(equations, panel, width - 1) for panel in self.panels]
        columns = self.count * self.fields
        self.series = arb_mat(width, columns)
        self.values, self.slopes = arb_mat(width - 1, columns), arb_mat(width - 1, columns)
        self.add(start.series, 0)

    def add(self, change: np.ndarray, exponent: int) -> "_State":
        """Add change * 2^exponent. Its entries are short, so this is cheap at any precision."""
        matrix = arb_mat(change.reshape(-1, change.shape[2]).T.tolist()) * arb((1, exponent))
        self.series = (self.series + matrix).mid()
        self.values = (self.values + self.to_values * matrix).mid()
        self.slopes = (self.slopes + self.to_values * (self.to_slope * matrix)).mid()
        return self

    def _table(self, name: str) -> list[list[arb]]:
        """Half the panel's length times a table of the equations, as [panel and entry][node]."""
        evaluators, columns = (
            self.equations.compiled(name, balls=True),
            self.values.transpose().tolist(),
        )
        rows: list[list[arb]] = []
        for index, (panel, (half, x)) in enumerate(zip(self.panels, self.nodes, strict=True)):
            fields = columns[index * self.fields : (index + 1) * self.fields]
            entries = zip(*map(evaluators[panel.layer], x, *fields), strict=True)
            rows += [[value * half for value in entry] for entry in entries]
        return rows

    def edges(self) -> tuple[list[arb], list[arb]]:
        left, right = (self.to_ends * self.series).mid().tolist()
        return left, right

    def _at_ends(self, name: str) -> list[arb]:
        left, right = self.edges()
        return self.equations.compiled(name, balls=True)[0](
            *left[: self.fields], *right[-self.fields :]
        )

    def residual(self, exponent: int) -> np.ndarray:
        """The residual over 2^exponent, which keeps it within the range of floats."""
        factor, (left, right) = arb((1, -exponent)), self.edges()
        inside = (self.slopes.transpose() - arb_mat(self._table("rates"))) * factor
        jumps = [(a - b) * factor for a, b in zip(right, left[self.fields :], strict=False)]
        conditions = [value * factor for value in self._at_ends("conditions")]
        return np.array([float(value) for value in (*inside.entries(), *jumps, *conditions)])

    def solver(self, sizes: np.ndarray) -> Solver:
        """A solver for the Jacobian at the present series, in floats."""
        coupling = np.array([[float(value) for value in row] for row in self._table("jacobian")])
        ends = np.array([float(value) for value in self._at_ends("end_jacobian")])
        return factorise(coupling.reshape(self.count, self.fields**2, -1), ends, sizes)


def polish(equations: Equations, start: Iterate, sizes: np.ndarray, digits: float) -> Polished:
    """Solve the collocation equations in the space of `start` to so many digits, or as near as
    Newton's method comes."""
    logs = [0.0]  # of the lengths of the steps taken; the first stands for the solution itself
    solve: Solver | None = None
    refreshes = -1

    def linearise(state: _State) -> Step | None:
        nonlocal solve, refreshes
        if solve is None or logs[-2] - logs[-1] < 4:
            solve, refreshes = state.solver(sizes), refreshes + 1
        exponent = int(logs[-1] / _LOG2)
        step = solve(state.residual(exponent))
        if not math.isfinite(length := norm(step, sizes)):
            return None
        size = math.log10(length) + exponent * _LOG2 if length else -math.inf
        if (gain := logs[-1] - size) < 2 and refreshes >= _REFRESHES:
            return None
        logs.append(size)
        return Step((-step, exponent), last=size - min(max(gain, 0), 8) < -digits - 3)

    with ctx.workprec(64 * ((bits(digits) + 4 * equations.extra_bits) // 64 + 2)):
        state, converged = newton(
            linearise, _State(equations, start), int(digits) + 20, move=lambda s, d, _: s.add(*d)
        )
        series = np.array(state.series.transpose().tolist()).reshape(start.series.shape)
        trial = Trial(equations, start.panels, series)
        noise = max(-digits - 2, -math.inf if converged else logs[-1])
        decay = Decay(logarithms(series, sizes), trial.signs, noise)
        return Polished(trial.spline(), trial.rough, decay, converged)
