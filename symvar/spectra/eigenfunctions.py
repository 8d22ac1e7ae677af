"""The shape of an eigenfunction, in floating point. Nothing here is proved."""

import numpy as np
from flint import arb, arb_mat, ctx

from symvar.arithmetic.balls import BALL
from symvar.arithmetic.evaluate import constant
from symvar.bounds.eigen.sturm_count import Cap, Step, boundary, cells, crossing
from symvar.bounds.eigen.sturm_liouville import Operator


def sample_eigenfunction(
    operator: Operator, level: arb, void: int | None, points: np.ndarray
) -> np.ndarray:
    """The solution at some points, scaled to be positive beside the left end and at most about 1.

    A sweep from one end is swamped where the eigenfunction decays, so one is made from each, and
    they are joined where their product is largest. The condition at a `void` end is not used.
    """
    with ctx.workprec(256):
        mesh = list(cells(operator, level))
        steps = [cell for cell in mesh if isinstance(cell, Step)]
        first, last = (
            cell.state if isinstance(cell, Cap) else boundary(end, level)
            for cell, end in zip((mesh[0], mesh[-1]), operator.form.ends, strict=True)
        )
        rightward = _sweep(operator, steps, first, 1)
        leftward = _sweep(operator, steps[::-1], last, -1)[::-1]
        if void == 0:
            rightward = _sweep(operator, steps, _oriented(steps[0].frame(arb(-1)) * leftward[0]), 1)
        leftward = leftward if void is None else rightward
        overlaps = [
            (u.transpose() * v)[0, 0].mid() for u, v in zip(rightward, leftward, strict=True)
        ]
        join = max(range(len(steps)), key=lambda i: abs(overlaps[i]))
        scale = overlaps[join] / (leftward[join].transpose() * leftward[join])[0, 0]
        mixes = rightward[:join] + [v * scale for v in leftward[join:]]
        stretch = (steps[-1].frame(arb(1)) * mixes[-1])[0, 0] / last[0, 0]  # of a cap on the right
        starts = [float(step.centre - step.radius) for step in steps]
        stop = float(steps[-1].centre + steps[-1].radius)

        def value(x: float) -> arb:
            if isinstance(mesh[0], Cap) and x < starts[0]:
                return _capped(operator, mesh[0], 0, x)
            if isinstance(mesh[-1], Cap) and x > stop:
                return _capped(operator, mesh[-1], 1, x) * stretch
            i = max(int(np.searchsorted(starts, x, side="right")) - 1, 0)
            return _inside(steps[i], mixes[i], (x - steps[i].centre) / steps[i].radius)

        peak = max(
            abs(_inside(step, mix, arb(t))).mid()
            for step, mix in zip(steps, mixes, strict=True)
            for t in np.linspace(-1, 1, 12 * step.parts + 1)
        )
        ends = (operator.form.layers[0].left, operator.form.layers[-1].right)
        peak = max(peak, *(abs(value(float(end))).mid() for end in ends))
        return np.array([float(value(float(x)) / peak) for x in points])


def _oriented(state: arb_mat) -> arb_mat:
    """(y, y') or its negative, whichever starts positive."""
    return state if float(state[0, 0]) >= 0 else -state


def _inside(step: Step, mix: arb_mat, t: arb) -> arb:
    return mix[0, 0] * step.basis[0].head(t) + mix[1, 0] * step.basis[1].head(t)


def _sweep(operator: Operator, steps: list[Step], state: arb_mat, way: int) -> list[arb_mat]:
    """How much of each of its two solutions every step holds."""
    mixes, layer = [], steps[0].layer
    for step in steps:
        if step.layer != layer:
            jump = crossing(operator, max(layer, step.layer))
            state, layer = (jump if way > 0 else jump.inv()) * state, step.layer
        mixes.append(step.frame(arb(-way)).mid().solve(state, algorithm="approx"))
        state = (step.frame(arb(way)) * mixes[-1]).mid()
    return mixes


def _capped(operator: Operator, cap: Cap, side: int, x: float) -> arb:
    end, point = operator.singular[side], operator.form.ends[side].point
    assert end is not None
    share = abs(x - float(point)) / float(cap.length)
    t, power = share ** (1 / end.root), float(constant(end.power, BALL))
    return cap.state[0, 0] * t**power * cap.series.head(arb(t)) / cap.series.head(arb(1))
