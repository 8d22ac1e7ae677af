"""Why a problem has no solution, or more than one."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import sympy as sp
from flint import ctx

from symvar.algebra.removable_singularities import limit_at
from symvar.algebra.zero_test import is_finite, vanishes
from symvar.arithmetic.balls import BALL, place
from symvar.arithmetic.evaluate import constant
from symvar.arithmetic.intervals import WHOLE_LINE, Interval
from symvar.arithmetic.splines import Panel
from symvar.arithmetic.suprema_and_integrals import Integrand
from symvar.bounds.enclosure import layer_cells
from symvar.bounds.scalar.tube import Ranges, everywhere
from symvar.bounds.typed_problem import hold_on, whole_region
from symvar.core.errors import Unproved, UnsupportedError
from symvar.model.canonical_equations import Canonical
from symvar.model.equivalence import check_equivalence
from symvar.model.linearity import is_linear
from symvar.model.statement import Statement
from symvar.model.system import System
from symvar.notation.printing import plain
from symvar.search.collocation.trial_spaces import Iterate
from symvar.search.equations import Equations
from symvar.search.scalar.choose_solution import Fold, Search
from symvar.search.stability import looks_isolated

_DIGITS = 60


def check_solvable(system: Canonical) -> None:
    """Refuse a problem whose heat balance does not involve the solution.

    With flux conditions alone, integrating the equation gives: integral of g + the flux laws = 0.
    """
    form = system.form
    terms = [*(layer.g for layer in form.layers), *(end.law for end in form.ends)]
    if any(end.kind == "value" for end in form.ends):
        return
    if any(term.has(form.y) for term in terms):
        for sign, verb in ((1, "remove"), (-1, "add")):
            signed = [sign * term for term in terms]
            if all(t.is_nonnegative for t in signed) and any(t.is_positive for t in signed):
                raise UnsupportedError(
                    f"the problem has no solution: for every {form.y.name}, the source and the "
                    f"flux at the ends all {verb} heat, so they cannot balance. Check their signs."
                )
        return
    with ctx.workprec(4 * _DIGITS):
        laws = constant(sp.Add(*(end.law for end in form.ends)), BALL)
        balance = Integrand([layer.g for layer in form.layers], [form.x], laws)
        excess = balance.enclose(layer_cells(system.breaks), _DIGITS)
    name = form.y.name
    if excess != 0:
        raise UnsupportedError(
            "the problem has no solution: both ends prescribe the flux, and it misses the balance "
            f"with the source by {abs(float(excess)):.6g}. Correct a flux, or fix {name} once."
        )
    # Even in balance there is none if K has a short range, or if a flux must pass a zero of p.
    regular = not form.k.has(form.y) and not any(a.p.has(form.x) for a in form.layers)
    exact = (excess.is_zero() and regular) or all(map(vanishes, terms))
    raise UnsupportedError(
        "the problem has no unique solution: both ends prescribe the flux and nothing else fixes "
        f"the level of {name}, so {'there are' if exact else 'if there is one solution there are'} "
        f"infinitely many. Give the value of {name} at one end."
    )


def check_bounded(system: Canonical) -> None:
    """Refuse at once what the proofs would refuse after a long search."""
    form = system.form
    for end in form.ends:
        if end.kind == "value" and not _nonzero(form.k.subs(form.y, end.value)):
            raise Unproved(
                f"the conductivity {plain(form.k)} is zero or undefined at the end "
                f"{place(form.x, end.point)}. Take its integral as the unknown."
            )
    for end, layer in zip(form.ends, (form.layers[0], form.layers[-1]), strict=True):
        if end.kind != "singular" and not _nonzero(layer.p.subs(form.x, end.point)):
            raise Unproved(f"the weight is zero or undefined at {place(form.x, end.point)}")
    for layer, coefficients in zip(form.layers, system.layers, strict=True):
        for point in (layer.left, layer.right):
            source = coefficients.source
            # At a singular end the flux is tied to the source's own value there.
            on_axis = any(end.point == point and end.kind == "singular" for end in form.ends)
            value = source.subs(form.x, point) if on_axis else limit_at(source, form.x, point)
            if not is_finite(value):
                raise Unproved(f"the source term has no finite value at {place(form.x, point)}")


def why_not_found(system: Canonical) -> UnsupportedError:
    form = system.form
    if all(end.kind != "value" for end in form.ends) and _one_sided(system):
        return UnsupportedError(
            f"no solution was found, and the heat balance suggests that there is none: for every "
            f"{form.y.name}, the source and the flux at the ends all add heat, or all remove it"
        )
    return UnsupportedError(
        "no solution was found: Newton's method did not settle from any start. There may be none, "
        "or it may not be smooth. Check the signs in the equation and conditions, or give a guess."
    )


def _one_sided(system: Canonical) -> bool:
    ranges = Ranges(system)
    laws = [ranges.law(side, WHOLE_LINE)[0] for side in (0, 1)]

    def throughout(test: Callable[[Interval], bool]) -> bool:
        return all(map(test, laws)) and everywhere(ranges, WHOLE_LINE, lambda a: test(a.source), 20)

    return throughout(lambda z: z.lo >= 0) or throughout(lambda z: z.hi <= 0)


def _nonzero(value: sp.Expr) -> bool:
    return is_finite(value) and not value.is_zero


def not_found(search: Search, failure: UnsupportedError | None = None) -> UnsupportedError:
    system = search.system
    if search.folds:
        return _past_fold(max(search.folds, key=lambda fold: fold.name is not None))
    if is_linear(system.first_order):
        panels = tuple(map(Panel.whole, range(len(system.layers))))
        zero = Iterate(panels, np.zeros((len(panels), 2, 2)))
        if not looks_isolated(Equations(system.first_order), zero):
            return resonance()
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


def resonance() -> UnsupportedError:
    return UnsupportedError(
        "the problem is at resonance, or too near it for a proof: without its forcing it has a "
        "solution other than zero, so it has no solution or infinitely many. Change a "
        "coefficient, or find the resonant values with symvar eigen."
    )


def refusal_for(failure: Unproved) -> UnsupportedError:
    """For a function that solves the reduced problem, but not the typed one."""
    return UnsupportedError(f"no solution was found: {failure}. There may be none.")


@contextmanager
def of_typed_problem(statement: Statement, system: System) -> Iterator[None]:
    """Qualify a finding that there is no solution, if it holds for the reduced problem alone."""
    try:
        yield
    except UnsupportedError as error:
        if "has no solution" not in str(error):
            raise
        try:
            pivots = check_equivalence(
                statement, system, system.conditions * bool(system.singular)
            ).pivots
        except Unproved:
            pivots = None
        if hold_on(
            statement, system, pivots, whole_region(system, [WHOLE_LINE] * len(system.states))
        ):
            raise
        raise UnsupportedError(
            f"no solution was found. Once it is solved for its highest derivatives, {error} As it "
            "is typed, it may have solutions on which a factor that was cancelled vanishes."
        ) from None
