"""Searches, and no proofs, for what samples of a formula miss: narrow peaks, bands, dips, jumps."""

from collections.abc import Sequence
from functools import cache, reduce

import numpy as np
import sympy as sp

from symvar.elements.data.position_functions import Datum, compile_formula, degree_of
from symvar.elements.geometry.exact_input import X

_INSET = 1e-6  # a formula may switch on the very edge of a cell
# Empirical: interval arithmetic overstates a range in proportion to the size of the cell, so an
# excess that keeps this share in cells a quarter as wide is real.
_REAL = 0.6
_PROBES, _HALVINGS = 33, 60
_ZOOMS, _KEPT, _ROUNDING = 24, 200, 1e-13  # empirical, in the search for a negative k or h
_HALVES = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]])


def unsampled_excess(datum: Datum, corners: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """For each triangle or edge, how far the datum strays there from all of its samples."""
    result = np.zeros(len(corners))
    if datum.coefficients is not None:
        return result
    cells = _inset(corners) + datum.origin
    low, high = samples.min(axis=1), samples.max(axis=1)

    def excess(chosen: np.ndarray, cuts: int) -> np.ndarray:
        pieces = cells[chosen]
        for _ in range(cuts):
            pieces = _quarter(pieces)
        least, most = _ranges(datum.expression, pieces).reshape(2, len(chosen), 4**cuts)
        beyond = np.maximum(most.max(axis=1) - high[chosen], low[chosen] - least.min(axis=1))
        return np.where(np.isfinite(beyond), beyond, 0)

    with np.errstate(all="ignore"):
        whole = excess(np.arange(len(cells)), 0)
        suspects = np.flatnonzero(whole > high - low)
        closer = excess(suspects, 2)
    result[suspects] = np.where(closer > _REAL * whole[suspects], closer, 0)
    return result


def _inset(corners: np.ndarray) -> np.ndarray:
    """Triangles just inside some triangles or edges."""
    cells = corners[:, [0, 1, -1]]
    return cells + _INSET * (corners.mean(axis=1, keepdims=True) - cells)


def _quarter(cells: np.ndarray) -> np.ndarray:
    six = np.concatenate([cells, (cells + np.roll(cells, -1, axis=1)) / 2], axis=1)
    return six[:, _HALVES].reshape(-1, 3, 2)


def refuse_dips(entries: Sequence[Datum], corners: np.ndarray) -> None:
    """Raise InputError if a search finds h, or the matrix (kxx, kxy, kyy), not positive."""
    is_exact = all(entry.coefficients is not None for entry in entries)
    cells, slack = corners[:, [0, 1, -1]] if is_exact else _inset(corners), 0.0
    fault = "is not positive definite" if len(entries) > 1 else "is not positive"
    for _ in range(_ZOOMS):
        found = [entry(cells) for entry in entries]
        xx, xy, yy = found if len(found) > 1 else (found[0], 0, found[0])
        least = (xx + yy) / 2 - np.hypot((xx - yy) / 2, xy)
        slack = max(slack, _ROUNDING * (np.abs(found).max() + sum(e.size for e in entries)))
        entries[0].require(least >= -slack, cells, fault)
        kept = np.argsort(least.min(axis=1), kind="stable")[:_KEPT]
        cells = _quarter(cells[kept])


def _ranges(expression: sp.Expr, cells: np.ndarray) -> np.ndarray:
    """About the least and the greatest value in each triangle; NaN where they are not known."""

    def hull(values: np.ndarray) -> np.ndarray:
        return np.array([np.fmin.reduce(values), np.fmax.reduce(values)])

    @cache
    def span(node: sp.Basic) -> np.ndarray:
        if node in (sp.true, sp.false) or isinstance(node, sp.Eq | sp.Ne):
            return np.full((2, len(cells)), node == sp.true or isinstance(node, sp.Ne))
        if node.is_Relational:
            return span(node.gts - node.lts) > 0
        if isinstance(node, sp.And | sp.Or | sp.Min | sp.Max):
            pick = np.minimum if isinstance(node, sp.And | sp.Min) else np.maximum
            return reduce(pick, map(span, node.args))
        if not isinstance(node, sp.Expr):
            return span(node.to_nnf(simplify=False))
        if degree_of(node) <= 1:
            return hull(np.broadcast_to(compile_formula(node)(*cells.T)[0], (3, len(cells))))
        if node.is_Add:
            return np.sum([span(term) for term in node.args], axis=0)
        if node.is_Mul:
            return reduce(lambda a, b: hull(np.vstack(a[:, None] * b)), map(span, node.args))
        if isinstance(node, sp.Piecewise):
            branches, is_open = [], np.ones(len(cells), bool)
            for value, condition in (pair.args for pair in node.args):
                always, somewhere = span(condition)
                branches.append(np.where(is_open & somewhere, span(value), np.nan))
                is_open &= ~always
            return hull(np.vstack(branches))
        varying = [argument for argument in node.args if argument.free_symbols]
        if len(varying) > 1 or not (node.is_Pow or node.is_Function):
            return np.full((2, len(cells)), np.nan)
        # Powers, abs and bell-shaped functions turn at zero, if anywhere.
        low, high = span(varying[0])
        places = np.vstack([np.linspace(low, high, 5), np.clip(0, low, high)])
        outer = node.func(*(X if argument.free_symbols else argument for argument in node.args))
        return hull(compile_formula(outer)(places, places)[0])

    return span(expression).astype(float)


def find_jump(datum: Datum, ends: np.ndarray) -> tuple[float, np.ndarray] | None:
    """The size and the place of a jump on some edges, where a piecewise formula changes branch."""
    for condition in sorted(datum.expression.atoms(sp.core.relational.Relational), key=str):
        holds = compile_formula(condition)
        probes = np.linspace(ends[:, 0], ends[:, 1], _PROBES)
        with np.errstate(all="ignore"):
            (truths,) = holds(*np.moveaxis(probes + datum.origin, 2, 0))
            i, edge = np.nonzero(truths[:-1] != truths[1:])
            a, b, sizes = probes[i, edge], probes[i + 1, edge], []
            for _ in range(_HALVINGS if len(i) else 0):
                middle = (a + b) / 2
                same = (holds(*(middle + datum.origin).T)[0] == truths[i, edge])[:, None]
                a, b = np.where(same, middle, a), np.where(same, b, middle)
                sizes.append(np.abs(datum(a) - datum(b)))
        if sizes:
            # What is left of a steep but continuous change has kept shrinking.
            rounding = 1e-9 * np.abs(datum(probes)).max()
            left = sizes[-1] * (sizes[-1] > np.maximum(0.9 * sizes[_HALVINGS // 3], rounding))
            if left.any():
                return float(left.max()), a[left.argmax()]
    return None
