"""The self-adjoint form of a scalar second-order problem."""

from dataclasses import dataclass
from typing import Literal

import sympy as sp


@dataclass(frozen=True)
class Layer:
    """The coefficients between two neighbouring break points, free of any case split in x."""

    left: sp.Expr
    right: sp.Expr
    p: sp.Expr  # in x
    g: sp.Expr  # in x and y
    potential: sp.Expr  # V(x, y) with dV/dy = k g; holds an Integral where it has no closed form


@dataclass(frozen=True)
class End:
    """One end of the interval, with outward normal -1 (left) or +1 (right).

    "value":    y = value.
    "flux":     normal * p k y' + law(y) = 0.
    "singular": p vanishes like distance^order with order >= 1, and the solution is to stay
                bounded, so no flux passes. `law` and `potential` are zero.
    """

    point: sp.Expr
    normal: int
    kind: Literal["value", "flux", "singular"]
    value: sp.Expr = sp.S.Zero
    law: sp.Expr = sp.S.Zero
    potential: sp.Expr = sp.S.Zero  # B(y) with dB/dy = k law
    order: sp.Expr = sp.S.Zero


@dataclass(frozen=True)
class Form:
    """-(p(x) k(y) y')' + g(x, y) = 0, with y and the flux p k y' continuous between layers.

    Its action is the integral of p (k y')^2 / 2 + V(x, y), plus B(y) at each "flux" end.
    `x` and `y` are real symbols. The signs are chosen so that p and k are positive if they can be.
    """

    x: sp.Symbol
    y: sp.Symbol
    k: sp.Expr
    kirchhoff: sp.Expr  # K(y) with dK/dy = k
    layers: tuple[Layer, ...]
    ends: tuple[End, End]
