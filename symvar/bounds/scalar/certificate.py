"""The certificate of one second-order equation, by the convex theorem or the isolated one."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import sympy as sp
from flint import arb, ctx

from symvar.algebra.continuity import linear_root
from symvar.algebra.derivatives import JUMPS
from symvar.algebra.signs import sign_of
from symvar.arithmetic.balls import INFINITY, above, to_mpf
from symvar.arithmetic.intervals import WHOLE_LINE, Interval
from symvar.arithmetic.splines import Cell, Spline
from symvar.bounds.certificate import SolutionCertificate
from symvar.bounds.enclosure import Enclosure, between, check_mesh, exact_radii, precision_for
from symvar.bounds.scalar import convex_theorem, isolated_theorem
from symvar.bounds.scalar.action import action_of
from symvar.bounds.scalar.convex_theorem import Proof, convex_on
from symvar.bounds.scalar.hypotheses import Range, Scope, convex_sentences, isolated_sentences
from symvar.bounds.scalar.residuals import Defects, defects
from symvar.bounds.scalar.tube import Ranges
from symvar.bounds.typed_problem import check_typed_problem, hold_on, tube_region, whole_region
from symvar.core.errors import Unproved
from symvar.core.number import decimal
from symvar.model.canonical_equations import Canonical, domain, frozen_outside
from symvar.model.equivalence import Equivalence, check_equivalence
from symvar.model.form_check import check_form
from symvar.model.linearity import is_linear
from symvar.model.requirements import Requirement
from symvar.model.statement import Statement

_EFFORT = 24  # halvings spent on each wider range of convexity; empirical
_EVERY_Y = (-sp.oo, sp.oo)


@dataclass(frozen=True)
class ScalarProblem:
    """Canonical equations that were checked against the typed problem."""

    statement: Statement
    canonical: Canonical
    equivalence: Equivalence
    unbroken: list[Requirement]  # where these hold, J does not jump
    _ranges: dict[Range, Ranges] = field(default_factory=dict, compare=False)

    @staticmethod
    def check(statement: Statement, canonical: Canonical) -> "ScalarProblem":
        """Raises `Unproved` unless the equations stand for the statement."""
        system = canonical.first_order
        regularity = [system.conditions[side] for side in system.singular]
        equivalence = check_equivalence(statement, system, regularity)
        unbroken = check_form(canonical, statement.lagrangian)
        if statement.lagrangian is not None:
            unbroken += [r for r in equivalence.requirements if r.sign == "nonzero"]
        return ScalarProblem(statement, canonical, equivalence, unbroken)

    def ranges(self, limits: Range) -> Ranges:
        """The coefficients, with the sources frozen outside some limits of y."""
        if limits not in self._ranges:
            frozen = (
                self.canonical if limits == _EVERY_Y else frozen_outside(self.canonical, *limits)
            )
            self._ranges[limits] = Ranges(frozen)
        return self._ranges[limits]

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"_ranges": {}}  # evaluators cannot be pickled


@dataclass(frozen=True)
class ScalarCertificate(SolutionCertificate):
    problem: ScalarProblem
    proof: Proof

    @cached_property
    def hypotheses(self) -> tuple[str, ...]:
        form, error, index = self.problem.canonical.form, self.enclosure.error, self.morse_index
        if self.convex:
            found = convex_sentences(form, error, self._scope, index)
        else:
            found = isolated_sentences(form, error, self._scope, index or 0, self.is_unique)
        return (*found, *self.readings(self.problem.statement))

    @cached_property
    def is_unique(self) -> bool:
        if self.convex:
            return self._scope == Scope(domain(self.problem.canonical.form), None, True)
        with ctx.workprec(self.enclosure.precision):
            return is_linear(self.enclosure.system) and self._is_faithful(_EVERY_Y)

    @cached_property
    def _scope(self) -> Scope:
        with ctx.workprec(self.enclosure.precision):
            return self._convex_scope() if self.convex else self._tube()

    def _convex_scope(self) -> Scope:
        """The widest simple range of y on which the problem is convex, and is the typed one."""
        problem = self.problem
        for limits in self._simple_ranges():
            y = between(*limits)
            is_convex = convex_on(
                problem.ranges(self.enclosure.limits), y, _EFFORT if y.finite else 4
            )
            if is_convex and self._is_faithful(limits, problem.unbroken):
                return Scope(limits, None, True)
        return self._tube()

    def _is_faithful(self, limits: Range, more: Sequence[Requirement] = ()) -> bool:
        """Whether each solution of the typed problem within some limits solves the reduced one."""
        problem, system = self.problem, self.enclosure.system
        region, pivots = (
            whole_region(system, [between(*limits), WHOLE_LINE]),
            problem.equivalence.pivots,
        )
        return pivots is not None and hold_on(problem.statement, system, [*pivots, *more], region)

    def _tube(self) -> Scope:
        problem, radius = self.problem, self.proof.radius
        tube = Enclosure.uniform(self.enclosure.system, self.enclosure.spline, [radius, INFINITY])
        region = tube_region(replace(tube, limits=self.enclosure.limits))
        is_unique = hold_on(problem.statement, tube.system, problem.equivalence.pivots, region)
        return Scope(self.enclosure.limits, to_mpf(radius), is_unique)

    def _simple_ranges(self) -> Iterator[Range]:
        """Each holds the solution."""
        (floor, ceiling), span = self.enclosure.limits, self.proof.span
        yield floor, ceiling
        if span.lo >= 0 and floor < 0:
            yield sp.S.Zero, ceiling
        if span.hi <= 0 and ceiling > 0:
            yield floor, sp.S.Zero
        low = sp.Rational(decimal(to_mpf(span.lo), 3, "down"))
        high = sp.Rational(decimal(to_mpf(above(span.hi)), 3, "up"))
        yield max(low, floor), min(high, ceiling)


def certify(
    problem: ScalarProblem,
    spline: Spline,
    sizes: np.ndarray,
    digits: float,
    convex: bool = True,
    limits: Range = _EVERY_Y,
) -> ScalarCertificate:
    """Prove what can be proved of a spline that aims at so many digits. Raises `Unproved`.

    `sizes` are the rough sizes of y and v. The solution is proved to stay within `limits`, so the
    theorem's hypotheses are needed only there.
    """
    ranges, system = problem.ranges(limits), problem.canonical.first_order
    check_mesh(spline, system)
    with ctx.workprec(precision_for(spline, digits, per_degree=0.5)):
        cells, small = spline.cells(), arb(10) ** -digits
        scale, flux = (arb(float(size)) for size in sizes)
        tolerances = _tolerances(ranges, cells, scale, flux, small)
        measured = defects(ranges.system, spline, cells, tolerances)
        index: int | None = 0
        if not convex:
            proof, index = isolated_theorem.prove(ranges, measured, scale)
        else:
            proof = _prove_convex(ranges, measured, scale, small)
            if _is_one_sided(problem.canonical, limits, proof):
                index = _two_sided_index(problem, spline, cells, tolerances, scale, proof)
        errors = zip(proof.patches, proof.flux_errors, strict=True)
        radii = tuple((a.cell.panel, exact_radii([proof.error, error])) for a, error in errors)
        enclosure = Enclosure(system, spline, radii, ctx.prec, limits)
        needed = (*problem.equivalence.requirements, *problem.unbroken)
        open_ones = [r for r in needed if not _follows_from(limits, r, problem.canonical.form.y)]
        check_typed_problem(problem.statement, open_ones, enclosure, cells)
        action = action_of(
            ranges.system, enclosure, cells, measured.end_values, proof.excess, digits
        )
        return ScalarCertificate(enclosure, action, convex, index, problem, proof)


def _tolerances(
    ranges: Ranges, cells: Sequence[Cell], scale: arb, flux: arb, small: arb
) -> tuple[arb, arb]:
    """How finely the two defects are worth measuring."""
    widest = max(cells, key=lambda cell: cell.length.mid())
    x, y = map(Interval.of, widest.at(arb(0))[:2])
    typical = ranges.patch(widest, y, x)
    k, vanishing = (a.hi if a.finite and a.hi > 0 else 1 for a in (typical.k, typical.vanishing))
    per_length = small / (cells[-1].right - cells[0].left)
    return (per_length * scale * k).upper(), (per_length * flux * vanishing).upper()


def _prove_convex(ranges: Ranges, measured: Defects, scale: arb, small: arb) -> Proof:
    """A wide tube gives uniqueness further out, but may reach where a hypothesis fails."""
    with suppress(Unproved):
        proof = convex_theorem.prove(ranges, measured, (scale * small.sqrt()).upper())
        if all(patch.growth.finite for patch in proof.patches):
            return proof
    return convex_theorem.prove(ranges, measured, (scale * small).upper())


def _is_one_sided(canonical: Canonical, limits: Range, proof: Proof) -> bool:
    """Whether the solution may touch a limit beyond which J has a value, but may not be convex.

    Where the sources are smooth that does not matter: the second variation is then the same from
    both sides.
    """
    form, inside = canonical.form, between(*limits)
    passes = (
        not proof.span.lo > inside.lo + proof.error,
        not proof.span.hi < inside.hi - proof.error,
    )
    if not any(p and a != b for p, a, b in zip(passes, limits, domain(form), strict=True)):
        return False
    sources = sp.Tuple(*(layer.g for layer in form.layers), *(end.law for end in form.ends))
    corners = sources.atoms(sp.Abs, sp.Max, sp.Min, *JUMPS)
    corners |= {power for power in sources.atoms(sp.Pow) if not power.exp.is_Integer}
    return any(corner.has(form.y) for corner in corners)


def _two_sided_index(
    problem: ScalarProblem,
    spline: Spline,
    cells: list[Cell],
    tolerances: tuple[arb, arb],
    scale: arb,
    proof: Proof,
) -> int | None:
    """0 if the isolated theorem shows a minimum from both sides of the same solution."""
    with suppress(Unproved):
        measured = defects(problem.canonical, spline, cells, tolerances)
        other, index = isolated_theorem.prove(problem.ranges(_EVERY_Y), measured, scale)
        if index == 0 and proof.error <= other.radius:
            return 0
    return None


def _follows_from(limits: Range, requirement: Requirement, y: sp.Symbol) -> bool:
    """Whether a requirement only says that y stays within one of its limits."""
    root = linear_root(requirement.test, y) if requirement.sign == "nonnegative" else None
    return root is not None and root == limits[sign_of(requirement.test.diff(y)) == -1]
