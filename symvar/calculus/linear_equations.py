"""Linear equations with symbolic coefficients, solved without dividing by what may be zero."""

from collections.abc import Iterable, Sequence

import sympy as sp

from symvar.algebra.polynomials import linear_parts, reduced
from symvar.algebra.signs import is_nonzero
from symvar.algebra.zero_test import expand, vanishes


def constant_kernel(
    rows: Sequence[Sequence[sp.Expr]], moving: Sequence[sp.Symbol], size: int
) -> list[sp.Matrix]:
    """Vectors free of the `moving` symbols that every row annihilates. Some may be missed."""
    table = []
    for row in rows:
        by_core: dict[sp.Expr, list[sp.Expr]] = {}
        for n, entry in enumerate(row):
            for term in sp.Add.make_args(expand(entry)):
                constant, core = term.as_independent(*moving, as_Add=False)
                if core.is_Pow and core.base.is_Add and core.exp.is_Integer:
                    more, core = sp.factor_terms(core).as_independent(*moving, as_Add=False)
                    constant *= more
                by_core.setdefault(core, [sp.S.Zero] * size)[n] += constant
        table += [line for line in by_core.values() if any(line) and line not in table]
    matrix = sp.Matrix(table or [[0] * size])
    return matrix.nullspace(simplify=reduced, iszerofunc=vanishes)


def solve_linear(
    residuals: Iterable[sp.Expr], symbols: Sequence[sp.Symbol]
) -> tuple[dict[sp.Symbol, sp.Expr], list[sp.Expr]]:
    """Each residual solved for the first of `symbols` in which it is linear, and those left.

    A factor that holds another of the symbols is not divided by, since it may be zero.
    """
    values: dict[sp.Symbol, sp.Expr] = {}
    left = []
    for typed in residuals:
        residual = typed.xreplace(values)
        for symbol in symbols:
            line = linear_parts(residual, symbol) if residual.has(symbol) else None
            if line is not None and not line[0].has(*symbols) and is_nonzero(line[0]):
                new = {symbol: -line[1] / line[0]}
                values = {s: e.xreplace(new) for s, e in values.items()} | new
                break
        else:
            left.append(residual)
    return values, [residual.xreplace(values) for residual in left]
