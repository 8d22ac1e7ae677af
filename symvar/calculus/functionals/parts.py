"""A functional taken apart: its densities by place, its given values, and its constraints."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cmp_to_key
from itertools import chain, combinations, count, pairwise, starmap

import sympy as sp
from sympy.core.function import AppliedUndef

from symvar.algebra.break_points import has_cases, pieces
from symvar.algebra.derivatives import derivative
from symvar.algebra.signs import sign_of
from symvar.algebra.zero_test import vanishes
from symvar.calculus.functionals.atoms import (
    Atom,
    apply_atom,
    at,
    differentiated,
    flatten,
    replace_atoms,
    total_derivative,
)
from symvar.calculus.functionals.functional import Functional
from symvar.calculus.functionals.places import POINT, On, Over, Place
from symvar.calculus.functionals.variations import place_of
from symvar.calculus.jumps import require_no_jump
from symvar.calculus.linear_equations import solve_linear
from symvar.core.errors import InputError, UnsupportedError
from symvar.notation.problem import Problem
from symvar.notation.syntax.names import canonical

Site = tuple[Place, Atom]


class Names:
    """Names that some formulas do not use. None is given out twice."""

    def __init__(self, *formulas: sp.Basic, taken: Iterable[str] = ()) -> None:
        atoms = sp.Tuple(*formulas).atoms(sp.Symbol, AppliedUndef)
        self._taken = {*taken, *(canonical(atom.name) for atom in atoms)}

    def fresh(self, *names: str) -> str:
        return self.family(names, [""])[0]

    def family(self, stems: Sequence[str], suffixes: Sequence[str]) -> list[str]:
        """One name for each suffix, all on the first stem that is free."""
        for stem in chain(stems, (f"{stems[0]}_{n}" for n in count(1))):
            joint = "" if "_" in stem else "_"
            names = [stem + joint * bool(suffix) + suffix for suffix in suffixes]
            if self._taken.isdisjoint(map(canonical, [stem, *names])):
                break
        self._taken.update(names)
        return names


def names_of(problem: Problem) -> Names:
    """The names that a problem leaves free."""
    stated = [*problem.equations, *problem.conditions, *problem.unknowns, *problem.interval]
    stated += [] if problem.lagrangian is None else [problem.lagrangian]
    return Names(*stated, *problem.let.values(), taken=[key.name for key in problem.let])


def suffixes(atoms: Sequence[Atom]) -> list[str]:
    """Short subscripts that tell `atoms` apart."""
    several = len({atom.field for atom in atoms}) > 1

    def one(atom: Atom) -> str:
        name = atom.field.name.replace("_", "") if several else ""
        if len(atom.orders) > 1:
            steps = zip(atom.field.args, atom.orders, strict=True)
            return name + "".join(x.name.replace("_", "") * n for x, n in steps)
        return name + str(atom.order) * (sum(a.field == atom.field for a in atoms) > 1)

    found = [one(atom) for atom in atoms]
    return found if len(set(found)) == len(found) else [str(n + 1) for n in range(len(atoms))]


def is_interior(place: Place, fields: Sequence[sp.Expr]) -> bool:
    return len(place.variables) == len(fields[0].args)


def require_no_point_source(expr: sp.Expr, fields: Sequence[sp.Expr]) -> None:
    """Refuse a functional that holds a delta function, or the derivative of a jump."""
    if any(delta.has(*fields[0].args) for delta in expr.atoms(sp.DiracDelta)):
        raise UnsupportedError(
            "write a point load as a value of the field, not as a delta function"
        )
    for integral in expr.atoms(sp.Integral, Over):
        limits, span = getattr(integral, "limits", [()]), None
        if len(fields[0].args) == 1 and len(limits[0]) == 3:
            _, a, b = limits[0]
            span = (b, a) if _before(b, a) else (a, b)
        typed = sp.Tuple(integral.function, *map(_unfold, integral.function.atoms(sp.Piecewise)))
        for inner, x in differentiated(typed, fields):
            flat, real = flatten(inner, fields), sp.Dummy(x.name, real=True)
            require_no_jump(flat.expr.xreplace({x: real}), [*flat.atoms], real, span)


def _unfold(cases: sp.Piecewise) -> sp.Expr:
    """The derivative of a piecewise formula, if sympy's Integral has moved one into its cases."""
    held = [case.expr.atoms(sp.Derivative) for case in cases.args]
    own = [each - set.intersection(*held) for each in held]
    if all(isinstance(node.expr, AppliedUndef) for each in own for node in each):
        return sp.S.Zero
    steps = {node.variable_count for each in own for node in each}
    if len(steps) > 1 or any(len(each) != 1 for each in own):
        raise UnsupportedError("a piecewise formula is differentiated. Write its derivative out.")
    inner = ((each.pop().expr, case.cond) for each, case in zip(own, cases.args, strict=True))
    return sp.Derivative(sp.Piecewise(*inner), *steps.pop())


def cut_into_layers(
    expr: sp.Expr, fields: Sequence[sp.Expr], marks: Iterable[sp.Basic] = ()
) -> sp.Expr:
    """`expr` with its integrals in one variable cut wherever a momentum may jump.

    That is at the break points of the data, at the limits of other integrals, and at the points
    where `expr` or the `marks` take a value. A symbolic point is taken to lie inside.
    """
    require_no_point_source(expr, fields)
    flat, x = flatten(expr, fields), fields[0].args[0]
    if len(fields[0].args) > 1:
        return expr
    parts, real = {}, sp.Dummy(x.name, real=True)
    for symbol, integral in flat.integrals.items():
        for _, a, b in place_of(integral, fields).limits:
            f, turn = integral.function, -1 if _before(b, a) else 1
            a, b = (a, b)[::turn]
            found = pieces(f.xreplace({x: real}), real, a, b, [b - a]) if has_cases(f, x) else None
            parts[symbol] = [
                (c, d, turn * g.xreplace({real: x})) for c, d, g in found or [(a, b, f)]
            ]
    points = {end for each in parts.values() for piece in each for end in piece[:2]}
    for formula in (expr, *marks, *(integral.function for integral in flat.integrals.values())):
        points |= {a.point for a in flatten(formula, fields).atoms.values() if a.point is not None}
    if moving := [point for point in points if point.has(x)]:
        raise UnsupportedError(f"a field is taken at {moving[0]}, neither at {x} nor a fixed point")

    def cut(a: sp.Expr, b: sp.Expr, f: sp.Expr) -> sp.Expr:
        inner = [p for p in points - {a, b} if False not in (_before(a, p), _before(p, b))]
        if any(_before(p, q) is None for p, q in combinations(inner, 2)):
            raise UnsupportedError(
                f"the order of the points {sorted(map(str, inner))} is not known"
            )
        ordered = sorted(inner, key=cmp_to_key(lambda p, q: -1 if _before(p, q) else 1))
        return sp.Add(*(sp.Integral(f, (x, *span)) for span in pairwise([a, *ordered, b])))

    whole = {symbol: sp.Add(*starmap(cut, each)) for symbol, each in parts.items()}
    return flat.restore(flat.expr.xreplace(whole))


def _before(a: sp.Expr, b: sp.Expr) -> bool | None:
    """Whether a < b when the parameters are positive; None if that does not settle it."""
    sign = sign_of(b - a, (b - a).free_symbols)
    return None if sign is None else sign > 0


def within(layer: Place, relation: sp.Basic) -> sp.Basic:
    x, left, right = layer.limits[0]
    return sp.Implies(sp.And(x > left, x < right), relation, evaluate=False)


def join_layers(values: Mapping[Place, sp.Expr]) -> sp.Expr:
    """One expression from its value on each layer."""
    if len(set(values.values())) == 1:
        return next(iter(values.values()))
    bounds = [place.limits[0][0] < place.limits[0][2] for place in values][:-1]
    return sp.Piecewise(*zip(values.values(), [*bounds, True], strict=True))


def check_end_to_end(places: Sequence[Place]) -> None:
    pairs = pairwise(place.limits for place in places)
    if not all(len(a) == len(b) == 1 and a[0][2] == b[0][1] for a, b in pairs):
        raise UnsupportedError("the integrals of the functional do not lie end to end")


def densities(
    expr: sp.Expr, fields: Sequence[sp.Expr], known: Container[Place] = ()
) -> dict[Place, sp.Expr]:
    """The integrand at each place, of a functional that is a plain sum of such.

    An integral of data alone counts as a constant, unless its place is among those `known`.
    """
    flat, found = flatten(expr, fields), defaultdict[Place, sp.Expr](lambda: sp.S.Zero)
    for symbol, integral in flat.integrals.items():
        weight, place = derivative(flat.expr, symbol), place_of(integral, fields)
        inner = flatten(integral.function, fields)
        running = set(place.region.variables if place.region else place.variables)
        strays = [a for a in inner.atoms.values() if set(filter(a.moves_with, a.where)) != running]
        if weight.has(*flat.atoms, *flat.integrals) or inner.integrals or strays:
            raise UnsupportedError(
                "the functional is not local: it multiplies, divides or nests its integrals"
            )
        found[place] += weight * inner.restore(inner.expr)
    rest = flat.restore(flat.expr.xreplace(dict.fromkeys(flat.integrals, sp.S.Zero)))
    for term in sp.Add.make_args(rest) if rest != 0 else ():
        weight, core = term.as_coeff_Mul()
        if isinstance(core, sp.Integral | Over) and Place.of(core) in known:
            found[Place.of(core)] += weight * core.function
        else:
            found[POINT] += term
    return dict(found)


def interiors(expr: sp.Expr, fields: Sequence[sp.Expr]) -> list[Place]:
    """The places of full dimension over which `expr` integrates, in the order of their limits."""
    held = (e for e in expr.atoms(sp.Integral, Over) if e.function.has(*(f.func for f in fields)))
    places = {Place.of(each) for each in held}
    found = [p for p in places if set(p.variables) == set(fields[0].args)]
    found = sorted((p for p in found if all(len(limit) == 3 for limit in p.limits)), key=str)
    if len(fields[0].args) == 1 and all(place.limits for place in found):
        following = {place.limits[0][1]: place for place in found}
        ordered = [p for p in found if all(p.limits[0][1] != q.limits[0][2] for q in found)][:1]
        while ordered and len(ordered) <= len(found) and ordered[-1].limits[0][2] in following:
            ordered.append(following[ordered[-1].limits[0][2]])
        return ordered if len(ordered) == len(found) else found
    return found


@dataclass(frozen=True)
class Relaxed:
    """A functional with its constraints taken in by multipliers, and its given boundary values.

    An integral constraint has a number for its multiplier, and one that holds at every point has
    a function, and a number at each end where it restricts free values.
    `essential` gives boundary values in terms of the data and of the free ones.
    """

    expr: sp.Expr
    fields: tuple[sp.Expr, ...]
    multipliers: tuple[sp.Expr, ...]
    essential: dict[Site, sp.Expr]
    restricted: tuple[sp.Expr, ...] = ()  # fields whose boundary values have a hidden constraint

    def check_free(self, atom: Atom) -> None:
        if atom.field in self.restricted:
            raise UnsupportedError(
                f"a constraint that holds at every point restricts {atom.field} on a free boundary"
            )

    @property
    def functions(self) -> tuple[sp.Expr, ...]:
        return (*self.fields, *(m for m in self.multipliers if not m.is_Symbol))

    def given(self, place: Place, atom: Atom) -> sp.Expr | None:
        """The value that the conditions give an atom: its own, or that of a face that holds it."""
        for (where, known), value in self.essential.items():
            if (where, known) == (place, atom):
                return value
            if known.field != atom.field or where.region or place.region:
                continue
            axes = list(zip(atom.field.args, atom.orders, atom.where, strict=True))
            across = [not known.moves_with(x) for x, _, _ in axes]
            theirs = zip(axes, across, known.orders, known.where, strict=True)
            if all((n, p) == (m, q) if fixed else n >= m for (_, n, p), fixed, m, q in theirs):
                steps = [n - m for n, m in zip(atom.orders, known.orders, strict=True)]
                there = [x if fixed else p for (x, _, p), fixed in zip(axes, across, strict=True)]
                return apply_atom(value, Atom.of(atom.field, steps, there), self.fields)
        return None

    def imposed(self, expr: sp.Expr, place: Place) -> sp.Expr:
        """`expr` with the given values put in."""
        values = {a: self.given(place, a) for a in flatten(expr, self.fields).atoms.values()}
        known = {atom: value for atom, value in values.items() if value is not None}
        return replace_atoms(expr, known, self.fields) if known else expr


def relax(functional: Functional, names: Names) -> Relaxed:
    """Sort the admissible set of `functional` into boundary values and constraints."""
    fields, expr = functional.fields, functional.expr
    inside, variables = interiors(cut_into_layers(expr, fields), fields), fields[0].args
    multipliers, pointwise = [], []
    essential: dict[Site, sp.Expr] = {}
    for stated in functional.admissible:
        relation = stated.relation if isinstance(stated, On) else stated
        if not isinstance(relation, sp.Eq):
            raise UnsupportedError(f"only equations can be imposed, and {relation} is not one")
        residual = relation.lhs - relation.rhs
        flat = flatten(residual, fields)
        if not flat.atoms and not flat.integrals:
            raise InputError(f"the condition {relation} says nothing about a field")
        everywhere = any(atom.point is None for atom in flat.atoms.values())
        if isinstance(stated, On):
            region = next((place.region for place in inside if place.region), None)
            if region is None or stated.part not in region.boundary:
                raise InputError(f"{stated.part} is not a part of the boundary")
            _impose(essential, residual, Place(region=region, part=stated.part), fields)
        elif flat.integrals or everywhere:
            name = names.fresh("Lambda", "nu", "kappa")
            multiplier = sp.Function(name)(*variables) if everywhere else sp.Symbol(name)
            term = multiplier * residual
            expr += sp.Add(*(p.integral(term) for p in inside)) if everywhere else term
            multipliers.append(multiplier)
            pointwise += [residual] * everywhere
        else:
            atom = next(iter(flat.atoms.values()))
            limits = inside[0].limits if inside else ()
            _impose(
                essential, residual, Place((*(e for e in limits if atom.moves_with(e[0])),)), fields
            )
    problem = Relaxed(expr, fields, (), essential)
    traces = [each for residual in pointwise for each in _traces(residual, expr, fields)]
    restricted = [f for f in fields if len(variables) > 1 and sp.Tuple(*traces).has(f)]
    if len(variables) == 1 and inside:
        ends = inside[0].limits[0][1], inside[-1].limits[0][2]
        found = (problem.imposed(at(trace, fields, end), POINT) for end in ends for trace in traces)
        for residual in dict.fromkeys(found):
            if (flat := flatten(residual, fields)).atoms and not vanishes(flat.expr):
                multipliers.append(sp.Symbol(names.fresh("nu", "kappa")))
                expr += multipliers[-1] * residual
            elif flat.expr.is_number and sign_of(flat.expr):
                raise InputError("the boundary conditions contradict a constraint")
    expr = cut_into_layers(expr, fields, [atom.expr for _, atom in essential])
    return Relaxed(expr, fields, (*multipliers,), essential, (*restricted,))


def _traces(residual: sp.Expr, expr: sp.Expr, fields: Sequence[sp.Expr]) -> Iterator[sp.Expr]:
    """A constraint and those of its derivatives that hold nothing but boundary values of `expr`."""
    integrands = [each.function for each in flatten(expr, fields).integrals.values()]
    held = [a for a in flatten(sp.Tuple(*integrands), fields).atoms.values() if a.point is None]
    orders = {f: max((sum(a.orders) for a in held if a.field == f), default=0) for f in fields}
    while True:
        moving = [a for a in flatten(residual, fields).atoms.values() if a.point is None]
        if not moving or any(sum(a.orders) >= orders[a.field] for a in moving):
            return
        yield residual
        residual = total_derivative(residual, fields)


def _impose(
    essential: dict[Site, sp.Expr], residual: sp.Expr, place: Place, fields: Sequence[sp.Expr]
) -> None:
    """Solve one more condition for a boundary value, and put that into the others."""
    known = {atom: value for (where, atom), value in essential.items() if where == place}
    flat = flatten(replace_atoms(residual, known, fields), fields)
    ranked = sorted(flat.atoms, key=lambda s: flat.atoms[s].key, reverse=True)
    for symbol, value in solve_linear([flat.expr], ranked)[0].items():
        new = {flat.atoms[symbol]: flat.restore(value)}
        for site in [site for site in essential if site[0] == place]:
            essential[site] = replace_atoms(essential[site], new, fields)
        essential[place, flat.atoms[symbol]] = new[flat.atoms[symbol]]
        return
    if flat.atoms:
        raise UnsupportedError(f"the condition {residual} = 0 gives no one boundary value")
    if not vanishes(flat.expr):
        raise InputError(f"the condition {residual} = 0 contradicts the others")
