"""Any ordinary boundary-value problem, as a first-order system: proved, or else estimated."""

import copy
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import sympy as sp

from symvar.algebra.jets import jet
from symvar.algebra.jets import partial as derivative
from symvar.algebra.zero_test import is_finite
from symvar.arithmetic.splines import Spline
from symvar.bounds.system.action import Action, action_of
from symvar.bounds.system.certificate import SystemCertificate, SystemProblem, certify
from symvar.bounds.typed_problem import SideConditionFails
from symvar.calculus.duality.chain_of_principles import Duality
from symvar.calculus.functionals.functional import Functional
from symvar.calculus.functionals.parts import names_of
from symvar.calculus.inverse_problem.find_functional import lagrangian_of
from symvar.core.errors import AccuracyError, InputError, SymvarError, UnsupportedError
from symvar.core.work import Stuck
from symvar.model.guesses import Functions
from symvar.model.linearity import is_linear
from symvar.model.statement import Statement
from symvar.model.system import System
from symvar.notation.printing import plain
from symvar.notation.problem import Problem
from symvar.reductions.degenerate_ends import restated
from symvar.reductions.first_order_system import reduced, restates_smoothness
from symvar.search.collocation.adaptive_solve import Found
from symvar.search.collocation.ill_conditioned import Sensitive
from symvar.search.continuation.homotopy import SOFT, Isolated
from symvar.search.system.find_solution import find_isolated, find_precisely
from symvar.solving.accuracy import Outcome, Request, measure, pursue
from symvar.solving.assemble import assemble, proved_digits
from symvar.solving.diagnosis import of_typed_problem, refusal_for
from symvar.solving.estimates import (
    MARGIN,
    check_estimate,
    compared,
    compared_precisely,
    misses_a_feature,
)
from symvar.solving.solution import Solution


def solve_system(request: Request, guesses: Functions, reason: str) -> Solution:
    """Solve any ordinary boundary-value problem. `reason` says why the scalar route did not."""
    problem, statement, guess = request.problem, request.statement, guesses or None
    systems = _systems(statement)
    systems = [*(s for s in restated(problem, statement, guess) if s not in systems), *systems]
    primal, action = _action(request, systems[0])
    with of_typed_problem(statement, systems[0]):
        system, found = find_isolated(statement, systems, guess, gently=action is None)
    if system is not systems[0]:
        primal, action = _action(request, system)
    try:
        outcome, obstacle = _best(request, system, action, found)
    except Stuck:
        raise UnsupportedError(
            "a solution was found in floating point, but was lost on refining it. The problem may "
            "have none, or one that is not smooth."
        ) from None
    notes = []
    if obstacle:
        check_estimate(statement, outcome.result.enclosure)
        is_scalar = request.shown[1:] == () and action is not None and len(system.states) == 2
        notes = list(_obstacles(system, obstacle, reason if is_scalar else None))
    elif outcome.result.action is None:
        primal = action = None
    outcome = outcome._replace(notes=(*notes, *_singular_ends(system)))
    dual = _dual(problem, primal) if primal is not None and outcome.result.convex else None
    solution = assemble(request, outcome, primal, dual, _fluxes(action))
    if outcome.reached.digits < request.digits:
        raise AccuracyError(_shortfall(request, outcome), solution)
    return solution


def _best(
    request: Request, system: System, action: Action | None, found: Isolated | Sensitive
) -> tuple[Outcome, str | None]:
    """The outcome with floats for the linear algebra, unless they are what falls short.

    With an estimate comes the reason that there is no proof.
    """
    if isinstance(found, Sensitive):
        outcome = measure(request, compared_precisely(request, action, found), found.found)
        gain = round(found.gain)
        return outcome, f"errors grow by a factor of about 1e{gain}, and the bounds are in floats"
    if found.gain < SOFT:
        return _in_floats(request, system, action, found)
    result = None
    with suppress(Stuck):
        result = _in_floats(request, system, action, found)
    if result is not None and result[0].reached.digits >= request.digits:
        return result
    try:
        return _best(
            request, system, action, find_precisely(request.statement, system, found.found)
        )
    except Stuck:
        if result is None:
            raise
        return result


def _in_floats(
    request: Request, system: System, action: Action | None, start: Isolated
) -> tuple[Outcome, str | None]:
    """A certified outcome if there is one to the digits asked, or else an estimate and why."""
    certified, margin = None, max(MARGIN, start.gain + 4)
    try:
        problem = SystemProblem.check(request.statement, system, action)
        certified = pursue(request, start.found, partial(_certify, problem), margin)
        if certified.reached.digits >= request.digits:
            return certified, None
        obstacle = f"only {proved_digits(request, certified)} digits could be proved"
    except SideConditionFails as failure:
        if not failure.doubtful:
            raise refusal_for(failure) from None
        obstacle = str(failure)
    except UnsupportedError as error:
        obstacle = str(error).rstrip(".")
    found = start.found if certified is None else certified.found
    outcome = pursue(request, found, partial(compared, request, action), margin)
    is_blind = misses_a_feature(outcome.result.enclosure, proved_digits(request, outcome))
    if certified is not None and (is_blind or outcome.reached.digits < request.digits):
        return certified, None
    if is_blind:
        raise UnsupportedError(
            "no solution was found: the computed function misses a narrow peak, a step or a pole "
            "of the equations. Cut the interval there with piecewise, or smooth the feature."
        )
    return outcome, obstacle


def _certify(problem: SystemProblem, found: Found, spline: Spline, aim: float) -> SystemCertificate:
    return certify(problem, spline, found.sizes, aim)


def _systems(statement: Statement) -> list[System]:
    """The problem with its nonlinear fluxes as states, and without, where both can be had."""
    systems: list[System] = []
    failure: SymvarError | None = None
    for nonlinear in (True, False):
        try:
            system = reduced(statement, nonlinear)
        except (UnsupportedError, InputError) as error:
            failure = failure or error
            continue
        if system not in systems:
            systems.append(system)
        if not system.fluxes[0]:
            break
    if failure is not None and not systems:
        raise failure
    plain_first = _has_regular_law(systems[0]) and not systems[0].singular
    return systems[::-1] if plain_first else systems


def _has_regular_law(system: System) -> bool:
    """Whether a nonlinear flux is like u'/sqrt(1 + u'^2), which is better off without a state.

    Where the slope is steep such a flux saturates, and intervals lose much in inverting it.
    """
    stiffnesses = [
        stiffness.subs(top, 0)
        for law in system.fluxes[0].values()
        for top in law.free_symbols & set(system.tops[0])
        if (stiffness := derivative(law, top)).has(top)
    ]
    return bool(stiffnesses) and all(is_finite(k) and k != 0 for k in stiffnesses)


def _action(request: Request, system: System) -> tuple[Functional | None, Action | None]:
    """The problem's functional, and the same in the states, if it has one."""
    problem, statement = request.problem, request.statement
    essential = copy.copy(problem)
    typed = zip(dict.fromkeys(problem.conditions), statement.conditions, strict=False)
    kept = tuple(c for c, flat in typed if not restates_smoothness(statement, system, flat))
    essential.__dict__.update(conditions=kept)
    try:
        functional = lagrangian_of(essential).functional
        return functional, action_of(problem, functional.expr, functional.admissible, system)
    except (UnsupportedError, InputError):
        return None, None


def _fluxes(action: Action | None) -> tuple[sp.Expr, ...]:
    """The momentum of a first-order Lagrangian in one unknown, layer by layer."""
    if action is None or list(action.orders.values()) != [1]:
        return ()
    (name,) = action.orders
    return tuple(derivative(density, jet(name, 1)) for density in action.lagrangians)


def _dual(problem: Problem, primal: Functional) -> Functional | None:
    """The complementary functional, where the calculus finds one."""
    try:
        return Duality(primal, 1, names_of(problem)).complementary
    except UnsupportedError:
        return None


def _obstacles(system: System, obstacle: str, scalar: str | None) -> Iterator[str]:
    yield f"There is no proof: {obstacle}."
    if scalar is not None:
        yield f"Nor does the proof for scalar problems apply: {scalar.rstrip('.')}."
    if not is_linear(system):
        yield "The problem is not linear and may have other solutions. A guess can pick one."


def _singular_ends(system: System) -> Iterator[str]:
    for side in system.singular:
        if any(c.has(*system.at_end(side).values()) for c in system.smoothness):
            yield (
                f"The equations are singular at {system.x} = {plain(system.breaks[-side])}. The "
                "solution given is one that stays smooth there."
            )


def _shortfall(request: Request, outcome: Outcome) -> str:
    count = proved_digits(request, outcome)
    verb = "could be proved" if outcome.curve.proved else "agree between two resolutions"
    advice = f"Ask for {count} digits." if count else "The problem may have no solution."
    return (
        f"only {count} of the {request.digits} digits asked {verb} for {outcome.reached.quantity}: "
        f"the solution is not smooth enough, or the problem is too badly conditioned. {advice}"
    )
