"""Reaching a hard problem from an easy one, and telling whether a solution is isolated."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import sympy as sp

from symvar.core.work import Stuck
from symvar.search.collocation.adaptive_solve import Found, Guess, find, resolve
from symvar.search.collocation.newton import (
    Collocation,
    collocate,
    factorise,
    norm,
    stack,
)
from symvar.search.collocation.trial_spaces import Iterate
from symvar.search.equations import Equations

# All empirical.
_EASIER = (1, 2, 4, 6, 9)  # powers of ten by which the equations are weakened, in turn
_STEPS, _SHORTEST = 60, 0.004
_ROUNDS, _PANELS = 9, 1200
_HALVINGS, _SLOW, _FAST = 40, 1e-3, 8  # the last two are exponents over half a panel
_MILD, SOFT = 6, 8  # gains, in digits
_HUGE = 100  # a gain so large comes of a matrix that is singular by its pattern of zeros


class Stalled(Stuck):
    """The steps could not go on from `found`, which is weakened by `power` powers of ten."""

    def __init__(self, found: Found, power: float) -> None:
        self.found, self.power = found, power


def weaken(equations: Equations, rows: Collection[int], power: float) -> Equations:
    """The equations with the rates in `rows` divided by 10^power."""
    if not power:
        return equations
    factor = sp.Rational(10.0**-power)
    rates = tuple(
        tuple(factor * rate if row in rows else rate for row, rate in enumerate(layer))
        for layer in equations.system.rates
    )
    return equations.changed(rates=rates)


def find_by_weakening(
    equations: Equations, rows: Collection[int], guess: Guess, longest: float = 1.0
) -> Found:
    """Scale the rates in `rows` down until Newton's method settles, then restore them by steps.

    For the highest derivatives this widens every layer and softens every source. No step is
    more than `longest` powers of ten. Raises `Stuck`.
    """
    for power in map(float, _EASIER):
        try:
            found = find(weaken(equations, rows, power), guess)
            break
        except Stuck:
            continue
    else:
        raise Stuck
    step = longest / 2
    for _ in range(_STEPS):
        target = max(power - step, 0.0)
        try:
            with np.errstate(all="ignore"):
                found = resolve(weaken(equations, rows, target), found.iterate)
        except Stuck:
            if (step := min(step, power) / 3) < _SHORTEST:
                break
            continue
        if not target:
            return found
        power, step = target, min(1.6 * step, longest)
    raise Stalled(found, power)


def _response(
    equations: Equations, iterate: Iterate, sizes: np.ndarray, loaded: np.ndarray, bias: float
) -> np.ndarray:
    """How the linearised problem answers a disturbance with no symmetry, as series."""
    collocation = Collocation.on(equations, iterate.panels, iterate.degree)
    coupling, _, ends = collocation.tables("jacobian", "end_jacobian", iterate.series)
    (a, *_, b), count = equations.offsets, len(sizes)
    t, phases = (collocation.x[:, None] - a) / (b - a), np.arange(1.0, count + 1)
    wave = np.cos(2 * t + phases[:, None]) * (4 * t * (1 - t)) ** 4
    reach = abs(np.nan_to_num(ends)).reshape(count, 2 * count) @ np.tile(sizes, 2)
    load = stack(
        wave * sizes[:, None] * collocation.half / (b - a),
        np.zeros((len(t), count, 2)),
        list(loaded * reach * np.sqrt(phases + 1)),
    )
    return factorise(coupling * (1 + bias), ends, sizes)(load)


def is_soft(found: Found, loaded: np.ndarray) -> bool:
    """Whether a disturbance is amplified so much that floats may be what holds the search back."""
    with np.errstate(all="ignore"):
        try:
            response = _response(found.equations, found.iterate, found.sizes, loaded, 0.0)
        except Stuck:
            return True
        return norm(response, found.sizes) > 10.0**SOFT


def resolve_turning_points(equations: Equations, iterate: Iterate) -> Iterate:
    """On panels that resolve each place where a fast mode turns from decay to growth, or back.

    A long panel damps a fast mode whichever way it goes, and so would hide the growth.
    """
    count = equations.size
    for _ in range(_HALVINGS):
        collocation = Collocation.on(equations, iterate.panels, iterate.degree)
        table = equations.tabulate("jacobian", iterate.panels, collocation.x, iterate.at_nodes())
        matrices = np.nan_to_num(table, posinf=0, neginf=0).swapaxes(1, 2)
        speeds = np.sort(np.linalg.eigvals(matrices.reshape(len(table), -1, count, count)).real)
        # The nodes descend. Each panel also sees the nearest node of each neighbour.
        before = np.concatenate([speeds[:1, -1:], speeds[:-1, :1]])
        after = np.concatenate([speeds[1:, -1:], speeds[-1:, :1]])
        seen = np.concatenate([before, speeds, after], axis=1) * collocation.half
        turns = (seen.min(axis=1) < -_SLOW) & (seen.max(axis=1) > _SLOW)
        long = (turns & (abs(speeds * collocation.half).max(axis=1) > _FAST)).any(axis=1)
        if not long.any() or len(long) > _PANELS:
            break
        iterate = iterate.halved(long)
    return iterate


class Isolated(NamedTuple):
    found: Found  # on panels that resolve the growth of errors, if there is much of it
    gain: float  # the digits by which a disturbance is amplified


def as_isolated(found: Found, loaded: np.ndarray) -> Isolated | None:
    """None unless the linearised problem is far enough from singular for floats to solve it.

    If it is singular, its answer to a disturbance is set by rounding and truncation, and changes
    with the degree. `loaded` marks the conditions to disturb: those at a singular end must not be.
    """
    equations, sizes = found.equations, found.sizes
    with np.errstate(all="ignore"):
        try:
            iterate = resolve_turning_points(equations, found.iterate)
            for _ in range(_ROUNDS):
                coarse = _response(equations, iterate, sizes, loaded, 0.0)
                scale = np.maximum(abs(coarse).sum(axis=2).max(axis=0), sizes)
                richer = iterate.moved(iterate.panels, iterate.degree + 7)
                richer = collocate(equations, richer)[0]
                fine = _response(equations, richer, sizes, loaded, 3e-15)
                fine[..., : iterate.degree + 1] -= coarse
                gain = math.log10(max(norm(coarse, sizes), 1))
                if norm(fine, scale) < 1e-2:
                    if not gain < _HUGE:
                        return None
                    return Isolated(resolve(equations, iterate) if gain > _MILD else found, gain)
                tails = (abs(coarse[..., -3:]) / scale[:, None]).max(axis=(1, 2))
                if not tails.max() > 1e-9 or len(tails) > _PANELS:
                    return None
                iterate = iterate.halved(tails > tails.max() / 100)
        except Stuck:
            return None
    # The answer is not smooth, as beside a singular end. It is enough that it stays moderate.
    return Isolated(found, gain) if gain < _MILD else None
