"""Values without bounds, for what ball arithmetic cannot reach: improper integrals, infinite sums.

They can support a claim or cast doubt on it, but they never refute it.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import mpmath
import sympy as sp
from flint import acb, arb, ctx
from mpmath import mp

from symvar.claims.claim import Enclosed
from symvar.claims.formulas import BINDERS
from symvar.claims.trials import Trial
from symvar.claims.values import NoValue, Point
from symvar.claims.verdicts import Verdict
from symvar.numerics.balls import to_mpf

_DIGITS = (20, 30)


def _value(expr: sp.Expr, values: Mapping[sp.Basic, Any]) -> Any:
    if expr.is_infinite:
        return mp.inf if expr > 0 else -mp.inf
    known = dict(values)
    pending = [expr]
    while pending:
        part = pending.pop()
        if isinstance(part, Enclosed):
            known[part] = (part.args[0] + part.args[1]) / 2
        elif isinstance(part, BINDERS):
            found = mp.mpc(_binder(part, values))
            known[part] = acb(arb(found.real), arb(found.imag))
        else:
            pending += part.args
    with ctx.workprec(2 * mp.prec):
        ball = Point(known).ball(expr)[0]
    real, imaginary = to_mpf(ball.real), to_mpf(ball.imag)
    return mp.mpc(real, imaginary) if imaginary else +real


def _binder(expr: sp.Expr, values: Mapping[sp.Basic, Any]) -> Any:
    *inside, (variable, *ends) = expr.limits
    body = expr.func(expr.function, *inside) if inside else expr.function
    if len(ends) != 2:
        raise NoValue
    a, b = (_value(end, values) for end in ends)

    def term(t: Any) -> Any:
        is_whole = not isinstance(expr, sp.Integral)
        try:
            return _value(
                body, {**values, variable: sp.Integer(int(t)) if is_whole else acb(arb(t))}
            )
        except NoValue:
            if not is_whole and (abs(t) > 1e6 or min(abs(t - a), abs(t - b)) < mp.eps * 1e3):
                return mp.zero
            raise

    if isinstance(expr, sp.Integral):
        value, error = mp.quad(term, [a, b], error=True)
        if not error <= 1e-10 * max(abs(value), 1):
            raise NoValue
        return value
    if isinstance(expr, sp.Product):
        return mp.nprod(term, [a, b])
    if b == mp.inf and mp.isfinite(a):  # extrapolation gives a value to divergent series too
        near, far = (max(abs(term(a + n + i)) for i in range(4)) for n in (200, 2000))
        is_alternating = mp.re(term(a + 2000) * term(a + 2001)) < 0
        if far > near * (0.9 if is_alternating else 0.09):
            raise NoValue
    return mp.nsum(term, [a, b])


def estimate(expr: sp.Expr, place: Mapping[sp.Basic, Any]) -> tuple[Any, Any] | None:
    """A value, and by how much it moved between two precisions."""
    found = []
    for digits in _DIGITS:
        with mp.workdps(digits):
            try:
                found.append(_value(expr, place))
            except (NoValue, ZeroDivisionError, OverflowError, mpmath.libmp.NoConvergence):
                return None
    with mp.workdps(_DIGITS[1]):
        error = abs(found[1] - found[0]) + abs(found[1]) * mp.mpf(10) ** -_DIGITS[0]
        for number in expr.atoms(Enclosed):
            error += abs(_value(expr.xreplace({number: number.args[1]}), place) - found[1])
    return found[1], error


def has_value(trial: Trial) -> bool:
    return all(estimate(side, trial.place) for side in (trial.goal.left, trial.goal.right))


def compare(trials: Sequence[Trial]) -> Verdict | None:
    digits, missed = [], False
    for trial in list({frozenset(t.place.items()): t for t in trials}.values())[:5]:
        left, right = (estimate(side, trial.place) for side in (trial.goal.left, trial.goal.right))
        if left is None or right is None:
            missed = True
            continue
        with mp.workdps(_DIGITS[1]):
            size = max(abs(left[0]), abs(right[0])) if left[0] and right[0] else 1
            gap, error = abs(left[0] - right[0]), left[1] + right[1]
            if gap > 3 * error + size * (1e-19 if error < size * 1e-19 else 1e-8):
                return Verdict(
                    "undecided",
                    f"It is probably false. {trial.where().replace('In ball arithmetic', 'Here')} "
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
