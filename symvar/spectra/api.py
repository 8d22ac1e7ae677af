"""The public function `eigen`: a proof where there is one, and otherwise an estimate."""

import copy
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import sympy as sp
from flint import arb, ctx

from symvar.arithmetic.balls import UNIT, bits
from symvar.bounds.eigen.certificate import EigenvalueCertificate, certify_eigenvalues
from symvar.bounds.eigen.linear_problem import (
    LinearProblem,
    eigenvalue_from,
    read_linear,
    require_side_conditions,
)
from symvar.bounds.eigen.sturm_count import NotAnalytic
from symvar.core.errors import AccuracyError, InputError, OutsideClass, UnsupportedError
from symvar.core.number import Number, estimate, from_ball
from symvar.core.precision_lock import exclusive
from symvar.model.arguments import check_count, check_digits, check_numerical
from symvar.model.statement import statement_of
from symvar.notation.printing import plain
from symvar.notation.problem import Problem, read_in
from symvar.spectra.bracketing import Search
from symvar.spectra.collocation import estimate_levels
from symvar.spectra.rayleigh_ritz import read_basis, ritz_values
from symvar.spectra.report import document
from symvar.spectra.self_adjoint_form import to_sturm_liouville
from symvar.spectra.series_form import to_operator
from symvar.spectra.spectrum import Spectrum

__all__ = ["Spectrum", "eigen"]

MOST_EIGENVALUES = 500
_LEAST_DIGITS = 12  # worked to, so that eigenfunctions can be drawn


@exclusive
def eigen(
    problem: Problem,
    eigenvalue: str | sp.Symbol | None = None,
    *,
    count: int | None = None,
    digits: int = 30,
    trial: Any = None,
) -> Spectrum:
    """Enclose the first `count` eigenvalues of a Sturm-Liouville problem, and skip none.

    `eigenvalue` names the parameter, and may be left out if only one has no value. `trial` is a
    list of functions, or one that is linear in free coefficients: the Rayleigh-Ritz values on
    their span are then given too. `count` is 1 by default, or the dimension of that span.

    Other linear equations, such as a beam's, get estimates. Raises InputError for bad input,
    UnsupportedError where there is no answer, and AccuracyError where it has fewer digits.
    """
    digits = check_digits(digits)
    symbol = _read_eigenvalue(problem, eigenvalue)
    basis = () if trial is None else read_basis(problem, trial, symbol)
    count = check_count(max(len(basis), 1) if count is None else count, "count", MOST_EIGENVALUES)
    statement = statement_of(problem, keep=(symbol,))
    linear = read_linear(statement, symbol)
    try:
        operator = to_operator(to_sturm_liouville(linear))
        moved = [function.xreplace({problem.variable: linear.x}) for function in basis]
        ritz = ritz_values(operator.form, moved, digits) if basis else []
        brackets = map(Search(operator, max(digits, _LEAST_DIGITS)).bracket, range(count))
        certificate = certify_eigenvalues(statement, symbol, operator, brackets, digits)
    except (OutsideClass, NotAnalytic) as refusal:
        reason = str(refusal).rstrip(".")
    else:
        values = tuple(mode.eigenvalue for mode in certificate.modes)
        notes = (*_reading(problem, linear), *_notes(certificate.form.sign, values))
        bounds = _ritz_bounds(ritz, linear, certificate, digits)
        return Spectrum(
            problem, symbol, digits, values, notes, basis, bounds, certificate, _report=document
        )
    if basis:
        raise UnsupportedError(f"Ritz values need a Sturm-Liouville problem, but {reason}.")
    return _estimate(problem, linear, count, digits, reason)


def _read_eigenvalue(problem: Problem, given: Any) -> sp.Symbol:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a symvar.Problem, not a {type(problem).__name__}")
    free = problem.parameters
    names = ", ".join(map(plain, free)) or "none"
    if given is None and len(free) != 1:
        raise InputError(
            "say which parameter is the eigenvalue, with --eigenvalue NAME. "
            f"The parameters without a value: {names}."
        )
    symbol = free[0] if given is None else read_in(problem, given)
    if symbol in problem.let:
        raise InputError(
            f"{plain(symbol)} is the eigenvalue, so it takes no value. Remove its let."
        )
    if symbol not in free:
        raise InputError(
            f"the eigenvalue {plain(symbol)} is not a parameter of the problem. "
            f"Its parameters without a value: {names}."
        )
    others = copy.copy(problem)
    others.__dict__["parameters"] = tuple(each for each in free if each != symbol)
    check_numerical(others)
    return symbol


def _ritz_bounds(
    ritz: list[arb], linear: LinearProblem, certificate: EigenvalueCertificate, digits: int
) -> tuple[Number, ...]:
    """The Ritz values of L, as values of the eigenvalue."""
    with ctx.workprec(bits(digits + 40)):
        lows = [arb(mode.level.lower) for mode in certificate.modes]
        if any(value < low for value, low in zip(ritz, lows, strict=False)):
            raise InputError(
                "a Ritz value lies below its eigenvalue, so a trial function is not admissible. "
                "Check that each is continuous."
            )
        # No Ritz value is below the first eigenvalue.
        levels = [value.nonnegative_part() if lows[0] >= 0 else value for value in ritz]
        sign = certificate.form.sign
        return tuple(from_ball(eigenvalue_from(sign * each, linear), digits) for each in levels)


def _reading(problem: Problem, linear: LinearProblem) -> Iterator[str]:
    """Notes on which values of the parameter are counted."""
    for fact in problem.assumptions:
        if fact.has(linear.eigenvalue):
            yield f"The eigenvalues are counted without regard to the assumption {plain(fact)}."
    if linear.power % 2 == 0:
        power = f"{plain(linear.eigenvalue)}^{linear.power}"
        yield f"Only {power} enters the problem; its non-negative roots are given."


def _notes(sign: int, values: tuple[Number, ...]) -> Iterator[str]:
    if sign < 0:
        yield "As the problem is written the eigenvalues fall without bound; the greatest is first."
    for n, (before, after) in enumerate(pairwise(values), 1):
        if before.value in after:
            yield f"Eigenvalues {n} and {n + 1} differ, but more digits are needed to part them."


def _estimate(
    problem: Problem, linear: LinearProblem, count: int, digits: int, reason: str
) -> Spectrum:
    """A spectrum by collocation, with the `reason` why nothing was proved."""
    try:
        found = estimate_levels(linear, count, digits)
    except UnsupportedError as error:
        raise UnsupportedError(
            f"nothing can be proved: {reason}. Nor is there an estimate: {str(error).rstrip('.')}."
        ) from None
    with ctx.workprec(bits(digits + 40)):
        balls = [eigenvalue_from(level, linear) for level in found.levels]
        for ball in balls:
            require_side_conditions(linear, ball * (1 + UNIT / 10 ** (found.digits - 1)), {})
        values = tuple(estimate(ball, found.digits) for ball in balls)
    notes = [f"Nothing is proved, since {reason}.", *_reading(problem, linear)]
    if found.order != "ascending":
        rule = "descending order" if found.order == "descending" else "order of absolute value"
        notes.append(f"The eigenvalues seem to have no least, and are given in {rule}.")
    spectrum = Spectrum(
        problem, linear.eigenvalue, found.digits, values, tuple(notes), _report=document
    )
    if found.digits < digits:
        raise AccuracyError(
            f"only {found.digits} of the {digits} digits asked agree between the finest "
            f"resolutions. Ask for {found.digits} digits.",
            spectrum,
        )
    return spectrum
