"""`branch`: follow a solution as a parameter changes, locate its folds, and certify points."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, Literal

import numpy as np
import sympy as sp

from symvar.branches.inputs import read_marks, read_over
from symvar.branches.measures import Probe, extreme
from symvar.branches.report import document
from symvar.branches.result import Branch, Fold, Sample
from symvar.calculus.second_order.standard_form import standard_form
from symvar.core.errors import AccuracyError, OutsideClass, UnsupportedError
from symvar.core.precision_lock import exclusive
from symvar.core.work import Stuck
from symvar.model.arguments import check_count, check_digits, check_numerical, several
from symvar.model.guesses import read_guess
from symvar.model.statement import statement_of
from symvar.notation.printing import plain
from symvar.notation.problem import Problem, read_in, substituted, with_values
from symvar.reductions.canonical_scaling import canonical
from symvar.search.collocation.adaptive_solve import Found
from symvar.search.continuation.families import member
from symvar.search.continuation.pseudo_arclength import Path, Station
from symvar.search.equations import Equations
from symvar.search.scalar.choose_solution import Search
from symvar.search.scalar.parameter_families import family_along, real_everywhere
from symvar.search.stability import index_range, morse_index
from symvar.solving.api import request_for
from symvar.solving.diagnosis import check_solvable, not_found
from symvar.solving.scalar_route import ScalarRoute
from symvar.solving.solution import Solution

__all__ = ["Branch", "branch"]

_MOST = 5000  # steps, or folds
_STRIDES = 40  # steps at least, across the whole range


@exclusive
def branch(
    problem: Problem,
    over: Any,
    *,
    digits: int = 30,
    at: Any = (),
    guess: Any = None,
    certify: Any = (),
    steps: int = 300,
    folds: int = 4,
) -> Branch:
    """Follow the solutions of a scalar second-order problem as a parameter changes.

    `over` is "beta=0:4" or {"beta": (0, 4)}. The curve starts from the solution that `solve` would
    choose at the first value, given `guess`, and is followed round its folds until it leaves the
    range, or has used up its `steps` or `folds`. The folds, with the value and slope there at each
    point of `at`, are estimated to `digits` digits. Wherever the curve passes a value in `certify`,
    its solution is certified.

    Raises InputError for bad input and UnsupportedError where there is no curve to follow. If a
    fold or a certificate falls short, it raises AccuracyError, whose `result` is the branch.
    """
    digits, at = check_digits(digits), several(at)
    steps, folds = check_count(steps, "steps", _MOST), check_count(folds, "folds", _MOST)
    name, ends = read_over(problem, over)
    marks = read_marks(problem, certify, ends)
    for end in ends:
        check_numerical(with_values(problem, {name: end}, check=False))
    try:
        system, equations = family_along(problem, name, ends)
    except OutsideClass as outside:
        raise UnsupportedError(
            f"branch follows scalar second-order problems, and {outside}"
        ) from None
    found = _start(with_values(problem, {name: ends[0]}, check=False), name, guess, at)
    free = with_values(problem, {name: equations.system.states[-1]}, check=False)
    points = [substituted(free, read_in(problem, _item(point))) for point in at]
    labels = tuple(point.xreplace({equations.system.states[-1]: name}) for point in points)
    probe, (first, last) = Probe(statement_of(free), system, equations, points), map(float, ends)
    try:
        start = member(equations, found.iterate, first)
    except Stuck:
        raise UnsupportedError(
            f"the problem has other layers at {name.name} = {plain(ends[0])}. Start beside it."
        ) from None
    path = Path(
        equations,
        start,
        list(dict.fromkeys([last, first, *map(float, marks)])),
        (min(first, last), max(first, last)),
        abs(last - first) / _STRIDES,
        steps,
        folds,
    )
    stations, fault = [], None
    for station in path:
        if fault := probe.fault(station, _value(station, path)):
            break
        stations.append(station)
    if len(stations) < 2:
        if fault:
            where = f"{name.name} = {plain(ends[0])}"
            raise UnsupportedError(f"the branch cannot start at {where}, because {fault}")
        raise UnsupportedError(
            f"no branch could be followed from {name.name} = {plain(ends[0])}: the problem is "
            "singular there, as at a fold or a bifurcation. Start beside it."
        )
    if not fault and path.ending == "stuck" and len(stations) > 2 and stations[-1].kind == "step":
        stations.pop()  # a solution from which no step succeeds is itself in doubt
    measure, heights = _heights(stations)
    indices = _morse_indices(equations, stations)
    samples = tuple(
        Sample(_value(station, path), height, probe.floats(station), index)
        for station, height, index in zip(stations, heights, indices, strict=True)
    )
    located, reached = [], digits
    span = max(abs(sample.parameter - first) for sample in samples)
    for station, height in zip(stations, heights, strict=True):
        if station.kind == "fold":
            value, values, agreed = probe.fold(station, digits, labels, span)
            located.append(Fold(value, height, values))
            reached = min(reached, agreed)
    solutions, faults = _certify_marks(problem, name, marks, stations, samples, digits, at)
    ending = _ending(name, path, samples[-1], f"{measure} {system.form.y.name}", fault)
    notes = (*_crossings(name, samples), ending)
    result = Branch(
        problem,
        name,
        ends,
        labels,
        measure,
        samples,
        tuple(located),
        solutions,
        reached,
        notes,
        _report=document,
    )
    if reached < digits:
        faults.append(
            f"a fold was located to only {reached} of the {digits} digits asked: it may be "
            "degenerate, as where two branches cross, or the solution may not be smooth"
        )
    if faults:
        raise AccuracyError("; ".join(faults), result)
    return result


def _item(point: Any) -> Any:
    return point.item() if hasattr(point, "item") else point


def _prepare(problem: Problem, digits: int, at: Sequence[Any]) -> tuple[ScalarRoute, Search]:
    """The checked route to a proof of one problem of the family, and a search for its solutions."""
    system = canonical(standard_form(problem))
    route = ScalarRoute.check(request_for(problem, digits, at), system)
    return route, Search(problem, real_everywhere(system))


def _start(problem: Problem, name: sp.Symbol, guess: Any, at: Sequence[Any]) -> Found:
    """The solution at the first value of the parameter. Raises UnsupportedError."""
    try:
        _, search = _prepare(problem, 1, at)
        check_solvable(search.system)
        found, _ = search.choose(read_guess(problem, guess).get(search.system.form.y.name))
        if found is None:
            raise not_found(search)
    except UnsupportedError as error:
        where = f"{name.name} = {plain(problem.let[name])}"
        raise UnsupportedError(f"the branch cannot start at {where}, because {error}") from None
    return found


def _value(station: Station, path: Path) -> float:
    return path.mark(station) if station.kind == "mark" else station.value


def _morse_indices(equations: Equations, stations: Sequence[Station]) -> Iterator[int | None]:
    """Morse indices. Where the estimate is in doubt, only a fold changes the index, and by one."""
    index, turned = morse_index(equations, stations[0].iterate), False
    for station in stations:
        if station.kind != "fold":
            least, greatest = index_range(equations, station.iterate)
            if turned:
                index += 1 if greatest > index else -1
            index = min(max(index, least), greatest)
        turned = station.kind == "fold"
        yield None if turned else index


def _heights(stations: Sequence[Station]) -> tuple[Literal["max", "min"], list[float]]:
    """The largest y at each station, or the least if that varies more, and which it is."""
    highs, lows = ([extreme(each.iterate, sign) for each in stations] for sign in (1, -1))
    return ("min", lows) if np.ptp(lows) > 1.001 * np.ptp(highs) else ("max", highs)


def _certify_marks(
    problem: Problem,
    name: sp.Symbol,
    marks: Sequence[sp.Expr],
    stations: Sequence[Station],
    samples: Sequence[Sample],
    digits: int,
    at: Sequence[Any],
) -> tuple[tuple[Solution, ...], list[str]]:
    """The certified solutions at the marks, and why any are missing."""
    solutions, faults = [], []
    for mark in marks:
        stated, where = (
            with_values(problem, {name: mark}, check=False),
            f"{name.name} = {plain(mark)}",
        )
        passes = [a for a, b in zip(stations, samples, strict=True) if b.parameter == float(mark)]
        faults += [] if passes else [f"the branch does not reach {where}"]
        for station in passes:
            try:
                route, search = _prepare(stated, digits, at)
                if (found := search.land(station)) is None:
                    raise UnsupportedError("it was lost on refining it")
                outcome = route.prove(search.system, found)
            except UnsupportedError as error:
                faults.append(f"a solution at {where} has no proof: {error}")
                continue
            solutions.append(route.solution(outcome))
            if outcome.reached.digits < digits:
                faults.append(f"a solution at {where} has only {solutions[-1].digits} digits")
    return tuple(solutions), list(dict.fromkeys(faults))


def _crossings(name: sp.Symbol, samples: Sequence[Sample]) -> Iterator[str]:
    """A note for each change of the Morse index that no fold explains."""
    for a, b in pairwise(samples):
        if None not in (a.morse_index, b.morse_index) and a.morse_index != b.morse_index:
            yield (
                f"From about {name.name} = {a.parameter:.4g} to {b.parameter:.4g} the Morse index "
                f"goes from {a.morse_index} to {b.morse_index} with no fold, so another branch may "
                "cross there. A guess can start on it."
            )


def _ending(name: sp.Symbol, path: Path, last: Sample, height: str, fault: str | None) -> str:
    """Where and why the branch was left."""
    where = f"{name.name} = {last.parameter:.6g}, {height} = {last.height:.6g}"
    if fault:
        return f"The branch was left at {where}. A step further on, {fault}."
    return (
        "The branch "
        + {
            "range": f"leaves the range at {where}.",
            "limit": f"was left at {where}, where {name.name} has all but stopped changing.",
            "folds": f"was left at {where}, before fold {path.folds + 1}. Allow more to go on.",
            "steps": f"was left after {path.steps} steps, at {where}. Allow more steps to go on.",
            "stuck": f"was lost beyond {where}, where the solution is too steep or is singular.",
        }[path.ending]
    )
