"""An integral as a function of its upper limit, each value continued from an earlier one.

A branch point at the lower limit is costly to leave, and is then left only once.
"""

from bisect import bisect_left
from collections.abc import Callable

from flint import acb, arb

_MOST_KEPT = 4096
_CANCELLATION = 2**16  # the most by which a value may be smaller than the one it comes from


class Primitive:
    """The integral from `start`, given a function that encloses it between two exact points."""

    def __init__(self, between: Callable[[arb, arb], acb], start: arb) -> None:
        self._between, self._start = between, start
        self._known: list[tuple[arb, acb]] = []

    def __call__(self, stop: arb) -> acb:
        if stop == self._start:
            return acb(0)
        index = bisect_left(self._known, stop, key=lambda entry: entry[0])
        beside = self._known[max(index - 1, 0) : index + 1]
        for point, known in sorted(beside, key=lambda entry: abs(entry[0] - stop).mid()):
            if point == stop:
                return known
            if (point > self._start) == (stop > self._start):
                value = known + self._between(point, stop)
                if value.is_finite() and abs(known) < _CANCELLATION * (1 + abs(value)):
                    break
        else:
            value = self._between(self._start, stop)
        if value.is_finite() and len(self._known) < _MOST_KEPT:
            self._known.insert(index, (stop, value))
        return value
