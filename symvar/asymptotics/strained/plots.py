"""The figure of an expansion with a strained eigenvalue or frequency."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from symvar.asymptotics.error_plot import draw_errors
from symvar.asymptotics.strained.comparison import true_motion
from symvar.asymptotics.strained.result import Strained
from symvar.notation.printing import plain
from symvar.report.axes import BLUE, ORANGE, label_axes


def strained_figure(result: Strained) -> Figure:
    """The composite, if the small parameter has a value, and the errors of a comparison."""
    errors = result.comparison.errors if result.comparison else ()
    curve = result.small in result.problem.let or not errors
    figure = Figure(figsize=(6 * (curve + bool(errors)), 4), layout="constrained")
    panels = figure.subplots(1, curve + bool(errors), squeeze=False)[0]
    if curve:
        _draw_composite(panels[0], result)
    if result.comparison and errors:
        draw_errors(panels[-1], result.small, errors, result.comparison.order)
    return figure


def _draw_composite(axes: Axes, result: Strained) -> None:
    x, problem = result._grid(301), result.problem
    title = f"{plain(result.parameter)} {result.value()}"
    label_axes(axes, title, plain(problem.variable), problem.unknowns[0].name)
    axes.plot(x, result(x), color=BLUE, label=f"through order {result.order}")
    if result.mode is None:
        later = x[x >= float(result._numerical(result._start, None))]
        if len(later) > 1:
            truth = true_motion(result, result._numerical(result.small, None), later)
            axes.plot(later, truth, "--", color=ORANGE, label="integrated numerically")
        axes.margins(y=0.25)  # room for the legend, clear of the crests
    axes.legend(frameon=False)
