"""What `expand` returns."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import numpy as np
import sympy as sp

from symvar.asymptotics.arguments import is_count
from symvar.asymptotics.matched.layers.van_dyke import Match, match_expansions
from symvar.asymptotics.matched.residual_check import Residual
from symvar.asymptotics.numerical.composite import Profile, Sampler
from symvar.asymptotics.numerical.evaluation import Values
from symvar.core.errors import InputError
from symvar.model.arguments import read_point
from symvar.notation.printing import plain
from symvar.notation.problem import Problem, read_in, substituted
from symvar.report.document import Reported
from symvar.solving.curve import Point


@dataclass(frozen=True)
class Term:
    """The coefficient `unknown` of eps^power: its problem and its `solution`, where `where` holds.

    A layer's correction also decays away from the layer, which is not among its `conditions`.
    """

    power: sp.Rational
    unknown: sp.Expr
    equation: sp.Eq
    conditions: tuple[sp.Eq, ...]
    solution: sp.Expr
    where: sp.Basic = sp.true


@dataclass(frozen=True)
class Layer:
    """A layer at the point `at`, in the inner `variable`, which stands for `stretched`.

    `inner` is the sum of `common`, the outer series in that variable, and `correction`, which
    decays. `terms` are those of the correction.
    """

    at: sp.Expr
    thickness: sp.Expr
    variable: sp.Symbol
    stretched: sp.Expr
    inner: sp.Expr
    common: sp.Expr
    correction: sp.Expr
    terms: tuple[Term, ...]


@dataclass(frozen=True)
class Verification:
    """The largest `errors` against `solve` at the `values` of the small parameter.

    `orders` are observed between neighbours, and `order` is the last. It is None if the errors are
    too small to measure. `status` is the lowest grade of the solutions compared with.
    """

    values: tuple[sp.Rational, ...]
    errors: tuple[float, ...]
    orders: tuple[float | None, ...]
    order: float | None
    status: str
    passed: bool


@dataclass(frozen=True, repr=False)
class Expansion(Reported):
    """A solution in powers of `gauge`, a root of `small`, through small^order. Call it to evaluate.

    `terms` are those of the `outer` series, which for a regular expansion is the `composite`. Put
    back into the problem, the composite leaves `residuals`, the largest of them of order
    small^residual_order; that is None if there are none to measure. A function with no closed form
    is an integral, or else is named and has its equations in `definitions`. `hypotheses` are what
    the formulas need of the other parameters.
    """

    problem: Problem
    small: sp.Symbol
    order: int
    kind: Literal["regular", "matched"]
    gauge: sp.Expr
    terms: tuple[Term, ...]
    outer: sp.Expr
    layers: tuple[Layer, ...]
    composite: sp.Expr
    definitions: tuple[tuple[sp.Eq, ...], ...]
    hypotheses: tuple[sp.Basic, ...]
    residuals: tuple[Residual, ...]
    residual_order: sp.Rational | None
    notes: tuple[str, ...]
    _profile: Profile
    _passed: bool
    _named: "Expansion | None" = None  # the same with names for its integrals, for the report
    values: tuple[Point, ...] = ()
    verification: Verification | None = None

    def __call__(self, x: Any, small: Any = None) -> Any:
        """The composite: an mpmath number at a point, a float array at an array of points.

        `small` is the value of the small parameter, if not the problem's own.
        """
        value, sampler = self._small_value(small), self._sampler()
        ends = self._ends(value)
        if not isinstance(x, np.ndarray | list | tuple):
            return sampler.value(read_point(self.problem, x, ends), value)
        try:
            points = np.asarray(x, dtype=float)
        except (TypeError, ValueError):
            raise InputError("an array of points must hold real numbers") from None
        low, high = map(float, ends)
        slack = 4 * np.spacing(max(abs(low), abs(high)))
        if (outside := ~((points >= low - slack) & (points <= high + slack))).any():
            raise InputError(f"the point {points[outside][0]} is outside [{low}, {high}]")
        places = [ends[0] if p <= low else ends[1] if p >= high else p for p in points.ravel()]
        return np.reshape([float(sampler.value(p, value, 16)) for p in places], points.shape)

    def van_dyke(self, m: int, n: int, layer: int = 0) -> Match:
        """The m-term inner expansion of the n-term outer expansion, and the n-term outer expansion
        of the m-term inner expansion. Terms are counted in powers of `gauge`, zero ones included.
        """
        if not self.layers:
            raise InputError("a regular expansion has no layer to match")
        if not is_count(layer, 0, len(self.layers) - 1):
            raise InputError(f"layer must be a whole number from 0 to {len(self.layers) - 1}")
        root = sp.S(self.gauge.as_base_exp()[1]).q
        first = int(min(term.power for term in self.terms) * root)
        count = self.order * root - first + 1
        if not (is_count(m, 1, count) and is_count(n, 1, count)):
            raise InputError(
                f"m and n must be whole numbers from 1 to {count}, the terms that this expansion "
                "has. For more, expand to a higher order."
            )
        place = self.layers[layer].at, self.layers[layer].thickness
        patches = [p for p in self._profile.patches if (p.point, p.thickness) == place]
        return match_expansions(self._profile, patches, root, first, m, n)

    def _ends(self, value: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        low, high = (substituted(self.problem, e, [self.small]) for e in self.problem.interval)
        return low.xreplace({self.small: value}), high.xreplace({self.small: value})

    def _sampler(self) -> Sampler:
        check_values(self.problem, self.small)
        return _sampler(self._profile)

    def _small_value(self, given: Any) -> sp.Expr:
        name = plain(self.small)
        value = substituted(
            self.problem, self.small if given is None else read_in(self.problem, given)
        )
        if value == self.small:
            raise InputError(f"{name} has no value. Give one with --let {name}=1/100.")
        if not (value.is_number and value.is_real):
            raise InputError(f"the value of {name} must be a real number, not {plain(value)}")
        if not value > 0 and (self.layers or self.gauge != self.small):
            raise InputError(f"this expansion holds for {name} > 0, not for {plain(value)}")
        if value == 0 and self.terms[0].power < 0:
            raise InputError(f"this expansion has a pole at {name} = 0")
        return value

    def __repr__(self) -> str:
        return f"<Expansion of {self.problem!r}: {self.kind}, through {self.small**self.order}>"


def check_values(problem: Problem, small: sp.Symbol) -> None:
    """Refuse to compute with a parameter, other than the small one, that has no value."""
    if names := [plain(parameter) for parameter in problem.parameters if parameter != small]:
        raise InputError(
            f"{', '.join(names)} {'has' if len(names) == 1 else 'have'} no value, so the expansion "
            f"cannot be evaluated. Give one with --let {names[0]}=1."
        )


@lru_cache(maxsize=8)
def _sampler(profile: Profile) -> Sampler:
    return Sampler(profile, Values({each.name: each for each in profile.definitions}, {}))
