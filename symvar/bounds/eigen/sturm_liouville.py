"""The forms in which a Sturm-Liouville problem is handed to the count of its eigenvalues."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import sympy as sp
from flint import arb

from symvar.bounds.eigen.frobenius_series import Analytic, TaylorModel


class Layer(NamedTuple):
    """The coefficients between two break points."""

    left: sp.Expr
    right: sp.Expr
    p: sp.Expr
    q: sp.Expr
    w: sp.Expr


class End(NamedTuple):
    """An end with outward `normal` -1 or 1, at which y = 0, y' = (a + b L) y, or y is bounded."""

    point: sp.Expr
    normal: int
    kind: Literal["dirichlet", "robin", "bounded"]
    slope: tuple[sp.Expr, sp.Expr] = (sp.S.Zero, sp.S.Zero)  # a and b


@dataclass(frozen=True)
class SturmLiouville:
    """-(p y')' + q y = L w y, with y and p y' continuous. L is `sign` times eigenvalue^`power`."""

    x: sp.Symbol
    layers: tuple[Layer, ...]
    ends: tuple[End, End]
    sign: int
    power: int

    @property
    def has_constant_mode(self) -> bool:
        """Whether a constant is an eigenfunction for L = 0."""
        free = all(end.kind != "dirichlet" and end.slope[0] == 0 for end in self.ends)
        return free and all(layer.q == 0 for layer in self.layers)


class SingularEnd(NamedTuple):
    """An end near which P s^2 y'' + B s y' + (C + L W) y = 0, with s^root the distance.

    The roots of the indicial equation are `power` and `power - gap`. The solution that is meant is
    s^power times a power series.
    """

    root: int
    coefficients: tuple[Analytic, ...]
    power: sp.Expr
    gap: sp.Expr


@dataclass(frozen=True)
class Operator:
    """A form, with P, B, C and W in P y'' + B y' + (C + L W) y = 0 for each of its layers."""

    form: SturmLiouville
    coefficients: tuple[tuple[Analytic, ...], ...]
    singular: tuple[SingularEnd | None, ...]  # for each end
    # Only the count fills these, and a changed copy starts without them.
    _series: dict[tuple[int, ...], list[TaylorModel] | None] = field(
        default_factory=dict, init=False
    )
    _weights: dict[tuple[int, ...], arb] = field(default_factory=dict, init=False)
    _counts: dict[tuple[int, int], int] = field(default_factory=dict, init=False)
