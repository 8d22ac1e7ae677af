"""The report of an expansion with a strained eigenvalue or frequency."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import sympy as sp

from symvar.asymptotics.report_parts import decimal, inline, is_long, power_series, with_primes
from symvar.asymptotics.strained.result import Adjoint, Strained
from symvar.core import number
from symvar.core.errors import InputError
from symvar.notation.problem import substituted
from symvar.report.blocks import (
    Block,
    Bullets,
    Formula,
    Inline,
    Prose,
    Section,
    Table,
    figure,
    plain,
)
from symvar.report.document import Document
from symvar.report.problem_echo import problem_json, problem_section

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def document(result: Strained) -> Document:
    frequency = result.mode is None
    adjoint = list(adjoint_blocks(result.adjoint))
    adjoint += [
        Formula(
            "" if i else "solved by",
            with_primes(result.adjoint.unknown, result.coordinate),
            "=",
            solution,
        )
        for i, solution in enumerate(result.adjoint_solutions)
    ]
    sections = [
        problem_section(result.problem),
        Section(
            "Strained time" if frequency else "Conditions, transferred to the unperturbed ends",
            [Formula("", relation) for relation in result._transferred],
        ),
        Section("Adjoint problem and solvability condition", adjoint),
        *_orders(result),
        Section("Frequency" if frequency else "Eigenvalue", list(_parameter(result))),
        Section("Solution" if frequency else "Eigenfunction", list(_solution(result))),
        Section("Values", list(_values(result))),
        Section("Notes", [Bullets(result.notes)] if result.notes else []),
        Section("Check", list(_check(result))),
    ]
    title = "Poincaré-Lindstedt expansion" if frequency else f"Perturbed eigenvalue {result.mode}"
    return Document(title, [s for s in sections if s.blocks], result.problem.variable)


def adjoint_document(adjoint: Adjoint) -> Document:
    section = Section("Adjoint problem and solvability condition", list(adjoint_blocks(adjoint)))
    return Document("Adjoint", [section], adjoint.unknown.args[0])


def adjoint_blocks(adjoint: Adjoint) -> Iterator[Block]:
    (x,) = adjoint.unknown.args
    yield Formula("boundary term", with_primes(adjoint.concomitant, x))
    yield Formula("adjoint", with_primes(adjoint.equation, x))
    for i, condition in enumerate(adjoint.conditions):
        yield Formula("" if i else "conditions", with_primes(condition, x))
    yield Formula("solvable if", with_primes(adjoint.solvability, x))


def _orders(result: Strained) -> Iterator[Section]:
    z, offset = result.coordinate, len(result.terms) - len(result.steps)
    for n, step in enumerate(result.steps):
        blocks: list[Block] = []
        if not is_long(step.equation):
            blocks.append(Formula("equation", with_primes(step.equation, z)))
            for i, condition in enumerate(step.conditions):
                blocks.append(Formula("" if i else "conditions", with_primes(condition, z)))
        value = result.coefficients[n]
        parts: list[Inline] = [sp.Symbol(f"{result.parameter.name}_{n}")]
        if not is_long(value):
            parts += ["≈" if value.is_Float else "=", inline(value)]
        if (known := _number(result, value)) is not None and not value.is_Number:
            parts += ["≈", decimal(known)]
        if len(parts) > 1:
            blocks.append(Formula("solvability" if n else "unperturbed", *parts))
        if result.root is not None and not n:
            root = result.root
            found = [] if root.value is None else [",", root.symbol, "≈", inline(root.value)]
            blocks.append(Formula("where", root.equation, *found))
        term = result.terms[n + offset]
        if result.status == "exact" and not is_long(term):
            name = sp.Symbol(f"{result.problem.unknowns[0].name}_{n + offset}")
            blocks.append(Formula("solution", name, "=", term))
        yield Section(f"Order {n + offset}", blocks)


def _number(result: Strained, expr: sp.Expr) -> sp.Expr | None:
    if result.root is not None and result.root.value is not None:
        expr = expr.xreplace({result.root.symbol: result.root.value})
    return expr if expr.is_number else None


def _readable(result: Strained, coefficients: Sequence[sp.Expr]) -> list[sp.Expr]:
    """Closed forms, unless they are too long to read and have a value."""
    numbers = [_number(result, term) for term in coefficients]
    if is_long(sp.Tuple(*coefficients)) and None not in numbers:
        return [sp.N(term, 40) for term in numbers]
    return list(coefficients)


def _parameter(result: Strained) -> Iterator[Block]:
    name, small = result.parameter, result.small
    yield Formula("", name, "=", power_series(_readable(result, result.coefficients), small))
    if result.partner is not None:
        yield Formula("partner", name, "=", power_series(_readable(result, result.partner), small))
        if result.splits_at is None:
            yield Prose(
                f"The eigenvalue is double, and does not split through order {result.order}. "
                "Which combinations of its two eigenfunctions persist is decided at a higher "
                "order, if at all; the one shown solves the problem to this order."
            )
        else:
            yield Prose(f"The eigenvalue is double, and splits at order {result.splits_at}.")
    if (value := _value(result)) is not None:
        given = substituted(result.problem, small)
        yield Formula("sum", name, value, "at", small, "=", given)


def _value(result: Strained) -> number.Number | None:
    try:
        return result.value() if result.small in result.problem.let else None
    except InputError:  # another parameter has no value
        return None


def _solution(result: Strained) -> Iterator[Block]:
    if result.status != "exact":
        yield Prose("Its terms were found numerically. --at, --plot and --csv evaluate their sum.")
    elif is_long(sp.Tuple(*result.terms)):
        yield Prose("The sum of the terms is too long to print. --json gives it in full.")
    else:
        name = sp.Symbol(result.problem.unknowns[0].name)
        yield Formula("composite", name, "=", power_series(result.terms, result.small))


def _values(result: Strained) -> Iterator[Block]:
    if result.values:
        header = [result.problem.variable, result.problem.unknowns[0]]
        yield Table(header, [list(row) for row in result.values])
        yield Prose("These are values of the truncated series, and include its error.")


def _check(result: Strained) -> Iterator[Block]:
    start = "Put back into the equation and the conditions, the expansion leaves "
    if result.residual_order is None:
        yield Prose(start, "no residual that can be measured.")
    else:
        yield Prose(start, "a residual of order ", result.small**result.residual_order, ".")
    if result.status != "exact":
        yield Prose("The coefficients are estimates: their digits agree between two resolutions.")
    if (comparison := result.comparison) is None:
        return
    truth = "the true eigenvalue" if result.mode else "a numerical integration over three periods"
    if comparison.errors:
        errors = [[size, figure(f"{error:.2e}")] for size, error in comparison.errors]
        yield Table([result.small, "error"], errors)
    if comparison.order is None:
        yield Prose(f"Against {truth}, the error is too small for its order to be measured.")
    else:
        yield Prose(f"Against {truth}, the observed order is {comparison.order:.2f}.")


def as_json(result: Strained) -> dict[str, Any]:
    x, z, name = result.problem.variable, result.coordinate, result.problem.unknowns[0].name
    value, root, adjoint = _value(result), result.root, result.adjoint

    def texts(coefficients: Sequence[sp.Expr]) -> list[str]:
        return [plain(inline(term)) for term in coefficients]

    def estimate(expr: sp.Expr) -> dict[str, Any] | None:
        known = _number(result, expr)
        return None if known is None else number.as_json(number.estimate(known.evalf(40), 20))

    composite = plain(result.composite, x)
    return {
        "method": "strained",
        "status": result.status,
        "problem": problem_json(result.problem),
        "small": plain(result.small),
        "order": result.order,
        "composite": composite,
        "outer": composite,
        "layers": [],
        "values": [{"at": plain(point), name: number.as_json(y)} for point, y in result.values],
        "frequency" if result.mode is None else "eigenvalue": {
            "name": plain(result.parameter),
            "series": plain(result.series),
            "coefficients": texts(result.coefficients),
            "numbers": [estimate(term) for term in result.coefficients],
            "value": None if value is None else number.as_json(value),
            "mode": result.mode,
            "partner": None if result.partner is None else texts(result.partner),
            "splits_at": result.splits_at,
            "root": root
            and {
                "name": plain(root.symbol),
                "equation": plain(root.equation),
                "value": estimate(root.symbol),
            },
        },
        "coordinate": plain(z),
        "terms": [plain(term, z) for term in result.terms],
        "adjoint": {
            "equation": plain(adjoint.equation, z),
            "conditions": [plain(condition, z) for condition in adjoint.conditions],
            "solvability": plain(adjoint.solvability, z),
        },
        "residual_order": result.residual_order,
        "verification": result.comparison
        and {
            "errors": [{"at": plain(size), "error": e} for size, e in result.comparison.errors],
            "observed_order": result.comparison.order,
        },
        "notes": list(result.notes),
    }


def rows(result: Strained) -> list[list[str]]:
    x = result._grid(101)
    header = [plain(result.problem.variable), result.problem.unknowns[0].name]
    return [header, *([f"{a:.15g}", f"{b:.15g}"] for a, b in zip(x, result(x), strict=True))]


def draw(result: Strained) -> "Figure":
    from symvar.asymptotics.strained.plots import strained_figure  # matplotlib is slow to load

    return strained_figure(result)
