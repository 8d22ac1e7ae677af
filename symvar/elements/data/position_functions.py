"""Data as functions of position: exactly where they are polynomials, by samples where not."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from numpy.polynomial.polynomial import polyder, polyval2d

from symvar.arithmetic.evaluate import evaluator
from symvar.arithmetic.floating_point import FLOAT
from symvar.core.errors import InputError
from symvar.elements.geometry.exact_input import LARGEST, Point, X, Y, approximate, place, to_float
from symvar.notation.printing import plain

MAX_DEGREE = 12  # a polynomial above this is treated like any other formula
_LEAST = 1e-3  # empirical: data are sized over at least this share of the body


@dataclass(frozen=True)
class Datum:
    """A source, conductivity or boundary value, as a function of points taken from `origin`."""

    title: str
    expression: sp.Expr
    origin: tuple[float, float]
    coefficients: np.ndarray | None  # of x^i y^j about the centre, if it is a polynomial
    degree: int
    size: float  # the rounding error of a polynomial's value is a few eps times this
    centre: tuple[float, float] = (0.0, 0.0)

    @property
    def is_zero(self) -> bool:
        return self.coefficients is not None and not self.coefficients.any()

    @property
    def is_constant(self) -> bool:
        return self.coefficients is not None and self.degree == 0

    def __call__(self, points: np.ndarray) -> np.ndarray:
        x, y = points[..., 0], points[..., 1]
        if self.coefficients is not None:
            return polyval2d(x - self.centre[0], y - self.centre[1], self.coefficients)
        with np.errstate(all="ignore"):
            (values,) = compile_formula(self.expression)(x + self.origin[0], y + self.origin[1])
        values = np.broadcast_to(values, x.shape).astype(float)
        self.require(np.abs(values) <= LARGEST, points, "has no finite real value")
        return values

    def require(self, holds: np.ndarray, points: np.ndarray, fault: str) -> None:
        """Raise InputError, naming the first of the points at which `holds` is false."""
        if not holds.all():
            raise InputError(f"{self.title} {fault} at {place(points[~holds][0] + self.origin)}.")


@lru_cache(maxsize=256)
def compile_formula(expression: sp.Expr) -> Any:
    return evaluator([expression], [X, Y], FLOAT)


def degree_of(expression: sp.Expr) -> float:
    """A bound on the degree that needs no expansion; infinite for what is no polynomial."""
    if not expression.free_symbols or expression.is_Symbol:
        return len(expression.free_symbols)
    if expression.is_Add or expression.is_Mul:
        degrees = [degree_of(argument) for argument in expression.args]
        return max(degrees) if expression.is_Add else sum(degrees)
    if expression.is_Pow and expression.exp.is_Integer and expression.exp > 0:
        return int(expression.exp) * degree_of(expression.base)
    return np.inf


def make_datum(
    title: str, expression: sp.Expr, origin: Point, reach: np.ndarray, support: np.ndarray
) -> Datum:
    """The datum for a formula, with its coefficients if it is a polynomial.

    `reach` is the largest size of each coordinate in the body, and the points of `support` span
    the place where the datum holds. A polynomial is expanded about their middle: about a point
    farther off, its terms would cancel.
    """
    zero = to_float(origin[0]), to_float(origin[1])
    if degree_of(expression) > MAX_DEGREE:
        return Datum(title, expression, zero, None, 0, 0.0)
    terms, centre, half = [((0, 0), expression)], np.zeros(2), reach
    if expression.free_symbols:
        low, high = support.min(axis=0), support.max(axis=0)
        centre, half = (low + high) / 2, np.maximum((high - low) / 2, _LEAST * reach)
        x, y = (z + sp.Rational(float(c)) for z, c in zip(origin, centre, strict=True))
        # Irrational constants become long decimals, so that expanding takes a bounded time.
        local = _to_rational_polynomial(expression.xreplace({X: X + x, Y: Y + y}))
        terms = local.terms()
    degree = max(i + j for (i, j), _ in terms)
    coefficients = np.zeros((degree + 1, degree + 1))
    for powers, value in terms:
        coefficients[powers] = to_float(value)
    a, b = half
    with np.errstate(all="ignore"):
        size = float(polyval2d(a, b, np.abs(coefficients)))
        # The coordinates themselves are rounded in proportion to the reach.
        slopes = [polyval2d(a, b, polyder(np.abs(coefficients), axis=axis)) for axis in (0, 1)]
    is_zero = not any(approximate(value) for _, value in terms)
    if not is_zero and not 1 / LARGEST**2 < size < 4 * LARGEST:
        raise InputError(
            f"{title}, {plain(expression):.60}, is too large or too small. Change units."
        )
    size = size * (1 + degree) + float(reach @ slopes)
    return Datum(title, expression, zero, coefficients, degree, size, (centre[0], centre[1]))


def _to_rational_polynomial(expression: sp.Expr) -> sp.Poly:
    if not expression.free_symbols:
        return sp.Poly(sp.Rational(approximate(expression, 100)), X, Y, domain=sp.QQ)
    if expression.is_Symbol:
        return sp.Poly(expression, X, Y, domain=sp.QQ)
    if expression.is_Pow:
        return _to_rational_polynomial(expression.base) ** int(expression.exp)
    first, *rest = map(_to_rational_polynomial, expression.args)
    for part in rest:
        first = first + part if expression.is_Add else first * part
    return first
