"""Reaching the digits asked, by proof or by agreement between two resolutions."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np
import sympy as sp
from flint import arb, ctx

from symvar.arithmetic.balls import UNIT, log10, to_mpf
from symvar.arithmetic.splines import Spline
from symvar.bounds.system.action import Action
from symvar.core.errors import Unproved, UnsupportedError
from symvar.core.work import Work
from symvar.model.system import System
from symvar.search.collocation.adaptive_solve import Found
from symvar.search.collocation.high_precision import polish
from symvar.search.collocation.ill_conditioned import WORK, Sensitive, raised, settled
from symvar.search.meshes.corners import refined
from symvar.solving.accuracy import Reached, digits_of
from symvar.solving.system_curve import SystemCurve, precision_for

# All empirical.
_MARGIN = 8  # digits aimed at beyond those asked
_DOUBT = 30  # an estimate is doubted by this multiple of the change between two resolutions
_ATTEMPTS = 4
_FEWEST = 1  # digits without which an estimate of the action is left out


@dataclass(frozen=True)
class Request:
    system: System
    action: Action | None
    shown: tuple[tuple[str, int], ...]
    digits: int
    points: Sequence[sp.Expr]
    flux: sp.Expr | None

    def curve(self, spline: Spline, radii: Sequence[arb], proved: bool, aim: float) -> SystemCurve:
        exact = tuple(to_mpf(radius.upper()) for radius in radii)
        return SystemCurve(
            self.system, spline, exact, proved, self.shown, self.digits, aim, self.flux
        )


@dataclass(frozen=True)
class Outcome:
    curve: SystemCurve
    action: arb | None
    hypotheses: tuple[str, ...] = ()
    minimum: bool = False
    convex: bool = False


Judge = Callable[[Request, Found, Spline, float], Outcome]


def _action_digits(request: Request, curve: SystemCurve, action: arb) -> float:
    scale = max(curve.scales[name] for name, _ in request.shown)
    length = math.log10(curve.edges[-1] - curve.edges[0])
    return digits_of(action, min(scale, 2 * scale - length))


def digits_in(request: Request, outcome: Outcome) -> Reached:
    """The fewest digits in the unknowns as wholes, the action, and the values asked for."""
    curve = outcome.curve
    counts = [(curve.scales[n] - log10(curve.error(n)) - 1, n) for n, _ in request.shown]
    if outcome.action is not None:
        counts.append((_action_digits(request, curve, outcome.action), "the action"))
    for point in request.points:
        counts += curve.digits_at(point)
    return Reached(*min(counts))


def pursue(
    request: Request, found: Found, judge: Judge, loss: float = 0.0
) -> tuple[Outcome, Reached, Found]:
    """Refine and judge until the digits are reached or effort runs out.

    `loss` is the digits by which the problem amplifies an error.
    """
    aim, extra, best = max(request.digits + max(_MARGIN, loss + 4), 16.0), 1.0, None
    for _ in range(_ATTEMPTS):
        found, spline, resolved = refined(found, aim)
        try:
            outcome = judge(request, found, spline, aim if resolved else max(found.accuracy, 1))
        except Unproved:
            if best is None:
                raise
            break
        now = digits_in(request, outcome)
        # A slope that is a root of a flux gains only a share of each digit that the flux gains.
        gain = 1.0 if best is None else min((now.digits - best[1].digits) / extra, 1.0)
        if best is None or now.digits > best[1].digits:
            best = outcome, now, found
        missing = request.digits - now.digits
        if missing <= 0 or not gain > 0.15 or not resolved or missing > 2 * request.digits + 150:
            break
        extra = (missing + 3) / gain
        aim += extra
    assert best is not None
    return best


def compared(request: Request, found: Found, coarse: Spline, aim: float) -> Outcome:
    """Solve again in a higher degree, and doubt the answer by a multiple of the change."""
    start = found.iterate.moved(coarse.panels, _higher(coarse.degree))
    with np.errstate(all="ignore"):
        polished = polish(found.equations, start, found.sizes, aim + 2)
    return _doubted(request, coarse, polished.spline, found.sizes, aim, polished.decay.noise)


def compared_precisely(request: Request, state: Sensitive) -> Outcome:
    """As `compared`, for a problem that floats cannot solve. Raises `Stuck`."""
    digits = request.digits + _MARGIN
    coarse = settled(replace(state, work=Work(WORK * (digits / 10) ** 2)), digits)
    fine, aim = raised(coarse, _higher(coarse.trial.rough.degree), digits), digits + coarse.gain
    with ctx.workprec(fine.precision(aim)):
        splines = coarse.trial.spline(), fine.trial.spline()
    return _doubted(request, *splines, fine.sizes, aim, fine.error)


def _higher(degree: int) -> int:
    return degree + 4 + degree // 4


def _doubted(
    request: Request, coarse: Spline, fine: Spline, sizes: np.ndarray, aim: float, error: float
) -> Outcome:
    """`error` is the logarithm of what Newton's method may have left in `fine`."""
    with ctx.workprec(precision_for(fine, aim)):
        noise = arb(10) ** max(error, -aim)
        radii = [
            _DOUBT * _distance(fine, coarse, field) + noise * float(size)
            for field, size in enumerate(sizes)
        ]
        action = None
        if request.action is not None:
            with suppress(UnsupportedError):  # a potential that cannot be evaluated
                first = request.action.estimate(coarse, int(aim) + 10)
                second = request.action.estimate(fine, 2 * int(aim) + 20)
                action = second + _DOUBT * abs(second - first) * UNIT
    outcome = Outcome(request.curve(fine, radii, False, aim), action)
    if action is not None and not _action_digits(request, outcome.curve, action) > _FEWEST:
        return replace(outcome, action=None)  # it may well be infinite
    return outcome


def _distance(first: Spline, second: Spline, field: int) -> arb:
    """At least the largest difference in one field between two splines on the same panels."""
    gaps = []
    for index in range(len(first.panels)):
        series = (spline.chebyshev(field, index) for spline in (first, second))
        gaps.append(sum((abs(a - b) for a, b in zip_longest(*series, fillvalue=arb(0))), arb(0)))
    return max(gap.upper() for gap in gaps)
