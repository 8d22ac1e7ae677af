"""Tell equations from conditions, and find the interval that the conditions span."""

from collections.abc import Iterator, Sequence
from functools import cmp_to_key

import sympy as sp
from sympy.core.function import AppliedUndef

from symvar.algebra.signs import sign_of
from symvar.algebra.zero_test import is_finite
from symvar.core.errors import InputError
from symvar.notation.formulas.operations import value_at
from symvar.notation.formulas.reader import Link
from symvar.notation.formulas.scope import Scope
from symvar.notation.formulas.substitution import Values, substitute
from symvar.notation.formulas.typed_operations import Operation, within
from symvar.notation.printing import plain


def points_in(expr: sp.Basic, scope: Scope) -> Iterator[sp.Expr]:
    """Each argument at which an expression takes an unknown; the variable may be among them."""
    variable, classes = scope.variables[0], [unknown.func for unknown in scope.unknowns]
    if isinstance(expr, sp.Subs) and len(expr.variables) == 1:
        for point in points_in(expr.expr, scope):
            yield point.xreplace({expr.variables[0]: expr.point[0]})
        yield from points_in(expr.point[0], scope)
    elif isinstance(expr, AppliedUndef) and expr.func in classes:
        yield expr.args[0]
    elif isinstance(expr, sp.Integral) and all(len(limit) == 3 for limit in expr.limits):
        inside = set(points_in(expr.function, scope))
        yield from inside - set(expr.variables)
        if inside & set(expr.variables):
            yield from (variable if end.has(variable) else end for end in expr.limits[0][1:])
    else:
        for argument in expr.args:
            yield from points_in(argument, scope)


def standard_points(expr: sp.Basic, variable: sp.Symbol) -> sp.Basic:
    """Write each derivative at a point as Subs(Derivative(y(x), x), x, point)."""

    def standard(part: sp.Basic) -> sp.Basic:
        if isinstance(part, sp.Subs):
            (slot,), (point,) = part.variables, part.point
            return sp.Subs(part.expr.xreplace({slot: variable}), variable, point)
        return part

    marked = {
        part: standard(part)
        for part in expr.atoms(sp.Subs)
        if len(part.variables) == 1 and not part.has(variable) and not part.point.has(AppliedUndef)
    }
    return expr.xreplace(marked)


def localise(link: Link, scope: Scope) -> tuple[sp.Eq, list[Operation]]:
    """An equation with its operations, taken at its point if it names only one.

    In k*T'(1) = 0 a conductivity that varies is meant at 1.
    """
    statement, operations = link.relation, [*link.left, *link.right]
    variable, points = scope.variables[0], set(points_in(statement, scope))
    if len(points) != 1 or variable in statement.free_symbols or statement.has(sp.Integral):
        return statement, operations
    (point,) = points
    sides = (value_at(side, variable, point, scope.varying) for side in statement.args)
    return sp.Eq(*sides, evaluate=False), within(operations, sp.Subs, variable, point)


def is_condition(statement: sp.Eq, scope: Scope, values: Values) -> bool:
    """Whether a statement holds at points, not along the interval. A mixture is refused."""
    variable = scope.variables[0]
    shown = plain(statement, variable)
    full = substitute(statement, values)
    typed = set(points_in(statement, scope))
    points = typed or set(points_in(full, scope))
    if not points:
        raise InputError(f"{shown} says nothing about an unknown. Give a value with --let.")
    if variable in points:
        # A definite integral of an unknown may stand in an equation, like a constant.
        local = sp.Tuple(*(statement if typed else full).args).replace(
            lambda part: isinstance(part, sp.Integral) and variable not in part.free_symbols,
            lambda _: sp.Dummy(),
        )
        for point in set(points_in(local, scope)) - {variable}:
            name, inside = scope.unknowns[0].name, plain(point, variable)
            raise InputError(
                f"{shown} takes an unknown both at {variable} and at {inside}. In a condition, "
                f"give each unknown its point, as in {name}({inside}). For a product, write "
                f"{name}*({inside})."
            )
        return False
    if variable in statement.free_symbols:
        raise InputError(
            f"The condition {shown} still holds the variable {variable}. Write the point there."
        )
    if variable in full.free_symbols:
        raise InputError(
            f"The condition {shown} depends on {variable} through a value that was given. "
            f"Say where all of it is taken, as in: k*y' = 1 at {variable} = 0."
        )
    _refuse_singular_flux(statement, variable, values)
    return True


def _refuse_singular_flux(condition: sp.Eq, x: sp.Symbol, values: Values) -> None:
    """Refuse k*y' at a point where k vanishes as steeply as sqrt(x) does. It is not 0 there.

    Where k has a finite slope and y is bounded, the only limit that k*y' can have is 0.
    """
    for product in condition.atoms(sp.Mul):
        factor, slope = product.as_independent(sp.Derivative, as_Add=False)
        for point in {at.point[0] for at in slope.atoms(sp.Subs)}:
            moving = {at: at.expr for at in factor.atoms(sp.Subs)}
            moving |= {f(point): f(x) for f in values if not isinstance(f, sp.Symbol)}
            k, there = substitute(factor.xreplace(moving), values), substitute(point, values)
            if k.subs(x, there) == 0 and not is_finite(k.diff(x).subs(x, there)):
                raise InputError(
                    f"The factor {plain(k, x)} is zero at {x} = {plain(there)}, where the slope "
                    "that it multiplies may be infinite. Write the problem in a variable in "
                    "which that slope is finite."
                )


def depth_of(expr: sp.Basic) -> int:
    """The most derivatives that are taken of anything in an expression."""
    own = int(expr.derivative_count) if isinstance(expr, sp.Derivative) else 0
    return own + max(map(depth_of, expr.args), default=0)


def interval_of(
    conditions: Sequence[sp.Eq],
    given: Sequence[sp.Expr] | None,
    scope: Scope,
    values: Values,
    assumptions: Sequence[sp.Basic],
    order: int,
) -> tuple[sp.Expr, sp.Expr]:
    """The interval as given, or else from the first to the last point in the conditions.

    `order` is that of the equations, and serves only to word the error.
    """
    variable = scope.variables[0]

    def compare(a: sp.Expr, b: sp.Expr) -> int | None:
        return _compare(substitute(a, values), substitute(b, values), assumptions)

    typed = [point for condition in conditions for point in points_in(condition, scope)]
    points = list({substitute(p, values): p for p in typed}.values())
    for point in (*points, *(given or ())):
        value = substitute(point, values)
        if value.has(variable) or (value.is_number and not value.is_extended_real):
            raise InputError(f"The point {plain(point)} must be a real constant.")
    if given is not None:
        left, right = given
        if compare(left, right) in (0, 1):
            raise InputError(
                f"The interval must run from left to right, not from {plain(left)} to "
                f"{plain(right)}."
            )
        for point in points:
            if compare(point, left) == -1 or compare(point, right) == 1:
                raise InputError(
                    f"A condition is given at {plain(point)}, outside the interval from "
                    f"{plain(left)} to {plain(right)}."
                )
        return left, right
    # Where nothing decides, as for a and b, the points are taken in the order given.
    points.sort(key=cmp_to_key(lambda a, b: compare(a, b) or 0))
    if len(points) < 2 or compare(points[0], points[-1]) == 0:
        where = f"conditions only at {plain(points[0])}" if points else "no conditions"
        few = "There are too few conditions, and the" if len(conditions) < order else "The"
        raise InputError(
            f"{few} interval is not determined: there are {where}. Give a condition at each end, "
            "or name the ends with --interval A B."
        )
    return points[0], points[-1]


def _compare(a: sp.Expr, b: sp.Expr, assumptions: Sequence[sp.Basic]) -> int | None:
    """The sign of a - b. Parameters count as positive unless an assumption says otherwise."""
    if a == b:
        return 0
    gap = a - b
    if gap.is_number and (sign := sign_of(gap)) is not None:
        return sign
    for fact in assumptions:
        if isinstance(fact, sp.Lt | sp.Le | sp.Gt | sp.Ge):
            ratio = gap / (fact.gts - fact.lts)
            if ratio.is_Rational:
                return 1 if ratio > 0 else -1
    gap = gap.xreplace(
        {s: sp.Dummy(positive=True) for s in gap.free_symbols if s.is_positive is None}
    )
    if gap.is_extended_positive or gap.is_extended_negative:
        return 1 if gap.is_extended_positive else -1
    return 0 if gap.is_zero else None
