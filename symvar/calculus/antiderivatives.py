"""Antiderivatives by rule: real, continuous wherever the integrand is, and checked."""

from collections.abc import Callable, Sequence

import sympy as sp

from symvar.algebra.derivatives import derivative
from symvar.algebra.polynomials import free_of, linear_parts, monomials
from symvar.algebra.signs import sign_of, usual_sign
from symvar.algebra.zero_test import expand, expanded_size, is_finite, vanishes
from symvar.calculus.jumps import may_jump

_DEPTH = 14  # of nested rules; integration by parts spends two on each degree
_LONG = 12  # terms, when multiplied out; empirical


def _log(u: sp.Expr) -> sp.Expr:
    u = u.primitive()[1]
    return sp.log(u if u.is_positive else sp.Abs(u, evaluate=False), evaluate=False)


_TABLE: dict[type, Callable[[sp.Expr], sp.Expr]] = {
    sp.exp: sp.exp,
    sp.sin: lambda u: -sp.cos(u),
    sp.cos: sp.sin,
    sp.sinh: sp.cosh,
    sp.cosh: sp.sinh,
    sp.tan: lambda u: -_log(sp.cos(u)),
    sp.cot: lambda u: _log(sp.sin(u)),
    sp.tanh: lambda u: sp.log(sp.cosh(u)),
    sp.coth: lambda u: _log(sp.sinh(u)),
    sp.log: lambda u: u * sp.log(u) - u,
    sp.atan: lambda u: u * sp.atan(u) - sp.log(1 + u**2) / 2,
    sp.asinh: lambda u: u * sp.asinh(u) - sp.sqrt(1 + u**2),
    sp.erf: lambda u: u * sp.erf(u) + sp.exp(-(u**2)) / sp.sqrt(sp.pi),
}


def antiderivative(f: sp.Expr, t: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """(F, rest) with f = F' + rest, where `rest` holds the terms that no rule integrates."""
    constant, core = f.as_independent(t, as_Add=False)
    names: dict[sp.Dummy, sp.Expr] = {}
    core = _name_long_constants(core, t, names)
    done, rest = [], []
    for term in sp.Add.make_args(core):
        found = _integrate(term, t, _DEPTH)
        if found is not None and _differentiates_to(found, term, t):
            done.append(found)
        else:
            rest.append(term)
    return constant * sp.Add(*done).xreplace(names), constant * sp.Add(*rest).xreplace(names)


def _name_long_constants(f: sp.Expr, t: sp.Symbol, names: dict[sp.Dummy, sp.Expr]) -> sp.Expr:
    """Long terms and factors that are free of `t` would keep the rules from multiplying out."""
    if not (f.is_Add or f.is_Mul) or expanded_size(f) < _LONG:
        return f
    free, bound = f.as_independent(t, as_Add=f.is_Add)
    if expanded_size(free) >= _LONG:
        names[name := sp.Dummy(real=True)] = free
        free = name
    parts = bound.args if bound.func == f.func else [bound]
    return f.func(free, *(_name_long_constants(part, t, names) for part in parts if part.has(t)))


def potential(f: sp.Expr, y: sp.Symbol, visited: Sequence[sp.Expr] = ()) -> sp.Expr:
    """The antiderivative of `f` that is zero at y = 0, or at the next of `base_points` if it must.

    `visited` holds values that y is known to take. They settle which side of a pole is meant.
    """
    if f == 0:
        return sp.S.Zero
    closed, rest = antiderivative(f, y)
    for base in base_points(visited):
        offset = value_at(closed, y, base)
        if is_finite(offset) and not offset.has(sp.I) and _integrable(rest, y, base):
            break
    else:
        offset = sp.S.Zero
    return on_branch(closed - offset, y, visited) + definite(rest, y, base)


def base_points(visited: Sequence[sp.Expr]) -> list[sp.Expr]:
    """Where a potential may be fixed to be zero, in order of preference."""
    side = usual_sign(visited[0]) if visited else 1
    return [sp.S.Zero, sp.Integer(side), *visited, sp.Integer(2 * side)]


def definite(f: sp.Expr, t: sp.Symbol, base: sp.Expr) -> sp.Expr:
    """The unevaluated integral of `f` from `base` to `t`."""
    if f == 0:
        return sp.S.Zero
    taken = {symbol.name for symbol in f.atoms(sp.Symbol) | base.free_symbols} | {t.name}
    name = next(n for n in ("s", "v", "w", *(f"s{i}" for i in range(len(taken)))) if n not in taken)
    s = sp.Symbol(name, real=True)
    constant, core = f.as_independent(t, as_Add=False)
    return constant * sp.Integral(core.xreplace({t: s}), (s, base, t))


def on_branch(expr: sp.Expr, t: sp.Symbol, visited: Sequence[sp.Expr]) -> sp.Expr:
    """`expr` with log|u| written as log(u) or log(-u), where the `visited` values of t agree."""

    def chosen(log: sp.Expr) -> sp.Expr:
        u = log.args[0].args[0]
        values = [u.subs(t, point) for point in visited]
        if u.free_symbols - {t} and all(not symbol.is_real for symbol in u.free_symbols - {t}):
            signs: set[int | None] = {usual_sign(value) for value in values}  # parameters only
        else:
            signs = {sign_of(value) for value in values}
        return sp.log(signs.pop() * u) if signs in ({1}, {-1}) else sp.log(sp.Abs(u))

    logs = [log for log in expr.atoms(sp.log) if isinstance(log.args[0], sp.Abs)]
    return expr.xreplace({log: chosen(log) for log in logs})


def value_at(expr: sp.Expr, t: sp.Symbol, point: sp.Expr) -> sp.Expr:
    """`expr` at t = point, with t^a log(t)^n and a symbolic power of 0 read as 0."""
    if not expr.has(t):
        return expr
    if expr.is_Add:
        return sp.Add(*(value_at(term, t, point) for term in expr.args))
    if expr.is_Mul:
        others = [f for f in expr.args if f.as_base_exp()[0] != sp.log(t)]
        power = sp.Mul(*others).as_independent(t, as_Add=False)[1].as_base_exp()
        if point == 0 and power[0] == t and power[1].is_positive:
            return sp.S.Zero
        return sp.Mul(*(value_at(factor, t, point) for factor in expr.args))
    if isinstance(expr, sp.Integral) and len(expr.limits) == 1:
        limits = [limit.subs(t, point) for limit in expr.limits[0][1:]]
        if len(limits) == 2 and limits[0] == limits[1]:
            return sp.S.Zero
    if expr == t:
        return sp.S(point)
    binds = expr.has(sp.Derivative, sp.Subs, sp.Integral, sp.Sum, sp.Product, sp.Piecewise)
    found = expr.subs(t, point) if binds else expr.xreplace({t: sp.S(point)})
    if found.is_Atom:
        return found
    return found.replace(
        lambda e: e.is_Pow and e.base == 0, lambda e: sp.zoo if usual_sign(e.exp) < 0 else sp.S.Zero
    )


def _integrable(f: sp.Expr, t: sp.Symbol, point: sp.Expr) -> bool:
    value = value_at(f, t, point)
    return is_finite(value) and not value.has(sp.I)


def _differentiates_to(candidate: sp.Expr, f: sp.Expr, t: sp.Symbol) -> bool:
    if f.has(sp.Max):
        candidate, f = (
            e.replace(
                lambda m: isinstance(m, sp.Max) and len(m.args) == 2,
                lambda m: (m.args[0] + m.args[1] + sp.Abs(m.args[0] - m.args[1])) / 2,
            )
            for e in (candidate, f)
        )
    return is_finite(candidate) and vanishes(derivative(candidate, t) - f)


def _integrate(f: sp.Expr, t: sp.Symbol, depth: int) -> sp.Expr | None:
    constant, f = f.as_independent(t, as_Add=False)
    if not f.has(t):
        return constant * f * t
    if depth == 0 or f.has(sp.Piecewise, sp.Integral):
        return None
    if f.is_Add:
        terms = []
        for term in f.args:
            if (found := _integrate(term, t, depth)) is None:
                return None
            terms.append(found)
        return constant * sp.Add(*terms)
    if f.is_Mul:
        f = sp.powsimp(f, combine="exp")
    for rule in (_by_kinks, _by_substitution, _radical, _by_expansion, _rational, _by_parts):
        if (found := rule(f, t, depth - 1)) is not None:
            return constant * found
    return None


def _by_kinks(f: sp.Expr, t: sp.Symbol, depth: int) -> sp.Expr | None:
    """Products of powers of u, |u| and sign(u), or a power of max(u, 0), with u linear."""
    kinks = [atom for atom in f.atoms(sp.Abs, sp.sign, sp.Max) if atom.has(t)]
    if not kinks:
        return None
    u = kinks[0].args[-1]
    line, degree = linear_parts(u, t), sp.S.Zero
    for factor in sp.Mul.make_args(f):
        base, exponent = factor.as_base_exp()
        if exponent.has(t) or base not in (u, -u, sp.Abs(u), sp.sign(u), sp.Max(0, u)):
            return None
        degree += 0 if isinstance(base, sp.sign) else exponent
    if line is None or usual_sign(degree + 1) < 0 or degree == -1:
        return None
    if isinstance(kinks[0], sp.Max):
        u = kinks[0]
    if f.has(sp.sign):
        return (f * u).subs(u * sp.sign(u), sp.Abs(u)) / (line[0] * (degree + 1))
    return f * u / (line[0] * (degree + 1))


def _outer(factor: sp.Expr, t: sp.Symbol) -> list[tuple[sp.Expr, sp.Expr]]:
    """The ways (u, H) of reading `factor` as a function of u with antiderivative H in u."""
    ways = []
    if factor.func in _TABLE:
        ways.append((factor.args[0], _TABLE[factor.func](factor.args[0])))
    elif factor.is_Pow and not factor.exp.has(t):
        u, n = factor.args
        ways.append((u, _log(u) if n == -1 else u ** (n + 1) / (n + 1)))
        if n == -1 and isinstance(u, sp.tan | sp.tanh):
            inverse = sp.cot if isinstance(u, sp.tan) else sp.coth
            ways.append((u.args[0], _TABLE[inverse](u.args[0])))
        if n == 2 and isinstance(u, sp.sin | sp.cos):
            v = u.args[0]
            ways.append((v, v / 2 + (1 if isinstance(u, sp.cos) else -1) * sp.sin(2 * v) / 4))
    elif factor.is_Pow and not factor.base.has(t):
        ways.append((factor.exp, factor / sp.log(factor.base)))
    if not factor.is_Pow:
        ways.append((factor, factor**2 / 2))
    return ways


def _by_substitution(f: sp.Expr, t: sp.Symbol, depth: int) -> sp.Expr | None:
    """h(u) u', which covers every linear argument and u'/u."""
    if f.is_Mul and f.is_polynomial(t) and expanded_size(f) < 50:
        return None
    for factor in sp.Mul.make_args(f):
        for u, primitive in _outer(factor, t):
            if may_jump(u, t) or (slope := derivative(u, t)) == 0:
                continue
            ratio = sp.Mul(*(other for other in sp.Mul.make_args(f) if other != factor)) / slope
            if ratio.has(t) and not (f.is_Mul and ratio.is_rational_function(t)):
                continue
            if (constant := free_of(ratio, t)) is not None:
                return constant * primitive
    return None


def _radical(f: sp.Expr, t: sp.Symbol, depth: int) -> sp.Expr | None:
    """An odd power of sqrt(a + b t^2), as in arc length and curvature, perhaps times t^2."""
    squared = f.is_Mul and t**2 in f.args
    base, n = (f / t**2 if squared else f).as_base_exp()
    terms = monomials(base, [t]) if n.is_Rational and n.q == 2 and abs(n) < 5 else None
    if terms is None or set(terms) != {(0,), (2,)}:
        return None
    a, b = terms[0,], terms[2,]
    if squared:
        return _integrate(base ** (n + 1) / b - a * base**n / b, t, depth)
    if n == -sp.S.Half:
        if sign_of(a) != 1 or sign_of(b) is None:
            return None
        inverse = sp.asinh if sign_of(b) == 1 else sp.asin
        return inverse(sp.sqrt(abs(b) / a) * t) / sp.sqrt(abs(b))
    if n == -sp.Rational(3, 2):
        return t / (a * sp.sqrt(base))
    if (near := _radical(base ** (n - sp.sign(n)), t, depth)) is None:
        return None
    if n > 0:
        return (t * base**n + 2 * n * a * near) / (2 * n + 1)
    return ((2 * n + 3) * near - t * base ** (n + 1)) / (2 * (n + 1) * a)


def _by_expansion(f: sp.Expr, t: sp.Symbol, depth: int) -> sp.Expr | None:
    if expanded_size(f) > 100:
        return None
    # Only the outer product is multiplied out: denominators and arguments keep their shape.
    terms = [sp.S.One]
    for factor in sp.Mul.make_args(f):
        if factor.is_Pow and factor.exp.is_Integer and factor.exp > 0:
            factor = sp.expand_multinomial(factor, deep=False)
        terms = [term * part for term in terms for part in sp.Add.make_args(factor)]
    return _integrate(sp.Add(*terms), t, depth) if len(terms) > 1 else None


def _rational(f: sp.Expr, t: sp.Symbol, depth: int) -> sp.Expr | None:
    if not f.is_rational_function(t) or len(f.free_symbols) > 4 or expanded_size(f) > 40:
        return None
    if any(power.exp.is_Integer and abs(power.exp) > 8 for power in f.atoms(sp.Pow)):
        return None
    top, bottom = (expand(part) for part in f.as_numer_denom())
    line, quadratic = linear_parts(top, t), monomials(bottom, [t])
    if line is not None and quadratic is not None and max(quadratic) == (2,):
        c, b, a = (quadratic.get((n,), sp.S.Zero) for n in range(3))
        if sign_of(gap := 4 * a * c - b**2, gap.free_symbols) == 1:
            angle = 2 * sp.atan((2 * a * t + b) / sp.sqrt(gap)) / sp.sqrt(gap)
            return line[0] * _log(bottom) / (2 * a) + (line[1] - line[0] * b / (2 * a)) * angle
    if sp.degree(bottom, t) > 6 or f.atoms(sp.Function) or f.has(sp.Derivative):
        return None
    if any(not power.exp.is_Integer for power in f.atoms(sp.Pow)):
        return None
    parts = sp.apart(f, t)
    return _integrate(parts, t, min(depth, 3)) if parts.is_Add else None


def _by_parts(f: sp.Expr, t: sp.Symbol, depth: int) -> sp.Expr | None:
    """A power of t times a function of a linear argument."""
    if not f.is_Mul or len(f.args) != 2:
        return None
    for power, other in (f.args, f.args[::-1]):
        base, n = power.as_base_exp()
        if base != t or n.has(t):
            continue
        if other == sp.log(t) and n != -1:
            return t ** (n + 1) * (other / (n + 1) - 1 / (n + 1) ** 2)
        if not (n.is_Integer and 0 < n <= 6 and other.args):
            continue
        inner = other.base if other.is_Pow and not other.exp.has(t) else other.args[-1]
        if linear_parts(inner, t) is None or isinstance(other, sp.log):
            continue
        if (once := _by_substitution(other, t, depth)) is not None:
            rest = _integrate(n * t ** (n - 1) * once, t, depth)
            return None if rest is None else power * once - rest
    return None


def exponential(exponent: sp.Expr, *moving: sp.Symbol) -> sp.Expr:
    """exp(exponent) as a product, with each c log(u) as the power u^c."""
    powers = []
    for term in sp.Add.make_args(sp.expand_mul(exponent, deep=False)):
        constant, core = term.as_independent(*moving, as_Add=False)
        if isinstance(core, sp.log):
            powers.append(core.args[0] ** constant)
        elif core.is_Add:
            powers.extend(exponential(constant * part, *moving) for part in core.args)
        else:
            powers.append(sp.exp(term))  # apart, as sympy does not cancel exp of a sum
    return sp.Mul(*powers)
