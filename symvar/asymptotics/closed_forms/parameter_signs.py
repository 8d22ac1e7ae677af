"""Signs and zeros of formulas with parameters, given what the problem assumes of them.

What sympy cannot prove is tried at many admissible values of the parameters. If all agree, the
sign is used and listed as a hypothesis of the result; if not, the user is asked for it.
"""

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp
from mpmath import mp
from sympy.core.relational import Relational

from symvar.algebra.polynomials import reduced
from symvar.arithmetic import chebyshev
from symvar.arithmetic.evaluate import evaluator
from symvar.arithmetic.floating_point import FLOAT
from symvar.asymptotics.monomial_sums import spread, summands
from symvar.asymptotics.numerical.evaluation import Values
from symvar.asymptotics.numerical.named_functions import Named, Names, called_names
from symvar.core.errors import InputError, UnsupportedError
from symvar.notation.printing import plain

_DRAWS, _KEPT = 4000, 200
_GRID = (1 + chebyshev.nodes(400)) / 2


class Undecided(UnsupportedError):
    """The structure depends on a sign that the assumptions leave open."""


@dataclass(frozen=True)
class Span:
    """A variable between two points."""

    x: sp.Symbol
    low: sp.Expr
    high: sp.Expr

    @property
    def ends(self) -> tuple[sp.Expr, sp.Expr]:
        return self.low, self.high


class Facts:
    """What is known of the parameters, and the hypotheses that have been leant on."""

    def __init__(
        self, parameters: Sequence[sp.Symbol], relations: Sequence[Relational], names: Names
    ) -> None:
        self.parameters, self.relations, self.names = list(parameters), list(relations), names
        self.hypotheses: dict[tuple[sp.Expr, Span | None], None] = {}  # each is positive
        self._wide, usual = _admissible(self.parameters, self.relations)
        self.samples = [
            Values(names.definitions, dict(zip(parameters, map(sp.Rational, row), strict=True)))
            for row in usual
        ]

    def is_zero(self, expr: sp.Expr, span: Span | None = None) -> bool:
        """Whether a sum cancels identically, or to 40 digits at values in general position."""
        terms = summands(expr)
        if not terms or (len(terms) == 1 and not expr.atoms(sp.Add, sp.Function)):
            return not terms
        others = sorted(expr.free_symbols - set(self.parameters), key=sp.default_sort_key)
        numerical = expr.has(Named)
        if numerical and not called_names(expr) <= self.names.definitions.keys():
            return False
        for index, values in enumerate(self.samples[:1] if numerical else self.samples):
            with mp.workdps(60):
                point = [mp.mpf(37 + 19 * index) / (101 + 14 * i) for i in range(len(others))]
                if span is not None and span.x in others:
                    low, high = map(values.number, span.ends)
                    point[others.index(span.x)] = low + (high - low) * (37 + 19 * index) / 101
                if (parts := self._complex(terms, others, values, point)) is None:
                    return False
                size = mp.fsum(map(abs, parts))
                if not abs(mp.fsum(parts)) <= size * (1e-16 if numerical else 1e-40):
                    return False
        return True

    @staticmethod
    def _complex(
        terms: Sequence[sp.Expr], others: list[sp.Symbol], values: Values, point: list
    ) -> list | None:
        turned = [sp.I in sp.Mul.make_args(term) for term in terms]
        real = [t / sp.I if turn else t for t, turn in zip(terms, turned, strict=True)]
        if any(term.has(sp.I, sp.nan, sp.zoo, sp.oo, -sp.oo) for term in real):
            return None
        parts = values.compile(real, others)(*point)
        return [part * mp.j if turn else part for part, turn in zip(parts, turned, strict=True)]

    def sign(self, expr: sp.Expr, span: Span | None = None) -> int:
        """The sign of `expr`, strictly inside `span`; 0 if it vanishes anywhere there."""
        if span is not None and not expr.has(span.x):
            span = None
        if expr.is_positive or expr.is_negative:
            return 1 if expr.is_positive else -1
        if self.is_zero(spread(expr), span):
            return 0
        if span is not None and not expr.has(Named):
            # A repeated factor touches zero without changing sign, which a grid would miss.
            for factor in sp.Mul.make_args(reduced(expr)):
                base, power = factor.as_base_exp()
                repeated = power.is_Integer and abs(power) > 1 and base.has(span.x)
                if repeated and self._signs(base, span) == {0}:
                    return 0
        signs = self._signs(expr, span)
        if len(signs) > 1:
            raise Undecided(self._question(expr, span))
        sign = signs.pop() if signs else 0
        if sign and self.parameters and not self.is_stated(sign * expr):
            symbolic = expr.has(Named, *self.parameters) or (
                span and sp.Tuple(*span.ends).free_symbols
            )
            if symbolic:
                self.hypotheses[sign * expr, span] = None
        return sign

    def is_stated(self, expr: sp.Expr) -> bool:
        """Whether the assumptions say outright that `expr` is positive."""
        strict = (r.gts - r.lts for r in self.relations if isinstance(r, sp.Lt | sp.Gt))
        return bool(expr.is_positive) or any(reduced(expr / fact).is_positive for fact in strict)

    def _question(self, expr: sp.Expr, span: Span | None) -> str:
        if span is not None:
            names = ", ".join(plain(p) for p in self.parameters if expr.has(p)) or "the parameters"
            return (
                f"the expansion depends on the sign of {plain(expr)} between {plain(span.low)} and "
                f"{plain(span.high)}, which is not known. Restrict {names} with --assume, or give "
                "values with --let."
            )
        factors = [f for f in sp.Mul.make_args(reduced(expr)) if not (f.is_positive or f.is_number)]
        core = sp.Mul(*(f.base if f.is_Pow and f.exp.is_odd else f for f in factors))
        return (
            f"the expansion depends on the sign of {plain(core)}, which is not known. Say which it "
            f'is, with --assume "{plain(core)} > 0" or --assume "{plain(core)} < 0".'
        )

    def _signs(self, expr: sp.Expr, span: Span | None) -> set[int]:
        """The sign for each set of values at which `expr` is real."""
        span = span or Span(sp.Dummy(), sp.S.Zero, sp.S.One)
        if sp.Tuple(expr, *span.ends).has(Named) or not expr.has(span.x, *self.parameters):
            values = self.samples[0]
            with mp.workdps(50):
                low, high = map(values.number, span.ends)
                run = values.compile([expr], [span.x])
                grid = _GRID[::5] if expr.has(span.x) else [0.5]
                rows = np.array([[float(mp.sign(run(low + (high - low) * t)[0])) for t in grid]])
            return {int(rows[0, 0])} if (rows == rows[0, 0]).all() else {0}
        columns = [column[:, None] for column in self._wide.T]
        with np.errstate(all="ignore"):
            low, high = evaluator(span.ends, self.parameters, FLOAT)(*columns)
            run = evaluator([expr], [span.x, *self.parameters], FLOAT)

            def at(t: np.ndarray) -> np.ndarray:
                found = run(low + (high - low) * t, *columns)[0]
                return np.broadcast_to(found, (len(self._wide), t.shape[1]))

            rows = at(_GRID[None, :])
            touches = _touches(rows, at)
        usable = np.isfinite(rows).any(axis=1) & (rows != 0).any(axis=1)
        positive, negative = (rows > 0).any(axis=1), (rows < 0).any(axis=1)
        signs = (positive.astype(int) - negative) * ~touches * ~np.isnan(rows).any(axis=1)
        return set(signs[usable].tolist())

    def distance(self, gap: sp.Expr, span: Span) -> float:
        """The sum of the squares of `gap` at three points inside the span, to rank solutions by."""
        points = ((i * span.low + (4 - i) * span.high) / 4 for i in (1, 2, 3))
        try:
            total = self.samples[0].number(
                sp.Add(*(gap.xreplace({span.x: p}) ** 2 for p in points))
            )
        except UnsupportedError:
            return np.inf
        return float(total) if mp.isfinite(total) else np.inf

    def check_smooth(self, expr: sp.Expr, span: Span) -> None:
        """Refuse a term with a pole or a branch point inside the span."""
        for factor in singular_factors(expr):
            if factor.has(span.x) and self.sign(factor, span) == 0:
                raise UnsupportedError(
                    "a term of the expansion is singular inside the interval, where "
                    f"{plain(factor)} = 0. There may be a corner layer or a shock there, or no "
                    "solution."
                )

    def root(self, expr: sp.Expr, either: bool = False) -> sp.Expr:
        """The positive square root of a positive constant, unless `either` root will do."""
        outside, inside = sp.S.One, sp.S.One
        for factor in sp.Mul.make_args(reduced(expr)):
            base, power = factor.as_base_exp()
            if power.is_even:
                outside *= (base if either else sp.Abs(base)) ** (power / 2)
            else:
                inside *= factor
        return spread(outside * sp.sqrt(inside))


def singular_factors(expr: sp.Expr) -> list[sp.Expr]:
    """The parts at whose zeros `expr` may have a pole or a branch point."""
    found = {p.base for p in expr.atoms(sp.Pow) if not (p.exp.is_Integer and p.exp > 0)}
    found |= {c.args[-1] for c in expr.atoms(sp.log, sp.coth, sp.csch, sp.bessely, sp.besselk)}
    found |= {sp.cos(call.args[0]) for call in expr.atoms(sp.tan, sp.sec)}
    found |= {sp.sin(call.args[0]) for call in expr.atoms(sp.cot, sp.csc)}
    found |= {1 - c.args[0] ** 2 for c in expr.atoms(sp.asin, sp.acos, sp.acosh, sp.atanh)}
    return sorted(found, key=sp.default_sort_key)


def _touches(rows: np.ndarray, at: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Which rows have a dip between grid points that reaches zero, found by zooming in on it."""
    size = np.abs(np.nan_to_num(rows))
    dips = (size[:, 1:-1] <= size[:, :-2]) & (size[:, 1:-1] < size[:, 2:])
    index = np.where(dips, size[:, 1:-1], np.inf).argmin(axis=1) + 1
    low, high, each = _GRID[index - 1], _GRID[index + 1], np.arange(len(rows))
    around = np.maximum(size[each, index - 1], size[each, index + 1])
    for _ in range(10):
        t = np.linspace(low, high, 17, axis=1)
        found = at(t) * np.sign(rows[each, index])[:, None]
        best = np.nan_to_num(found, nan=np.inf).argmin(axis=1).clip(1, 15)
        low, high = t[each, best - 1], t[each, best + 1]
    return dips.any(axis=1) & (found.min(axis=1) <= 1e-8 * around)


def _admissible(
    parameters: list[sp.Symbol], relations: list[Relational]
) -> tuple[np.ndarray, list[list[str]]]:
    """Many values that meet the assumptions, and two sets of them of moderate size."""
    if not parameters:
        return np.zeros((1, 0)), [[]]
    generator = random.Random(0)
    sides = (side for fact in relations for r in fact.atoms(Relational) for side in r.args)
    marks = sorted({float(side) for side in sides if side.is_number and side.is_finite})

    def draw(symbol: sp.Symbol, round_: int) -> float:
        if round_ == 0:
            value = generator.uniform(0.4, 1.9)
        elif marks and generator.random() < 0.5:
            a, b = generator.choice(marks), generator.choice(marks)
            value = generator.uniform(a, b) if a != b else a + generator.uniform(-2, 2)
        else:
            power = generator.uniform(-4, 4) if round_ > 1 else generator.uniform(-1, 1)
            value = generator.choice((1, -1)) * 10**power
        if symbol.is_integer:
            value = round(3 * value) or 1
        value = abs(value) if symbol.is_positive else -abs(value) if symbol.is_negative else value
        return float(f"{value:.7g}")

    counts = (200, 800, _DRAWS) if relations else (20, 60, 120)
    rounds = []
    for round_, count in enumerate(counts):
        rows = np.array([[draw(p, round_) for p in parameters] for _ in range(count)])
        with np.errstate(all="ignore"):
            for holds in evaluator(relations, parameters, FLOAT)(*rows.T):
                rows[~np.broadcast_to(holds, count)] = np.nan
        rounds.append(rows[~np.isnan(rows).any(axis=1)][: _KEPT // 3 + 40 * round_])
    kept = np.vstack(rounds)
    if len(kept) < 2:
        stated = ", ".join(map(plain, relations))
        raise InputError(f"no values were found that meet the assumptions {stated}. Check them.")
    return kept, [[repr(float(value)) for value in row] for row in kept[:2]]
