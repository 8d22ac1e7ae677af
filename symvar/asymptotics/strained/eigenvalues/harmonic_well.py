"""Closed forms about the harmonic well on the whole line: polynomials times a Gaussian."""

from collections.abc import Mapping, Sequence
from math import prod

import sympy as sp

from symvar.asymptotics.strained.coefficient_field import Element, Field
from symvar.asymptotics.strained.eigenvalues import waves
from symvar.asymptotics.strained.eigenvalues.linear_problem import Linear
from symvar.asymptotics.strained.eigenvalues.waves import Wave
from symvar.asymptotics.strained.result import Adjoint
from symvar.core.errors import UnsupportedError

_ZERO = sp.S.Zero


class Hermite:
    """A function P stands for P(x) exp(-width x^2/2), and a coefficient for itself.

    The unperturbed equation is a (y'' - width^2 x^2 y + (2 n + 1) width y) = 0. On P it is
    a (P'' - 2 width x P' + 2 n width P), which is triangular.
    """

    def __init__(self, problem: Linear, mode: int, point: Mapping[sp.Expr, sp.Expr]) -> None:
        x, name, base = problem.x, problem.eigenvalue, problem.parts[0]
        self._x, self._n, self.scalars = x, mode - 1, Field()
        c, b, a = (base.coefficients[0], base.coefficients[1], base.coefficients[-1])
        level = sp.expand(c.subs(x, 0) / a)
        square = sp.factor(sp.expand(level - c / a) / x**2)
        rate = level.diff(name)
        if not (
            problem.order == 2
            and problem.ends == (-sp.oo, sp.oo)
            and b == 0
            and not sp.Tuple(a, square, rate).has(x, name)
            and rate != 0
            and square.xreplace(point).is_positive
            and all(count == 0 for row in base.rows for _, count in row)
        ):
            raise _refusal()
        positive = {s: sp.Dummy(positive=True) for s in point if point[s] > 0}
        self._width = sp.sqrt(square.xreplace(positive)).xreplace(
            {d: s for s, d in positive.items()}
        )
        self.eigenvalue = ((2 * self._n + 1) * self._width - level.subs(name, 0)) / rate
        self._w, self._a = self.scalars.lift(self._width), self.scalars.lift(a)
        self.modes = [self._downward({}, self.scalars.one)]

    def _downward(self, right: Mapping[int, Element], free: Element) -> Wave:
        found: dict[int, Element] = {}
        for j in range(max([self._n, *right]), -1, -1):
            rest = right.get(j, self.scalars.zero) - found.get(j + 2, 0) * (j + 1) * (j + 2)
            found[j] = free if j == self._n else rest / (self._w * (2 * (self._n - j)))
        return Wave({(j, _ZERO, _ZERO): value for j, value in found.items()})

    def adopt(self, adjoint: Adjoint) -> list[sp.Expr]:
        return [self.expression(self.modes[0])]  # the adjoint of a y'' + c y is itself

    def function(self, expr: sp.Expr) -> Wave:
        if not expr.is_polynomial(self._x):
            raise _refusal()
        return waves.read(sp.expand(expr), self._x, self.scalars)

    def derivative(self, y: Wave) -> Wave:
        return waves.derivative(y, self.scalars) + y * Wave({(1, _ZERO, _ZERO): -self._w})

    def value(self, y: Wave, end: int) -> Element:
        return self.scalars.zero

    def integral(self, y: Wave) -> Element:
        """The integral of a product of two functions, over sqrt(pi/width)."""
        moments = (
            value * prod(range(1, n, 2)) / (self._w * 2) ** (n // 2)
            for (n, _, _), value in y.terms.items()
            if n % 2 == 0
        )
        return sum(moments, self.scalars.zero)

    def solvability(self, source: Wave, data: Sequence[Element]) -> list[Element]:
        return [self.integral(self.modes[0] * source)]

    def solve(self, source: Wave, data: Sequence[Element]) -> Wave:
        right = {n: value / self._a for (n, _, _), value in source.terms.items()}
        return self._downward(right, self.scalars.zero)

    def expression(self, y: Wave) -> sp.Expr:
        return waves.expression(y, self._x, self.scalars) * sp.exp(-self._width * self._x**2 / 2)


def _refusal() -> UnsupportedError:
    return UnsupportedError(
        "on an infinite interval, eigenvalue corrections need a polynomial perturbation of "
        "-y'' + x^2 y = lambda y on the whole line, with any positive constants. "
        "Otherwise cut the interval off where the eigenfunction is negligible."
    )
