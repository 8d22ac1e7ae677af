"""The adjoint of a linear boundary-value problem, and its solvability condition, by parts."""

from collections.abc import Sequence

import sympy as sp

from symvar.algebra.zero_test import is_finite, vanishes
from symvar.asymptotics.single_equation import at
from symvar.asymptotics.strained.report import adjoint_document
from symvar.asymptotics.strained.result import Adjoint
from symvar.core.errors import UnsupportedError
from symvar.notation.printing import plain


def derive_adjoint(
    coefficients: Sequence[sp.Expr],
    rows: Sequence[Sequence[sp.Expr]],
    ends: Sequence[sp.Expr],
    y: sp.Expr,
    u: sp.Expr,
    source: sp.Expr,
    data: Sequence[sp.Expr],
) -> Adjoint:
    """The adjoint of sum(coefficients[j] y^(j)) = source with the conditions rows . Y = data.

    Y lists y, y', ... up to one below the order, at the left end and then at the right.
    """
    (x,), order = y.args, len(coefficients) - 1
    jet = [u.diff(x, j) for j in range(order + 1)]

    def by_parts(j: int, count: int) -> sp.Expr:
        return (-1) ** count * (coefficients[j] * u).diff(x, count)

    def collected(expr: sp.Expr) -> list[sp.Expr]:
        names = [sp.Dummy() for _ in jet]
        flat = expr.xreplace(dict(zip(jet, names, strict=True)))
        return [sp.expand(flat.diff(name)) for name in names]

    def in_u(expr: sp.Expr) -> sp.Expr:
        return sp.Add(*(c * term for c, term in zip(collected(expr), jet, strict=True)))

    operator = in_u(sp.Add(*(by_parts(j, j) for j in range(order + 1))))
    factors = [
        in_u(sp.Add(*(by_parts(j, j - 1 - i) for j in range(i + 1, order + 1))))
        for i in range(order)
    ]
    # Row i of `form` is what multiplies Y[i] in the concomitant, in terms of the end values of u.
    values = sp.Matrix([at(u, j, end) for end in ends for j in range(order)])
    form = sp.diag(
        *(
            sign * sp.Matrix([[_end(c, x, end) for c in collected(f)[:order]] for f in factors])
            for sign, end in zip((-1, 1), ends, strict=True)
        )
    )
    given = sp.Matrix(len(rows), 2 * order, [entry for row in rows for entry in row])
    # Eliminating the highest derivatives first avoids dividing by a Robin coefficient.
    falling = [end * order + j for end in (0, 1) for j in reversed(range(order))]
    given, form, values = given[:, falling], form[falling, falling], values[falling, :]
    _, pivots = given.rref(iszerofunc=vanishes)
    if len(pivots) < len(rows):
        raise UnsupportedError("the unperturbed conditions are not independent of each other.")
    weights = given[:, list(pivots)].T.inv() * form[list(pivots), :]
    remainder, kept = (form - given.T * weights).applyfunc(sp.cancel).rref(iszerofunc=vanishes)
    # The adjoint conditions also shorten the weights.
    remainder = remainder[: len(kept), :]
    weights = (weights - weights[:, list(kept)] * remainder).applyfunc(sp.cancel) * values
    return Adjoint(
        _report=adjoint_document,
        unknown=u,
        equation=sp.Eq(operator, 0, evaluate=False),
        conditions=tuple(
            sp.Eq(side, 0, evaluate=False) for side in remainder.applyfunc(sp.cancel) * values
        ),
        concomitant=sp.Add(*(factor * y.diff(x, i) for i, factor in enumerate(factors))),
        weights=tuple(weights),
        solvability=sp.Eq(
            sp.Integral(u * source, (x, *ends)) if source != 0 else sp.S.Zero,
            sp.Add(*(weight * g for weight, g in zip(weights, data, strict=True))),
            evaluate=False,
        ),
    )


def _end(expr: sp.Expr, x: sp.Symbol, end: sp.Expr) -> sp.Expr:
    if end.is_infinite:  # both functions decay there
        return sp.S.Zero
    value = expr.subs(x, end)
    if not is_finite(value):
        raise UnsupportedError(
            f"the boundary term {plain(expr)} is not finite at {plain(x)} = {plain(end)}. "
            "Multiply the equation by a factor that vanishes there."
        )
    return value
