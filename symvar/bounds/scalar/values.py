"""Enclosures of the solution and its slope at a point, from a finished proof."""

from dataclasses import dataclass

import mpmath
import numpy as np
import sympy as sp
from flint import arb, ctx

from symvar.algebra.signs import sign_of
from symvar.arithmetic.balls import BALL, NAN, UNIT, to_mpf
from symvar.arithmetic.evaluate import constant, evaluator
from symvar.arithmetic.floating_point import FLOAT
from symvar.arithmetic.splines import Panel, Spline
from symvar.bounds.scalar.convex_theorem import Proof
from symvar.model.canonical_equations import Canonical


@dataclass(frozen=True)
class Enclosure:
    """The solution y and its flux q obey |y - Y| <= error and |q / weight - v| <= flux_errors."""

    system: Canonical
    spline: Spline  # Y and v
    error: mpmath.mpf
    flux_errors: tuple[tuple[Panel, mpmath.mpf], ...]
    precision: int

    @staticmethod
    def of(system: Canonical, spline: Spline, proof: Proof) -> "Enclosure":
        errors = tuple(
            (patch.cell.panel, to_mpf(error) if error.is_finite() else mpmath.inf)
            for patch, error in zip(proof.patches, proof.flux_errors, strict=True)
        )
        return Enclosure(system, spline, to_mpf(proof.error), errors, ctx.prec)

    def layers_at(self, point: sp.Expr) -> list[int]:
        """The layers that hold a point of the interval: two at an interface."""
        signs = [sign_of(point - edge) for edge in self.system.breaks]
        return [i for i in range(len(signs) - 1) if signs[i] != -1 and signs[i + 1] != 1]

    def at(self, point: sp.Expr, layer: int | None = None) -> tuple[arb, arb, arb]:
        """Balls round y, y' and the flux. At an interface y' is taken from the right."""
        form = self.system.form
        layer = self.layers_at(point)[-1] if layer is None else layer
        a, b = self.system.breaks[layer : layer + 2]
        with ctx.workprec(self.precision):
            place = constant((point - a) / (b - a), BALL)
            y, v = self.spline.at(layer, place)
            errors = [error for panel, error in self.flux_errors if panel.may_hold(layer, place)]
            y += arb(self.error) * UNIT
            v += arb(max(errors)) * UNIT if max(errors) < mpmath.inf else NAN
            for end in form.ends:
                if point == end.point and end.kind == "value":
                    y = constant(end.value, BALL)
                elif point == end.point:
                    demanded = evaluator([self.system.end_flux(end)], [form.y], BALL)(y)[0]
                    v = demanded if demanded.is_finite() else v
            coefficients = self.system.layers[layer]
            factors = [1 / (coefficients.stiffness * form.k), coefficients.weight]
            slope, flux = evaluator(factors, [form.x, form.y], BALL)(constant(point, BALL), y)
            return y, v * slope, v * flux

    def sample(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The same three of the trial function, in floating point."""
        form, (y, v) = self.system.form, (self.spline.sample(field, points) for field in (0, 1))
        inner = [float(constant(edge, FLOAT)) for edge in self.system.breaks[1:-1]]
        homes = np.searchsorted(inner, points, side="right")
        slope, flux = np.empty(points.shape), np.empty(points.shape)
        for index, layer in enumerate(self.system.layers):
            inside, factors = homes == index, [1 / (layer.stiffness * form.k), layer.weight]
            with np.errstate(all="ignore"):
                by = evaluator(factors, [form.x, form.y], FLOAT)(points[inside], y[inside])
                slope[inside], flux[inside] = v[inside] * by[0], v[inside] * by[1]
        return y, slope, flux
