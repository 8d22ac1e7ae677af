"""Rigorous suprema and integrals of an expression in the polynomials of some cells.

Both rest on one fact (Bernstein). If f is analytic with |f| <= M inside the ellipse with foci
-1 and 1 whose semi-axes add up to rho, then its Chebyshev series cut after degree n is within

    tail(n) = 2 M rho^-n / (rho - 1)

of f on [-1, 1]. M comes from one evaluation on a complex ball round the ellipse. A cell on which
that fails is halved; where halving does not help (a corner, a branch point), the plain interval
range is used on a cell short enough for it to matter little. A result may be wide or infinite,
but it is never wrong.
"""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import count
from typing import NamedTuple

import sympy as sp
from flint import arb, ctx, fmpq

from symvar.arithmetic.balls import BALL, DISC, INFINITY, UNIT, log10
from symvar.arithmetic.chebyshev import ball_nodes
from symvar.arithmetic.evaluate import Evaluator, evaluator
from symvar.arithmetic.intervals import INTERVAL, Interval
from symvar.arithmetic.splines import Cell

_ELLIPSES = (2, 3, 5, 10, 32, 256)  # values of rho to try; empirical
_SPARE_CELLS = 900  # halvings allowed before settling for interval ranges; empirical


class Formula:
    """An expression whose symbols stand for a cell's polynomials, in order."""

    def __init__(self, expression: sp.Expr, symbols: Sequence[sp.Symbol]) -> None:
        free = expression.free_symbols
        self._used = [i for i, symbol in enumerate(symbols) if i == 0 or symbol in free]
        self._source = [expression], [symbols[i] for i in self._used]

    @cached_property
    def _ball(self) -> Evaluator:
        return evaluator(*self._source, BALL)

    @cached_property
    def _disc(self) -> Evaluator:
        return evaluator(*self._source, DISC)

    @cached_property
    def _interval(self) -> Evaluator:
        return evaluator(*self._source, INTERVAL)

    def values(self, cell: Cell, points: list[arb]) -> list[arb]:
        columns = [cell.polynomials[i].evaluate(points, "iter") for i in self._used]
        return [self._ball(*row)[0] for row in zip(*columns, strict=True)]

    def range(self, cell: Cell) -> Interval:
        return self._interval(*(cell.ranges[i] for i in self._used))[0]

    def modulus(self, cell: Cell, rho: int) -> arb:
        """A bound on |f| inside an ellipse; finite only if f is analytic there."""
        discs = cell.discs((rho + 1 / arb(rho)) / 2)
        value = self._disc(*(discs[i] for i in self._used))[0]
        return value.abs_upper() if value.is_finite() else INFINITY


class _Fit(NamedTuple):
    degree: int
    tail: arb


def _fit(formula: Formula, cell: Cell, tolerance: arb, most: float) -> _Fit | None:
    """The least degree, up to `most`, at which tail(degree) is about the tolerance."""
    best, goal = None, log10(tolerance)
    for rho in _ELLIPSES:
        modulus = formula.modulus(cell, rho)
        if not modulus.is_finite():
            break
        needed = max(log10(modulus) - goal + 0.4, 0) / math.log10(rho)
        if needed <= most:
            # Few distinct degrees, so that the nodes are reused.
            step = 8 if needed < 200 else 64
            degree = step * math.ceil((needed + 1) / step) - 1
            best, most = _Fit(degree, 2 * modulus / arb(rho) ** degree / (rho - 1)), needed
    return best


def _cover(
    formulas: Sequence[Formula],
    cells: Sequence[Cell],
    tolerance: arb,
    most: float,
    doubt: Callable[[Cell, Interval], arb],
) -> Iterator[tuple[Cell, _Fit | Interval]]:
    """Cells that cover the given ones, each with a fit, or else with its interval range.

    Cells without a fit are halved, greatest `doubt` first, until that is within the tolerance.
    """
    waiting: list[tuple[float, int, Cell, Interval]] = []
    order, fresh, goal = count(), list(cells), log10(tolerance)
    for _ in range(_SPARE_CELLS):
        for cell in fresh:
            formula = formulas[cell.panel.layer]
            if fit := _fit(formula, cell, tolerance, most):
                yield cell, fit
            else:
                rough = formula.range(cell)
                heapq.heappush(waiting, (-log10(doubt(cell, rough)), next(order), cell, rough))
        if not waiting or -waiting[0][0] <= goal or not _divisible(waiting[0][2]):
            fresh = []
            break
        fresh = heapq.heappop(waiting)[2].halves()
    yield from ((cell, formulas[cell.panel.layer].range(cell)) for cell in fresh)
    yield from ((cell, rough) for _, _, cell, rough in waiting)


def _divisible(cell: Cell) -> bool:
    panel = cell.panel
    return (panel.stop - panel.start).denominator.bit_length() < ctx.prec - 16 and bool(
        cell.length.rel_accuracy_bits() > 8
    )


def _share(cells: Sequence[Cell]) -> Callable[[Cell], arb]:
    total = cells[-1].right - cells[0].left
    return lambda cell: cell.length / total


@lru_cache(maxsize=32)
def gauss_rule(size: int, precision: int) -> tuple[list[arb], list[arb]]:
    """Enclosures of the Gauss-Legendre nodes, descending, and of their weights."""
    with ctx.workprec(precision):
        half = [arb.legendre_p_root(size, j, weight=True) for j in range((size + 1) // 2)]
        rule = half + [(-node, weight) for node, weight in reversed(half[: size // 2])]
    return [node for node, _ in rule], [weight for _, weight in rule]


def suprema(
    formulas: Sequence[Formula], cells: Sequence[Cell], tolerance: arb, oversampling: int = 1
) -> list[Cell]:
    """Cells, in order, that cover the given ones, each with a bound on |f| added to its `bounds`.

    `formulas` holds f for each layer. A polynomial of degree n is at most its largest value at
    m > n Chebyshev nodes over cos(pi n / 2m) (Ehlich and Zeller), so

        sup |f| <= (max |f(node)| + tail) / cos(pi n / 2m) + tail.

    With oversampling the bound is sharp, and a cell without a fit is halved regardless of length.
    """
    share, result = _share(cells), []

    def doubt(cell: Cell, rough: Interval) -> arb:
        return rough.magnitude * share(cell) if oversampling == 1 else rough.hi - rough.lo

    for cell, fit in _cover(formulas, cells, tolerance, 0.55 * ctx.prec, doubt):
        if isinstance(fit, Interval):
            result.append(cell.bounded(fit.magnitude))
            continue
        size = oversampling * (fit.degree + 1)
        values = formulas[cell.panel.layer].values(cell, ball_nodes(size))
        largest = max(value.abs_upper() if value.is_finite() else INFINITY for value in values)
        bound = (largest + fit.tail) / arb.cos_pi_fmpq(fmpq(fit.degree, 2 * size)) + fit.tail
        result.append(cell.bounded(bound.upper() if bound.is_finite() else INFINITY))
    return sorted(result, key=lambda cell: cell.panel)


def integral(formulas: Sequence[Formula], cells: Sequence[Cell], tolerance: arb) -> arb:
    """A ball round the integral of f over the cells, with a radius near the tolerance.

    Gauss's rule with m nodes is exact to degree 2m - 1 and its weights are positive, so on
    [-1, 1] it errs by at most 4 tail(2m - 1).
    """
    share, total = _share(cells), arb(0)
    height = tolerance / (cells[-1].right - cells[0].left)

    def doubt(cell: Cell, rough: Interval) -> arb:
        return (rough.hi - rough.lo) * share(cell)

    for cell, fit in _cover(formulas, cells, height, 0.8 * ctx.prec, doubt):
        if isinstance(fit, Interval):
            total += fit.ball * cell.length
            continue
        nodes, weights = gauss_rule(fit.degree // 2 + 1, ctx.prec)
        values = formulas[cell.panel.layer].values(cell, nodes)
        rule = sum(weight * value for weight, value in zip(weights, values, strict=True))
        total += (rule + 4 * fit.tail * UNIT) * cell.length / 2
    return total


@dataclass(frozen=True)
class Integrand:
    """A functional of one trial function: an expression for each layer, and a boundary term."""

    layers: Sequence[sp.Expr]
    symbols: Sequence[sp.Symbol]  # for the cells' polynomials
    boundary: arb

    def enclose(self, cells: Sequence[Cell], digits: float) -> arb:
        formulas = [Formula(expression, self.symbols) for expression in self.layers]
        return enclose_integral(formulas, cells, self.boundary, digits)


def enclose_integral(
    formulas: Sequence[Formula], cells: Sequence[Cell], boundary: arb, digits: float
) -> arb:
    """A ball round an integral plus a boundary term, good to so many digits of their size."""
    size, probes = arb(0), [arb(-1), arb(-0.4), arb(0.3), arb(1)]
    for cell in cells:
        values = formulas[cell.panel.layer].values(cell, probes)
        size += cell.length * sum(abs(value) for value in values if value.is_finite())
    size = (size + abs(boundary)).upper()
    tolerance = (size if size > 0 else arb(1)) * arb(10) ** -digits
    return integral(formulas, cells, tolerance.upper()) + boundary
