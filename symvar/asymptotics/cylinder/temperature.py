"""The temperature in a nearly circular cylinder that cools from a given field, in floating point.

Each term is a perturbed mode with its strained decay rate, so it solves the heat equation exactly
and the wall condition to the order asked. Its amplitude is a projection over the true section.
"""

from collections.abc import Iterator, Mapping
from functools import cache

import numpy as np
import sympy as sp
from numpy.polynomial import legendre
from scipy.special import jn_zeros, jv, jvp

from symvar.arithmetic import chebyshev
from symvar.arithmetic.evaluate import evaluator
from symvar.arithmetic.floating_point import FLOAT
from symvar.asymptotics.cylinder.report import temperature_document
from symvar.asymptotics.cylinder.results import DECAY, PHI, R, Temperature, Term
from symvar.asymptotics.cylinder.wall_recursion import Wall
from symvar.asymptotics.strained.fourier_sums import Fourier, harmonic_values
from symvar.core.errors import AccuracyError, InputError

_FAILED = 0.1  # empirical: a mode's series has failed if this share of its size is left on the wall


def floating_wall(shape: Mapping[int, float], n: int, k: float, order: int) -> Wall:
    """The recursion in floating point, for the wall r = 1 + shape."""
    wall = Wall(Fourier(shape), n, k, cache(lambda s: _slope(s, k)), 1.0)
    wall.extend(order)
    return wall


def _slope(s: int, k: float) -> float:
    """k J_s'(k)/J_s(k), by a continued fraction where J_s might underflow."""
    if s < 2 * k + 20:
        return float(k * jvp(s, k) / jv(s, k))
    ratio = 0.0
    for i in range(s + 20, s, -1):
        ratio = k / (2 * i - k * ratio)
    return s - k * ratio


def floating_modes(
    wall: Wall, n: int, k: float, order: int
) -> list[tuple[float, dict[int, float]]]:
    """Each beta with its amplitudes of J_s(beta r), or nothing if the sums make no sense."""
    shift = np.sum(wall.shifts[: order + 1], axis=0)
    mean = np.trace(shift) / len(shift)
    if not abs(shift).max() < 1:
        return []
    if abs(shift - mean * np.eye(len(shift))).max() < 1e-13:
        values, vectors = np.diag(shift), np.eye(len(shift))
    else:
        values, vectors = np.linalg.eig(shift)
    if values.imag.any():  # from numpy 2.5 on they are of complex type even if real
        return []
    found = []
    for value, vector in zip(values.real, vectors.real.T, strict=True):
        rows = wall.amplitudes[: order + 1]
        total = sum((y * c for row in rows for y, c in zip(row, vector, strict=True)), Fourier())
        scales = {s: k * jvp(n, k) if abs(s) == n else jv(abs(s), k) for s in total.terms}
        kept = {s: a / scales[s] for s, a in total.terms.items() if abs(scales[s]) > 1e-280}
        found.append((float(k * np.exp(value)), kept))
    return sorted(found, key=lambda mode: mode[0])


class _Section:
    """A quadrature rule over the true section, with the wall as a last ring of weight zero."""

    def __init__(self, radius: sp.Expr, initial: sp.Expr, rings: int, rays: int) -> None:
        nodes, weights = legendre.leggauss(rings)
        share, weights = np.append((nodes + 1) / 2, 1), np.append(weights / 2, 0)
        self.phi = 2 * np.pi * (np.arange(rays) + 0.3) / rays
        wall = evaluator([radius], [PHI], FLOAT)(self.phi)[0] * np.ones(rays)
        self.r = np.outer(share, wall)
        self.weights = np.outer(share * weights, wall**2) * 2 * np.pi / rays
        self.reach = wall.max()
        self._nodes = chebyshev.nodes(rings + 12)
        self._spread = chebyshev.basis(2 * self.r / self.reach - 1, rings + 11)
        with np.errstate(all="ignore"):
            field = evaluator([initial], [R, PHI], FLOAT)(self.r, self.phi)[0]
        self.initial = field * np.ones_like(self.r)
        self.initial[-1] = 0
        if not np.isfinite(self.initial).all():
            raise InputError("the initial field is not real and finite throughout the section.")

    def values(self, beta: float, amplitudes: Mapping[int, float]) -> np.ndarray:
        radii = (self._nodes + 1) / 2 * self.reach
        radial = chebyshev.interpolate(jv(np.abs(list(amplitudes))[:, None], beta * radii)).T
        angular = np.array([a * harmonic_values(s, self.phi) for s, a in amplitudes.items()])
        return np.asarray(np.einsum("ijk,kj->ij", self._spread, radial @ angular))

    def project(self, shapes: list[np.ndarray]) -> np.ndarray:
        gram = [[np.sum(self.weights * a * b) for b in shapes] for a in shapes]
        return np.linalg.solve(gram, [np.sum(self.weights * a * self.initial) for a in shapes])


def _zeros(last: float) -> Iterator[tuple[int, int, float]]:
    for n in range(int(last)):
        zeros = jn_zeros(n, int(last / np.pi) + 1)
        yield from ((n, m, float(k)) for m, k in enumerate(zeros[zeros < last], 1))


def expand_temperature(
    shape: sp.Expr,
    harmonics: Mapping[int, sp.Expr],
    initial: sp.Expr,
    eps: sp.Expr,
    order: int,
    earliest: float,
) -> Temperature:
    """The sum of the modes, with the same sum two orders further as the measure of its error."""
    bump = {s: float(eps * value) for s, value in harmonics.items()}
    radius, cutoff = 1 + eps * shape, max((DECAY / earliest) ** 0.5, 8)
    rings, rays = int(cutoff) + 12, 2 * int(cutoff) + 8 * max(map(abs, bump), default=0) + 21
    # The reference projects on another rule, so that a rough initial field shows in the error.
    section = _Section(radius, initial, rings, rays)
    finer = _Section(radius, initial, rings + 9, rays + 18)
    size = float(abs(section.initial).max())
    terms, rates, samples, failed, rest = [], [], [], [], section.initial.copy()
    for n, m, k in _zeros(cutoff):
        wall = floating_wall(bump, n, k, order + 2)
        modes, better = (floating_modes(wall, n, k, p) for p in (order, order + 2))
        shapes, references = ([section.values(*mode) for mode in row] for row in (modes, better))
        if not (modes and better) or any(
            not abs(u[-1]).max() <= _FAILED * abs(u).max() for u in references
        ):
            failed += [k / section.reach] * (2 if n else 1)
            continue
        for (beta, amplitudes), u, c in zip(modes, shapes, section.project(shapes), strict=True):
            if abs(c * u).max() > 1e-13 * size:
                scaled = tuple((s, float(a * c)) for s, a in sorted(amplitudes.items()))
                terms.append(Term(n, m, beta, scaled))
            rates.append(beta**2)
            samples.append((c * u)[::-3, ::2].ravel())
        weights = finer.project([finer.values(*mode) for mode in better])
        for (beta, _), u, c in zip(better, references, weights, strict=True):
            rates.append(beta**2)
            samples.append(-(c * u)[::-3, ::2].ravel())
            rest -= c * u
    norm = float(np.sqrt(np.sum(section.weights * rest**2)))
    if not rates:
        raise AccuracyError("the series of every mode fails at this eps. Take a smaller one.")
    return Temperature(
        shape=shape,
        initial=initial,
        eps=eps,
        order=order,
        earliest=earliest,
        terms=tuple(sorted(terms, key=lambda term: term.beta)),
        _report=temperature_document,
        _size=size,
        _differences=(np.array(rates), np.array(samples)),
        _missing=(norm, np.array(failed), cutoff / section.reach),
    )
