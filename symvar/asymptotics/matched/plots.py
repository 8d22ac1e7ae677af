"""The figure of a regular or a matched expansion."""

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from mpmath import mp

from symvar.asymptotics.error_plot import draw_errors
from symvar.asymptotics.matched.comparison_with_solve import grid, true_solution
from symvar.asymptotics.matched.result import Expansion
from symvar.core.errors import SymvarError
from symvar.report.axes import BLUE, GREEN, ORANGE, label_axes
from symvar.report.blocks import plain


def expansion_figure(result: Expansion) -> Figure:
    """The solutions, the error, each layer enlarged, and any errors against the parameter."""
    problem, sampler = result.problem, result._sampler()
    value = result._small_value(None if result.small in problem.let else _usual_value(result))
    x, name = grid(result, value, 101), plain(problem.unknowns[0], problem.variable)

    def along(function: Callable[..., Any], *first: int) -> np.ndarray:
        with mp.workdps(50):
            small = sampler.values.number(value)
            return np.array([float(function(*first, mp.mpf(point), small)) for point in x])

    composite, outer = result(x, value), along(sampler.outer)
    try:
        true = np.asarray(true_solution(result, value, 14)(x), dtype=float)
    except SymvarError:
        true = None
    inners, windows = [], []
    for index, patch in enumerate(result._profile.patches):
        point, thickness, far = map(float, sampler.places[index](float(value)))
        depth = patch.side * (x - point) / thickness
        inners.append(np.where(depth >= 0, along(sampler.inner, index), np.nan))
        windows.append((patch.point, (depth >= 0) & (depth <= far / 6)))

    def solutions(axes: Axes, title: str, shown: Any) -> None:
        label_axes(axes, title, plain(problem.variable), name)
        if true is not None:
            axes.plot(x[shown], true[shown], color="0.75", linewidth=5, label="true solution")
        axes.plot(x[shown], composite[shown], color=BLUE, label="composite")
        if inners:
            axes.plot(x[shown], outer[shown], "--", color=ORANGE, label="outer")
            axes.set_ylim(axes.get_ylim())  # an inner series runs away outside its layer
        for index, inner in enumerate(inners):
            axes.plot(x[shown], inner[shown], ":", color=GREEN, label=None if index else "inner")
        axes.legend(frameon=False)

    count = 2 + len(result.layers) + (result.verification is not None)
    figure = Figure(figsize=(10, 0.4 + 3.3 * ((count + 1) // 2)), layout="constrained")
    given = {**problem.let, result.small: value}
    statements = [*problem.equations, *problem.conditions]
    statements += [(name, " = ", number) for name, number in given.items()]
    title = ",    ".join(plain(statement, problem.variable) for statement in statements)
    figure.suptitle(title, parse_math=False, wrap=True)
    panels = (figure.add_subplot((count + 1) // 2, 2, i + 1) for i in range(count))
    solutions(next(panels), f"The expansion of order {result.order}", slice(None))
    axes = next(panels)
    label_axes(axes, "Composite minus true solution", plain(problem.variable), "error")
    if true is None:
        axes.text(0.5, 0.5, "solve found no solution", ha="center", transform=axes.transAxes)
    else:
        axes.plot(x, composite - true, color=BLUE)
    for layer in result.layers:
        shown = np.any([window for point, window in windows if point == layer.at], axis=0)
        solutions(next(panels), "A layer, enlarged", shown)
    if (found := result.verification) is not None:
        rows = list(zip(found.values, found.errors, strict=True))
        draw_errors(next(panels), result.small, rows, found.order)
    return figure


def _usual_value(result: Expansion) -> sp.Expr:
    """Where the parameter has no value: one that makes the thickest layer about 1/20."""
    power = min((layer.thickness.as_base_exp()[1] for layer in result.layers), default=sp.S.One)
    return sp.Rational(1, 20 ** sp.ceiling(1 / power))
