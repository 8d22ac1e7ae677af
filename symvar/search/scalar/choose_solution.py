"""Choosing a solution of a problem that may have several, or none. Nothing here is proved."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
import sympy as sp

from symvar.algebra.derivatives import slope
from symvar.arithmetic.evaluate import constant, evaluator
from symvar.arithmetic.floating_point import FLOAT
from symvar.arithmetic.intervals import WHOLE_LINE
from symvar.bounds.scalar.convex_theorem import convex_on
from symvar.bounds.scalar.tube import Ranges
from symvar.calculus.second_order.standard_form import standard_form
from symvar.core.errors import SymvarError
from symvar.core.work import Stuck
from symvar.model.canonical_equations import Canonical
from symvar.model.linearity import is_linear
from symvar.model.self_adjoint_form import Form
from symvar.notation.problem import Problem, with_values
from symvar.reductions.canonical_scaling import canonical
from symvar.search.collocation.adaptive_solve import Found, resolve
from symvar.search.collocation.trial_spaces import Iterate
from symvar.search.continuation.families import family, member
from symvar.search.continuation.pseudo_arclength import Path, Station, correct_at_parameter
from symvar.search.equations import Equations
from symvar.search.scalar.parameter_families import family_along, real_everywhere
from symvar.search.scalar.starts import is_regular, solutions
from symvar.search.stability import looks_isolated, morse_index

_T = sp.Dummy("#t", real=True)
_NEAR = 0.35  # a solution within this share of its size from the guess is the one meant; empirical
_BEYOND = 1e4  # how far the source is scaled up in search of a fold to come back from
_HEIGHTS = (1, -1, 3, -3, 10, -10)  # of the arches to start from
_STEEPNESS = (4, 16)  # of the fronts to start from
_REMOTE = 100  # a solution so many times the size of the end values is a last resort; empirical
_MOST_NAMES = 3
_UNSTABLE = "No stable solution was found. This one is unstable; a guess chooses among others."


class Fold(NamedTuple):
    """A branch turned back at `value` on its way to `asked`."""

    name: sp.Symbol | None  # None for a factor on the whole source
    value: float
    asked: float


@dataclass
class Search:
    """Solutions of one problem. `folds` gathers those met on the way from an easier problem."""

    problem: Problem
    system: Canonical  # real everywhere
    folds: list[Fold] = field(default_factory=list)

    def choose(self, guess: sp.Expr | None) -> tuple[Found | None, list[str]]:
        """The solution that is meant, and what the user should know about the choice."""
        if is_linear(self.system.first_order):
            return next(self._solve_from([None] if guess is None else [guess, None]), None), []
        return self._stable() if guess is None else self._nearest(guess)

    def _stable(self) -> tuple[Found | None, list[str]]:
        """A stable solution if one is found, or else an unstable one."""
        first = None
        for found in chain(self._grow_source(1.0), self._others()):
            if morse_index(found.equations, found.iterate) == 0:
                return self._upright(found) if first else found, self._beyond_fold()
            first = first or found
        if first is None or self.folds:
            # The plainest start comes before one that may have led far round the curve.
            seen = chain(self._solve_from([None]), [first]) if first else ()
            regular = (each for each in seen if looks_isolated(each.equations, each.iterate))
            first = next(chain(self._grow_parameters(), regular), None)
        if first is None or morse_index(first.equations, first.iterate) == 0:
            return first, []
        return first, [_UNSTABLE, *self._beyond_fold()]

    def _others(self) -> Iterator[Found]:
        """Newton's method from plain starts; from fewer where a fold makes a solution unlikely."""
        if convex_on(Ranges(self.system), WHOLE_LINE, 4):  # then they have been tried
            return
        arches, remote = self._arches(), []
        far = _REMOTE * max(abs(float(constant(_level(self.system.form), FLOAT))), 1)
        for found in self._solve_from(
            arches[2:4] if self.folds else [*self._fronts(), None, *arches]
        ):
            if found.sizes[0] > far and morse_index(found.equations, found.iterate) == 0:
                remote.append(found)
            else:
                yield found
        yield from remote

    def _upright(self, found: Found) -> Found:
        """Of two stable solutions that mirror each other, as in buckling, the upper."""
        level = float(constant(_level(self.system.form), FLOAT))
        if found.iterate.at_nodes()[:, 0].mean() >= level:
            return found
        series = -found.iterate.series
        series[:, 0, 0] += 2 * level
        try:
            with np.errstate(all="ignore"):
                mirror = resolve(found.equations, replace(found.iterate, series=series))
        except Stuck:
            return found
        same = mirror.iterate.panels == found.iterate.panels
        alike = same and abs(mirror.iterate.series - series)[:, 0].max() < 1e-6 * found.sizes[0]
        return mirror if alike and morse_index(mirror.equations, mirror.iterate) == 0 else found

    def _beyond_fold(self) -> list[str]:
        if not self.folds:
            return []
        return [
            "The branch that grows from a weak source ends at a fold before this problem is "
            "reached. This solution lies on another part of the curve."
        ]

    def _nearest(self, guess: sp.Expr) -> tuple[Found | None, list[str]]:
        """Where Newton's method leads from the guess, unless it slid far off to a stable solution.

        That one needs no guess, so another was probably meant.
        """
        direct = next(self._solve_from([guess]), None)
        if direct and (
            _distance(direct, guess) < _NEAR or morse_index(direct.equations, direct.iterate)
        ):
            return direct, []
        seen, multiples = [direct] if direct else [], [guess * k for k in (2, 4, sp.S.Half)]
        for found in chain(self._grow_source(_BEYOND), self._solve_from(multiples)):
            if _distance(found, guess) < _NEAR:
                return found, []
            seen.append(found)
        if seen:
            best: Found | None = min(seen, key=lambda each: _distance(each, guess))
        else:
            best = self._stable()[0]
        return best, ["Of the solutions found, this is the nearest to the guess, but not close."]

    def _solve_from(self, starts: Sequence[sp.Expr | None]) -> Iterator[Found]:
        """The solutions that Newton's method reaches from each start; None is the plain ones."""
        for start in starts:
            yield from filter(self._in_range, solutions(self.system, start))

    def _in_range(self, found: Found) -> bool:
        y = found.iterate.at_nodes()[:, 0]
        slack = 1e-6 * found.sizes[0]
        return (
            is_regular(self.system, found)
            and float(self.system.floor) - slack <= y.min()
            and y.max() <= float(self.system.ceiling) + slack
        )

    def _arches(self) -> list[sp.Expr]:
        """Parabolas of several heights that suit the Dirichlet and Neumann ends."""
        form, (left, right) = self.system.form, self.system.form.ends
        along, level = (form.x - left.point) / (right.point - left.point), _level(form)
        arch = {
            (True, True): 4 * along * (1 - along),
            (True, False): along * (2 - along),
            (False, True): 1 - along**2,
            (False, False): sp.S.One,
        }[left.kind == "value", right.kind == "value"]
        return [level + height * max(abs(level), 1) * arch for height in _HEIGHTS]

    def _fronts(self) -> list[sp.Expr]:
        """Steps from one end value to the other, as between two phases."""
        form, (left, right) = self.system.form, self.system.form.ends
        if not left.kind == right.kind == "value" or left.value == right.value:
            return []
        across = (2 * form.x - left.point - right.point) / (right.point - left.point)
        mean, rise = (right.value + left.value) / 2, (right.value - left.value) / 2
        return [mean + rise * sp.tanh(k * across) / sp.tanh(k) for k in _STEEPNESS]

    def _grow_source(self, most: float) -> Iterator[Found]:
        """The solutions met as the source is scaled up from nothing, as far as `most` times."""
        for anchored in (False, True):
            easy = next(solutions(_scale_source(self.system, sp.S.Zero, anchored), None), None)
            if easy is None or not (anchored or _fixes_level(self.system.form)):
                continue
            equations = family(_scale_source(self.system, _T, anchored).first_order, _T)
            start = member(equations, easy.iterate, 0.0)
            if most == 1 and (found := self._jump_to_end(equations, start)):
                yield found
                return
            path = Path(equations, start, list(dict.fromkeys([1.0, 0.0, most])), (0.0, most))
            yield from self._arrivals(path, None, 1.0, record=not anchored)
            return

    def _jump_to_end(self, equations: Equations, start: Iterate) -> Found | None:
        """The whole way in one step, if Newton's method contracts and ends on a stable solution."""
        try:
            station = correct_at_parameter(equations, member(equations, start, 1.0))
        except Stuck:
            return None
        return self.land(station) if morse_index(equations, station.iterate) == 0 else None

    def _arrivals(
        self, path: Path, name: sp.Symbol | None, asked: float, record: bool = True
    ) -> Iterator[Found]:
        """The solutions where a path passes `asked`. It may record a fold met before that."""
        furthest = None
        for station in path:
            if station.kind == "fold" and record and furthest is None:
                furthest = station.value
                if furthest / asked < 1 + 1e-9:
                    self.folds.append(Fold(name, furthest, asked))
                    if len(self.folds) > 1:
                        return  # what lies beyond was searched after the first
            if station.kind == "mark" and abs(station.value / asked - 1) < 1e-6:
                record = False
                if found := self.land(station):
                    yield found

    def land(self, station: Station) -> Found | None:
        """The solution of this problem that a station of one of its families stands for."""
        equations = Equations(self.system.first_order)
        try:
            start = member(family(equations.system, _T), station.iterate, 0.0)
            with np.errstate(all="ignore"):
                found = resolve(equations, replace(start, series=start.series[:, :2]))
        except Stuck:
            return None
        return found if self._in_range(found) else None

    def _grow_parameters(self) -> Iterator[Found]:
        """The solutions met as one of the user's own parameters grows from zero.

        It stops at the first that meets a fold. Those that scale the source come first.
        """
        families = []
        for name, value in islice(_named_numbers(self.problem), 2 * _MOST_NAMES):
            try:
                system, equations = family_along(self.problem, name, (sp.S.Zero, value))
                easy = real_everywhere(
                    canonical(
                        standard_form(with_values(self.problem, {name: sp.S.Zero}, check=False))
                    )
                )
            except SymvarError:
                continue  # the problem changes its kind at zero
            families.append(
                (_rank(system, equations.system.states[-1]), name, value, easy, equations)
            )
        for _, name, value, easy, equations in sorted(families, key=lambda row: row[0])[
            :_MOST_NAMES
        ]:
            if (found := next(solutions(easy, None), None)) is None:
                continue
            asked = float(value)
            try:
                start = member(equations, found.iterate, 0.0)
            except Stuck:
                continue
            path = Path(equations, start, [asked, 0.0], (min(asked, 0.0), max(asked, 0.0)))
            yield from self._arrivals(path, name, asked)
            if any(fold.name is not None for fold in self.folds):
                return


def _named_numbers(problem: Problem) -> Iterator[tuple[sp.Symbol, sp.Expr]]:
    for name, value in problem._typed_values:
        if name.is_Symbol and value.is_number and value.is_real and value != 0:
            yield name, value


def _rank(system: Canonical, free: sp.Symbol) -> int:
    """0 for a parameter that scales the source, 2 for an exponent, and 1 for any other."""
    sources = sp.Tuple(*(layer.source for layer in system.layers))
    if all(source == 0 for source in sources.subs(free, 0)) and sources.has(free):
        return 0
    return 2 if any(power.exp.has(free) for power in sources.atoms(sp.Pow)) else 1


def _level(form: Form) -> sp.Expr:
    """The first Dirichlet value, or zero if there is none."""
    return next((end.value for end in form.ends if end.kind == "value"), sp.S.Zero)


def _is_rising(form: Form, law: sp.Expr) -> bool:
    """Whether a flux law rises with y, going by two values."""
    rise = evaluator([slope(law, form.y)], [form.y], FLOAT)
    level = abs(float(constant(_level(form), FLOAT)))
    with np.errstate(all="ignore"):
        return bool(np.all(rise(np.array([level + 0.01, 2 * level + 1]))[0] > 0))


def _fixes_level(form: Form) -> bool:
    """Whether the conditions alone determine y when there is no source."""
    return any(end.kind == "value" or _is_rising(form, end.law) for end in form.ends)


def _scale_source(system: Canonical, t: sp.Expr, anchored: bool) -> Canonical:
    """The source and each falling flux law times t. An anchor fixes y where nothing else does."""
    form = system.form
    pull = (1 - t) * form.y / (system.breaks[-1] - system.breaks[0]) ** 2 if anchored else 0
    left, right = (
        replace(end, law=t * end.law)
        if end.law.has(form.y) and not _is_rising(form, end.law)
        else end
        for end in form.ends
    )
    layers = [
        replace(a, source=t * a.source + pull * a.vanishing * a.stiffness) for a in system.layers
    ]
    return replace(system, form=replace(form, ends=(left, right)), layers=tuple(layers))


def _distance(found: Found, guess: sp.Expr) -> float:
    """The largest gap between a solution and the guess, as a share of the guess's size."""
    x, y = found.places, found.iterate.at_nodes()[:, 0]
    with np.errstate(all="ignore"):
        given = np.nan_to_num(found.equations.in_floats([guess])(x)[0] + 0 * x)
    size = abs(given).max()
    return float(abs(y - given).max() / size) if size else 0.0
