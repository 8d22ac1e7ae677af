"""Solving at one point of a sweep, from a derivation and a start that the points share."""

import math
import pickle
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from symvar.algebra.zero_test import is_finite
from symvar.calculus.second_order.standard_form import reduction
from symvar.core import number
from symvar.core.errors import AccuracyError, SymvarError, UnsupportedError
from symvar.core.number import Number
from symvar.core.precision_lock import exclusive
from symvar.core.work import Stuck
from symvar.model.canonical_equations import Canonical
from symvar.model.guesses import read_guess
from symvar.model.self_adjoint_form import Form
from symvar.notation.printing import plain
from symvar.notation.problem import Problem, substituted, with_values
from symvar.reductions.canonical_scaling import canonical
from symvar.solving.accuracy import Outcome
from symvar.solving.api import request_for, solve
from symvar.solving.curve import Point
from symvar.solving.diagnosis import check_solvable
from symvar.solving.scalar_route import ScalarRoute, Start
from symvar.sweeps.grid import Values

Cells = dict[str, str]


@dataclass(frozen=True)
class Derived:
    """The self-adjoint form, with the swept parameters left as symbols."""

    form: Form
    facts: tuple[sp.Basic, ...]  # what the derivation took for granted
    conditions: tuple[sp.Expr, ...]

    @staticmethod
    def of(problem: Problem, names: Values) -> "Derived | None":
        try:
            free = with_values(problem, dict.fromkeys(names))
            found = reduction(free)
        except SymvarError:
            return None
        facts = [*found.assumed, *(gap > 0 for gap in found.positive)]
        facts += [substituted(free, fact) for fact in free.assumptions]
        return Derived(
            found.form,
            tuple(fact for fact in facts if fact != sp.true),
            tuple(substituted(free, each.lhs - each.rhs) for each in free.conditions),
        )

    def system(self, values: Mapping[sp.Symbol, sp.Expr]) -> Canonical | None:
        """The form at some values, or None if they are a special case that it does not cover."""
        touched = [each.xreplace(values) for each in self.conditions if each.has(*values)]
        if any(each.is_number for each in touched):
            return None
        if any(fact.xreplace(values) != sp.true for fact in self.facts):
            return None
        parts: list[sp.Expr] = []

        def put(item: Any) -> Any:
            if isinstance(item, sp.Expr):
                parts.append(item.xreplace(values))
                return parts[-1]
            if isinstance(item, tuple):
                return tuple(map(put, item))
            if isinstance(item, str | int):
                return item
            return replace(item, **{f.name: put(getattr(item, f.name)) for f in fields(item)})

        form = put(self.form)
        return canonical(form) if all(map(is_finite, parts)) else None


@dataclass(frozen=True)
class Plan:
    """All that a worker needs besides its point."""

    problem: Problem
    names: Values
    at: tuple[sp.Expr, ...]
    digits: int
    guess: Any
    derived: Derived | None

    @cached_property
    def quantities(self) -> dict[str, tuple[int, str]]:
        """The label of each value asked for, with the index of its point and its name there."""
        names = [
            unknown.func.__name__ + mark for unknown in self.problem.unknowns for mark in _MARKS
        ]
        return {
            f"{name}({plain(point)})": (index, name)
            for index, point in enumerate(self.at)
            for name in names
        }


_MARKS = ("", "'")


@exclusive
def task(packed: bytes, values: Values, start: Start | None) -> tuple[Cells, Start | None]:
    """The results at one point, and a start for the next. `packed` is a pickled Plan."""
    plan = _unpacked(packed)
    bound = dict(zip(plan.names, values, strict=True))
    try:
        return _from_derivation(plan, bound, start) or (_afresh(plan, bound), None)
    except SymvarError as error:
        return _failed(str(error)), None
    except Exception as error:  # a fault at one point is reported there, and the rest go on
        return _failed(f"internal error ({type(error).__name__}: {error})"), None


def _failed(reason: str) -> Cells:
    return {"status": "failed", "reason": " ".join(reason.split())}


@lru_cache(maxsize=4)
def _unpacked(packed: bytes) -> Plan:
    return pickle.loads(packed)


def _from_derivation(
    plan: Plan, values: Mapping[sp.Symbol, sp.Expr], start: Start | None
) -> tuple[Cells, Start | None] | None:
    """None leaves the point to `solve`, which has more ways to succeed and to explain."""
    if plan.derived is None:
        return None
    try:
        if (system := plan.derived.system(values)) is None:
            return None
        request = request_for(with_values(plan.problem, values), plan.digits, plan.at)
        outcome = _certified(ScalarRoute.check(request, system), start, plan.guess)
    except SymvarError:
        return None
    if outcome.reached.digits < plan.digits:
        return None
    result, curve = outcome.result, outcome.curve
    head = {"status": result.status, "digits": str(plan.digits)}
    found = list(map(curve.point, request.points))
    cells = head | _numbers(plan, curve.number(result.action), result.enclosure.error, found)
    return cells, Start.of(outcome)


def _certified(route: ScalarRoute, start: Start | None, guess: Any) -> Outcome:
    if start is not None:
        with suppress(UnsupportedError, Stuck), np.errstate(all="ignore"):
            if (outcome := route.near(start)).reached.digits >= route.request.digits:
                return outcome
    system = route.problem.canonical
    check_solvable(system)
    return route.best(read_guess(route.request.problem, guess).get(system.form.y.name))


def _afresh(plan: Plan, values: Mapping[sp.Symbol, sp.Expr]) -> Cells:
    reason = ""
    try:
        problem = with_values(plan.problem, values)
        solution = solve(problem, digits=plan.digits, at=plan.at, guess=plan.guess)
    except AccuracyError as error:
        if error.result is None:
            raise
        solution, reason = error.result, " ".join(str(error).split())
    head = {"status": solution.status, "digits": str(math.floor(solution.digits)), "reason": reason}
    largest = solution.error and solution.error.max
    return head | _numbers(plan, solution.action, largest, solution.values)


def _numbers(plan: Plan, action: Number | None, error: Any, points: Sequence[Point]) -> Cells:
    found = {label: points[i].numbers.get(name) for label, (i, name) in plan.quantities.items()}
    cells = {} if error is None else {"error_max": number.upper_text(error, 6)}
    for label, value in {"action": action, **found}.items():
        for part, text in number.as_json(value).items() if value else ():
            cells[label if part == "value" else f"{label}_{part}"] = text or ""
    return cells
