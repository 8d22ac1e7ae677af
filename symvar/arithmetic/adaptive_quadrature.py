"""Adaptive quadrature of many integrands at once, which meets its tolerance or raises.

The error is estimated from two resolutions, so nothing here is a proof.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

import mpmath
import numpy as np
from flint import arb, ctx

from symvar.core.errors import AccuracyError

MOST_PANELS = 120
_LEVELS = 3  # empirical: halvings of the tanh-sinh step beyond what a smooth integrand needs

Sums = tuple[np.ndarray, np.ndarray]  # of the weighted values, and of their magnitudes


@dataclass(frozen=True)
class Integrand:
    """`values` maps an array of points to one row for each component.

    The last row is the derivative of `witness`, and so has a known integral. It exposes a layer
    that is thin enough to slip between the nodes of both resolutions.
    """

    values: Callable[[np.ndarray], np.ndarray]
    witness: Callable[[Any], Any]


def integrate(integrand: Integrand, points: Sequence[Any], digits: int, floats: bool) -> np.ndarray:
    """Each component's integral through `points`, to `digits` of the integral of its magnitude.

    Unless `floats`, it works at mpmath's precision, and the points may be integrable singularities.
    """
    epsilon = np.finfo(float).eps if floats else +mpmath.eps
    tolerance = 10.0**-digits / 4 if floats else mpmath.mpf(10) ** -digits / 100
    size = 12 + digits // 2
    pending, total, scale = list(pairwise(points)), np.array(0), None
    for _ in range(MOST_PANELS + len(points)):
        a, b = pending.pop()
        coarse, _ = _gauss(integrand, a, b, size, floats)
        fine, mass = _gauss(integrand, a, b, size + size // 2, floats)
        scale = mass if scale is None else np.maximum(scale, mass)
        allowed = tolerance * (mass + scale / 16) + 8 * epsilon * max(scale[:-1])
        near = allowed * 10 ** (digits // 2)
        if any(abs(coarse - fine) > allowed) and all(abs(coarse - fine) <= near):
            # Half the digits are there, so a longer rule is cheaper than a split.
            coarse, fine = fine, _gauss(integrand, a, b, 5 * size // 2, floats)[0]
        found = fine if _settled(integrand, a, b, coarse, fine, allowed) else None
        if found is None and not floats and (a in points or b in points):
            found = _tanh_sinh(integrand, a, b, digits, allowed)
        if found is None and b - a < 1e6 * epsilon * max(abs(a), abs(b)):
            break
        if found is None:
            pending += [(a, (a + b) / 2), ((a + b) / 2, b)]
            continue
        total = total + found[:-1]
        if not pending:
            return total
    raise AccuracyError(
        f"the quadrature does not reach {digits} digits near {float((a + b) / 2):.6g}: "
        "the integral, or that of a derivative, may diverge there"
    )


def _settled(
    integrand: Integrand, a: Any, b: Any, coarse: np.ndarray, fine: np.ndarray, allowed: np.ndarray
) -> bool:
    if not all(abs(coarse - fine)[:-1] <= allowed[:-1]):
        return False
    low, high = integrand.witness(a), integrand.witness(b)
    rounding = abs(low) + abs(high)
    rounding *= 64 * (np.finfo(float).eps if isinstance(low, float) else +mpmath.eps)
    if not mpmath.isfinite(high - low):
        return True
    return bool(abs(high - low - fine[-1]) <= allowed[-1] + rounding + 2 * abs(coarse - fine)[-1])


@lru_cache(maxsize=32)
def _rule(size: int, bits: int) -> tuple[np.ndarray, np.ndarray]:
    with ctx.workprec(bits + 10):
        pairs = [arb.legendre_p_root(size, k, weight=True) for k in range(size)]
    table = [[mpmath.mpf(tuple(map(int, ball.mid().man_exp()))) for ball in pair] for pair in pairs]
    nodes, weights = np.array(table, dtype=float if bits == 53 else object).T
    return nodes, weights


def _gauss(integrand: Integrand, a: Any, b: Any, size: int, floats: bool) -> Sums:
    with mpmath.workprec(64 if floats else mpmath.mp.prec):
        nodes, weights = _rule(size, 53 if floats else mpmath.mp.prec)
    half = (b - a) / 2
    return _sums(integrand.values(nodes * half + (a + b) / 2), weights * half)


def _sums(values: np.ndarray, weights: np.ndarray) -> Sums:
    if values.dtype == float:
        return values @ weights, abs(values) @ weights
    terms = values * weights
    return (
        np.array([mpmath.fsum(row) for row in terms]),
        np.array([mpmath.fsum(row, absolute=True) for row in terms]),
    )


def _tanh_sinh(
    integrand: Integrand, a: Any, b: Any, digits: int, allowed: np.ndarray
) -> np.ndarray | None:
    """The integral by the double-exponential rule, or None if that does not settle."""
    total, step, reach = np.array(0), mpmath.mpf(1), {}
    for side in (-1, 1):
        for n in range(side > 0, 10):
            term = _term(integrand, a, b, side * mpmath.mpf(n))
            total, reach[side] = total + term, n
            if n >= 3 and all(abs(term)[:-1] <= allowed[:-1] / 100):
                break
        else:
            return None
    for _ in range(max(digits, 16).bit_length() - 2 + _LEVELS):
        step, coarse = step / 2, total
        terms = (_term(integrand, a, b, t) for t in _odd_multiples(step, -reach[-1], reach[1]))
        total = coarse / 2 + sum(terms) * step
        if _settled(integrand, a, b, coarse, total, allowed):
            return total
    return None


def _odd_multiples(step: Any, low: int, high: int) -> Iterator[Any]:
    return (n * step for n in range(int(low / step) + 1, int(high / step), 2))


def _term(integrand: Integrand, a: Any, b: Any, t: Any) -> np.ndarray:
    """The integrand times dx/dt, with enough extra bits to tell the node from the end."""
    growth = mpmath.exp(mpmath.pi * mpmath.sinh(abs(t)))
    distance = (b - a) / (1 + growth)
    weight = mpmath.pi * mpmath.cosh(t) * distance * growth / (1 + growth)
    extra = 64 * (1 + max(0, mpmath.mag(max(abs(a), abs(b))) - mpmath.mag(distance)) // 64)
    with mpmath.extraprec(extra):
        values = integrand.values(np.array([a + distance if t < 0 else b - distance]))
    return values[:, 0] * weight
