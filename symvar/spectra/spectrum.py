"""What `eigen` returns."""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Literal

import numpy as np
import sympy as sp
from flint import arb, ctx
from mpmath import mpf

from symvar.core.errors import InputError, UnsupportedError
from symvar.core.number import Number
from symvar.notation.problem import Problem
from symvar.spectra.self_adjoint_form import Pencil


@dataclass(frozen=True, repr=False)
class Spectrum:
    """The first eigenvalues of a problem. It is a sequence of them: `spectrum[0]` is the first.

    `ritz_values` are the stationary values of the Rayleigh quotient on the span of `trial`.
    """

    problem: Problem
    eigenvalue: sp.Symbol
    status: Literal["certified", "estimated"]
    digits: int
    eigenvalues: tuple[Number, ...]
    hypotheses: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    trial: tuple[sp.Expr, ...] = ()
    ritz_values: tuple[Number, ...] = ()
    _pencil: Pencil | None = None
    _levels: tuple[mpf, ...] = ()  # of the pencil's own lambda

    def __len__(self) -> int:
        return len(self.eigenvalues)

    def __iter__(self) -> Iterator[Number]:
        return iter(self.eigenvalues)

    def __getitem__(self, index: Any) -> Any:
        return self.eigenvalues[index]

    def eigenfunction(self, index: int, x: Any) -> Any:
        """The eigenfunction of `spectrum[index]` at a point or an array of them, as floats.

        It is positive beside the left end and its largest magnitude is about 1. It has no bound.
        """
        from symvar.spectra.eigenfunctions import shape
        from symvar.spectra.series_form import operator

        if self._pencil is None:
            raise UnsupportedError("eigenfunctions are computed for certified spectra only")
        if not (isinstance(index, Integral) and -len(self) <= index < len(self)):
            raise InputError(f"the index must be from 0 to {len(self) - 1}, not {index!r}")
        try:
            points = np.asarray(x, dtype=float)
        except (TypeError, ValueError):
            raise InputError("the points must be real numbers") from None
        a, b = (float(edge.point) for edge in self._pencil.edges)
        if not ((points >= a) & (points <= b)).all():
            raise InputError(f"the points must lie in the interval [{a}, {b}]")
        with ctx.workprec(256):
            level = arb(self._levels[index]).mid()
        values = shape(operator(self._pencil), level, points.ravel())
        return values.reshape(points.shape) if points.shape else float(values[0])

    def __repr__(self) -> str:
        return f"<Spectrum of {self.problem!r}: {len(self)} {self.status} to {self.digits} digits>"

    def __str__(self) -> str:
        from symvar.spectra.report import document

        return document(self).text()

    def _repr_latex_(self) -> str:
        from symvar.spectra.report import document

        return document(self).mathjax()
