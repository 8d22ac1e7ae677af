"""A solution given in pieces must join up: whatever the equation differentiates may not jump."""

from collections.abc import Iterator, Sequence
from typing import Any

import sympy as sp

from symvar.algebra.polynomials import linear_parts
from symvar.algebra.zero_test import is_finite
from symvar.claims.formulas.domain import Domain, excess
from symvar.claims.formulas.goal import Goal
from symvar.claims.formulas.jets_and_derivatives import (
    Jet,
    argument_of,
    diff,
    display_form,
    evaluate_at,
    ordered,
    put,
    value_beside,
)
from symvar.claims.prove.closed_forms import domain_between
from symvar.claims.prove.sign_by_subdivision import is_nonzero, sign_on
from symvar.core.errors import UnsupportedError
from symvar.notation.printing import plain


def join_goals(expr: sp.Expr, x: sp.Symbol, domain: Domain) -> Iterator[Goal]:
    """The goals that `expr` is the same on both sides of each jump in x inside the domain."""
    switches = [s for s in expr.atoms(sp.Rel, sp.sign, sp.Heaviside, sp.Abs) if s.has(x)]
    switches = [s for s in switches if s.free_symbols <= expr.free_symbols]  # none under integrals
    # log|x| has no value at its kink, so there is nothing to join.
    switches = [
        s for s in switches if not isinstance(s, sp.Abs) or is_finite(put(expr, {s: sp.S.Zero}))
    ]
    gaps = {s: argument_of(s) for s in switches}
    lines = {s: linear_parts(gap, x) for s, gap in gaps.items()}
    roots = {s: (-line[1] / line[0], line[0]) for s, line in lines.items() if line and line[0] != 0}
    inside = Domain().given(*(_make_strict(fact) if fact.has(x) else fact for fact in domain.facts))
    for point in ordered({root for root, _ in roots.values()}):
        slopes = {s: slope for s, (root, slope) in roots.items() if root == point}
        if all(slope.is_number for slope in slopes.values()):
            left, right = (
                evaluate_at(
                    put(expr, {s: value_beside(s, way * m) for s, m in slopes.items()}), x, point
                )
                for way in (-1, 1)
            )
            name = (
                f"the join of the pieces at {plain(display_form(x))} = {plain(display_form(point))}"
            )
            yield Goal(left, right, inside.where({x: point}), all_real=True, name=name)
    for gap in ordered({gap for s, gap in gaps.items() if not lines[s] and not gap.has(Jet)}):
        ways = {s: 1 if other == gap else -1 for s, other in gaps.items() if other in (gap, -gap)}
        apart = [diff(gap, x), *(other for s, other in gaps.items() if s not in ways)]
        if not is_nonzero(gap, inside) and not sign_on(gap, inside, strict=False):
            left, right = (
                put(expr, {s: value_beside(s, sp.S(side * way)) for s, way in ways.items()})
                for side in (-1, 1)
            )
            seam = inside.given(sp.Eq(gap, 0), *(sp.Ne(other, 0) for other in apart))
            name = f"the join of the pieces where {plain(display_form(gap))} = 0"
            yield Goal(left, right, seam, (gap,), all_real=True, name=name)


def refuse_singular_kernels(steps: Sequence[Sequence[Any]], domain: Domain) -> None:
    """Raise UnsupportedError if a step differentiates an integral across a moving singularity.

    That would miss a point source. One derivative is safe, unless the singularity hides a jump, as
    in atan(1/(x - t)).
    """
    swept = [(i, by, n) for part, by, n in steps for i in part.atoms(sp.Integral)]
    swept = [(i, by, n) for i, by, n in swept if i.function.has(by) and len(i.limits[0]) == 3]
    is_repeated = any(n > 1 for *_, n in swept) or len({i for i, *_ in swept}) > 1
    for integral, by, _ in swept:
        inner = domain
        for t, a, b in (limit for limit in reversed(integral.limits) if len(limit) == 3):
            inner = domain_between(t, a, b, inner) or inner
        f = integral.function
        suspects = sp.Tuple(f) if is_repeated else sp.Tuple(*f.atoms(sp.atan, sp.tanh, sp.erf))
        parts = {p.base for p in suspects.atoms(sp.Pow) if not (p.exp.is_Integer and p.exp > 0)}
        for part in parts | {call.args[-1] for call in suspects.atoms(sp.log, sp.besselk)}:
            if part.has(by) and part.has(*integral.variables) and not is_nonzero(part, inner):
                raise UnsupportedError("it differentiates an integral whose kernel may be singular")


def _make_strict(fact: sp.Basic) -> sp.Basic:
    return sp.Gt(fact.gts, fact.lts, evaluate=False) if excess(fact) else fact


def reveal_kinks(expr: sp.Expr) -> sp.Expr:
    """An equal formula that shows the kink in the root of a square, as in sqrt(1 - cos(x)^2)."""
    moves = {}
    for root in expr.atoms(sp.Pow):
        if root.exp.is_Rational and root.exp.q == 2 and 1 < sp.count_ops(root.base) < 30:
            base = root.base
            if base.has(sp.sin, sp.cos):
                base = sp.trigsimp(base.replace(sp.cos, lambda z: 1 - 2 * sp.sin(z / 2) ** 2))
            for square in (sp.trigsimp(root.base), base) if base != root.base else (base,):
                plain_root = sp.sqrt(sp.factor(square))
                if kinks := plain_root.atoms(sp.Abs) - root.atoms(sp.Abs):
                    signed = {kink: kink.args[0] * sp.sign(kink.args[0]) for kink in kinks}
                    moves[root] = plain_root.xreplace(signed) ** root.exp.p
                    break
    return expr.xreplace(moves)
