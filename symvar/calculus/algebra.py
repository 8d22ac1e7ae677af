"""Small exact algebra that always ends: derivatives, zero tests, signs and leading terms."""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import product
from math import comb, prod

import sympy as sp
from sympy.core.evalf import PrecisionExhausted

# Empirical: sympy multiplies out this many terms in well under a second.
MOST_TERMS = 600
JUMPS = (sp.Piecewise, sp.sign, sp.Heaviside, sp.floor, sp.ceiling, sp.DiracDelta)


class _Sign(sp.Function):
    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.Zero


class _Abs(sp.Function):
    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return _Sign(self.args[0])


def by_rules(expr: sp.Expr, variable: sp.Expr) -> sp.Expr:
    """`expr.diff(variable)`, without sympy's costly tests for zero at sums, products and powers."""
    if expr == variable:
        return sp.S.One
    if not expr.has(variable):
        return sp.S.Zero
    parts = expr.args
    if expr.is_Add:
        return sp.Add(*(by_rules(term, variable) for term in parts))
    if expr.is_Mul and expr.is_commutative:
        rates = ((i, by_rules(factor, variable)) for i, factor in enumerate(parts))
        return sp.Add(*(sp.Mul(*parts[:i], r, *parts[i + 1 :]) for i, r in rates if r != 0))
    if expr.is_Pow and expr.is_commutative and expr.exp.is_Rational:
        base = expr.base
        ramp = isinstance(base, sp.Max) and len(base.args) == 2 and base.args[0] == 0
        inner = base.args[1] if ramp and expr.exp > 1 else base  # a ramp's power hides its step
        return sp.Mul(expr.exp, base ** (expr.exp - 1), by_rules(inner, variable))
    return expr.diff(variable)


@lru_cache(maxsize=2048)
def derivative(expr: sp.Expr, variable: sp.Expr) -> sp.Expr:
    """The derivative away from kinks, with every quantity taken to be real."""
    if not expr.has(variable):
        return sp.S.Zero
    if not expr.has(sp.Abs, sp.sign):
        return by_rules(expr, variable)
    smooth = expr.replace(sp.Abs, _Abs).replace(sp.sign, _Sign)
    return smooth.diff(variable).replace(_Abs, sp.Abs).replace(_Sign, sp.sign)


def put(expr: sp.Basic, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Basic:
    """`expr` with values for symbols, all at once, even where it is differentiated by one.

    A partial derivative stays one: that of k(x, t) in x does not become total with t = T(x).
    """
    partial = {
        d: _partial_at(d, values)
        for d in expr.atoms(sp.Derivative)
        if d not in values and d.has(*values)
    }
    return expr.xreplace({**values, **partial})


def _partial_at(partial: sp.Derivative, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    held = {s: sp.S(value) for s, value in values.items() if partial.has(s)}
    points = {v: held.get(v, v) for v in partial.variables}

    def is_captured(v: sp.Expr) -> bool:
        others = [held.get(s, s) for s in partial.expr.free_symbols - {v}]
        if points[v].is_Symbol:
            return any(points[v] in each.free_symbols for each in others)
        return not points[v]._diff_wrt or points[v] in others

    slots = {v: sp.Dummy("xi", real=True) for v in points if is_captured(v)}
    inner = partial.xreplace(held | slots)
    return sp.Subs(inner, [*slots.values()], [points[v] for v in slots]) if slots else inner


def merged(expr: sp.Expr) -> sp.Expr:
    """`expr` with sign(u) u written as |u|, and |u|^a u^2 as |u|^(a + 2), for real u."""

    def merge(product: sp.Expr) -> sp.Expr:
        powers = product.as_powers_dict()
        for u in {base.args[0] for base in powers if isinstance(base, sp.Abs | sp.sign)}:
            size, sign = sp.Abs(u, evaluate=False), sp.sign(u, evaluate=False)
            whole, signs = sp.S(powers.get(u, 0)), sp.S(powers.get(sign, 0))
            if whole.is_Integer and signs.is_Integer and (whole or signs):
                n = whole + powers.get(size, 0)
                odd = sp.S.One if (whole + signs).is_even else u / size if whole > 0 else sign
                rest = [b**e for b, e in powers.items() if b not in (u, size, sign)]
                return sp.Mul(*rest) * sp.powsimp(odd * size**n, combine="exp")
        return product

    return expr.replace(lambda e: e.is_Mul, merge) if expr.has(sp.Abs, sp.sign) else expr


def jumps_in(expr: sp.Expr, *variables: sp.Expr) -> bool:
    """Whether `expr` holds a function that may jump as one of `variables` moves."""
    return any(atom.has(*variables) for atom in expr.atoms(*JUMPS))


def is_finite(expr: sp.Expr) -> bool:
    return not expr.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.AccumBounds)


def expanded_size(expr: sp.Expr) -> int:
    """A bound on the number of terms met in multiplying `expr` out, capped above MOST_TERMS."""
    sizes = [expanded_size(arg) for arg in expr.args]
    if expr.is_Add:
        size = sum(sizes)
    elif expr.is_Mul:
        size = prod(sizes)
    elif expr.is_Pow and sizes[0] > 1:
        whole = expr.exp.as_coeff_Add()[0]
        power = min(int(abs(whole)), MOST_TERMS) if whole.is_Rational else 1
        size = max(comb(power + sizes[0] - 1, power), *sizes)
    else:
        size = 1 if max(sizes, default=1) <= MOST_TERMS else max(sizes)
    return min(size, MOST_TERMS + 1)


def expand(expr: sp.Expr) -> sp.Expr:
    """`expr` multiplied out, or left alone if that would be large."""
    return sp.expand(expr, log=False) if expanded_size(expr) <= MOST_TERMS else expr


def vanishes(expr: sp.Expr) -> bool:
    """True only if `expr` is shown to be zero wherever it is defined, kinks apart."""
    if expr.is_Atom:
        return bool(expr.is_zero)
    if expr.is_Mul:
        return is_finite(expr) and any(vanishes(factor) for factor in expr.args)
    kinks = {atom.args[0] for atom in expr.atoms(sp.Abs, sp.sign)}
    if 0 < len(kinks) <= 3:
        return all(
            _cancels(_branch(expr, dict(zip(kinks, signs, strict=True))))
            for signs in product((1, -1), repeat=len(kinks))
        )
    return _cancels(expr)


def _branch(expr: sp.Expr, signs: dict[sp.Expr, int]) -> sp.Expr:
    if not expr.has(sp.Abs, sp.sign):
        return expr
    args = [_branch(arg, signs) for arg in expr.args]
    if isinstance(expr, sp.Abs | sp.sign) and expr.args[0] in signs:
        return signs[expr.args[0]] * (args[0] if isinstance(expr, sp.Abs) else sp.S.One)
    return expr.func(*args)


def _cancels(expr: sp.Expr) -> bool:
    if expr == 0 or expand(expr) == 0:
        return True
    if not is_finite(expr):
        return False
    if _numerator_cancels(expr):
        return True
    circular = (sp.sin, sp.cos, sp.tan, sp.cot, sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.sec, sp.sech)
    return expr.has(*circular) and _numerator_cancels(expr.rewrite(*circular, sp.exp))


def _numerator_cancels(expr: sp.Expr) -> bool:
    # b^(n + s) becomes b^n times a new symbol for b^s, so that powers of one base can cancel.
    names: dict[tuple[sp.Expr, sp.Expr], sp.Dummy] = {}

    def named(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        number, rest = expand(
            sp.cancel(exponent) if exponent.free_symbols else exponent
        ).as_coeff_Add()
        whole = sp.floor(number)
        result = base**whole
        for term in sp.Add.make_args(rest + number - whole):
            times, unit = term.as_coeff_Mul(rational=True)
            if times:
                result *= names.setdefault((expand(base), unit / times.q), sp.Dummy()) ** times.p
        return result

    powers = {
        power: named(*power.args)
        for power in expr.atoms(sp.Pow)
        if not power.exp.is_Integer and expanded_size(power.exp) < 20 and power.base != 0
    }
    return any(
        expand(candidate.as_numer_denom()[0]) == 0
        for candidate in ([expr, expr.xreplace(powers)] if powers else [expr])
    )


def reduced(expr: sp.Expr) -> sp.Expr:
    """`expr` with common factors cancelled, where that is cheap."""
    if expr.is_Atom or sp.count_ops(expr) > 150 or expr.has(sp.Piecewise, sp.Integral):
        return expr
    numerator, denominator = expr.as_numer_denom()
    if expanded_size(numerator) + expanded_size(denominator) > 80 or high_degree(expr):
        return expr
    return sp.factor(expr)


def high_degree(expr: sp.Expr) -> bool:
    """Whether sympy would see a polynomial too long to factor. To it exp(900 x) has degree 900."""
    return any(
        abs(term.as_coeff_Mul(rational=True)[0].p) > 40
        for power in expr.atoms(sp.Pow, sp.exp)
        for term in sp.Add.make_args(expand(power.exp))
    )


def free_of(expr: sp.Expr, variable: sp.Symbol) -> sp.Expr | None:
    """`expr` rewritten without `variable`, or None if it is not shown to be independent of it."""
    if variable not in expr.free_symbols:
        return expr
    if variable not in (cancelled := reduced(expr)).free_symbols:
        return cancelled
    if jumps_in(expr, variable) or expr.has(sp.Abs, sp.Min, sp.Max):
        return None
    for point in (0, 1, 2):
        value = expr.subs(variable, point)
        if is_finite(value):
            return value if vanishes(expr - value) else None
    return None


def separated(expr: sp.Expr, x: sp.Symbol, y: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """Factors (free of y, free of x) whose product is `expr`. Constants go to the first."""
    first, second = expr.as_independent(y, as_Add=False)
    if second.has(x):
        more, second = reduced(sp.expand_power_exp(second)).as_independent(y, as_Add=False)
        first *= more
    return None if second.has(x) else (first, second)


def monomials(expr: sp.Expr, symbols: Sequence[sp.Symbol]) -> dict[tuple[int, ...], sp.Expr] | None:
    """The unexpanded coefficients of a polynomial of low degree in `symbols`, or else None."""
    if not expr.has(*symbols):
        return {(0,) * len(symbols): expr}
    if expr in symbols:
        return {tuple(int(expr == symbol) for symbol in symbols): sp.S.One}
    if expr.is_Pow and expr.exp.is_Integer and 0 < expr.exp <= 4:
        parts = [monomials(expr.base, symbols)] * int(expr.exp)
    elif expr.is_Add or expr.is_Mul:
        parts = [monomials(arg, symbols) for arg in expr.args]
    else:
        return None
    total = parts[0]
    for part in parts[1:]:
        if total is None or part is None or len(total) * len(part) > 100:
            return None
        terms = [*total.items(), *part.items()]
        if not expr.is_Add:
            terms = [
                (tuple(i + j for i, j in zip(m, n, strict=True)), a * b)
                for (m, a), (n, b) in product(total.items(), part.items())
            ]
        total = {}
        for powers, coefficient in terms:
            total[powers] = total.get(powers, sp.S.Zero) + coefficient
    return total


def linear_parts(expr: sp.Expr, symbol: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """(a, b) with `expr` = a * symbol + b, both free of `symbol`; None if there are none."""
    terms = monomials(expr, [symbol])
    if terms is None or any(n > 1 and not vanishes(c) for (n,), c in terms.items()):
        return None
    return terms.get((1,), sp.S.Zero), terms.get((0,), sp.S.Zero)


def sign_of(expr: sp.Expr, positive: Iterable[sp.Expr] = ()) -> int | None:
    """The sign of `expr` given that everything in `positive` is so; None if it is not known."""
    if expr.is_Rational:
        return int(sp.sign(expr))
    if expr.is_number and not expr.has(sp.Integral):
        try:
            value = expr.evalf(20, strict=True)
        except PrecisionExhausted:
            return 0 if vanishes(expr) else None
        return int(sp.sign(value)) if value.is_Number and is_finite(value) else None
    facts = list(positive)
    signed = expr.xreplace({s: sp.Dummy(positive=True) for s in facts if s.is_Symbol})
    if signed.is_positive or signed.is_negative:
        return 1 if signed.is_positive else -1
    for fact in facts:
        if fact.free_symbols and (ratio := reduced(expr / fact)).is_number:
            return sign_of(ratio)
    return 0 if vanishes(expr) else None


def usual_sign(expr: sp.Expr) -> int:
    """The sign of `expr` when its symbols are positive, or as written. For free choices only."""
    sign = sign_of(expr, expr.free_symbols) if is_finite(expr) else None
    return sign or (-1 if expr.is_Mul and expr.could_extract_minus_sign() else 1)


def leading(
    expr: sp.Expr, x: sp.Symbol, point: sp.Expr, side: int
) -> tuple[sp.Expr, sp.Expr] | None:
    """(c, m) with `expr` ~ c d^m at x = point + side * d as d falls to 0; None if not found."""
    if x not in expr.free_symbols:
        return expr, sp.S.Zero
    if expr.is_Pow and not expr.exp.has(x):
        base = leading(expr.base, x, point, side)
        return base and (base[0] ** expr.exp, base[1] * expr.exp)
    if expr.is_Mul:
        found = [part for arg in expr.args if (part := leading(arg, x, point, side))]
        if len(found) < len(expr.args):
            return None
        return sp.Mul(*(c for c, _ in found)), sp.Add(*(m for _, m in found))
    if isinstance(expr, sp.cot | sp.coth):
        inverse = sp.tan if isinstance(expr, sp.cot) else sp.tanh
        if base := leading(inverse(expr.args[0]), x, point, side):
            return 1 / base[0], -base[1]
    value = expr.subs(x, point)
    if is_finite(value) and not vanishes(value):
        return value, sp.S.Zero
    if expr.is_Add:
        found = [part for arg in expr.args if (part := leading(arg, x, point, side))]
        if len(found) == len(expr.args) and all(m.is_Rational for _, m in found):
            order = min(m for _, m in found)
            if not vanishes(total := sp.Add(*(c for c, m in found if m == order))):
                return total, order
    for n in range(1, 5):
        if not is_finite(value) or sp.count_ops(expr) > 200:
            break
        expr = derivative(expr, x)
        if is_finite(value := expr.subs(x, point)) and not vanishes(value):
            return value * side**n / sp.factorial(n), sp.Integer(n)
    return None
