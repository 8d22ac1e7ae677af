"""The primal functional of a problem, in the jets and in the states of its system."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from operator import mul

import sympy as sp
from flint import arb, ctx

from symvar.algebra.jets import jet, partial
from symvar.algebra.polynomials import linear_parts
from symvar.arithmetic.balls import BALL
from symvar.arithmetic.evaluate import Arithmetic, evaluator
from symvar.arithmetic.splines import Spline
from symvar.arithmetic.suprema_and_integrals import Integrand, gauss_rule
from symvar.calculus.inverse_problem.find_functional import Variational
from symvar.core.errors import UnsupportedError
from symvar.model.statement import Translator, side_of
from symvar.model.system import System
from symvar.notation.problem import Problem
from symvar.reductions.first_order_system import at_end


@dataclass(frozen=True)
class Action:
    """The integral of `densities`, layer by layer, plus `boundary`."""

    system: System
    variational: Variational
    lagrangians: tuple[sp.Expr, ...]  # in jets
    potential: sp.Expr  # the boundary term, in jets marked "@0" or "@1" for their end
    free: dict[sp.Symbol, sp.Expr]  # each of those jets in the end values
    ties: tuple[sp.Expr, ...]  # the essential conditions, in such jets; each is to be zero
    densities: tuple[sp.Expr, ...]  # in the states, and in the variable of the splines
    boundary: sp.Expr  # in the end values

    @property
    def affine(self) -> bool:
        """Whether the admissible functions form an affine set."""
        slopes = (partial(tie, symbol) for tie in self.ties for symbol in tie.free_symbols)
        return not self.variational.constraints and all(slope.is_number for slope in slopes)

    def of(self, spline: Spline, digits: float) -> arb:
        """A ball round the value for the states in a spline."""
        integrand = Integrand(self.densities, self.system.symbols, self._at_ends(spline, BALL))
        return integrand.enclose(spline.cells(), digits)

    def estimate(self, spline: Spline, least: int) -> arb:
        """The value by Gauss's rule, with so many nodes on a panel or more. No edge is a node."""
        nodes, weights = gauss_rule(max(least, 3 * spline.degree // 2), ctx.prec)
        system, total, densities = self.system, self._at_ends(spline, BALL), []
        layers = [panel.layer for panel in spline.panels]
        for layer, density in enumerate(self.densities):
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

    def _at_ends(self, spline: Spline, arithmetic: Arithmetic) -> arb:
        boundary = evaluator([self.boundary], self.system.end_values, arithmetic)
        return boundary(*end_values(spline))[0]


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


def end_values(spline: Spline) -> list[arb]:
    fields = range(len(spline.nodes))
    return [spline.edge_value(i, edge) for edge in (0, len(spline.panels)) for i in fields]


def action_of(problem: Problem, variational: Variational, system: System) -> Action:
    read = Translator(problem)
    lagrangian, boundary = read(variational.lagrangian), read(variational.boundary)
    ends, layers = (system.breaks[0], system.breaks[-1]), range(len(system.rates))
    ties = [read(tie.lhs - tie.rhs) for tie in variational.essential]
    marked, values = {}, {}
    for symbol, term in read.terms.items():
        side = side_of(term.start, ends)
        if side is None or term.stop is not None or not term.expr.is_Symbol:
            raise UnsupportedError("the functional holds a term that is not at an end")
        marked[symbol] = jet(f"{term.expr.name}@{side}")
        if boundary.has(symbol):
            values[symbol] = at_end(system, term.expr, side)
    if lagrangian.has(sp.DiracDelta):
        raise UnsupportedError("the functional holds a point source")
    lagrangians = tuple(system.in_layer(lagrangian, layer) for layer in layers)
    densities = tuple(system.density(system.in_states(lagrangians[i], i), i) for i in layers)
    return Action(
        system,
        variational,
        lagrangians,
        boundary.xreplace(marked),
        {marked[symbol]: value for symbol, value in values.items()},
        tuple(tie.xreplace(marked) for tie in ties),
        densities,
        boundary.xreplace(values),
    )
