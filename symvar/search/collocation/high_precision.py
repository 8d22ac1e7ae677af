"""From floating point to any precision: exact residuals, corrected with a float Jacobian."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from flint import arb, arb_mat, ctx

from symvar.arithmetic.balls import BALL, bits, to_mpf
from symvar.arithmetic.evaluate import constant
from symvar.arithmetic.splines import Spline
from symvar.search.collocation.newton import Solver, factorise, norm
from symvar.search.collocation.trial_spaces import Decay, Iterate, basis
from symvar.search.equations import Equations

_REFRESHES = 12  # new Jacobians allowed where convergence is slow; empirical
_LOG2 = math.log10(2)


@lru_cache(maxsize=2)
def _matrices(degree: int, precision: int) -> tuple[list[arb], arb_mat, arb_mat, arb_mat]:
    """The nodes, and the maps from a series to its values there, its derivative and its ends.

    The nodes are the Gauss points as floats: short numbers are cheap, and any nodes will do.
    """
    nodes, rows = list(map(arb, basis(degree).nodes.tolist())), []
    for node in nodes[: (degree + 1) // 2]:
        row, double = [arb(1), node], 2 * node
        for _ in range(degree - 1):
            row.append((double * row[-1] - row[-2]).mid())
        rows.append(row)
    for row in rows[degree // 2 - 1 :: -1]:
        rows.append(mirrored := list(row))
        mirrored[1::2] = [-value for value in row[1::2]]
    derivative = arb_mat(degree + 1, degree + 1)
    for k in range(1, degree + 1):
        for j in range(k - 1, -1, -2):
            derivative[j, k] = 2 * k if j else k
    ends = arb_mat([[(-1) ** k for k in range(degree + 1)], [1] * (degree + 1)])
    return nodes, arb_mat(rows), derivative, ends


@dataclass(frozen=True)
class Polished:
    spline: Spline
    rough: Iterate
    decay: Decay
    converged: bool


class _State:
    """The series and their values, with a column for each panel and field."""

    def __init__(self, equations: Equations, start: Iterate) -> None:
        self.equations, self.panels = equations, start.panels
        self.count, self.fields, width = start.series.shape
        nodes, self.to_values, self.to_slope, self.to_ends = _matrices(width - 1, ctx.prec)
        breaks = [constant(point, BALL) for point in equations.breaks]
        edges = [panel.edges(breaks) for panel in self.panels]
        self.half = [((b - a) / 2).mid() for a, b in edges]
        self.x = [[((a + b + (b - a) * t) / 2).mid() for t in nodes] for a, b in edges]
        columns = self.count * self.fields
        self.series = arb_mat(width, columns)
        self.values, self.slopes = arb_mat(width - 1, columns), arb_mat(width - 1, columns)
        self.add(start.series, 0)

    def add(self, change: np.ndarray, exponent: int) -> None:
        """Add change * 2^exponent. Its entries are short, so this is cheap at any precision."""
        matrix = arb_mat(change.reshape(-1, change.shape[2]).T.tolist()) * arb((1, exponent))
        self.series = (self.series + matrix).mid()
        self.values = (self.values + self.to_values * matrix).mid()
        self.slopes = (self.slopes + self.to_values * (self.to_slope * matrix)).mid()

    def _table(self, name: str) -> list[list[arb]]:
        """Half the panel's length times a table of the equations, as [panel and entry][node]."""
        evaluators, columns = self.equations.compiled(name, BALL), self.values.transpose().tolist()
        rows: list[list[arb]] = []
        for index, (panel, half) in enumerate(zip(self.panels, self.half, strict=True)):
            fields = columns[index * self.fields : (index + 1) * self.fields]
            entries = zip(*map(evaluators[panel.layer], self.x[index], *fields), strict=True)
            rows += [[value * half for value in entry] for entry in entries]
        return rows

    def edges(self) -> tuple[list[arb], list[arb]]:
        left, right = (self.to_ends * self.series).mid().tolist()
        return left, right

    def _at_ends(self, name: str) -> list[arb]:
        left, right = self.edges()
        return self.equations.compiled(name, BALL)[0](*left[: self.fields], *right[-self.fields :])

    def residual(self, exponent: int) -> np.ndarray:
        """The residual over 2^exponent, which keeps it within the range of floats."""
        factor, (left, right) = arb((1, -exponent)), self.edges()
        inside = (self.slopes.transpose() - arb_mat(self._table("rates"))) * factor
        jumps = [(a - b) * factor for a, b in zip(right, left[self.fields :], strict=False)]
        conditions = [value * factor for value in self._at_ends("conditions")]
        return np.array([float(value) for value in (*inside.entries(), *jumps, *conditions)])

    def solver(self, sizes: np.ndarray) -> Solver:
        coupling = np.array([[float(value) for value in row] for row in self._table("jacobian")])
        ends = np.array([float(value) for value in self._at_ends("condition_jacobian")])
        return factorise(coupling.reshape(self.count, self.fields**2, -1), ends, sizes)


def polish(equations: Equations, start: Iterate, sizes: np.ndarray, digits: float) -> Polished:
    """Solve the collocation equations in the space of `start` to so many digits, or as near as
    Newton's method comes."""
    with ctx.workprec(64 * (bits(digits) // 64 + 2)):
        state = _State(equations, start)
        solve, refreshes = state.solver(sizes), 0
        exponent, previous, converged = 0, 0.0, False
        for _ in range(int(digits) + 20):
            step = solve(state.residual(exponent))
            length = norm(step, sizes)
            if not math.isfinite(length):
                break
            size = math.log10(length) + exponent * _LOG2 if length else -math.inf
            gain = previous - size
            if gain < 2 and refreshes >= _REFRESHES:
                break
            state.add(-step, exponent)
            if converged := size - min(max(gain, 0), 8) < -digits - 3:
                break
            if gain < 4:
                solve, refreshes = state.solver(sizes), refreshes + 1
            exponent, previous = int(size / _LOG2), size
        return _finished(
            state, sizes, max(-digits - 2, -math.inf if converged else previous), converged
        )


def _finished(state: _State, sizes: np.ndarray, noise: float, converged: bool) -> Polished:
    columns, fields = state.series.transpose().tolist(), state.fields
    exact = [[to_mpf(value) for value in column] for column in columns]
    shape = (state.count, fields, -1)
    # An mpf is a sign, a mantissa, an exponent and the mantissa's length.
    parts = np.array([[value._mpf_[:1] + value._mpf_[2:] for value in row] for row in exact], float)
    signs, exponents, lengths = (parts[..., i].reshape(shape) for i in range(3))
    logs = np.where(lengths > 0, (exponents + lengths) * _LOG2, -1e9) - np.log10(sizes)[:, None]
    left, right = state.edges()
    spline = Spline(
        state.equations.breaks,
        state.panels,
        tuple(tuple(map(to_mpf, (*left[j::fields], right[j - fields]))) for j in range(fields)),
        tuple(tuple(tuple(row[2:]) for row in exact[j::fields]) for j in range(fields)),
        state.equations.pins,
    )
    rough = np.array([[float(value) for value in column] for column in columns]).reshape(shape)
    decay = Decay(logs, 1 - 2 * signs, noise)
    return Polished(spline, Iterate(state.panels, rough), decay, converged)
