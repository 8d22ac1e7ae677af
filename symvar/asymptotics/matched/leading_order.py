"""The outer solution at leading order, where the reduced equation is nonlinear."""

from collections.abc import Sequence

import numpy as np
import sympy as sp
from mpmath import mp

from symvar.algebra.polynomials import linear_parts, reduced, separated
from symvar.algebra.zero_test import is_finite
from symvar.asymptotics.closed_forms.integration_constants import eliminate, real_roots
from symvar.asymptotics.closed_forms.linear_equations import NoClosedForm, Operator
from symvar.asymptotics.closed_forms.monomial_sums import derivative, inverse, spread
from symvar.asymptotics.closed_forms.parameter_signs import Facts, Span
from symvar.asymptotics.matched.regions import JETS, Condition, is_linear
from symvar.asymptotics.numerical.named_functions import VALUE, Flow
from symvar.calculus.antiderivatives import antiderivative, on_branch

Y, SLOPE = JETS[:2]


def algebraic(equation: sp.Expr, span: Span, name: str, facts: Facts) -> list[sp.Expr]:
    """The real branches of equation(x, y) = 0."""
    branches = []
    for factor in sp.Mul.make_args(reduced(equation)):
        base, power = factor.as_base_exp()
        if factor.has(Y) and not power.is_negative:
            piece = base if power.is_Integer else factor
            roots = [r for r in real_roots(piece, Y, facts) if _is_real(r, span, facts)]
            branches += roots or _implicit(piece, span, name, facts)
    return branches


def _is_real(expr: sp.Expr, span: Span, facts: Facts) -> bool:
    middle = expr.xreplace({span.x: (3 * span.low + 4 * span.high) / 7})
    return not middle.has(sp.I) and bool(mp.isfinite(facts.samples[0].number(middle)))


def _implicit(equation: sp.Expr, span: Span, name: str, facts: Facts) -> list[sp.Expr]:
    """Branches with no closed form, each continued from a numerical root at the left end."""
    start = equation.xreplace({span.x: span.low})
    if start.free_symbols != {Y}:
        return []
    run, roots = facts.samples[0].compile([start], [Y]), []
    with mp.workdps(100):
        grid = [mp.mpf(t) for t in np.sinh(np.linspace(-6.01, 6, 200))]
        values = [run(t)[0] for t in grid]
        for i in range(len(grid) - 1):
            if values[i] * values[i + 1] < 0:
                root = mp.findroot(lambda t: run(t)[0], grid[i : i + 2], "anderson", verify=False)
                if abs(run(root)[0]) < 1e-80:
                    roots.append(sp.Float(root, 90) if abs(root) > 1e-80 else sp.S.Zero)
    slope = spread(-equation.diff(span.x) / equation.diff(Y)).xreplace({Y: VALUE})
    return [facts.names.flow(Flow(name, span.x, slope, span.low, r, span.ends)) for r in roots]


def polynomial(
    equation: sp.Expr, conditions: Sequence[Condition], span: Span, facts: Facts
) -> sp.Expr | None:
    """The polynomial that the conditions determine, if it solves the equation too."""
    x, constants = span.x, [sp.Dummy(real=True) for _ in conditions]
    trial = sp.Add(*(c * x**n for n, c in enumerate(constants)))

    def met(condition: Condition) -> sp.Expr:
        taps = condition.taps.items()
        values = {s: derivative(trial, x, t.order).xreplace({x: t.place}) for s, t in taps}
        return spread(condition.residual.xreplace(values))

    found, unmet = eliminate([met(condition) for condition in conditions], constants, facts)
    if unmet or len(found) < len(constants):
        return None
    trial = spread(trial.xreplace(found))
    jets = {jet: derivative(trial, x, j) for j, jet in enumerate(JETS) if equation.has(jet)}
    residual = equation.xreplace(jets)
    return trial if is_finite(residual) and facts.is_zero(spread(residual), span) else None


def first_order(
    equation: sp.Expr, condition: Condition, span: Span, name: str, facts: Facts
) -> list[sp.Expr]:
    """The solutions of equation(x, y, y') = 0 that meet one condition, at leading order."""
    x, line = span.x, linear_parts(equation, SLOPE)
    places = {tap.place for tap in condition.taps.values()}
    if line is None or len(places) > 1 or any(tap.order > 1 for tap in condition.taps.values()):
        raise NoClosedForm("the reduced equation cannot be solved for the slope.")
    slope, point = reduced(-line[1] / line[0]), places.pop()
    at_point = [Y, slope.xreplace({x: point})]
    residual = condition.residual.xreplace(
        {s: at_point[t.order] for s, t in condition.taps.items()}
    )
    if (simple := linear_parts(residual, Y)) is not None and simple[0] != 0:
        values = [spread(-simple[1] * inverse(spread(simple[0])))]
    else:
        values = real_roots(residual, Y, facts)
    solutions = []
    for value in values:
        if is_finite(slope.xreplace({x: point, Y: value})):
            flow = Flow(name, x, spread(slope).xreplace({Y: VALUE}), point, value, span.ends)
            closed = _closed(slope, point, value, span, facts)
            solutions.append(facts.names.flow(flow) if closed is None else closed)
    return solutions


def _closed(
    slope: sp.Expr, point: sp.Expr, value: sp.Expr, span: Span, facts: Facts
) -> sp.Expr | None:
    x = span.x
    if facts.is_zero(spread(slope.xreplace({Y: value})), span):
        return value
    if is_linear(slope, [Y]):
        operator = Operator([spread(-slope.diff(Y)), sp.S.One], span, facts)
        part, (u,) = operator.particular(spread(slope.xreplace({Y: 0}))), operator.solutions
        scale = inverse(spread(u.xreplace({x: point})))
        return spread(part + u * scale * (value - part.xreplace({x: point})))
    if (factors := separated(slope, x, Y)) is None:
        return None
    (along, left), (across, right) = (
        antiderivative(factors[0], x),
        antiderivative(1 / factors[1], Y),
    )
    if left != 0 or right != 0:
        return None
    along, across = on_branch(along, x, [point]), on_branch(across, Y, [value])
    if sp.Tuple(along, across).has(sp.Abs):
        return None
    t = sp.Dummy(real=True)
    elapsed = along - along.xreplace({x: point}) + across.xreplace({Y: value})
    for root in real_roots(across - t, Y, facts, check=False):
        y = spread(root.xreplace({t: elapsed}))
        if not (is_finite(y) and _is_real(y, span, facts)):
            continue
        residuals = (y.xreplace({x: point}) - value, derivative(y, x) - slope.xreplace({Y: y}))
        if all(facts.is_zero(spread(residual), span) for residual in residuals):
            return y
    return None
