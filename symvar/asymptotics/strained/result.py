"""An expansion with a strained parameter."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp
from mpmath import mp

from symvar.arithmetic.evaluate import evaluator
from symvar.arithmetic.floating_point import MPMATH
from symvar.asymptotics.power_series import sum_powers
from symvar.core import number
from symvar.core.errors import InputError
from symvar.core.number import Number
from symvar.notation.formulas.parse import exact
from symvar.notation.printing import plain
from symvar.notation.problem import Problem, read_in, substituted
from symvar.report.document import Reported

DIGITS = 15


@dataclass(frozen=True)
class Adjoint(Reported):
    """For L y = f with conditions B_i y = g_i: the problem L* u = 0, and what f and g must obey.

    Integration by parts gives u L y = y L* u + (concomitant)'. With `conditions` on u, the
    concomitant between the ends is the sum of `weights[i]` B_i y. So for each solution u of the
    adjoint problem, a solution y can exist only if `solvability` holds.
    """

    unknown: sp.Expr
    equation: sp.Eq
    conditions: tuple[sp.Eq, ...]
    concomitant: sp.Expr
    weights: tuple[sp.Expr, ...]
    solvability: sp.Eq


@dataclass(frozen=True)
class Step:
    """The problem at one order, in terms of the lower orders."""

    equation: sp.Eq
    conditions: tuple[sp.Eq, ...]


@dataclass(frozen=True)
class Root:
    """A constant that is known as a root of `equation`. It has a `value` if no symbol is left."""

    symbol: sp.Symbol
    equation: sp.Eq
    value: sp.Float | None


@dataclass(frozen=True)
class Comparison:
    """The error at falling values of the small parameter, and its order over the last halving.

    Errors too small to measure are left out, and `order` is None if fewer than two remain.
    """

    errors: tuple[tuple[sp.Expr, float], ...]
    order: float | None


@dataclass(frozen=True, repr=False)
class Strained(Reported):
    """A solution and a parameter, an eigenvalue or a frequency, both in powers of `small`.

    `coefficients` are those of the parameter and `series` is their sum. `terms` are those of the
    solution, in `coordinate`, and `composite` is their sum in the problem's own variable. Put
    back into the problem, the two sums leave a residual of order `residual_order`, which is None
    if they leave none. `status` is "exact" for closed forms, and "estimated" for numbers that
    agree between two resolutions. `partner` holds the coefficients of the other member of a double
    eigenvalue, and `splits_at` the first order at which the two differ.
    """

    problem: Problem
    small: sp.Symbol
    order: int
    parameter: sp.Symbol
    coefficients: tuple[sp.Expr, ...]
    coordinate: sp.Symbol
    terms: tuple[sp.Expr, ...]
    composite: sp.Expr
    steps: tuple[Step, ...]
    adjoint: Adjoint
    adjoint_solutions: tuple[sp.Expr, ...]
    residual_order: int | None
    status: str = "exact"
    mode: int | None = None
    root: Root | None = None
    partner: tuple[sp.Expr, ...] | None = None
    splits_at: int | None = None
    notes: tuple[str, ...] = ()
    values: tuple[tuple[sp.Expr, Number], ...] = ()
    comparison: Comparison | None = None
    _start: sp.Expr = sp.S.Zero  # of an oscillation
    _transferred: tuple[sp.Eq, ...] = field(default=(), compare=False)

    @property
    def series(self) -> sp.Expr:
        return sum_powers(self.coefficients, self.small)

    def value(self, small: Any = None) -> Number:
        """The sum of the parameter's series, at `small` or at the problem's own value of it."""
        return number.estimate(self._evaluate(self.series, [sp.S.Zero], small)[0], DIGITS)

    def __call__(self, x: Any, small: Any = None) -> Any:
        """The composite at a point, or as a numpy array at many."""
        if np.ndim(x):
            points = [exact(float(point)) for point in np.ravel(x)]
            values = self._evaluate(self.composite, points, small)
            return np.array(values, dtype=float).reshape(np.shape(x))
        point = substituted(self.problem, read_in(self.problem, x), [self.small])
        return self._evaluate(self.composite, [point], small)[0]

    def _numerical(self, expr: sp.Expr, small: Any) -> sp.Expr:
        given = substituted(
            self.problem, self.small if small is None else read_in(self.problem, small)
        )
        known = {self.small: given}
        if self.root is not None and self.root.value is not None:
            known[self.root.symbol] = self.root.value
        expr = expr.xreplace(known)
        missing = expr.free_symbols - {self.problem.variable}
        if missing:
            if self.root is not None and self.root.symbol in missing:
                missing = (missing | self.root.equation.free_symbols) - {self.root.symbol}
            names = sorted(map(plain, missing))
            raise InputError(
                f"a number needs a value for {', '.join(names)}: add --let {names[0]}=VALUE."
            )
        return expr

    def _evaluate(self, expr: sp.Expr, points: list[sp.Expr], small: Any) -> list[Any]:
        x = self.problem.variable
        function = evaluator([self._numerical(expr, small)], [x], MPMATH)
        ends = (substituted(self.problem, end, [self.small]) for end in self.problem.interval)
        left, right = (self._numerical(end, small) for end in ends)
        values = []
        with mp.workdps(200):  # closed forms cancel heavily at high orders
            for point in points:
                point = self._numerical(point, small)
                if not (point.is_number and point.is_real):
                    raise InputError(f"{plain(point)} is not a real number.")
                outside = point < left - 1e-14 or point > right + 1e-14
                if self.mode is not None and expr is self.composite and outside:
                    raise InputError(
                        f"{plain(point)} is outside the interval [{plain(left)}, {plain(right)}]."
                    )
                values.append(function(evaluator([point], [], MPMATH)()[0])[0])
        if not all(map(mp.isfinite, values)):
            raise InputError("the expansion has no real value for these values of the parameters.")
        return values

    def _grid(self, count: int) -> np.ndarray:
        """Points across the interval, or across three periods where it has no end."""
        ends = (substituted(self.problem, end) for end in self.problem.interval)
        left, right = (float(self._numerical(end, None)) for end in ends)
        reach = 6.0 if self.mode else 6 * np.pi / abs(float(self.value()))
        if self.mode is None and not np.isfinite(left) and not np.isfinite(right):
            left = float(self._numerical(self._start, None))
            right = left + reach
        if not np.isfinite(left):
            left = right - reach if np.isfinite(right) else -reach
        return np.linspace(left, right if np.isfinite(right) else max(left, 0) + reach, count)

    def __repr__(self) -> str:
        return f"<Strained {plain(self.parameter)} of {self.problem!r} to order {self.order}>"
