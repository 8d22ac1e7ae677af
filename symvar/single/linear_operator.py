"""The operator L of the error bounds: its eigenvalues, and its constant for the max norm."""

from dataclasses import dataclass
from functools import lru_cache

import sympy as sp
from flint import arb

from symvar.algebra.derivatives import derivative
from symvar.algebra.polynomials import free_of, reduced
from symvar.algebra.signs import sign_of
from symvar.arithmetic.balls import BALL
from symvar.arithmetic.evaluate import constant
from symvar.bounds.scalar.single_field import radial_constant
from symvar.core.errors import UnsupportedError
from symvar.core.number import Number
from symvar.model.self_adjoint_form import Form
from symvar.notation.printing import plain
from symvar.notation.problem import Problem
from symvar.single.principle import volume, volume_weight
from symvar.spectra.api import eigen
from symvar.spectra.rayleigh_ritz import enclose_integral


@dataclass(frozen=True)
class LinearOperator:
    """L z = -(p z')'/w, with normal * p z' + spring z = 0 at each end, or z = 0 for None."""

    x: sp.Symbol
    p: sp.Expr
    w: sp.Expr
    points: tuple[sp.Expr, sp.Expr]
    springs: tuple[sp.Expr | None, ...]
    singular: tuple[bool, ...]
    running: sp.Expr  # the integral of w from the left end
    measure: sp.Expr  # and over the whole interval


def linear_operator(form: Form) -> LinearOperator:
    """L for a form with one layer and linear conditions. Raises UnsupportedError for others."""
    if len(form.layers) > 1:
        raise UnsupportedError(
            "the single-field bounds need coefficients with no break point. solve, given the "
            "trial function, bounds its error without that."
        )
    springs: list[sp.Expr | None] = []
    for end in form.ends:
        spring = free_of(derivative(end.law, form.y) / form.k, form.y)
        if spring is None:
            raise UnsupportedError(
                f"the single-field bounds need a linear condition at {plain(end.point)}. solve, "
                "given the trial function, bounds its error without that."
            )
        springs.append(None if end.kind == "value" else spring)
    return LinearOperator(
        form.x,
        form.layers[0].p,
        volume_weight(form),
        (form.ends[0].point, form.ends[1].point),
        tuple(springs),
        tuple(end.kind == "singular" for end in form.ends),
        *volume(form),
    )


@lru_cache(maxsize=64)
def enclose_eigenvalues(of: LinearOperator, count: int) -> tuple[Number, ...]:
    """The first eigenvalues of L, from their certificate."""
    x, level = sp.Symbol("x"), sp.Symbol("lambda")
    z, (p, w) = sp.Function("z"), (f.xreplace({of.x: x}) for f in (of.p, of.w))
    statements = [sp.Eq(sp.Derivative(p * z(x).diff(x), x) + level * w * z(x), 0)]
    for normal, point, spring, singular in zip(
        (-1, 1), of.points, of.springs, of.singular, strict=True
    ):
        slope = sp.Subs(z(x).diff(x), x, point)
        if spring is None:
            statements.append(sp.Eq(z(point), 0))
        elif not singular:
            statements.append(sp.Eq(normal * p.subs(x, point) * slope + spring * z(point), 0))
    spectrum = eigen(Problem(*statements, interval=of.points), level, count=count, digits=15)
    if spectrum._certificate is None:
        raise UnsupportedError(f"the constants of the bounds are not proved. {spectrum.notes[0]}")
    return tuple(mode.eigenvalue for mode in spectrum._certificate.modes)


def is_radial(of: LinearOperator) -> bool:
    """Whether the paper's own inequality for the max norm holds."""
    scale, m = of.w.as_coeff_exponent(of.x)
    shaped = not scale.has(of.x) and free_of(of.p / of.w, of.x) is not None
    within = sign_of(m - 1) in (0, 1) and sign_of(2 - m) in (0, 1)
    return shaped and within and of.points[0] == 0 and of.springs == (0, None)


def bound_max_error(of: LinearOperator, size: arb, load: arb) -> arb:
    """A bound on max |z| from |z| <= size and |L z| <= load; not finite if none is known.

    max |z| is at most the integral of |z'|, plus |z| if no end is fixed. From an end with no flux,
    |p z'| <= sqrt(W(x) W) |L z|, with W(x) the integral of w so far. And if no spring is negative,
    the integral of p z'^2 is at most W |z| |L z|. Both are Cauchy's inequality.
    """
    x, (left, right), whole = of.x, of.points, constant(of.measure, BALL)
    if is_radial(of):
        m, stiffness = of.w.as_coeff_exponent(x)[1], free_of(of.p / of.w, x)
        factor = radial_constant(constant(m, BALL), constant(right, BALL))
        return factor * load / constant(stiffness, BALL)
    swings = []
    for spring, behind in zip(of.springs, (of.running, of.measure - of.running), strict=True):
        if spring == 0:
            density = reduced(sp.sqrt(sp.factor(behind)) / of.p)
            if left == 0:
                density = density.subs(x, u := sp.Dummy(positive=True)).subs(u, x)
            swings.append(load * whole.sqrt() * enclose_integral(density, x, left, right, 8))
    if not any(of.singular) and all(h is None or sign_of(h) in (0, 1) for h in of.springs):
        swings.append((enclose_integral(1 / of.p, x, left, right, 8) * whole * size * load).sqrt())
    swing = min((each.upper() for each in swings if each.is_finite()), default=arb.pos_inf())
    return swing if None in of.springs else swing + size
