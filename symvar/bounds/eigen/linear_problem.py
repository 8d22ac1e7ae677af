"""A typed eigenproblem of any order, read as a linear equation with linear conditions."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp
from flint import arb

from symvar.algebra.functions import Domain
from symvar.algebra.identities import is_identity
from symvar.algebra.jets import (
    Along,
    Jet,
    carried_out,
    jet,
    jets_in,
    layers_of,
    split,
    taken_at,
)
from symvar.algebra.polynomials import linear_parts, monomials
from symvar.algebra.zero_test import is_finite, vanishes
from symvar.arithmetic.balls import BALL, UNIT
from symvar.arithmetic.evaluate import constant
from symvar.arithmetic.intervals import Interval
from symvar.bounds.eigen.side_conditions import prove_on_box, prove_those_in_x
from symvar.bounds.function_ranges import is_analytic_inside
from symvar.core.errors import InputError, Unproved, UnsupportedError
from symvar.model.condition_count import check_condition_count
from symvar.model.euler_lagrange import completed
from symvar.model.statement import FRACTION, Statement, Term, side_of
from symvar.notation.printing import plain

LEVEL = sp.Dummy("L", real=True)  # the power of the eigenvalue that the problem holds
Place = tuple[sp.Expr, int]  # a point, and the order of a derivative there


class LinearLayer(NamedTuple):
    """The equation between two break points."""

    left: sp.Expr
    right: sp.Expr
    coefficients: tuple[sp.Expr, ...]  # of y, y', y'' and so on, in x and LEVEL
    differentiated: tuple[sp.Expr, ...]  # in jets. With no point source, each is continuous


@dataclass(frozen=True)
class LinearProblem:
    """It has the solutions of the typed problem, wherever the `side_conditions` hold."""

    x: sp.Symbol
    name: str  # of the unknown
    eigenvalue: sp.Symbol
    power: int
    layers: tuple[LinearLayer, ...]
    conditions: tuple[dict[Place, sp.Expr], ...]  # coefficients, in LEVEL
    natural: bool  # whether an end with no condition is a Lagrangian's, where no flux passes
    side_conditions: Domain  # that hold the eigenvalue or the unknown
    places: dict[sp.Symbol, Place]  # what the point values in the side conditions stand for

    @property
    def ends(self) -> tuple[sp.Expr, sp.Expr]:
        return self.layers[0].left, self.layers[-1].right

    @property
    def order(self) -> int:
        return max(len(layer.coefficients) for layer in self.layers) - 1


def read_linear(typed: Statement, eigenvalue: sp.Symbol) -> LinearProblem:
    """The coefficients of a statement that is linear and homogeneous in its one unknown.

    Denominators that hold the eigenvalue or the unknown are cleared, and nothing is cancelled.
    Side conditions in x alone are proved here, and so is that no hidden jump is differentiated.
    """
    _require_local(typed, eigenvalue)
    statement = completed(typed)
    x, (name,), (equation,) = statement.x, statement.names, statement.equations
    inner = {node.args[0] for node in sp.Tuple(equation, typed.lagrangian or 0).atoms(Along)}
    inner |= {jet(name, k) for symbol in jets_in(equation) for k in range(split(symbol)[1])}
    parts = layers_of(sp.Tuple(equation, *sp.ordered(inner)), x, *statement.ends)
    if any(right.has(eigenvalue) for _, right, _ in parts):
        raise UnsupportedError(f"a break point depends on {plain(eigenvalue)}")
    places: dict[sp.Symbol, Place] = {}
    values = _point_values(statement.side_terms, statement, places)
    tests = ((carried_out(t, x).xreplace(values), sign) for t, sign, _ in typed.side_conditions)
    open_tests = prove_those_in_x(tests, x, statement.ends)
    rows = [
        _linear_form(carried_out(part[0], x), eigenvalue, name, "the equation")
        for _, _, part in parts
    ]
    rows += [
        _linear_form(condition, eigenvalue, name, "a condition")
        for condition in _conditions(statement, places)
    ]
    power, rows = _in_one_power(rows, eigenvalue)
    layers = []
    for (left, right, (_, *inside)), row in zip(parts, rows, strict=False):
        order = max((split(symbol)[1] for symbol in row), default=0)
        coefficients = tuple(row.get(jet(name, k), sp.S.Zero) for k in range(order + 1))
        layers.append(LinearLayer(left, right, coefficients, carried_out(sp.Tuple(*inside), x)))
        _require_no_hidden_jump(layers[-1], x, name)
    conditions = tuple({places[s]: c for s, c in row.items()} for row in rows[len(parts) :])
    natural = typed.lagrangian is not None
    problem = LinearProblem(
        x, name, eigenvalue, power, tuple(layers), conditions, natural, open_tests, places
    )
    if not all(conditions):
        raise InputError(f"a condition says nothing about {name} once its values are put in")
    if min(len(layer.coefficients) for layer in layers) < 2:
        raise UnsupportedError("the equation holds no derivative on a part of the interval")
    # Only an equation that holds the variable can have a singular end, which needs no condition.
    check_condition_count(problem.order, len(conditions), problem.order * equation.has(x))
    return problem


def _require_local(statement: Statement, eigenvalue: sp.Symbol) -> None:
    """Refuse all but one differential equation with point conditions, on a fixed interval."""
    if len(statement.names) != 1 or len(statement.equations) > 1:
        raise UnsupportedError("eigenvalues are found for one equation in one unknown only")
    if not all(map(is_finite, statement.ends)):
        raise UnsupportedError("the interval is infinite. Cut it off, and give a condition there.")
    terms, whole = statement.terms, sp.Tuple(*statement.equations, statement.lagrangian or 0)
    if any(end.has(eigenvalue) for end in (*statement.ends, *(t.start for t in terms.values()))):
        raise UnsupportedError(f"an end or the point of a condition depends on {plain(eigenvalue)}")
    if whole.has(sp.DiracDelta, *terms) or any(term.stop is not None for term in terms.values()):
        raise UnsupportedError(
            "eigenvalues are found only for a differential equation with point conditions: "
            "one with no point source, and no integral or point value of the unknown"
        )
    if any(condition.has(statement.x) for condition in statement.conditions):
        raise InputError(f"a condition still holds {statement.x}. Write the point in its place.")


def _point_values(
    terms: dict[sp.Symbol, Term], statement: Statement, places: dict[sp.Symbol, Place]
) -> dict[sp.Symbol, sp.Expr]:
    """Each term at a point in symbols such as y'(1), whose meanings are put in `places`."""
    values = {}
    for symbol, term in terms.items():
        if term.stop is not None:
            continue
        side = side_of(term.start, statement.ends)
        point = term.start if side is None else statement.ends[side]
        expr = carried_out(term.expr, statement.x)
        named = {each: jet(f"{each.name}({point})") for each in jets_in(expr)}
        places |= {there: (point, split(each)[1]) for each, there in named.items()}
        values[symbol] = taken_at(expr, statement.x, point).xreplace(named)
    return values


def _conditions(statement: Statement, places: dict[sp.Symbol, Place]) -> list[sp.Expr]:
    """The conditions in point values. A natural one at a singular end is left to `natural`."""
    found, values = [], _point_values(statement.terms, statement, places)
    for index, condition in enumerate(statement.conditions):
        there = condition.xreplace(values)
        if index >= len(statement.conditions) - statement.implied:
            flux = sp.Tuple(*(statement.terms[symbol].expr for symbol in jets_in(condition)))
            orders = {split(symbol)[1] for symbol in jets_in(carried_out(flux, statement.x))}
            if not is_finite(there) and orders == {1}:
                continue
            if max(orders) not in {places[symbol][1] for symbol in jets_in(there)}:
                raise UnsupportedError("the Lagrangian is singular at an end with no condition")
        if not is_finite(there):
            raise InputError("a condition is not finite at its point")
        found.append(there)
    return found


def is_zero(expr: sp.Expr) -> bool:
    """True only for an identity. Factoring turns log(4) into 2 log(2), so that is allowed for."""
    return is_identity(sp.expand_log(expr) if expr.has(sp.log) else expr) or vanishes(expr)


def _not_linear(name: str) -> UnsupportedError:
    return UnsupportedError(
        f"the problem is not linear in {name}. Linearise it, or follow its solutions with branch."
    )


def _not_one_power(eigenvalue: sp.Symbol) -> UnsupportedError:
    name = plain(eigenvalue)
    return UnsupportedError(
        f"{name} must enter the problem linearly, or through one power such as {name}^2"
    )


def _linear_form(
    residual: sp.Expr, eigenvalue: sp.Symbol, name: str, what: str
) -> dict[sp.Symbol, sp.Expr]:
    """The coefficient of each jet in the numerator of a residual."""
    if any(each.exp.is_negative and each.has(eigenvalue, Jet) for each in residual.atoms(sp.Pow)):
        residual = sp.together(residual).as_numer_denom()[0]
    symbols = jets_in(residual)
    terms = monomials(residual, symbols)
    if terms is None or not all(is_zero(c) for powers, c in terms.items() if sum(powers) > 1):
        raise _not_linear(name)
    if not is_zero(terms.get((0,) * len(symbols), sp.S.Zero)):
        raise InputError(
            f"{what} is not homogeneous: in an eigenproblem {name} = 0 must satisfy the "
            "equation and the conditions. Set the right side to zero, or use solve."
        )
    return {symbols[powers.index(1)]: c for powers, c in terms.items() if sum(powers) == 1}


def _in_one_power(
    rows: list[dict[sp.Symbol, sp.Expr]], eigenvalue: sp.Symbol
) -> tuple[int, list[dict[sp.Symbol, sp.Expr]]]:
    """The greatest n for which all is polynomial in LEVEL = eigenvalue^n, and the rows in LEVEL."""
    terms = {}
    for coefficient in (c for row in rows for c in row.values()):
        if (found := monomials(coefficient, [eigenvalue])) is None:
            raise _not_one_power(eigenvalue)
        terms[coefficient] = {n: c for (n,), c in found.items() if not is_zero(c)}
    power = math.gcd(*(n for each in terms.values() for n in each))
    if not power:
        raise InputError(
            f"{plain(eigenvalue)} drops out of the problem, so it cannot be the eigenvalue"
        )
    sums = {
        key: sp.Add(*(c * LEVEL ** (n // power) for n, c in each.items()))
        for key, each in terms.items()
    }
    return power, [{symbol: sums[c] for symbol, c in row.items() if terms[c]} for row in rows]


def split_level(coefficient: sp.Expr, problem: LinearProblem) -> tuple[sp.Expr, sp.Expr]:
    """(a, b) with `coefficient` = a + b LEVEL. Raises UnsupportedError if there are none."""
    if (line := linear_parts(coefficient, LEVEL)) is None:
        raise _not_one_power(problem.eigenvalue)
    return line[1], line[0]


def parts_in(expr: sp.Basic, x: sp.Symbol) -> set[sp.Expr]:
    """The largest parts of an expression that hold x and no other symbol."""
    if isinstance(expr, sp.Expr) and expr.free_symbols == {x}:
        return {expr}
    return set().union(*(parts_in(arg, x) for arg in expr.args))


def _require_no_hidden_jump(layer: LinearLayer, x: sp.Symbol, name: str) -> None:
    """The rules of differentiation miss a jump, such as that of atan(1/x) at 0."""
    if any(monomials(each, jets_in(each)) is None for each in layer.differentiated):
        raise _not_linear(name)
    for part in parts_in(sp.Tuple(*layer.differentiated), x):
        if not is_analytic_inside(part, x, layer.left, layer.right):
            raise Unproved(
                f"the equation differentiates {plain(part)}, which is singular or not analytic "
                "inside the interval. If it jumps, write it with piecewise."
            )


def eigenvalue_from(level: arb, problem: LinearProblem) -> arb:
    """The eigenvalue whose power lies in `level`: the non-negative root if the power is even."""
    power, name = problem.power, plain(problem.eigenvalue)
    if power == 1 or level.is_zero():
        return level
    if level > 0 or (level < 0 and power % 2):
        return level.sgn() * abs(level).root(power)
    if level >= 0 or power % 2:
        return level.abs_upper().root(power) * UNIT
    raise UnsupportedError(
        f"{name}^{power} is {'negative' if level < 0 else 'zero or too near it'} for one "
        f"eigenfunction (about {float(level):.6g}), so {name} may not be real. "
        f"Write one name for {name}^{power}."
    )


def require_side_conditions(
    problem: LinearProblem, value: arb, known: Mapping[sp.Symbol, sp.Expr]
) -> None:
    """Raise Unproved unless the side conditions hold for each eigenvalue in the ball `value`.

    `known` gives some jets of the eigenfunction, in LEVEL and in symbols of its own.
    """
    box = {
        problem.eigenvalue: Interval.of(value),
        LEVEL: Interval.of(math.prod([value] * problem.power)),
        problem.x: Interval.of(*(constant(end, BALL) for end in problem.ends)),
        FRACTION: Interval.of(arb(0), arb(1)),
    }
    where = f"for the eigenfunction with {plain(problem.eigenvalue)} = {float(value):.6g}"
    prove_on_box(problem.side_conditions, box, known, where)
