"""The outer solution at leading order, where the reduced equation is nonlinear."""

from collections.abc import Sequence

import numpy as np
import sympy as sp
from mpmath import mp

from symvar.algebra.jets import jet, jets_in, orders_in
from symvar.algebra.polynomials import linear_parts, reduced, separated
from symvar.algebra.zero_test import is_finite
from symvar.asymptotics.closed_forms.integration_constants import eliminate, real_roots
from symvar.asymptotics.closed_forms.linear_equations import NoClosedForm, Operator
from symvar.asymptotics.closed_forms.parameter_signs import Facts, Span
from symvar.asymptotics.matched.regions import Condition, along, is_linear
from symvar.asymptotics.monomial_sums import derivative, inverse, spread
from symvar.asymptotics.numerical.named_functions import VALUE, Flow
from symvar.calculus.antiderivatives import antiderivative, on_branch


def algebraic_branches(equation: sp.Expr, span: Span, name: str, facts: Facts) -> list[sp.Expr]:
    """The real branches of equation(x, y) = 0."""
    branches, (y,) = [], jets_in(equation)
    for factor in sp.Mul.make_args(reduced(equation)):
        base, power = factor.as_base_exp()
        if factor.has(y) and not power.is_negative:
            piece = base if power.is_Integer else factor
            roots = [r for r in real_roots(piece, y, facts) if _is_real(r, span, facts)]
            branches += roots or _implicit_branches(piece, y, span, name, facts)
    return branches


def _is_real(expr: sp.Expr, span: Span, facts: Facts) -> bool:
    middle = expr.xreplace({span.x: (3 * span.low + 4 * span.high) / 7})
    return not middle.has(sp.I) and bool(mp.isfinite(facts.samples[0].number(middle)))


def _implicit_branches(
    equation: sp.Expr, y: sp.Symbol, span: Span, name: str, facts: Facts
) -> list[sp.Expr]:
    """Branches with no closed form, each continued from a numerical root at the left end."""
    start = equation.xreplace({span.x: span.low})
    if start.free_symbols != {y}:
        return []
    run, roots = facts.samples[0].compile([start], [y]), []
    with mp.workdps(100):
        grid = [mp.mpf(t) for t in np.sinh(np.linspace(-6.01, 6, 200))]
        values = [run(t)[0] for t in grid]
        for i in range(len(grid) - 1):
            if values[i] * values[i + 1] < 0:
                root = mp.findroot(lambda t: run(t)[0], grid[i : i + 2], "anderson", verify=False)
                if abs(run(root)[0]) < 1e-80:
                    roots.append(sp.Float(root, 90) if abs(root) > 1e-80 else sp.S.Zero)
    slope = spread(-equation.diff(span.x) / equation.diff(y)).xreplace({y: VALUE})
    return [facts.names.flow(Flow(name, span.x, slope, span.low, r, span.ends)) for r in roots]


def polynomial_solution(
    equation: sp.Expr, conditions: Sequence[Condition], span: Span, facts: Facts
) -> sp.Expr | None:
    """The polynomial that the conditions determine, if it solves the equation too."""
    x, constants = span.x, [sp.Dummy(real=True) for _ in conditions]
    trial = sp.Add(*(c * x**n for n, c in enumerate(constants)))
    residuals = [spread(condition.residual_of(trial, x)) for condition in conditions]
    found, unmet = eliminate(residuals, constants, facts)
    if unmet or len(found) < len(constants):
        return None
    trial = spread(trial.xreplace(found))
    residual = along(equation, trial, x)
    return trial if is_finite(residual) and facts.is_zero(spread(residual), span) else None


def solve_first_order(
    equation: sp.Expr, condition: Condition, span: Span, name: str, facts: Facts
) -> list[sp.Expr]:
    """The solutions of equation(x, y, y') = 0 that meet one condition, at leading order."""
    (unknown,) = orders_in(equation)
    x, y, line = span.x, jet(unknown), linear_parts(equation, jet(unknown, 1))
    if line is None or len(condition.places) > 1 or condition.order > 1:
        raise NoClosedForm("the reduced equation cannot be solved for the slope.")
    slope, point = reduced(-line[1] / line[0]), condition.places.pop()
    at_point = [y, slope.xreplace({x: point})]
    residual = condition.residual.xreplace(
        {s: at_point[t.order] for s, t in condition.traces.items()}
    )
    if (simple := linear_parts(residual, y)) is not None and simple[0] != 0:
        values = [spread(-simple[1] * inverse(spread(simple[0])))]
    else:
        values = real_roots(residual, y, facts)
    solutions = []
    for value in values:
        if is_finite(slope.xreplace({x: point, y: value})):
            flow = Flow(name, x, spread(slope).xreplace({y: VALUE}), point, value, span.ends)
            closed = _solve_in_closed_form(slope, y, point, value, span, facts)
            solutions.append(facts.names.flow(flow) if closed is None else closed)
    return solutions


def _solve_in_closed_form(
    slope: sp.Expr, y: sp.Symbol, point: sp.Expr, value: sp.Expr, span: Span, facts: Facts
) -> sp.Expr | None:
    x = span.x
    if facts.is_zero(spread(slope.xreplace({y: value})), span):
        return value
    if is_linear(slope, [y]):
        operator = Operator([spread(-slope.diff(y)), sp.S.One], span, facts)
        part, (u,) = operator.particular(spread(slope.xreplace({y: 0}))), operator.solutions
        scale = inverse(spread(u.xreplace({x: point})))
        return spread(part + u * scale * (value - part.xreplace({x: point})))
    if (factors := separated(slope, x, y)) is None:
        return None
    in_x, left = antiderivative(factors[0], x)
    in_y, right = antiderivative(1 / factors[1], y)
    if left != 0 or right != 0:
        return None
    in_x, in_y = on_branch(in_x, x, [point]), on_branch(in_y, y, [value])
    if sp.Tuple(in_x, in_y).has(sp.Abs):
        return None
    t = sp.Dummy(real=True)
    elapsed = in_x - in_x.xreplace({x: point}) + in_y.xreplace({y: value})
    for root in real_roots(in_y - t, y, facts, check=False):
        found = spread(root.xreplace({t: elapsed}))
        if not (is_finite(found) and _is_real(found, span, facts)):
            continue
        excess = derivative(found, x) - slope.xreplace({y: found})
        if all(
            facts.is_zero(spread(e), span) for e in (found.xreplace({x: point}) - value, excess)
        ):
            return found
    return None
