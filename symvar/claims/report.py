"""Verdicts as a table for the terminal, as JSON, and as an errata report."""

from dataclasses import asdict
from itertools import groupby
from typing import Any

import sympy as sp

from symvar.claims.verdicts import Verdict, Verdicts
from symvar.report.blocks import Block, Bullets, Formula, Prose, Section, Table, plain
from symvar.report.document import Document

_CAUTION = (
    "The formulas were checked as they were typed in. If they were taken from a scan or from "
    "extracted text, a fault may be the scan's and not the authors'."
)
_LEGEND = (
    "proved: by exact algebra or ball arithmetic, with every symbol real and wherever both sides "
    "are defined.",
    "agrees: numerical evidence only, or a printed number that is right as rounded or as cut off.",
    "refuted: there is a witness within the assumptions, at which the claim certainly fails.",
    "undecided: none of these could be shown.",
)


def summary(verdicts: Verdicts) -> str:
    counts = ", ".join(f"{n} {word}" for word, n in verdicts.counts.items() if n)
    return f"{len(verdicts)} claim{'s' * (len(verdicts) != 1)}: {counts}."


def document(verdicts: Verdicts) -> Document:
    """One line for each claim as it was understood, then the evidence, then what is refuted."""
    margin = min(max(len(claim.label) for claim in verdicts), 24)
    blocks: list[Block] = []
    for claim in verdicts:
        head = f"{claim.label:<{margin}}  {claim.verdict:<9}"
        blocks += [Formula(head, _line(claim)), Formula("", claim.evidence)]
        if claim.difference is not None:
            blocks.append(Formula("", "difference:", plain(claim.difference, claim._variable)))
        wrong = [entry for entry in claim.entries if entry.match in ("wrong", "undecided")]
        for entry in wrong if len(claim.entries) > 1 else ():
            words = f"{entry.place}: printed {entry.printed}, computed {entry.computed}"
            blocks.append(Formula("", words))
        if claim.repair:
            blocks.append(Formula("", f"repair: {claim.repair.description}"))
    closing = Section("", [Prose(summary(verdicts))])
    return Document(verdicts.title or "Verdicts", [Section("", blocks), closing])


def _line(claim: Verdict) -> str:
    words = []
    for key, rows in groupby(claim.statement, lambda row: row[0]):
        text = ", ".join(plain(formula, claim._variable) for _, formula in rows)
        lead = {"lagrangian": "L = ", "remainder": "up to ", "let": "with ", "assume": "for "}
        text = f"O({text})" if key == "remainder" else text
        words.append(lead.get(key, "" if key == claim.kind else f"{key} ") + text)
    return "  ".join(words)


def errata(verdicts: Verdicts) -> Document:
    title = f"Errata: {verdicts.title}" if verdicts.title else "Errata"
    sections = [Section("Summary", [Prose(summary(verdicts), " ", _CAUTION), Bullets(_LEGEND)])]
    for word in ("refuted", "undecided"):
        for claim in verdicts:
            if claim.verdict == word:
                sections.append(Section(f"{claim.label}: {word}", _details(claim)))
    held = [claim for claim in verdicts if claim.verdict in ("proved", "agrees")]
    if held:
        lines = [f"{claim.label}: {claim.verdict}. {claim.evidence}" for claim in held]
        sections.append(Section("Claims that hold", [Bullets(lines)]))
    variables = [claim._variable for claim in verdicts if claim.verdict == "refuted"]
    return Document(title, sections, max(variables, key=variables.count, default=None))


def _details(claim: Verdict) -> list[Block]:
    blocks: list[Block] = [Prose(claim.note)] * bool(claim.note)
    blocks += [Formula(key, formula) for key, formula in claim.statement]
    blocks.append(Prose(claim.evidence))
    if claim.difference is not None and sp.count_ops(claim.difference) < 150:
        blocks.append(Formula("difference", claim.difference))
    if len(claim.entries) > 1:
        rows = [[e.place, e.printed, e.computed, e.match] for e in claim.entries]
        blocks.append(Table(["entry", "printed", "computed", "match"], rows))
    if claim.repair:
        result = "is then proved" if claim.repair.verdict == "proved" else "then agrees"
        blocks.append(Prose(f"Repair: {claim.repair.description}. The claim {result}."))
        if claim.repair.formula is not None:
            blocks.append(Formula("mended", claim.repair.formula))
    return blocks


def as_json(verdicts: Verdicts) -> dict[str, Any]:
    return {"claims": [_claim(claim) for claim in verdicts], "counts": dict(verdicts.counts)}


def _claim(claim: Verdict) -> dict[str, Any]:
    def text(formula: sp.Basic | None) -> str | None:
        return None if formula is None else plain(formula, claim._variable)

    repair, witness = claim.repair, claim.witness
    return {
        "label": claim.label,
        "verdict": claim.verdict,
        "evidence": claim.evidence,
        "kind": claim.kind,
        "statement": _line(claim),
        "witness": None if witness is None else {k: plain(v) for k, v in witness.items()},
        "difference": text(claim.difference),
        "repair": repair
        and {
            "description": repair.description,
            "formula": text(repair.formula),
            "verdict": repair.verdict,
        },
        "entries": [asdict(entry) for entry in claim.entries],
    }
