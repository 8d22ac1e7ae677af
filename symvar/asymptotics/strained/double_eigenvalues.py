"""How a double eigenvalue splits.

Both members of a pair are carried together, with a 2 x 2 matrix series in place of the eigenvalue.
No choice of basis is then needed until the end, whatever the order at which they part.
"""

from collections.abc import Sequence
from typing import Any

from symvar.asymptotics.strained.series import product, reciprocal, square_root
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


def branches(matrices: Sequence[Matrix], scalars: Any) -> list[tuple[list[Any], list[list[Any]]]]:
    """Each eigenvalue of a matrix series, with the series of its eigenvector's components.

    If the pair splits at order s, the eigenvectors are s terms shorter than the eigenvalues. If it
    does not split, they are the two unit vectors.
    """
    size, start = len(matrices[0]), splitting_order(matrices, scalars)
    mean = [sum(matrix[i][i] for i in range(size)) / size for matrix in matrices]
    if start is None:
        rest = [scalars.zero] * (len(matrices) - 1)
        return [
            (mean, [[scalars.one if i == j else scalars.zero, *rest] for i in range(size)])
            for j in range(size)
        ]
    p = [(matrix[0][0] - matrix[1][1]) / 2 for matrix in matrices[start:]]
    q = [matrix[0][1] for matrix in matrices[start:]]
    r = [matrix[1][0] for matrix in matrices[start:]]
    square = [a + b for a, b in zip(product(p, p), product(q, r), strict=True)]
    if scalars.is_zero(square[0]):
        raise UnsupportedError(
            "the double eigenvalue is perturbed into a defective one, which in general splits "
            "by a fractional power of the small parameter. Power series cannot follow that."
        )
    diagonal = scalars.is_zero(q[0] * r[0])
    half = square_root(square, p[0] if diagonal else scalars.sqrt(square[0]))
    found = []
    for sign in (-1, 1):
        gap = [term * sign for term in half]
        vector = [[g + a for g, a in zip(gap, p, strict=True)], r]
        if scalars.is_zero(vector[0][0]):
            vector = [q, [g - a for g, a in zip(gap, p, strict=True)]]
        scale = reciprocal(vector[scalars.is_zero(vector[0][0])])
        values = mean[:start] + [m + g for m, g in zip(mean[start:], gap, strict=True)]
        found.append((values, [product(component, scale) for component in vector]))
    return found


def solve(matrix: Matrix, right: Sequence[Any]) -> list[Any]:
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
