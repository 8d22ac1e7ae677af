"""A problem's equation and conditions, with the unknown's derivatives as plain symbols."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef

from symvar.algebra.derivatives import jumps_in
from symvar.calculus.functionals.atoms import flatten
from symvar.core.errors import UnsupportedError
from symvar.notation.printing import plain
from symvar.notation.problem import Problem, substituted


@dataclass(frozen=True)
class Statement:
    """`equation` = 0 in the symbols `jet` (y, y', ...), and each of `conditions` = 0.

    `values` maps each symbol in the conditions to its derivative's order and its point.
    """

    x: sp.Symbol
    unknown: sp.Expr
    jet: tuple[sp.Symbol, ...]
    equation: sp.Expr
    conditions: tuple[sp.Expr, ...]
    values: dict[sp.Symbol, tuple[int, sp.Expr]]
    ends: tuple[sp.Expr, sp.Expr]
    facts: tuple[sp.Basic, ...]

    @property
    def constants(self) -> set[sp.Symbol]:
        parts = sp.Tuple(self.equation, *self.conditions, *self.ends)
        return set(parts.free_symbols) - {self.x, *self.jet, *self.values}

    def fresh(self, *names: str) -> str:
        """The first of the names, or a numbered one, that the problem does not use."""
        taken = {symbol.name for symbol in (*self.constants, self.x, self.unknown)}
        numbered = (f"{names[0]}{i}" for i in itertools.count(1))
        return next(name for name in itertools.chain(names, numbered) if name not in taken)


def read(problem: Problem, keep: Iterable[sp.Symbol]) -> Statement:
    """The problem with every value put in, except those of the symbols in `keep`."""
    if len(problem.equations) != 1 or len(problem.unknowns) != 1:
        raise UnsupportedError(
            "strained parameters need one differential equation in one unknown. "
            "For a Lagrangian, `symvar derive` gives the equation."
        )
    keep, x, (y,) = list(keep), problem.variable, problem.unknowns
    (equation,) = (substituted(problem, e.lhs - e.rhs, keep) for e in problem.equations)
    if any(jumps_in(derivative.expr, x) for derivative in equation.atoms(sp.Derivative)):
        raise UnsupportedError(
            "a coefficient that may jump is differentiated, which strained parameters cannot "
            "follow. `symvar eigen` solves layered problems directly."
        )
    residuals = [substituted(problem, c.lhs - c.rhs, keep) for c in problem.conditions]
    inside, *at_points = (flatten(part, [y]) for part in (equation, *residuals))
    if any(atom.point is not None for atom in inside.atoms.values()):
        raise UnsupportedError("strained parameters need an equation that is local.")
    order = max((atom.order for atom in inside.atoms.values()), default=0)
    jet = tuple(sp.Dummy(f"y{j}") for j in range(order + 1))
    equation = inside.expr.xreplace({s: jet[atom.order] for s, atom in inside.atoms.items()}).doit()
    symbols: dict[tuple[int, sp.Expr], sp.Symbol] = {}
    conditions = []
    for flat in at_points:
        places = {s: (a.order, a.point) for s, a in flat.atoms.items() if a.point is not None}
        names = {s: symbols.setdefault(place, sp.Dummy("value")) for s, place in places.items()}
        if len(places) < len(flat.atoms):
            raise UnsupportedError("strained parameters need conditions at points.")
        conditions.append(flat.expr.xreplace(names))
    integrals = [each for flat in (inside, *at_points) for each in flat.integrals.values()]
    for other in (*integrals, *sp.Tuple(equation, *conditions).atoms(AppliedUndef, sp.Integral)):
        raise UnsupportedError(
            f"strained parameters need explicit coefficients, and {plain(other, x)} is not one."
        )
    used = sp.Tuple(*conditions).free_symbols
    left, right = (substituted(problem, end, keep) for end in problem.interval)
    return Statement(
        x=x,
        unknown=y,
        jet=jet,
        equation=equation,
        conditions=tuple(conditions),
        values={symbol: place for place, symbol in symbols.items() if symbol in used},
        ends=(left, right),
        facts=tuple(substituted(problem, fact, keep) for fact in problem.assumptions),
    )


def sample(symbols: Iterable[sp.Symbol], facts: Iterable[sp.Basic] = ()) -> dict[sp.Expr, sp.Expr]:
    """Unremarkable values for the symbols, positive if the facts allow it."""
    names, facts = sorted(symbols, key=str), list(facts)
    sizes = (1, -1, sp.Rational(1, 7), 7, -sp.Rational(1, 7), -7, 101, sp.Rational(1, 101))
    point: dict[sp.Expr, sp.Expr] = {}
    for i, name in enumerate(names):
        usual = sp.Rational(1103 + 194 * i, 997)
        for value in (*(usual * size for size in sizes), sp.Integer(3 + i)):
            point[name] = value
            if not any(fact.subs(point).doit() == sp.false for fact in facts):
                break
        else:
            raise UnsupportedError(
                f"no trial value of {plain(name)} meets the assumptions. Give it one with --let."
            )
    return point
