"""From claims as they are given to statements. Everything malformed is refused here."""

import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any

import sympy as sp

from symvar.claims.claim import KEYS, Cell, Claim, Statement
from symvar.claims.reading.big_o_terms import move_order_to_remainder
from symvar.claims.reading.claim_scope import ClaimScope, as_list
from symvar.claims.reading.printed_figures import read_figure
from symvar.claims.reading.variables_and_functions import refuse_constant_derivatives
from symvar.core.errors import InputError, naming
from symvar.notation import toml_files as files
from symvar.notation.formulas.parse import read_name
from symvar.notation.formulas.scope import name_of
from symvar.notation.formulas.substitution import substitute
from symvar.notation.printing import plain
from symvar.notation.problem import Problem
from symvar.notation.syntax.names import suggestion
from symvar.solving.solution import Solution

MAX_CLAIMS = 10_000
_SHARED = ("title", "assume", "functions", "let", "var", "timeout", "claim")
_SYNONYMS = {
    "claims": "claim",
    "function": "functions",
    "functionals": "functional",
    "assumptions": "assume",
}
# Each kind of claim, and the keys that go with it.
_KINDS = {
    "identity": ("remainder", "small"),
    "solution": ("solves", "remainder", "small"),
    "lagrangian": ("yields",),
    "functional": ("boundary",),
    "inequality": (),
    "value": ("printed", "table", "over", "problem"),
}


def read(source: Any, shared: dict[str, Any]) -> tuple[str, list[Statement]]:
    """The title and the statements of a file, or of one claim or several."""
    if isinstance(source, str | os.PathLike):
        table = files.read_toml(source)
        top = files.with_keys(table, (*_SHARED, *KEYS), str(source), _SYNONYMS)
        with naming(str(source)):
            return _read_document(top, shared, Path(source).parent)
    if isinstance(source, Mapping) and {"claim", "claims"} & source.keys():
        return _read_document(
            files.with_keys(dict(source), _SHARED, "claims", _SYNONYMS), shared, Path()
        )
    if not isinstance(source, Claim | Iterable):
        raise InputError(f"check takes a path, a Claim or a list of claims, not {source!r:.80}.")
    return _read_document({"claim": source}, shared, Path())


def _read_document(
    top: dict[str, Any], more: dict[str, Any], home: Path
) -> tuple[str, list[Statement]]:
    for key in top.keys() - _SHARED:
        raise InputError(f"the key {key} belongs to a claim: put a line [[claim]] above it.")
    claims = as_list(top.get("claim"))
    if not 0 < len(claims) <= MAX_CLAIMS:
        raise InputError(
            f"there must be from 1 to {MAX_CLAIMS:,} claims. Begin each with a line [[claim]]."
        )
    shared = _merge_settings(top, more)
    statements = []
    for number, given in enumerate(claims, 1):
        if isinstance(given, Claim):
            given = {key: getattr(given, key) for key in KEYS}
        if not isinstance(given, Mapping) or not all(isinstance(key, str) for key in given):
            raise InputError(f"claim {number} must be a table of keys and values, or a Claim.")
        label = next((v for k, v in given.items() if k.strip().lower() == "label"), None)
        where = f"claim {number}" if label is None else f'claim "{label}" (number {number})'
        own = files.with_keys(dict(given), KEYS, where, _SYNONYMS)
        own = {key: value for key, value in own.items() if value is not None}
        with naming(where):
            claim = own | _merge_settings(shared, own)
            statement = _read_statement(str(number if label is None else label), claim, home)
        statements.append(statement)
    return str(top.get("title", "")), statements


def _merge_settings(outer: Mapping[str, Any], inner: Mapping[str, Any]) -> dict[str, Any]:
    """Shared settings with a claim's own: assumptions and functions add, the rest replace."""
    lets: list[Any] = [{} if side.get("let") is None else side["let"] for side in (outer, inner)]
    result: dict[str, Any] = {"let": files.merged_values(*lets)}
    for key in result["let"]:
        if str(key).lower() in ("assume", "functions", "identity", "inequality", "solves", "label"):
            raise InputError(f"Move {key} above [let]: all that follows [let] is read as a value.")
    for key in ("assume", "functions"):
        result[key] = as_list(outer.get(key)) + as_list(inner.get(key))
    for key in ("var", "timeout"):
        result[key] = outer.get(key) if inner.get(key) is None else inner[key]
    return result


def read_timeout(given: Any) -> float:
    is_number = isinstance(given, int | float | Decimal) and not isinstance(given, bool)
    if not is_number or not (math.isfinite(given) and 0 < given <= 1e6):
        raise InputError(f"timeout is a number of seconds above 0 and up to 1e6, not {given}.")
    return float(given)


def _kind(claim: Mapping[str, Any]) -> str:
    kinds = [kind for kind in _KINDS if kind in claim]
    if len(kinds) > 1:
        raise InputError(f"it has both {kinds[0]} and {kinds[1]}. Make two claims of it.")
    if not kinds:
        raise InputError(f"it states nothing. Give one of the keys {', '.join(_KINDS)}.")
    (kind,) = kinds
    for other, keys in _KINDS.items():
        for key in keys:
            if key in claim and key not in _KINDS[kind]:
                raise InputError(f"the key {key} goes with {other}, not with {kind}.")
    needed = {"solution": "solves", "lagrangian": "yields", "value": "printed"}.get(kind)
    if needed and needed not in claim and "table" not in claim:
        raise InputError(f"{kind} needs the key {needed} beside it.")
    for key in filter(None, (kind, needed)):
        if key in claim and not as_list(claim[key]):
            raise InputError(f"{key} is empty.")
    return kind


def _read_statement(label: str, claim: dict[str, Any], home: Path) -> Statement:
    kind = _kind(claim)
    claim = move_order_to_remainder(claim, kind)
    problem = None
    if "problem" in claim:
        with naming("problem"):
            problem = _read_problem(claim, home)
    names = ClaimScope(claim, problem.problem if isinstance(problem, Solution) else problem)
    subject, against = _read_formulas(claim, kind, names)
    if claim.get("boundary", "keep") not in ("keep", "ignore"):
        raise InputError('boundary is "keep" or "ignore".')
    values = names.values()
    with naming(kind):
        for link in subject if kind in ("identity", "functional", "inequality") else ():
            refuse_constant_derivatives(link, values)
    with naming("assume"):
        facts = names.facts(claim["assume"])
    with naming("with the values put in"):
        for formula in (*subject, *against):
            substitute(formula, values)
        for fact in facts:
            full = substitute(fact, values)
            is_plain = full.is_Relational and all(side.is_Rational for side in full.args)
            if is_plain and not full.func(*full.args):
                raise InputError(f"the assumption {plain(fact)} is false.")
    statement = Statement(
        label,
        kind,
        tuple(subject),
        tuple(against),
        values,
        tuple(facts),
        names.scope.variables[0],
        names.scope.unknowns,
        ignores_boundary=claim.get("boundary") == "ignore",
        problem=problem,
        functions=tuple(names.scope.applied.values()),
        note=str(claim.get("note", "")),
        doubt=names.doubt,
        timeout=None if claim["timeout"] is None else read_timeout(claim["timeout"]),
    )
    if kind == "value":
        return replace(statement, cells=tuple(_read_cells(claim, statement, names)))
    if "remainder" in claim:
        with naming("remainder"):
            return _with_remainder(statement, claim, names)
    if "small" in claim:
        raise InputError("small needs the key remainder beside it.")
    return statement


def _read_formulas(
    claim: Mapping[str, Any], kind: str, names: ClaimScope
) -> tuple[list[sp.Basic], list[sp.Basic]]:
    """The `subject` of a statement, and the equations that it is set `against`."""
    subject: list[sp.Basic] = []
    with naming(kind):
        if kind == "solution":
            subject = names.definitions(claim[kind])
        elif kind in ("lagrangian", "value"):
            subject = [names.scalar(formula) for formula in as_list(claim[kind])]
            if kind == "lagrangian" and len(subject) > 1:
                raise InputError("Give one Lagrangian.")
        else:
            subject = _check_relations(names.relations(claim[kind]), kind == "inequality")
    against: list[sp.Basic] = []
    for key in claim.keys() & {"solves", "yields"}:
        with naming(key):
            against = _check_relations(names.relations(claim[key]), False)
            if kind == "solution" and not any(sp.Tuple(*against).has(s.lhs.func) for s in subject):
                raise InputError(f"{subject[0].lhs.name} does not occur in these equations.")
    if kind == "lagrangian" and not names.scope.unknowns + names.scope.functions:
        raise InputError("there is no unknown. Write its derivatives, as in y'.")
    return subject, against


def _check_relations(relations: list[sp.Basic], is_inequality: bool) -> list[sp.Basic]:
    for link in relations:
        if is_inequality and not isinstance(link, sp.Lt | sp.Le | sp.Gt | sp.Ge):
            raise InputError(f"{plain(link)} is not an inequality with <, <=, > or >=.")
        if not is_inequality and not isinstance(link, sp.Eq):
            raise InputError(
                f"{plain(link)} is not an equation. An inequality is claimed with the key "
                "inequality, and a range is given with assume."
            )
        shapes = {side.shape if side.is_Matrix else () for side in link.args if side != 0}
        if len(shapes) > 1:
            raise InputError("The two sides are not matrices of one shape.")
    return relations


def _with_remainder(statement: Statement, claim: Mapping[str, Any], names: ClaimScope) -> Statement:
    remainder = names.scalar(claim["remainder"], order=True)
    symbols = {name_of(s): s for s in substitute(remainder, statement.values).free_symbols}
    if "small" in claim and not symbols:  # O(1)
        name = read_name(str(claim["small"]))
        symbols = {name: s} if (s := names.scope.meaning(name)).is_Symbol else {}
    if not symbols:
        raise InputError('It must hold a small parameter that has no value, as in "eps^2".')
    small = read_name(str(claim.get("small", min(symbols) if len(symbols) == 1 else "eps")))
    if small not in symbols:
        raise InputError(f'Say which of its names is small, as in small = "{min(symbols)}".')
    body = sp.Tuple(
        *(substitute(f, statement.values) for f in statement.subject + statement.against)
    )
    if hint := suggestion(small, used := set(map(name_of, body.free_symbols))) * (
        small not in used
    ):
        raise InputError(f"{small} does not occur in the claim.{hint}")
    return replace(statement, remainder=remainder, small=symbols[small])


def _read_problem(claim: Mapping[str, Any], home: Path) -> Problem | Solution:
    given = claim["problem"]
    if isinstance(given, Problem | Solution):
        return given
    if isinstance(given, os.PathLike) or (isinstance(given, str) and "=" not in given):
        return Problem.from_file(home / given)
    return Problem(*as_list(given), var=claim["var"], functions=claim["functions"])


def _rows(table: Any) -> list[Any]:
    """A table may be pasted as one text, and its rows may be those of a LaTeX tabular."""
    rows = list(filter(str.strip, table.splitlines())) if isinstance(table, str) else as_list(table)
    return [
        re.sub(r"\\+\s*$", "", row).split("&") if isinstance(row, str) and "&" in row else row
        for row in rows
    ]


def _read_cells(
    claim: Mapping[str, Any], statement: Statement, names: ClaimScope
) -> Iterator[Cell]:
    formulas = statement.subject
    if "table" in claim and "printed" in claim:
        raise InputError("it has both printed and table. Give one of them.")
    if "over" in claim and "table" not in claim:
        raise InputError("over needs the key table beside it.")
    over = [names.scope.meaning(name) for name in names.over]
    rows = _rows(claim["table"]) if "table" in claim else [as_list(claim["printed"])]
    free = sp.Tuple(*(substitute(f, statement.values) for f in formulas)).free_symbols - {*over}
    if free and statement.problem is None:
        raise InputError(
            f"value: {', '.join(sorted(map(name_of, free)))} must have a value. "
            "Give it under let, or name the first columns of a table with over."
        )
    count = 0
    for number, row in enumerate(rows, 1):
        with naming(f"table, row {number}" if "table" in claim else "printed"):
            entries = row.split() if isinstance(row, str) else as_list(row)
            if len(entries) != len(over) + len(formulas):
                columns = ", ".join(map(plain, (*over, *formulas)))
                raise InputError(
                    f"There are {len(entries)} entries for the columns {columns}. "
                    "Is there a decimal comma?"
                )
            at = tuple((name, names.scalar(e)) for name, e in zip(over, entries, strict=False))
            if any(substitute(value, statement.values).free_symbols for _, value in at):
                raise InputError(f"{', '.join(names.over)} must be given as numbers.")
            for formula, entry in zip(formulas, entries[len(over) :], strict=True):
                if not (over and isinstance(entry, str) and re.fullmatch(r"[-–—\s]*", entry)):
                    count += 1
                    yield Cell(formula, read_figure(entry), at)
    if not count:
        raise InputError("the table has no printed number.")
