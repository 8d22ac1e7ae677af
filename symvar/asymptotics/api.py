"""The public function."""

from dataclasses import replace
from typing import Any

import sympy as sp

from symvar.asymptotics.arguments import (
    MAX_ORDER,
    read_count,
    read_parameter,
    require_problem,
    run_in_time,
)
from symvar.asymptotics.matched.assembly import assemble
from symvar.asymptotics.matched.gauge_search import find_hierarchy
from symvar.asymptotics.matched.regions import Partition, split_into_regions
from symvar.asymptotics.matched.result import Expansion, check_values
from symvar.asymptotics.strained.api import expand_strained, is_endless_motion, is_oscillator
from symvar.asymptotics.strained.result import Strained
from symvar.core import number
from symvar.core.errors import AccuracyError, InputError, UnsupportedError
from symvar.core.precision_lock import exclusive
from symvar.model.arguments import read_point, several
from symvar.notation.printing import plain
from symvar.notation.problem import Problem, read_in, substituted
from symvar.solving.curve import Point

__all__ = ["Expansion", "expand"]

_DIGITS = 15


@exclusive
def expand(
    problem: Problem,
    small: Any = "eps",
    order: int = 1,
    *,
    at: Any = (),
    verify: bool = False,
    guess: Any = None,
    eigenvalue: Any = None,
    mode: int = 1,
) -> Expansion | Strained:
    """Expand the solution through small^order, as `small` tends to 0 from above.

    The expansion is regular, or matched across the layers that dominant balance finds. It is put
    back into the problem and, with `verify`, compared with `solve`. The composite is evaluated at
    the points of `at`, and `guess` selects among several solutions. With `eigenvalue`, the name
    of one, and for the initial-value problem of an oscillator, a parameter is strained instead.

    Raises InputError for bad input, and UnsupportedError where no power series will do or a sign
    is not known. An expansion that fails a check is the `result` of an AccuracyError.
    """
    require_problem(problem)
    order = read_count("order", order, 0, MAX_ORDER)
    try:
        symbol = read_parameter(problem, small, "small parameter")
    except InputError as error:
        raise InputError(f"{error} Name the small parameter with --small.") from None
    if (
        eigenvalue is not None
        or is_endless_motion(problem, symbol)
        or is_oscillator(problem, symbol)
    ):
        if guess is not None:
            raise InputError("--guess is for regular and matched expansions. Choose with --mode.")
        return expand_strained(
            problem, symbol, order, eigenvalue=eigenvalue, mode=mode, at=at, verify=verify
        )
    if mode != 1:
        raise InputError("--mode counts eigenvalues; name the eigenvalue with --eigenvalue.")
    points = several(at)
    if points or verify:
        check_values(problem, symbol)
    partition = split_into_regions(problem, symbol)
    start = None if guess is None else _read_guess(problem, guess, symbol, partition)
    result = run_in_time(_expand, problem, partition, order, start)
    if not result._passed:
        raise AccuracyError(_describe_failure(result), result)
    result = replace(result, values=tuple(_evaluate_at(result, point) for point in points))
    return _verify(result) if verify else result


def _expand(problem: Problem, partition: Partition, order: int, guess: sp.Expr | None) -> Expansion:
    hierarchy, notes = find_hierarchy(partition, order, guess)
    return assemble(problem, hierarchy, order, notes)


def _read_guess(problem: Problem, given: Any, small: sp.Symbol, partition: Partition) -> sp.Expr:
    guess = substituted(problem, read_in(problem, given), [small])
    private = {old: new for new, old in partition.public.items() if old != small}
    if guess.free_symbols - set(private) or guess.atoms(sp.core.function.AppliedUndef):
        raise InputError(
            f"the guess is for the leading term: a known function of {plain(problem.variable)}, "
            f"without {plain(small)}"
        )
    return guess.xreplace(private)


def _evaluate_at(result: Expansion, given: Any) -> Point:
    at = read_point(result.problem, given, result._ends(result._small_value(None)))
    value = result(at)
    digits = min(_DIGITS, result._sampler().values.digits or _DIGITS)
    return Point(at, ((result.problem.unknowns[0].name, number.estimate(value, digits)),))


def _describe_failure(result: Expansion) -> str:
    if result.residual_order is sp.nan:
        cause = "is infinite, or not real, somewhere"
    else:
        worst = next(r for r in result.residuals if r.order == result.residual_order)
        cause = f"in {worst.where} is of order {plain(result.small**worst.order)}"
    return (
        f"the expansion failed its check, and must not be used: its residual {cause}. The solution "
        "may have no series in these powers. A lower order may hold."
    )


def _verify(result: Expansion) -> Expansion:
    # Only a comparison needs scipy's solvers, which are slow to load.
    from symvar.asymptotics.matched.comparison_with_solve import verify

    try:
        found = verify(result)
    except UnsupportedError as error:
        raise AccuracyError(str(error), result) from None
    result = replace(result, verification=found)
    if not found.passed:
        raise AccuracyError(
            f"the expansion failed its check against solve, and must not be used: its error does "
            f"not fall faster than {plain(result.small)}^{result.order} down to "
            f"{plain(result.small)} = {found.values[-1]}.",
            result,
        )
    return result
