"""An expansion in the pieces in which it is evaluated."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import sympy as sp
from mpmath import mp

from symvar.asymptotics.numerical.evaluation import Values
from symvar.asymptotics.numerical.named_functions import Definition, called_names


@dataclass(frozen=True)
class Patch:
    """A layer on one side of a point, where x = point + side * thickness * xi."""

    region: int
    point: sp.Expr
    side: int
    thickness: sp.Expr
    correction: sp.Expr
    common: sp.Expr
    far: sp.Expr


@dataclass(frozen=True)
class Profile:
    """`outer` has one formula between each two `edges`. `small` is the parameter in them all."""

    x: sp.Symbol
    xi: sp.Symbol
    small: sp.Symbol
    edges: tuple[sp.Expr, ...]
    outer: tuple[sp.Expr, ...]
    patches: tuple[Patch, ...]
    definitions: tuple[Definition, ...]


class Sampler:
    """A profile as functions of the point and the small parameter, in mpmath."""

    def __init__(self, profile: Profile, values: Values) -> None:
        self.profile, self.values = profile, values
        x, xi, small = profile.x, profile.xi, profile.small
        self.edges = values.compile(profile.edges, [small])
        self._outer = [values.compile([outer], [x, small]) for outer in profile.outer]
        self._poles = [_pole_order(outer, x, profile.edges) for outer in profile.outer]
        self.places = [
            values.compile([p.point, p.thickness, p.far], [small]) for p in profile.patches
        ]
        self._corrections = [values.compile([p.correction], [xi, small]) for p in profile.patches]
        self._marched = [bool(called_names(patch.correction)) for patch in profile.patches]
        self._common: dict[int, Callable[..., Any]] = {}

    def region(self, x: Any, small: Any) -> int:
        return sum(x > edge for edge in self.edges(small)[1:-1])

    def outer(self, x: Any, small: Any, region: int | None = None) -> Any:
        region = self.region(x, small) if region is None else region
        lost = 0
        if self._poles[region]:  # the terms of (1 - cos(x))/x^2 cancel next to 0
            edges = self.edges(small)
            share = min(abs(x - edge) for edge in edges) / (edges[-1] - edges[0])
            lost = self._poles[region] * -mp.mag(share) if 0 < share < 1 else 0
        with mp.extraprec(lost):
            return self._outer[region](x, small)[0]

    def _stretched(self, index: int, x: Any, small: Any) -> tuple[Any, Any]:
        point, thickness, far = self.places[index](small)
        return self.profile.patches[index].side * (x - point) / thickness, far

    def correction(self, index: int, x: Any, small: Any) -> Any:
        xi, far = self._stretched(index, x, small)
        if self._marched[index] and xi > far:
            return mp.zero
        return self._corrections[index](xi, small)[0]

    def inner(self, index: int, x: Any, small: Any) -> Any:
        if index not in self._common:
            arguments = [self.profile.xi, self.profile.small]
            self._common[index] = self.values.compile(
                [self.profile.patches[index].common], arguments
            )
        common = self._common[index](self._stretched(index, x, small)[0], small)[0]
        return common + self.correction(index, x, small)

    def composite(self, x: Any, small: Any, region: int | None = None) -> Any:
        region = self.region(x, small) if region is None else region
        here = [i for i, patch in enumerate(self.profile.patches) if patch.region == region]
        return self.outer(x, small, region) + mp.fsum(self.correction(i, x, small) for i in here)

    def value(self, x: Any, small: Any, digits: int = 20) -> Any:
        """The composite, with the precision raised until cancellation no longer shows."""
        last, precision = None, digits + 20
        for _ in range(6):
            with mp.workdps(precision):
                point, parameter = (
                    self.values.number(v) if isinstance(v, sp.Expr) else mp.mpf(v)
                    for v in (x, small)
                )
                value = self.composite(point, parameter)
                if not mp.isfinite(value):  # 0/0 at an end or a turning point
                    low, *_, high = self.edges(parameter)
                    nudge = (high - low) * mp.mpf(10) ** -(precision // 3)
                    value = self.composite(point + nudge * (1 if point < high else -1), parameter)
                floor = mp.mpf(10) ** -(2 * digits)
                if last is not None and abs(value - last) <= 10.0**-digits * (abs(value) + floor):
                    return value
            last, precision = value, 2 * precision
        return value


def _pole_order(expr: sp.Expr, x: sp.Symbol, edges: tuple[sp.Expr, ...]) -> int:
    """How high a pole a single term of `expr` may have at an edge."""
    orders: dict[sp.Expr, int] = {}
    for base, power in (part.args for part in expr.atoms(sp.Pow)):
        below = power.is_Rational and power < 0 and base.has(x)
        if below and any(base.xreplace({x: edge}) == 0 for edge in edges):
            orders[base] = max(orders.get(base, 0), int(sp.ceiling(-power)))
    return sum(orders.values())
