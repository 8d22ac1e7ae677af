"""The numbers, points and formulas of a body, read exactly."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import sympy as sp
from flint import arb

from symvar.algebra.constants import balls_of
from symvar.algebra.point_values import NoBall
from symvar.algebra.signs import sign_of
from symvar.arithmetic.balls import bits, to_mpf
from symvar.core.errors import InputError, naming
from symvar.notation.formulas import substitution as lets
from symvar.notation.formulas.parse import Scope, exact, read_expression, read_name
from symvar.notation.printing import plain

X, Y = sp.symbols("x y")
Point = tuple[sp.Expr, sp.Expr]
# With every datum in this range, no product that the elements form leaves the range of floats.
LARGEST = 1e30
_ORIGIN = (sp.S.Zero, sp.S.Zero)


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _enclose(value: sp.Expr, digits: int) -> arb:
    """A ball round a constant that has so many correct digits, or else is a tiny one round 0."""
    with suppress(NoBall):
        for ball in balls_of(value, bits(digits)):
            if ball.imag.is_zero() and ball.real.rel_accuracy_bits() >= bits(digits):
                return ball.real
        if abs(ball) < 1e-300:
            return ball.real
    raise InputError(f"{plain(value):.60} is not a finite real number.")


def approximate(value: sp.Expr, digits: int = 30) -> sp.Expr:
    """A constant to so many correct digits. The result is 0 only if the constant is."""
    if value.is_Rational:
        return value
    ball = _enclose(value, digits)
    if not ball.contains(0):
        return sp.Float(to_mpf(ball), digits)
    if ball.is_zero() or sign_of(value) == 0:
        return sp.S.Zero
    raise InputError(f"{plain(value):.60} cannot be told from zero. Simplify it.")


def to_float(value: sp.Expr) -> float:
    """The nearest float to an exact constant."""
    return float(value if value.is_Number else _enclose(value, 30))


def place(point: Any) -> str:
    """A point, exact or in floats, as it is shown in messages."""
    return "({:.12g}, {:.12g})".format(*(to_float(sp.S(z)) + 0.0 for z in point))


def to_local(points: Any, origin: Point = _ORIGIN) -> np.ndarray:
    """Exact points as floats. The origin is taken off first, so that it costs no digits."""
    x0, y0 = origin
    return np.array([(to_float(x - x0), to_float(y - y0)) for x, y in points]).reshape(-1, 2)


class Values:
    """Reads values, with those of a `let` table put in."""

    def __init__(self, let: Mapping[str, Any]) -> None:
        if not isinstance(let, Mapping):
            raise InputError("let must be a table of names and values.")
        typed = {read_name(name): value for name, value in let.items()}
        if len(typed) < len(let):
            raise InputError("let gives one name twice, in two spellings.")
        if typed.keys() & {"x", "y"}:
            raise InputError("let cannot give a value to x or y, which are the coordinates.")
        self.scope = Scope(variables=(X, Y), values=frozenset(typed))
        given = {}
        for name, value in typed.items():
            with naming(f"let {name}"):
                given[sp.Symbol(name)] = self._expression(value)
        self.let = lets.resolved(given)

    def _expression(self, value: Any) -> sp.Expr:
        result = read_expression(value, self.scope) if isinstance(value, str) else exact(value)
        if not isinstance(result, sp.Expr) or result.is_Matrix:
            raise InputError(f"A number or a formula is expected, not {value!s:.60}.")
        return result.xreplace({s: sp.Symbol(s.name) for s in result.free_symbols})

    def formula(self, value: Any) -> sp.Expr:
        """A real number, or a formula in x and y."""
        result = self._expression(value)
        if not result.is_Rational:
            result = lets.substitute(result, self.let)
            if unknown := sorted(map(str, lets.mentioned(result) - {X, Y})):
                raise InputError(
                    f"{', '.join(unknown)} has no value. A formula may use x, y and the names in "
                    "[let]; numbers carry no units."
                )
            result = result.replace(lambda e: e.is_Derivative, lambda e: e.doit(deep=False))
        if not result.free_symbols:
            size = result if result.is_Number else sp.Float(to_mpf(_enclose(result, 30)), 30)
            if not size.is_finite:
                raise InputError(f"{value!s:.60} is not a finite real number.")
            if abs(size) > int(LARGEST) * 2 or abs(float(size)) > LARGEST:
                raise InputError(f"{value!s:.60} is past the limit of {LARGEST:g}. Change units.")
        return result

    def constant(self, value: Any) -> sp.Expr:
        result = self.formula(value)
        if result.free_symbols:
            raise InputError(f"{value!s:.60} must be a constant here.")
        return result

    def point(self, value: Any) -> Point:
        if not is_list(value) or len(value) != 2:
            shown = f"[{', '.join(map(str, value))}]" if is_list(value) else str(value)
            raise InputError(f"A point is two numbers, [x, y], not {shown:.60}.")
        return self.constant(value[0]), self.constant(value[1])

    def points(self, value: Any) -> tuple[Point, ...]:
        """A list of points, less any that repeats the one before it."""
        if not is_list(value):
            raise InputError("A list of points is expected, as in [[0, 0], [1, 0]].")
        read = [self.point(item) for item in value]
        return tuple(p for i, p in enumerate(read) if not i or p != read[i - 1])


def split_point(text: str) -> list[str]:
    """The two coordinates in a text such as `1/2,3` or `(1/2, 3)`."""
    for inside in (text, text.strip()[1:-1] if text.strip()[:1] in ("(", "[") else ""):
        depths = np.cumsum([(c in "([{") - (c in ")]}") for c in inside])
        commas = [i for i, c in enumerate(inside) if c == "," and not depths[i]]
        if len(commas) == 1:
            return [inside[: commas[0]], inside[commas[0] + 1 :]]
    raise InputError(f"A point is written X,Y, as in 0.5,2, not {text:.40}.")
