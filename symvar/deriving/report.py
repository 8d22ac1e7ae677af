"""A derivation, step by step."""

from collections.abc import Sequence
from typing import Any

import sympy as sp

from symvar.calculus.duality.convexity import Hypothesis
from symvar.calculus.duality.identities import Check
from symvar.calculus.functionals.functional import Functional
from symvar.calculus.functionals.report import (
    condition_blocks,
    conjunction,
    formula_rows,
    functional_blocks,
    relation_parts,
    signature,
)
from symvar.calculus.functionals.variations import kinks_of
from symvar.deriving.principles import Principles
from symvar.report.blocks import Block, Bullets, Formula, Inline, Math, Prose, Section, plain
from symvar.report.document import Document
from symvar.report.problem_echo import problem_json, problem_section


def document(principles: Principles) -> Document:
    sections = [
        problem_section(principles.problem),
        Section("Self-adjoint form", _self_adjoint(principles))
        if principles._source is not None
        else Section("Variational form", _variational(principles)),
        Section("Canonical form", _canonical(principles)),
        Section("Three-field principle", _three_field(principles)),
        Section("Mixed principle", _mixed(principles)),
        Section("Primal principle", functional_blocks("primal", "J", principles.primal)),
        Section("Dual principle", functional_blocks("dual", "G", principles.dual)),
        Section("Second variations", _second(principles)),
        Section("Bounds", _bounds(principles)),
        Section("Checked", [check_list(principles.checks)]),
    ]
    return Document("Variational principles", sections, principles.problem.variable)


def check_list(checks: Sequence[Check]) -> Bullets:
    return Bullets(
        [
            f"{check.statement[0].upper()}{check.statement[1:]}"
            + ("." if check.exact else " (numerically, at sample points).")
            for check in checks
        ]
    )


def kink_remark(functional: Functional) -> list[Block]:
    """A warning, if the second variation has no one value at some values of the fields."""
    if not kinks_of(functional.expr, functional.fields):
        return []
    return [Prose("At a kink of J there is no second variation: these formulas hold beside it.")]


def _members(value: sp.Basic) -> Sequence[sp.Basic]:
    return value.args if isinstance(value, sp.Tuple) else [value]


def _letter(name: str) -> Math:
    return Math(name, name)


def _self_adjoint(principles: Principles) -> list[Block]:
    problem, y = principles.problem, principles.problem.unknowns[0]
    outflow = sp.Derivative(principles.flux, problem.variable)
    blocks: list[Block] = [
        Formula("equation", outflow, "=", principles._source),
        Formula("with flux", principles.flux, "=", principles.momentum),
    ]
    if problem.lagrangian is None:
        blocks.append(Formula("multiplier", principles.multiplier))
    if principles.substitution is not None:
        blocks.append(Formula("Kirchhoff", principles.substitution))
    blocks.append(Formula("potential", _letter("V"), "=", principles._potential))
    if principles._base is not None and principles._potential != 0:
        blocks.append(
            Prose("The potential is fixed to be zero at ", (y, " = ", principles._base), ".")
        )
    return blocks + _remarks(principles)


def _variational(principles: Principles) -> list[Block]:
    multiplier, blocks = principles.multiplier, formula_rows("equations", principles.equations)
    blocks += formula_rows("natural", principles.natural_conditions)
    if principles.problem.lagrangian is None:
        blocks.insert(0, Formula("multiplier", multiplier))
        if multiplier.has(*(unknown.func for unknown in principles.problem.unknowns)):
            blocks.append(
                Prose(
                    "These are the typed equations only where the multiplier is finite and regular."
                )
            )
    for each in principles._multipliers:
        blocks.append(
            Prose(
                "The constant ",
                each,
                " is the multiplier of a constraint. G may take any value of it.",
            )
        )
    return blocks + _remarks(principles)


def _remarks(principles: Principles) -> list[Block]:
    problem, blocks = principles.problem, list[Block]()
    for n, integral in enumerate(principles.first_integrals):
        blocks.append(Formula("" if n else "conserved", integral))
    for point in principles._singular:
        place = (problem.variable, " = ", point)
        blocks.append(Prose("The end ", place, " is singular: the solution is bounded there."))
    for factor in principles._cancelled:
        lost = ". Where it is zero, the typed problem may have solutions that J does not."
        blocks.append(Prose("The equation was divided by ", factor, lost))
    if principles._assumed:
        blocks.append(Formula("assuming", *conjunction(principles._assumed)))
    return blocks


def _canonical(principles: Principles) -> list[Block]:
    momenta = zip(_members(principles.flux), _members(principles.momentum), strict=True)
    implicit = principles.mixed[0]
    blocks: list[Block] = [
        Formula("Lagrangian", _letter("L"), "=", principles.lagrangian),
        *formula_rows("momentum", [sp.Eq(*pair, evaluate=False) for pair in momenta]),
        Formula("Hamiltonian", _letter("H"), "=", principles.hamiltonian),
        *condition_blocks(implicit, "on"),
        *formula_rows("equations", principles.canonical_equations),
    ]
    if principles.substitution is not None:
        blocks.append(Prose("The momentum is conjugate to ", principles.substitution.lhs, "."))
    return blocks


def _three_field(principles: Principles) -> list[Block]:
    return [
        *functional_blocks("three-field", "W", principles.three_field),
        Prose("Multipliers tie each strain to its derivative, and each given value to its datum."),
    ]


def _mixed(principles: Principles) -> list[Block]:
    first, second = principles.mixed
    return [
        Formula("mixed", signature("I", first), "=", first.expr),
        Formula("by parts", signature("I", second), "=", second.expr),
        Prose(
            "It is stationary at the solution, "
            + ("on the domain of H." if first.admissible else "with no condition on any function.")
        ),
    ]


def _second(principles: Principles) -> list[Block]:
    (primal, dual), substitution = principles.second_variations, principles.substitution
    varied = principles.problem.unknowns if substitution is None else [substitution.lhs]

    def names(fields: Sequence[sp.Basic]) -> tuple[Inline, ...]:
        return tuple(part for field in fields for part in (", ", field))[1:]

    return [
        Formula("primal", signature("J", primal, 2), "=", primal.expr),
        Formula("dual", signature("G", dual, 2), "=", dual.expr),
        Prose(
            *("They are taken at the solution; ", names(primal.fields)),
            " is the variation of " if len(varied) == 1 else " are the variations of ",
            *(names(varied), ", and ", names(dual.fields)),
            " that of " if len(dual.fields) == 1 else " those of ",
            *(names(_members(principles.flux)), "."),
        ),
        *kink_remark(principles.primal),
    ]


def _bounds(principles: Principles) -> list[Block]:
    found, unknowns = principles.hypotheses, [y.func for y in principles.problem.unknowns]
    chain = [
        signature("G", principles.dual),
        "<=",
        _letter("I"),
        "<=",
        signature("J", principles.primal),
    ]
    if any(each.status == "refuted" for each in found):
        verdict = "A condition fails: J and G are stationary, but are not shown to be bounds."
    elif any(each.status == "undecided" for each in found):
        verdict = "The bounds hold on any range of values where the undecided conditions do."
    elif any(r.has(*unknowns) for each in found for r in each.where):
        verdict = (
            "The bounds hold if that range contains the solution, the trial function, "
            "and the values that go with the trial flux."
        )
    else:
        verdict = "The bounds hold for all admissible functions."
    return [
        Formula("bounds", *chain),
        Prose("Here I is the action of the solution. The conditions are:"),
        Bullets([hypothesis_line(each) for each in found]),
        Prose(verdict),
    ]


def hypothesis_line(hypothesis: Hypothesis) -> Inline:
    where = [
        f" {part} " if isinstance(part, str) else part for part in conjunction(hypothesis.where)
    ]
    name = hypothesis.name[0].upper() + hypothesis.name[1:]
    return (
        f"{name}, ",
        hypothesis.relation,
        f": {hypothesis.status}",
        *([" for "] * bool(where)),
        *where,
        ".",
    )


def as_json(principles: Principles) -> dict[str, Any]:
    """The derivation, with every formula in plain notation."""
    x = principles.problem.variable

    def text(expr: sp.Basic | None) -> Any:
        if isinstance(expr, sp.Tuple):
            return [text(each) for each in expr]
        return None if expr is None else plain(expr, x)

    def texts(relations: Sequence[sp.Basic]) -> list[str]:
        return [" ".join(plain(part, x) for part in relation_parts(each)) for each in relations]

    def functional(each: Functional) -> dict[str, Any]:
        return {
            "fields": texts(each.fields),
            "formula": text(each.expr),
            "admissible": texts(each.admissible),
            "definitions": texts(each.definitions),
        }

    formulas = ("multiplier", "substitution", "lagrangian", "flux", "momentum", "hamiltonian")
    return {
        "problem": problem_json(principles.problem),
        **{name: text(getattr(principles, name)) for name in formulas},
        "potential": {"formula": text(principles._potential), "zero_at": text(principles._base)},
        "canonical_equations": texts(principles.canonical_equations),
        "equations": texts(principles.equations),
        "natural_conditions": texts(principles.natural_conditions),
        "first_integrals": texts(principles.first_integrals),
        "three_field": functional(principles.three_field),
        "mixed": [functional(each) for each in principles.mixed],
        "primal": functional(principles.primal),
        "dual": functional(principles.dual),
        "second_variations": [functional(each) for each in principles.second_variations],
        "hypotheses": [
            {
                "name": h.name,
                "relation": text(h.relation),
                "status": h.status,
                "where": texts(h.where),
            }
            for h in principles.hypotheses
        ],
        "assumed": texts(principles._assumed),
        "checks": [{"statement": c.statement, "exact": c.exact} for c in principles.checks],
    }
