"""What a nearly circular cylinder gives: levels of eigenvalues, and temperatures."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from mpmath import mp
from scipy.special import jv

from symvar.arithmetic.evaluate import evaluator
from symvar.arithmetic.floating_point import FLOAT, MPMATH
from symvar.asymptotics.strained.fourier_sums import harmonic, harmonic_values
from symvar.asymptotics.strained.result import Adjoint
from symvar.core import number
from symvar.core.errors import AccuracyError, InputError
from symvar.core.number import Number
from symvar.core.precision_lock import exclusive
from symvar.notation.formulas.parse import exact, read_expression
from symvar.notation.printing import plain
from symvar.report.document import Reported

R, PHI, EPS, K, BETA, TIME = sp.symbols("r phi eps k beta t")
DIGITS = 30
DECAY = 18  # modes are kept unless they have decayed by exp(-18) at the earliest time
# Empirical: the error is taken as this multiple of the change over two more orders, and a
# temperature is withheld if its error is above this share of the initial field.
_MARGIN, _USELESS = 2, 0.1


@exclusive
@dataclass(frozen=True)
class Branch:
    """One eigenvalue of a level. The mode decays like exp(-beta^2 t).

    `beta` and `rate` are the coefficients of beta and of beta^2 in powers of eps, in closed form in
    the symbol k. `numbers` are those of beta as numbers, if the shape holds no symbol.
    `eigenfunction` is in r, phi, eps, k and beta, and starts as J_n(k r) times `angular`.
    """

    beta: tuple[sp.Expr, ...]
    rate: tuple[sp.Expr, ...]
    numbers: tuple[Any, ...] | None
    angular: sp.Expr
    eigenfunction: sp.Expr
    residual_order: int | None

    def value(self, eps: Any) -> Number:
        """The sum of the series for beta."""
        if self.numbers is None:
            raise InputError("a number needs values for the shape's symbols: give them in `let`.")
        with mp.workdps(DIGITS + 10):
            size = evaluator([real_number(eps, "eps")], [], MPMATH)()[0]
            return number.estimate(mp.polyval(self.numbers[::-1], size), DIGITS)


@dataclass(frozen=True, repr=False)
class Level(Reported):
    """The branches, one if n = 0 and otherwise two, from zero number m of J_n, which is `k`.

    The lower branch for small positive eps comes first. `splits_at` is the first order at which the
    two differ, and `breaks_at` the first at which an expansion with beta held at k has no solution.
    Either is None if that does not happen through `order`. `adjoint` belongs to the radial problem
    of harmonic n, and gives `first_order`: beta_1 times the mode's harmonic n, from the wall's.
    """

    shape: sp.Expr
    n: int
    m: int
    order: int
    k: Number
    branches: tuple[Branch, ...]
    splits_at: int | None
    breaks_at: int | None
    adjoint: Adjoint
    first_order: sp.Eq

    def __repr__(self) -> str:
        return f"<Level ({self.n}, {self.m}) of r = 1 + eps*({plain(self.shape)})>"


def real_number(given: Any, name: str) -> sp.Expr:
    value = read_expression(given) if isinstance(given, str) else exact(given)
    if not (isinstance(value, sp.Expr) and value.is_number and value.is_real):
        raise InputError(f"{name} must be a real number, not {plain(value)}.")
    return value


@dataclass(frozen=True)
class Term:
    """exp(-beta^2 t) times the sum of amplitude J_s(beta r) cos(s phi), or sin(-s phi) if s < 0."""

    n: int
    m: int
    beta: float
    amplitudes: tuple[tuple[int, float], ...]


@dataclass(frozen=True, repr=False, eq=False)
class Temperature(Reported):
    """Call it with r, phi and t, which may be arrays. `error(t)` estimates how far it is off."""

    shape: sp.Expr
    initial: sp.Expr
    eps: sp.Expr
    order: int
    earliest: float
    terms: tuple[Term, ...]
    _size: float
    _differences: tuple[np.ndarray, np.ndarray]  # rates, and samples of each mode
    _missing: tuple[float, np.ndarray, float]  # norm left over, failed betas, last beta

    def __call__(self, r: Any, phi: Any, t: Any) -> Any:
        r, phi, t = np.broadcast_arrays(*map(_floats, (r, phi, t)))
        wall = 1 + float(self.eps) * evaluator([self.shape], [PHI], FLOAT)(phi)[0]
        if ((r < 0) | (r > wall * (1 + 1e-12))).any():
            raise InputError("r must lie between 0 and the wall, 1 + eps*f(phi).")
        start = float(t.min(initial=np.inf))
        if t.size and (error := self.error(start)) > _USELESS * self._size:
            raise AccuracyError(
                f"at t = {start:g} the error is about {error:.1g}, because modes whose series "
                "fail have not yet decayed. Take a later time or a smaller eps."
            )
        total = np.zeros(r.shape)
        for term in self.terms:
            if term.beta**2 * start < 2 * DECAY + self.terms[0].beta ** 2 * start:
                shape = sum(
                    a * jv(abs(s), term.beta * r) * harmonic_values(s, phi)
                    for s, a in term.amplitudes
                )
                total += shape * np.exp(-(term.beta**2) * t)
        return total if total.ndim else float(total)

    def error(self, t: Any) -> float:
        """An estimate, not a bound, of the largest error over the section at time t."""
        t = _floats(t)
        if t.ndim or t < self.earliest:
            raise InputError(
                f"the modes kept serve single times from t = {self.earliest:g} on. "
                "For an earlier one, lower `earliest`."
            )
        rates, samples = self._differences
        change = abs(np.exp(-rates * t) @ samples).max(initial=0)
        # By Cauchy and Schwarz, with a mode's peak squared at most beta/2 times its norm squared,
        # and Weyl's law for those past the last.
        norm, failed, last = self._missing
        weight = np.sum(failed * np.exp(-2 * failed**2 * t)) + np.exp(-2 * last**2 * t) / t
        return float(_MARGIN * change + norm * np.sqrt(weight / 2))

    @property
    def expression(self) -> sp.Expr:
        """The sum of the terms, in r, phi and t."""
        return sp.Add(
            *(
                sp.Mul(
                    a,
                    sp.exp(-(term.beta**2) * TIME),
                    sp.besselj(abs(s), term.beta * R, evaluate=False),
                    harmonic(s, PHI),
                )
                for term in self.terms
                for s, a in term.amplitudes
            )
        )

    def __repr__(self) -> str:
        return f"<Temperature to order {self.order}, with {len(self.terms)} modes>"


def _floats(given: Any) -> np.ndarray:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if not np.isfinite(values).all():
        raise InputError(f"r, phi and t must be finite real numbers, not {given!r:.40}.")
    return values
