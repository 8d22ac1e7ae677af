"""An equation cut into regions on which it is smooth, in symbols that carry their signs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy as sp
from sympy.core.relational import Relational

from symvar.algebra.break_points import pieces
from symvar.algebra.jets import Jet, jet, jets_in, orders_in, split
from symvar.algebra.zero_test import is_finite
from symvar.asymptotics.closed_forms.parameter_signs import Facts, Span
from symvar.asymptotics.monomial_sums import derivative
from symvar.asymptotics.numerical.named_functions import Names
from symvar.asymptotics.single_equation import SingleEquation, at, single_equation
from symvar.core.errors import InputError, UnsupportedError
from symvar.model.condition_count import check_condition_count
from symvar.notation.printing import plain
from symvar.notation.problem import Problem, substituted

SMALL = sp.Symbol("_small", positive=True)


@dataclass(frozen=True)
class Trace:
    """The value of the solution, or of a derivative, at a point of a region."""

    region: int
    point: sp.Expr
    order: int

    @property
    def place(self) -> sp.Expr:
        return self.point.xreplace({SMALL: sp.S.Zero})


@dataclass(frozen=True)
class Condition:
    """`residual` = 0, in symbols for the values that `traces` describes."""

    residual: sp.Expr
    traces: dict[sp.Symbol, Trace]
    joins: bool = False  # two regions, rather than being the user's

    @property
    def places(self) -> set[sp.Expr]:
        return {trace.place for trace in self.traces.values()}

    @property
    def order(self) -> int:
        return max((trace.order for trace in self.traces.values()), default=0)

    @property
    def moves(self) -> bool:
        """Whether one of its points depends on the small parameter."""
        return any(trace.point.has(SMALL) for trace in self.traces.values())

    def residual_of(self, u: sp.Expr, x: sp.Symbol) -> sp.Expr:
        """The residual for a known function, at the unperturbed points."""
        values = {
            s: derivative(u, x, t.order).xreplace({x: t.place}) for s, t in self.traces.items()
        }
        return self.residual.xreplace(values)


@dataclass(frozen=True)
class Region:
    """A stretch on which the equation is smooth. Its residual is in the jets and SMALL."""

    span: Span
    equation: sp.Expr


@dataclass(frozen=True)
class Partition:
    """The regions, with the user's conditions and those that join each region to the next.

    `public` maps the symbols here, which carry assumptions, back to the user's.
    """

    x: sp.Symbol
    name: str
    order: int
    regions: tuple[Region, ...]
    conditions: tuple[Condition, ...]
    facts: Facts
    public: dict[sp.Symbol, sp.Expr]

    @property
    def jets(self) -> tuple[sp.Symbol, ...]:
        return tuple(jet(self.name, j) for j in range(self.order + 1))

    def check_count(self, spare: int) -> None:
        """Refuse too many conditions or too few. Each of `spare` singular ends may go without."""
        check_condition_count(self.order, sum(not c.joins for c in self.conditions), spare)

    def cut(self, index: int, point: sp.Expr) -> "Partition":
        """The same problem, with one region cut in two at a point."""
        old = self.regions[index]
        halves = (replace(old.span, high=point), replace(old.span, low=point))
        regions = [*self.regions]
        regions[index : index + 1] = [Region(span, old.equation) for span in halves]
        return self.on(regions)

    def on(self, regions: Sequence[Region]) -> "Partition":
        """The same problem on other regions, joined with continuous derivatives."""

        def placed(trace: Trace) -> Trace:
            beyond = (self.facts.sign(trace.place - r.span.high) > 0 for r in regions[:-1])
            return replace(trace, region=sum(beyond))

        conditions = [
            replace(c, traces={symbol: placed(trace) for symbol, trace in c.traces.items()})
            for c in self.conditions
            if not c.joins
        ]
        for index, region in enumerate(regions[:-1]):
            for order in range(self.order):
                left, right, cut = sp.Dummy(real=True), sp.Dummy(real=True), region.span.high
                traces = {left: Trace(index, cut, order), right: Trace(index + 1, cut, order)}
                conditions.append(Condition(right - left, traces, joins=True))
        return replace(self, regions=tuple(regions), conditions=tuple(conditions))


def order_of(expr: sp.Basic) -> int:
    """The order of the highest derivative in `expr`."""
    return max(orders_in(expr).values())


def along(expr: sp.Basic, u: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """`expr` with a known function of x, and its derivatives, in place of the jets."""
    return expr.xreplace({s: derivative(u, x, split(s)[1]) for s in jets_in(expr)})


def is_linear(expr: sp.Expr, symbols: Sequence[sp.Symbol]) -> bool:
    slopes = (expr.diff(symbol) for symbol in symbols if expr.has(symbol))
    return not any(slope.has(*symbols) for slope in slopes)


def split_into_regions(problem: Problem, small: sp.Symbol) -> Partition:
    """The problem, cut where a coefficient jumps, with every value put in but that of `small`."""
    typed, facts = single_equation(problem, small), _assumptions(problem, small)
    _check_supported(typed)
    parameters = sorted(typed.parameters - {small}, key=str)
    parameters += sorted(sp.Tuple(*facts).free_symbols - set(parameters), key=str)
    x, name, order = sp.Symbol(typed.x.name, real=True), typed.unknown.name, len(typed.jets) - 1
    ordered = sp.Gt(typed.ends[1] - typed.ends[0], 0, evaluate=False)
    private = {p: _with_sign(p, [*facts, ordered]) for p in parameters} | {typed.x: x, small: SMALL}
    equation, *ends = (part.xreplace(private) for part in (typed.equation, *typed.ends))
    traces = {s: Trace(0, point.xreplace(private), j) for s, (j, point) in typed.values.items()}
    conditions = [
        Condition(c.xreplace(private), {s: trace for s, trace in traces.items() if c.has(s)})
        for c in typed.conditions
    ]
    if len(conditions) > order or order == 0:
        check_condition_count(order, len(conditions))
    if order == 0:
        raise UnsupportedError("expand takes a differential equation; this has no derivative.")

    span = Span(x, *(end.xreplace({SMALL: sp.S.Zero}) for end in ends))
    if not is_finite(sp.Tuple(*span.ends)) or span.low == span.high:
        raise UnsupportedError(
            f"expand needs an interval that stays finite, and is not a point, as {plain(small)} "
            "tends to 0. Rescale the variable, or give the ends with --interval."
        )
    positive = [span.high - span.low]
    parts = pieces(equation, x, span.low, span.high, positive)
    if any(a.has(SMALL) for a, _, _ in parts):
        raise UnsupportedError(f"a coefficient jumps at a point that moves with {plain(small)}.")
    relations = [fact.xreplace(private) for fact in facts if not isinstance(fact, sp.Contains)]
    relations = [r for r in (*relations, *(gap > 0 for gap in positive)) if r != sp.true]
    names = Names({x.name, small.name, name, *(p.name for p in parameters)})
    known = Facts([private[p] for p in parameters], relations, names)
    public = {new: old for old, new in private.items()}
    partition = Partition(x, name, order, (), tuple(conditions), known, public)
    return partition.on([Region(Span(x, a, b), part) for a, b, part in parts])


def _check_supported(typed: SingleEquation) -> None:
    if typed.parts.has(sp.Integral, sp.Sum, sp.Product, sp.DiracDelta, sp.I):
        raise UnsupportedError("expand does not take integrals, sums or complex numbers.")
    values = {s: at(typed.unknown, *place) for s, place in typed.values.items()}
    for kink in typed.parts.atoms(sp.Abs, sp.sign, sp.Heaviside, sp.Min, sp.Max, Relational):
        if kink.has(Jet):
            raise UnsupportedError(
                f"{plain(kink.xreplace(values), typed.x)} is not smooth in {typed.unknown.name}. "
                "Write the equation for the case that holds."
            )


def _assumptions(problem: Problem, small: sp.Symbol) -> list[sp.Basic]:
    """The facts about the other parameters."""
    facts = []
    for fact in problem.assumptions:
        if fact.free_symbols == {small} and fact.subs(small, sp.Rational(1, 10**30)) == sp.false:
            raise InputError(
                f"{plain(small)} tends to 0 from above, against the assumption {plain(fact)}. "
                "Write the problem in a parameter that is small and positive."
            )
        if fact.has(small, problem.variable):
            continue
        if (known := substituted(problem, fact)) == sp.false:
            raise InputError(f"the values given break the assumption {plain(fact)}")
        if isinstance(known, sp.Eq):
            raise InputError(f"give {plain(fact)} as a value, with --let, not as an assumption")
        if known.free_symbols:
            facts.append(known)
    return facts


def _with_sign(parameter: sp.Symbol, facts: Sequence[sp.Basic]) -> sp.Symbol:
    known = {"real": True}
    for fact in facts:
        if fact == sp.Contains(parameter, sp.Integers, evaluate=False):
            known["integer"] = True
        elif isinstance(fact, sp.Lt | sp.Gt | sp.Le | sp.Ge):
            rest, term = (fact.gts - fact.lts).as_independent(parameter, as_Add=True)
            strict = isinstance(fact, sp.Lt | sp.Gt)
            if (term / parameter).is_number and (rest.is_negative or (strict and rest == 0)):
                known["positive" if term / parameter > 0 else "negative"] = True
    if known.get("positive") and known.get("negative"):
        raise InputError(f"the assumptions on {plain(parameter)} contradict each other")
    return sp.Symbol(parameter.name, **known)
