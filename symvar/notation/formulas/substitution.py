"""Put values in for names, within the limits and without evaluating any derivative."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

import sympy as sp
from sympy.concrete.expr_with_limits import ExprWithLimits
from sympy.core.function import AppliedUndef

from symvar.core.errors import InputError, naming
from symvar.notation import input_limits as limits
from symvar.notation.formulas.operations import bound, rebuilt, value_at

# A symbol maps to its value, and an undefined function to a Lambda.
Values = Mapping[Any, sp.Expr]


def mentioned(expr: sp.Basic) -> set[Any]:
    """The free symbols and the undefined functions in an expression."""
    return expr.free_symbols | {call.func for call in expr.atoms(AppliedUndef)}


def resolved(values: Values) -> dict[Any, sp.Expr]:
    """The same values, with none left that refers to another."""
    needs = {key: mentioned(value) & values.keys() for key, value in values.items()}
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        cycle = " -> ".join(key.name for key in reversed(error.args[1]))
        raise InputError(f"These values are defined by each other: {cycle}.") from None
    done: dict[Any, sp.Expr] = {}
    for key in order:
        with naming(f"In the value of {key.name}"):
            done[key] = substitute(values[key], done)
    return {key: done[key] for key in values}


def substitute(expr: sp.Basic, values: Values) -> sp.Basic:
    """`expr` with the values put in. An equation stays an equation."""
    try:
        if expr.is_Relational:
            result = expr.func(*(_put(side, values) for side in expr.args), evaluate=False)
        else:
            result = _put(expr, values)
        return expr if result is expr else limits.checked(result)
    except (TypeError, ValueError, ZeroDivisionError) as error:
        used = sorted(key.name for key in mentioned(expr) & values.keys())
        reason = str(error).strip()
        raise InputError(
            f"With the value{'s' * (len(used) > 1)} of {', '.join(used)} put in: "
            f"{reason[:1].lower()}{reason[1:]}"
        ) from None


def _put(expr: sp.Basic, values: Values) -> sp.Basic:
    if not expr.args:
        return values.get(expr, expr)
    if expr.is_Piecewise:
        return _put_in_cases(expr, values)
    if isinstance(expr, sp.Subs | sp.Lambda | ExprWithLimits):
        return _put_under_binding(expr, values)
    if expr.is_Derivative and isinstance(expr.expr, AppliedUndef) and expr.expr.func in values:
        by = {*expr.variables} & {*expr.expr.args}
        _refuse_shared(expr.expr.func, by & values[expr.expr.func].free_symbols)
    arguments = [_put(argument, values) for argument in expr.args]
    if isinstance(expr, AppliedUndef) and expr.func in values:
        definition = values[expr.func]
        if len(arguments) != len(definition.variables):
            raise InputError(f"{expr.func} is defined for {len(definition.variables)} arguments.")
        points = dict(zip(definition.variables, arguments, strict=True))
        for binder in definition.expr.atoms(sp.Subs, ExprWithLimits):
            inside = sp.Tuple(*binder.args[:-1]).free_symbols - {*binder.variables}
            given = sp.Tuple(*(points[slot] for slot in inside & points.keys()))
            _refuse_shared(expr.func, given.free_symbols & {*binder.variables})
        return _at(definition.expr, points)
    if all(new is old for new, old in zip(arguments, expr.args, strict=True)):
        return expr
    if expr.is_Derivative and not all(by._diff_wrt for by, _ in arguments[1:]):
        return _put_in_derivative(expr, values)
    if expr.is_Mul and not expr.is_Matrix:
        limits.check_product([argument for argument in arguments if not argument.is_Matrix])
    return rebuilt(expr, arguments)


def _refuse_shared(function: Any, shared: set[sp.Symbol]) -> None:
    if shared:
        raise InputError(
            f"{min(map(str, shared))} has one meaning in the definition of {function} and another "
            "in its argument. Rename a variable that is summed or integrated over, and make any "
            "other an argument."
        )


def _at(body: sp.Expr, points: Values) -> sp.Expr:
    return limits.checked(_put(body, points))


def _put_in_derivative(expr: sp.Derivative, values: Values) -> sp.Expr:
    """A derivative with respect to a name that has a value is taken first."""
    slots = {by: sp.Dummy("xi") for by, _ in expr.variable_count if by in values}
    inner = _put(expr.xreplace(slots), {k: v for k, v in values.items() if k not in slots})
    return sp.Subs(inner, tuple(slots.values()), tuple(values[by] for by in slots))


def _put_in_cases(expr: sp.Piecewise, values: Values) -> sp.Expr:
    """A case that cannot occur is dropped before it can divide by zero."""
    cases = []
    for value, condition in expr.args:
        condition = _put(condition, values)
        if condition is not sp.false:
            cases.append((_put(value, values), condition))
        if condition is sp.true:
            break
    if not cases:
        raise InputError("None of the cases applies.")
    return sp.Piecewise(*cases)


def _put_under_binding(expr: sp.Basic, values: Values) -> sp.Basic:
    inner = {key: value for key, value in values.items() if key not in expr.variables}
    body = _put(expr.expr if isinstance(expr, sp.Subs | sp.Lambda) else expr.function, inner)
    if isinstance(expr, sp.Lambda):
        return sp.Lambda(expr.variables, body)
    if isinstance(expr, sp.Subs):
        points = [_put(point, values) for point in expr.point]
        if len(points) == 1 and expr.variables[0].is_Symbol:
            return value_at(body, expr.variables[0], points[0], frozenset())
        return sp.Subs(body, expr.variables, points)
    ranges, free = [], dict(values)
    for by, *ends in reversed(expr.limits):  # an outer variable is bound in the inner limits too
        ranges.append((by, *(_put(end, free) for end in ends)))
        free.pop(by, None)
    return bound(expr.func, body, *reversed(ranges))
