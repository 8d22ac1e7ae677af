"""Fluxes as unknowns, and equations solved for their highest derivatives.

In (k u')' the flux k u' is smoother than u' wherever k jumps or the law degenerates, as in a
power law at zero slope. It is then carried as an unknown of its own.
"""

from collections.abc import Callable
from typing import NamedTuple

import sympy as sp

from symvar.algebra.derivatives import derivative
from symvar.algebra.jets import (
    Along,
    folded,
    is_continuous,
    is_layered,
    jet,
    jets_in,
    orders_in,
    put,
    split,
    total,
)
from symvar.algebra.polynomials import linear_parts, reduced
from symvar.algebra.removable_singularities import continuity_tests
from symvar.algebra.summands import summands
from symvar.algebra.zero_test import is_finite, vanishes
from symvar.core.errors import UnsupportedError


class Inverse(NamedTuple):
    """An equation says that `law`, an odd function of one symbol, is `level`."""

    law: sp.Expr
    level: sp.Expr
    root: sp.Expr  # the symbol's value


def inverted(equation: sp.Expr, top: sp.Symbol) -> Inverse | None:
    """Solve an equation that is an odd power of `top`, or holds top/sqrt(a + b top^2).

    A fractional power that is real on one side of zero only is continued as an odd one. The
    system's `domain` then keeps the solution on that side.
    """
    rest, moving = equation.as_independent(top, as_Add=True)
    if moving.is_Add:
        moving = sp.factor_terms(moving)
    factor, law = moving.as_independent(top, as_Add=False)
    if law.is_Add or factor == 0:
        return None
    level, s = -rest / factor, sp.Dummy(positive=True)
    if law.is_Pow and law.base in (top, -top) and law.exp.is_positive and not law.exp.is_integer:
        return Inverse(law, level, law.base / top * sp.sign(level) * abs(level) ** (1 / law.exp))
    right, left = law.xreplace({top: s}), law.xreplace({top: -s})
    if not vanishes(right + left):
        return None
    base, power = right.as_base_exp()
    if base == s and power.is_number and power.is_positive:
        if (1 / power).is_odd:
            return Inverse(law, level, level ** (1 / power))
        return Inverse(law, level, sp.sign(level) * sp.Abs(level) ** (1 / power))
    base, power = (law / top).as_base_exp()
    line = linear_parts(base.xreplace({top**2: s}), s)
    if power == -sp.S.Half and line is not None and not any(part.has(top) for part in line):
        return Inverse(law, level, level * sp.sqrt(line[1]) / sp.sqrt(1 - line[0] * level**2))
    return None


def conserved(equation: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """`equation` with a leading term c(x) |u'|^n u'' as the derivative of a flux."""
    for name, order in orders_in(equation).items() if not equation.has(Along) else ():
        if order < 2 or (line := linear_parts(equation, jet(name, order))) is None:
            continue
        slope = jet(name, order - 1)
        weight, stiffness = folded(line[0]).as_independent(slope, as_Add=False)
        base, power = stiffness.as_base_exp()
        if base in (slope, -slope, abs(slope)) and (power + 1).is_positive:
            law = folded(slope * stiffness) if base != -slope else -(base ** (power + 1))
            if not jets_in(weight) and inverted(law, slope) is not None:
                return weight / (power + 1) * Along(law) + line[1]
    return equation


def lifted(
    equations: tuple[sp.Expr, ...],
    x: sp.Symbol,
    nonlinear: bool,
    degenerates: Callable[[sp.Expr], bool],
) -> tuple[list[sp.Expr], dict[sp.Symbol, sp.Expr]]:
    """The equations with every derivative carried out, and what each new unknown stands for.

    An expression under a derivative is kept whole if it is layered, or if `nonlinear` is set and
    it is a nonlinear law that can be inverted, or a linear one whose conductivity `degenerates`.
    """
    fluxes: dict[sp.Symbol, sp.Expr] = {}

    def is_degenerate(inner: sp.Expr) -> bool:
        if not nonlinear or inner.has(Along) or _may_jump(inner, x) or not jets_in(inner):
            return False
        top = max(jets_in(inner), key=lambda symbol: split(symbol)[1])
        line = linear_parts(inner, top) if split(top)[1] else None
        return line is not None and degenerates(line[0])

    def is_kept(inner: sp.Expr) -> bool:
        if _may_jump(inner, x):
            return True
        if not nonlinear or inner.has(Along) or not jets_in(inner):
            return False
        top = max(jets_in(inner), key=lambda symbol: split(symbol)[1])
        curved = split(top)[1] > 0 and linear_parts(inner, top) is None
        return curved and inverted(inner, top) is not None

    def visit(node: sp.Expr) -> sp.Expr:
        if not node.has(Along):
            return node
        if node.is_Add and _may_jump(node, x):
            node = _gathered(node, x)
        if not isinstance(node, Along):
            return node.func(*map(visit, node.args))
        inner = visit(node.args[0])
        if is_degenerate(inner):
            return total(named(inner), x)
        if nonlinear and (eased := _in_least_power(inner, x, named)) is not None:
            return folded(total(eased, x))
        if not is_kept(inner):
            if not is_continuous(inner):
                raise UnsupportedError(f"{inner} jumps with the solution, and is differentiated")
            return total(inner, x)
        factors = sp.Mul.make_args(sp.factor_terms(inner) if inner.is_Add else inner)
        weight = sp.Mul(*(f for f in factors if not jets_in(f) and not _may_jump(f, x)))
        return total(weight * named(sp.Mul(*factors) / weight), x)

    def named(flux: sp.Expr) -> sp.Symbol:
        known = {meaning: symbol for symbol, meaning in fluxes.items()}
        symbol = known.get(flux, jet(f"#q{len(fluxes)}"))
        fluxes[symbol] = flux
        return symbol

    return [visit(equation) for equation in equations], fluxes


def _may_jump(expr: sp.Expr, x: sp.Symbol) -> bool:
    """Whether `expr` changes its formula at some x, or holds a function such as atan(1/x)."""
    calls = (call for call in expr.atoms(sp.atan, sp.acot, sp.tanh, sp.erf) if not jets_in(call))
    return is_layered(expr, x) or any(continuity_tests(call, x) for call in calls)


def _in_least_power(
    flux: sp.Expr, x: sp.Symbol, named: Callable[[sp.Expr], sp.Symbol]
) -> sp.Expr | None:
    """A sum of odd powers of a derivative, in a new unknown for the least, unless that is 1.

    The sum has no inverse in closed form, but in that unknown its slope is finite and not zero.
    """
    if flux.has(Along) or _may_jump(flux, x) or not jets_in(flux):
        return None
    top, s = max(jets_in(flux), key=lambda symbol: split(symbol)[1]), sp.Dummy(positive=True)
    terms = [term.as_independent(top, as_Add=False) for term in summands(folded(flux), [top])]
    powers = {law: law.xreplace({top: s}).as_base_exp() for _, law in terms if law != 1}
    if len(powers) < 2 or not split(top)[1]:
        return None
    for law, (base, power) in powers.items():
        if base != s or not power.is_positive or not vanishes(law + law.xreplace({top: -top})):
            return None
    least = min(powers, key=lambda law: powers[law][1])
    if powers[least][1] == 1:
        return None
    q = named(least)
    values = {law: sp.sign(q) * abs(q) ** (n / powers[least][1]) for law, (_, n) in powers.items()}
    return sp.Add(
        *(factor * (q if law == least else values.get(law, law)) for factor, law in terms)
    )


def _gathered(terms: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """a' + b' + c as (a + b)' + c, if a or b is layered: only the sum need be continuous."""
    inside, outside, layered = [], [], False
    for term in terms.args:
        factor, core = term.as_independent(*term.free_symbols, as_Add=False)
        if isinstance(core, Along):
            inside.append(factor * core.args[0])
            layered |= _may_jump(core, x)
        elif core.is_Symbol and split(core)[1]:
            inside.append(factor * jet(split(core)[0], split(core)[1] - 1))
        else:
            outside.append(term)
    return Along(sp.Add(*inside)) + sp.Add(*outside) if layered else terms


class Solved(NamedTuple):
    values: dict[sp.Symbol, sp.Expr]  # of the highest derivatives
    inverses: dict[sp.Symbol, Inverse]
    stubborn: list[int]  # the equations that must be differentiated first


def solved_for(equations: list[sp.Expr], tops: list[sp.Symbol]) -> Solved:
    """One top at a time while that is possible, and the rest by Cramer's rule."""
    result, waiting = Solved({}, {}, []), dict(enumerate(equations))
    if idle := [index for index, equation in waiting.items() if not equation.has(*tops)]:
        return result._replace(stubborn=idle)
    while True:
        for index, equation in waiting.items():
            held = [top for top in tops if equation.has(top)]
            if len(held) != 1:
                continue
            if (line := linear_parts(equation, held[0])) is not None and not vanishes(line[0]):
                result.values[held[0]] = _quotient(-line[1], line[0])
            elif (inverse := inverted(equation, held[0])) is not None:
                result.values[held[0]], result.inverses[held[0]] = inverse.root, inverse
            else:
                continue
            waiting = {i: put(e, result.values) for i, e in waiting.items() if i != index}
            break
        else:
            break
    rest = [top for top in tops if top not in result.values]
    if not rest:
        return result
    matrix = sp.Matrix([[derivative(e, top) for top in rest] for e in waiting.values()])
    curved = [
        index
        for row, (index, equation) in enumerate(waiting.items())
        if matrix[row, :].has(*rest) or any(a.has(*rest) for a in equation.atoms(sp.Function))
    ]
    if curved:
        return result._replace(stubborn=curved)
    determinant = matrix.det(method="berkowitz")
    if vanishes(determinant) or not is_finite(determinant):
        raise UnsupportedError(
            "the equations do not determine the highest derivatives of the unknowns. Remove any "
            "that follows from the others, or eliminate an unknown."
        )
    free = sp.Matrix([-e.xreplace(dict.fromkeys(rest, sp.S.Zero)) for e in waiting.values()])
    for top, value in zip(rest, matrix.adjugate(method="berkowitz") * free, strict=True):
        result.values[top] = _quotient(value, determinant)
    return result


def _quotient(top: sp.Expr, bottom: sp.Expr) -> sp.Expr:
    """With common factors cancelled if that shortens it: intervals suffer from each of them."""
    ratio = top / bottom
    return ratio if bottom.is_number else min(ratio, folded(reduced(ratio)), key=sp.count_ops)


def expanded_orders(equations: tuple[sp.Expr, ...], x: sp.Symbol) -> dict[str, int]:
    """The highest derivative of each unknown, were every derivative carried out."""
    orders: dict[str, int] = {}

    def visit(node: sp.Basic, depth: int) -> None:
        if node.is_Symbol and node != x:
            name, order = split(node)
            orders[name] = max(orders.get(name, 0), order + depth)
        for argument in node.args:
            visit(argument, depth + isinstance(node, Along))

    for equation in equations:
        visit(equation, 0)
    return orders
