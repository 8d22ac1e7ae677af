"""The typed denominators, roots and logarithms of an eigenproblem, and the proof that they hold."""

from collections.abc import Iterable, Iterator, Mapping

import sympy as sp

from symvar.algebra.continuity import has_isolated_zeros
from symvar.algebra.functions import Domain, Sign
from symvar.algebra.jets import layers_of
from symvar.arithmetic.evaluate import evaluator
from symvar.arithmetic.intervals import INTERVAL, WHOLE_LINE, Interval
from symvar.bounds.function_ranges import strict_sign, weak_sign
from symvar.core.errors import Unproved
from symvar.notation.printing import plain

_RELATIONS = {"nonzero": "not be zero", "positive": "be positive", "nonnegative": "not be negative"}


def prove_those_in_x(
    tests: Iterable[tuple[sp.Expr, Sign]], x: sp.Symbol, ends: tuple[sp.Expr, sp.Expr]
) -> Domain:
    """Prove the tests that hold x alone on the open interval, and return the others.

    A divisor may vanish at single points, as in sin(x)/x: the equation then holds between them.
    """
    others = []
    for test, sign in _factors(tests):
        if test.free_symbols - {x}:
            others.append((test, sign))
        elif not _holds_inside(test, sign, x, *ends) and not all(
            _holds_inside(part, sign, x, a, b) for a, b, part in layers_of(test, x, *ends)
        ):
            raise _unproved(test, sign, "inside the interval")
    return others


def prove_on_box(
    tests: Domain,
    box: Mapping[sp.Symbol, Interval],
    known: Mapping[sp.Symbol, sp.Expr],
    where: str,
) -> None:
    """Prove the tests, with the `known` values put in, for all symbols in their ranges in `box`.

    A symbol with no range may take any value, or any but zero if it is declared nonzero.
    """
    for typed, sign in tests:
        for test, _ in _factors([(typed.xreplace(known), sign)]):
            ranges = dict.fromkeys(test.free_symbols, WHOLE_LINE) | dict(box)
            found = evaluator([test], list(ranges), INTERVAL)(*ranges.values())[0]
            if not (
                found.lo > 0
                or (sign == "nonnegative" and found.lo >= 0)
                or (sign == "nonzero" and (found.hi < 0 or (test.is_Symbol and test.is_nonzero)))
            ):
                raise _unproved(typed, sign, where)


def _factors(tests: Iterable[tuple[sp.Expr, Sign]]) -> Iterator[tuple[sp.Expr, Sign]]:
    """The tests, with a product that is not to vanish replaced by its factors."""
    for test, sign in tests:
        if sign != "nonzero":
            yield test, sign
            continue
        for factor in sp.Mul.make_args(sp.factor_terms(test)):
            yield factor.base if factor.is_Pow else factor, sign


def _holds_inside(test: sp.Expr, sign: Sign, x: sp.Symbol, left: sp.Expr, right: sp.Expr) -> bool:
    if sign == "nonzero":
        return has_isolated_zeros(test) or strict_sign(test, x, left, right) is not None
    return (strict_sign if sign == "positive" else weak_sign)(test, x, left, right) in (0, 1)


def _unproved(test: sp.Expr, sign: Sign, where: str) -> Unproved:
    return Unproved(
        f"as the problem is typed, {plain(test)} must {_RELATIONS[sign]}, and that was not proved "
        f"{where}. Write the problem without that denominator, root or logarithm."
    )
