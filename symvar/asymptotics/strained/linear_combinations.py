"""Sparse linear combinations of functions: the common part of waves and Fourier sums."""

from collections.abc import Mapping
from typing import Any, Self


class Combination:
    """`terms` maps the key of each basis function to its coefficient, which is not zero."""

    __slots__ = ("terms",)

    def __init__(self, terms: Mapping[Any, Any] | None = None) -> None:
        self.terms = {key: value for key, value in (terms or {}).items() if value}

    def __add__(self, other: Self) -> Self:
        terms = dict(self.terms)
        for key, value in other.terms.items():
            terms[key] = terms[key] + value if key in terms else value
        return type(self)(terms)

    def scale(self, factor: Any) -> Self:
        return type(self)({key: value * factor for key, value in self.terms.items()})
