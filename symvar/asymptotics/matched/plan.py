"""The plan of an expansion: its regions and layers, and which conditions each layer takes up."""

from dataclasses import dataclass, field, replace

import sympy as sp

from symvar.asymptotics.closed_forms.linear_equations import value_at
from symvar.asymptotics.matched.layers.dominant_balance import Balance, Coefficients
from symvar.asymptotics.matched.regions import (
    SMALL,
    Condition,
    Partition,
    Trace,
    along,
    is_linear,
    order_of,
)
from symvar.asymptotics.power_series import GAUGE, Expander
from symvar.core.errors import InputError, UnsupportedError
from symvar.notation.printing import plain

_MOST_REGIONS = 12


@dataclass(frozen=True)
class Scaled:
    """A problem in the gauge eps^(1/root). Each residual is scaled so that the unknown enters it
    at power 0, and the solution begins at power `start`."""

    partition: Partition
    root: int
    equations: tuple[sp.Expr, ...]
    reduced: tuple[sp.Expr, ...]
    conditions: tuple[Condition, ...]
    start: int
    linear: bool

    @property
    def reduced_order(self) -> int:
        return min(map(order_of, self.reduced))

    @property
    def singular(self) -> bool:
        return self.reduced_order < self.partition.order


@dataclass(frozen=True)
class Demand:
    """A condition. A layer of height 1 would add gauge^-weight to it; the layer there has height
    gauge^shift. It is `absorbed` if it falls to the layer, not the outer solution, to meet it."""

    condition: Condition
    point: sp.Expr | None = None
    weight: int = 0
    shift: int = 0
    absorbed: bool = False


@dataclass(frozen=True)
class Plan:
    """The layers that dominant balance allows, and the part that each condition plays."""

    scaled: Scaled
    balances: dict[tuple[int, sp.Expr], Balance]  # by region and point
    demands: tuple[Demand, ...]
    smooth_only: frozenset[int] = field(default_factory=frozenset)  # regions with no free constant


def scale_to_gauge(partition: Partition, root: int) -> Scaled:
    """The problem in powers of eps^(1/root), with the unknown entering each residual at power 0."""
    series = Expander(partition.facts.is_zero)
    starts, linear = [0], True

    def normal(residual: sp.Expr, symbols: list[sp.Symbol]) -> sp.Expr:
        nonlocal linear
        residual = residual.xreplace({SMALL: GAUGE**root})
        firsts = [series.leading(residual.diff(s)) for s in symbols if residual.has(s)]
        if not (powers := [power for power in firsts if power is not None]):
            raise InputError("an equation or a condition does not hold the unknown")
        residual = sp.Add(*(term / GAUGE ** min(powers) for term in sp.Add.make_args(residual)))
        starts.append(series.pole(residual) or 0)
        linear = linear and is_linear(residual, symbols)
        return residual

    equations = tuple(normal(r.equation, list(partition.jets)) for r in partition.regions)
    conditions = [
        replace(c, residual=normal(c.residual, list(c.traces))) for c in partition.conditions
    ]
    if min(starts) < 0 and not linear:
        raise UnsupportedError(
            "the data grow without bound as the parameter tends to 0, and the problem is "
            "nonlinear. Rescale the unknown so that it stays of order 1."
        )
    reduced = tuple(series.coefficient(equation, 0) for equation in equations)
    return Scaled(partition, root, equations, reduced, tuple(conditions), min(starts), linear)


def linearise(scaled: Scaled, index: int, leading: sp.Expr | None) -> Coefficients:
    """The coefficients of the equation on one region, linearised about `leading` if given."""
    partition = scaled.partition
    slopes = [scaled.equations[index].diff(jet) for jet in partition.jets]
    if leading is not None:
        slopes = [along(slope, leading, partition.x) for slope in slopes]
    return Coefficients(slopes, partition.regions[index].span, partition.facts, scaled.root)


def regular_plan(scaled: Scaled) -> Plan:
    """Check that the reduced equation, which keeps its order, holds up to both ends."""
    partition, spare = scaled.partition, 0
    for index, region in enumerate(partition.regions):
        local, span = linearise(scaled, index, None), region.span
        top = local.size[partition.order]
        if not top.has(*partition.jets) and partition.facts.sign(top, span) == 0:
            raise UnsupportedError(
                f"the coefficient {plain(top)} of the highest derivative vanishes inside the "
                "interval, so a power series cannot hold there."
            )
        for point, side in zip(span.ends, (1, -1), strict=True):
            singular = local.is_singular(point)
            spare += singular
            if (singular or value_at(top, span, point, partition.facts) == 0) and local.edges(
                point, side
            ):
                raise UnsupportedError(
                    f"near {plain(point)} the small terms are as large as the others, so the "
                    "regular series fails there, and symvar cannot solve that layer's equation."
                )
    partition.check_count(spare)
    return Plan(scaled, {}, tuple(map(Demand, scaled.conditions)))


def layered_plan(scaled: Scaled, leading: sp.Expr | None, xi: sp.Symbol) -> Plan:
    """The layers, for the equation linearised about `leading` if that is given."""
    partition = scaled.partition
    if any(condition.moves for condition in scaled.conditions):
        raise UnsupportedError("a boundary that moves with the parameter is for regular problems.")
    locals_ = [linearise(scaled, index, leading) for index in range(len(partition.regions))]
    if leading is None and partition.order == 2 and len(locals_) < _MOST_REGIONS:
        for index, local in enumerate(locals_):
            if (point := local.turning_point()) is not None:
                halves = scale_to_gauge(partition.cut(index, point), scaled.root)
                return layered_plan(halves, None, xi)
    inner = [region.span.high for region in partition.regions[:-1]]
    balances, smooth_only, constants, spare = {}, set(), 0, 0
    for index, local in enumerate(locals_):
        local.check_inside()
        ends = []
        for point, side in zip(local.span.ends, (1, -1), strict=True):
            if (found := local.balance(point, side, xi)) is not None:
                balances[index, point] = found
                constants += len(found.modes.basis)
            else:
                spare += local.is_singular(point)
            ends.append((point, side, found is not None))
        if local.reduced_order == 1 and not local.keeps_constant(ends, inner):
            smooth_only.add(index)
        else:
            constants += local.reduced_order
    partition.check_count(spare)
    demands = _demands(scaled, balances)
    if constants + spare < len(demands) and not smooth_only:
        raise UnsupportedError(
            "the outer solution and the layers that decay cannot meet all the conditions."
        )
    return Plan(scaled, balances, demands, frozenset(smooth_only))


def _demands(scaled: Scaled, balances: dict[tuple[int, sp.Expr], Balance]) -> tuple[Demand, ...]:
    """Wasow's rule: the layers at a point take up the conditions on the highest derivatives."""
    series = Expander(scaled.partition.facts.is_zero)

    def weight(condition: Condition, symbol: sp.Symbol, t: Trace) -> int:
        first = series.leading(condition.residual.diff(symbol))
        return 0 if first is None else balances[t.region, t.place].power * t.order - first

    demands = []
    for condition in scaled.conditions:
        traces = {s: t for s, t in condition.traces.items() if (t.region, t.place) in balances}
        if not traces:
            demands.append(Demand(condition))
            continue
        if len(places := condition.places) > 1:
            raise UnsupportedError(
                "a condition ties a layer to another point; symvar cannot match it."
            )
        demands.append(
            Demand(condition, places.pop(), max(weight(condition, *t) for t in traces.items()))
        )
    for point in dict.fromkeys(point for _, point in balances):
        count = sum(len(b.modes.basis) for b in balances.values() if b.point == point)
        here = [i for i, demand in enumerate(demands) if demand.point == point]
        here.sort(key=lambda i: -demands[i].weight)
        if len(here) < count:
            raise UnsupportedError(
                f"a fast solution grows towards {plain(point)}, and no condition there holds it "
                "down. The solution is exponentially large, and has no power series."
            )
        shift = demands[here[count - 1]].weight
        for rank, i in enumerate(here):
            demands[i] = replace(demands[i], shift=shift, absorbed=rank < count)
    return tuple(demands)
