"""Figures, built without pyplot so that they touch no global state and need no display."""

import itertools
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from mpmath import mp

from symvar.arithmetic.evaluate import evaluator
from symvar.arithmetic.floating_point import FLOAT
from symvar.core.errors import UnsupportedError
from symvar.core.number import Number
from symvar.notation.problem import substituted
from symvar.report.axes import BLUE, GREEN, ORANGE, label_axes
from symvar.report.blocks import plain
from symvar.solving.solution import Solution, Trial

_SERIES = (BLUE, GREEN, "#cc79a7", "#e69f00", "#56b4e9", "#000000")  # one for each unknown
# Empirical: a layer is where the slope exceeds this share of its peak, and it is enlarged if it
# takes up less than this share of the interval.
_STEEP, _THIN = 0.003, 0.04


def solution_figure(solution: Solution) -> Figure:
    """Rows of two: solution and flux, any thin layer, any trial's error, the closing bracket."""
    x = _samples(solution._edges)
    layer = _layer(x, _steepness(solution, x))
    brackets = [(n, b) for n, b in solution._convergence() if np.isfinite(_log_gap(b))]
    tried = solution.trial is not None or solution.dual_trial is not None
    count = 1 + (layer is not None) + tried + bool(brackets)
    figure = Figure(figsize=(10, 0.4 + 3.3 * count), layout="constrained")
    figure.suptitle(_title(solution), parse_math=False, wrap=True)
    rows = iter(figure.subplots(count, 2, squeeze=False))
    _functions(next(rows), solution, x, "")
    if layer is not None:
        _functions(next(rows), solution, layer, " in the steepest layer")
    if tried:
        _trial_errors(next(rows), solution, x)
    if brackets:
        left, right = next(rows)
        _bracket(left, brackets)
        _gap(right, brackets, solution.action if tried else None)
    return figure


def _title(solution: Solution) -> str:
    problem = solution.problem
    equations = problem.equations or [("L = ", problem.lagrangian)]
    values = [(name, " = ", value) for name, value in problem._definitions()]
    statements = [*equations, *problem.conditions, *values]
    return ",    ".join(plain(statement, problem.variable) for statement in statements)


def _curves(solution: Solution) -> list[tuple[str, list[str], Any, Trial | None]]:
    """The solution, then its flux, or its slope where it has no single flux."""
    names = [plain(unknown, solution.problem.variable) for unknown in solution.problem.unknowns]
    first = ("solution", names, solution, solution.trial)
    try:
        solution.flux(solution._edges[:1])
    except UnsupportedError:
        return [first, ("slope", [f"{name}'" for name in names], solution.slope, None)]
    return [first, ("flux", ["flux"], solution.flux, solution.dual_trial)]


def _functions(row: Any, solution: Solution, x: np.ndarray, where: str) -> None:
    for axes, (title, names, function, trial) in zip(row, _curves(solution), strict=True):
        label_axes(axes, f"The {title}{where}", plain(solution.problem.variable), ", ".join(names))
        if where:  # the ticks of a thin layer need many digits
            axes.xaxis.set_major_locator(MaxNLocator(4))
        rows = np.atleast_2d(_floats(function(x)))
        for name, values, colour in zip(names, rows, itertools.cycle(_SERIES)):
            axes.plot(x, values, color=colour, label=name if names[1:] else solution.status)
        if trial is not None:
            for index, values in enumerate(_trial_values(trial, solution, x)):
                axes.plot(x, values, "--", color=ORANGE, label=None if index else "your trial")
        if trial is not None or names[1:]:
            for text in axes.legend(frameon=False).get_texts():
                text.set_parse_math(False)


def _trial_errors(row: Any, solution: Solution, x: np.ndarray) -> None:
    for axes, (title, _, function, trial) in zip(row, _curves(solution), strict=True):
        if trial is None:
            axes.set_axis_off()
            continue
        label_axes(axes, f"Your trial minus the {title}", plain(solution.problem.variable), "error")
        axes.plot(x, (_trial_values(trial, solution, x) - _floats(function(x))).T, color=ORANGE)


def _floats(values: Any) -> np.ndarray:
    return np.asarray(values, dtype=float)


def _samples(edges: Any) -> np.ndarray:
    """Points that crowd towards both ends of every panel, where the layers are."""
    count = max(24, 400 // (len(edges) - 1))
    t = (1 - np.cos(np.linspace(0, np.pi, count))) / 2
    panels = [np.clip(a + (b - a) * t, a, b) for a, b in itertools.pairwise(edges)]
    return np.unique(np.concatenate(panels))


def _trial_values(trial: Trial, solution: Solution, x: np.ndarray) -> np.ndarray:
    """One row for each function in the trial."""
    expression = substituted(solution.problem, trial.expression.xreplace(dict(trial.coefficients)))
    functions = expression.args if isinstance(expression, sp.Tuple) else [expression]
    with np.errstate(all="ignore"):
        rows = evaluator(functions, [solution.problem.variable], FLOAT)(x)
    return np.array([np.broadcast_to(values, x.shape) for values in rows])


def _steepness(solution: Solution, x: np.ndarray) -> np.ndarray:
    """The largest slope of any unknown, each against its own peak."""
    slopes = abs(np.nan_to_num(np.atleast_2d(_floats(solution.slope(x))), posinf=0, neginf=0))
    return (slopes / np.maximum(slopes.max(axis=1, keepdims=True), 1e-300)).max(axis=0)


def _layer(x: np.ndarray, size: np.ndarray) -> np.ndarray | None:
    """Points across the stretch round the steepest point, if it is too thin to be seen."""
    peak = int(size.argmax())
    flat = np.flatnonzero(size < _STEEP * size[peak])
    start, stop = max(flat[flat < peak], default=0), min(flat[flat > peak], default=len(x) - 1)
    thin = x[stop] - x[start] < _THIN * (x[-1] - x[0])
    return np.linspace(x[start], x[stop], 300) if thin else None


def _bracket(axes: Axes, brackets: list[tuple[int, Number]]) -> None:
    # On a linear axis, a bracket far wider than the action would flatten all the others.
    scale = abs(brackets[-1][1].value)
    narrow = [(n, b) for n, b in brackets if _log_gap(b) < mp.log10(scale)]
    brackets = narrow if len(narrow) > 1 else brackets
    sizes = [size for size, _ in brackets]
    lower, upper = _floats([(b.lower, b.upper) for _, b in brackets]).T
    label_axes(axes, "The bracket round the action", "unknowns", "action")
    axes.fill_between(sizes, lower, upper, color=BLUE, alpha=0.12, linewidth=0)
    axes.plot(sizes, upper, "v-", color=BLUE, label="J, the upper bound")
    axes.plot(sizes, lower, "^-", color=GREEN, label="G, the lower bound")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(frameon=False)


def _gap(axes: Axes, brackets: list[tuple[int, Number]], tried: Number | None) -> None:
    """The axis holds exponents, since a gap may be far below the smallest float."""
    label_axes(axes, "Its width", "unknowns", "J − G")
    axes.plot([n for n, _ in brackets], [_log_gap(b) for _, b in brackets], "o-", color=BLUE)
    if tried is not None and np.isfinite(_log_gap(tried)):
        axes.axhline(_log_gap(tried), linestyle="--", color=ORANGE, label="with your trial")
        axes.legend(frameon=False)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.yaxis.set_major_formatter(lambda power, _: f"$10^{{{power:g}}}$")


def _log_gap(bracket: Number) -> float:
    if bracket.lower is None or bracket.upper is None:
        return np.nan
    return float(mp.log10(bracket.upper - bracket.lower))
