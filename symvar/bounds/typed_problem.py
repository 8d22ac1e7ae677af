"""The last step of every proof: the problem as it was typed, tested on the proved tube.

A test keeps its sign on a cell if its interval range does. Beside an edge at which it and its first
n - 1 derivatives are exactly zero, it has the sign of its n-th derivative inwards (Taylor).
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import NamedTuple

import sympy as sp
from flint import arb

from symvar.algebra.continuity import has_isolated_zeros
from symvar.algebra.derivatives import jumps_in
from symvar.algebra.jets import jets_in, partial, taken_at
from symvar.algebra.signs import sign_of
from symvar.algebra.zero_test import is_finite, vanishes
from symvar.arithmetic.balls import BALL
from symvar.arithmetic.evaluate import Evaluator, evaluator
from symvar.arithmetic.intervals import INTERVAL, Interval
from symvar.arithmetic.splines import Cell
from symvar.bounds.enclosure import Enclosure, layer_cells
from symvar.bounds.function_ranges import is_analytic_inside, weak_sign
from symvar.core.errors import Unproved
from symvar.model.equivalence import NotEquivalent
from symvar.model.requirements import Requirement
from symvar.model.statement import FRACTION, Statement, in_user_terms
from symvar.model.system import System

_SPARE_CELLS, _DEEPEST, _HIGHEST_ZERO = 400, 30, 3  # empirical
_BESIDE_AN_END = 1 / 64  # of a layer
_SAMPLES = (sp.Rational(3, 11), sp.Rational(6, 7))  # fractions of a layer


class Region(NamedTuple):
    """Where the states may lie."""

    cells: Callable[[], Sequence[Cell]]  # that cover the interval
    box: Callable[[Cell], list[Interval]]  # their ranges above a cell
    constants: dict[sp.Symbol, Interval]  # the ranges of end values and terms
    solution: Enclosure | None = None  # if it is known to hold one, which meets the conditions


class SideConditionFails(Unproved):
    """A requirement was not proved. It is `broken` if it was shown not to hold, and `doubtful` if
    it may fail only beside an end, or in a way that leaves the equations a meaning."""

    def __init__(self, message: str, broken: bool, doubtful: bool, is_of_solution: bool) -> None:
        super().__init__(message)
        self.broken, self.doubtful = broken, doubtful and not broken
        self.is_of_solution = is_of_solution  # and not of the data alone


def check_typed_problem(
    statement: Statement,
    requirements: Sequence[Requirement],
    enclosure: Enclosure,
    cells: Sequence[Cell] = (),
) -> None:
    """Prove the requirements on a tube, given the spline's cells or not. Raises `Unproved`.

    The typed equations and conditions are evaluated there too. That does not rest on the exact
    algebra which has shown them to hold.
    """
    system = enclosure.system
    terms = {
        s: t for s, t in statement.side_terms.items() if any(r.test.has(s) for r in requirements)
    }
    constants = {s: Interval.of(enclosure.value_of(term)) for s, term in terms.items()}
    if any(requirement.layer is None for requirement in requirements):
        constants |= dict(zip(system.end_values, enclosure.end_box(), strict=True))
    region = Region(
        cache(lambda: cells or enclosure.spline.cells()), enclosure.box, constants, enclosure
    )
    _check_residuals(statement, enclosure)
    failures = [f for r in requirements for f in _failures(statement, system, r, region)]
    if failures:
        raise min(failures, key=lambda failure: (not failure.broken, failure.doubtful))


def _check_residuals(statement: Statement, enclosure: Enclosure) -> None:
    system = enclosure.system
    for layer in system.layers:
        residuals = [r for e in statement.equations if (r := system.in_states(e, layer)) != 0]
        left, right = system.breaks[layer : layer + 2]
        for share in _SAMPLES if residuals else ():
            if any(
                ball != 0 for ball in enclosure.at(left + (right - left) * share, residuals, layer)
            ):
                raise NotEquivalent("equations")
    used = jets_in(sp.Tuple(*statement.conditions))
    values = [enclosure.value_of(statement.terms[symbol]) for symbol in used]
    if any(ball != 0 for ball in evaluator(statement.conditions, used, BALL)(*values)):
        raise NotEquivalent("conditions")


def hold_on(
    statement: Statement, system: System, requirements: Sequence[Requirement] | None, region: Region
) -> bool:
    """True only if there are requirements, and all of them hold throughout a region."""
    return requirements is not None and not any(
        any(_failures(statement, system, requirement, region)) for requirement in requirements
    )


def whole_region(system: System, box: list[Interval]) -> Region:
    """The region in which the states have the same ranges everywhere."""
    constants = dict(zip(system.end_values, box * 2, strict=True))
    return Region(lambda: layer_cells(system.breaks), lambda _: box, constants)


def tube_region(tube: Enclosure) -> Region:
    """The region of all the functions in a tube, solutions or not."""
    constants = dict(zip(tube.system.end_values, tube.tube_ends(), strict=True))
    return Region(cache(tube.spline.cells), tube.box, constants)


def _failures(
    statement: Statement, system: System, requirement: Requirement, region: Region
) -> Iterator[SideConditionFails]:
    test, sign, layer = requirement[:3]
    constants = region.constants | {FRACTION: Interval(arb(0), arb(1))}
    is_closed = layer is not None and (sign == "nonnegative" or test.has(sp.Piecewise))

    def failure(broken: bool, cell: Cell | None = None, beside: bool = False) -> SideConditionFails:
        shown, where = in_user_terms(statement, requirement.shown), ""
        if cell is not None:
            stretch, t = system.stretches.get(cell.panel.layer), float(cell.at(arb(0))[0])
            where = f" near {system.x} = {stretch.in_floats.place(t) if stretch else t:.4g}"
        message = f"{shown} could not be shown to be {sign}{where}, as the typed problem needs"
        if broken:
            relation = {"nonzero": "=", "positive": "<=", "nonnegative": "<"}[sign]
            message = (
                f"the equations were solved only with {shown} {relation} 0{where}, where they do "
                "not hold as typed"
            )
        moves = bool(jets_in(test))
        if requirement.strict and not moves:
            message = f"a term that is differentiated may jump{where}, where {shown} may be zero"
        return SideConditionFails(message, broken, moves and (is_closed or beside), moves)

    if layer is None:
        (found,) = evaluator([test], list(constants), INTERVAL)(*constants.values())
        if not _meets(found, sign):
            yield failure(_breaks(found, sign))
        return
    factors = sp.Mul.make_args(test) if sign == "nonzero" else [test]
    for factor in (_radix(factor) if sign == "nonzero" else factor for factor in factors):
        if (
            sign == "nonzero"
            and not requirement.strict
            and not jets_in(factor)
            and has_isolated_zeros(factor)
        ):
            continue
        along = _Test(system, layer, system.pulled(factor, layer), constants, region.solution)
        cover = region.cells() if along.moves else layer_cells(system.breaks)
        cells = [cell for cell in cover if cell.panel.layer == layer]
        unproved = _uncovered(along, sign, cells, region.box)
        if not unproved or (not requirement.strict and _misses_points(factor, sign, along)):
            continue
        yield from (
            failure(broken, cell, _is_beside_an_end(cell, unproved, system))
            for cell, broken in unproved
        )


def _is_beside_an_end(cell: Cell, unproved: Sequence[tuple[Cell, bool]], system: System) -> bool:
    """Whether a cell is near an end of the interval at which the same test is not proved."""
    (layer, start, stop), panels = cell.panel, [other.panel for other, _ in unproved]
    if layer == 0 and stop <= _BESIDE_AN_END:
        return any(panel.start == 0 for panel in panels)
    is_last = layer == system.layers[-1] and start >= 1 - _BESIDE_AN_END
    return is_last and any(panel.stop == 1 for panel in panels)


def _radix(factor: sp.Expr) -> sp.Expr:
    """What is zero wherever a factor is."""
    return (
        _radix(factor.args[0]) if factor.is_Pow or isinstance(factor, sp.Abs | sp.sign) else factor
    )


def _misses_points(test: sp.Expr, sign: str, along: "_Test") -> bool:
    """Whether a test in x alone fails at single points at most: it is analytic and not zero."""
    x, (left, right) = along.system.x, along.system.breaks[along.layer : along.layer + 2]
    if test.free_symbols != {x} or (
        sign != "nonzero" and weak_sign(test, x, left, right) not in (0, 1)
    ):
        return False
    return sign == "nonnegative" or all(
        is_analytic_inside(base, x, left, right)
        and any(sign_of(base.xreplace({x: left + (right - left) * share})) for share in _SAMPLES)
        for base in map(_radix, sp.Mul.make_args(test))
    )


def _meets(found: Interval, sign: str) -> bool:
    if sign == "nonnegative":
        return bool(found.lo >= 0)
    return bool(found.lo > 0 or (sign == "nonzero" and found.hi < 0))


def _breaks(found: Interval, sign: str) -> bool:
    is_zero = found.lo.is_zero() and found.hi.is_zero()
    return bool((sign != "nonzero" and found.hi < 0) or (sign != "nonnegative" and is_zero))


def _uncovered(
    test: "_Test", sign: str, cells: Sequence[Cell], box: Callable[[Cell], list[Interval]]
) -> list[tuple[Cell, bool]]:
    """The cells on which a sign is not proved, each with whether the test is proved to fail."""
    waiting, unproved, seen = deque((cell, 0) for cell in cells), [], set()
    for count in range(_SPARE_CELLS + len(cells)):
        if not waiting:
            break
        cell, depth = waiting.popleft()
        ranges = test.ranges(cell, box)
        if _breaks(found := test.value(*ranges)[0], sign):
            return [(cell, True)]
        side = 1 if sign != "nonzero" and _meets(found, sign) else test.sign(cell, ranges)
        seen.add(side)
        if side == 1 or (side == -1 and sign == "nonzero"):
            continue
        if depth == _DEEPEST or (count > 40 and test.solution is None and test.moves):
            unproved.append(cell)
        else:
            waiting.extend((half, depth + 1) for half in cell.halves())
    unproved += [cell for cell, _ in waiting]
    edges = {edge for cell in unproved for edge in (0, 1) if cell.panel[1 + edge] == edge}
    at_ends = {test.sign_at_end(edge) for edge in edges}
    crosses = {1, -1} <= seen | at_ends and not test.expr.has(sp.Piecewise)
    return [(cell, crosses or (sign != "nonzero" and -1 in at_ends)) for cell in unproved]


@dataclass
class _Test:
    """An expression in the variable of a layer's splines, the states and some constants."""

    system: System
    layer: int
    expr: sp.Expr
    constants: dict[sp.Symbol, Interval]
    solution: Enclosure | None  # if the states are those of a solution of the system
    _slopes: dict[int, Evaluator | None] = field(default_factory=dict)

    @cached_property
    def moves(self) -> bool:
        return bool(self.expr.has(*self.system.states))

    def ranges(self, cell: Cell, box: Callable[[Cell], list[Interval]]) -> list[Interval]:
        return [cell.ranges[0], *self.constants.values(), *(box(cell) if self.moves else ())]

    def _compiled(self, expr: sp.Expr) -> Evaluator:
        states = self.system.states if self.moves else ()
        return evaluator([expr], (self.system.x, *self.constants, *states), INTERVAL)

    @cached_property
    def value(self) -> Evaluator:
        return self._compiled(self.expr)

    @cached_property
    def _factors(self) -> list[tuple["_Test", sp.Expr]]:
        product = sp.factor_terms(self.expr)
        if not (product.is_Mul or product.is_Pow):
            return []
        return [
            (_Test(self.system, self.layer, base, self.constants, self.solution), exponent)
            for base, exponent in (factor.as_base_exp() for factor in sp.Mul.make_args(product))
        ]

    def sign(self, cell: Cell, ranges: Sequence[Interval]) -> int:
        """1 or -1 if that is the sign on the cell, the edges of the layer apart; else 0."""
        ranges = ranges if self.moves else ranges[: 1 + len(self.constants)]
        (found,) = self.value(*ranges)
        if found.lo > 0 or found.hi < 0:
            return 1 if found.lo > 0 else -1
        signs = [(base.sign(cell, ranges), exponent) for base, exponent in self._factors]
        if signs and all(side == 1 or (side and exponent.is_Integer) for side, exponent in signs):
            return (-1) ** sum(side == -1 and bool(exponent.is_odd) for side, exponent in signs)
        for edge in (0, 1):
            if found.finite and cell.panel[1 + edge] == edge and (slope := self._slope(edge)):
                (inwards,) = slope(*ranges)
                if inwards.lo > 0 or inwards.hi < 0:
                    return 1 if inwards.lo > 0 else -1
        return 0

    def sign_at_end(self, edge: int) -> int:
        """1 or -1 if that is the sign at an end of the interval; else 0."""
        if self.solution is None or not self._is_end(edge):
            return 0
        if not is_finite(value := self._at_edge(self.expr, edge)):
            return 0
        ends = zip(self.system.end_values, self.solution.end_box(), strict=True)
        known = self.constants | dict(ends)
        (found,) = evaluator([value], list(known), INTERVAL)(*known.values())
        return 1 if found.lo > 0 else -1 if found.hi < 0 else 0

    def _is_end(self, edge: int) -> bool:
        """Whether the conditions hold at an edge of the layer."""
        return self.solution is not None and self.layer == self.system.layers[-edge]

    def _at_edge(self, expr: sp.Expr, edge: int) -> sp.Expr:
        system = self.system
        known = {z: system.solved_ends.get(s, s) for z, s in system.at_end(edge).items()}
        return taken_at(expr, system.x, system.breaks[self.layer + edge]).xreplace(known)

    def _slope(self, edge: int) -> Evaluator | None:
        """The first derivative inwards that is not exactly zero at an edge, if the test is."""
        if edge not in self._slopes:
            system, expr = self.system, self.expr
            rates = dict(zip(system.states, system.rates[self.layer], strict=True))
            for _ in range(_HIGHEST_ZERO if self._is_end(edge) or not self.moves else 0):
                value = self._at_edge(expr, edge)
                if jumps_in(expr, *expr.free_symbols) or not (is_finite(value) and vanishes(value)):
                    break
                moved = sp.Add(*(partial(expr, z) * rate for z, rate in rates.items()))
                expr = (1 - 2 * edge) * (partial(expr, system.x) + moved)
            self._slopes[edge] = None if expr is self.expr else self._compiled(expr)
        return self._slopes[edge]
