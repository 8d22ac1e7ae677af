"""A certified scalar solution as a function."""

from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
import sympy as sp

from symvar.bounds.scalar.tube import Ranges
from symvar.bounds.scalar.values import Enclosure
from symvar.core.errors import Unproved, UnsupportedError
from symvar.core.number import Number, from_ball
from symvar.core.work import Stuck
from symvar.search.collocation.adaptive_solve import Found, in_degree
from symvar.solving.certificate import certify
from symvar.solving.solution import Point, Quantity

_STEPS = 9  # spaces in the plot of the closing bracket


@dataclass(frozen=True)
class ScalarCurve:
    enclosure: Enclosure
    found: Found
    action: Number
    convex: bool = True

    @property
    def ends(self) -> tuple[sp.Expr, sp.Expr]:
        return self.enclosure.system.breaks[0], self.enclosure.system.breaks[-1]

    @property
    def edges(self) -> np.ndarray:
        return np.unique(self.enclosure.spline.float_edges)

    def point(self, at: sp.Expr) -> Point:
        name, digits = self.enclosure.system.form.y.name, self.action.digits
        value, slope, _ = self.enclosure.at(at)
        return Point(at, ((name, from_ball(value, digits)), (f"{name}'", from_ball(slope, digits))))

    def exact(self, quantity: Quantity, at: sp.Expr) -> Any:
        ball = self.enclosure.at(at)[get_args(Quantity).index(quantity)]
        if not ball.is_finite():
            raise UnsupportedError(f"the {quantity} at {at} could not be bounded")
        return from_ball(ball, self.action.digits).value

    def floats(self, quantity: Quantity, points: np.ndarray) -> np.ndarray:
        return self.enclosure.sample(points)[get_args(Quantity).index(quantity)]

    def convergence(self) -> list[tuple[int, Number]]:
        """Certified brackets in spaces of rising degree on the final panels."""
        spline, ranges, brackets = self.enclosure.spline, Ranges(self.enclosure.system), []
        # The gap is the square of the error, so it meets the quadrature's at half the degree.
        top = min(max(spline.degree // 2, 6), 80)
        for degree in sorted({int(d) for d in np.geomspace(2, top, _STEPS)}):
            digits = min(self.action.digits, 10 + 2.5 * degree) + 4
            try:
                trial = in_degree(self.found, degree, digits)
                action = certify(ranges, self.found, trial, digits, self.convex).action
            except (Unproved, Stuck):
                continue  # so small a space may hold no function near the solution
            if action.is_finite():
                brackets.append((len(spline.panels) * degree, from_ball(action, int(digits))))
        return brackets
