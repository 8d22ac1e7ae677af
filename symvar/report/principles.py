"""A derivation, step by step."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import sympy as sp

from symvar.calculus.convexity import Hypothesis
from symvar.calculus.functional import Functional
from symvar.report.document import (
    Block,
    Bullets,
    Document,
    Formula,
    Inline,
    Math,
    Prose,
    Section,
    latex,
    plain,
    problem_json,
    problem_section,
)

if TYPE_CHECKING:
    from symvar.principles import Principles


def document(principles: "Principles") -> Document:
    checks = [
        f"{check.statement[0].upper()}{check.statement[1:]}"
        + ("." if check.exact else " (numerically, at sample points).")
        for check in principles.checks
    ]
    sections = [
        problem_section(principles.problem),
        Section("Self-adjoint form", _self_adjoint(principles)),
        Section("Canonical form", _canonical(principles)),
        Section("Mixed principle", _mixed(principles)),
        Section("Primal principle", functional_blocks("primal", "J", principles.primal)),
        Section("Dual principle", functional_blocks("dual", "G", principles.dual)),
        Section("Second variations", _second(principles)),
        Section("Bounds", _bounds(principles)),
        Section("Checked", [Bullets(checks)]),
    ]
    return Document("Variational principles", sections, principles.problem.variable)


def functional_blocks(label: str, name: str, functional: Functional) -> list[Block]:
    """A functional, what defines its auxiliary quantities, and its admissible set."""
    blocks: list[Block] = [Formula(label, _head(name, functional), "=", functional.expr)]
    for auxiliary, definition in zip(functional.auxiliaries, functional.definitions, strict=True):
        blocks.append(Formula("where", auxiliary, "solves", definition))
    for n, relation in enumerate(functional.admissible):
        blocks.append(Formula("" if n else "admissible", *_relation(relation)))
    return blocks


def _head(name: str, functional: Functional, order: int = 0) -> Math:
    x = functional.fields[0].args[0]
    words, symbols = (", ".join(show(f, x) for f in functional.fields) for show in (plain, latex))
    if order:
        return Math(f"d^{order} {name}[{words}]", rf"\delta^{order} {name}[{symbols}]")
    return Math(f"{name}[{words}]", f"{name}[{symbols}]")


def _letter(name: str) -> Math:
    return Math(name, name)


def _relation(relation: sp.Basic) -> list[Inline]:
    if isinstance(relation, sp.Implies):
        return [relation.args[1], "where", *_joined(sp.And.make_args(relation.args[0]))]
    return [relation]


def _joined(relations: Any) -> list[Inline]:
    return [part for each in sorted(relations, key=str) for part in ("and", each)][1:]


def _self_adjoint(principles: "Principles") -> list[Block]:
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
    for point in principles._singular:
        place = (problem.variable, " = ", point)
        blocks.append(Prose("The end ", place, " is singular: the solution is bounded there."))
    if principles._assumed:
        blocks.append(Formula("assuming", *_joined(principles._assumed)))
    return blocks


def _canonical(principles: "Principles") -> list[Block]:
    first, second = principles.canonical_equations
    blocks: list[Block] = [
        Formula("Lagrangian", _letter("L"), "=", principles.lagrangian),
        Formula("momentum", principles.flux, "=", principles.momentum),
        Formula("Hamiltonian", _letter("H"), "=", principles.hamiltonian),
        Formula("equations", first),
        Formula("", second),
    ]
    if principles.substitution is not None:
        blocks.append(Prose("The momentum is conjugate to ", principles.substitution.lhs, "."))
    return blocks


def _mixed(principles: "Principles") -> list[Block]:
    first, second = principles.mixed
    return [
        Formula("mixed", _head("I", first), "=", first.expr),
        Formula("by parts", _head("I", second), "=", second.expr),
        Prose("It is stationary at the solution, with no condition on either function."),
    ]


def _second(principles: "Principles") -> list[Block]:
    (primal, dual), substitution = principles.second_variations, principles.substitution
    varied = principles.problem.unknowns[0] if substitution is None else substitution.lhs
    return [
        Formula("primal", _head("J", primal, 2), "=", primal.expr),
        Formula("dual", _head("G", dual, 2), "=", dual.expr),
        Prose(
            *(
                "They are taken at the solution; ",
                primal.fields[0],
                " is the variation of ",
                varied,
            ),
            *(" and ", dual.fields[0], " that of ", principles.flux, "."),
        ),
    ]


def _bounds(principles: "Principles") -> list[Block]:
    found = principles.hypotheses
    chain = [_head("G", principles.dual), "<=", _letter("I"), "<=", _head("J", principles.primal)]
    if any(each.status == "refuted" for each in found):
        verdict = "A condition fails: J and G are stationary, but are not shown to be bounds."
    elif any(each.status == "undecided" for each in found):
        verdict = "The bounds hold on any range of values where the undecided conditions do."
    elif any(r.has(principles.problem.unknowns[0].func) for each in found for r in each.where):
        verdict = (
            "The bounds hold if that range contains the solution, the trial function, "
            "and the values that go with the trial flux."
        )
    else:
        verdict = "The bounds hold for all admissible functions."
    return [
        Formula("bounds", *chain),
        Prose("Here I is the action of the solution. The conditions are:"),
        Bullets([_hypothesis(each) for each in found]),
        Prose(verdict),
    ]


def _hypothesis(hypothesis: Hypothesis) -> Inline:
    where = [f" {part} " if isinstance(part, str) else part for part in _joined(hypothesis.where)]
    name = hypothesis.name[0].upper() + hypothesis.name[1:]
    return (
        f"{name}, ",
        hypothesis.relation,
        f": {hypothesis.status}",
        *([" for "] * bool(where)),
        *where,
        ".",
    )


def as_json(principles: "Principles") -> dict[str, Any]:
    """The derivation, with every formula in plain notation."""
    x = principles.problem.variable

    def text(expr: sp.Basic | None) -> str | None:
        return None if expr is None else plain(expr, x)

    def texts(relations: Sequence[sp.Basic]) -> list[str]:
        return [" ".join(plain(part, x) for part in _relation(each)) for each in relations]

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
