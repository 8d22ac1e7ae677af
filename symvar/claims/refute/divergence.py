"""Points of the assumed range at which a sum or an integral seems to diverge. It proves nothing."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

import sympy as sp
from flint import arb, ctx

from symvar.algebra.point_values import NoValue
from symvar.claims.formulas.ball_values import Point
from symvar.claims.formulas.domain import Place
from symvar.claims.formulas.goal import Goal
from symvar.claims.formulas.jets_and_derivatives import BINDERS, Jet, ordered
from symvar.claims.refute.trials import Trial, trials

_CHEAP = (
    *(sp.exp, sp.log, sp.sin, sp.cos, sp.tan, sp.sinh, sp.cosh, sp.tanh, sp.sech, sp.atan),
    *(sp.Abs, sp.gamma, sp.factorial, sp.erf, sp.erfc),
)
_BESSELS = (sp.besselj, sp.bessely, sp.besseli, sp.besselk)


def trials_near_ends(goal: Goal) -> Iterator[Trial]:
    """Trials on each closed end of each range, and a little inside it."""
    for start in trials(goal, 0, 1):
        for symbol in ordered(start.goal.body.free_symbols):
            span = goal.domain.range(symbol)
            for end, way in span.finite_ends:
                step = min(span.high - span.low, abs(end) or 1, 1) / sp.S(200)
                for value in (end, end + way * step):
                    if goal.domain.contains(place := start.place | {symbol: value}):
                        yield Trial(start.goal, place, start.functions)


def doubt_of_convergence(goal: Goal) -> str | None:
    """A sentence that names a point where just one side seems to diverge, or None."""
    if goal.body.has(Jet) or not goal.body.has(*BINDERS):
        return None
    for trial in chain(trials(goal, 0, 6), trials_near_ends(goal), trials(goal, 1, 10)):
        for side, other in ((goal.left, goal.right), (goal.right, goal.left)):
            if _diverges(side, trial.place) and not _diverges(other, trial.place):
                with ctx.workprec(200), suppress(NoValue):
                    if other.has(*BINDERS) or Point(trial.place).ball(other)[1]:
                        where = trial.where("Here")
                        return f"{where} a sum or integral on one side seems to diverge."
    return None


def _diverges(side: sp.Expr, place: Place) -> bool:
    for binder in side.atoms(sp.Sum, sp.Integral):
        (t, *ends), f = binder.limits[0], binder.function
        is_cheap = all(
            isinstance(call, _CHEAP) or (isinstance(call, _BESSELS) and not call.args[0].has(t))
            for call in f.atoms(sp.Function, *BINDERS)
        )
        if is_cheap and len(binder.limits) == 1 and binder.free_symbols <= place.keys():
            for end, other in zip(ends, ends[::-1], strict=True):
                if end.is_infinite or isinstance(binder, sp.Integral):
                    with ctx.workprec(3000), suppress(NoValue):
                        if _is_heavy(f, t, end, other, place):
                            return True
    return False


def _is_heavy(f: sp.Expr, t: sp.Symbol, end: sp.Expr, other: sp.Expr, place: Place) -> bool:
    """Whether f fails to fall off fast enough toward an end, between two very distant scales."""
    start, inward = Point(place), sp.sign(other) if other.is_infinite else other - end
    way = sp.sign(end) if end.is_infinite else start.sign(start.value(inward))
    scales, rows = (10**200, 10**400), []
    for scale in scales:
        offsets = (sp.S(scale + j**15) ** (1 if end.is_infinite else -1) for j in range(20))
        points = (way * offset + (0 if end.is_infinite else end) for offset in offsets)
        found = [Point(place | {t: point}).ball(f) for point in points]
        if not all(is_real for _, is_real in found):
            return False
        rows.append([value.real for value, _ in found])
    near, far = (sum(map(abs, row), arb(0)) for row in rows)
    if not end.is_infinite:
        return bool(far / scales[1] > near / scales[0] * 0.999)
    if all(value > 0 for value in rows[1]) or all(value < 0 for value in rows[1]):
        return bool(far * scales[1] > near * scales[0] * 0.999)
    return bool(far > near / 2)
