"""Figures, built without pyplot so that they touch no global state and need no display."""

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from mpmath import mp

from symvar.notation.problem import substituted
from symvar.number import Number
from symvar.numerics.evaluate import evaluator
from symvar.numerics.floating import FLOAT
from symvar.report.document import plain

if TYPE_CHECKING:
    from symvar.solution import Solution, Trial

_BLUE, _ORANGE, _GREEN = "#0072b2", "#d55e00", "#009e73"  # told apart with any colour vision
# Empirical: a layer is where the slope exceeds this share of its peak, and it gets an inset if it
# takes up less than this share of the interval.
_STEEP, _THIN = 0.003, 0.04


def solution_figure(solution: "Solution") -> Figure:
    """The solution and its flux, the closing bracket, and the errors of the user's trials."""
    brackets = [(n, b) for n, b in solution._convergence() if None not in (b.lower, b.upper)]
    tried = solution.trial is not None or solution.dual_trial is not None
    count = 1 + tried + bool(brackets)
    figure = Figure(figsize=(10, 0.4 + 3.3 * count), layout="constrained")
    grid = figure.subplots(count, 2, squeeze=False)
    for axes in grid.flat:
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    problem = solution.problem
    statements = [*(problem.equations or [problem.lagrangian]), *problem.conditions]
    title = ",    ".join(plain(statement, problem.variable) for statement in statements)
    figure.suptitle(title, parse_math=False, wrap=True)
    _functions(grid[0], grid[1] if tried else None, solution)
    if brackets:
        _bracket(grid[-1][0], brackets)
        _gap(grid[-1][1], brackets, solution.action if tried else None)
    return figure


def _functions(top: Any, below: Any, solution: "Solution") -> None:
    x = _samples(solution._edges)
    variable = solution.problem.variable
    name = plain(solution.problem.unknowns[0], variable).partition("(")[0]
    layer = _layer(x, _floats(solution.slope(x)))
    curves = [
        ("Solution", name, _floats(solution(x)), solution.trial),
        ("Flux", "flux", _floats(solution.flux(x)), solution.dual_trial),
    ]
    for column, (title, label, y, trial) in enumerate(curves):
        axes = top[column]
        _label(axes, title, plain(variable), label)
        axes.plot(x, y, color=_BLUE, label=solution.status)
        if trial is not None:
            tried = _trial_values(trial, solution, x)
            axes.plot(x, tried, "--", color=_ORANGE, label="your trial")
            axes.legend(frameon=False)
            _label(below[column], f"Your trial minus the {title.lower()}", plain(variable), "error")
            below[column].plot(x, tried - y, color=_ORANGE)
        elif below is not None:
            below[column].set_axis_off()
        if layer is not None:
            _inset(axes, x[layer], y[layer])


def _label(axes: Axes, title: str, x: str, y: str) -> None:
    axes.set_title(title, loc="left", fontsize="medium", fontweight="bold", pad=14)
    axes.set_xlabel(x, parse_math=False)
    axes.set_ylabel(y, parse_math=False)


def _floats(values: Any) -> np.ndarray:
    return np.asarray(values, dtype=float)


def _samples(edges: Any) -> np.ndarray:
    """Points that crowd towards both ends of every panel, where the layers are."""
    count = max(24, 400 // (len(edges) - 1))
    t = (1 - np.cos(np.linspace(0, np.pi, count))) / 2
    panels = [np.clip(a + (b - a) * t, a, b) for a, b in itertools.pairwise(edges)]
    return np.unique(np.concatenate(panels))


def _trial_values(trial: "Trial", solution: "Solution", x: np.ndarray) -> np.ndarray:
    expression = substituted(solution.problem, trial.expression.xreplace(dict(trial.coefficients)))
    with np.errstate(all="ignore"):
        (values,) = evaluator([expression], [solution.problem.variable], FLOAT)(x)
    return np.broadcast_to(values, x.shape)


def _layer(x: np.ndarray, slope: np.ndarray) -> slice | None:
    """The stretch round the steepest point, if it is too thin to see at full scale."""
    size = np.abs(np.nan_to_num(slope, posinf=0, neginf=0))
    peak = int(size.argmax())
    flat = np.flatnonzero(size < _STEEP * size[peak])
    start, stop = max(flat[flat < peak], default=0), min(flat[flat > peak], default=len(x) - 1)
    return slice(start, stop + 1) if x[stop] - x[start] < _THIN * (x[-1] - x[0]) else None


def _inset(axes: Axes, x: np.ndarray, y: np.ndarray) -> None:
    inset = axes.inset_axes((0.3, 0.3, 0.45, 0.42))
    inset.plot(x, y, color=_BLUE)
    inset.set_title("the steepest layer", fontsize="small")
    inset.tick_params(labelsize="x-small")
    inset.xaxis.set_major_locator(MaxNLocator(3))
    for axis in (inset.xaxis, inset.yaxis):
        axis.get_offset_text().set_fontsize("x-small")


def _bracket(axes: Axes, brackets: list[tuple[int, Number]]) -> None:
    sizes = [size for size, _ in brackets]
    lower, upper = _floats([(b.lower, b.upper) for _, b in brackets]).T
    _label(axes, "The bracket round the action", "unknowns", "action")
    axes.fill_between(sizes, lower, upper, color=_BLUE, alpha=0.12, linewidth=0)
    axes.plot(sizes, upper, "v-", color=_BLUE, label="J, the upper bound")
    axes.plot(sizes, lower, "^-", color=_GREEN, label="G, the lower bound")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(frameon=False)


def _gap(axes: Axes, brackets: list[tuple[int, Number]], tried: Number | None) -> None:
    """The axis holds exponents, since a gap may be far below the smallest float."""
    _label(axes, "Its width", "unknowns", "J − G")
    axes.plot([n for n, _ in brackets], [_log_gap(b) for _, b in brackets], "o-", color=_BLUE)
    if tried is not None and np.isfinite(_log_gap(tried)):
        axes.axhline(_log_gap(tried), linestyle="--", color=_ORANGE, label="with your trial")
        axes.legend(frameon=False)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.yaxis.set_major_formatter(lambda power, _: f"$10^{{{power:g}}}$")


def _log_gap(bracket: Number) -> float:
    if bracket.lower is None or bracket.upper is None:
        return np.nan
    return float(mp.log10(bracket.upper - bracket.lower))
