"""Trigonometric polynomials, over exact or floating-point coefficients."""

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from symvar.asymptotics.strained.linear_combinations import Combination


class Fourier(Combination):
    """A sum of harmonics. The key s >= 0 stands for cos(s t), and -s for sin(s t)."""

    def __mul__(self, other: Any) -> "Fourier":
        if not isinstance(other, Fourier):
            return self.scale(other)
        terms: dict[int, Any] = {}
        for i, first in self.terms.items():
            first = first / 2
            for j, second in other.terms.items():
                value = first * second
                for key, sign in _product(i, j):
                    part = value if sign > 0 else -value
                    terms[key] = terms[key] + part if key in terms else part
        return Fourier(terms)

    def derivative(self) -> "Fourier":
        return Fourier({-key: value * -key for key, value in self.terms.items()})

    def at_zero(self) -> Any:
        return sum(value for key, value in self.terms.items() if key >= 0)

    def expression(self, angle: sp.Expr, lower: Callable[[Any], sp.Expr]) -> sp.Expr:
        return sp.Add(*(lower(value) * harmonic(key, angle) for key, value in self.terms.items()))


def harmonic(key: int, angle: sp.Expr) -> sp.Expr:
    return sp.cos(key * angle) if key >= 0 else sp.sin(-key * angle)


def harmonic_values(key: int, angle: np.ndarray) -> np.ndarray:
    return np.cos(key * angle) if key >= 0 else np.sin(-key * angle)


def _product(i: int, j: int) -> list[tuple[int, int]]:
    """Twice the product of two harmonics, as harmonics with their signs."""
    if i >= 0 and j >= 0:
        return [(i + j, 1), (abs(i - j), 1)]
    if i < 0 and j < 0:
        return [(-i - j, -1), (abs(i - j), 1)]
    sine, cosine = -min(i, j), max(i, j)
    if sine == cosine:
        return [(-sine - cosine, 1)]
    return [(-sine - cosine, 1), (-abs(sine - cosine), 1 if sine > cosine else -1)]
