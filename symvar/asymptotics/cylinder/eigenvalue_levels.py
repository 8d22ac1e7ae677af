"""The eigenvalues of a nearly circular cylinder that grow from one zero of a Bessel function."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import sympy as sp
from flint import arb, ctx
from mpmath import mp
from scipy.special import jn_zeros

from symvar.algebra.series import Series, exponential
from symvar.arithmetic.evaluate import evaluator
from symvar.arithmetic.floating_point import MPMATH
from symvar.asymptotics.cylinder.report import level_document
from symvar.asymptotics.cylinder.results import BETA, DIGITS, EPS, PHI, Branch, K, Level, R
from symvar.asymptotics.cylinder.wall_recursion import Wall
from symvar.asymptotics.power_series import sum_powers
from symvar.asymptotics.single_equation import at
from symvar.asymptotics.strained.adjoint import derive_adjoint
from symvar.asymptotics.strained.coefficient_field import Element, Field
from symvar.asymptotics.strained.double_eigenvalues import (
    apply_eigenvector,
    split_branches,
    splitting_order,
)
from symvar.asymptotics.strained.fourier_sums import Fourier, harmonic
from symvar.asymptotics.strained.residual_check import observed_order
from symvar.asymptotics.strained.result import Adjoint
from symvar.asymptotics.strained.sample_values import sample_values
from symvar.core import number
from symvar.core.errors import UnsupportedError
from symvar.core.newton import Step, newton


def bessel_zero(n: int, m: int) -> Any:
    """Zero number m of J_n, at mpmath's working precision."""

    def linearise(z: arb) -> Step:
        value = _besselj(n, z.mid())
        change = (value / (value * n / z - _besselj(n + 1, z.mid()))).mid()
        return Step(change, last=abs(change) < arb(2) ** -(mp.prec // 2 + 30))

    with ctx.workprec(mp.prec + 60):
        z, _ = newton(linearise, arb(float(jn_zeros(n, m)[-1])), mp.prec.bit_length())
        return +number.estimate(z, 0).value


def _besselj(order: int, z: arb) -> arb:
    with ctx.workprec(ctx.prec + 3 * int(float(z)) + 20):  # its power series cancels
        return z.bessel_j(order).mid()


def _ratios(n: int, k: Element) -> Callable[[int], Element]:
    """J_s(k)/(k J_n'(k)) at a zero k of J_n, which the recurrence makes rational in k."""
    known = {n: k * 0, n + 1: -1 / k, n - 1: 1 / k}

    def ratio(s: int) -> Element:
        step = 1 if s > n else -1
        for i in range(n + step, s + step, step):
            if i not in known:
                known[i] = known[i - step] * (2 * (i - step)) / k - known[i - 2 * step]
        return known[s]

    return ratio


def expand_level(
    shape: sp.Expr, harmonics: Mapping[int, sp.Expr], n: int, m: int, order: int
) -> Level:
    """The level to the given order. Since k is transcendental, a zero in k is decided exactly."""
    field = Field()
    k = field.lift(K)
    ratio = _ratios(n, k)
    f = Fourier({s: field.lift(value) for s, value in harmonics.items()})
    wall = Wall(f, n, k, cache(lambda s: s - k * ratio(s + 1) / ratio(s)), field.one)
    wall.extend(order)
    splits_at = splitting_order(wall.shifts, field)
    wall.extend(order + (splits_at or 0))
    point = sample_values(shape.free_symbols - {PHI})
    adjoint, factor = _solvability(n)
    branches = []
    with mp.workdps(400):  # the closed forms cancel, by more as the harmonics rise
        zero = bessel_zero(n, m)
        for shift, vector in split_branches(wall.shifts, field):
            beta = exponential(Series.of(shift[: order + 1]), field.one) * k
            terms = apply_eigenvector(wall.amplitudes[: order + 1], vector).coefficients
            if order:
                _confirm_first_order(
                    f, terms[0], beta.coefficient(1) / field.lift(factor), n, field
                )
            amplitudes = {
                s: sum_powers(
                    [
                        field.lower(
                            t.terms.get(s, field.zero) / (1 if abs(s) == n else ratio(abs(s)))
                        )
                        for t in terms
                    ],
                    EPS,
                )
                for s in {s for term in terms for s in term.terms}
            }
            lowered = tuple(map(field.lower, beta.coefficients))
            values = evaluator([term.xreplace(point) for term in lowered], [K], MPMATH)(zero)
            branch = Branch(
                beta=lowered,
                rate=tuple(map(field.lower, (beta * beta).coefficients)),
                numbers=None if point else tuple(mp.fadd(v, 0, dps=DIGITS + 10) for v in values),
                angular=terms[0].expression(PHI, field.lower),
                eigenfunction=sp.Add(
                    *(
                        a * sp.besselj(abs(s), BETA * R, evaluate=False) * harmonic(s, PHI)
                        for s, a in amplitudes.items()
                    )
                ),
                residual_order=_wall_residual(shape, point, n, m, lowered, amplitudes),
            )
            branches.append((values[splits_at or 0], branch))
        wavenumber = number.estimate(mp.fadd(zero, 0, dps=DIGITS + 10), DIGITS)
    moved = (
        p
        for p, matrix in enumerate(wall.shifts[: order + 1])
        if not all(field.is_zero(entry) for row in matrix for entry in row)
    )
    return Level(
        shape=shape,
        n=n,
        m=m,
        order=order,
        k=wavenumber,
        branches=tuple(branch for _, branch in sorted(branches, key=lambda pair: pair[0])),
        splits_at=splits_at,
        breaks_at=next(moved, None),
        adjoint=adjoint,
        _report=level_document,
        first_order=sp.Eq(
            sp.Symbol("beta_1") * sp.Symbol("v_n"), factor * sp.Symbol("w_n"), evaluate=False
        ),
    )


@cache
def _solvability(n: int) -> tuple[Adjoint, sp.Expr]:
    """The radial adjoint problem, and the factor c in beta_1 v_n = c w_n that it gives.

    The mode starts as J_n(k r) v, and w = f v. Harmonic n of the first-order problem has the source
    -2 k beta_1 v_n r J_n(k r), and the wall value -k J_n'(k) w_n.
    """
    g, u, source = (sp.Function(name)(R) for name in "GuF")
    operator = [K**2 * R - n**2 / R, sp.S.One, R]
    ends, wall = (sp.S.Zero, sp.S.One), sp.Symbol("g")
    adjoint = derive_adjoint(operator, [[0, 0, 1, 0]], ends, g, u, source, [wall])
    # The adjoint turns out to be Bessel's equation again, so u = J_n(k r). Lommel's antiderivative
    # of r u^2 is confirmed from that equation, and then needs only u(1) = 0.
    slope, curvature = u.diff(R), u.diff(R, 2)
    lommel = (R**2 * slope**2 + (K**2 * R**2 - n**2) * u**2) / (2 * K**2)
    excess = lommel.diff(R) - R * u**2 - adjoint.equation.lhs * R * slope / K**2
    if sp.expand(excess) != 0 or not adjoint.equation.has(curvature):
        raise UnsupportedError("the radial adjoint problem is not Bessel's, as it should be.")
    end = sp.Dummy()
    norm = lommel.xreplace({slope: end, u: 0}).subs(R, 1)
    right = adjoint.solvability.rhs.xreplace({at(u, 1, sp.S.One): end, wall: -end})
    return adjoint, sp.cancel(right / (-2 * K * norm))


def _confirm_first_order(f: Fourier, v: Fourier, ratio: Element, n: int, field: Field) -> None:
    excess = f * v + v * -ratio
    if not all(field.is_zero(value) for s, value in excess.terms.items() if abs(s) == n):
        raise UnsupportedError("the expansion fails its solvability condition. It is withheld.")


def _wall_residual(
    shape: sp.Expr,
    point: Mapping[sp.Expr, sp.Expr],
    n: int,
    m: int,
    beta: tuple[sp.Expr, ...],
    amplitudes: Mapping[int, sp.Expr],
) -> int | None:
    """The order of the eigenfunction on the true wall. It solves the equation exactly."""
    parts = (sum_powers(beta, EPS), *amplitudes.values())
    values = evaluator([part.xreplace(point) for part in parts], [EPS, K], MPMATH)
    radius = evaluator([1 + EPS * shape.xreplace(point)], [EPS, PHI], MPMATH)

    def residual(eps: Any) -> Any:
        with mp.extradps(2 * max(map(abs, amplitudes)) + 20):
            wavenumber, *weights = values(eps, bessel_zero(n, m))
            total = mp.zero
            for phi in map(mp.mpf, ("0.37", "2.11", "4.93")):
                z = wavenumber * radius(eps, phi)[0]
                total += abs(
                    mp.fsum(
                        a
                        * mp.besselj(abs(s), z)
                        * (mp.cos(s * phi) if s >= 0 else mp.sin(-s * phi))
                        for s, a in zip(amplitudes, weights, strict=True)
                    )
                )
            return total

    return observed_order(residual, len(beta) - 1)
