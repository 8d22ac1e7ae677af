"""The conditions of a scalar second-order problem, as one law at each end."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef

from symvar.algebra.leading_terms import leading
from symvar.algebra.polynomials import free_of, linear_parts, reduced
from symvar.algebra.signs import sign_of
from symvar.algebra.zero_test import is_finite, vanishes
from symvar.calculus.antiderivatives import potential
from symvar.calculus.second_order.jets import SLOPE, Jet, order_in
from symvar.core.errors import InputError, OutsideClass
from symvar.model.self_adjoint_form import End, Layer


@dataclass(frozen=True)
class Condition:
    """factor(y) y' + rest(y) = 0 at `point`. With no slope in it, `value` is the solution y."""

    point: sp.Expr
    factor: sp.Expr
    rest: sp.Expr
    value: sp.Expr | None


def read_condition(residual: sp.Expr, jet: Jet, variable: sp.Symbol) -> Condition:
    """The condition `residual` = 0, typed in the problem's own `variable`."""
    y, function, points = jet.y, jet.field.func, set()

    def local(expr: sp.Expr) -> sp.Expr:
        if isinstance(expr, sp.Subs) and expr.expr.has(function(expr.variables[0])):
            inner = expr.expr.xreplace({expr.variables[0]: jet.x})
            if order_in(inner, jet.field) > 1:
                raise OutsideClass(f"a condition holds a derivative beyond {y}'")
            points.add(expr.point[0])
            return local(jet.flatten(inner).subs(jet.x, expr.point[0]))
        if isinstance(expr, sp.Derivative) and expr.expr.func == function:
            if expr.derivative_count > 1:
                raise OutsideClass(f"a condition holds a derivative beyond {y}'")
            points.add(expr.expr.args[0])
            return SLOPE
        if isinstance(expr, AppliedUndef) and expr.func == function:
            points.add(expr.args[0])
            return y
        if isinstance(expr, sp.Integral) and expr.has(function):
            raise OutsideClass(f"a condition holds an integral of {y}")
        if expr.has(function):
            return expr.func(*map(local, expr.args))
        return expr.doit(integrals=False) if expr.has(sp.Subs, sp.Derivative) else expr

    relation = local(residual)
    if len(points) > 1:
        listed = " and ".join(sorted(map(str, points)))
        raise OutsideClass(f"a condition couples the points {listed}, as periodic conditions do")
    if not points or not relation.has(y, SLOPE):
        raise InputError(f"a condition says nothing about {y} once its values are put in")
    point = points.pop()
    if variable in relation.free_symbols:
        raise InputError(
            f"the condition at {point} still holds {variable}. Write {point} in its place."
        )
    if not is_finite(relation):
        raise InputError(f"the condition at {point} is not finite")
    if (parts := linear_parts(relation, SLOPE)) is None:
        raise OutsideClass(f"the condition at {point} is not linear in {y}'")
    if not vanishes(parts[0]):
        return Condition(point, *parts, None)
    if (line := linear_parts(parts[1], y)) is None or vanishes(line[0]):
        raise OutsideClass(f"the condition at {point} does not give one value. Solve it for {y}.")
    return Condition(point, sp.S.Zero, parts[1], -line[1] / line[0])


def by_end(conditions: Sequence[Condition], interval: Sequence[sp.Expr]) -> list[Condition | None]:
    """The condition at the left end and the one at the right, where there is one."""
    placed: list[Condition | None] = [None, None]
    for condition in conditions:
        sides = [i for i, end in enumerate(interval) if vanishes(condition.point - end)]
        if not sides:
            raise OutsideClass(f"the condition at {condition.point} is not at an end")
        if placed[sides[0]] is not None:
            raise OutsideClass(f"both conditions are at {condition.point}, none at the other end")
        placed[sides[0]] = condition
    return placed


def singular_end(layer: Layer, jet: Jet, point: sp.Expr, normal: int) -> End | None:
    """The end as a singular one, if p vanishes there to an order that is at least 1 or symbolic."""
    found = leading(layer.p, jet.x, point, -normal)
    if found is None or sign_of(found[1] - 1) == -1:
        return None
    return End(point, normal, "singular", order=found[1])


def typed_end(
    condition: Condition,
    layer: Layer,
    k: sp.Expr,
    jet: Jet,
    normal: int,
    visited: Sequence[sp.Expr],
) -> End:
    """The end at which `condition` holds."""
    x, y, point = jet.x, jet.y, layer.left if normal < 0 else layer.right
    if (found := leading(layer.p, x, point, -normal)) is None:
        raise OutsideClass(f"the weight {layer.p} behaves like no power at {x} = {point}")
    weight, order = found
    singular = singular_end(layer, jet, point, normal) if order != 0 else None
    if condition.value is not None:
        if singular is None or not order.is_number:
            return End(point, normal, "value", value=condition.value)
        if _forces_value(layer, jet, point, normal, condition.value):
            return singular
    else:
        _check_solvable(condition, k, y)
        if order == 0:
            scale = free_of(k / condition.factor, y) or k / condition.factor
            law = normal * weight * scale * condition.rest
            return End(point, normal, "flux", law=law, potential=potential(k * law, y, visited))
        level = vanishes(condition.rest) and sign_of(order) != -1
        if level and _forces_level(layer, jet, point, normal):
            return singular or End(point, normal, "flux")
    raise OutsideClass(
        f"{x} = {point} is a singular point of the equation, and the condition there is not one "
        "that every bounded solution meets. To ask only for a bounded solution, leave that "
        "condition out and give the interval."
    )


def _check_solvable(condition: Condition, k: sp.Expr, y: sp.Symbol) -> None:
    """Refuse to divide by a factor whose zeros would meet the condition too."""
    factor, rest = condition.factor, condition.rest
    if not factor.has(y) or factor.is_nonzero or free_of(factor / k, y) is not None:
        return
    zeros = reduced(factor).as_numer_denom()[0].as_independent(y, as_Add=False)[1]
    poles = reduced(rest / factor).as_numer_denom()[1]
    if rest == 0 or (rest.has(y) and reduced(poles / zeros).as_numer_denom()[1].has(y)):
        raise OutsideClass(
            f"the condition at {condition.point} also holds where {factor} = 0, whatever {y}' is"
        )


def _forces_level(layer: Layer, jet: Jet, point: sp.Expr, normal: int) -> bool:
    """Whether no flux implies y' = 0: the order of y' is that of g/p, plus one."""
    ratio = layer.g / layer.p
    found = leading(ratio, jet.x, point, -normal)
    return found is not None and sign_of(found[1] + 1, found[1].free_symbols) == 1


def _forces_value(layer: Layer, jet: Jet, point: sp.Expr, normal: int, value: sp.Expr) -> bool:
    """Whether g/p ~ c (y - value)/d^2 with c > 0, which pins every bounded solution."""
    found = leading(layer.g / layer.p, jet.x, point, -normal)
    if found is None or found[1] != -2 or (line := linear_parts(found[0], jet.y)) is None:
        return False
    return sign_of(line[0]) == 1 and vanishes(line[0] * value + line[1])
