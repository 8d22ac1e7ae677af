"""How a double eigenvalue splits.

Both members of a pair are carried together, with a 2 x 2 matrix series in place of the eigenvalue.
No choice of basis is then needed until the end, whatever the order at which they part.
"""

from collections.abc import Sequence
from typing import Any

from symvar.algebra.series import Series, reciprocal, square_root
from symvar.core.errors import UnsupportedError

Matrix = Sequence[Sequence[Any]]


def splitting_order(matrices: Sequence[Matrix], scalars: Any) -> int | None:
    """The first order whose matrix is no multiple of the identity."""
    for order, matrix in enumerate(matrices):
        if len(matrix) == 2:
            (a, b), (c, d) = matrix
            if not all(map(scalars.is_zero, (a - d, b, c))):
                return order
    return None


def split_branches(
    matrices: Sequence[Matrix], scalars: Any
) -> list[tuple[list[Any], list[Series]]]:
    """The coefficients of each eigenvalue of a matrix series, with its eigenvector's components.

    If the pair splits at order s, the eigenvectors are s terms shorter than the eigenvalues. If it
    does not split, they are the two unit vectors.
    """
    size, start = len(matrices[0]), splitting_order(matrices, scalars)
    mean = [sum(matrix[i][i] for i in range(size)) / size for matrix in matrices]
    if start is None:
        units = [Series({0: scalars.zero}), Series({0: scalars.one})]
        return [(mean, [units[i == j] for i in range(size)]) for j in range(size)]
    p = Series.of([(matrix[0][0] - matrix[1][1]) / 2 for matrix in matrices[start:]])
    q, r = (Series.of([matrix[i][1 - i] for matrix in matrices[start:]]) for i in (0, 1))
    square = p * p + q * r
    if scalars.is_zero(square.coefficient(0)):
        raise UnsupportedError(
            "the double eigenvalue is perturbed into a defective one, which in general splits "
            "by a fractional power of the small parameter. Power series cannot follow that."
        )
    diagonal = scalars.is_zero(q.coefficient(0) * r.coefficient(0))
    first = p.coefficient(0) if diagonal else scalars.sqrt(square.coefficient(0))
    half, found = square_root(square, first), []
    for gap in (half * -1, half):
        vector = [gap + p, r]
        if scalars.is_zero(vector[0].coefficient(0)):
            vector = [q, gap + p * -1]
        scale = reciprocal(vector[scalars.is_zero(vector[0].coefficient(0))])
        values = mean[:start] + (Series.of(mean[start:]) + gap).coefficients
        found.append((values, [component * scale for component in vector]))
    return found


def apply_eigenvector(rows: Sequence[Sequence[Any]], vector: Sequence[Series]) -> Series:
    """The series of a row of functions, given order by order, times an eigenvector."""
    members = zip(*rows, strict=True)
    first, *rest = (Series.of(y) * c for y, c in zip(members, vector, strict=True))
    return sum(rest, first)


class RowPowers:
    """The terms of Y M^q, for a row of functions Y and a matrix M that vanishes at order 0.

    `rows` and `shifts` are the orders of Y and M found so far; the caller goes on adding to them.
    """

    def __init__(self, rows: list[list[Any]], shifts: list[Any], zero: Any) -> None:
        self._rows, self._shifts, self._zeros = rows, shifts, [zero] * len(rows[0])
        self._final: dict[tuple[int, int], list[Any]] = {}

    def term(self, q: int, n: int) -> list[Any]:
        """Order n of Y M^q, with the orders that are still to come taken as zero."""
        row = self._zeros
        if not q:
            return self._rows[n] if n < len(self._rows) else row
        if (q, n) in self._final:
            return self._final[q, n]
        for i in range(1, min(n - q + 2, len(self._shifts))):
            for y, weights in zip(self.term(q - 1, n - i), self._shifts[i], strict=True):
                row = [total + y * weight for total, weight in zip(row, weights, strict=True)]
        if n < len(self._shifts):
            self._final[q, n] = row
        return row


def solve_by_cramer(matrix: Matrix, right: Sequence[Any]) -> list[Any]:
    """The solution of one or two linear equations."""
    if len(matrix) == 1:
        return [right[0] / matrix[0][0]]
    (a, b), (c, d) = matrix
    size = determinant(matrix)
    return [(d * right[0] - b * right[1]) / size, (a * right[1] - c * right[0]) / size]


def determinant(matrix: Matrix) -> Any:
    if len(matrix) == 1:
        return matrix[0][0]
    return matrix[0][0] * matrix[1][1] - matrix[0][1] * matrix[1][0]
