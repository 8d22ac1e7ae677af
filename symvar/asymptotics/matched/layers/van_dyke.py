"""Van Dyke's matching rule, applied to a finished expansion."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef

from symvar.algebra.zero_test import vanishes
from symvar.asymptotics.monomial_sums import by_shape, collect, spread
from symvar.asymptotics.numerical.composite import Patch, Profile
from symvar.asymptotics.numerical.named_functions import (
    Flow,
    freeze,
    named_function,
    with_integrals,
)
from symvar.asymptotics.power_series import GAUGE, Expander, polynomial


@dataclass(frozen=True)
class Match:
    """The two sides of Van Dyke's rule, both in the inner variable, and whether they agree."""

    inner_of_outer: sp.Expr
    outer_of_inner: sp.Expr
    agrees: bool


def match_expansions(
    profile: Profile, patches: Sequence[Patch], root: int, first: int, m: int, n: int
) -> Match:
    """Both sides of the rule for the one or two halves of a layer, each worked out afresh.

    The series are in the gauge eps^(1/root), and begin at its power `first`.
    """
    xi, sides = sp.Dummy(positive=True), []
    private = {profile.small: GAUGE**root, profile.xi: xi}
    for patch in patches:
        power = int(patch.thickness.xreplace(private).as_base_exp()[1])
        stretch = {profile.x: polynomial({0: patch.point, power: patch.side * xi})}
        series = Expander(vanishes, stretch)
        outer = _truncate(_thaw(profile.outer[patch.region].xreplace(private), profile), first + n)
        near = sp.Add(*(GAUGE**k * series.coefficient(outer, k) for k in range(first, first + m)))
        inner = _truncate((patch.common + patch.correction).xreplace(private), first + m)
        # Far from the wall only powers of xi are left, and xi^j is of size gauge^(-power j).
        far = sp.Add(
            *(
                _truncate(c, first + n + power * (0 if shape == 1 else shape.as_base_exp()[1]))
                * shape
                for shape, c in by_shape(spread(inner), xi).items()
                if shape == 1 or shape.as_base_exp()[0] == xi
            )
        )
        mirror = patch.side if len(patches) == 2 else 1
        public = {GAUGE: profile.small ** sp.Rational(1, root), xi: mirror * profile.xi}
        near, far = (spread(freeze(side, {})) for side in (near, far))
        shown = (freeze(collect(side, xi), public) for side in (near, far))
        sides.append((*shown, vanishes(spread(near - far))))
    near, far = (
        with_integrals(
            sp.Piecewise((sides[0][i], profile.xi < 0), (sides[-1][i], True)), profile.definitions
        )
        for i in (0, 1)
    )
    return Match(near, far, all(agrees for _, _, agrees in sides))


def _truncate(expr: sp.Expr, limit: sp.Expr) -> sp.Expr:
    """The terms below a power of the gauge."""
    terms = by_shape(spread(expr), GAUGE).items()
    kept = (s * c for s, c in terms if (0 if s == 1 else s.as_base_exp()[1]) < limit)
    return sp.Add(*kept)


def _thaw(expr: sp.Expr, profile: Profile) -> sp.Expr:
    """`expr` with named functions that know their derivatives again."""
    classes: dict[str, type] = {}

    def thaw(e: sp.Expr) -> sp.Expr:
        return e.replace(
            lambda node: isinstance(node, AppliedUndef) and type(node).__name__ in classes,
            lambda node: classes[type(node).__name__](*node.args),
        )

    for d in profile.definitions:
        if isinstance(d, Flow):
            flow = Flow(d.name, d.variable, thaw(d.slope), d.start, thaw(d.value), d.ends)
            classes[d.name] = named_function(d.name, flow)
    return thaw(expr)
