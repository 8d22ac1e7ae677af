"""Helmholtz's conditions, and the search for a multiplier that makes equations meet them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement, islice, permutations, product
from math import comb, prod

import sympy as sp

from symvar.algebra.derivatives import derivative
from symvar.algebra.polynomials import free_of, linear_parts, reduced
from symvar.algebra.signs import usual_sign
from symvar.algebra.zero_test import is_finite, vanishes
from symvar.calculus.antiderivatives import antiderivative, definite, exponential
from symvar.calculus.functionals.atoms import (
    Atom,
    apply_atom,
    flatten,
    is_zero,
    nonzero_partials,
    partials,
    replace_atoms,
    total_derivative,
)
from symvar.calculus.linear_equations import constant_kernel
from symvar.calculus.sample_points import concrete, differs, value
from symvar.core.errors import OutsideClass
from symvar.notation.printing import plain

MOST_MIXED = 4  # equations, of which every constant combination is tried


class NoLagrangian(OutsideClass):
    """Equations or conditions that were not found to be those of any functional."""


@dataclass(frozen=True)
class Condition:
    """dE_i/d(`atom`) is `direct`. Were the equations variational, it would be `adjoint`."""

    row: int
    atom: Atom
    direct: sp.Expr
    adjoint: sp.Expr


def conditions(equations: Sequence[sp.Expr], fields: Sequence[sp.Expr]) -> Iterator[Condition]:
    """That the linearised operator is its own adjoint, from the highest derivative down."""
    rows = [partials(equation, fields) for equation in equations]
    for i, j in combinations_with_replacement(range(len(fields)), 2):
        back = {a.orders: e for a, e in rows[j].items() if a.field == fields[i]}
        held = [*back, *(a.orders for a in rows[i] if a.field == fields[j])]
        below = {k for m in held for k in product(*(range(n + 1) for n in m))}
        for k in sorted(below, key=lambda k: (sum(k), k), reverse=True):
            if i == j and len(k) == 1 and k[0] % 2 == 0:
                continue  # in one variable these follow from the odd ones
            adjoint = sp.S.Zero
            for m, factor in back.items():
                if min(steps := [a - b for a, b in zip(m, k, strict=True)]) >= 0:
                    weight = (-1) ** sum(m) * prod(map(comb, m, k))
                    adjoint += weight * apply_atom(factor, Atom.of(fields[0], steps), fields)
            atom = Atom.of(fields[j], k)
            yield Condition(i, atom, rows[i].get(atom, sp.S.Zero), adjoint)


def first_failure(equations: Sequence[sp.Expr], fields: Sequence[sp.Expr]) -> Condition | None:
    """The first of Helmholtz's conditions that is not shown to hold."""
    found = conditions(equations, fields)
    return next((c for c in found if not is_zero(c.direct - c.adjoint, fields)), None)


def multiplier(equations: Sequence[sp.Expr], fields: Sequence[sp.Expr]) -> sp.ImmutableMatrix:
    """A regular matrix M such that M * equations meets the conditions, or else NoLagrangian."""
    order = _matching(equations, fields)
    arranged = sp.Matrix(len(fields), len(fields), lambda i, j: int(order[i] == j))
    matched = [equations[n] for n in order]
    for factors in _scalings(matched, fields):
        scaled = [factor * equation for factor, equation in zip(factors, matched, strict=True)]
        if (mixing := _mixing(scaled, fields)) is not None:
            found = mixing * sp.diag(*factors) * arranged
            return sp.ImmutableMatrix(_sign((found * sp.Matrix(equations))[0], fields) * found)
    raise NoLagrangian(_explanation(matched, fields, order))


def _top(equation: sp.Expr, field: sp.Expr, fields: Sequence[sp.Expr]) -> int:
    own = (sum(a.orders) for a in nonzero_partials(equation, fields) if a.field == field)
    return max(own, default=-1)


def _matching(equations: Sequence[sp.Expr], fields: Sequence[sp.Expr]) -> tuple[int, ...]:
    """For each field, its own equation: the assignment that takes the highest derivatives."""
    tops = [[_top(equation, field, fields) for equation in equations] for field in fields]
    orders = islice(permutations(range(len(fields))), 5040)
    return max(orders, key=lambda order: sum(tops[i][n] for i, n in enumerate(order)))


def _leading(equation: sp.Expr, field: sp.Expr, fields: Sequence[sp.Expr]) -> sp.Expr:
    """The factor of the highest derivative, with the sign that it has for a convex Lagrangian."""
    own = {a: e for a, e in nonzero_partials(equation, fields).items() if a.field == field}
    even = [atom for atom in own if not any(n % 2 for n in atom.orders)]
    top = max(even, key=lambda atom: atom.key, default=None)
    return sp.S.Zero if top is None else (-1) ** (sum(top.orders) // 2) * own[top]


def _sign(equation: sp.Expr, fields: Sequence[sp.Expr]) -> int:
    return concrete_sign(_leading(equation, fields[0], fields), fields) or 1


def concrete_sign(expr: sp.Expr, fields: Sequence[sp.Expr]) -> int:
    """The sign of `expr` for small positive fields and larger parameters. For free choices only."""
    flat = flatten(expr, fields)
    formula, small = concrete(flat.expr), {*flat.atoms, *fields[0].args}
    found = value(
        formula, {s: sp.Float(0.013 if s in small else 2.1) for s in formula.free_symbols}
    )
    return int(sp.sign(found)) if found is not None and found.is_real else usual_sign(flat.expr)


def _scalings(equations: Sequence[sp.Expr], fields: Sequence[sp.Expr]) -> Iterator[list[sp.Expr]]:
    """Factors to try, one for each equation."""
    tried = [[sp.S.One] * len(fields)]
    yield tried[0]
    for rule in (_integrating_factor, _slope_factor, _area_factor):
        factors = [rule(e, field, fields) for e, field in zip(equations, fields, strict=True)]
        if (found := [sp.S.One if f is None else f for f in factors]) not in tried:
            tried.append(found)
            yield found


def _integrating_factor(
    equation: sp.Expr, field: sp.Expr, fields: Sequence[sp.Expr]
) -> sp.Expr | None:
    """The m with m b = n (m a)', where a and b multiply derivatives 2n and 2n - 1."""
    own, top = nonzero_partials(equation, fields), _top(equation, field, fields)
    if top < 2 or top % 2:
        return None
    exponent, first = sp.S.Zero, sp.S.Zero
    for x in field.args:
        highest = Atom.of(field).stepped(x, top)
        if (a := own.get(highest)) is None:
            return None
        first = first or a
        rate = own.get(highest.stepped(x, -1), sp.S.Zero) / (a * (top // 2))
        rate += total_derivative(first / a, fields, 1, x) * a / first
        more = _primitive(rate - total_derivative(exponent, fields, 1, x), x, fields)
        if more is None:
            return None
        exponent += more
    flat = flatten(sp.Tuple(exponent, first), fields)
    moving = [*flat.atoms, *field.args]
    exponent, first = flat.expr
    factor = exponential(exponent, *moving) / first.as_independent(*moving, as_Add=False)[1]
    return flat.restore(reduced(factor))


def _primitive(rate: sp.Expr, x: sp.Symbol, fields: Sequence[sp.Expr]) -> sp.Expr | None:
    """An expression whose total derivative along `x` is `rate`, if the rules find one."""
    total = sp.S.Zero
    for _ in range(4 * len(fields) + 4):
        flat = flatten(rate, fields)
        held = {s: a for s, a in flat.atoms.items() if not vanishes(derivative(flat.expr, s))}
        if not held:
            rest: sp.Expr | None = flat.expr
            for symbol in flat.atoms:
                rest = None if rest is None else free_of(rest, symbol)
            if rest is None:
                return None
            closed, rest = antiderivative(reduced(rest), x)
            if rest != 0 and not is_finite(rest.subs(x, 0)):
                return None
            return total + _choose_side(closed) + definite(rest, x, sp.S.Zero)
        symbol, top = max(held.items(), key=lambda item: item[1].key)
        if min((lower := top.stepped(x, -1)).orders) < 0:
            return None
        both = flatten(sp.Tuple(lower.expr, top.expr, flat.partial(symbol)), fields)
        if (slope := free_of(reduced(both.expr[2]), both.expr[1])) is None:
            return None
        closed, rest = antiderivative(slope, both.expr[0])
        if rest != 0:
            return None
        total += (step := both.restore(_choose_side(closed)))
        rate -= total_derivative(step, fields, 1, x)
    return None


def _choose_side(expr: sp.Expr) -> sp.Expr:
    """`expr` with each log|u| on one side of its pole: a multiplier keeps its sign."""

    def chosen(log: sp.Expr) -> sp.Expr:
        u = log.args[0].args[0]
        return sp.log(u * usual_sign(u.subs({s: 0 for s in u.free_symbols if s.is_real}) or u))

    return expr.replace(lambda e: e.func is sp.log and e.args[0].func is sp.Abs, chosen)


def _slope_factor(equation: sp.Expr, field: sp.Expr, fields: Sequence[sp.Expr]) -> sp.Expr | None:
    """Jacobi's last multiplier 1/g(y') for y'' = f(x, y) g(y'), if g is never zero."""
    if len(field.args) > 1 or _top(equation, field, fields) != 2:
        return None
    flat = flatten(sp.Tuple(equation, Atom(field, 1).expr, Atom(field, 2).expr), fields)
    residual, slope, curvature = flat.expr
    if (line := linear_parts(residual, curvature)) is None:
        return None
    g = reduced(line[1] / line[0]).as_independent(slope, as_Add=False)[1]
    if g.free_symbols != {slope} or not g.is_positive:
        return None
    return flat.restore(1 / (g * line[0].as_independent(*flat.atoms, *field.args, as_Add=False)[1]))


def _area_factor(equation: sp.Expr, field: sp.Expr, fields: Sequence[sp.Expr]) -> sp.Expr | None:
    """What a mean curvature loses when its denominator is cleared, with an integrating factor."""
    if len(fields) > 1 or _top(equation, field, fields) != 2:
        return None
    own, slopes = (
        nonzero_partials(equation, fields),
        [Atom.of(field).stepped(x) for x in field.args],
    )
    if not any(nonzero_partials(rate, fields).keys() & set(slopes) for rate in own.values()):
        return None
    level = {atom: sp.S.Zero for atom in own if any(atom.orders)}
    gentle = sp.Add(*(replace_atoms(own[atom], level, fields) * atom.expr for atom in level))
    if not is_finite(gentle):
        return None
    area = (1 + sp.Add(*(slope.expr**2 for slope in slopes))) ** -sp.Rational(3, 2)
    return area * (_integrating_factor(gentle, field, fields) or 1)


def _mixing(equations: Sequence[sp.Expr], fields: Sequence[sp.Expr]) -> sp.Matrix | None:
    """A constant regular matrix that makes the equations variational, diagonal if it can be."""
    size = len(fields)
    if first_failure(equations, fields) is None:
        return sp.eye(size)
    if size == 1:
        return None
    diagonal = sp.diag(*(sp.Dummy() for _ in fields))
    full = [sp.Matrix(size, size, lambda i, j: sp.Dummy())] * (size <= MOST_MIXED)
    for unknown in (diagonal, *full):
        entries = [entry for entry in unknown if entry != 0]
        gaps = [c.direct - c.adjoint for c in conditions(unknown * sp.Matrix(equations), fields)]
        flat = flatten(sp.Tuple(*gaps), fields)
        rows = [[derivative(gap, entry) for entry in entries] for gap in flat.expr]
        basis = constant_kernel(rows, [*flat.atoms, *fields[0].args], len(entries))
        found = []
        for weights in islice(product((1, 0, -1, 2), repeat=len(basis)), 64 if basis else 0):
            vector = sum((w * v for w, v in zip(weights, basis, strict=True)), 0 * basis[0])
            matrix = unknown.xreplace(dict(zip(entries, vector, strict=True)))
            if differs(matrix.det(method="berkowitz")):
                found.append(matrix)
                if _is_definite(list(matrix * sp.Matrix(equations)), fields):
                    found = [matrix]
                    break
        if found and first_failure(list(found[0] * sp.Matrix(equations)), fields) is None:
            scale = next(entry for entry in found[0] if entry != 0)
            return (found[0] / scale).applyfunc(reduced)
    return None


def _is_definite(equations: Sequence[sp.Expr], fields: Sequence[sp.Expr]) -> bool:
    leading = (_leading(e, field, fields) for e, field in zip(equations, fields, strict=True))
    return {concrete_sign(each, fields) for each in leading} in ({1}, {-1})


def _explanation(
    equations: Sequence[sp.Expr], fields: Sequence[sp.Expr], order: Sequence[int]
) -> str:
    failed = first_failure(equations, fields)
    assert failed is not None
    x = fields[0].args[0] if len(fields[0].args) == 1 else None

    def shown(expr: sp.Expr) -> str:
        flat = flatten(expr, fields)
        return plain(flat.restore(reduced(flat.expr)), x)

    def name(row: int) -> str:
        return "E" if len(fields) == 1 else f"E_{order[row] + 1}"

    i, j, atom = failed.row, fields.index(failed.atom.field), failed.atom
    own, k = Atom.of(fields[i], atom.orders), sum(atom.orders)
    wanted = f"{'-' * (k % 2)}d{name(j)}/d({shown(own.expr)})"
    held = [a for a in nonzero_partials(equations[j], fields) if a.field == fields[i]]
    for other in sorted(held, key=lambda a: a.key):
        steps = [m - n for m, n in zip(other.orders, atom.orders, strict=True)]
        if min(steps) >= 0 and any(steps):
            weight = prod(map(comb, other.orders, atom.orders))
            along = "".join(f"d/d{v} " * n for v, n in zip(fields[0].args, steps, strict=True))
            wanted += f" {'+-'[sum(other.orders) % 2]} {f'{weight} ' * (weight > 1)}{along}"
            wanted += f"d{name(j)}/d({shown(other.expr)})"
    sure = differs(flatten(failed.direct - failed.adjoint, fields).expr)
    stated = " and ".join(f"{name(n)} = {shown(equations[n])}" for n in dict.fromkeys((i, j)))
    tried = "an integrating factor for each equation and a constant matrix"
    tried = tried if len(fields) > 1 else "an integrating factor"
    return (
        f"no Lagrangian was found. With {stated}, Helmholtz's condition "
        f"d{name(i)}/d({shown(atom.expr)}) = {wanted} "
        f"{'fails' if sure else 'could not be shown'}: the left side is {shown(failed.direct)} and "
        f"the right side is {shown(failed.adjoint)}. The search for {tried} did not mend it; "
        "a multiplier of another kind may exist."
    )
