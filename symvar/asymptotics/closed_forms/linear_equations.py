"""The linear equation that every term of a regular or an outer series satisfies."""

from collections.abc import Sequence

import sympy as sp

from symvar.algebra.polynomials import free_of, linear_parts, reduced
from symvar.algebra.series import NoSeries
from symvar.algebra.zero_test import is_finite
from symvar.asymptotics.closed_forms.exponential_polynomials import (
    characteristic_roots,
    real_basis,
    solve_constant_coefficients,
    split_exponentials,
)
from symvar.asymptotics.closed_forms.integration_constants import eliminate
from symvar.asymptotics.closed_forms.parameter_signs import Facts, Span
from symvar.asymptotics.monomial_sums import (
    by_shape,
    derivative,
    dot,
    inverse,
    product,
    shorten,
    spread,
)
from symvar.asymptotics.numerical.named_functions import Named
from symvar.asymptotics.power_series import Expander, FinerGauge, polynomial
from symvar.calculus import antiderivatives as rules
from symvar.core.errors import UnsupportedError
from symvar.notation.printing import plain


class NoClosedForm(UnsupportedError):
    """A term can be written neither in closed form nor with integrals."""


def value_at(expr: sp.Expr, span: Span, point: sp.Expr, facts: Facts) -> sp.Expr | None:
    """The value at a point of the span, or the limit from inside; None if there is neither."""
    value = expr.xreplace({span.x: point})
    if is_finite(value) and not any(power.base == 0 for power in value.atoms(sp.Pow)):
        return spread(value)
    root = 1
    while True:
        step = -sp.S.One if point == span.high else sp.S.One
        near = Expander(facts.is_zero, {span.x: polynomial({0: point, root: step})})
        try:
            return near.coefficient(expr, 0) if near.pole(expr) is None else None
        except FinerGauge as finer:
            root *= finer.root
        except NoSeries:
            value = rules.value_at(expr, span.x, point)
            symbolic = any(not p.exp.is_number for p in expr.atoms(sp.Pow) if p.base.has(span.x))
            return spread(value) if is_finite(value) and not symbolic else None


def partial_fractions(f: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """`f` in powers of its one linear denominator or radicand, so that like terms can cancel."""
    odd = [p for p in f.atoms(sp.Pow) if p.base.has(x) and not (p.exp.is_Integer and p.exp > 0)]
    bases = {power.base for power in odd}
    if len(bases) != 1 or (line := linear_parts(base := bases.pop(), x)) is None or base == x:
        return f
    t, parts = sp.Dummy(real=True), []
    for shape, coefficient in by_shape(f, x).items():
        factors = [factor.as_base_exp() for factor in sp.Mul.make_args(shape)]
        algebraic = sp.Mul(*((t if b == base else b) ** e for b, e in factors if b in (x, base)))
        others = sp.Mul(*(b**e for b, e in factors if b not in (x, base)))
        shifted = spread(algebraic.xreplace({x: (t - line[1]) / line[0]}))
        parts.append((spread(shifted.xreplace({t: base})), product(others, coefficient)))
    return dot(parts)


def closed_integral(f: sp.Expr, span: Span, facts: Facts) -> tuple[sp.Expr, sp.Expr]:
    """(F, rest) with f = F' + rest, where `rest` is what no rule integrates."""
    x = span.x
    element, others = split_exponentials(partial_fractions(f, x), x)
    hyperbolic = f.has(sp.cosh, sp.sinh)
    done = [solve_constant_coefficients([sp.S.Zero, sp.S.One], element, x, facts, hyperbolic)]
    rest = []
    for shape, coefficient in by_shape(others, x).items():
        if shape.has(Named) or (found := _by_rule(shape, span, facts)) is None:
            rest.append(product(shape, coefficient))
        else:
            done.append(product(found, coefficient))
    left = sp.Add(*rest)
    if facts.is_zero(left, span):
        return sp.Add(*done), sp.S.Zero
    whole = None if left.has(Named) else _by_rule(reduced(left), span, facts)
    return (sp.Add(*done), left) if whole is None else (sp.Add(*done, whole), sp.S.Zero)


def _by_rule(f: sp.Expr, span: Span, facts: Facts) -> sp.Expr | None:
    found, rest = rules.antiderivative(f, span.x)
    if rest != 0 or found.has(sp.Piecewise, sp.I):
        return None
    signs = {a: facts.sign(a.args[0], span) for a in found.atoms(sp.Abs) if a.has(span.x)}
    if 0 in signs.values():
        return None
    return spread(found.xreplace({size: sign * size.args[0] for size, sign in signs.items()}))


def check_definite(f: sp.Expr, x: sp.Symbol, facts: Facts) -> None:
    """An integral gets a name, which would hide any constant that is still to be found."""
    if f.free_symbols - {x, *facts.parameters}:
        raise UnsupportedError(
            "a constant that is left free at one order is needed in an integral with no closed "
            "form at the next."
        )


def solve_by_ansatz(
    operator: Sequence[sp.Expr],
    trials: Sequence[sp.Expr],
    f: sp.Expr,
    x: sp.Symbol,
    facts: Facts,
    known: sp.Expr = sp.S.Zero,
) -> sp.Expr | None:
    """A solution of sum(operator[j] D^j) u = f that is `known` plus multiples of the trials."""
    terms = {sp.Dummy(real=True): trial for trial in trials}
    u = known + sp.Add(*(c * term for c, term in terms.items()))
    residual = dot((a, derivative(u, x, j)) for j, a in enumerate(operator)) - f
    found, unmet = eliminate(list(by_shape(residual, x).values()), list(terms), facts)
    free = dict.fromkeys(terms, sp.S.Zero)
    return None if unmet else spread(u.xreplace(found).xreplace(free))


class Operator:
    """sum(coefficients[j] D^j) on a span, with the homogeneous solutions that are bounded there.

    If `smooth_only`, none of them is wanted, and the particular solution must be smooth.
    """

    def __init__(
        self, coefficients: Sequence[sp.Expr], span: Span, facts: Facts, smooth_only: bool = False
    ) -> None:
        self.coefficients, self.span, self.facts = list(coefficients), span, facts
        self.x, self.order, self.smooth_only = span.x, len(coefficients) - 1, smooth_only
        self.scale = inverse(coefficients[-1])
        ratios = [spread(reduced(a / coefficients[-1])) for a in coefficients]
        self.monic = [r if (c := free_of(r, self.x)) is None else spread(c) for r in ratios]
        self.singular = [
            end
            for end in span.ends
            if any(value_at(a, span, end, facts) is None for a in self.monic)
        ]
        self.anchor = span.high if self.singular == [span.low] else span.low
        if len(self.singular) == 2:
            self.anchor = (span.low + span.high) / 2
        self.hyperbolic = self.constant = False
        self._solutions: list[sp.Expr] | None = None

    @property
    def solutions(self) -> list[sp.Expr]:
        if self._solutions is None:
            self._solutions = self._fundamental()
        return self._solutions

    @property
    def basis(self) -> list[sp.Expr]:
        if self.smooth_only:
            return []
        return [u for u in self.solutions if self.is_bounded(u)]

    def is_bounded(self, u: sp.Expr) -> bool:
        if u.has(Named) and self.singular:
            raise NoClosedForm("an integral with no closed form runs up to a singular point.")
        return all(value_at(u, self.span, end, self.facts) is not None for end in self.singular)

    def integral(self, f: sp.Expr) -> sp.Expr:
        closed, rest = closed_integral(f, self.span, self.facts)
        check_definite(rest, self.x, self.facts)
        self.facts.check_smooth(rest, self.span)
        return closed + spread(self.facts.names.integral(rest, self.x, self.anchor, self.span.ends))

    def _fundamental(self) -> list[sp.Expr]:
        x, monic = self.x, self.monic
        if not any(a.has(x) for a in monic):
            if (rates := characteristic_roots(monic, self.facts)) is not None:
                self.constant = True
                paired = all(
                    -r in rates and (r.is_real or (sp.I * r).is_real or not r.has(sp.I))
                    for r in rates
                )
                self.hyperbolic = paired and any(r != 0 and not r.has(sp.I) for r in rates)
                return real_basis(rates, x, self.hyperbolic)
        elif self.order == 1:
            return [spread(sp.exp(-self.integral(monic[0])))]
        elif monic[0] == 0:
            return [sp.S.One, *map(self.integral, self._lower().solutions)]
        elif self.order == 2 and (found := _euler_or_bessel(monic, self.span, self.facts)):
            return found
        raise NoClosedForm("the equation for the terms has no solutions in closed form.")

    def _lower(self) -> "Operator":
        return Operator(self.coefficients[1:], self.span, self.facts)

    def particular(self, f: sp.Expr) -> sp.Expr:
        """A solution of the equation with right side `f`."""
        if f == 0:
            return f
        if self.singular and (found := self._polynomial(f)) is not None:
            return found
        if self.smooth_only:
            return self._smooth(f)
        f, solutions, x = product(f, self.scale), self.solutions, self.x
        if self.order == 0:
            return partial_fractions(f, x)
        part = sp.S.Zero
        if self.constant:
            element, f = split_exponentials(f, x)
            part = solve_constant_coefficients(self.monic, element, x, self.facts, self.hyperbolic)
        if f == 0:
            return part
        if self.order == 1:
            rest = product(solutions[0], self.integral(product(f, inverse(solutions[0]))))
        elif self.monic[0] == 0:
            rest = self.integral(Operator(self.monic[1:], self.span, self.facts).particular(f))
        elif self.order == 2:
            u, v = solutions
            g = product(f, self._inverse_wronskian(u, v))
            rest = dot([(v, self.integral(product(u, g))), (-u, self.integral(product(v, g)))])
        else:
            raise NoClosedForm("a term of an equation of this order has no closed form.")
        return part + partial_fractions(rest, x)

    def _smooth(self, f: sp.Expr) -> sp.Expr:
        """For an equation of first order: the solution whose integral starts at the singularity."""
        (u,), x, facts = self.solutions, self.x, self.facts
        if len(self.singular) == 1:
            (point,), g = self.singular, product(product(f, self.scale), inverse(u))
            closed, rest = closed_integral(g, self.span, facts)
            # Terms like exp(x)/x^n have an integral only together, as their poles cancel.
            trials = [shape * (x - point) ** n for shape in by_shape(rest, x) for n in (0, 1)]
            more = solve_by_ansatz(
                [sp.S.Zero, sp.S.One], list(dict.fromkeys(trials)), rest, x, facts
            )
            start = None if more is None else value_at(closed + more, self.span, point, facts)
            if start is not None:
                return product(u, closed + more - start)
        raise NoClosedForm(
            "the outer solution has to be the one that is smooth through the turning point, and "
            "that has no closed form."
        )

    def _inverse_wronskian(self, u: sp.Expr, v: sp.Expr) -> sp.Expr:
        """By Abel's formula, from its value at one point."""
        x = self.x
        shape = spread(sp.exp(self.integral(self.monic[1])))
        constant = (u * derivative(v, x) - v * derivative(u, x)) * shape
        value = spread(constant.xreplace({x: sp.S.Zero if self.constant else self.anchor}))
        return product(shape, inverse(shorten(value)))

    def _polynomial(self, f: sp.Expr) -> sp.Expr | None:
        x = self.x
        clear = sp.Mul(*{sp.denom(sp.together(a)) for a in self.coefficients})
        right, *left = (spread(reduced(clear * a)) for a in (f, *self.coefficients))
        if not all(a.is_polynomial(x) for a in (right, *left)):
            return None
        degree = max(map(sp.degree, (shape * x for shape in by_shape(right, x)))) + self.order
        return solve_by_ansatz(left, [x**n for n in range(degree)], right, x, self.facts)


def _euler_or_bessel(monic: Sequence[sp.Expr], span: Span, facts: Facts) -> list[sp.Expr] | None:
    """Solutions of y'' + m y'/t + (c/t^2 + k) y = 0 with c or k zero, where t = ±(x - x0)."""
    x = span.x
    denominator = sp.denom(reduced(monic[1] or monic[0])).as_independent(x, as_Add=False)[1]
    line = linear_parts(denominator.as_base_exp()[0], x)
    if line is None or line[0] == 0:
        return None
    t = x + spread(line[1] / line[0])
    m, c, k = (free_of(reduced(a), x) for a in (monic[1] * t, monic[0] * t**2, monic[0]))
    if m is None or (c is None and k is None):
        return None
    if (sign := facts.sign(t, span)) == 0:
        raise UnsupportedError(f"the equation is singular inside the interval, at {plain(t)} = 0.")
    t = spread(sign * t)
    if c is not None:
        s = sp.Dummy(real=True)
        rates = characteristic_roots([spread(c), spread(m - 1), sp.S.One], facts) or {}
        powers = [u.xreplace({s: sp.log(t)}) for u in real_basis(rates, s)]
        return [spread(u.replace(sp.exp, lambda e: t ** (e / sp.log(t)))) for u in powers]
    assert k is not None
    sign = facts.sign(k)
    z, nu = facts.root(sign * k) * t, (m - 1) / 2
    if m == 2:
        return [spread(f(z) / t) for f in ((sp.sin, sp.cos) if sign > 0 else (sp.sinh, sp.cosh))]
    kinds = (sp.besselj, sp.bessely) if sign > 0 else (sp.besseli, sp.besselk)
    return [spread(t**-nu * kind(nu, z)) for kind in kinds]
