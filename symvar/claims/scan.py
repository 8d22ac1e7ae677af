"""Where a formula is least, by floating point. It proves nothing: it only suggests points."""

from collections.abc import Iterator

import numpy as np
import sympy as sp

from symvar.claims.claim import Enclosed
from symvar.claims.domain import Domain, Place, excess
from symvar.claims.formulas import BINDERS, Jet, ordered
from symvar.errors import UnsupportedError
from symvar.numerics.evaluate import evaluator
from symvar.numerics.floating import FLOAT

_POINTS = 20_000
_KEPT = 20  # the lowest points, round which each later round looks more closely


def dips(expr: sp.Expr, domain: Domain, start: Place) -> Iterator[Place]:
    """A few points of the domain at which `expr` seems negative. `start` is any point of it."""
    symbols = ordered(expr.free_symbols)
    if not symbols or expr.has(Jet, Enclosed, sp.I, *BINDERS):
        return
    gaps = [found[0] for fact in domain.others if not fact.has(Jet) and (found := excess(fact))]
    fixed = {symbol: value for symbol, value in start.items() if symbol not in symbols}
    try:
        function = evaluator([part.xreplace(fixed) for part in (expr, *gaps)], symbols, FLOAT)
    except UnsupportedError:
        return
    rng = np.random.default_rng(0)
    shares, best, least = rng.random((_POINTS, len(symbols))), [], []
    for spread in 10.0 ** -np.arange(2, 9):
        with np.errstate(all="ignore"):
            columns = [_spread(shares[:, i], symbol, domain) for i, symbol in enumerate(symbols)]
            values, *margins = np.broadcast_arrays(*function(*columns), shares[:, 0])
            values = np.where(np.isfinite(values) & (np.min(margins, 0) >= 0), values, np.inf)
        best = np.argsort(values)[:_KEPT].tolist()
        least = [[column[i] for column in columns] for i in best[:3] if values[i] < 0]
        steps = spread * rng.normal(size=(_KEPT * 100, len(symbols)))
        moved = np.clip(np.repeat(shares[best], 100, axis=0) + steps, 1e-9, 1 - 1e-9)
        shares = np.vstack([shares[best], moved])
    for row in least:
        for digits in (4, 15):
            exact = (sp.Rational(f"{value:.{digits}g}") for value in row)
            if domain.contains(place := start | dict(zip(symbols, exact, strict=True))):
                yield place


def _spread(share: np.ndarray, symbol: sp.Symbol, domain: Domain) -> np.ndarray:
    """From shares between 0 and 1 to the range of a symbol."""
    low, high = map(float, domain.range(symbol)[:2])
    if np.isfinite(low) and np.isfinite(high):
        values = low + (high - low) * share
    elif np.isfinite(low) or np.isfinite(high):
        size = (share / (1 - share)) ** 2
        values = low + size if np.isfinite(low) else high - size
    else:
        values = 3 * np.tan(np.pi * (share - 0.5))
    return np.round(values) if symbol in domain.integers else values
