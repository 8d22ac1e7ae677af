"""The Euler-Lagrange equations and natural conditions of a statement's Lagrangian."""

from dataclasses import replace

import sympy as sp

from symvar.algebra.derivatives import jumps_in
from symvar.algebra.jets import (
    Along,
    carried_out,
    folded,
    is_continuous,
    is_layered,
    jet,
    jets_in,
    orders_in,
    partial,
    split,
    total,
)
from symvar.algebra.polynomials import linear_parts
from symvar.algebra.removable_singularities import continuity_tests
from symvar.algebra.zero_test import is_finite, vanishes
from symvar.core.errors import InputError, UnsupportedError
from symvar.model.statement import Statement, Term, side_of, symbol_for


def completed(statement: Statement) -> Statement:
    """The statement with one differential equation for each unknown, and all its conditions."""
    if not all(map(is_finite, statement.ends)):
        raise UnsupportedError("the interval is infinite. Cut it off at a distant point.")
    equations = tuple(_without_impulses(e, statement.x) for e in statement.equations)
    statement = replace(statement, equations=equations, terms=dict(statement.terms))
    return _with_constants(statement if statement.lagrangian is None else _varied(statement))


def _with_constants(statement: Statement) -> Statement:
    """A definite integral in an equation becomes an unknown whose derivative is zero."""
    used = [s for s in list(statement.terms) if any(e.has(s) for e in statement.equations)]
    constants = {symbol: jet(f"#c{index}") for index, symbol in enumerate(used)}
    ties = [
        s - symbol_for(Term(c, statement.ends[0]), statement.terms) for s, c in constants.items()
    ]
    return replace(
        statement,
        equations=(
            *(equation.xreplace(constants) for equation in statement.equations),
            *(jet(constant.name, 1) for constant in constants.values()),
        ),
        conditions=(*statement.conditions, *ties),
        implied=statement.implied + len(ties),
    )


def _in_jets(density: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """A density with its derivatives carried out, except those of data, which may be impulses."""

    def carry_out(inner: sp.Expr) -> sp.Expr:
        if not jets_in(inner) and (is_layered(inner, x) or continuity_tests(inner, x)):
            return Along(inner)
        if jumps_in(inner, x) or not is_continuous(inner):
            raise UnsupportedError("the Lagrangian differentiates a jump that holds an unknown")
        return total(inner, x)

    return density.replace(Along, carry_out)


def _varied(statement: Statement) -> Statement:
    """The equations of a Lagrangian in divergence form. An integral condition is a constraint."""
    x, terms = statement.x, statement.terms
    lagrangian = _in_jets(statement.lagrangian, x)
    if lagrangian.has(*terms):
        raise UnsupportedError("the Lagrangian holds an integral or a point value of an unknown")
    if not is_continuous(lagrangian):
        raise UnsupportedError(
            "the Lagrangian may jump with the solution, and then has no Euler-Lagrange equation. "
            "Replace the jump by a steep ramp."
        )
    multipliers: list[sp.Symbol] = []
    density, local = lagrangian, []
    for condition in statement.conditions:
        used = jets_in(condition)
        if all(terms[s].stop is None for s in used):
            local.append(condition)
            continue
        multipliers.append(jet(f"#m{len(multipliers)}"))
        for symbol in used:
            term, line = terms[symbol], linear_parts(condition, symbol)
            if term[1:] != statement.ends or line is None or not line[0].is_number:
                raise UnsupportedError(
                    "a constraint on a Lagrangian must be linear in integrals over the whole "
                    "interval"
                )
            density += multipliers[-1] * line[0] * _in_jets(term.expr, x)
    orders, equations, momenta = orders_in(density), [], {}
    for name in statement.names:
        if name not in orders:
            raise InputError(f"the Lagrangian does not hold {name}")
        momentum = folded(partial(density, jet(name, orders[name])))
        for order in reversed(range(orders[name])):
            momenta[jet(name, order)] = momentum
            momentum = folded(partial(density, jet(name, order))) - Along(momentum)
        equations.append(momentum)
    natural = _natural(statement, local, momenta)
    return replace(
        statement,
        equations=(*equations, *(jet(multiplier.name, 1) for multiplier in multipliers)),
        conditions=(*statement.conditions, *natural),
        implied=len(natural),
    )


def _replaced(
    factors: dict[tuple[sp.Symbol, int], sp.Expr], momenta: dict[sp.Symbol, sp.Expr], x: sp.Symbol
) -> tuple[sp.Symbol, int]:
    """The end value whose momentum a condition fixes, from its factors on high derivatives."""

    def freed(held: sp.Symbol) -> sp.Symbol:
        name, order = split(held)
        top = sum(split(symbol)[0] == name for symbol in momenta)
        return jet(name, max(2 * top - 1 - order, 0))

    def merit(slot: tuple[sp.Symbol, int]) -> tuple[int, bool]:
        momentum = carried_out(momenta.get(freed(slot[0]), sp.S.Zero), x)
        ratios = [partial(momentum, held) / factor for (held, _), factor in factors.items()]
        return split(slot[0])[1], all(vanishes(ratio - ratios[0]) for ratio in ratios)

    held, side = max(factors, key=merit)
    return freed(held), side


def _natural(
    statement: Statement, typed: list[sp.Expr], momenta: dict[sp.Symbol, sp.Expr]
) -> list[sp.Expr]:
    """No work is done at the ends along any variation that the typed conditions leave free.

    A typed condition on a higher derivative takes the place of the natural one of its order.
    """
    x, ends, terms = statement.x, statement.ends, statement.terms
    slots = [(symbol, side) for side in (0, 1) for symbol in momenta]
    rows = []
    for condition in typed:
        row: dict[tuple[sp.Symbol, int], sp.Expr] = {}
        for symbol in jets_in(condition):
            side = side_of(terms[symbol].start, ends)
            if side is None:
                raise UnsupportedError(
                    "a Lagrangian with a condition inside the interval is not supported. Solve "
                    "each side on its own, or give the equation."
                )
            value = carried_out(terms[symbol].expr, x)
            for held in jets_in(value):
                share = partial(condition, symbol) * partial(value, held).subs(x, ends[side])
                row[held, side] = row.get((held, side), 0) + share
        if higher := [slot for slot in row if slot not in slots]:
            row = {_replaced({slot: row[slot] for slot in higher}, momenta, x): sp.S.One}
        rows.append([row.get(slot, 0) for slot in slots])
    if len(typed) >= len(slots):
        return []
    natural = []
    for direction in sp.Matrix(rows or [[0] * len(slots)]).nullspace():
        work = sp.S.Zero
        for share, (symbol, side) in zip(direction, slots, strict=True):
            if share == 0:
                continue
            work += share * partial(statement.boundary, symbol_for(Term(symbol, ends[side]), terms))
            if not vanishes(carried_out(momenta[symbol], x).subs(x, ends[side])):
                work += (
                    (2 * side - 1) * share * symbol_for(Term(momenta[symbol], ends[side]), terms)
                )
        if work != 0:  # it is zero where the weight vanishes, and smoothness stands in
            natural.append(work)
    return natural


def _without_impulses(equation: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """A point load as the derivative of a step."""
    for impulse in equation.atoms(sp.DiracDelta):
        marker = sp.Dummy(real=True)
        line = linear_parts(equation.xreplace({impulse: marker}), marker)
        place = linear_parts(impulse.args[0], x)
        if line is None or place is None or impulse.args[1:] or jets_in(line[0] + impulse):
            raise UnsupportedError("a point source must have a given place and a given strength")
        point = -place[1] / place[0]
        strength = line[0].subs(x, point) / abs(place[0])
        equation = line[1] + strength * Along(sp.Heaviside(x - point))
    return equation
