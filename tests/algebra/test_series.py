import math
from fractions import Fraction

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symvar.algebra.series import (
    NoSeries,
    Series,
    TooShort,
    compose,
    exponential,
    multiply,
    reciprocal,
    square_root,
)

Q, t = sp.Rational, sp.Symbol("t", positive=True)
NONZERO = st.integers(-3, 3).filter(bool)


def exact_terms(least):
    """A finite sum of half powers of eps, and the place at which it is cut."""
    return st.tuples(
        st.dictionaries(st.integers(least, 8), NONZERO, max_size=4), st.integers(least, 9)
    )


def truncated(terms, cut):
    return Series({Q(k, 2): sp.S(c) for k, c in terms.items() if k < cut}, Q(cut, 2))


def in_t(terms):
    """The whole sum, with eps = t^2."""
    return sp.Add(*(c * t**k for k, c in terms.items()))


def assert_within_remainder(series, whole):
    gap = sp.expand(whole - sp.Add(*(c * t ** (2 * k) for k, c in series.terms.items())))
    assert all(gap.coeff(t, k) == 0 for k in range(-8, 2 * series.order))


@settings(max_examples=40)
@given(exact_terms(-3), exact_terms(-3), st.sampled_from([1, 3, sp.oo]))
def test_sums_and_products_keep_within_their_remainders(a, b, depth):
    left, right = truncated(*a), truncated(*b)
    assert_within_remainder(left + right, in_t(a[0]) + in_t(b[0]))
    assert_within_remainder(multiply(left, right, depth=depth), in_t(a[0]) * in_t(b[0]))


@settings(max_examples=15)
@given(exact_terms(1), st.integers(1, 2))
def test_a_composition_keeps_within_its_remainder(inner, depth):
    series = compose(lambda n: sp.S(n + 1), truncated(*inner), depth)
    assert series.order >= min(Q(inner[1], 2), depth)
    assert_within_remainder(series, sum((n + 1) * in_t(inner[0]) ** n for n in range(6)))


def test_a_product_is_known_as_far_as_both_factors_allow():
    pole, known = Series({-1: 1}, 2), Series({2: 3, 3: 5}, 4)
    assert pole * known == Series({1: 3, 2: 5}, 3)


def test_what_is_not_determined_is_refused():
    with pytest.raises(TooShort):
        Series.of([1, 2]).coefficient(2)
    with pytest.raises(TooShort):
        compose(lambda n: 1, Series({}, 0), 3)
    with pytest.raises(NoSeries):
        Series({0: 1}) + Series({0: 1}, scale={-1: 1})


def test_a_lazy_product_with_a_truncated_factor_has_its_remainder():
    product = Series.lazy(0, lambda k: 1) * Series.of([1, 2, 3])
    assert product.coefficients == [1, 3, 6]


def test_fibonacci_catalan_and_bell_numbers():
    def padded(*start):
        return Series.of([Fraction(c) for c in (*start, 0, 0, 0, 0)])

    assert reciprocal(padded(2, -2, -2)).coefficients == [c / 2 for c in (1, 1, 2, 3, 5, 8, 13)]
    assert square_root(padded(4, -16), -2).coefficients == [-2, *(4 * c for c in (1, 1, 2, 5, 14))]
    inner = Series.of([0, *(Fraction(1, math.factorial(n)) for n in range(1, 6))])
    found = exponential(inner, Fraction(1)).coefficients
    assert [c * math.factorial(n) for n, c in enumerate(found)] == [1, 1, 2, 5, 15, 52]
