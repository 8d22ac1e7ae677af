"""What a derivation has cancelled: the typed problem's domain, and factors of its equations."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symvar.algebra.functions import domain_in
from symvar.algebra.polynomials import reduced
from symvar.calculus.assumptions import Facts
from symvar.calculus.functionals.atoms import in_fields
from symvar.deriving.principles import Principles
from symvar.model.statement import FRACTION, statement_of

_RELATIONS = {"positive": sp.Gt, "nonnegative": sp.Ge, "nonzero": sp.Ne}


def restrict_to_domain(found: Principles, facts: Facts) -> Principles:
    """The principles, with each side condition that is neither proved nor in their formulas.

    A hypothesis is proved only within those conditions.
    """
    problem, statement = found.problem, statement_of(found.problem)
    facts = facts.given(spans={problem.variable: statement.ends})
    whole = sp.Tuple(found.primal, *found.equations, *found.natural_conditions)
    shown = domain_in(sp.Tuple(whole, *(each.function for each in whole.atoms(sp.Integral))))
    lost = []
    for typed, sign, _ in statement.side_conditions:
        test = in_fields(typed, statement, problem.unknowns)
        visible = {(test, sign), (test, "positive")}.intersection(shown)
        if not (visible or test.has(FRACTION) or facts.show(test, sign)):
            lost.append(_RELATIONS[sign](test, 0, evaluate=False))
    cancelled = [f for f in _divisors(found) if not facts.show(f, "nonzero")]
    assumed = (*found._assumed, *lost, *(sp.Ne(f, 0, evaluate=False) for f in cancelled))
    hypotheses = (
        replace(each, where=tuple(dict.fromkeys((*each.where, *lost))))
        if each.status == "proved"
        else each
        for each in found.hypotheses
    )
    return replace(
        found,
        hypotheses=tuple(hypotheses),
        _assumed=tuple(dict.fromkeys(assumed)),
        _cancelled=tuple(dict.fromkeys(cancelled)),
    )


def _divisors(found: Principles) -> Iterator[sp.Expr]:
    """The factors in the unknowns by which the multiplier divides an equation."""
    for test, sign in domain_in(found.multiplier):
        if sign != "nonnegative" and test.has(*(y.func for y in found.problem.unknowns)):
            factors = (factor.as_base_exp()[0] for factor in sp.Mul.make_args(reduced(test)))
            yield from (factor for factor in factors if not factor.is_number)
