"""An inequality where subdivision and random points do not reach: far out, on curved borders."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import sympy as sp
from flint import ctx

from symvar.algebra.point_values import NoValue
from symvar.claims.formulas.ball_values import Point
from symvar.claims.formulas.domain import Domain, charts
from symvar.claims.formulas.goal import Goal
from symvar.claims.formulas.jets_and_derivatives import BINDERS, Jet, ordered
from symvar.claims.refute.float_minima import find_dips
from symvar.claims.refute.trials import Trial, trials, trials_where_negative

_CHEAP = (sp.exp, sp.log, sp.sin, sp.cos, sp.atan, sp.Abs, sp.floor, sp.gamma, sp.factorial)
_REACH = 1e6


def rays(goal: Goal) -> Iterator[tuple[sp.Symbol, list[Trial]]]:
    """For each infinite end of a range, its symbol and trials out along it by powers of ten."""
    is_cheap = all(isinstance(call, _CHEAP) for call in goal.body.atoms(sp.Function, *BINDERS))
    powers = [2**j for j in range(9)] if is_cheap else [1, 2, 3, 4]
    for start in () if goal.body.has(Jet) else trials(goal, 0, 1):
        for symbol in ordered(goal.body.free_symbols):
            for end in goal.domain.range(symbol)[:2]:
                places = (start.place | {symbol: sp.sign(end) * 10**n} for n in powers)
                if end.is_infinite:
                    yield symbol, [Trial(goal, p) for p in places if goal.domain.contains(p)]


def trials_far_out(goal: Goal) -> Iterator[Trial]:
    """Trials along the `rays`, and at the minima of a wave over a long stretch."""
    for _, ray in rays(goal):
        yield from ray
    for start in trials(goal, 0, 1) if _is_endless_wave(goal) else ():
        yield from (Trial(goal, p) for p in find_dips(goal.gap, goal.domain, start.place, _REACH))


def trials_on_borders(goal: Goal) -> Iterator[Trial]:
    """Trials at the minima just inside each border that is no face of a box, as a circle."""
    for gap in goal.domain.borders[:4]:
        for values, piece in charts(goal.domain.given(sp.Eq(gap, sp.S(10) ** -40))):
            if values:
                border = goal.where(values, piece)
                yield from trials_where_negative(border, [border.gap])


def _is_endless_wave(goal: Goal) -> bool:
    symbols = sp.Tuple(*goal.gap.atoms(sp.sin, sp.cos, sp.tan)).free_symbols
    spans = map(goal.domain.range, symbols)
    return not goal.body.has(Jet) and any(r.low.is_infinite or r.high.is_infinite for r in spans)


def trials_between_integers(goal: Goal) -> Iterator[Trial]:
    """Trials outside the assumptions. If a wave dips there, some whole number may do so too."""
    if goal.domain.integers and _is_endless_wave(goal):
        facts = [fact for fact in goal.domain.facts if not isinstance(fact, sp.Contains)]
        for n in goal.domain.integers:
            span = goal.domain.range(n)
            facts += [n > 1000] if span.high == sp.oo else [n < -1000] * (span.low == -sp.oo)
        yield from trials_far_out(replace(goal, domain=Domain().given(*facts)))


def falling_symbol(goal: Goal) -> sp.Symbol | None:
    """A symbol along which the margin falls steadily, and seems set to go below zero."""
    for symbol, ray in () if _is_endless_wave(goal) else rays(goal):
        with ctx.workprec(100 if goal.body.has(sp.Integral) else 2000), suppress(NoValue):
            gaps = [Point(trial.place).ball(goal.gap)[0].real for trial in ray[-3:]]
            if len(gaps) == 3 and gaps[0] > gaps[1] > gaps[2] > gaps[1] / 100:
                before, after = gaps[0] - gaps[1], gaps[1] - gaps[2]
                # Empirical: the steps of log(log(n)) shrink by 0.7, and those of 1/log(n) by 0.5.
                if after > 0.6 * before or after**2 / (before - after) > 1.2 * gaps[2]:
                    return symbol
    return None
