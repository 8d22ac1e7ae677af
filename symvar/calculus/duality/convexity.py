"""Whether a density is convex in all its arguments, as far as sign rules can prove it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, Literal

import sympy as sp

from symvar.algebra.derivatives import derivative, jumps_in, merged
from symvar.algebra.polynomials import monomials, reduced
from symvar.algebra.summands import components, summands
from symvar.calculus.assumptions import Facts
from symvar.calculus.duality.chain_of_principles import Duality
from symvar.calculus.functionals.atoms import Atom
from symvar.calculus.functionals.places import Place
from symvar.calculus.jumps import may_jump
from symvar.core.precision_lock import exclusive
from symvar.notation.printing import plain

MOST_COUPLED = 5
_KINKS = (sp.Abs, sp.Max, sp.Min)
Status = Literal["proved", "refuted", "undecided"]


@exclusive
@dataclass(frozen=True)
class Hypothesis:
    """A `relation` on which G <= I <= J rests, and whether it is proved wherever `where` holds."""

    name: str
    status: Status
    where: tuple[sp.Basic, ...]
    _quantity: sp.Expr
    _strict: bool

    @property
    def relation(self) -> sp.Basic:
        return (sp.Gt if self._strict else sp.Ge)(self._quantity, 0, evaluate=False)


def convexity_hypotheses(chain: Duality, facts: Facts) -> tuple[Hypothesis, ...]:
    """The conditions for G <= J: each group of coupled arguments of L and of B is convex.

    `facts` are what the user assumes of the parameters.
    """
    facts.require_possible(chain.assumed)
    table, found = chain.table, []
    x = chain.variables[0] if len(chain.variables) == 1 else None
    pairs = zip(chain.strains, chain.gradients, strict=True)
    shown = {table.symbol(Atom.of(strain)): atom.expr for strain, atom in pairs}
    for place, step in chain.conjugates.items():
        for variables, part in components(step.f, list(step.duals))[1]:
            if part.is_polynomial(*variables) and sp.Poly(part, *variables).total_degree() < 2:
                continue
            status, ranges = _on_branch(part, variables, step.found.ranges, facts, place)
            names = [table.restore(v, shown) for v in variables]
            where = [table.restore(relation, shown) for relation in ranges]
            if place in chain.inside and len(chain.inside) > 1:
                where += [x > place.limits[0][1], x < place.limits[0][2]]
            what = "the Lagrangian" if place in chain.inside else "the boundary term"
            what += f" on {place.part}" if place.part and place not in chain.inside else ""
            name = f"{what} is convex in {', '.join(plain(each, x) for each in names)}"
            name += ", also at its kinks" * (part.has(*_KINKS) or may_jump(part, *variables))
            minors = [merged(minor) for minor in _minors(part, variables)]
            least = minors[0] if len(minors) == 1 else Least(*dict.fromkeys(minors))
            found.append(Hypothesis(name, status, (*where,), table.restore(least, shown), False))
    return tuple(found)


def _on_branch(
    f: sp.Expr,
    variables: Sequence[sp.Symbol],
    ranges: Sequence[sp.Basic],
    facts: Facts,
    place: Place,
) -> tuple[Status, list[sp.Basic]]:
    """Whether `f` is convex on the branch that its transform took, or else on some range."""
    spans = {x: ends for x, *ends in place.limits}
    if own := [relation for relation in ranges if relation.has(*variables)]:
        narrowed = facts.given(*own, spans=spans)
        if (status := judge_convexity(f, variables, narrowed, may_narrow=False)[0]) != "undecided":
            return status, own
    status, positive = judge_convexity(f, variables, facts.given(spans=spans))
    return status, [sp.Gt(v, 0, evaluate=False) for v in positive]


class Least(sp.Function):
    """The least of some principal minors, which sympy's Min would be slow to compare."""

    def _sympystr(self, printer: Any) -> str:
        return f"min({', '.join(map(printer._print, self.args))})"

    def _latex(self, printer: Any) -> str:
        return rf"\min\left({', '.join(map(printer._print, self.args))}\right)"

    _symvar_plain, _symvar_latex = _sympystr, _latex


def _minors(f: sp.Expr, variables: Sequence[sp.Symbol]) -> Iterator[sp.Expr]:
    hessian = sp.Matrix([[derivative(derivative(f, v), w) for w in variables] for v in variables])
    count = len(variables)
    for size in range(1, count + 1):
        # Leading minors must be positive to show anything, so they are only ever displayed.
        chosen = combinations(range(count), size) if count <= MOST_COUPLED else [range(size)]
        for rows in chosen:
            yield reduced(hessian.extract(list(rows), list(rows)).det(method="berkowitz"))


def judge_convexity(
    f: sp.Expr, variables: Sequence[sp.Symbol], facts: Facts, may_narrow: bool = True
) -> tuple[Status, Sequence[sp.Symbol]]:
    """Whether `f` is convex, and the variables that must be positive for that to be proved."""
    if jumps_in(f, *variables) or f.has(sp.Derivative, sp.Subs):
        return "undecided", ()
    if _is_convex(f, variables, facts):
        return "proved", ()
    for chosen in (*([v] for v in variables), variables) if may_narrow else ():
        own = {v: sp.Dummy(positive=True) if v in chosen else v for v in variables}
        if _is_convex(f.xreplace(own), list(own.values()), facts):
            return "proved", chosen
    if len(variables) <= MOST_COUPLED and any(
        facts.show(minor, "negative") for minor in _minors(f, variables)
    ):
        return "refuted", ()
    return "undecided", ()


def _is_convex(f: sp.Expr, variables: Sequence[sp.Symbol], facts: Facts) -> bool:
    """Term by term where that is enough, and for the rest by the Hessian."""
    terms = list(summands(f, variables))
    norms = [term for term in terms if _is_power_of_norm(term, variables, facts)]
    rough = [term for term in terms if term not in norms or not term.has(*_KINKS)]
    rest = [term for term in terms if term not in norms]
    quadratic = [t for t in terms if sum(max(monomials(t, variables) or [(3,)], key=sum)) <= 2]
    higher = [term for term in rest if term not in quadratic]
    ways = [[rest], [rough], [quadratic, higher], [quadratic, *([term] for term in higher)]]
    return any(
        all(_has_semidefinite_hessian(sp.Add(*group), variables, facts) for group in way)
        for way in ways
    )


def _has_semidefinite_hessian(f: sp.Expr, variables: Sequence[sp.Symbol], facts: Facts) -> bool:
    held = [v for v in variables if f.has(v)]
    if not held:
        return True
    if len(held) > MOST_COUPLED or any(kink.has(*held) for kink in f.atoms(*_KINKS)):
        return False
    # A Hessian of one sign proves nothing across a pole, or a jump of f or of its gradient.
    if not all(facts.show_continuous(e, held) for e in (f, *(derivative(f, v) for v in held))):
        return False
    return all(facts.show(minor, "nonnegative") for minor in _minors(f, held))


def _is_power_of_norm(term: sp.Expr, variables: Sequence[sp.Symbol], facts: Facts) -> bool:
    """Whether `term` is c |linear|^n or c (a + Q)^(n/2), with c, a, Q >= 0 and n >= 1."""
    scale, core = term.as_independent(*variables, as_Add=False)
    base, n = merged(core).as_base_exp()
    if core.is_Mul and len(kinks := core.atoms(sp.Abs)) == 1:  # sympy splits |u|^3 as u^2 |u|
        (base,), powers = kinks, core.as_powers_dict()
        if powers.keys() != {base, base.args[0]} or not sp.S(powers[base.args[0]]).is_even:
            return False
        n = sp.Add(*powers.values())
    if n.has(*variables) or not facts.show(scale, "nonnegative"):
        return False
    if base.func is sp.Abs or (base.func is sp.Max and len(base.args) == 2 and base.args[0] == 0):
        terms = monomials(base.args[-1], variables)
        return terms is not None and max(map(sum, terms)) < 2 and facts.show(n - 1, "nonnegative")
    terms = monomials(base, variables)
    if terms is None or {sum(m) for m in terms} not in ({2}, {0, 2}):
        return False
    held = [v for v in variables if base.has(v)]
    floor = terms.get((0,) * len(variables), sp.S.Zero)
    parts = components(base, held)[1]
    return all(facts.show(e, "nonnegative") for e in (2 * n - 1, floor)) and all(
        _has_semidefinite_hessian(part, group, facts) for group, part in parts
    )
