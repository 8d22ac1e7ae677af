"""From a problem as typed to its self-adjoint form."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy as sp

from symvar.algebra.break_points import Piece
from symvar.algebra.derivatives import derivative, jumps_in
from symvar.algebra.jets import Along, Jet, carried_out, is_layered, jet, layers_of, split
from symvar.algebra.leading_terms import leading
from symvar.algebra.polynomials import free_of, monomials, reduced, separated
from symvar.algebra.signs import is_nonzero, usual_sign
from symvar.algebra.zero_test import is_finite, vanishes
from symvar.calculus.antiderivatives import potential
from symvar.calculus.assumptions import assumptions_of
from symvar.calculus.jumps import hides_jump, require_local
from symvar.calculus.second_order.boundary_conditions import (
    Condition,
    by_end,
    read_condition,
    singular_end,
    typed_end,
)
from symvar.calculus.second_order.integrating_factor import self_adjoint
from symvar.core.errors import OutsideClass
from symvar.model.condition_count import check_condition_count
from symvar.model.self_adjoint_form import End, Form, Layer
from symvar.model.statement import Statement, statement_of
from symvar.notation.problem import Problem


@dataclass(frozen=True)
class Reduction:
    """A form, and how it was reached."""

    form: Form
    typed: tuple[sp.Expr, ...]  # on each layer, the residual or Lagrangian in jets
    multipliers: tuple[sp.Expr, ...]  # times the residual gives -(p k y')' + g; 1 for a Lagrangian
    conditions: tuple[Condition | None, ...]  # as typed, at each end
    positive: tuple[sp.Expr, ...]  # what the problem states to be positive
    assumed: tuple[sp.Basic, ...]  # relations between parameters that the form takes for granted


def standard_form(problem: Problem) -> Form:
    """`problem` as -(p k y')' + g = 0 with one law at each end, its lets substituted.

    Raises InputError for a wrong number of conditions, and OutsideClass if it has no such form.
    """
    return reduction(problem).form


def reduction(problem: Problem) -> Reduction:
    """The standard form of `problem`, with the multiplier and the assumptions behind it."""
    statement = statement_of(problem)
    x, y, natural = statement.x, jet(statement.names[0]), statement.lagrangian is not None
    typed = _single_formula(statement)
    conditions = [read_condition(residual, statement) for residual in statement.conditions]
    left, right = statement.ends
    placed = by_end(conditions, statement.ends)
    visited = [c.value for c in placed if c is not None and c.value is not None]
    gaps = (r.gts - r.lts for r in assumptions_of(problem) if isinstance(r, sp.Gt | sp.Lt))
    positive = [right - left, *(gap for gap in gaps if gap.free_symbols)]
    stated = len(positive)
    parts = layers_of(typed, x, left, right, positive)
    if natural:
        k, layers, exact = _from_lagrangian(parts, x, y, visited)
        multipliers = [sp.S.One] * len(layers)
    else:
        smooth = not any(is_layered(flux, x) for flux in typed.atoms(Along))
        k, scaled = self_adjoint(parts, x, y, visited, smooth)
        layers = [
            Layer(a, b, each.p, each.g, potential(k * each.g, y, visited))
            for (a, b, _), each in zip(parts, scaled, strict=True)
        ]
        multipliers, exact = [each.multiplier for each in scaled], None
    first, last = (
        typed_end(condition, layer, k, x, y, normal, visited)
        if condition is not None
        else _free_end(layer, k, x, y, normal, exact)
        for condition, layer, normal in zip(placed, (layers[0], layers[-1]), (-1, 1), strict=True)
    )
    if first is None or last is None:
        spare = sum(c is None and e is not None for c, e in zip(placed, (first, last), strict=True))
        check_condition_count(2, len(conditions), spare)
    assert first is not None and last is not None
    if exact is not None:
        layers = _with_end_constants(layers, (first, last), exact, x, y)
    form = Form(x, y, k, potential(k, y, visited), tuple(layers), (first, last))
    assumed = [gap > 0 for gap in positive[stated:]]
    assumed += [end.order >= 1 for end in form.ends if end.order.free_symbols]
    formulas = tuple(carried_out(part, x) for _, _, part in parts)
    return Reduction(
        form, formulas, tuple(multipliers), tuple(placed), tuple(positive), tuple(assumed)
    )


def _single_formula(statement: Statement) -> sp.Expr:
    """The residual of the one equation, or the Lagrangian. Raises unless it is of second order."""
    if len(statement.names) != 1 or len(statement.equations) > 1:
        names = ", ".join(statement.names)
        raise OutsideClass(f"this is a system in {names}, not one equation in one unknown")
    require_local(statement)
    natural = statement.lagrangian is not None
    typed = statement.equations[0] if statement.lagrangian is None else statement.lagrangian
    if natural and any(term.stop is not None for term in statement.terms.values()):
        raise OutsideClass("a condition holds an integral of the unknown")
    order = max(_order(typed), 0) * (2 if natural else 1)
    if order:
        # Only an equation that holds the variable can have a singular end.
        spare = order if natural or typed.has(statement.x) else 0
        check_condition_count(order, len(statement.conditions), spare)
    if order != 2:
        raise OutsideClass(f"the equation is of order {order}, not two")
    return typed


def _order(expr: sp.Basic) -> int:
    """The highest derivative that `expr` takes as it is written, or -1 if it holds no unknown."""
    if isinstance(expr, Jet):
        return split(expr)[1]
    inner = max(map(_order, expr.args), default=-1)
    return inner + (inner >= 0 and isinstance(expr, Along))


def _from_lagrangian(
    parts: Sequence[Piece], x: sp.Symbol, y: sp.Symbol, visited: Sequence[sp.Expr]
) -> tuple[sp.Expr, list[Layer], sp.Expr]:
    """k, the layers, and S(x, y) such that the Lagrangian is that of the form plus dS/dx."""
    layers: list[Layer] = []
    for left, right, piece in parts:
        terms = monomials(carried_out(piece, x), [jet(y.name, 1)])
        if terms is None or max(terms) != (2,) or not is_nonzero(terms[2,]):
            raise OutsideClass(f"the Lagrangian is not quadratic in {y}'")
        if any(jumps_in(term, y) for term in terms.values()):
            raise OutsideClass(f"the Lagrangian is defined by cases in {y}")
        if (factors := separated(2 * terms[2,], x, y)) is None:
            raise OutsideClass(
                f"the coefficient of {y}'^2 is no product of a factor in {x} and one in {y}"
            )
        if not layers:
            k, linear = _root(factors[1], y, visited), terms.get((1,), sp.S.Zero)
            exact = potential(linear, y, visited)
        scale = free_of(factors[1] / k**2, y)
        if scale is None or not vanishes(linear - terms.get((1,), sp.S.Zero)):
            raise OutsideClass(f"the terms in {y}' differ between layers by more than a weight")
        energy = terms.get((0,), sp.S.Zero) - derivative(exact, x)
        source = derivative(energy, y) / k
        if hides_jump(energy, y) and not hides_jump(source, y):
            raise OutsideClass(
                f"the Lagrangian may jump with {y}, which its equation does not show"
            )
        layers.append(Layer(left, right, factors[0] * scale, source, energy))
    return k, layers, exact


def _root(square: sp.Expr, y: sp.Symbol, visited: Sequence[sp.Expr]) -> sp.Expr:
    """A function whose square is a constant times `square`, positive where y is known to be."""
    k, usual = sp.S.One, visited[0] if visited else sp.S.One
    for factor in sp.Mul.make_args(reduced(square) if square.is_Add else square):
        base, exponent = factor.as_base_exp()
        if factor.has(y):
            sign = usual_sign(base.subs(y, usual)) if exponent.is_Integer else 1
            k *= (sign * base) ** (exponent / 2)
    return k


def _free_end(
    layer: Layer, k: sp.Expr, x: sp.Symbol, y: sp.Symbol, normal: int, exact: sp.Expr | None
) -> End | None:
    """An end with no condition: singular, or natural for a Lagrangian, or else None."""
    point = layer.left if normal < 0 else layer.right
    singular = singular_end(layer, x, point, normal)
    if exact is None:
        return singular
    energy = normal * exact.subs(x, point)
    if singular is not None and energy == 0:
        return singular
    if singular is not None or leading(layer.p, x, point, -normal) is None:
        raise OutsideClass(f"the Lagrangian is singular at the free end {x} = {point}")
    return End(point, normal, "flux", law=derivative(energy, y) / k, potential=energy)


def _with_end_constants(
    layers: list[Layer], ends: Sequence[End], exact: sp.Expr, x: sp.Symbol, y: sp.Symbol
) -> list[Layer]:
    """Spread what dS/dx contributes at fixed ends over the potential, to keep the typed action."""
    fixed = [end for end in ends if end.kind == "value"]
    total = sum(end.normal * exact.subs({x: end.point, y: end.value}) for end in fixed)
    shift = total / (ends[1].point - ends[0].point)
    if not is_finite(shift):
        raise OutsideClass(f"the term in {y}' of the Lagrangian has no finite integral")
    return [replace(layer, potential=layer.potential + shift) for layer in layers]
