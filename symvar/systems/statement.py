"""A problem in jet symbols, with the Euler-Lagrange equations and natural conditions worked out."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from symvar.calculus.algebra import is_finite, linear_parts, sign_of, vanishes
from symvar.errors import InputError, UnsupportedError
from symvar.notation.printing import plain
from symvar.notation.problem import Problem, substituted
from symvar.systems.fluxes import conserved
from symvar.systems.jets import (
    Along,
    carried_out,
    folded,
    is_continuous,
    jet,
    jets_in,
    orders_in,
    partial,
    split,
)


class Term(NamedTuple):
    """An expression in the jets at the point `start`, or its integral from there to `stop`."""

    expr: sp.Expr
    start: sp.Expr
    stop: sp.Expr | None = None


@dataclass(frozen=True)
class Statement:
    """Each equation and condition is to be zero. The conditions are in the symbols of `terms`."""

    x: sp.Symbol
    names: tuple[str, ...]  # of the user's unknowns
    ends: tuple[sp.Expr, sp.Expr]
    equations: tuple[sp.Expr, ...]
    conditions: tuple[sp.Expr, ...]
    terms: dict[sp.Symbol, Term]
    implied: int = 0  # how many of the conditions the user did not type
    lagrangian: sp.Expr | None = None


@dataclass(frozen=True)
class Translator:
    """From a problem's own expressions to jets. It collects the point values and integrals."""

    problem: Problem
    terms: dict[sp.Symbol, Term] = field(default_factory=dict)

    @property
    def x(self) -> sp.Symbol:
        return sp.Symbol(self.problem.variable.name, real=True)

    def __call__(self, expr: sp.Expr) -> sp.Expr:
        result = self._visit(substituted(self.problem, expr), self.problem.variable)
        if result.has(sp.zoo, sp.oo, -sp.oo):
            raise InputError(f"{plain(expr)} is not finite once its values are put in")
        return result

    def named(self, term: Term) -> sp.Symbol:
        known = {value: symbol for symbol, value in self.terms.items()}
        symbol = known.get(term, jet(f"#t{len(self.terms)}"))
        self.terms[symbol] = term
        return symbol

    def _visit(self, node: sp.Basic, variable: sp.Symbol) -> sp.Basic:
        classes = [unknown.func for unknown in self.problem.unknowns]
        if node == variable:
            return self.x
        if isinstance(node, AppliedUndef) and node.func in classes:
            if node.args[0] == variable:
                return jet(node.name)
            return self.named(Term(jet(node.name), self._point(node.args[0], node)))
        if isinstance(node, sp.Derivative):
            return self._derivative(node, variable)
        if isinstance(node, sp.Subs):
            (slot,), (point,) = node.variables, node.point
            if not node.expr.has(*classes):
                return self._visit(node.expr.doit(integrals=False).subs(slot, point), variable)
            return self.named(Term(self._visit(node.expr, slot), self._point(point, node)))
        if isinstance(node, sp.Integral):
            return self._integral(node, variable, node.function.has(*classes))
        return node.func(*(self._visit(arg, variable) for arg in node.args)) if node.args else node

    def _derivative(self, node: sp.Derivative, variable: sp.Symbol) -> sp.Expr:
        if not node.expr.has(variable):
            return self._visit(node.doit(integrals=False), variable)
        inner = self._visit(node.expr, variable)
        for by in node.variables:
            if by != variable:
                inner = partial(inner, self._visit(by, variable))
            else:
                inner = jet(inner.name, 1) if inner.is_Symbol and inner != self.x else Along(inner)
        return inner

    def _integral(self, node: sp.Integral, variable: sp.Symbol, of_unknown: bool) -> sp.Expr:
        slot, *limits = node.limits[-1]
        inner = sp.Integral(node.function, *node.limits[:-1]) if node.limits[1:] else node.function
        if not of_unknown:
            fresh = sp.Dummy(real=True)
            function = self._visit(inner.xreplace({slot: fresh}), variable)
            return sp.Integral(function, (fresh, *(self._visit(end, variable) for end in limits)))
        if inner.free_symbols - {slot} or len(limits) != 2:
            raise UnsupportedError(
                f"{plain(node)} makes this an integral equation, not a differential one"
            )
        start, stop = (self._point(end, node) for end in limits)
        sign = -1 if sign_of(stop - start) == -1 else 1
        return sign * self.named(Term(self._visit(inner, slot), *(start, stop)[::sign]))

    def _point(self, point: sp.Expr, node: sp.Expr) -> sp.Expr:
        if not point.is_number:
            raise UnsupportedError(
                f"{plain(node)} is not local. Give it a name as a further unknown, with a "
                "differential equation of its own."
            )
        return point


def stated(problem: Problem) -> Statement:
    left, right = (substituted(problem, end) for end in problem.interval)
    if not (is_finite(left) and is_finite(right)):
        raise UnsupportedError("the interval is infinite. Cut it off at a distant point.")
    if (sign := sign_of(right - left)) == 0:
        raise InputError(f"the interval from {left} to {right} is empty")
    read = Translator(problem)
    x, names = read.x, tuple(unknown.name for unknown in problem.unknowns)
    equations = tuple(read(equation.lhs - equation.rhs) for equation in problem.equations)
    conditions = tuple(read(c.lhs - c.rhs) for c in dict.fromkeys(problem.conditions))
    for condition, typed in zip(conditions, dict.fromkeys(problem.conditions), strict=True):
        if not condition.free_symbols:
            raise InputError(f"the condition {plain(typed)} says nothing about an unknown")
    ends = (right, left) if sign == -1 else (left, right)
    statement = Statement(x, names, ends, equations, conditions, read.terms)
    if problem.lagrangian is not None:
        statement = _varied(statement, read(problem.lagrangian), read)
    else:
        statement = replace(statement, equations=tuple(conserved(e, x) for e in equations))
    for point in {p for term in read.terms.values() for p in term[1:] if p is not None}:
        if -1 in (sign_of(point - ends[0]), sign_of(ends[1] - point)):
            raise InputError(f"an unknown is taken at {plain(point)}, outside the interval")
    return _with_constants(statement, read)


def _with_constants(statement: Statement, read: Translator) -> Statement:
    """A definite integral in an equation becomes an unknown whose derivative is zero."""
    used = [s for s in list(read.terms) if any(e.has(s) for e in statement.equations)]
    constants = {symbol: jet(f"#c{index}") for index, symbol in enumerate(used)}
    ties = [s - read.named(Term(c, statement.ends[0])) for s, c in constants.items()]
    return replace(
        statement,
        equations=(
            *(equation.xreplace(constants) for equation in statement.equations),
            *(jet(constant.name, 1) for constant in constants.values()),
        ),
        conditions=(*statement.conditions, *ties),
        implied=statement.implied + len(ties),
    )


def side_of(point: sp.Expr, ends: tuple[sp.Expr, sp.Expr]) -> int | None:
    """0 at the left end, 1 at the right, None elsewhere."""
    return next((side for side, end in enumerate(ends) if sign_of(point - end) == 0), None)


def _varied(statement: Statement, lagrangian: sp.Expr, read: Translator) -> Statement:
    """The equations of a Lagrangian in divergence form. An integral condition is a constraint."""
    x, terms = statement.x, read.terms
    lagrangian = carried_out(lagrangian, x)
    if lagrangian.has(*terms):
        raise UnsupportedError("the Lagrangian holds an integral or a point value of an unknown")
    if not is_continuous(lagrangian, x):
        raise UnsupportedError(
            "the Lagrangian may jump with the solution, and then has no Euler-Lagrange equation. "
            "Replace the jump by a steep ramp."
        )
    multipliers: list[sp.Symbol] = []
    density, local = lagrangian, []
    for condition in statement.conditions:
        used = jets_in(condition, x)
        if all(terms[s].stop is None for s in used):
            local.append(condition)
            continue
        multipliers.append(jet(f"#m{len(multipliers)}"))
        for symbol in used:
            term, line = terms[symbol], linear_parts(condition, symbol)
            if term[1:] != statement.ends or line is None or not line[0].is_number:
                raise UnsupportedError(
                    "a constraint on a Lagrangian must be linear in integrals over the whole "
                    "interval"
                )
            density += multipliers[-1] * line[0] * carried_out(term.expr, x)
    orders, equations, momenta = orders_in(density, x), [], {}
    for name in statement.names:
        if name not in orders:
            raise InputError(f"the Lagrangian does not hold {name}")
        momentum = folded(partial(density, jet(name, orders[name])))
        for order in reversed(range(orders[name])):
            momenta[jet(name, order)] = momentum
            momentum = folded(partial(density, jet(name, order))) - Along(momentum)
        equations.append(momentum)
    natural = _natural(statement, local, momenta, read)
    return replace(
        statement,
        equations=(*equations, *(jet(multiplier.name, 1) for multiplier in multipliers)),
        conditions=(*statement.conditions, *natural),
        implied=len(natural),
        lagrangian=lagrangian,
    )


def _replaced(
    factors: dict[tuple[sp.Symbol, int], sp.Expr], momenta: dict[sp.Symbol, sp.Expr], x: sp.Symbol
) -> tuple[sp.Symbol, int]:
    """The end value whose momentum a condition fixes, from its factors on high derivatives."""

    def freed(held: sp.Symbol) -> sp.Symbol:
        name, order = split(held)
        top = sum(split(symbol)[0] == name for symbol in momenta)
        return jet(name, max(2 * top - 1 - order, 0))

    def merit(slot: tuple[sp.Symbol, int]) -> tuple[int, bool]:
        momentum = carried_out(momenta.get(freed(slot[0]), sp.S.Zero), x)
        ratios = [partial(momentum, held) / factor for (held, _), factor in factors.items()]
        return split(slot[0])[1], all(vanishes(ratio - ratios[0]) for ratio in ratios)

    held, side = max(factors, key=merit)
    return freed(held), side


def _natural(
    statement: Statement, typed: list[sp.Expr], momenta: dict[sp.Symbol, sp.Expr], read: Translator
) -> list[sp.Expr]:
    """No work is done at the ends along any variation that the typed conditions leave free.

    A typed condition on a higher derivative takes the place of the natural one of its order.
    """
    x, ends, terms = statement.x, statement.ends, read.terms
    slots = [(symbol, side) for side in (0, 1) for symbol in momenta]
    rows = []
    for condition in typed:
        row: dict[tuple[sp.Symbol, int], sp.Expr] = {}
        for symbol in jets_in(condition, x):
            side = side_of(terms[symbol].start, ends)
            if side is None:
                raise UnsupportedError(
                    "a Lagrangian with a condition inside the interval is not supported. Solve "
                    "each side on its own, or give the equation."
                )
            for held in jets_in(carried_out(terms[symbol].expr, x), x):
                row[held, side] = partial(condition, symbol)
        if higher := [slot for slot in row if slot not in slots]:
            row = {_replaced({slot: row[slot] for slot in higher}, momenta, x): sp.S.One}
        rows.append([row.get(slot, 0) for slot in slots])
    if len(typed) >= len(slots):
        return []
    natural = []
    for direction in sp.Matrix(rows or [[0] * len(slots)]).nullspace():
        work = sp.Add(
            *(
                (2 * side - 1) * share * read.named(Term(momenta[symbol], ends[side]))
                for share, (symbol, side) in zip(direction, slots, strict=True)
                if share != 0 and not vanishes(carried_out(momenta[symbol], x).subs(x, ends[side]))
            )
        )
        if work != 0:  # it is zero where the weight vanishes, and smoothness stands in
            natural.append(work)
    return natural
