"""The functional and the error bounds at one trial function."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import arb, arb_poly, ctx

from symvar.algebra.derivatives import derivative
from symvar.algebra.polynomials import reduced
from symvar.algebra.zero_test import expand, is_finite, vanishes
from symvar.arithmetic import chebyshev
from symvar.arithmetic.balls import BALL, UNIT, above
from symvar.arithmetic.evaluate import constant, evaluator
from symvar.arithmetic.floating_point import FLOAT
from symvar.arithmetic.intervals import Interval, hull
from symvar.arithmetic.splines import Cell, Panel
from symvar.arithmetic.suprema_and_integrals import Formula, integral, suprema
from symvar.bounds.enclosure import Enclosure
from symvar.bounds.function_ranges import is_analytic_inside
from symvar.bounds.scalar.single_field import (
    Rates,
    bound_rates,
    covers_the_rest,
    extent,
    function_extent,
    inverse_reach,
    spectral_constants,
)
from symvar.bounds.scalar.trial_functions import distance
from symvar.core.errors import InputError, UnsupportedError
from symvar.core.newton import Step, newton
from symvar.core.number import Number
from symvar.model.self_adjoint_form import Form
from symvar.single.linear_operator import LinearOperator, bound_max_error, enclose_eigenvalues
from symvar.single.principle import flux_of

_PRECISION = 192
_MOST_MODES = 64
_DEGREE = 40


class ErrorBounds(NamedTuple):
    """I, the range of the solution, the constants, and two pairs of L2 and max bounds."""

    value: arb
    solution: Interval
    rates: Rates
    eigenvalues: tuple[Number, ...]
    least: arb
    theirs: tuple[arb, arb] | None
    own: tuple[arb, arb]


def bound_errors(
    form: Form, operator: LinearOperator, enclosure: Enclosure, trial: sp.Expr
) -> ErrorBounds:
    """Bound the distance of `trial`, which meets both conditions, from the enclosed solution."""
    if not is_analytic_inside(trial, form.x, *operator.points):
        raise InputError("the trial function is not admissible: it was not proved smooth")
    x, y, w = form.x, form.y, operator.w
    source = reduced(-form.layers[0].g / w)
    with ctx.workprec(max(enclosure.precision, _PRECISION)):
        solution = extent(enclosure.spline.cells(), 1).widened(arb(enclosure.error))
        own = _distance_bounds(operator, enclosure, trial)
    with ctx.workprec(_PRECISION):
        ends = [constant(point, BALL) for point in operator.points]
        where, whole = Interval.of(*ends), constant(operator.measure, BALL)
        visited = function_extent(trial, {x: where})
        cell, misfit = _fit_eta(form, operator, source, trial, ends)
        near = extent([cell], 1)
        reach = inverse_reach(derivative(source, y), x, y, where, near, misfit)
        root = near if reach is None else near.widened(reach)
        found = bound_rates(derivative(source, y) / form.k, x, y, where, (solution, visited, root))
        k = function_extent(form.k, {y: hull(solution, visited, root)})
        if reach is None or found is None or not (k.lo > 0 and k.finite):
            raise UnsupportedError(
                f"the source was not proved strictly monotone in {y} over the values that the "
                "solution, the trial function and its inverse source take, and the single-field "
                "bounds need that. solve, given the trial function, bounds its error without it."
            )
        # Moving eta to the true root changes the density by at most misfit * |change in K|.
        value = _integrate_gap(form, trial, cell) + whole * misfit * reach * k.hi * UNIT
        spectrum, balls = _enough_eigenvalues(operator, found)
        least, most = spectral_constants(found, balls)
        theirs = None
        if least > 0 and value.is_finite():
            twice = 2 * value.abs_upper() / whole
            size, load = (twice / least).sqrt(), (twice * most).sqrt()
            theirs = (size / k.lo, bound_max_error(operator, size, load) / k.lo)
    return ErrorBounds(value, solution, found, spectrum, least, theirs, own)


def _enough_eigenvalues(
    operator: LinearOperator, found: Rates
) -> tuple[tuple[Number, ...], list[arb]]:
    """As many eigenvalues of L as the constants depend on, as numbers and as balls."""
    count = 1
    while count <= _MOST_MODES:
        spectrum = enclose_eigenvalues(operator, count)
        balls = [arb(value.lower).union(arb(value.upper)) for value in spectrum]
        if covers_the_rest(found, balls[-1]):
            return spectrum, balls
        count *= 2
    raise UnsupportedError(f"the source is so steep that more than {_MOST_MODES} modes matter")


def _fit_eta(
    form: Form, operator: LinearOperator, source: sp.Expr, trial: sp.Expr, ends: list[arb]
) -> tuple[Cell, arb]:
    """A polynomial eta with F(x, eta) near L of the trial, and a bound on the difference."""
    x, y, (left, right) = form.x, form.y, map(float, ends)
    load = -derivative(flux_of(form, trial), x) / operator.w
    load = sp.cancel(load) if load.is_rational_function(x) else expand(load)
    points = left + (right - left) * (1 + chebyshev.nodes(_DEGREE + 1)) / 2
    series = chebyshev.interpolate(_invert_source(form, source, load, trial, points))
    series = np.polynomial.chebyshev.chebtrim(series, 4e-15 * np.abs(series).max())
    cell = Cell.bare(Panel.whole(0), ends)
    eta = chebyshev.to_powers([arb(float(c)) for c in series])
    cell = replace(cell, polynomials=(*cell.polynomials, eta, eta.derivative() * (2 / cell.length)))
    misfit, slope = load - source, sp.Dummy(real=True)
    poles = [point for point in operator.points if not is_finite(load.subs(x, point))]
    if len(poles) == 1:
        # A removable singularity: f / (x - a) is a value of f' if f(a) = 0.
        top = expand((x - poles[0]) * load) - (x - poles[0]) * source
        if vanishes(top.subs(x, poles[0])):
            misfit = derivative(top, x) + derivative(top, y) * slope
    size = max(np.abs(evaluator([load], [x], FLOAT)(points)[0]).max(), 1e-300)
    covered = suprema([Formula(misfit, [x, y, slope])], [cell], arb(size * 1e-14))
    bound = max(each.bounds[-1] for each in covered)
    if not bound.is_finite():
        raise InputError(
            "the trial function is not admissible: the conduction term that it gives was not "
            "proved bounded. On an axis its slope must be zero."
        )
    return cell, bound


def _invert_source(
    form: Form, source: sp.Expr, load: sp.Expr, trial: sp.Expr, points: np.ndarray
) -> np.ndarray:
    """The values of y at which the source equals the load, by damped Newton from the trial."""
    x, y = form.x, form.y
    terms = evaluator([source, derivative(source, y)], [x, y], FLOAT)

    def linearise(point: float, target: float, root: float) -> Step:
        value, slope = terms(point, root)
        change = (value - target) / slope
        return Step(change, last=abs(change) <= 1e-15 * abs(root), merit=abs(value - target))

    with np.errstate(all="ignore"):
        wanted, starts = (v + 0 * points for v in evaluator([load, trial], [x], FLOAT)(points))
        each = zip(points, wanted, starts, strict=True)
        roots = np.array([newton(partial(linearise, p, w), s, 100)[0] for p, w, s in each])
        missed = ~(np.abs(terms(points, roots)[0] - wanted) <= 1e-9 * np.abs(wanted).max())
    if missed.any():
        raise InputError(
            f"the trial function is not admissible: near {x} = {points[missed][0]:.3g} it calls "
            f"for a source of {wanted[missed][0]:.3g}, and no value of {y} was found to give that"
        )
    return roots


def _integrate_gap(form: Form, trial: sp.Expr, cell: Cell) -> arb:
    """The integral of V(trial) - V(eta) - q' (K(trial) - K(eta)), which is I by parts."""
    x, y = form.x, form.y
    inflow = derivative(flux_of(form, trial), x)
    potential, level = form.layers[0].potential, form.kirchhoff
    density = potential.subs(y, trial) - potential - inflow * (level.subs(y, trial) - level)
    formula = Formula(density, [x, y])
    seen = [v.abs_upper() for v in formula.values(cell, [arb(t) for t in (-0.9, -0.3, 0.2, 0.8)])]
    size = max([v for v in seen if v.is_finite()] + [arb(1e-40)]) * cell.length
    return integral([formula], [cell], size * 1e-16)


def _distance_bounds(
    operator: LinearOperator, enclosure: Enclosure, trial: sp.Expr
) -> tuple[arb, arb]:
    """The distance from the certified solution, in the weighted L2 norm and the max norm."""
    system, largest = enclosure.system, distance(enclosure, trial)[1]
    if not largest.is_finite():
        raise InputError("the trial function is not admissible: it was not proved bounded")
    if trial.is_polynomial(system.x):
        largest = min(largest, _polynomial_distance(enclosure, trial))
    whole = constant(operator.measure, BALL)
    square = Formula(operator.w * (trial - system.states[0]) ** 2, system.symbols)
    tolerance = (largest * largest * whole * 1e-10).max(arb(2) ** (-ctx.prec)).upper()
    mean = integral([square], enclosure.spline.cells(), tolerance) / whole
    if not mean.is_finite():
        return largest, largest
    return min(largest, (mean.abs_upper().sqrt() + arb(enclosure.error)).upper()), largest


def _polynomial_distance(enclosure: Enclosure, trial: sp.Expr) -> arb:
    """The max norm again, to many digits, as the trial less the spline is a polynomial."""
    powers = sp.Poly(trial, enclosure.system.x).all_coeffs()[::-1]
    polynomial = arb_poly([constant(c, BALL) for c in powers])
    cells = [
        replace(cell, polynomials=(x, polynomial(x) - y))
        for cell in enclosure.spline.cells()
        for x, y in [cell.polynomials[:2]]
    ]
    return above(extent(cells, 1).magnitude + arb(enclosure.error))
