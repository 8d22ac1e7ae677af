"""The functions that the notation knows by name."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from symvar.algebra.functions import FUNCTIONS
from symvar.core.errors import InputError
from symvar.notation import input_limits as limits

_CIRCULAR = ["sin", "cos", "tan", "cot", "sec", "csc"]
TRIGONOMETRIC = (*_CIRCULAR, *(f"{name}h" for name in _CIRCULAR))
BESSEL = {"J": sp.besselj, "Y": sp.bessely, "I": sp.besseli, "K": sp.besselk}


def _logarithm(argument: sp.Expr, base: sp.Expr = sp.E) -> sp.Expr:
    return limits.apply(sp.log, argument) * limits.power(limits.apply(sp.log, base), sp.S(-1))


def _of_matrix(build: Callable[[Any], sp.Expr], square: bool = True) -> Callable[[Any], sp.Expr]:
    def function(matrix: Any) -> sp.Expr:
        if not matrix.is_Matrix or (square and not matrix.is_square):
            raise InputError(f"This needs a {'square ' if square else ''}matrix.")
        return build(matrix)

    return function


MATRIX_FUNCTIONS = {
    "det": _of_matrix(lambda m: m.det() if m.rows <= 4 else sp.Determinant(m)),
    "trace": _of_matrix(sp.trace),
    "transpose": _of_matrix(lambda m: m.T, square=False),
}

# These are always functions, and may go without brackets: sin x.
ELEMENTARY: dict[str, Any] = {
    **{name: getattr(sp, name) for name in (*TRIGONOMETRIC, "exp", "erf", "erfc", "sign")},
    **{a + name: getattr(sp, f"a{name}") for name in TRIGONOMETRIC for a in ("a", "arc")},
    **{f"ar{name}h": getattr(sp, f"a{name}h") for name in _CIRCULAR},
    "cosec": sp.csc,
    "cosech": sp.csch,
    "ln": sp.log,
    "log": _logarithm,
    "log10": lambda z: _logarithm(z, sp.S(10)),
    "log2": lambda z: _logarithm(z, sp.S(2)),
    "sqrt": lambda z: limits.power(z, sp.S.Half),
    "cbrt": lambda z: limits.power(z, sp.Rational(1, 3)),
    "abs": sp.Abs,
    "sgn": sp.sign,
    "det": MATRIX_FUNCTIONS["det"],
}

# These are functions only before a bracket, so that Gamma or Si can also name a parameter.
SPECIAL: dict[str, Any] = {
    **{f.__name__: f for f, row in FUNCTIONS.items() if row.typed and f.__name__ not in ELEMENTARY},
    **MATRIX_FUNCTIONS,
    "Gamma": sp.gamma,
    "Ai": sp.airyai,
    "lambertw": sp.LambertW,
    "riemann_zeta": sp.zeta,
    "heaviside": sp.Heaviside,
    "ceil": sp.ceiling,
    "min": sp.Min,
    "max": sp.Max,
    "tr": MATRIX_FUNCTIONS["trace"],
}

# These bind a variable or hold conditions, so the reader builds them itself.
FORMS = frozenset({"integral", "sum", "product", "piecewise", "Piecewise", "diff"})


def arity(function: Any) -> range:
    """How many arguments a function takes."""
    if function in (sp.Min, sp.Max):
        return range(2, 100)
    if function is _logarithm:
        return range(1, 3)
    if function in (sp.log, sp.gamma, sp.Heaviside) or not hasattr(function, "nargs"):
        return range(1, 2)
    counts = sorted(map(int, function.nargs))
    return range(counts[0], counts[-1] + 1)
