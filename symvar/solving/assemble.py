"""From the outcome of a route to the `Solution` that the user gets."""

import math
from collections.abc import Iterator
from dataclasses import replace

import sympy as sp
from flint import ctx

from symvar.algebra.jets import jet
from symvar.algebra.signs import sign_of
from symvar.arithmetic.balls import BALL, above, log10, to_mpf
from symvar.arithmetic.evaluate import constant
from symvar.calculus.functionals.functional import Functional
from symvar.core.number import upper_text
from symvar.notation.printing import plain
from symvar.solving.accuracy import Outcome, Request
from symvar.solving.curve import Brackets, Curve
from symvar.solving.report import document
from symvar.solving.solution import Errors, Solution


def assemble(
    request: Request,
    outcome: Outcome,
    primal: Functional | None,
    dual: Functional | None,
    fluxes: tuple[sp.Expr, ...],
    brackets: Brackets | None = None,
) -> Solution:
    """`brackets` is given where the bounds on the action are values of the two functionals."""
    result, action = outcome.result, outcome.result.action
    curve = replace(outcome.curve, fluxes=fluxes, brackets=brackets or list)
    return Solution(
        problem=request.problem,
        status=result.status,
        digits=proved_digits(request, outcome),
        action=curve.number(action) if action is not None and action.is_finite() else None,
        error=_errors(curve) if curve.proved else None,
        hypotheses=result.hypotheses,
        values=tuple(map(outcome.curve.point, request.points)),
        notes=(*outcome.notes, *(n for at in request.points for n in _notes(outcome.curve, at))),
        primal=primal,
        dual=dual if result.convex else None,
        _curve=curve,
        morse_index=result.morse_index,
        _paired=brackets is not None,
        _is_unique=result.is_unique,
        _report=document,
    )


def proved_digits(request: Request, outcome: Outcome) -> int:
    return math.floor(min(max(outcome.reached.digits, 0), request.digits))


def _errors(curve: Curve) -> Errors:
    """Over all the unknowns: the root of the summed squares in L2, and the largest in max."""
    radii = [curve.enclosure.deviation(jet(name)) for name, _ in curve.shown]
    with ctx.workprec(curve.enclosure.precision):
        length = constant(curve.ends[1] - curve.ends[0], BALL)
    with ctx.workprec(64):
        l2 = (length * sum(radius * radius for radius in radii)).sqrt()
        return Errors(to_mpf(above(l2)), to_mpf(max(radii)))


def _notes(curve: Curve, at: sp.Expr) -> Iterator[str]:
    """What the numbers at a point do not show by themselves."""
    system, right = curve.enclosure.system, curve.balls(at)
    place, layer = f"{system.x} = {plain(at)}", system.layer_at(at)
    for name, ball in right.items():
        if not ball.is_finite():
            yield f"{name} has no bound at {place}, and may be infinite."
        elif ball.is_zero() or not ball.contains(0):
            continue
        elif curve.proved:
            yield (
                f"{name} at {place} is zero to within {upper_text(to_mpf(ball.abs_upper()))}, so "
                "the count of significant digits does not apply to it."
            )
        elif log10(ball) > -curve.digits / 2:
            yield (
                f"{name} at {place} is known only to be smaller than "
                f"1e{math.ceil(log10(ball))}. Ask for more digits to tell it from zero."
            )
    if layer and sign_of(at - system.breaks[layer]) == 0:
        left = curve.balls(at, layer - 1)
        for name in (name for name in right if left[name] != right[name]):
            yield (
                f"{name} jumps at {place}. The value given is the one on the right; on the left "
                f"it is {curve.number(left[name])}."
            )
