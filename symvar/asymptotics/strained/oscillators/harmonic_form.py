"""A problem, read as a perturbed harmonic oscillator."""

from dataclasses import dataclass

import sympy as sp

from symvar.algebra.zero_test import is_finite, vanishes
from symvar.asymptotics.power_series import taylor_coefficients
from symvar.asymptotics.single_equation import SingleEquation, explicit_equation
from symvar.asymptotics.strained.sample_values import sample_values
from symvar.core.errors import UnsupportedError
from symvar.notation.printing import plain
from symvar.notation.problem import Problem

_MAX_DEGREE = 40


@dataclass(frozen=True)
class Oscillator:
    """`equation` is mass u'' + stiffness (u - rest) when the small parameter is zero.

    If the problem's unknown stays near an equilibrium, it is `centre` + small u. `position` is None
    if it is to be found.
    """

    statement: SingleEquation
    small: sp.Symbol
    equation: sp.Expr
    mass: sp.Expr
    stiffness: sp.Expr
    rest: sp.Expr
    start: sp.Expr
    position: sp.Expr | None
    velocity: sp.Expr
    centre: sp.Expr | None


def recognise_oscillator(problem: Problem, small: sp.Symbol) -> Oscillator:
    """The problem as a perturbed harmonic oscillator, or a refusal that says why it is none."""
    statement = explicit_equation(problem, small)
    equation, jets = statement.equation, statement.jets
    if len(jets) != 3 or equation.has(statement.x):
        raise UnsupportedError(
            "the Poincaré-Lindstedt method needs an equation of second order in which "
            f"{plain(statement.x)} does not appear by itself."
        )
    start, position, velocity = initial_values(statement, small)
    centre = None
    if position is not None:
        level, speed = (taylor_coefficients(value, small, 0)[0] for value in (position, velocity))
        still = {jets[0]: level, jets[1]: sp.S.Zero, jets[2]: sp.S.Zero}
        if speed == 0 and vanishes(taylor_coefficients(equation, small, 0)[0].xreplace(still)):
            centre = level
            scaled = {symbol: still[symbol] + small * symbol for symbol in jets}
            equation = equation.xreplace(scaled) / small
            position, velocity = (position - level) / small, velocity / small
    linear = _monomials(taylor_coefficients(equation, small, 0)[0], jets) or {}
    linear = {powers: value for powers, value in linear.items() if not vanishes(value)}
    mass, stiffness = linear.pop((0, 0, 1), 0), linear.pop((1, 0, 0), 0)
    load = linear.pop((0, 0, 0), sp.S.Zero)
    point = sample_values(statement.parameters - {small}, statement.facts)
    if linear or mass == 0 or not (stiffness / mass).xreplace(point).is_positive:
        raise UnsupportedError(
            f"at {plain(small)} = 0 this is not an undamped harmonic oscillator, "
            "which the Poincaré-Lindstedt method starts from."
        )
    rest = -load / stiffness
    return Oscillator(
        statement, small, equation, mass, stiffness, rest, start, position, velocity, centre
    )


def initial_values(
    statement: SingleEquation, small: sp.Symbol
) -> tuple[sp.Expr, sp.Expr | None, sp.Expr]:
    """The starting time, position and velocity. The position is None for a limit cycle."""
    points = {point for _, point in statement.values.values()}
    counts = {count: symbol for symbol, (count, _) in statement.values.items()}
    if len(points) == 1 and set(counts) in ({1}, {0, 1}):
        (start,), names = points, [counts[count] for count in sorted(counts)]
        matrix = sp.Matrix(statement.conditions).jacobian(names)
        regular = matrix.is_square and not matrix.has(*names) and not vanishes(matrix.det())
        if regular and is_finite(start) and not start.has(small):
            data = sp.Matrix(statement.conditions).xreplace(dict.fromkeys(names, 0))
            *position, velocity = -matrix.inv() * data
            if position or velocity == 0:
                return start, position[0] if position else None, velocity
    raise UnsupportedError(
        "an oscillator needs its value and its slope at one point, "
        "or a zero slope alone to find a limit cycle."
    )


def natural_frequency(oscillator: Oscillator) -> sp.Expr:
    """The unperturbed frequency. A parameter leaves the root with the sign that it is assumed."""
    square = sp.factor(oscillator.stiffness / oscillator.mass)
    point = sample_values(square.free_symbols, oscillator.statement.facts)
    positive = {symbol: sp.Dummy(positive=True) for symbol in point}
    root = sp.sqrt(square.xreplace({s: d * sp.sign(point[s]) for s, d in positive.items()}))
    return root.xreplace({d: s * sp.sign(point[s]) for s, d in positive.items()})


def _monomials(expr: sp.Expr, jets: tuple[sp.Symbol, ...]) -> dict[tuple[int, ...], sp.Expr] | None:
    if not expr.is_polynomial(*jets):
        return None
    if any(power.exp > _MAX_DEGREE for power in expr.atoms(sp.Pow) if power.base.has(*jets)):
        raise UnsupportedError(f"the perturbation's degree is above the limit of {_MAX_DEGREE}.")
    return dict(sp.Poly(expr, *jets).terms())


def perturbation_polynomials(
    oscillator: Oscillator, order: int
) -> list[dict[tuple[int, ...], sp.Expr]]:
    """The equation at each order, as coefficients by the powers of u, u' and u''."""
    found = []
    for term in taylor_coefficients(oscillator.equation, oscillator.small, order):
        powers = _monomials(term, oscillator.statement.jets)
        if powers is None:
            raise UnsupportedError(
                "the perturbation is not a polynomial in the unknown and its derivatives, so each "
                "order has infinitely many harmonics. Replace it by a polynomial, or make the "
                f"amplitude small, as in {plain(oscillator.statement.unknown.func(0))} = "
                f"{plain(oscillator.small)}."
            )
        found.append({key: value for key, value in powers.items() if value != 0})
    return found
