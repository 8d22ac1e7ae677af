"""`solve` for every problem outside the scalar second-order route."""

import copy
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import sympy as sp
from flint import ctx

from symvar.algebra.jets import jet, partial
from symvar.algebra.zero_test import is_finite
from symvar.arithmetic.balls import BALL, log10, to_mpf
from symvar.arithmetic.evaluate import constant
from symvar.bounds.system.action import Action, action_of
from symvar.calculus.duality.chain_of_principles import Duality
from symvar.calculus.functionals.functional import Functional
from symvar.calculus.functionals.parts import names_of
from symvar.calculus.inverse_problem.find_functional import lagrangian_of
from symvar.core.errors import AccuracyError, InputError, SymvarError, UnsupportedError
from symvar.core.work import Stuck
from symvar.model.arguments import read_point, several
from symvar.model.euler_lagrange import completed
from symvar.model.guesses import read_guess
from symvar.model.linearity import is_linear
from symvar.model.statement import Statement, side_of, statement_of
from symvar.model.system import System
from symvar.notation.printing import plain
from symvar.notation.problem import Problem
from symvar.reductions.degenerate_ends import restated
from symvar.reductions.first_order_system import reduced, restates_smoothness
from symvar.reductions.fluxes import conserved, expanded_orders
from symvar.search.collocation.ill_conditioned import Sensitive
from symvar.search.continuation.homotopy import SOFT, Isolated
from symvar.search.system.find_solution import precisely, searched
from symvar.search.system.spurious_solutions import check_real
from symvar.solving.accuracy import Reached
from symvar.solving.solution import Errors, Solution
from symvar.solving.system_accuracy import (
    Outcome,
    Request,
    compared,
    compared_precisely,
    digits_in,
    pursue,
)
from symvar.solving.system_certificate import Prover
from symvar.solving.system_curve import SystemCurve


def stated(problem: Problem) -> Statement:
    statement = completed(statement_of(problem))
    if not all(map(is_finite, statement.ends)):
        raise UnsupportedError("the interval is infinite. Cut it off at a distant point.")
    if statement.lagrangian is not None:
        return statement
    return replace(
        statement, equations=tuple(conserved(e, statement.x) for e in statement.equations)
    )


def solved(problem: Problem, digits: int, at: Any, guess: Any, reason: str) -> Solution:
    """Solve any ordinary boundary-value problem. `reason` says why the scalar route did not."""
    statement = stated(problem)
    systems = _systems(statement)
    points = [read_point(problem, point, statement.ends) for point in several(at)]
    functions = read_guess(problem, guess) or None
    systems = [*(s for s in restated(problem, statement, functions) if s not in systems), *systems]
    action, obstacle = _action(problem, statement, systems[0])
    system, found = searched(statement, systems, functions, gently=action is None)
    if system is not systems[0]:
        action, obstacle = _action(problem, statement, system)
    orders = expanded_orders(statement.equations, statement.x)
    shown = tuple((name, max(orders[name] - 1, 1)) for name in statement.names)
    request = Request(system, action, shown, digits, points, _flux(action))
    try:
        outcome, reached, obstacle = _best(statement, request, found, obstacle)
    except Stuck:
        raise UnsupportedError(
            "a solution was found in floating point, but was lost on refining it. The problem may "
            "have none, or one that is not smooth."
        ) from None
    if not outcome.curve.proved:
        check_real(outcome.curve)
    notes = [f"There is no proof: {obstacle}."] if obstacle else []
    if obstacle and shown[1:] == () and orders[statement.names[0]] == 2 and action is not None:
        notes.append(f"Nor does the proof for scalar problems apply: {reason.rstrip('.')}.")
    if obstacle and not is_linear(system):
        notes.append(
            "The problem is not linear and may have other solutions. A guess can pick one."
        )
    notes += _notes(statement, request, outcome)
    solution = _solution(problem, request, outcome, reached, notes)
    if reached.digits < digits:
        raise AccuracyError(_shortfall(reached, digits, outcome.curve.proved), solution)
    return solution


def _best(
    statement: Statement, request: Request, found: Isolated | Sensitive, obstacle: str | None
) -> tuple[Outcome, Reached, str | None]:
    """The outcome with floats for the linear algebra, unless they are what falls short."""
    if isinstance(found, Isolated):
        if found.gain < SOFT:
            return _in_floats(request, found, obstacle)
        result = None
        with suppress(Stuck):
            result = _in_floats(request, found, obstacle)
        if result is not None and result[1].digits >= request.digits:
            return result
        try:
            state = precisely(statement, request.system, found.found)
            return _best(statement, request, state, obstacle)
        except Stuck:
            if result is None:
                raise
            return result
    outcome = compared_precisely(request, found)
    growth = f"errors grow by a factor of about 1e{round(found.gain)}, and the bounds are in floats"
    return outcome, digits_in(request, outcome), obstacle or growth


def _in_floats(
    request: Request, start: Isolated, obstacle: str | None
) -> tuple[Outcome, Reached, str | None]:
    """A certified outcome if there is one to the digits asked, or else an estimate and why."""
    certified, found = None, start.found
    if request.action is not None:
        try:
            outcome, reached, found = pursue(request, found, Prover.of(request.action))
            certified = outcome, reached, None
            if reached.digits >= request.digits:
                return certified
            obstacle = f"only {math.floor(max(reached.digits, 0))} digits could be proved"
        except UnsupportedError as error:
            obstacle = str(error).rstrip(".")
    outcome, reached, _ = pursue(request, found, compared, start.gain)
    if certified is not None and reached.digits < request.digits:
        return certified
    return outcome, reached, obstacle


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
        if (stiffness := partial(law, top)).has(top)
    ]
    return bool(stiffnesses) and all(is_finite(k) and k != 0 for k in stiffnesses)


def _action(
    problem: Problem, statement: Statement, system: System
) -> tuple[Action | None, str | None]:
    """The problem's functional, or the reason that it has none."""
    essential = copy.copy(problem)
    typed = zip(dict.fromkeys(problem.conditions), statement.conditions, strict=False)
    kept = tuple(c for c, flat in typed if not restates_smoothness(statement, system, flat))
    essential.__dict__.update(conditions=kept)
    try:
        return action_of(problem, lagrangian_of(essential), system), None
    except (UnsupportedError, InputError) as error:
        # Advice on how to restate the problem is for those who ask for its functional.
        return None, str(error).partition(". Leave it out")[0].rstrip(".")


def _flux(action: Action | None) -> sp.Expr | None:
    """The momentum of a first-order Lagrangian in one unknown."""
    if action is None or action.variational.orders != (1,):
        return None
    slope = jet(action.variational.fields[0].name, 1)
    pairs = zip(action.lagrangians, action.system.breaks[1:], strict=True)
    cases = [(partial(density, slope), action.system.x < stop) for density, stop in pairs]
    return sp.Piecewise(*cases[:-1], (cases[-1][0], True))


def _solution(
    problem: Problem, request: Request, outcome: Outcome, reached: Reached, notes: list[str]
) -> Solution:
    curve, action = outcome.curve, outcome.action
    return Solution(
        problem=problem,
        status="certified" if curve.proved else "estimated",
        digits=math.floor(min(max(reached.digits, 0), request.digits)),
        action=curve.number(action) if action is not None and action.is_finite() else None,
        error=_errors(curve) if curve.proved else None,
        hypotheses=outcome.hypotheses,
        values=tuple(map(curve.point, request.points)),
        notes=tuple(notes),
        primal=request.action.variational.functional if request.action else None,
        dual=_dual(problem, request.action) if request.action and outcome.convex else None,
        _curve=curve,
        morse_index=0 if outcome.minimum else None,
        _paired=False,
    )


def _dual(problem: Problem, action: Action) -> Functional | None:
    """The complementary functional, where the calculus finds one."""
    try:
        return Duality(action.variational.functional, 1, names_of(problem)).complementary
    except UnsupportedError:
        return None


def _errors(curve: SystemCurve) -> Errors:
    """Over all the unknowns: the root of the summed squares in L2, and the largest in max."""
    with ctx.workprec(64):
        radii = [curve.error(name) for name, _ in curve.shown]
        length = constant(curve.ends[1] - curve.ends[0], BALL)
        l2 = (length * sum(radius * radius for radius in radii)).sqrt()
        return Errors(to_mpf(l2.upper()), to_mpf(max(radius.upper() for radius in radii)))


def _notes(statement: Statement, request: Request, outcome: Outcome) -> Iterator[str]:
    system, curve = request.system, outcome.curve
    for side in system.singular:
        if not any(c.has(*system.at_end(side).values()) for c in system.smoothness):
            continue
        yield (
            f"The equations are singular at {system.x} = {plain(system.breaks[-side])}. The "
            "solution given is one that stays smooth there."
        )
    for point in request.points:
        layer = system.layer_at(point)
        for name, ball in curve.enclosures(point).items():
            if not ball.is_finite():
                yield f"{name} has no bound at {system.x} = {plain(point)}, and may be infinite."
            elif not curve.proved and ball.contains(0) and log10(ball) > -request.digits / 2:
                yield (
                    f"{name} at {system.x} = {plain(point)} is known only to be smaller than "
                    f"1e{math.ceil(log10(ball))}. Ask for more digits to tell it from zero."
                )
        if layer and side_of(point, (system.breaks[layer],) * 2) is not None:
            left, right = curve.enclosures(point, layer - 1), curve.enclosures(point)
            for name in (name for name in right if left[name] != right[name]):
                yield (
                    f"{name} jumps at {system.x} = {plain(point)}. The value given is the one on "
                    f"the right; on the left it is {curve.number(left[name])}."
                )


def _shortfall(reached: Reached, digits: int, proved: bool) -> str:
    count = math.floor(max(reached.digits, 0))
    verb = "could be proved" if proved else "agree between two resolutions"
    advice = f"Ask for {count} digits." if count else "The problem may have no solution."
    return (
        f"only {count} of the {digits} digits asked {verb} for {reached.quantity}: the solution "
        f"is not smooth enough, or the problem is too badly conditioned. {advice}"
    )
