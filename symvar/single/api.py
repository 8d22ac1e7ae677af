"""The public function, and what it returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain
from types import MappingProxyType
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from flint import arb, ctx

from symvar.algebra.break_points import has_cases
from symvar.algebra.zero_test import is_finite, vanishes
from symvar.arithmetic.balls import to_mpf
from symvar.calculus.functionals.functional import Functional
from symvar.calculus.second_order.dual_pair import Pair
from symvar.calculus.second_order.standard_form import standard_form
from symvar.core.errors import InputError, UnsupportedError
from symvar.core.number import Number, decimal, from_ball
from symvar.core.precision_lock import exclusive
from symvar.model.arguments import check_numerical, read_function
from symvar.model.self_adjoint_form import Form
from symvar.notation.printing import plain
from symvar.notation.problem import Problem
from symvar.search.trial_coefficients import fits, optimise
from symvar.single import principle
from symvar.single.error_bounds import evaluate
from symvar.single.linear_operator import is_radial, setting
from symvar.solving.api import solve
from symvar.solving.curve import ScalarCurve
from symvar.solving.solution import Errors, Solution

__all__ = ["SingleField", "TrialBounds", "single_field"]

MOST_COEFFICIENTS = 40
_DIGITS = 10  # of I, and of the coefficients that are chosen


@exclusive
@dataclass(frozen=True, repr=False)
class TrialBounds:
    """Proved bounds on the distance of `trial` from the exact solution that `solution` encloses.

    `error` is that of the single-field principle, and is None where `S` is not positive. `own`
    is symvar's. Both take the L2 norm over the variable t. `value` is the functional at the
    trial. The solution lies between `floor` and `ceiling`, which is the paper's a2*.
    """

    problem: Problem
    trial: sp.Expr
    _coefficients: tuple[tuple[sp.Symbol, sp.Rational], ...]
    value: Number
    floor: mpmath.mpf
    ceiling: mpmath.mpf
    A: mpmath.mpf
    B: mpmath.mpf
    S: mpmath.mpf
    eigenvalues: tuple[Number, ...]
    error: Errors | None
    own: Errors
    solution: Solution
    notes: tuple[str, ...]

    @property
    def coefficients(self) -> Mapping[sp.Symbol, sp.Rational]:
        return MappingProxyType(dict(self._coefficients))

    def __repr__(self) -> str:
        return f"<TrialBounds of {plain(self.trial)}>"

    def __str__(self) -> str:
        from symvar.single.report import bounds_document

        return bounds_document(self).text()

    def _repr_latex_(self) -> str:
        from symvar.single.report import bounds_document

        return bounds_document(self).mathjax()


@exclusive
@dataclass(frozen=True, repr=False)
class SingleField:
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
        return single_field(principle.transformed(Pair(self.problem, self._form)))

    def bounds(self, trial: Any, *, guess: Any = None) -> TrialBounds:
        """The error bounds of a smooth trial function that meets both conditions.

        Free coefficients are chosen to bring the functional nearest to zero. The solution meant
        is the one that `solve` certifies from `guess`, or from the trial if it has no coefficients.
        """
        problem, form = self.problem, self._form
        check_numerical(problem)
        x, operator = problem.variable, setting(form)
        given = read_function(problem, trial, "trial function", free=True)
        _check_admissible(form, given.xreplace({x: form.x}))
        fixed = given.free_symbols <= {x}
        solution = solve(problem, digits=20, guess=given if guess is None and fixed else guess)
        if not isinstance(solution._curve, ScalarCurve) or solution.status != "certified":
            raise UnsupportedError("no solution was certified, so there is no proved bound on one")
        chosen = {} if fixed else _best(self.functional, given, solution)
        function = given.xreplace(chosen)
        found = evaluate(form, operator, solution._curve.enclosure, function.xreplace({x: form.x}))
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
        )

    def __repr__(self) -> str:
        return f"<SingleField of {self.problem!r}>"

    def __str__(self) -> str:
        from symvar.single.report import document

        return document(self).text()

    def _repr_latex_(self) -> str:
        from symvar.single.report import document

        return document(self).mathjax()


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
    )


def _above(bound: arb) -> mpmath.mpf:
    with ctx.workprec(64):
        return to_mpf(bound.abs_upper()) if bound.is_finite() else mpmath.inf


def _check_admissible(form: Form, trial: sp.Expr) -> None:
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


def _best(
    functional: Functional, trial: sp.Expr, solution: Solution
) -> dict[sp.Symbol, sp.Rational]:
    objective = functional.lambdify(trial, backend="mpmath", digits=_DIGITS + 12)
    a, b = map(float, solution._curve.ends)
    at = a + (b - a) * (1 + np.polynomial.chebyshev.chebpts1(48)) / 2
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
