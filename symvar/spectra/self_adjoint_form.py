"""A linear eigenproblem brought to the form -(p y')' + q y = L w y. Nothing here is trusted."""

import sympy as sp

from symvar.algebra.derivatives import derivative
from symvar.algebra.jets import jet
from symvar.algebra.leading_terms import leading
from symvar.algebra.polynomials import free_of, linear_parts
from symvar.algebra.removable_singularities import limit_at
from symvar.algebra.signs import sign_of
from symvar.algebra.zero_test import is_finite
from symvar.bounds.eigen.equivalence import Condition, conditions_by_end
from symvar.bounds.eigen.linear_problem import LEVEL, LinearLayer, LinearProblem, split_level
from symvar.bounds.eigen.sturm_liouville import End, Layer, SturmLiouville
from symvar.bounds.function_ranges import weak_sign
from symvar.calculus.second_order.integrating_factor import integrating_factor
from symvar.core.errors import OutsideClass
from symvar.model.condition_count import check_condition_count
from symvar.notation.printing import plain


def to_sturm_liouville(problem: LinearProblem) -> SturmLiouville:
    """The form, with L signed so that w is positive. Raises OutsideClass if there is none."""
    x, name = problem.x, plain(problem.eigenvalue)
    for typed in problem.layers:
        if len(typed.coefficients) != 3:
            raise OutsideClass(f"the equation is of order {len(typed.coefficients) - 1}, not two")
        if any(each.has(LEVEL) for each in typed.coefficients[1:]):
            raise OutsideClass(f"{name} multiplies a derivative")
    conditions = conditions_by_end(problem)
    layers: list[Layer] = []
    for index, typed in enumerate(problem.layers):
        rest, drift, top = typed.coefficients
        p = integrating_factor(top, drift / top, x, typed.left, typed.right)
        if index:
            ratio = _slope_ratio(problem.layers[index - 1], typed, problem)
            if sign_of(ratio) == -1:
                raise OutsideClass(f"p changes sign at the break point {x} = {plain(typed.left)}")
            scale = limit_at(layers[-1].p, x, typed.left) / (ratio * limit_at(p, x, typed.left))
            if not is_finite(scale) or scale == 0:
                raise OutsideClass(
                    f"the equation is singular at the break point {x} = {typed.left}"
                )
            p *= scale
        multiplier, (a, b) = divide(p, top, x), split_level(rest, problem)
        layers.append(Layer(typed.left, typed.right, p, -multiplier * a, multiplier * b))
    ends = [
        _end(condition, layer, normal, problem)
        for condition, layer, normal in zip(
            conditions, (layers[0], layers[-1]), (-1, 1), strict=True
        )
    ]
    signs = {weak_sign(divide(layer.w, layer.p, x), x, layer.left, layer.right) for layer in layers}
    signs |= {sign_of(end.normal * end.slope[1]) for end in ends}
    if signs - {0} not in ({1}, {-1}):
        raise OutsideClass(f"the weight of {name} was not proved to keep one sign")
    sign = 1 if 1 in signs else -1
    left, right = (end._replace(slope=(end.slope[0], sign * end.slope[1])) for end in ends)
    signed = tuple(layer._replace(w=sign * layer.w) for layer in layers)
    return SturmLiouville(x, signed, (left, right), sign, problem.power)


def divide(term: sp.Expr, p: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """term / p, with a factor common to both cancelled."""
    ratio = term / p
    if ratio.is_Mul and any(factor.is_Add for factor in ratio.args):
        ratio = sp.factor_terms(term) / sp.factor_terms(p)
    return ratio if (level := free_of(ratio, x)) is None else level


def _slope_ratio(before: LinearLayer, after: LinearLayer, problem: LinearProblem) -> sp.Expr:
    """y' just after a break point over y' just before it, if the flux is continuous."""
    for sides in zip(before.differentiated, after.differentiated, strict=True):
        first, second = (
            limit_at(derivative(each, jet(problem.name, 1)), problem.x, after.left)
            for each in sides
        )
        if first != 0 and second != 0:
            return first / second
    return sp.S.One


def _end(condition: Condition | None, layer: Layer, normal: int, problem: LinearProblem) -> End:
    """Where p vanishes to first order or more, one solution is bounded, and it has no flux."""
    point = layer.left if normal < 0 else layer.right
    if condition is not None and condition[1] == 0:
        return End(point, normal, "dirichlet")
    if (found := leading(layer.p, problem.x, point, -normal)) is None:
        raise OutsideClass(f"p = {plain(layer.p)} behaves like no power at {plain(point)}")
    if sign_of(found[1] - 1) in (0, 1):
        return End(point, normal, "bounded")
    if condition is None:
        if not problem.natural:
            check_condition_count(2, len(problem.conditions), 1 - len(problem.conditions))
        return End(point, normal, "robin")
    slope = -condition[0] / condition[1]
    line = linear_parts(sp.cancel(slope) if condition[1].has(LEVEL) else slope, LEVEL)
    if line is None:
        raise OutsideClass(f"y'/y at {plain(point)} is not linear in the eigenvalue")
    return End(point, normal, "robin", (line[1], line[0]))
