"""Trials of a goal: a point within the assumptions, and concrete functions for undefined ones."""

import random
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from itertools import combinations, islice

import sympy as sp
from flint import acb, arb, ctx

from symvar.algebra.point_values import NoValue
from symvar.algebra.polynomials import linear_parts
from symvar.claims.formulas.ball_values import Point
from symvar.claims.formulas.domain import (
    NUDGE,
    Place,
    Range,
    charts_where_zero,
    excess,
    is_below,
    places,
)
from symvar.claims.formulas.goal import Goal
from symvar.claims.formulas.jets_and_derivatives import (
    BINDERS,
    Along,
    Jet,
    argument_of,
    display_form,
    ordered,
    put,
    put_functions,
)
from symvar.claims.prove.sign_by_subdivision import is_positive
from symvar.claims.refute.float_minima import find_dips
from symvar.core.number import terminating
from symvar.notation.printing import plain

_USUAL_VARIABLES = {"x", "y", "z", "r", "s", "t", "u", "v", "xi", "eta", "tau", "theta"}


@dataclass(frozen=True)
class Trial:
    """A point at which to try a goal, with the `functions` already put into that goal."""

    goal: Goal
    place: Place
    functions: Mapping[str, sp.Lambda] = field(default_factory=dict)

    @property
    def key(self) -> object:
        """Equal for trials with the same point and the same functions."""
        return frozenset(self.place.items()), *self.functions.values()

    def witness(self) -> tuple[tuple[str, sp.Expr], ...]:
        found = [(plain(display_form(s)), display_form(self.place[s])) for s in ordered(self.place)]
        for name, value in self.goal.derived:
            found.append((plain(display_form(name)), display_form(put(value, self.place))))
        for name, function in self.functions.items():
            head = sp.Function(name)(*map(display_form, function.variables))
            found.append((plain(head), display_form(put(function.expr, self.place))))
        return tuple(found)

    def where(self, otherwise: str = "In ball arithmetic") -> str:
        """The start of a sentence that names the point: "At x = 1"."""
        parts = [f"{name} = {short_text(value)}" for name, value in self.witness()]
        return f"At {', '.join(parts)}" if parts else otherwise


def distinct(some: Iterable[Trial]) -> list[Trial]:
    """One trial for each point."""
    return list({frozenset(trial.place.items()): trial for trial in some}.values())


def short_text(value: sp.Expr) -> str:
    """An exact value as text: a decimal if that ends, and otherwise a formula."""
    return (value.is_Rational and terminating(value.p, value.q)) or plain(value)


def ball_text(value: acb, digits: int = 6) -> str:
    """A complex ball as a short decimal, with no radius."""

    def part(x: arb) -> str:
        if x.contains(0):
            return "0"
        mantissa, e, power = x.str(digits, radius=False).partition("e")
        return (mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa) + e + power

    if value.imag.contains(0):
        return part(value.real)
    return f"{part(value.real)} + {part(value.imag)}i".replace("+ -", "- ")


def switches(body: sp.Basic) -> list[sp.Expr]:
    """The formulas at whose zeros `body` has a kink, a jump, a pole or a branch point."""
    gaps = [*map(argument_of, body.atoms(sp.Abs, sp.sign, sp.Heaviside, sp.log, sp.floor, sp.Rel))]
    gaps += [p.base for p in body.atoms(sp.Pow) if p.base.is_Add or not p.exp.is_Integer]
    gaps += [m.args[0] - m.args[1] for m in body.atoms(sp.Min, sp.Max)]
    for angle in body.atoms(sp.asin, sp.acos, sp.atan):  # asin(sin(z)) turns where cos(z) = 0
        waves = angle.atoms(sp.sin, sp.cos, sp.tan)
        gaps += [(sp.sin if isinstance(w, sp.cos) else sp.cos)(w.args[0]) for w in waves]
    return ordered(set(gaps))[:30]


def _marks(body: sp.Basic) -> dict[sp.Symbol, list[sp.Expr]]:
    """The zeros of the switches, and places just beside them."""
    marks: dict[sp.Symbol, list[sp.Expr]] = defaultdict(list)
    shifted = (call.args[-1] for call in ordered(body.atoms(sp.Function)))
    for gap in (*switches(body), *islice((z for z in shifted if z.is_Add), 6)):
        for symbol in gap.free_symbols & body.free_symbols if not gap.has(Jet, *BINDERS) else ():
            slope, offset = linear_parts(gap, symbol) or (sp.S.Zero, sp.S.Zero)
            if slope.is_number and slope != 0 and not offset.free_symbols - body.free_symbols:
                root = -offset / slope
                marks[symbol] += [root, root, *(root + way * sp.S(10) ** -12 for way in (1, -1))]
    if body.has(sp.sin, sp.cos, sp.tan):
        for symbol in body.free_symbols:
            marks[symbol] += [sp.pi, sp.pi / 2]
    return marks


def _random_function(slots: tuple[sp.Symbol, ...], rng: random.Random, stage: int) -> sp.Expr:
    """A smooth function with no special property, from one of several families."""

    def number(most: int = 3) -> sp.Expr:
        return sp.Rational(rng.randint(1, 2 * most), 2) * rng.choice([1, 1, -1])

    def line() -> sp.Expr:
        return sp.Add(*(number(1) * slot for slot in slots))

    if stage == 3:  # a short wave or a thin layer
        steep = line() * rng.choice([8, 40, 200])
        return rng.choice([sp.sin(steep), sp.cos(steep), sp.exp(steep)])
    family = rng.randrange(5)
    if stage == 0 and family < 3:
        return abs(number()) + abs(number()) * sp.exp(line()) + sp.Mul(*slots) ** 2 / 2
    if family == 0:
        return number() * sp.exp(line() / 2) + number() * sp.exp(line() / 3)
    if family == 1:
        return number() * sp.sin(line() * number() + 1) + 2 * number() + line() ** 2 / 5
    if family == 2:
        return sp.expand(number() + line() + number() * line() ** 3) + sp.cos(line()) / 4
    return rng.choice([1, -1]) * (abs(number()) * sp.exp(line()) + sp.exp(line() / 5) / 2)


@cache
def _slot(stem: str, place: int, name: str) -> sp.Dummy:
    """The same argument each time, so that a function's derivatives are found in the cache."""
    return sp.Dummy(name, real=True)


def _random_functions(goal: Goal, rng: random.Random, stage: int) -> dict[str, sp.Lambda] | None:
    """Random functions, corrected so as to meet the assumed equations at points, if possible."""
    functions, unknowns = {}, []
    equations = [f for f in goal.domain.others if isinstance(f, sp.Eq) and f.has(Jet)]
    calls = ordered(sp.Tuple(goal.body, *goal.domain.others).atoms(Jet))
    for call in sorted(calls, key=lambda c: not all(a.is_Symbol for a in c.args)):
        if call.stem in functions:
            continue
        names = [a.name if a.is_Symbol else f"xi{i or ''}" for i, a in enumerate(call.args)]
        slots = tuple(_slot(call.stem, i, name) for i, name in enumerate(names))
        body = _random_function(slots, rng, stage)
        if stage == 2:
            body *= rng.choice([1, 1, 1000, sp.Rational(1, 1000), *[0] * goal.is_strict])
        count = sum(any(c.stem == call.stem for c in e.atoms(Jet)) for e in equations)
        for power in range(count + bool(count)):
            unknowns.append(sp.Dummy(real=True))
            body += unknowns[-1] * slots[0] ** power
        functions[call.stem] = sp.Lambda(slots, body)
    return _fit_functions(functions, unknowns, equations) if equations else functions


def _fit_functions(
    functions: dict[str, sp.Lambda], unknowns: list[sp.Dummy], equations: list[sp.Eq]
) -> dict[str, sp.Lambda] | None:
    """The functions with values for their unknown coefficients that satisfy the equations."""
    if any(isinstance(e, Along) and any(c.free_symbols for c in e.atoms(Jet)) for e in equations):
        return None  # an equation at every x cannot be met by a few coefficients
    rows = [put_functions(equation.lhs - equation.rhs, functions) for equation in equations]
    if any(row.has(*BINDERS, sp.nan) for row in rows):
        return None
    try:
        solutions = sp.linsolve(rows, unknowns)
    except ValueError:  # not linear
        return None
    for solution in solutions:
        free = dict.fromkeys(unknowns, sp.S.Zero)
        values = {u: v.xreplace(free) for u, v in zip(unknowns, solution, strict=True)}
        return {name: function.xreplace(values) for name, function in functions.items()}
    return None


def _is_local(goal: Goal, fact: sp.Basic) -> bool:
    """Whether the goal and the other facts take the fact's functions only where it does."""
    own = {(call.stem, call.args) for call in fact.atoms(Jet)}
    stems = {stem for stem, _ in own}
    calls = sp.Tuple(goal.body, *goal.domain.others).atoms(Jet)
    return all((c.stem, c.args) in own for c in calls if c.stem in stems)


def _free_arguments(goal: Goal, fact: sp.Basic) -> set[sp.Symbol]:
    """The arguments in a fact that stand for every value."""
    found = {a for call in fact.atoms(Jet) for a in call.args if a.is_Symbol}
    bound = {t.name for integral in goal.body.atoms(sp.Integral) for t in integral.variables}
    bound |= _USUAL_VARIABLES
    return {a for a in found if goal.variables is None or a in goal.variables or a.name in bound}


def _meets(goal: Goal, fact: sp.Basic, functions: Mapping[str, sp.Lambda], place: Place) -> bool:
    """Whether the functions satisfy a fact: at the place, or everywhere if the goal needs it."""
    if isinstance(fact, sp.Eq):
        return True
    if not fact.is_Relational:
        return False
    gap, strict = excess(fact) or (fact.lhs - fact.rhs, True)
    gap = put_functions(gap, functions)
    moving = _free_arguments(goal, fact)
    if _is_local(goal, fact) or not moving:
        try:
            with ctx.workprec(200):
                relation = sp.Ne if isinstance(fact, sp.Ne) else sp.Gt if strict else sp.Ge
                return Point(place).holds(relation(gap, 0, evaluate=False))
        except NoValue:
            return False
    fixed = {symbol: value for symbol, value in place.items() if symbol not in moving}
    region = goal.domain.keeping(lambda other: not other.has(Jet)).where(fixed)
    ranges = {limit[1:] for i in goal.body.atoms(sp.Integral) for limit in i.limits}
    is_integrated = all(
        a.is_Dummy or a.is_number
        for c in goal.body.atoms(Jet)
        for a in c.args
        if c.stem in functions
    )
    if is_integrated and len(ranges) == 1 and len(moving) == 1:
        low, high = (put(end, place) for end in ranges.pop())
        if all(region.range(s) == Range() for s in moving) and is_below(low, high):
            region = region.given(*(side for s in moving for side in (s >= low, s <= high)))
    return _is_positive(put(gap, fixed), region, strict)


_is_positive = lru_cache(256)(is_positive)


def trials(goal: Goal, stage: int, count: int, marked: bool = False) -> Iterator[Trial]:
    """At most `count` different trials. The same goal always gets the same ones."""
    rng = random.Random(2 * stage + marked)
    facts = [fact for fact in goal.domain.others if fact.has(Jet)]
    marks = _marks(goal.body) if marked else None
    fixed = (f.free_symbols - _free_arguments(goal, f) for f in facts if not isinstance(f, sp.Eq))
    points = places(goal.domain, goal.body.free_symbols.union(*fixed), rng, stage % 3, marks)
    if not goal.body.has(Jet):
        seen: set[object] = set()
        for place in islice(points, 3 * count):
            if (key := frozenset(place.items())) not in seen and len(seen) < count:
                seen.add(key)
                yield Trial(goal, place)
            if not place:
                break
        return
    made = 0
    for _ in range(count * (4 if facts else 1)):
        functions = _random_functions(goal, rng, stage)
        if functions is None or made >= count:
            return
        tried = islice(points, 3 if goal.body.free_symbols else 1)
        met = [p for p in tried if all(_meets(goal, fact, functions, p) for fact in facts)]
        if met:
            parts = (put_functions(e, functions) for e in (goal.left, goal.right, *goal.guards))
            full = replace(goal, left=next(parts), right=next(parts), guards=tuple(parts))
            made += len(met)
            yield from (Trial(full, place, functions) for place in met)


def trials_where_zero(goal: Goal, parts: Iterable[sp.Expr]) -> Iterator[Trial]:
    """A trial or two on each set where one of these parts vanishes, if that can be solved."""
    for part in parts:
        for values, piece in charts_where_zero(part, goal.domain):
            if values:
                yield from trials(goal.where(values, piece), 0, 2)


def trials_at_ends(goal: Goal) -> Iterator[Trial]:
    """Trials just inside each end of each range, where a branch that is left too late shows."""
    for symbol in ordered(goal.body.free_symbols - goal.domain.integers):
        for end, way in goal.domain.range(symbol).finite_ends:
            for nudge in (NUDGE, NUDGE**4, 0):
                yield from islice(trials_where_zero(goal, [symbol - end - way * nudge]), 1)


def resonances(body: sp.Basic) -> list[sp.Expr]:
    """The rates of the waves in an integral, and their beats. Closed forms divide by these."""
    found = set()
    for integral in body.atoms(sp.Integral):
        t, rates = integral.variables[0], {sp.S.Zero}
        for wave in integral.function.atoms(sp.sin, sp.cos):
            rates.add((linear_parts(wave.args[0], t) or (sp.S.Zero,))[0])
        beats = (a + way * b for a, b in combinations(ordered(rates), 2) for way in (1, -1))
        found |= {
            sp.factor(beat).as_independent(*beat.free_symbols, as_Add=False)[1]
            for beat in beats
            if beat.free_symbols
        }
    return ordered(beat for beat in found if beat.free_symbols <= body.free_symbols)[:8]


def trials_where_negative(goal: Goal, parts: list[sp.Expr]) -> Iterator[Trial]:
    """Trials at which one of these parts of the goal seems to dip below zero."""
    for trial in trials(goal, 0, 1) if not goal.body.has(Jet) else ():
        for part in parts:
            if part.free_symbols <= trial.place.keys():
                yield from (
                    Trial(goal, place) for place in find_dips(part, goal.domain, trial.place)
                )
