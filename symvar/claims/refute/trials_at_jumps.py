"""Trials on and beside the jumps of a goal. Random points never land there."""

from collections.abc import Iterator
from itertools import chain, product

import sympy as sp

from symvar.claims.formulas.enclosed_roots import enclosed_root
from symvar.claims.formulas.goal import Goal
from symvar.claims.formulas.jets_and_derivatives import (
    BINDERS,
    JUMPS,
    Jet,
    argument_of,
    display_form,
    ordered,
    put,
)
from symvar.claims.prove.closed_forms import ask_sympy
from symvar.claims.prove.sign_by_subdivision import is_nonzero
from symvar.claims.refute.trials import Trial, trials, trials_where_zero
from symvar.notation.printing import plain

_WINDOW = 10  # how far from a trial an exact zero is sought


def _arguments(goal: Goal, *heads: type) -> list[sp.Expr]:
    found = {argument_of(switch) for switch in goal.body.atoms(*heads)}
    inside = (gap for gap in found if gap.free_symbols and not gap.has(Jet, *BINDERS))
    return ordered(gap for gap in inside if gap.free_symbols <= goal.body.free_symbols)[:8]


def _levels(goal: Goal, start: Trial) -> Iterator[sp.Expr]:
    """Formulas that are zero at a jump; for a staircase, at the steps next to the trial."""
    yield from _arguments(goal, sp.sign, sp.Heaviside, sp.Rel, sp.atan2, sp.acot)
    for gap in _arguments(goal, sp.floor, sp.ceiling):
        if (step := put(sp.floor(gap), start.place)).is_Integer:
            yield from (gap - step, gap - step - 1)


def trials_at_jumps(goal: Goal) -> Iterator[Trial]:
    if goal.body.has(Jet) or not goal.body.has(*JUMPS):
        return
    samples = list(chain(trials(goal, 0, 4), trials(goal, 1, 8)))
    for start in samples[:2]:
        for gap in _levels(goal, start):
            yield from trials_on_zeros(goal, gap, start)
            for symbol in ordered(gap.free_symbols - goal.domain.integers):
                marks = sorted({v for t in samples if (v := t.place[symbol]).is_Rational})
                root = enclosed_root(gap, symbol, start.place, marks)
                if root is None:
                    continue
                for digits, way in product((2, 12, 33), (-1, 1)):
                    value = (sp.floor(root.args[0] * 10**digits + sp.S.Half) + way) / 10**digits
                    if goal.domain.contains(place := start.place | {symbol: value}):
                        yield Trial(goal, place)


def _zeros(gap: sp.Expr, goal: Goal, symbol: sp.Symbol, start: Trial) -> sp.Set | None:
    """The exact zeros in one symbol near a trial, as sympy proposes them."""
    line = put(gap, {s: value for s, value in start.place.items() if s != symbol})
    span, centre = goal.domain.range(symbol), start.place[symbol]
    low, high = max(span.low, centre - _WINDOW), min(span.high, centre + _WINDOW)
    found = ask_sympy(sp.solveset, sp.factor(line), symbol, sp.Interval(low, high))
    return found if isinstance(found, sp.FiniteSet) or found is sp.S.EmptySet else None


def trials_on_zeros(goal: Goal, gap: sp.Expr, start: Trial) -> Iterator[Trial]:
    """Trials at exact zeros of `gap` near a trial, so that 1 + cos(pi) is 0 and not a ball."""
    for symbol in ordered(gap.free_symbols):
        zeros = ordered(_zeros(gap, goal, symbol, start) or ())
        yield from trials_where_zero(goal, (symbol - zero for zero in zeros[:8]))


def doubt_at_jumps(goal: Goal) -> str | None:
    """A sentence that names a jump which no trial can reach, or None."""
    for start in () if goal.body.has(Jet) or not goal.ties else trials(goal, 0, 1):
        for gap in _arguments(goal, sp.sign, sp.Heaviside, sp.Rel):
            if is_nonzero(gap, goal.domain):
                continue
            if all(_zeros(gap, goal, symbol, start) is None for symbol in gap.free_symbols):
                return f"It could not be tested on the jump where {plain(display_form(gap))} = 0."
    return None
