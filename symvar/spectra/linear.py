"""An eigenproblem of any order, read as a linear equation with linear conditions."""

from dataclasses import dataclass

import sympy as sp
from flint import ctx
from sympy.core.function import AppliedUndef

from symvar.algebra.break_points import has_cases
from symvar.algebra.signs import sign_of
from symvar.algebra.zero_test import is_finite, vanishes
from symvar.arithmetic.balls import BALL
from symvar.arithmetic.evaluate import constant
from symvar.arithmetic.intervals import Interval
from symvar.bounds.function_ranges import infimum
from symvar.calculus.second_order.jets import order_in
from symvar.core.errors import UnsupportedError
from symvar.model.condition_count import check_condition_count
from symvar.notation.printing import plain
from symvar.notation.problem import Problem, substituted
from symvar.spectra.self_adjoint_form import not_homogeneous, not_linear, split

Pair = tuple[sp.Expr, sp.Expr]  # (a, b) for a + b eigenvalue^power


@dataclass(frozen=True)
class Linear:
    x: sp.Symbol
    interval: Pair
    equation: list[Pair]  # what multiplies y, y', y'', ...
    conditions: list[dict[tuple[sp.Expr, int], Pair]]  # by point and order of derivative
    power: int

    @property
    def order(self) -> int:
        return len(self.equation) - 1


def linear(problem: Problem, eigenvalue: sp.Symbol) -> Linear:
    if len(problem.unknowns) != 1 or len(problem.equations) != 1:
        raise UnsupportedError("only one equation in one unknown can be estimated")
    x, y = problem.variable, problem.unknowns[0]
    left, right = (substituted(problem, end) for end in problem.interval)
    if not all(is_finite(end) and end.is_number for end in (left, right)):
        raise UnsupportedError("only a fixed, finite interval can be estimated")
    left, right = (right, left) if sign_of(right - left) == -1 else (left, right)
    typed, *conditions = (
        substituted(problem, statement.lhs - statement.rhs)
        for statement in (*problem.equations, *dict.fromkeys(problem.conditions))
    )
    if has_cases(typed, x) or typed.has(sp.DiracDelta):
        raise UnsupportedError("only smooth coefficients can be estimated")
    residual = typed.doit(integrals=False)
    order = order_in(residual, y)
    if order < 1 or any(e.has(y.func) for c in (typed, *conditions) for e in c.atoms(sp.Integral)):
        raise UnsupportedError(
            "only a differential equation with point conditions can be estimated"
        )
    found = [_coefficients(residual, y, "the equation")]
    found += [_coefficients(c.doit(integrals=False), y, "a condition") for c in conditions]
    if any(point != x for point, _ in found[0]) or any(
        k > order or sign_of(point - left) not in (0, 1) or sign_of(right - point) not in (0, 1)
        for condition in found[1:]
        for point, k in condition
    ):
        raise UnsupportedError("only a local equation, with conditions inside, can be estimated")
    power, pairs = split([term for each in found for term in each.values()], eigenvalue)
    stream = iter(pairs)
    equation, *rows = [{key: next(stream) for key in each} for each in found]
    terms = [equation.get((x, k), (sp.S.Zero, sp.S.Zero)) for k in range(order + 1)]
    _check_regular(terms, x, left, right, len(rows))
    return Linear(x, (left, right), terms, rows, power)


def _coefficients(residual: sp.Expr, y: sp.Expr, what: str) -> dict[tuple[sp.Expr, int], sp.Expr]:
    symbols: dict[tuple[sp.Expr, int], sp.Symbol] = {}

    def flat(node: sp.Expr) -> sp.Expr:
        inner = node.expr if isinstance(node, sp.Subs) else node
        call, k = (inner.expr, inner.derivative_count) if inner.is_Derivative else (inner, 0)
        if isinstance(call, AppliedUndef) and call.func == y.func:
            point = node.point[0] if isinstance(node, sp.Subs) else call.args[0]
            return symbols.setdefault((point, int(k)), sp.Dummy())
        return node.func(*map(flat, node.args)) if node.has(y.func) else node

    plainly = flat(residual)
    found = {key: plainly.diff(symbol) for key, symbol in symbols.items()}
    if any(term.has(*symbols.values()) for term in found.values()):
        raise not_linear(y.func(*y.args))
    if not vanishes(plainly.xreplace(dict.fromkeys(symbols.values(), sp.S.Zero))):
        raise not_homogeneous(what, sp.Symbol(y.func.__name__))
    return found


def _check_regular(terms: list[Pair], x: sp.Symbol, a: sp.Expr, b: sp.Expr, given: int) -> None:
    """Singular points may be at the ends only, where smoothness stands in for conditions."""
    order, top = len(terms) - 1, terms[-1][0] or terms[-1][1]
    ratios = [part / top for pair in terms for part in pair if part != 0]
    singular = not all(is_finite(ratio.subs(x, end)) for ratio in ratios for end in (a, b))
    check_condition_count(order, given, order if singular else 0)
    with ctx.workprec(64):
        inside = Interval.of(*(constant((9999 * u + v) / 10000, BALL) for u, v in ((a, b), (b, a))))
        for ratio in ratios:
            if not infimum(-(ratio**2), {x: inside}, slack=10).is_finite():
                raise UnsupportedError(f"{plain(ratio)} is not bounded inside the interval")
