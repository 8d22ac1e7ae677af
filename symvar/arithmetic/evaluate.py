"""Lambdification: sympy expressions to functions in any of the arithmetics.

An expression becomes a list of steps in which each distinct subexpression is computed once.
No source text is generated, so nothing that a user typed is ever run.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from itertools import product
from math import prod
from operator import add, mul
from typing import Any

import sympy as sp
from flint import arb

from symvar.algebra.constants import real_ball
from symvar.algebra.removable_singularities import Hole, Sealed, divisor, holes_in
from symvar.core.errors import UnsupportedError

Evaluator = Callable[..., list[Any]]
_MOST_TERMS = 12  # into which an integral is split; empirical


@dataclass(frozen=True, eq=False)
class Arithmetic:
    """What the steps need from a kind of number. Outside its real domain a function gives NaN."""

    name: str
    precision: Callable[[], int]
    rational: Callable[[int, int], Any]
    from_ball: Callable[[arb], Any]  # the value of a real constant
    # Each of the next three builds the function that carries out one step.
    power: Callable[[sp.Expr], Callable[[Any, Any], Any]]  # from the exponent
    function: Callable[[sp.Expr], Callable[..., Any] | None]  # from the call
    integral: Callable[[sp.Expr, Sequence[sp.Symbol]], Callable[..., Any]]  # (a, b, *parameters)
    # Whether a number is positive (strict) or non-negative; None where that is not known.
    positive: Callable[[Any, bool], Any]
    select: Callable[[Sequence[Any], Sequence[Any]], Any]  # (conditions, values)
    # Whether a result may be spoilt by a quotient 0/0, and the step that then takes its place.
    doubtful: Callable[[Any], Any]
    filled: Callable[[Hole], Callable[..., Any]]  # (the quotient as it stands, *arguments)


def evaluator(
    expressions: Sequence[sp.Expr], arguments: Sequence[sp.Symbol], arithmetic: Arithmetic
) -> Evaluator:
    """A function from the arguments to the list of the expressions' values.

    It works at the precision in force when it is called. An expression that does not depend on
    the arguments gives a scalar, even where they are arrays. A smooth quotient 0/0 has its limit.
    """
    stated, program = list(map(sp.S, expressions)), _Program(arguments, arithmetic)
    direct = _compile(program, stated)
    if not program.divides:
        return direct

    @cache
    def mended() -> Evaluator:
        found, second = list(map(holes_in, stated)), _Program(arguments, arithmetic)
        if not any(holes for _, holes in found):
            return direct
        try:
            for hole in (hole for _, holes in found for hole in holes):
                step = arithmetic.filled(hole)
                second.known[hole.symbol] = second.apply(step, hole.body, *hole.arguments)
        except UnsupportedError:  # a derivative holds a function that the arithmetic lacks
            return direct
        return _compile(second, [expression for expression, _ in found])

    def run(*values: Any) -> list[Any]:
        results = direct(*values)
        if any(map(arithmetic.doubtful, results)) and mended() is not direct:
            return mended()(*values)
        return results

    return run


def literal_evaluator(
    expressions: Sequence[sp.Expr], arguments: Sequence[sp.Symbol], arithmetic: Arithmetic
) -> Evaluator:
    """As `evaluator`, but 0/0 is undefined."""
    return _compile(_Program(arguments, arithmetic), expressions)


def _compile(program: "_Program", expressions: Sequence[sp.Expr]) -> Evaluator:
    outputs, arithmetic = list(map(program.slot, expressions)), program.arithmetic
    count = program.count
    fixed = [step for step in program.steps if step[0] not in program.varying]
    varying = [step for step in program.steps if step[0] in program.varying]
    prepared: dict[int, list[Any]] = {}

    def run(*values: Any) -> list[Any]:
        bits = arithmetic.precision()
        if bits not in prepared:
            prepared[bits] = _execute(fixed, [None] * program.size)
        slots = _execute(varying, [*values, *prepared[bits][count:]])
        return [slots[index] for index in outputs]

    return run


def constant(expression: sp.Expr, arithmetic: Arithmetic) -> Any:
    """The value of an expression without symbols."""
    if expression.is_Rational:
        return arithmetic.rational(expression.p, expression.q)
    return evaluator([expression], [], arithmetic)()[0]


_Step = tuple[int, Callable[..., Any], tuple[int, ...]]


def _execute(steps: list[_Step], slots: list[Any]) -> list[Any]:
    for target, operation, sources in steps:
        if len(sources) == 2:
            slots[target] = operation(slots[sources[0]], slots[sources[1]])
        else:
            slots[target] = operation(*[slots[source] for source in sources])
    return slots


class _Program:
    def __init__(self, arguments: Sequence[sp.Symbol], arithmetic: Arithmetic) -> None:
        self.arithmetic = arithmetic
        self.known: dict[sp.Basic, int] = {symbol: i for i, symbol in enumerate(arguments)}
        self.varying = set(range(len(arguments)))
        self.size = self.count = len(arguments)
        self.divides = False  # by something that varies
        self.steps: list[_Step] = []

    def slot(self, node: sp.Basic) -> int:
        if node not in self.known:
            self.known[node] = self._translate(node)
            if self.known[node] in self.varying and divisor(node) is not None:
                self.divides = True
        return self.known[node]

    def _step(self, operation: Callable[..., Any], *sources: int) -> int:
        target = self.size
        self.size += 1
        self.steps.append((target, operation, sources))
        if self.varying.intersection(sources):
            self.varying.add(target)
        return target

    def apply(self, operation: Callable[..., Any], *nodes: sp.Basic) -> int:
        return self._step(operation, *map(self.slot, nodes))

    def _translate(self, node: sp.Basic) -> int:
        arithmetic = self.arithmetic
        if node.is_Rational or node.is_Float:
            exact = sp.Rational(node)
            return self._step(lambda: arithmetic.rational(exact.p, exact.q))
        is_constant = isinstance(node, sp.Expr) and node.is_number and not node.has(sp.Integral)
        if is_constant and (first := real_ball(node, 53)) is not None:
            # Step by step, a constant such as 10^15 acos(1 - 1e-30) would lose all its digits.
            def value() -> Any:
                ball = real_ball(node, arithmetic.precision())
                return arithmetic.from_ball(first if ball is None else ball)

            return self._step(value)
        if node.is_Add or node.is_Mul:
            operation = add if node.is_Add else mul
            parts = sorted(map(self.slot, node.args), key=lambda slot: slot in self.varying)
            return reduce(lambda first, second: self._step(operation, first, second), parts)
        if node.is_Pow and isinstance(node.base, sp.cosh) and node.exp.is_negative:
            # A wide ball round cosh holds zero, and one round sech is still finite.
            reciprocal = sp.sech(*node.base.args, evaluate=False)
            if arithmetic.function(reciprocal):
                return self.slot(reciprocal**-node.exp)
        if node.is_Pow:
            return self.apply(arithmetic.power(node.exp), node.base, node.exp)
        if isinstance(node, Sealed):
            return self.slot(node.args[0])
        if isinstance(node, sp.Piecewise):
            return self._piecewise(node)
        if isinstance(node, sp.Integral) and len(node.limits[-1]) == 3:
            return self._integral(node)
        if isinstance(node, sp.logic.boolalg.Boolean) and not node.is_Symbol:
            return self._condition(node)
        call = arithmetic.function(node) if node.is_Function or _is_extremum(node) else None
        if call is None:
            raise UnsupportedError(f"{node} cannot be evaluated in {arithmetic.name} arithmetic")
        return self.apply(call, *node.args)

    def _piecewise(self, node: sp.Piecewise) -> int:
        values, conditions = zip(*(pair.args for pair in node.args), strict=True)
        select, count = self.arithmetic.select, len(values)
        return self.apply(lambda *all: select(all[:count], all[count:]), *conditions, *values)

    def _integral(self, node: sp.Integral) -> int:
        *inner, (variable, lower, upper) = node.limits
        integrand = sp.Integral(node.function, *inner) if inner else node.function
        parameters = sorted(integrand.free_symbols - {variable}, key=sp.default_sort_key)
        terms = _separate(integrand, variable) if parameters else None
        if terms is not None:  # an integral with no parameter can reuse its earlier values
            parts = (c * sp.Integral(f, node.limits[-1]) for c, f in terms.items())
            return self.slot(sp.Add(*parts))
        operation = self.arithmetic.integral(integrand, [variable, *parameters])
        return self.apply(operation, lower, upper, *parameters)

    def _condition(self, node: sp.Basic) -> int:
        if node in (sp.true, sp.false):
            return self._step(lambda: bool(node))
        if isinstance(node, sp.And | sp.Or):
            return self.apply(_all if isinstance(node, sp.And) else _any, *node.args)
        if isinstance(node, sp.Eq | sp.Ne):
            sides = (sp.Ge, sp.Le) if isinstance(node, sp.Eq) else (sp.Gt, sp.Lt)
            halves = [side(*node.args, evaluate=False) for side in sides]
            return self.apply(_all if isinstance(node, sp.Eq) else _any, *halves)
        if not node.is_Relational:
            return self.slot(node.to_nnf(simplify=False))
        positive, strict = self.arithmetic.positive, isinstance(node, sp.Lt | sp.Gt)
        return self.apply(lambda excess: positive(excess, strict), node.gts - node.lts)


def _separate(f: sp.Expr, t: sp.Symbol) -> dict[sp.Expr, sp.Expr] | None:
    """f as a short sum of products {factor free of t: factor in t alone}, if it is one."""
    if f.free_symbols <= {t}:
        return {sp.S.One: f}
    if t not in f.free_symbols:
        return {f: sp.S.One}
    if f.is_Add:
        free, bound = f.as_independent(t, as_Add=True)
        args = [free] * (free != 0) + list(sp.Add.make_args(bound))
    else:
        args = list(f.args) if f.is_Mul else []
    parts = [part for arg in args if (part := _separate(arg, t)) is not None]
    if not args or len(parts) < len(args):
        return None
    pairs = [pair for part in parts for pair in part.items()]
    if f.is_Mul:
        if prod(map(len, parts)) > _MOST_TERMS:
            return None
        choices = product(*(part.items() for part in parts))
        pairs = [(prod(c for c, _ in each), prod(g for _, g in each)) for each in choices]
    terms: dict[sp.Expr, sp.Expr] = {}
    for c, g in pairs:
        terms[c] = terms.get(c, sp.S.Zero) + g
    return terms


def _is_extremum(node: sp.Basic) -> bool:
    return isinstance(node, sp.Max | sp.Min)


def _all(*truths: Any) -> Any:
    if any(truth is None for truth in truths):
        return False if False in truths else None
    return reduce(lambda a, b: a & b, truths)


def _any(*truths: Any) -> Any:
    if any(truth is None for truth in truths):
        return True if True in truths else None
    return reduce(lambda a, b: a | b, truths)


def possible(conditions: Sequence[bool | None], values: Sequence[Any]) -> list[Any]:
    """The branches that a case split may take; empty if it may take none of them."""
    branches = []
    for condition, value in zip(conditions, values, strict=True):
        if condition is not False:
            branches.append(value)
        if condition:
            return branches
    return []
