"""Problems that amplify errors by more than floats can bear, and yet are well posed.

The gain is the size of the answer to a disturbance, in digits. The trial space is enlarged until
it resolves the solution to that many digits more than are wanted. Where the problem is singular,
the gain is set by truncation, and runs away from every space.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from flint import ctx

from symvar.arithmetic.balls import bits
from symvar.arithmetic.splines import Panel
from symvar.core.newton import Step, newton
from symvar.core.work import Stuck, Work
from symvar.search.collocation.adaptive_solve import Found
from symvar.search.collocation.newton import Collocation, field_sizes, norm
from symvar.search.collocation.precise_newton import correction
from symvar.search.collocation.precise_series import (
    Trial,
    logarithms,
    midpoints,
)
from symvar.search.collocation.spikes import resolve_spikes
from symvar.search.collocation.trial_spaces import Decay, Iterate, enlarge
from symvar.search.equations import Equations

MOST_GAIN = 120
# All empirical.
_SPARE = 6  # digits beyond the gain to which a solution must be resolved before it is trusted
_RESOLVED = 25  # digits in the response, from which its size must no longer change
_PATIENCE = 3  # enlargements that must bring some progress
_QUIET = -1  # the logarithm of the rest of a step, from which a move is trusted
_REACH = 0.7  # the longest move along the soft direction, relative to the fields
_STEPS, _STRIDE, _DEGREE, _HIGHEST_DEGREE = 8, 0.15, 24, 90
WORK = 1.2e7  # in matrix entries, weighted for the cost of eliminating them


@dataclass(frozen=True)
class Sensitive:
    """Where the search stands."""

    trial: Trial
    loaded: np.ndarray  # the conditions that a disturbance may touch
    linear: bool
    sizes: np.ndarray
    error: float = 0.0  # the logarithm of the last step of Newton's method
    response: np.ndarray = field(default_factory=lambda: np.zeros(0))  # as `logarithms` gives it
    work: Work = field(default_factory=lambda: Work(WORK))

    @staticmethod
    def at(equations: Equations, start: Iterate, loaded: np.ndarray, linear: bool) -> "Sensitive":
        trial = Trial(equations, start.panels, midpoints(start.series))
        return Sensitive(trial, loaded, linear, _sizes(trial))

    @property
    def gain(self) -> float:
        """The digits by which a disturbance is amplified."""
        return float(self.response.max(initial=0))

    @property
    def found(self) -> Found:
        """As the search in floats would hold it."""
        return Found(self.trial.equations, self.trial.rough, self.sizes, _decay(self, 6, False))

    def precision(self, digits: float) -> int:
        """Bits. The first solve of a linear problem has enough to show that it is singular."""
        unseen = self.linear and not self.response.size
        needed = bits((MOST_GAIN if unseen else digits + self.gain) + 10)
        return 64 * ((needed + 4 * self.trial.equations.extra_bits) // 64 + 1)


def zero_iterate(equations: Equations) -> Iterate:
    """Zero, on panels that see the data."""
    layers = range(len(equations.system.rates))
    with np.errstate(all="ignore"):
        panels = [part for k in layers for part in resolve_spikes(equations, [Panel.whole(k)])]
    return Iterate(tuple(panels), np.zeros((len(panels), equations.size, _DEGREE + 1)))


def _sizes(trial: Trial) -> np.ndarray:
    rough = trial.rough
    collocation = Collocation.on(trial.equations, rough.panels, rough.degree)
    with np.errstate(all="ignore"):
        coupling, _, ends = collocation.tables("jacobian", "end_jacobian", rough.series)
        sizes = field_sizes(rough.series, coupling, ends)
    if not sizes.max() < 1e300:
        raise Stuck
    return sizes


def _size(series: np.ndarray, sizes: np.ndarray) -> float:
    """The logarithm of the largest coefficient, relative to its field."""
    return float(logarithms(abs(series).max(axis=(0, 2))[:, None], sizes).max())


def _restrain(
    step: np.ndarray, soft: np.ndarray, sizes: np.ndarray, free: bool
) -> tuple[np.ndarray, float]:
    """A step with its move along the soft direction cut short, and the size of what is amiss.

    The move means nothing until the rest has died away, and is never made unless `free`. Without
    it, the steps lead to a solution of the equations that misses the conditions by a trace.
    """
    scale = midpoints(sizes)[:, None]
    move = soft * ((step * soft / scale**2).sum() / (soft * soft / scale**2).sum())
    rest, length = _size(step - move, sizes), _size(move, sizes)
    if not free or min(rest, length) > _QUIET:
        return step - move, rest
    share = min(_REACH * 10 ** -max(length, -9), 1.0)
    return step - move + move * share, max(rest, length)


def _iterate(state: Sensitive, digits: float, free: bool) -> Sensitive:
    """Some steps of Newton's method in one trial space."""
    count, fields, width = state.trial.series.shape
    cost = count * (fields * width) ** 2 * (1 + fields * width / 150) + (count * fields) ** 3 / 150
    errors = [math.inf]

    def linearise(state: Sensitive) -> Step:
        state.work.spend(cost)
        with ctx.workprec(state.precision(digits)):
            step, response, soft = correction(state.trial, state.sizes, state.loaded)
            error = -math.inf if state.linear else _size(step, state.sizes)
            if not state.linear and _size(soft, state.sizes) > _SPARE:
                step, error = _restrain(step, soft, state.sizes, free)
            if not state.linear and (length := norm(step.astype(float), state.sizes)) > 1:
                step = step / length
        last = error < -digits or (errors[-1] < -4 and 2 * error - errors[-1] < -digits - 4)
        errors.append(min(error, -digits) if last else error)
        return Step((step, logarithms(response, state.sizes)), last)

    def move(state: Sensitive, change: tuple[np.ndarray, np.ndarray], _: float) -> Sensitive:
        with ctx.workprec(state.precision(digits)):
            trial = replace(state.trial, series=midpoints(state.trial.series - change[0]))
        sizes = _sizes(trial) if state.linear else state.sizes
        return replace(state, trial=trial, sizes=sizes, error=errors[-1], response=change[1])

    return newton(linearise, state, _STEPS, move=move)[0]


def _decay(state: Sensitive, need: float, whole: bool) -> Decay:
    """The series, with the response if `whole`, so scaled that 10^-need is fine enough for both."""
    logs, signs = logarithms(state.trial.series, state.sizes), state.trial.signs
    if whole:
        logs = np.concatenate([logs, np.minimum(state.response + _SPARE - need, 0)], axis=1)
        signs = np.concatenate([signs, 0 * signs], axis=1)
    return Decay(logs, signs, -need - 8)


def _enlarge(state: Sensitive, decay: Decay, need: float) -> Sensitive:
    """In a richer space. It goes by stages: a slow decay predicts little."""
    old, worst = state.trial.rough, float(decay.tails.max())
    goal = min(need + 2, max(-3 * worst, 0) + 20)
    most = int(min(max(goal + 10, _DEGREE), _HIGHEST_DEGREE))
    panels, degree = enlarge(old.panels, decay, goal, most, 2)
    degree = max(degree, old.degree + 2 * (len(panels) == len(old.panels)))
    series = midpoints(old.moved(panels, degree).series)
    return replace(state, trial=Trial(state.trial.equations, tuple(panels), series))


def settle(state: Sensitive, digits: float = _SPARE) -> Sensitive:
    """The solution resolved to so many digits beyond its gain. Raises `Stuck`."""
    solved, worst = bool(state.response.size), list[float]()
    confirmed = solved or not state.linear
    free = state.linear or solved
    with np.errstate(all="ignore"):
        while True:
            if not solved:
                state = _iterate(state, max((digits if free else _SPARE) + state.gain, 16), free)
            solved = False
            gain, need = state.gain, digits + state.gain
            if gain > MOST_GAIN:
                raise Stuck
            if not confirmed and gain - state.response[..., -3:].max() > _RESOLVED:
                raise_degree(
                    state, state.trial.rough.degree + 4, digits
                )  # a singular one stops here
                confirmed = True
            decay = _decay(state, need, True)
            if not decay.tails.max() < -need:
                worst.append(float(decay.tails.max()))
                if gain < _SPARE and (not state.linear or len(worst) > _PATIENCE):
                    raise Stuck  # it is not floats that are at fault
                if len(worst) > _PATIENCE and worst[-1] > worst[-1 - _PATIENCE] - 2:
                    raise Stuck  # it is not smooth
                state = _enlarge(state, decay, need)
            elif state.error <= -need and free:
                return state
            free = free or decay.tails.max() < -gain - 2


def raise_degree(state: Sensitive, degree: int, digits: float) -> Sensitive:
    """The solution on the same panels in a higher degree, and more precisely. Raises `Stuck`."""
    with np.errstate(all="ignore"):
        richer = replace(state, trial=state.trial.padded(degree), work=Work())
        richer = _iterate(richer, digits + state.gain + 2, True)
    if abs(richer.gain - state.gain) > 1:
        raise Stuck
    return richer


def resume(
    weakened: Callable[[float], Equations], power: float, start: Iterate, loaded: np.ndarray
) -> Sensitive:
    """Restore equations that `start` solves when they are weakened by `power` powers of ten.

    It makes no move along the soft direction. Raises `Stuck`.
    """
    state = Sensitive.at(weakened(0.0), start, loaded, False)
    with np.errstate(all="ignore"):
        while power:
            power = max(power - _STRIDE, 0.0)
            trial = replace(state.trial, equations=weakened(power))
            state = _iterate(replace(state, trial=trial), 4, False)
            if state.error > -4:
                raise Stuck
            if (decay := _decay(state, 8, False)).tails.max() > -8:
                state = _enlarge(state, decay, 8)
    return replace(state, response=np.zeros(0))
