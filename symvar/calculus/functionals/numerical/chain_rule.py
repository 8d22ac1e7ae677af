"""The chain rule to second order, through quantities that an equation defines implicitly."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations_with_replacement
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from symvar.algebra.derivatives import derivative
from symvar.arithmetic.evaluate import Arithmetic, evaluator
from symvar.arithmetic.floating_point import FLOAT
from symvar.core.errors import InputError
from symvar.core.newton import Step, newton

_NEWTON_STEPS = 300

# A jet of order two in n coefficients is a flat list: the value, the n first derivatives, and
# the second derivatives i <= j.
Index = tuple[int, ...]
Law = tuple[sp.Symbol, sp.Expr, sp.Expr]  # a quantity, what is zero at its value, and a start


def indices(count: int, order: int) -> list[Index]:
    return [i for n in range(order + 1) for i in combinations_with_replacement(range(count), n)]


def derivatives_to_order(
    expr: sp.Expr, coefficients: Sequence[sp.Symbol], order: int
) -> list[sp.Expr]:
    """`expr` and its derivatives up to `order`."""
    found: dict[Index, sp.Expr] = {(): expr}
    for index in indices(len(coefficients), order)[1:]:
        found[index] = derivative(found[index[:-1]], coefficients[index[-1]])
    return list(found.values())


class Implicit:
    """Quantities `symbols` at which `residuals` are zero, on the branch through `starts`."""

    def __init__(self, laws: Sequence[Law]) -> None:
        self.symbols, self.residuals, self.starts = zip(*laws, strict=True)
        self.slopes = sp.Matrix([[derivative(r, s) for s in self.symbols] for r in self.residuals])

    def rates(self, z: sp.Symbol) -> Sequence[sp.Expr]:
        """How fast each quantity moves with `z`."""
        pushes = sp.Matrix([-derivative(residual, z) for residual in self.residuals])
        if len(self.symbols) == 1:
            return [pushes[0] / self.slopes[0]]
        moved = self.slopes.adjugate(method="berkowitz") * pushes
        return [each / self.slopes.det(method="berkowitz") for each in moved]

    def solver(self, arguments: Sequence[sp.Symbol], arithmetic: Arithmetic) -> Callable[..., Any]:
        """A function from nearby roots, or None, and numbers for `arguments` to the roots."""
        count, formulas = len(self.symbols), [*self.residuals, *self.slopes]
        equation = evaluator(formulas, [*self.symbols, *arguments], arithmetic)
        starts = evaluator([*self.starts, 1, -1, 0], [], arithmetic)

        def solve(near: Any, *values: Any) -> Any:
            def f(*roots: Any) -> list[Any]:
                return equation(*roots, *values)

            given, sign = starts(), None
            guesses = [given[:count], *([each] * count for each in given[count:])]
            if count == 1:
                if given[0] == 0:  # zero names no side, so a convex branch is preferred
                    given.sort(key=lambda start: not f(start)[1] < 0)
                start = next((s for s in given if 0 < abs(f(s)[1]) < mpmath.inf), given[0])
                guesses, sign = [[start]], 1 if f(start)[1] > 0 else -1
            epsilon = np.finfo(float).eps if arithmetic is FLOAT else +mpmath.eps
            for guess in [near] * (near is not None) + guesses:
                if roots := _find_root(f, guess, epsilon, sign):
                    return roots
            raise InputError(
                "the trial function is outside the domain of the Legendre transform: "
                "the equation that defines it has no root on the branch of the solution"
            )

        return solve


def group_laws(laws: Sequence[Law]) -> list[Implicit]:
    """The laws in groups, each of which can be solved by itself."""
    groups: list[list[Law]] = []
    for law in laws:
        met = [g for g in groups if any(law[1].has(s) or r.has(law[0]) for s, r, _ in g)]
        groups = [g for g in groups if g not in met] + [[*(each for g in met for each in g), law]]
    return [Implicit(group) for group in groups]


def _find_root(
    f: Callable[..., list[Any]], start: Sequence[Any], epsilon: Any, sign: int | None = None
) -> list[Any] | None:
    """A root at which the Jacobian is definite, up to the sign of each row; None if none is found.

    That is where the transform of a convex function is reached. `f` returns the residuals and
    then the Jacobian, row by row. `sign`, if given, is the one that its diagonal must keep.
    """
    count = len(start)

    def linearise(point: Sequence[Any]) -> Step | None:
        found = f(*point)
        if not any(found[:count]):
            return Step(found[:count], last=True, merit=0)
        rows = [[*found[count * (n + 1) : count * (n + 2)], found[n]] for n in range(count)]
        signs = [sign or (1 if row[n] > 0 else -1) for n, row in enumerate(rows)]
        for n, row in enumerate(rows):  # Gauss-Jordan, whose pivots show whether it is definite
            if not 0 < signs[n] * row[n] < mpmath.inf:
                return None
            for other in (other for other in rows if other is not row):
                other[:] = [a - other[n] / row[n] * b for a, b in zip(other, row, strict=True)]
        change = [row[-1] / row[n] for n, row in enumerate(rows)]
        size, reach = max(map(abs, change)), max(map(abs, point))
        last, near = size <= 8 * epsilon * reach, size <= 1e3 * epsilon * max(reach, 1)
        return Step(change, last, near, merit=sum(map(abs, found[:count])))

    def move(point: Sequence[Any], change: Sequence[Any], damping: float) -> list[Any]:
        return [each - step * damping for each, step in zip(point, change, strict=True)]

    root, converged = newton(linearise, list(start), _NEWTON_STEPS, move=move)
    return root if converged else None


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
        implicit: Sequence[Law],
        count: int,
        order: int,
        zeros: frozenset[tuple[sp.Symbol, Index]] = frozenset(),
    ) -> None:
        slots = {(z, i): sp.Dummy() if i else z for z in inputs for i in indices(count, order)}
        self._plain = [*fixed, *inputs]
        self._picks = [*range(len(fixed))] + [
            len(fixed) + n for n, (_, i) in enumerate(slots) if not i
        ]
        self._implicit = [each for each in group_laws(implicit) if expr.has(*each.symbols)]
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
        moves = (zip(each.symbols, each.rates(z), strict=True) for each in self._implicit)
        through = (derivative(expr, symbol) * rate for each in moves for symbol, rate in each)
        return derivative(expr, z) + sp.Add(*through)

    def _compile(self, arithmetic: Arithmetic) -> Callable[[Sequence[Sequence[Any]]], list[Any]]:
        """A function from rows (the fixed values, then each input's jet) to the jet on each row.

        With FLOAT a row may hold arrays.
        """
        solvers = [each.solver(self._plain, arithmetic) for each in self._implicit]
        symbols = [*self._plain, *(s for each in self._implicit for s in each.symbols)]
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
                jets.append(combine(*row, *partials(*plain, *(r for each in roots for r in each))))
            return jets

        return run


def _along(solve: Callable[..., Any], columns: Sequence[Any]) -> np.ndarray:
    points, roots = np.broadcast(*columns, 0.0), [None]
    for *values, _ in points:
        roots.append(solve(roots[-1], *values))
    return np.reshape(np.array(roots[1:], dtype=float).T, (-1, *points.shape))
