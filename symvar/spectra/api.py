"""The public function."""

import copy
from collections.abc import Iterator
from itertools import pairwise
from numbers import Integral
from typing import Any

import sympy as sp
from flint import arb, ctx

from symvar.arithmetic.balls import UNIT, bits, to_mpf
from symvar.bounds.eigen.sturm_count import NotAnalytic, Operator, Singular
from symvar.calculus.second_order.standard_form import standard_form
from symvar.core.errors import AccuracyError, InputError, OutsideClass, UnsupportedError
from symvar.core.number import Number, estimate, from_ball
from symvar.model.arguments import check_digits, check_numerical
from symvar.notation.printing import plain
from symvar.notation.problem import Problem, read_in
from symvar.spectra.bracketing import Search
from symvar.spectra.rayleigh_ritz import read_basis, ritz_values
from symvar.spectra.self_adjoint_form import Pencil, pencil
from symvar.spectra.series_form import operator
from symvar.spectra.spectrum import Spectrum

__all__ = ["Spectrum", "eigen"]

MOST_EIGENVALUES = 500
_LEAST_DIGITS = 12  # worked to, so that eigenfunctions can be drawn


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
    count = _check_count(max(len(basis), 1) if count is None else count)
    try:
        return _certified(problem, symbol, count, digits, basis)
    except (OutsideClass, NotAnalytic) as refusal:
        reason = str(refusal).rstrip(".")
    if basis:
        raise UnsupportedError(f"Ritz values need a Sturm-Liouville problem, but {reason}.")
    return _estimated(problem, symbol, count, digits, reason)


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


def _check_count(count: Any) -> int:
    if isinstance(count, bool) or not isinstance(count, Integral) or int(count) < 1:
        raise InputError(f"count must be a whole number of at least 1, not {count!r}")
    if int(count) > MOST_EIGENVALUES:
        raise InputError(f"{count} eigenvalues is past the limit of {MOST_EIGENVALUES}")
    return int(count)


def _certified(
    problem: Problem, symbol: sp.Symbol, count: int, digits: int, basis: tuple[sp.Expr, ...]
) -> Spectrum:
    found = pencil(standard_form(problem), symbol)
    local = operator(found)
    moved = [function.xreplace({problem.variable: found.x}) for function in basis]
    ritz = ritz_values(found, moved, digits) if basis else []
    search = Search(found, local, max(digits, _LEAST_DIGITS))
    brackets = [search.bracket(index) for index in range(count)]
    if any(value < low for value, (low, _) in zip(ritz, brackets, strict=False)):
        raise InputError(
            "a Ritz value lies below its eigenvalue, so a trial function is not admissible. "
            "Check that each is continuous."
        )
    with ctx.workprec(bits(digits + 40)):
        levels = [low.union(high) for low, high in brackets]
        # No Ritz value is below the first eigenvalue.
        above = [v.nonnegative_part() if brackets[0][0] >= 0 else v for v in ritz]
        eigenvalues, values = (
            tuple(from_ball(_typed(found.sign * v, found.power, symbol), digits) for v in balls)
            for balls in (levels, above)
        )
    return Spectrum(
        problem,
        symbol,
        "certified",
        digits,
        eigenvalues,
        tuple(_hypotheses(found, local)),
        tuple(_notes(found, symbol, eigenvalues)),
        basis,
        values,
        found,
        tuple(map(to_mpf, levels)),
    )


def _typed(level: arb, power: int, symbol: sp.Symbol) -> arb:
    """The eigenvalue itself, from the power of it that the problem holds."""
    if power == 1 or level.is_zero():
        return level
    if level > 0 or (level < 0 and power % 2):
        return level.sgn() * abs(level).root(power)
    if level >= 0 or power % 2:
        return level.abs_upper().root(power) * UNIT
    name = f"{plain(symbol)}^{power}"
    raise UnsupportedError(
        f"{name} is {'negative' if level < 0 else 'zero or too near it'} for one eigenfunction "
        f"(about {float(level):.6g}), so {plain(symbol)} may not be real. "
        f"Write one name for {name}."
    )


def _hypotheses(found: Pencil, local: Operator) -> Iterator[str]:
    yield "p > 0 inside the interval and the weight w >= 0, so the eigenvalues are real and simple."
    yield "The coefficients are analytic between the ends and break points."
    for edge, end in zip(found.edges, local.ends, strict=True):
        if isinstance(end, Singular):
            power = plain(end.power / end.root)
            goes = f", which goes as the distance to the power {power}" if end.power != 0 else ""
            meant = {
                "singular": f"the bounded solution{goes}",
                "value": f"the solution that vanishes fastest{goes}",
                "flux": "the solution whose flux meets the condition",
            }
            point = f"{found.x} = {plain(edge.point)}"
            yield f"{point} is a regular singular point. What is meant there is {meant[edge.kind]}."
    yield (
        "None is skipped: by Sturm's count of zeros, at most n - 1 eigenvalues come before the "
        "n-th enclosure, and at least n before its far end."
    )


def _power_notes(symbol: sp.Symbol, power: int) -> Iterator[str]:
    if power % 2 == 0:
        yield f"Only {plain(symbol)}^{power} enters the problem; its non-negative roots are given."


def _notes(found: Pencil, symbol: sp.Symbol, values: tuple[Number, ...]) -> Iterator[str]:
    yield from _power_notes(symbol, found.power)
    if found.sign < 0:
        yield "As the problem is written the eigenvalues fall without bound; the greatest is first."
    for n, (before, after) in enumerate(pairwise(values), 1):
        if before.value in after:
            yield f"Eigenvalues {n} and {n + 1} differ, but more digits are needed to part them."


def _estimated(
    problem: Problem, symbol: sp.Symbol, count: int, digits: int, reason: str
) -> Spectrum:
    from symvar.spectra.collocation import estimates
    from symvar.spectra.linear import linear

    try:
        read = linear(problem, symbol)
        found = estimates(read, count, digits)
    except UnsupportedError as error:
        raise UnsupportedError(
            f"nothing can be proved: {reason}. Nor is there an estimate: {str(error).rstrip('.')}."
        ) from None
    with ctx.workprec(bits(digits + 40)):
        values = [estimate(_typed(v, read.power, symbol), found.digits) for v in found.values]
    notes = [f"Nothing is proved, since {reason}.", *_power_notes(symbol, read.power)]
    if found.order != "ascending":
        rule = "descending order" if found.order == "descending" else "order of absolute value"
        notes.append(f"The eigenvalues seem to have no least, and are given in {rule}.")
    spectrum = Spectrum(problem, symbol, "estimated", found.digits, tuple(values), (), tuple(notes))
    if found.digits < digits:
        raise AccuracyError(
            f"only {found.digits} of the {digits} digits asked agree between the finest "
            f"resolutions. Ask for {found.digits} digits.",
            spectrum,
        )
    return spectrum
