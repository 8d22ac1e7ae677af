"""The proof that an operator is the typed eigenproblem, and meets the hypotheses of the count.

Nothing that built the operator is trusted. Equalities are proved by exact algebra, and signs in
balls. That the coefficients are analytic, and that P has no zero, is left to the count itself.
"""

from collections.abc import Sequence

import sympy as sp

from symvar.algebra.continuity import has_isolated_zeros
from symvar.algebra.derivatives import derivative
from symvar.algebra.jets import jet
from symvar.algebra.leading_terms import leading
from symvar.algebra.polynomials import linear_parts
from symvar.algebra.removable_singularities import limit_at
from symvar.algebra.signs import sign_of
from symvar.bounds.eigen.linear_problem import LEVEL, LinearProblem, is_zero, parts_in
from symvar.bounds.eigen.sturm_liouville import End, Operator, SingularEnd, SturmLiouville
from symvar.bounds.function_ranges import is_analytic_inside, strict_sign, weak_sign
from symvar.core.errors import OutsideClass, Unproved
from symvar.notation.printing import plain

Condition = tuple[sp.Expr, sp.Expr]  # the coefficients of y and of y'


def prove_equivalent(problem: LinearProblem, operator: Operator) -> dict[int, sp.Expr]:
    """Raise OutsideClass or Unproved unless the two have the same solutions for each L.

    There is one exception, which is returned: for an end, 0 or 1, a value of L at which the typed
    condition reads 0 = 0, as (L - 1) y(1) = 0 does at L = 1.
    """
    form = operator.form
    _require(form.x == problem.x and form.power == problem.power, "the eigenvalue")
    _require(form.sign in (1, -1) and problem.order == 2, "the equation")
    level = {LEVEL: form.sign * LEVEL}
    equations = [[c.xreplace(level) for c in layer.coefficients[::-1]] for layer in problem.layers]
    _prove_break_points(problem, form)
    _prove_equations(equations, operator)
    _prove_interfaces(problem, form)
    _prove_monotone(problem, form)
    void: dict[int, sp.Expr] = {}
    for side, typed in enumerate(conditions_by_end(problem)):
        end, series = form.ends[side], operator.singular[side]
        condition = typed and (typed[0].xreplace(level), typed[1].xreplace(level))
        if series is not None:
            excess = _prove_series(equations[-side], end, series, form.x)
            _prove_singular_condition(condition, end, series, excess, problem.natural)
        else:
            line = _factor_of(condition, end) if end.kind != "bounded" else None
            _require(line is not None, f"the condition at {plain(end.point)}")
            void |= {side: -line[1] / line[0]} if line and line[0] else {}
    return void


def conditions_by_end(problem: LinearProblem) -> list[Condition | None]:
    """The condition at each end, if it has one. Raises OutsideClass unless they are separated."""
    placed: list[Condition | None] = [None, None]
    for condition in problem.conditions:
        points = list(sp.ordered({point for point, _ in condition}))
        listed = " and ".join(map(plain, points))
        if len(points) > 1:
            raise OutsideClass(
                f"a condition couples the points {listed}, as periodic conditions do"
            )
        if points[0] not in problem.ends:
            raise OutsideClass(f"the condition at {listed} is not at an end")
        if any(order > 1 for _, order in condition):
            raise OutsideClass(f"a condition holds a derivative beyond {problem.name}'")
        if placed[side := problem.ends.index(points[0])] is not None:
            raise OutsideClass(f"both conditions are at {listed}, none at the other end")
        value, slope = (condition.get((points[0], k), sp.S.Zero) for k in (0, 1))
        placed[side] = value, slope
    return placed


def _require(holds: bool, what: str) -> None:
    if not holds:
        raise OutsideClass(f"the Sturm-Liouville form was not proved to keep {what} as typed")


def _are_proportional(first: Sequence[sp.Expr], second: Sequence[sp.Expr]) -> bool:
    """Whether each entry has the same ratio to the first entry in both."""
    pairs = zip(first[1:], second[1:], strict=True)
    return all(is_zero(a * second[0] - b * first[0]) for a, b in pairs)


def _prove_break_points(problem: LinearProblem, form: SturmLiouville) -> None:
    spans = [[layer[:2] for layer in each.layers] for each in (problem, form)]
    ends = [end[:2] for end in form.ends] == list(zip(problem.ends, (-1, 1), strict=True))
    _require(ends and spans[0] == spans[1], "the ends and the break points")


def _prove_equations(equations: list[list[sp.Expr]], operator: Operator) -> None:
    """In each layer the typed equation is a multiple of the form's and of the analytic one.

    The multiple is free of L. It may vanish at single points, across which y and y' are continuous.
    """
    x = operator.form.x
    layers = zip(equations, operator.form.layers, operator.coefficients, strict=True)
    for typed, (left, right, p, q, w), analytic in layers:
        _require(len(typed) == 3 and not sp.Tuple(typed[0], p, q, w).has(LEVEL), "the equation")
        if strict_sign(p, x, left, right) != 1 or not is_analytic_inside(p, x, left, right):
            raise OutsideClass(
                f"p = {plain(p)} may vanish, change sign or jump inside the interval"
            )
        if not (strict_sign(typed[0], x, left, right) or has_isolated_zeros(typed[0])):
            raise OutsideClass("the coefficient of the second derivative may vanish")
        top, drift, rest, weight = (each.expression for each in analytic)
        _require(
            _are_proportional(typed, (p, derivative(p, x), LEVEL * w - q))
            and _are_proportional(typed, (top, drift, rest + LEVEL * weight))
            and all(each.symbol == x and not each.zeros for each in analytic),
            "the equation",
        )


def _prove_interfaces(problem: LinearProblem, form: SturmLiouville) -> None:
    """With y and p y' continuous at a break point, so is all that the equation differentiates."""
    x, slope = form.x, jet(problem.name, 1)
    for index in range(1, len(form.layers)):
        point, pair = form.layers[index].left, (index - 1, index)
        sides = [problem.layers[i].differentiated for i in pair]
        weights = [form.layers[i].p for i in pair]
        # A formula such as acot(x) has a value at 0 that is not its limit from the left.
        near = (form.layers[index].right - form.layers[index - 1].left) / 2**40
        parts = parts_in(sp.Tuple(*weights, *sides), x)
        if not all(is_analytic_inside(part, x, point - near, point + near) for part in parts):
            raise OutsideClass(f"a coefficient is singular at the break point {plain(point)}")
        before, after = (limit_at(p, x, point) for p in weights)
        for left, right in zip(*sides, strict=True):
            beyond = limit_at(right, x, point).xreplace({slope: slope * before / after})
            if not is_zero(limit_at(left, x, point) - beyond):
                raise OutsideClass(
                    f"at {x} = {plain(point)} the equation differentiates a jump that is not that "
                    f"of one flux. Write the conduction as a single term (k*{slope})', and "
                    "differentiate no other jump."
                )


def _prove_monotone(problem: LinearProblem, form: SturmLiouville) -> None:
    """The quadratic form falls as L rises: w >= 0, and no outward y'/y at an end falls with L."""
    signs = [weak_sign(layer.w, form.x, layer.left, layer.right) for layer in form.layers]
    signs += [sign_of(end.normal * end.slope[1]) for end in form.ends]
    if not set(signs) <= {0, 1}:
        name = plain(problem.eigenvalue)
        raise OutsideClass(f"the weight of {name} was not proved to keep one sign")


def _factor_of(typed: Condition | None, end: End) -> tuple[sp.Expr, sp.Expr] | None:
    """(a, b), not both zero, if the typed condition is a L + b times the end's; otherwise None."""
    if typed is None:
        return None
    if end.kind == "dirichlet":
        factor, rest = typed
    else:
        factor, rest = typed[1], typed[0] + typed[1] * (end.slope[0] + LEVEL * end.slope[1])
    line = linear_parts(factor, LEVEL)
    return line if line and is_zero(rest) and sign_of(line[0] or line[1]) else None


def take_out_powers(expr: sp.Expr, s: sp.Symbol) -> sp.Expr:
    """`expr` with each root (s^m f)^e of a rational function as s^(m e) f^e, for a positive s."""

    def opened(power: sp.Expr) -> sp.Expr:
        base = sp.expand(power.base) if power.base.is_polynomial(s) else power.base
        found = leading(base, s, sp.S.Zero, 1)
        if found is None or found[1] == 0 or not base.is_rational_function(s):
            return power
        return s ** (found[1] * power.exp) * sp.cancel(base / s ** found[1]) ** power.exp

    return expr.replace(lambda e: e.is_Pow and not e.exp.is_integer and e.base.has(s), opened)


def _prove_series(typed: list[sp.Expr], end: End, series: SingularEnd, x: sp.Symbol) -> sp.Expr:
    """The equation in s is the typed one, and has a regular singular point with those exponents.

    Returns the order to which C / P and W / P vanish.
    """
    what, s = f"the singular point {plain(end.point)}", series.coefficients[0].symbol
    _require(s.is_positive and series.root >= 1, what)
    place = end.point - end.normal * s**series.root
    rate, bend = place.diff(s), place.diff(s, 2)
    top, drift, rest, weight = (each.expression for each in series.coefficients)
    by_chain_rule = (
        top * (s * rate) ** 2,
        s * (top * s * bend + drift * rate),
        rest + LEVEL * weight,
    )
    moved = [take_out_powers(each.subs(x, place), s) for each in typed]
    _require(_are_proportional(moved, by_chain_rule), what)
    lowest, leads, excess = series.coefficients[0].zeros, [], []
    for each in series.coefficients:
        found = (0, sp.oo) if each.expression == 0 else leading(each.expression, s, sp.S.Zero, 1)
        _require(found is not None and each.symbol == s and found[1] >= each.zeros, what)
        assert found is not None
        excess.append(found[1] - lowest)
        leads.append(found[0] if excess[-1] == 0 else 0)
    first, second = series.power, series.power - series.gap
    _require(
        min(excess) == excess[0] == 0 < excess[3]
        and _are_proportional(leads[:3], (1, 1 - first - second, first * second)),
        what,
    )
    return min(excess[2:])


def _prove_singular_condition(
    typed: Condition | None, end: End, series: SingularEnd, excess: sp.Expr, natural: bool
) -> None:
    """The solution s^power (1 + ...) meets the typed condition, and the other does not.

    Where both vanish, y = 0 is taken to mean the one that vanishes faster. If the power is 0, no
    term in s^n comes from C or W for n < `excess`; and y' is the coefficient of s^root.
    """
    power, other, root = series.power, series.power - series.gap, series.root
    if end.kind == "dirichlet":
        holds = sign_of(power) == 1 and sign_of(series.gap) in (0, 1)
    elif end.kind == "bounded":
        holds = sign_of(power) in (0, 1) and (sign_of(other) == -1 or power == other == 0)
        flat = sign_of(power - root) == 1 or (power == 0 and excess > root)
        holds = holds and end.slope == (0, 0) and (typed is None or flat)
    else:
        holds = power == 0 and other.is_Integer and 0 < other < excess
        if typed is None:
            holds = holds and natural and end.slope == (0, 0)
        else:
            holds = holds and other <= root < excess and (other == root or end.slope == (0, 0))
    if holds and (typed is not None or end.kind == "dirichlet"):
        line = _factor_of(typed, end)
        holds = line is not None and line[0] == 0
    if not holds:
        raise Unproved(
            f"{plain(end.point)} is a singular point of the equation, and the condition there "
            "does not pick out one solution. To ask only for a bounded solution, leave that "
            "condition out and give the interval."
        )
