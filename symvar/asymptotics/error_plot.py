"""The panel that shows how the error of an expansion falls with the small parameter."""

from collections.abc import Sequence

import numpy as np
import sympy as sp
from matplotlib.axes import Axes

from symvar.notation.printing import plain
from symvar.report.axes import BLUE, ORANGE, label_axes


def draw_errors(
    axes: Axes, small: sp.Symbol, rows: Sequence[tuple[sp.Expr, float]], order: float | None
) -> None:
    """Each error against its value of `small`, with the line of the observed order."""
    label_axes(axes, "The largest error", plain(small), "error")
    sizes, errors = np.maximum(np.array(rows, dtype=float), 1e-300).T
    axes.loglog(sizes, errors, "o-", color=BLUE, label="against the true solution")
    if order is not None:
        line = errors[-1] * (sizes / sizes[-1]) ** order
        axes.loglog(sizes, line, "--", color=ORANGE, label=f"slope {order:.2f}")
    axes.set_xticks(sizes, [plain(size) for size, _ in rows])
    axes.set_xticks([], minor=True)
    axes.legend(frameon=False)
