"""Prove by subdivision that a formula is not negative on a domain, or find where it is.

A cell is settled by interval arithmetic, or by monotonicity: where a derivative keeps its sign,
the least value is on a face, which is evaluated exactly. That is how a formula that touches zero
is handled, as x - sin(x) does at 0.
"""

import heapq
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain, count, islice

import sympy as sp
from flint import arb, ctx

from symvar.calculus.algebra import expand, is_finite, linear_parts, reduced
from symvar.claims.claim import Enclosed
from symvar.claims.domain import Domain, Place, Range, excess, is_below
from symvar.claims.formulas import BINDERS, JUMPS, Jet, diff, ordered, put
from symvar.errors import UnsupportedError
from symvar.numerics.balls import BALL, INFINITY
from symvar.numerics.evaluate import constant, evaluator
from symvar.numerics.intervals import INTERVAL, UNDEFINED, Interval

UNKNOWN, WEAK, STRICT = 0, 1, 2
BITS = 256
Cell = dict[sp.Symbol, Range]
_ENTIRE = (
    *(sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.tanh, sp.sech, sp.atan, sp.asinh, sp.erf),
    *(sp.erfc, sp.erfi, sp.Si, sp.Shi, sp.airyai, sp.airybi, sp.airyaiprime, sp.airybiprime),
    *(sp.Abs, sp.Min, sp.Max, Jet, Enclosed),
)
_ON_POSITIVES = (
    *(sp.log, sp.gamma, sp.Ci, sp.Chi, sp.loggamma, sp.polygamma),
    *(sp.besselj, sp.besseli, sp.bessely, sp.besselk),
)


def hazards(expr: sp.Basic) -> list[tuple[sp.Expr, str]] | None:
    """What makes a formula real and continuous: parts that must be "!= 0", "> 0" or ">= 0".

    None if that is not known.
    """
    found = []
    for part in expr.atoms(sp.Pow, sp.Function, *BINDERS):
        z = part.args[-1]
        if isinstance(part, _ENTIRE) or (part.is_number and not part.has(*BINDERS)):
            continue
        if part.is_Pow:
            is_up = part.exp.is_number and is_below(sp.S.Zero, part.exp)
            if not (part.exp.is_Integer and is_up):
                found.append(
                    (part.base, "!= 0" if part.exp.is_Integer else ">= 0" if is_up else "> 0")
                )
        elif isinstance(part, sp.tan | sp.sec | sp.cot | sp.csc):
            found.append((sp.cos(z) if isinstance(part, sp.tan | sp.sec) else sp.sin(z), "!= 0"))
        elif isinstance(part, sp.coth | sp.csch | sp.Ei):
            found.append((z, "!= 0"))
        elif isinstance(part, sp.asin | sp.acos | sp.atanh):
            found += [(1 + w, "> 0" if isinstance(part, sp.atanh) else ">= 0") for w in (z, -z)]
        elif isinstance(part, sp.acosh):
            found.append((z - 1, ">= 0"))
        elif isinstance(part, sp.besselj | sp.besseli) and part.args[0].is_Integer:
            continue
        elif isinstance(part, _ON_POSITIVES):
            found.append((z, "> 0"))
        else:
            return None
    return None if expr.has(sp.I) else found


@lru_cache(4096)
def _compiled(expr: sp.Expr) -> tuple[list[sp.Symbol], Callable[..., list[Interval]] | None]:
    symbols = ordered(expr.free_symbols)
    try:
        return symbols, evaluator([expr], symbols, INTERVAL)
    except UnsupportedError:
        return symbols, None


@lru_cache(4096)
def _ball(end: sp.Expr) -> arb:
    if end.is_infinite:
        return INFINITY if end > 0 else -INFINITY
    with ctx.workprec(BITS):
        return constant(end, BALL)


def enclosure(expr: sp.Expr, cell: Cell) -> Interval:
    symbols, function = _compiled(expr)
    if function is None:
        return UNDEFINED
    spans = (cell.get(symbol, Range()) for symbol in symbols)
    with ctx.workprec(BITS):
        return function(*(Interval.of(_ball(span.low), _ball(span.high)) for span in spans))[0]


_slope = lru_cache(4096)(diff)
_hazards = lru_cache(4096)(hazards)


@dataclass
class Search:
    """One question about signs. `effort` is how many more interval evaluations it may make."""

    effort: int
    is_zero: Callable[[sp.Expr], bool]
    facts: list[tuple[sp.Expr, bool]] = field(default_factory=list)

    def on(self, expr: sp.Expr, cell: Cell, depth: int, want: int = WEAK) -> int:
        """STRICT if expr > 0 on the cell, WEAK if expr >= 0, wherever it is real."""
        if expr.is_Rational:
            return STRICT if expr > 0 else WEAK if expr == 0 else UNKNOWN
        self.effort -= 1
        if self.effort < 0 or not is_finite(expr):
            return UNKNOWN
        span = enclosure(expr, cell)
        best = STRICT if span.lo > 0 else WEAK if span.lo >= 0 else UNKNOWN
        if best >= want or span.hi < 0:
            return best
        for grade in self._otherwise(expr, cell, depth, want):
            if (best := max(best, grade)) >= want:
                break
        return best

    def sign(self, expr: sp.Expr, cell: Cell, depth: int, want: int = WEAK) -> tuple[int, int]:
        there = enclosure(expr, _centre(cell, expr))
        for way in (1,) if there.lo > 0 else (-1,) if there.hi < 0 else (1, -1):
            if grade := self.on(expr if way > 0 else -expr, cell, depth, want):
                return way, grade
        return 0, UNKNOWN

    def _otherwise(self, expr: sp.Expr, cell: Cell, depth: int, want: int) -> Iterator[int]:
        if not expr.free_symbols:
            yield WEAK if self.is_zero(expr) else UNKNOWN
            return
        if expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
            yield self._product(expr, cell, depth, want)
        elif expr.is_Pow or isinstance(expr, sp.Abs):
            inner = self.sign(expr.args[0], cell, depth, want)
            if isinstance(expr, sp.Abs) or inner[0] > 0:
                yield max(inner[1], WEAK)
            elif expr.exp.is_Rational and expr.exp.q % 2 == 0:
                yield WEAK
        elif isinstance(expr, sp.exp | sp.cosh) and not expr.has(sp.I):
            yield STRICT
        elif expr.is_Add:
            grades = [self.on(term, cell, 0, want) for term in expr.args]
            yield max(grades) if min(grades) else UNKNOWN
        for gap, strict in self.facts:
            if gap.free_symbols <= expr.free_symbols and (rest := _beyond(expr, gap)) is not None:
                grade = Search(20, self.is_zero).on(rest, cell, 0, STRICT)
                yield grade and (STRICT if strict else grade)
        if depth > 0 and not enclosure(expr, _centre(cell, expr)).hi < 0:
            if self.is_continuous(expr, cell):
                yield from self._by_faces(expr, cell, depth, want)
            if expr.is_Add and (factored := _factored(expr)) != expr and not factored.is_Add:
                yield self.on(factored, cell, depth - 1, want)

    def _product(self, expr: sp.Expr, cell: Cell, depth: int, want: int) -> int:
        way, grade = 1, STRICT
        for factor in sp.Mul.make_args(expr):
            is_whole = factor.is_Pow and factor.exp.is_Integer
            base, power = factor.args if is_whole else (factor, 1)
            sign, known = (1, WEAK)
            if power % 2 or (want == STRICT and power > 0):
                sign, known = self.sign(base, cell, depth, want if power > 0 else WEAK)
            if power % 2 and not known:
                return UNKNOWN
            way *= sign if power % 2 else 1
            grade = min(grade, STRICT if power < 0 else max(known, WEAK))
        return grade if way > 0 else UNKNOWN

    def is_continuous(self, expr: sp.Expr, cell: Cell) -> bool:
        found = _hazards(expr)
        if found is None:
            return False
        alone = Search(min(self.effort, 40 * len(found)), self.is_zero)  # the facts cut holes
        for part, need in found:
            want = WEAK if need == ">= 0" else STRICT
            way, grade = alone.sign(part, cell, 2, want)
            if grade < want or (way < 0 and need != "!= 0"):
                return False
        return True

    def _by_faces(self, expr: sp.Expr, cell: Cell, depth: int, want: int) -> Iterator[int]:
        alone = Search(self.effort, self.is_zero)
        for symbol in ordered(expr.free_symbols):
            span = cell.get(symbol, Range())
            if span.low.is_infinite and span.high.is_infinite:
                continue
            way, steep = alone.sign(_slope(expr, symbol), cell, depth - 1)
            end, is_open = (span.low, span.open_low) if way > 0 else (span.high, span.open_high)
            if steep and not end.is_infinite:
                face = put(expr, {symbol: end})
                grade = alone.on(face, cell, depth, want)
                if grade == WEAK < want and is_open and self._leaves(expr, symbol, cell, steep):
                    grade = STRICT
                self.effort = alone.effort
                yield grade
        self.effort = alone.effort

    def _leaves(self, expr: sp.Expr, symbol: sp.Symbol, cell: Cell, steep: int) -> bool:
        """Whether a monotone formula is nowhere constant in a symbol."""
        slope = _slope(expr, symbol)
        if steep == STRICT or Search(60, self.is_zero).sign(slope, cell, 3, STRICT)[1] == STRICT:
            return True
        parts = _hazards(expr) or []
        is_analytic = not expr.has(sp.Abs, sp.Min, sp.Max) and all(n != ">= 0" for _, n in parts)
        there = enclosure(slope, cell | {symbol: _centre(cell, expr)[symbol]})
        return is_analytic and bool(there.lo > 0 or there.hi < 0)


_factored = lru_cache(1024)(reduced)


@lru_cache(4096)
def _beyond(expr: sp.Expr, gap: sp.Expr) -> sp.Expr | None:
    """expr - c * gap for a positive number c that cancels a term, if there is one."""
    ours, theirs = (expand(e).as_coefficients_dict() for e in (expr, gap))
    for term, size in theirs.items():
        if term != 1 and ours.get(term, 0) * size > 0:
            return expand(expr - gap * ours[term] / size)
    return None


@lru_cache(4096)
def middle(span: Range) -> sp.Expr:
    """A short rational inside a range: 0 or 1 if it can be, where formulas tend to touch zero."""
    low, high = span[:2]
    if low == high:
        return low
    for special in map(sp.Integer, (0, 1, -1)):
        if is_below(low, special) and is_below(special, high):
            return special
    if low.is_infinite or high.is_infinite:
        return sp.ceiling(4 * low) if high.is_infinite else sp.floor(4 * high)
    centre, width = ((low + high) / 2).evalf(70), (high - low).evalf(5)
    grain = sp.Integer(10) ** sp.floor(sp.log(width / 2, 10).evalf(5)) if width else sp.S.One
    return sp.floor(centre / grain + sp.S.Half) * grain


def _centre(cell: Cell, expr: sp.Expr) -> Cell:
    points = {s: middle(cell.get(s, Range())) for s in expr.free_symbols}
    return {s: Range(point, point, False, False) for s, point in points.items()}


def flattened(expr: sp.Expr, domain: Domain) -> tuple[sp.Expr, Domain]:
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


def _uncoupled(expr: sp.Expr, domain: Domain) -> Iterator[tuple[sp.Expr, Domain]]:
    """The same question with b = a + s for a fact a < b, which makes it a side of the box."""
    for fact in domain.others:
        gap, strict = excess(fact) or (sp.S.Zero, False)
        for symbol in ordered(gap.free_symbols & expr.free_symbols):
            slope, offset = linear_parts(gap, symbol) or (sp.S.Zero, sp.S.Zero)
            if slope.is_Rational and slope != 0 and len(gap.free_symbols) > 1:
                slack = sp.Symbol(f"{symbol} slack", real=True)
                move = {symbol: (slack - offset) / slope}
                rest = Domain().given(*(other for other in domain.facts if other != fact))
                moved = put(expr, move), rest.where(move).given(slack > 0 if strict else slack >= 0)
                yield moved
                if slope > 0:
                    yield from _uncoupled(*moved)


def cells(
    expr: sp.Expr, domain: Domain, strict: bool, effort: int, is_zero: Callable[[sp.Expr], bool]
) -> Iterator[Place | int]:
    """Subdivide the domain, worst cell first, and yield each point at which `expr` may fail.

    If every cell is settled, the last thing yielded is their number.
    """
    want = STRICT if strict else WEAK
    facts = [found for fact in domain.others if (found := excess(fact))]
    symbols = ordered(expr.free_symbols.union(*(gap.free_symbols for gap, _ in facts)))
    search, tick = Search(effort, is_zero, facts), count()
    pending = [(0.0, next(tick), 0, {symbol: domain.range(symbol) for symbol in symbols})]
    holes = [fact.lhs - fact.rhs for fact in domain.others if isinstance(fact, sp.Ne)]
    while pending and search.effort > 0:
        *_, level, cell = heapq.heappop(pending)
        if any(enclosure(gap, cell).hi < 0 for gap, _ in facts):
            continue
        if any(search.on(-gap, cell, 0) for gap, is_strict in facts if is_strict):
            continue
        deep = level <= 2 * len(symbols) or level % 4 == 0
        share = min(search.effort, 150 if deep else 12)
        local = Search(share, is_zero, facts)
        grade = local.on(expr, cell, 8 if deep else 1, want)
        search.effort -= share - local.effort + 1
        if grade >= want:
            continue
        place = {symbol: middle(span) for symbol, span in cell.items()}
        if not enclosure(expr, _centre(cell, expr)).lo > 0:
            yield place
        wide = [s for s in symbols if cell[s].low != cell[s].high]
        if not wide:
            return
        symbol = wide[level % len(wide)]
        for span in _halves(cell[symbol], symbol in domain.integers, holes, symbol):
            piece = cell | {symbol: span}
            there = enclosure(expr, _centre(piece, expr)).lo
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
    expr, domain = flattened(expr, domain)
    domain = domain.about(expr)
    questions = chain([(expr, domain)], islice(_uncoupled(expr, domain), 4))
    for number, (formula, region) in enumerate(questions):
        share = effort // 2 if number else effort
        for found in cells(formula, region, strict, share, is_zero):
            if isinstance(found, int):
                return True
            point = {symbol: Range(value, value) for symbol, value in found.items()}
            if enclosure(formula, point).hi < 0 and region.contains(found):
                return False
    return False


def is_nonzero(expr: sp.Expr, domain: Domain) -> bool:
    """True only if a formula is nowhere zero on the domain."""
    for factor in sp.Mul.make_args(expr):
        base = factor.base if factor.is_Pow else factor
        apart = [f.lhs - f.rhs for f in domain.others if isinstance(f, sp.Ne)]
        if (factor.is_Pow and factor.exp.is_negative) or base in apart or -base in apart:
            continue
        if not (is_positive(base, domain) or is_positive(-base, domain)):
            return False
    return True


def is_continuous(expr: sp.Expr, domain: Domain) -> bool:
    """True only if a formula is real and continuous at every point of the domain."""
    found = hazards(expr)
    return found is not None and all(
        is_nonzero(part, domain) if need == "!= 0" else is_positive(part, domain, need == "> 0")
        for part, need in found
    )
