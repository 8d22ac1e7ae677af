"""The composite against `solve`, as the small parameter is halved."""

import math
from functools import lru_cache

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from symvar.asymptotics.matched.result import Expansion, Verification
from symvar.bounds.certificate import Certificate
from symvar.core.errors import AccuracyError, SymvarError, UnsupportedError
from symvar.notation.printing import plain
from symvar.notation.problem import Problem, substituted
from symvar.solving.api import solve
from symvar.solving.solution import Solution

_GRADES = ("estimated", "bounded", Certificate.status)
_FEWEST, _MOST = 4, 9  # values of the parameter


def grid(expansion: Expansion, value: sp.Expr, count: int = 21) -> np.ndarray:
    """Even points across the interval, and as many again through each layer."""
    low, high = map(float, expansion._ends(value))
    parts, sampler = [np.linspace(low, high, count)], expansion._sampler()
    for patch, place in zip(expansion._profile.patches, sampler.places, strict=True):
        point, thickness, far = map(float, place(float(value)))
        depth = far / 60 * 15 * np.linspace(0, 1, count) ** 2
        parts.append(point + patch.side * thickness * depth)
    return np.unique(np.concatenate(parts).clip(low, high))


def true_solution(expansion: Expansion, value: sp.Expr, digits: int = 10) -> Solution:
    """The problem solved at one value of the parameter, starting from the expansion."""
    problem, small = expansion.problem, expansion.small

    def valued(expr: sp.Basic) -> sp.Basic:
        return substituted(problem, expr, [small]).xreplace({small: value})

    statements = [valued(s.lhs - s.rhs) for s in (*problem.equations, *problem.conditions)]
    numerical = Problem(
        *(sp.Eq(statement, 0, evaluate=False) for statement in statements),
        lagrangian=None if problem.lagrangian is None else valued(problem.lagrangian),
        interval=expansion._ends(value),
        var=problem.variable,
    )
    return _solve(numerical, digits, _guess(expansion, value))


@lru_cache(maxsize=16)
def _solve(problem: Problem, digits: int, guess: sp.Expr) -> Solution:
    try:
        return solve(problem, digits=digits, guess=guess)
    except AccuracyError as error:
        if error.result is None or error.result.digits < 6:
            raise
        return error.result


def _guess(expansion: Expansion, value: sp.Expr) -> sp.Expr:
    """The composite if it is short and in closed form, or else a broken line through it."""
    composite, x = expansion.composite, expansion.problem.variable
    if (
        not composite.has(sp.Integral, AppliedUndef, sp.uppergamma)
        and sp.count_ops(composite) < 300
    ):
        return composite.xreplace({expansion.small: value})
    points = grid(expansion, value, 9)
    xs, ys = ([sp.Rational(f"{v:.12g}") for v in row] for row in (points, expansion(points, value)))
    ends = zip(xs, xs[1:], ys, ys[1:], strict=False)
    *lines, last = [(p + (q - p) * (x - a) / (b - a), x < b) for a, b, p, q in ends if a < b]
    return sp.Piecewise(*lines, (last[0], True))


def verify(expansion: Expansion) -> Verification:
    """Halve the parameter until the observed order settles, or the errors cannot be measured."""
    step = float(expansion.gauge.as_base_exp()[1])
    powers = [float(layer.thickness.as_base_exp()[1]) for layer in expansion.layers] or [1.0]
    stride, halvings = max(1, round(1 / max(powers))), math.ceil(4 / max(powers))
    wanted = (
        expansion.order + min(step, float(expansion.residual_order or 99) - expansion.order) / 2
    )
    values: list[sp.Rational] = []
    errors: list[float] = []
    orders: list[float | None] = []
    grades, failure = [], None
    for index in range(_MOST):
        value = sp.Rational(1, 2 ** (halvings + stride * index))
        digits = min(10 + math.ceil(-math.log10(value) * (expansion.order + 1)), 40)
        try:
            solution = true_solution(expansion, value, digits)
        except SymvarError as error:
            failure = f"at {plain(expansion.small)} = {value}, {error}"
            if values:
                break
            continue
        error_, size = _error(expansion, solution, value)
        digits = min(solution.digits, expansion._sampler().values.digits or digits)
        measurable = error_ > size * 10.0 ** (2 - digits)
        order = (
            math.log2(errors[-1] / error_) / stride
            if errors and errors[-1] and measurable
            else None
        )
        values, errors, orders = [*values, value], [*errors, error_], [*orders, order]
        grades.append(solution.status)
        settled = order is not None and order > wanted and abs(order - (orders[-2] or 0)) < 0.1
        if (len(values) >= _FEWEST and settled) or (len(values) > 1 and not measurable):
            break
    if len(values) < 2:
        raise UnsupportedError(f"the expansion could not be compared with solve: {failure}")
    last = next((order for order in reversed(orders) if order is not None), None)
    passed = not measurable or (last is not None and last > wanted)
    status = min(grades, key=_GRADES.index)
    return Verification(tuple(values), tuple(errors), tuple(orders), last, status, passed)


def _error(expansion: Expansion, solution: Solution, value: sp.Expr) -> tuple[float, float]:
    """The largest difference on the grid, and the size of the solution."""
    sampler, (low, high) = expansion._sampler(), expansion._ends(value)
    points = [low, *(sp.Rational(point) for point in grid(expansion, value)[1:-1]), high]
    pairs = [(solution(p), sampler.value(p, value, solution.digits + 2)) for p in points]
    return max(float(abs(a - b)) for a, b in pairs), max(float(abs(a)) for a, _ in pairs)
