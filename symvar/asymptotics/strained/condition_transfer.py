"""Two steps of the method on their own: transferring conditions, and finding the adjoint."""

import sympy as sp

from symvar.asymptotics.power_series import sum_powers, taylor_coefficients
from symvar.asymptotics.single_equation import at, explicit_equation
from symvar.asymptotics.strained.adjoint import derive_adjoint
from symvar.asymptotics.strained.result import Adjoint
from symvar.core.errors import UnsupportedError
from symvar.notation.problem import Problem


def transfer_conditions(problem: Problem, small: sp.Symbol, order: int) -> tuple[sp.Eq, ...]:
    """Each condition, linear or not, as a series at the points that it has when `small` is zero."""
    statement = explicit_equation(problem, small)
    names: dict[tuple[int, sp.Expr], sp.Symbol] = {}
    moved = {}
    for symbol, (count, point) in statement.values.items():
        fixed = taylor_coefficients(point, small, 0)[0]
        moved[symbol] = names.setdefault((count, fixed), sp.Dummy())
        for i in range(1, order + 1) if point.has(small) else ():
            derivative = names.setdefault((count + i, fixed), sp.Dummy())
            moved[symbol] += (point - fixed) ** i / sp.factorial(i) * derivative
    values = {name: at(statement.unknown, *place) for place, name in names.items()}
    found = []
    for condition in statement.conditions:
        terms = taylor_coefficients(condition.xreplace(moved), small, order)
        side = sum_powers([sp.expand(term).xreplace(values) for term in terms], small)
        found.append(sp.Eq(side, 0, evaluate=False))
    return tuple(found)


def adjoint_of(problem: Problem) -> Adjoint:
    """The adjoint of a linear problem, and the solvability condition on its own source and data."""
    statement = explicit_equation(problem)
    jets, values, order = statement.jets, statement.values, len(statement.jets) - 1
    coefficients = [statement.equation.diff(y) for y in jets]
    places = [(j, end) for end in statement.ends for j in range(order)]
    symbols = {place: symbol for symbol, place in values.items()}
    rows = [
        [c.diff(symbols[place]) if place in symbols else sp.S.Zero for place in places]
        for c in statement.conditions
    ]
    if sp.Tuple(*coefficients, *(c for row in rows for c in row)).has(*jets, *values):
        raise UnsupportedError("only a linear problem has an adjoint. Linearise this one first.")
    if not order or not symbols.keys() <= set(places):
        raise UnsupportedError(
            "the adjoint needs a differential equation, with conditions at the ends that hold "
            "only derivatives below its order."
        )
    if any(c.has(sp.Piecewise, sp.Heaviside, sp.sign, sp.Abs) for c in coefficients[1:]):
        raise UnsupportedError("integration by parts needs smooth coefficients of the derivatives.")
    nothing = dict.fromkeys((*jets, *values), sp.S.Zero)
    source, *data = (
        -part.xreplace(nothing) for part in (statement.equation, *statement.conditions)
    )
    if any(end.is_infinite for end in statement.ends):
        raise UnsupportedError("the adjoint is derived on a finite interval only.")
    u = sp.Function(statement.unused_name("u", "v", "w"))(statement.x)
    return derive_adjoint(coefficients, rows, statement.ends, statement.unknown, u, source, data)
