"""The results of symvar.variations."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import sympy as sp

from symvar.calculus.duality.convexity import Hypothesis, Status
from symvar.calculus.duality.identities import Check
from symvar.calculus.functionals.conjugate_points import conjugate_point
from symvar.calculus.functionals.functional import Functional
from symvar.calculus.functionals.stationarity import Stationary
from symvar.report.document import Reported


@dataclass(frozen=True, repr=False)
class Variation(Reported):
    """What it takes for `functional` to be stationary. Each part is worked out when first read."""

    functional: Functional

    @cached_property
    def _found(self) -> Stationary:
        return Stationary(self.functional)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Variation, _report=self._report), (self.functional,)

    @property
    def first(self) -> sp.Expr:
        """The first variation in delta_u, by parts, with the terms at each end, face and corner."""
        return self._found.first

    @property
    def equations(self) -> tuple[sp.Basic, ...]:
        """The Euler-Lagrange equations, in the order of the fields."""
        return self._found.equations

    @property
    def natural_conditions(self) -> tuple[sp.Basic, ...]:
        return self._found.natural_conditions

    @property
    def multipliers(self) -> tuple[sp.Expr, ...]:
        """One for each constraint. Everything here is of J + multiplier * (left - right)."""
        return self._found.problem.multipliers

    @property
    def first_integrals(self) -> tuple[sp.Expr, ...]:
        """In one variable, quantities that are constant along every solution."""
        return self._found.first_integrals

    @property
    def second(self) -> Functional:
        """The second variation, as a functional of the direction."""
        return self._found.second

    @property
    def legendre(self) -> sp.Expr | sp.ImmutableMatrix:
        """What Legendre's condition needs to be >= 0: the Hessian in the highest derivatives."""
        return self._found.legendre

    @property
    def jacobi(self) -> tuple[sp.Basic, ...]:
        """Jacobi's equations, for the direction."""
        return self._found.accessory.equations

    def conjugate_point(self, extremal: Any) -> float | None:
        """The first point conjugate to the left end along `extremal`, or None if there is none.

        None is Jacobi's condition for fixed ends. It is estimated in floating point, not proved.
        """
        return conjugate_point(self._found, extremal)


class Lagrangian(NamedTuple):
    """The Euler-Lagrange expressions of `density` are `multiplier` times the equations."""

    density: sp.Expr
    multiplier: sp.Expr | sp.ImmutableMatrix


@dataclass(frozen=True, repr=False)
class Legendre(Reported):
    """`value` is the sum of dual * variable, less the function, where that is stationary.

    `inverse` gives variables in the duals. Those with no closed form stay in `value`, and solve
    `definitions`. The duals lie in `domain`, and the variables on `branch`, given what is
    `assumed`. If `convex` is "proved" there, the stationary value is Fenchel's supremum.
    """

    value: sp.Expr
    inverse: tuple[sp.Eq, ...]
    definitions: tuple[sp.Eq, ...]
    domain: tuple[sp.Basic, ...]
    branch: tuple[sp.Basic, ...]
    assumed: tuple[sp.Basic, ...]
    convex: Status
    checks: tuple[Check, ...]


@dataclass(frozen=True, repr=False)
class Chain(Reported):
    """The principles that are stationary where `primal` is, each varied back.

    `three_field` is in the fields, `strains` and multipliers. `reciprocal` is the same with each
    strain written in the `fluxes`, or None if that has no closed form. `laws` gives the fluxes in
    the fields. `complementary` <= `primal` on their admissible sets if the `hypotheses` hold.
    """

    primal: Functional
    three_field: Functional
    reciprocal: Functional | None
    two_field: Functional
    by_parts: Functional
    complementary: Functional
    strains: tuple[sp.Expr, ...]
    fluxes: tuple[sp.Expr, ...]
    laws: tuple[sp.Eq, ...]
    hamiltonian: sp.Expr
    canonical_equations: tuple[sp.Eq, ...]
    assumed: tuple[sp.Basic, ...]
    hypotheses: tuple[Hypothesis, ...]
    checks: tuple[Check, ...]
