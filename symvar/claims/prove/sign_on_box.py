"""The sign of a formula on one box.

It is settled by interval arithmetic, or by monotonicity: where a derivative keeps its sign, the
least value is on a face, which is evaluated exactly. That is how a formula that touches zero is
handled, as x - sin(x) does at 0.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache

import sympy as sp
from flint import arb, ctx

from symvar.algebra.polynomials import reduced
from symvar.algebra.zero_test import expand, is_finite
from symvar.arithmetic.balls import BALL, INFINITY
from symvar.arithmetic.evaluate import constant, evaluator
from symvar.arithmetic.intervals import INTERVAL, UNDEFINED, Interval
from symvar.claims.formulas.continuity_conditions import continuity_conditions
from symvar.claims.formulas.domain import Range, is_below, near
from symvar.claims.formulas.jets_and_derivatives import diff, is_vast, ordered, put
from symvar.core.errors import UnsupportedError

UNKNOWN, WEAK, STRICT = 0, 1, 2
BITS = 256
Box = dict[sp.Symbol, Range]


@lru_cache(4096)
def _compile(expr: sp.Expr) -> tuple[list[sp.Symbol], Callable[..., list[Interval]] | None]:
    symbols = ordered(expr.free_symbols)
    try:
        return symbols, evaluator([expr], symbols, INTERVAL)
    except UnsupportedError:
        return symbols, None


@lru_cache(4096)
def _ball(end: sp.Expr) -> arb:
    if end.is_infinite:
        return INFINITY if end == sp.oo else -INFINITY
    with ctx.workprec(BITS):
        return constant(end, BALL)


def range_on(expr: sp.Expr, cell: Box) -> Interval:
    """An interval that holds the values of a formula on a box."""
    symbols, function = _compile(expr)
    if function is None:
        return UNDEFINED
    spans = (cell.get(symbol, Range()) for symbol in symbols)
    with ctx.workprec(BITS):
        return function(*(Interval.of(_ball(span.low), _ball(span.high)) for span in spans))[0]


_slope = lru_cache(4096)(diff)
_conditions = lru_cache(4096)(continuity_conditions)


@dataclass
class SignSearch:
    """One question about signs. `effort` is how many more interval evaluations it may make."""

    effort: int
    is_zero: Callable[[sp.Expr], bool]
    facts: list[tuple[sp.Expr, bool]] = field(default_factory=list)

    def on(self, expr: sp.Expr, cell: Box, depth: int, want: int = WEAK) -> int:
        """STRICT if expr > 0 on the cell, WEAK if expr >= 0, wherever it is real."""
        if expr.is_Rational:
            return STRICT if expr > 0 else WEAK if expr == 0 else UNKNOWN
        self.effort -= 1
        if self.effort < 0 or not is_finite(expr):
            return UNKNOWN
        span = range_on(expr, cell)
        best = STRICT if span.lo > 0 else WEAK if span.lo >= 0 else UNKNOWN
        if best >= want or span.hi < 0:
            return best
        for grade in self._other_grades(expr, cell, depth, want):
            if (best := max(best, grade)) >= want:
                break
        return best

    def sign(self, expr: sp.Expr, cell: Box, depth: int, want: int = WEAK) -> tuple[int, int]:
        """The sign of a formula on the cell, and the grade to which that was proved."""
        there = range_on(expr, centre_of(cell, expr))
        for way in (1,) if there.lo > 0 else (-1,) if there.hi < 0 else (1, -1):
            if grade := self.on(expr if way > 0 else -expr, cell, depth, want):
                return way, grade
        return 0, UNKNOWN

    def _other_grades(self, expr: sp.Expr, cell: Box, depth: int, want: int) -> Iterator[int]:
        """Grades from the form of the formula, from the facts, and from monotonicity."""
        if not expr.free_symbols:
            yield WEAK if self.is_zero(expr) else UNKNOWN
            return
        yield self._by_form(expr, cell, depth, want)
        for gap, strict in self.facts:
            if (
                gap.free_symbols <= expr.free_symbols
                and (rest := _subtract_multiple(expr, gap)) is not None
            ):
                grade = SignSearch(20, self.is_zero).on(rest, cell, 0, STRICT)
                yield grade and (STRICT if strict else grade)
        if depth > 0 and not range_on(expr, centre_of(cell, expr)).hi < 0:
            if self.is_continuous(expr, cell):
                yield from self._by_faces(expr, cell, depth, want)
            if expr.is_Add and (factored := _factor(expr)) != expr and not factored.is_Add:
                yield self.on(factored, cell, depth - 1, want)

    def _by_form(self, expr: sp.Expr, cell: Box, depth: int, want: int) -> int:
        if isinstance(expr, sp.log) or (expr.is_Mul and isinstance(-expr, sp.log)):
            way = -1 if expr.is_Mul else 1
            return self.on(sp.together(way * ((way * expr).args[0] - 1)), cell, depth, want)
        elif expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
            other = -expr  # the sign of a lone factor would lead back to this question
            if other.is_Mul or (other.is_Pow and other.exp.is_Integer):
                return self._product(expr, cell, depth, want)
        elif expr.is_Pow or isinstance(expr, sp.Abs):
            inner = self.sign(expr.args[0], cell, depth, want)
            if isinstance(expr, sp.Abs) or inner[0] > 0:
                return max(inner[1], WEAK)
            elif expr.exp.is_Rational and expr.exp.q % 2 == 0:
                return WEAK
        elif isinstance(expr, sp.exp | sp.cosh) and not expr.has(sp.I):
            return STRICT
        elif expr.is_Add:
            grades = [self.on(term, cell, 0, want) for term in expr.args]
            return max(grades) if min(grades) else UNKNOWN
        return UNKNOWN

    def _product(self, expr: sp.Expr, cell: Box, depth: int, want: int) -> int:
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

    def is_continuous(self, expr: sp.Expr, cell: Box) -> bool:
        found = _conditions(expr)
        if found is None:
            return False
        alone = SignSearch(min(self.effort, 40 * len(found)), self.is_zero)  # the facts cut holes
        for part, need in found:
            want = WEAK if need == "nonnegative" else STRICT
            way, grade = alone.sign(part, cell, 2, want)
            if grade < want or (way < 0 and need != "nonzero"):
                return False
        return True

    def _by_faces(self, expr: sp.Expr, cell: Box, depth: int, want: int) -> Iterator[int]:
        alone = SignSearch(self.effort, self.is_zero)
        for symbol in ordered(expr.free_symbols):
            span = cell.get(symbol, Range())
            if span.low.is_infinite and span.high.is_infinite:
                continue
            way, steep = alone.sign(_slope(expr, symbol), cell, depth - 1)
            end, is_open = (span.low, span.open_low) if way > 0 else (span.high, span.open_high)
            if steep and not end.is_infinite and not is_vast(expr, {symbol: end}):
                face = put(expr, {symbol: end})
                grade = alone.on(face, cell, depth, want)
                if (
                    grade == WEAK < want
                    and is_open
                    and self._is_nowhere_constant(expr, symbol, cell, steep)
                ):
                    grade = STRICT
                self.effort = alone.effort
                yield grade
        self.effort = alone.effort

    def _is_nowhere_constant(self, expr: sp.Expr, symbol: sp.Symbol, cell: Box, steep: int) -> bool:
        """Whether a monotone formula is nowhere constant in a symbol."""
        slope = _slope(expr, symbol)
        if (
            steep == STRICT
            or SignSearch(60, self.is_zero).sign(slope, cell, 3, STRICT)[1] == STRICT
        ):
            return True
        parts = _conditions(expr) or []
        is_analytic = not expr.has(sp.Abs, sp.Min, sp.Max) and all(
            n != "nonnegative" for _, n in parts
        )
        there = range_on(slope, cell | {symbol: centre_of(cell, expr)[symbol]})
        return is_analytic and bool(there.lo > 0 or there.hi < 0)


_factor = lru_cache(1024)(reduced)


@lru_cache(4096)
def _subtract_multiple(expr: sp.Expr, gap: sp.Expr) -> sp.Expr | None:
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
        return sp.ceiling(4 * near(low)) if high.is_infinite else sp.floor(4 * near(high))
    centre, width = ((low + high) / 2).evalf(70), (high - low).evalf(5)
    grain = sp.Integer(10) ** sp.floor(sp.log(width / 2, 10).evalf(5)) if width else sp.S.One
    return sp.floor(centre / grain + sp.S.Half) * grain


def centre_of(cell: Box, expr: sp.Expr) -> Box:
    """The box that is just the `middle` point of a cell, in the symbols of a formula."""
    points = {s: middle(cell.get(s, Range())) for s in expr.free_symbols}
    return {s: Range(point, point, False, False) for s, point in points.items()}
