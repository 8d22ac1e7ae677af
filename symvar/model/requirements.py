"""What must hold along a solution of a system for the typed problem to have a meaning there."""

from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp

from symvar.algebra.derivatives import merged
from symvar.algebra.functions import Sign
from symvar.algebra.jets import Along, Jet, folded, jet, jets_in, layers_of
from symvar.algebra.polynomials import linear_parts
from symvar.algebra.removable_singularities import continuity_tests, divisor, holes_in
from symvar.algebra.signs import sign_of
from symvar.model.statement import SideCondition, Statement
from symvar.model.system import System, differentiated


class Requirement(NamedTuple):
    """A test and the sign that it must have inside a layer, or once if `layer` is None.

    The test is in x, the states, their end values and the statement's terms. A factor in x alone
    may vanish at single points, unless the test is `strict`.
    """

    test: sp.Expr
    sign: Sign
    layer: int | None
    shown: sp.Expr  # the test in the user's terms
    strict: bool = False


def free_tops(system: System, layer: int) -> list[sp.Symbol]:
    """The highest derivatives that the equations fix. The laws of the fluxes fix the others."""
    laws = sp.Tuple(*system.fluxes[layer].values())
    return [top for top in system.tops[layer] if not laws.has(top)]


def implicit_form(equation: sp.Expr, system: System, layer: int) -> sp.Expr:
    """An equation in the states and the free tops."""
    return folded(merged(system.in_states(equation, layer, free_tops(system, layer))))


def requirements_of(statement: Statement, system: System) -> list[Requirement]:
    """The typed side conditions, and that all which is differentiated is continuous and has a
    finite derivative."""
    found = [each for c in _side_conditions(statement) for each in in_layers(c, system)]
    found += [
        each
        for test in system.branch
        for each in in_layers(SideCondition(test, "nonnegative"), system)
    ]
    for layer in system.layers:
        for inner in differentiated_in(formulas_along(statement)):
            here = system.in_states(inner, layer)
            tests = continuity_tests(here, system.x)
            for integral in here.atoms(sp.Integral):
                found += _convergence(integral, system, layer)
            found += [Requirement(test, "nonzero", layer, test, strict=True) for test in tests]
        for equation in statement.equations:
            implicit = implicit_form(equation, system, layer)
            for test in (t for z in system.states for t in continuity_tests(implicit, z)):
                found.append(Requirement(system.in_states(test, layer), "nonzero", layer, test))
    unique = {(*each[:3], each.strict): each for each in reversed(found)}
    return [each for each in reversed(unique.values()) if not _is_settled(each)]


def _convergence(integral: sp.Integral, system: System, layer: int) -> Iterator[Requirement]:
    """That data have an integral up to x, which its derivative does not show."""
    x, slot = system.x, integral.limits[-1][0]
    tests = continuity_tests(integral.function, slot) if integral.free_symbols == {x} else set()
    for test in (test.xreplace({slot: x}) for test in tests):
        yield Requirement(test, "nonzero", layer, test, strict=True)
    if tests:
        somewhere = integral.subs(x, sum(system.breaks[layer : layer + 2]) / 2)
        yield Requirement(1 / (1 + somewhere**2), "nonzero", None, 1 / integral)


def _is_settled(requirement: Requirement) -> bool:
    return bool(requirement.test.is_Rational and requirement.test > 0)


def formulas_along(statement: Statement) -> sp.Tuple:
    """The formulas that hold along the interval: equations, Lagrangian and integrands."""
    integrands = (term.expr for term in statement.terms.values() if term.stop is not None)
    lagrangian = () if statement.lagrangian is None else (statement.lagrangian,)
    return sp.Tuple(*statement.equations, *lagrangian, *integrands)


def differentiated_in(expr: sp.Basic) -> list[sp.Expr]:
    """Everything of which `expr` takes a derivative, inner steps included."""
    found: dict[sp.Expr, None] = {}
    for node in sorted(expr.atoms(Along, Jet), key=sp.default_sort_key):
        while (node := differentiated(node)) is not None:
            found[node] = None
    return list(found)


def in_layers(condition: SideCondition, system: System) -> Iterator[Requirement]:
    """A side condition in the states of each layer that it concerns."""
    test, sign, span = condition
    local = [jet for jet in jets_in(test) if not jet.name.startswith("#t")]
    if not (local or test.has(system.x)):
        yield Requirement(test, sign, None, test)
        return
    for layer in system.layers:
        left, right = system.breaks[layer : layer + 2]
        if span is None or not {sign_of(span[1] - left), sign_of(right - span[0])} & {0, -1}:
            parts = layers_of(test, system.x, left, right)
            here = parts[0][2] if len(parts) == 1 else test
            yield Requirement(system.without_tops(here, layer), sign, layer, test)


class Limit(NamedTuple):
    """A formula that stands for its limit where `zero` is zero, although a typed divisor is too."""

    formula: sp.Expr
    zero: sp.Expr
    waived: set[sp.Expr]  # the typed tests that need not hold
    instead: set[sp.Expr]  # what must not be zero for the limit to be finite


def limits_in(statement: Statement) -> list[Limit]:
    """The quotients 0/0 that are read as limits: smooth ones such as sin(y)/y, and power laws.

    A rational one is not among them: to fill it would be to cancel a typed factor.
    """
    if not any(jets_in(condition.test) for condition in statement.side_conditions):
        return []
    found = []
    for formula in (*formulas_along(statement), *statement.conditions):
        for hole in holes_in(formula)[1]:
            y = hole.arguments[0]
            if isinstance(y, Jet) and not sp.Mul(*hole.parts[:2]).is_rational_function(y):
                divisors = {divisor(node) for node in sp.preorder_traversal(hole.body)}
                found.append(
                    Limit(hole.body, y - hole.point, divisors, continuity_tests(hole.body, y))
                )
        for power in sorted(formula.atoms(sp.Pow), key=sp.default_sort_key):
            if isinstance(power.base, sp.Abs) and power.exp.is_negative:
                # |u|^n u' is the derivative of |u|^n u, and both are continuous if n > -1.
                (u,) = power.base.args
                is_rate = isinstance(u, Jet) and linear_parts(formula, jet(u.name, 1))
                rate = {jet(u.name, 1): u} if is_rate else {}
                left = folded(formula.xreplace(rate)).atoms(sp.Pow)
                if not any(each.base == power.base and not each.exp.is_positive for each in left):
                    found.append(Limit(power, u, {power.base}, set()))
    return found


def _side_conditions(statement: Statement) -> list[SideCondition]:
    """Those typed, except that the divisor of a limit need only leave that limit finite."""
    conditions = list(statement.side_conditions)
    for limit in limits_in(statement):
        conditions = [c for c in conditions if not _is_waived(c, limit)]
        conditions += [SideCondition(test, "nonzero") for test in limit.instead]
    return conditions


def _is_waived(condition: SideCondition, limit: Limit) -> bool:
    base = condition.test.as_base_exp()[0]
    if isinstance(base, sp.Abs):
        return base in limit.waived
    return condition.sign == "nonzero" and condition.test in limit.waived
