"""`sweep`: one problem solved over a grid of parameters."""

import os
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from contextlib import closing
from numbers import Integral
from pathlib import Path
from typing import Any

import sympy as sp

from symvar.core.errors import InputError
from symvar.core.number import point_text
from symvar.core.precision_lock import exclusive
from symvar.model.arguments import check_digits, check_numerical, point_within, several
from symvar.model.guesses import read_guess
from symvar.notation.printing import plain
from symvar.notation.problem import Problem, read_in, substituted, with_values
from symvar.sweeps import csv_store, workers
from symvar.sweeps.grid import Grid, Values
from symvar.sweeps.points import Derived, Plan
from symvar.sweeps.report import document
from symvar.sweeps.result import Row, Sweep


def sweep(
    problem: Problem,
    over: Mapping[Any, Any],
    *,
    at: Any = (),
    digits: int = 12,
    guess: Any = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    csv: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Sweep:
    """Solve a problem at every point of a grid of parameters.

    `over` maps each parameter to its values, or to text such as "1:2:11" or "1e-3:1:7:log". The
    work goes to `executor`, or else to `jobs` processes, by default one for each core. Rows are
    added to the file `csv` as they finish, and those already there are not solved again.
    `progress` is called with the number of points done and the total.

    A point that cannot be solved is a row with the status "failed" and its reason.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"expected a symvar.Problem, not a {type(problem).__name__}")
    _check_options(jobs, executor, csv, progress)
    digits, jobs = check_digits(digits), int(jobs or workers.cores())
    grid, plan, texts = _prepare(problem, over, at, digits, guess)
    names, labels = [plain(name) for name in grid.names], ("action", *plan.quantities)
    header = ["status", "digits", *(a + b for a in labels for b in ("", "_lower", "_upper"))]
    header = [*names, *header, "error_max", "reason", csv_store.MARK]
    if len(set(header)) < len(header):
        raise InputError(f"a swept parameter has the name of a column: {', '.join(header)}")

    def key(values: Values) -> tuple[str, ...]:
        return tuple(texts[value] for value in values)

    path, mark = None if csv is None else Path(csv), csv_store.mark_of(plan)
    with csv_store.claim(path):
        saved = [] if path is None else csv_store.saved_rows(path, header, mark)
        known = {tuple(row[name] for name in names): row for row in saved}
        points, waiting = grid.points, [values for values in grid.path if key(values) not in known]
        resumed, report = len(points) - len(waiting), progress or (lambda done, total: None)
        report(resumed, len(points))
        with (
            csv_store.appending(path, header, list(known.values())) as add,
            closing(workers.results(plan, waiting, executor, jobs)) as finishing,
        ):
            for done, (values, cells) in enumerate(finishing, resumed + 1):
                row = dict.fromkeys(header, "") | dict(zip(names, key(values), strict=True)) | cells
                known[key(values)] = row = csv_store.seal(row, mark)
                add(row)
                report(done, len(points))
        if path is not None:
            order = dict.fromkeys([*map(key, points), *known])
            csv_store.rewrite(path, header, [known[each] for each in order])
    rows = (Row(tuple(zip(names, p, strict=True)), tuple(known[key(p)].items())) for p in points)
    return Sweep(problem, tuple(rows), labels, resumed, _report=document)


def _check_options(jobs: Any, executor: Any, csv: Any, progress: Any) -> None:
    counted = isinstance(jobs, Integral) and 1 <= int(jobs) <= workers.MOST_JOBS
    for name, given, fits, kind in (
        ("jobs", jobs, counted, f"a whole number from 1 to {workers.MOST_JOBS}"),
        ("executor", executor, hasattr(executor, "submit"), "a concurrent.futures.Executor"),
        ("csv", csv, isinstance(csv, str | os.PathLike), "the name of a file"),
        ("progress", progress, callable(progress), "a function of (done, total)"),
    ):
        if given is not None and not fits:
            raise InputError(f"{name} must be {kind}, not {given!r}")


@exclusive
def _prepare(
    problem: Problem, over: Mapping[Any, Any], at: Any, digits: int, guess: Any
) -> tuple[Grid, Plan, dict[sp.Expr, str]]:
    """The grid, what the workers need, and each value of the grid as it is stored."""
    grid = Grid.read(problem, over)
    texts = {value: point_text(value, digits + 10) for axis in grid.axes for value in axis}
    return grid, _plan(problem, grid, at, digits, guess), texts


def _plan(problem: Problem, grid: Grid, at: Any, digits: int, guess: Any) -> Plan:
    """Raises InputError for what would be wrong at every point."""
    stated = (point.tolist() if hasattr(point, "item") else point for point in several(at))
    points = tuple(dict.fromkeys(read_in(problem, point) for point in stated))
    derived, faults = Derived.of(problem, grid.names), []
    for index in (0, -1, len(grid.points) // 2):
        try:
            sample = with_values(problem, dict(zip(grid.names, grid.points[index], strict=True)))
            check_numerical(sample)
            read_guess(sample, guess)
            break
        except InputError as fault:
            faults.append(fault)
    else:
        raise faults[0]
    left, right = (substituted(problem, end, grid.names) for end in problem.interval)
    for point in (substituted(problem, each, grid.names) for each in points):
        if not sp.Tuple(left, right, point).has(*grid.names):
            point_within(point, (left, right))
    return Plan(problem, grid.names, points, digits, guess, derived)
