"""The certificate of a first-order system, by the shooting theorem. It needs no Lagrangian."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from flint import arb, ctx

from symvar.arithmetic.balls import BALL, UNIT, to_mpf
from symvar.arithmetic.evaluate import evaluator
from symvar.arithmetic.intervals import WHOLE_LINE
from symvar.arithmetic.splines import Spline
from symvar.arithmetic.suprema_and_integrals import Integrand
from symvar.bounds.certificate import MAY_BE_OTHERS, SolutionCertificate
from symvar.bounds.enclosure import Enclosure, check_mesh, precision_for
from symvar.bounds.system import shooting_theorem
from symvar.bounds.system.action import Action, end_values
from symvar.bounds.system.jacobi_condition import is_local_minimum
from symvar.bounds.system.minimum import Shape
from symvar.bounds.system.residuals import Rates, change_of_integral
from symvar.bounds.system.shooting_theorem import Existence
from symvar.bounds.typed_problem import check_typed_problem, hold_on, tube_region, whole_region
from symvar.core.errors import InputError, Unproved, UnsupportedError
from symvar.core.number import decimal
from symvar.model.equivalence import Equivalence, check_equivalence
from symvar.model.euler_lagrange import completed
from symvar.model.linearity import is_linear
from symvar.model.statement import Statement
from symvar.model.system import System


@dataclass(frozen=True)
class SystemProblem:
    """A system that was checked against the typed problem, and against any functional."""

    statement: Statement
    rates: Rates
    equivalence: Equivalence
    shape: Shape | None = None
    stationarity: Equivalence | None = None  # of the system and the functional's equations

    @staticmethod
    def check(
        statement: Statement, system: System, action: Action | None = None
    ) -> "SystemProblem":
        """Raises `Unproved` unless the system stands for the statement and suits the theorem.

        An action is left out unless the solutions of the system make it stationary.
        """
        rates = Rates.of(system)
        regularity = [
            symbol
            for side, pole in rates.poles.items()
            for symbol, strength in zip(system.at_end(side).values(), pole.strengths, strict=True)
            if strength != 0
        ]
        problem = SystemProblem(statement, rates, check_equivalence(statement, system, regularity))
        if action is not None and action.system == system and action.is_that_of(statement):
            with suppress(InputError, UnsupportedError):
                stationarity = check_equivalence(completed(action.statement), system, regularity)
                return replace(problem, shape=Shape(action), stationarity=stationarity)
        return problem


@dataclass(frozen=True)
class SystemCertificate(SolutionCertificate):
    problem: SystemProblem
    proof: Existence
    is_unique_nearby: bool
    is_only: bool

    @property
    def is_unique(self) -> bool:
        return self.is_only

    @property
    def hypotheses(self) -> tuple[str, ...]:
        return (*self._sentences(), *self.readings(self.problem.statement))

    def _sentences(self) -> Iterator[str]:
        yield (
            "A solution exists within the error bounds: linearised about the computed function, "
            "the problem has a bounded inverse, and Newton's map takes that tube into itself."
        )
        if self.convex and (shape := self.problem.shape):
            terms = "and the boundary term are" if shape.action.potential != 0 else "is"
            yield (
                f"The Lagrangian {terms} convex in the unknowns and their derivatives, for all "
                "values. So the solution minimises J among all admissible functions."
            )
        elif self.morse_index == 0:
            yield (
                "The second variation is nowhere negative near the solution. So it minimises J "
                "among the admissible functions that are near it together with their derivatives."
            )
        if self.is_unique:
            how = "The solution is isolated" if self.proof.unique else "J is strictly convex"
            how = how if self.convex else "The problem is linear"
            smooth = " that is smooth at the singular end" * bool(self.enclosure.system.singular)
            yield f"{how}, so there is no other solution{smooth}."
        elif self.is_unique_nearby:
            least = decimal(to_mpf(min(radius.lower() for radius in self.proof.tube)), 1, "down")
            yield (
                f"It is the only solution within {least} of the computed function, derivatives and "
                "fluxes included. There may be others further away."
            )
        elif self.proof.unique:
            yield MAY_BE_OTHERS


def certify(
    problem: SystemProblem, spline: Spline, sizes: np.ndarray, digits: float
) -> SystemCertificate:
    """Prove what can be proved of a spline that aims at so many digits. Raises `Unproved`.

    `sizes` are the rough sizes of the states.
    """
    statement, system, pivots = problem.statement, problem.rates.system, problem.equivalence.pivots
    check_mesh(spline, system)
    with ctx.workprec(precision_for(spline, digits)):
        proof = shooting_theorem.prove(problem.rates, spline, sizes, digits)
        enclosure = Enclosure.uniform(system, spline, proof.radii)
        check_typed_problem(statement, problem.equivalence.requirements, enclosure)
        tube = tube_region(Enclosure.uniform(system, spline, proof.tube))
        everywhere = whole_region(system, [WHOLE_LINE] * len(system.states))
        nearby = proof.unique and hold_on(statement, system, pivots, tube)
        is_only = proof.unique and is_linear(system)
        action, convex, minimum = None, False, False
        shape, stationarity = problem.shape, problem.stationarity
        if shape is not None and stationarity is not None:
            action = _action(shape.action, spline, proof, digits)
            with suppress(Unproved):
                check_typed_problem(shape.action.statement, stationarity.requirements, enclosure)
                convex = shape.everywhere
                minimum = (
                    convex or shape.nearby(spline, proof) or is_local_minimum(shape, spline, proof)
                )
            # The minimisers form a convex set, so one that is isolated among them is the only one.
            isolated = (
                convex and proof.unique and hold_on(statement, system, stationarity.pivots, tube)
            )
            is_only = is_only or isolated or (convex and shape.strictly)
        is_only = is_only and hold_on(statement, system, pivots, everywhere)
        if is_only and convex and shape is not None and shape.symmetric:
            enclosure = replace(enclosure, is_even=True)
        index = 0 if minimum else None
        return SystemCertificate(enclosure, action, convex, index, problem, proof, nearby, is_only)


def _action(action: Action, spline: Spline, proof: Existence, digits: float) -> arb:
    """J at the spline, widened by the most that the error can change it."""
    system, values = action.system, end_values(spline)
    near = [z + radius * UNIT for z, radius in zip(values, proof.radii * 2, strict=True)]
    boundary = evaluator([action.boundary], system.end_values, BALL)(*near)[0]
    change = change_of_integral(system, action.densities, proof.cells, proof.radii)
    integrand = Integrand(action.densities, system.symbols, boundary)
    ball = integrand.enclose(spline.cells(), digits) + change * UNIT
    if not ball.is_finite():
        raise Unproved("the action could not be bounded")
    return ball
