"""From a problem as typed to its self-adjoint form."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy as sp
from sympy.core.function import AppliedUndef

from symvar.algebra.break_points import Piece, has_cases, pieces
from symvar.algebra.derivatives import derivative, jumps_in
from symvar.algebra.jets import jet as coordinate
from symvar.algebra.leading_terms import leading
from symvar.algebra.polynomials import free_of, monomials, reduced, separated
from symvar.algebra.signs import usual_sign
from symvar.algebra.zero_test import is_finite, vanishes
from symvar.calculus.antiderivatives import potential
from symvar.calculus.inverse_problem.find_functional import interval_of
from symvar.calculus.second_order.boundary_conditions import (
    Condition,
    by_end,
    read_condition,
    singular_end,
    typed_end,
)
from symvar.calculus.second_order.integrating_factor import self_adjoint
from symvar.calculus.second_order.jets import SLOPE, Jet, order_in
from symvar.core.errors import InputError, OutsideClass
from symvar.model.condition_count import check_condition_count
from symvar.model.self_adjoint_form import End, Form, Layer
from symvar.notation.problem import Problem, substituted


@dataclass(frozen=True)
class Reduction:
    """A form, and how it was reached."""

    form: Form
    typed: tuple[sp.Expr, ...]  # on each layer, the residual or Lagrangian in the symbols of a Jet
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
    jet, statement = _statement(problem)
    residuals = [substituted(problem, c.lhs - c.rhs) for c in dict.fromkeys(problem.conditions)]
    natural = problem.lagrangian is not None
    if natural and any(
        part.has(jet.field.func) for r in residuals for part in r.atoms(sp.Integral)
    ):
        raise OutsideClass("a condition holds an integral of the unknown")
    _check_order(statement, jet, len(residuals), natural)
    conditions = [read_condition(residual, jet, problem.variable) for residual in residuals]
    left, right = interval_of(problem)
    placed = by_end(conditions, (left, right))
    visited = [c.value for c in placed if c is not None and c.value is not None]
    positive = [right - left, *_stated_positive(problem)]
    stated = len(positive)
    parts = pieces(statement, jet.x, left, right, positive)
    if natural:
        k, layers, exact = _from_lagrangian(parts, jet, visited)
        multipliers = [sp.S.One] * len(layers)
    else:
        smooth = not any(has_cases(d, jet.x) for d in statement.atoms(sp.Derivative))
        k, scaled = self_adjoint(parts, jet, visited, smooth)
        layers = [
            Layer(a, b, each.p, each.g, potential(k * each.g, jet.y, visited))
            for (a, b, _), each in zip(parts, scaled, strict=True)
        ]
        multipliers, exact = [each.multiplier for each in scaled], None
    first, last = (
        typed_end(condition, layer, k, jet, normal, visited)
        if condition is not None
        else _free_end(layer, k, jet, normal, exact)
        for condition, layer, normal in zip(placed, (layers[0], layers[-1]), (-1, 1), strict=True)
    )
    if first is None or last is None:
        spare = sum(c is None and e is not None for c, e in zip(placed, (first, last), strict=True))
        check_condition_count(2, len(conditions), spare)
    assert first is not None and last is not None
    if exact is not None:
        layers = _with_end_constants(layers, (first, last), exact, jet)
    form = Form(jet.x, jet.y, k, potential(k, jet.y, visited), tuple(layers), (first, last))
    assumed = [gap > 0 for gap in positive[stated:]]
    assumed += [end.order >= 1 for end in form.ends if end.order.free_symbols]
    typed = tuple(jet.flatten(part) for _, _, part in parts)
    return Reduction(
        form, typed, tuple(multipliers), tuple(placed), tuple(positive), tuple(assumed)
    )


def _statement(problem: Problem) -> tuple[Jet, sp.Expr]:
    """The residual of the one equation, or the Lagrangian, in a real variable."""
    if len(problem.unknowns) != 1 or len(problem.equations) > 1:
        names = ", ".join(str(unknown.func) for unknown in problem.unknowns)
        raise OutsideClass(f"this is a system in {names}, not one equation in one unknown")
    if problem.lagrangian is not None:
        statement = problem.lagrangian
    else:
        statement = problem.equations[0].lhs - problem.equations[0].rhs
    statement, unknown = substituted(problem, statement), problem.unknowns[0]
    x, y = sp.Symbol(problem.variable.name, real=True), coordinate(unknown.name)
    integrals = statement.atoms(sp.Integral)
    calls = {call for call in statement.atoms(AppliedUndef) if call.func == unknown.func}
    if calls - {unknown} or any(
        e.has(unknown)
        for e in integrals | statement.atoms(sp.Subs)
        if _is_nonlocal(e, problem.variable)
    ):
        raise OutsideClass(f"the equation is not local: it holds an integral or a value of {y}")
    if any(delta.has(problem.variable) for delta in statement.atoms(sp.DiracDelta)):
        raise OutsideClass("the equation holds a point source")
    bound = [integral for integral in integrals if problem.variable in integral.variables]
    statement = statement.xreplace({integral: integral.as_dummy() for integral in bound})
    if statement.has(sp.zoo, sp.oo, -sp.oo):
        raise InputError("the equation is not finite once its values are put in")
    return Jet(x, y, unknown.func(x)), statement.xreplace({problem.variable: x})


def _is_nonlocal(expr: sp.Expr, variable: sp.Symbol) -> bool:
    return isinstance(expr, sp.Integral) or variable in expr.variables


def _check_order(statement: sp.Expr, jet: Jet, given: int, natural: bool) -> None:
    order = max(order_in(statement, jet.field), 0) * (2 if natural else 1)
    if order:
        # Only an equation that holds the variable can have a singular end.
        varies = _holds_variable(statement, jet)
        check_condition_count(order, given, order if natural or varies else 0)
    if order != 2:
        raise OutsideClass(f"the equation is of order {order}, not two")


def _holds_variable(expr: sp.Basic, jet: Jet) -> bool:
    if isinstance(expr, sp.Derivative):
        return _holds_variable(expr.expr, jet)
    return expr == jet.x or (expr != jet.field and any(_holds_variable(a, jet) for a in expr.args))


def _stated_positive(problem: Problem) -> list[sp.Expr]:
    strict = (sp.StrictGreaterThan, sp.StrictLessThan)
    relations = [part for fact in problem.assumptions for part in sp.And.make_args(fact)]
    gaps = [substituted(problem, r.gts - r.lts) for r in relations if isinstance(r, strict)]
    return [gap for gap in gaps if gap.free_symbols]


def _from_lagrangian(
    parts: Sequence[Piece], jet: Jet, visited: Sequence[sp.Expr]
) -> tuple[sp.Expr, list[Layer], sp.Expr]:
    """k, the layers, and S(x, y) such that the Lagrangian is that of the form plus dS/dx."""
    x, y = jet.x, jet.y
    layers: list[Layer] = []
    for left, right, piece in parts:
        terms = monomials(jet.flatten(piece), [SLOPE])
        if terms is None or max(terms) != (2,) or vanishes(terms[2,]):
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
        layers.append(Layer(left, right, factors[0] * scale, derivative(energy, y) / k, energy))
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


def _free_end(layer: Layer, k: sp.Expr, jet: Jet, normal: int, exact: sp.Expr | None) -> End | None:
    """An end with no condition: singular, or natural for a Lagrangian, or else None."""
    point = layer.left if normal < 0 else layer.right
    singular = singular_end(layer, jet, point, normal)
    if exact is None:
        return singular
    energy = normal * exact.subs(jet.x, point)
    if singular is not None and energy == 0:
        return singular
    if singular is not None or leading(layer.p, jet.x, point, -normal) is None:
        raise OutsideClass(f"the Lagrangian is singular at the free end {jet.x} = {point}")
    return End(point, normal, "flux", law=derivative(energy, jet.y) / k, potential=energy)


def _with_end_constants(
    layers: list[Layer], ends: Sequence[End], exact: sp.Expr, jet: Jet
) -> list[Layer]:
    """Spread what dS/dx contributes at fixed ends over the potential, to keep the typed action."""
    fixed = [end for end in ends if end.kind == "value"]
    total = sum(end.normal * exact.subs({jet.x: end.point, jet.y: end.value}) for end in fixed)
    shift = total / (ends[1].point - ends[0].point)
    if not is_finite(shift):
        raise OutsideClass(f"the term in {jet.y}' of the Lagrangian has no finite integral")
    return [replace(layer, potential=layer.potential + shift) for layer in layers]
