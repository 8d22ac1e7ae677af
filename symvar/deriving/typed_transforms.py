"""The Legendre-Fenchel transform of a formula as a user gives it, on the branch that is asked."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from symvar.algebra.signs import sign_of
from symvar.calculus.assumptions import Facts
from symvar.calculus.duality.convexity import Status, judge_convexity
from symvar.calculus.duality.fenchel_transform import Hints, Transform, transform
from symvar.calculus.duality.vary_back import check_transform
from symvar.calculus.functionals.functional import equal
from symvar.calculus.functionals.read_functional import Setting, as_list, setting_of
from symvar.core.errors import InputError
from symvar.notation.formulas.parse import Scope

_MOST_DEGREE = 20
Values = Mapping[sp.Symbol, sp.Expr]


def transform_formula(expr: Any, duals: Any, near: Any, assume: Any) -> tuple[Any, ...]:
    """The parts of variations.Legendre, in order."""
    if not (isinstance(duals, Mapping) and duals and isinstance(near or {}, Mapping)):
        raise InputError('Map each variable to its dual, as in {"p": "q"}, and to a value in near.')
    f = Setting(Scope(), {}).expression(expr)
    read = setting_of(f)
    given = {read.expression(key): read.expression(dual) for key, dual in duals.items()}
    if len(given) < len(duals) or not all(key._diff_wrt and f.has(key) for key in given):
        raise InputError("Each variable must be a different symbol or derivative in the formula.")
    if len({*given.values()}) < len(given) or not all(s._diff_wrt for s in given.values()):
        raise InputError("Each dual must be a different name.")
    if f.has(*given.values()):
        raise InputError("A dual has the name of something in the formula. Choose another.")
    read.require_domain_kept(expr, f, given)
    start = {read.expression(key): read.expression(value) for key, value in (near or {}).items()}
    if not start.keys() <= given.keys():
        raise InputError("The keys of near must be among the variables.")
    held = [d for d in f.atoms(sp.Derivative) if d.has(*given) and d.expr in read.scope.functions]
    inner = {each: sp.Dummy(real=True) for each in (*held, *given, *given.values())}
    back = {new: old for old, new in inner.items()}
    f, pairs = f.xreplace(inner), {inner[v]: inner[s] for v, s in given.items()}
    start = {inner[v]: value for v, value in start.items()}

    def shown(relations: Iterable[sp.Basic]) -> tuple[sp.Basic, ...]:
        relations = (r for r in relations if r is not sp.true)
        return tuple(r.func(*(a.xreplace(back) for a in r.args), evaluate=False) for r in relations)

    hints = Hints({v: [value] for v, value in start.items()})
    found = transform(f, pairs, hints)
    checks = check_transform(f, pairs, found, hints)
    for relation in found.ranges:
        if sign_of((relation.gts - relation.lts).xreplace(start)) == -1:
            raise InputError(f"near is off the only branch found, {shown([relation])[0]}.")
    if (monotone := _between_bends(found, start)) is not None:
        found, status = monotone
    else:
        facts = Facts(r for each in as_list(assume) for r in read.relations(each))
        facts.require_possible(found.assumed)
        facts = facts.given(*found.assumed, *found.ranges)
        status, _ = judge_convexity(f, list(pairs), facts, may_narrow=False)
    # Where only a combination of variables matters, an implicit one stands for that combination.
    meant = {v: e for v, e in found.meanings.items() if v not in found.roots}
    return (
        found.value.xreplace(meant).xreplace(back),
        shown(equal(v, root.xreplace(meant)) for v, root in found.roots.items()),
        shown(equal(e.lhs, e.rhs.xreplace(meant)) for e in found.implicit.values()),
        shown((*found.domain, *found.constraints.values())),
        shown(found.ranges),
        shown(found.assumed),
        status,
        checks,
    )


def _between_bends(found: Transform, start: Values) -> tuple[Transform, Status] | None:
    """For an implicit polynomial law, the monotone branch around `start`, and its convexity."""
    if len(found.implicit) != 1 or found.roots or found.constraints:
        return None
    ((v, law),) = found.implicit.items()
    if v not in start or not start[v].is_Rational or law.rhs.free_symbols != {v}:
        return None
    degrees = [power.exp for power in law.rhs.atoms(sp.Pow)]
    if not law.rhs.is_polynomial(v) or max(degrees, default=1) > _MOST_DEGREE:
        return None
    slope = sp.Poly(law.rhs, v).diff(v)
    if not (slope.domain.is_ZZ or slope.domain.is_QQ) or slope.degree() > _MOST_DEGREE:
        return None
    factors = [factor for factor, times in slope.sqf_list()[1] if times % 2]
    bends = sorted(root for factor in factors for root in factor.real_roots())
    if start[v] in bends:
        raise InputError(f"Two branches meet at {start[v]}. Give near a value on one side of it.")
    above = [bend for bend in bends if bend > start[v]]
    rising = bool(slope.LC() * (-1) ** len(above) > 0)
    sides = [(sp.Gt, sp.Lt, bend) for bend in bends[: len(bends) - len(above)][-1:]]
    sides += [(sp.Lt, sp.Gt, bend) for bend in above[:1]]
    domain = [
        (same if rising else other)(law.lhs, law.rhs.xreplace({v: bend}), evaluate=False)
        for same, other, bend in sides
    ]
    ranges = [same(v, bend, evaluate=False) for same, _, bend in sides]
    return replace(found, domain=(*domain,), ranges=(*ranges,)), "proved" if rising else "refuted"
