"""Numerical terms where there is no closed form: one polynomial each, at high precision.

Polynomials are held in powers of t, with -1 <= t <= 1 across the interval. That basis loses a few
bits for each degree, which the working precision covers, and makes every operation one call to
FLINT. Only the midpoints of the balls are used: nothing here is a bound.
"""

from collections.abc import Sequence
from math import perm
from typing import Any

import numpy as np
import scipy.fft
import sympy as sp
from flint import arb, arb_mat, arb_poly
from mpmath import mp

from symvar.arithmetic import chebyshev
from symvar.arithmetic.balls import to_mpf
from symvar.arithmetic.evaluate import evaluator
from symvar.arithmetic.floating_point import FLOAT, MPMATH
from symvar.asymptotics.strained.double_eigenvalues import determinant, solve_by_cramer
from symvar.asymptotics.strained.eigenvalues.linear_problem import Linear, Part
from symvar.asymptotics.strained.eigenvalues.mode_numbering import Mode
from symvar.core.errors import UnsupportedError
from symvar.core.newton import Step, newton
from symvar.notation.printing import plain

MAX_SIZE, _DENSE = 300, 16384
_NEGLIGIBLE = 1e-22  # beside numbers of order one, which are wanted to about thirty digits


class Reals:
    """The counterpart of `Field` in floating point."""

    zero, one = arb(0), arb(1)

    def lift(self, expr: sp.Expr) -> arb:
        return ball(evaluator([expr], [], MPMATH)()[0])

    def is_zero(self, value: arb) -> bool:
        return abs(float(value)) < _NEGLIGIBLE

    def sqrt(self, value: arb) -> arb:
        if value.mid() < 0:
            raise UnsupportedError("the double eigenvalue splits into a complex pair.")
        return value.mid().sqrt()

    def lower(self, value: arb) -> sp.Expr:
        return sp.Float(to_mpf(value.mid()), mp.dps)


def ball(value: Any) -> arb:
    """An mpmath number as an exact ball. One that is not finite is refused."""
    value = mp.mpf(value)
    if not mp.isfinite(value):
        raise UnsupportedError("a coefficient is not real and finite throughout the interval.")
    return arb(value)


def resolution(problem: Linear) -> int:
    """A degree at which no coefficient has a feature that falls between the points."""
    left, right = map(float, problem.ends)
    t = chebyshev.nodes(_DENSE)
    parts = (part.put({problem.eigenvalue: sp.Rational(7, 5)}) for part in problem.parts)
    coefficients = [c for part in parts for c in part.coefficients if c.has(problem.x)]
    with np.errstate(all="ignore"):
        samples = evaluator(coefficients, [problem.x], FLOAT)(left + (t + 1) / 2 * (right - left))
    degree = 0
    for coefficient, values in zip(coefficients, samples, strict=True):
        spectrum = abs(scipy.fft.dct(values))
        degree = max(degree, np.flatnonzero(~(spectrum <= 1e-10 * spectrum.max())).max(initial=0))
        if degree > MAX_SIZE // 2:
            raise UnsupportedError(
                f"the terms have no closed form, and the coefficient {plain(coefficient)} is too "
                "rough for them to be found numerically. It must be smooth up to the ends."
            )
    return int(degree) * 3 // 2


def bits(size: int) -> int:
    """The precision at which `Polynomials` must be made and used, in mpmath and in FLINT."""
    return 200 + 3 * size


class Polynomials:
    """Collocation at Chebyshev points, with `size` unknown coefficients.

    The singular matrix is bordered by the eigenfunctions. The border's unknowns are then the
    products of the data with the discrete adjoint's solutions: the solvability conditions.
    """

    def __init__(self, problem: Linear, mode: Mode, size: int) -> None:
        self.scalars, self._x, self._size = Reals(), problem.x, size
        self._ends = problem.ends
        left, right = map(self.scalars.lift, problem.ends)
        self._middle, self._half = (left + right) / 2, (right - left) / 2
        count = size - len(problem.parts[0].rows)
        self._nodes = [t.mid() for t in chebyshev.ball_nodes(count)]
        self._powers = arb_mat([[t**k for k in range(size)] for t in self._nodes]).mid()
        self.modes = [chebyshev.to_powers([*map(arb, shape[:size])]) for shape in mode.shapes]
        self._refine(problem, mode)

    def _samples(self, expr: sp.Expr) -> list[arb]:
        function = evaluator([expr], [self._x], MPMATH)
        points = (to_mpf((self._middle + self._half * t).mid()) for t in self._nodes)
        return [ball(function(x)[0]) for x in points]

    def _matrix(self, part: Part) -> arb_mat:
        size, powers = self._size, self._powers.tolist()
        rows = [[arb(0)] * size for _ in range(size)]

        def add(row: list[arb], j: int, weight: arb, power: Sequence[Any]) -> None:
            weight /= self._half**j
            for k in range(j, size):
                row[k] += weight * power[k - j] * perm(k, j)

        for j, coefficient in enumerate(part.coefficients):
            for i, weight in enumerate(self._samples(coefficient) if coefficient != 0 else ()):
                add(rows[i], j, weight, powers[i])
        for i, condition in enumerate(part.rows, len(powers)):
            for (end, j), c in condition.items():
                add(rows[i], j, self.scalars.lift(c), [(2 * end - 1) ** k for k in range(size)])
        return arb_mat(rows).mid()

    def _refine(self, problem: Linear, mode: Mode) -> None:
        """Newton's method, which keeps one inverse until it has converged."""
        size, count, name = self._size, len(self.modes), problem.eigenvalue
        pencil = [problem.part(0, q).put({name: sp.S.Zero}) for q in range(5)]
        matrices = [(q, self._matrix(part)) for q, part in enumerate(pencil) if part]
        y = arb_mat([_padded(f, size) for f in self.modes]).transpose()
        gauge = ((self._powers * y).transpose() * self._powers).tolist()
        nothing, identity = arb_mat(size, size), arb_mat(size + count, size + count) + 1
        scale = abs(mode.value) or 1.0

        def operator(value: arb) -> arb_mat:
            return sum((m * value**q for q, m in matrices), nothing).mid()

        def invert_jacobian(y: arb_mat, value: arb) -> arb_mat:
            border = sum((m * y * (q * value ** (q - 1)) for q, m in matrices if q), nothing * y)
            rows = [a + b for a, b in zip(operator(value).tolist(), border.tolist(), strict=True)]
            jacobian = arb_mat(rows + [row + [0] * count for row in gauge]).mid()
            try:
                return jacobian.solve(identity, algorithm="approx")
            except ZeroDivisionError:
                raise UnsupportedError("the unperturbed eigenvalue is defective.") from None

        def correction(y: arb_mat, value: arb) -> list[list[arb]]:
            residual = arb_mat((operator(value) * y).tolist() + [[0] * count] * count)
            return list((self._inverse * residual.mid()).tolist())

        def linearise(point: list[Any]) -> Step:
            rows = correction(*point)
            shift = sum(rows[size + i][i] for i in range(count)) / count
            return Step((arb_mat(rows[:size]), shift), last=abs(float(shift)) < 1e-55 * scale)

        def move(point: Any, change: Any, _: float) -> Any:
            return [(old - part).mid() for old, part in zip(point, change, strict=True)]

        self._inverse = invert_jacobian(y, arb(mode.value))
        (y, value), converged = newton(linearise, [y, arb(mode.value)], 30, move=move)
        if not converged:
            raise UnsupportedError("the unperturbed eigenvalue is defective, or nearly so.")
        if count == 2:
            (a, b), (c, d) = correction(y, value)[size:]
            if max(abs(float(v)) for v in (a - d, b, c)) > 1e-15 * scale:
                raise UnsupportedError(
                    "two unperturbed eigenvalues nearly coincide, so a power series would hold "
                    "only for a tiny parameter. Move their difference into the perturbation."
                )
        self._inverse = invert_jacobian(y, value)
        self.eigenvalue = self.scalars.lower(value)
        self.modes = [arb_poly(column) for column in y.transpose().tolist()]
        if count == 2:  # make the basis that of the values at the left end, whatever the size
            ends = [[self.value(f, 0) for f in self.modes]]
            ends.append([self.value(self.derivative(f), 0) * self._half for f in self.modes])
            if abs(float(determinant(ends))) > 1e-8:
                weights = (solve_by_cramer(ends, unit) for unit in ([1, 0], [0, 1]))
                self.modes = [self.modes[0] * a + self.modes[1] * b for a, b in weights]

    def function(self, expr: sp.Expr) -> arb_poly:
        if expr.is_polynomial(self._x):
            total, x = arb_poly(), arb_poly([self._middle, self._half])
            for c in sp.Poly(expr, self._x).all_coeffs():
                total = total * x + self.scalars.lift(c)
            return total
        count = len(self._nodes)
        square = arb_mat([row[:count] for row in self._powers.tolist()])
        values = arb_mat(count, 1, self._samples(expr))
        return arb_poly(square.solve(values, algorithm="approx").entries())

    def derivative(self, y: arb_poly) -> arb_poly:
        return y.derivative() * (1 / self._half)

    def value(self, y: arb_poly, end: int) -> arb:
        return y(arb(2 * end - 1)).mid()

    def integral(self, y: arb_poly) -> arb:
        primitive = y.integral()
        return (self.value(primitive, 1) - self.value(primitive, 0)) * self._half

    def _bordered(self, source: arb_poly, data: Sequence[arb]) -> list[arb]:
        right = [*(source(t) for t in self._nodes), *data, *[arb(0)] * len(self.modes)]
        return list((self._inverse * arb_mat(len(right), 1, right).mid()).mid().entries())

    def solvability(self, source: arb_poly, data: Sequence[arb]) -> list[arb]:
        return self._bordered(source, data)[self._size :]

    def solve(self, source: arb_poly, data: Sequence[arb]) -> arb_poly:
        return arb_poly(self._bordered(source, data)[: self._size])

    def expression(self, y: arb_poly) -> sp.Expr:
        left, right = self._ends
        t = (2 * self._x - left - right) / (right - left)
        # The monomial coefficients cancel, so each keeps digits well beyond the accuracy.
        return sp.Add(
            *(
                sp.Mul(sp.Float(self.scalars.lower(c), 60), sp.Pow(t, k, evaluate=k < 2))
                for k, c in enumerate(y.coeffs())
                if abs(float(c)) > 1e-45
            )
        )


def _padded(y: arb_poly, size: int) -> list[arb]:
    return [*y.coeffs(), *[arb(0)] * size][:size]
