"""Whether a density is convex in all its arguments, as far as sign rules can prove it."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

import sympy as sp

from symvar.algebra.derivatives import derivative, jumps_in, merged
from symvar.algebra.polynomials import monomials, reduced
from symvar.algebra.summands import components, summands
from symvar.algebra.zero_test import expand
from symvar.calculus.duality.chain_of_principles import Duality
from symvar.calculus.duality.convexity_conditions import (
    Hypothesis,
    Status,
    check_assumed,
    inner_points,
    signed,
)
from symvar.calculus.functionals.atoms import Atom
from symvar.calculus.functionals.places import Place
from symvar.notation.printing import plain

MOST_COUPLED = 5
Signs = Mapping[sp.Symbol, sp.Expr]
_KINKS = (sp.Abs, sp.Max, sp.Min)


def convexity(chain: Duality, facts: Sequence[sp.Basic]) -> tuple[Hypothesis, ...]:
    """The conditions for G <= J: each group of coupled arguments of L and of B is convex.

    `facts` are what the user assumes of the parameters.
    """
    check_assumed(chain.assumed, facts)
    table, found, signs = chain.table, [], signed(facts)
    x = chain.variables[0] if len(chain.variables) == 1 else None
    pairs = zip(chain.strains, chain.gradients, strict=True)
    shown = {table.symbol(Atom.of(strain)): atom.expr for strain, atom in pairs}
    for place, step in chain.conjugates.items():
        for variables, part in components(step.f, list(step.duals))[1]:
            if part.is_polynomial(*variables) and sp.Poly(part, *variables).total_degree() < 2:
                continue
            status, ranges = _on_branch(part, variables, step.found.ranges, _settings(place, signs))
            names = [table.restore(v, shown) for v in variables]
            where = [table.restore(relation, shown) for relation in ranges]
            if place in chain.inside and len(chain.inside) > 1:
                where += [x > place.limits[0][1], x < place.limits[0][2]]
            what = "the Lagrangian" if place in chain.inside else "the boundary term"
            what += f" on {place.part}" if place.part and place not in chain.inside else ""
            name = f"{what} is convex in {', '.join(plain(each, x) for each in names)}"
            name += ", also at its kinks" * (part.has(*_KINKS) or jumps_in(part, *variables))
            minors = [merged(minor) for minor in _minors(part, variables)]
            least = minors[0] if len(minors) == 1 else Least(*dict.fromkeys(minors))
            found.append(Hypothesis(name, status, (*where,), table.restore(least, shown), False))
    return tuple(found)


def _on_branch(
    f: sp.Expr, variables: Sequence[sp.Symbol], ranges: Sequence[sp.Basic], settings: list[Signs]
) -> tuple[Status, list[sp.Basic]]:
    """Whether `f` is convex on the branch that its transform took, or else on some range."""
    if own := [relation for relation in ranges if relation.has(*variables)]:
        narrowed = [{**setting, **signed(own)} for setting in settings]
        if (status := judged(f, variables, narrowed, may_narrow=False)[0]) != "undecided":
            return status, own
    status, positive = judged(f, variables, settings)
    return status, [sp.Gt(v, 0, evaluate=False) for v in positive]


class Least(sp.Function):
    """The least of some principal minors, which sympy's Min would be slow to compare."""

    def _sympystr(self, printer: Any) -> str:
        return f"min({', '.join(map(printer._print, self.args))})"

    def _latex(self, printer: Any) -> str:
        return rf"\min\left({', '.join(map(printer._print, self.args))}\right)"

    _symvar_plain, _symvar_latex = _sympystr, _latex


def _settings(place: Place, signs: Signs) -> list[Signs]:
    if len(place.limits) != 1:
        return [signs]
    return [{**signs, **inside} for inside in inner_points(*place.limits[0], dict(signs))]


def _minors(f: sp.Expr, variables: Sequence[sp.Symbol]) -> Iterator[sp.Expr]:
    hessian = sp.Matrix([[derivative(derivative(f, v), w) for w in variables] for v in variables])
    count = len(variables)
    for size in range(1, count + 1):
        # Leading minors must be positive to show anything, so they are only ever displayed.
        chosen = combinations(range(count), size) if count <= MOST_COUPLED else [range(size)]
        for rows in chosen:
            yield reduced(hessian.extract(list(rows), list(rows)).det(method="berkowitz"))


def judged(
    f: sp.Expr, variables: Sequence[sp.Symbol], settings: Sequence[Signs], may_narrow: bool = True
) -> tuple[Status, Sequence[sp.Symbol]]:
    """Whether `f` is convex, and the variables that must be positive for that to be proved."""
    if jumps_in(f, *variables) or f.has(sp.Derivative, sp.Subs):
        return "undecided", ()
    if _is_convex(f, variables, settings):
        return "proved", ()
    for chosen in (*([v] for v in variables), variables) if may_narrow else ():
        own = {v: sp.Dummy(positive=True) if v in chosen else v for v in variables}
        if _is_convex(f.xreplace(own), list(own.values()), settings):
            return "proved", chosen
    if len(variables) <= MOST_COUPLED and any(
        e.is_negative for minor in _minors(f, variables) for e in _writings(minor, settings)
    ):
        return "refuted", ()
    return "undecided", ()


def _writings(expr: sp.Expr, settings: Sequence[Signs]) -> Iterator[sp.Expr]:
    for setting in settings:
        here = expr.xreplace(setting)
        here = here.xreplace({s: sp.Dummy(real=True) for s in here.free_symbols if not s.is_real})
        yield from (here, reduced(here), expand(here))
        if here.has(sp.sinh, sp.tanh):
            yield reduced(here.rewrite(sp.sinh, sp.cosh, sp.tanh, sp.exp))


def _nonnegative(expr: sp.Expr, settings: Sequence[Signs]) -> bool:
    return any(e.is_nonnegative for e in _writings(expr, settings))


def _is_convex(f: sp.Expr, variables: Sequence[sp.Symbol], settings: Sequence[Signs]) -> bool:
    """Term by term where that is enough, and for the rest by the Hessian."""
    terms = list(summands(f, variables))
    norms = [term for term in terms if _is_power_of_norm(term, variables, settings)]
    rough = [term for term in terms if term not in norms or not term.has(*_KINKS)]
    rest = [term for term in terms if term not in norms]
    quadratic = [t for t in terms if sum(max(monomials(t, variables) or [(3,)], key=sum)) <= 2]
    higher = [term for term in rest if term not in quadratic]
    ways = [[rest], [rough], [quadratic, higher], [quadratic, *([term] for term in higher)]]
    return any(
        all(_has_semidefinite_hessian(sp.Add(*group), variables, settings) for group in way)
        for way in ways
    )


def _has_semidefinite_hessian(
    f: sp.Expr, variables: Sequence[sp.Symbol], settings: Sequence[Signs]
) -> bool:
    held = [v for v in variables if f.has(v)]
    if not held:
        return True
    if len(held) > MOST_COUPLED or any(kink.has(*held) for kink in f.atoms(*_KINKS)):
        return False
    # A Hessian of one sign proves nothing across a pole.
    if not (f.is_polynomial(*held) or any(e.is_real for e in _writings(f, settings))):
        return False
    return all(_nonnegative(minor, settings) for minor in _minors(f, held))


def _is_power_of_norm(
    term: sp.Expr, variables: Sequence[sp.Symbol], settings: Sequence[Signs]
) -> bool:
    """Whether `term` is c |linear|^n or c (a + Q)^(n/2), with c, a, Q >= 0 and n >= 1."""
    scale, core = term.as_independent(*variables, as_Add=False)
    base, n = merged(core).as_base_exp()
    if core.is_Mul and len(kinks := core.atoms(sp.Abs)) == 1:  # sympy splits |u|^3 as u^2 |u|
        (base,), powers = kinks, core.as_powers_dict()
        if powers.keys() != {base, base.args[0]} or not sp.S(powers[base.args[0]]).is_even:
            return False
        n = sp.Add(*powers.values())
    if n.has(*variables) or not _nonnegative(scale, settings):
        return False
    if base.func is sp.Abs or (base.func is sp.Max and len(base.args) == 2 and base.args[0] == 0):
        terms = monomials(base.args[-1], variables)
        return terms is not None and max(map(sum, terms)) < 2 and _nonnegative(n - 1, settings)
    terms = monomials(base, variables)
    if terms is None or {sum(m) for m in terms} not in ({2}, {0, 2}):
        return False
    held = [v for v in variables if base.has(v)]
    floor = terms.get((0,) * len(variables), sp.S.Zero)
    parts = components(base, held)[1]
    return all(_nonnegative(e, settings) for e in (2 * n - 1, floor)) and all(
        _has_semidefinite_hessian(part, group, settings) for group, part in parts
    )
