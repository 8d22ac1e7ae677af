"""The public function."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from symvar.claims import judge, report
from symvar.claims.claim import Claim, Enclosed, Statement
from symvar.claims.formulas.jets_and_derivatives import display_form
from symvar.claims.reading import statements as reading
from symvar.claims.verdicts import Verdict, Verdicts
from symvar.core import time_limits as budget
from symvar.core.precision_lock import exclusive
from symvar.notation.formulas.substitution import mentioned
from symvar.notation.problem import Problem

__all__ = ["Claim", "Verdicts", "check"]

TIMEOUT = 20.0  # seconds for each claim


@exclusive
def check(
    claims: Any,
    *,
    assume: Iterable[Any] = (),
    functions: Iterable[Any] = (),
    let: Mapping[Any, Any] | None = None,
    var: Any = None,
    timeout: float | None = None,
    repairs: bool = True,
) -> Verdicts:
    """Give a verdict on each claim: proved, agrees, refuted or undecided.

    `claims` is the path of a claims file, or a `Claim`, or a dict with the same keys, or a list of
    those. `assume`, `functions`, `let` and `var` hold for all of them, as at the top of a file.
    `timeout` is the seconds allowed for each claim that sets none of its own. Without `repairs`, a
    refuted claim gets its witness only.

    Raises InputError, before anything is checked, if a claim is malformed.
    """
    timeout = None if timeout is None else reading.read_timeout(timeout)
    shared = {"assume": assume, "functions": functions, "let": let, "var": var, "timeout": timeout}
    title, statements = reading.read(claims, shared)
    verdicts = tuple(_judge_in_worker(statement, repairs) for statement in statements)
    return Verdicts(verdicts, title, _report=report.document, _errata=report.errata)


def _judge_in_worker(statement: Statement, repairs: bool) -> Verdict:
    verdict, repairs = None, repairs and not statement.doubt
    try:
        for later in budget.stream(statement.timeout or TIMEOUT, judge.judge, statement, repairs):
            verdict = (
                verdict if verdict and verdict.verdict == "refuted" != later.verdict else later
            )
    except budget.OutOfTime as error:
        verdict = verdict or Verdict("undecided", f"Nothing was settled before {error}.")
    assert verdict is not None
    if verdict.verdict == "refuted" and statement.doubt:
        verdict = Verdict("undecided", statement.doubt)
    return replace(
        verdict,
        label=statement.label,
        kind=statement.kind,
        note=statement.note,
        statement=tuple(
            (key, _with_decimals(formula)) for key, formula in _statement_rows(statement)
        ),
        _variable=statement.variable,
    )


def _statement_rows(statement: Statement) -> list[tuple[str, sp.Basic]]:
    """The claim, with the values and the assumptions that bear on it."""
    second = "solves" if statement.kind == "solution" else "yields"
    rows = [(statement.kind, formula) for formula in statement.subject]
    rows += [(second, formula) for formula in statement.against]
    rows += [("remainder", statement.remainder)] * (statement.remainder is not None)
    if statement.problem is not None:
        given = statement.problem
        problem = given if isinstance(given, Problem) else given.problem
        rows += [("problem", link) for link in (*problem.equations, *problem.conditions)]
    names = mentioned(sp.Tuple(*(formula for _, formula in rows)))
    for key, value in statement.values.items():
        if key in names:
            is_function = isinstance(value, sp.Lambda)
            sides = (key(*value.variables), value.expr) if is_function else (key, value)
            rows.append(("let", sp.Eq(*sides, evaluate=False)))
    names = mentioned(sp.Tuple(*(formula for _, formula in rows)))
    return rows + [("assume", fact) for fact in statement.facts if mentioned(fact) & names]


def _with_decimals(formula: sp.Basic) -> sp.Basic:
    if formula.is_Relational and formula.has(Enclosed):
        return formula.func(*map(_with_decimals, formula.args), evaluate=False)
    return formula.xreplace({n: display_form(n) for n in formula.atoms(Enclosed)})
