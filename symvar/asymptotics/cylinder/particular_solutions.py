"""Eigenvalues of the true domain r < radius(phi), by the method of particular solutions.

Nothing is expanded in the small parameter. A sum of J_s(beta r) cos(s phi) and J_s(beta r)
sin(s phi) is made to vanish on the wall, harmonic by harmonic, and beta is where that can be done.
"""

from collections.abc import Sequence
from typing import Any

import sympy as sp
from flint import arb, arb_mat, ctx, fmpq
from mpmath import mp

from symvar.arithmetic.evaluate import evaluator
from symvar.arithmetic.floating_point import MPMATH
from symvar.asymptotics.strained.eigenvalues.collocation import ball
from symvar.core import number
from symvar.core.errors import AccuracyError
from symvar.core.number import Number

_MOST = 260  # unknown amplitudes


def true_eigenvalues(
    radius: sp.Expr, angle: sp.Symbol, period: int, n: int, starts: Sequence[float], digits: int
) -> tuple[Number, ...]:
    """The values of beta near `starts` that belong to harmonic n, in rising order.

    The wall repeats `period` times round the circle, so it couples n only to n + j period. The
    digits are those on which two truncations agree.
    """
    reach, agreed, last, attempts = 8, 0, 0, 0
    values, before = [arb(start) for start in sorted(starts)], None
    while True:
        top = n + period * reach
        keys = [s for s in range(-top, top + 1) if 0 in ((s - n) % period, (s + n) % period)]
        attempts += 1
        if len(keys) > _MOST or (attempts > 4 and agreed < 4):
            break
        bits = 4 * digits + 2 * reach + 100
        with ctx.workprec(bits), mp.workprec(bits):
            system = _System(radius, angle, period, keys, n)
            found = [system.root(start, i, digits) for i, start in enumerate(values)]
            if not any(value is None for value in found):
                values = [value for value in found if value is not None]
                if before is not None:
                    change = max(abs(a / b - 1).mid() for a, b in zip(values, before, strict=True))
                    agreed = int(-float((change + arb(10) ** (-2 * digits)).log()) / 2.3026)
                if agreed > digits:
                    return tuple(number.estimate(value, digits) for value in values)
                before = values
        # The digits grow in proportion to the reach, and those that agreed are the coarser one's.
        aim = last * (digits + 3) // agreed + 1 if agreed > 2 else 0
        last, reach = reach, max(reach + 2 + reach // 6, min(aim, 2 * reach))
    result = tuple(number.estimate(value, agreed - 1) for value in values) if agreed > 2 else None
    raise AccuracyError(
        f"only {max(agreed - 1, 0)} digits of the eigenvalue settled. The wall is too far from a "
        "circle for more: ask for fewer digits or a smaller eps.",
        result,
    )


class _System:
    def __init__(
        self, radius: sp.Expr, angle: sp.Symbol, period: int, keys: list[int], n: int
    ) -> None:
        self._keys = sorted(keys, key=lambda s: abs(s) == n)
        self._size = 2 if n else 1
        top = max(keys)
        count = 2 * (top // period) + 9  # points in one period of the wall
        turns = [fmpq(2 * i, count * period) for i in range(count)]
        wall = evaluator([radius], [angle], MPMATH)
        self._radii = [ball(wall(2 * i * mp.pi / (count * period))[0]) for i in range(count)]
        if (2 * n) % period:  # otherwise each product of two harmonics has the wall's period
            turns = [t + fmpq(2 * j, period) for j in range(period) for t in turns]
        self._waves = [
            [arb.cos_pi_fmpq(t * s) if s >= 0 else arb.sin_pi_fmpq(-t * s) for s in self._keys]
            for t in turns
        ]
        self._projection = arb_mat(self._waves).transpose().mid()

    def _reduced(self, beta: arb) -> arb_mat:
        """What is left in the harmonics n of the wall, once all the others are made to vanish."""
        tables = [_bessel_table(max(self._keys), (beta * r).mid()) for r in self._radii]
        values = [
            [
                tables[i % len(tables)][abs(s)] * wave
                for s, wave in zip(self._keys, row, strict=True)
            ]
            for i, row in enumerate(self._waves)
        ]
        rows, cut = (self._projection * arb_mat(values).mid()).mid().tolist(), -self._size
        a, b, c, d = (
            arb_mat([row[columns] for row in part])
            for part in (rows[:cut], rows[cut:])
            for columns in (slice(cut), slice(cut, None))
        )
        return (d - c * a.solve(b, algorithm="approx")).mid()

    def root(self, start: arb, place: int, digits: int) -> arb | None:
        """The secant method on the reduced matrix, which keeps its speed at a double root."""
        old, new = start * (1 + arb(10) ** -(digits // 2 + 4)), start
        previous = self._reduced(old)
        for _ in range(14):
            current = self._reduced(new)
            steps = (previous - current).mid().solve(current, algorithm="approx") * (new - old)
            step = steps.trace() / self._size
            if self._size == 2:
                half = (steps[0, 0] - step).mid()
                square = half * half + steps[0, 1] * steps[1, 0]
                step += abs(square.mid()).sqrt() * (2 * place - 1)
            old, new, previous = new, (new + step).mid(), current
            if not abs(float(new - start)) < 1:
                return None
            if abs(step.mid()) < arb(10) ** -(digits + 4):
                return new
        return None


def _bessel_table(top: int, z: arb) -> list[Any]:
    """J_0(z) to J_top(z), by the recurrence in its stable direction."""
    with ctx.workprec(ctx.prec + 3 * int(float(z))):
        table = [z.bessel_j(top + 1).mid(), z.bessel_j(top).mid()]
    factor = 2 / z
    for s in range(top, 0, -1):
        table.append((table[-1] * factor * s - table[-2]).mid())
    return table[::-1]
