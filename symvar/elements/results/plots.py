"""The figure of `heat`, built without pyplot."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from symvar.elements.geometry.body import CONTACT, CONVECTION, FLUX, TEMPERATURE
from symvar.elements.geometry.mesh import edge_ends, half_edges
from symvar.elements.results.fields import Fields, locate
from symvar.elements.results.heat_result import HeatResult

_BLUE, _ORANGE, _GREEN, _PURPLE = "#0072b2", "#d55e00", "#009e73", "#cc79a7"
_KINDS = {TEMPERATURE: _ORANGE, CONVECTION: _BLUE, FLUX: _GREEN, CONTACT: _PURPLE}
_TINTS = ["#f2f2f2", "#fdf0d5", "#dcecf7", "#e2f3e4", "#f1e3f0", "#e6e0d4"]
# Empirical: a body this much wider than high gets a row for each picture, and one this slender is
# not drawn to scale.
_WIDE, _SLENDER = 2.5, 15
_TRIANGLES, _ARROWS = 30_000, 260


def body_figure(result: HeatResult) -> Figure:
    fields = result._fields
    width, height = np.ptp(fields.mesh.points, axis=0)
    ratio = np.clip(width / height, 0.6, 6)
    if ratio > _WIDE:
        mosaic, heights = "mm;tt;ee;bw", [*[9.5 / ratio + 0.9] * 3, 3.2]
    else:
        mosaic, heights = "mt;eb;ew", [4.6 / ratio + 0.9, *[max(2.3 / ratio + 0.45, 2.1)] * 2]
    figure = Figure(figsize=(12, sum(heights) + 0.5), layout="constrained")
    panels: Any = figure.subplot_mosaic(mosaic, height_ratios=heights)
    flow = "" if result.heat_flow is None else f",  heat flow {result.heat_flow}"
    figure.suptitle(f"Dissipation {result.dissipation}{flow}  ({result.status})", parse_math=False)
    to_scale = 1 / _SLENDER < width / height < _SLENDER
    _draw_mesh(panels["m"], result)
    _draw_isotherms(panels["t"], fields, to_scale)
    _draw_gaps(panels["e"], fields)
    for key in "mte":
        _draw_outline(panels[key], fields)
        panels[key].set_aspect("equal" if to_scale else "auto")
        panels[key].set(xlabel="x" if to_scale else "x (not to scale)", ylabel="y")
        panels[key].use_sticky_edges = False
        panels[key].margins(0.02)
        panels[key].spines[:].set_visible(False)
    _draw_bounds(panels["b"], panels["w"], result)
    return figure


def _set_title(axes: Axes, text: str) -> None:
    axes.set_title(text, loc="left", fontsize="medium", fontweight="bold")


def _segments(fields: Fields, chosen: np.ndarray) -> Any:
    return fields.mesh.points[edge_ends(fields.mesh.triangles, chosen)] + fields.origin


def _draw_outline(axes: Axes, fields: Fields) -> None:
    first, second = half_edges(fields.mesh.edges)
    drawn = (first == second) | (fields.regions[first // 3] != fields.regions[second // 3])
    axes.add_collection(LineCollection(_segments(fields, first[drawn]), colors="k", linewidths=0.7))


def _triangulation(fields: Fields) -> Triangulation:
    x, y = (fields.mesh.points + fields.origin).T
    return Triangulation(x, y, fields.mesh.triangles)


def _draw_mesh(axes: Axes, result: HeatResult) -> None:
    fields, triangles = result._fields, _triangulation(result._fields)
    _set_title(axes, f"The mesh: {len(fields.mesh):,} triangles")
    tints = ListedColormap(_TINTS)
    shades = fields.regions % tints.N
    axes.tripcolor(
        triangles, facecolors=shades, cmap=tints, vmin=-0.5, vmax=tints.N - 0.5, rasterized=True
    )
    thickness = 0.4 if len(fields.mesh) < 5000 else 0.15
    axes.triplot(triangles, color="0.35", linewidth=thickness, rasterized=len(fields.mesh) > 20_000)
    kinds = np.array([surface.kind for surface in result.body._surfaces] + [""])
    for kind, colour in _KINDS.items():
        chosen = np.flatnonzero(kinds[fields.surfaces.ravel()] == kind)
        if len(chosen):
            lines = _segments(fields, chosen)
            style: Any = {"linewidths": 3, "capstyle": "round", "zorder": 3}
            axes.add_collection(LineCollection(lines, colors=colour, label=kind, **style))
    if result.body._surfaces:
        place: Any = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0.1}
        axes.legend(ncols=2, frameon=False, fontsize="small", **place)


def _add_colourbar(axes: Axes, shown: Any, label: str) -> None:
    axes.figure.colorbar(shown, cax=axes.inset_axes((1.02, 0.02, 0.025, 0.96)), label=label)


def _draw_isotherms(axes: Axes, fields: Fields, to_scale: bool) -> None:
    _set_title(axes, "Isotherms and heat flow")
    points, triangles, hits = fields.lattice(_TRIANGLES)
    values = fields.temperatures(hits)
    lattice = Triangulation(points[:, 0], points[:, 1], triangles)
    low, high = values.min(), values.max()
    # Rounding must not add a band beyond a temperature that is given.
    slack = 1e-4 * (high - low)
    values = values.clip(low + slack, high - slack)
    levels = MaxNLocator(16).tick_values(low + slack, high - slack if high > low else low + 1)
    shown = axes.tricontourf(lattice, values, levels, cmap=colormaps["RdYlBu_r"], antialiased=False)
    shown.set_rasterized(True)
    if high > low:
        axes.tricontour(lattice, values, levels, colors="0.25", linewidths=0.4, linestyles="solid")
    _add_colourbar(axes, shown, "temperature")

    corner, extent = fields.mesh.points.min(axis=0), np.ptp(fields.mesh.points, axis=0)
    ratio = extent[0] / extent[1] if to_scale else np.clip(extent[0] / extent[1], 0.6, 6)
    counts = np.maximum(np.sqrt(_ARROWS * np.array([ratio, 1 / ratio])).astype(int), 2)
    shares = np.stack(np.meshgrid(*((np.arange(n) + 0.5) / n for n in counts)), axis=-1)
    places = corner + shares.reshape(-1, 2) * extent
    hits = locate(fields.mesh, places)
    hits = hits.first_of_each(hits.points)
    flows = fields.flows(hits)
    speeds = np.hypot(*flows.T)
    if speeds.any():
        # The flux is unbounded at some corners, so the longest arrows are cut to a common length.
        longest = np.quantile(speeds[speeds > 0], 0.85)
        arrows = flows / np.maximum(speeds, longest)[:, None] * 0.85 * (extent / counts).min()
        if not to_scale:
            arrows *= extent / counts / (extent / counts).min()
        x, y = (places[hits.points] + fields.origin).T
        style: Any = {"angles": "xy", "scale_units": "xy", "units": "inches", "width": 0.012}
        axes.quiver(x, y, *arrows.T, scale=1, pivot="middle", minlength=0, zorder=3, **style)


def _draw_gaps(axes: Axes, fields: Fields) -> None:
    _set_title(axes, "Where the two fields differ")
    top = max(fields.gaps.max(), 1e-200) if fields.gaps.any() else 1.0
    norm = LogNorm(top * 1e-6, top)
    gaps = np.maximum(fields.gaps, top * 1e-6)
    shown = axes.tripcolor(_triangulation(fields), facecolors=gaps, norm=norm, rasterized=True)
    _add_colourbar(axes, shown, "each element's part of the gap")


def _draw_bounds(left: Axes, right: Axes, result: HeatResult) -> None:
    unknowns, lower, upper = np.array(result.history, dtype=float).T
    word = "bound" if result.status == "bounded" else "estimate"
    _set_title(left, f"The {word}s against the unknowns")
    left.fill_between(unknowns, lower, upper, color=_BLUE, alpha=0.12, linewidth=0)
    left.plot(unknowns, upper, "v-", color=_BLUE, label=f"upper {word}")
    left.plot(unknowns, lower, "^-", color=_GREEN, label=f"lower {word}")
    left.set_ylabel("dissipation")
    left.legend(frameon=False, fontsize="small")
    _set_title(right, "Their relative distance")
    apart = upper > lower
    right.plot(unknowns[apart], 1 - lower[apart] / upper[apart], "o-", color=_BLUE)
    right.set(yscale="log" if apart.any() else "linear", ylabel="(upper − lower) / upper")
    for axes in (left, right):
        axes.set(xscale="log", xlabel="unknowns", xlim=(unknowns.min() / 3.2, unknowns.max() * 3.2))
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
