"""A functional and its relations, as blocks of a report."""

from collections.abc import Sequence
from typing import Any

import sympy as sp

from symvar.calculus.functionals.functional import Functional
from symvar.report.blocks import Block, Formula, Inline, Math, latex, plain


def functional_blocks(label: str, name: str, functional: Functional) -> list[Block]:
    """A functional, what defines its auxiliary quantities, and its admissible set."""
    formula = Formula(label, signature(name, functional), "=", functional.expr)
    return [formula, *condition_blocks(functional, "admissible")]


def condition_blocks(functional: Functional, label: str) -> list[Block]:
    pairs = zip(functional.auxiliaries, functional.definitions, strict=True)
    blocks: list[Block] = [Formula("where", name, "solves", law) for name, law in pairs]
    return blocks + formula_rows(label, functional.admissible)


def signature(name: str, functional: Functional, order: int = 0) -> Math:
    x = functional.fields[0].args[0] if len(functional.fields[0].args) == 1 else None
    words, symbols = (", ".join(show(f, x) for f in functional.fields) for show in (plain, latex))
    if order:
        return Math(f"d^{order} {name}[{words}]", rf"\delta^{order} {name}[{symbols}]")
    return Math(f"{name}[{words}]", f"{name}[{symbols}]")


def relation_parts(relation: sp.Basic) -> list[Inline]:
    if isinstance(relation, sp.Implies):
        return [relation.args[1], "where", *conjunction(sp.And.make_args(relation.args[0]))]
    return [relation]


def conjunction(relations: Any) -> list[Inline]:
    return [part for each in sorted(relations, key=str) for part in ("and", each)][1:]


def formula_rows(label: str, relations: Sequence[sp.Basic]) -> list[Block]:
    return [Formula("" if n else label, *relation_parts(each)) for n, each in enumerate(relations)]
