"""A user's own trial function: the value of a functional at it, and its distance from the truth."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import sympy as sp
from flint import arb, ctx
from sympy.core.function import AppliedUndef

from symvar.algebra.break_points import pieces
from symvar.algebra.derivatives import slope
from symvar.algebra.polynomials import factored
from symvar.algebra.removable_singularities import Sealed, holes_in, limit_at
from symvar.arithmetic.balls import BALL, above, place
from symvar.arithmetic.evaluate import constant, evaluator
from symvar.arithmetic.implicit_functions import Implicit
from symvar.arithmetic.intervals import INTERVAL, Interval
from symvar.arithmetic.splines import Cell, Panel
from symvar.arithmetic.suprema_and_integrals import Formula, enclose_integral, integral, suprema
from symvar.bounds.enclosure import Enclosure
from symvar.core.errors import InputError, Unproved
from symvar.notation.printing import plain

_HALVINGS = 600  # before giving up on a sign; empirical
_PROBES = [arb(j) / 16 for j in range(-15, 16, 2)]
_W = sp.Dummy("w", real=True)


class Functional(Protocol):
    """What is needed here of a functional of the calculus."""

    @property
    def expr(self) -> sp.Expr: ...
    @property
    def fields(self) -> tuple[sp.Expr, ...]: ...
    @property
    def admissible(self) -> tuple[sp.Basic, ...]: ...
    @property
    def auxiliaries(self) -> tuple[sp.Expr, ...]: ...
    @property
    def definitions(self) -> tuple[sp.Basic, ...]: ...


class Inadmissible(InputError):
    """The functional is not defined at a trial function."""


class Value(NamedTuple):
    ball: arb
    roots: list[Interval]  # the value holds if each definition has a single root in their hull


def value_at(
    functional: Functional,
    trial: sp.Expr,
    ends: tuple[sp.Expr, sp.Expr],
    start: Callable[[float], float],
    digits: int,
) -> Value:
    """Enclose a functional of one field, and prove the inequalities that it asks of the field.

    Assumes that the trial is continuous and meets the equalities. `start` gives, for each x, a
    value near the root of the functional's definitions.
    """
    x = functional.fields[0].args[0]
    laws = dict(zip(functional.auxiliaries, functional.definitions, strict=True))
    at_ends = end_values(functional, trial, ends)
    for relation in functional.admissible:
        _require(relation, functional, trial, ends, at_ends)
    total, implicits = arb(0), []
    for term in sp.Add.make_args(functional.expr):
        factor, rest = term.as_coeff_Mul()
        if not (isinstance(rest, sp.Integral) and rest.variables == [x]):
            continue
        root = next((each for each in laws if rest.has(each)), None)
        law = sp.Tuple() if root is None else sp.Tuple(*laws[root].args)
        stated = sp.Tuple(rest.function, *law).xreplace({root: _W})
        for cell, t, (density, *sides) in _stretches(functional, stated, trial, rest.limits[0][1:]):
            if density.has(_W):
                implicits.append(Implicit(density, _equation(*sides), (t, _W), start))
            formula = implicits[-1] if density.has(_W) else Formula(density, [t])
            _require_real(formula, cell, x)
            total += constant(factor, BALL) * enclose_integral([formula], [cell], arb(0), digits)
        at_ends[rest] = sp.S.Zero
    boundary = functional.expr.xreplace(at_ends)
    for root in (each for each in laws if each.is_Symbol):
        point = next(iter(laws[root].atoms(AppliedUndef))).args[0]
        boundary, own = boundary.as_independent(root, as_Add=True)
        own, *sides = sp.Tuple(own, *laws[root].args).xreplace(at_ends | {root: _W})
        implicits.append(Implicit(own, _equation(*sides), (x, _W), start))
        total += implicits[-1].at(constant(point, BALL))
    total += constant(boundary, BALL)
    if not total.is_finite():
        raise Unproved(
            "the functional could not be bounded at this function: its integrand is unbounded "
            "somewhere, or is a quotient 0/0 that is not smooth"
        )
    return Value(total, [each.span for each in implicits if each.span is not None])


def end_values(
    functional: Functional, trial: sp.Expr, ends: tuple[sp.Expr, sp.Expr]
) -> dict[sp.Basic, sp.Expr]:
    """The trial's values at the two ends, by the functional's names for them."""
    field = functional.fields[0]
    parts = pieces(trial, field.args[0], *ends, [])
    outer = zip(ends, (parts[0][2], parts[-1][2]), strict=True)
    return {field.func(end): limit_at(part, field.args[0], end) for end, part in outer}


def _stretches(
    functional: Functional, stated: sp.Tuple, trial: sp.Expr, ends: tuple[sp.Expr, sp.Expr]
) -> Iterator[tuple[Cell, sp.Symbol, sp.Tuple]]:
    """Cells between the break points, each with its variable and `stated` at the trial there."""
    field = functional.fields[0]
    x = field.args[0]
    for a, b, (function, *rest) in pieces(sp.Tuple(trial, *stated), x, *ends, []):
        # Factors that vanish at an end are brought out, so that they cancel against a weight.
        t = sp.Dummy(x.name, positive=True) if a >= 0 else sp.Dummy(x.name, real=True)
        function = function.xreplace({x: t})
        jet = {field: function, sp.Derivative(field, x): slope(function, t)}
        far = min(abs(a), abs(b)) > 4 * (b - a)  # where powers of x itself would cancel badly
        for key, value in jet.items():
            if not far and any(value.subs(t, end) in (0, sp.nan) for end in (a, b)):
                value = factored(value, t)
            jet[key] = Sealed(value) if holes_in(value)[1] else value
        cell = Cell.bare(Panel.whole(0), [constant(a, BALL), constant(b, BALL)])
        yield cell, t, sp.Tuple(*rest).xreplace(jet | {x: t})


def _equation(flux: sp.Expr, law: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    weight, law = sp.factor_terms(law).as_independent(_W, as_Add=False)
    return law - flux / weight, slope(law, _W)


def _require_real(formula: Formula, cell: Cell, x: sp.Symbol) -> None:
    for probe, value in zip(_PROBES, formula.values(cell, _PROBES), strict=True):
        if not value.is_finite() and not any(v.is_finite() for v in _beside(formula, cell, probe)):
            raise Inadmissible(f"the functional has no real value at {place(x, cell.at(probe)[0])}")


def _beside(formula: Formula, cell: Cell, probe: arb) -> list[arb]:
    return formula.values(cell, [probe + arb(1) / 997])


def _require(
    relation: sp.Basic,
    functional: Functional,
    trial: sp.Expr,
    ends: tuple[sp.Expr, sp.Expr],
    at_ends: dict[sp.Basic, sp.Expr],
) -> None:
    """Prove an inequality of the admissible set, or its closure."""
    x = functional.fields[0].args[0]
    relation, ends = scope_of(relation, ends)
    if not isinstance(relation, sp.Lt | sp.Le | sp.Gt | sp.Ge):
        return
    excess, shown = sp.Tuple((relation.gts - relation.lts).xreplace(at_ends)), plain(relation, x)
    for cell, t, (margin,) in _stretches(functional, excess, trial, ends):
        bounds, waiting = evaluator([margin], [t], INTERVAL), deque([cell])
        for _ in range(_HALVINGS):
            if not waiting:
                break
            part = waiting.popleft()
            found = bounds(part.ranges[0])[0]
            if found.hi < 0:
                where = f" at {place(x, part.at(arb(0))[0])}" if margin.has(t) else ""
                raise Inadmissible(f"it must have {shown}, which fails{where}")
            if not found.lo >= 0:
                waiting.extend(part.halves())
        if waiting:
            raise Unproved(f"it must have {shown}, which could not be proved")


def scope_of(
    relation: sp.Basic, ends: tuple[sp.Expr, sp.Expr]
) -> tuple[sp.Basic, tuple[sp.Expr, sp.Expr]]:
    """A relation of an admissible set, and the stretch on which it is to hold."""
    if not isinstance(relation, sp.Implies):
        return relation, ends
    a, b = sorted(side for test in relation.args[0].args for side in test.args if side.is_number)
    return relation.args[1], (a, b)


def distance(enclosure: Enclosure, trial: sp.Expr) -> tuple[arb, arb]:
    """Upper bounds on the L2 and the max norm of T - y, for a function T of the form's variable.

    |T - y| <= |T - Y| + |Y - y|, where Y is the enclosure's spline.
    """
    system, error = enclosure.system, arb(enclosure.error)
    with ctx.workprec(enclosure.precision):
        cells, difference = enclosure.spline.cells(), trial - system.states[0]
        gap, square = (
            [Formula(f, system.symbols)] * len(system.layers) for f in (difference, difference**2)
        )
        seen = [abs(v).upper() for c in cells for v in gap[0].values(c, _PROBES) if v.is_finite()]
        size = max(error, *seen, arb((1, -enclosure.precision // 2)))
        largest = max(cell.bounds[-1] for cell in suprema(gap, cells, (size / 10**4).upper(), 32))
        length = cells[-1].right - cells[0].left
        mean = above(integral(square, cells, (size * size * length / 10**9).upper()) / length)
        root = min(above(mean.max(arb(0)).sqrt()), largest)
        return above((root + error) * length.sqrt()), above(largest + error)
