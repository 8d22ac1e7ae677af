"""Transfer matrices of the linearised equations, valid all over a tube.

Between two functions of the tube, the differences e of K(y) and E of v obey

    e' = a E,        E' = c e - d E,

with a = 1 / stiffness and d = drift / vanishing. By the mean value theorem, c(x) lies in the range
of growth / (k vanishing) over the tube at x. Nothing else is known of c; it may jump.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from flint import arb, arb_mat, arb_poly, ctx

from symvar.arithmetic import chebyshev
from symvar.arithmetic.balls import UNIT, above, log10
from symvar.arithmetic.intervals import Interval
from symvar.arithmetic.splines import Cell
from symvar.arithmetic.suprema_and_integrals import Formula
from symvar.model.canonical_equations import Canonical

_ELLIPSES = (4, 12, 60)  # values of rho to try; empirical
_LEBESGUE = 4  # bounds the Lebesgue constant of up to 100 Chebyshev nodes
_MOST_DEGREE = 60


class Linearised(NamedTuple):
    """The coefficients in one layer."""

    a: Formula
    c: Formula
    d: Formula
    vanishing: Formula


@lru_cache(maxsize=4)
def linearised(system: Canonical) -> list[Linearised]:
    form, layers = system.form, []
    for layer, growth in zip(system.layers, system.growth, strict=True):
        m = layer.vanishing
        parts = (1 / layer.stiffness, growth / (form.k * m), layer.drift / m, m)
        layers.append(Linearised(*(Formula(part, (form.x, form.y)) for part in parts)))
    return layers


def thickened(cell: Cell, radius: arb) -> Cell:
    """The cell with the polynomials x and Y alone, Y being shortened and as thick as the tube."""
    coefficients, dropped = cell.polynomials[1].coeffs() or [arb(0)], arb(0)
    while len(coefficients) > 1 and dropped + abs(coefficients[-1]) < radius / 16:
        dropped += abs(coefficients.pop())
    coefficients[0] += (radius + dropped).upper() * UNIT
    polynomials = (cell.polynomials[0], arb_poly(coefficients))
    return Cell(cell.panel, cell.left, cell.right, polynomials, cell.bounds)


class _Model(NamedTuple):
    """A coefficient is within `error` of `polynomial` on the cell."""

    polynomial: arb_poly
    error: arb


def transfer(
    layer: Linearised,
    cell: Cell,
    ranges: Sequence[Interval],
    scale: arb,
    reach: arb,
    digits: int,
    direction: int,
) -> arb_mat | None:
    """A ball round the matrix that takes (e, direction E) across a thickened cell.

    `ranges` hold a, c and d. In the variables (e, E / scale) and -1 <= t <= 1 the equations are
    z' = A z, and `reach` must bound 2 |A| in the maximum norm. For a polynomial Z and the solution
    z with z(0) = Z(0), Gronwall's lemma gives |z - Z| <= exp(reach / 2) sup |Z' - A Z|.

    Aims at so many digits, and returns None where a shorter cell would come nearer to them.
    """
    half, models = cell.length / 2, []
    for formula, span, factor in zip(layer, ranges, (scale, 1 / scale, -1), strict=False):
        if (model := _model(formula, cell, span, half * factor, digits)) is None:
            return None
        models.append(model)
    a, c, d = (model.polynomial for model in models)
    doubt = max(models[0].error, above(models[1].error + models[2].error))
    terms, size = 0, 1.0
    while size > 10.0**-digits:
        terms += 1
        size *= float(reach) / 2 / terms
    length = 2 * max(a.degree(), c.degree(), d.degree(), 0) + terms + 2
    ends = arb_mat(2, 2), arb_mat(2, 2)
    for column, (first, second) in enumerate(((1, 0), (0, 1))):
        e, flux = arb_poly([first]), arb_poly([second])
        for _ in range(terms + 1 if d.length() else terms // 2 + 2):  # Picard's iteration
            e = (a * flux).integral().truncate(length) + first
            flux = (c * e + d * flux).integral().truncate(length) + second
        residual = max(
            _norm(e.derivative() - a * flux), _norm(flux.derivative() - c * e - d * flux)
        )
        error = above((reach / 2).exp() * (residual + doubt * max(_norm(e), _norm(flux)))) * UNIT
        for matrix, t in zip(ends, (arb(-direction), arb(direction)), strict=True):
            matrix[0, column] = e(t) + error
            matrix[1, column] = (flux(t) + error) * scale * direction
    (p, q), (r, s) = ends[0].tolist()
    return ends[1] * arb_mat([[s, -q], [-r, p]]) * (1 / (p * s - q * r))


def _norm(polynomial: arb_poly) -> arb:
    return above(abs(polynomial(UNIT)))


def _model(formula: Formula, cell: Cell, span: Interval, factor: arb, digits: int) -> _Model | None:
    """factor * formula, as its range or as its interpolant at Chebyshev nodes.

    For each fixed offset from Y, the interpolant of degree n errs by at most 4 M rho^-n / (rho - 1)
    if the formula is analytic and at most M in Bernstein's ellipse. The offset moves the values at
    the nodes within their balls.
    """
    ball = span.ball * factor
    flat = _Model(arb_poly([ball.mid()]), above(ball.rad()))
    if log10(flat.error) <= -digits:
        return flat
    best, most = None, min(2 * digits + 2, _MOST_DEGREE)
    for rho in _ELLIPSES:
        modulus = 4 * formula.modulus(cell, rho) * abs(factor) / (rho - 1)
        if not modulus.is_finite():
            break
        degree = math.ceil(max(log10(modulus) + digits, 1) / math.log10(rho))
        if degree > most:
            break
        best, most = modulus / arb(rho) ** degree, degree - 1
    if best is None:
        return flat if _inherent(formula, cell, span) else None
    nodes, inverse = _interpolation(most + 2, ctx.prec)
    values = [value * factor for value in formula.values(cell, nodes)]
    if not all(value.is_finite() for value in values):
        return None
    series = inverse * arb_mat([[value.mid()] for value in values])
    spread = max(value.rad() for value in values)
    return _Model(arb_poly(series.entries()), above(best + _LEBESGUE * spread))


def _inherent(formula: Formula, cell: Cell, span: Interval) -> bool:
    """Whether a range is wide because of the tube, so that halving the cell would not help."""
    for t in (-0.6, 0.7):
        x, y = cell.at(arb(t))
        thin = formula.range(Cell(cell.panel, x, x, (arb_poly([x]), arb_poly([y]))))
        if not 2 * (thin.hi - thin.lo) > span.hi - span.lo:
            return False
    return True


@lru_cache(maxsize=128)
def _interpolation(size: int, precision: int) -> tuple[list[arb], arb_mat]:
    """Chebyshev nodes, and the map from values there to the coefficients of powers."""
    nodes = chebyshev.ball_nodes(size)
    rows = [[arb(1)] for _ in nodes]
    for row, node in zip(rows, nodes, strict=True):
        for _ in range(size - 1):
            row.append(row[-1] * node)
    return nodes, arb_mat(rows).inv()
