"""What a functional's being stationary means: equations, conditions, integrals and curvature."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property

import sympy as sp

from symvar.algebra.derivatives import jumps_in, merged, put
from symvar.algebra.polynomials import monomials, reduced
from symvar.algebra.zero_test import expand, is_finite
from symvar.calculus.antiderivatives import potential
from symvar.calculus.functionals.atoms import (
    Atom,
    apply_atom,
    flatten,
    is_zero,
    nonzero_partials,
    partial,
    partials,
    total_derivative,
)
from symvar.calculus.functionals.functional import Functional, equal
from symvar.calculus.functionals.parts import (
    Names,
    Site,
    check_end_to_end,
    interiors,
    is_interior,
    join_layers,
    relax,
    suffixes,
    within,
)
from symvar.calculus.functionals.places import On, Place
from symvar.calculus.functionals.variations import directional, first_variation, parts_along
from symvar.calculus.linear_equations import constant_kernel
from symvar.core.errors import UnsupportedError

_ZERO = sp.S.Zero


class Stationary:
    """The conditions for one functional, with its constraints taken in by multipliers.

    The functions in `held` are differentiated as fields are, but are not varied.
    """

    def __init__(
        self, functional: Functional, names: Names | None = None, held: Sequence[sp.Expr] = ()
    ) -> None:
        self.functional, self.names = functional, names or Names(functional)
        # The functional is stationary in an auxiliary, so that may be held while it is varied.
        self.problem = relax(functional, self.names)
        self.fields, self.variables = functional.fields, functional.fields[0].args
        self.inside = interiors(self.problem.expr, self.fields)
        running = [a for a in functional.auxiliaries if a.args == self.variables]
        self.functions = [*self.problem.functions, *running, *held]

    @cached_property
    def _breaks(self) -> set[sp.Expr]:
        """The points within the interval at which a momentum may jump."""
        if len(self.variables) > 1 or not all(place.limits for place in self.inside):
            return set()
        lefts, rights = ({place.limits[0][n] for place in self.inside} for n in (1, 2))
        return lefts & rights

    @cached_property
    def terms(self) -> dict[Site, sp.Expr]:
        """The factor of each variation, whatever the conditions are."""
        self._check_smooth()
        found = first_variation(self.problem.expr, self.functions, self._breaks).terms
        if poles := {atom.point for (_, atom), term in found.items() if not is_finite(term)}:
            found = first_variation(self.problem.expr, self.functions, self._breaks | poles).terms
        return {
            (place, atom): shorten(term, self.functions)
            for (place, atom), term in found.items()
            if atom.field in self.fields and not is_zero(term, self.functions)
        }

    def _check_smooth(self) -> None:
        """In several variables an interface is not cut out, and its terms would be lost."""
        for integral in flatten(self.problem.expr, self.fields).integrals.values():
            for atom, rate in partials(integral.function, self.fields).items():
                if len(self.variables) > 1 and any(atom.orders):
                    flat = flatten(rate, self.fields).expr
                    if jumps_in(flat, *self.variables):
                        raise UnsupportedError(
                            "a coefficient of a gradient jumps. Declare it as a function instead."
                        )

    def _check_places(self) -> None:
        """In several variables a term or a condition inside would be a source that is not seen."""
        check_end_to_end(self.inside)
        if len(self.variables) == 1 or not self.inside:
            return
        ends = {x: (x, a, b) for x, a, b in self.inside[0].limits}
        for _, atom in (*self.terms, *self.problem.essential):
            pairs = zip(self.variables, atom.where, strict=True)
            if any(point not in ends.get(x, [x]) for x, point in pairs):
                raise UnsupportedError(f"{atom.expr} is not on a face, edge or corner of a box")

    @cached_property
    def deltas(self) -> dict[sp.Expr, sp.Expr]:
        return {
            field: sp.Function(self.names.fresh(f"delta_{field.name}"))(*self.variables)
            for field in self.fields
        }

    @cached_property
    def first(self) -> sp.Expr:
        by_place: dict[Place, sp.Expr] = defaultdict(lambda: _ZERO)
        for (place, atom), term in self.terms.items():
            by_place[place] += term * Atom(self.deltas[atom.field], atom.order, atom.point).expr
        return sp.Add(*(place.integral(density) for place, density in by_place.items()))

    @cached_property
    def equations(self) -> tuple[sp.Basic, ...]:
        """Euler and Lagrange's, for each field in turn, and layer by layer."""
        self._check_places()
        found = []
        for field in self.fields:
            own = {p: self.terms.get((p, Atom.of(field)), _ZERO) for p in self.inside}
            if len(set(own.values())) == 1:
                found += [equal(e, _ZERO) for e in set(own.values()) if e != 0]
            else:
                found += [within(p, equal(e, _ZERO)) for p, e in own.items() if e != 0]
        return tuple(found)

    @cached_property
    def natural_conditions(self) -> tuple[sp.Basic, ...]:
        """One for each boundary value that the admissible set leaves free."""
        self._check_places()
        found: dict[Site, sp.Expr] = defaultdict(lambda: _ZERO)
        for (place, atom), term in self.terms.items():
            if is_interior(place, self.fields):
                continue
            value = self.problem.given(place, atom)
            if value is None:
                self.problem.check_free(atom)
            if place.region is not None and value is None and any(atom.orders):
                raise UnsupportedError(
                    f"on {place.part} the variations of a field and of its gradient are not "
                    "independent. Natural conditions of higher order need a box."
                )
            for free, rate in partials(atom.expr if value is None else value, self.fields).items():
                found[place, free] += rate * term
        ordered = sorted(found, key=lambda site: (site[0].part, str(site[1].where), site[1].key))
        terms = ((site[0], self.problem.imposed(found[site], site[0])) for site in ordered)
        return tuple(p.holding(equal(e, _ZERO)) for p, e in terms if not is_zero(e, self.functions))

    @cached_property
    def _densities(self) -> dict[Place, sp.Expr]:
        """In one variable, a Lagrangian for each layer with the same equations, if there is one."""
        flat, found = flatten(self.problem.expr, self.functions), dict.fromkeys(self.inside, _ZERO)
        for symbol, integral in flat.integrals.items():
            inner = flatten(integral.function, self.functions)
            if inner.integrals or len(self.variables) > 1:
                return {}
            found[Place.of(integral)] += flat.partial(symbol) * inner.restore(inner.expr)
        return found

    @cached_property
    def first_integrals(self) -> tuple[sp.Expr, ...]:
        """Noether's, for a shift of the variable and for shifts and rotations of the fields.

        Each is differentiated back to a combination of the equations before it is given.
        """
        if len(self._densities) != 1:
            return ()
        (density,) = self._densities.values()
        (x,), fields = self.variables, self.functions
        own = {a: e for a, e in partials(density, fields).items() if a.point is None}
        inside, momenta = parts_along(own, x, fields)
        euler = {atom.field: term for atom, term in inside.items()}
        found = []
        for move, current in self._symmetries(density):
            moved = (
                p * apply_atom(move.get(a.field, _ZERO), a, fields) for a, p in momenta.items()
            )
            charge = sp.Add(*moved) - current
            source = sp.Add(*(e * move.get(field, _ZERO) for field, e in euler.items()))
            held = any(atom.point is None for atom in nonzero_partials(charge, fields))
            if held and is_zero(total_derivative(charge, fields) + source, fields):
                found.append(shorten(charge, fields))
        return tuple(found)

    def _symmetries(self, density: sp.Expr) -> Iterator[tuple[dict[sp.Expr, sp.Expr], sp.Expr]]:
        """Moves of the fields that may change L by a total derivative, each with that of what."""
        (x,), fields = self.variables, self.functions
        flat = flatten(density, fields)
        data = sp.Add(*(t for t in sp.Add.make_args(flat.expr) if not t.has(*flat.atoms)))
        yield {f: Atom(f, 1).expr for f in fields}, flat.restore(flat.expr - data)
        moves = [{f: sp.S.One} for f in self.fields]
        moves += [{f: g, g: -f} for n, f in enumerate(self.fields) for g in self.fields[:n]]
        own = {s: a for s, a in flat.atoms.items() if a.point is None and a.field in self.fields}

        def change(move: dict[sp.Expr, sp.Expr]) -> sp.Expr:
            moved = ((s, apply_atom(move.get(a.field, _ZERO), a, fields)) for s, a in own.items())
            return sp.Add(*(flat.partial(s) * step for s, step in moved))

        changes = flatten(sp.Tuple(*map(change, moves)), fields)
        moving = [s for s, atom in changes.atoms.items() if atom.point is None]
        free = [put(e, dict.fromkeys(moving, _ZERO)) for e in changes.expr]
        rows = [[e - f if is_finite(f) else e for e, f in zip(changes.expr, free, strict=True)]]
        for vector in constant_kernel(rows, [*moving, x], len(moves)):
            pairs = list(zip(map(changes.restore, vector), moves, free, strict=True))
            move = {f: sp.Add(*(c * m.get(f, 0) for c, m, _ in pairs)) for f in self.fields}
            load = sp.Add(*(c * e for c, _, e in pairs if c != 0 and is_finite(e)))
            yield move, changes.restore(potential(load, x))

    @cached_property
    def directions(self) -> dict[sp.Expr, sp.Expr]:
        names = self.names.family(("v", "h", "chi"), suffixes([Atom.of(f) for f in self.fields]))
        return {f: sp.Function(n)(*self.variables) for f, n in zip(self.fields, names, strict=True)}

    @cached_property
    def second(self) -> Functional:
        """The second variation at the fields, on the directions that keep the conditions."""
        if self.functional.auxiliaries:
            raise UnsupportedError("the functional holds an implicit transform")
        move = self.directions
        fields = [*self.functions, *move.values()]
        twice = directional(directional(self.problem.expr, move, fields), move, fields)
        for (place, atom), value in self.problem.essential.items():
            # A boundary value that is tied to others along a curve also moves at second order.
            bend = directional(directional(value, move, fields), move, fields)
            twice += place.integral(bend and bend * self.terms.get((place, atom), _ZERO))
        twice = twice.replace(
            lambda e: isinstance(e, sp.Integral) and e.has(*move.values()),
            lambda e: Place.of(e).integral(_collect(e.function, [*move.values()], fields)),
        )
        kept = []
        for stated in self.functional.admissible:
            relation = stated.relation if isinstance(stated, On) else stated
            linear = equal(*(directional(side, move, fields) for side in relation.args))
            kept.append(On(linear, stated.args[1]) if isinstance(stated, On) else linear)
        return Functional(twice, move.values(), kept)

    @cached_property
    def legendre(self) -> sp.Expr | sp.ImmutableMatrix:
        """The Hessian of the Lagrangian in the highest derivatives. A minimum needs it >= 0."""
        if not self._densities:
            raise UnsupportedError("Legendre's condition needs one variable and no nested integral")
        if not all(each.is_Symbol for each in self.problem.multipliers):
            raise UnsupportedError("a constraint at every point restricts Legendre's condition")
        fields = self.functions
        held = nonzero_partials(sp.Add(*self._densities.values()), fields)
        orders = {
            f: [a.order for a in held if (a.field, a.point) == (f, None)] for f in self.fields
        }
        tops = [Atom(f, max(orders[f], default=0)) for f in self.fields]

        def entry(i: int, j: int) -> sp.Expr:
            rates = {p: partial(f, tops[i], fields) for p, f in self._densities.items()}
            return join_layers(
                {p: shorten(partial(e, tops[j], fields), fields) for p, e in rates.items()}
            )

        matrix = sp.ImmutableMatrix(len(tops), len(tops), entry)
        return matrix[0, 0] if len(tops) == 1 else matrix

    @cached_property
    def accessory(self) -> "Stationary":
        """Half the second variation, whose own equations are Jacobi's."""
        half = Functional(self.second.expr / 2, self.second.fields, self.second.admissible)
        return Stationary(half, self.names, self.functions)


def _collect(density: sp.Expr, directions: Sequence[sp.Expr], fields: Sequence[sp.Expr]) -> sp.Expr:
    """A quadratic form with one term for each product of the directions' atoms."""
    flat = flatten(density, directions)
    terms = monomials(flat.expr, list(flat.atoms)) if flat.atoms else None
    if terms is None:
        return density
    terms = {m: shorten(flat.restore(c), fields) for m, c in terms.items()}
    products = (c * sp.Mul(*map(sp.Pow, flat.atoms, m)) for m, c in terms.items())
    return flat.restore(sp.Add(*products))


def shorten(expr: sp.Expr, fields: Sequence[sp.Expr]) -> sp.Expr:
    """The shortest of a few ways of writing `expr`."""
    if expr.has(sp.Limit):
        return expr
    flat = flatten(expr, fields)
    ways = [flat.expr, expand(flat.expr)]
    if len(flat.integrals) < 2:  # with more, factoring is slow and seldom helps
        ways.append(reduced(flat.expr))
    return min((merged(flat.restore(way)) for way in ways), key=sp.count_ops)
