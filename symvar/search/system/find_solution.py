"""Finding an isolated solution in floating point, or the reason that there is none."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice

import numpy as np
import sympy as sp

from symvar.algebra.jets import jet
from symvar.core.errors import UnsupportedError
from symvar.core.work import Stuck, Work
from symvar.model.guesses import Functions
from symvar.model.linearity import is_linear
from symvar.model.statement import Statement
from symvar.model.system import System
from symvar.search.collocation.adaptive_solve import Found, find
from symvar.search.collocation.ill_conditioned import Sensitive, resume, settle, zero_iterate
from symvar.search.continuation.homotopy import (
    Isolated,
    Stalled,
    as_isolated,
    find_by_weakening,
    is_soft,
    resolve_turning_points,
    weaken,
)
from symvar.search.equations import Equations
from symvar.search.meshes.narrow_features import hides_features, resolve_features
from symvar.search.system.spurious_solutions import fault_in
from symvar.search.system.starts import as_states, starts

# All empirical.
_WEAKENED_STARTS, _GENTLE_STEP = 3, 0.2
_WORK, _SHARE = 16_000.0, 0.3


def find_isolated(
    statement: Statement, systems: Sequence[System], guess: Functions | None, gently: bool = False
) -> tuple[System, Isolated | Sensitive]:
    """The first isolated solution of any of the systems, which are forms of one problem.

    With no guess, `gently` looks first for the one that grows out of a nearly linear problem.
    Newton's method from afar lands on reversed flows and on artefacts of a cut-off interval.
    """
    degenerate: list[tuple[System, Found | Stalled | None]] = []
    stalled: list[tuple[System, Found | Stalled | None]] = []
    faults: list[str] = []
    for system, found in _candidates(statement, systems, guess, gently and guess is None):
        if isinstance(found, Stalled):
            if not stalled and is_soft(found.found, _regular_conditions(system)):
                stalled.append((system, found))
        elif fault := fault_in(statement, system, found):
            faults.append(fault)
        else:
            if (result := as_isolated(found, _regular_conditions(system))) is not None:
                return system, result
            degenerate.append((system, found))
            if len(degenerate) == 3:
                break
    if faults and not degenerate and (is_linear(systems[0]) or not stalled):
        raise UnsupportedError(
            f"no solution was found: the equations were solved only by functions on which "
            f"{faults[0]}. There may be none."
        )
    retries = [(systems[0], None)] if is_linear(systems[0]) else stalled + degenerate[:1]
    for system, start in retries:
        with suppress(Stuck):
            return system, find_precisely(statement, system, start)
    system = systems[0]
    if is_linear(system) and (verdict := _linear_verdict(system)):
        raise UnsupportedError(verdict)
    if degenerate:
        raise UnsupportedError(
            "the problem seems to have no unique solution: one was found, but the equations "
            "linearised about it look singular, as on a family of solutions or at a fold, or "
            "where errors grow by too large a factor or it changes too fast to follow. "
            "If there is a family, add a condition that picks one in place of one that does not."
        )
    advice = "Check the signs in the equations and conditions, or give a"
    places = " and ".join(f"{system.x} = {system.breaks[-side]}" for side in system.singular)
    raise UnsupportedError(
        "no solution was found: Newton's method did not settle from any start. There may be none, "
        f"or it may not be smooth. {advice}{'nother' if guess else ''} guess."
        + (f" They are singular at {places}: a condition there may be too much." if places else "")
    )


def _regular_conditions(system: System) -> np.ndarray:
    """The conditions that a test of isolation may disturb: not those at a singular end."""
    poles = [value for side in system.singular for value in system.at_end(side).values()]
    return np.array([not condition.has(*poles) for condition in system.conditions])


def find_precisely(
    statement: Statement, system: System, start: Found | Stalled | None
) -> Sensitive:
    """Go on in high precision from where floats failed; a linear problem needs no start.

    Raises `Stuck`.
    """
    equations, loaded = Equations(system), _regular_conditions(system)
    if isinstance(start, Stalled):
        weakened = partial(weaken, equations, _highest_rows(system))
        state = resume(weakened, start.power, start.found.iterate, loaded)
    else:
        iterate = zero_iterate(equations) if start is None else start.iterate
        with np.errstate(all="ignore"):
            iterate = resolve_turning_points(equations, iterate)
        state = Sensitive.at(equations, iterate, loaded, is_linear(system))
    state = settle(state)
    found = state.found
    if fault_in(statement, system, found) or hides_features(found):
        raise Stuck
    return state


def _candidates(
    statement: Statement, systems: Sequence[System], guess: Functions | None, gently: bool
) -> Iterator[tuple[System, Found | Stalled]]:
    """Each way of searching has its own allowance, of which one start may take only a share."""
    linear, work = is_linear(systems[0]), Work()
    first = int(gently and not linear)
    for step, count in (_GENTLE_STEP, first), (0, None), (1, _WEAKENED_STARTS):
        if linear and step == 1 and _linear_verdict(systems[0]):
            return
        for rank, system in enumerate(systems):
            equations, left = Equations(system, work), _WORK / (1 + rank) / (1 + bool(step))
            stop = 1 if linear and count != 0 else count
            for functions in islice(starts(statement, guess), stop):
                start = as_states(equations, functions, guess is not None)
                found: Found | Stalled | None = None
                work.left = allowed = min(left, _WORK * (1 if linear or step else _SHARE))
                try:
                    found = resolve_features(
                        find_by_weakening(equations, _highest_rows(system), start, step)
                        if step
                        else find(equations, start)
                    )
                except Stalled as stalled:
                    found = None if linear else stalled
                except Stuck:
                    pass
                left, work.left = left - (allowed - work.left), math.inf
                if found is not None:
                    yield system, found
                    if linear:
                        return
                if left <= 0:
                    break


def _highest_rows(system: System) -> list[int]:
    """The states whose rates are highest derivatives."""
    return [
        row
        for row, state in enumerate(system.states)
        if jet(state.name, 1) not in system.states and not _is_law(system, state)
    ]


def _is_law(system: System, state: sp.Symbol) -> bool:
    """Whether the state's rate only restates a flux, or carries an integral."""
    top = jet(state.name, 1)
    return state.name.startswith("#s") or any(law.has(top) for law in system.fluxes[0].values())


def _grows(system: System, loaded: bool) -> bool:
    """Whether the answer grows as the operator is disturbed less and less.

    If `loaded`, the answer is to data with no symmetry, in place of the problem's sources.
    """
    equations, count = Equations(system, Work(_WORK)), len(system.states)
    (a, *_, b), sizes = equations.offsets, []
    mixing = np.random.default_rng(0).uniform(0.5, 1.5, (count, count)) / (b - a)
    layers = [sp.Matrix(layer) for layer in system.rates]
    if loaded:
        t = (system.x - system.breaks[0]) / (system.breaks[-1] - system.breaks[0])
        zero = dict.fromkeys(system.states, sp.S.Zero)
        load = sp.Matrix([sp.cos(2 * t + k + 1) * t * (1 - t) for k in range(count)])
        layers = [layer - layer.xreplace(zero) + load for layer in layers]
        zero = dict.fromkeys(system.end_values, sp.S.Zero)
        conditions = tuple(c - c.xreplace(zero) for c in system.conditions)
        equations = equations.changed(conditions=conditions)
    for strength in (1e-6, 1e-8):
        pushes = sp.Matrix(strength * mixing) * sp.Matrix(system.states)
        rates = tuple(tuple(layer + pushes) for layer in layers)
        found = find(equations.changed(rates=rates), lambda *_: [0.0] * count)
        sizes.append(abs(found.iterate.series).max())
    return sizes[1] > 30 * sizes[0]


def _linear_verdict(system: System) -> str | None:
    """Fredholm's alternative. None unless the operator is seen to be singular."""
    try:
        unbalanced = _grows(system, loaded=False)
        if not (unbalanced or _grows(system, loaded=True)):
            return None
    except Stuck:
        return None
    cause = (
        "with zero data, the equations and conditions have a solution other than zero, to the "
        "precision of floats"
    )
    if unbalanced:
        return (
            f"the problem has no solution, or is too badly conditioned: {cause}, and the data are "
            "not balanced against it. Change a condition, or move a coefficient off the resonance."
        )
    return (
        f"the problem has no unique solution, or is too badly conditioned: {cause}, and any "
        "multiple of it can be added. Put a condition that fixes its size in place of one that "
        "does not."
    )
