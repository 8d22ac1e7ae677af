"""The user's own trial functions: checked, optimised, and certified as they are."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from flint import ctx

from symvar.algebra.break_points import pieces
from symvar.algebra.derivatives import derivative
from symvar.algebra.removable_singularities import limit_at, pole_between
from symvar.algebra.zero_test import is_finite, vanishes
from symvar.arithmetic import chebyshev
from symvar.arithmetic.balls import bits, to_mpf
from symvar.arithmetic.intervals import hull
from symvar.bounds.scalar.certificate import ScalarCertificate
from symvar.bounds.scalar.convex_theorem import convex_on
from symvar.bounds.scalar.trial_functions import (
    Inadmissible,
    Value,
    distance,
    end_values,
    scope_of,
    value_at,
)
from symvar.calculus.functionals.functional import Functional
from symvar.calculus.second_order.dual_pair import dual_pair
from symvar.core.errors import InputError, Unproved, UnsupportedError
from symvar.core.number import Number, decimal, from_ball
from symvar.model.arguments import read_function
from symvar.model.self_adjoint_form import Form
from symvar.notation.printing import plain
from symvar.notation.problem import Problem
from symvar.search.trial_coefficients import fits, optimise
from symvar.solving.solution import Errors, Solution, Trial

MOST_COEFFICIENTS = 40
_RETREATS = 6  # earlier steps of the search to try where its last is not admissible


@dataclass(frozen=True)
class Trials:
    primal: sp.Expr | None
    dual: sp.Expr | None

    @staticmethod
    def read(problem: Problem, form: Form, trial: Any, dual_trial: Any) -> "Trials":
        """Raises InputError unless they are admissible whatever their coefficients."""
        ends, read = (form.ends[0].point, form.ends[1].point), []
        roles = ("trial function", "dual trial function")
        pair = dual_pair(problem, form)
        for given, functional, role in zip((trial, dual_trial), pair, roles, strict=True):
            read.append(None if given is None else read_function(problem, given, role, free=True))
            if given is not None and (fault := next(_faults(functional, read[-1], ends), None)):
                raise InputError(f"the {role} is not admissible: {fault}")
        return Trials(*read)

    def applied(self, solution: Solution, certificate: ScalarCertificate) -> Solution:
        """The solution with the bracket and the error bounds of these functions."""
        convex = solution.dual is not None
        if self.dual is not None and not convex:
            raise UnsupportedError(
                "the problem is not convex, so its dual functional bounds nothing. Leave out the "
                "dual trial function: the error of a primal one is still proved."
            )
        if self.primal is not None:
            solution = _with_primal(solution, certificate, self.primal, int(convex))
        if self.dual is not None:
            assert solution.dual is not None
            trial, notes = _best(solution, certificate, solution.dual, self.dual, -1)
            solution = replace(solution, dual_trial=trial, notes=(*solution.notes, *notes))
        return replace(solution, action=_bracket(solution)) if convex else solution


def _faults(functional: Functional, trial: sp.Expr, ends: tuple[sp.Expr, sp.Expr]) -> Iterator[str]:
    field = functional.fields[0]
    x = field.args[0]
    if len(trial.free_symbols - {x}) > MOST_COEFFICIENTS:
        raise InputError(f"a trial function is limited to {MOST_COEFFICIENTS} coefficients")
    parts = pieces(trial, x, *ends, [])
    for left, right, part in parts:
        if (pole := pole_between(part, x, left, right)) is not None:
            yield f"it has no value at {x} = {plain(pole)}, and must be continuous."
    for (_, joint, before), (_, _, after) in pairwise(parts):
        if not vanishes(limit_at(before, x, joint) - limit_at(after, x, joint)):
            yield f"it jumps at {x} = {plain(joint)}. Make its pieces meet."
    values = end_values(functional, trial, ends)
    for relation, stretch in (scope_of(relation, ends) for relation in functional.admissible):
        if not isinstance(relation, sp.Eq):
            continue
        demand = f"it must have {plain(relation, x)} whatever its coefficients"
        if relation.lhs in values:
            value = values[relation.lhs]
            if not is_finite(value):
                yield f"{demand}, and it has no value there."
            elif not vanishes(value - relation.rhs):
                yield (
                    f"{demand}, but it gives {plain(value)}. Write it as a function that meets the "
                    f"condition, plus terms that vanish at {x} = {plain(relation.lhs.args[0])}."
                )
            continue
        for _, _, part in pieces(trial, x, *stretch, []):
            if not vanishes(derivative(part, x) - relation.rhs):
                yield f"{demand}, but its derivative is {plain(derivative(part, x))}."


def _with_primal(
    solution: Solution, certificate: ScalarCertificate, given: sp.Expr, sense: int
) -> Solution:
    assert solution.primal is not None
    trial, notes = _best(solution, certificate, solution.primal, given, sense)
    names = {solution.problem.variable: certificate.enclosure.system.x, **trial.coefficients}
    norms = distance(certificate.enclosure, given.xreplace(names))
    if not all(norm.is_finite() for norm in norms):
        raise UnsupportedError("the trial function could not be bounded on the whole interval")
    errors = Errors(*map(to_mpf, norms))
    return replace(solution, trial=trial, error=errors, notes=(*solution.notes, *notes))


def _best(
    solution: Solution,
    certificate: ScalarCertificate,
    functional: Functional,
    given: sp.Expr,
    sense: int,
) -> tuple[Trial, list[str]]:
    """The trial at its best coefficients, with notes on them."""
    role, digits = (
        "dual trial function" if sense < 0 else "trial function",
        max(solution.digits, 15),
    )
    failure: Exception = Inadmissible("no coefficients were found at which the functional is real")
    for chosen, notes in _choices(solution, functional, given, sense, digits):
        try:
            value = _value(solution, certificate, functional, given.xreplace(chosen), digits)
        except (Inadmissible, Unproved) as fault:
            failure = fault
            continue
        trial = Trial(given, tuple(chosen.items()), from_ball(value.ball, digits))
        return trial, [f"The coefficients of the {role} {note}" for note in notes]
    if isinstance(failure, Inadmissible):
        raise InputError(f"the {role} is not admissible: {failure}")
    raise UnsupportedError(f"nothing can be proved of the {role}: {failure}")


def _choices(
    solution: Solution, functional: Functional, given: sp.Expr, sense: int, digits: int
) -> Iterator[tuple[dict[sp.Symbol, sp.Rational], list[str]]]:
    x = solution.problem.variable
    if given.free_symbols <= {x}:
        yield {}, []
        return
    # The functional is stationary, so half the digits in the coefficients give all of them in it.
    kept = max(min(digits, 20), digits // 2 + 5)
    objective = functional.lambdify(given, backend="mpmath", digits=kept + 12)
    edges, nodes = solution._edges, chebyshev.nodes(48)
    at = np.concatenate([a + (b - a) * (1 + nodes) / 2 for a, b in pairwise(edges)])
    target = solution.flux(at) if sense < 0 else solution(at)
    optimum = optimise(objective, fits(given, x, objective.coefficients, at, target), sense, kept)
    if optimum is None:
        return
    rough = "are the best that were found; the search did not end at a stationary point."
    settled = f"make its functional stationary, and were then rounded to {kept} digits."
    stride = -(-len(optimum.path) // _RETREATS)
    for index, point in enumerate(optimum.path[::-stride]):
        exact = [sp.Rational(decimal(c, kept, "nearest")) for c in point]
        note = settled if optimum.stationary and index == 0 else rough
        yield dict(zip(objective.coefficients, exact, strict=True)), [note]


def _value(
    solution: Solution,
    certificate: ScalarCertificate,
    functional: Functional,
    trial: sp.Expr,
    digits: int,
) -> Value:
    def start(x: float) -> float:
        return float(certificate.enclosure.spline.sample(0, np.array([x]))[0])

    with ctx.workprec(bits(digits) + 128):
        value = value_at(functional, trial, solution._curve.ends, start, digits + 8)
        if value.roots and not convex_on(
            certificate.problem.ranges(certificate.enclosure.limits), hull(*value.roots), 400
        ):
            raise Unproved("its Legendre transform leaves the range where the problem is convex")
    return value


def _bracket(solution: Solution) -> Number | None:
    """From G to J at the trial functions. That it holds the action is shown by comparison."""
    action = solution.action
    if action is None or action.lower is None or action.upper is None:
        raise UnsupportedError("the action could not be enclosed, so no bracket can be given")
    upper, lower = (t.value if t else action for t in (solution.trial, solution.dual_trial))
    if upper.upper < action.lower or lower.lower > action.upper:
        raise UnsupportedError(
            "the trial function leaves the range where the problem is convex, and its functional "
            "is no bound on the action. Choose one nearer to the solution."
        )
    ends: list[Any] = [lower.lower, action.lower, action.upper, upper.upper]
    low, high = min(ends), max(ends)
    middle = mpmath.ldexp(mpmath.fadd(low, high, exact=True), -1)
    return Number(middle, low, high, action.digits)
