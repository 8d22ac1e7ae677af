"""The search: enlarge the trial space until the solution in it is resolved."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from symvar.arithmetic import chebyshev
from symvar.arithmetic.splines import Panel, Spline
from symvar.core.work import Stuck
from symvar.search.collocation.high_precision import polish
from symvar.search.collocation.newton import Collocation, collocate
from symvar.search.collocation.spikes import resolve_spikes
from symvar.search.collocation.trial_spaces import (
    Decay,
    Iterate,
    enlarge,
    grade,
    halves,
)
from symvar.search.equations import Equations

Guess = Callable[[int, np.ndarray], Sequence[np.ndarray | float]]  # (layer, places) to the fields

# All empirical. The limits bound the effort spent on a solution that is not smooth.
_FLOAT_DEGREE, _FLOAT_DIGITS, _FLOAT_ROUNDS, _FLOAT_PANELS = 24, 7, 14, 400
_ROUNDS, _UNSETTLED, _WORK = 24, 13, 60_000


@dataclass(frozen=True)
class Found:
    """Where the search stands."""

    equations: Equations
    iterate: Iterate
    sizes: np.ndarray
    decay: Decay

    @property
    def accuracy(self) -> float:
        """The digits to which the solution seems to be resolved."""
        return -max(float(self.decay.tails.max()), self.decay.noise)

    @property
    def places(self) -> np.ndarray:
        """Those of the collocation points, as [panel, node]."""
        return Collocation.on(self.equations, self.iterate.panels, self.iterate.degree).x


def find(equations: Equations, guess: Guess) -> Found:
    """A solution to about the accuracy of floats. Raises `Stuck` if none is found."""
    with np.errstate(all="ignore"):
        panels = _first_mesh(equations, guess)
        for _ in range(3):
            try:
                return resolve(equations, _interpolate(equations, guess, panels))
            except Stuck:
                panels = [part for panel in panels for part in grade(panel, 1, 1)]
    raise Stuck


def _fields(guess: Guess, layer: int, x: np.ndarray) -> np.ndarray:
    return np.array([np.broadcast_to(field, x.shape) for field in guess(layer, x)], dtype=float)


def _first_mesh(equations: Equations, guess: Guess) -> list[Panel]:
    """Each layer, graded towards its ends if the linearised equations change fast there."""
    breaks, fields, panels = equations.offsets, equations.size, []
    for layer in range(len(breaks) - 1):
        whole, length = Panel.whole(layer), breaks[layer + 1] - breaks[layer]
        x = breaks[layer] + length * np.array([0.1, 0.9])
        jacobian = equations.tabulate("jacobian", [whole], x[None], _fields(guess, layer, x)[None])
        matrices = np.nan_to_num(jacobian[0].T, posinf=0, neginf=0).reshape(2, fields, fields)
        speeds = abs(np.linalg.eigvals(matrices).real).max(axis=1) * length
        left, right = (math.ceil(math.log(min(max(s / 25, 1), 1e12), 4)) for s in speeds)
        panels += resolve_spikes(equations, grade(whole, left, right))
    return panels


def _interpolate(equations: Equations, guess: Guess, panels: list[Panel]) -> Iterate:
    centres, half = equations.geometry(panels)
    x = centres + half * chebyshev.nodes(_FLOAT_DEGREE + 1)
    values = [_fields(guess, panel.layer, row) for panel, row in zip(panels, x, strict=True)]
    return Iterate(tuple(panels), chebyshev.interpolate(np.array(values)))


def resolve(equations: Equations, start: Iterate) -> Found:
    """Newton's method from `start`, dividing the panels on which the solution is not resolved."""
    found = None
    for _ in range(_FLOAT_ROUNDS):
        try:
            iterate, sizes = collocate(equations, start)
        except Stuck:
            if found is None or found.decay.tails.max() > -3:
                raise
            break
        logs = np.log10(np.maximum(abs(iterate.series) / sizes[:, None], 1e-99))
        found = Found(equations, iterate, sizes, Decay(logs, np.sign(iterate.series), -13.5))
        tails, panels = found.decay.tails, []
        if tails.max() < -_FLOAT_DIGITS or len(tails) > _FLOAT_PANELS:
            break
        for index, panel in enumerate(iterate.panels):
            if tails[index] < max(-_FLOAT_DIGITS, tails.max() - 2):
                panels.append(panel)
            elif found.decay.rate(index)[2] < 0.2 and (side := found.decay.rough_end(index)):
                panels += grade(panel, side < 0, side > 0)
            else:
                panels += halves(panel)
        start = iterate.moved(panels, iterate.degree)
    if found is None or found.decay.tails.max() > -2:
        raise Stuck
    return found


def _largest_degree(digits: float) -> int:
    return int(24 + min(1.2 * digits, 100 + 0.55 * digits))


def refine(found: Found, digits: float) -> tuple[Found, Spline, bool]:
    """A trial function good to so many digits, or the best within the limits, and which it is."""
    # The decay seen at low precision predicts a high degree badly, so go there in stages.
    if digits > 150 and digits > -5 * found.decay.noise:
        found, spline, reached = refine(found, digits / 4)
        if not reached:
            return found, spline, False
    equations, best, setbacks, unsettled = found.equations, None, 0, 0
    with np.errstate(all="ignore"):
        for attempt in range(_ROUNDS):
            panels, degree = enlarge(
                found.iterate.panels, found.decay, digits, _largest_degree(digits), 2 + attempt
            )
            if best is not None:
                same = len(panels) == len(best[0].iterate.panels)
                degree = max(degree, found.iterate.degree + 2 * same)
                if len(panels) * degree * (1 + degree / 60) > _WORK:
                    break
            try:
                polished = polish(
                    equations, found.iterate.moved(panels, degree), found.sizes, digits
                )
            except Stuck:
                if best is None:
                    raise
                break
            found = Found(equations, polished.rough, found.sizes, polished.decay)
            if polished.converged and found.accuracy >= digits - 1:  # callers aim with a margin
                return found, polished.spline, True
            if best is None or found.accuracy > best[0].accuracy + 0.1:
                best, setbacks = (found, polished.spline), 0
            elif (setbacks := setbacks + 1) == 3:
                break
            if not polished.converged and (unsettled := unsettled + 1) == _UNSETTLED:
                break
    assert best is not None
    return *best, False


def in_degree(found: Found, degree: int, digits: float) -> Spline:
    """The solution on the same panels in a space of another degree."""
    with np.errstate(all="ignore"):
        start = found.iterate.moved(found.iterate.panels, degree)
        return polish(found.equations, start, found.sizes, digits).spline
