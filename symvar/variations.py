"""The calculus of variations for any functional: state it, vary it, transform it, minimise it.

>>> from symvar import variations
>>> beam = variations.functional("integral(w''^2, x, 0, 1)", "w(x)")
>>> variations.vary(beam).equations
(Eq(2*Derivative(w(x), (x, 4)), 0),)
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import sympy as sp

from symvar.calculus.duality.chain_of_principles import Duality
from symvar.calculus.duality.convex_densities import convexity
from symvar.calculus.duality.convexity_conditions import Hypothesis, Status
from symvar.calculus.duality.fenchel_transform import equal
from symvar.calculus.duality.hamiltonian import canonical_equations, reciprocal
from symvar.calculus.duality.typed_transforms import transformed
from symvar.calculus.duality.vary_back import retraced
from symvar.calculus.functionals.functional import Functional
from symvar.calculus.functionals.identities import Check
from symvar.calculus.functionals.places import Region
from symvar.calculus.functionals.read_functional import listed, setting, setting_of, stated
from symvar.calculus.functionals.stationarity import Stationary
from symvar.calculus.inverse_problem.lagrangian_density import variational
from symvar.calculus.report import Typeset
from symvar.core.errors import InputError

if TYPE_CHECKING:
    from symvar.search.local_variations.descent import Descent

__all__ = ["Region", "chain", "functional", "lagrangian", "legendre", "local_variations", "vary"]


def functional(
    expr: Any,
    fields: Any,
    subject_to: Any = (),
    *,
    let: Mapping[Any, Any] | None = None,
    functions: Any = (),
    region: Region | None = None,
) -> Functional:
    """A functional of `fields` such as "u(x)" or ["u(x, y)", "v(x, y)"], from text or sympy.

    `expr` may combine integrals and point values in any way. `subject_to` holds boundary
    conditions, integral constraints, and equations that hold at every point. With a `region`,
    integral(f, D) is over it or over a part of its boundary, and a condition may end in "on S".
    """
    return stated(expr, subject_to, setting(fields, let, functions, region))


def _given(functional: Any) -> Functional:
    if not isinstance(functional, Functional) or not functional.fields:
        raise InputError("A Functional is expected: state one with variations.functional.")
    return functional


@dataclass(frozen=True, repr=False)
class Variation(Typeset):
    """What it takes for `functional` to be stationary. Each part is worked out when first read."""

    functional: Functional

    @cached_property
    def _found(self) -> Stationary:
        return Stationary(self.functional)

    def __reduce__(self) -> tuple[Any, ...]:
        return Variation, (self.functional,)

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
        from symvar.calculus.numerical.conjugate_points import conjugate_point

        return conjugate_point(self._found, extremal)


def vary(functional: Functional) -> Variation:
    """The first and second variations of `functional`, and all that follows from them."""
    found = Variation(_given(functional))
    found._found.terms  # noqa: B018  (so that a refusal comes now)
    return found


class Lagrangian(NamedTuple):
    """The Euler-Lagrange expressions of `density` are `multiplier` times the equations."""

    density: sp.Expr
    multiplier: sp.Expr | sp.ImmutableMatrix


def lagrangian(
    equations: Any, fields: Any, *, let: Mapping[Any, Any] | None = None, functions: Any = ()
) -> Lagrangian:
    """A Lagrangian for ordinary or partial differential equations, one for each field.

    If none is found, UnsupportedError says which of Helmholtz's conditions fails.
    """
    names = setting(fields, let, functions)
    relations = [each for given in listed(equations) for each in names.relations(given)]
    if len(relations) != len(names.fields) or not all(isinstance(e, sp.Eq) for e in relations):
        raise InputError(f"Give one equation for each of {', '.join(map(str, names.fields))}.")
    density, matrix = variational([e.lhs - e.rhs for e in relations], names.fields)
    return Lagrangian(density, matrix[0, 0] if len(relations) == 1 else matrix)


@dataclass(frozen=True, repr=False)
class Legendre(Typeset):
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


def legendre(
    expr: Any, duals: Mapping[Any, Any], *, near: Mapping[Any, Any] | None = None, assume: Any = ()
) -> Legendre:
    """The Legendre-Fenchel transform of `expr` in the keys of `duals`, as in {"y'": "q"}.

    Whatever is not a key is held, which gives a partial transform. Where the gradient has several
    monotone branches, the one that holds the values in `near` is taken.
    """
    return Legendre(*transformed(expr, duals, near, assume))


@dataclass(frozen=True, repr=False)
class Chain(Typeset):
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


def chain(functional: Functional, *, sign: Literal[1, -1] = 1, assume: Any = ()) -> Chain:
    """From a local functional, through multipliers, to its complementary principle.

    Each flux is `sign` times the derivative of the density in a gradient: -1 gives a heat flow.
    `assume` holds facts about parameters, which help to prove convexity.
    """
    if sign not in (1, -1):
        raise InputError(f"The sign is 1 or -1, not {sign!r}.")
    if _given(functional).auxiliaries:
        raise InputError("The functional holds an implicit transform. Start from its primal.")
    found = Duality(functional, int(sign))
    read = setting_of(functional, found.variables, functional.fields)
    facts = [each for given in listed(assume) for each in read.relations(given)]
    return Chain(
        functional,
        found.three_field,
        in_fluxes := reciprocal(found),
        *found.two_field,
        found.complementary,
        tuple(found.strains),
        tuple(found.fluxes),
        tuple(map(equal, found.fluxes, found.stacked(found.momenta))),
        found.hamiltonian,
        canonical_equations(found),
        found.assumed,
        convexity(found, facts),
        retraced(found, in_fluxes),
    )


def local_variations(
    functional: Functional,
    nodes: Any,
    *,
    start: Any = None,
    step: float = 1.0,
    stages: int = 5,
    form: Literal["staged", "one-node"] = "staged",
    probe: float | None = None,
    points: int = 8,
    most_moves: int = 100_000,
) -> "Descent":
    """Minimise a functional of one variable over polygons, by Farkas and Noszticzius's method.

    `nodes` is a number of equal parts, or the points. `start` defaults to the line through the
    given values. "one-node" moves single nodes by `step`. "staged" tries each node with `probe`
    (step/10), then moves all, the most promising by `step`. Each stage divides both by ten.
    `points` Gauss points integrate each part; one is the midpoint rule. Nothing is proved.
    """
    from symvar.search.local_variations.descent import descend

    return descend(_given(functional), nodes, start, step, stages, form, probe, points, most_moves)
