"""Whether two formulas are the same: by exact algebra, or else at sample points."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import sympy as sp

from symvar.algebra.derivatives import merged
from symvar.algebra.polynomials import reduced
from symvar.algebra.zero_test import vanishes
from symvar.calculus.duality.legendre_transform import ALONG
from symvar.calculus.functionals.atoms import flatten
from symvar.calculus.sample_points import Point, close, concrete, points, value
from symvar.core.errors import UnsupportedError

_UNDONE = {sp.log: sp.exp, sp.asinh: sp.sinh, sp.atanh: sp.tanh}
_SAMPLES = 3


class FailedCheck(UnsupportedError):
    """A derived principle did not vary back to what it was derived from."""


@dataclass(frozen=True)
class Check:
    """A step that was varied back: by exact algebra, or else to 30 digits at sample points."""

    statement: str
    exact: bool


@dataclass(frozen=True)
class Identity:
    """`left` = `right` wherever the relations in `where` hold, with the variables in `limits`.

    The relations in `implied` must then hold too. They are only ever sampled.
    """

    left: sp.Expr
    right: sp.Expr
    where: tuple[sp.Basic, ...] = ()
    limits: tuple[tuple[sp.Symbol, sp.Expr, sp.Expr], ...] = ()
    implied: tuple[sp.Basic, ...] = field(default=())


def check_identities(
    steps: Mapping[str, Iterable[Identity]], fields: Sequence[sp.Expr]
) -> tuple[Check, ...]:
    """A Check for each statement, all of whose identities hold. Raises FailedCheck otherwise."""
    return tuple(
        Check(statement, all([_holds(each, fields, statement) for each in identities]))  # noqa: C419
        for statement, identities in steps.items()
    )


def _holds(identity: Identity, fields: Sequence[sp.Expr], statement: str) -> bool:
    """Whether the identity was shown exactly. Raises if it does not hold numerically either."""
    if identity.left == identity.right and not identity.implied:
        return True
    relations = [sp.Tuple(*map(_margin, each)) for each in (identity.where, identity.implied)]
    left, right, *margins = flatten(
        sp.Tuple(identity.left, identity.right, *relations), fields
    ).expr
    left, right = _denest(left), _denest(right)
    exact = _cancels(left - right)
    if exact and not identity.implied:
        return True
    whole = sp.Tuple(*((0, 0) if exact else (left, right)), *margins)
    # Integrals are slow to evaluate, and the identity seldom depends on their values.
    opaque = {e: sp.Dummy() for e in whole.atoms(sp.Integral)}
    if _agree(whole.xreplace(opaque), identity) or (opaque and _agree(whole, identity)):
        return exact
    raise FailedCheck(
        f"the derivation is withheld, because this check failed: {statement}. "
        "Please report the problem as typed."
    )


def _margin(relation: sp.Basic) -> sp.Expr:
    if relation in (sp.true, sp.false):
        return sp.S.One if relation else sp.S.NegativeOne
    return relation.gts - relation.lts


def _cancels(gap: sp.Expr) -> bool:
    if vanishes(gap) or (gap.has(sp.Abs) and vanishes(merged(gap))):
        return True
    small = gap.is_rational_function() and sp.count_ops(gap) < 300 and not gap.atoms(sp.Function)
    return small and all(abs(e.exp) < 20 for e in gap.atoms(sp.Pow)) and sp.cancel(gap) == 0


def _denest(expr: sp.Expr) -> sp.Expr:
    """`expr` with each inverse function that meets its own function taken out."""
    if (
        not expr.has(ALONG)
        or expr.is_Atom
        or isinstance(expr, sp.Integral | sp.Derivative | sp.Subs)
    ):
        return expr
    expr = expr.func(*map(_denest, expr.args))
    if (
        expr.func in _UNDONE
        or isinstance(expr, sp.Abs)
        or (expr.is_Pow and not expr.exp.is_Integer)
    ):
        inner = expr.args[0]
        if (inner.is_Add or inner.is_Mul) and not (simpler := reduced(inner)).is_Add:
            inner = sp.powsimp(simpler)
        if inner.func is _UNDONE.get(expr.func):
            return inner.args[0]
        if expr.is_Pow and inner.as_base_exp()[0] == ALONG:
            return ALONG ** sp.cancel(inner.as_base_exp()[1] * expr.exp)
        return expr.func(inner, *expr.args[1:])
    return expr


def _agree(whole: sp.Tuple, identity: Identity) -> bool:
    inside = {x: a + (b - a) * x / (1 + x) for x, a, b in identity.limits}
    whole = concrete(whole)
    left, right, where, implied = whole.subs(inside) if inside else whole
    symbols, agreed = sp.Tuple(left, right, where, implied).free_symbols, 0
    wide = ({s: abs(v) for s, v in each.items()} for each in points(symbols, 200, signed=True))
    for point in (*points(symbols, 4 * _SAMPLES), *(wide if where else ())):
        if not all(_sign(margin, point) == 1 for margin in where):
            continue
        a, b = value(left, point), value(right, point)
        if a is None or b is None:
            continue
        if not close(a, b) or any(_sign(margin, point) == -1 for margin in implied):
            return False
        if (agreed := agreed + 1) == _SAMPLES:
            return True
    return False


def _sign(margin: sp.Expr, point: Point) -> int:
    found = value(margin, point)
    if found is None or not found.is_real or close(found, sp.S.Zero):
        return 0
    return 1 if found > 0 else -1
