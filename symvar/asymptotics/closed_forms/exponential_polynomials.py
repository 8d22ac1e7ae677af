"""Polynomials times exponentials, in which equations with constant coefficients are solved.

An element maps each rate, which may be complex, to the coefficients of its polynomial.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from math import comb, perm

import sympy as sp

from symvar.algebra.polynomials import linear_parts
from symvar.asymptotics.closed_forms.parameter_signs import Facts
from symvar.asymptotics.monomial_sums import by_shape, dot, inverse, product, real_part, spread

Element = dict[sp.Expr, dict[int, sp.Expr]]
_Monomials = tuple[tuple[int, sp.Expr, sp.Expr], ...]  # (degree, rate, coefficient)


def split_exponentials(f: sp.Expr, x: sp.Symbol) -> tuple[Element, sp.Expr]:
    """The part of a sum of monomials that is in the ring, and the rest."""
    parts: dict[sp.Expr, dict[int, list[sp.Expr]]] = defaultdict(lambda: defaultdict(list))
    rest = []
    for shape, coefficient in by_shape(f, x).items():
        if (monomials := _read(shape, x)) is None:
            rest.append(product(shape, coefficient))
        for degree, rate, factor in monomials or ():
            parts[rate][degree].append(product(factor, coefficient))
    element = {r: {n: sp.Add(*cs) for n, cs in terms.items()} for r, terms in parts.items()}
    return element, sp.Add(*rest)


@lru_cache(maxsize=4000)
def _read(shape: sp.Expr, x: sp.Symbol) -> _Monomials | None:
    one, zero = sp.S.One, sp.S.Zero
    if shape == 1 or shape == x:
        return ((int(shape == x), zero, one),)
    if shape.is_Mul or (shape.is_Pow and shape.exp.is_Integer and shape.exp > 0):
        factors = shape.as_two_terms() if shape.is_Mul else (shape.base, shape / shape.base)
        left, right = (_read(factor, x) for factor in factors)
        if left is None or right is None:
            return None
        total: dict[tuple[int, sp.Expr], sp.Expr] = defaultdict(lambda: zero)
        for m, r, a in left:
            for n, s, b in right:
                total[m + n, r + s] += product(a, b)
        return tuple((n, rate, c) for (n, rate), c in total.items() if c != 0)
    kinds = (sp.exp, sp.sinh, sp.cosh, sp.sin, sp.cos)
    if not isinstance(shape, kinds) or (line := linear_parts(shape.args[0], x)) is None:
        return None
    rate, phase = map(spread, line)
    if isinstance(shape, sp.exp):
        return ((0, rate, spread(sp.exp(phase))),)
    if isinstance(shape, sp.sinh | sp.cosh):
        even, odd = sp.cosh(phase), sp.sinh(phase)
    else:
        rate, even, odd = product(rate, sp.I), sp.cos(phase), sp.I * sp.sin(phase)
    weight = {sp.sin: -sp.I / 2}.get(type(shape), sp.S.Half)
    sign = -1 if isinstance(shape, sp.sin | sp.sinh) else 1
    return (
        (0, rate, spread(weight * (even + odd))),
        (0, -rate, spread(sign * weight * (even - odd))),
    )


def real_exponential(rate: sp.Expr, x: sp.Symbol, hyperbolic: bool = False) -> sp.Expr:
    """exp(rate x) in real functions, with i explicit."""
    growth = real_part(rate)
    turn = product(rate - growth, -sp.I) * x
    growth *= x
    size = sp.cosh(growth) + sp.sinh(growth) if hyperbolic else sp.exp(growth)
    return spread(size * (sp.cos(turn) + sp.I * sp.sin(turn)))


def solve_constant_coefficients(
    operator: Sequence[sp.Expr], f: Element, x: sp.Symbol, facts: Facts, hyperbolic: bool = False
) -> sp.Expr:
    """A real particular solution of sum(operator[j] D^j) u = f."""
    order, parts = len(operator) - 1, []
    for rate, right in f.items():
        powers = [spread(rate**j) for j in range(order + 1)]
        shifted = [
            dot((comb(j, i) * powers[j - i], operator[j]) for j in range(i, order + 1))
            for i in range(order + 1)
        ]
        low = next(i for i, b in enumerate(shifted) if not facts.is_zero(b))
        scale = inverse(shifted[low])
        u: dict[int, sp.Expr] = {}
        for n in range(max(right), -1, -1):
            higher = (i for i in range(low + 1, order + 1) if n + i in u)
            known = dot((perm(n + i, i) * shifted[i], u[n + i]) for i in higher)
            u[n + low] = product(right.get(n, sp.S.Zero) - known, scale / perm(n + low, low))
        parts.append((dot((c, x**n) for n, c in u.items()), real_exponential(rate, x, hyperbolic)))
    return real_part(dot(parts))


def characteristic_roots(
    operator: Sequence[sp.Expr], facts: Facts, signed: bool = False
) -> dict[sp.Expr, int] | None:
    """The roots of the characteristic polynomial with their multiplicities, if they are simple
    enough to work with. If `signed`, each keeps its sign as the parameters change theirs."""
    low = next(j for j, a in enumerate(operator) if not facts.is_zero(a))
    scale = inverse(operator[-1])
    monic = [product(a, scale) for a in operator[low:]]
    found = {sp.S.Zero: low} if low else {}
    if len(monic) <= 2:
        return found | {-a: 1 for a in monic[:-1]}
    if len(monic) == 3:
        centre = product(monic[1], -sp.S.Half)
        square = product(centre, centre) - monic[0]
        if (sign := facts.sign(square)) == 0:
            return found | {centre: 2}
        half = product(facts.root(sign * square, not signed), sp.S.One if sign > 0 else sp.I)
        return found | {centre + half: 1, centre - half: 1}
    if any(a.atoms(sp.Function) for a in monic):
        return None
    t = sp.Dummy()
    others = sp.roots(sum(a * t**j for j, a in enumerate(monic)), t, cubics=False, quartics=False)
    for root, count in others.items():
        real, imaginary = root.as_real_imag()
        if sp.count_ops(real) + sp.count_ops(imaginary) > 30 or real.has(sp.arg, sp.atan2, sp.re):
            return None
        found[spread(real + sp.I * imaginary)] = count
    return found if sum(found.values()) == len(operator) - 1 else None


def real_basis(rates: dict[sp.Expr, int], x: sp.Symbol, hyperbolic: bool = False) -> list[sp.Expr]:
    """Real solutions of the homogeneous equation, one for each root."""
    functions, seen = [], set()
    for rate, count in rates.items():
        if rate in seen:
            continue
        seen |= {rate.xreplace({sp.I: -sp.I}), *([-rate] if hyperbolic else [])}
        whole = real_exponential(rate, x, hyperbolic)
        shapes = [real_part(whole), real_part(product(whole, -sp.I))]
        if hyperbolic and not rate.has(sp.I):
            shapes = list(sp.Add.make_args(whole))
        functions += [product(s, x**n) for s in shapes if s != 0 for n in range(count)]
    return functions
