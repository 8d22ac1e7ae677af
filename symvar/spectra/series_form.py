"""A Sturm-Liouville form with analytic coefficients and series at its ends. It is not trusted."""

import math
from collections.abc import Sequence

import sympy as sp
from flint import acb, ctx

from symvar.algebra.derivatives import derivative
from symvar.algebra.leading_terms import leading
from symvar.algebra.polynomials import high_degree
from symvar.algebra.removable_singularities import as_quotients
from symvar.algebra.signs import sign_of
from symvar.arithmetic.balls import BALL, DISC, UNIT
from symvar.arithmetic.evaluate import constant, literal_evaluator
from symvar.bounds.eigen.equivalence import take_out_powers
from symvar.bounds.eigen.frobenius_series import Analytic
from symvar.bounds.eigen.sturm_count import NotAnalytic
from symvar.bounds.eigen.sturm_liouville import End, Layer, Operator, SingularEnd, SturmLiouville
from symvar.core.errors import UnsupportedError
from symvar.notation.printing import plain
from symvar.spectra.self_adjoint_form import divide

_HIGHEST_ROOT = 20


def to_operator(form: SturmLiouville) -> Operator:
    """The form as the count takes it. Rational coefficients become polynomials, for speed."""
    x, normal = form.x, [normal_form(layer, form.x) for layer in form.layers]
    coefficients = []
    for terms in normal:
        whole = _clear_denominators(terms, x) if _are_rational(terms, x) else [sp.S.One, *terms]
        coefficients.append(tuple(Analytic(f, x) for f in whole))
    singular = tuple(_singular_end(form.ends[i], form.layers[i], normal[i], x) for i in (0, -1))
    return Operator(form, tuple(coefficients), singular)


def normal_form(layer: Layer, x: sp.Symbol) -> list[sp.Expr]:
    """b, c and w in y'' + b y' + (c + L w) y = 0."""
    drift = sp.Add(*(derivative(factor, x) / factor for factor in sp.Mul.make_args(layer.p)))
    return [drift, -divide(layer.q, layer.p, x), divide(layer.w, layer.p, x)]


def _are_rational(terms: Sequence[sp.Expr], x: sp.Symbol) -> bool:
    """Whether all are rational functions that are short enough to factor."""
    return all(
        term.is_rational_function(x) and sp.count_ops(term) < 80 and not high_degree(term)
        for term in terms
    )


def _clear_denominators(terms: Sequence[sp.Expr], x: sp.Symbol) -> list[sp.Expr]:
    """A common denominator, then each term times it."""
    tops, bottoms = [], []
    for term in map(as_quotients, terms):
        rational = _are_rational([term], x)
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


def _singular_end(end: End, layer: Layer, terms: list[sp.Expr], x: sp.Symbol) -> SingularEnd | None:
    """The equation in a root s of the distance from an end, or None if the end is regular."""
    if end.kind != "bounded" and _is_analytic(terms, x, end.point, layer.right - layer.left):
        return None
    where = f"{x} = {plain(end.point)}"
    weight = leading(layer.p, x, end.point, -end.normal)
    irregular = NotAnalytic(
        f"the coefficients are not series in a power of the distance from {where}"
    )
    if weight is None:
        raise irregular
    orders = [weight[1]] if end.kind == "robin" else []
    for power in sp.Tuple(*terms).atoms(sp.Pow):
        if not power.exp.is_integer and (base := leading(power.base, x, end.point, -end.normal)):
            orders.append(base[1] * power.exp)
    root = math.lcm(*(order.q if order.is_Rational else 0 for order in orders))
    if not 1 <= root <= _HIGHEST_ROOT:
        raise irregular
    s = sp.Dummy("s", positive=True)
    near = (take_out_powers(term.subs(x, end.point - end.normal * s**root), s) for term in terms)
    b, c, w = near
    scale = root**2 * s ** (2 * root)
    whole = _clear_denominators(
        [1 - root - end.normal * root * s**root * b, scale * c, scale * w], s
    )
    leads = [leading(f, s, sp.S.Zero, 1) for f in whole]
    found = [lead for lead in leads if lead is not None and lead[1].is_Integer]
    if len(found) < 4 or not _is_analytic(whole, s, sp.S.Zero, sp.S.One):
        raise irregular
    order = int(found[0][1])
    excess = [sp.oo if f == 0 else m - order for f, (_, m) in zip(whole, found, strict=True)]
    if min(excess) < 0 or excess[3] == 0:
        raise UnsupportedError(
            f"{where} is so strong a singular point that the spectrum need not be discrete. "
            "Move that end a little way in, and give a condition there."
        )
    b0, c0 = (found[i][0] / found[0][0] if excess[i] == 0 else sp.S.Zero for i in (1, 2))
    functions = tuple(Analytic(f, s, int(m)) for f, (_, m) in zip(whole, found, strict=True))
    if end.kind != "robin":
        return SingularEnd(root, functions, *_principal(end, b0, c0, where))
    # The exponents are 0 and `second`. With q and w integrable, no term comes between them.
    second = root * (1 - weight[1])
    if min(excess[2:]) <= second:
        raise UnsupportedError(
            f"the flux has no limit at the singular point {where}, so no condition on the slope "
            "can hold there. Ask for a value of zero instead."
        )
    return SingularEnd(root, functions, sp.S.Zero, -second)


def _principal(end: End, b0: sp.Expr, c0: sp.Expr, where: str) -> tuple[sp.Expr, sp.Expr]:
    """The larger root of m (m - 1) + b0 m + c0 = 0, and its distance from the smaller."""
    square = sp.expand((1 - b0) ** 2 - 4 * c0)
    if sign_of(square) not in (0, 1):
        raise UnsupportedError(
            f"every solution oscillates without end near {where}, so there is no first eigenvalue"
        )
    gap = sp.sqrt(square) if sign_of(square) else sp.S.Zero
    power, needed = (1 - b0 + gap) / 2, "zero" if end.kind == "dirichlet" else "bounded"
    if sign_of(power) not in ((1,) if end.kind == "dirichlet" else (0, 1)):
        raise UnsupportedError(f"no solution but the trivial one is {needed} at {where}")
    return power, gap
