"""Values that a field or its derivative is known to take. They choose a transform's branch."""

from collections.abc import Mapping, Sequence

import sympy as sp

from symvar.calculus.functionals.atoms import Atom
from symvar.calculus.functionals.parts import Site
from symvar.calculus.functionals.places import POINT, Place


def on_boundary(
    atom: Atom, given: Mapping[Site, sp.Expr], fields: Sequence[sp.Expr]
) -> list[sp.Expr]:
    """The constant values that are given for it."""
    return [
        value
        for (_, other), value in given.items()
        if (other.field, other.orders) == (atom.field, atom.orders)
        and not value.has(*fields[0].args, *(each.func for each in fields))
    ]


def mean(gradient: Atom, given: Mapping[Site, sp.Expr], inside: Sequence[Place]) -> list[sp.Expr]:
    """The mean of a derivative, if the given values fix it: it takes that value somewhere."""
    if len(gradient.field.args) > 1 or len(inside) > 1 or not inside[0].limits:
        return []
    _, a, b = inside[0].limits[0]
    sites = ((POINT, Atom(gradient.field, gradient.order - 1, end)) for end in (a, b))
    first, last = (given.get(site, sp.nan) for site in sites)
    return [(last - first) / (b - a)] if (last - first).is_comparable else []
