"""Estimated eigenvalues of any one linear equation, by Chebyshev collocation at two resolutions."""

import math
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import arb, arb_mat, ctx, fmpq
from mpmath import mp

from symvar.algebra.leading_terms import leading
from symvar.algebra.signs import sign_of
from symvar.algebra.zero_test import is_finite
from symvar.arithmetic import chebyshev
from symvar.arithmetic.balls import BALL, bits, log10, to_mpf
from symvar.arithmetic.evaluate import constant, evaluator
from symvar.bounds.eigen.linear_problem import LinearProblem, split_level
from symvar.core.errors import UnsupportedError
from symvar.model.condition_count import check_condition_count
from symvar.spectra.mesh import resolve_coefficients

_SIZES = (24, 36, 54, 80, 120, 180, 260)  # of the series on one cell
_MOST_UNKNOWNS = 800
_AGREE, _CLUSTER = 1e-4, 1e-5  # relative distances between floating-point eigenvalues; empirical
_LOOK_AHEAD = 3
_SPECTRAL_DIGITS = 20  # that slow convergence does not reach; empirical


class Estimates(NamedTuple):
    """Values of the power of the eigenvalue, and the digits in which two resolutions agree."""

    levels: list[arb]
    digits: int
    order: str  # "ascending", "descending" or "magnitude"


def estimate_levels(problem: LinearProblem, count: int, digits: int) -> Estimates:
    """The first `count` eigenvalues. Raises UnsupportedError if too few digits agree."""
    if len(problem.layers) > 1:
        raise UnsupportedError("only smooth coefficients can be estimated")
    if any(k > problem.order for condition in problem.conditions for _, k in condition):
        raise UnsupportedError("a condition is of higher order than the equation")
    terms = [part for c in problem.layers[0].coefficients for part in split_level(c, problem)]
    ratios, best, coarse, before = _ratios(problem, terms), None, np.empty(0), None
    # If no smooth solution meets a condition at a pole, collocation slowly ignores that condition.
    at_pole = _has_condition_at_pole(problem, ratios)
    least = _SPECTRAL_DIGITS if at_pole else min(digits, 3)
    with ctx.workprec(bits(digits + 40)):
        mesh = resolve_coefficients(ratios, problem.x, problem.ends, max(digits, least))
        asked, digits, cells = digits, mesh.digits, len(mesh.cuts) - 1
        for size in (n for n in _SIZES if mesh.least_size <= n <= _MOST_UNKNOWNS / cells):
            a, b = _matrices(problem, terms, mesh.cuts, size)
            fine = _float_eigenvalues(a, b)
            chosen, order = _choose_settled(coarse, fine, count)
            coarse = fine
            if chosen is None:
                continue
            scale = float(np.abs(fine[: count + _LOOK_AHEAD + 2]).max())
            values = _refine(a, b, chosen, fine, scale, digits)
            if before is not None:
                agreed = min(digits, *map(_agreement, values, before))
                stalled = best is not None and agreed <= best.digits
                best = best if stalled else Estimates(values, agreed, order)
                if agreed == digits or stalled:
                    break
            before = values
    if best is None or best.digits < least:
        cause = ", as if a condition at a singular end could not be met" * at_pole
        cause += " on the narrow features of the coefficients" * (cells > 1)
        raise UnsupportedError(f"estimates at different resolutions do not agree{cause}")
    return best._replace(digits=min(best.digits, asked))


def _has_condition_at_pole(problem: LinearProblem, ratios: list[sp.Expr]) -> bool:
    held = {point for condition in problem.conditions for point, _ in condition}
    ends = [(end, side) for end, side in zip(problem.ends, (1, -1), strict=True) if end in held]
    found = (leading(ratio, problem.x, *end) for ratio in ratios for end in ends)
    return any(each is not None and sign_of(each[1] + 1) != 1 for each in found)


def _ratios(problem: LinearProblem, terms: list[sp.Expr]) -> list[sp.Expr]:
    """The terms over the highest. At an end where one is singular, y is taken to be smooth."""
    x, (a, b), order = problem.x, problem.ends, problem.order
    top = terms[-2] or terms[-1]
    if not sign_of(top.as_independent(x, as_Add=False)[0]):
        raise UnsupportedError("the coefficient of the highest derivative may be zero")
    ratios = [term / top for term in terms if term != 0]
    singular = not all(is_finite(ratio.subs(x, end)) for ratio in ratios for end in (a, b))
    check_condition_count(order, len(problem.conditions), order if singular else 0)
    return ratios


def _agreement(value: arb, other: arb) -> int:
    """One digit is given up, since a slow sequence is further from its limit than from its past."""
    if value == other:
        return 10**6
    return math.floor(max(log10(value) - log10(value - other), 0)) - 1


def _matrices(
    problem: LinearProblem, terms: list[sp.Expr], cuts: list[arb], size: int
) -> tuple[arb_mat, arb_mat]:
    """A and B in A c = L B c. On each cell, c is the series of the highest derivative."""
    order, cells = problem.order, len(cuts) - 1
    derivatives, coefficients = _derivatives(size, order), evaluator(terms, [problem.x], BALL)
    a: list[list[arb | int]] = []
    b: list[list[arb | int]] = []

    def jets(cell: int, points: list[arb]) -> list[list[arb_mat]]:
        """As [order][point], the row that gives a derivative, at points of [-1, 1] on a cell."""
        half, table = (cuts[cell + 1] - cuts[cell]) / 2, chebyshev.ball_basis(points, size - 1)
        blocks = (table * d * (1 / half**k) for k, d in enumerate(derivatives))
        if cells > 1:  # with these scales a narrow cell is as well conditioned as a wide one
            scales, share = arb_mat(size, size), 2 * half / (cuts[-1] - cuts[0])
            for n in range(size):
                scales[n, n] = share ** min(n, order)
            blocks = (block * scales for block in blocks)
        return [[arb_mat([row]) for row in block.tolist()] for block in blocks]

    def add_equation(parts: list[tuple[int, arb_mat]], factors: list[arb]) -> None:
        """Rows on some cells, each with a factor for A and one for B, are to add up to zero."""
        sums = [{cell: arb_mat(1, size) for cell, _ in parts} for _ in range(2)]
        for ((cell, row), side), factor in zip(product(parts, sums), factors, strict=True):
            if not factor.is_zero():
                side[cell] += row * factor
        sizes = (max(e.abs_lower() for row in s.values() for e in row.entries()) for s in sums)
        largest = next((each for each in sizes if each > 0), arb(0))
        if not (largest > 0 and all(factor.is_finite() for factor in factors)):
            raise UnsupportedError("the coefficients are not finite and real, or may all be zero")
        for matrix, side, scale in zip((a, b), sums, (1 / largest, -1 / largest), strict=True):
            matrix.append([0] * (size * cells))
            for cell, row in side.items():
                matrix[-1][cell * size : (cell + 1) * size] = (row * scale).entries()

    for cell, (left, right) in enumerate(pairwise(cuts)):
        nodes = chebyshev.ball_nodes(size - (order if cell else len(problem.conditions)))
        for t, *rows in zip(nodes, *jets(cell, nodes), strict=True):
            point = left + (right - left) * (1 + t) / 2
            add_equation([(cell, row) for row in rows], coefficients(point))
        if cell:
            sides = zip(jets(cell - 1, [arb(1)])[:order], jets(cell, [arb(-1)]), strict=False)
            for (before,), (after,) in sides:
                add_equation([(cell - 1, before), (cell, -after)], [arb(1), arb(0)] * 2)
    for condition in problem.conditions:
        parts, factors = [], []
        for (point, k), coefficient in condition.items():
            at = constant(point, BALL)
            cell = sum(at > cut for cut in cuts[1:-1])
            t = 2 * (at - cuts[cell]) / (cuts[cell + 1] - cuts[cell]) - 1
            parts.append((cell, jets(cell, [t.mid()])[k][0]))
            factors += [constant(part, BALL) for part in split_level(coefficient, problem)]
        add_equation(parts, factors)
    return arb_mat(a).mid(), arb_mat(b).mid()


def _derivatives(size: int, order: int) -> list[arb_mat]:
    """The Chebyshev coefficients of each derivative of the basis, one column to a function."""
    units = ([fmpq(int(n == k)) for k in range(size)] for n in range(size))
    up = arb_mat([chebyshev.integral(unit)[:size] for unit in units]).transpose()
    down = arb_mat(chebyshev.differentiation(size - 1).tolist())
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


def _float_eigenvalues(a: arb_mat, b: arb_mat) -> np.ndarray:
    """The finite eigenvalues, by increasing magnitude."""
    import scipy.linalg

    first, second = (np.array([list(map(float, row)) for row in m.tolist()]) for m in (a, b))
    scale = np.abs(second).max() or 1.0
    with np.errstate(all="ignore"):
        values = scipy.linalg.eigvals(first, second / scale) / scale
    values = values[np.isfinite(values)]
    return values[np.argsort(np.abs(values))]


def _choose_settled(
    coarse: np.ndarray, fine: np.ndarray, count: int
) -> tuple[np.ndarray | None, str]:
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


def _refine(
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
    """The `width` eigenvalues nearest to `shift`, by subspace iteration."""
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
