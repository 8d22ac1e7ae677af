"""Where a claim is made: the assumptions as a box and further facts, and points that meet them."""

import random
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice, product
from typing import Any, NamedTuple

import sympy as sp
from flint import ctx

from symvar.algebra.point_values import NoValue
from symvar.algebra.polynomials import linear_parts, monomials
from symvar.algebra.signs import sign_of
from symvar.claims.claim import Enclosed
from symvar.claims.formulas.ball_values import Point
from symvar.claims.formulas.enclosed_roots import enclosed_root
from symvar.claims.formulas.jets_and_derivatives import Jet, ordered, put

Place = dict[sp.Symbol, sp.Expr]
NUDGE = sp.Rational(1, 10**12)  # how far inside an open end a point is tried


class Range(NamedTuple):
    low: sp.Expr = -sp.oo
    high: sp.Expr = sp.oo
    open_low: bool = True
    open_high: bool = True

    @property
    def is_empty(self) -> bool:
        if self.low == self.high:
            return self.open_low or self.open_high
        return is_below(self.high, self.low)

    @property
    def finite_ends(self) -> list[tuple[sp.Expr, int]]:
        """Each finite end, with the direction that leads inward from it."""
        return [(end, way) for end, way in ((self.low, 1), (self.high, -1)) if end.is_finite]


@lru_cache(4096)
def is_below(a: sp.Expr, b: sp.Expr) -> bool:
    """Whether one constant, which may be infinite, is certainly less than another."""
    if a.is_infinite or b.is_infinite:
        return a != b and (a == -sp.oo or b == sp.oo)
    return sign_of(b - a) == 1


def excess(fact: sp.Basic) -> tuple[sp.Expr, bool] | None:
    """For an inequality, the larger side less the smaller, and whether it is strict."""
    if not isinstance(fact, sp.Lt | sp.Le | sp.Gt | sp.Ge):
        return None
    return fact.gts - fact.lts, isinstance(fact, sp.Lt | sp.Gt)


@dataclass(frozen=True)
class Domain:
    """`facts` are all that is assumed. `box` and `integers` hold those that concern one symbol."""

    facts: tuple[sp.Basic, ...] = ()
    box: Mapping[sp.Symbol, Range] = field(default_factory=dict, compare=False)
    integers: frozenset[sp.Symbol] = frozenset()
    others: tuple[sp.Basic, ...] = ()

    def range(self, symbol: sp.Symbol) -> Range:
        return self.box.get(symbol, Range())

    @property
    def is_empty(self) -> bool:
        return sp.false in self.others or any(span.is_empty for span in self.box.values())

    def given(self, *facts: sp.Basic) -> "Domain":
        box, integers, others = dict(self.box), set(self.integers), list(self.others)
        new = [part for fact in facts for part in _parts(fact) if part not in self.facts]
        for fact in new:
            if isinstance(fact, sp.Contains) and fact.args[0].is_Symbol:
                integers.add(fact.args[0])
            elif bound := _bound(fact):
                box[bound[0]] = _meet(box.get(bound[0], Range()), bound[1])
            else:
                others.append(fact)
        for symbol in integers & box.keys():
            low, high, open_low, open_high = box[symbol]
            low, high = _least_integer(low, open_low), -_least_integer(-high, open_high)
            box[symbol] = Range(low, high, bool(low.is_infinite), bool(high.is_infinite))
        return Domain((*self.facts, *new), box, frozenset(integers), tuple(others))

    def keeping(self, test: Callable[[sp.Basic], Any]) -> "Domain":
        """The domain of those facts that pass a test."""
        return Domain().given(*filter(test, self.facts))

    def without(self, *facts: sp.Basic) -> "Domain":
        return self.keeping(lambda fact: fact not in facts)

    @property
    def has_function_facts(self) -> bool:
        return any(fact.has(Jet) for fact in self.others)

    @property
    def borders(self) -> list[sp.Expr]:
        """The formulas in several symbols, or not linear, that are assumed not to be negative."""
        return [found[0] for fact in self.others if not fact.has(Jet) and (found := excess(fact))]

    def where(self, values: Mapping[sp.Basic, sp.Expr]) -> "Domain":
        """This domain with values put in for some of its symbols."""
        return Domain().given(*(put_in_fact(fact, values) for fact in self.facts))

    def about(self, *formulas: sp.Basic) -> "Domain":
        """Only the facts that bear on these formulas, directly or through each other."""
        names, kept = _names(sp.Tuple(*formulas)), set[sp.Basic]()
        while more := {f for f in self.facts if _names(f) & names or not _names(f)} - kept:
            kept |= more
            names |= _names(sp.Tuple(*more))
        return self.keeping(kept.__contains__)

    def contains(self, place: Mapping[sp.Basic, sp.Expr]) -> bool:
        try:
            with ctx.workprec(300):
                point = Point(place)
                return all(_is_met(fact, point) for fact in self.facts)
        except NoValue:
            return False


def _is_met(fact: sp.Basic, point: Point) -> bool:
    try:
        return point.holds(fact)
    except NoValue:  # a tie between irrational numbers, as at x = pi
        ends = isinstance(fact, sp.Le | sp.Ge | sp.Eq)
        return ends and sign_of(put(fact.lhs - fact.rhs, point.values)) == 0


def _names(expr: sp.Basic) -> set[sp.Basic | str]:
    return {*expr.free_symbols, *(call.stem for call in expr.atoms(Jet))}


def put_in_fact(fact: sp.Basic, values: Mapping[sp.Basic, sp.Expr]) -> sp.Basic:
    result = put(fact, values)
    return sp.false if result is sp.nan else sp.S(result)


def _parts(fact: sp.Basic) -> Iterator[sp.Basic]:
    if isinstance(fact, sp.And):
        yield from (part for argument in fact.args for part in _parts(argument))
    elif isinstance(fact, sp.Lt | sp.Le | sp.Gt | sp.Ge) and isinstance(fact.lts, sp.Abs):
        less = sp.Lt if isinstance(fact, sp.Lt | sp.Gt) else sp.Le
        yield from (less(way * fact.lts.args[0], fact.gts, evaluate=False) for way in (1, -1))
    elif fact is not sp.true:
        yield fact


def _bound(fact: sp.Basic) -> tuple[sp.Symbol, Range] | None:
    """The symbol and its range, if a fact is a linear inequality in one symbol."""
    found = excess(fact)
    if not found or len(fact.free_symbols) != 1 or fact.has(Jet, Enclosed, sp.oo, -sp.oo):
        return None
    (symbol,), (gap, strict) = fact.free_symbols, found
    slope, offset = linear_parts(gap, symbol) or (sp.S.Zero, sp.S.Zero)
    if is_below(sp.S.Zero, slope):
        return symbol, Range(_simplify_end(-offset / slope), sp.oo, strict, True)
    if is_below(slope, sp.S.Zero):
        return symbol, Range(-sp.oo, _simplify_end(-offset / slope), True, strict)
    return None


@lru_cache(1024)
def _simplify_end(end: sp.Expr) -> sp.Expr:
    """An end of a range, as an integer if it is proved to be one, as log(8)/log(2) is."""
    if end.is_Rational:
        return end
    whole = _least_integer(end)
    return whole if whole.is_finite and sign_of(end - whole) == 0 else end


def _least_integer(low: sp.Expr, is_open: bool = False) -> sp.Expr:
    """An integer, or -oo, below which none exceeds `low` or equals it where that is allowed."""
    if low.is_Number:
        return sp.floor(low) + 1 if is_open else sp.ceiling(low)
    with ctx.workprec(300), suppress(NoValue):
        ball = Point({}).real_ball(low)
        if abs(ball) < 1e300:
            whole = sp.Integer(int(ball.lower().ceil().unique_fmpz()))
            return whole + int(is_below(whole, low))
    return sp.S(10) ** 300 if is_below(sp.S(10) ** 300, low) else -sp.oo


def _meet(a: Range, b: Range) -> Range:
    lower = b if is_below(a.low, b.low) or (a.low == b.low and b.open_low) else a
    upper = b if is_below(b.high, a.high) or (a.high == b.high and b.open_high) else a
    return Range(lower.low, upper.high, lower.open_low, upper.open_high)


def charts(domain: Domain, kept: sp.Symbol | None = None) -> list[tuple[Place, Domain]]:
    """Pieces that cover a domain, each as values for some symbols and the domain of the rest.

    The values solve the assumed equations where that can be done, but never for `kept`.
    """
    for fact in domain.others:
        rest = domain.without(fact)
        if isinstance(fact, sp.Or) and not fact.has(Jet):
            return [chart for case in fact.args for chart in charts(rest.given(case), kept)]
        if isinstance(fact, sp.Eq) and not fact.has(Jet) and (roots := _roots(fact, domain, kept)):
            return [
                ({s: put(v, later) for s, v in root.items()} | later, piece)
                for root, condition in roots
                for later, piece in charts(rest.given(condition).where(root), kept)
            ]
    return [] if domain.is_empty else [({}, domain)]


def charts_where_zero(part: sp.Expr, domain: Domain) -> list[tuple[Place, Domain]]:
    """The `charts` of the set where a formula is zero. One with no values could not be solved."""
    return charts(domain.given(sp.Eq(part, 0, evaluate=False)))


def _roots(fact: sp.Eq, domain: Domain, kept: sp.Symbol | None) -> list[tuple[Place, sp.Basic]]:
    symbols = sorted(
        ordered(fact.free_symbols - {kept}), key=lambda s: (s != fact.lhs, s in domain.integers)
    )
    forms = [(s, monomials(fact.lhs - fact.rhs, [s]) or {(3,): 1}) for s in symbols]
    for degree, (symbol, terms) in product((1, 2), forms):
        c, b, a = (terms.get((n,), sp.S.Zero) for n in range(3))
        if max(terms) != (degree,):
            continue
        if degree == 1 and any(part.is_number and part.is_zero is False for part in (b, c)):
            return [({symbol: -c / b}, sp.true)]
        if degree == 1:
            rest = sp.And(sp.Eq(b, 0), sp.Eq(c, 0))
            return [({symbol: -c / b}, sp.Ne(b, 0)), ({}, rest)]
        if a.is_number and a.is_zero is False:
            square = b**2 - 4 * a * c
            return [
                ({symbol: (way * sp.sqrt(square) - b) / (2 * a)}, square >= 0) for way in (1, -1)
            ]
    return []


def near(value: sp.Expr) -> sp.Rational:
    """A rational close to a finite constant, for choices that need no proof."""
    return value if value.is_Rational else sp.Rational(str(value.evalf(30)))


def _draw(span: Range, is_integer: bool, rng: random.Random, stage: int) -> sp.Expr:
    """A random number in a range: short at stage 0, long at stage 1, of any scale at stage 2."""
    low, high = (end if end.is_infinite else near(end) for end in span[:2])
    grain = 10 if stage == 0 else 1000
    share = sp.Rational(rng.randrange(1, grain), grain)
    size = 3 * share * sp.Integer(10) ** (rng.randint(-4, 4) if stage == 2 else 0)
    if stage == 1 and rng.random() < 0.4:
        size *= 5
    if is_integer:
        size = sp.Integer(rng.randint(0, (5, 12, 60)[stage]))
    if low.is_finite and high.is_finite:
        if is_integer:
            return sp.Integer(rng.randint(int(low), int(min(high, low + (5, 60, 3000)[stage]))))
        if stage == 2 and rng.random() < 0.7:
            share *= sp.Integer(10) ** -rng.randint(1, 9)
            share = rng.choice([share, 1 - share])
        value = low + (high - low) * share
        short = sp.Rational(str(value.evalf(2 if stage == 0 else 6)))
        return short if low < short < high and stage < 2 else value
    if low.is_finite or high.is_finite:
        way, end = (1, low) if low.is_finite else (-1, high)
        if way * end < -3 and rng.random() < 0.6:
            return size * rng.choice([1, -1])
        return (end if end.q < 10**6 else sp.Rational(str(end.evalf(3)))) + way * size
    return size * rng.choice([1, -1])


def _next_range(domain: Domain, symbol: sp.Symbol, place: Place) -> Range:
    """The range of a symbol once others have values: a < b narrows b."""
    span = domain.range(symbol)
    for fact in domain.others:
        is_next = fact.free_symbols - place.keys() == {symbol}
        if is_next and (bound := _bound(put_in_fact(fact, place))):
            span = _meet(span, bound[1])
    return span


def _on_roots(
    equation: sp.Eq, rest: Domain, starts: Iterator[Place], rng: random.Random
) -> Iterator[Place]:
    """Points of `rest`, each moved in one coordinate to an enclosed root of the equation."""
    movable, misses = ordered(equation.free_symbols - rest.integers), 0
    for start in starts:
        place = start
        if movable and not Domain().given(equation).contains(start):
            symbol = rng.choice(movable)
            others = {s: value for s, value in start.items() if s != symbol}
            ends = (_draw(_next_range(rest, symbol, others), False, rng, 1) for _ in range(8))
            marks = sorted({near(start[symbol]), *ends})
            root = enclosed_root(equation.lhs - equation.rhs, symbol, start, marks)
            place = {} if root is None else start | {symbol: root}
        if place and rest.contains(place) and (movable or _is_met(equation, Point(place))):
            misses = 0
            yield place
        elif (misses := misses + 1) > 30:
            return


def places(
    domain: Domain,
    symbols: Iterable[sp.Symbol],
    rng: random.Random,
    stage: int,
    marks: Mapping[sp.Symbol, Sequence[sp.Expr]] | None = None,
) -> Iterator[Place]:
    """Random points of a domain, until they are too hard to find. Facts on jets are not tested.

    With `marks`, most coordinates are those special values, the ends, or -1, 0 and 1.
    """
    tested = domain.keeping(lambda fact: not fact.has(Jet))
    order = ordered({*symbols}.union(*(fact.free_symbols for fact in tested.facts)))
    equations = [fact for fact in tested.others if isinstance(fact, sp.Eq)]
    if len(equations) == 1 and equations[0].free_symbols:
        rest = tested.without(*equations)
        yield from islice(_on_roots(equations[0], rest, places(rest, order, rng, stage), rng), 5)
        return
    misses = 0
    while misses < 150:
        place: Place = {}
        if tested.others:
            rng.shuffle(order)
        for symbol in order:
            span = _next_range(tested, symbol, place)
            if span.is_empty:
                break
            is_integer = symbol in domain.integers
            if is_integer and span != domain.range(symbol):
                span = Range(_least_integer(span.low), -_least_integer(-span.high), False, False)
            if span.low == span.high or is_below(span.high, span.low):
                place[symbol] = span.low
            elif marks is not None and rng.random() < 0.7:
                ends = [end for end, _ in span.finite_ends]
                ends += [end + way * NUDGE for end, way in span.finite_ends if not is_integer]
                mark = rng.choice([*marks.get(symbol, ()), *ends, *map(sp.Integer, (0, 1, -1))])
                place[symbol] = put(mark, place)
            else:
                harder = stage if misses < 30 else rng.randint(1, 2)
                place[symbol] = _draw(span, is_integer, rng, harder)
        is_whole = len(place) == len(order) and not any(v.free_symbols for v in place.values())
        if is_whole and tested.contains(place):
            misses = 0
            yield place
        else:
            misses += 1
