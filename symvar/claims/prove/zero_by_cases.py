"""Prove that a formula is zero on a domain, wherever it is real. sympy's simplify is not used."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache

import sympy as sp
from flint import ctx

from symvar.algebra.point_values import NoValue
from symvar.algebra.zero_test import is_finite
from symvar.claims.formulas.ball_values import Point
from symvar.claims.formulas.domain import Domain, charts_where_zero
from symvar.claims.formulas.function_identities import apply_wronskians
from symvar.claims.formulas.jets_and_derivatives import KINKS, Jet, diff, ordered, put
from symvar.claims.prove.assumed_equations import apply_equations
from symvar.claims.prove.normal_form import NeedsFinerRoot, NormalForm, NotReal
from symvar.claims.prove.rational_functions import NoNormalForm
from symvar.claims.prove.sign_by_subdivision import is_continuous, is_nonzero, sign_on
from symvar.claims.prove.sign_on_box import middle

_MOST_CASES = 200
_ANGLES = (sp.atan, sp.asin, sp.acos, sp.acot, sp.asec, sp.acsc)


@dataclass
class Outcome:
    """How an attempt to prove a formula zero ended, and in how many cases of sign.

    `is_partial` says that cases in which the formula is not real were left out. If there is no
    proof, `rest` is what the formula came to on the part `where` of the domain.
    """

    is_proved: bool = False
    cases: int = 0
    is_partial: bool = False
    rest: sp.Expr | None = None
    is_on_tie: bool = False
    where: Domain = field(default_factory=Domain)


class _Split(Exception):
    """The sign of `args[0]` changes, or is not known."""


@lru_cache(4096)
def _sign(expr: sp.Expr, domain: Domain) -> int:
    return sign_on(expr, domain, strict=False, effort=120, is_zero=is_zero_constant)


@lru_cache(4096)
def is_zero_constant(number: sp.Expr) -> bool:
    """True only if a constant is exactly zero."""
    return is_zero(number, Domain())


def is_zero(expr: sp.Expr, domain: Domain) -> bool:
    return expr == 0 or prove_zero(expr, domain).is_proved


def prove_zero(expr: sp.Expr, domain: Domain, ties: bool = True) -> Outcome:
    """Try to prove that a formula is zero. Without `ties`, points on a jump are left out."""
    expr = apply_equations(expr, domain)
    domain = domain.about(expr)
    outcome = _by_cases(expr, domain, ties)
    if not outcome.is_proved and (other := apply_wronskians(expr)) != expr:
        outcome = second if (second := _by_cases(other, domain, ties)).is_proved else outcome
    rest = outcome.rest if outcome.where == domain and not expr.has(*KINKS) else None
    # A recurrence may have brought out the call that an assumed equation is about.
    if rest is not None and (other := apply_equations(rest, domain)) != rest:
        outcome = second if (second := _by_cases(other, domain, ties)).is_proved else outcome
    if not outcome.is_proved and expr.has(*_ANGLES) and _by_constancy(expr, domain):
        return Outcome(True, 1)
    return outcome


def _by_cases(expr: sp.Expr, domain: Domain, ties: bool) -> Outcome:
    """Bring a formula to normal form in each case of its signs, and on each of its jumps."""
    outcome, is_complex = Outcome(), expr.has(sp.I)
    roots: dict[tuple[str, sp.Expr], int] = {}
    pending: list[tuple[sp.Expr, Domain, dict[sp.Expr, int]]] = [(expr, domain, {})]
    tied: set[tuple[sp.Expr, Domain]] = set()
    for _ in range(_MOST_CASES):
        if not pending:
            outcome.is_proved = outcome.cases > 0
            break
        formula, region, signs = pending.pop()

        def sign_of(
            part: sp.Expr, region: Domain = region, signs: dict[sp.Expr, int] = signs
        ) -> int:
            if way := signs.get(part) or _sign(part, region):
                return way
            raise _Split(part)

        normal = NormalForm(sign_of, region.integers, roots, is_complex)
        try:
            form = normal(formula)
            if not form.is_zero:
                outcome.rest, outcome.where = form.expr, region
                outcome.is_on_tie = formula is not expr
                break
            outcome.cases += 1
        except NeedsFinerRoot:
            pending.append((formula, region, signs))
            continue
        except _Split as split:
            part = split.args[0]
            for way in (-1, 1):
                side = region.given(sp.Ge(way * part, 0, evaluate=False))
                pending += [] if side.is_empty else [(formula, side, signs | {part: way})]
            continue
        except NotReal:
            outcome.is_partial = True
        except NoNormalForm:
            outcome.where = region
            break
        for tie in normal.ties if ties else ():
            if (tie, region) not in tied and not is_nonzero(tie, region):
                tied.add((tie, region))
                pieces = _where_zero(formula, tie, region)
                if pieces is None:
                    outcome.where = region
                    return outcome
                pending += [(part, piece, {}) for part, piece in pieces if is_finite(part)]
    return outcome


def _where_zero(expr: sp.Expr, tie: sp.Expr, domain: Domain) -> list[tuple[sp.Expr, Domain]] | None:
    if isinstance(tie, Jet):
        return [(put(expr, {tie: sp.S.Zero}), domain.where({tie: sp.S.Zero}))]
    pieces = charts_where_zero(tie, domain)
    if any(not values for values, _ in pieces):
        return None
    return [(put(expr, values), piece) for values, piece in pieces]


def _by_constancy(expr: sp.Expr, domain: Domain) -> bool:
    """A sum of angles is zero if it does not vary on a box, and is zero at one point of it."""
    if not expr.free_symbols:
        with ctx.workprec(100), suppress(NoValue):
            if abs(Point({}).real_ball(expr)) < 3:
                return _by_cases(sp.sin(expr), domain, True).is_proved
        return False
    if domain.integers:  # a slope that is zero at whole numbers says nothing
        domain = domain.keeping(lambda fact: not isinstance(fact, sp.Contains))
    box = domain.without(*domain.others)
    for region in (box, domain) if _is_convex(domain) and domain.others else (box,):
        if expr.has(Jet) or not is_continuous(expr, region):
            continue
        slopes = (_by_cases(diff(expr, s), region, False) for s in ordered(expr.free_symbols))
        centre = {s: middle(domain.range(s)) for s in expr.free_symbols}
        if region.contains(centre) and all(slope.is_proved for slope in slopes):
            return is_zero(put(expr, centre), Domain())
    return False


def _is_convex(domain: Domain) -> bool:
    return all(
        isinstance(fact, sp.Lt | sp.Le | sp.Gt | sp.Ge)
        and (gap := fact.lhs - fact.rhs).is_polynomial()
        and sp.total_degree(gap) == 1
        for fact in domain.others
    )
