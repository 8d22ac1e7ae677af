"""The chain rule to second order, through quantities that an equation defines implicitly."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations_with_replacement
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from symvar.calculus.algebra import derivative
from symvar.errors import InputError
from symvar.numerics.evaluate import Arithmetic, evaluator
from symvar.numerics.floating import FLOAT

_NEWTON_STEPS, _HALVINGS = 300, 60

# A jet of order two in n coefficients is a flat list: the value, the n first derivatives, and
# the second derivatives i <= j.
Index = tuple[int, ...]


def indices(count: int, order: int) -> list[Index]:
    return [i for n in range(order + 1) for i in combinations_with_replacement(range(count), n)]


def jet(expr: sp.Expr, coefficients: Sequence[sp.Symbol], order: int) -> list[sp.Expr]:
    """`expr` and its derivatives up to `order`."""
    found: dict[Index, sp.Expr] = {(): expr}
    for index in indices(len(coefficients), order)[1:]:
        found[index] = derivative(found[index[:-1]], coefficients[index[-1]])
    return list(found.values())


class Implicit:
    """A quantity `symbol` at which `residual` is zero, on the monotone branch through `start`."""

    def __init__(self, symbol: sp.Symbol, residual: sp.Expr, start: sp.Expr) -> None:
        self.symbol, self.residual, self.start = symbol, residual, start
        self.slope = derivative(residual, symbol)

    def solver(self, arguments: Sequence[sp.Symbol], arithmetic: Arithmetic) -> Callable[..., Any]:
        """A function from numbers for `arguments` to the root."""
        equation = evaluator([self.residual, self.slope], [self.symbol, *arguments], arithmetic)
        starts = evaluator([self.start, 1, -1, 0], [], arithmetic)

        def solve(near: Any, *values: Any) -> Any:
            def f(root: Any) -> list[Any]:
                return equation(root, *values)

            epsilon = np.finfo(float).eps if arithmetic is FLOAT else +mpmath.eps
            candidates = starts()
            if candidates[0] == 0:  # zero names no side, so a convex branch is preferred
                candidates.sort(key=lambda start: not f(start)[1] < 0)
            start = next((s for s in candidates if 0 < abs(f(s)[1]) < mpmath.inf), candidates[0])
            rising = f(start)[1] > 0
            for guess in (start,) if near is None else (near, start):
                if (root := _newton(f, guess, rising, epsilon)) is not None:
                    return root
            raise InputError(
                "the trial function is outside the domain of the Legendre transform: "
                "the equation that defines it has no root on the branch of the solution"
            )

        return solve


def _newton(f: Callable[[Any], list[Any]], root: Any, rising: bool, epsilon: Any) -> Any:
    """Newton's method, damped so that the slope keeps its sign. None if it finds no root."""
    value, slope = f(root)
    for _ in range(_NEWTON_STEPS):
        if value == 0:
            return root
        if not 0 < abs(slope) < mpmath.inf:
            return None
        step = whole = value / slope
        if abs(step) <= 8 * epsilon * abs(root):
            return root - step
        for _ in range(_HALVINGS):
            new_value, new_slope = f(root - step)
            if abs(new_value) < abs(value) and (new_slope > 0 if rising else new_slope < 0):
                break
            if abs(whole) <= 1e3 * epsilon * max(abs(root), 1):  # rounding bars further descent
                return root
            step /= 2
        else:
            return None
        root, value, slope = root - step, new_value, new_slope
    return None


class Chain:
    """The jet of `expr` in `count` coefficients, from the jets of its `inputs`.

    `expr` may also hold `fixed` symbols, and `implicit` quantities in which it is stationary.
    `zeros` names the (input, index) whose derivative is known to be zero.
    """

    def __init__(
        self,
        expr: sp.Expr,
        fixed: Sequence[sp.Symbol],
        inputs: Sequence[sp.Symbol],
        implicit: Sequence[Implicit],
        count: int,
        order: int,
        zeros: frozenset[tuple[sp.Symbol, Index]] = frozenset(),
    ) -> None:
        slots = {(z, i): sp.Dummy() if i else z for z in inputs for i in indices(count, order)}
        self._plain = [*fixed, *inputs]
        self._picks = [*range(len(fixed))] + [
            len(fixed) + n for n, (_, i) in enumerate(slots) if not i
        ]
        self._implicit = [each for each in implicit if expr.has(each.symbol)]
        self._arguments = [*fixed, *slots.values()]
        d = slots | dict.fromkeys(zeros, sp.S.Zero)
        first = {z: derivative(expr, z) for z in inputs} if order else {}
        second = {(z, u): self._total(first[z], u) for z in inputs for u in inputs if order > 1}
        self._partials = {
            e: sp.Dummy() for e in (expr, *first.values(), *second.values()) if e != 0
        }

        def named(e: sp.Expr) -> sp.Expr:
            return self._partials.get(e, e)

        self._outputs = [named(expr)]
        for index in indices(count, order)[1:]:
            terms = [named(first[z]) * d[z, index] for z in inputs]
            if len(index) == 2:
                i, j = index
                terms += [
                    d[z, (i,)] * sp.Add(*(named(second[z, u]) * d[u, (j,)] for u in inputs))
                    for z in inputs
                ]
            self._outputs.append(sp.Add(*terms))
        self.compiled = cache(self._compile)

    def _total(self, expr: sp.Expr, z: sp.Symbol) -> sp.Expr:
        return derivative(expr, z) - sp.Add(
            *(
                derivative(expr, each.symbol) * derivative(each.residual, z) / each.slope
                for each in self._implicit
            )
        )

    def _compile(self, arithmetic: Arithmetic) -> Callable[[Sequence[Sequence[Any]]], list[Any]]:
        """A function from rows (the fixed values, then each input's jet) to the jet on each row.

        With FLOAT a row may hold arrays.
        """
        solvers = [each.solver(self._plain, arithmetic) for each in self._implicit]
        symbols = [*self._plain, *(each.symbol for each in self._implicit)]
        partials = evaluator(list(self._partials), symbols, arithmetic)
        combine = evaluator(self._outputs, [*self._arguments, *self._partials.values()], arithmetic)

        def run(rows: Sequence[Sequence[Any]]) -> list[Any]:
            jets = []
            roots: list[Any] = [None] * len(solvers)
            for row in rows:
                plain = [row[pick] for pick in self._picks]
                roots = [
                    _along(solve, plain) if arithmetic is FLOAT else solve(near, *plain)
                    for solve, near in zip(solvers, roots, strict=True)
                ]
                jets.append(combine(*row, *partials(*plain, *roots)))
            return jets

        return run


def _along(solve: Callable[..., Any], columns: Sequence[Any]) -> np.ndarray:
    points, roots = np.broadcast(*columns, 0.0), [None]
    for *values, _ in points:
        roots.append(solve(roots[-1], *values))
    return np.reshape(np.array(roots[1:], dtype=float), points.shape)
