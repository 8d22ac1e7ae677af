"""The sentences that say what was proved of one second-order equation."""

from collections.abc import Iterator
from typing import NamedTuple

import mpmath
import sympy as sp

from symvar.bounds.certificate import MAY_BE_OTHERS
from symvar.core.number import decimal, upper_text
from symvar.model.self_adjoint_form import Form
from symvar.notation.printing import plain

Range = tuple[sp.Expr, sp.Expr]  # the least and the greatest y


class Scope(NamedTuple):
    """Where the hypotheses were proved: within `limits`, and within `radius` of the spline."""

    limits: Range
    radius: mpmath.mpf | None
    is_unique: bool  # whether the typed problem has no other solution there


def convex_sentences(
    form: Form, error: mpmath.mpf, scope: Scope, index: int | None
) -> Iterator[str]:
    """`index` is None if the convexity is on one side of the solution only."""
    x, y, where = form.x.name, form.y.name, _where(form, scope)
    yield from _coefficients(form, where)
    yield f"g = {_listed(form, 'g')} does not decrease with {y} {where}."
    for end in form.ends:
        if end.law.has(form.y):
            place = f"{x} = {plain(end.point)}"
            yield f"The outflow {plain(end.law)} at {place} does not decrease with {y} there."
    claims = ["it minimises J"] if index == 0 else []
    if scope.is_unique:
        claims.append(
            f"there is no other {'at all' if where.startswith('for all') else 'in that range'}"
        )
    yield (
        f"So the problem is convex{' in that range' * (index is None)}. A solution lies within "
        f"{upper_text(error)} of the computed function{'; ' * bool(claims)}{', and '.join(claims)}."
    )
    if index is None:
        yield "It reaches the edge of that range, so J may be smaller just beyond the edge."
    if not scope.is_unique:
        yield MAY_BE_OTHERS


def isolated_sentences(
    form: Form, error: mpmath.mpf, scope: Scope, index: int, linear: bool
) -> Iterator[str]:
    """`linear` says that the problem is linear and has the same solutions as the typed one."""
    where, kind = _where(form, scope), "a strict local minimum of J"
    if index:
        kind = f"a saddle of J, which falls in {index} independent direction{'s' * (index > 1)}"
    yield from _coefficients(form, where)
    yield (
        f"With g = {_listed(form, 'g')}, the second variation of J is non-singular {where}. "
        "Convexity is not assumed, so there is no dual bound."
    )
    yield f"So a solution lies within {upper_text(error)} of the computed function."
    if linear:
        yield "The problem is linear, so there is no other."
    elif scope.is_unique:
        yield (
            f"It is the only solution {where.replace('for', 'with', 1)}. Uniqueness is local: "
            "there may be others further away."
        )
    else:
        yield MAY_BE_OTHERS
    yield f"Its Morse index is {index}: it is {kind}."


def _coefficients(form: Form, where: str) -> Iterator[str]:
    x, y, (left, right) = form.x.name, form.y.name, form.ends
    singular = [plain(end.point) for end in form.ends if end.kind == "singular"]
    sign, flux = "<" if singular else "<=", f"p {y}'" if form.k == 1 else f"p k {y}'"
    yield (
        f"The equation is ({flux})' = g, and p = {_listed(form, 'p')} is positive for "
        f"{plain(left.point)} {sign} {x} {sign} {plain(right.point)}."
    )
    if form.k != 1:
        yield f"k = {plain(form.k)} is positive {where}."
    yield from (f"No flux passes {x} = {point}, where p vanishes." for point in singular)


def _listed(form: Form, name: str) -> str:
    parts = list(dict.fromkeys(getattr(layer, name) for layer in form.layers))
    text = ", ".join(map(plain, parts))
    return text if len(parts) == 1 else f"{text} (layer by layer)"


def _where(form: Form, scope: Scope) -> str:
    y, (low, high) = form.y.name, scope.limits
    edges = [f"{y} {sign} {_text(e)}" for sign, e in ((">=", low), ("<=", high)) if e.is_finite]
    if scope.radius is not None:
        near = f"{y} within {decimal(scope.radius, 2, 'down')} of the computed function"
        return f"for {' and '.join([near, *edges])}"
    if len(edges) == 2:
        return f"for {_text(low)} <= {y} <= {_text(high)}"
    return f"for {edges[0] if edges else f'all {y}'}"


def _text(value: sp.Expr) -> str:
    short = value.is_Rational and sp.Rational(f"{float(value):.6g}") == value
    return f"{float(value):.6g}" if short else plain(value)
