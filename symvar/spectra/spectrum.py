"""What `eigen` returns."""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import sympy as sp
from flint import arb, ctx

from symvar.bounds.eigen.certificate import EigenvalueCertificate
from symvar.core.errors import InputError, UnsupportedError
from symvar.core.number import Number
from symvar.notation.problem import Problem
from symvar.report.document import Reported
from symvar.spectra.eigenfunctions import sample_eigenfunction
from symvar.spectra.series_form import to_operator


@dataclass(frozen=True, repr=False)
class Spectrum(Reported):
    """The first eigenvalues of a problem. It is a sequence of them: `spectrum[0]` is the first.

    `ritz_values` are the stationary values of the Rayleigh quotient on the span of `trial`.
    """

    problem: Problem
    eigenvalue: sp.Symbol
    digits: int
    eigenvalues: tuple[Number, ...]
    notes: tuple[str, ...] = ()
    trial: tuple[sp.Expr, ...] = ()
    ritz_values: tuple[Number, ...] = ()
    _certificate: EigenvalueCertificate | None = None

    @property
    def status(self) -> str:
        """Whether the eigenvalues are certified or estimated."""
        return self._certificate.status if self._certificate else "estimated"

    @property
    def hypotheses(self) -> tuple[str, ...]:
        """What was proved, in sentences."""
        return self._certificate.hypotheses if self._certificate else ()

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

        if self._certificate is None:
            raise UnsupportedError("eigenfunctions are computed for certified spectra only")
        if not (isinstance(index, Integral) and -len(self) <= index < len(self)):
            raise InputError(f"the index must be from 0 to {len(self) - 1}, not {index!r}")
        try:
            points = np.asarray(x, dtype=float)
        except (TypeError, ValueError):
            raise InputError("the points must be real numbers") from None
        form, mode = self._certificate.form, self._certificate.modes[index]
        a, b = (float(end.point) for end in form.ends)
        if not ((points >= a) & (points <= b)).all():
            raise InputError(f"the points must lie in the interval [{a}, {b}]")
        with ctx.workprec(256):
            level = arb(mode.level.value).mid()
        values = sample_eigenfunction(to_operator(form), level, mode.void, points.ravel())
        return values.reshape(points.shape) if points.shape else float(values[0])

    def __repr__(self) -> str:
        return f"<Spectrum of {self.problem!r}: {len(self)} {self.status} to {self.digits} digits>"
