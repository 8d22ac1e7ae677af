"""With the laws solved for the strains: the canonical equations, and the reciprocal form."""

import sympy as sp

from symvar.algebra.derivatives import derivative, put
from symvar.algebra.polynomials import reduced
from symvar.calculus.duality.chain_of_principles import Duality
from symvar.calculus.duality.transform_symbols import tidy, total
from symvar.calculus.functionals.atoms import Atom
from symvar.calculus.functionals.functional import Functional, equal
from symvar.calculus.functionals.places import Place


def reciprocal(chain: Duality) -> Functional | None:
    """The three-field principle with each strain written in the fluxes, if it can be."""
    if not all(_is_solved(chain, flux) for flux in chain.fluxes):
        return None
    terms = chain.with_conditions({s: atom.expr for s, atom in chain.reactions.items()})
    for place, step in chain.hamiltonians.items():
        roots = [step.found.roots[e] for e in step.duals]
        links = zip(chain.multipliers, chain.gradients, roots, strict=True)
        link = sp.Add(*(chain.sign * m * (chain.stretch * a.expr - e) for m, a, e in links))
        # L = s q e - H, which is shorter than L with the roots put in.
        energy = sp.Add(*(s * step.found.roots[e] for e, s in step.duals.items()))
        held = chain.table.flat(sp.Tuple(*chain.fluxes))
        rest, energy = (energy - step.found.value).as_independent(*held, as_Add=True)
        energy = min(energy, reduced(energy), key=sp.count_ops)
        terms[place] = chain.table.restore(rest + energy + link)
    named = dict(zip(chain.strains, chain.fluxes, strict=True))
    fields = [named.get(field, field) for field in chain.three_field.fields]
    return Functional(total(terms), fields, chain.two_field[0].admissible)


def canonical_equations(chain: Duality) -> tuple[sp.Eq, ...]:
    """Du = dH/dq and r(q) = dH/du. Unless H is closed, they hold the strains."""
    table = chain.table

    def rates(place: Place) -> list[sp.Expr]:
        step = chain.hamiltonians[place]
        roots = {e: step.found.roots.get(e, e) for e in step.duals}
        pulls = (derivative(step.f, table.symbol(Atom.of(u))) for u in chain.fields)
        if step.found.meanings:
            roots = {e: e for e in roots}
        return [table.restore(e) for e in (*roots.values(), *(put(p, roots) for p in pulls))]

    sides = [chain.stretch * atom.expr for atom in chain.gradients]
    sides += [-chain.adjoint.get(u, sp.S.Zero) for u in chain.fields]
    found = [tidy(equal(*pair)) for pair in zip(sides, chain.stacked(rates), strict=True)]
    if any(e.has(*chain.strains) for e in found):
        laws = zip(chain.fluxes, chain.stacked(chain.momenta), strict=True)
        found += [equal(*law) for law in laws if not _is_solved(chain, law[0])]
    return tuple(found)


def _is_solved(chain: Duality, flux: sp.Expr) -> bool:
    strain = chain.table.symbol(Atom.of(chain.strains[chain.fluxes.index(flux)]))
    steps = [step.found for step in chain.hamiltonians.values()]
    return all(strain in found.roots and not found.meanings for found in steps)
