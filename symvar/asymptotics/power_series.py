"""The series of a formula in the gauge, worked out lazily, one coefficient at a time."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache

import sympy as sp

from symvar.algebra.series import NoSeries, Series, multiply
from symvar.algebra.zero_test import is_finite, vanishes
from symvar.asymptotics.monomial_sums import dot, inverse, product, spread
from symvar.core.errors import UnsupportedError
from symvar.notation.printing import plain

GAUGE = sp.Symbol("_gauge", positive=True)  # a root of the small parameter
_FINEST = 12  # root of the small parameter that may cancel in a power series
_SEARCH = 60  # powers through which a first term is sought
_NEVER = 10**6  # the first power of what is smaller than every power
_ARGUMENT = sp.Symbol("_argument", real=True)
_KINKS = (sp.Abs, sp.sign, sp.Heaviside, sp.Min, sp.Max, sp.floor, sp.ceiling, sp.Piecewise)


class FinerGauge(Exception):
    """A fractional power of the gauge has come up: start again with this root of it."""

    def __init__(self, root: int) -> None:
        self.root = root


def polynomial(terms: Mapping[int, sp.Expr]) -> Series:
    """The exact series with these coefficients, by their power of the gauge."""
    kept = {power: spread(term) for power, term in terms.items() if term != 0}
    return Series(kept or {0: sp.S.Zero})


class Expander:
    """Coefficients of formulas in GAUGE, as sums of monomials.

    `fixed` and `changing` give series for symbols. The latter are still being worked out: a change
    in one, `step` places past its first power, is announced by `forget(step)`.
    """

    def __init__(
        self,
        is_zero: Callable[[sp.Expr], bool],
        fixed: Mapping[sp.Symbol, Series] | None = None,
        changing: Mapping[sp.Symbol, Series] | None = None,
    ) -> None:
        self.is_zero, self.changing = is_zero, set(changing or ())
        self.series = {GAUGE: polynomial({1: sp.S.One}), **(fixed or {}), **(changing or {})}
        self._nodes: dict[sp.Expr, Series] = {}
        self._caches: list[tuple[int, dict[int, sp.Expr]]] = []

    def forget(self, step: int) -> None:
        for first, cache in self._caches:
            for power in [power for power in cache if power >= first + step]:
                del cache[power]

    def coefficient(self, expr: sp.Expr, power: int) -> sp.Expr:
        return self._node(expr).coefficient(power)

    def floor(self, expr: sp.Expr) -> int:
        """A power below which `expr` has no terms."""
        return self._node(expr).first

    def leading(self, expr: sp.Expr, after: int | None = None, span: int = _SEARCH) -> int | None:
        """The first power whose coefficient is not zero, or None if none is found."""
        node = self._node(expr)
        start = node.first if after is None else after + 1
        powers = range(start, start + span) if start < _NEVER // 2 else ()
        return next((k for k in powers if not self.is_zero(node.coefficient(k))), None)

    def _node(self, expr: sp.Expr) -> Series:
        if expr not in self._nodes:
            self._nodes[expr] = self._cached(self._build(expr), expr)
        return self._nodes[expr]

    def _cached(self, series: Series, expr: sp.Expr, offset: int = 0) -> Series:
        cache: dict[int, sp.Expr] = {}
        if self.changing and expr.has(*self.changing):
            self._caches.append((series.valuation - offset, cache))

        def coefficient(power: int) -> sp.Expr:
            if power not in cache:
                cache[power] = series.coefficient(power)
            return cache[power]

        return Series.lazy(series.valuation, coefficient)

    def _build(self, expr: sp.Expr) -> Series:
        if expr in self.series:
            return self.series[expr]
        if not expr.has(*self.series):
            return polynomial({0: expr})
        if expr.is_Add:
            parts = [self._node(term) for term in expr.args]
            first = min(part.first for part in parts)
            return Series.lazy(first, lambda k: sp.Add(*(part.coefficient(k) for part in parts)))
        if expr.is_Mul:
            constant, rest = expr.as_independent(*self.series, as_Add=False)
            head, tail = (constant, rest) if constant != 1 else expr.as_two_terms()
            return multiply(self._node(head), self._node(tail), dot)
        if expr.is_Pow:
            return self._power(*expr.args)
        varying = {arg for arg in expr.args if arg.has(*self.series)}
        if not expr.is_Function or isinstance(expr, _KINKS) or len(varying) > 1:
            raise NoSeries(f"{type(expr).__name__}(...), which is not smooth enough to expand")
        argument = varying.pop()
        if (pole := self.pole(argument)) is not None:
            size = self.coefficient(argument, pole)
            if isinstance(expr, sp.exp) and size.is_negative:
                return Series.lazy(_NEVER, lambda power: sp.S.Zero)
            raise NoSeries(f"{type(expr).__name__} of an argument that grows without bound")
        function = expr.func(*(_ARGUMENT if arg == argument else arg for arg in expr.args))
        return self._composed(function, self._node(argument), expr)

    def pole(self, expr: sp.Expr) -> int | None:
        """The first power of `expr`, if that is negative."""
        floor = self.floor(expr)
        return self.leading(expr, span=-floor) if floor < 0 else None

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Series:
        if exponent.has(*self.series):
            whole = self.coefficient(exponent, 0)
            rest = sp.exp((exponent - whole) * sp.log(base, evaluate=False), evaluate=False)
            return multiply(self._node(base**whole), self._node(rest), dot)
        if base == GAUGE and exponent.is_Integer:
            return polynomial({int(exponent): sp.S.One})
        if exponent.is_Integer and exponent > 0:
            half = exponent // 2
            return multiply(self._node(base**half), self._node(base ** (exponent - half)), dot)
        node = self._node(base)
        # Terms of the unknown that are still to come cannot be searched.
        span = 1 - min(node.first, 0) if self.changing and base.has(*self.changing) else _SEARCH
        if (first := self.leading(base, span=span)) is None:
            raise NoSeries(
                "a fractional or negative power of something that is zero at first order"
            )
        shift = first * exponent
        if not shift.is_Rational:
            raise NoSeries("a power of the small parameter that is not a known fraction")
        if not shift.is_Integer:
            raise FinerGauge(shift.q)
        lowered = Series.lazy(0, lambda k: node.coefficient(k + first))
        power = self._composed(_ARGUMENT**exponent, lowered, base, first - node.first)
        return Series.lazy(int(shift), lambda k: power.coefficient(k - int(shift)))

    def _composed(self, function: sp.Expr, inner: Series, expr: sp.Expr, offset: int = 0) -> Series:
        """Taylor's series of `function` about the constant term of `inner`."""
        rest = Series.lazy(1, inner.coefficient)
        powers = [polynomial({0: sp.S.One}), rest]

        def coefficient(k: int) -> sp.Expr:
            while len(powers) <= k:
                later = multiply(powers[-1], rest, dot)
                powers.append(self._cached(later, expr, later.first + offset))
            centre = inner.coefficient(0)
            weights = ((m, powers[m].coefficient(k)) for m in range(k + 1))
            return dot((_taylor(function, m, centre), w) for m, w in weights if w != 0)

        return Series.lazy(0, coefficient)


@lru_cache(maxsize=2000)
def _scaled_derivative(function: sp.Expr, order: int) -> sp.Expr:
    return _scaled_derivative(function, order - 1).diff(_ARGUMENT) / order if order else function


@lru_cache(maxsize=2000)
def _taylor(function: sp.Expr, order: int, centre: sp.Expr) -> sp.Expr:
    formula = _scaled_derivative(function, order)
    factor, (base, power) = formula.as_coeff_Mul()[0], formula.as_coeff_Mul()[1].as_base_exp()
    if base == _ARGUMENT and power.is_Integer and power < 0 and centre != 0:
        return product(factor, spread(inverse(centre) ** -power))
    value = formula.xreplace({_ARGUMENT: centre})
    if not is_finite(value):
        if function.has(sp.log):
            raise NoSeries("logarithms of the small parameter")
        raise NoSeries(f"{type(function).__name__} at a point where it is singular")
    return spread(value)


def taylor_coefficients(expr: sp.Expr, small: sp.Symbol, order: int) -> list[sp.Expr]:
    """The coefficients of `expr` through small^order, or a refusal if it is no power series."""
    if not expr.has(small):
        return [expr, *[sp.S.Zero] * order]

    powers = [p.exp for p in expr.atoms(sp.Pow) if p.base == small and p.exp.is_Rational]
    lost = sum(math.ceil(-power) for power in powers if power < 0)

    def by_cases(cases: sp.Piecewise) -> sp.Expr:
        values, tests = zip(*(pair.args for pair in cases.args), strict=True)
        if sp.Tuple(*tests).has(small):
            return cases
        columns = zip(
            *(taylor_coefficients(value, small, order + lost) for value in values), strict=True
        )
        return sum_powers([sp.Piecewise(*zip(c, tests, strict=True)) for c in columns], small)

    smooth = expr.replace(lambda part: isinstance(part, sp.Piecewise) and part.has(small), by_cases)
    # Roots of the parameter may cancel, as they do in sin(sqrt(eps) u)/sqrt(eps).
    root = math.lcm(*(power.q for power in powers))
    series = Expander(vanishes, {small: polynomial({root: sp.S.One})})
    with suppress(FinerGauge, NoSeries):
        if root <= _FINEST and series.pole(smooth) is None:
            terms = [series.coefficient(smooth, power) for power in range(root * (order + 1))]
            if all(vanishes(term) for power, term in enumerate(terms) if power % root):
                return terms[::root]
    raise UnsupportedError(
        f"{plain(expr)} has no power series in {plain(small)} at 0. "
        "Restate the problem with a small parameter in which it has one."
    )


def sum_powers(coefficients: Sequence[sp.Expr], small: sp.Expr) -> sp.Expr:
    """The polynomial in `small` with these coefficients, from the constant up."""
    return sp.Add(*(small**n * term for n, term in enumerate(coefficients)))
