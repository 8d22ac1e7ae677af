"""INTERVAL: the arithmetic for signs and ranges over wide boxes.

A ball cannot show that y^2 >= 0 on [-1, 1], or that 1/sqrt(y) > 0 on [0, 1]; an interval can.
A finite range does not show that a function is continuous. `pole_free` does.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import sympy as sp
from flint import arb

from symvar.algebra.continuity import require_continuous
from symvar.algebra.polynomials import linear_parts
from symvar.algebra.removable_singularities import continuity_tests
from symvar.arithmetic.balls import BALL, ROUGH_INTERVAL
from symvar.arithmetic.evaluate import Arithmetic, Evaluator, evaluator
from symvar.arithmetic.interval_operations import (
    UNDEFINED,
    WHOLE_LINE,
    Interval,
    hull,
    through_balls,
    within,
)
from symvar.core.errors import UnsupportedError

__all__ = ["INTERVAL", "UNDEFINED", "WHOLE_LINE", "Interval", "hull", "pole_free", "within"]


def _integral(integrand: sp.Expr, symbols: Sequence[sp.Symbol]) -> Callable[..., Interval]:
    on_balls = through_balls(BALL.integral(integrand, symbols))
    heights = evaluator([integrand], symbols, INTERVAL)

    def integrate(a: Interval, b: Interval, *parameters: Interval) -> Interval:
        found = on_balls(a, b, *parameters)
        if not (found.undefined and b.finite):
            return found
        # A ball round the upper limit sticks out, perhaps past a branch point.
        rest = Interval.of(arb(0), b.hi - b.lo) * heights(b, *parameters)[0]
        return on_balls(a, Interval(b.lo, b.lo), *parameters) + rest if rest.finite else found

    return integrate


INTERVAL: Arithmetic = replace(ROUGH_INTERVAL, integral=_integral)


def pole_free(
    expressions: Sequence[sp.Expr],
    symbols: Sequence[sp.Symbol],
    moving: Sequence[sp.Symbol],
    watched: Iterable[int],
) -> Evaluator:
    """Ranges; the `watched` are undefined if they may jump or have a pole as some symbols move.

    A derivative says nothing across either, and intervals alone can miss them: 1 + 1/y^2 is
    positive on the whole line, and atan(sin(y)/y^2) is bounded. A half-line may end at a pole.
    """
    ranges = evaluator(expressions, symbols, INTERVAL)
    guards = [
        (index, test, symbols.index(y), may_end)
        for index in watched
        for y in moving
        for test, may_end in _guards(expressions[index], y)
    ]
    if not guards:
        return ranges
    tests = evaluator([guard[1] for guard in guards], symbols, INTERVAL)

    def guarded(*box: Interval) -> list[Interval]:
        found = ranges(*box)
        for (index, _, side, may_end), z in zip(guards, tests(*box), strict=True):
            at_edge = may_end and not box[side].finite and (z.lo >= 0 or z.hi <= 0)
            if not (z.lo > 0 or z.hi < 0 or at_edge):
                found[index] = UNDEFINED
        return found

    return guarded


def _guards(expr: sp.Expr, y: sp.Symbol) -> Iterator[tuple[sp.Expr, bool]]:
    """What must not vanish if `expr` is to be continuous in y, and if a half-line may end there."""
    for test in continuity_tests(expr, y):
        yield test, bool(test.free_symbols == {y} and linear_parts(test, y))
    try:
        require_continuous(expr, y)
    except UnsupportedError:
        levels = [step.args[0] for step in expr.atoms(sp.sign, sp.Heaviside)]
        levels += [relation.lhs - relation.rhs for relation in expr.atoms(sp.Rel)]
        stairs = expr.atoms(sp.floor, sp.ceiling)
        levels += [sp.sin(sp.pi * step.args[0], evaluate=False) for step in stairs]
        # A level that holds a variable of integration cannot be watched, so it always fails.
        yield from (
            (level if level.free_symbols <= expr.free_symbols else sp.S.Zero, False)
            for level in levels
            if level.has(y)
        )
