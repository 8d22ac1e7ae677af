"""The symbols in which the chain takes its transforms, and what is given to and got from one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from symvar.algebra.derivatives import put
from symvar.calculus.duality.fenchel_transform import Hints, Transform
from symvar.calculus.functionals.atoms import Atom, flatten, symbol_of
from symvar.calculus.functionals.functional import equal
from symvar.calculus.functionals.parts import Site
from symvar.calculus.functionals.places import Place

Terms = dict[Place, sp.Expr]


@dataclass(frozen=True)
class Kirchhoff:
    """A first-order problem in one field, to be transformed in K(y) rather than in y.

    `level` is K and `slope` is K', both in the symbol `y`. `energies` holds the density of each
    layer in `y` and in `strain`, which is K(y)'. `laws` holds each potential's derivative in K.
    `boundary` is B, and `given` holds the fixed end values.
    """

    y: sp.Symbol
    level: sp.Expr
    slope: sp.Expr
    strain: sp.Symbol
    energies: Mapping[Place, sp.Expr]
    laws: Mapping[Site, sp.Expr]
    boundary: sp.Expr
    given: dict[Site, sp.Expr]


@dataclass(frozen=True)
class Step:
    """At one place, `f` transformed in the keys of `duals`. All are in the symbols of a Table."""

    f: sp.Expr
    duals: dict[sp.Symbol, sp.Expr]
    found: Transform
    hints: Hints


class Table:
    """One real symbol for each atom of some fields."""

    def __init__(self, fields: Sequence[sp.Expr]) -> None:
        self.fields, self.atoms = list(fields), dict[sp.Symbol, Atom]()
        self._symbols: dict[Atom, sp.Symbol] = {}

    def symbol(self, atom: Atom) -> sp.Symbol:
        if atom not in self._symbols:
            self._symbols[atom] = symbol = symbol_of(atom)
            self.atoms[symbol] = atom
        return self._symbols[atom]

    def flat(self, expr: sp.Basic) -> sp.Basic:
        flat = flatten(expr, self.fields)
        own = {symbol: self.symbol(atom) for symbol, atom in flat.atoms.items()}
        return flat.expr.xreplace({s: t for s, t in own.items() if s is not t} | flat.integrals)

    def restore(self, expr: sp.Basic, names: Mapping[sp.Symbol, sp.Expr] | None = None) -> sp.Basic:
        if expr.is_Relational:
            return expr.func(*(self.restore(side, names) for side in expr.args), evaluate=False)
        held = {s: atom.expr for s, atom in self.atoms.items()}
        moved = put(expr, held | dict(names or {}))
        return moved.replace(sp.re, lambda real: real) if moved.has(sp.re) else moved


def tidy(relation: sp.Basic) -> sp.Basic:
    """`relation`, without a minus sign in front of it."""
    if isinstance(relation, sp.Eq) and relation.lhs.could_extract_minus_sign():
        return equal(-relation.lhs, -relation.rhs)
    return relation


def total(terms: Terms, negated: Sequence[Place] = ()) -> sp.Expr:
    """The sum of the integrals. Those at the `negated` places have their sign written outside."""
    return sp.Add(*(-p.integral(-f) if p in negated else p.integral(f) for p, f in terms.items()))
