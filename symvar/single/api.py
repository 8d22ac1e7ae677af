"""The public function `single_field`, the principle that it returns, and its report."""

from dataclasses import dataclass
from itertools import chain
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from flint import arb, ctx

from symvar.algebra.break_points import has_cases
from symvar.algebra.zero_test import is_finite, vanishes
from symvar.arithmetic import chebyshev
from symvar.arithmetic.balls import to_mpf
from symvar.bounds.scalar.certificate import ScalarProblem
from symvar.calculus.functionals.functional import Functional
from symvar.calculus.functionals.report import functional_blocks
from symvar.calculus.second_order.dual_pair import Pair
from symvar.calculus.second_order.standard_form import standard_form
from symvar.core.errors import InputError, UnsupportedError
from symvar.core.number import decimal, from_ball
from symvar.core.precision_lock import exclusive
from symvar.model.arguments import check_numerical, read_function
from symvar.model.euler_lagrange import completed
from symvar.model.self_adjoint_form import Form
from symvar.model.statement import statement_of
from symvar.notation.printing import plain
from symvar.notation.problem import Problem
from symvar.reductions.canonical_scaling import canonical
from symvar.report.blocks import Block, Formula, Math, Prose, Section
from symvar.report.document import Document, Reported
from symvar.report.problem_echo import problem_section
from symvar.search.trial_coefficients import fits, optimise
from symvar.single import principle
from symvar.single.error_bounds import bound_errors
from symvar.single.linear_operator import is_radial, linear_operator
from symvar.single.trial_bounds import TrialBounds, bounds_document
from symvar.solving.api import solve
from symvar.solving.solution import Errors, Solution

__all__ = ["SingleField", "TrialBounds", "single_field"]

MOST_COEFFICIENTS = 40
_DIGITS = 10  # of I, and of the coefficients that are chosen


@dataclass(frozen=True, repr=False)
class SingleField(Reported):
    """A functional of the unknown alone that is stationary, and zero, at every solution.

    `second_variation` is taken at any admissible field. `change_of_variable` defines t, the share
    of the volume, and `measure` is the whole volume: in t, each functional is divided by it.
    """

    problem: Problem
    functional: Functional
    second_variation: Functional
    change_of_variable: sp.Eq
    measure: sp.Expr
    _form: Form

    def transformed(self) -> "SingleField":
        """The principle of the same problem, written in t."""
        return single_field(principle.change_variable(Pair(self.problem, self._form)))

    def bounds(self, trial: Any, *, guess: Any = None) -> TrialBounds:
        """The error bounds of a smooth trial function that meets both conditions.

        Free coefficients are chosen to bring the functional nearest to zero. The solution meant
        is the one that `solve` certifies from `guess`, or from the trial if it has no coefficients.
        """
        problem, form = self.problem, self._form
        check_numerical(problem)
        x, operator = problem.variable, linear_operator(form)
        # The form is not trusted: this raises unless it is the typed problem.
        ScalarProblem.check(completed(statement_of(problem)), canonical(form))
        given = read_function(problem, trial, "trial function", free=True)
        _check_admissible(form, given.xreplace({x: form.x}))
        fixed = given.free_symbols <= {x}
        solution = solve(problem, digits=20, guess=given if guess is None and fixed else guess)
        if not (solution._paired and solution._curve.proved):
            raise UnsupportedError("no solution was certified, so there is no proved bound on one")
        chosen = {} if fixed else _best_coefficients(self.functional, given, solution)
        function = given.xreplace(chosen)
        found = bound_errors(
            form, operator, solution._curve.enclosure, function.xreplace({x: form.x})
        )
        notes = []
        if found.theirs is None:
            notes.append("S is not positive, so the single-field principle gives no bound.")
        elif is_radial(operator) and form.k == 1:
            notes.append(
                "The single-field bound in the max norm holds for sqrt(max z^2 + (R z'(R))^2) too, "
                "where z is the error and R the radius."
            )
        floor, ceiling, a, b, least = map(to_mpf, (*found.solution, *found.rates[1:], found.least))
        return TrialBounds(
            problem,
            function,
            tuple(chosen.items()),
            from_ball(found.value, _DIGITS),
            *(floor, ceiling, a, b, least),
            found.eigenvalues,
            found.theirs and Errors(*map(_above, found.theirs)),
            Errors(*map(_above, found.own)),
            solution,
            tuple(notes),
            _report=bounds_document,
        )

    def __repr__(self) -> str:
        return f"<SingleField of {self.problem!r}>"


@exclusive
def single_field(problem: Problem) -> SingleField:
    """The single-field principle of Atanackovic, Djukic and Strauss, for any scalar problem.

    It must be one second-order equation, or a Lagrangian quadratic in the slope, whose source
    depends on the unknown. Parameters and functions may be left symbolic.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"single_field takes a symvar.Problem, not a {type(problem).__name__}")
    pair = Pair(problem, standard_form(problem))
    functional = principle.functional(pair)
    return SingleField(
        problem,
        functional,
        principle.second_variation(pair, functional),
        principle.change_of_variable(pair),
        pair.user(principle.volume(pair.form)[1]),
        pair.form,
        _report=document,
    )


def document(found: SingleField) -> Document:
    """The report of the principle."""
    varied = found.second_variation
    second: list[Block] = [Formula("", Math("d^2 I", r"\delta^2 I"), "=", varied.expr)]
    second += [Formula("for", relation) for relation in varied.admissible]
    if found._form.k != 1:
        second.append(Prose(varied.fields[0], " is the variation of Kirchhoff's variable."))
    first = functional_blocks("functional", "I", found.functional)
    first.append(Prose("It is stationary, and zero, at every solution."))
    if len(found._form.layers) > 1:
        first.append(Prose("The field and its flux must be continuous between the layers."))
    change = [Formula("share", found.change_of_variable), Formula("volume", found.measure)]
    sections = [
        problem_section(found.problem),
        Section("The functional", first),
        Section("Its second variation", second),
        Section("Change of variable", change),
    ]
    return Document("Single-field principle", sections, found.problem.variable)


def _above(bound: arb) -> mpmath.mpf:
    with ctx.workprec(64):
        return to_mpf(bound.abs_upper()) if bound.is_finite() else mpmath.inf


def _check_admissible(form: Form, trial: sp.Expr) -> None:
    """Refuse a trial function that has cases, or that misses a condition."""
    x, y = form.x, form.y
    if len(trial.free_symbols - {x}) > MOST_COEFFICIENTS:
        raise InputError(f"a trial function is limited to {MOST_COEFFICIENTS} coefficients")
    if has_cases(trial, x):
        raise UnsupportedError("the single-field bounds take a trial function with no break point")
    flux = principle.flux_of(form, trial)
    for end in form.ends:
        if end.kind == "value":
            miss = trial - end.value
        else:
            miss = end.normal * flux + end.law.subs(y, trial)
        there = miss.subs(x, end.point)
        there = there if is_finite(there) else sp.expand(miss).subs(x, end.point)
        if not (is_finite(there) and vanishes(there)):
            raise InputError(
                f"the trial function is not admissible: it must meet the condition at {x} = "
                f"{plain(end.point)} whatever its coefficients, natural or not"
            )


def _best_coefficients(
    functional: Functional, trial: sp.Expr, solution: Solution
) -> dict[sp.Symbol, sp.Rational]:
    """The trial's coefficients at which the functional is nearest to zero, as exact decimals."""
    objective = functional.lambdify(trial, backend="mpmath", digits=_DIGITS + 12)
    a, b = map(float, solution._curve.ends)
    at = a + (b - a) * (1 + chebyshev.nodes(48)) / 2
    starts = fits(trial, solution.problem.variable, objective.coefficients, at, solution(at))
    optimum = optimise(
        objective, chain(starts, [np.zeros(len(objective.coefficients))]), 0, _DIGITS
    )
    if optimum is None:
        raise InputError(
            "the trial function is not admissible: no coefficients were found at which the "
            "functional is real"
        )
    exact = [sp.Rational(decimal(c, _DIGITS, "nearest")) for c in optimum.path[-1]]
    return dict(zip(objective.coefficients, exact, strict=True))
