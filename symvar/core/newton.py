"""Newton's iteration, for any kind of point and any linear solve. It proves nothing."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

Point = TypeVar("Point")


class Step(NamedTuple):
    """The Newton correction at a point, with the caller's rules for stopping and for damping.

    A step is damped only if it has a `merit` or an `accepts`.
    """

    change: Any  # the inverse Jacobian times the residual; it is subtracted
    last: bool = False  # take it whole and stop: the iteration has converged
    near: bool = False  # the point counts as a root if no progress can be made from it
    merit: Any = None  # a move must lower this: usually the norm of the residual
    accepts: Callable[[Any, float], bool] | None = None  # tests a trial point and its damping
    least: float = 2.0**-60  # the smallest damping factor to try


def _subtract(point: Any, change: Any, damping: float) -> Any:
    return point - (change if damping == 1 else change * damping)


def newton(
    linearise: Callable[[Point], Step | None],
    start: Point,
    steps: int,
    *,
    move: Callable[[Point, Any, float], Point] = _subtract,
    shrink: float = 2,
    regrow: float = math.inf,
    rise: float = 1,
) -> tuple[Point, bool]:
    """Take up to `steps` steps from `start`. Return the last point, and whether it is a root.

    `linearise` returns None at a point where it has no step to offer. `move` takes a point, a
    change and a damping factor to the next point. A damped move is refused if `accepts` says so, if
    there is no step at its end, or unless the merit there is below `rise` times the present one.
    The factor is then divided by `shrink`; for the next step it is multiplied by `regrow`, up to 1.
    """
    point, step, damping = start, linearise(start), 1.0
    for left in reversed(range(steps)):
        if step is None:
            return point, False
        if step.last:
            return move(point, step.change, 1.0), True
        if step.merit is None and step.accepts is None:
            point = move(point, step.change, 1.0)
            step = linearise(point) if left else None
            continue
        damping = min(1.0, regrow * damping)
        while True:
            trial = move(point, step.change, damping)
            if step.accepts is None or step.accepts(trial, damping):
                after = linearise(trial)
                if after is not None and (step.merit is None or after.merit < rise * step.merit):
                    break
            damping /= shrink
            if step.near or damping < step.least:
                return point, step.near
        point, step = trial, after
    return point, step is not None and (step.last or step.near)
