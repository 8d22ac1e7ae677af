"""The report of a sweep."""

from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np

from symvar.core import number
from symvar.report.axes import label_axes
from symvar.report.blocks import Bullets, Inline, Prose, Section, Table, figure, plain
from symvar.report.document import Document
from symvar.report.problem_echo import problem_json, problem_section
from symvar.sweeps.result import Row, Sweep

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN, _REASONS, _NAMED_CURVES = 200, 10, 10


def document(sweep: Sweep) -> Document:
    """A table of the results, the reasons for failures, and a tally."""
    names, stride = list(sweep.rows[0].let), -(-len(sweep) // _SHOWN)
    labels = _varying(sweep)
    body: list[list[Inline]] = [
        [*map(figure, _values(row)), *(row[label] or "" for label in labels), row.status]
        for row in sweep.rows[::stride]
    ]
    table: list[Any] = [Table([*names, *labels, "status"], body)]
    for label in (label for label in sweep.labels if label not in labels):
        table.append(
            Prose(f"{label} is ", next(filter(None, (r[label] for r in sweep))), " in all.")
        )
    if stride > 1:
        table.append(Prose(f"One row in {stride} is shown. CSV and JSON hold them all."))
    short = [f"{_place(row)}: {row.reason}" for row in sweep if row.reason]
    if len(short) > _REASONS:
        short[_REASONS:] = [f"and {len(short) - _REASONS} more, which CSV and JSON hold"]
    counts = Counter(row.status for row in sweep)
    tally = ", ".join(f"{count} {status}" for status, count in counts.items())
    resumed = f" {sweep.resumed} came from an earlier run." if sweep.resumed else ""
    sections = [
        problem_section(sweep.problem),
        Section("Results", table),
        Section("Failed or short of digits", [Bullets(short)] if short else []),
        Section("Status", [Prose(f"Points: {tally}.{resumed}")]),
    ]
    return Document("Sweep", [each for each in sections if each.blocks], sweep.problem.variable)


def _varying(sweep: Sweep) -> list[str]:
    """The labels of the results, but for those that a condition fixes."""
    solved = [row for row in sweep if row.status != "failed"]

    def fixed(label: str) -> bool:
        texts = {row._text[label + end] for row in solved for end in ("", "_lower", "_upper")}
        return len(solved) > 1 and len(texts) == 1 and "" not in texts

    return [label for label in sweep.labels if label == "action" or not fixed(label)]


def _values(row: Row) -> list[str]:
    return [number.point_text(value, 8) for value in row.let.values()]


def _place(row: Row) -> str:
    return ", ".join(f"{name} = {text}" for name, text in zip(row.let, _values(row), strict=True))


def as_json(sweep: Sweep) -> dict[str, Any]:
    """Every row, with its numbers as the decimal strings that are stored."""
    return {
        "problem": problem_json(sweep.problem),
        "resumed": sweep.resumed,
        "rows": [_row_json(sweep, row) for row in sweep],
    }


def _row_json(sweep: Sweep, row: Row) -> dict[str, Any]:
    def stored(label: str) -> dict[str, str | None] | None:
        parts = {"value": label, "lower": f"{label}_lower", "upper": f"{label}_upper"}
        return {k: row._text[v] or None for k, v in parts.items()} if row._text[label] else None

    points: dict[str, dict[str, Any]] = {}
    for label in sweep.labels[1:]:
        name, _, at = label[:-1].partition("(")
        points.setdefault(at, {"at": at})[name] = stored(label)
    return {
        "let": {name: plain(value) for name, value in row.let.items()},
        "status": row.status,
        "digits": row.digits,
        "action": stored("action"),
        "error": {"max": row._text["error_max"] or None},
        "values": list(points.values()),
        "reason": row.reason,
    }


def draw(sweep: Sweep) -> "Figure":
    """Each result against the parameter with most values, with a curve for each of the rest."""
    from matplotlib import colormaps
    from matplotlib.figure import Figure

    names = list(sweep.rows[0].let)
    along = max(names, key=lambda name: len({row.let[name] for row in sweep}))
    x = sweep.column(along)
    curves: dict[str, list[int]] = {}
    for index in np.argsort(x, kind="stable"):
        parts = _place(sweep.rows[index]).split(", ")
        del parts[names.index(along)]
        curves.setdefault(", ".join(parts), []).append(index)
    columns = {label: sweep.column(label) for label in _varying(sweep)}
    columns = {label: y for label, y in columns.items() if np.isfinite(y).any()} or columns
    wide, lost = min(len(columns), 2), np.array([row.status == "failed" for row in sweep])
    high = -(-len(columns) // wide)
    drawing = Figure(figsize=(1 + 4.5 * wide, 3.4 * high), layout="constrained")
    colours = colormaps["viridis"](np.linspace(0.25 * (len(curves) == 1), 0.85, len(curves)))
    steps = np.diff(np.unique(x))
    for place, (label, y) in enumerate(columns.items(), 1):
        axes = drawing.add_subplot(high, wide, place)
        label_axes(axes, "", along, label)
        if x.min() > 0 and len(steps) > 1 and steps[-1] > 10 * steps[0]:
            axes.set_xscale("log")
        for (name, rows), colour in zip(curves.items(), colours, strict=True):
            named = name if len(curves) <= _NAMED_CURVES else ""
            axes.plot(x[rows], y[rows], ".-" if len(rows) < 60 else "-", color=colour, label=named)
        if lost.any():
            floor, where = np.full(lost.sum(), 0.03), axes.get_xaxis_transform()
            axes.plot(x[lost], floor, "x", color="#d55e00", transform=where, label="failed")
        if place == 1 and axes.get_legend_handles_labels()[1]:
            axes.legend(frameon=False, fontsize="small")
    return drawing
