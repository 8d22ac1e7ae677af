"""Variations of functionals of one variable: any number of fields, derivatives of any order."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef

from symvar.calculus.algebra import derivative


@dataclass(frozen=True)
class Atom:
    """The derivative of some `order` of a field, along the variable or at one `point`."""

    field: sp.Expr
    order: int
    point: sp.Expr | None = None

    @property
    def expr(self) -> sp.Expr:
        x = self.field.args[0]
        if not self.order:
            return self.field if self.point is None else self.field.func(self.point)
        along = sp.Derivative(self.field, (x, self.order))
        return along if self.point is None else sp.Subs(along, x, self.point)


@dataclass(frozen=True)
class Flat:
    """An expression with a real symbol for each atom and each integral of the fields."""

    expr: sp.Expr
    atoms: dict[sp.Symbol, Atom]
    integrals: dict[sp.Symbol, sp.Integral]

    def restore(self, expr: sp.Expr) -> sp.Expr:
        return expr.xreplace({s: atom.expr for s, atom in self.atoms.items()} | self.integrals)

    def partial(self, symbol: sp.Symbol) -> sp.Expr:
        return self.restore(derivative(self.expr, symbol))


@dataclass(frozen=True)
class FirstVariation:
    """The sum of the integrals of euler * (the field's variation), and of ends * (the atom's)."""

    euler: dict[tuple[sp.Expr, sp.Expr, sp.Expr], sp.Expr]  # by (field, left, right)
    ends: dict[Atom, sp.Expr]


def flatten(expr: sp.Expr, fields: Sequence[sp.Expr]) -> Flat:
    """`expr` as an ordinary function of its atoms and integrals."""
    by_function = {field.func: field for field in fields}
    symbols: dict[Atom | sp.Integral, sp.Symbol] = defaultdict(lambda: sp.Dummy(real=True))

    def visit(node: sp.Expr) -> sp.Expr:
        if not node.has(*by_function):
            return node
        if (atom := _atom(node, by_function)) is not None:
            return symbols[atom]
        if isinstance(node, sp.Integral) and node.function.has(*by_function):
            return symbols[node]
        if isinstance(node, sp.Derivative) and fields[0].args[0] in node.variables:
            inner = node.expr
            for variable in node.variables:
                inner = (
                    total_derivative(inner, fields) if variable.is_Symbol else inner.diff(variable)
                )
            return visit(inner)
        return node.func(*map(visit, node.args))

    flat = visit(expr)
    atoms = {s: key for key, s in symbols.items() if isinstance(key, Atom)}
    return Flat(flat, atoms, {s: key for key, s in symbols.items() if s not in atoms})


def _atom(node: sp.Expr, by_function: Mapping[type, sp.Expr]) -> Atom | None:
    point, order = None, 0
    if isinstance(node, sp.Subs):
        bound, node, point = node.variables[0], node.expr, node.point[0]
        if not isinstance(node, sp.Derivative) or node.expr.args != (bound,):
            return None
    if isinstance(node, sp.Derivative):
        node, order = node.expr, int(node.derivative_count)
    if not isinstance(node, AppliedUndef) or node.func not in by_function:
        return None
    field = by_function[node.func]
    return Atom(field, order, node.args[0] if point is None and node != field else point)


def partial(expr: sp.Expr, atom: Atom, fields: Sequence[sp.Expr]) -> sp.Expr:
    """The derivative of `expr` with respect to one atom, with the others held."""
    flat = flatten(expr, fields)
    return sp.Add(*(flat.partial(s) for s, other in flat.atoms.items() if other == atom))


def total_derivative(expr: sp.Expr, fields: Sequence[sp.Expr], times: int = 1) -> sp.Expr:
    """The derivative of `expr` along the variable of the fields."""
    for _ in range(times):
        flat = flatten(expr, fields)
        expr = flat.partial(fields[0].args[0]) + sp.Add(
            *(
                flat.partial(s) * Atom(atom.field, atom.order + 1).expr
                for s, atom in flat.atoms.items()
                if atom.point is None
            )
        )
    return expr


def at(expr: sp.Expr, fields: Sequence[sp.Expr], point: sp.Expr) -> sp.Expr:
    """`expr` at one point, with the fields' derivatives as point values."""
    flat = flatten(expr, fields)
    here = {s: Atom(a.field, a.order, point).expr for s, a in flat.atoms.items() if a.point is None}
    return flat.restore(flat.expr.subs(fields[0].args[0], point).xreplace(here))


def euler_lagrange(density: sp.Expr, field: sp.Expr, fields: Sequence[sp.Expr]) -> sp.Expr:
    """The variational derivative of the integral of `density` with respect to `field`."""
    return _momenta(density, field, fields)[0]


def _momenta(density: sp.Expr, field: sp.Expr, fields: Sequence[sp.Expr]) -> list[sp.Expr]:
    """The Euler-Lagrange expression, then what multiplies each derivative's variation at an end."""
    flat = flatten(density, fields)
    own = {a.order: s for s, a in flat.atoms.items() if a.field == field and a.point is None}
    momenta = [sp.S.Zero]
    for order in range(max(own, default=0), -1, -1):
        direct = flat.partial(own[order]) if order in own else sp.S.Zero
        momenta.append(direct - total_derivative(momenta[-1], fields))
    return momenta[:0:-1]


def first_variation(expr: sp.Expr, fields: Sequence[sp.Expr]) -> FirstVariation:
    """The first variation of a functional, integrated by parts, with every boundary term.

    Products and quotients of integrals are allowed; integrals within integrals are not.
    """
    flat = flatten(expr, fields)
    euler: dict[tuple[sp.Expr, sp.Expr, sp.Expr], sp.Expr] = defaultdict(lambda: sp.S.Zero)
    ends: dict[Atom, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for symbol, atom in flat.atoms.items():
        ends[atom] += flat.partial(symbol)
    for symbol, integral in flat.integrals.items():
        inner = flatten(integral.function, fields)
        if inner.integrals or any(atom.point is not None for atom in inner.atoms.values()):
            raise ValueError(f"the integrand of {integral} is not local")
        weight, (_, left, right) = flat.partial(symbol), integral.limits[0]
        for field in fields:
            interior, *momenta = _momenta(integral.function, field, fields)
            euler[field, left, right] += weight * interior
            for order, momentum in enumerate(momenta):
                for point, normal in ((left, -1), (right, 1)):
                    ends[Atom(field, order, point)] += normal * weight * at(momentum, fields, point)
    return FirstVariation(dict(euler), dict(ends))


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
            moved = total_derivative(directions[atom.field], fields, atom.order)
            total += flat.partial(symbol) * (
                moved if atom.point is None else at(moved, fields, atom.point)
            )
    for symbol, integral in flat.integrals.items():
        if (inner := directional(integral.function, directions, fields)) != 0:
            total += flat.partial(symbol) * sp.Integral(inner, *integral.limits)
    return total
