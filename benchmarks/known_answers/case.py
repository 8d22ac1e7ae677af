"""A problem as the text that a user would type, with what is known about it.

The truth is that of the typed problem. Its equations hold on the open interval, but for finitely
many points fixed by x alone. Its conditions hold exactly. Every term is real, and whatever is
differentiated is continuous.
"""

from dataclasses import dataclass, field
from functools import lru_cache

import sympy as sp
from mpmath import mp
from sympy import Rational as R
from sympy.core.function import AppliedUndef
from sympy.printing.str import StrPrinter

x = sp.Symbol("x")


@dataclass(frozen=True)
class Known:
    """A solution in closed form, by the names of the unknowns. None stands for not known."""

    functions: dict
    morse_index: int | None = None
    minimum: bool | None = None  # whether it is a local minimum of J

    @property
    def first(self):
        return self.functions["y"]


@dataclass(frozen=True)
class Case:
    equations: tuple  # each is "left = right", as is each condition
    conditions: tuple
    solutions: tuple = ()
    complete: bool = True  # whether there are no others
    isolated: bool = True  # false if each solution lies in a continuum of them
    excluded: tuple = ()  # functions that solve only a simplified form of the problem
    marks: tuple = (R(0), R(1))  # the ends, and between them break points and edges of layers
    joints: tuple = ()  # the inner points that have a condition or a jump
    lagrangian: str | None = None
    let: dict = field(default_factory=dict)
    digits: int = 8
    options: dict = field(default_factory=dict)  # of symvar.solve
    trial: sp.Expr | None = None
    single: bool = False  # whether `trial` is for the single-field principle
    count: int = 0  # if positive, the case is for symvar.eigen
    eigenvalues: tuple = ()  # the least ones in order, and more than `count` unless that is all
    untrue: tuple = ()  # phrases that the hypotheses must not hold

    @property
    def ends(self):
        return self.marks[0], self.marks[-1]

    @property
    def unsolvable(self):
        """Whether no known solution is left, or too few eigenvalues, so that to refuse is right."""
        if self.count:
            return len(self.eigenvalues) < self.count
        return self.isolated and not self.solutions


def known(function, morse_index=None):
    """The solution y = function, which is a minimum if its Morse index is 0."""
    minimum = None if morse_index is None else morse_index == 0
    return Known({"y": sp.sympify(function)}, morse_index, minimum)


def fraction(random, low, high):
    return R(random.randint(round(20 * low), round(20 * high)), 20)


def power(random, *exponents):
    return R(10) ** random.choice(exponents)


class _Printer(StrPrinter):
    def _print_Equality(self, equation):
        return f"{self._print(equation.lhs)} = {self._print(equation.rhs)}"

    def _print_Function(self, call):
        if isinstance(call, AppliedUndef) and call.args == (x,):
            return call.name
        return f"{type(call).__name__.lower()}({self.stringify(call.args, ', ')})"

    def _print_Derivative(self, derivative):
        inner = self._print(derivative.expr)
        inner = inner if isinstance(derivative.expr, AppliedUndef) else f"({inner})"
        return inner + "'" * derivative.derivative_count

    def _print_Subs(self, value):
        return f"{self._print(value.expr)}({self._print(value.point[0])})"

    def _print_Piecewise(self, cases):
        return f"piecewise({', '.join(map(self._print, cases.args))})"

    def _print_BooleanTrue(self, _):
        return "otherwise"

    def _print_Exp1(self, _):
        return "exp(1)"


def typed(expression):
    """A sympy expression or equation in symvar's notation."""
    return _Printer({"order": "none"}).doprint(expression).replace("**", "^")


@lru_cache(maxsize=256)
def compiled(expression):
    """An expression in x as a function of mpmath numbers."""
    return sp.lambdify(x, expression, "mpmath", docstring_limit=0)


def number(expression):
    """A constant by mpmath, since importing symvar changes how sympy evaluates one."""
    if expression.is_Rational:
        return mp.mpf(expression.p) / expression.q
    with mp.workdps(mp.dps + 60):
        value = compiled(expression)(0)
    return mp.mpf(value)


def sample(expression, marks, count=33):
    """The values of an expression at the marks and at `count` evenly spaced points."""
    places = [number(mark) for mark in marks]
    points = [*places, *mp.linspace(places[0], places[-1], count)[1:-1]]
    return [mp.mpf(value) for value in map(compiled(expression), points)]
