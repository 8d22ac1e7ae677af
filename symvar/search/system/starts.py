"""Functions to start the search from: the user's guess, or polynomials that suit the conditions."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy as sp

from symvar.algebra.jets import evaluated, partial
from symvar.arithmetic.evaluate import constant
from symvar.arithmetic.floating_point import FLOAT
from symvar.model.guesses import Functions
from symvar.model.statement import Statement
from symvar.reductions.fluxes import expanded_orders
from symvar.search.collocation.adaptive_solve import Guess
from symvar.search.equations import Equations

# (level, bulge) of each start, in the order tried; empirical.
_SHAPES = ((0, 0), (1, 0), (0, 1), (0, -1), (1, 0.3), (-1, 0), (0.1, -0.03), (300, 0), (0, 10))


def starts(statement: Statement, guess: Functions | None) -> Iterator[Functions]:
    """Polynomials of least curvature that meet the linear conditions; a guess overrides them."""
    x, (a, b) = statement.x, statement.ends
    t, orders = (x - a) / (b - a), expanded_orders(statement.equations, x)
    slots = [(name, k) for name in statement.names for k in range(max(orders[name], 2) + 1)]
    unknowns = [sp.Dummy(real=True) for _ in slots]

    def polynomials(coefficients: Any) -> Functions:
        functions = {name: sp.S.One for name in orders if name.startswith(("#m", "#c"))}
        for (name, k), coefficient in zip(slots, coefficients, strict=True):
            functions[name] = functions.get(name, 0) + coefficient * t**k
        return functions

    matrix, target = _linear_conditions(statement, polynomials(unknowns), unknowns)
    weights = np.array([1e-3**k for _, k in slots]) ** 0.5
    seen: list[np.ndarray] = []
    for level, bulge in _SHAPES:
        base = np.array(
            [
                {0: level, 1: 4.1 * bulge, 2: -4 * bulge}.get(k, 0)
                * (1 + statement.names.index(name) / 8)
                for name, k in slots
            ]
        )
        change = np.linalg.lstsq(matrix * weights, target - matrix @ base, rcond=1e-13)[0]
        fitted = base + weights * change
        if not any(np.allclose(fitted, other) for other in seen):
            seen.append(fitted)
            yield polynomials(map(sp.Rational, fitted)) | (guess or {})
        if guess is not None and set(statement.names) <= set(guess):
            return


def _linear_conditions(
    statement: Statement, functions: Functions, unknowns: list[sp.Symbol]
) -> tuple[np.ndarray, np.ndarray]:
    """The matrix and right side of those conditions that are linear in `unknowns`."""
    x, rows = statement.x, [[0.0] * (len(unknowns) + 1)]
    values = {
        symbol: evaluated(term.expr, functions, x).subs(x, term.start)
        for symbol, term in statement.terms.items()
        if term.stop is None and term.expr.is_Symbol
    }
    for condition in statement.conditions:
        if condition.free_symbols <= set(values):
            condition = condition.xreplace(values)
            row = [partial(condition, unknown) for unknown in unknowns]
            row.append(-condition.xreplace(dict.fromkeys(unknowns, sp.S.Zero)))
            if all(entry.is_number and entry.is_real for entry in row):
                floats = np.array([constant(entry, FLOAT) for entry in row])
                if np.isfinite(floats).all() and floats[:-1].any():
                    rows.append(list(floats / abs(floats[:-1]).max()))
    table = np.array(rows)
    return table[:, :-1], table[:, -1]


def as_states(equations: Equations, functions: Functions, typed: bool) -> Guess:
    """The states that go with some functions of x if they were `typed`, or else of t."""
    system, x, tables = equations.system, equations.system.x, []
    for layer, fluxes in enumerate(system.fluxes):
        known = dict(functions)
        for flux, meaning in fluxes.items():
            known[flux.name] = evaluated(meaning, known, x)
        states = [evaluated(z, known, x) for z in system.states]
        states = [system.pulled(z, layer) for z in states] if typed else states
        tables.append(equations.in_floats([z.xreplace({sp.nan: 0, sp.zoo: 0}) for z in states]))
    return lambda layer, points: [np.nan_to_num(values) for values in tables[layer](points)]
