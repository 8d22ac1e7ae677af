"""One trial function for a system, put through the proofs, and what was proved in words."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import mpmath
import sympy as sp
from flint import arb, ctx

from symvar.algebra.jets import jet
from symvar.arithmetic.balls import BALL, UNIT, to_mpf
from symvar.arithmetic.evaluate import Evaluator, evaluator
from symvar.arithmetic.intervals import INTERVAL
from symvar.arithmetic.splines import Cell, Spline
from symvar.bounds.system import shooting_theorem as shooting
from symvar.bounds.system.action import Action, end_values
from symvar.bounds.system.jacobi_condition import is_local_minimum
from symvar.bounds.system.minimum import Shape, covered
from symvar.bounds.system.residuals import Rates, change_of_integral, tube
from symvar.bounds.system.shooting_theorem import Existence
from symvar.calculus.functionals.atoms import flatten
from symvar.core.errors import Unproved
from symvar.core.number import decimal
from symvar.notation.printing import plain
from symvar.search.collocation.adaptive_solve import Found
from symvar.solving.system_accuracy import Outcome, Request
from symvar.solving.system_curve import precision_for


def _is_finite(bound: Evaluator, proof: Existence, cell: Cell) -> bool:
    return bound(*tube(cell, proof.radii))[0].finite


@dataclass(frozen=True)
class Prover:
    action: Action
    rates: Rates
    shape: Shape

    @staticmethod
    def of(action: Action) -> "Prover":
        """Raises `Unproved` if no trial function could be certified."""
        for field in action.variational.fields:
            if jet(field.name) not in action.system.states:
                raise Unproved(f"no equation holds a derivative of {field.name}")
        return Prover(action, Rates.of(action.system), Shape(action))

    def __call__(self, request: Request, found: Found, spline: Spline, aim: float) -> Outcome:
        with ctx.workprec(precision_for(spline, aim)):
            proof = shooting.prove(self.rates, spline, found.sizes, aim)
            self._check_domain(proof)
            action = self._action(spline, proof, aim)
            if not action.is_finite():
                raise Unproved("the action could not be bounded")
            convex = self.shape.everywhere
            minimum = (
                convex
                or self.shape.nearby(spline, proof)
                or is_local_minimum(self.shape, spline, proof)
            )
            only = convex and (proof.unique or self.shape.strictly) and self._keeps_every_solution()
            curve = request.curve(spline, proof.radii, True, aim)
            curve = replace(curve, even=only and self.shape.symmetric)
            hypotheses = tuple(self._hypotheses(proof, minimum, only))
            return Outcome(curve, action, hypotheses, minimum, convex)

    def _check_domain(self, proof: Existence) -> None:
        """The explicit system can have solutions on which the typed equations have no value."""
        system = self.action.system
        for layer, terms in enumerate(system.domain):
            cells = [cell for cell in proof.cells if cell.panel.layer == layer]
            for term in terms:
                here = system.pulled(system.in_states(term, layer), layer)
                bound = evaluator([here], (system.x, *system.states), INTERVAL)
                if not covered(cells, partial(_is_finite, bound, proof)):
                    raise Unproved(f"{plain(term)} may not be finite and real beside the solution")

    def _action(self, spline: Spline, proof: Existence, aim: float) -> arb:
        """J at the trial function, widened by the most that the error can change it."""
        action, system = self.action, self.action.system
        values = end_values(spline)
        near = [z + radius * UNIT for z, radius in zip(values, proof.radii * 2, strict=True)]
        boundary = evaluator([action.boundary], system.end_values, BALL)
        change = change_of_integral(system, action.densities, proof.cells, proof.radii)
        return action.of(spline, aim) - boundary(*values)[0] + boundary(*near)[0] + change * UNIT

    def _hypotheses(self, proof: Existence, minimum: bool, only: bool) -> Iterator[str]:
        yield (
            "A solution exists within the error bounds: linearised about the computed function, "
            "the problem has a bounded inverse, and Newton's map takes that tube into itself."
        )
        if self.shape.everywhere:
            terms = "and the boundary term are" if self.action.potential != 0 else "is"
            yield (
                f"The Lagrangian {terms} convex in the unknowns and their derivatives, for all "
                "values. So the solution minimises J among all admissible functions."
            )
        elif minimum:
            yield (
                "The second variation is nowhere negative near the solution. So it minimises J "
                "among the admissible functions that are near it together with their derivatives."
            )
        if only:
            how = "The solution is isolated" if proof.unique else "J is strictly convex"
            smooth = " that is smooth at the singular end" * bool(self.action.system.singular)
            yield f"{how}, so there is no other solution{smooth}."
        elif proof.unique:
            yield f"It is the only solution {self._tube(proof)}. There may be others further away."

    def _keeps_every_solution(self) -> bool:
        """Whether the multiplier is always finite, so that every solution makes J stationary."""
        variational = self.action.variational
        flat = flatten(sp.Tuple(*variational.multiplier), variational.fields)
        return all(
            isinstance(part, sp.exp)
            or (part.is_Pow and (part.base.is_positive or (part.exp.is_Integer and part.exp > 0)))
            for part in flat.expr.atoms(sp.Pow, sp.Function)
            if part.free_symbols & flat.atoms.keys()
        )

    def _tube(self, proof: Existence) -> str:
        least: mpmath.mpf = to_mpf(min(radius.lower() for radius in proof.tube))
        return (
            f"within {decimal(least, 1, 'down')} of the computed function, derivatives and fluxes "
            "included"
        )
