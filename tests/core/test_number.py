import pickle
from decimal import Decimal
from fractions import Fraction

import pytest
import sympy as sp
from flint import arb, ctx
from hypothesis import given
from hypothesis import strategies as st
from mpmath import mp, mpf

from symvar import InputError, Number, UnsupportedError
from symvar.core.number import (
    as_json,
    decimal,
    estimate,
    from_ball,
    latex,
    terminating,
    text,
    upper_text,
)


def exact(x):
    if isinstance(x, str):
        return Fraction(Decimal(x))
    if isinstance(x, arb):
        mantissa, exponent = map(int, x.man_exp())
    else:
        mantissa, exponent = int(x.man) * (-1 if x < 0 else 1), x.exp
    return mantissa * Fraction(2) ** exponent


@st.composite
def balls(draw):
    exponent = draw(st.integers(-400, 200))
    middle = (draw(st.integers(-(2**200), 2**200)), exponent)
    radius = (draw(st.integers(0, 2**20)), exponent + draw(st.integers(-100, 150)))
    with ctx.workprec(300):
        return arb(middle, radius)


@given(balls())
def test_end_points_are_exact(ball):
    number = from_ball(ball, 30)
    assert exact(number.lower) == exact(ball.mid()) - exact(ball.rad())
    assert exact(number.upper) == exact(ball.mid()) + exact(ball.rad())
    assert pickle.loads(pickle.dumps(number)) == number


@given(balls(), st.integers(1, 70))
def test_json_is_outward_and_tight(ball, digits):
    number = from_ball(ball, digits)
    lower, value, upper = (exact(as_json(number)[key]) for key in ("lower", "value", "upper"))
    assert lower <= value <= upper
    assert 0 <= exact(number.lower) - lower <= abs(lower) / 10 ** (digits + 3)
    assert 0 <= upper - exact(number.upper) <= abs(upper) / 10 ** (digits + 3)


@given(balls(), st.integers(1, 70))
def test_text_says_no_more_than_the_enclosure(ball, digits):
    number = from_ball(ball, digits)
    shown = text(number)
    if shown.startswith("["):
        low, high = map(exact, shown[1:-1].split(", "))
    else:
        middle, _, error = shown.partition(" ± ")
        unit = Fraction(10) ** Decimal(middle).as_tuple().exponent
        reach = exact(error) if error else unit
        assert middle == "0" or reach <= unit
        low, high = exact(middle) - reach, exact(middle) + reach
    assert low <= exact(number.lower) <= exact(number.upper) <= high


@given(balls())
def test_containment_is_exact(ball):
    number = from_ball(ball, 30)
    hair = Fraction(1, 3 * 10**500)
    for end, outward in (exact(number.lower), -hair), (exact(number.upper), hair):
        for convert in Fraction, str, sp.Rational:
            assert convert(end) in number
            assert convert(end + outward) not in number


@pytest.mark.parametrize(
    ("ball", "shown"),
    [
        ("0.123456789 +/- 1e-12", "0.12346"),
        ("-0.999999999 +/- 1e-12", "-1.00000"),
        ("0.6679 +/- 0.0003", "0.668 ± 0.00041"),
        ("0 +/- 1.15e-52", "0 ± 1.2e-52"),
        ("2 +/- 1.8766", "[0.123, 3.88]"),
        ("100", "100"),
        ("123456789", "1.2346e+8"),
        ("nan", "unknown"),
    ],
)
def test_text(ball, shown):
    number = from_ball(arb(ball), 5)
    assert text(number) == shown


@pytest.mark.parametrize("power", [4000, -400000, -(10**15)])
def test_vast_exponents(power):
    with ctx.workprec(200):
        number = from_ball(arb(10) ** power * 4 / 3, 10)
    assert as_json(number)["lower"] == f"1.33333333333333e{power:+d}"
    assert as_json(number)["upper"] == f"1.33333333333334e{power:+d}"
    assert f"4e{power}/3" in number
    assert f"1.3333333333e{power}" not in number
    assert latex(number) == rf"1.333333333 \times 10^{{{power}}}"


def test_more_digits_than_python_will_print():
    with ctx.workprec(20000):
        number = from_ball(arb(2) / 3, 5000)
    assert text(number) == "0." + "6" * 4999 + "7"
    assert as_json(number)["lower"] == "0." + "6" * 5005
    assert "0." + "6" * 7000 in number
    assert "0." + "6" * 5000 not in number
    assert (mp.dps, ctx.prec) == (15, 53)


def test_estimates_claim_no_bounds():
    number = estimate(Fraction(1, 3), 20)
    assert as_json(number) == {"value": "0." + "3" * 20, "lower": None, "upper": None}
    assert repr(number) == "<Number ≈ 0." + "3" * 20 + ">"
    assert float(number) == 1 / 3
    with pytest.raises(UnsupportedError, match="estimate"):
        assert 0 in number


def test_one_sided_bound():
    number = Number(mpf(1) / 3, None, mpf(1) / 3, 3)
    assert text(number) == "≤ 0.334"
    assert -5 in number
    assert 1 not in number


def test_directed_rounding():
    assert upper_text(mpf("1.201e-30")) == "1.3e-30"
    assert upper_text(mpf(0)) == "0"
    assert decimal(mpf(-1) / 3, 3, "down") == "-0.334"
    assert decimal(mpf(1000), 2, "up") == "1000"


def test_what_containment_accepts():
    with ctx.workprec(200):
        tenth = from_ball(arb(1) / 10, 30)
    assert 0.1 in tenth
    assert mpf(0.1) not in tenth
    assert float("nan") not in tenth
    for wrong in "pi", "1/0", sp.pi:
        with pytest.raises(InputError):
            assert wrong in tenth


@given(st.integers(-(10**30), 10**30), st.integers(0, 60), st.integers(0, 60))
def test_terminating_decimals_are_exact(numerator, twos, fives):
    denominator = 2**twos * 5**fives
    assert exact(terminating(numerator, denominator)) == Fraction(numerator, denominator)
    assert terminating(3 * numerator + 1, 3 * denominator) is None


def test_a_number_takes_a_format():
    with mp.workdps(40):
        third = estimate(mpf(1) / 3, 30)
    assert f"{third:.25f} {third:.2e} {third}" == f"0.{'3' * 25} 3.33e-1 {third!s}"
