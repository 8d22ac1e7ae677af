"""One second-order equation: which theorem to try, and what to say when neither applies."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import arb

from symvar.arithmetic.balls import log10
from symvar.arithmetic.splines import Spline
from symvar.bounds.scalar.certificate import ScalarCertificate, ScalarProblem, certify
from symvar.bounds.scalar.riccati_sweep import Exhausted
from symvar.bounds.scalar.tube import NotConvex
from symvar.bounds.typed_problem import SideConditionFails
from symvar.calculus.second_order.dual_pair import dual_pair
from symvar.core.errors import Unproved, UnsupportedError
from symvar.core.number import Number, from_ball
from symvar.core.work import Stuck
from symvar.model.canonical_equations import Canonical
from symvar.model.linearity import is_linear
from symvar.search.collocation.adaptive_solve import Found, in_degree, resolve
from symvar.search.collocation.trial_spaces import Iterate
from symvar.search.equations import Equations
from symvar.search.scalar.choose_solution import Search
from symvar.search.scalar.convex_candidates import convex_candidates, falls_at_start
from symvar.search.scalar.parameter_families import real_everywhere
from symvar.search.scalar.starts import sample_convexity, sketch
from symvar.search.stability import looks_isolated
from symvar.solving.accuracy import Outcome, Request, pursue
from symvar.solving.assemble import assemble, proved_digits
from symvar.solving.diagnosis import check_bounded, not_found, refusal_for, resonance, why_not_found
from symvar.solving.solution import Solution

# All empirical.
_MARGIN = 6  # digits aimed at beyond those asked, for the constants of the proof
_RESOLVED = 5  # digits in floating point below which a solution may be an artefact
_PANELS = 40  # a mesh only grows from one problem to the next, so past this it is begun anew
_SPACES = 9  # in the plot of the closing bracket


class Uncertified(UnsupportedError):
    """A solution was found and looks isolated, but no proof went through."""

    def __init__(
        self, reason: str, sketch: sp.Expr | None = None, refusal: UnsupportedError | None = None
    ) -> None:
        super().__init__(reason)
        self.sketch = sketch  # a guess that leads to it
        self.refusal = refusal  # why it does not solve the typed problem, if it does not


class Start(NamedTuple):
    """A solved problem, as the start for one that differs little from it."""

    iterate: Iterate
    convex: bool
    morse_index: int | None

    @staticmethod
    def of(outcome: Outcome) -> "Start | None":
        iterate, result = outcome.found.iterate, outcome.result
        return (
            Start(iterate, result.convex, result.morse_index)
            if len(iterate.panels) <= _PANELS
            else None
        )


@dataclass(frozen=True)
class ScalarRoute:
    request: Request
    problem: ScalarProblem

    @staticmethod
    def check(request: Request, system: Canonical) -> "ScalarRoute":
        """Raises `Unproved` unless the canonical equations stand for the request's problem."""
        return ScalarRoute(request, ScalarProblem.check(request.statement, system))

    def best(self, guess: sp.Expr | None) -> Outcome:
        """Convexity proves more, so it is used where it holds. Raises UnsupportedError."""
        system, failure = self.problem.canonical, None
        if not falls_at_start(system, guess):
            try:
                return self._convex(guess)
            except UnsupportedError as unproved:
                failure = unproved
        if isinstance(failure, SideConditionFails) and not failure.doubtful:
            raise self._not_typed(failure)
        search = Search(self.request.problem, real_everywhere(system))
        found, notes = search.choose(guess)
        if found is None:
            raise not_found(search, failure)
        return self.prove(search.system, found, failure)._replace(notes=notes)

    def _convex(self, guess: sp.Expr | None) -> Outcome:
        system, failures = self.problem.canonical, []
        check_bounded(system)
        for variant, found in convex_candidates(system, guess):
            try:
                return self._pursue(variant, found, convex=True)
            except Unproved as unproved:
                failures.append(unproved)
            except Stuck:
                continue
        raise failures[0] if failures else why_not_found(system)

    def _pursue(self, variant: Canonical, found: Found, convex: bool) -> Outcome:
        """`variant` is the problem as the search took it, perhaps frozen outside some limits."""

        def judge(found: Found, spline: Spline, digits: float) -> ScalarCertificate:
            limits = variant.floor, variant.ceiling
            return certify(self.problem, spline, found.sizes, digits, convex, limits)

        return pursue(
            self.request, found, judge, _MARGIN, lambda e: not isinstance(e, NotConvex | Exhausted)
        )

    def prove(
        self, variant: Canonical, found: Found, failure: UnsupportedError | None = None
    ) -> Outcome:
        """The certificate of one solution. `failure` is why convexity has failed, if it has."""
        looks_convex = sample_convexity(variant, found)[1]
        try:
            check_bounded(variant)
            if failure is None and looks_convex:
                with suppress(Unproved):
                    return self._pursue(variant, found, convex=True)
            return self._pursue(variant, found, convex=False)
        except Stuck:
            raise self._not_proved(found, failure or why_not_found(variant)) from None
        except UnsupportedError as unproved:
            is_first = looks_convex and not isinstance(failure, NotConvex)
            raise self._not_proved(found, (is_first and failure) or unproved) from None

    def near(self, start: Start) -> Outcome:
        """Raises `Unproved`, or `Stuck` if the start leads to no solution with its Morse index."""
        system = self.problem.canonical
        check_bounded(system)
        found = resolve(Equations(system.first_order), start.iterate)
        try:
            outcome = self._pursue(
                system, found, start.convex or sample_convexity(system, found)[1]
            )
        except NotConvex:
            outcome = self._pursue(system, found, convex=False)
        if outcome.result.morse_index != start.morse_index:
            raise Stuck
        return outcome

    def _not_typed(self, failure: SideConditionFails) -> UnsupportedError:
        """A linear problem has no other solution to try, unless its data are what is at fault."""
        refusal = refusal_for(failure)
        is_final = failure.is_of_solution and is_linear(self.problem.canonical.first_order)
        return refusal if is_final else Uncertified(str(failure), None, refusal)

    def _not_proved(self, found: Found, reason: UnsupportedError) -> UnsupportedError:
        if isinstance(reason, SideConditionFails) and not reason.doubtful:
            return self._not_typed(reason)
        if looks_isolated(found.equations, found.iterate):
            return (
                Uncertified(str(reason), sketch(found)) if found.accuracy >= _RESOLVED else reason
            )
        if is_linear(self.problem.canonical.first_order):
            return resonance()
        return UnsupportedError(
            "the second variation at the solution found is singular, or too nearly so for a proof. "
            "The problem is at a fold or a bifurcation, or has a continuum of solutions. Move a "
            "parameter a little, or give a guess for another solution."
        )

    def check_of_use(self, outcome: Outcome) -> None:
        """Raises `Uncertified` if the proved error is as large as the solution itself."""
        name = self.problem.canonical.form.y.name
        if log10(arb(outcome.result.enclosure.error)) > outcome.curve.scales[name]:
            reason = "its bound on the error is larger than the solution"
            refusal = UnsupportedError(
                f"no digit of the solution could be proved: {self._cause(outcome)}."
            )
            raise Uncertified(reason, sketch(outcome.found), refusal)

    def solution(self, outcome: Outcome) -> Solution:
        system, result = self.problem.canonical, outcome.result
        fluxes = tuple(layer.weight * system.symbols[3] for layer in system.layers)
        brackets = partial(
            _brackets,
            self.problem,
            outcome.found,
            self.request.digits,
            result.convex,
            result.enclosure.limits,
        )
        functionals = dual_pair(self.request.problem, system.form)
        return assemble(self.request, outcome, *functionals, fluxes, brackets)

    def shortfall(self, outcome: Outcome) -> str:
        """Why fewer digits were proved than were asked."""
        proved = proved_digits(self.request, outcome)
        advice = f"Ask for {proved} digits." if proved else "The other bounds shown still hold."
        return (
            f"only {proved} of the {self.request.digits} digits asked could be proved for "
            f"{outcome.reached.quantity}: {self._cause(outcome)}. {advice}"
        )

    def _cause(self, outcome: Outcome) -> str:
        reached, found, form = outcome.reached, outcome.found, self.problem.canonical.form
        if not reached.resolved and not looks_isolated(found.equations, found.iterate):
            return "the problem is nearly singular, as it is close to a fold or to resonance"
        if not reached.resolved:
            where = f"{form.x.name} = {_roughest(outcome):.6g}"
            return f"the solution could not be resolved near {where}, where it may not be smooth"
        if reached.quantity == form.y.name:
            return "the problem is too badly conditioned"
        if reached.quantity == "the action":
            return "its integrand is unbounded or not smooth, or its terms cancel"
        return "the bound on the solution does not carry over to it at that point"


def _roughest(outcome: Outcome) -> float:
    """The middle of the panel that is least resolved, or the edge of its layer if it lies there."""
    worst, spline = int(outcome.found.decay.tails.argmax()), outcome.result.enclosure.spline
    panel, (a, b) = spline.panels[worst], spline.float_edges[worst : worst + 2]
    if (panel.start == 0) != (panel.stop == 1):
        return float(a if panel.start == 0 else b)
    return float(a + b) / 2


def _brackets(
    problem: ScalarProblem, found: Found, most: int, convex: bool, limits: Sequence[sp.Expr]
) -> list[tuple[int, Number]]:
    """Certified brackets round the action, in spaces of rising degree on the final panels."""
    # The gap is the square of the error, so it meets the quadrature's at half the degree.
    brackets, top = [], min(max(found.iterate.degree // 2, 6), 80)
    for degree in sorted({int(d) for d in np.geomspace(2, top, _SPACES)}):
        digits = min(most, 10 + 2.5 * degree) + 4
        with suppress(Unproved, Stuck):  # so small a space may hold no function near the solution
            trial = in_degree(found, degree, digits)
            action = certify(problem, trial, found.sizes, digits, convex, tuple(limits)).action
            if action is not None and action.is_finite():
                brackets.append((len(trial.panels) * degree, from_ball(action, int(digits))))
    return brackets
