"""Which theorem to try on a scalar problem, and what to say when neither applies."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp

from symvar.algebra.derivatives import slope
from symvar.arithmetic.evaluate import constant, evaluator
from symvar.arithmetic.floating_point import FLOAT
from symvar.arithmetic.splines import Panel
from symvar.bounds.scalar.tube import NotConvex, Ranges
from symvar.core.errors import Unproved, UnsupportedError
from symvar.core.work import Stuck
from symvar.model.canonical_equations import Canonical
from symvar.model.linearity import is_linear
from symvar.notation.printing import plain
from symvar.notation.problem import Problem
from symvar.search.collocation.adaptive_solve import Found
from symvar.search.collocation.trial_spaces import Iterate
from symvar.search.equations import Equations
from symvar.search.scalar.choose_solution import Fold, Search
from symvar.search.scalar.parameter_families import real_everywhere
from symvar.search.scalar.starts import sampled, sketch
from symvar.search.stability import looks_isolated
from symvar.solving.accuracy import Reached, pursue
from symvar.solving.certificate import Certificate
from symvar.solving.convex import certified
from symvar.solving.diagnosis import check_bounded, why_not_found

_RESOLVED = 5  # digits in floating point below which a solution may be an artefact; empirical


class Uncertified(UnsupportedError):
    """A solution was found and looks isolated, but no proof went through."""

    def __init__(self, reason: str, sketch: sp.Expr | None = None) -> None:
        super().__init__(reason)
        self.sketch = sketch  # a guess that leads to it


class Outcome(NamedTuple):
    certificate: Certificate
    reached: Reached
    notes: Sequence[str] = ()


def best_certificate(
    problem: Problem,
    system: Canonical,
    guess: sp.Expr | None,
    digits: int,
    points: Sequence[sp.Expr],
) -> Outcome:
    """Convexity proves more, so it is used where it holds. Raises UnsupportedError if no proof."""
    failure: UnsupportedError | None = None
    if not _falls_at_start(system, guess):
        try:
            return Outcome(*certified(system, guess, digits, points))
        except UnsupportedError as unproved:
            failure = unproved
    search = Search(problem, real_everywhere(system))
    found, notes = search.chosen(guess)
    if found is None:
        raise not_found(search, failure)
    return proved(search, found, digits, points, failure)._replace(notes=notes)


def proved(
    search: Search,
    found: Found,
    digits: int,
    points: Sequence[sp.Expr],
    failure: UnsupportedError | None = None,
) -> Outcome:
    """The certificate of one solution. `failure` is why convexity has failed already, if it has."""
    system = search.system
    try:
        check_bounded(system)
        if failure is None and sampled(search.system, found)[1]:
            try:
                return Outcome(*pursue(Ranges(search.system), found, digits, points))
            except Unproved:
                pass
        return Outcome(*pursue(Ranges(search.system), found, digits, points, convex=False))
    except Stuck:
        raise _not_proved(search, found, failure or why_not_found(system)) from None
    except UnsupportedError as unproved:
        convex = failure is not None and not isinstance(failure, NotConvex)
        reason = failure if failure and convex and sampled(search.system, found)[1] else unproved
        raise _not_proved(search, found, reason) from None


def _falls_at_start(system: Canonical, guess: sp.Expr | None) -> bool:
    """Whether the source or a flux law falls with y at the function that the search starts from."""
    form, rises = system.form, []
    values = [end.value for end in form.ends if end.kind == "value"] or [sp.S.Zero]
    start = evaluator([sp.Add(*values) / len(values) if guess is None else guess], [form.x], FLOAT)
    breaks = [float(constant(point, FLOAT)) for point in system.breaks]
    with np.errstate(all="ignore"):
        for growth, a, b in zip(system.growth, breaks, breaks[1:], strict=False):
            x = np.linspace(a, b, 19)[1:-1]
            rises.append(evaluator([growth], [form.x, form.y], FLOAT)(x, start(x)[0] + 0 * x)[0])
        for end, point in zip(form.ends, (breaks[0], breaks[-1]), strict=True):
            rise = evaluator([slope(end.law, form.y)], [form.y], FLOAT)
            rises.append(rise(start(np.array([point]))[0] + np.zeros(1))[0])
        return any(np.any(rise < 0) for rise in rises)


def not_found(search: Search, failure: UnsupportedError | None = None) -> UnsupportedError:
    system = search.system
    if search.folds:
        return _past_fold(max(search.folds, key=lambda fold: fold.name is not None))
    if is_linear(system.first_order):
        panels = tuple(map(Panel.whole, range(len(system.layers))))
        zero = Iterate(panels, np.zeros((len(panels), 2, 2)))
        if not looks_isolated(Equations(system.first_order), zero):
            return _resonance()
    return failure or why_not_found(system)


def _past_fold(fold: Fold) -> UnsupportedError:
    at = abs(fold.value / fold.asked - 1) < 1e-9
    if fold.name is None:
        where = f"when the source is {fold.value:.10g} times as strong as stated"
        advice = "Weaken the source, or name its strength and follow it with symvar branch."
    else:
        name = plain(fold.name)
        where = f"at {name} = {fold.value:.10g}"
        advice = f"Take {name} nearer to 0, or see the whole curve with symvar branch."
    lead = "no solution was found, and the problem lies past a fold"
    lead = "the problem is at a fold" if at else lead
    return UnsupportedError(f"{lead}: the stable branch turns back {where} (an estimate). {advice}")


def _resonance() -> UnsupportedError:
    return UnsupportedError(
        "the problem is at resonance, or too near it for a proof: without its forcing it has a "
        "solution other than zero, so it has no solution or infinitely many. Change a "
        "coefficient, or find the resonant values with symvar eigen."
    )


def _not_proved(search: Search, found: Found, reason: UnsupportedError) -> UnsupportedError:
    if looks_isolated(found.equations, found.iterate):
        return Uncertified(str(reason), sketch(found)) if found.accuracy >= _RESOLVED else reason
    if is_linear(search.system.first_order):
        return _resonance()
    return UnsupportedError(
        "the second variation at the solution found is singular, or too nearly so for a proof. "
        "The problem is at a fold or a bifurcation, or has a continuum of solutions. Move a "
        "parameter a little, or give a guess for another solution."
    )
