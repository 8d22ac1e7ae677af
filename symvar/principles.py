"""The variational principles of a problem."""

from dataclasses import dataclass

import sympy as sp

from symvar.calculus.checks import Check, vary_back
from symvar.calculus.convexity import Hypothesis, hypotheses
from symvar.calculus.functional import Functional
from symvar.calculus.pair import Pair
from symvar.calculus.standard import reduction
from symvar.errors import InputError
from symvar.notation.problem import Problem

__all__ = ["Functional", "Principles", "derive"]


@dataclass(frozen=True, repr=False)
class Principles:
    """What `derive` finds, as sympy objects in the problem's own symbols.

    `multiplier` times (left side - right side) of the equation is -`momentum`' + source. `flux`
    is the name given to the momentum, and `substitution` is Kirchhoff's, or None if none is
    needed. `dual` <= action <= `primal` on their admissible sets if the `hypotheses` hold.
    """

    problem: Problem
    multiplier: sp.Expr
    substitution: sp.Eq | None
    lagrangian: sp.Expr
    flux: sp.Expr
    momentum: sp.Expr
    hamiltonian: sp.Expr
    canonical_equations: tuple[sp.Eq, sp.Eq]
    mixed: tuple[Functional, Functional]
    primal: Functional
    dual: Functional
    second_variations: tuple[Functional, Functional]
    hypotheses: tuple[Hypothesis, ...]
    checks: tuple[Check, ...]
    _source: sp.Expr
    _potential: sp.Expr
    _base: sp.Expr | None  # the value of the unknown at which the potential is zero
    _assumed: tuple[sp.Basic, ...]
    _singular: tuple[sp.Expr, ...]

    def __repr__(self) -> str:
        return f"<Principles of {self.problem!r}>"

    def __str__(self) -> str:
        from symvar.report.principles import document

        return document(self).text()

    def _repr_latex_(self) -> str:
        from symvar.report.principles import document

        return document(self).mathjax()


def derive(problem: Problem) -> Principles:
    """The Lagrangian, Hamiltonian, and primal, mixed and dual functionals of `problem`.

    It must be one second-order equation, or a Lagrangian quadratic in the slope, with a condition
    at each regular end. Parameters and functions may be left symbolic. Every result is varied
    back; UnsupportedError says why there is none.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"derive takes a symvar.Problem, not a {type(problem).__name__}")
    reduced = reduction(problem)
    pair, form = Pair(problem, reduced.form), reduced.form
    checks = vary_back(pair, reduced)
    x, y, q, layers = pair.x, pair.y, pair.q, form.layers
    slope = pair.layered([q / pair.user(layer.p) for layer in layers])
    source = pair.layered([pair.user(layer.g) for layer in layers])
    kirchhoff = sp.Eq(pair.potential_variable, pair.user(form.kirchhoff), evaluate=False)
    return Principles(
        problem=problem,
        multiplier=pair.layered([pair.user(factor) for factor in reduced.multipliers]),
        substitution=None if form.k == 1 else kirchhoff,
        lagrangian=pair.layered([pair.lagrangian(layer) for layer in layers]),
        flux=q,
        momentum=pair.layered([pair.momentum(layer) for layer in layers]),
        hamiltonian=pair.layered([pair.hamiltonian(layer) for layer in layers]),
        canonical_equations=(
            sp.Eq(pair.user(form.k) * sp.Derivative(y, x), slope, evaluate=False),
            sp.Eq(sp.Derivative(q, x), source, evaluate=False),
        ),
        mixed=pair.mixed,
        primal=pair.primal,
        dual=pair.dual,
        second_variations=pair.second_variations,
        hypotheses=hypotheses(pair),
        checks=checks,
        _source=source,
        _potential=pair.layered([pair.user(layer.potential) for layer in layers]),
        _base=pair.base if problem.lagrangian is None else None,
        _assumed=reduced.assumed,
        _singular=tuple(end.point for end in form.ends if end.kind == "singular"),
    )
