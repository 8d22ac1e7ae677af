"""The Legendre transform of a potential: closed, implicit, or a constraint."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import sympy as sp

from symvar.algebra.polynomials import linear_parts, monomials, reduced
from symvar.algebra.signs import is_nonzero, sign_of, usual_sign
from symvar.algebra.zero_test import is_finite, vanishes
from symvar.calculus.antiderivatives import base_points, value_at

# The dual variable, and the positive parameter by which a branch is described.
DUAL, ALONG = sp.Dummy("s", real=True), sp.Dummy("t", positive=True)


@dataclass(frozen=True)
class Conjugate:
    """The stationary value over y of DUAL * K(y) - V(y), reached where g(y) = DUAL.

    "closed":     `value` and `root` are in DUAL on its `domain`; the root runs over `branches`.
    "implicit":   `value` is in DUAL and y, with y the root of g(y) = DUAL.
    "constraint": g is free of y, so DUAL must equal it; `value` holds neither.
    """

    kind: Literal["closed", "implicit", "constraint"]
    value: sp.Expr
    root: sp.Expr | None = None
    domain: tuple[sp.Basic, ...] = ()
    branches: tuple[sp.Expr, ...] = ()


@dataclass(frozen=True)
class _Inverse:
    """For w = h(u): u in terms of w, an antiderivative of that in w, and where they hold."""

    root: Callable[[sp.Expr], sp.Expr]
    primitive: Callable[[sp.Expr], sp.Expr]
    domain: Callable[[sp.Expr], tuple[sp.Basic, ...]] = lambda w: ()
    sides: tuple[int, ...] = (1, -1)  # the signs that u takes
    anchor: int = 0  # a value of u at which everything is finite


def _positive(w: sp.Expr) -> tuple[sp.Basic, ...]:
    return (sp.Gt(w, 0, evaluate=False),)


_INVERSES = {
    sp.exp: _Inverse(sp.log, lambda w: w * sp.log(w) - w, _positive),
    sp.log: _Inverse(sp.exp, sp.exp, sides=(1,), anchor=1),
    sp.sinh: _Inverse(sp.asinh, lambda w: w * sp.asinh(w) - sp.sqrt(1 + w**2)),
    sp.asinh: _Inverse(sp.sinh, sp.cosh),
    sp.atanh: _Inverse(sp.tanh, lambda w: sp.log(sp.cosh(w))),
    sp.atan: _Inverse(
        sp.tan,
        lambda w: -sp.log(sp.cos(w)),
        lambda w: (sp.Lt(w**2, sp.pi**2 / 4, evaluate=False),),
    ),
    sp.tanh: _Inverse(
        sp.atanh,
        lambda w: w * sp.atanh(w) + sp.log(1 - w**2) / 2,
        lambda w: (sp.Lt(w**2, 1, evaluate=False),),
    ),
}


def conjugate(
    g: sp.Expr, potential: sp.Expr, kirchhoff: sp.Expr, y: sp.Symbol, visited: Sequence[sp.Expr]
) -> Conjugate:
    """The transform of `potential` with respect to K(y), given dV/dK = g.

    Where g has two monotone branches, the one that holds the `visited` values is taken.
    """
    offset, scale, core = _affine(g, y)
    if core is None:
        values = (value_at(offset * kirchhoff - potential, y, p) for p in base_points(visited))
        return Conjugate(
            "constraint", next(filter(is_finite, values), offset * kirchhoff - potential)
        )
    implicit, w = DUAL * kirchhoff - potential, (DUAL - offset) / scale
    if not is_nonzero(scale):
        return Conjugate("implicit", implicit)
    if (found := _inverse(core, scale, y, visited)) is None:
        return _fractional(g, implicit, y) or Conjugate("implicit", implicit)
    slope, shift, inverse = found
    root = (inverse.root(w) - shift) / slope
    branches = tuple((side * ALONG - shift) / slope for side in inverse.sides)
    anchor = (inverse.anchor - shift) / slope
    value = sp.nan
    if kirchhoff == y:
        level = value_at(core, y, anchor)
        there = (offset + scale * level) * anchor - value_at(potential, y, anchor)
        there -= scale * (value_at(inverse.primitive(DUAL), DUAL, level) - shift * level) / slope
        there = sp.S.Zero if vanishes(there) else there
        value = scale * inverse.primitive(w) / slope - shift * (DUAL - offset) / slope + there
    if not is_finite(value):
        value = implicit.subs(y, root)
    return Conjugate("closed", value, root, inverse.domain(w), branches)


def _affine(g: sp.Expr, y: sp.Symbol) -> tuple[sp.Expr, sp.Expr, sp.Expr | None]:
    """(a, c, h) with g = a + c h and a, c free of y; h is None if g is free of y."""
    if (line := linear_parts(g, y)) is not None:
        return line[1], line[0], None if vanishes(line[0]) else y
    scale, core = g.as_independent(y, as_Add=False)
    if not core.is_Add:
        return sp.S.Zero, scale, core
    parts = [_affine(term, y) for term in core.args]
    cores = {h for _, _, h in parts if h is not None}
    if len(cores) != 1:
        return sp.S.Zero, scale, core
    offset = sp.Add(*(a for a, _, _ in parts))
    return scale * offset, scale * sp.Add(*(c for _, c, h in parts if h is not None)), cores.pop()


def _inverse(
    core: sp.Expr, scale: sp.Expr, y: sp.Symbol, visited: Sequence[sp.Expr]
) -> tuple[sp.Expr, sp.Expr, _Inverse] | None:
    """(a, b, the inverse of h) where `core` = h(a y + b)."""
    if core == y:
        return sp.S.One, sp.S.Zero, _Inverse(lambda w: w, lambda w: w**2 / 2)
    if core.func in _INVERSES:
        line = linear_parts(core.args[0], y)
        return line and (*line, _INVERSES[core.func])
    if (saturating := _saturating(core, y)) is not None:
        return sp.S.One, sp.S.Zero, saturating
    powers: dict[sp.Expr, sp.Expr] = {}
    for base, n in (factor.as_base_exp() for factor in sp.Mul.make_args(core)):
        powers[base] = powers.get(base, 0) + n  # sympy leaves u^(n + 1)/u as two factors
    u = next((b for b in powers if not isinstance(b, sp.Abs | sp.sign)), None)
    if u is None or (line := linear_parts(u, y)) is None or any(n.has(y) for n in powers.values()):
        return None
    n = sp.Add(*powers.values())
    odd = powers[u].is_odd and set(powers) <= {u, sp.Abs(u)} and usual_sign(n) > 0
    if odd:
        m = reduced((n + 1) / n)
        return *line, _Inverse(lambda w: sp.sign(w) * abs(w) ** (1 / n), lambda w: abs(w) ** m / m)
    if len(powers) > 1:
        return None
    side = 1
    if n.is_Integer:
        taken = [value for point in visited if (value := u.subs(y, point)) != 0]
        side = usual_sign(taken[0] if taken else scale * n * line[0] if n.is_even else sp.S.One)
    return *line, _one_sided_power(n, side)


def _saturating(core: sp.Expr, y: sp.Symbol) -> _Inverse | None:
    """The inverse of y/sqrt(a + b y^2), the sine of a slope."""
    base, n = (core / y).as_base_exp()
    terms = monomials(base, [y]) if n == -sp.S.Half else None
    if terms is None or set(terms) != {(0,), (2,)} or usual_sign(terms[0,]) < 0:
        return None
    a, b = terms[0,], terms[2,]
    return _Inverse(
        lambda w: sp.sqrt(a) * w / sp.sqrt(1 - b * w**2),
        lambda w: -sp.sqrt(a) * sp.sqrt(1 - b * w**2) / b,
        lambda w: () if sign_of(b) == -1 else (sp.Lt(b * w**2, 1, evaluate=False),),
    )


def _one_sided_power(n: sp.Expr, side: int) -> _Inverse:
    turn, rising = side ** abs(n) if n.is_Integer else 1, usual_sign(n) > 0
    m = (n + 1) / n if n.is_number else sp.cancel(n + 1) / n
    return _Inverse(
        lambda w: side * (turn * w) ** (1 / n),
        lambda w: sp.log(side * w) if m == 0 else side * turn * (turn * w) ** m / m,
        lambda w: ((sp.Ge if rising else sp.Gt)(turn * w, 0, evaluate=False),),
        (side,),
        0 if rising else side,
    )


def _fractional(g: sp.Expr, implicit: sp.Expr, y: sp.Symbol) -> Conjugate | None:
    """The transform for g = (a y + b)/(c y + d), as in saturating kinetics."""
    top, bottom = (linear_parts(part, y) for part in g.as_numer_denom())
    if top is None or bottom is None or not is_nonzero(top[0] * bottom[1] - top[1] * bottom[0]):
        return None
    gap = top[0] - bottom[0] * DUAL
    root = (bottom[1] * DUAL - top[1]) / gap
    # c y + d = (a d - b c)/gap keeps its sign on the branch through y = 0.
    side = (top[0] * bottom[1] - top[1] * bottom[0]) * bottom[1]
    if bottom[1] == 0 or usual_sign(bottom[0]) != usual_sign(bottom[1]):
        return None
    domain = _positive(gap * (sign_of(side) or side))
    return Conjugate("closed", implicit.subs(y, root), root, domain, (ALONG,))
