"""The public function."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp
from flint import arb, ctx

from symvar.arithmetic.balls import BALL, above, to_mpf
from symvar.arithmetic.evaluate import constant
from symvar.calculus.second_order.dual_pair import dual_pair
from symvar.calculus.second_order.standard_form import standard_form
from symvar.core.errors import AccuracyError, UnsupportedError
from symvar.core.number import from_ball
from symvar.core.precision_lock import exclusive
from symvar.model.arguments import check_digits, check_numerical, read_point, several
from symvar.model.guesses import read_guess
from symvar.model.self_adjoint_form import Form
from symvar.notation.printing import plain
from symvar.notation.problem import Problem
from symvar.reductions.canonical_scaling import canonical
from symvar.search.stability import looks_isolated
from symvar.solving.accuracy import Reached
from symvar.solving.certificate import Certificate
from symvar.solving.curve import ScalarCurve
from symvar.solving.diagnosis import check_bounded, check_solvable
from symvar.solving.hypotheses import hypotheses
from symvar.solving.routes import Uncertified, best_certificate
from symvar.solving.solution import Errors, Solution


@exclusive
def solve(
    problem: Problem,
    *,
    digits: int = 30,
    at: Any = (),
    guess: Any = None,
    trial: Any = None,
    dual_trial: Any = None,
) -> Solution:
    """Solve a boundary-value problem, and prove how large the error is.

    The action, and the value and slope at each point of `at`, are enclosed to `digits` significant
    digits. `guess` is a function to start from, or for a system a list such as ["u = x", "v = 0"].
    Where there are several solutions it chooses among them; without it a stable one is sought.
    `trial` and `dual_trial` are the user's own functions for J and G: their free coefficients are
    optimised, and the bracket and the error bounds are then those of these very functions.

    Raises InputError for bad input and UnsupportedError where nothing can be proved. Where fewer
    digits can, it raises AccuracyError, whose `result` is the solution to those digits.
    """
    digits = check_digits(digits)
    check_numerical(problem)
    at = several(at)
    own_trials = trial is not None or dual_trial is not None
    try:
        form = standard_form(problem)
        system = canonical(form)
        if not own_trials:
            check_bounded(system)
    except UnsupportedError as outside:
        if own_trials:
            raise UnsupportedError(
                f"trial functions are taken for scalar second-order problems only, and {outside}"
            ) from None
        return _general(problem, digits, at, guess, str(outside))
    ends = (system.breaks[0], system.breaks[-1])
    points = [read_point(problem, point, ends) for point in at]
    start = read_guess(problem, guess).get(form.y.name)
    trials = None
    if own_trials:
        from symvar.solving.trial_functions import Trials

        trials = Trials.read(problem, form, trial, dual_trial)
    check_solvable(system)
    try:
        certificate, reached, notes = best_certificate(problem, system, start, digits, points)
    except Uncertified as unproved:
        if own_trials:
            raise
        if start is None and unproved.sketch is not None:
            guess = unproved.sketch.xreplace({form.x: problem.variable})
        return _general(problem, digits, at, guess, str(unproved))
    solution = solution_of(problem, form, certificate, reached, digits, points)
    solution = replace(solution, notes=(*notes, *solution.notes))
    if trials is not None:
        solution = trials.applied(solution, certificate)
    if reached.digits < digits:
        raise AccuracyError(_shortfall(certificate, reached, digits), solution)
    return solution


def _general(problem: Problem, digits: int, at: Any, guess: Any, reason: str) -> Solution:
    from symvar.solving.system_route import solved

    return solved(problem, digits, at, guess, reason)


def solution_of(
    problem: Problem,
    form: Form,
    certificate: Certificate,
    reached: Reached,
    digits: int,
    points: Sequence[sp.Expr],
) -> Solution:
    action = from_ball(certificate.action, digits)
    curve = ScalarCurve(certificate.enclosure, certificate.found, action, certificate.convex)
    with ctx.workprec(64):
        length = constant(curve.ends[1] - curve.ends[0], BALL)
        l2 = above(arb(certificate.enclosure.error) * length.sqrt())
    primal, dual = dual_pair(problem, form)
    return Solution(
        problem=problem,
        status="certified",
        digits=math.floor(min(max(reached.digits, 0), digits)),
        action=action if certificate.action.is_finite() else None,
        error=Errors(to_mpf(l2), certificate.enclosure.error),
        hypotheses=hypotheses(form, certificate),
        values=tuple(map(curve.point, points)),
        notes=tuple(_interfaces(form, curve, points)),
        primal=primal,
        dual=dual if certificate.convex else None,
        _curve=curve,
        morse_index=certificate.morse_index,
    )


def _interfaces(form: Form, curve: ScalarCurve, points: Sequence[sp.Expr]) -> Iterator[str]:
    for point in points:
        layers = curve.enclosure.layers_at(point)
        if len({form.layers[layer].p.subs(form.x, point) for layer in layers}) > 1:
            left = from_ball(curve.enclosure.at(point, layers[0])[1], curve.action.digits)
            yield (
                f"{form.y.name}' jumps at {form.x.name} = {plain(point)}. The slope given is the "
                f"one on the right; on the left it is {left}."
            )


def _shortfall(certificate: Certificate, reached: Reached, digits: int) -> str:
    proved = math.floor(max(reached.digits, 0))
    advice = f"Ask for {proved} digits." if proved else "The other bounds shown still hold."
    form = certificate.ranges.system.form
    if not reached.resolved and not looks_isolated(
        certificate.found.equations, certificate.found.iterate
    ):
        cause = "the problem is nearly singular, as it is close to a fold or to resonance"
    elif not reached.resolved:
        where = f"{form.x.name} = {_roughest(certificate):.6g}"
        cause = f"the solution could not be resolved near {where}, where it may not be smooth"
    elif reached.quantity == form.y.name:
        cause = "the problem is too badly conditioned"
    elif reached.quantity == "the action":
        cause = "its integrand is unbounded or not smooth, or its terms cancel"
    else:
        cause = "the bound on the solution does not carry over to it at that point"
    return (
        f"only {proved} of the {digits} digits asked could be proved for {reached.quantity}: "
        f"{cause}. {advice}"
    )


def _roughest(certificate: Certificate) -> float:
    """The middle of the panel that is least resolved, or the edge of its layer if it lies there."""
    worst = int(certificate.found.decay.tails.argmax())
    spline = certificate.enclosure.spline
    panel, (a, b) = spline.panels[worst], spline.float_edges[worst : worst + 2]
    if (panel.start == 0) != (panel.stop == 1):
        return float(a if panel.start == 0 else b)
    return float(a + b) / 2
