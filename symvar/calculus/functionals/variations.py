"""Variations of functionals: any number of fields and variables, derivatives of any order."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symvar.algebra.derivatives import derivative, merged
from symvar.calculus.functionals.atoms import Atom, apply_atom, at, flatten, total_derivative
from symvar.calculus.functionals.places import POINT, Place
from symvar.core.errors import UnsupportedError


@dataclass(frozen=True)
class FirstVariation:
    """The sum over `terms` of the integral, over the place, of factor * the atom's variation."""

    terms: dict[tuple[Place, Atom], sp.Expr]

    @property
    def euler(self) -> dict[tuple[sp.Expr, sp.Expr, sp.Expr], sp.Expr]:
        """In one variable, the terms under an integral, by (field, left, right)."""
        return {(a.field, *p.limits[0][1:]): e for (p, a), e in self.terms.items() if p.limits}

    @property
    def ends(self) -> dict[Atom, sp.Expr]:
        return {atom: e for (place, atom), e in self.terms.items() if place == POINT}


def euler_lagrange(density: sp.Expr, field: sp.Expr, fields: Sequence[sp.Expr]) -> sp.Expr:
    """The variational derivative of the integral of `density` with respect to `field`."""
    flat = flatten(density, fields)
    own = {a: flat.partial(s) for s, a in flat.atoms.items() if a.field == field}
    own = {atom: factor for atom, factor in own.items() if atom.point is None}
    for x in field.args:
        own, _ = parts_along(own, x, fields)
    return own.get(Atom.of(field), sp.S.Zero)


def parts_along(
    factors: Mapping[Atom, sp.Expr], x: sp.Symbol, fields: Sequence[sp.Expr]
) -> tuple[dict[Atom, sp.Expr], dict[Atom, sp.Expr]]:
    """The sum of factor * atom as one with no derivative in x, plus the x derivative of another."""
    inside, outside = dict(factors), {}

    def order(atom: Atom) -> int:
        return atom.orders[atom.field.args.index(x)]

    for n in range(max(map(order, inside), default=0), 0, -1):
        for atom in [atom for atom in inside if order(atom) == n]:
            lower = atom.stepped(x, -1)
            outside[lower] = factor = inside.pop(atom)
            inside[lower] = inside.get(lower, sp.S.Zero) - total_derivative(factor, fields, 1, x)
    return inside, outside


def by_parts(
    factors: Mapping[Atom, sp.Expr], place: Place, fields: Sequence[sp.Expr], sided: Any = ()
) -> Iterator[tuple[Place, Atom, sp.Expr]]:
    """The integral of the sum of factor * atom, with no atom differentiated along its place.

    A box sheds terms onto its faces, and those onto their edges. At the points in `sided` the
    factors may jump, and are taken as limits from within.
    """
    for n, x in enumerate(place.variables):
        factors, outside = parts_along(factors, x, fields)
        if (region := place.region) is not None:
            for part in region.boundary:
                face = Place(region=region, part=part)
                yield from ((face, a, region.normal[n] * e) for a, e in outside.items())
            continue
        face = Place(place.limits[:n] + place.limits[n + 1 :])
        for point, normal in zip(place.limits[n][1:], (-1, 1), strict=True):
            side = "+" if normal < 0 else "-"
            there = {
                a.placed(x, point): normal
                * (sp.Limit(e, x, point, side) if point in sided else at(e, fields, point, x))
                for a, e in outside.items()
            }
            yield from by_parts(there, face, fields)
    yield from ((place, atom, factor) for atom, factor in factors.items())


def first_variation(expr: sp.Expr, fields: Sequence[sp.Expr], sided: Any = ()) -> FirstVariation:
    """The first variation of a functional, integrated by parts, with every boundary term.

    Integrals and point values may enter in any way, also within an integrand.
    """
    terms: dict[tuple[Place, Atom], sp.Expr] = defaultdict(lambda: sp.S.Zero)

    def add(whole: sp.Expr, place: Place, weight: sp.Expr) -> None:
        flat, local = flatten(whole, fields), {}
        for symbol, atom in flat.atoms.items():
            if _lives_on(atom, place):
                local[atom] = flat.partial(symbol)
            else:
                terms[POINT, atom] += weight * place.integral(flat.partial(symbol))
        for where, atom, factor in by_parts(local, place, fields, sided):
            terms[where, atom] += weight * factor
        if place.limits and len(fields[0].args) == 1:
            for field in fields:
                terms[place, Atom.of(field)] += 0
        for symbol, integral in flat.integrals.items():
            inner = place_of(integral, fields)
            add(integral.function, inner, weight * place.integral(flat.partial(symbol)))

    add(expr, POINT, sp.S.One)
    return FirstVariation(dict(terms))


def _lives_on(atom: Atom, place: Place) -> bool:
    """Whether `atom` runs over the place. Otherwise it must be one number."""
    running = {x for x in atom.field.args if atom.moves_with(x)}
    along = set(place.variables if place.region is None else place.region.variables)
    held = sp.Tuple(*(v for v in atom.where if v not in running))
    if held.has(*along, *atom.field.args, atom.field.func) or (running and running != along):
        raise UnsupportedError(
            f"{atom.expr} is neither a value at a fixed point nor integrated over its own variables"
        )
    return running == along


def place_of(integral: sp.Expr, fields: Sequence[sp.Expr]) -> Place:
    """The place of an integral, which must not move with the variables or the fields."""
    place, moving = Place.of(integral), (*fields[0].args, *(field.func for field in fields))
    for x, *ends in place.limits:
        if x not in fields[0].args or len(ends) != 2 or sp.Tuple(*ends).has(*moving):
            raise UnsupportedError(
                f"{integral} must run over the fields' own variables, between fixed limits"
            )
    if integral.free_symbols & set(fields[0].args):
        raise UnsupportedError(f"{integral} is a function of position, not one number")
    return place


def directional(
    expr: sp.Expr, directions: Mapping[sp.Expr, sp.Expr], fields: Sequence[sp.Expr]
) -> sp.Expr:
    """The derivative of a functional or density as each field moves in its direction.

    A direction may hold the fields, so that applying this twice gives the second variation in
    any coordinate. `fields` lists every function of the variable, the directions included.
    """
    flat, total = flatten(expr, fields), sp.S.Zero
    for symbol, atom in flat.atoms.items():
        if atom.field in directions:
            total += flat.partial(symbol) * apply_atom(directions[atom.field], atom, fields)
    for symbol, integral in flat.integrals.items():
        inner = directional(integral.function, directions, fields)
        total += flat.partial(symbol) * Place.of(integral).integral(inner)
    return total


def kinks_of(expr: sp.Expr, fields: Sequence[sp.Expr]) -> list[sp.Expr]:
    """Formulas at whose zeros a functional or a density may have no second variation."""
    flat, found = flatten(expr, fields), []
    rates = [merged(derivative(flat.expr, symbol)) for symbol in flat.atoms]
    bends = [merged(derivative(rate, symbol)) for rate in rates for symbol in flat.atoms]
    steps = sp.Tuple(flat.expr, *rates, *bends).atoms(sp.sign, sp.Heaviside, sp.Rel)
    for step in sp.ordered(step for step in steps if step.has(*flat.atoms)):
        found.append(flat.restore(step.lhs - step.rhs if step.is_Relational else step.args[0]))
    return found + [k for each in flat.integrals.values() for k in kinks_of(each.function, fields)]
