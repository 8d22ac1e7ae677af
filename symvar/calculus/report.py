"""The results of symvar.variations, as documents."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import sympy as sp

from symvar.core.errors import UnsupportedError
from symvar.deriving.report import checked, functional_blocks, hypothesis_line, listed
from symvar.report.blocks import Block, Bullets, Formula, Math, Prose, Section, Table
from symvar.report.document import Document

if TYPE_CHECKING:
    from symvar.search.local_variations.descent import Descent
    from symvar.variations import Chain, Legendre, Variation

MOST_ROWS = 21


class Typeset:
    """Prints and typesets a result by the function here that has its class's name."""

    def _document(self) -> Document:
        return _DOCUMENTS[type(self).__name__](self)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: print it to see its parts>"

    def __str__(self) -> str:
        return self._document().text()

    def _repr_latex_(self) -> str:
        return self._document().mathjax()


def _variable(fields: tuple[sp.Expr, ...]) -> sp.Symbol | None:
    return fields[0].args[0] if len(fields[0].args) == 1 else None


def _unless_refused(blocks: Callable[[], list[Block]]) -> list[Block]:
    try:
        return blocks()
    except UnsupportedError as error:
        return [Prose(f"Not derived: {error}.")]


def _variation(found: "Variation") -> Document:
    x = _variable(found.functional.fields)
    first = [Formula("variation", Math("dJ", r"\delta J"), "=", found.first)]
    first += _unless_refused(lambda: listed("equations", found.equations))  # type: ignore[arg-type]
    second = _unless_refused(lambda: [Formula("second", found.second.expr)])
    if x is not None:
        second += _unless_refused(lambda: [Formula("Legendre", found.legendre, ">=", 0)])
        second += _unless_refused(lambda: listed("Jacobi", found.jacobi))
    conditions = _unless_refused(lambda: listed("natural", found.natural_conditions))
    conditions += listed("multipliers", found.multipliers)
    conditions += listed("conserved", found.first_integrals)
    sections = [
        Section("Functional", functional_blocks("functional", "J", found.functional)),
        Section("First variation", [*first, *conditions]),
        Section("Second variation", second),
    ]
    return Document("Variations", sections, x)


def _legendre(found: "Legendre") -> Document:
    parts = ("inverse", "definitions", "domain", "branch", "assumed")
    blocks: list[Block] = [Formula("value", found.value)]
    blocks += [block for part in parts for block in listed(part, getattr(found, part))]
    blocks.append(Prose(f"That the function is convex there is {found.convex}."))
    if found.definitions and found.convex == "undecided":
        blocks.append(Prose("The definitions may have several roots, each with its own value."))
    sections = [Section("Transform", blocks), Section("Checked", [checked(found.checks)])]
    return Document("Legendre transform", sections)


def _chain(found: "Chain") -> Document:
    three = functional_blocks("three-field", "W", found.three_field)
    if found.reciprocal is not None:
        three += functional_blocks("in fluxes", "W", found.reciprocal)
    two = functional_blocks("two-field", "I", found.two_field)
    two += [Formula("by parts", found.by_parts.expr)]
    bounds: list[Block] = [Prose("G is at most J, on their admissible sets, if these hold:")]
    bounds += [Bullets([hypothesis_line(each) for each in found.hypotheses])]
    sections = [
        Section("Primal principle", functional_blocks("primal", "J", found.primal)),
        Section("Fluxes", listed("laws", found.laws) + listed("assuming", found.assumed)),
        Section("Three-field principle", three),
        Section("Two-field principle", two + listed("equations", found.canonical_equations)),
        Section("Complementary principle", functional_blocks("dual", "G", found.complementary)),
        Section("Bounds", bounds),
        Section("Checked", [checked(found.checks)]),
    ]
    return Document("Chain of principles", sections, _variable(found.primal.fields))


def _descent(found: "Descent") -> Document:
    stages, sections = found.history, []
    every = -(-(len(found.nodes) - 1) // (MOST_ROWS - 1))
    shown = sorted({*range(0, len(found.nodes), every), len(found.nodes) - 1})
    header = ["start", *(f"stage {n}" for n in range(1, len(stages)))]
    for n, field in enumerate(found.fields):
        columns = [stage.values.reshape(len(found.fields), -1)[n] for stage in stages]
        rows = [[f"{found.nodes[i]:.6g}", *(f"{c[i]:.8g}" for c in columns)] for i in shown]
        sections.append(Section(f"Values of {field.name}", [Table([*field.args, *header], rows)]))
    rows = [
        [name, f"{stage.step:.3g}", f"{stage.moves}", f"{stage.value:.12g}"]
        for name, stage in zip(header, stages, strict=True)
    ]
    table = Table(["", "step", "moves", "functional"], rows)
    note = Prose("These are floating-point estimates for the polygon. Nothing is proved.")
    return Document("Local variations", [*sections, Section("Stages", [table, note])])


_DOCUMENTS: dict[str, Callable[[Any], Document]] = {
    "Variation": _variation,
    "Legendre": _legendre,
    "Chain": _chain,
    "Descent": _descent,
}
