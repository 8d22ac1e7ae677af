"""Constants near a zero, a branch point or a whole number, against mpmath at 400 digits."""

import re
import subprocess
import sys

import mpmath
import pytest
import sympy as sp
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import symvar
from symvar.algebra.leading_terms import leading
from symvar.algebra.signs import is_nonzero, sign_of
from symvar.algebra.zero_test import vanishes
from symvar.notation.formulas.parse import read_expression

mp = mpmath.mp.clone()
mp.dps = 400
x, a, n = sp.symbols("x a n", real=True)
ZERO = sp.sin(1) ** 2 + sp.cos(1) ** 2 - 1
ROOT = "2.404825557695772768621631879326454643124244909145967135706999"  # just below J_0's

# Each is small and positive when t is.
SMALL = {
    "acosh(1 + t)": lambda t: mp.acosh(1 + t),
    "sinh(acosh(1 + t))": lambda t: mp.sqrt(t * (2 + t)),
    "acos(1 - t)": lambda t: mp.acos(1 - t),
    "asech(1 - t)": lambda t: mp.asech(1 - t),
    "pi/2 - asin(1 - t)": lambda t: mp.acos(1 - t),
    "log(1 + t)": mp.log1p,
    "exp(t) - 1": mp.expm1,
    "tanh(1 - cos(t))": lambda t: mp.tanh(1 - mp.cos(t)),
    "sin(4*atan(1 - t))": lambda t: mp.sin(4 * mp.atan(1 - t)),
    f"besselj(0, {ROOT} - t)": lambda t: mp.besselj(0, mp.mpf(ROOT) - t),
    "erf(1 + t) - erf(1)": lambda t: mp.erf(1 + t) - mp.erf(1),
    "1/atanh(1 - t)": lambda t: 1 / mp.atanh(1 - t),
    "loggamma(2 + t)": lambda t: mp.loggamma(2 + t),
    "1/Gamma(t - 2)": lambda t: mp.rgamma(t - 2),
}


@st.composite
def small_constants(draw):
    """The text of a constant, and its value."""
    formula = draw(st.sampled_from(list(SMALL)))
    k, e = draw(st.integers(1, 9)), draw(st.integers(3, 50))
    text = re.sub(r"\bt\b", f"{k}e-{e}", formula)
    return f"({text})", SMALL[formula](mp.mpf(k) / 10**e)


def scaled(constant):
    """The constant times the power of ten that brings it between 1 and 10."""
    text, value = constant
    shift = -int(mp.floor(mp.log10(value)))
    return f"(10^{shift}*{text})", value * 10**shift


def verdicts(identities):
    claims = [symvar.Claim(str(i), identity=text) for i, text in enumerate(identities)]
    return [claim.verdict for claim in symvar.check(claims)]


def encloses(number, value):
    lower, upper = mp.mpf(number.lower), mp.mpf(number.upper)
    return lower <= value <= upper and upper - lower < 1e-8 * abs(value)


@settings(max_examples=40)
@given(small_constants())
def test_digits_signs_and_floors(constant):
    text, value = scaled(constant)
    c = read_expression(text)
    assert abs(mp.mpf(c.evalf(30)._mpf_) / value - 1) < 1e-29
    assert (sign_of(c), sign_of(-c), c.is_zero) == (1, -1, False)
    assert read_expression(f"floor(1000*{text})") == int(mp.floor(1000 * value))
    assert read_expression(f"max({text}, 1/2) + abs(-{text})") == 2 * c
    assert read_expression(f"piecewise((1, {text} > 1/2), (0, True)) + heaviside({text})") == 2


@settings(max_examples=5, phases=[Phase.generate])
@given(small_constants())
def test_solve_eigen_and_check(constant):
    text, value = scaled(constant)
    solution = symvar.solve(symvar.Problem("y'' = y", "y(0) = 0", f"y'(1) = {text}"))
    assert encloses(solution.enclose("1/2")["y"], value * mp.sinh(0.5) / mp.cosh(1))
    spectrum = symvar.eigen(symvar.Problem("y'' + k*y = 0", "y(0) = 0", f"y({text}) = 0"), count=1)
    assert encloses(spectrum[0], (mp.pi / value) ** 2)
    whole = int(mp.floor(100 * value))
    claims = [f"{text} = 0", f"floor(100*{text}) = {whole - 1}", f"floor(100*{text}) = {whole}"]
    assert verdicts(claims) == ["refuted", "refuted", "proved"]


@pytest.mark.parametrize(
    ("slope", "let"),
    [
        ("sinh(acosh(1.000001))", {}),
        ("sinh(acosh(a))", {"a": "1.000001"}),
        ("sinh(acosh(1 + x/10^6))|_{x=1}", {}),
    ],
)
def test_a_small_slope_is_not_taken_for_zero(slope, let):
    problem = symvar.Problem("y'' = y", "y(0) = 0", f"y'(1) = {slope}", let=let)
    exact = mp.sqrt(2_000_001) / 10**6 * mp.sinh(0.5) / mp.cosh(1)
    assert encloses(symvar.solve(problem).enclose("1/2")["y"], exact)


def test_a_break_point_is_placed_by_all_its_digits():
    equation = "y'' = piecewise((0, x < c), (1, x >= c))"
    problem = symvar.Problem(equation, "y(0) = 0", "y(2) = 0", let={"c": "10^15*acos(1 - 1e-30)"})
    c = 10**15 * mp.acos(1 - mp.mpf(10) ** -30)
    assert encloses(symvar.solve(problem).enclose(1)["y"], -((2 - c) ** 2) / 4)


def test_check_refutes_constants_that_only_look_like_zero():
    false = ["sinh(acosh(1.000001)) = 0", "floor(10^15*acos(1 - 10^(-30))) = 0"]
    true = ["sin(pi/6) = 1/2", "log(4) = 2*log(2)", "floor(log(8)/log(2)) = 3"]
    assert verdicts(false + true) == 2 * ["refuted"] + 3 * ["proved"]


@pytest.mark.parametrize(
    ("constant", "sign"),
    [
        (ZERO, 0),
        (sp.log(6) - sp.log(2) - sp.log(3), 0),
        (sp.sqrt(3 + 2 * sp.sqrt(2)) - 1 - sp.sqrt(2), 0),
        (ZERO + sp.exp(-1000), 1),
        (ZERO + sp.exp(-100_000), None),  # past the limit of precision
        (sp.log(1 + sp.exp(-100_000)), None),
        (sp.sign(ZERO) ** 2 - 1, None),
        (1 / ZERO, None),
        (1 + sp.I, None),
        (sp.CRootOf(x**5 - 3 * x - 1, 1) + sp.Rational(1, 3), -1),
        (sp.Integral(sp.exp(-(x**2)), (x, 0, 1)) - sp.Rational(3, 4), -1),
    ],
)
def test_a_sign_is_proved_or_not_given(constant, sign):
    assert sign_of(constant) == sign


def test_a_floor_beside_a_whole_number():
    assert sp.floor(1001 - sp.exp(-200)) == 1000
    assert sp.ceiling(-1001 + sp.exp(-200)) == -1000
    assert isinstance(sp.floor(5 - sp.log(1 + sp.exp(-100_000))) - 5, sp.floor)


def test_nothing_is_decided_from_quadrature_that_may_miss_a_peak():
    area = "10^6*integral(exp(-10^10*(t - 1/3)^2), t, 0, 1)"  # about 17.7
    assert read_expression(f"piecewise((1, {area} > 1), (0, True))").is_Piecewise
    assert read_expression(f"floor({area} + 1/2)").has(sp.floor)
    assert sp.Integral(x, (x, 0, 1)) > 0  # other code keeps sympy's answer


def test_an_object_made_before_symvar_is_loaded_is_judged_afresh():
    script = (
        "import sympy as sp; c = sp.acosh(1 + sp.Rational(1, 10**6)); c.is_zero; import symvar; "
        "symvar.Problem(\"y'' = c\", interval=(0, 1), let={'c': c}); assert c.is_positive"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_stronger_fact_gives_the_sign_of_a_weaker_one():
    assert sign_of(1 - n, [sp.S.Half - n]) == 1
    assert sign_of(4 * n - 2, [sp.Rational(1, 4) - n]) == -1
    assert sign_of(1 + a - n, [a, 1 - n]) == 1
    assert sign_of(sp.Rational(1, 4) - n, [sp.S.Half - n]) is None


def test_a_divisor_is_not_zero_in_disguise():
    zero = sp.atan(sp.S.Half) + sp.atan(sp.S(1) / 3) - sp.pi / 4
    assert not any(map(is_nonzero, [sp.S.Zero, ZERO, zero, a * zero, zero * a + zero * x]))
    assert all(map(is_nonzero, [zero + sp.exp(-200), a, a + zero, sp.pi * (a - 1), sp.I]))


def test_heat_takes_a_conductivity_by_all_its_digits():
    body = symvar.Body(
        regions=[
            {
                "polygon": [[0, 0], [1, 0], [1, 1], [0, 1]],
                "conductivity": "1 + floor(10^15*acos(1 - 1e-30)) + 1000*sinh(acosh(1.000001))",
            }
        ],
        boundaries=[
            {"along": [[0, 0], [0, 1]], "temperature": 1},
            {"along": [[1, 0], [1, 1]], "temperature": 0},
        ],
    )
    assert encloses(symvar.heat(body, 1e-9).heat_flow, 2 + mp.sqrt(2_000_001) / 1000)


def test_a_leading_coefficient_is_not_zero_in_disguise():
    assert leading(sp.log(4) - 2 * sp.log(2) + x, x, sp.S.Zero, 1) == (1, 1)
    assert (
        leading(sp.atan(sp.S.Half) + sp.atan(sp.S(1) / 3) - sp.pi / 4 + x, x, sp.S.Zero, 1) is None
    )


@pytest.mark.parametrize(
    ("expr", "is_zero"),
    [
        (x * sp.sign(x) - abs(x), True),
        ((x - a) * sp.sign(x - a) ** 2 - x + a, True),
        (sp.sign(x) - x / abs(x), True),
        (sp.sign(x) ** 2 - 1, False),
        (sp.sign(abs(x) - x) ** 2 - 1, False),
        (sp.sign(sp.floor(x)) ** 2 - 1, False),
        (sp.Abs(1 + sp.I * x, evaluate=False) ** 2 - (1 + sp.I * x) ** 2, False),
        (sp.Integral(abs(x), (x, -1, 1)) ** 2 - sp.Integral(x, (x, -1, 1)) ** 2, False),
    ],
)
def test_vanishes_only_where_it_is_zero(expr, is_zero):
    assert vanishes(expr) is is_zero


def test_a_coefficient_keeps_its_digits_though_they_cancel_in_floats():
    problem = symvar.Problem("y'' + k*10^40*(exp(3e-40) - 1)*y = 0", "y(0) = 0", "y(1) = 0")
    weight = 10**40 * mp.expm1(3 * mp.mpf(10) ** -40)
    assert encloses(symvar.eigen(problem, count=1)[0], mp.pi**2 / weight)


def test_a_floor_that_is_not_decided_has_no_digits_and_can_be_printed():
    undecided = sp.floor(sp.tanh(10000), evaluate=False)
    assert str(undecided + sp.pi) in ("floor(tanh(10000)) + pi", "pi + floor(tanh(10000))")
    assert not undecided.is_comparable
