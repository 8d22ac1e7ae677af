"""Formulas worked out: real symbols, derivatives taken, and undefined functions as jets."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import sympy as sp
from sympy.concrete.expr_with_limits import ExprWithLimits
from sympy.core.function import AppliedUndef

from symvar.algebra.derivatives import derivative
from symvar.algebra.polynomials import linear_parts
from symvar.algebra.zero_test import is_finite
from symvar.claims.claim import Enclosed
from symvar.core import time_limits as budget
from symvar.core.errors import UnsupportedError
from symvar.notation.formulas.scope import name_of

JUMPS = (sp.Piecewise, sp.sign, sp.Heaviside, sp.floor, sp.ceiling, sp.atan2, sp.acot)
KINKS = (*JUMPS, sp.Abs, sp.Min, sp.Max)
BINDERS = (sp.Integral, sp.Sum, sp.Product)


class Jet(sp.Function):
    """A derivative of an undefined function, which is taken to be real and smooth.

    An order of -1 stands for an antiderivative.
    """

    is_real = True
    is_number = False
    stem: str
    orders: tuple[int, ...]

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        orders = tuple(n + (i == argindex) for i, n in enumerate(self.orders, 1))
        return jet(self.stem, orders)(*self.args)


class Along(sp.Eq):
    """An assumed equation that holds along a variable: u(L, t) = 0 does, y(L) = 0 does not."""


class Everywhere(Along):
    """An assumed equation whose functions have only their own variables, as in y'' = -y."""


@cache
def jet(stem: str, orders: tuple[int, ...]) -> Any:
    """The class of the derivative of these orders of the undefined function `stem`."""
    return type(f"{stem}{list(orders)}", (Jet,), {"stem": stem, "orders": orders})


@cache
def real_symbol(symbol: sp.Symbol) -> sp.Symbol:
    return (sp.Dummy if symbol.is_Dummy else sp.Symbol)(name_of(symbol), real=True)


def ordered(items: Any) -> list[Any]:
    return sorted(items, key=sp.default_sort_key)


def peel(binder: ExprWithLimits) -> tuple[sp.Expr, sp.Symbol, list[sp.Expr]]:
    """The body, the variable and the limits of the outermost integral, sum or product."""
    *inside, (variable, *ends) = binder.limits
    return binder.func(binder.function, *inside) if inside else binder.function, variable, ends


def linear_in(expr: sp.Expr, part: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """(a, b) with expr = a * part + b, for a call or an integral; None if there are none."""
    slot = sp.Dummy(real=True)
    return linear_parts(expr.xreplace({part: slot}), slot)


def radicands(expr: sp.Basic) -> list[sp.Expr]:
    """What stands under an even root or a logarithm, outside cases, and so is not negative."""
    expr = expr.xreplace({cases: sp.Dummy() for cases in expr.atoms(sp.Piecewise)})
    roots = [p.base for p in expr.atoms(sp.Pow) if p.exp.is_Rational and p.exp.q % 2 == 0]
    return ordered({*roots, *(call.args[0] for call in expr.atoms(sp.log))})


def diff(expr: sp.Expr, variable: sp.Expr, order: int = 1) -> sp.Expr:
    """The derivative by a symbol or a jet, away from kinks and jumps."""
    if not variable.is_Symbol:
        slot = sp.Dummy(real=True)
        return diff(expr.xreplace({variable: slot}), slot, order).xreplace({slot: variable})
    for _ in range(order):
        expr = _add_moving_jumps(expr, variable, derivative(expr, variable))
        if expr.has(sp.DiracDelta):
            expr = expr.replace(sp.DiracDelta, lambda *_: sp.S.Zero)
    return expr


def argument_of(switch: sp.Basic) -> sp.Expr:
    """The expression that is zero where a relation, a sign or a step switches."""
    return switch.lhs - switch.rhs if switch.is_Relational else switch.args[0]


def value_beside(switch: sp.Basic, gap: sp.Expr) -> sp.Basic:
    """The value of a relation, sign, step or abs where its argument has the sign of `gap`."""
    if switch.is_Relational:
        return switch.func(gap, 0)
    return sp.sign(gap) * switch.args[0] if isinstance(switch, sp.Abs) else switch.func(gap)


def _add_moving_jumps(expr: sp.Expr, x: sp.Symbol, slope: sp.Expr) -> sp.Expr:
    """`slope`, and what each integral gains as a jump moves with x, as in a Green's function."""
    refusal = UnsupportedError("it differentiates an integral across a jump that it cannot follow")
    for integral in expr.atoms(sp.Integral):
        own, f = integral.bound_symbols, integral.function
        moving = [j for j in f.atoms(sp.Rel, *JUMPS) if j.has(x) and j.has(*own)]
        switches = [j for j in moving if not j.is_Piecewise]
        if not switches or x not in integral.free_symbols:
            continue
        t, *ends = integral.limits[0]
        lines = {j: linear_parts(argument_of(j), t) for j in switches}
        slopes = {j: line[0] for j, line in lines.items() if line and line[0].is_number}
        is_plain = all(isinstance(j, sp.Rel | sp.sign | sp.Heaviside) for j in switches)
        is_nested = len(own) > 1 or integral.free_symbols - expr.free_symbols or f.has(*BINDERS)
        if is_nested or not is_plain or len(slopes) < len(lines):
            raise refusal
        roots = {j: sp.expand(-line[1] / line[0]) for j, line in lines.items() if line}
        for root in set(roots.values()):
            if root in ends:
                raise refusal
            here = [j for j in switches if roots[j] == root]
            before, after = (
                put(put(f, {j: value_beside(j, way * slopes[j]) for j in here}), {t: root})
                for way in (-1, 1)
            )
            low, high = (sp.sign(end if end.is_infinite else end - root) for end in ends)
            slope += diff(expr, integral) * (before - after) * diff(root, x) * (high - low) / 2
    return slope


def put(expr: sp.Basic, values: Mapping[Any, sp.Expr]) -> sp.Basic:
    """`expr` with values in place of symbols or jets; NaN where sympy finds that it has none."""
    try:
        return expr.xreplace(values)
    except (TypeError, ValueError, ZeroDivisionError):
        return sp.nan


def is_vast(expr: sp.Expr, values: Mapping[Any, sp.Expr]) -> bool:
    """Whether these values would make sympy write out a power or a factorial of endless length."""
    large = [s for s, value in values.items() if value.is_Rational and abs(value.p) > 10_000]
    parts = expr.atoms(sp.Pow, sp.gamma, sp.factorial) if large else ()
    return any(part.args[-1].has(*large) for part in parts)


def value_or_limit(expr: sp.Expr, variable: sp.Symbol, point: sp.Expr, side: str = "") -> sp.Expr:
    """The value at a point, or failing that the limit. NaN if neither is found."""
    if not point.is_infinite:
        value = put(expr, {variable: point})
        if is_finite(value):
            return value
    if expr.has(Jet, *BINDERS, *JUMPS):
        return sp.nan
    sides = "+" if point.is_infinite else side or "+-"
    seconds = min(budget.remaining() / 5, 4)
    found = [budget.attempt(seconds, _limit, expr, variable, point, way) for way in sides]
    reals = {value for value in found if value is None or not value.has(sp.I)}
    value = reals.pop() if len(reals) == 1 else None
    return value if value is not None and is_finite(value) else sp.nan


def _limit(expr: sp.Expr, variable: sp.Symbol, point: sp.Expr, side: str) -> sp.Expr | None:
    try:
        value = sp.limit(expr, variable, point, side)
    except (NotImplementedError, ValueError, TypeError, sp.PoleError, sp.PolynomialError):
        return None
    return None if value.has(sp.Limit) else value


class Limit(sp.Function):
    """Limit(expr, variable, point): a value that needs the assumptions to be found."""

    is_number = False

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return (self.args[0].free_symbols - {self.args[1]}) | self.args[2].free_symbols


@dataclass
class Workings:
    """Called on a formula as it was read, it returns that with derivatives taken and real symbols.

    `guards` collects the formulas that it differentiates, since those must be real to count.
    """

    guards: list[sp.Expr] = field(default_factory=list)
    has_kinks: bool = False
    steps: list[tuple[sp.Expr, sp.Expr, int]] = field(default_factory=list)  # what, by what, order
    # A jet is real, so that |u|^2 becomes u^2. Functions that are not must be put in at once.
    complex_functions: Mapping[str, sp.Lambda] = field(default_factory=dict)

    def __call__(self, expr: sp.Basic, bound: Mapping[sp.Symbol, sp.Symbol] = {}) -> Any:
        if expr.is_Symbol:
            return bound.get(real_symbol(expr), real_symbol(expr))
        if not expr.args or isinstance(expr, Enclosed):
            return expr
        if isinstance(expr, sp.MatrixBase):
            return expr.applyfunc(lambda entry: self(entry, bound))
        if expr.is_Derivative:
            return self._derivative(expr, bound)
        if isinstance(expr, sp.Subs):
            slots = [sp.Dummy(real=True) for _ in expr.variables]
            inner = {**bound, **dict(zip(map(real_symbol, expr.variables), slots, strict=True))}
            value = self(expr.expr, inner)
            for slot, point in zip(slots, expr.point, strict=True):
                value = evaluate_at(value, slot, self(point, bound))
            return value
        if isinstance(expr, ExprWithLimits):
            return self._binder(expr, bound)
        if isinstance(expr, sp.Limit):
            slot, (body, variable, point, side) = sp.Dummy(real=True), expr.args
            body = self(body, {**bound, real_symbol(variable): slot})
            return value_or_limit(body, slot, self(point, bound), str(side))
        if hasattr(expr, "admissible"):
            return self(expr.expr, bound)
        arguments = [self(argument, bound) for argument in expr.args]
        if isinstance(expr, AppliedUndef):
            call = jet(name_of(expr), (0,) * len(arguments))(*arguments)
            return put_functions(call, self.complex_functions) if self.complex_functions else call
        try:
            result = expr.func(*arguments)
            is_matrix = result.is_Matrix or isinstance(result, sp.Determinant | sp.Trace)
            return result.doit(deep=False) if is_matrix else result
        except (TypeError, ValueError, ZeroDivisionError) as error:
            raise UnsupportedError(f"a part of it has no value ({error})") from None

    def differentiate(self, expr: sp.Expr, by: sp.Expr, order: int) -> sp.Expr:
        if any(kink.has(by) and kink.has(sp.I) for kink in expr.atoms(sp.Abs, sp.sign)):
            raise UnsupportedError("it differentiates the modulus of a complex quantity")
        if any(kink.has(by) for kink in expr.atoms(*KINKS)):
            self.has_kinks = True
        if not any(symbol.is_Dummy for symbol in expr.free_symbols):
            self.guards.append(expr)
        elif by.is_Dummy and any(jump.has(by) for jump in expr.atoms(*JUMPS)):
            self.has_kinks = True
        self.steps.append((expr, by, order))
        return diff(expr, by, order)

    def _derivative(self, expr: sp.Derivative, bound: Mapping[sp.Symbol, sp.Symbol]) -> sp.Expr:
        value = self(expr.expr, bound)
        for variable, order in expr.variable_count:
            if not order.is_Integer:
                raise UnsupportedError("the order of a derivative must be a whole number")
            value = self.differentiate(value, self(variable, bound), int(order))
        return value

    def _binder(self, expr: ExprWithLimits, bound: Mapping[sp.Symbol, sp.Symbol]) -> sp.Expr:
        body, variable, ends = peel(expr)
        if len(ends) != 2:
            return expr.func(self(body, bound), self(variable, bound))
        slot = sp.Dummy(name_of(variable), real=True)
        had_kinks, self.has_kinks = self.has_kinks, False
        body = self(body, {**bound, real_symbol(variable): slot})
        if self.has_kinks and isinstance(expr, sp.Integral) and _differentiates_jump(expr.function):
            raise UnsupportedError("it integrates the derivative of a function that may jump")
        self.has_kinks = had_kinks
        return expr.func(body, (slot, *(self(end, bound) for end in ends)))


def _differentiates_jump(expr: sp.Expr) -> bool:
    return any(
        d.expr.has(*JUMPS) or (d.expr.has(*KINKS) and d.derivative_count > 1)
        for d in expr.atoms(sp.Derivative)
    )


def evaluate_at(expr: sp.Expr, variable: sp.Symbol, point: sp.Expr) -> sp.Expr:
    """The value at a point. A singular or infinite point is left for `Limit`."""
    if variable not in expr.free_symbols:
        return expr
    value = sp.nan if point.is_infinite else put(expr, {variable: point})
    return Limit(expr, variable, point) if value.has(sp.nan, sp.zoo, sp.AccumBounds) else value


def put_functions(expr: sp.Basic, functions: Mapping[str, sp.Lambda]) -> sp.Basic:
    """`expr` with these functions in place of the undefined ones of the same names."""
    if not expr.args or not expr.has(Jet):
        return expr
    arguments = [put_functions(argument, functions) for argument in expr.args]
    if not (isinstance(expr, Jet) and expr.stem in functions):
        try:
            return expr.func(*arguments)
        except (TypeError, ValueError, ZeroDivisionError):
            return sp.nan
    slots, body = functions[expr.stem].signature, functions[expr.stem].expr  # x -> x has no args
    if len(slots) != len(arguments):
        raise UnsupportedError(f"{expr.stem} is used with different numbers of arguments")
    body = _differentiate_body(body, slots, expr.orders)
    for slot, argument in zip(slots, arguments, strict=True):
        body = evaluate_at(body, slot, argument)
    return body


@sp.cacheit
def _differentiate_body(body: sp.Expr, slots: sp.Tuple, orders: tuple[int, ...]) -> sp.Expr:
    for slot, order in zip(slots, orders, strict=True):
        if order < 0:
            inner = sp.Dummy(real=True)
            body = sp.Integral(body.xreplace({slot: inner}), (inner, 0, slot))
        body = diff(body, slot, max(order, 0))
    return body


def as_function(arguments: tuple[sp.Symbol, ...], body: sp.Expr) -> sp.Lambda:
    slots = tuple(sp.Dummy(name_of(argument), real=True) for argument in arguments)
    return sp.Lambda(slots, body.xreplace(dict(zip(arguments, slots, strict=True))))


def display_form(expr: sp.Basic) -> sp.Basic:
    """A worked-out formula in ordinary sympy objects, as the reader would have built it."""
    if expr.is_Symbol:
        return sp.Symbol(expr.name if not expr.name.startswith("Dummy") else "xi")
    if isinstance(expr, Enclosed):
        return sp.Float((expr.args[0] + expr.args[1]) / 2, 15)
    if not expr.args or not (expr.free_symbols or expr.has(Jet, Enclosed, *BINDERS, Limit)):
        return expr
    arguments = [display_form(argument) for argument in expr.args]
    if isinstance(expr, Limit):
        return sp.Subs(*arguments)
    if isinstance(expr, Jet):
        return _display_jet(expr, arguments)
    if isinstance(expr, sp.Rel | sp.Abs | sp.sign | sp.Min | sp.Max | sp.Contains):
        return expr.func(*arguments, evaluate=False)
    return expr.func(*arguments)


def _display_jet(expr: Jet, arguments: list[sp.Expr]) -> sp.Expr:
    function = sp.Function(expr.stem)
    if expr.orders == (-1,):
        return sp.Integral(function(sp.Symbol("xi")), (sp.Symbol("xi"), 0, *arguments))
    slots = [
        a if not n or (a.is_Symbol and arguments.count(a) == 1) else sp.Dummy("xi")
        for a, n in zip(arguments, expr.orders, strict=True)
    ]
    orders = [(slot, n) for slot, n in zip(slots, expr.orders, strict=True) if n]
    value = sp.Derivative(function(*slots), *orders) if orders else function(*slots)
    moved = [(slot, a) for slot, a in zip(slots, arguments, strict=True) if slot != a]
    return sp.Subs(value, *zip(*moved, strict=True)) if moved else value
