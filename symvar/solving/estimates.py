"""Results without a proof, from the agreement between two resolutions."""

from bisect import bisect_left, bisect_right
from contextlib import suppress
from dataclasses import replace
from itertools import zip_longest
from operator import mul

import numpy as np
import sympy as sp
from flint import arb, ctx

from symvar.algebra.polynomials import linear_parts
from symvar.arithmetic.balls import BALL, UNIT
from symvar.arithmetic.evaluate import evaluator
from symvar.arithmetic.splines import Spline
from symvar.arithmetic.suprema_and_integrals import Formula, gauss_rule, suprema
from symvar.bounds.enclosure import Enclosure, precision_for
from symvar.bounds.system.action import Action, end_values
from symvar.bounds.typed_problem import SideConditionFails, check_typed_problem
from symvar.core.errors import Unproved, UnsupportedError
from symvar.core.work import Work
from symvar.model.equivalence import check_breaks
from symvar.model.requirements import requirements_of
from symvar.model.statement import Statement
from symvar.model.system import System
from symvar.search.collocation.adaptive_solve import Found
from symvar.search.collocation.high_precision import polish
from symvar.search.collocation.ill_conditioned import WORK, Sensitive, raise_degree, settle
from symvar.solving.accuracy import Estimate, Request, action_digits
from symvar.solving.curve import Curve
from symvar.solving.diagnosis import refusal_for

# All empirical.
MARGIN = 8  # digits aimed at beyond those asked
_DOUBT = 30  # an estimate is doubted by this multiple of the change between two resolutions
_UNSEEN = 10**6  # a residual so many times the doubt shows a feature that was missed
_FEWEST = 1  # digits without which an estimate of the action is left out


def compared(
    request: Request, action: Action | None, found: Found, coarse: Spline, aim: float
) -> Estimate:
    """Solve again in a higher degree, and doubt the answer by a multiple of the change."""
    start = found.iterate.moved(coarse.panels, _higher(coarse.degree))
    with np.errstate(all="ignore"):
        polished = polish(found.equations, start, found.sizes, aim + 2)
    return _doubted(request, action, found, coarse, polished.spline, aim, polished.decay.noise)


def compared_precisely(request: Request, action: Action | None, state: Sensitive) -> Estimate:
    """As `compared`, for a problem that floats cannot solve. Raises `Stuck`."""
    digits = request.digits + MARGIN
    coarse = settle(replace(state, work=Work(WORK * (digits / 10) ** 2)), digits)
    fine, aim = (
        raise_degree(coarse, _higher(coarse.trial.rough.degree), digits),
        digits + coarse.gain,
    )
    with ctx.workprec(fine.precision(aim)):
        splines = coarse.trial.spline(), fine.trial.spline()
    return _doubted(request, action, fine.found, *splines, aim, fine.error)


def _higher(degree: int) -> int:
    return degree + 4 + degree // 4


def _doubted(
    request: Request,
    action: Action | None,
    found: Found,
    coarse: Spline,
    fine: Spline,
    aim: float,
    error: float,
) -> Estimate:
    """`error` is the logarithm of what Newton's method may have left in `fine`."""
    with ctx.workprec(precision_for(fine, aim)):
        noise = arb(10) ** max(error, -aim)
        radii = [
            _DOUBT * _distance(fine, coarse, field) + noise * float(size)
            for field, size in enumerate(found.sizes)
        ]
        enclosure, value = Enclosure.uniform(found.equations.system, fine, radii), None
        if action is not None:
            with suppress(UnsupportedError):  # a potential that cannot be evaluated
                first = gauss_action(action, coarse, int(aim) + 10)
                second = gauss_action(action, fine, 2 * int(aim) + 20)
                value = second + _DOUBT * abs(second - first) * UNIT
    curve = Curve(enclosure, False, request.shown, request.digits)
    if value is not None and not action_digits(curve, value) > _FEWEST:
        value = None  # it may well be infinite
    return Estimate(enclosure, value)


def _distance(first: Spline, second: Spline, field: int) -> arb:
    """At least the largest difference in one field between two splines on the same panels."""
    gaps = []
    for index in range(len(first.panels)):
        series = (spline.chebyshev(field, index) for spline in (first, second))
        gaps.append(sum((abs(a - b) for a, b in zip_longest(*series, fillvalue=arb(0))), arb(0)))
    return max(gap.upper() for gap in gaps)


def gauss_action(action: Action, spline: Spline, least: int) -> arb:
    """The action by Gauss's rule, with so many nodes on a panel or more. No edge is a node."""
    nodes, weights = gauss_rule(max(least, 3 * spline.degree // 2), ctx.prec)
    system, densities, layers = action.system, [], [panel.layer for panel in spline.panels]
    total = evaluator([action.boundary], system.end_values, BALL)(*end_values(spline))[0]
    for layer, density in enumerate(action.densities):
        rest, primitive = _by_parts(density, system)
        densities.append(evaluator([rest], system.symbols, BALL))
        for side, edge in enumerate((bisect_left(layers, layer), bisect_right(layers, layer))):
            here = primitive.subs(system.x, system.breaks[layer + side])
            states = (spline.edge_value(i, edge) for i in range(len(system.states)))
            total += (2 * side - 1) * evaluator([here], system.states, BALL)(*states)[0]
    for cell in spline.cells():
        columns = (polynomial.evaluate(nodes, "iter") for polynomial in cell.polynomials)
        values = (densities[cell.panel.layer](*row)[0] for row in zip(*columns, strict=True))
        total += sum(map(mul, weights, values)) * cell.length / 2
    return total


def _by_parts(density: sp.Expr, system: System) -> tuple[sp.Expr, sp.Expr]:
    """(rest, primitive), with density = rest + primitive' along any spline.

    A potential with no closed form is costly, and is then needed at the edges of a layer only.
    """
    x, rest, primitive = system.x, density, sp.S.Zero
    slopes = dict(zip(system.states, system.symbols[2::2], strict=True))
    for potential in density.atoms(sp.Integral):
        (slot, *limits), marker = potential.limits[-1], sp.Dummy(real=True)
        line = linear_parts(rest.xreplace({potential: marker}), marker)
        if line is None or line[0].free_symbols - {x} or not line[0].is_polynomial(x):
            continue
        state = limits[-1]
        inside = potential.function.free_symbols | limits[0].free_symbols
        if state in slopes and inside <= {slot} and not potential.limits[1:]:
            weight = sp.Poly(line[0], x).integrate().as_expr()
            rest = line[1] - weight * potential.function.xreplace({slot: state}) * slopes[state]
            primitive += weight * potential
    return rest, primitive


def check_estimate(statement: Statement, enclosure: Enclosure) -> None:
    """Refuse an estimate that is not one of the typed problem, as far as that can be told."""
    system = enclosure.system
    with ctx.workprec(enclosure.precision):
        try:
            check_breaks(statement, system)
            check_typed_problem(statement, requirements_of(statement, system), enclosure)
        except Unproved as failure:
            if not (isinstance(failure, SideConditionFails) and failure.doubtful):
                raise refusal_for(failure) from None


def misses_a_feature(enclosure: Enclosure, digits: int) -> bool:
    """Whether the residual is too large for so many digits, where intervals say to look.

    Both resolutions can miss a narrow peak, a step or a pole alike.
    """
    system, probes = enclosure.system, [arb(-0.6), arb(0.1), arb(0.7)]
    with ctx.workprec(enclosure.precision):
        cells = enclosure.spline.cells()
        length = cells[-1].right - cells[0].left
        for i, slope in enumerate(system.symbols[2::2]):
            size = max(
                abs(cell.polynomials[1 + 2 * i](t)).upper() for cell in cells for t in probes
            )
            allowed = max(size / 10**digits, arb(enclosure.radii[0][1][i]) * _UNSEEN).upper()
            formulas = [Formula(slope - rates[i], system.symbols) for rates in system.rates]
            mass = arb(0)
            for cell in suprema(formulas, cells, (allowed / length / 10).upper()):
                if not cell.bounds[-1] * length < allowed:
                    values = formulas[cell.panel.layer].values(cell, probes)
                    mass += cell.length * sum(abs(v) for v in values if v.is_finite()) / len(probes)
            if mass > allowed:
                return True
    return False
