"""The Morse index of a scalar solution, estimated in floating point to steer the search."""

import math

import numpy as np

from symvar.search.collocation.trial_spaces import Iterate
from symvar.search.equations import Equations

_EDGES = -np.cos(np.linspace(0, np.pi, 97))  # of the steps in a panel
_MARGIN = 1e-3  # relative change of the coefficient that an isolated solution withstands; empirical


def morse_index(equations: Equations, iterate: Iterate, shift: float = 0.0) -> int:
    """Sturm's count of the zeros of a Jacobi field, with the coefficients frozen on short steps.

    The first two fields are y and v. A positive `shift` makes the problem relatively stiffer.
    """
    breaks, fields, t = equations.offsets, equations.size, (_EDGES[1:] + _EDGES[:-1]) / 2
    centres, half = equations.geometry(iterate.panels)
    with np.errstate(all="ignore"):
        table = equations.tabulate("jacobian", iterate.panels, centres + half * t, iterate.at(t))
        p, a, c, q = (
            np.clip(np.nan_to_num(table[:, i].ravel()), -1e100, 1e100)
            for i in (0, 1, fields, fields + 1)
        )
        c = c + shift * (abs(c) + 1 / np.maximum(abs(a) * (breaks[-1] - breaks[0]) ** 2, 1e-200))
        h, b = (half * np.diff(_EDGES)).ravel(), (p - q) / 2
        square = b * b + a * c
        phase = np.maximum(np.sqrt(abs(square)) * h, 1e-100)
        whole, rest = np.divmod(np.where(square < 0, phase, 0), np.pi)
        even = np.cos(rest)
        odd = np.where(square < 0, np.sin(rest), np.tanh(phase)) * h / phase
        rows = np.nan_to_num(equations.compiled("end_jacobian")[0](*iterate.end_values()))
    rows = rows.reshape(fields, 2, fields)
    zeros, (e, flux) = int(whole.sum()), _upright(-rows[0, 0, 1], rows[0, 0, 0])
    for m00, m01, m10, m11 in np.array(
        [even + odd * b, odd * a, odd * c, even - odd * b]
    ).T.tolist():
        e, flux = m00 * e + m01 * flux, m10 * e + m11 * flux
        zeros += e < 0
        size = math.copysign(abs(e) + abs(flux) or 1.0, e)
        e, flux = e / size, flux / size
    last, last_flux = _upright(rows[1, 1, 1], rows[1, 1, 0])
    return zeros + bool(last > 0 and flux * last + last_flux * e < 0)


def _upright(e: float, flux: float) -> tuple[float, float]:
    return (float(e), float(flux)) if e > 0 else (float(-e), float(-flux)) if e < 0 else (0.0, 1.0)


def index_range(equations: Equations, iterate: Iterate) -> tuple[int, int]:
    """The least and the greatest that the index may be, given the error of the estimate."""
    return morse_index(equations, iterate, _MARGIN), morse_index(equations, iterate, -_MARGIN)


def looks_isolated(equations: Equations, iterate: Iterate) -> bool:
    """Whether the second variation seems well away from singular."""
    least, greatest = index_range(equations, iterate)
    return least == greatest
