"""The derivatives and point values of fields, as the variables of an ordinary function."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symvar.algebra.derivatives import derivative, put
from symvar.algebra.jets import Along, carried_out, jet, jets_in, split
from symvar.algebra.zero_test import vanishes
from symvar.calculus.functionals.places import Over, Place
from symvar.model.statement import Statement


@dataclass(frozen=True)
class Atom:
    """The derivative of some `order` of a field, along its variables or at one `point`.

    With several variables both are tuples, and a point that keeps a variable is a face.
    """

    field: sp.Expr
    order: Any
    point: Any = None

    @staticmethod
    def of(field: sp.Expr, orders: Sequence[int] = (), where: Sequence[sp.Expr] = ()) -> "Atom":
        orders, where = tuple(orders) or (0,) * len(field.args), tuple(where) or field.args
        if len(orders) == 1:
            return Atom(field, orders[0], None if where == field.args else where[0])
        return Atom(field, orders, None if where == field.args else where)

    @property
    def orders(self) -> tuple[int, ...]:
        return self.order if isinstance(self.order, tuple) else (self.order,)

    @property
    def where(self) -> tuple[sp.Expr, ...]:
        if self.point is None:
            return self.field.args
        return self.point if isinstance(self.point, tuple) else (self.point,)

    @property
    def expr(self) -> sp.Expr:
        return _expression_of(self)

    @property
    def key(self) -> tuple[Any, ...]:
        """Sorts atoms by order, then by name and place."""
        return sum(self.orders), self.field.name, self.orders[::-1], str(self.where)

    def moves_with(self, x: sp.Symbol) -> bool:
        return x in self.field.args and self.where[self.field.args.index(x)] == x

    def stepped(self, x: sp.Symbol, by: int = 1) -> "Atom":
        orders = (n + by * (v == x) for v, n in zip(self.field.args, self.orders, strict=True))
        return Atom.of(self.field, tuple(orders), self.where)

    def placed(self, x: sp.Symbol, point: sp.Expr) -> "Atom":
        return Atom.of(self.field, self.orders, [point if v == x else v for v in self.where])


@lru_cache(maxsize=4096)
def _expression_of(atom: Atom) -> sp.Expr:
    steps = list(zip(atom.field.args, atom.orders, atom.where, strict=True))
    call = atom.field.func(*(x if n else value for x, n, value in steps))
    if not any(atom.orders):
        return call
    along = sp.Derivative(call, *((x, n) for x, n, _ in steps if n))
    fixed = [(x, value) for x, n, value in steps if n and value != x]
    return sp.Subs(along, *zip(*fixed, strict=True)) if fixed else along


@lru_cache(maxsize=4096)
def symbol_of(part: Atom | sp.Expr) -> sp.Symbol:
    """A real symbol for an atom or an integral: its jet, if it is an ordinary derivative."""
    if isinstance(part, Atom) and len(part.orders) == 1 and part.point is None:
        return jet(part.field.name, part.order)
    return sp.Dummy(real=True)


@dataclass(frozen=True)
class Flat:
    """An expression with a real symbol for each atom and each integral of the fields."""

    expr: sp.Expr
    atoms: dict[sp.Symbol, Atom]
    integrals: dict[sp.Symbol, sp.Integral]

    def restore(self, expr: sp.Expr) -> sp.Expr:
        return put(expr, {s: atom.expr for s, atom in self.atoms.items()} | self.integrals)

    def partial(self, symbol: sp.Symbol) -> sp.Expr:
        return self.restore(derivative(self.expr, symbol))


def flatten(expr: sp.Expr, fields: Sequence[sp.Expr]) -> Flat:
    """`expr` as an ordinary function of its atoms and integrals."""
    by_function = {field.func: field for field in fields}
    symbols: dict[Atom | sp.Integral, sp.Symbol] = {}
    variables = fields[0].args

    def visit(node: sp.Expr) -> sp.Expr:
        if node.is_Atom or not node.has(*by_function):
            return node
        if (atom := _atom(node, by_function)) is not None:
            return symbols.setdefault(atom, symbol_of(atom))
        if isinstance(node, sp.Limit) or (
            isinstance(node, sp.Integral | Over) and node.function.has(*by_function)
        ):
            return symbols.setdefault(node, symbol_of(node))
        if isinstance(node, sp.Derivative) and any(v in variables for v in node.variables):
            inner = node.expr
            for v in node.variables:
                inner = total_derivative(inner, fields, 1, v) if v in variables else inner.diff(v)
            return visit(inner)
        if isinstance(node, sp.Subs) and _is_partial(node):
            slots = {bound: sp.Dummy(real=True) for bound in node.variables}
            inner = visit(node.expr.subs(slots))
            return put(inner, dict(zip(slots.values(), map(visit, node.point), strict=True)))
        if isinstance(node, sp.Subs) and node.expr.has(*by_function):
            inner = node.expr
            for bound, point in zip(node.variables, node.point, strict=True):
                x = bound if len(variables) > 1 else variables[0]
                inner = at(inner.xreplace({bound: x}), fields, point, x)
            return visit(inner)
        return node.func(*map(visit, node.args))

    flat = visit(expr)
    atoms = {s: key for key, s in symbols.items() if isinstance(key, Atom)}
    return Flat(flat, atoms, {s: key for key, s in symbols.items() if s not in atoms})


def in_fields(expr: sp.Basic, statement: Statement, fields: Sequence[sp.Expr]) -> sp.Basic:
    """A formula in the jets and terms of a statement, as one in the fields and their variable."""
    x, named = fields[0].args[0], {field.name: field for field in fields}
    values = {statement.x: x}
    for symbol in jets_in(expr):
        if (term := (statement.side_terms | statement.terms).get(symbol)) is None:
            name, order = split(symbol)
            values[symbol] = Atom(named[name], order).expr
        elif term.stop is None:
            inner = in_fields(carried_out(term.expr, statement.x), statement, fields)
            values[symbol] = at(inner, fields, term.start)
        else:
            inner = in_fields(term.expr, statement, fields)
            values[symbol] = sp.Integral(inner, (x, term.start, term.stop))
    return put(expr, values).replace(Along, lambda inner: sp.Derivative(inner, x))


def differentiated(expr: sp.Basic, fields: Sequence[sp.Expr]) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Each formula that `expr` differentiates along a variable of the fields, and that variable."""
    for node in sp.preorder_traversal(expr):
        if node.is_Derivative and node.variables[0] in fields[0].args:
            inner = node.expr
            for x in node.variables:
                yield inner, x
                inner = total_derivative(inner, fields, 1, x)


def _is_partial(node: sp.Subs) -> bool:
    """Whether each bound variable only marks one argument of a function that is differentiated."""
    call = node.expr.expr if isinstance(node.expr, sp.Derivative) else None
    return isinstance(call, AppliedUndef) and all(
        [a for a in call.args if bound in a.free_symbols] == [bound] for bound in node.variables
    )


def _atom(node: sp.Expr, by_function: Mapping[type, sp.Expr]) -> Atom | None:
    fixed: dict[sp.Expr, sp.Expr] = {}
    counts: dict[sp.Expr, int] = defaultdict(int)
    if isinstance(node, sp.Subs):
        fixed, node = dict(zip(node.variables, node.point, strict=True)), node.expr
    while isinstance(node, sp.Derivative):
        for variable, count in node.variable_count:
            counts[variable] += int(count)
        node = node.expr
    if not isinstance(node, AppliedUndef) or node.func not in by_function:
        return None
    if not counts.keys() <= set(node.args):
        return None
    orders = [counts[arg] for arg in node.args]
    return Atom.of(by_function[node.func], orders, [arg.xreplace(fixed) for arg in node.args])


def partials(expr: sp.Expr, fields: Sequence[sp.Expr]) -> dict[Atom, sp.Expr]:
    """The derivative of `expr` with respect to each atom that it holds."""
    flat = flatten(expr, fields)
    return {atom: flat.partial(s) for s, atom in flat.atoms.items()}


def partial(expr: sp.Expr, atom: Atom, fields: Sequence[sp.Expr]) -> sp.Expr:
    """The derivative of `expr` with respect to one atom, with the others held."""
    flat = flatten(expr, fields)
    return sp.Add(*(flat.partial(s) for s, other in flat.atoms.items() if other == atom))


def replace_atoms(
    expr: sp.Expr, values: Mapping[Atom, sp.Expr], fields: Sequence[sp.Expr]
) -> sp.Expr:
    """`expr` with `values` for some atoms, and the others held."""
    flat = flatten(expr, fields)
    new = {s: values.get(atom, atom.expr) for s, atom in flat.atoms.items()}
    return put(flat.expr, new | flat.integrals)


def compose(expr: sp.Expr, values: Mapping[sp.Expr, sp.Expr], fields: Sequence[sp.Expr]) -> sp.Expr:
    """`expr` with a formula for each of some fields, their derivatives and point values too."""
    flat = flatten(expr, fields)
    new = {
        s: apply_atom(values[a.field], a, fields) if a.field in values else a.expr
        for s, a in flat.atoms.items()
    }
    for s, integral in flat.integrals.items():
        new[s] = Place.of(integral).integral(compose(integral.function, values, fields))
    return put(flat.expr, new)


def apply_atom(expr: sp.Expr, atom: Atom, fields: Sequence[sp.Expr]) -> sp.Expr:
    """What `atom` takes of its field, taken of `expr`."""
    for x, order, point in zip(atom.field.args, atom.orders, atom.where, strict=True):
        expr = total_derivative(expr, fields, order, x)
        expr = expr if point == x else at(expr, fields, point, x)
    return expr


def total_derivative(
    expr: sp.Expr, fields: Sequence[sp.Expr], times: int = 1, variable: sp.Symbol | None = None
) -> sp.Expr:
    """The derivative of `expr` along a variable of the fields, by default the first."""
    x = fields[0].args[0] if variable is None else variable
    for _ in range(times):
        flat = flatten(expr, fields)
        moving = ((s, atom) for s, atom in flat.atoms.items() if atom.moves_with(x))
        expr = flat.partial(x) + sp.Add(*(flat.partial(s) * a.stepped(x).expr for s, a in moving))
    return expr


def at(
    expr: sp.Expr, fields: Sequence[sp.Expr], point: sp.Expr, variable: sp.Symbol | None = None
) -> sp.Expr:
    """`expr` where a variable has one value, with the fields' derivatives as point values."""
    x, flat = fields[0].args[0] if variable is None else variable, flatten(expr, fields)
    here = {s: atom.placed(x, point).expr for s, atom in flat.atoms.items()}
    return put(flat.expr.subs(x, point), here | flat.integrals)


def is_zero(expr: sp.Expr, fields: Sequence[sp.Expr]) -> bool:
    """True only if `expr` is shown to vanish whatever the fields are."""
    if expr == 0 or vanishes(flat := flatten(expr, fields).expr):
        return True
    # Powers of one root multiply out too far unless they are first put over a common denominator.
    roots = [p for p in flat.atoms(sp.Pow) if p.base.is_Add and p.exp.is_integer is False]
    return len(roots) > 1 and vanishes(sp.together(flat))


def nonzero_partials(expr: sp.Expr, fields: Sequence[sp.Expr]) -> dict[Atom, sp.Expr]:
    """The partial derivatives of `expr` that are not shown to be zero."""
    return {a: e for a, e in partials(expr, fields).items() if not is_zero(e, fields)}
