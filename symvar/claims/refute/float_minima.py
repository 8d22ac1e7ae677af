"""Where a formula is least, by floating point. It proves nothing: it only suggests points."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import sympy as sp
from flint import acb, arb, arb_mat, ctx

from symvar.algebra.point_values import NoValue
from symvar.arithmetic.evaluate import evaluator
from symvar.arithmetic.floating_point import FLOAT
from symvar.claims.claim import Enclosed
from symvar.claims.formulas.ball_values import Point
from symvar.claims.formulas.domain import Domain, Place
from symvar.claims.formulas.jets_and_derivatives import BINDERS, KINKS, Jet, diff, ordered
from symvar.core.errors import UnsupportedError
from symvar.core.newton import Step, newton

_POINTS = 20_000
_KEPT = 20  # the lowest points, round which each later round looks more closely


def find_dips(expr: sp.Expr, domain: Domain, start: Place, reach: float = 0) -> Iterator[Place]:
    """A few points of the domain at which `expr` seems negative. `start` is any point of it.

    With `reach`, an infinite range is searched evenly that far, and not mostly near its start.
    """
    symbols = ordered(expr.free_symbols)
    if not symbols or expr.has(Jet, Enclosed, sp.I, *BINDERS):
        return
    fixed = {symbol: value for symbol, value in start.items() if symbol not in symbols}
    try:
        function = evaluator(
            [part.xreplace(fixed) for part in (expr, *domain.borders)], symbols, FLOAT
        )
    except UnsupportedError:
        return
    rng = np.random.default_rng(0)
    shares, best, least = rng.random((_POINTS * (10 if reach else 1), len(symbols))), [], []
    for spread in 10.0 ** -np.arange(2, 9) / (reach / 100 or 1):
        with np.errstate(all="ignore"):
            columns = [
                _map_to_range(shares[:, i], symbol, domain, reach)
                for i, symbol in enumerate(symbols)
            ]
            values, *margins = np.broadcast_arrays(*function(*columns), shares[:, 0])
            values = np.where(np.isfinite(values) & (np.min(margins, 0) >= 0), values, np.inf)
        best = np.argsort(values)[:_KEPT].tolist()
        least = [([column[i] for column in columns], values[i]) for i in best[:3]]
        steps = spread * rng.normal(size=(_KEPT * 100, len(symbols)))
        moved = np.clip(np.repeat(shares[best], 100, axis=0) + steps, 1e-9, 1 - 1e-9)
        shares = np.vstack([shares[best], moved])
    for rank, (row, value) in enumerate(least):
        rows = [[sp.Rational(f"{x:.{digits}g}") for x in row] for digits in (4, 15)]
        rows = rows if value < 0 else []
        if rank == 0 and np.isfinite(value) and not domain.integers:
            rows += _polish(expr, symbols, row)
        for exact in rows:
            if domain.contains(place := start | dict(zip(symbols, exact, strict=True))):
                yield place


def _polish(expr: sp.Expr, symbols: list[sp.Symbol], row: list[float]) -> list[list[sp.Expr]]:
    """Rational points near `row` at which `expr` is negative, by Newton's method in balls."""
    if sp.count_ops(expr) > 60 or len(symbols) > 4 or expr.has(*KINKS):
        return []
    slopes = [diff(expr, s) for s in symbols]
    bends = [[diff(slope, s) for s in symbols] for slope in slopes]

    def linearise(centre: arb_mat) -> Step | None:
        if not all(abs(x) < 1e9 for x in centre.entries()):
            return None
        point = Point({s: acb(x) for s, x in zip(symbols, centre.entries(), strict=True)})
        if point.ball(expr)[0].real < 0:
            return Step(0 * centre, last=True)
        hessian = arb_mat([[point.ball(bend)[0].real for bend in line] for line in bends])
        return Step(hessian.solve(arb_mat([[point.ball(slope)[0].real] for slope in slopes])))

    with ctx.workprec(800), suppress(NoValue, ZeroDivisionError):
        start = arb_mat([[arb(x)] for x in row])
        centre, is_below = newton(linearise, start, 12, move=lambda x, step, _: (x - step).mid())
        lengths = (20, 120) if is_below else ()
        return [[sp.Rational(x.str(n, radius=False)) for x in centre.entries()] for n in lengths]
    return []


def _map_to_range(share: np.ndarray, symbol: sp.Symbol, domain: Domain, reach: float) -> np.ndarray:
    """From shares between 0 and 1 to the range of a symbol."""
    low, high = map(float, domain.range(symbol)[:2])
    if reach:
        low = low if np.isfinite(low) else min(high, 0) - reach
        high = high if np.isfinite(high) else max(low, 0) + reach
    if np.isfinite(low) and np.isfinite(high):
        values = low + (high - low) * share
    elif np.isfinite(low) or np.isfinite(high):
        size = (share / (1 - share)) ** 2
        values = low + size if np.isfinite(low) else high - size
    else:
        values = 3 * np.tan(np.pi * (share - 0.5))
    return np.round(values) if symbol in domain.integers else values
