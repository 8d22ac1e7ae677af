"""The factor that makes a second-order equation self-adjoint, layer by layer."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from symvar.algebra.break_points import Piece
from symvar.algebra.derivatives import derivative, jumps_in
from symvar.algebra.jets import carried_out, jet, jets_in
from symvar.algebra.leading_terms import leading
from symvar.algebra.polynomials import free_of, linear_parts, monomials, reduced, separated
from symvar.algebra.signs import is_nonzero, usual_sign
from symvar.algebra.zero_test import is_finite, vanishes
from symvar.calculus.antiderivatives import (
    antiderivative,
    base_points,
    definite,
    exponential,
    on_branch,
)
from symvar.calculus.jumps import differentiated_in, hides_jump
from symvar.core.errors import OutsideClass


@dataclass(frozen=True)
class Scaled:
    """multiplier * (left side - right side) = -(p k y')' + g on one layer."""

    p: sp.Expr
    g: sp.Expr
    multiplier: sp.Expr


def self_adjoint(
    pieces: Sequence[Piece], x: sp.Symbol, y: sp.Symbol, visited: Sequence[sp.Expr], smooth: bool
) -> tuple[sp.Expr, list[Scaled]]:
    """k(y) and each layer's coefficients, scaled so that p k y' is continuous between layers.

    `smooth` says that the equation differentiates nothing that is defined by cases.
    """
    layers: list[Scaled] = []
    for index, (left, right, residual) in enumerate(pieces):
        for inner in differentiated_in(residual, x):
            if jumps_in(inner, x, *jets_in(inner)) or hides_jump(inner, x, (left, right)):
                raise OutsideClass("a coefficient that jumps, or has a pole, is differentiated")
        a, b, c, d = _coefficients(carried_out(residual, x), y)
        drift, growth = free_of(b / a, y), free_of(c / a, x)
        if drift is None or growth is None:
            raise OutsideClass(
                f"no multiplier brings the equation to the form -(p({x}) k({y}) {y}')' + g = 0: "
                + (
                    f"relative to {y}'', the coefficient of {y}' depends on {y}"
                    if drift is None
                    else f"relative to {y}'', the coefficient of {y}'^2 depends on {x}"
                )
                + f", as with a conductivity that is no product of a factor in {x} and one in {y}"
            )
        in_x, in_y = separated(a, x, y) or (sp.S.One, sp.S.One)
        if index == 0:
            k = _conductivity(in_y, growth, y, visited)
        elif not vanishes(derivative(k, y) - growth * k):
            raise OutsideClass(f"the conductivity depends on {y} differently in different layers")
        p = integrating_factor(in_x, drift, x, left, right)
        if index:
            ratio = 1 if smooth else _slope_ratio(pieces[index - 1][2], residual, x, y, left)
            scale = layers[-1].p.subs(x, left) / (ratio * p.subs(x, left))
            if not is_finite(scale) or not is_nonzero(scale):
                raise OutsideClass(f"the equation is singular at the break point {x} = {left}")
            p *= scale
        multiplier = -p * (k / a)
        if multiplier.has(y) and (simpler := free_of(k / a, y)) is not None:
            multiplier = -p * simpler
        if not multiplier.is_Atom and (constant := free_of(multiplier, x)) is not None:
            multiplier = constant
        g = multiplier * d
        _check_no_loss(multiplier, k, g, y)
        if multiplier.has(y):  # a factor common to all the terms would otherwise stay as 0/0
            g = min(g, reduced(g), key=sp.count_ops)
        layers.append(Scaled(p, g, multiplier))
    return k, layers


def _check_no_loss(multiplier: sp.Expr, k: sp.Expr, g: sp.Expr, y: sp.Symbol) -> None:
    """Refuse to cancel a factor whose zeros solve the equation and leave no trace in the form."""
    if not multiplier.has(y):
        return
    marked = [factor.as_base_exp()[0] for factor in sp.Mul.make_args(k)]
    marked += [base for base, n in (f.as_base_exp() for f in sp.Mul.make_args(g)) if n.is_negative]
    for factor in sp.Mul.make_args(multiplier):
        base, exponent = factor.as_base_exp()
        lost = base.has(y) and usual_sign(exponent) < 0 and not base.is_nonzero
        if lost and not any(free_of(base / other, y) is not None for other in marked):
            raise OutsideClass(
                f"every term of the equation is zero where {base} = 0, so it may have solutions "
                "that the reduced equation lacks. Cancel that factor if they are not wanted."
            )


def _coefficients(residual: sp.Expr, y: sp.Symbol) -> list[sp.Expr]:
    """a, b, c, d in a y'' + b y' + c y'^2 + d."""
    wanted = [(0, 1), (1, 0), (2, 0), (0, 0)]
    terms = monomials(residual, [jet(y.name, 1), jet(y.name, 2)])
    if terms is None or any(not vanishes(terms[key]) for key in terms if key not in wanted):
        raise OutsideClass(
            f"no multiplier brings the equation to the form -(p k {y}')' + g = 0: "
            f"it holds derivatives other than in the terms {y}'', {y}' and {y}'^2"
        )
    found = [terms.get(key, sp.S.Zero) for key in wanted]
    if not is_nonzero(found[0]):
        raise OutsideClass(f"the coefficient of {y}'' is not shown to differ from zero")
    if jumps_in(found[0], y):
        raise OutsideClass(f"the coefficient of {y}'' jumps with {y}")
    return found


def _conductivity(
    typed: sp.Expr, growth: sp.Expr, y: sp.Symbol, visited: Sequence[sp.Expr]
) -> sp.Expr:
    """k with k'/k = growth: the typed factor if it will do."""
    if growth == 0:
        return sp.S.One
    usual = [v for v in (*visited, *base_points(visited)) if is_finite(growth.subs(y, v))] or [1]
    if vanishes(derivative(typed, y) - growth * typed):
        return usual_sign(typed.subs(y, usual[0])) * typed
    closed, rest = antiderivative(growth, y)
    return exponential(on_branch(closed, y, usual[:1]), y) * sp.exp(
        definite(rest, y, sp.S(usual[0]))
    )


def integrating_factor(
    typed: sp.Expr, drift: sp.Expr, x: sp.Symbol, left: sp.Expr, right: sp.Expr
) -> sp.Expr:
    """p with p'/p = drift: the typed factor if it will do, else with its constant."""
    middle = (left + right) / 2
    if not vanishes(derivative(typed, x) - drift * typed):
        closed, rest = antiderivative(drift, x)
        base = left
        for point, side in ((left, 1), (right, -1)):
            if is_finite(rest.subs(x, point)):
                continue
            # The order of p at an end must be explicit, so a pole may not stay under the integral.
            pole, base = leading(rest, x, point, side), middle
            if pole is None or not pole[1].is_Rational or pole[1] < -1:
                raise OutsideClass(f"{x} = {point} is an irregular singular point")
            if pole[1] == -1:
                closed += pole[0] * side * sp.log(side * (x - point))
                rest -= pole[0] * side / (x - point)
        typed = typed.as_independent(x, as_Add=False)[0]
        typed *= exponential(on_branch(closed, x, [middle]), x) * sp.exp(definite(rest, x, base))
    return usual_sign(typed.subs(x, middle)) * typed


def _slope_ratio(
    before: sp.Expr, after: sp.Expr, x: sp.Symbol, y: sp.Symbol, point: sp.Expr
) -> sp.Expr:
    """y' just after `point` over y' just before it.

    The equation holds no point source, so whatever it differentiates is continuous.
    """
    sides, slope = [], jet(y.name, 1)
    for residual in (before, after):
        fluxes, others = set(), []
        for inner in differentiated_in(residual, x) + [slope] * residual.has(jet(y.name, 2)):
            value = inner.subs(x, point)
            if inner.has(slope):
                fluxes.add(linear_parts(value, slope))
            elif inner != y:
                others.append(value)
        sides.append((fluxes, others))
    (left, left_others), (right, right_others) = sides
    if len(left) == len(right) == 1 and None not in left | right:
        (a, b), (c, d) = left.pop(), right.pop()  # type: ignore[misc]
        ratio = free_of(reduced(a / c), y)
        same = len(left_others) == len(right_others) <= 1 and all(
            vanishes(u - v) for u, v in zip(left_others, right_others, strict=True)
        )
        if ratio is not None and vanishes(b - d) and (same or left_others == right_others):
            return ratio
    raise OutsideClass(
        f"at {x} = {point} the equation differentiates a jump that is not that of one flux. "
        f"Write the conduction as a single term (k*{y}')', and differentiate no other jump."
    )
