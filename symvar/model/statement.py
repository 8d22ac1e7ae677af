"""A problem as it was typed, with the unknowns and their derivatives as coordinates."""

from dataclasses import dataclass, field, replace
from itertools import count
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from symvar.algebra.continuity import has_isolated_zeros
from symvar.algebra.derivatives import jumps_in
from symvar.algebra.functions import Sign
from symvar.algebra.jets import (
    Along,
    Jet,
    is_continuous,
    jet,
    jets_in,
    partial,
)
from symvar.algebra.removable_singularities import continuity_tests
from symvar.algebra.signs import sign_of
from symvar.core.errors import InputError, UnsupportedError
from symvar.notation.printing import plain
from symvar.notation.problem import Problem, side_conditions, substituted


class Term(NamedTuple):
    """An expression in the jets at the point `start`, or its integral from there to `stop`."""

    expr: sp.Expr
    start: sp.Expr
    stop: sp.Expr | None = None


class SideCondition(NamedTuple):
    """A typed divisor, radicand or the like, and the sign that it must have.

    It is to hold along the whole interval, or on `span` if it was typed in an integral.
    """

    test: sp.Expr  # in x, the jets, the symbols of `Statement.side_terms`, and FRACTION
    sign: Sign
    span: tuple[sp.Expr, sp.Expr] | None = None


FRACTION = sp.Dummy("fraction", nonnegative=True)  # every number from 0 to 1


@dataclass(frozen=True)
class Statement:
    """Each equation and condition is to be zero. The conditions are in the symbols of `terms`.

    Values are put in, but nothing is solved for and no derivative of a product is carried out.
    Parameters with no value stay as symbols, and an end may be symbolic or infinite.
    """

    x: sp.Symbol
    names: tuple[str, ...]  # of the user's unknowns
    ends: tuple[sp.Expr, sp.Expr]
    equations: tuple[sp.Expr, ...]
    conditions: tuple[sp.Expr, ...]
    terms: dict[sp.Symbol, Term]
    implied: int = 0  # how many of the conditions the user did not type
    lagrangian: sp.Expr | None = None
    boundary: sp.Expr = sp.S.Zero  # what is added to the Lagrangian's integral, in `terms`
    side_conditions: tuple[SideCondition, ...] = ()
    side_terms: dict[sp.Symbol, Term] = field(default_factory=dict)  # `terms`, and any cancelled


@dataclass(frozen=True)
class Translator:
    """From a problem's own expressions to jets. It collects the point values and integrals."""

    problem: Problem
    terms: dict[sp.Symbol, Term] = field(default_factory=dict)
    keep: tuple[sp.Symbol, ...] = ()  # parameters whose values are not put in

    @property
    def x(self) -> sp.Symbol:
        return sp.Symbol(self.problem.variable.name, real=True)

    def __call__(self, expr: sp.Expr) -> sp.Expr:
        result = self._visit(substituted(self.problem, expr, self.keep), self.problem.variable)
        if result.has(sp.zoo, sp.oo, -sp.oo):
            raise InputError(f"{plain(expr)} is not finite once its values are put in")
        return result

    def side_condition(self, test: sp.Expr, sign: Sign) -> SideCondition | None:
        """From the form in which `side_conditions` gives it, an integral for a range of points.

        None for a divisor in the data of an integral that can vanish at single points only.
        """
        variable = self.problem.variable
        if not isinstance(test, sp.Integral):
            return SideCondition(self._visit(test, variable), sign)
        inner, classes = test.function, [unknown.func for unknown in self.problem.unknowns]
        if inner.has(*classes):
            (term,) = (self.terms[s] for s in jets_in(self._integral(test, variable, True)))
            return SideCondition(term.expr, sign, (term.start, term.stop))
        if sign == "nonzero" and has_isolated_zeros(inner):
            return None
        if len(test.limits) > 1 or len(test.limits[0]) != 3:
            raise UnsupportedError(f"the domain of {plain(inner)} in its integral is not known")
        slot, start, stop = test.limits[0]
        inner = inner.xreplace({slot: start + FRACTION * (stop - start)})
        return SideCondition(self._visit(inner, variable), sign)

    def named(self, term: Term) -> sp.Symbol:
        return symbol_for(term, self.terms)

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
                moves = variable in node.free_symbols
                for rate in node.expr.atoms(sp.Derivative) if moves else ():
                    _refuse_jumps(rate, None)
                return node.expr.doit(integrals=False).subs(slot, self._visit(point, variable))
            return self.named(Term(self._visit(node.expr, slot), self._point(point, node)))
        if isinstance(node, sp.Integral):
            return self._integral(node, variable, node.function.has(*classes))
        return node.func(*(self._visit(arg, variable) for arg in node.args)) if node.args else node

    def _derivative(self, node: sp.Derivative, variable: sp.Symbol) -> sp.Expr:
        _refuse_jumps(node, variable)
        if not node.expr.has(variable):
            if (done := node.doit(integrals=False)) != node:
                return self._visit(done, variable)
            if node.expr.func in (unknown.func for unknown in self.problem.unknowns):  # y'(L)
                point = self._point(node.expr.args[0], node)
                return self.named(Term(jet(node.expr.name, int(node.derivative_count)), point))
        inner = self._visit(node.expr, variable)
        for by in node.variables:
            if by != variable:
                if not is_continuous(inner):
                    raise UnsupportedError(f"{plain(node)} differentiates a jump")
                inner = partial(inner, self._visit(by, variable))
            else:
                inner = jet(inner.name, 1) if isinstance(inner, Jet) else Along(inner)
        return inner

    def _integral(self, node: sp.Integral, variable: sp.Symbol, of_unknown: bool) -> sp.Expr:
        slot, *limits = node.limits[-1]
        inner = sp.Integral(node.function, *node.limits[:-1]) if node.limits[1:] else node.function
        if not of_unknown:
            fresh = sp.Dummy(slot.name, real=True)
            function = self._visit(inner.xreplace({slot: fresh}), variable)
            return sp.Integral(function, (fresh, *(self._visit(end, variable) for end in limits)))
        if variable in inner.free_symbols - {slot} or len(limits) != 2:
            raise UnsupportedError(
                f"{plain(node)} makes this an integral equation, not a differential one"
            )
        start, stop = (self._point(end, node) for end in limits)
        sign = -1 if sign_of(stop - start) == -1 else 1
        return sign * self.named(Term(self._visit(inner, slot), *(start, stop)[::sign]))

    def _point(self, point: sp.Expr, node: sp.Expr) -> sp.Expr:
        if point.has(self.problem.variable, AppliedUndef):
            raise UnsupportedError(
                f"{plain(node)} is not local. Give it a name as a further unknown, with a "
                "differential equation of its own."
            )
        return point


def _refuse_jumps(node: sp.Derivative, variable: sp.Symbol | None) -> None:
    """A derivative in any other symbol is worked out at once, which would lose a jump's impulse."""
    others = {by: sp.Dummy(real=True) for by in node.variables if by != variable and by.is_Symbol}
    inner = node.expr.xreplace(others).doit(integrals=False) if others else node.expr
    for by in (others[by] for by in node.variables if by in others):
        bounded = inner.atoms(sp.atan, sp.acot, sp.atan2, sp.tanh, sp.erf)
        if not is_continuous(inner, [by]) or any(continuity_tests(call, by) for call in bounded):
            raise UnsupportedError(f"{plain(node)} may differentiate a jump")
        inner = partial(inner, by)


def _refuse_void(condition: sp.Expr, shown: sp.Basic) -> None:
    """A condition must depend on an unknown, through a factor that is known not to be zero."""
    used = jets_in(condition)
    slopes = [condition] if jumps_in(condition, *used) else [partial(condition, z) for z in used]
    factors = [sp.factor_terms(slope).as_independent(*used, as_Add=False)[0] for slope in slopes]
    signs = [sign_of(factor) if factor.is_number else 1 for factor in factors]
    if all(sign == 0 for sign in signs):
        raise InputError(f"the condition {plain(shown)} says nothing about an unknown")
    if not any(signs):
        factor = factors[signs.index(None)]
        raise UnsupportedError(f"cannot tell whether {plain(factor)} is zero in {plain(shown)}")


def symbol_for(term: Term, terms: dict[sp.Symbol, Term]) -> sp.Symbol:
    """The symbol of a point value or an integral. A new one is added to `terms`."""
    known = {value: symbol for symbol, value in terms.items()}
    fresh = (symbol for n in count() if (symbol := jet(f"#t{n}")) not in terms)
    symbol = known[term] if term in known else next(fresh)
    terms[symbol] = term
    return symbol


def statement_of(problem: Problem, keep: tuple[sp.Symbol, ...] = ()) -> Statement:
    """The problem in coordinates. The parameters in `keep` stay symbols, whatever their values."""
    left, right = (substituted(problem, end, keep) for end in problem.interval)
    if (sign := sign_of(right - left)) == 0:
        raise InputError(f"the interval from {left} to {right} is empty")
    read, typed = Translator(problem, keep=keep), dict.fromkeys(problem.conditions)
    equations = tuple(read(equation.lhs - equation.rhs) for equation in problem.equations)
    conditions = tuple(read(condition.lhs - condition.rhs) for condition in typed)
    for condition, shown in zip(conditions, typed, strict=True):
        _refuse_void(condition, shown)
    lagrangian = None if problem.lagrangian is None else read(problem.lagrangian)
    ends = (right, left) if sign == -1 else (left, right)
    for point in {p for term in read.terms.values() for p in term[1:] if p not in (None, *ends)}:
        if -1 in (sign_of(point - ends[0]), sign_of(ends[1] - point)):
            raise InputError(f"an unknown is taken at {plain(point)}, outside the interval")
    names = tuple(unknown.name for unknown in problem.unknowns)
    beside = replace(read, terms=dict(read.terms))
    tests = (beside.side_condition(test, sign) for test, sign in side_conditions(problem, keep))
    return Statement(
        read.x,
        names,
        ends,
        equations,
        conditions,
        read.terms,
        lagrangian=lagrangian,
        side_conditions=tuple(filter(None, tests)),
        side_terms=beside.terms,
    )


def side_of(point: sp.Expr, ends: tuple[sp.Expr, sp.Expr]) -> int | None:
    """0 at the left end, 1 at the right, None elsewhere."""
    return next((side for side, end in enumerate(ends) if sign_of(point - end) == 0), None)


def in_user_terms(statement: Statement, expr: sp.Expr) -> str:
    """An expression in jets and terms, in plain notation."""
    names = {}
    for symbol in jets_in(expr):
        if (term := statement.side_terms.get(symbol)) is not None:
            inner, ends = (
                in_user_terms(statement, term.expr),
                [plain(p) for p in term[1:] if p is not None],
            )
            name = f"{inner if term.expr.is_Symbol else f'({inner})'}({ends[0]})"
            name = f"integral({inner}, {statement.x}, {', '.join(ends)})" if ends[1:] else name
            names[symbol] = sp.Symbol(name)
        elif symbol.name.startswith("#"):
            names[symbol] = sp.Symbol("flux")
    return plain(expr.xreplace(names))
