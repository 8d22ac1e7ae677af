"""One order's boundary-value problem, by Chebyshev collocation. Nothing here is a bound.

Newton's method takes its residual in mpmath and its Jacobian in floats.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy as sp
from mpmath import mp
from sympy.core.function import AppliedUndef

from symvar.arithmetic import chebyshev
from symvar.arithmetic.evaluate import Evaluator
from symvar.asymptotics.numerical.named_functions import BoundaryValueTerm, Named
from symvar.core.errors import UnsupportedError
from symvar.core.newton import Step, newton

Compiler = Callable[[Sequence[sp.Expr], Sequence[sp.Symbol]], Evaluator]

_SIZES = (24, 48, 96, 192)
_MOST_TRIES = 60
_WANTED, _LEAST = 24, 13  # digits in the tail of the series
# Empirical: once the Jacobian is scaled, only a singular problem is conditioned worse than this.
_WORST_CONDITION = 1e10


def collocate(problem: BoundaryValueTerm, compile: Compiler) -> tuple[Callable[..., Any], int]:
    """The solution, as a function of a point and an order of derivative, and its digits."""
    system = _System(problem, compile)
    series, digits = None, 0.0
    for size in _SIZES:
        starts = [series] if series else system.starts(size)
        found = (system.solve([*s, *[mp.zero] * (size - len(s))]) for s in starts)
        if (series := next(filter(None, found), None)) is None:
            if size > _SIZES[0]:
                raise UnsupportedError(
                    f"no solution was found to the problem for the term {problem.name}. It may "
                    "have none. If it has, give a function to start from with --guess."
                )
            continue
        largest, tail = max(map(abs, series)), max(map(abs, series[-4:]))
        digits = float(mp.log10(largest / tail)) if tail else _WANTED
        if digits >= _WANTED:
            break
    if series is None or digits < _LEAST:
        raise UnsupportedError(
            f"the term {problem.name} has no closed form, and is not smooth enough to be found "
            "numerically. The solution may have no power series that holds up to the ends."
        )
    if system.condition > _WORST_CONDITION:
        raise UnsupportedError(
            f"the problem for the term {problem.name} is singular: it leaves a constant free, as "
            "at an eigenvalue or a fold, and a plain power series does not fix it."
        )
    derivatives = [series]

    def solution(point: Any, order: int) -> Any:
        while len(derivatives) <= order:
            derivatives.append(chebyshev.derivative(derivatives[-1], system.scale))
        return chebyshev.value(derivatives[order], system.local(point))

    return solution, int(min(digits, _WANTED)) - 2 * problem.order


class _System:
    def __init__(self, problem: BoundaryValueTerm, compile: Compiler) -> None:
        x, self.order, self.condition = problem.variable, problem.order, 0.0
        self.low, self.high = compile(problem.ends, [])()
        self.scale = 2 / (self.high - self.low)
        self.guess = None if problem.guess is None else compile([problem.guess], [x])

        def own(expr: sp.Basic) -> dict[sp.Expr, sp.Dummy]:
            calls = expr.atoms(AppliedUndef, Named)
            return {c: sp.Dummy() for c in calls if type(c).__name__.rstrip("'") == problem.name}

        def with_gradient(expr: sp.Expr, symbols: dict[sp.Expr, sp.Dummy]) -> Evaluator:
            flat = expr.xreplace(symbols)
            return compile([flat, *map(flat.diff, symbols.values())], [x, *symbols.values()])

        jets = own(problem.equation)
        self.orders = [type(call).__name__.count("'") for call in jets]
        self.equation = with_gradient(problem.equation, jets)
        self.conditions = []
        for condition in problem.conditions:
            traces = own(condition)
            points = compile([call.args[0] for call in traces], [])()
            orders = [type(call).__name__.count("'") for call in traces]
            places = list(zip(map(self.local, points), orders, strict=True))
            self.conditions.append((with_gradient(condition, traces), places))
        self.highest = max([*self.orders, *(j for _, places in self.conditions for _, j in places)])

    def local(self, point: Any) -> Any:
        return (point - self.low) * self.scale - 1

    def _points(self, count: int) -> list[Any]:
        return [self.low + (1 + t) / self.scale for t in chebyshev.mp_nodes(count)]

    def starts(self, size: int) -> list[list[Any]]:
        """The user's guess, or else polynomials that meet the conditions, then constants."""
        if self.guess is not None:
            return [chebyshev.interpolate([self.guess(x)[0] for x in self._points(size)])]
        line = [mp.zero] * max(self.order, 1)
        with np.errstate(all="ignore"):
            rows, values = self._condition_rows([line] * (self.highest + 1), len(line))
            matrix, right = np.array(rows), np.array(values, dtype=float)
        if rows and np.isfinite(matrix).all() and np.isfinite(right).all():
            line = [mp.mpf(float(c)) for c in np.linalg.lstsq(matrix, -right, rcond=None)[0]]
        return [line, [mp.one], [line[0] + 0.5, *line[1:]], [-mp.one]]

    def _basis(self, t: Any, order: int, size: int) -> np.ndarray:
        return chebyshev.basis(t, size - 1, order, float(self.scale))

    def _condition_rows(self, jets: list[list[Any]], size: int) -> tuple[list[Any], list[Any]]:
        rows, values = [], []
        for condition, places in self.conditions:
            value, *slopes = condition(0, *(chebyshev.value(jets[j], t) for t, j in places))
            parts = zip(slopes, places, strict=True)
            rows.append(sum(float(s) * self._basis(float(t), j, size)[0] for s, (t, j) in parts))
            values.append(value)
        return rows, values

    def _linearise(self, series: list[Any]) -> tuple[np.ndarray, np.ndarray]:
        size, count = len(series), len(series) - len(self.conditions)
        jets = [series]
        for _ in range(self.highest):
            jets.append(chebyshev.derivative(jets[-1], self.scale))
        samples = [chebyshev.sample(jets[j], count) for j in self.orders]
        points = zip(self._points(count), *samples, strict=True)
        table = np.array([self.equation(*point) for point in points], dtype=float)
        t = chebyshev.nodes(count)
        matrix = sum(table[:, [i]] * self._basis(t, j, size) for i, j in enumerate(self.orders, 1))
        rows, values = self._condition_rows(jets, size)
        return np.vstack([matrix, *rows]), np.append(table[:, 0], np.array(values, dtype=float))

    def solve(self, start: list[Any]) -> list[Any] | None:
        """The Chebyshev series that Newton's method reaches from `start`, if it converges."""
        tries = itertools.count()  # refused moves count too: where there is no root, most are

        def linearise(series: np.ndarray) -> Step | None:
            return self._step(series) if next(tries) < _MOST_TRIES else None

        series, converged = newton(linearise, np.array(start, dtype=object), _MOST_TRIES, rise=2)
        return list(series) if converged else None

    def _step(self, series: np.ndarray) -> Step | None:
        with np.errstate(all="ignore"):
            matrix, residual = self._linearise(list(series))
            norm = float(np.linalg.norm(residual))
        if not (np.isfinite(matrix).all() and np.isfinite(norm)):
            return None
        weights = np.maximum(np.arange(len(series)), 1.0) ** -self.order
        rows = 1 / np.maximum(np.abs(matrix * weights).max(axis=1), 1e-300)
        scaled = matrix * weights * rows[:, None]
        solution, _, _, singular = np.linalg.lstsq(scaled, residual * rows, rcond=1e-15)
        self.condition = singular[0] / max(singular[-1], 1e-100)
        size = np.abs(solution * weights).max()
        last = size <= 1e-28 * float(max(map(abs, series))) + 1e-80
        stalled = self.condition > 1e14 and size < 1e-12
        return Step(solution * weights, last or stalled, merit=norm, least=1e-3)
