"""Whether a formula with cases is continuous, and whether its zeros are isolated."""

import sympy as sp

from symvar.algebra.derivatives import JUMPS
from symvar.algebra.functions import domain_in
from symvar.algebra.identities import is_identity
from symvar.algebra.signs import sign_of
from symvar.core.errors import UnsupportedError


def require_continuous(expression: sp.Expr, y: sp.Symbol) -> None:
    """A derivative that is non-negative says nothing about a function that jumps."""
    steps = expression.atoms(sp.Piecewise, sp.sign, sp.Heaviside, sp.floor, sp.ceiling)
    if not any(step.has(y) for step in steps):
        return
    split = expression.xreplace({step: step.rewrite(sp.Piecewise) for step in steps})
    tests = [test for test in split.atoms(sp.core.relational.Relational) if test.has(y)]
    levels = [at for test in tests if (at := linear_root(test.lhs - test.rhs, y)) is not None]
    if split.has(sp.floor, sp.ceiling) or len(levels) < len(tests):
        raise UnsupportedError(f"cannot prove that {expression} is continuous in {y.name}")
    for level in set(levels):
        there = [
            test
            for test, at in zip(tests, levels, strict=True)
            if sign_of(at - level) not in (1, -1)
        ]
        below, on, above = (
            split.xreplace({test: test.subs(y, level + side) for test in there}).subs(y, level)
            for side in (-1, 0, 1)
        )
        if not (is_identity(below - on) and is_identity(above - on)):
            raise UnsupportedError(
                f"the source or flux law jumps at {y.name} = {level}, so a solution need not "
                "exist; replace the jump by a steep ramp"
            )


def linear_root(expression: sp.Expr, y: sp.Symbol) -> sp.Expr | None:
    """Where an expression that is linear in y, with constant coefficients, vanishes."""
    gradient = expression.diff(y)
    if expression.free_symbols != {y} or gradient.has(y) or not gradient.is_nonzero:
        return None
    return -expression.subs(y, 0) / gradient if expression.is_polynomial(y) else None


def has_isolated_zeros(f: sp.Expr) -> bool:
    """True only if f is analytic on the whole line in its one symbol, and is not zero at one point.

    A product of powers of such functions counts too: the domain of a power is tested on its own.
    """
    if f.is_Mul:
        return all(map(has_isolated_zeros, f.args))
    if f.is_Pow or isinstance(f, sp.Abs | sp.sign):
        return has_isolated_zeros(f.args[0])
    if (
        len(f.free_symbols) > 1
        or domain_in(f)
        or f.has(*JUMPS, sp.Abs, sp.Max, sp.Min, sp.Integral)
    ):
        return False
    places = (dict.fromkeys(f.free_symbols, sp.Rational(k, 7)) for k in (2, 3))
    return any(sign_of(f.xreplace(place)) for place in places)
