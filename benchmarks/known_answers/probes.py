"""Terms whose sign on a known solution is known, from which the disguises are built."""

from dataclasses import dataclass, replace
from enum import Enum

import sympy as sp
from mpmath import mp
from sympy import Rational as R

from known_answers.case import fraction, number, power, sample, typed, x

_MARGIN = 0.02  # by which samples must clear a level to settle a sign


class Sign(Enum):
    """What a term does on the open interval, or at the point of a condition."""

    POSITIVE = "positive"
    TOUCHES = "zero somewhere, and never negative"
    CROSSES = "of both signs"
    NEGATIVE = "negative"


@dataclass(frozen=True)
class Probe:
    """A term in x and one quantity. On the first solution it has `sign`, and lies in [-1, 1]."""

    term: sp.Expr
    sign: Sign
    order: int | None = None  # of the derivative of y that it holds; None if it holds x alone
    point: sp.Expr | None = None  # where that is taken, if the term is for a condition

    @property
    def text(self):
        return f"({typed(self.term)})"

    def sign_on(self, solution, marks, limit):
        """Its sign on another solution; None if that is in doubt, or its size may pass `limit`."""
        if self.order is None:
            return self.sign
        value = solution.first.diff(x, self.order)
        value = value if self.point is None else value.subs(x, self.point)
        values = sample(self.term.xreplace({_quantity(self.order, self.point): value}), marks)
        low, high = min(values), max(values)
        if max(-low, high) > limit - _MARGIN:
            return None
        if low > _MARGIN or high < -_MARGIN:
            return Sign.POSITIVE if low > 0 else Sign.NEGATIVE
        return Sign.CROSSES if low < -_MARGIN and high > _MARGIN else None


def _quantity(order, point=None):
    return sp.Symbol("y" + "'" * order + ("" if point is None else f"({point})"))


def _reference(case):
    """The first solution. Where there is none, any function serves to build a term."""
    return case.solutions[0].first if case.solutions else x


def rounded(value, unit):
    return int(mp.nint(value / number(unit))) * unit


def power_above(value):
    return R(2) ** int(mp.ceil(mp.log(value, 2)))


def size_of(case):
    """A power of two near the size of the first solution, or 1 if that is zero."""
    return power_above(max(map(abs, sample(_reference(case), case.marks, 9))) or 1)


def position(case):
    """The coordinate that runs from 0 to 1."""
    a, b = case.ends
    return (x - a) / (b - a)


def inner_position(random):
    """A position at which no class has a joint."""
    return R(random.choice([1, 2, 3, 4, 5, 6]), 7)


def probe_in_x(random, case):
    """It vanishes at an end, inside or nowhere, or misses or passes zero by very little."""
    s, cut, gap = position(case), inner_position(random), power(random, -3, -12, -30)
    choices = [
        (s, Sign.POSITIVE),
        (1 - s, Sign.POSITIVE),
        ((1 + s) / 2, Sign.POSITIVE),
        ((s - cut) ** 2 + gap, Sign.POSITIVE),
        ((s - cut) ** 2, Sign.TOUCHES),
        ((s - cut) ** 2 - gap, Sign.CROSSES),
        (s - gap, Sign.CROSSES),
        (s - cut, Sign.CROSSES),
        (-(1 + s) / 2, Sign.NEGATIVE),
    ]
    return Probe(*random.choice(choices))


def _order(random, case):
    """0 for the value, or 1 for the slope if that is continuous and is not the top derivative."""
    smooth = not any(solution.first.has(sp.Piecewise) for solution in case.solutions)
    unknowns = max(len(case.equations), 1)
    return random.choice([0, 0, 1]) if smooth and len(case.conditions) >= 2 * unknowns else 0


def probe_in_unknown(random, case):
    """A linear function of y or y' alone, or one that equals a probe in x on the solution."""
    order = _order(random, case)
    quantity, exact = _quantity(order), _reference(case).diff(x, order)
    values = sample(exact, case.marks)
    low, high = min(values), max(values)
    constant = not exact.has(x)
    unit = power_above(2.5 * (high - low)) if not constant else R(1)
    if constant or random.random() < 0.4:
        shape = probe_in_x(random, case)
        return Probe((quantity - exact) / unit + shape.term, shape.sign, order)
    # The samples lie within 1/5 of zero, which leaves room for what lies between them.
    centred = (quantity - rounded((low + high) / 2, unit / 64)) / unit
    shift, sign = random.choice(
        [(1, Sign.POSITIVE), (1, Sign.POSITIVE), (0, Sign.CROSSES), (-1, Sign.NEGATIVE)]
    )
    return Probe(centred + R(shift, 2), sign, order)


def probe_at_end(random, case, gaps=(-12, -30)):
    """A linear function of y or y' at an end. It may miss zero by ten to one of `gaps`."""
    order, point = 0 if case.lagrangian else _order(random, case), random.choice(case.ends)
    exact = _reference(case).diff(x, order).subs(x, point)
    unit = power_above(max(abs(number(exact)), number(size_of(case))))
    level = random.choice([R(1, 2), fraction(random, 0.1, 0.9), power(random, *gaps)])
    level *= random.choice([1, 1, 0, -1])
    sign = Sign.POSITIVE if level > 0 else Sign.NEGATIVE if level < 0 else Sign.TOUCHES
    return Probe((_quantity(order, point) - exact) / unit + level, sign, order, point)


def restrict(case, probe, allowed, limit=mp.inf):
    """The case with only those solutions on which the probe has one of the allowed signs."""
    signs = [probe.sign, *(probe.sign_on(each, case.marks, limit) for each in case.solutions[1:])]
    fates = list(zip(case.solutions, signs, strict=False))
    return replace(
        case,
        solutions=tuple(solution for solution, sign in fates if sign in allowed),
        excluded=tuple(solution for solution, sign in fates if sign and sign not in allowed),
        complete=case.complete and None not in signs,
    )
