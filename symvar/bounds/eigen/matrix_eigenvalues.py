"""The eigenvalues of a symmetric pair of ball matrices."""

from flint import arb, arb_mat, ctx
from mpmath import mp

from symvar.arithmetic.balls import UNIT, to_mpf


def pair_eigenvalues(stiffness: arb_mat, mass: arb_mat) -> list[arb] | None:
    """Every lambda with K v = lambda M v, ascending; None unless M is proved positive definite.

    For any V, the pair V'KV, V'MV has the same eigenvalues. If V'MV is within e < 1 of the
    identity in norm, the j-th is that of V'KV divided by a number within e of 1 (Ostrowski), and
    that is within the norm of the off-diagonal part of the j-th least diagonal entry (Weyl).
    """
    if (vectors := _nearly_diagonalising(stiffness, mass)) is None:
        return None
    k, m = (vectors.transpose() * matrix * vectors for matrix in (stiffness, mass))
    size = k.nrows()
    diagonal = [k[i, i].mid() for i in range(size)]
    spread, skew = _distance(k, diagonal), _distance(m, [arb(1)] * size)
    if not (skew < 1 and spread.is_finite()):
        return None
    return [(entry + spread * UNIT) / (1 + skew * UNIT) for entry in sorted(diagonal)]


def _distance(matrix: arb_mat, diagonal: list[arb]) -> arb:
    """A bound on the 2-norm of the difference from a diagonal matrix."""
    span = range(len(diagonal))
    gaps = (abs(matrix[i, j] - (diagonal[i] if i == j else 0)) for i in span for j in span)
    return sum(gaps, arb(0)).upper()


def _nearly_diagonalising(stiffness: arb_mat, mass: arb_mat) -> arb_mat | None:
    if not all(entry.is_finite() for entry in stiffness.entries() + mass.entries()):
        return None
    with mp.workprec(ctx.prec):
        k, m = (
            mp.matrix([list(map(to_mpf, row)) for row in a.tolist()]) for a in (stiffness, mass)
        )
        sizes, axes = mp.eigsy(m)
        if min(sizes) <= 0:
            return None
        whitening = axes * mp.diag([1 / mp.sqrt(size) for size in sizes])
        vectors = whitening * mp.eigsy(whitening.T * k * whitening)[1]
        return arb_mat([[arb(entry).mid() for entry in row] for row in vectors.tolist()])
