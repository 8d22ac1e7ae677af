"""The conditions of a scalar second-order problem, as one law at each end."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from symvar.algebra.derivatives import put
from symvar.algebra.jets import carried_out, jet, jets_in
from symvar.algebra.leading_terms import leading
from symvar.algebra.polynomials import free_of, linear_parts, reduced
from symvar.algebra.signs import is_nonzero, sign_of
from symvar.algebra.zero_test import is_finite, vanishes
from symvar.calculus.antiderivatives import potential
from symvar.core.errors import InputError, OutsideClass
from symvar.model.self_adjoint_form import End, Layer
from symvar.model.statement import Statement, side_of


@dataclass(frozen=True)
class Condition:
    """factor(y) y' + rest(y) = 0 at `point`. With no slope in it, `value` is the solution y."""

    point: sp.Expr
    factor: sp.Expr
    rest: sp.Expr
    value: sp.Expr | None


def read_condition(residual: sp.Expr, statement: Statement) -> Condition:
    """One of the conditions of a statement in one unknown, in the jets at its point."""
    x, y, slope = statement.x, jet(statement.names[0]), jet(statement.names[0], 1)
    terms = {symbol: term for symbol, term in statement.terms.items() if residual.has(symbol)}
    if any(term.stop is not None for term in terms.values()):
        raise OutsideClass(f"a condition holds an integral of {y}")
    if len(points := {term.start for term in terms.values()}) > 1:
        listed = " and ".join(sorted(map(str, points)))
        raise OutsideClass(f"a condition couples the points {listed}, as periodic conditions do")
    if residual.has(x, y, slope) or not points:
        raise InputError(f"a condition still holds {x}. Write the point in its place.")
    point = points.pop()
    values = {symbol: carried_out(term.expr, x).subs(x, point) for symbol, term in terms.items()}
    relation = put(residual, values)
    if set(jets_in(relation)) - {y, slope}:
        raise OutsideClass(f"a condition holds a derivative beyond {y}'")
    if is_finite(relation) and not relation.has(y, slope):
        raise InputError(f"a condition says nothing about {y} once its values are put in")
    if not is_finite(relation):
        raise InputError(f"the condition at {point} is not finite")
    if (parts := linear_parts(relation, slope)) is None:
        raise OutsideClass(f"the condition at {point} is not linear in {y}'")
    if is_nonzero(parts[0]):
        return Condition(point, *parts, None)
    if not vanishes(parts[0]):
        raise OutsideClass(f"the coefficient of {y}' in the condition at {point} may be zero")
    if (line := linear_parts(parts[1], y)) is None or not is_nonzero(line[0]):
        raise OutsideClass(f"the condition at {point} does not give one value. Solve it for {y}.")
    return Condition(point, sp.S.Zero, parts[1], -line[1] / line[0])


def by_end(
    conditions: Sequence[Condition], ends: tuple[sp.Expr, sp.Expr]
) -> list[Condition | None]:
    """The condition at the left end and the one at the right, where there is one."""
    placed: list[Condition | None] = [None, None]
    for condition in conditions:
        if (side := side_of(condition.point, ends)) is None:
            raise OutsideClass(f"the condition at {condition.point} is not at an end")
        if placed[side] is not None:
            raise OutsideClass(f"both conditions are at {condition.point}, none at the other end")
        placed[side] = condition
    return placed


def singular_end(layer: Layer, x: sp.Symbol, point: sp.Expr, normal: int) -> End | None:
    """The end as a singular one, if p vanishes there to an order that is at least 1 or symbolic."""
    found = leading(layer.p, x, point, -normal)
    if found is None or sign_of(found[1] - 1) == -1:
        return None
    return End(point, normal, "singular", order=found[1])


def typed_end(
    condition: Condition,
    layer: Layer,
    k: sp.Expr,
    x: sp.Symbol,
    y: sp.Symbol,
    normal: int,
    visited: Sequence[sp.Expr],
) -> End:
    """The end at which `condition` holds."""
    point = layer.left if normal < 0 else layer.right
    if (found := leading(layer.p, x, point, -normal)) is None:
        raise OutsideClass(f"the weight {layer.p} behaves like no power at {x} = {point}")
    weight, order = found
    singular = singular_end(layer, x, point, normal) if order != 0 else None
    if condition.value is not None:
        if singular is None or not order.is_number:
            return End(point, normal, "value", value=condition.value)
        if _forces_value(layer, x, y, point, normal, condition.value):
            return singular
    else:
        _check_solvable(condition, k, y)
        if order == 0:
            scale = free_of(k / condition.factor, y) or k / condition.factor
            law = normal * weight * scale * condition.rest
            return End(point, normal, "flux", law=law, potential=potential(k * law, y, visited))
        level = vanishes(condition.rest) and sign_of(order) != -1
        if level and _forces_level(layer, x, point, normal):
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


def _forces_level(layer: Layer, x: sp.Symbol, point: sp.Expr, normal: int) -> bool:
    """Whether no flux implies y' = 0: the order of y' is that of g/p, plus one."""
    ratio = layer.g / layer.p
    found = leading(ratio, x, point, -normal)
    return found is not None and sign_of(found[1] + 1, found[1].free_symbols) == 1


def _forces_value(
    layer: Layer, x: sp.Symbol, y: sp.Symbol, point: sp.Expr, normal: int, value: sp.Expr
) -> bool:
    """Whether g/p ~ c (y - value)/d^2 with c > 0, which pins every bounded solution."""
    found = leading(layer.g / layer.p, x, point, -normal)
    if found is None or found[1] != -2 or (line := linear_parts(found[0], y)) is None:
        return False
    return sign_of(line[0]) == 1 and vanishes(line[0] * value + line[1])
