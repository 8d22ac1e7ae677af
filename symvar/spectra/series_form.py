"""A pencil in the form that the counting takes: analytic coefficients, and a series at each end."""

import math
from collections.abc import Sequence

import sympy as sp
from flint import acb, ctx

from symvar.algebra.derivatives import derivative
from symvar.algebra.leading_terms import leading
from symvar.algebra.removable_singularities import as_quotients
from symvar.algebra.signs import sign_of
from symvar.arithmetic.balls import BALL, DISC, UNIT
from symvar.arithmetic.evaluate import constant, literal_evaluator
from symvar.bounds.eigen.frobenius_series import Analytic
from symvar.bounds.eigen.sturm_count import NotAnalytic, Operator, Regular, Singular, Stretch
from symvar.core.errors import UnsupportedError
from symvar.notation.printing import plain
from symvar.spectra.self_adjoint_form import Edge, Pencil, Piece, ratios

_HIGHEST_ROOT = 20


def operator(pencil: Pencil) -> Operator:
    x, normal = pencil.x, [_normal(piece, pencil.x) for piece in pencil.pieces]
    stretches = []
    for piece, terms in zip(pencil.pieces, normal, strict=True):
        rational = all(term.is_rational_function(x) and sp.count_ops(term) < 80 for term in terms)
        whole = _cleared(terms, x) if rational else [sp.S.One, *terms]
        stretches.append(
            Stretch(piece.left, piece.right, piece.p, tuple(Analytic(f, x) for f in whole))
        )
    left, right = (_end(pencil.edges[i], pencil.pieces[i], normal[i], x) for i in (0, -1))
    return Operator(x, tuple(stretches), (left, right))


def _normal(piece: Piece, x: sp.Symbol) -> list[sp.Expr]:
    """b, c and w in y'' + b y' + (c + lambda w) y = 0."""
    drift = sp.Add(*(derivative(factor, x) / factor for factor in sp.Mul.make_args(piece.p)))
    q, w = ratios(piece, x)
    return [drift, -q, w]


def _cleared(terms: Sequence[sp.Expr], x: sp.Symbol) -> list[sp.Expr]:
    """A common denominator, then each term times it."""
    tops, bottoms = [], []
    for term in map(as_quotients, terms):
        rational = term.is_rational_function(x) and sp.count_ops(term) < 80
        top, bottom = (sp.factor(term) if rational else sp.together(term)).as_numer_denom()
        number, bottom = bottom.as_independent(x, as_Add=False)
        tops.append(top / number)
        bottoms.append(bottom)
    common: dict[sp.Expr, sp.Expr] = {}
    for bottom in bottoms:
        for factor in sp.Mul.make_args(bottom):
            base, power = factor.as_base_exp()
            base, power = (base, power) if power.is_Integer else (factor, sp.S.One)
            common[base] = max(common.get(base, sp.S.Zero), power)
    whole = sp.Mul(*(base**power for base, power in common.items()))
    return [whole, *(top * (whole / bottom) for top, bottom in zip(tops, bottoms, strict=True))]


def _is_analytic(terms: Sequence[sp.Expr], x: sp.Symbol, point: sp.Expr, size: sp.Expr) -> bool:
    with ctx.workprec(192):
        radius = constant(size, BALL) * UNIT / 2**110
        values = literal_evaluator(terms, [x], DISC)(acb(constant(point, BALL) + radius, radius))
    return all(value.is_finite() for value in values)


def _end(edge: Edge, piece: Piece, terms: list[sp.Expr], x: sp.Symbol) -> Regular | Singular:
    if edge.kind != "singular" and _is_analytic(terms, x, edge.point, piece.right - piece.left):
        if edge.kind == "value":
            return Regular(0, sp.S.One)
        scale = -edge.normal / piece.p.subs(x, edge.point)
        return Regular(1, scale * edge.spring, -scale * edge.mass)
    where = f"{x} = {plain(edge.point)}"
    weight = leading(piece.p, x, edge.point, -edge.normal)
    rough = NotAnalytic(f"the coefficients are not series in a power of the distance from {where}")
    if weight is None:
        raise rough
    orders = [weight[1]] if edge.kind == "flux" else []
    for power in sp.Tuple(*terms).atoms(sp.Pow):
        if not power.exp.is_integer and (base := leading(power.base, x, edge.point, -edge.normal)):
            orders.append(base[1] * power.exp)
    root = math.lcm(*(order.q if order.is_Rational else 0 for order in orders))
    if not 1 <= root <= _HIGHEST_ROOT:
        raise rough
    s = sp.Dummy("s", positive=True)
    near = (_unfolded(term.subs(x, edge.point - edge.normal * s**root), s) for term in terms)
    b, c, w = near
    scale = root**2 * s ** (2 * root)
    whole = _cleared([1 - root - edge.normal * root * s**root * b, scale * c, scale * w], s)
    leads = [leading(f, s, sp.S.Zero, 1) for f in whole]
    found = [lead for lead in leads if lead is not None and lead[1].is_Integer]
    if len(found) < 4 or not _is_analytic(whole, s, sp.S.Zero, sp.S.One):
        raise rough
    order = int(found[0][1])
    excess = [sp.oo if f == 0 else m - order for f, (_, m) in zip(whole, found, strict=True)]
    if min(excess) < 0 or excess[3] == 0:
        raise UnsupportedError(
            f"{where} is so strong a singular point that the spectrum need not be discrete. "
            "Move that end a little way in, and give a condition there."
        )
    b0, c0 = (found[i][0] / found[0][0] if excess[i] == 0 else sp.S.Zero for i in (1, 2))
    functions = tuple(Analytic(f, s, int(m)) for f, (_, m) in zip(whole, found, strict=True))
    one = (sp.S.One, sp.S.Zero)
    if edge.kind != "flux":
        return Singular(root, order, functions, *_principal(edge, b0, c0, where), (one,))
    # The exponents are 0 and `second`. With q and w integrable, no term comes between them.
    second = root * (1 - weight[1])
    if second <= 0 or sign_of(1 - b0 - second) != 0 or min(excess[2:]) <= second:
        raise UnsupportedError(
            f"the flux has no limit at the singular point {where}, so no condition on the slope "
            "can hold there. Ask for a value of zero instead."
        )
    flow = 1 / (weight[0] * (1 - weight[1]))
    between = [(sp.S.Zero, sp.S.Zero)] * (int(second) - 1)
    start = (one, *between, (flow * edge.spring, -flow * edge.mass))
    return Singular(root, order, functions, sp.S.Zero, -second, start)


def _unfolded(term: sp.Expr, s: sp.Symbol) -> sp.Expr:
    """`term` with the powers of the positive s taken out from under each root."""

    def opened(power: sp.Expr) -> sp.Expr:
        base = sp.expand(power.base) if power.base.is_polynomial(s) else power.base
        found = leading(base, s, sp.S.Zero, 1)
        if found is None or found[1] == 0 or not base.is_rational_function(s):
            return power
        return s ** (found[1] * power.exp) * sp.cancel(base / s ** found[1]) ** power.exp

    return term.replace(lambda e: e.is_Pow and not e.exp.is_integer and e.base.has(s), opened)


def _principal(edge: Edge, b0: sp.Expr, c0: sp.Expr, where: str) -> tuple[sp.Expr, sp.Expr]:
    """The larger root of m (m - 1) + b0 m + c0 = 0, and its distance from the smaller."""
    square = sp.expand((1 - b0) ** 2 - 4 * c0)
    if sign_of(square) not in (0, 1):
        raise UnsupportedError(
            f"every solution oscillates without end near {where}, so there is no first eigenvalue"
        )
    gap = sp.sqrt(square) if sign_of(square) else sp.S.Zero
    power, needed = (1 - b0 + gap) / 2, "zero" if edge.kind == "value" else "bounded"
    if sign_of(power) not in ((1,) if edge.kind == "value" else (0, 1)):
        raise UnsupportedError(f"no solution but the trivial one is {needed} at {where}")
    return power, gap
