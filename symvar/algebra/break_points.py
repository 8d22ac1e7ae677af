"""Case splits in the variable, resolved into intervals on which there are none."""

from functools import cmp_to_key
from itertools import pairwise

import sympy as sp
from sympy.core.relational import Relational

from symvar.algebra.polynomials import linear_parts
from symvar.algebra.signs import sign_of, usual_sign
from symvar.algebra.zero_test import expanded_size, is_finite
from symvar.core.errors import InputError, OutsideClass

MOST_LAYERS = 200
_SWITCHES = (Relational, sp.Abs, sp.sign, sp.Heaviside, sp.Min, sp.Max, sp.floor, sp.ceiling)
_INVERSES = {sp.exp: sp.log, sp.log: sp.exp, sp.sinh: sp.asinh, sp.tanh: sp.atanh}

Piece = tuple[sp.Expr, sp.Expr, sp.Expr]


def pieces(
    expr: sp.Expr, x: sp.Symbol, left: sp.Expr, right: sp.Expr, positive: list[sp.Expr]
) -> list[Piece]:
    """(left, right, expr there) for each interval between the break points of `expr`, in order.

    A symbolic break point is taken to lie inside, and `positive` gains what that assumes.
    Switches that also depend on a function of x are left as they are.
    """
    done: list[Piece] = []
    pending = [(left, right, expr)]
    while pending:
        a, b, here = pending.pop()
        if (switch := _innermost(here, x)) is None:
            if here.has(sp.nan):
                raise InputError(
                    f"no case of a piecewise formula covers {a} < {x} < {b}. Add one that does."
                )
            if done and done[-1][2] == here:
                a = done.pop()[0]
            done.append((a, b, here))
            continue
        zeros = [z for u in _tests(switch) for z in _zeros(u, x, a, b)]
        points = [a, *_inside(zeros, a, b, positive), b]
        for low, high in reversed(list(pairwise(points))):
            chosen = _choice(switch, x, (low + high) / 2, positive)
            pending.append((low, high, here.xreplace({switch: chosen})))
        if len(done) + len(pending) > MOST_LAYERS:
            raise OutsideClass(f"the coefficients have more than {MOST_LAYERS} pieces")
    return done


def has_cases(expr: sp.Basic, x: sp.Symbol) -> bool:
    return _innermost(expr, x) is not None


def _innermost(expr: sp.Basic, x: sp.Symbol) -> sp.Basic | None:
    if isinstance(expr, sp.Integral) or not expr.has(x):
        return None
    for arg in expr.args:
        if (found := _innermost(arg, x)) is not None:
            return found
    if isinstance(expr, _SWITCHES) and not any(
        call.has(x) for call in expr.atoms(sp.core.function.AppliedUndef)
    ):
        return expr
    return None


def _tests(switch: sp.Basic) -> list[sp.Expr]:
    """The expressions whose signs settle `switch`."""
    if isinstance(switch, sp.floor | sp.ceiling):
        return [sp.sin(sp.pi * switch.args[0], evaluate=False)]
    if isinstance(switch, Relational | sp.Min | sp.Max):
        return [a - b for i, a in enumerate(switch.args) for b in switch.args[i + 1 :]]
    return [switch.args[0]]


def _choice(switch: sp.Basic, x: sp.Symbol, point: sp.Expr, positive: list[sp.Expr]) -> sp.Basic:
    def sign(u: sp.Expr) -> int:
        if (found := sign_of(u.subs(x, point), positive)) is None:
            raise OutsideClass(
                f"cannot tell the sign of {u} near {x} = {point}. Give its parameters values."
            )
        return found

    def order(first: sp.Expr, second: sp.Expr) -> int:
        return sign(first - second)

    if isinstance(switch, sp.floor | sp.ceiling):
        return switch.subs(x, point)
    if isinstance(switch, Relational):
        return switch.func(sign(switch.lhs - switch.rhs), 0)
    if isinstance(switch, sp.Min | sp.Max):
        pick = min if isinstance(switch, sp.Min) else max
        return pick(switch.args, key=cmp_to_key(order))
    u = switch.args[0]
    return sign(u) * u if isinstance(switch, sp.Abs) else switch.func(sign(u), *switch.args[1:])


def _inside(zeros: list[sp.Expr], a: sp.Expr, b: sp.Expr, positive: list[sp.Expr]) -> list[sp.Expr]:
    kept: list[sp.Expr] = []
    for zero in zeros:
        if not is_finite(zero) or zero.is_real is False:
            continue
        gaps = [zero - a, b - zero]
        signs = [sign_of(gap, positive) for gap in gaps]
        if 0 in signs or -1 in signs or any(sign_of(zero - other) == 0 for other in kept):
            continue
        for gap in (gap for gap, sign in zip(gaps, signs, strict=True) if sign is None):
            if not gap.free_symbols:
                raise OutsideClass(f"cannot tell whether the break point {zero} lies inside")
            positive.append(gap)
        kept.append(zero)

    def order(first: sp.Expr, second: sp.Expr) -> int:
        if (sign := sign_of(first - second, positive)) is None:
            raise OutsideClass(f"cannot order the break points {first} and {second}")
        return sign

    return sorted(kept, key=cmp_to_key(order))


def _zeros(u: sp.Expr, x: sp.Symbol, a: sp.Expr, b: sp.Expr) -> list[sp.Expr]:
    """Points that include every zero and pole of `u` between a and b."""
    if not u.has(x) or ((u.is_positive or u.is_negative) and u.is_finite):
        return []
    if (line := linear_parts(u, x)) is not None:
        return [-line[1] / line[0]]
    if u.is_Mul:
        return [zero for factor in u.args for zero in _zeros(factor, x, a, b)]
    if u.is_Pow and not u.exp.has(x):
        return _zeros(u.base, x, a, b)
    offset, rest = u.as_independent(x, as_Add=True)
    scale, core = rest.as_independent(x, as_Add=False)
    level = -offset / scale
    if core.func in _INVERSES:
        target = _INVERSES[core.func](level)
        reached = is_finite(target) and target.is_real is not False
        if (line := linear_parts(core.args[0], x)) is not None:
            return [(target - line[1]) / line[0]] if reached else []
    if core.is_Pow and core.exp.is_Rational and core.exp > 0 and not core.exp.is_Integer:
        sign = sign_of(level) if level.is_number else usual_sign(level)
        inner = [] if sign in (0, -1) else [core.base - level ** (1 / core.exp)]
        return [zero for v in (core.base, *inner) for zero in _zeros(v, x, a, b)]
    if isinstance(core, sp.sin | sp.cos) and (line := linear_parts(core.args[0], x)):
        turns = [(line[0] * end + line[1]) / (2 * sp.pi) for end in (a, b)]
        is_known = all(e.is_number for e in (*turns, level))
        if is_known and sign_of(MOST_LAYERS**2 - (turns[1] - turns[0]) ** 2) == 1:
            if sign_of(level**2 - 1) == 1:
                return []
            whole = [_whole_part(turn, u) for turn in turns]
            first = sp.asin(level) if isinstance(core, sp.sin) else sp.acos(level)
            second = sp.pi - first if isinstance(core, sp.sin) else -first
            return [
                sp.expand((angle + 2 * sp.pi * n - line[1]) / line[0])
                for n in range(min(whole) - 2, max(whole) + 3)
                for angle in (first, second)
            ]
    small = expanded_size(u) < 60 and all(
        abs(p.exp) < 30 for p in u.atoms(sp.Pow) if p.exp.is_Integer
    )
    if u.is_rational_function(x) and small:
        top, bottom = u.as_numer_denom()
        factors = [f for f, _ in sp.Poly(top * bottom, x).factor_list()[1]]
        return [zero for factor in factors for zero in _roots(factor, a, b)]
    raise OutsideClass(_no_break_points(u))


def _whole_part(turns: sp.Expr, u: sp.Expr) -> int:
    """A whole number within 1 of `turns`, which may itself be whole in disguise."""
    for shift in (sp.S.Zero, sp.S.Half):
        if (whole := sp.floor(turns + shift)).is_Integer:
            return int(whole)
    raise OutsideClass(_no_break_points(u))


def _roots(factor: sp.Poly, a: sp.Expr, b: sp.Expr) -> list[sp.Expr]:
    if factor.degree() <= 2 or factor.length() == 2:
        roots = sp.roots(factor)
        if sum(roots.values()) == factor.degree():
            return list(roots)
    exact = factor.domain.is_ZZ or factor.domain.is_QQ
    if exact and a.is_Rational and b.is_Rational and not factor.count_roots(a, b):
        return []
    raise OutsideClass(_no_break_points(factor.as_expr()))


def _no_break_points(u: sp.Expr) -> str:
    return (
        f"a coefficient changes its formula where {u} = 0, and those points were not found "
        "exactly. Write it with piecewise and explicit break points."
    )
