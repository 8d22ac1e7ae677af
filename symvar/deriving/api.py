"""The variational principles of a problem."""

from collections.abc import Iterable
from typing import Any

import sympy as sp

from symvar.calculus.assumptions import Facts, assumptions_of
from symvar.calculus.duality.chain_of_principles import Duality
from symvar.calculus.duality.convexity import convexity_hypotheses
from symvar.calculus.duality.hamiltonian import canonical_equations
from symvar.calculus.duality.identities import Check, check_identities
from symvar.calculus.duality.vary_back import check_chain, complementary_identities
from symvar.calculus.functionals.functional import Functional, equal
from symvar.calculus.functionals.parts import names_of
from symvar.calculus.functionals.stationarity import Stationary
from symvar.calculus.inverse_problem.find_functional import lagrangian_of
from symvar.calculus.second_order.dual_pair import Pair
from symvar.calculus.second_order.monotonicity import monotonicity_hypotheses
from symvar.calculus.second_order.standard_form import Reduction, reduction
from symvar.calculus.second_order.vary_back import PRIMAL, check_primal
from symvar.core.errors import InputError, OutsideClass
from symvar.core.precision_lock import exclusive
from symvar.deriving.principles import Principles
from symvar.deriving.report import document
from symvar.deriving.side_conditions import restrict_to_domain
from symvar.notation.problem import Problem

__all__ = ["Functional", "Principles", "derive"]


@exclusive
def derive(problem: Problem) -> Principles:
    """The Lagrangian, Hamiltonian, and primal, mixed and dual functionals of `problem`.

    It may be a system, of any order, or any Lagrangian. Parameters and functions may be left
    symbolic. Every result is varied back; UnsupportedError says why there is none.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"derive takes a symvar.Problem, not a {type(problem).__name__}")
    try:
        reduced = reduction(problem)
    except OutsideClass:
        reduced = None
    facts = Facts(assumptions_of(problem))
    if reduced is None:
        return restrict_to_domain(_by_helmholtz(problem, facts), facts)
    return restrict_to_domain(_self_adjoint(problem, reduced, facts), facts)


def _by_helmholtz(problem: Problem, facts: Facts) -> Principles:
    found = lagrangian_of(problem)
    chain = Duality(found.functional, 1, names_of(problem))
    stationary = Stationary(found.functional, names_of(problem))
    return Principles(
        problem=problem,
        multiplier=found.multiplier[0, 0] if len(found.fields) == 1 else found.multiplier,
        substitution=None,
        lagrangian=found.lagrangian,
        momentum=_one(chain.stacked(chain.momenta)),
        canonical_equations=canonical_equations(chain),
        hypotheses=convexity_hypotheses(chain, facts),
        _assumed=chain.assumed,
        _singular=found.singular,
        # lagrangian_of has shown its result exactly, or it would have refused.
        **_shared(chain, stationary, stationary.second, (Check(PRIMAL, True),)),
    )


def _self_adjoint(problem: Problem, reduced: Reduction, facts: Facts) -> Principles:
    pair, form = Pair(problem, reduced.form), reduced.form
    x, y, (q,), layers = pair.x, pair.y, pair.chain.fluxes, form.layers
    slope = pair.layered([q / pair.user(layer.p) for layer in layers])
    source = pair.layered([pair.user(layer.g) for layer in layers])
    checks = check_primal(pair, reduced)
    return Principles(
        problem=problem,
        multiplier=pair.layered([pair.user(factor) for factor in reduced.multipliers]),
        substitution=(
            None if form.k == 1 else equal(pair.potential_variable, pair.user(form.kirchhoff))
        ),
        lagrangian=pair.layered([pair.lagrangian(layer) for layer in layers]),
        momentum=pair.layered([pair.momentum(layer) for layer in layers]),
        canonical_equations=(
            equal(pair.user(form.k) * sp.Derivative(y, x), slope),
            equal(sp.Derivative(q, x), source),
        ),
        hypotheses=monotonicity_hypotheses(pair, facts),
        _source=source,
        _potential=pair.layered([pair.user(layer.potential) for layer in layers]),
        _base=pair.base if problem.lagrangian is None else None,
        _assumed=reduced.assumed,
        _singular=tuple(end.point for end in form.ends if end.kind == "singular"),
        **_shared(pair.chain, Stationary(pair.primal), pair.second_variation, checks),
    )


def _shared(
    chain: Duality, stationary: Stationary, second: Functional, checks: tuple[Check, ...]
) -> dict[str, Any]:
    """Everything that follows from J alone."""
    # The second variation of G is the complementary functional of the second variation of J.
    half = Functional(second.expr / 2, second.fields, second.admissible)
    accessory = Duality(half, 1, chain.names, stems=("w", "z", "omega"))
    step = {
        "the second variation of G is complementary to that of J": complementary_identities(
            accessory
        )
    }
    return {
        "equations": stationary.equations,
        "natural_conditions": stationary.natural_conditions,
        "first_integrals": stationary.first_integrals,
        "flux": _one(chain.fluxes),
        "hamiltonian": chain.hamiltonian,
        "three_field": chain.three_field,
        "mixed": chain.two_field,
        "primal": chain.primal,
        "dual": chain.complementary,
        "second_variations": (second, _double(accessory.complementary)),
        "checks": (*checks, *check_chain(chain), *check_identities(step, accessory.table.fields)),
        "_report": document,
        "_multipliers": chain.problem.multipliers,
    }


def _double(functional: Functional) -> Functional:
    terms = (term.as_coeff_Mul() for term in sp.Add.make_args(functional.expr))
    twice = (
        c * f.func(2 * f.function, *f.limits) if isinstance(f, sp.Integral) else 2 * c * f
        for c, f in terms
    )
    return Functional(sp.Add(*twice), *functional.args[1:])


def _one(values: Iterable[sp.Expr]) -> sp.Expr | sp.Tuple:
    found = sp.Tuple(*values)
    return found[0] if len(found) == 1 else found
