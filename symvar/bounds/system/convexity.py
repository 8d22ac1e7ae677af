"""Convexity of a function of several variables, on a box or everywhere.

A function with a continuous gradient is convex on a box if its Hessian is positive semidefinite
there, corners apart, and that is so if no principal minor is negative. A sum of convex functions
is convex.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations

import sympy as sp
from flint import arb_mat

from symvar.algebra.jets import folded, is_continuous, partial
from symvar.algebra.polynomials import reduced
from symvar.algebra.removable_singularities import continuity_tests
from symvar.algebra.zero_test import expand, vanishes
from symvar.arithmetic.evaluate import Evaluator, evaluator
from symvar.arithmetic.intervals import INTERVAL, Interval

_LARGEST_BLOCK = 5  # variables coupled to each other; there are 2^n minors


def _through_tanh(u: sp.Expr) -> sp.Expr:
    """sinh(u), so that a quotient by cosh(u) is seen to be bounded."""
    return sp.tanh(u) * sp.cosh(u)


class Convexity:
    """A test of one function of x and some variables, which can be put to many boxes."""

    def __init__(self, expr: sp.Expr, x: sp.Symbol, variables: Sequence[sp.Symbol]) -> None:
        self._expr, self._x, self._variables = folded(expr), x, list(variables)
        self._gradient = [folded(partial(self._expr, v)) for v in variables]

    def holds(self, box: Sequence[Interval]) -> bool:
        """True only if it is convex in the variables on the box, whose first range is of x."""
        if not self._is_smooth(box):
            return False
        if self._semidefinite(box):
            return True
        return len(self._summands) > 1 and all(part.holds(box) for part in self._summands)

    def hessian(self, box: Sequence[Interval]) -> arb_mat | None:
        """Balls round the Hessian on the box, if the gradient is Lipschitz there."""
        entries, count = self._entries(*box), len(self._variables)
        if not (self._is_smooth(box) and all(entry.finite for entry in entries)):
            return None
        return arb_mat(count, count, [entry.ball for entry in entries])

    def _is_smooth(self, box: Sequence[Interval]) -> bool:
        if self._domain is None:
            return False
        value, *divisors = self._domain(*box)
        return not value.undefined and all(d.lo > 0 or d.hi < 0 for d in divisors)

    @cached_property
    def _hessian(self) -> sp.Matrix:
        return sp.Matrix([[folded(partial(g, v)) for v in self._variables] for g in self._gradient])

    @cached_property
    def _entries(self) -> Evaluator:
        return self._compiled([folded(reduced(entry)) for entry in self._hessian])

    def _compiled(self, exprs: Sequence[sp.Expr]) -> Evaluator:
        return evaluator(exprs, (self._x, *self._variables), INTERVAL)

    @cached_property
    def _domain(self) -> Evaluator | None:
        """The function, then all that must not vanish for it and its gradient to be continuous."""
        parts = sp.Tuple(self._expr, *self._gradient)
        if not all(is_continuous(part, self._variables) for part in parts):
            return None
        tests = {t for part in parts for v in self._variables for t in continuity_tests(part, v)}
        return self._compiled([self._expr, *tests])

    def _semidefinite(self, box: Sequence[Interval]) -> bool:
        return self._minors is not None and all(
            any(writing.lo >= 0 for writing in minor(*box)) for minor in self._minors
        )

    @cached_property
    def _minors(self) -> list[Evaluator] | None:
        """Each principal minor of each block that is not zero, in a few ways of writing it."""
        hessian, minors = self._hessian, []
        for block in hessian.connected_components():
            if len(block) > _LARGEST_BLOCK:
                return None
            for size in range(1, len(block) + 1):
                for rows in map(list, combinations(block, size)):
                    minor = hessian.extract(rows, rows).det(method="laplace")
                    if not vanishes(minor):
                        writings = {minor, expand(minor), folded(reduced(minor))}
                        writings.add(expand(minor.replace(sp.sinh, _through_tanh)))
                        minors.append(self._compiled(list(writings)))
        return minors

    @cached_property
    def _summands(self) -> list["Convexity"]:
        """Monomials of one degree together, and every other term on its own."""
        groups: dict[object, sp.Expr] = defaultdict(lambda: sp.S.Zero)
        for term in sp.Add.make_args(sp.expand_mul(self._expr, deep=False)):
            whole = term.is_polynomial(*self._variables) and not term.has(sp.Integral)
            groups[sp.total_degree(term, *self._variables) if whole else term] += term
        return [Convexity(group, self._x, self._variables) for group in groups.values()]
