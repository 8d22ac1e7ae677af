"""Estimated eigenvalues of any one linear equation, by Chebyshev collocation at two resolutions."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
import scipy.linalg
from flint import arb, arb_mat, ctx, fmpq
from mpmath import mp

from symvar.arithmetic.balls import BALL, bits, log10, to_mpf
from symvar.arithmetic.evaluate import constant, evaluator
from symvar.core.errors import UnsupportedError
from symvar.spectra.linear import Linear

_SIZES = (24, 36, 54, 80, 120, 180, 260)
_AGREE, _CLUSTER = 1e-4, 1e-5  # relative distances between floating-point eigenvalues; empirical
_LOOK_AHEAD = 3


@dataclass(frozen=True)
class Estimates:
    values: list[arb]
    digits: int
    order: str  # "ascending", "descending" or "magnitude"


def estimates(problem: Linear, count: int, digits: int) -> Estimates:
    """The first eigenvalues, with the number of digits in which two resolutions agree."""
    best, coarse, before = None, np.empty(0), None
    with ctx.workprec(bits(digits + 40)):
        for size in _SIZES:
            a, b = _matrices(problem, size)
            fine = _floating(a, b)
            chosen, order = _settled(coarse, fine, count)
            coarse = fine
            if chosen is None:
                continue
            scale = float(np.abs(fine[: count + _LOOK_AHEAD + 2]).max())
            values = _refined(a, b, chosen, fine, scale, digits)
            if before is not None:
                agreed = min(digits, *map(_agreement, values, before))
                stalled = best is not None and agreed <= best.digits
                best = best if stalled else Estimates(values, agreed, order)
                if agreed == digits or stalled:
                    break
            before = values
    if best is None or best.digits < min(digits, 3):
        raise UnsupportedError("estimates at different resolutions do not agree")
    return best


def _agreement(value: arb, other: arb) -> int:
    """One digit is given up, since a slow sequence is further from its limit than from its past."""
    if value == other:
        return 10**6
    return math.floor(max(log10(value) - log10(value - other), 0)) - 1


def _matrices(problem: Linear, size: int) -> tuple[arb_mat, arb_mat]:
    """A and B in A c = lambda B c. The unknowns are those of the highest derivative's series."""
    left, right = (constant(end, BALL) for end in problem.interval)
    middle, half = (left + right) / 2, (right - left) / 2
    inner = size - len(problem.conditions)
    angles = [arb(fmpq(2 * j + 1, 2 * inner)) for j in range(inner)]
    table = arb_mat([[(angle * k).cos_pi() for k in range(size)] for angle in angles])
    derivatives = [d * (1 / half**k) for k, d in enumerate(_derivatives(size, problem.order))]
    terms = evaluator([part for pair in problem.equation for part in pair], [problem.x], BALL)
    values = [terms(middle + half * angle.cos_pi()) for angle in angles]
    rows = [[arb_mat(1, size) for _ in range(size)] for _ in range(2)]
    for k, derivative in enumerate(derivatives):
        for (j, row), side in product(enumerate((table * derivative).tolist()), (0, 1)):
            if not values[j][2 * k + side].is_zero():
                rows[side][j] += arb_mat([row]) * values[j][2 * k + side]
    for j, condition in enumerate(problem.conditions, inner):
        for (point, k), pair in condition.items():
            t = ((constant(point, BALL) - middle) / half).mid()
            row = arb_mat([[t.chebyshev_t(n).mid() for n in range(size)]]) * derivatives[k]
            for side in (0, 1):
                rows[side][j] += row * constant(pair[side], BALL)
    for j, row in enumerate(rows[0]):
        largest = max(entry.abs_upper() for entry in row.entries())
        if not (largest > 0 and all(e.is_finite() for e in row.entries() + rows[1][j].entries())):
            raise UnsupportedError("the coefficients are not finite and real")
        rows[0][j], rows[1][j] = row * (1 / largest), rows[1][j] * (-1 / largest)
    a, b = (arb_mat([row.entries() for row in side]).mid() for side in rows)
    return a, b


def _derivatives(size: int, order: int) -> list[arb_mat]:
    """The Chebyshev coefficients of each derivative of the basis, one column to a function."""
    up, down = arb_mat(size, size), arb_mat(size, size)
    for n in range(size):
        if n + 1 < size:
            up[n + 1, n] = fmpq(1, 2 * n + 2) if n else 1
        if n > 1:
            up[n - 1, n] = fmpq(-1, 2 * n - 2)
        for k in range(n - 1, -1, -2):
            down[k, n] = 2 * n if k else n
    basis = arb_mat(size, size)
    for n in range(order, size):
        basis[n - order, n] = 1
    for _ in range(order):
        basis = up * basis
    for n in range(order):
        basis[n, n] = 1
    found = [basis]
    for _ in range(order):
        found.append((down * found[-1]).mid())
    return found


def _floating(a: arb_mat, b: arb_mat) -> np.ndarray:
    """The finite eigenvalues, by increasing magnitude."""
    first, second = (np.array([list(map(float, row)) for row in m.tolist()]) for m in (a, b))
    scale = np.abs(second).max() or 1.0
    with np.errstate(all="ignore"):
        values = scipy.linalg.eigvals(first, second / scale) / scale
    values = values[np.isfinite(values)]
    return values[np.argsort(np.abs(values))]


def _settled(coarse: np.ndarray, fine: np.ndarray, count: int) -> tuple[np.ndarray | None, str]:
    """The first eigenvalues, if they and a few beyond them appear at both resolutions."""
    wanted = count + _LOOK_AHEAD
    if min(len(coarse), len(fine)) < wanted:
        return None, ""
    floor = 1e-4 * abs(fine[wanted - 1])
    agrees = [np.abs(coarse - value).min() <= _AGREE * (abs(value) + floor) for value in fine]
    run = fine[: [*agrees, False].index(False)]
    if len(run) < wanted:
        return None, ""
    far = fine[len(run) : len(fine) // 2].real
    signs = set(np.sign([*run[-2:].real, *far]))
    if signs == {1}:
        chosen, order = run[np.argsort(run.real)][:count], "ascending"
    elif signs == {-1}:
        chosen, order = run[np.argsort(-run.real)][:count], "descending"
    else:
        # Of two with the same magnitude, the positive one comes first.
        keys = np.abs(run) * (1 - 1e-7 * np.sign(run.real))
        chosen, order = run[np.argsort(keys)][:count], "magnitude"
    for value in chosen:
        if abs(value.imag) > _CLUSTER * (abs(value) + floor):
            raise UnsupportedError(f"an eigenvalue is complex, near {value:.6g}")
    return chosen.real, order


def _refined(
    a: arb_mat, b: arb_mat, chosen: np.ndarray, every: np.ndarray, scale: float, digits: int
) -> list[arb]:
    """Inverse iteration, on a block wherever eigenvalues are too close for floats to part them."""
    values: list[arb] = []
    spare: list[arb] = []
    for rough in chosen:
        reach = _CLUSTER * (abs(rough) + 1e-2 * scale)
        spare = [value for value in spare if abs(float(value) - rough) <= reach]
        if not spare:
            width = int((np.abs(every - rough) <= reach).sum())
            spare = _cluster(a, b, arb(rough + reach * 1e-4), width, digits)
            spare.sort(key=lambda value: value if chosen[-1] >= chosen[0] else -value)
        value = spare.pop(0)
        values.append(arb(0) if abs(value) < scale / arb(10) ** (digits + 5) else value)
    return values


def _cluster(a: arb_mat, b: arb_mat, shift: arb, width: int, digits: int) -> list[arb]:
    probes = arb_mat(np.random.default_rng(0).standard_normal((width, a.nrows())).tolist())
    step = (a - b * shift).solve(b, algorithm="approx")
    vectors = probes.transpose()
    for _ in range(digits // 2 + 10):
        vectors = (step * vectors).mid()
        small = (probes * vectors).mid()
        vectors = small.transpose().solve(vectors.transpose(), algorithm="approx").transpose()
    with mp.workprec(ctx.prec):
        block = mp.matrix([list(map(to_mpf, row)) for row in small.tolist()])
        roots = [1 / root for root in ([block[0, 0]] if width == 1 else mp.eig(block)[0])]
        if any(abs(root.imag) > abs(root) * mp.mpf(10) ** -4 for root in roots):
            raise UnsupportedError(f"two eigenvalues near {float(shift):.6g} may be complex")
        return [(shift + arb(root.real)).mid() for root in roots]
