"""The result of `derive`."""

from dataclasses import dataclass

import sympy as sp

from symvar.calculus.duality.convexity import Hypothesis
from symvar.calculus.duality.identities import Check
from symvar.calculus.functionals.functional import Functional
from symvar.notation.problem import Problem
from symvar.report.document import Reported


@dataclass(frozen=True, repr=False)
class Principles(Reported):
    """What `derive` finds, as sympy objects in the problem's own symbols.

    `multiplier` times (left side - right side) is the equation that the principle gives; for a
    system it is a matrix. `flux` is the name given to the `momentum`, and both are tuples if the
    Lagrangian holds several derivatives. `substitution` is Kirchhoff's, or None if none is used.
    `dual` <= action <= `primal` on their admissible sets if the `hypotheses` hold.
    """

    problem: Problem
    multiplier: sp.Expr | sp.ImmutableMatrix
    substitution: sp.Eq | None
    lagrangian: sp.Expr
    equations: tuple[sp.Basic, ...]
    natural_conditions: tuple[sp.Basic, ...]
    first_integrals: tuple[sp.Expr, ...]
    flux: sp.Expr | sp.Tuple
    momentum: sp.Expr | sp.Tuple
    hamiltonian: sp.Expr
    canonical_equations: tuple[sp.Eq, ...]
    three_field: Functional
    mixed: tuple[Functional, Functional]
    primal: Functional
    dual: Functional
    second_variations: tuple[Functional, Functional]
    hypotheses: tuple[Hypothesis, ...]
    checks: tuple[Check, ...]
    _assumed: tuple[sp.Basic, ...]
    _singular: tuple[sp.Expr, ...]
    _multipliers: tuple[sp.Expr, ...]  # those of the constraints
    _cancelled: tuple[sp.Expr, ...] = ()  # factors in the unknowns that were divided out
    _source: sp.Expr | None = None  # these three belong to the self-adjoint form
    _potential: sp.Expr | None = None
    _base: sp.Expr | None = None  # the value of the unknown at which the potential is zero

    def __repr__(self) -> str:
        return f"<Principles of {self.problem!r}>"
