"""A Lagrangian for equations that meet Helmholtz's conditions, of the lowest order found."""

from collections.abc import Iterator, Sequence
from itertools import product

import sympy as sp

from symvar.algebra.derivatives import derivative, jumps_in, merged
from symvar.algebra.polynomials import free_of, reduced
from symvar.algebra.zero_test import expand, is_finite, vanishes
from symvar.calculus.antiderivatives import antiderivative, potential, value_at
from symvar.calculus.functionals.atoms import (
    Atom,
    differentiated,
    flatten,
    is_zero,
    nonzero_partials,
)
from symvar.calculus.functionals.variations import euler_lagrange
from symvar.calculus.inverse_problem.helmholtz_conditions import NoLagrangian, multiplier
from symvar.calculus.jumps import Span, has_step, hides_jump
from symvar.core.errors import OutsideClass

_MOST_STEPS = 40
Visited = dict[Atom, list[sp.Expr]]


def find_lagrangian(
    equations: Sequence[sp.Expr],
    fields: Sequence[sp.Expr],
    visited: Visited | None = None,
    span: Span | None = None,
) -> tuple[sp.Expr, sp.ImmutableMatrix]:
    """(L, M) such that the Euler-Lagrange expressions of L are M * equations, shown exactly.

    `visited` holds values that an atom is known to take, which settle the side of a pole. `span` is
    the interval, if there is one.
    """
    variables, whole = fields[0].args, sp.Tuple(*equations)
    if any(delta.has(*variables) for delta in whole.atoms(sp.DiracDelta)):
        raise OutsideClass("an equation holds a point source")
    # A coefficient that jumps is kept as a function, so that its derivative is not lost.
    jumping = dict.fromkeys([*_cases(whole, fields), *_hidden_jumps(whole, fields, span)])
    hidden = {node: sp.Function(f"cases{n}")(*variables) for n, node in enumerate(jumping)}
    shown = {name: node for node, name in hidden.items()}
    typed = list(whole.xreplace(hidden))
    momenta = list(_momenta(sp.Tuple(*typed), fields))
    flat = flatten(sp.Tuple(*typed), fields)
    if flat.integrals or any(atom.point is not None for atom in flat.atoms.values()):
        raise OutsideClass("an equation is not local: it holds an integral or a point value")
    worked = [flat.restore(_differentiate_data(each, variables)) for each in flat.expr]
    try:
        matrix = multiplier(worked, fields)
    except NoLagrangian as error:
        weights = sp.ImmutableMatrix(sp.diag(*(_weight(each, fields) for each in typed)))
        if all(weight.is_number for weight in weights):
            raise NoLagrangian(str(error).replace("cases", "piecewise_")) from None
        try:
            matrix = multiplier(list(weights * sp.Matrix(worked)), fields) * weights
        except NoLagrangian:
            raise NoLagrangian(str(error).replace("cases", "piecewise_")) from None
    targets = list(matrix * sp.Matrix(worked))
    for build in (_peel, _homotopy):
        found = build(targets, fields, momenta, visited or {})
        if found is not None and all(
            is_zero(euler_lagrange(found, field, fields) - target, fields)
            for field, target in zip(fields, targets, strict=True)
        ):
            if any(d.has(*shown) for d in sp.Tuple(found, *matrix).atoms(sp.Derivative)):
                raise OutsideClass("a coefficient that jumps is differentiated outside a flux")
            return merged(found).xreplace(shown), matrix.xreplace(shown)
    raise OutsideClass(
        "the equations meet Helmholtz's conditions, but their Lagrangian needs an integral "
        "that was not found. Give the Lagrangian itself."
    )


def _weight(equation: sp.Expr, fields: Sequence[sp.Expr]) -> sp.Expr:
    """What puts an equation back in divergence form, as r does for (r q)'/r."""
    for term in sp.Add.make_args(equation):
        factor, core = term.as_independent(*fields, as_Add=False)
        if core.is_Derivative and core.expr not in fields:
            return 1 / factor.as_independent(*fields[0].args, as_Add=False)[1]
    return sp.S.One


def _differentiate_data(expr: sp.Expr, variables: Sequence[sp.Symbol]) -> sp.Expr:
    """`expr` with the derivatives of its data carried out."""

    def carried(node: sp.Expr) -> sp.Expr:
        inner = node.expr
        for variable in node.variables:
            inner = derivative(inner, variable)
        return inner

    return expr.replace(lambda e: e.is_Derivative and e.has(*variables), carried)


def _cases(expr: sp.Basic, fields: Sequence[sp.Expr]) -> list[sp.Expr]:
    """The outermost case splits in the variables alone."""
    switches = (sp.Piecewise, sp.Heaviside, sp.sign, sp.floor, sp.ceiling, sp.Abs, sp.Min, sp.Max)
    if isinstance(expr, switches) and not expr.has(*(field.func for field in fields)):
        return [expr] if expr.has(*fields[0].args) else []
    return list(dict.fromkeys(node for arg in expr.args for node in _cases(arg, fields)))


def _hidden_jumps(expr: sp.Basic, fields: Sequence[sp.Expr], span: Span | None) -> list[sp.Expr]:
    """The calls and powers of data under a derivative that may jump with no case split."""
    inside = (inner for inner, _ in differentiated(expr, fields))
    nodes = {node for inner in inside for node in inner.atoms(sp.Function, sp.Pow)}
    data = (node for node in sp.ordered(nodes) if not node.has(*(f.func for f in fields)))
    return [node for node in data if any(hides_jump(node, x, span) for x in fields[0].args)]


def _momenta(expr: sp.Basic, fields: Sequence[sp.Expr]) -> Iterator[sp.Expr]:
    """Whatever the equations differentiate. It must not jump, or a point source would be lost."""
    for inner, _ in differentiated(expr, fields):
        if (flat := flatten(inner, fields)).atoms:
            if has_step(flat.expr, *flat.atoms):
                raise OutsideClass("an equation differentiates what jumps with an unknown")
            yield inner


def _peel(
    targets: Sequence[sp.Expr],
    fields: Sequence[sp.Expr],
    momenta: Sequence[sp.Expr],
    visited: Visited,
) -> sp.Expr | None:
    """Integrate the factor of the highest derivative twice, take that part off, and repeat."""
    rest, total = dict(zip(fields, targets, strict=True)), sp.S.Zero
    # A cross term is written in atoms that have a square of their own, so that it can be convex.
    squares = {
        Atom.of(field, [n // 2 for n in atom.orders])
        for field, target in rest.items()
        for atom in nonzero_partials(target, fields)
        if atom.field == field and not any(n % 2 for n in atom.orders)
    }
    for _ in range(_MOST_STEPS):
        rest = {field: _prune(each, fields) for field, each in rest.items()}
        held = [(f, a, c) for f in fields for a, c in nonzero_partials(rest[f], fields).items()]
        if steep := [each for each in held if any(each[1].orders)]:
            field, atom, factor = max(steep, key=lambda each: _urgency(*each[:2]))
            first, second = _halves(field, atom, squares)
            factor *= (-1) ** sum(first.orders) / sp.S(
                1 + (field == atom.field and first != second)
            )
            once = _integrate(factor, second, fields, momenta, visited)
            term = _integrate(once, first, fields, (), visited)
        elif left := [field for field in fields if not is_zero(rest[field], fields)]:
            term = _integrate(rest[left[0]], Atom.of(left[0]), fields, (), visited)
        else:
            return total
        if not is_finite(term) or term == 0 or sp.count_ops(term) > 2000:
            return None
        total += term
        rest = {f: each - euler_lagrange(term, f, fields) for f, each in rest.items()}
    return None


def _urgency(field: sp.Expr, atom: Atom) -> tuple[int, bool, bool]:
    return sum(atom.orders), atom.field == field, not any(n % 2 for n in atom.orders)


def _halves(field: sp.Expr, atom: Atom, squares: set[Atom]) -> tuple[Atom, Atom]:
    """An atom of `field` and one of the atom's own field, whose orders add up to the atom's."""
    ways = [
        (
            Atom.of(field, k),
            Atom.of(atom.field, [n - m for n, m in zip(atom.orders, k, strict=True)]),
        )
        for k in product(*(range(n + 1) for n in atom.orders))
    ]

    def merit(way: tuple[Atom, Atom]) -> tuple[bool, int, int]:
        gap = abs(sum(way[0].orders) - sum(way[1].orders))
        return way[0] == way[1], sum(each in squares for each in way), -gap

    return max(ways, key=merit)


def _prune(expr: sp.Expr, fields: Sequence[sp.Expr]) -> sp.Expr:
    """`expr` without the atoms that cancel out of it."""
    flat = flatten(expr, fields)
    found = flat.expr
    for symbol in sorted(flat.atoms, key=lambda s: flat.atoms[s].key, reverse=True):
        sides = [found.xreplace({sp.sign(symbol): side}) for side in (sp.S.One, -sp.S.One)]
        if jumps_in(sides[0], symbol) or not vanishes(derivative(found, symbol)):
            continue
        if sides[0] == found or vanishes(sides[0].subs(symbol, 1) - sides[1].subs(symbol, -1)):
            values = (value_at(found, symbol, sp.S(n)) for n in range(sides[0] != found, 3))
            found = next(filter(is_finite, values), found)
            if sides[0] != sides[1]:  # powers of 1 leave coefficients that cancel
                found = reduced(found)
    return flat.restore(min(found, expand(found), key=sp.count_ops))


def _integrate(
    expr: sp.Expr,
    atom: Atom,
    fields: Sequence[sp.Expr],
    known: Sequence[sp.Expr],
    visited: Visited,
) -> sp.Expr:
    """An antiderivative in one atom. A multiple of one of the `known` formulas may be it."""
    flat = flatten(sp.Tuple(atom.expr, expr, *known), fields)
    z, f, *candidates = flat.expr
    for candidate in candidates if f.has(z) else ():
        slope = derivative(candidate, z)
        if slope != 0 and (ratio := free_of(f / slope, z)) is not None:
            start = value_at(candidate, z, sp.S.Zero)
            return flat.restore(ratio * (candidate - (start if is_finite(start) else 0)))
    if antiderivative(f, z)[1] != 0:
        f = min(f, reduced(f), expand(f), key=lambda g: sp.count_ops(antiderivative(g, z)[1]))
    return flat.restore(potential(f, z, visited.get(atom, ())))


def _homotopy(
    targets: Sequence[sp.Expr],
    fields: Sequence[sp.Expr],
    momenta: Sequence[sp.Expr],
    visited: Visited,
) -> sp.Expr | None:
    """Vainberg's integral along a ray, for equations that are polynomials in the fields."""
    flat = flatten(sp.Add(*(f * e for f, e in zip(fields, targets, strict=True))), fields)
    work = expand(flat.expr)
    if not work.is_polynomial(*flat.atoms) or sp.count_ops(work) > 2000:
        return None
    terms = sp.Poly(work, *flat.atoms).terms()
    powers = (sp.Mul(*map(sp.Pow, flat.atoms, m)) * c / sum(m) for m, c in terms if any(m))
    return flat.restore(sp.Add(*powers))
