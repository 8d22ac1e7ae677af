"""What a certificate proved, in words."""

from collections.abc import Iterator

import sympy as sp
from flint import arb, ctx

from symvar.arithmetic.balls import INFINITY, above, to_mpf
from symvar.arithmetic.evaluate import constant
from symvar.arithmetic.intervals import INTERVAL, Interval
from symvar.bounds.scalar.convex_theorem import convex_on
from symvar.core.number import decimal, upper_text
from symvar.model.linearity import is_linear
from symvar.model.self_adjoint_form import Form
from symvar.notation.printing import plain
from symvar.solving.certificate import Certificate

_EFFORT = 24  # halvings spent on each wider range of convexity; empirical


def hypotheses(form: Form, certificate: Certificate) -> tuple[str, ...]:
    """Sentences about `form`, the problem as the user stated it."""
    if not certificate.convex:
        return _without_convexity(form, certificate)
    x, y = form.x.name, form.y.name
    with ctx.workprec(certificate.enclosure.precision):
        where = _convex_range(certificate)
    sentences = _coefficients(form, where)
    sentences.append(f"g = {_listed(form, 'g')} does not decrease with {y} {where}.")
    sentences += [
        f"The outflow {plain(end.law)} at {x} = {plain(end.point)} does not decrease with {y} "
        "there."
        for end in form.ends
        if end.law.has(form.y)
    ]
    among = "at all" if where.startswith("for all") else "in that range"
    sentences.append(
        f"So the problem is convex. A solution lies within "
        f"{upper_text(certificate.enclosure.error)} of the computed function; it minimises J, "
        f"and there is no other {among}."
    )
    return tuple(sentences)


def _without_convexity(form: Form, certificate: Certificate) -> tuple[str, ...]:
    index, where = certificate.morse_index, _tube(certificate)
    kind = "a strict local minimum of J"
    if index:
        kind = f"a saddle of J, which falls in {index} independent direction{'s' * (index > 1)}"
    unique = (
        "The problem is linear, so there is no other."
        if is_linear(certificate.ranges.system.first_order)
        else f"It is the only solution {where.replace('for', 'with', 1)}. Uniqueness is local: "
        "there may be others further away."
    )
    return (
        *_coefficients(form, where),
        f"With g = {_listed(form, 'g')}, the second variation of J is non-singular {where}. "
        "Convexity is not assumed, so there is no dual bound.",
        f"So a solution lies within {upper_text(certificate.enclosure.error)} of the computed "
        "function.",
        unique,
        f"Its Morse index is {index}: it is {kind}.",
    )


def _coefficients(form: Form, where: str) -> list[str]:
    x, y, (left, right) = form.x.name, form.y.name, form.ends
    singular = [plain(end.point) for end in form.ends if end.kind == "singular"]
    inside = f"{plain(left.point)} {'<' if singular else '<='} {x} {'<' if singular else '<='} "
    flux = f"p {y}'" if form.k == 1 else f"p k {y}'"
    sentences = [
        f"The equation is ({flux})' = g, and p = {_listed(form, 'p')} is positive for "
        f"{inside}{plain(right.point)}."
    ]
    if form.k != 1:
        sentences.append(f"k = {plain(form.k)} is positive {where}.")
    sentences += [f"No flux passes {x} = {point}, where p vanishes." for point in singular]
    return sentences


def _listed(form: Form, name: str) -> str:
    parts = list(dict.fromkeys(getattr(layer, name) for layer in form.layers))
    text = ", ".join(map(plain, parts))
    return text if len(parts) == 1 else f"{text} (layer by layer)"


def _convex_range(certificate: Certificate) -> str:
    """The widest of some simple ranges of y, all round the solution, on which it is convex."""
    y = certificate.ranges.system.form.y.name
    for low, high in _ranges(certificate):
        bounds = Interval(_end(low, 0), _end(high, 1))
        if convex_on(certificate.ranges, bounds, _EFFORT if bounds.finite else 4):
            shown = [_text(end) for end in (low, high)]
            if low.is_finite and high.is_finite:
                return f"for {shown[0]} <= {y} <= {shown[1]}"
            if low.is_finite or high.is_finite:
                return f"for {y} >= {shown[0]}" if low.is_finite else f"for {y} <= {shown[1]}"
            return f"for all {y}"
    return _tube(certificate)


def _tube(certificate: Certificate) -> str:
    system, y = certificate.ranges.system, certificate.ranges.system.form.y.name
    radius = decimal(to_mpf(certificate.proof.radius), 2, "down")
    frozen = [
        f" and {y} {sign} {plain(edge)}"
        for sign, edge in ((">=", system.floor), ("<=", system.ceiling))
        if edge.is_finite
    ]
    return f"for {y} within {radius} of the computed function{''.join(frozen)}"


def _ranges(certificate: Certificate) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    system, span = certificate.ranges.system, certificate.proof.span
    floor, ceiling = system.floor, system.ceiling
    yield floor, ceiling
    if span.lo >= 0 and floor < 0:
        yield sp.S.Zero, ceiling
    if span.hi <= 0 and ceiling > 0:
        yield floor, sp.S.Zero
    low = sp.Rational(decimal(to_mpf(span.lo), 3, "down"))
    high = sp.Rational(decimal(to_mpf(above(span.hi)), 3, "up"))
    yield max(low, floor), min(high, ceiling)


def _end(value: sp.Expr, side: int) -> arb:
    return constant(value, INTERVAL)[side] if value.is_finite else (2 * side - 1) * INFINITY


def _text(value: sp.Expr) -> str:
    short = value.is_Rational and sp.Rational(f"{float(value):.6g}") == value
    return f"{float(value):.6g}" if short else plain(value)
