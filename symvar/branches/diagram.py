"""The bifurcation diagram."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from symvar.branches.result import Branch, stretches, unknown
from symvar.report.blocks import plain

_BLUE, _ORANGE = "#0072b2", "#d55e00"
_LABELLED = 3  # folds whose value is written beside them
_WIDE = 40  # a curve that rises this many times past its first fold gets a logarithmic axis


def diagram(branch: Branch) -> Figure:
    """The height against the parameter, and beside it the value at each of the first few points."""
    name, problem = unknown(branch), branch.problem
    labels = [f"{branch.measure} {name}", *(f"{name}({plain(x)})" for x in branch.at[:2])]
    figure = Figure(figsize=(2.5 + 4.2 * len(labels), 4.6), layout="constrained")
    equations = problem.equations or [("L = ", problem.lagrangian)]
    values = [
        (key, " = ", value) for key, value in problem._definitions() if key != branch.parameter
    ]
    title = ",    ".join(
        plain(s, problem.variable) for s in (*equations, *problem.conditions, *values)
    )
    figure.suptitle(title, parse_math=False, wrap=True)
    for column, axes in enumerate(figure.subplots(1, len(labels), squeeze=False)[0]):
        _draw_curve(axes, branch, column)
        axes.set_xlabel(plain(branch.parameter), parse_math=False)
        axes.set_ylabel(labels[column], parse_math=False)
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def _draw_curve(axes: Axes, branch: Branch, column: int) -> None:
    points = {id(s): (s.parameter, (s.height, *s.values)[column]) for s in branch.samples}
    whole = np.array(list(points.values()))
    axes.plot(*whole.T, color="0.8", linewidth=0.8)  # also joins stretches that meet at no fold
    for index, run in stretches(branch):
        style = ("--", _ORANGE, "unstable") if index else ("-", _BLUE, "stable")
        axes.plot(
            *zip(*(points[id(s)] for s in run), strict=True),
            style[0],
            color=style[1],
            label=style[2],
        )
    places = [i for i, sample in enumerate(branch.samples) if sample.morse_index is None]
    folds = [tuple(whole[i]) for i in places]
    axes.margins(x=0.16 if folds else 0.05)
    for count, point in enumerate(folds):
        axes.plot(*point, "o", color="black", markersize=4, label="fold")
        if count < _LABELLED:
            side = 1 if point[0] > whole[places[count] - 1, 0] else -1
            offset: dict[str, Any] = {"xytext": (8 * side, 0), "textcoords": "offset points"}
            axes.annotate(
                f"{point[0]:.6g}", point, ha="left" if side > 0 else "right", va="center", **offset
            )
    if folds and 0 < _WIDE * abs(folds[0][1]) < np.nanmax(abs(whole[:, 1])):
        axes.set_yscale("symlog", linthresh=abs(folds[0][1]))
    handles = dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    axes.legend(handles.values(), handles.keys(), frameon=False)
