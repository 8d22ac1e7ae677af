"""Strained parameters: expansions in which an eigenvalue or a frequency is expanded too.

>>> from symvar import Problem, strained
>>> string = Problem("-y'' = lambda*y", "y(0) = 0", "y(1 + eps) = 0")
>>> strained.eigenvalue(string, "lambda", order=2).coefficients
(pi**2, -2*pi**2, 3*pi**2)
"""

from typing import Any

import sympy as sp

from symvar.asymptotics.arguments import read_count, read_parameter, require_problem
from symvar.asymptotics.cylinder.section import Cylinder
from symvar.asymptotics.strained.api import expand_strained
from symvar.asymptotics.strained.condition_transfer import adjoint_of, transfer_conditions
from symvar.asymptotics.strained.result import Adjoint, Strained
from symvar.core.errors import InputError
from symvar.core.precision_lock import exclusive
from symvar.notation.problem import Problem

__all__ = ["Cylinder", "Strained", "adjoint", "eigenvalue", "oscillation", "transfer"]


@exclusive
def eigenvalue(
    problem: Problem,
    name: Any,
    *,
    small: Any = "eps",
    order: int = 1,
    mode: int = 1,
    verify: bool = False,
) -> Strained:
    """The series of eigenvalue number `mode` of a linear problem, and of its eigenfunction.

    `small` may be in the equation, in the conditions, or in the place of an end. The two members of
    a double eigenvalue have consecutive numbers. `verify` compares the sum with `symvar.eigen`.
    """
    if name is None:
        raise InputError('name the eigenvalue, as in "lambda".')
    return expand_strained(problem, small, order, eigenvalue=name, mode=mode, verify=verify)


@exclusive
def oscillation(
    problem: Problem, *, small: Any = "eps", order: int = 1, cycle: int = 1, verify: bool = False
) -> Strained:
    """The frequency and the motion of a weakly nonlinear oscillator, by Poincaré and Lindstedt.

    With a zero initial slope as the only condition, it finds limit cycle number `cycle`.
    `verify` compares the motion with a numerical integration.
    """
    return expand_strained(problem, small, order, mode=cycle, verify=verify)


@exclusive
def transfer(problem: Problem, *, small: Any = "eps", order: int = 1) -> tuple[sp.Eq, ...]:
    """The problem's conditions through small^order, each moved to its unperturbed point."""
    symbol = read_parameter(require_problem(problem), small, "small parameter")
    return transfer_conditions(problem, symbol, read_count("order", order, 0, 20))


@exclusive
def adjoint(problem: Problem) -> Adjoint:
    """The adjoint `equation` and `conditions` of a linear problem, and its `solvability`."""
    return adjoint_of(require_problem(problem))
