"""The statement of one differential equation in one unknown, with conditions at points."""

import itertools
from dataclasses import dataclass, replace

import sympy as sp
from sympy.core.function import AppliedUndef

from symvar.algebra.derivatives import jumps_in
from symvar.algebra.jets import Along, jet, jets_in, orders_in, split, taken_at, total
from symvar.algebra.zero_test import is_finite
from symvar.core.errors import UnsupportedError
from symvar.model.euler_lagrange import completed
from symvar.model.statement import Term, statement_of, symbol_for
from symvar.notation.printing import plain
from symvar.notation.problem import Problem, substituted


@dataclass(frozen=True)
class SingleEquation:
    """`equation` = 0 in `jets` (y, y', ...), and each of `conditions` = 0, in the user's symbols.

    `values` maps each symbol of the conditions to the order of its derivative and to its point.
    `facts` are the assumptions.
    """

    x: sp.Symbol
    unknown: sp.Expr
    jets: tuple[sp.Symbol, ...]
    equation: sp.Expr
    conditions: tuple[sp.Expr, ...]
    values: dict[sp.Symbol, tuple[int, sp.Expr]]
    ends: tuple[sp.Expr, sp.Expr]
    facts: tuple[sp.Basic, ...]

    @property
    def parts(self) -> sp.Tuple:
        points = (point for _, point in self.values.values())
        return sp.Tuple(self.equation, *self.conditions, *self.ends, *points)

    @property
    def parameters(self) -> set[sp.Symbol]:
        return set(self.parts.free_symbols) - {self.x, *self.jets, *self.values}

    def unused_name(self, *names: str) -> str:
        """The first of the names, or a numbered one, that the problem does not use."""
        taken = {symbol.name for symbol in (*self.parameters, self.x, self.unknown)}
        numbered = (f"{names[0]}{i}" for i in itertools.count(1))
        return next(name for name in itertools.chain(names, numbered) if name not in taken)


def single_equation(problem: Problem, *keep: sp.Symbol) -> SingleEquation:
    """The problem's statement with its derivatives carried out. Those in `keep` stay symbols.

    A Lagrangian gives its Euler-Lagrange equation and natural conditions.
    """
    if len(problem.unknowns) != 1 or len(problem.equations) > 1:
        raise UnsupportedError("expand takes one equation in one unknown, and this is a system.")
    statement, (unknown,) = statement_of(problem, keep), problem.unknowns
    if any(term.stop is not None for term in statement.terms.values()):
        raise UnsupportedError("expand does not take integrals of the unknown.")
    if statement.lagrangian is not None:
        statement = completed(statement)
    x, (equation,) = statement.x, statement.equations
    if equation.has(*statement.terms):
        raise UnsupportedError("expand does not take an equation that is not local.")
    terms: dict[sp.Symbol, Term] = {}

    def in_point_values(term: Term) -> sp.Expr:
        expr = taken_at(_differentiate(term.expr, x), x, term.start)
        if not is_finite(expr):
            raise UnsupportedError(f"a condition has no value at {plain(term.start)}.")
        return expr.xreplace({s: symbol_for(Term(s, term.start), terms) for s in jets_in(expr)})

    at_points = {symbol: in_point_values(term) for symbol, term in statement.terms.items()}
    conditions = sp.Tuple(*statement.conditions).xreplace(at_points)
    equation = _differentiate(equation if statement.lagrangian is None else -equation, x)
    if calls := sorted(call.name for call in sp.Tuple(equation, conditions).atoms(AppliedUndef)):
        raise UnsupportedError(
            f'the function {calls[0]} has no definition. Give one with --let "{calls[0]}(s)=s^2".'
        )
    order = orders_in(equation).get(unknown.name, 0)
    return SingleEquation(
        x=problem.variable,
        unknown=unknown,
        jets=tuple(jet(unknown.name, j) for j in range(order + 1)),
        equation=equation.xreplace({x: problem.variable}),
        conditions=conditions.args,
        values={s: (split(t.expr)[1], t.start) for s, t in terms.items() if conditions.has(s)},
        ends=statement.ends,
        facts=tuple(substituted(problem, fact, keep) for fact in problem.assumptions),
    )


def explicit_equation(problem: Problem, *keep: sp.Symbol) -> SingleEquation:
    """As `single_equation`, for a typed equation, with the integrals in its coefficients done."""
    if problem.lagrangian is not None:
        raise UnsupportedError(
            "strained parameters need the equation, which `symvar derive` gives for a Lagrangian."
        )
    found = single_equation(problem, *keep)
    found = replace(found, equation=found.equation.doit())
    for integral in found.parts.atoms(sp.Integral):
        raise UnsupportedError(
            f"strained parameters need explicit coefficients, and {plain(integral)} is not one."
        )
    return found


def at(function: sp.Expr, count: int, point: sp.Expr) -> sp.Expr:
    """A derivative of an unknown function at a point, as the notation writes it."""
    (x,) = function.args
    return sp.Subs(sp.Derivative(function, (x, count)), x, point) if count else function.func(point)


def _differentiate(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """Carry out each derivative, innermost first, so that the second one of abs(x) is refused."""

    def carry_out(inner: sp.Expr) -> sp.Expr:
        if jumps_in(inner, x, *jets_in(inner)):
            raise UnsupportedError(
                "expand does not take the derivative of a coefficient that may jump. "
                "`symvar solve` and `symvar eigen` take layered problems directly."
            )
        return total(inner, x)

    return expr.replace(Along, carry_out)
