"""A functional of a problem's unknowns, in the jets and in the states of its system."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp
from flint import arb

from symvar.algebra.identities import is_identity
from symvar.algebra.jets import Along, carried_out, jet, jets_in, orders_in, partial
from symvar.arithmetic.splines import Spline
from symvar.core.errors import UnsupportedError
from symvar.model.statement import Statement, Translator, side_of
from symvar.model.system import System
from symvar.notation.problem import Problem


@dataclass(frozen=True)
class Action:
    """The integral of `densities`, layer by layer, plus `boundary`."""

    system: System
    statement: Statement  # that the functional is stationary
    orders: dict[str, int]  # the highest derivative of each unknown in the Lagrangian
    lagrangians: tuple[sp.Expr, ...]  # in jets
    potential: sp.Expr  # the boundary term, in jets marked "@0" or "@1" for their end
    free: dict[sp.Symbol, sp.Expr]  # each of those jets in the end values
    ties: tuple[sp.Expr, ...]  # the essential conditions, in such jets; each is to be zero
    densities: tuple[sp.Expr, ...]  # in the states, and in the variable of the splines
    boundary: sp.Expr  # in the end values

    @property
    def affine(self) -> bool:
        """Whether the admissible functions form an affine set."""
        symbols = jets_in(sp.Tuple(*self.ties))
        is_local = not any(symbol in self.statement.terms for symbol in symbols)
        return is_local and all(
            tie.is_polynomial(symbol) and partial(tie, symbol).is_number
            for tie in self.ties
            for symbol in symbols
        )

    def is_that_of(self, statement: Statement) -> bool:
        """Whether its Lagrangian is the typed one, if one was typed."""
        typed, system = statement.lagrangian, self.system
        return typed is None or all(
            is_identity(carried_out(system.in_layer(typed, layer), system.x) - own)
            for layer, own in enumerate(self.lagrangians)
        )


def end_values(spline: Spline) -> list[arb]:
    """The fields at the left end, and then at the right."""
    fields = range(len(spline.nodes))
    return [spline.edge_value(i, edge) for edge in (0, len(spline.panels)) for i in fields]


def action_of(
    problem: Problem, functional: sp.Expr, admissible: Sequence[sp.Eq], system: System
) -> Action:
    """From an integral over the interval plus a boundary term, as the report shows it."""
    read, x = Translator(problem), system.x
    whole, ties = read(functional), [read(tie.lhs - tie.rhs) for tie in admissible]
    integrals = [s for s in jets_in(whole) if read.terms[s].stop is not None]
    boundary = whole - sp.Add(*integrals)
    if (
        len(integrals) != 1
        or boundary.has(*integrals)
        or read.terms[integrals[0]][1:] != system.ends
    ):
        raise UnsupportedError("the functional is not one integral and a boundary term")
    lagrangian = read.terms[integrals[0]].expr
    if lagrangian.has(sp.DiracDelta) or any(not jets_in(rate) for rate in lagrangian.atoms(Along)):
        raise UnsupportedError("the functional holds a point source")
    marked, values = {}, {}
    for symbol, term in ((s, term) for s, term in read.terms.items() if term.stop is None):
        if (side := side_of(term.start, system.ends)) is None or not term.expr.is_Symbol:
            raise UnsupportedError("the functional holds a term that is not at an end")
        marked[symbol] = jet(f"{term.expr.name}@{side}")
        if boundary.has(symbol):
            values[symbol] = system.value_at_end(term.expr, side)
    names = tuple(unknown.name for unknown in problem.unknowns)
    lagrangians = tuple(carried_out(system.in_layer(lagrangian, i), x) for i in system.layers)
    orders = orders_in(sp.Tuple(*lagrangians))
    terms = {s: term for s, term in read.terms.items() if sp.Tuple(boundary, *ties).has(s)}
    return Action(
        system,
        Statement(x, names, system.ends, (), tuple(ties), terms, 0, lagrangian, boundary),
        {name: orders.get(name, 0) for name in names},
        lagrangians,
        boundary.xreplace(marked),
        {marked[symbol]: value for symbol, value in values.items()},
        tuple(tie.xreplace(marked) for tie in ties),
        tuple(system.density(system.in_states(lagrangians[i], i), i) for i in system.layers),
        boundary.xreplace(values),
    )
