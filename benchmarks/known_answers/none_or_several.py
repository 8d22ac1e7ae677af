"""Problems that have no solution, and problems that have several."""

from dataclasses import replace

import sympy as sp
from sympy import Rational as R

from known_answers.case import Case, fraction, known, power, typed, x

_ZERO_ENDS, _NEUMANN = ("y(0) = 0", "y(1) = 0"), ("y'(0) = 0", "y'(1) = 0")


def no_solution(random):
    k, n = fraction(random, 0.5, 3), random.randint(1, 3)
    gap, cut = power(random, -1, -6, -12, -30), fraction(random, 0.1, 0.9)
    below = f"y(0) = -{k}", f"y(1) = -{n}"
    equation, conditions = random.choice(
        [
            # Only y = 0 solves these once the denominator is cleared.
            (f"y'' = {k}*y", ("y(0) = 0", f"y'(1)/y(1) = -{n}")),
            (f"y''/y = {k}", _ZERO_ENDS),
            (f"y'/y = {k}", ("y(0) = 0",)),
            (f"y'''/y' = {k}", (*_ZERO_ENDS, "y'(0) = 0")),
            # A term is not real beside an end, or a condition cannot be met in real numbers.
            ("y'' = exp(log(y))", below),
            (f"y'' = {k}*sqrt(y)^2", below),
            (f"y'' = {k}*y", ("y(0) = 0", f"sqrt(y(1)) = -{gap}")),
            (f"y'' = {k}*y", ("y(0) = 0", "y(1)^2/y(1) = 0")),
            # The Fredholm alternative fails, perhaps by very little.
            (f"y'' = {k}*(2*x - 1) + {gap}", _NEUMANN),
            (f"y'' + {n * n}*pi^2*y = 0", ("y(0) = 0", f"y(1) = {gap}")),
            (f"y' = cos({2 * n}*pi*x) + {gap}", ("y(0) = y(1)",)),
            (f"y''' = {k}*(2*x - 1) + {gap}", (*_ZERO_ENDS, "y''(0) = y''(1)")),
            # Bratu's problem in a cylinder has its fold at 2.
            (f"y'' + y'/x + (2 + {gap})*exp(y) = 0", ("y'(0) = 0", "y(1) = 0")),
            # The only candidate is unbounded inside the interval.
            ("y' = y^2", (f"y(0) = {1 / cut}",)),
            (f"(x - {cut})*y' = {k}", ("y(0) = 0",)),
        ]
    )
    return Case((equation,), conditions)


def _bratu(random):
    """In a cylinder. Of its two solutions, the lower is stable and the upper has index 1."""
    b = fraction(random, 0.1, 0.8)
    pair = [known(2 * sp.log((1 + c) / (1 + c * x**2)), n) for n, c in enumerate([b, 1 / b])]
    equation = f"y'' + y'/x + {8 * b / (1 + b) ** 2}*exp(y) = 0"
    return Case((equation,), ("y'(0) = 0", "y(1) = 0"), tuple(pair))


def _double_well(random):
    """The source falls at a rate below pi^2, so every solution is constant."""
    low, high = -fraction(random, 0.5, 2), fraction(random, 0.5, 2)
    solutions = known(low, 0), known(0, 1), known(high, 0)
    return Case((f"y'' = y*(y + {-low})*(y - {high})",), _NEUMANN, solutions)


def _lattice(random):
    """A source that is periodic in y, though it looks linear once it is simplified."""
    level, sign = fraction(random, 0.05, 0.9), random.choice([1, -1])
    law, period = random.choice([("atan(tan(y))", sp.pi), ("asin(sin(y))", 2 * sp.pi)])
    solutions = tuple(known(level + n * period, int(sign > 0)) for n in (0, 1, -1))
    equation = f"y'' {'+' if sign > 0 else '-'} {law} = {sign * level}"
    return Case((equation,), _NEUMANN, solutions, complete=False)


def _common_factor(random):
    level = random.choice([1, -1]) * fraction(random, 0.5, 3)
    arch = level * (1 - sp.cosh(x - R(1, 2)) / sp.cosh(R(1, 2)))
    equation = random.choice([f"y*y'' = y^2 - ({level})*y", f"y*(y'' - y + ({level})) = 0"])
    return Case((equation,), _ZERO_ENDS, (known(arch), known(0)))


def _two_end_values(random):
    first, gap = fraction(random, 0.5, 2), power(random, 0, 0, -2, -30)
    end, second = random.choice(
        [
            (f"(y(1) - {first})*(y(1) - {first + gap}) = 0", first + gap),
            (f"y(1)^2 = {first}*y(1)", R(0)),
            (f"abs(y(1)) = {first}", -first),
            (f"sqrt(y(1)^2) = {first}", -first),
        ]
    )
    solutions = tuple(known(value * sp.sinh(x) / sp.sinh(1)) for value in (first, second))
    return Case(("y'' = y",), ("y(0) = 0", end), solutions, options={"guess": f"{first}*x"})


def _logistic(random):
    level = fraction(random, 0.5, 3)
    return Case((f"y' = y*({level} - y)",), ("y(0) = y(1)",), (known(level), known(0)))


def _resonance(random):
    n, slope = random.randint(1, 3), random.randint(0, 2)
    solutions = known(slope * x), known(slope * x + sp.sin(n * sp.pi * x))
    equation, conditions = f"y'' = {n * n}*pi^2*({slope}*x - y)", ("y(0) = 0", f"y(1) = {slope}")
    return Case((equation,), conditions, solutions, complete=False, isolated=False)


def several_solutions(random):
    """Half of them have a guess, which leads to any one of the solutions."""
    kinds = [_bratu, _double_well, _lattice, _common_factor, _two_end_values, _logistic, _resonance]
    case = random.choice(kinds)(random)
    if random.random() < 0.5:
        return case
    solutions = tuple(random.sample(case.solutions, len(case.solutions)))
    return replace(case, solutions=solutions, options={"guess": typed(solutions[0].first)})
