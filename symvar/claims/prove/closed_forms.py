"""Closed forms for integrals and sums. sympy only proposes; each proposal is verified."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import sympy as sp
from sympy.polys.polyerrors import BasePolynomialError

from symvar.algebra.polynomials import linear_parts
from symvar.algebra.zero_test import expand, is_finite
from symvar.calculus.antiderivatives import antiderivative
from symvar.claims.formulas.continuity_conditions import continuity_conditions
from symvar.claims.formulas.domain import Domain, near
from symvar.claims.formulas.goal import Goal
from symvar.claims.formulas.jets_and_derivatives import (
    BINDERS,
    KINKS,
    Jet,
    Limit,
    argument_of,
    diff,
    evaluate_at,
    jet,
    linear_in,
    ordered,
    peel,
    put,
)
from symvar.claims.prove.assumed_equations import apply_equations
from symvar.claims.prove.closed_sums import sum_exactly
from symvar.claims.prove.limits import limit_of
from symvar.claims.prove.sign_by_subdivision import is_continuous, is_nonzero, is_positive
from symvar.claims.prove.zero_by_cases import is_zero, prove_zero
from symvar.core import time_limits as budget

_REFUSALS = (NotImplementedError, ValueError, TypeError, BasePolynomialError, RecursionError)
_MOST_WRITTEN_OUT = 300


def ask_sympy(function: Callable[..., Any], *arguments: Any) -> Any:
    """The result of one of sympy's searches, or None if it fails or takes too long."""
    try:
        return budget.attempt(min(budget.remaining() / 6, 5), function, *arguments)
    except _REFUSALS:
        return None


def to_closed_form(expr: sp.Expr, domain: Domain) -> sp.Expr:
    """An equal formula, with each integral and sum that can be done exactly done."""
    if not expr.has(*BINDERS):
        return expr
    if not isinstance(expr, BINDERS):
        return expr.func(*(to_closed_form(argument, domain) for argument in expr.args))
    body, t, ends = peel(expr)
    if len(ends) != 2:
        return expr
    a, b = (to_closed_form(end, domain) for end in ends)
    if isinstance(expr, sp.Integral):
        if a == b and is_finite(a):
            return sp.S.Zero
        inner = domain_between(t, a, b, domain)
        body = to_closed_form(body, inner or domain)
        value = _integrate(body, t, a, b, domain)
        return sp.Integral(body, (t, a, b)) if value is None else value
    if (b - a).is_Integer and -1 <= b - a <= _MOST_WRITTEN_OUT:
        terms = [to_closed_form(put(body, {t: a + i}), domain) for i in range(b - a + 1)]
        return sp.Add(*terms) if isinstance(expr, sp.Sum) else sp.Mul(*terms)
    if isinstance(expr, sp.Sum) and is_zero(body, domain.given(sp.Contains(t, sp.S.Integers))):
        return sp.S.Zero
    value = ask_sympy(sum_exactly, body, t, a, b, domain) if isinstance(expr, sp.Sum) else None
    return expr if value is None else value


def in_closed_form(goal: Goal) -> Goal:
    left, right = (to_closed_form(side, goal.domain) for side in (goal.left, goal.right))
    return replace(goal, left=left, right=right)


def domain_between(t: sp.Symbol, a: sp.Expr, b: sp.Expr, domain: Domain) -> Domain | None:
    """The domain with t between a and b, or None if their order is not known."""
    for low, high in ((a, b), (b, a)):
        if low == -sp.oo or high == sp.oo or is_positive(high - low, domain, strict=False):
            if low == sp.oo or high == -sp.oo:
                continue
            return domain.given(sp.Lt(low, t), sp.Lt(t, high))
    return None


def _integrate(f: sp.Expr, t: sp.Symbol, a: sp.Expr, b: sp.Expr, domain: Domain) -> sp.Expr | None:
    """F(b) - F(a), for an F that is continuous between the ends and has the derivative f there."""
    inner = domain_between(t, a, b, domain)
    if f.has(*BINDERS):
        return None
    if (a, b) == (0, sp.oo) and (value := _by_gamma(f, t, domain)) is not None:
        return value
    is_even = (a, b) == (-sp.oo, sp.oo) and put(f, {t: -t}) == f
    if is_even and (value := _by_gamma(f, t, domain)) is not None:
        return 2 * value
    if (a, b) == (0, 1) and (value := _by_beta(f, t, domain)) is not None:
        return value
    if cuts := _cuts(f, t, inner):
        points = [a, *cuts, b] if is_positive(b - a, domain) or b == sp.oo else [a, *cuts[::-1], b]
        parts = [_integrate(f, t, *ends, domain) for ends in pairwise(points)]
        return None if any(part is None for part in parts) else sp.Add(*parts)
    if inner and f.has(*KINKS) and (rest := prove_zero(f, inner, False)).rest is not None:
        f = rest.rest if is_zero(f - rest.rest, inner) else f
    for candidate in _antiderivatives(f, t, inner or domain):
        if not is_continuous(candidate, inner or domain):
            continue
        outcome = prove_zero(diff(candidate, t) - f, inner or domain, ties=False)
        if outcome.is_proved and not outcome.is_partial:
            is_up = b == sp.oo or a == -sp.oo or is_positive(b - a, domain, strict=False)
            sides = "+-" if is_up else "-+"
            ends = [
                limit_of(candidate, t, e, s, domain, to_closed_form)
                for e, s in zip((a, b), sides, strict=True)
            ]
            if all(map(is_finite, ends)) and all(
                _is_steady(candidate, t, e, domain) for e in (a, b)
            ):
                return ends[1] - ends[0]
    return None


def _is_steady(primitive: sp.Expr, t: sp.Symbol, end: sp.Expr, domain: Domain) -> bool:
    """Whether no value of a parameter puts a singularity at the end, as a = 0 in a/(a + t)."""
    parts = [
        part
        for part, need in continuity_conditions(primitive) or ()
        if need != "nonnegative" and part.has(t)
    ]
    there = [put(part, {t: end}) for part in parts if not end.is_infinite]
    return all(is_nonzero(part, domain) for part in there if part.free_symbols)


def _by_gamma(f: sp.Expr, t: sp.Symbol, domain: Domain) -> sp.Expr | None:
    """From 0 to oo, t^(p - 1) exp(-c t^q) gives Gamma(p/q) / (q c^(p/q)), if p, q, c > 0."""
    total, s = sp.S.Zero, sp.Dummy(positive=True)
    for term in sp.Add.make_args(sp.expand_mul(put(f, {t: s}))):
        factor, rest = term.as_independent(s, as_Add=False)
        decays = [part for part in sp.Mul.make_args(rest) if isinstance(part, sp.exp)]
        size, p = sp.powsimp(rest / sp.Mul(*decays) * s).as_coeff_exponent(s)
        c, q = sp.factor_terms(-sp.Add(*(part.args[0] for part in decays))).as_coeff_exponent(s)
        if sp.Tuple(size, p, c, q).has(s) or not all(is_positive(n, domain) for n in (p, c, q)):
            return None
        total += factor * size * sp.gamma(p / q) / (q * c ** (p / q))
    return total


def _by_beta(f: sp.Expr, t: sp.Symbol, domain: Domain) -> sp.Expr | None:
    """From 0 to 1, t^(p - 1) (1 - t)^(q - 1) gives B(p, q), if p, q > 0."""
    factor, rest = f.as_independent(t, as_Add=False)
    powers = rest.as_powers_dict()
    p, q = (powers.get(base, sp.S.Zero) + 1 for base in (t, 1 - t))
    if powers.keys() != {t, 1 - t} or sp.Tuple(p, q).has(t):
        return None
    converges = is_positive(p, domain) and is_positive(q, domain)
    return factor * sp.gamma(p) * sp.gamma(q) / sp.gamma(p + q) if converges else None


def _cuts(f: sp.Expr, t: sp.Symbol, inner: Domain | None) -> list[sp.Expr]:
    """The numbers strictly inside the range at which a kink or a jump of f lies."""
    gaps = map(argument_of, f.atoms(sp.Abs, sp.sign, sp.Heaviside, sp.Rel))
    lines = [parts for gap in gaps if (parts := linear_parts(gap, t)) and parts[0] != 0]
    points = {point for slope, offset in lines if (point := -offset / slope).is_number}
    return sorted((p for p in points if inner and inner.about(t).contains({t: p})), key=near)


def _antiderivatives(f: sp.Expr, t: sp.Symbol, domain: Domain) -> Iterator[sp.Expr]:
    """Candidates for an antiderivative, which the caller must verify."""
    if f.has(Jet) and any(call.has(t) for call in f.atoms(Jet)):
        total, rest = integrate_by_parts(f, t)
        if not any(call.has(t) for call in rest.atoms(Jet)):
            yield from (total + more for more in _antiderivatives(rest, t, domain))
        return
    if f.is_polynomial(t):
        yield sp.Poly(f, t).integrate().as_expr()
        return
    slots = {call: sp.Dummy(real=True) for call in f.atoms(Jet)}
    slots |= {
        s: sp.Dummy(positive=True) for s in f.free_symbols - {t} if is_positive(s, domain, effort=9)
    }
    plain, back = f.xreplace(slots), {new: old for old, new in slots.items()}
    for search in (_by_table, _by_tanh, _by_sympy):
        found = ask_sympy(search, plain, t)
        if found is not None and not found.has(sp.Integral) and is_finite(found):
            found = found.xreplace(back)
            yield found
            if found.has(sp.log):
                yield found.replace(sp.log, lambda z: sp.log(z**2) / 2)


def _by_table(f: sp.Expr, t: sp.Symbol) -> sp.Expr | None:
    found, rest = antiderivative(f, t)
    return found if rest == 0 else None


def _by_tanh(f: sp.Expr, t: sp.Symbol) -> sp.Expr | None:
    """For even powers of sech times powers of tanh, as in solitary waves and jets."""
    angles = {call.args[0] for call in f.atoms(sp.sech, sp.cosh, sp.tanh) if call.has(t)}
    if len(angles) != 1 or (slope := diff(z := angles.pop(), t)).has(t):
        return None
    u = sp.Dummy(real=True)
    sech = sp.sqrt(1 - u**2)
    body = sp.cancel(put(f, {sp.tanh(z): u, sp.sech(z): sech, sp.cosh(z): 1 / sech}) / sech**2)
    if body.has(t) or not body.is_polynomial(u):
        return None
    return put(sp.Poly(body, u).integrate().as_expr(), {u: sp.tanh(z)}) / slope


def _by_sympy(f: sp.Expr, t: sp.Symbol) -> sp.Expr:
    return sp.integrate(f, t, conds="none")


def integrate_by_parts(f: sp.Expr, t: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """(P, rest) with f = P' + rest, taking out the highest derivatives while that can be done."""
    total, rest, kept = sp.S.Zero, expand(f), sp.S.Zero
    for _ in range(40):
        moving = [call for call in ordered(rest.atoms(Jet)) if call.args.count(t) == 1]
        moving = [c for c in moving if c.orders[c.args.index(t)] >= 0]
        if not moving:
            break
        top = max(moving, key=lambda call: call.orders[call.args.index(t)])
        place = top.args.index(t)
        lower = jet(top.stem, tuple(n - (i == place) for i, n in enumerate(top.orders)))(*top.args)
        slot = sp.Dummy(real=True)
        holding = [term for term in sp.Add.make_args(rest) if term.has(top)]
        linear = [term for term in holding if not (term / top).has(top)]
        factor = sp.Add(*(put(term / top, {lower: slot}) for term in linear))
        is_last = lower.orders[place] < 0 and factor.has(t)
        found = () if is_last or not linear else _antiderivatives(factor, slot, Domain())
        step = next(iter(found), None)
        if step is None:
            kept, rest = kept + sp.Add(*holding), rest - sp.Add(*holding)
        else:
            step = put(step, {slot: lower})
            total, rest = total + step, expand(rest - diff(step, t))
    rest = expand(rest + kept)
    return total, sp.S.Zero if rest.has(Jet) and is_zero(rest, Domain()) else rest


def gather_integrals(expr: sp.Expr, domain: Domain) -> sp.Expr:
    """A sum of integrals over one range as one integral, so that its parts can cancel."""
    groups: dict[tuple[sp.Expr, sp.Expr], list[sp.Expr]] = defaultdict(list)
    integrals = ordered(expr.atoms(sp.Integral))
    t, rest = sp.Dummy(integrals[0].variables[-1].name if integrals else "x", real=True), expr
    for integral in integrals:
        parts, (body, own, ends) = linear_in(rest, integral), peel(integral)
        if parts and parts[0] != 0 and not parts[0].has(sp.Integral) and len(ends) == 2:
            way = -1 if (ends[1], ends[0]) in groups and ends[0] != ends[1] else 1
            groups[tuple(ends[::way])].append(way * parts[0] * body.xreplace({own: t}))
            rest = parts[1]
    for (a, b), bodies in groups.items():
        whole = apply_equations(sp.Integral(sp.Add(*bodies), (t, a, b)), domain)
        body = whole.function if whole.limits == ((t, a, b),) else sp.Add(*bodies)
        inner = domain_between(t, a, b, domain) or domain
        outcome = prove_zero(
            to_closed_form(body, inner) if body.has(*BINDERS) else body, inner, False
        )
        if not outcome.is_proved:
            rest += sp.Integral(body, (t, a, b))
    return rest


def is_zero_by_induction(expr: sp.Expr, domain: Domain) -> bool:
    """Whether `expr`, with one sum or product up to a whole number n, is zero for every n."""
    binders = expr.atoms(sp.Sum, sp.Product)
    if len(binders) != 1 or len((binder := binders.pop()).limits) != 1:
        return False
    (k, first, last), parts = binder.limits[0], linear_in(expr, binder)
    counters = [n for n in last.free_symbols if (last - n).is_Integer]
    if not parts or parts[0] == 0 or not counters or counters[0] in binder.function.free_symbols:
        return False
    (n,) = counters
    if first.has(n):
        return False
    claimed = put(-parts[1] / parts[0], {n: n - (last - n)})  # the value with n as the last index
    # The step must hold from the first index on, whatever is assumed of n.
    free = domain.keeping(lambda fact: not fact.has(n))
    steps = free.given(sp.Contains(n, sp.S.Integers), sp.Ge(n, first))
    term, before = put(binder.function, {k: n}), put(claimed, {n: n - 1})
    is_sum = isinstance(binder, sp.Sum)
    start = evaluate_at(claimed, n, first) - put(binder.function, {k: first})
    empty = put(claimed, {n: first - 1}) - (0 if is_sum else 1)
    may_be_empty = not is_positive(last - first, domain, strict=False)
    poles = [p.base for p in claimed.atoms(sp.Pow) if p.exp.is_negative and p.base.has(n)]
    poles = [base for base in poles if base.is_polynomial(n)]
    return (
        all(is_nonzero(base, steps) for base in poles)
        and is_zero(start, free)
        and (not may_be_empty or not is_finite(empty) or is_zero(empty, free))
        and is_zero(claimed - (before + term if is_sum else before * term), steps)
    )


def take_limits(expr: sp.Expr, domain: Domain) -> sp.Expr:
    """`expr` with each value at a singular or infinite point found as a limit, or NaN."""
    if not expr.has(Limit):
        return expr
    return expr.replace(
        Limit, lambda body, t, point: limit_of(body, t, point, "", domain, to_closed_form)
    )
