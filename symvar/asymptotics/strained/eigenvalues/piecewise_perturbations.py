"""Closed forms for a perturbation that is given piece by piece, such as an insert in a rod."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import sympy as sp

from symvar.asymptotics.strained.coefficient_field import Element
from symvar.asymptotics.strained.double_eigenvalues import solve_by_cramer
from symvar.asymptotics.strained.eigenvalues.constant_coefficients import Waves
from symvar.asymptotics.strained.eigenvalues.linear_problem import Linear
from symvar.asymptotics.strained.eigenvalues.waves import NoClosedForm, Wave
from symvar.asymptotics.strained.result import Adjoint
from symvar.core.errors import UnsupportedError

_KINKS = (sp.Abs, sp.sign, sp.Heaviside)


class Split:
    """One wave for each piece of the interval."""

    def __init__(self, waves: Sequence[Wave]) -> None:
        self.waves = list(waves)

    def __add__(self, other: "Split") -> "Split":
        return Split([a + b for a, b in zip(self.waves, other.waves, strict=True)])

    def __mul__(self, other: Any) -> "Split":
        factors = other.waves if isinstance(other, Split) else [other] * len(self.waves)
        return Split([a * b for a, b in zip(self.waves, factors, strict=True)])


def breaks(problem: Linear, point: Mapping[sp.Expr, sp.Expr]) -> list[sp.Expr]:
    """The points inside the interval where a coefficient changes its formula, in order."""
    x, found = problem.x, set()
    for part in problem.parts:
        for j, c in enumerate(part.coefficients):
            tests = [kink.args[0] for kink in c.atoms(*_KINKS)]
            tests += [test.lhs - test.rhs for test in c.atoms(sp.core.relational.Relational)]
            for test in (test for test in tests if test.has(x)):
                if test.diff(x).has(x):
                    raise NoClosedForm
                place = sp.expand(x - test / test.diff(x))
                left, middle, right = (
                    value.xreplace(point) for value in (problem.ends[0], place, problem.ends[1])
                )
                if not middle.is_number:
                    raise NoClosedForm
                if left < middle < right and j == problem.order:
                    raise UnsupportedError(
                        "the coefficient of the highest derivative must be smooth for eigenvalue "
                        "corrections. `symvar eigen` solves layered problems directly."
                    )
                if left < middle < right:
                    found.add(place)
    return sorted(found, key=lambda place: place.xreplace(point))


class Pieces:
    """`space` on each piece, joined with continuous value and slope."""

    def __init__(
        self,
        space: Waves,
        problem: Linear,
        cuts: Sequence[sp.Expr],
        point: Mapping[sp.Expr, sp.Expr],
    ) -> None:
        self._space, self._x, self._point = space, problem.x, point
        self._edges = [problem.ends[0], *cuts, problem.ends[1]]
        self.scalars, self.eigenvalue = space.scalars, space.eigenvalue
        self.modes = [Split([y] * (len(cuts) + 1)) for y in space.modes]

    def adopt(self, adjoint: Adjoint) -> list[sp.Expr]:
        return self._space.adopt(adjoint)

    def function(self, expr: sp.Expr) -> Split:
        middles = ((a + b).xreplace(self._point) / 2 for a, b in pairwise(self._edges))
        return Split([self._space.function(self._near(expr, middle)) for middle in middles])

    def _near(self, expr: sp.Expr, place: sp.Expr) -> sp.Expr:
        """The formula that `expr` has about a place."""
        values = {**self._point, self._x: place}
        if not expr.has(self._x) or expr.is_Atom:
            return expr
        if isinstance(expr, sp.Piecewise):
            for value, test in expr.args:
                if test.xreplace(values) == sp.true:
                    return self._near(value, place)
            raise UnsupportedError("a piecewise coefficient leaves part of the interval out.")
        if isinstance(expr, sp.Abs):
            return self._near(expr.args[0], place) * sp.sign(expr.args[0].xreplace(values))
        if isinstance(expr, _KINKS):
            return expr.xreplace(values)
        return expr.func(*(self._near(argument, place) for argument in expr.args))

    def derivative(self, y: Split) -> Split:
        return Split([self._space.derivative(wave) for wave in y.waves])

    def value(self, y: Split, end: int) -> Element:
        return self._space.value(y.waves[-end], end)

    def integral(self, y: Split) -> Element:
        parts = zip(y.waves, pairwise(self._edges), strict=True)
        return sum((self._space.integral(wave, ends) for wave, ends in parts), self.scalars.zero)

    def solvability(self, source: Split, data: Sequence[Element]) -> list[Element]:
        at_ends = self._space.solvability(Wave(), data)
        return [
            self.integral(source * u) + term
            for u, term in zip(self._space.adjoints, at_ends, strict=True)
        ]

    def solve(self, source: Split, data: Sequence[Element]) -> Split:
        space = self._space

        def state(y: Wave, place: sp.Expr) -> list[Element]:
            return [space.at(y, place), space.at(space.derivative(y), place)]

        found = [space.particular(source.waves[0])]
        for wave, cut in zip(source.waves[1:], self._edges[1:], strict=False):
            y = space.particular(wave)
            matrix = list(zip(*(state(function, cut) for function in space.basis), strict=True))
            a, b = solve_by_cramer(matrix, state(found[-1] + y * -1, cut))
            found.append(y + space.basis[0] * a + space.basis[1] * b)
        missing = [g - h for g, h in zip(data, space.conditions(found[0], found[-1]), strict=True)]
        correction = space.solve(Wave(), missing)
        return Split([y + correction for y in found])

    def expression(self, y: Split) -> sp.Expr:
        tests = [*(self._x <= cut for cut in self._edges[1:-1]), sp.true]
        return sp.Piecewise(*zip(map(self._space.expression, y.waves), tests, strict=True))
