"""The chain from a primal principle, through multipliers, to the complementary one.

With strains e for the derivatives Du, fluxes q with s q = dL/de for a sign s, and c(q) for what an
integration by parts leaves beside each boundary value:

    primal         int L(u, Du)                   + B(u), with u = g imposed
    three-field    int L(u, e) + s lambda (Du - e) + B(u) + mu (u - g)
    two-field      int s q Du - H(u, q)           + B(u) - c (u - g)
    by parts       int u r(q) - H(u, q)           + B(u) + c u, and c g where u is given
    complementary  -int L*(-r(q), s q)            - B*(-c),     and c g where u is given

Here H is the transform of L in e, the star is that in everything, and r is the adjoint of s D.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import sympy as sp

from symvar.algebra.derivatives import derivative, merged
from symvar.algebra.zero_test import is_finite
from symvar.calculus.antiderivatives import value_at
from symvar.calculus.duality.fenchel_transform import Hints, transform
from symvar.calculus.duality.transform_symbols import Kirchhoff, Step, Table, Terms, tidy, total
from symvar.calculus.functionals.atoms import Atom, flatten, partials, replace_atoms
from symvar.calculus.functionals.functional import Functional, equal
from symvar.calculus.functionals.parts import (
    Names,
    Relaxed,
    Site,
    check_end_to_end,
    densities,
    interiors,
    is_interior,
    join_layers,
    relax,
    suffixes,
    within,
)
from symvar.calculus.functionals.places import POINT, Place
from symvar.calculus.functionals.variations import by_parts
from symvar.core.errors import UnsupportedError


class Duality:
    """Every principle of the chain for one local functional. They are not varied back here."""

    def __init__(
        self,
        primal: Functional,
        sign: int = 1,
        names: Names | None = None,
        kirchhoff: Kirchhoff | None = None,
        stems: Sequence[str] = ("q", "Q", "j"),
    ) -> None:
        self.primal, self.sign, self.kirchhoff = primal, sign, kirchhoff
        self.names = names or Names(primal)
        self.fields, self.variables = primal.fields, primal.fields[0].args
        if kirchhoff is None:
            self.problem = problem = relax(primal, self.names)
            terms = densities(problem.expr, problem.functions)
            self.inside = [p for p in interiors(problem.expr, self.fields) if p in terms]
            self._lagrangians = {place: terms.pop(place) for place in self.inside}
            self.boundary = {place: problem.imposed(f, place) for place, f in terms.items()}
            held = [*flatten(sp.Tuple(*self._lagrangians.values()), self.fields).atoms.values()]
        else:
            self.problem = Relaxed(primal.expr, self.fields, (), kirchhoff.given)
            self.inside, self.boundary = list(kirchhoff.energies), {POINT: kirchhoff.boundary}
            held = [Atom(self.fields[0], 1)]
        self.extra = self.problem.functions[len(self.fields) :]
        self.gradients = sorted(
            (atom for atom in held if any(atom.orders)),
            key=lambda atom: (self.fields.index(atom.field), atom.key),
        )
        if not self.gradients:
            raise UnsupportedError("the functional holds no derivative under an integral")
        self.fluxes = self._family(stems)
        self.strains = self._family(("gamma", "E", "z"))
        self.table = Table([*self.problem.functions, *self.fluxes, *self.strains])
        self._couple()
        if kirchhoff is None:
            self._check_boundary()

    def _boundary_values(self, atom: Atom) -> list[sp.Expr]:
        """The constant values that are given for an atom. They choose its transform's branch."""
        moving = (*self.variables, *(field.func for field in self.fields))
        return [
            value
            for (_, other), value in self.given.items()
            if (other.field, other.orders) == (atom.field, atom.orders) and not value.has(*moving)
        ]

    def _mean(self, gradient: Atom) -> list[sp.Expr]:
        """The mean of a derivative, if the given values fix it: it takes that value somewhere."""
        if len(self.variables) > 1 or len(self.inside) > 1 or not self.inside[0].limits:
            return []
        _, a, b = self.inside[0].limits[0]
        sites = ((POINT, Atom(gradient.field, gradient.order - 1, end)) for end in (a, b))
        first, last = (self.given.get(site, sp.nan) for site in sites)
        return [(last - first) / (b - a)] if (last - first).is_comparable else []

    def _family(self, stems: Sequence[str]) -> list[sp.Expr]:
        names = self.names.family(stems, suffixes(self.gradients))
        return [sp.Function(name)(*self.variables) for name in names]

    def _couple(self) -> None:
        """Integrate s q Du by parts: `adjoint` holds r(q), and `coupling` each c(q)."""
        factors = {a: self.sign * q for a, q in zip(self.gradients, self.fluxes, strict=True)}
        found: dict[Site, sp.Expr] = defaultdict(lambda: sp.S.Zero)
        for place in self.inside:
            if place.region is not None and any(sum(a.orders) > 1 for a in self.gradients):
                raise UnsupportedError("second derivatives need a box, not a region of any shape")
            for where, atom, factor in by_parts(factors, place, self.table.fields):
                found[where, atom] += factor
        self.adjoint = {a.field: r for (p, a), r in found.items() if p in self.inside}
        self.coupling = {s: c for s, c in found.items() if s[0] not in self.inside and c != 0}
        values = {site: self.problem.given(*site) for site in self.coupling}
        self.given = {site: value for site, value in values.items() if value is not None}

    def _check_boundary(self) -> None:
        sites = [*self.problem.essential]
        for place, density in self.boundary.items():
            if is_interior(place, self.fields):
                raise UnsupportedError("the integrals of the functional overlap")
            sites += [(place, atom) for atom in flatten(density, self.fields).atoms.values()]
        check_end_to_end(self.inside)
        for _, atom in self.coupling.keys() - self.given.keys():
            self.problem.check_free(atom)
        for site in sites:
            if site not in self.coupling:
                raise UnsupportedError(
                    f"{site[1].expr} is not a boundary value on which a flux does work, so no "
                    "complementary principle is derived with a term or a condition in it"
                )

    def level(self, value: sp.Expr) -> sp.Expr:
        """K(value), which is the value itself unless Kirchhoff's variable is in use."""
        if self.kirchhoff is None:
            return value
        if value.has(self.fields[0].func) or value in self.table.atoms:
            level = self.kirchhoff.level.xreplace({self.kirchhoff.y: value})
            return level.replace(sp.re, lambda real: real) if level.has(sp.re) else level
        return value_at(self.kirchhoff.level, self.kirchhoff.y, value)

    @cached_property
    def stretch(self) -> sp.Expr:
        """The strain over the derivative that it stands for."""
        known = self.kirchhoff
        return (
            sp.S.One
            if known is None
            else self.table.restore(known.slope, {known.y: self.fields[0]})
        )

    @cached_property
    def energies(self) -> Terms:
        """L(u, e) in each interior place."""
        if (known := self.kirchhoff) is not None:
            own = {known.y: self.fields[0], known.strain: self.strains[0]}
            return {place: self.table.restore(f, own) for place, f in known.energies.items()}
        strains = dict(zip(self.gradients, self.strains, strict=True))
        return {
            place: replace_atoms(f, strains, self.fields) for place, f in self._lagrangians.items()
        }

    def work(self, fluxes: Sequence[sp.Expr]) -> sp.Expr:
        pairs = zip(fluxes, self.gradients, strict=True)
        return sp.Add(*(self.sign * q * self.stretch * atom.expr for q, atom in pairs))

    @cached_property
    def multipliers(self) -> list[sp.Expr]:
        """The lambda of each strain."""
        return self._family(("lambda", "p", "sigma"))

    @cached_property
    def reactions(self) -> dict[Site, Atom]:
        """The mu of each given boundary value: one function for each kind of value."""
        kinds = list(dict.fromkeys(Atom.of(a.field, a.orders) for _, a in self.given))
        names = self.names.family(("mu", "nu", "rho"), suffixes(kinds))
        mu = {k: sp.Function(name)(*self.variables) for k, name in zip(kinds, names, strict=True)}
        return {(p, a): Atom.of(mu[Atom.of(a.field, a.orders)], (), a.where) for p, a in self.given}

    def with_conditions(self, factors: Mapping[Site, sp.Expr]) -> Terms:
        """B, and each factor times the miss of its given value."""
        terms = defaultdict(lambda: sp.S.Zero, self.boundary)
        for (place, atom), value in self.given.items():
            terms[place] += factors[place, atom] * (self.level(atom.expr) - self.level(value))
        return terms

    @cached_property
    def three_field(self) -> Functional:
        terms = self.with_conditions({s: atom.expr for s, atom in self.reactions.items()})
        links = zip(self.multipliers, self.gradients, self.strains, strict=True)
        link = sp.Add(*(self.sign * m * (self.stretch * a.expr - e) for m, a, e in links))
        terms |= {place: energy + link for place, energy in self.energies.items()}
        mu = dict.fromkeys(atom.field for atom in self.reactions.values())
        fields = [*self.fields, *self.strains, *self.multipliers, *mu, *self.extra]
        return Functional(total(terms), fields)

    @cached_property
    def hamiltonian(self) -> sp.Expr:
        steps = self.hamiltonians.items()
        return join_layers({place: self.table.restore(step.found.value) for place, step in steps})

    @cached_property
    def assumed(self) -> tuple[sp.Basic, ...]:
        """What the transforms take for granted of the parameters, and the branches they take."""
        found = (r for s in self.conjugates.values() for r in (*s.found.assumed, *s.found.ranges))
        pairs = zip(self.strains, self.gradients, strict=True)
        names = {self.table.symbol(Atom.of(e)): atom.expr for e, atom in pairs}
        return tuple(dict.fromkeys(self.table.restore(r, names) for r in found if r is not sp.true))

    def _step(self, place: Place, f: sp.Expr, duals: Mapping[Atom, sp.Expr]) -> Step:
        table, known = self.table, self.kirchhoff
        flat = {table.symbol(atom): table.flat(dual) for atom, dual in duals.items()}
        own = {table.symbol(a): a for a in duals if a.field in self.fields}
        visited = {v: self._boundary_values(atom) for v, atom in own.items()}
        for strain, atom in zip(self.strains, self.gradients, strict=True):
            visited[table.symbol(Atom.of(strain))] = self._mean(atom)
        levels = {v: self.level(v) for v in own}
        laws = {
            v: known.laws[place, atom].xreplace({known.y: v})
            for v, atom in own.items()
            if known is not None and (place, atom) in known.laws
        }
        f = table.flat(f)
        found = transform(f, flat, hints := Hints(visited, levels, laws))
        if not is_finite(found.value):
            raise UnsupportedError("a Legendre transform is not finite")
        return Step(f, flat, found, hints)

    @cached_property
    def _strain_duals(self) -> dict[Atom, sp.Expr]:
        return {Atom.of(e): self.sign * q for e, q in zip(self.strains, self.fluxes, strict=True)}

    @cached_property
    def hamiltonians(self) -> dict[Place, Step]:
        return {p: self._step(p, f, self._strain_duals) for p, f in self.energies.items()}

    @cached_property
    def _two_field_terms(self) -> tuple[Terms, Terms]:
        """The densities of the two-field principle, and of the same integrated by parts."""
        first = self.with_conditions({site: -c for site, c in self.coupling.items()})
        second = defaultdict(lambda: sp.S.Zero, self.boundary)
        for (place, atom), c in self.coupling.items():
            second[place] += c * self.level(self.given.get((place, atom), atom.expr))
        moved = sp.Add(*(r * self.level(u) for u, r in self.adjoint.items()))
        for place, step in self.hamiltonians.items():
            energy = self.table.restore(step.found.value)
            first[place], second[place] = self.work(self.fluxes) - energy, moved - energy
        return first, second

    @cached_property
    def two_field(self) -> tuple[Functional, Functional]:
        fields = [*self.fluxes, *self.fields, *self.extra]
        first, second = (
            self._functional(terms, fields, self.hamiltonians, {})
            for terms in self._two_field_terms
        )
        return first, second

    @cached_property
    def _loads(self) -> tuple[Terms, dict[Place, dict[Atom, sp.Expr]]]:
        """The work on the given values, and the dual of each free boundary value."""
        work: Terms = defaultdict(lambda: sp.S.Zero)
        duals: dict[Place, dict[Atom, sp.Expr]] = {place: {} for place in self.boundary}
        for (place, atom), c in self.coupling.items():
            value = self.given.get((place, atom), atom.expr)
            rates = partials(value, self.fields)
            zero = (
                replace_atoms(value, dict.fromkeys(rates, sp.S.Zero), self.fields)
                if rates
                else value
            )
            work[place] += c * self.level(zero) if (place, atom) in self.given else 0
            for free, rate in rates.items():
                if rate.has(*(each.func for each in self.fields)):
                    raise UnsupportedError("a condition ties boundary values in a nonlinear way")
                here = duals.setdefault(place, {})
                here[free] = here.get(free, sp.S.Zero) - rate * c
        return work, duals

    @cached_property
    def conjugates(self) -> dict[Place, Step]:
        """The transform of the whole density, at each place."""
        inner = {Atom.of(u): -self.adjoint.get(u, sp.S.Zero) for u in self.fields}
        steps = {
            place: self._step(place, self.boundary.get(place, sp.S.Zero), duals)
            for place, duals in self._loads[1].items()
        }
        duals = inner | self._strain_duals
        return steps | {place: self._step(place, f, duals) for place, f in self.energies.items()}

    @cached_property
    def roots(self) -> dict[sp.Symbol, sp.Expr]:
        """The name of each value of a field that the complementary principle keeps implicit."""
        inner = [Atom.of(u) for u in self.fields]
        names = self.names.family(("eta", "zeta", "xi"), suffixes(inner))
        stems = dict(zip(self.fields, names, strict=True))
        found = {self.table.symbol(a): sp.Function(stems[a.field])(*self.variables) for a in inner}
        first = next(iter(self.inside)).limits
        for place, step in self.conjugates.items():
            for symbol in step.found.implicit if place not in self.inside else ():
                atom = self.table.atoms[symbol]
                side = "a" if first and first[0][1] == atom.where[0] else "b"
                stem = stems[atom.field] + "_" * ("_" not in stems[atom.field])
                name = self.names.fresh(stem + "d" * sum(atom.orders) + side)
                running = [x for x in self.variables if atom.moves_with(x)]
                found.setdefault(
                    symbol, sp.Function(name)(*running) if running else sp.Symbol(name)
                )
        return found

    @cached_property
    def complementary(self) -> Functional:
        terms = defaultdict(lambda: sp.S.Zero, self._loads[0])
        for place, step in self.conjugates.items():
            terms[place] -= self.table.restore(step.found.value, self.roots)
        return self._functional(terms, [*self.fluxes, *self.extra], self.conjugates, self.roots)

    def _functional(
        self,
        terms: Terms,
        fields: Sequence[sp.Expr],
        steps: Mapping[Place, Step],
        names: Mapping[sp.Symbol, sp.Expr],
    ) -> Functional:
        """A principle, with the domains, constraints and definitions of its transforms."""
        admissible: list[sp.Basic] = []
        laws: dict[sp.Symbol, dict[Place, sp.Eq]] = defaultdict(dict)
        for place, step in steps.items():
            for relation in (*step.found.domain, *step.found.constraints.values()):
                admissible.append(self.within(place, tidy(self.table.restore(relation, names))))
            for symbol, law in step.found.implicit.items():
                laws[symbol][place] = tidy(self.table.restore(law, names))
        auxiliaries, definitions, starts = [], [], []
        for symbol, by_place in laws.items():
            values = self._boundary_values(self.table.atoms[symbol])
            start = max(values, key=lambda v: abs(v) if v.is_Rational else 1, default=sp.S.One)
            inner = {p: law for p, law in by_place.items() if p in self.inside}
            stated = [p.holding(law) for p, law in by_place.items() if p not in inner]
            if inner:
                sides = ({p: law.args[n] for p, law in inner.items()} for n in (0, 1))
                stated.append(equal(*map(join_layers, sides)))
            auxiliaries += [self.table.restore(symbol, names)] * len(stated)
            definitions += stated
            starts += [start] * len(stated)
        expr = total(terms, self.inside if names else ())
        return Functional(expr, fields, admissible, auxiliaries, definitions, starts)

    def within(self, place: Place, relation: sp.Basic) -> sp.Basic:
        """`relation`, marked as holding at `place` where that does not go without saying."""
        if len(self.inside) == 1 or place not in self.inside:
            return place.holding(relation)
        return within(place, relation)

    def stacked(self, values: Callable[[Place], Sequence[sp.Expr]]) -> list[sp.Expr]:
        """A list of expressions from their values on each layer."""
        rows = zip(*map(values, self.inside), strict=True)
        return [join_layers(dict(zip(self.inside, row, strict=True))) for row in rows]

    def momenta(self, place: Place) -> list[sp.Expr]:
        """Each flux in terms of the fields."""
        f, table = self.table.flat(self.energies[place]), self.table
        strains = [table.symbol(Atom.of(strain)) for strain in self.strains]
        back = {e: self.stretch * a.expr for e, a in zip(strains, self.gradients, strict=True)}
        return [table.restore(merged(derivative(f, e)), back) / self.sign for e in strains]
