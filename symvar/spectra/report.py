"""The report of an eigenproblem."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from symvar.core import number
from symvar.report.blocks import Block, Bullets, Formula, Math, Prose, Section, Table, plain
from symvar.report.document import Document
from symvar.report.problem_echo import problem_json, problem_section
from symvar.spectra.spectrum import Spectrum

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_N = Math("n", "n")
_PROVED = "Each is proved in ball arithmetic to lie within one unit of its last digit."
_ESTIMATED = "The digits shown agree between two resolutions, and one may have been skipped."
_MOST_DRAWN = 6


def document(spectrum: Spectrum) -> Document:
    """The report, which can be rendered in each format."""
    verdict = f"{spectrum.status} to {spectrum.digits} digit{'s' * (spectrum.digits != 1)}"
    listed = [[n, value] for n, value in enumerate(spectrum, 1)]
    proved = spectrum.hypotheses
    sections = [
        problem_section(spectrum.problem),
        Section("Sturm-Liouville form", list(_form(spectrum))),
        Section("Hypotheses, all proved", [Bullets(proved)] if proved else []),
        Section("Eigenvalues", [Table([_N, spectrum.eigenvalue], listed)]),
        Section("Your trial space", list(_ritz(spectrum))),
        Section("Notes", [Bullets(spectrum.notes)] if spectrum.notes else []),
        Section("Status", [Prose(verdict, ". ", _PROVED if spectrum._certificate else _ESTIMATED)]),
    ]
    title = f"{spectrum.status.capitalize()} eigenvalues"
    return Document(title, [s for s in sections if s.blocks], spectrum.problem.variable)


def _form(spectrum: Spectrum) -> Iterator[Block]:
    if spectrum._certificate is None:
        return
    form = spectrum._certificate.form
    x, y = spectrum.problem.variable, spectrum.problem.unknowns[0]
    level = form.sign * spectrum.eigenvalue**form.power
    yield Prose(
        "The equation is ",
        Math("-(p u')' + q u = L w u", r"-(p u')' + q u = L w u"),
        ", where ",
        (Math("u = ", "u ="), y),
        " and ",
        (Math("L = ", "L ="), level),
        ".",
    )
    for layer in form.layers:
        parts: list[Any] = []
        for name, term in zip("pqw", (layer.p, layer.q, layer.w), strict=True):
            parts += [",", Math(name, name), "=", sp.S(term).xreplace({form.x: x})]
        where = ["for", layer.left, "<", x, "<", layer.right] if len(form.layers) > 1 else []
        yield Formula("", *parts[1:], *where)


def _ritz(spectrum: Spectrum) -> Iterator[Block]:
    if not spectrum.trial or spectrum._certificate is None:
        return
    for n, function in enumerate(spectrum.trial):
        yield Formula("" if n else "spanned by", function)
    side = "an upper" if spectrum._certificate.form.sign > 0 else "a lower"
    yield Prose(f"Each Rayleigh-Ritz value is {side} bound on the eigenvalue of the same number.")
    yield Table([_N, "Ritz value"], [[n, v] for n, v in enumerate(spectrum.ritz_values, 1)])


def as_json(spectrum: Spectrum) -> dict[str, Any]:
    """The spectrum as plain data, with numbers as decimal strings."""
    return {
        "status": spectrum.status,
        "digits": spectrum.digits,
        "problem": problem_json(spectrum.problem),
        "eigenvalue": plain(spectrum.eigenvalue),
        "hypotheses": list(spectrum.hypotheses),
        "eigenvalues": [number.as_json(value) for value in spectrum],
        "trial": [plain(function) for function in spectrum.trial],
        "ritz_values": [number.as_json(value) for value in spectrum.ritz_values],
        "notes": list(spectrum.notes),
    }


def rows(spectrum: Spectrum) -> list[list[str | None]]:
    """A header, then the enclosure of each eigenvalue and of its Ritz value."""
    columns = [(plain(spectrum.eigenvalue), spectrum.eigenvalues)]
    columns += [("ritz_value", spectrum.ritz_values)] if spectrum.trial else []
    header = [f"{name}{end}" for name, _ in columns for end in ("", "_lower", "_upper")]
    table: list[list[str | None]] = [["n", *header]]
    for n in range(max(len(values) for _, values in columns)):
        table.append([str(n + 1)])
        for _, values in columns:
            table[-1] += number.as_json(values[n]).values() if n < len(values) else [None] * 3
    return table


def draw(spectrum: Spectrum) -> "Figure":
    """The eigenvalues with any Ritz values, and the first eigenfunctions where they are known."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    problem, proved, name = spectrum.problem, spectrum._certificate, plain(spectrum.eigenvalue)
    figure = Figure(figsize=(10 if proved else 6, 4), layout="constrained")
    statements = [*(problem.equations or [("L = ", problem.lagrangian)]), *problem.conditions]
    title = ",    ".join(plain(statement, problem.variable) for statement in statements)
    figure.suptitle(title, parse_math=False, wrap=True)
    panels = figure.subplots(1, 2 if proved else 1, squeeze=False)[0]
    series = [(spectrum.eigenvalues, "o", spectrum.status), (spectrum.ritz_values, "x", "Ritz")]
    for values, marker, label in series:
        if values:
            panels[0].plot(range(1, len(values) + 1), list(map(float, values)), marker, label=label)
    panels[0].xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    labels = [("The eigenvalues", "n", name)]
    if proved:
        left, right = (float(end.point) for end in proved.form.ends)
        x = np.linspace(left, right, 601)
        for n in range(min(len(spectrum), _MOST_DRAWN)):
            panels[1].plot(x, spectrum.eigenfunction(n, x), label=f"n = {n + 1}")
        unknown = plain(problem.unknowns[0], problem.variable)
        labels.append(("The eigenfunctions, estimated", plain(problem.variable), unknown))
    for axes, (heading, across, up) in zip(panels, labels, strict=True):
        axes.set_title(heading, loc="left", fontsize="medium", fontweight="bold")
        axes.set_xlabel(across, parse_math=False)
        axes.set_ylabel(up, parse_math=False)
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False, **({} if axes is panels[0] else {"bbox_to_anchor": (1, 1)}))
    return figure
