"""Functions with no closed form, which get a name and a definition.

While an expansion is built each is a sympy class that knows its derivative. A result holds plain
undefined functions and the definitions, which can be pickled.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, is_dataclass, replace
from functools import lru_cache
from typing import Any, ClassVar

import sympy as sp
from mpmath.libmp import prec_to_dps
from sympy.core.function import AppliedUndef

VALUE = sp.Symbol("_value", real=True)
# Empirical: a formula with more operations than this is of no use with its integrals written in.
_MOST_INLINE = 4000


@dataclass(frozen=True)
class Flow:
    """The function with u' = slope(variable, u = VALUE) and u(start) = value.

    It is an integral if the slope is free of VALUE. It is needed between the two `ends`, the
    second of which stands in for a start at infinity.
    """

    name: str
    variable: sp.Symbol
    slope: sp.Expr
    start: sp.Expr
    value: sp.Expr
    ends: tuple[sp.Expr, sp.Expr]

    @property
    def formulas(self) -> tuple[sp.Expr, ...]:
        return self.slope, self.value, *self.ends


@dataclass(frozen=True)
class BoundaryValueTerm:
    """The solution of a boundary-value problem, whose residuals call it by its name."""

    name: str
    variable: sp.Symbol
    order: int
    equation: sp.Expr
    conditions: tuple[sp.Expr, ...]
    ends: tuple[sp.Expr, sp.Expr]
    guess: sp.Expr | None

    @property
    def formulas(self) -> tuple[sp.Expr, ...]:
        return self.equation, *self.conditions, *self.ends


Definition = Flow | BoundaryValueTerm


class Named(sp.Function):
    """A derivative is named with primes, and so is a function in its own right."""

    flow: ClassVar[Flow | None] = None
    _next: ClassVar[Any] = None

    @classmethod
    def eval(cls, point: sp.Expr) -> sp.Expr | None:
        return cls.flow.value if cls.flow and point == cls.flow.start else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        if self.flow is not None:
            return self.flow.slope.xreplace({VALUE: self, self.flow.variable: self.args[0]})
        kind = type(self)
        kind._next = kind._next or named_function(kind.__name__ + "'")
        return kind._next(self.args[0])

    def _eval_is_real(self) -> bool:
        return True

    def _eval_evalf(self, precision: int) -> None:
        return None


class Integral(sp.Integral):
    """An integral that sympy evaluates only when asked.

    To order the terms of a sum, sympy's printers evaluate whatever is a number, which for nested
    integrals takes minutes.
    """

    is_number = False

    def _eval_evalf(self, precision: int) -> sp.Expr | None:
        if self.free_symbols:
            return None
        return _quadrature(self.args, 10 * (prec_to_dps(precision) // 10 + 1))


@lru_cache(maxsize=200)
def _quadrature(arguments: tuple[sp.Basic, ...], digits: int) -> sp.Expr:
    return sp.Integral(*arguments).evalf(digits)


def named_function(name: str, flow: Flow | None = None) -> Any:
    """A new sympy function, whose derivative is the slope of `flow` if there is one."""
    maker: Any = type(Named)
    return maker(name, (Named,), {"flow": flow, "_next": None})


class Names:
    """Hands out names that the problem does not use, and keeps the definitions."""

    def __init__(self, taken: Iterable[str]) -> None:
        self.taken = set(taken)
        self.definitions: dict[str, Definition] = {}
        self._integrals: dict[tuple[sp.Expr, sp.Expr], Any] = {}

    def fresh(self, name: str) -> str:
        while name in self.taken:
            head, bar, tail = name.partition("_")
            name = head + head[-1] + bar + tail
        self.taken.add(name)
        return name

    def flow(self, flow: Flow) -> sp.Expr:
        flow = replace(flow, name=self.fresh(flow.name))
        self.definitions[flow.name] = flow
        return named_function(flow.name, flow)(flow.variable)

    def integral(
        self, f: sp.Expr, x: sp.Symbol, start: sp.Expr, ends: tuple[sp.Expr, sp.Expr]
    ) -> sp.Expr:
        if f == 0:
            return sp.S.Zero
        constant, f = f.as_independent(x, as_Add=False)
        if (f, start) not in self._integrals:
            name = f"F_{len(self._integrals) + 1}"
            self._integrals[f, start] = self.flow(Flow(name, x, f, start, sp.S.Zero, ends))
        return constant * self._integrals[f, start]


def freeze(expr: Any, symbols: Mapping[sp.Symbol, sp.Expr]) -> Any:
    """`expr` in the user's symbols, with undefined functions for the named ones."""
    done: dict[sp.Basic, sp.Basic] = dict(symbols.items())

    def visit(node: sp.Basic) -> sp.Basic:
        if node.args and node not in done:
            args = tuple(map(visit, node.args))
            if isinstance(node, Named):
                done[node] = sp.Function(type(node).__name__)(*args)
            else:
                done[node] = node if args == node.args else node.func(*args)
        return done.get(node, node)

    return visit(sp.S(expr))


def map_formulas(item: Any, change: Callable[[Any], Any]) -> Any:
    """`item` with `change` applied to each formula in it, through tuples and dataclasses."""
    if isinstance(item, sp.Eq):
        return sp.Eq(change(item.lhs), change(item.rhs), evaluate=False)
    if isinstance(item, tuple):
        return tuple(map_formulas(part, change) for part in item)
    if is_dataclass(item) and not isinstance(item, type):
        return replace(item, **{k: map_formulas(part, change) for k, part in vars(item).items()})
    return change(item) if isinstance(item, sp.Basic) else item


def called_names(expr: sp.Basic) -> set[str]:
    """The names that `expr` calls, without their primes."""
    return {type(call).__name__.rstrip("'") for call in expr.atoms(AppliedUndef, Named)}


def needed_definitions(
    definitions: Mapping[str, Definition], expressions: Iterable[sp.Basic]
) -> list[Definition]:
    """The definitions that the expressions rest on, in the order in which they were made."""
    names = set().union(*map(called_names, expressions))
    for name, each in reversed(list(definitions.items())):
        if name in names:
            names |= called_names(sp.Tuple(*each.formulas))
    return [each for name, each in definitions.items() if name in names]


def with_derivatives(expr: Any, x: sp.Symbol) -> Any:
    """A frozen expression, with sympy's derivatives for the names that have primes."""

    def derivative(call: sp.Expr) -> sp.Expr:
        name, (point,) = type(call).__name__, call.args
        t = point if point.is_Symbol and point.name == x.name else x
        along = sp.Derivative(sp.Function(name.rstrip("'"))(t), (t, name.count("'")))
        return along if point == t else sp.Subs(along, t, point)

    primed = [call for call in expr.atoms(AppliedUndef) if type(call).__name__.endswith("'")]
    return expr.xreplace({call: derivative(call) for call in primed})


def with_integrals(expr: sp.Expr, definitions: Iterable[Definition]) -> sp.Expr:
    """A frozen expression with its integrals written in, unless that makes it too large."""
    flows = {d.name: d for d in definitions if isinstance(d, Flow) and not d.slope.has(VALUE)}
    sizes: dict[str, int] = {}
    taken = {s.name for f in flows.values() for s in f.slope.free_symbols}
    taken |= {symbol.name for symbol in expr.free_symbols}
    dummies = [name for i in range(99) if (name := f"s_{i}" if i else "s") not in taken]

    def size(e: sp.Expr) -> int:
        return sum(sizes.get(type(node).__name__, 1) for node in sp.preorder_traversal(e))

    def visit(e: sp.Expr, depth: int) -> sp.Expr:
        s, written = sp.Symbol(dummies[depth]), {}
        for call in e.atoms(AppliedUndef):
            if flow := flows.get(type(call).__name__):
                integrand = visit(flow.slope.xreplace({flow.variable: s}), depth + 1)
                written[call] = Integral(integrand, (s, flow.start, call.args[0]))
        return e.xreplace(written)

    for name, flow in flows.items():
        sizes[name] = size(flow.slope)
    return visit(expr, 0) if flows and size(expr) <= _MOST_INLINE else expr
