"""The colours and axis labels that all figures share."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, ORANGE, GREEN = "#0072b2", "#d55e00", "#009e73"  # told apart with any colour vision


def label_axes(axes: "Axes", title: str, x: str, y: str) -> None:
    """Give a plot its title, axis labels and grid."""
    axes.set_title(title, loc="left", fontsize="medium", fontweight="bold", pad=14)
    axes.set_xlabel(x, parse_math=False)
    axes.set_ylabel(y, parse_math=False)
    axes.ticklabel_format(scilimits=(-3, 4), useMathText=True)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
