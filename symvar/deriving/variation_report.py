"""The results of symvar.variations, as documents."""

from collections.abc import Callable

import sympy as sp

from symvar.calculus.functionals.report import formula_rows, functional_blocks
from symvar.core.errors import UnsupportedError
from symvar.deriving.report import check_list, hypothesis_line, kink_remark
from symvar.deriving.variation_results import Chain, Legendre, Variation
from symvar.report.blocks import Block, Bullets, Formula, Math, Prose, Section
from symvar.report.document import Document


def _variable(fields: tuple[sp.Expr, ...]) -> sp.Symbol | None:
    return fields[0].args[0] if len(fields[0].args) == 1 else None


def _unless_refused(blocks: Callable[[], list[Block]]) -> list[Block]:
    try:
        return blocks()
    except UnsupportedError as error:
        return [Prose(f"Not derived: {error}.")]


def variation_document(found: Variation) -> Document:
    x = _variable(found.functional.fields)
    first = [Formula("variation", Math("dJ", r"\delta J"), "=", found.first)]
    first += _unless_refused(lambda: formula_rows("equations", found.equations))  # type: ignore[arg-type]
    second = _unless_refused(lambda: [Formula("second", found.second.expr)])
    if x is not None:
        second += _unless_refused(lambda: [Formula("Legendre", found.legendre, ">=", 0)])
        second += _unless_refused(lambda: formula_rows("Jacobi", found.jacobi))
    conditions = _unless_refused(lambda: formula_rows("natural", found.natural_conditions))
    conditions += formula_rows("multipliers", found.multipliers)
    conditions += formula_rows("conserved", found.first_integrals)
    sections = [
        Section("Functional", functional_blocks("functional", "J", found.functional)),
        Section("First variation", [*first, *conditions]),
        Section("Second variation", second + kink_remark(found.functional)),
    ]
    return Document("Variations", sections, x)


def legendre_document(found: Legendre) -> Document:
    parts = ("inverse", "definitions", "domain", "branch", "assumed")
    blocks: list[Block] = [Formula("value", found.value)]
    blocks += [block for part in parts for block in formula_rows(part, getattr(found, part))]
    blocks.append(Prose(f"That the function is convex there is {found.convex}."))
    if found.definitions and found.convex == "undecided":
        blocks.append(Prose("The definitions may have several roots, each with its own value."))
    sections = [Section("Transform", blocks), Section("Checked", [check_list(found.checks)])]
    return Document("Legendre transform", sections)


def chain_document(found: Chain) -> Document:
    three = functional_blocks("three-field", "W", found.three_field)
    if found.reciprocal is not None:
        three += functional_blocks("in fluxes", "W", found.reciprocal)
    two = functional_blocks("two-field", "I", found.two_field)
    two += [Formula("by parts", found.by_parts.expr)]
    bounds: list[Block] = [Prose("G is at most J, on their admissible sets, if these hold:")]
    bounds += [Bullets([hypothesis_line(each) for each in found.hypotheses])]
    sections = [
        Section("Primal principle", functional_blocks("primal", "J", found.primal)),
        Section(
            "Fluxes", formula_rows("laws", found.laws) + formula_rows("assuming", found.assumed)
        ),
        Section("Three-field principle", three),
        Section("Two-field principle", two + formula_rows("equations", found.canonical_equations)),
        Section("Complementary principle", functional_blocks("dual", "G", found.complementary)),
        Section("Bounds", bounds),
        Section("Checked", [check_list(found.checks)]),
    ]
    return Document("Chain of principles", sections, _variable(found.primal.fields))
