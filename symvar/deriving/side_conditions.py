"""What a derivation has cancelled: the typed problem's domain, and factors of its equations."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symvar.algebra.functions import domain_in
from symvar.algebra.polynomials import reduced
from symvar.calculus.assumptions import Facts, lost_conditions
from symvar.calculus.functionals.atoms import in_fields
from symvar.deriving.principles import Principles
from symvar.model.statement import FRACTION, statement_of


def restrict_to_domain(found: Principles, facts: Facts) -> Principles:
    """The principles, with each side condition that is neither proved nor in their formulas.

    A hypothesis is proved only within those conditions.
    """
    problem, statement = found.problem, statement_of(found.problem)
    facts = facts.given(spans={problem.variable: statement.ends})
    tests = [
        (in_fields(test, statement, problem.unknowns), sign)
        for test, sign, _ in statement.side_conditions
        if not test.has(FRACTION)  # those of an integral of the data, which is shown as typed
    ]
    formulas = sp.Tuple(found.primal, *found.equations, *found.natural_conditions)
    lost = lost_conditions(tests, formulas, facts)
    cancelled = [f for f in _divisors(found) if not facts.show(f, "nonzero")]
    assumed = [each for each in found._assumed if not facts.imply(each)]
    assumed += [*lost, *(sp.Ne(factor, 0, evaluate=False) for factor in cancelled)]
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
