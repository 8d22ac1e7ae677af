"""The integrals and point values of a functional at a trial function, with their derivatives."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from symvar.algebra.break_points import pieces
from symvar.algebra.derivatives import derivative
from symvar.algebra.removable_singularities import limit_at
from symvar.algebra.zero_test import is_finite
from symvar.arithmetic.adaptive_quadrature import Integrand, integrate
from symvar.arithmetic.evaluate import Arithmetic, constant, evaluator
from symvar.arithmetic.floating_point import FLOAT, MPMATH
from symvar.calculus.antiderivatives import value_at
from symvar.calculus.functionals.atoms import Atom, flatten
from symvar.calculus.functionals.numerical.chain_rule import (
    Chain,
    Law,
    derivatives_to_order,
    indices,
)
from symvar.core.errors import InputError, UnsupportedError

GUARD_DIGITS = 15
_SEARCH_POINTS = 257  # empirical: the grid on which the kinks of an integrand are looked for


def _differentiate(expr: sp.Expr, x: sp.Symbol, order: int) -> sp.Expr:
    for _ in range(order):
        expr = derivative(expr, x)
    return expr


class Plan:
    """The functional as a function of its integrals and point values, to one order."""

    def __init__(
        self,
        expr: sp.Expr,
        laws: Sequence[Law],
        trials: Mapping[sp.Expr, sp.Expr],
        coefficients: Sequence[sp.Symbol],
        order: int,
    ) -> None:
        self.expr, self.trials = expr, trials
        self.coefficients, self.order = coefficients, order
        self.x = next(iter(trials)).args[0]
        self.definitions = {auxiliary: (residual, start) for auxiliary, residual, start in laws}
        self.fields = [*trials, *(a for a in self.definitions if not a.is_Symbol)]
        numbers = [a for a in self.definitions if a.is_Symbol]
        residuals = [self.definitions[a][0] for a in numbers]
        flat = flatten(sp.Tuple(expr, *residuals), self.fields)
        outer, *residuals = flat.expr
        # An integral that holds no field, such as that of a constant, is evaluated like any other.
        integrals = flat.integrals | {
            sp.Dummy(): e for e in outer.atoms(sp.Integral) if e.variables == [self.x]
        }
        outer = outer.xreplace({e: s for s, e in integrals.items()})
        implicit = [(a, r, self.definitions[a][1]) for a, r in zip(numbers, residuals, strict=True)]
        self.chain = Chain(outer, [], [*flat.atoms, *integrals], implicit, len(coefficients), order)
        self.integrals = [self._spans(integral) for integral in integrals.values()]
        ends = [self._point_value(atom) for atom in flat.atoms.values()]
        jets = [
            entry for value in ends for entry in derivatives_to_order(value, coefficients, order)
        ]
        self.points = cache(lambda arithmetic: evaluator(jets, coefficients, arithmetic))

    def _point_value(self, atom: Atom) -> sp.Expr:
        """The trial's derivative at a point, from the side on which it is integrated."""
        trial, x = self.trials[atom.field], self.x
        for integral in self.expr.atoms(sp.Integral):
            variable, *ends = integral.limits[0]
            if variable == x and atom.point in ends:
                trial = pieces(trial, x, ends[0], ends[1], [])[-ends.index(atom.point)][2]
                break
        formula = _differentiate(trial, x, atom.order)
        if not is_finite(value := value_at(formula, x, atom.point)):
            value = limit_at(formula, x, atom.point)
        if not is_finite(value):
            raise InputError(f"the trial function has no value at {x} = {atom.point}")
        return value

    def _spans(self, integral: sp.Integral) -> list["_Span"]:
        _, lower, upper = integral.limits[0]
        held = [a for a in self.definitions if not a.is_Symbol and integral.has(a)]
        parts = sp.Tuple(
            integral.function,
            sp.Tuple(*(self.definitions[a][0] for a in held)),
            sp.Tuple(*self.trials.values()),
        )
        return [
            _Span(self, left, right, density, dict(zip(held, residuals, strict=True)), trials)
            for left, right, (density, residuals, trials) in pieces(parts, self.x, lower, upper, [])
        ]

    def evaluate(self, point: list[Any], arithmetic: Arithmetic, digits: int) -> Sequence[Any]:
        row = self.points(arithmetic)(*point)
        for spans in self.integrals:
            row.extend(sum(span.integral(point, arithmetic, digits) for span in spans))  # type: ignore[arg-type]
        found = self.chain.compiled(arithmetic)([row])[0]
        if not all(mpmath.isfinite(float(v) if arithmetic is FLOAT else v) for v in found):
            raise InputError("a boundary term is not real and finite for these coefficients")
        return found


class _Span:
    """One integral over an interval on which its data and the trial have one formula each."""

    def __init__(
        self,
        plan: Plan,
        left: sp.Expr,
        right: sp.Expr,
        density: sp.Expr,
        residuals: Mapping[sp.Expr, sp.Expr],
        trials: Sequence[sp.Expr],
    ) -> None:
        x, c, order = plan.x, plan.coefficients, plan.order
        self.x, self.ends = x, (left, right)
        flat = flatten(sp.Tuple(density, *residuals.values()), plan.fields)
        if flat.integrals or any(atom.point is not None for atom in flat.atoms.values()):
            raise UnsupportedError("an integrand that holds integrals or point values of a field")
        given = dict(zip(plan.trials, trials, strict=True))
        inputs = {
            s: _differentiate(given[atom.field], x, atom.order)
            for s, atom in flat.atoms.items()
            if atom.field in given
        }
        symbols = {atom.field: s for s, atom in flat.atoms.items() if atom.field in residuals}
        implicit = [
            (symbols[a], r, plan.definitions[a][1])
            for a, r in zip(residuals, flat.expr[1:], strict=True)
        ]
        jets = {s: derivatives_to_order(e, c, order) for s, e in inputs.items()}
        slots = indices(len(c), order)
        zeros = frozenset(
            (s, i) for s in jets for i, e in zip(slots, jets[s], strict=True) if i and e == 0
        )
        self.chain = Chain(flat.expr[0], [x], list(inputs), implicit, len(c), order, zeros)
        witness = sp.Add(*trials)
        row = [x, *(e for s in jets for e in jets[s]), derivative(witness, x)]
        kinks = {
            kink.args[0].xreplace(inputs)
            for kink in flat.expr[0].atoms(sp.Abs, sp.sign)
            if kink.args[0].free_symbols <= {x, *inputs}
        }
        self.kinks = [cache(_compiler([kink], [x, *c])) for kink in kinks]
        self.row, self.witness = (cache(_compiler(e, [x, *c])) for e in (row, [witness]))

    def integral(self, point: list[Any], arithmetic: Arithmetic, digits: int) -> np.ndarray:
        floats, row, chain = (
            arithmetic is FLOAT,
            self.row(arithmetic),
            self.chain.compiled(arithmetic),
        )

        def values(nodes: np.ndarray) -> np.ndarray:
            rows = [row(at, *point) for at in ([nodes] if floats else nodes)]
            jets = chain([each[:-1] for each in rows])
            table = [[*found, each[-1]] for found, each in zip(jets, rows, strict=True)]
            found = (
                np.array(np.broadcast_arrays(nodes, *table[0])[1:]) if floats else np.array(table).T
            )
            finite = np.isfinite(found) if floats else np.vectorize(mpmath.isfinite)(found)
            if not finite.all():
                place = float(nodes[np.argmin(finite.all(axis=0))])
                raise InputError(
                    f"the integrand is not real and finite at {self.x} = {place:.6g}: "
                    "the trial function is outside the functional's domain for these coefficients"
                )
            return found

        integrand = Integrand(values, lambda at: self.witness(arithmetic)(at, *point)[0])
        points = self._points(point, digits)
        return integrate(
            integrand, [*map(np.float64, points)] if floats else points, digits, floats
        )

    def _points(self, point: list[Any], digits: int) -> list[Any]:
        """The ends, and between them the places where the integrand has a kink."""
        # A singularity of the Hessian's integrand must be placed far more finely than its integral.
        with mpmath.workdps(4 * (digits + GUARD_DIGITS)):
            left, right = (constant(end, MPMATH) for end in self.ends)
            found, exact = {left, right}, [mpmath.mpf(v) for v in point]
            for kink in self.kinks:
                grid = np.linspace(float(left), float(right), _SEARCH_POINTS)
                signs = np.sign(kink(FLOAT)(grid, *map(np.float64, point))[0] + 0 * grid)
                found |= {
                    mpmath.mpf(at) for at in grid[1:-1][(signs[1:-1] == 0) & (signs[2:] != 0)]
                }
                for i in np.flatnonzero(signs[:-1] * signs[1:] < 0):
                    root = mpmath.findroot(
                        lambda at, kink=kink: kink(MPMATH)(at, *exact)[0],
                        (mpmath.mpf(grid[i]), mpmath.mpf(grid[i + 1])),
                        solver="anderson",
                        verify=False,
                    )
                    if left < root < right:
                        found.add(root)
            return sorted(found)


def _compiler(
    expressions: Sequence[sp.Expr], arguments: Sequence[sp.Symbol]
) -> Callable[[Arithmetic], Callable[..., list[Any]]]:
    return lambda arithmetic: evaluator(expressions, arguments, arithmetic)
