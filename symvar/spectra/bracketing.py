"""Where to count next. The search is trusted for nothing: each bracket rests on two counts."""

from bisect import insort
from typing import NamedTuple

import sympy as sp
from flint import arb, ctx

from symvar.arithmetic.balls import BALL, bits, log10
from symvar.arithmetic.evaluate import constant, evaluator
from symvar.bounds.eigen.sturm_count import Undecided, count_below
from symvar.bounds.eigen.sturm_liouville import Operator, SturmLiouville
from symvar.core.errors import UnsupportedError
from symvar.spectra.series_form import normal_form

# An eigenvalue this many digits, beyond those asked, below the scale is enclosed as zero is.
ZERO_DIGITS = 30
_SPARE_DIGITS = 4
_MOST_GUARD = 3000


class Shot(NamedTuple):
    """The count of eigenvalues below a level, and the Wronskian there."""

    level: arb
    below: int
    wronskian: arb


class Search:
    """Brackets for the eigenvalues of one operator, which share every count made so far."""

    def __init__(self, operator: Operator, digits: int) -> None:
        self.operator, self.digits = operator, digits
        self._shots: list[Shot] = []
        self._guard = 36
        with ctx.workprec(128):
            self._centre, self._scale = _scales(operator.form)

    def bracket(self, index: int) -> tuple[arb, arb]:
        """Exact numbers below and above the eigenvalue with so many before it."""
        with ctx.workprec(bits(2 * self.digits + 2 * ZERO_DIGITS) + 128):
            self._surround(index)
            if index == 0 and self.operator.form.has_constant_mode:  # the certificate gives 0
                low, high = self._ends(index)
                return low.level, high.level
            return self._narrow(index)

    def _ends(self, index: int) -> tuple[Shot, Shot]:
        return (
            next(shot for shot in reversed(self._shots) if shot.below <= index),
            next(shot for shot in self._shots if shot.below > index),
        )

    def _surround(self, index: int) -> None:
        """Count ever further out, until there is a count on each side of the eigenvalue."""
        shots = self._shots
        if not shots:
            self._shoot(self._centre + self._scale * 0.37, self._scale / 64)
        for attempt in range(150):
            if shots[0].below <= index < shots[-1].below:
                return
            rising = shots[-1].below <= index
            edge = shots[-1 if rising else 0].level
            reach = (abs(edge - self._centre) + self._scale) * (0.9 if attempt < 4 else 3)
            self._shoot(edge + reach if rising else edge - reach, reach / 64)
        if shots[0].below > index:
            raise UnsupportedError("the eigenvalues have no lower bound that could be found")
        raise UnsupportedError(
            f"only {shots[-1].below} eigenvalues were found below {float(shots[-1].level):.1e}, "
            "and there may be no more. Ask for fewer."
        )

    def _tolerance(self, level: arb) -> arb:
        floor = self._scale / arb(10) ** (self.digits + ZERO_DIGITS)
        if abs(level) < 2 * floor:
            return floor.mid()
        return (abs(level) / arb(10) ** (self.digits + _SPARE_DIGITS)).mid()

    def _narrow(self, index: int) -> tuple[arb, arb]:
        """Dekker's method: secants on the Wronskian while they gain, and otherwise halving."""
        older, newer = self._ends(index)
        steps = [arb.pos_inf()] * 2
        while True:
            low, high = self._ends(index)
            lo, hi = low.level, high.level
            width = (hi - lo).mid()
            if width <= 2 * self._tolerance(max(abs(lo), abs(hi))):
                return lo, hi
            change = (newer.wronskian - older.wronskian).mid()
            guess = (newer.level - newer.wronskian * (newer.level - older.level) / change).mid()
            step = abs(guess - newer.level).mid()
            close = self._tolerance(guess) if guess.is_finite() else width
            alone = high.below - low.below == 1
            if alone and lo - close < guess < hi + close and step < steps[-2] / 2:
                size = abs(guess) + self._scale
                # Step a little past the root, so that the sign there can be told.
                side = 1 if guess - lo < hi - guess else -1
                level = max(min(guess, hi), lo) + side * close.min(width / 4) / 2
                resolution = close.max(step * (step / size) ** 2).min(width) / 16
                steps.append(step if step > close else arb(0))
            else:
                level, resolution = lo + width * 0.4921875, width / 64
                steps += [width, width]
            older, newer = newer, self._shoot(level, resolution.mid())

    def _shoot(self, level: arb, resolution: arb) -> Shot:
        """A count within `resolution` of a level, at the precision that it turns out to need."""
        size = abs(level) + abs(self._centre) + self._scale
        wanted = bits(log10(size / resolution))
        final = bits(log10(size / self._tolerance(level)))
        while self._guard < _MOST_GUARD + final:
            level, precision = level.mid(), 80
            while precision < wanted + self._guard:
                precision += 8 * (precision // 20)
            try:
                with ctx.workprec(precision):
                    below, wronskian = count_below(self.operator, level)
            except Undecided:
                level += resolution * 0.3 ** (1 + self._guard / 200)
                self._guard += self._guard // 2
                continue
            shot = Shot(level, below, wronskian.mid())
            insort(self._shots, shot, key=lambda each: each.level)
            return shot
        raise UnsupportedError(
            f"the eigenvalues near {float(level):.6g} could not be counted at any precision tried"
        )


def _scales(form: SturmLiouville) -> tuple[arb, arb]:
    """Roughly where the spectrum begins, and the size of its first gaps."""
    wells, phase, samples = [], arb(0), 16
    for layer in form.layers:
        terms = evaluator(normal_form(layer, form.x)[1:], [form.x], BALL)
        left, step = (constant(e, BALL) for e in (layer.left, (layer.right - layer.left) / samples))
        for j in range(samples):
            c, w = terms(left + step * constant(j + sp.S.Half, BALL))
            if w > 0 and w.is_finite() and c.is_finite():
                wells.append((-c / w).mid())
                phase += w.sqrt() * step
    if not wells:
        return arb(0), arb(1)
    return min(wells), ((3 / phase) ** 2).mid()
