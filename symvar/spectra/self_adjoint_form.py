"""A typed eigenproblem as -(p y')' + q y = lambda w y, with its hypotheses proved."""

from dataclasses import dataclass
from itertools import pairwise

import sympy as sp

from symvar.algebra.polynomials import free_of, linear_parts, monomials
from symvar.algebra.signs import sign_of
from symvar.algebra.zero_test import is_finite, vanishes
from symvar.bounds.function_ranges import weak_sign
from symvar.core.errors import InputError, OutsideClass, UnsupportedError
from symvar.model.self_adjoint_form import End, Form
from symvar.notation.printing import plain


@dataclass(frozen=True)
class Piece:
    left: sp.Expr
    right: sp.Expr
    p: sp.Expr
    q: sp.Expr
    w: sp.Expr


@dataclass(frozen=True)
class Edge:
    """An end of a `Form`. At a "flux" end, normal * p y' + (spring - lambda mass) y = 0."""

    point: sp.Expr
    normal: int
    kind: str
    spring: sp.Expr = sp.S.Zero
    mass: sp.Expr = sp.S.Zero


@dataclass(frozen=True)
class Pencil:
    """p > 0, and w and the masses are >= 0. lambda is `sign` times the eigenvalue to a `power`."""

    x: sp.Symbol
    pieces: tuple[Piece, ...]
    edges: tuple[Edge, Edge]
    sign: int = 1
    power: int = 1

    @property
    def floats(self) -> bool:
        """Whether a constant is an eigenfunction for lambda = 0."""
        free = all(edge.kind != "value" and edge.spring == 0 for edge in self.edges)
        return free and all(piece.q == 0 for piece in self.pieces)


def not_homogeneous(what: str, name: sp.Basic) -> InputError:
    return InputError(
        f"{what} is not homogeneous: in an eigenproblem {plain(name)} = 0 must satisfy the "
        "equation and the conditions. Set the right side to zero, or use solve."
    )


def not_linear(name: sp.Basic) -> UnsupportedError:
    return UnsupportedError(
        f"the problem is not linear in {plain(name)}. Linearise it, or follow its solutions "
        "with branch."
    )


def split(terms: list[sp.Expr], eigenvalue: sp.Symbol) -> tuple[int, list[tuple[sp.Expr, sp.Expr]]]:
    """One power n, and each term as a pair (a, b) for a + b eigenvalue^n."""
    found = [monomials(term, [eigenvalue]) for term in terms]
    parts = [{n: c for (n,), c in each.items() if not vanishes(c)} for each in found if each]
    powers = {n for part in parts for n in part} - {0}
    name = plain(eigenvalue)
    if None in found or len(powers) > 1:
        raise UnsupportedError(
            f"{name} must enter the problem linearly, or through one power such as {name}^2"
        )
    if not powers:
        raise InputError(f"{name} drops out of the problem, so it cannot be the eigenvalue")
    (power,), zero = powers, sp.S.Zero
    filled = iter(parts)
    whole = [next(filled) if each else {} for each in found]
    return power, [(part.get(0, zero), part.get(power, zero)) for part in whole]


def pencil(form: Form, eigenvalue: sp.Symbol) -> Pencil:
    """Raises OutsideClass unless it is a Sturm-Liouville problem with a weight of one sign."""
    x, y = form.x, form.y
    if form.k.has(y):
        raise not_linear(y)
    if any(end.point.has(eigenvalue) for end in form.ends) or any(
        layer.right.has(eigenvalue) for layer in form.layers
    ):
        raise UnsupportedError(f"an end or a break point depends on {plain(eigenvalue)}")
    if any(layer.p.has(eigenvalue) for layer in form.layers):
        raise OutsideClass(f"{plain(eigenvalue)} multiplies a derivative")
    laws = [_factor(layer.g, y, "the equation") for layer in form.layers]
    laws += [_end_factor(end, y) for end in form.ends]
    power, pairs = split(laws, eigenvalue)
    side = _side(form)
    pairs = [(side * a, side * b) for a, b in pairs]
    signs = [
        weak_sign(_relative(-b, side * layer.p, x), x, layer.left, layer.right)
        for layer, (_, b) in zip(form.layers, pairs, strict=False)
    ]
    signs += [sign_of(-b) for _, b in pairs[-2:]]
    if None in signs or {1, -1} <= set(signs):
        raise OutsideClass(f"the weight of {plain(eigenvalue)} was not proved to keep one sign")
    sign = 1 if 1 in signs else -1
    pieces = tuple(
        Piece(layer.left, layer.right, side * layer.p * form.k, a, -sign * b)
        for layer, (a, b) in zip(form.layers, pairs, strict=False)
    )
    left, right = (
        Edge(end.point, end.normal, end.kind, a, -sign * b)
        for end, (a, b) in zip(form.ends, pairs[-2:], strict=True)
    )
    return Pencil(x, pieces, (left, right), sign, power)


def _relative(term: sp.Expr, p: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """term / p, with a factor common to both cancelled."""
    ratio = term / p
    if ratio.is_Mul and any(factor.is_Add for factor in ratio.args):
        ratio = sp.factor_terms(term) / sp.factor_terms(p)
    return ratio if (level := free_of(ratio, x)) is None else level


def ratios(piece: Piece, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """q / p and w / p."""
    return _relative(piece.q, piece.p, x), _relative(piece.w, piece.p, x)


def _factor(law: sp.Expr, y: sp.Symbol, what: str) -> sp.Expr:
    if (line := linear_parts(law, y)) is None:
        raise not_linear(y)
    if not vanishes(line[1]):
        raise not_homogeneous(what, y)
    return line[0]


def _end_factor(end: End, y: sp.Symbol) -> sp.Expr:
    what = f"the condition at {plain(end.point)}"
    if end.kind == "value" and not vanishes(end.value):
        raise not_homogeneous(what, y)
    factor = _factor(end.law, y, what) if end.kind == "flux" else sp.S.Zero
    if factor.as_numer_denom()[1].free_symbols:
        raise OutsideClass(f"the eigenvalue multiplies the slope in {what}")
    return factor


def _side(form: Form) -> int:
    """The sign of p. Within a layer it cannot change, as p'/p is proved analytic there."""
    x = form.x
    values = [layer.p.subs(x, (layer.left + layer.right) / 2) for layer in form.layers]
    for before, after in pairwise(form.layers):
        values += [before.p.subs(x, after.left), after.p.subs(x, after.left)]
    signs = {sign_of(_without_exponentials(v)) if is_finite(v) else None for v in values}
    if signs not in ({1}, {-1}):
        raise UnsupportedError(
            "the coefficient of the second derivative vanishes or changes sign inside the "
            "interval. Pose the problem on each side of that point."
        )
    return 1 if signs == {1} else -1


def _without_exponentials(value: sp.Expr) -> sp.Expr:
    """Such a factor is positive, whatever integral it holds."""
    return sp.Mul(*(f for f in sp.Mul.make_args(value) if not isinstance(f, sp.exp)))
