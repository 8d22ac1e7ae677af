"""The public function."""

from typing import Any

from symvar.bounds.scalar.certificate import ScalarCertificate
from symvar.calculus.second_order.standard_form import standard_form
from symvar.core.errors import AccuracyError, UnsupportedError
from symvar.core.precision_lock import exclusive
from symvar.model.arguments import check_digits, check_numerical, read_point, several
from symvar.model.euler_lagrange import completed
from symvar.model.guesses import Functions, read_guess
from symvar.model.statement import statement_of
from symvar.notation.problem import Problem
from symvar.reductions.canonical_scaling import canonical
from symvar.solving.accuracy import Request
from symvar.solving.diagnosis import check_bounded, check_solvable, of_typed_problem
from symvar.solving.scalar_route import ScalarRoute, Uncertified
from symvar.solving.solution import Solution
from symvar.solving.system_route import solve_system
from symvar.solving.trial_functions import Trials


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
    request = request_for(problem, check_digits(digits), at)
    guesses = read_guess(problem, guess)
    own_trials = trial is not None or dual_trial is not None
    try:
        system = canonical(standard_form(problem))
        if not own_trials:
            check_bounded(system)
        route = ScalarRoute.check(request, system)
    except UnsupportedError as outside:
        if own_trials:
            raise UnsupportedError(
                f"trial functions are taken for scalar second-order problems only, and {outside}"
            ) from None
        return solve_system(request, guesses, str(outside))
    trials = Trials.read(problem, system.form, trial, dual_trial) if own_trials else None
    try:
        with of_typed_problem(request.statement, system.first_order):
            check_solvable(system)
            outcome = route.best(guesses.get(system.form.y.name))
        if not own_trials:
            route.check_of_use(outcome)
    except Uncertified as unproved:
        if own_trials:
            raise
        return _after(unproved, request, guesses)
    solution = route.solution(outcome)
    if trials is not None:
        assert isinstance(outcome.result, ScalarCertificate)
        solution = trials.applied(solution, outcome.result)
    if outcome.reached.digits < request.digits:
        raise AccuracyError(route.shortfall(outcome), solution)
    return solution


def request_for(problem: Problem, digits: int, at: Any) -> Request:
    """The problem as a statement, and the points checked against its interval."""
    check_numerical(problem)
    statement = completed(statement_of(problem))
    points = [read_point(problem, point, statement.ends) for point in several(at)]
    return Request(problem, statement, digits, points)


def _after(unproved: Uncertified, request: Request, guesses: Functions) -> Solution:
    """Try the theorem for systems on a solution that the scalar theorems did not prove."""
    if not guesses and unproved.sketch is not None:
        guesses = {request.statement.names[0]: unproved.sketch}
    try:
        return solve_system(request, guesses, str(unproved))
    except UnsupportedError as error:
        if unproved.refusal is None or isinstance(error, AccuracyError):
            raise
        raise unproved.refusal from None
