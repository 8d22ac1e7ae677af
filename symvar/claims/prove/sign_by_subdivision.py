"""Prove by subdivision that a formula is not negative on a domain, or find where it is."""

import heapq
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import chain, count, islice
from typing import Any

import sympy as sp

from symvar.algebra.polynomials import linear_parts
from symvar.algebra.zero_test import expand
from symvar.claims.claim import Enclosed
from symvar.claims.formulas.continuity_conditions import continuity_conditions
from symvar.claims.formulas.domain import Domain, Place, Range, excess
from symvar.claims.formulas.jets_and_derivatives import BINDERS, JUMPS, Jet, ordered, put
from symvar.claims.prove.sign_on_box import STRICT, WEAK, SignSearch, centre_of, middle, range_on


def replace_leaves(expr: sp.Expr, domain: Domain) -> tuple[sp.Expr, Domain]:
    """A formula and its domain, with a symbol for each jet and each computed number."""
    leaves = sp.Tuple(expr, *domain.others).atoms(Jet, Enclosed)
    slots = {leaf: _slot(leaf) for leaf in leaves if not any(s.is_Dummy for s in leaf.free_symbols)}
    if not slots:
        return expr, domain
    proved = [leaf for leaf in slots if isinstance(leaf, Enclosed) and leaf.args[3]]
    ends = [side for e in proved for side in (slots[e] >= e.args[0], slots[e] <= e.args[1])]
    return put(expr, slots), domain.where(slots).given(*ends)


@lru_cache(4096)
def _slot(leaf: sp.Expr) -> sp.Symbol:
    return sp.Symbol(str(leaf), real=True)


def _add_slack_variables(expr: sp.Expr, domain: Domain) -> Iterator[tuple[sp.Expr, Domain]]:
    """The same question with b = a + s for a fact a < b, which makes it a side of the box."""
    for fact in domain.others:
        gap, strict = excess(fact) or (sp.S.Zero, False)
        for symbol in ordered(gap.free_symbols & expr.free_symbols):
            slope, offset = linear_parts(gap, symbol) or (sp.S.Zero, sp.S.Zero)
            if slope.is_Rational and slope != 0 and len(gap.free_symbols) > 1:
                slack = sp.Symbol(f"{symbol} slack", real=True)
                move = {symbol: (slack - offset) / slope}
                rest = domain.without(fact)
                moved = put(expr, move), rest.where(move).given(slack > 0 if strict else slack >= 0)
                yield moved
                if slope > 0:
                    yield from _add_slack_variables(*moved)


def subdivide(
    expr: sp.Expr, domain: Domain, strict: bool, effort: int, is_zero: Callable[[sp.Expr], bool]
) -> Iterator[Place | int]:
    """Subdivide the domain, worst cell first, and yield each point at which `expr` may fail.

    If every cell is settled, the last thing yielded is their number.
    """
    want = STRICT if strict else WEAK
    facts = [found for fact in domain.others if (found := excess(fact))]
    symbols = ordered(expr.free_symbols.union(*(gap.free_symbols for gap, _ in facts)))
    search, tick = SignSearch(effort, is_zero, facts), count()
    pending = [(0.0, next(tick), 0, {symbol: domain.range(symbol) for symbol in symbols})]
    holes = [fact.lhs - fact.rhs for fact in domain.others if isinstance(fact, sp.Ne)]
    while pending and search.effort > 0:
        *_, level, cell = heapq.heappop(pending)
        if any(range_on(gap, cell).hi < 0 for gap, _ in facts):
            continue
        if any(search.on(-gap, cell, 0) for gap, is_strict in facts if is_strict):
            continue
        deep = level <= 2 * len(symbols) or level % 4 == 0
        share = min(search.effort, 150 if deep else 12)
        local = SignSearch(share, is_zero, facts)
        grade = local.on(expr, cell, 8 if deep else 1, want)
        search.effort -= share - local.effort + 1
        if grade >= want:
            continue
        place = {symbol: middle(span) for symbol, span in cell.items()}
        if not range_on(expr, centre_of(cell, expr)).lo > 0:
            yield place
        wide = [s for s in symbols if cell[s].low != cell[s].high]
        if not wide:
            return
        symbol = wide[level % len(wide)]
        for span in _halves(cell[symbol], symbol in domain.integers, holes, symbol):
            piece = cell | {symbol: span}
            there = range_on(expr, centre_of(piece, expr)).lo
            rank = 0.0 if level < 3 * len(symbols) or there.is_nan() else float(there)
            heapq.heappush(pending, (rank, next(tick), level + 1, piece))
    if not pending:
        yield (next(tick) + 1) // 2


def _halves(span: Range, is_integer: bool, holes: list[sp.Expr], symbol: sp.Symbol) -> list[Range]:
    cut = middle(span)
    if is_integer:
        cut = min(sp.floor(cut), span.high - 1)
        return [
            span._replace(high=cut, open_high=False),
            span._replace(low=cut + 1, open_low=False),
        ]
    is_hole = any(put(hole, {symbol: cut}) == 0 for hole in holes)
    return [span._replace(high=cut, open_high=is_hole), span._replace(low=cut, open_low=is_hole)]


def is_positive(
    expr: sp.Expr,
    domain: Domain,
    strict: bool = True,
    effort: int = 200,
    is_zero: Callable[[sp.Expr], bool] = lambda expr: expand(expr) == 0,
) -> bool:
    """True only if expr > 0, or >= 0 if not `strict`, wherever on the domain it is real."""
    if expr.is_Rational:
        return bool(expr > 0 if strict else expr >= 0)
    if expr.has(sp.I, *BINDERS) or (expr.has(*JUMPS) and effort <= 200):
        return False
    expr, domain = replace_leaves(expr, domain)
    domain = domain.about(expr)
    questions = chain([(expr, domain)], islice(_add_slack_variables(expr, domain), 4))
    for number, (formula, region) in enumerate(questions):
        share = effort // 2 if number else effort
        for found in subdivide(formula, region, strict, share, is_zero):
            if isinstance(found, int):
                return True
            point = {symbol: Range(value, value) for symbol, value in found.items()}
            if range_on(formula, point).hi < 0 and region.contains(found):
                return False
    return False


def sign_on(expr: sp.Expr, domain: Domain, strict: bool = True, **search: Any) -> int:
    """1 or -1 if `is_positive` proves that sign on the whole domain, and otherwise 0."""
    return next((way for way in (1, -1) if is_positive(way * expr, domain, strict, **search)), 0)


def is_nonzero(expr: sp.Expr, domain: Domain) -> bool:
    """True only if a formula is nowhere zero on the domain."""
    apart = [f.lhs - f.rhs for f in domain.others if isinstance(f, sp.Ne)]
    if apart and expr.is_Add and expr.is_polynomial() and expr not in apart:
        expr = sp.factor(expr)
    for factor in sp.Mul.make_args(expr):
        base = factor.base if factor.is_Pow else factor
        if (factor.is_Pow and factor.exp.is_negative) or base in apart or -base in apart:
            continue
        if not sign_on(base, domain):
            return False
    return True


def is_continuous(expr: sp.Expr, domain: Domain) -> bool:
    """True only if a formula is real and continuous at every point of the domain."""
    found = continuity_conditions(expr)
    return found is not None and all(
        is_nonzero(part, domain)
        if need == "nonzero"
        else is_positive(part, domain, need == "positive")
        for part, need in found
    )
