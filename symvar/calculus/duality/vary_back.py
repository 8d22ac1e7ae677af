"""Each principle of the chain, varied back to the one that it was derived from."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice, product

import sympy as sp

from symvar.algebra.derivatives import derivative, merged, put
from symvar.algebra.zero_test import is_finite
from symvar.calculus.duality.chain_of_principles import Duality
from symvar.calculus.duality.fenchel_transform import Hints, Transform
from symvar.calculus.duality.identities import Check, Identity, check_identities
from symvar.calculus.duality.legendre_transform import ALONG
from symvar.calculus.duality.transform_symbols import Step
from symvar.calculus.functionals.atoms import Atom, compose, partials, replace_atoms
from symvar.calculus.functionals.functional import Functional
from symvar.calculus.functionals.parts import Site, densities
from symvar.calculus.functionals.places import POINT, Place
from symvar.calculus.functionals.variations import first_variation
from symvar.calculus.linear_equations import solve_linear

Identities = Iterator[Identity]
_ZERO = sp.S.Zero


def check_chain(chain: Duality, reciprocal: Functional | None = None) -> tuple[Check, ...]:
    """Check each step of the chain, or raise FailedCheck."""
    steps = {
        "varying the three-field principle gives what varying J does": _three_field(chain),
        "I is that with the strains eliminated, and H is the transform of L": _two_field(chain),
        "varying either form of I gives the same equations and conditions": _by_parts(chain),
        "G is I with the unknown eliminated, and varies back to the same equations": (
            complementary_identities(chain)
        ),
    }
    if reciprocal is not None:
        same = "the three-field principle is the same in strains and fluxes"
        steps[same] = _reciprocal(chain, reciprocal)
    return check_identities(steps, _everything(chain))


def _everything(chain: Duality) -> list[sp.Expr]:
    return list(dict.fromkeys([*chain.three_field.fields, *chain.table.fields]))


def _three_field(chain: Duality) -> Identities:
    problem, fields = chain.problem, _everything(chain)
    expected: dict[Site, sp.Expr] = defaultdict(lambda: _ZERO)
    for (place, atom), term in first_variation(problem.expr, problem.functions).terms.items():
        for free, rate in partials(chain.given.get((place, atom), atom.expr), fields).items():
            expected[place, free] += rate * term
    found = first_variation(chain.three_field.expr, chain.three_field.fields).terms
    strains = {
        e: chain.stretch * a.expr for e, a in zip(chain.strains, chain.gradients, strict=True)
    }
    inner = [site for site in expected if site[0] in chain.inside or site in chain.coupling]
    for place, atom in dict.fromkeys([*found, *inner]):
        layer = place if place in chain.inside else _beside(chain, atom)
        momenta = chain.momenta(layer)
        lift = strains | dict(zip(chain.multipliers, momenta, strict=True))
        term = found.get((place, atom), _ZERO)
        for site, mu in chain.reactions.items():
            if site[0] == place and term.has(mu.expr):
                fluxes = dict(
                    zip(chain.fluxes, chain.momenta(_beside(chain, site[1])), strict=True)
                )
                term = replace_atoms(
                    term, {mu: compose(-chain.coupling[site], fluxes, fields)}, fields
                )
        sides = [compose(term, lift, fields), expected[place, atom]]
        if place not in chain.inside:
            sides = [problem.imposed(side, place) for side in sides]
        # At a singular end a momentum has only a limit, and at a break point it has two.
        if place in chain.inside or (is_finite(sp.Tuple(*sides)) and _is_outer(chain, atom)):
            yield Identity(sides[0], sides[1], limits=place.limits)


def _beside(chain: Duality, atom: Atom) -> Place:
    """The layer at whose end a boundary value is taken."""
    layers = list(chain.inside)
    return (
        layers[-1] if layers[-1].limits and atom.where[0] == layers[-1].limits[0][2] else layers[0]
    )


def _is_outer(chain: Duality, atom: Atom) -> bool:
    return all(atom.where[0] != layer.limits[0][1] for layer in list(chain.inside)[1:])


def _terms(chain: Duality, functional: Functional) -> dict[Place, sp.Expr]:
    """The densities of a principle as it was delivered, with each auxiliary as what it names."""
    back = {name: chain.table.atoms[s].expr for s, name in chain.roots.items()}
    places = {*chain.inside, *chain.boundary, *(place for place, _ in chain.coupling)}
    return defaultdict(
        lambda: _ZERO, densities(functional.expr.xreplace(back), _everything(chain), places)
    )


def _two_field(chain: Duality) -> Identities:
    parent, child = _terms(chain, chain.three_field), _terms(chain, chain.two_field[0])
    named = {Atom.of(m): q for m, q in zip(chain.multipliers, chain.fluxes, strict=True)}
    for place in dict.fromkeys([*parent, *child]):
        values = {mu: -chain.coupling[s] for s, mu in chain.reactions.items() if s[0] == place}
        before = chain.table.flat(replace_atoms(parent[place], named | values, _everything(chain)))
        after = chain.table.flat(child[place])
        if place in chain.inside:
            yield from _elimination(
                before, after, chain.hamiltonians[place], place, chain.table.atoms
            )
        else:
            yield Identity(before, after)


def _reciprocal(chain: Duality, reciprocal: Functional) -> Identities:
    parent, child = _terms(chain, chain.three_field), _terms(chain, reciprocal)
    for place in dict.fromkeys([*parent, *child]):
        before, after = (chain.table.flat(each[place]) for each in (parent, child))
        if (step := chain.hamiltonians.get(place)) is None:
            yield Identity(before, after)
        else:  # on the laws, where the domain of the roots is sure to be met
            yield from islice(_elimination(before, after, step, place, chain.table.atoms), 1)


def check_transform(
    f: sp.Expr, duals: dict[sp.Symbol, sp.Expr], found: Transform, hints: Hints
) -> tuple[Check, ...]:
    """Check a transform whose duals are symbols, or raise FailedCheck."""
    stand_in = sp.Function("dual")(sp.Dummy())
    atoms = {s: Atom(stand_in, n) for n, s in enumerate(duals.values())}
    before = f - sp.Add(*(s * v for v, s in duals.items()))
    identities = _elimination(before, -found.value, Step(f, duals, found, hints), POINT, atoms)
    return check_identities(
        {"the transform inverts the gradient of the function": identities}, [stand_in]
    )


def _by_parts(chain: Duality) -> Identities:
    first, second = (first_variation(each.expr, chain.table.fields) for each in chain.two_field)
    for site in dict.fromkeys([*first.terms, *second.terms]):
        sides = first.terms.get(site, _ZERO), second.terms.get(site, _ZERO)
        if site[0] in chain.inside or is_finite(sp.Tuple(*sides)):
            yield Identity(*sides, limits=site[0].limits)


def complementary_identities(chain: Duality) -> Identities:
    """G against the two-field principle by parts, with H written out in the strains."""
    parent, child = _terms(chain, chain.two_field[1]), _terms(chain, chain.complementary)
    for place in dict.fromkeys([*parent, *child, *chain.conjugates]):
        before, after = chain.table.flat(parent[place]), chain.table.flat(child[place])
        if (first := chain.hamiltonians.get(place)) is not None:
            before += first.found.value + first.f - sp.Add(*(s * v for v, s in first.duals.items()))
        if place in chain.conjugates:
            yield from _elimination(
                before, after, chain.conjugates[place], place, chain.table.atoms
            )
        else:
            yield Identity(before, after)


def _real_where(f: sp.Expr, variables: list[sp.Symbol]) -> Iterator[sp.Basic]:
    """That each sum under a root in `f` is positive."""
    for power in f.atoms(sp.Pow):
        if power.base.is_Add and power.base.has(*variables) and power.exp.is_integer is False:
            yield sp.Gt(power.base, 0, evaluate=False)


def _elimination(
    before: sp.Expr, after: sp.Expr, step: Step, place: Place, atoms: Mapping[sp.Symbol, Atom]
) -> Identities:
    """That `after` is `before` at its stationary point in the variables of `step`.

    Where the duals obey their laws, the two have the same value and the same derivative in every
    other atom. The stated roots, definitions, constraints and domain hold there too.
    """
    found, hints = step.found, step.hints
    level = {v: hints.levels.get(v, v) for v in step.duals}
    laws = {
        v: hints.laws[v] if v in hints.laws else merged(derivative(step.f, v)) for v in step.duals
    }
    held = sp.Tuple(*step.duals.values()).free_symbols & atoms.keys()
    ranked = sorted(held, key=lambda s: atoms[s].key, reverse=True)
    manifold, _ = solve_linear((step.duals[v] - laws[v] for v in step.duals), ranked)
    # A field on which no flux does work is on its root, since no dual can be moved to suit it.
    idle = {v for v, s in step.duals.items() if not s.xreplace(manifold).has(v) and laws[v].has(v)}
    slack = sp.Add(*(level[t] * (law.lhs - law.rhs) for t, law in found.constraints.items()))
    meanings = {v: e for v, e in found.meanings.items() if v not in found.roots}
    after -= slack
    pairs = [(after.xreplace(meanings), before)]
    if not found.kinked:
        others = (sp.Tuple(before, after).free_symbols & atoms.keys()) - step.duals.keys()
        pairs += [
            (derivative(after, s).xreplace(meanings), derivative(before, s))
            for s in sorted(others, key=lambda s: atoms[s].key)
        ]
        pairs += [(root.xreplace(meanings), v) for v, root in found.roots.items()]
    relations = [*found.implicit.items(), *found.constraints.items()]
    pairs += [
        tuple(side.xreplace(meanings) for side in e.args) for v, e in relations if v not in idle
    ]
    pairs += [
        (derivative(after, v).xreplace(meanings), _ZERO) for v in found.implicit.keys() - idle
    ]
    rooted = {v: found.roots[v].xreplace(manifold) for v in idle if v in found.roots}
    if any(root.has(v) for v, root in rooted.items()):  # its law ties other variables instead
        rooted, _ = solve_linear(
            (step.duals[v].xreplace(manifold) - laws[v] for v in idle), [*laws]
        )
    sides = {v: each for v, each in found.branches.items() if each and v not in idle}
    for choice in islice(product(*sides.values()), 4):
        # Each variable has its own parameter, and the first takes the one that denests.
        steps = [ALONG, *(sp.Dummy(positive=True) for _ in choice)]
        branch = {v: b.xreplace({ALONG: t}) for v, b, t in zip(sides, choice, steps, strict=False)}

        def there(expr: sp.Basic, branch: Mapping[sp.Symbol, sp.Expr] = branch) -> sp.Basic:
            return put(put(expr.xreplace(manifold), rooted), branch)

        def margins(relations: tuple[sp.Basic, ...]) -> tuple[sp.Basic, ...]:
            gaps = (there(r.gts - r.lts) for r in relations if r.is_Relational)
            return tuple(sp.Gt(gap, 0, evaluate=False) for gap in gaps if not gap.is_positive)

        where = margins((*found.ranges, *found.assumed, *_real_where(step.f, list(step.duals))))
        for n, (left, right) in enumerate(pairs):
            identity = Identity(there(left), there(right), where, place.limits)
            yield identity if n else replace(identity, implied=margins(found.domain))
