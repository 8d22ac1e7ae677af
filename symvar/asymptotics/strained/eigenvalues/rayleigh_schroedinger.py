"""The Rayleigh-Schrödinger recursion, in any space of functions.

The one or two eigenfunctions form a row Y, and the eigenvalue's shift is a matrix M, so that
sum(small^p L[p, q] Y M^q) = 0, and likewise for the conditions. At order n the solvability
condition gives M_n, and the problem is then solved for Y_n.
"""

from collections.abc import Sequence
from typing import Any, Protocol

import sympy as sp

from symvar.algebra.series import Series, reciprocal
from symvar.asymptotics.strained.double_eigenvalues import (
    RowPowers,
    apply_eigenvector,
    determinant,
    solve_by_cramer,
)
from symvar.asymptotics.strained.eigenvalues.linear_problem import Linear
from symvar.core.errors import UnsupportedError


class Space(Protocol):
    """Functions that can be added, and multiplied by each other and by `scalars`."""

    scalars: Any
    eigenvalue: sp.Expr
    modes: list[Any]

    def function(self, expr: sp.Expr) -> Any: ...
    def derivative(self, y: Any) -> Any: ...
    def value(self, y: Any, end: int) -> Any: ...
    def integral(self, y: Any) -> Any: ...
    def expression(self, y: Any) -> sp.Expr: ...

    def solvability(self, source: Any, data: Sequence[Any]) -> list[Any]:
        """Numbers, linear in the data, that vanish if the unperturbed problem has a solution."""

    def solve(self, source: Any, data: Sequence[Any]) -> Any:
        """A solution of the unperturbed problem with data for which it has one."""


class Recursion:
    """Holds `functions[n][i]`, member i of Y_n, and `shifts[n]`, the matrix M_n."""

    def __init__(self, problem: Linear, space: Space) -> None:
        self._space, self._count = space, len(space.modes)
        self._nothing = space.function(sp.S.Zero)
        self._conditions = len(problem.parts[0].rows)
        self._parts = {}
        for p in range(len(problem.parts)):
            for q in range(len(problem.parts) - p + (not p)):
                part = problem.part(p, q)
                if not part:
                    break
                part = part.put({problem.eigenvalue: space.eigenvalue})
                self._parts[p, q] = (
                    {j: space.function(c) for j, c in enumerate(part.coefficients) if c != 0},
                    [{k: space.scalars.lift(c) for k, c in row.items()} for row in part.rows],
                )
        zero = space.scalars.zero
        self.shifts = [[[zero] * self._count] * self._count]
        self.functions = [space.modes]
        self._products = RowPowers(self.functions, self.shifts, self._nothing)
        columns = [space.solvability(*self._apply([((0, 1), y)])) for y in space.modes]
        self._gram = list(zip(*columns, strict=True))
        if space.scalars.is_zero(determinant(self._gram)):
            raise UnsupportedError(
                "the solvability condition does not hold the eigenvalue's correction, so the "
                "eigenvalue has no power series. If it is typed as a square and is zero, take "
                "the square as the eigenvalue."
            )

    def _apply(self, terms: Sequence[tuple[tuple[int, int], Any]]) -> tuple[Any, list[Any]]:
        """Minus the sum of some parts of the problem, each acting on a function."""
        space = self._space
        source, data = self._nothing, [space.scalars.zero] * self._conditions
        for key, y in terms:
            coefficients, rows = self._parts[key]
            jet = [y]
            for _ in range(max([0, *coefficients, *(j for row in rows for _, j in row)])):
                jet.append(space.derivative(jet[-1]))
            for j, coefficient in coefficients.items():
                source = source + coefficient * jet[j]
            for i, row in enumerate(rows):
                for (end, j), c in row.items():
                    data[i] = data[i] - c * space.value(jet[j], end)
        return source * -1, data

    def extend(self, order: int) -> None:
        space = self._space
        for n in range(len(self.shifts), order + 1):
            keys = [(p, q) for p, q in self._parts if 0 < p + q <= n]
            rows = [self._products.term(q, n - p) for p, q in keys]
            columns, functions = [], []
            for i in range(self._count):
                source, data = self._apply([(k, r[i]) for k, r in zip(keys, rows, strict=True)])
                shift = solve_by_cramer(self._gram, [-v for v in space.solvability(source, data)])
                more, extra = self._apply(
                    [((0, 1), y * weight) for y, weight in zip(space.modes, shift, strict=True)]
                )
                data = [g + h for g, h in zip(data, extra, strict=True)]
                functions.append(space.solve(source + more, data))
                columns.append(shift)
            self.shifts.append([list(row) for row in zip(*columns, strict=True)])
            self.functions.append(functions)

    def eigenfunction(self, vector: Sequence[Series], order: int) -> list[Any]:
        """The terms of Y times a vector, scaled so that each is orthogonal to the first."""
        series = apply_eigenvector(self.functions[: order + 1], vector)
        overlaps = [self._space.integral(series.coefficient(0) * y) for y in series.coefficients]
        return (series * reciprocal(Series.of([v / overlaps[0] for v in overlaps]))).coefficients
