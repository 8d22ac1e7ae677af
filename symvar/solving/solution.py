"""What `solve` returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from symvar.calculus.functionals.functional import Functional
from symvar.core.errors import InputError
from symvar.core.number import Number
from symvar.core.precision_lock import exclusive
from symvar.model.arguments import read_point
from symvar.notation.problem import Problem
from symvar.report.document import Reported
from symvar.solving.curve import Curve, Point, Quantity


@dataclass(frozen=True)
class Errors:
    """Upper bounds on a distance from the true solution, in the plain L2 norm and the max norm."""

    l2: mpmath.mpf
    max: mpmath.mpf


@exclusive
@dataclass(frozen=True)
class Trial:
    """A user's trial function, the exact coefficients chosen, and its functional at them."""

    expression: sp.Expr
    _coefficients: tuple[tuple[sp.Symbol, sp.Rational], ...]
    value: Number

    @property
    def coefficients(self) -> Mapping[sp.Symbol, sp.Rational]:
        return MappingProxyType(dict(self._coefficients))


@dataclass(frozen=True, repr=False)
class Solution(Reported):
    """A solved problem. Call it to evaluate the solution.

    `action` is bracketed by the dual functional below and the primal above. `error` bounds the
    distance from the true solution of the computed function, or of `trial` if there is one.
    `digits` were reached in the solution, its action and `values`. `morse_index` is the proved
    number of independent directions in which J falls: 0 at a minimum.

    With several unknowns, a call gives one value or one row of values for each, in the order of
    `problem.unknowns`.
    """

    problem: Problem
    status: str  # "certified" or "estimated"
    digits: int
    action: Number | None
    error: Errors | None
    hypotheses: tuple[str, ...]
    values: tuple[Point, ...]
    notes: tuple[str, ...]
    primal: Functional | None
    dual: Functional | None
    _curve: Curve
    trial: Trial | None = None
    dual_trial: Trial | None = None
    morse_index: int | None = None
    _paired: bool = True  # whether the action's bounds are values of `dual` and `primal`
    _is_unique: bool = False  # whether the typed problem is proved to have no other solution

    def __call__(self, x: Any) -> Any:
        """The solution: an mpmath number at a point, a float array at an array of points."""
        return self._evaluate("value", x)

    def slope(self, x: Any) -> Any:
        """Its derivative, from the right where that jumps."""
        return self._evaluate("slope", x)

    def flux(self, x: Any) -> Any:
        """The momentum of a second-order problem, such as p k y': the dual functional's field."""
        return self._evaluate("flux", x)

    def enclose(self, x: Any) -> Point:
        """Each unknown and its derivatives below the highest at a point, with their bounds."""
        return self._curve.point(self._place(x))

    def _place(self, x: Any) -> sp.Expr:
        return read_point(self.problem, x, self._curve.ends)

    def _evaluate(self, quantity: Quantity, x: Any) -> Any:
        if not isinstance(x, np.ndarray | list | tuple | range):
            return self._curve.exact(quantity, self._place(x))
        try:
            points = np.asarray(x)
            if np.iscomplexobj(points):  # a cast would drop the imaginary parts
                raise TypeError
            points = points.astype(float)
        except (TypeError, ValueError):
            raise InputError("an array of points must hold real numbers") from None
        a, b = self._edges[[0, -1]]
        slack = 4 * np.spacing(max(abs(a), abs(b)))
        outside = ~((points >= a - slack) & (points <= b + slack))
        if outside.any():
            raise InputError(f"the point {points[outside][0]} is outside the interval [{a}, {b}]")
        values = self._curve.floats(quantity, np.clip(points, a, b).ravel())
        return values.reshape(values.shape[:-1] + points.shape)

    @property
    def _edges(self) -> np.ndarray:
        return self._curve.edges

    def _convergence(self) -> list[tuple[int, Number]]:
        return self._curve.brackets()

    def __repr__(self) -> str:
        return f"<Solution of {self.problem!r}: {self.status} to {self.digits} digits>"
