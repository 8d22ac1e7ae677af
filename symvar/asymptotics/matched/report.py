"""The report of a regular or a matched expansion."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import sympy as sp

from symvar.asymptotics.matched.result import Expansion, Layer, Term
from symvar.asymptotics.report_parts import with_primes
from symvar.core import number
from symvar.report.blocks import (
    Block,
    Bullets,
    Formula,
    Math,
    Prose,
    Section,
    Table,
    figure,
    latex,
    plain,
)
from symvar.report.document import Document
from symvar.report.problem_echo import problem_json, problem_section

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_GRID_STEPS = 100


def document(result: Expansion) -> Document:
    short, x = result._named or result, result.problem.variable
    unknown, matched = result.problem.unknowns[0], bool(result.layers)
    outer = list(_terms(short.terms, short, x))
    if matched:
        outer.append(Formula("outer", _series(short.outer, short, x)))
    total: list[Block] = [Formula("", unknown, "≈", _series(short.composite, short, x))]
    hypotheses = [(fact, " across the interval" * fact.has(x)) for fact in short.hypotheses]
    sections = [
        problem_section(result.problem),
        Section("Structure", list(_structure(result))),
        Section("Outer series" if matched else "Order by order", outer),
        *(_layer(layer, short) for layer in short.layers),
        Section("Composite" if matched else "Expansion", total),
        Section("Functions with no closed form", list(_definitions(short))),
        Section("This holds where", [Bullets(hypotheses)] if hypotheses else []),
        Section("Values", list(_values(result))),
        Section("Residual", list(_residual(result))),
        Section("Comparison with solve", list(_verification(result))),
        Section("Notes", [Bullets(result.notes)] if result.notes else []),
    ]
    title = f"{result.kind.capitalize()} expansion" + ", FAILED its check" * _failed(result)
    return Document(title, [section for section in sections if section.blocks], x)


def _failed(result: Expansion) -> bool:
    return not result._passed or (
        result.verification is not None and not result.verification.passed
    )


def _power(result: Expansion, power: Any) -> sp.Expr:
    return sp.Pow(result.small, power, evaluate=power != 0)


def _series(expr: sp.Expr, result: Expansion, variable: sp.Symbol) -> Math:
    """A sum with its terms in rising powers of the small parameter."""

    def power(term: sp.Expr) -> sp.Expr:
        factors = (factor.as_base_exp() for factor in sp.Mul.make_args(term))
        return sp.Add(*(exponent for base, exponent in factors if base == result.small))

    terms = sorted(sp.Add.make_args(expr), key=lambda t: (power(t), sp.count_ops(t), str(t)))
    texts = [[write(term, variable) for term in terms] for write in (plain, latex)]
    joined = (
        first + "".join(f" - {t[1:].lstrip()}" if t[0] == "-" else f" + {t}" for t in rest)
        for first, *rest in texts
    )
    return Math(*joined)


def _structure(result: Expansion) -> Iterator[Block]:
    x, reach = result.problem.variable, _power(result, result.order)
    if not result.layers:
        yield Prose(
            "There is no layer. The series is in powers of ", result.gauge, ", through ", reach, "."
        )
        return
    yield Prose(
        "The series are in powers of ",
        result.gauge,
        ", through ",
        reach,
        ". Dominant balance gives:",
    )
    yield Bullets(
        [
            ("a layer at ", sp.Eq(x, layer.at, evaluate=False), " of thickness ", layer.thickness)
            + (", which adds nothing through this order",) * (layer.correction == 0)
            for layer in result.layers
        ]
    )


def _terms(terms: Sequence[Term], result: Expansion, variable: sp.Symbol) -> Iterator[Block]:
    for term in terms:
        where = () if term.where == sp.true else ("for", term.where)
        yield Formula(f"order {term.power}", with_primes(term.equation, variable), *where)
        conditions = [part for c in term.conditions for part in (",", with_primes(c, variable))]
        if conditions:
            yield Formula("with", *conditions[1:])
        if term.solution != term.unknown:
            yield Formula(
                "gives",
                with_primes(term.unknown, variable),
                "=",
                with_primes(term.solution, variable),
            )


def _layer(layer: Layer, result: Expansion) -> Section:
    xi = layer.variable
    blocks: list[Block] = [
        Formula("variable", xi, "=", layer.stretched),
        Prose(
            "The inner series is the common part, which is the outer series in ",
            xi,
            ", plus a correction U. Matching asks that each term of U decays away from the layer.",
        ),
        *_terms(layer.terms, result, xi),
        Formula("inner", _series(layer.inner, result, xi)),
        Formula("common part", _series(layer.common, result, xi)),
    ]
    return Section(f"Layer at {plain(result.problem.variable)} = {plain(layer.at)}", blocks)


def _definitions(result: Expansion) -> Iterator[Block]:
    for each, equations in zip(result._profile.definitions, result.definitions, strict=True):
        if hasattr(each, "equation"):
            yield Prose(sp.Symbol(each.name), " is found numerically from its problem above.")
        else:
            parts = [part for e in equations for part in (",", with_primes(e, each.variable))]
            yield Formula("", *parts[1:])


def _values(result: Expansion) -> Iterator[Block]:
    if result.values:
        problem = result.problem
        rows = [[point.at, *point.numbers.values()] for point in result.values]
        yield Table([problem.variable, problem.unknowns[0]], rows)
        yield Prose("These are values of the truncated series, not of the true solution.")


def _size(result: Expansion, order: Any) -> Math | str:
    if order is None or order is sp.nan:
        return "zero to the precision of the check" if order is None else "infinite or not real"
    size = result.small**order
    return Math(f"O({plain(size)})", rf"O\left({latex(size)}\right)")


def _residual(result: Expansion) -> Iterator[Block]:
    scaled = " In a layer it is scaled by the size of the largest term." * bool(result.layers)
    yield Prose(
        f"The result was put back into the problem, and the order of what is left measured.{scaled}"
    )
    yield Bullets([(f"{r.where}: ", _size(result, r.order)) for r in result.residuals])


def _verification(result: Expansion) -> Iterator[Block]:
    if (found := result.verification) is None:
        return
    rows = [
        [value, figure(f"{error:.3e}"), "" if order is None else figure(f"{order:.2f}")]
        for value, error, order in zip(found.values, found.errors, found.orders, strict=True)
    ]
    yield Table([result.small, "largest error", "observed order"], rows)
    observed = "The error is too small to measure"
    if found.order is not None:
        observed = f"The observed order is {found.order:.2f}"
    verdict = "passes" if found.passed else "FAILS"
    yield Prose(f"{observed}, against {found.status} solutions. The expansion {verdict}.")


def as_json(result: Expansion) -> dict[str, Any]:
    x, found = result.problem.variable, result.verification

    def terms(each: Sequence[Term], variable: sp.Symbol) -> list[dict[str, Any]]:
        return [
            {
                "power": plain(term.power),
                "equation": plain(term.equation, variable),
                "conditions": [plain(condition, variable) for condition in term.conditions],
                "solution": plain(term.solution),
                "where": None if term.where == sp.true else plain(term.where),
            }
            for term in each
        ]

    def order(power: Any) -> str | None:
        return None if power is None else str(power)

    return {
        "status": "failed" if _failed(result) else "checked",
        "kind": result.kind,
        "problem": problem_json(result.problem),
        "small": plain(result.small),
        "order": result.order,
        "gauge": plain(result.gauge),
        "composite": plain(result.composite),
        "outer": plain(result.outer),
        "terms": terms(result.terms, x),
        "layers": [
            {
                "at": plain(layer.at),
                "thickness": plain(layer.thickness),
                "variable": plain(layer.variable),
                "stretched": plain(layer.stretched),
                "inner": plain(layer.inner),
                "common": plain(layer.common),
                "correction": plain(layer.correction),
                "terms": terms(layer.terms, layer.variable),
            }
            for layer in result.layers
        ],
        "definitions": [[plain(e) for e in equations] for equations in result.definitions],
        "hypotheses": [plain(fact) for fact in result.hypotheses],
        "residual_order": order(result.residual_order),
        "residuals": [{"where": r.where, "order": order(r.order)} for r in result.residuals],
        "values": [
            {"at": plain(p.at), **{name: number.as_json(n) for name, n in p.numbers.items()}}
            for p in result.values
        ],
        "verification": found
        and {
            "values": [plain(value) for value in found.values],
            "errors": list(found.errors),
            "orders": list(found.orders),
            "observed_order": found.order,
            "against": found.status,
            "passed": found.passed,
        },
        "notes": list(result.notes),
    }


def rows(result: Expansion) -> list[list[str]]:
    low, high = result._ends(result._small_value(None))
    even = [low + (high - low) * sp.Rational(i, _GRID_STEPS) for i in range(_GRID_STEPS + 1)]
    table = [[plain(result.problem.variable), result.problem.unknowns[0].name]]
    for point in [point.at for point in result.values] or even:
        table.append([f"{float(point):.15g}", number.decimal(result(point), 15, "nearest")])
    return table


def draw(result: Expansion) -> "Figure":
    from symvar.asymptotics.matched.plots import expansion_figure  # matplotlib is slow to load

    return expansion_figure(result)
