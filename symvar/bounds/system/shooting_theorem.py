"""Existence of a solution of z' = f(x, z), g(z(a), z(b)) = 0 beside a trial function Z.

Choose a constant matrix A_j on each cell, and a matrix B. Then z = Z + e is a solution exactly if
e is a fixed point of the map T that takes e to the solution d of the linear problem

    d' = A_j d + h,     h = f(Z + e) - Z' - A_j e,     B d = B e - g(Z + e) at the ends.

Within a tube round Z, the integral of |h| over a cell is at most r + D_j |e|, where r bounds that
of the residual and D_j bounds the cell's length times |df/dz - A_j|; and likewise at the ends.
With K from `green`, if

    K (r + D rho) < rho <= the tube's radius,

then T maps the set |e| <= rho into itself, so there is a solution in it (Schauder). Also
K D rho < rho, so T contracts, and that solution is the only one in the whole tube.

Where a row of df/dz is unbounded, as for a power law at zero flux, that row of A_j and of D_j is
zero, and r gains the cell's length times the width of the range of f. This proves existence only.

At a singular end x = a, f may hold terms -m z_i / (x - a) with m > 0, if z_i(a) = 0 is a
condition. On the end cell A_j = 0, and T is given the exact solution of d' + m d / (x - a) = h,
which is at most the integral of |h|. So the same bounds hold, with f freed of those terms.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from flint import arb

from symvar.arithmetic.balls import UNIT, place
from symvar.arithmetic.intervals import Interval
from symvar.arithmetic.splines import Cell, Spline
from symvar.bounds.system.green_function_bound import (
    MOST_VALUES,
    Green,
    Step,
    green,
    magnitudes,
    raised,
    step,
)
from symvar.bounds.system.residuals import Rates, residuals, tube
from symvar.core.errors import Unproved

# All empirical. They affect whether the proof passes, never whether it is right.
_GROWTH = 24  # the most that a cell's length times the Perron root of |A| may be
_LOCAL = 0.4  # the most that a cell may contribute to its own bound
_STALLED = 0.75  # two rounds of halving must shrink the growth by this factor
_FEW = 16  # on so few cells, the A_j may be singular although the problem is not
_WIDE, _ROUNDS, _DEPTH = 1e-12, 16, 14


@dataclass(frozen=True)
class Existence:
    """A solution lies within `radii` of Z, state by state. If `unique`, no other is in `tube`."""

    radii: tuple[arb, ...]
    tube: tuple[arb, ...]
    unique: bool
    cells: tuple[Cell, ...]  # with the polynomials x and Z


class _Piece(NamedTuple):
    """A cell, in units of the states' sizes."""

    cell: Cell
    step: Step
    drift: np.ndarray  # D
    rough: list[arb]  # what r gains


class _Rough(Unproved):
    """df/dz is unbounded somewhere."""


@dataclass(frozen=True)
class _Setting:
    rates: Rates
    sizes: np.ndarray  # powers of two
    radius: arb  # of the tube, in units of the sizes
    allowance: arb | None  # the most that r may gain on a cell; None if it must not

    @property
    def radii(self) -> list[arb]:
        return [self.radius * float(size) for size in self.sizes]


def prove(rates: Rates, spline: Spline, sizes: np.ndarray, digits: float) -> Existence:
    """Prove that a solution lies beside a spline that aims at so many digits. Raises `Unproved`.

    `sizes` are the rough sizes of the states.
    """
    sizes, small = 2.0 ** np.round(np.log2(sizes)), arb(10) ** -digits
    cells = spline.cells()
    masses = residuals(rates, spline, cells, [small * float(size) for size in sizes])
    masses = [mass / float(size) + small / 100 for mass, size in zip(masses, sizes, strict=True)]
    if not all(mass.is_finite() for mass in masses):
        raise Unproved("the residual of the computed function could not be bounded")
    unit = max(mass.upper() for mass in masses)
    cells = [replace(c, polynomials=(c.polynomials[0], *c.polynomials[1::2])) for c in cells]
    setting = _Setting(rates, sizes, max(arb(_WIDE), (unit * 1000).upper()), None)
    with np.errstate(all="ignore"):
        for _ in range(4):
            if not setting.radius < 1:
                break
            try:
                pieces, rho = _fixed_point(setting, spline, cells, masses, unit)
            except _Rough:
                setting = replace(setting, radius=(unit * 10**5).upper(), allowance=unit)
                continue
            if unit * float(rho.max()) < setting.radius:
                return Existence(
                    tuple(
                        (unit * float(r) * float(s)).upper()
                        for r, s in zip(rho, sizes, strict=True)
                    ),
                    tuple(setting.radii),
                    all(gain.is_zero() for piece in pieces for gain in piece.rough),
                    tuple(piece.cell for piece in pieces),
                )
            setting = replace(setting, radius=(unit * float(30 * rho.max())).upper())
    raise Unproved("the computed function is too far from solving the equations")


def _fixed_point(
    setting: _Setting, spline: Spline, cells: Sequence[Cell], masses: Sequence[arb], unit: arb
) -> tuple[list[_Piece], np.ndarray]:
    """Cells on which K (r + D rho) < rho, and the largest rho of each state, in `unit`s."""
    ends, end_drift, misses = _conditions(setting, spline, unit)
    pieces, growths = _pieces(setting, cells, 0), []
    for attempt in range(_ROUNDS):
        try:
            operator = green([piece.step for piece in pieces], ends)
        except Unproved:
            if len(pieces) > _FEW or attempt > 3:
                raise
            pieces = _pieces(setting, [half for p in pieces for half in p.cell.halves()], 0)
            continue
        drift = np.array([piece.drift for piece in pieces])
        sources = [
            (m + gain) / unit for p in pieces for m, gain in zip(masses, p.rough, strict=True)
        ]
        base = operator.bound(magnitudes(sources).reshape(len(pieces), -1), misses)
        rho = 2 * base
        for _ in range(30):
            loads = raised(np.einsum("jik,jk->ji", drift, rho))
            image = raised(base + operator.bound(loads, raised(end_drift @ rho[[0, -1]].ravel())))
            if (image < rho).all():
                return pieces, image.max(axis=0)
            growth = image.max() / rho.max()
            if not image.max() < 1e6 * base.max():
                break
            rho = 1.2 * image
        if attempt > 4 and not growth * drift[:, 0].size < 3 * MOST_VALUES:
            break  # by now the growth falls only in proportion to the cells' lengths
        growths.append(growth)
        if len(growths) > 2 and not growth < _STALLED * growths[-3]:
            break  # it is the tube that is too wide, not the cells that are too long
        pieces = _refined(setting, pieces, operator, loads)
    raise Unproved("the linearised problem is too near to singular for the fixed-point argument")


def _refined(
    setting: _Setting, pieces: list[_Piece], operator: Green, loads: np.ndarray
) -> list[_Piece]:
    """Halve the cells that add most to the bound."""
    weights = operator.inverse.max(axis=0)[: loads.size].reshape(loads.shape)
    shares = (weights * operator.carried(loads)).sum(axis=1)
    result: list[_Piece] = []
    for piece, share in zip(pieces, shares, strict=True):
        halve = not share < shares.mean() / 2
        result += _pieces(setting, piece.cell.halves(), len(result)) if halve else [piece]
    _check_count(setting, len(result))
    return result


def _check_count(setting: _Setting, count: int) -> None:
    if (count + 1) * len(setting.sizes) > MOST_VALUES:
        raise Unproved(
            f"the problem is too stiff, or too near to singular, for a proof on {count} cells"
        )


def _conditions(setting: _Setting, spline: Spline, unit: arb) -> tuple[np.ndarray, ...]:
    """B, a bound on |dg/dz - B| in the tube, and one on |g(Z)| in `unit`s."""
    count, sizes = len(setting.sizes), np.tile(setting.sizes, 2)
    values = [spline.edge_value(i, edge) for edge in (0, len(spline.panels)) for i in range(count)]
    near = [Interval.of(z + r * UNIT) for z, r in zip(values, setting.radii * 2, strict=True)]
    ranges = setting.rates.conditions(*near)
    if not all(entry.finite for entry in ranges):
        raise Unproved("the conditions are not smooth at the solution's end values")
    balls = [entry.ball * float(sizes[k % (2 * count)]) for k, entry in enumerate(ranges[count:])]
    # The trace keeps SuperLU from meeting a matrix that is exactly singular.
    middle = np.array([float(ball) or 1e-200 * (k + 2) ** 0.5 for k, ball in enumerate(balls)])
    drift = magnitudes([ball - float(mid) for ball, mid in zip(balls, middle, strict=True)])
    exact = setting.rates.conditions(*map(Interval.of, values))[:count]
    misses = magnitudes([miss.ball / unit for miss in exact])
    return middle.reshape(count, -1), drift.reshape(count, -1), misses


def _pieces(setting: _Setting, cells: Sequence[Cell], before: int) -> list[_Piece]:
    result: list[_Piece] = []
    for cell in cells:
        for piece in _divided(setting, cell, 0):
            result.append(piece)
            _check_count(setting, before + len(result))
    return result


def _divided(setting: _Setting, cell: Cell, failures: int) -> Iterator[_Piece]:
    """The cell, halved until each part is short enough. `failures` counts unbounded ancestors."""
    rates, count = setting.rates, len(setting.sizes)
    ranges = rates.over(cell, tube(cell, setting.radii))
    values, slopes = ranges[:count], ranges[count:]
    wild = [not all(s.finite for s in slopes[i * count : (i + 1) * count]) for i in range(count)]
    piece, where = None, place(rates.system.x, cell.left)
    if not all(value.finite for value in values):
        if failures > _DEPTH:
            raise Unproved(f"the equations could not be bounded beside the solution at {where}")
    elif any(wild) and setting.allowance is None:
        if failures > _DEPTH:
            raise _Rough(f"the equations are not smooth at {where}")
    else:
        piece = _piece(setting, cell, values, slopes, wild)
        failures = -1
    if piece is not None:
        yield piece
        return
    if cell.length.rel_accuracy_bits() < 20:
        raise Unproved(f"the equations change too fast at {where}")
    for half in cell.halves():
        yield from _divided(setting, half, failures + 1)


def _piece(
    setting: _Setting,
    cell: Cell,
    values: Sequence[Interval],
    slopes: Sequence[Interval],
    wild: Sequence[bool],
) -> _Piece | None:
    """None if the cell is too long to be of use."""
    count, sizes = len(values), setting.sizes
    rough = [
        ((value.hi - value.lo) * cell.length / float(size)).upper() if is_wild else arb(0)
        for value, size, is_wild in zip(values, sizes, wild, strict=True)
    ]
    if any(wild):
        if setting.allowance is None or not max(rough) < setting.allowance:
            return None
        rough = [gain + setting.allowance / 1000 for gain in rough]  # so `unique` is not claimed
    ratios = (sizes / sizes[:, None]).ravel()
    balls = [
        arb(0) if wild[k // count] else slope.ball * float(ratios[k])
        for k, slope in enumerate(slopes)
    ]
    frozen = setting.rates.pole_in(cell) is not None
    matrix = np.array([0.0 if frozen else float(ball) for ball in balls])
    drift = magnitudes([(b - float(a)) * cell.length for b, a in zip(balls, matrix, strict=True)])
    matrix, drift = matrix.reshape(count, count), drift.reshape(count, count)
    if not _perron(abs(matrix) * float(cell.length) + drift) < _GROWTH:
        return None
    found = step(matrix, cell.length)
    if not _perron(found.reach @ drift) < _LOCAL:
        return None
    return _Piece(cell, found, drift, rough)


def _perron(matrix: np.ndarray) -> float:
    return float(abs(np.linalg.eigvals(matrix)).max()) if np.isfinite(matrix).all() else np.inf
