"""Closed forms for sums of rational terms, and of polynomials times r^k or r^k / k!."""

import sympy as sp

from symvar.algebra.polynomials import linear_parts
from symvar.claims.formulas.domain import Domain
from symvar.claims.formulas.jets_and_derivatives import BINDERS, put
from symvar.claims.prove.sign_by_subdivision import is_positive


def sum_exactly(
    term: sp.Expr, k: sp.Symbol, a: sp.Expr, b: sp.Expr, domain: Domain
) -> sp.Expr | None:
    """The sum over k from a to b, which may be oo; None unless it is shown to converge."""
    if term.has(*BINDERS) or not a.is_Integer:
        return None
    if b != sp.oo:
        is_whole = b.free_symbols <= domain.integers and b.is_polynomial()
        is_whole = is_whole and all(c.is_Integer for c in b.as_coefficients_dict().values())
        if not (is_whole and is_positive(b - a + 1, domain, strict=False)):
            return None
    ratio, rest = _geometric_part(term, k, domain)
    if ratio == 1 and rest.is_rational_function(k):
        return _sum_rational(rest, k, a, b, domain)
    if b != sp.oo:
        return None
    if ratio == -1 and rest.is_rational_function(k):
        above, below = sp.together(rest).as_numer_denom()
        if sp.degree(above, k) >= sp.degree(below, k):
            return None
        pair = put(rest, {k: a + 2 * k}) - put(rest, {k: a + 2 * k + 1})
        value = _sum_rational(pair, k, sp.S.Zero, b, domain)
        return None if value is None else sp.S.NegativeOne**a * value
    r = sp.Dummy(real=True)
    if rest.is_polynomial(k) and all(is_positive(1 + way * ratio, domain) for way in (1, -1)):
        whole = r**a / (1 - r)
    elif a >= 0 and (rest := rest * sp.factorial(k)).is_polynomial(k):
        whole = sp.exp(r) - sp.Add(*(r**j / sp.factorial(j) for j in range(a)))
    else:
        return None
    total = sp.S.Zero
    for coefficient in reversed(sp.Poly(rest, k).all_coeffs()):  # r d/dr brings down a factor k
        total, whole = total + coefficient * whole, r * whole.diff(r)
    return put(total, {r: ratio})


def _geometric_part(term: sp.Expr, k: sp.Symbol, domain: Domain) -> tuple[sp.Expr, sp.Expr]:
    """(r, rest) with the term equal to r^k * rest at whole k."""
    ratio, rest = sp.S.One, sp.S.One
    for factor in sp.Mul.make_args(term):
        base, exponent = factor.as_base_exp()
        line = linear_parts(exponent, k) if exponent.has(k) and not base.has(k) else None
        if line and (all(part.is_Integer for part in line) or is_positive(base, domain)):
            ratio, rest = ratio * base ** line[0], rest * base ** line[1]
        else:
            rest *= factor
    return ratio, rest


def _sum_rational(
    f: sp.Expr, k: sp.Symbol, a: sp.Expr, b: sp.Expr, domain: Domain
) -> sp.Expr | None:
    """By partial fractions: c / (k + s)^m is the difference of a polygamma function."""
    total, residues = sp.S.Zero, sp.S.Zero
    if f.as_numer_denom()[1].has(k) and f.as_independent(k, as_Add=False)[1].free_symbols != {k}:
        return None  # poles that move with a parameter may meet
    for part in sp.Add.make_args(sp.apart(f, k) if not f.is_polynomial(k) else f):
        if part.is_polynomial(k):
            if b == sp.oo:
                return None
            for (n,), c in sp.Poly(part, k).terms():
                total += c * (sp.bernoulli(n + 1, b + 1) - sp.bernoulli(n + 1, a)) / (n + 1)
            continue
        c, pole = sp.factor(part).as_independent(k, as_Add=False)
        base, power = pole.as_base_exp()
        line = linear_parts(base, k)
        if not line or not is_positive(a + (shift := line[1] / line[0]), domain):
            return None
        n = -power - 1
        c *= line[0] ** power * (-1) ** n / sp.factorial(n)
        total -= c * sp.polygamma(n, a + shift)
        if b != sp.oo:
            total += c * sp.polygamma(n, b + 1 + shift)
        elif n == 0:
            residues += c
    return total if sp.expand(residues) == 0 else None
