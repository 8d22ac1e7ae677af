"""A problem as typed, read into the symbols in which it is expanded."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from symvar.algebra.break_points import has_cases, pieces
from symvar.algebra.derivatives import derivative
from symvar.algebra.zero_test import is_finite
from symvar.asymptotics.closed_forms.parameter_signs import Facts, Span
from symvar.asymptotics.numerical.named_functions import Names
from symvar.calculus.functionals.atoms import flatten
from symvar.core.errors import InputError, UnsupportedError
from symvar.model.condition_count import check_condition_count
from symvar.notation.printing import plain
from symvar.notation.problem import Problem, substituted

SMALL = sp.Symbol("_small", positive=True)
JETS = tuple(sp.Symbol(f"_y{order}", real=True) for order in range(42))


@dataclass(frozen=True)
class Tap:
    """A derivative of the solution at a point of a region."""

    region: int
    point: sp.Expr
    order: int

    @property
    def place(self) -> sp.Expr:
        return self.point.xreplace({SMALL: sp.S.Zero})


@dataclass(frozen=True)
class Condition:
    residual: sp.Expr
    taps: dict[sp.Symbol, Tap]
    joins: bool = False  # two regions, rather than being the user's


@dataclass(frozen=True)
class Region:
    """A stretch on which the equation is smooth. Its residual is in JETS and SMALL."""

    span: Span
    equation: sp.Expr


@dataclass(frozen=True)
class Statement:
    """`public` maps the symbols here, which carry assumptions, back to the user's."""

    x: sp.Symbol
    name: str
    order: int
    regions: tuple[Region, ...]
    conditions: tuple[Condition, ...]
    facts: Facts
    public: dict[sp.Symbol, sp.Expr]

    @property
    def jets(self) -> tuple[sp.Symbol, ...]:
        return JETS[: self.order + 1]

    def cut(self, index: int, point: sp.Expr) -> "Statement":
        """The same problem, with one region cut in two at a point."""
        old = self.regions[index]
        halves = (replace(old.span, high=point), replace(old.span, low=point))
        regions = [*self.regions]
        regions[index : index + 1] = [Region(span, old.equation) for span in halves]
        return self.on(regions)

    def on(self, regions: Sequence[Region]) -> "Statement":
        def placed(tap: Tap) -> Tap:
            beyond = (self.facts.sign(tap.place - r.span.high) > 0 for r in regions[:-1])
            return replace(tap, region=sum(beyond))

        conditions = [
            replace(c, taps={symbol: placed(tap) for symbol, tap in c.taps.items()})
            for c in self.conditions
            if not c.joins
        ]
        for index, region in enumerate(regions[:-1]):
            for order in range(self.order):
                taps = {
                    sp.Dummy(real=True): Tap(index + i, region.span.high, order) for i in (0, 1)
                }
                left, right = taps
                conditions.append(Condition(right - left, taps, joins=True))
        return replace(self, regions=tuple(regions), conditions=tuple(conditions))


def is_linear(expr: sp.Expr, symbols: Sequence[sp.Symbol]) -> bool:
    slopes = (expr.diff(symbol) for symbol in symbols if expr.has(symbol))
    return not any(slope.has(*symbols) for slope in slopes)


def read(problem: Problem, small: sp.Symbol) -> Statement:
    """The problem with every value put in but that of the small parameter."""
    if len(problem.unknowns) != 1 or len(problem.equations) > 1:
        raise UnsupportedError("expand takes one equation in one unknown, and this is a system.")
    (field,), variable = problem.unknowns, problem.variable
    typed = problem.lagrangian
    if typed is None:
        typed = problem.equations[0].lhs - problem.equations[0].rhs
    residuals = [c.lhs - c.rhs for c in dict.fromkeys(problem.conditions)]
    typed, low, high, *residuals = (
        substituted(problem, part, [small]) for part in (typed, *problem.interval, *residuals)
    )
    everything = sp.Tuple(typed, low, high, *residuals)
    _check_supported(everything, field, variable)
    facts = _assumptions(problem, small)
    parameters = sorted(everything.free_symbols - {variable, small}, key=str)
    parameters += sorted(sp.Tuple(*facts).free_symbols - set(parameters), key=str)
    x = sp.Symbol(variable.name, real=True)
    private = {p: _with_sign(p, [*facts, sp.Gt(high - low, 0, evaluate=False)]) for p in parameters}
    private |= {variable: x, small: SMALL}

    flat = flatten(typed, [field])
    if flat.integrals or any(atom.point is not None for atom in flat.atoms.values()):
        raise UnsupportedError("expand does not take an equation that is not local.")
    equation = flat.expr.xreplace({s: JETS[a.order] for s, a in flat.atoms.items()} | private)
    conditions = [_condition(residual, field, private) for residual in residuals]
    ends = [end.xreplace(private) for end in (low, high)]
    if problem.lagrangian is not None:
        equation, conditions = _varied(equation, conditions, x, ends)
    order = max((j for j, jet in enumerate(JETS) if equation.has(jet)), default=0)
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
    names = Names({variable.name, small.name, field.func.__name__, *(p.name for p in parameters)})
    known = Facts([private[p] for p in parameters], relations, names)
    public = {new: old for old, new in private.items()}
    statement = Statement(x, field.func.__name__, order, (), tuple(conditions), known, public)
    return statement.on([Region(Span(x, a, b), part) for a, b, part in parts])


def _check_supported(everything: sp.Tuple, field: sp.Expr, variable: sp.Symbol) -> None:
    if others := sorted({c.func.__name__ for c in everything.atoms(AppliedUndef)} - {field.name}):
        raise UnsupportedError(
            f'the function {others[0]} has no definition. Give one with --let "{others[0]}(s)=s^2".'
        )
    if everything.has(sp.Integral, sp.Sum, sp.Product, sp.DiracDelta, sp.I):
        raise UnsupportedError("expand does not take integrals, sums or complex numbers.")
    if any(has_cases(d, variable) for d in everything.atoms(sp.Derivative)):
        raise UnsupportedError("expand does not take the derivative of a coefficient that jumps.")
    for kink in everything.atoms(sp.Abs, sp.sign, sp.Heaviside, sp.Min, sp.Max, Relational):
        if kink.has(field.func):
            raise UnsupportedError(
                f"{plain(kink, variable)} is not smooth in {field.name}. Write the equation for "
                "the case that holds."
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


def _condition(residual: sp.Expr, field: sp.Expr, private: dict) -> Condition:
    flat = flatten(residual, [field])
    taps = {s: Tap(0, a.point, a.order) for s, a in flat.atoms.items() if a.point is not None}
    if len(taps) < len(flat.atoms) or not taps:
        raise InputError(f"{plain(residual)} = 0 is not a condition on the solution at a point")
    taps = {s: replace(tap, point=tap.point.xreplace(private)) for s, tap in taps.items()}
    return Condition(flat.expr.xreplace(private), taps)


def _varied(
    lagrangian: sp.Expr, conditions: list[Condition], x: sp.Symbol, ends: Sequence[sp.Expr]
) -> tuple[sp.Expr, list[Condition]]:
    """Euler's equation, with the natural condition at each end that has none."""
    y, slope, curvature = JETS[:3]
    if lagrangian.has(*JETS[2:]) or has_cases(lagrangian, x):
        raise UnsupportedError("give the equation for this Lagrangian; symvar derive prints it.")
    momentum = derivative(lagrangian, slope)
    change = sum(derivative(momentum, a) * b for a, b in ((x, 1), (y, slope), (slope, curvature)))
    held = {tap.point for condition in conditions for tap in condition.taps.values()}
    for end in ends:
        if end not in held and len(conditions) < 2:
            taps = {sp.Dummy(real=True): Tap(0, end, order) for order in (0, 1)}
            natural = momentum.xreplace({x: end, **dict(zip((y, slope), taps, strict=True))})
            if used := {symbol: tap for symbol, tap in taps.items() if natural.has(symbol)}:
                conditions = [*conditions, Condition(natural, used)]
    return change - derivative(lagrangian, y), conditions
