"""Values at singular and infinite points, as limits under the assumptions."""

import sympy as sp

from symvar.algebra.polynomials import linear_parts
from symvar.algebra.series import NoSeries
from symvar.algebra.zero_test import is_finite
from symvar.claims.formulas.domain import Domain, charts_where_zero
from symvar.claims.formulas.jets_and_derivatives import (
    diff,
    ordered,
    put,
    radicands,
    value_or_limit,
)
from symvar.claims.prove.asymptotic_series import LOG, Expander, Integrator
from symvar.claims.prove.sign_by_subdivision import sign_on
from symvar.core import time_limits as budget


def limit_of(
    expr: sp.Expr, t: sp.Symbol, point: sp.Expr, side: str, domain: Domain, integrate: Integrator
) -> sp.Expr:
    """The value or the limit at t = point, from the side "+", "-" or "" for both; else NaN."""
    if not point.is_infinite and is_finite(value := put(expr, {t: point})):
        return value
    if point.is_infinite and expr.has(sp.Integral):
        slots = {
            i: sp.Dummy(real=True)
            for i in expr.atoms(sp.Integral)
            if i.has(t) and not i.function.has(t)
        }
        outer = expr.xreplace(slots)
        if not outer.has(t) and outer.is_polynomial(*slots.values()):
            return put(expr, {t: point})
    seconds = min(budget.remaining() / 6, 3)
    value = budget.attempt(seconds, _by_series, expr, t, point, side, domain, integrate)
    return _by_sympy(expr, t, point, side, domain) if value is None else value


def _by_sympy(expr: sp.Expr, t: sp.Symbol, point: sp.Expr, side: str, domain: Domain) -> sp.Expr:
    """sympy's limit, told the signs of the parameters and of the rates in exponentials."""
    moves: dict[sp.Expr, sp.Expr] = {}
    back = {}
    for call in expr.atoms(sp.exp) if point.is_infinite else ():
        rate, offset = linear_parts(call.args[0], t) or (sp.S.Zero, sp.S.Zero)
        if rate.free_symbols:
            if not (way := sign_on(rate, domain)):
                return sp.nan
            back[slot := sp.Dummy(positive=True)] = way * rate
            moves[call] = sp.exp(way * slot * t + offset)
    for symbol in expr.free_symbols - {t}:
        if way := sign_on(symbol, domain):
            back[slot := sp.Dummy(positive=True)] = way * symbol
            moves[symbol] = way * slot
    signed = put(put(expr, {k: v for k, v in moves.items() if not k.is_Symbol}), moves)
    for power in signed.atoms(sp.Pow):
        is_open = power.base.has(t) and power.exp.free_symbols and not power.exp.has(t)
        if is_open and not sign_on(put(power.exp, back), domain):
            return sp.nan
    rates = (put(call.args[0], {t: point}) for call in expr.atoms(sp.exp))
    has_unsigned = signed.free_symbols - {t} - back.keys()
    if not point.is_infinite and has_unsigned and not all(map(is_finite, rates)):
        return sp.nan
    return put(
        value_or_limit(signed, t, put(point, moves), side or _real_side(expr, t, point, domain)),
        back,
    )


def _by_series(
    expr: sp.Expr, t: sp.Symbol, point: sp.Expr, side: str, domain: Domain, integrate: Integrator
) -> sp.Expr | None:
    small, found, provisos = sp.Dummy(real=True), set(), set()
    ways = side or _real_side(expr, t, point, domain) or "+-"
    paths = [point + (small if way == "+" else -small) for way in ways]
    for path in [sp.sign(point) / small] if point.is_infinite else paths:
        expander = Expander(small, domain, sp.S(3), integrate)
        try:
            series = expander.flat(expander(put(expr, {t: path})))
        except NoSeries:
            return None
        if series.order <= 0 or series.valuation < 0:
            return None
        provisos |= {*expander.provisos}
        found.add(series.terms.get(sp.S.Zero, sp.S.Zero))
    if len(found) != 1 or (value := found.pop()).has(LOG, sp.I):
        return None
    cases = []  # 1/(1 + a t) tends to 0, but not if a = 0
    for part in ordered(provisos):
        for values, piece in charts_where_zero(part, domain):
            if not values:
                return sp.nan
            if is_finite(put(value, values)):
                there = limit_of(put(expr, values), t, put(point, values), side, piece, integrate)
                if not is_finite(there):
                    return sp.nan
                if there != put(value, values):
                    cases.append((there, sp.And(*(sp.Eq(*pair) for pair in values.items()))))
    return sp.Piecewise(*cases, (value, True))


def _real_side(expr: sp.Expr, t: sp.Symbol, point: sp.Expr, domain: Domain) -> str:
    """The one side of a point on which the variable lies, or the roots are real; "" for both."""
    span = domain.range(sp.Symbol(t.name, real=True))
    if not point.is_infinite and point in span[:2]:
        return "+" if point == span.low else "-"
    for radicand in radicands(expr) if not point.is_infinite else ():
        if put(radicand, {t: point}) == 0:
            slope = put(diff(radicand, t), {t: point})
            if is_finite(slope) and (way := sign_on(slope, domain)):
                return "+" if way > 0 else "-"
    return ""
