"""Enclosures of the first eigenvalues of a typed problem, with none skipped."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp
from flint import arb, ctx

from symvar.algebra.jets import jet
from symvar.arithmetic.balls import BALL, bits
from symvar.arithmetic.evaluate import constant
from symvar.bounds.certificate import Certificate
from symvar.bounds.eigen.equivalence import prove_equivalent
from symvar.bounds.eigen.linear_problem import (
    LEVEL,
    LinearProblem,
    eigenvalue_from,
    read_linear,
    require_side_conditions,
)
from symvar.bounds.eigen.sturm_count import proved_count
from symvar.bounds.eigen.sturm_liouville import Operator, SturmLiouville
from symvar.core.errors import Unproved
from symvar.core.number import Number, from_ball
from symvar.model.statement import Statement
from symvar.notation.printing import plain

_MEANT = {
    "bounded": "the bounded solution",
    "dirichlet": "the solution that vanishes fastest",
    "robin": "the solution whose flux meets the condition",
}


class Mode(NamedTuple):
    """Enclosures of an eigenvalue and of its L."""

    eigenvalue: Number
    level: Number
    void: int | None  # the end, 0 or 1, whose condition reads 0 = 0 at this eigenvalue


@dataclass(frozen=True)
class EigenvalueCertificate(Certificate):
    """The typed problem is `form`, and its first eigenvalues, by rising L, are those of `modes`."""

    form: SturmLiouville
    exponents: tuple[sp.Expr | None, ...]  # at a singular end, that of the distance in y
    modes: tuple[Mode, ...]

    @property
    def hypotheses(self) -> tuple[str, ...]:
        return tuple(self._sentences())

    def _sentences(self) -> Iterator[str]:
        x, ends = self.form.x, self.form.ends
        yield (
            "p > 0 inside the interval and the weight w >= 0, so the eigenvalues are real and "
            "simple."
        )
        yield "The coefficients are analytic between the ends and break points."
        for end, exponent in zip(ends, self.exponents, strict=True):
            if exponent is not None:
                goes = f", which goes as the distance to the power {plain(exponent)}"
                yield (
                    f"{x} = {plain(end.point)} is a regular singular point. What is meant there "
                    f"is {_MEANT[end.kind]}{goes * (exponent != 0)}."
                )
        for n, mode in enumerate(self.modes, 1):
            if mode.void is not None:
                point = plain(ends[mode.void].point)
                yield f"At eigenvalue {n} every function meets the condition at {x} = {point}."
        yield (
            "None is skipped: by Sturm's count of zeros, at most n - 1 eigenvalues come before the "
            "n-th enclosure, and at least n before its far end."
        )


def certify_eigenvalues(
    statement: Statement,
    eigenvalue: sp.Symbol,
    operator: Operator,
    brackets: Iterable[tuple[arb, arb]],
    digits: int,
) -> EigenvalueCertificate:
    """Prove that each bracket in turn holds the next L of the typed problem.

    Let the operator be that problem, with p > 0 and w >= 0. By Sturm's oscillation theorem, if
    fewer than n eigenvalues lie below a and at least n below b, then a < L_n < b. The brackets are
    drawn only after those hypotheses are proved. Raises UnsupportedError where a proof fails.
    """
    problem, form = read_linear(statement, eigenvalue), operator.form
    void = prove_equivalent(problem, operator)
    candidates, levels = list(brackets), []
    with ctx.workprec(bits(digits + 40)):
        for index, (low, high) in enumerate(candidates):
            if not proved_count(operator, low) <= index < proved_count(operator, high):
                raise Unproved(f"the count does not put eigenvalue {index + 1} in its bracket")
            levels.append(low.union(high))
        if form.has_constant_mode:
            levels[0] = arb(0)  # a constant has no zero, so it is the first eigenfunction
        modes = []
        for level, side in _insert_void_levels(levels, void, form)[: len(levels)]:
            value = eigenvalue_from(form.sign * level, problem)
            known = _known_jets(problem, operator, level is levels[0]) if side is None else {}
            require_side_conditions(problem, value, known)
            modes.append(Mode(from_ball(value, digits), from_ball(level, digits), side))
    exponents = tuple(series and series.power / series.root for series in operator.singular)
    return EigenvalueCertificate(form, exponents, tuple(modes))


def _insert_void_levels(
    levels: list[arb], void: dict[int, sp.Expr], form: SturmLiouville
) -> list[tuple[arb, int | None]]:
    """Where one condition reads 0 = 0, the solution that meets the other is an eigenfunction."""
    found: list[tuple[arb, int | None]] = [(level, None) for level in levels]
    for side, root in void.items():
        level = constant(root, BALL)
        if len(void) == 1 and level == levels[0]:  # both are exact
            continue
        if not all(level < other or level > other for other, _ in found):
            raise Unproved(
                f"the condition at {plain(form.ends[side].point)} has a factor that vanishes at "
                "or very near another eigenvalue. Cancel that factor."
            )
        found.insert(sum(other < level for other, _ in found), (level, side))
    return found


def _known_jets(
    problem: LinearProblem, operator: Operator, first: bool
) -> dict[sp.Symbol, sp.Expr]:
    """Values of an eigenfunction, as multiples of dummies that are not zero.

    At a regular end y and y' do not both vanish, and the first eigenfunction has no zero inside.
    """
    known = {jet(problem.name): sp.Dummy(nonzero=True)} if first else {}
    for end, series in zip(operator.form.ends, operator.singular, strict=True):
        if series is None:
            size, slope = (
                sp.Dummy(nonzero=True),
                end.slope[0] + operator.form.sign * LEVEL * end.slope[1],
            )
            state = (sp.S.Zero, size) if end.kind == "dirichlet" else (size, size * slope)
            known |= {
                symbol: state[order]
                for symbol, (point, order) in problem.places.items()
                if point == end.point and order < 2
            }
    return known
