"""Enclosures of improper integrals and infinite sums: a finite part, and a bound on the tail.

They hold about ten digits or fewer, which is enough to refute a misprint. Only what converges
absolutely is enclosed.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import sympy as sp
from flint import acb, arb, ctx

from symvar.algebra.point_values import NoValue
from symvar.claims.formulas.ball_values import Point
from symvar.claims.formulas.jets_and_derivatives import BINDERS, put
from symvar.claims.refute.tail_bounds import Tail

_BITS = 64
_SMALL_TAIL = 1e-14


def enclose_improper(expr: sp.Expr, place: Mapping[Any, sp.Expr]) -> arb | None:
    """A ball that holds the value at a place, if one is found and the value is real."""
    with ctx.workprec(_BITS), suppress(NoValue):
        known = {binder: _enclose_binder(put(binder, place)) for binder in outermost_binders(expr)}
        return Point({**place, **known}).real_ball(expr)
    return None


def outermost_binders(expr: sp.Basic) -> Iterator[sp.Expr]:
    """The integrals, sums and products in a formula that lie inside no other."""
    if isinstance(expr, BINDERS):
        yield expr
    else:
        yield from (binder for part in expr.args for binder in outermost_binders(part))


def _real_ball(expr: sp.Expr) -> acb:
    return acb(Point({}).real_ball(expr))


def _enclose_binder(expr: sp.Expr) -> acb:
    with suppress(NoValue):
        return _real_ball(expr)
    if not isinstance(expr, sp.Integral | sp.Sum) or [len(limit) for limit in expr.limits] != [3]:
        raise NoValue
    (own, a, b), t = expr.limits[0], sp.Dummy(positive=True)
    if isinstance(expr, sp.Sum):
        if not (a.is_Integer and b == sp.oo):
            raise NoValue
        end, tail = _cut_off_tail(
            put(expr.function, {own: t}), t, [max(a, 0) + n for n in (20, 200, 2000)], True
        )
        return _real_ball(sp.Sum(expr.function, (own, a, end))) + tail
    if a.is_infinite and b.is_infinite:
        centre = sp.S.Zero
    elif a.is_infinite or b.is_infinite:
        centre = a + sp.sign(b) if b.is_infinite else b + sp.sign(a)
    else:
        centre = (a + b) / 2
    return _integrate_toward(expr.function, own, centre, b) - _integrate_toward(
        expr.function, own, centre, a
    )


def _integrate_toward(f: sp.Expr, x: sp.Symbol, centre: sp.Expr, end: sp.Expr) -> acb:
    """The integral from the centre to an end, which a substitution moves to t = oo."""
    with suppress(NoValue):
        if (ball := _real_ball(sp.Integral(f, (x, centre, end)))).rad() < 1e-6:
            return ball
    t = sp.Dummy(positive=True)
    path = centre + sp.sign(end) * (t - 1) if end.is_infinite else end + (centre - end) / t
    body = put(f, {x: path}) * path.diff(t)
    if not end.is_infinite:  # so that 1 - x^2 shows its zero
        body = body.replace(lambda part: part.is_Add and part.is_rational_function(t), sp.expand)
    last, tail = _cut_off_tail(body, t, [2**n for n in (*range(2, 13), 20, 30, 44)], False)
    doublings = (sp.Integral(body, (t, 2**n, 2 ** (n + 1))) for n in range(last.bit_length() - 1))
    return sum(map(_real_ball, doublings), acb(tail))


def _cut_off_tail(
    body: sp.Expr, t: sp.Symbol, places: list[Any], is_whole: bool
) -> tuple[int, arb]:
    """The first of the places with a negligible tail, or else the last, and a ball for it."""
    found = None
    for place in map(int, places):
        with suppress(NoValue):
            found = place, Tail(t, place, is_whole).tail(body)
            if abs(found[1]) < _SMALL_TAIL:
                break
    if found is None or not found[1].is_finite():
        raise NoValue
    return found
