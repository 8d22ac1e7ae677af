"""One end's condition, carried along the interval in ball arithmetic.

The error z = (e, E) obeys the equations of `transfer`, forced by the defects:

    e' = a E + s,        E' = c e - d E - r / vanishing.

Let n be the Jacobi field: the solution without forcing that meets the condition at the end from
which the sweep starts. At each edge n is scaled to (1, R) or (R, 1), and z is split as

    z = along * n + across * o,        o = (0, 1) or (1, 0).

`across` is the Wronskian of n and z, so it obeys a scalar recurrence that runs with the sweep.
`along` obeys one that runs back. Being scalar, neither suffers from wrapping, or from solutions
that grow exponentially. A sweep from the right sees the mirror image, in which E and d change sign.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flint import arb, arb_mat, ctx

from symvar.arithmetic.balls import INFINITY, UNIT, above
from symvar.arithmetic.intervals import Interval
from symvar.arithmetic.splines import Cell
from symvar.bounds.scalar.transfer_matrices import linearised, transfer
from symvar.bounds.scalar.tube import Ranges
from symvar.core.errors import Unproved

_REACH = 2.5  # the most that Prüfer's angle may turn in one cell; it must be below pi
_MOST_CELLS = 20_000


class Degenerate(Unproved):
    """The linearised problem may be singular somewhere on the tube."""

    def __init__(self) -> None:
        super().__init__("the second variation could not be shown to be non-singular")


class Exhausted(Unproved):
    """The sweep would take too many cells."""


class Front(NamedTuple):
    """The sweep at one edge. Prüfer's angle of n is within a quarter turn of `turns` quarters."""

    turns: int  # odd where n = (1, R), even where n = (R, 1)
    ratio: arb  # R
    across: arb  # an upper bound on its magnitude

    @property
    def pivot(self) -> int:
        """The component of n that is 1, which is also the component of z that is `along`."""
        return 1 - self.turns % 2

    def field(self, ratio: arb | None = None) -> tuple[arb, arb]:
        ratio = self.ratio if ratio is None else ratio
        return (ratio, arb(1)) if self.pivot else (arb(1), ratio)

    def angle(self, scale: arb | int = 1) -> arb:
        """The angle whose tangent is scale e / E. It passes a multiple of pi at each zero of e."""
        rest = (self.ratio * scale).atan() if self.pivot else -(self.ratio / scale).atan()
        return self.turns * arb.pi() / 2 + rest


class _Affine(NamedTuple):
    gain: arb
    offset: arb

    def of(self, value: arb) -> arb:
        return above(self.gain * value + self.offset)


class Step(NamedTuple):
    """One cell, crossed. The two bounds are functions of a bound on |along| at its far edge."""

    front: Front
    back: _Affine  # of |along| at the near edge
    peak: _Affine  # of |e| on the cell


class Effort(NamedTuple):
    """How finely to work. No proof depends on it."""

    digits: int  # of each transfer matrix
    stiff: int  # the least number of decay lengths in a cell that is crossed by `_attracted`


@dataclass(frozen=True)
class Sweep:
    ranges: Ranges
    direction: int
    length: arb  # of the whole interval
    effort: Effort

    def run(self, start: Front | None, cells: Sequence[Cell]) -> list[Step]:
        """Cross thickened cells, given from left to right. `start` is None at a singular end."""
        steps: list[Step] = []
        waiting = list(cells[:: -self.direction])
        while waiting:
            cell, front = waiting.pop(), steps[-1].front if steps else start
            step = self._singular(cell) if front is None else self._regular(cell, front)
            if step is not None:
                steps.append(step)
                continue
            depth = (cell.panel.stop - cell.panel.start).denominator.bit_length()
            if depth > ctx.prec - 40 or len(steps) > _MOST_CELLS:
                raise Exhausted("the linearised equation changes too fast to be followed")
            waiting += cell.halves()[:: -self.direction]
        return steps

    def _singular(self, cell: Cell) -> Step | None:
        patch = self.ranges.patch(cell, cell.ranges[1])
        if not (patch.stiffness.lo > 0 and patch.k.lo > 0 and patch.growth.finite):
            return None
        a, c = _over(_ONE, patch.stiffness), _over(patch.growth, patch.k)
        step = _attracted(
            cell, None, (a, c, self._seen(patch.drift), patch.vanishing), *cell.bounds
        )
        if step and step.front.ratio.rad() * a.hi * cell.length < arb(10) ** -self.effort.digits:
            return step
        return None

    def _seen(self, drift: Interval) -> Interval:
        return drift if self.direction > 0 else drift * Interval.of(arb(-1))

    def _regular(self, cell: Cell, front: Front) -> Step | None:
        layer = linearised(self.ranges.system)[cell.panel.layer]
        a, c, d, m = spans = [formula.range(cell) for formula in layer]
        if not (all(span.finite for span in spans) and a.lo > 0 and m.lo > 0):
            return None
        slow = max((1 / self.length).mid(), (d.magnitude / 8).mid())
        scale = max((c.magnitude / a.hi).sqrt().mid(), (slow / a.hi).mid())
        rate = max(above(a.hi * scale), above(c.magnitude / scale)) + d.magnitude
        reach = above(cell.length * rate)
        s, r = cell.bounds[0], above(cell.bounds[1] / m.lo)
        if reach > 2 * self.effort.stiff and front.pivot == 0:
            step = _attracted(cell, front, (a, c, self._seen(d), _ONE), s, r)
            return step if step and self._sharp(step.front.ratio, a) else None
        if reach > _REACH:
            return None
        matrix = transfer(layer, cell, spans, scale, reach, self.effort.digits, self.direction)
        if matrix is None:
            return None
        grown, memory = _growth(a, c, self._seen(d), scale, cell.length)
        push = above(memory * _hypot(s, r / scale))
        steep = 2 * (scale + d.magnitude / a.hi)
        return _mapped(front, matrix, scale, reach, grown, push, steep)

    def _sharp(self, ratio: arb, a: Interval) -> bool:
        natural = abs(ratio.mid()) + 1 / (a.hi * self.length)
        return bool(ratio.rad() * self.effort.stiff < natural)


_ONE = Interval(arb(1), arb(1))


def _over(top: Interval, bottom: Interval) -> Interval:
    """A quotient by an interval that does not hold zero."""
    return top * Interval.of(1 / bottom.lo, 1 / bottom.hi)


def _hypot(first: arb, second: arb) -> arb:
    return above((first.abs_upper() ** 2 + second.abs_upper() ** 2).sqrt())


def _growth(a: Interval, c: Interval, d: Interval, scale: arb, length: arb) -> tuple[arb, arb]:
    """The most by which a cell multiplies the Euclidean length of (e, E / scale), and a forcing.

    The length grows no faster than the larger eigenvalue of the symmetric part of the equations'
    matrix, which is small where the solutions oscillate.
    """
    shear = (a * Interval.of(scale) + c * Interval.of(1 / scale)).magnitude
    rate = max(above((_hypot(d.lo, shear) - d.lo) / 2), arb(0))
    grown = above((rate * length).exp())
    return grown, min(above(length * grown), above((rate * length).expm1() / rate))


def _mapped(
    front: Front, matrix: arb_mat, scale: arb, reach: arb, grown: arb, push: arb, steep: arb
) -> Step:
    """Cross a cell by z -> T z + f, where |f| <= (push, scale push).

    T n = stretch n' defines the next field. R' is a monotone function of R, so the ends of R's ball
    suffice. The Wronskian is multiplied by det T / stretch. In the variables (e, E / scale) the
    angle turns by at most `reach`, which decides the number of turns, and the length of z grows by
    at most the factor `grown`.
    """
    (p, q), (r, s) = rows = matrix.tolist()
    fields = map(front.field, (front.ratio.lower(), front.ratio.upper()))
    low, high = ((p * e + q * flux, r * e + s * flux) for e, flux in fields)
    preferred = int(abs(low[1].mid()) > steep * abs(low[0].mid()))
    for pivot in (preferred, 1 - preferred):
        if (stretch := low[pivot].union(high[pivot])) != 0:
            break
    else:
        raise Degenerate
    ratio = (low[1 - pivot] / low[pivot]).union(high[1 - pivot] / high[pivot])
    negative = (front.turns % 4 >= 2) != (stretch < 0)
    turns, before = [], front.angle(scale)
    for count in range(front.turns - 4, front.turns + 5):
        if count % 4 == 1 - pivot + 2 * negative:
            turned = Front(count, ratio, INFINITY).angle(scale) - before
            turns += [] if abs(turned) > reach else [count]
    if len(turns) != 1:
        raise Degenerate
    pushes = push, scale * push
    across = abs((p * s - q * r) / stretch) * front.across
    across += pushes[1 - pivot] + abs(ratio) * pushes[pivot]
    leak = abs(rows[pivot][1 - front.pivot]) * front.across + pushes[pivot]
    back = _Affine(above(1 / abs(stretch)), above(leak / abs(stretch)))
    e, flux = front.field()
    size = _hypot(e, flux / scale)
    aside = front.across if front.pivot else front.across / scale
    peak = _Affine(grown * size * back.gain, grown * (size * back.offset + aside) + push)
    return Step(Front(turns[0], ratio, above(across)), back, peak)


def _attracted(
    cell: Cell, front: Front | None, coefficients: Sequence[Interval], s: arb, r: arb
) -> Step | None:
    """Cross a cell on which e' = a E + s, m E' = c e - d E - r, if R = E / e is held in place.

    Riccati's equation is m R' = F(R) = c - d R - m a R^2. If F' <= -pull on a ball round R0 that
    holds the first R and is wider than |F(R0)| / pull, then R stays in the ball and is drawn in.
    From a singular end (`front` is None, and m starts at 0) it stays within |F(R0)| / pull. Then

        m across' + (d + m a R) across = -r - m R s,        e' = a R e + a across + s,

    and Gronwall's lemma applies to each. The field has no zero on the cell.
    """
    a, c, d, m = coefficients
    ma, minus = m * a, Interval.of(arb(-1))
    mid_a, mid_c, mid_d = (span.ball.mid() for span in (ma, c, d))
    root = (mid_d * mid_d + 4 * mid_a * mid_c).sqrt()
    centre = (2 * mid_c / (mid_d + root) if mid_d > 0 else (root - mid_d) / (2 * mid_a)).mid()
    if not (root > 0 and centre.is_finite()):
        return None
    at = Interval.of(centre)
    miss = (c + minus * at * (d + ma * at)).magnitude
    first = arb(0) if front is None else above(abs(front.ratio - centre))
    width = max(first, above(4 * miss / root))
    ratios = at.widened(width)
    pull = (d + ma * ratios * Interval.of(arb(2))).lo
    if not (pull > 0 and above(miss / pull) <= width):
        return None
    left_over = above(miss / pull + first * (-pull * cell.length / m.hi).exp())
    forcing = above(r + m.hi * ratios.magnitude * s)
    damping = (d + ma * ratios).lo
    if front is not None:
        last, most = _across(front.across, forcing, damping, c, ratios, cell.length)
    elif damping > 0:
        last = most = above(forcing / damping)
    else:
        return None
    gain, peak, memory = _gronwall((a * ratios).lo, cell.length)
    offset = above(memory * (a.hi * most + s))
    ahead = Front(1 if front is None else front.turns, centre + min(left_over, width) * UNIT, last)
    return Step(ahead, _Affine(gain, offset), _Affine(peak, offset))


def _across(
    start: arb, forcing: arb, damping: arb, c: Interval, ratios: Interval, length: arb
) -> tuple[arb, arb]:
    """Bounds on |across| at the far edge and on the cell, where m = 1.

    Against a strong drift d + a R nearly cancels, but across / R decays at the rate c / R.
    """
    options = [(damping, arb(1))]
    if ratios.lo > 0:
        options.append((_over(c, ratios).lo, ratios.hi / ratios.lo))
    bounds = []
    for rate, loss in options:
        gain, peak, memory = _gronwall(rate, length)
        bounds.append(
            [above(loss * (factor * start + memory * forcing)) for factor in (gain, peak)]
        )
    return min(pair[0] for pair in bounds), min(pair[1] for pair in bounds)


def _gronwall(rate: arb, length: arb) -> tuple[arb, arb, arb]:
    """Where |z|' <= -rate |z| + f: the factors of |z(0)| at the end and at most, and that of f."""
    gain = above((-rate * length).exp())
    peak = max(gain, arb(1))
    return gain, peak, min(above(length * peak), above(1 / rate) if rate > 0 else INFINITY)
