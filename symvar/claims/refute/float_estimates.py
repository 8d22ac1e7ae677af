"""Values without bounds, for what ball arithmetic cannot reach: improper integrals, infinite sums.

They can support a claim or cast doubt on it, but they never refute it.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import mpmath
import sympy as sp
from flint import acb, arb, ctx
from mpmath import mp

from symvar.algebra.point_values import NoValue
from symvar.algebra.polynomials import linear_parts
from symvar.arithmetic.balls import to_mpf
from symvar.claims.claim import Enclosed
from symvar.claims.formulas.ball_values import Point
from symvar.claims.formulas.jets_and_derivatives import peel
from symvar.claims.refute.improper_integrals import outermost_binders
from symvar.claims.refute.trials import Trial, distinct
from symvar.claims.verdicts import Verdict
from symvar.core import time_limits as budget

_DIGITS = (20, 30)
_FALSE = "It is probably false."


def _estimate_value(expr: sp.Expr, values: Mapping[sp.Basic, Any]) -> Any:
    if expr in (sp.oo, -sp.oo):
        return mp.inf if expr > 0 else -mp.inf
    known = {**values, **{n: (n.args[0] + n.args[1]) / 2 for n in expr.atoms(Enclosed)}}
    for binder in outermost_binders(expr):
        found = mp.mpc(_estimate_binder(binder, values))
        known[binder] = acb(arb(found.real), arb(found.imag))
    with ctx.workprec(2 * mp.prec):
        ball = Point(known).ball(expr)[0]
    real, imaginary = to_mpf(ball.real), to_mpf(ball.imag)
    return mp.mpc(real, imaginary) if imaginary else +real


def _estimate_binder(expr: sp.Expr, values: Mapping[sp.Basic, Any]) -> Any:
    body, variable, ends = peel(expr)
    if len(ends) != 2:
        raise NoValue
    a, b = (_estimate_value(end, values) for end in ends)

    def term(t: Any) -> Any:
        is_whole = not isinstance(expr, sp.Integral)
        try:
            return _estimate_value(
                body, {**values, variable: sp.Integer(int(t)) if is_whole else acb(arb(t))}
            )
        except NoValue:
            if not is_whole and (abs(t) > 1e6 or min(abs(t - a), abs(t - b)) < mp.eps * 1e3):
                return mp.zero
            raise

    if isinstance(expr, sp.Integral):
        value, error = mp.quad(term, [a, b], error=True)
        if error <= 1e-10 * max(abs(value), 1):
            return value
        waves = body.atoms(sp.sin, sp.cos, sp.besselj)
        rates = [linear_parts(w.args[-1], variable) for w in waves if w.has(variable)]
        if b != mp.inf or not rates or not all(rates):
            raise NoValue
        rate = sum(abs(_estimate_value(line[0], values)) for line in rates if line)
        if a == -mp.inf:
            return _integrate_wave(lambda t: term(t) + term(-t), 0, mp.pi / rate)
        return _integrate_wave(term, a, mp.pi / rate)
    if isinstance(expr, sp.Product):
        return mp.nprod(term, [a, b])
    return _estimate_sum(term, a, b, body.has(sp.sin, sp.cos))


def _estimate_sum(term: Any, a: Any, b: Any, is_wave: bool) -> Any:
    if b == mp.inf and mp.isfinite(a):  # extrapolation gives a value to divergent series too
        rows = [[term(a + n + i) for i in range(12)] for n in (200, 2000)]
        near, far = (max(map(abs, row)) for row in rows)
        is_alternating = is_wave or mp.re(rows[1][0] * rows[1][1]) < 0
        if far > near * (0.9 if is_alternating else 0.09):
            raise NoValue
        if is_wave and (value := _sum_with_filter(term, int(a), 2400)) is not None:
            return value
    return mp.nsum(term, [a, b])


def _integrate_wave(f: Any, start: Any, step: Any) -> Any:
    """The integral of a dying wave up to oo, as the sum over stretches of half a period."""
    near, far = (max(abs(f(start + step * (n + j / 7))) for j in range(14)) for n in (200, 2000))
    if far > 0.9 * near:
        raise NoValue
    with ctx.workprec(mp.prec):
        rule = [[*map(to_mpf, arb.legendre_p_root(14, i, weight=True))] for i in range(14)]

    def stretch(i: int) -> Any:
        low = start + i * step
        if abs(low) < 3 * step + 3 or i == 0:
            return mp.quad(f, [low, low + step])
        return mp.fsum(w * f(low + step * (1 + node) / 2) for node, w in rule) * step / 2

    if (value := _sum_with_filter(stretch, 0, 300)) is None:
        raise NoValue
    return value


def _sum_with_filter(term: Any, first: int, most: int) -> Any:
    """A Fourier series with its terms faded out smoothly, which converges fast between jumps."""
    terms: list[Any] = []
    before = None
    for count in (n for n in (75, 100, 150, 300, 600, 1200, 2400) if n <= most):
        terms += [term(first + i) for i in range(len(terms), count)]
        value = mp.fdot(terms, _filter_weights(count, mp.prec))
        if before is not None and abs(value - before) < max(1e-20, 100 * mp.eps) * max(
            map(abs, terms)
        ):
            return value
        before = value
    return None


@lru_cache(16)
def _filter_weights(count: int, bits: int) -> list[Any]:
    with ctx.workprec(bits):
        return [to_mpf((arb(15 * i - 7.5 * count) / count).erfc() / 2) for i in range(count)]


def estimate(expr: sp.Expr, place: Mapping[sp.Basic, Any]) -> tuple[Any, Any] | None:
    """The value at a place and how far it moved between two precisions, or None."""
    found = []
    for digits in _DIGITS:
        with mp.workdps(digits):
            try:
                found.append(_estimate_value(expr, place))
            except (NoValue, ZeroDivisionError, OverflowError, mpmath.libmp.NoConvergence):
                return None
    with mp.workdps(_DIGITS[1]):
        error = abs(found[1] - found[0]) + abs(found[1]) * mp.mpf(10) ** -_DIGITS[0]
        for number in expr.atoms(Enclosed):
            error += abs(_estimate_value(expr.xreplace({number: number.args[1]}), place) - found[1])
    return found[1], error


def has_value(trial: Trial) -> bool:
    return all(estimate(side, trial.place) for side in (trial.goal.left, trial.goal.right))


def doubt(trials: Sequence[Trial]) -> Verdict | None:
    """A verdict only if the sides differ grossly, for trials where convergence may be slow."""
    verdict = compare(trials, 1e-2)
    return verdict if verdict and verdict.evidence.startswith(_FALSE) else None


def compare(trials: Sequence[Trial], slack: float = 0) -> Verdict | None:
    """Whether the sides agree or seem to differ, as a verdict; None if they have no values."""
    digits: list[int] = []
    missed, late = False, budget.remaining() * 0.75
    for trial in distinct(trials)[:5]:
        if digits and budget.remaining() < late:
            break
        left, right = (estimate(side, trial.place) for side in (trial.goal.left, trial.goal.right))
        if left is None or right is None:
            missed = True
            continue
        with mp.workdps(_DIGITS[1]):
            size = max(abs(left[0]), abs(right[0])) if left[0] and right[0] else 1
            gap, error = abs(left[0] - right[0]), left[1] + right[1]
            if gap > 3 * error + slack + size * (1e-19 if error < size * 1e-19 else 1e-8):
                return Verdict(
                    "undecided",
                    f"{_FALSE} {trial.where('Here')} "
                    f"the sides are about {mp.nstr(left[0], 8)} and {mp.nstr(right[0], 8)}, which "
                    f"differ by {mp.nstr(gap, 2)}, but these values have no proved bounds.",
                )
            found = int(-mp.log10(max(gap, error, size * 1e-20) / size))
        if found >= (1 if trial.goal.body.has(Enclosed) else 8):
            digits.append(found)
    if not digits:
        return None
    points = f"{len(digits)} point{'s' * (len(digits) > 1)}"
    words = f"The sides agree to {min(digits)} digits at {points}, in floating point."
    return Verdict("agrees", words + " At others a side has no value or did not converge." * missed)
