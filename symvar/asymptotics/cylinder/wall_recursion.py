"""The modes of the domain r < 1 + eps f(phi), order by order.

Any sum of J_s(beta r) cos(s phi) and J_s(beta r) sin(s phi) solves Helmholtz's equation, so only
the wall is left. With beta = k exp(S), each J_s there is a function of S + log(1 + eps f), whose
Taylor coefficients follow from Bessel's equation. At each order, a harmonic s != n of the wall
condition gives an amplitude. The harmonic n cannot, because J_n(k) = 0: it is the solvability
condition, and gives S. For n > 0 there are two such harmonics, and S is a 2 x 2 matrix.
"""

from collections.abc import Callable
from functools import cache
from math import comb, factorial
from typing import Any

from symvar.asymptotics.strained.double_eigenvalues import RowPowers
from symvar.asymptotics.strained.fourier_sums import Fourier


class Wall:
    """Holds `shifts[p]`, the matrix S_p, and `amplitudes[p][i]` for member i of the pair.

    `slope(s)` is k J_s'(k)/J_s(k). An amplitude multiplies J_s(beta r)/J_s(k), or
    J_n(beta r)/(k J_n'(k)) where s = n. Numbers are of the kind that `one` is.
    """

    def __init__(
        self, shape: Fourier, n: int, k: Any, slope: Callable[[int], Any], one: Any
    ) -> None:
        self._shape, self._n, self._square, self._slope, self._one = shape, n, k * k, slope, one
        self._keys = [n, -n] if n else [0]
        self.shifts = [[[one * 0] * len(self._keys)] * len(self._keys)]
        self.amplitudes = [[Fourier({key: one}) for key in self._keys]]
        self._powers = [Fourier({0: one})]
        self._derivative = cache(self._bessel)
        self._products = RowPowers(self.amplitudes, self.shifts, Fourier())
        self._radial: dict[tuple[int, int], list[Fourier]] = {}

    def _bessel(self, s: int, count: int) -> Any:
        """A derivative at 0 of G(z) = J_s(k e^z), scaled. It obeys G'' = (s^2 - k^2 e^(2z)) G."""
        if count < 2:
            if s == self._n:
                return self._one * count
            return self._slope(s) if count else self._one
        j = count - 2
        spread = sum(self._derivative(s, i) * (comb(j, i) * 2 ** (j - i)) for i in range(j + 1))
        return self._derivative(s, j) * (s * s) - self._square * spread

    def _at_circle(self, count: int, p: int) -> list[Fourier]:
        """Order p of (r d/dr)^count of the modes, at r = 1."""
        if (count, p) in self._radial:
            return self._radial[count, p]
        row = [Fourier()] * len(self._keys)
        for q in range(p + 1):
            for i, y in enumerate(self._products.term(q, p)):
                terms = y.terms.items()
                row[i] += Fourier(
                    {s: a * self._derivative(abs(s), count + q) / factorial(q) for s, a in terms}
                )
        if p < len(self.shifts):
            self._radial[count, p] = row
        return row

    def extend(self, order: int) -> None:
        zero = self._one * 0
        for p in range(len(self.shifts), order + 1):
            self._powers.append(self._powers[-1] * self._shape)
            wall = list(self._at_circle(0, p))
            for j in range(1, p + 1):
                for i in range(len(wall)):
                    # (eps f)^j/j! times r^j (d/dr)^j, which is a polynomial in r d/dr
                    term = Fourier()
                    for count in range(1, j + 1):
                        term += self._at_circle(count, p - j)[i] * _stirling(j, count)
                    wall[i] += self._powers[j] * term * (self._one / factorial(j))
            self.shifts.append([[-y.terms.get(key, zero) for y in wall] for key in self._keys])
            self.amplitudes.append(
                [Fourier({s: -a for s, a in y.terms.items() if abs(s) != self._n}) for y in wall]
            )


@cache
def _stirling(j: int, count: int) -> int:
    """The coefficient of z^count in z (z - 1) ... (z - j + 1)."""
    if j == 0 or count == 0:
        return int(j == count)
    return _stirling(j - 1, count - 1) - (j - 1) * _stirling(j - 1, count)
