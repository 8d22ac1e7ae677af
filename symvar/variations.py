"""The calculus of variations for any functional: state it, vary it, transform it, minimise it.

>>> from symvar import variations
>>> beam = variations.functional("integral(w''^2, x, 0, 1)", "w(x)")
>>> variations.vary(beam).equations
(Eq(2*Derivative(w(x), (x, 4)), 0),)
"""

from collections.abc import Mapping
from typing import Any, Literal

import sympy as sp

from symvar.calculus.assumptions import Facts
from symvar.calculus.duality.chain_of_principles import Duality
from symvar.calculus.duality.convexity import convexity_hypotheses
from symvar.calculus.duality.hamiltonian import canonical_equations, reciprocal
from symvar.calculus.duality.vary_back import check_chain
from symvar.calculus.functionals.functional import Functional, equal
from symvar.calculus.functionals.places import Region
from symvar.calculus.functionals.read_functional import (
    as_list,
    read_functional,
    setting,
    setting_of,
)
from symvar.calculus.inverse_problem.lagrangian_density import find_lagrangian
from symvar.core.errors import InputError
from symvar.core.precision_lock import exclusive
from symvar.deriving.typed_transforms import transform_formula
from symvar.deriving.variation_report import chain_document, legendre_document, variation_document
from symvar.deriving.variation_results import Chain, Lagrangian, Legendre, Variation
from symvar.search.local_variations.descent import Descent, descend

__all__ = ["Region", "chain", "functional", "lagrangian", "legendre", "local_variations", "vary"]


@exclusive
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
    return read_functional(expr, subject_to, setting(fields, let, functions, region))


def _given(functional: Any) -> Functional:
    if not isinstance(functional, Functional) or not functional.fields:
        raise InputError("A Functional is expected: state one with variations.functional.")
    return functional


@exclusive
def vary(functional: Functional) -> Variation:
    """The first and second variations of `functional`, and all that follows from them."""
    found = Variation(_given(functional), _report=variation_document)
    found._found.terms  # noqa: B018  (so that a refusal comes now)
    return found


@exclusive
def lagrangian(
    equations: Any, fields: Any, *, let: Mapping[Any, Any] | None = None, functions: Any = ()
) -> Lagrangian:
    """A Lagrangian for ordinary or partial differential equations, one for each field.

    If none is found, UnsupportedError says which of Helmholtz's conditions fails.
    """
    names = setting(fields, let, functions)
    relations = [each for given in as_list(equations) for each in names.relations(given)]
    if len(relations) != len(names.fields) or not all(isinstance(e, sp.Eq) for e in relations):
        raise InputError(f"Give one equation for each of {', '.join(map(str, names.fields))}.")
    for given in as_list(equations):
        names.require_domain_kept(given, sp.Tuple(*relations), [f.func for f in names.fields])
    density, matrix = find_lagrangian([e.lhs - e.rhs for e in relations], names.fields)
    return Lagrangian(density, matrix[0, 0] if len(relations) == 1 else matrix)


@exclusive
def legendre(
    expr: Any, duals: Mapping[Any, Any], *, near: Mapping[Any, Any] | None = None, assume: Any = ()
) -> Legendre:
    """The Legendre-Fenchel transform of `expr` in the keys of `duals`, as in {"y'": "q"}.

    Whatever is not a key is held, which gives a partial transform. Where the gradient has several
    monotone branches, the one that holds the values in `near` is taken.
    """
    return Legendre(*transform_formula(expr, duals, near, assume), _report=legendre_document)


@exclusive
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
    facts = Facts(each for given in as_list(assume) for each in read.relations(given))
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
        convexity_hypotheses(found, facts),
        check_chain(found, in_fluxes),
        _report=chain_document,
    )


@exclusive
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
) -> Descent:
    """Minimise a functional of one variable over polygons, by Farkas and Noszticzius's method.

    `nodes` is a number of equal parts, or the points. `start` defaults to the line through the
    given values. "one-node" moves single nodes by `step`. "staged" tries each node with `probe`
    (step/10), then moves all, the most promising by `step`. Each stage divides both by ten.
    `points` Gauss points integrate each part; one is the midpoint rule. Nothing is proved.
    """
    return descend(_given(functional), nodes, start, step, stages, form, probe, points, most_moves)
