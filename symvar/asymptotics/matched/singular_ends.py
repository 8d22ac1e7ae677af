"""Where the equation's own series fails, as that of 1/(x + eps) does at x = 0."""

import sympy as sp

from symvar.algebra.jets import Jet
from symvar.asymptotics.closed_forms.linear_equations import value_at
from symvar.asymptotics.closed_forms.parameter_signs import singular_factors
from symvar.asymptotics.matched.hierarchy import Hierarchy
from symvar.asymptotics.matched.plan import linearise
from symvar.asymptotics.matched.regions import SMALL
from symvar.asymptotics.monomial_sums import derivative
from symvar.asymptotics.power_series import GAUGE
from symvar.core.errors import UnsupportedError
from symvar.notation.printing import plain


def weak_ends(hierarchy: Hierarchy) -> list[tuple[int, int]]:
    """The region and the side (1 is its left end) of each end where the equation is singular
    along the leading term. A singular point inside a region is refused."""
    partition, facts = hierarchy.partition, hierarchy.facts
    found: dict[tuple[int, int], None] = {}
    for index, region in enumerate(partition.regions):
        series, span = hierarchy.equations[index], region.span
        terms = sp.Add.make_args(hierarchy.scaled.equations[index])
        parts = (r for t in terms for r in singular_factors(t) if t.has(GAUGE) or r.has(Jet))
        for factor in dict.fromkeys(part for part in parts if part.has(span.x, Jet)):
            first = series.leading(factor)
            if first is None or not (size := series.coefficient(factor, first)).has(span.x):
                continue
            if facts.sign(size, span) == 0:
                public = {GAUGE: partition.public[SMALL] ** sp.Rational(1, hierarchy.scaled.root)}
                raise UnsupportedError(
                    f"the equation is singular where {plain(factor.xreplace(public))} = 0, and at "
                    "leading order that happens inside the interval. No power series holds there."
                )
            for end, side in zip(span.ends, (1, -1), strict=True):
                if (value := value_at(size, span, end, facts)) is None or facts.is_zero(value):
                    found[index, side] = None
    return list(found)


def rough_ends(hierarchy: Hierarchy) -> list[sp.Expr]:
    """The ends with no layer at which the next outer term has an unbounded source.

    The error there may be of a lower order than the residual, as eps ln(eps) is than eps.
    """
    partition, found = hierarchy.partition, []
    for index, side in ((0, 0), (len(partition.regions) - 1, 1)):
        span = partition.regions[index].span
        end, terms = span.ends[side], [t for t in hierarchy.outer[index].values() if t != 0]
        if terms and (index, end) not in hierarchy.layers:
            local = linearise(hierarchy.scaled, index, hierarchy.leading)
            ratio = local.size[max(local.size)] / local.size[local.reduced_order]
            source = ratio * derivative(terms[-1], span.x, partition.order)
            if value_at(source, span, end, partition.facts) is None:
                found.append(end)
    return found
