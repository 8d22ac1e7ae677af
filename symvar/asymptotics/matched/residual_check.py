"""The composite, put back into the problem at two small values of the parameter.

This shares no series arithmetic with the derivation: it evaluates the finished formula in mpmath,
takes derivatives by differences, and reads the order from how fast the residual falls.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import sympy as sp
from mpmath import mp

from symvar.algebra.jets import Jet
from symvar.asymptotics.closed_forms.parameter_signs import singular_factors
from symvar.asymptotics.matched.hierarchy import Hierarchy
from symvar.asymptotics.matched.regions import SMALL, order_of
from symvar.asymptotics.matched.singular_ends import weak_ends
from symvar.asymptotics.numerical.composite import Profile, Sampler
from symvar.asymptotics.numerical.named_functions import BoundaryValueTerm, called_names
from symvar.asymptotics.power_series import GAUGE
from symvar.notation.printing import plain

_ACROSS, _DEPTHS = (0.137, 0.519, 0.883), (0.31, 1.27, 2.9)  # off the edges of any panel
_THROUGH = (1e-12, *(0.5 * 0.7**k for k in range(18)))  # shares of the reach of a layer
_DEEPEST = 3  # a singular end is approached to this power of the small parameter


@dataclass(frozen=True)
class Residual:
    """The residual in one place is of order eps^order, measured; None if it is below the noise."""

    where: str
    order: sp.Rational | None


def measure_residuals(
    hierarchy: Hierarchy, profile: Profile, top: int
) -> tuple[list[Residual], bool]:
    """The order in each place, and whether each is beyond the power `top` of the gauge."""
    check = _Check(hierarchy, profile, top)
    found, passed = [], True
    with mp.workdps(check.precision):
        for where, size in check.places():
            sizes = [size(gauge) for gauge in check.gauges]
            if not all(map(mp.isfinite, sizes)):
                found.append(Residual(where, sp.nan))
                passed = False
            elif sizes[1] <= check.noise * check.size:
                found.append(Residual(where, None))
            else:
                ratio = check.gauges[0] / check.gauges[1]
                power = float(mp.log(max(sizes[0], sizes[1] * 1e-30) / sizes[1], ratio))
                passed &= power > top + check.margin
                near = abs(power - round(power)) < 0.3
                sixths = sp.Rational(math.floor(6 * power + 0.2), 6)
                order = sp.Integer(round(power)) if near else sixths
                found.append(Residual(where, order / hierarchy.scaled.root))
        if not check.decays():
            found.append(Residual("the matching of the layers", sp.S.Zero))
            passed = False
        for point in check.singular_layers():
            found.append(Residual(f"the equation, across the layer at {plain(point)}", sp.nan))
            passed = False
    return found, passed


class _Check:
    def __init__(self, hierarchy: Hierarchy, profile: Profile, top: int) -> None:
        self.hierarchy, self.partition = hierarchy, hierarchy.partition
        self.values, self.weak_ends = hierarchy.facts.samples[0], weak_ends(hierarchy)
        self.sampler = Sampler(profile, self.values)
        steepest = max([1, *(b.power for b in hierarchy.plan.balances.values())])
        span = top + 1 - hierarchy.start
        if profile.definitions:
            solved = any(isinstance(each, BoundaryValueTerm) for each in profile.definitions)
            digits = (self.values.digits or 18) if solved else 18
            small = max(10.0 ** (-(digits - 5) / span), 1e-5)
            self.gauges, self.margin = [mp.mpf(2 * small), mp.mpf(small)], 0.4
        else:
            digits = 7 * (span + 6) + 20
            self.gauges, self.margin = [mp.mpf(10) ** -6, mp.mpf(10) ** -7], 0.1
        self.noise, self.size = mp.mpf(10) ** -digits, mp.zero
        # A difference of order n loses n times the digits of its step.
        self.step_digits = digits + 10 + 7 * steepest * self.partition.order
        self.precision = (self.partition.order + 1) * (self.step_digits + 7 * steepest) + 20

    def jets(self, x: Any, gauge: Any, region: int, count: int, finer: Any = 1) -> list[Any]:
        low, high = self.sampler.edges(gauge)[region : region + 2]
        step = (high - low) * mp.mpf(10) ** -self.step_digits * (1 if 2 * x < low + high else -1)
        step *= finer
        values = [self.sampler.composite(x + i * step, gauge, region) for i in range(count + 1)]
        if not mp.isfinite(values[0]):
            with mp.workdps(3 * self.precision):
                points = (x + i * step for i in range(1, count + 2))
                values = [self.sampler.composite(point, gauge, region) for point in points]
        self.size = max(self.size, abs(values[0]))
        jets = []
        for _ in range(count + 1):
            jets.append(values[0])
            values = [(b - a) / step for a, b in pairwise(values)]
        return jets

    def places(self) -> Iterator[tuple[str, Callable[[Any], Any]]]:
        partition, layers = self.partition, list(self.hierarchy.layers.values())
        arguments = [partition.x, GAUGE, *partition.jets]
        equations = [self.values.compile([e], arguments) for e in self.hierarchy.scaled.equations]

        def equation(x: Any, gauge: Any, region: int, finer: Any = 1) -> Any:
            jets = self.jets(x, gauge, region, partition.order, finer)
            return equations[region](x, gauge, *jets)[0]

        def across(gauge: Any) -> Any:
            edges = self.sampler.edges(gauge)
            return _total(
                equation(edges[i] + t * (edges[i + 1] - edges[i]), gauge, i)
                for i in range(len(equations))
                for t in _ACROSS
            )

        def within(point: sp.Expr) -> Callable[[Any], Any]:
            def sizes(gauge: Any) -> Iterator[Any]:
                for layer, place in zip(layers, self.sampler.places, strict=True):
                    if layer.balance.point == point:
                        wall, thickness, far = place(gauge)
                        unit = layer.balance.side * thickness * min(far / 60, 10)
                        for depth in _DEPTHS:
                            size = equation(wall + depth * unit, gauge, layer.region)
                            yield size / gauge**layer.balance.weight

            return lambda gauge: _total(sizes(gauge))

        def towards(region: int, side: int, point: sp.Expr) -> Callable[[Any], Any]:
            """The residual on every scale, each weighted by what it adds to the solution."""
            scaled = self.hierarchy.scaled
            layered = (region, point) in self.hierarchy.layers
            power = scaled.reduced_order if layered else min(scaled.reduced_order, 1)

            def size(gauge: Any) -> Any:
                depth = int(-_DEEPEST * scaled.root * mp.log(gauge, 2))
                with mp.workprec(mp.prec + 2 * depth * (partition.order + 1)):
                    low, high = self.sampler.edges(gauge)[region : region + 2]
                    end, length = low if side > 0 else high, side * (high - low)
                    return _total(
                        equation(end + share * length, gauge, region, share**2) * share**power
                        for share in (mp.ldexp(_ACROSS[-1], -k) for k in range(2, depth))
                    )

            return size

        yield "the equation" + (", outside the layers" if layers else ""), across
        for point in dict.fromkeys(layer.balance.point for layer in layers):
            yield f"the equation, in the layer at {plain(point)}", within(point)
        for region, side in self.weak_ends:
            point = partition.regions[region].span.ends[side < 0]
            yield f"the equation, summed towards {plain(point)}", towards(region, side, point)
        yield "the conditions", lambda gauge: _total(self._conditions(gauge))

    def decays(self) -> bool:
        """Whether every correction, with all its terms at full weight, has died away far out."""
        for index, (patch, place) in enumerate(
            zip(self.sampler.profile.patches, self.sampler.places, strict=True)
        ):
            wall, thickness, far = place(mp.one)
            reach = 0.9 if called_names(patch.correction) else 5
            points = (wall + patch.side * thickness * far * t for t in (0, 0.011, 0.05, reach))
            *near, last = (abs(self.sampler.correction(index, x, mp.one)) for x in points)
            if not last <= 1e-5 * max(near):
                return False
        return True

    def singular_layers(self) -> Iterator[sp.Expr]:
        """The layers in which the solution crosses a pole or a branch point of the equation."""
        partition, gauge = self.partition, self.gauges[1]
        for layer, place in zip(self.hierarchy.layers.values(), self.sampler.places, strict=True):
            equation = self.hierarchy.scaled.equations[layer.region]
            if not (parts := [part for part in singular_factors(equation) if part.has(Jet)]):
                continue
            count = order_of(sp.Tuple(*parts))
            run = self.values.compile(parts, [partition.x, GAUGE, *partition.jets[: count + 1]])
            wall, thickness, far = place(gauge)
            points = (wall + layer.balance.side * thickness * far * t for t in _THROUGH)
            rows = [run(x, gauge, *self.jets(x, gauge, layer.region, count)) for x in points]
            if any(not a * b > 0 for row in rows for a, b in zip(row, rows[0], strict=True)):
                yield layer.balance.point

    def _conditions(self, gauge: Any) -> Iterator[Any]:
        root = self.hierarchy.scaled.root
        for demand in self.hierarchy.plan.demands:
            traces, values = demand.condition.traces, []
            for trace in traces.values():
                point = trace.point.xreplace({SMALL: GAUGE**root})
                # At a singular end a difference errs by a root of its step.
                extra = 4 * self.step_digits * bool(self.weak_ends)
                with mp.workdps(mp.dps + extra * trace.order):
                    (x,) = self.values.compile([point], [GAUGE])(gauge)
                    jets = self.jets(x, gauge, trace.region, trace.order, mp.mpf(10) ** -extra)
                values.append(jets[-1])
            residual = self.values.compile([demand.condition.residual], [GAUGE, *traces])
            yield residual(gauge, *values)[0] * gauge**demand.weight


def _total(sizes: Iterator[Any]) -> Any:
    return mp.fsum(map(abs, sizes))
