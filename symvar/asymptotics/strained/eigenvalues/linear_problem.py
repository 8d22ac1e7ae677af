"""A linear eigenvalue problem, and its parts at each order of the small parameter."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from math import factorial

import sympy as sp

from symvar.algebra.series import Series
from symvar.algebra.zero_test import vanishes
from symvar.asymptotics.power_series import taylor_coefficients
from symvar.asymptotics.single_equation import SingleEquation
from symvar.core.errors import InputError, UnsupportedError
from symvar.notation.printing import plain

Place = tuple[int, int]  # the end, 0 or 1, and the order of the derivative there


@dataclass(frozen=True)
class Part:
    """The operator sum(coefficients[j] y^(j)), and conditions sum(row[end, j] y^(j)(end))."""

    coefficients: tuple[sp.Expr, ...]
    rows: tuple[dict[Place, sp.Expr], ...]

    def mapped(self, change: Callable[[sp.Expr], sp.Expr]) -> "Part":
        rows = ({place: change(c) for place, c in row.items()} for row in self.rows)
        kept = tuple({place: c for place, c in row.items() if c != 0} for row in rows)
        return Part(tuple(map(change, self.coefficients)), kept)

    def put(self, values: Mapping[sp.Expr, sp.Expr]) -> "Part":
        return self.mapped(lambda c: c.xreplace(values))

    def __bool__(self) -> bool:
        return any(c != 0 for c in self.coefficients) or any(self.rows)


@dataclass(frozen=True)
class Linear:
    """`parts[p]` multiplies small^p. Each holds the eigenvalue, and acts at the fixed `ends`."""

    x: sp.Symbol
    eigenvalue: sp.Symbol
    ends: tuple[sp.Expr, sp.Expr]
    parts: tuple[Part, ...]

    @property
    def order(self) -> int:
        return len(self.parts[0].coefficients) - 1

    def part(self, p: int, q: int) -> Part:
        """What multiplies small^p (eigenvalue - its unperturbed value)^q."""
        return self.parts[p].mapped(lambda c: c.diff(self.eigenvalue, q) / factorial(q))

    def put(self, values: Mapping[sp.Expr, sp.Expr]) -> "Linear":
        left, right = (end.xreplace(values) for end in self.ends)
        return replace(self, ends=(left, right), parts=tuple(p.put(values) for p in self.parts))


def transfer_linear_condition(
    expr: sp.Expr, places: Mapping[sp.Symbol, tuple[int, sp.Expr]], small: sp.Symbol, order: int
) -> list[dict[tuple[sp.Expr, int], sp.Expr]]:
    """A linear condition at points that move, as a series of conditions at fixed points.

    Taylor's theorem gives y^(j)(a + d) = sum(d^i y^(j + i)(a) / i!), and d is itself a series.
    Item p of the result maps (point, order of derivative) to its coefficient at small^p.
    """
    found: list[dict[tuple[sp.Expr, int], sp.Expr]] = [{} for _ in range(order + 1)]
    for symbol, (count, point) in places.items():
        fixed, *shift = taylor_coefficients(point, small, order)
        weight = taylor_coefficients(expr.diff(symbol), small, order)
        for i in range(order + 1):
            for row, term in zip(found, weight, strict=True):
                row[fixed, count + i] = row.get((fixed, count + i), 0) + term
            later = Series.of(weight) * Series.of([sp.S.Zero, *shift])
            weight = [sp.expand(term / (i + 1)) for term in later.coefficients]
    return [{place: c for place, c in row.items() if c != 0} for row in found]


def split_by_order(
    statement: SingleEquation, small: sp.Symbol, eigenvalue: sp.Symbol, order: int
) -> Linear:
    """The problem by orders, with its conditions transferred and its poles at the ends cleared."""
    x = statement.x
    _require_linear(statement.equation, statement.jets, "equation")
    if any(end.has(eigenvalue) for end in statement.ends):
        raise UnsupportedError("the eigenvalue sets an end of the interval. Rescale the variable.")
    left, right = (taylor_coefficients(end, small, 0)[0] for end in statement.ends)
    if vanishes(left - right) and left.is_finite is not False:
        raise UnsupportedError(
            f"the interval shrinks to a point at {plain(small)} = 0. Rescale it."
        )
    coefficients = _clear_poles(
        [statement.equation.diff(y) for y in statement.jets], x, (left, right)
    )
    columns = [taylor_coefficients(c, small, order) for c in coefficients]
    if len(columns) < 3:
        raise UnsupportedError("an eigenvalue problem of second or higher order is needed.")
    if vanishes(columns[-1][0]):
        raise UnsupportedError(
            f"{plain(small)} multiplies the highest derivative, so there is no unperturbed "
            "eigenvalue to strain. Rescale the eigenvalue, or use `symvar eigen`."
        )
    for fixed, end in zip((left, right), statement.ends, strict=True):
        leading = [term.subs(x, fixed) for term in columns[-1]] if fixed.is_finite else [1]
        if leading[0] == 0 and (end.has(small) or any(term != 0 for term in leading)):
            raise UnsupportedError(
                f"the equation is singular at {plain(x)} = {plain(fixed)}, and the perturbation "
                "moves the end away from that point. Power series cannot follow this."
            )
    rows = []
    for condition in statement.conditions:
        _require_linear(condition, tuple(statement.values), "conditions")
        series = transfer_linear_condition(condition, statement.values, small, order)
        if not {point for row in series for point, _ in row} <= {left, right}:
            raise UnsupportedError("every condition must be at an end of the interval.")
        if not series[0] or any(count >= len(columns) - 1 for _, count in series[0]):
            raise UnsupportedError(
                f"at {plain(small)} = 0 each condition must still hold the unknown, and only "
                "derivatives below the order of the equation."
            )
        rows.append([{(int(p == right), j): c for (p, j), c in row.items()} for row in series])
    parts = (
        Part(tuple(column[p] for column in columns), tuple(row[p] for row in rows))
        for p in range(order + 1)
    )
    return Linear(x, eigenvalue, (left, right), tuple(parts))


def _require_linear(expr: sp.Expr, unknowns: tuple[sp.Symbol, ...], what: str) -> None:
    if any(expr.diff(y).has(*unknowns) for y in unknowns):
        raise UnsupportedError(
            f"eigenvalue corrections need the {what} to be linear in the unknown."
        )
    if not vanishes(expr.xreplace(dict.fromkeys(unknowns, sp.S.Zero))):
        raise InputError(f"an eigenvalue problem is homogeneous: zero must satisfy the {what}.")


def _clear_poles(
    coefficients: list[sp.Expr], x: sp.Symbol, ends: tuple[sp.Expr, ...]
) -> list[sp.Expr]:
    """The coefficients, times each factor of their denominators that vanishes at an end."""
    coefficients = [
        c.replace(sp.cot, lambda z: sp.cos(z) / sp.sin(z)).replace(
            sp.tan, lambda z: sp.sin(z) / sp.cos(z)
        )
        for c in coefficients
    ]
    rows = [
        [
            term.replace(_is_quotient, lambda power: sp.factor(power.base) ** power.exp)
            for term in sp.Add.make_args(sp.expand_mul(c))
        ]
        for c in coefficients
    ]
    poles: dict[sp.Expr, sp.Expr] = {}
    for factor in (f for row in rows for term in row for f in sp.Mul.make_args(term)):
        if factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
            base = factor.base
            if any(end.is_finite and base.subs(x, end) == 0 for end in ends):
                poles[base] = max(poles.get(base, 0), -factor.exp)
    if not poles:
        return coefficients
    factor = sp.Mul(*(base**power for base, power in poles.items()))
    return [sp.Add(*(term * factor for term in row)) for row in rows]


def _is_quotient(expr: sp.Expr) -> bool:
    return bool(expr.is_Pow and expr.exp.is_Integer and expr.exp < 0 and expr.base.is_polynomial())
