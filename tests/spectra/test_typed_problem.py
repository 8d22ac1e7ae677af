"""The eigenvalues are those of the problem as typed, whatever its reduction does."""

from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from flint import arb
from mpmath import besseljzero, cos, findroot, mp, mpf, pi, sin, sqrt, tan, tanh

from symvar import Problem, UnsupportedError, eigen
from symvar.bounds.eigen.frobenius_series import Analytic
from symvar.spectra import api, bracketing, collocation

STRING = "y'' + k*y = 0"
FIXED, FREE = ("y(0) = 0", "y(1) = 0"), ("y'(0) = 0", "y'(1) = 0")
PINNED = (*FIXED, "y''(0) = 0", "y''(1) = 0")
PEAK = "(1 + 10^4*exp(-10^8*(x - 1/2)^2))"
ZERO = "(atan(1/2) + atan(1/3) - pi/4)"
MORE = sp.Rational(101, 100)


@pytest.fixture(autouse=True)
def precision():
    with mp.workdps(40):
        yield


def square_of_root(f, start):
    return findroot(f, start) ** 2


@pytest.mark.parametrize(
    ("statements", "truths"),
    [
        ([STRING, "y(0) = 0", "(k - 1)*y(1) = 0"], lambda: [1, pi**2]),
        ([STRING, "(k - 20)*y(0) = 0", "(k - 50)*y(1) = 0"], lambda: [pi**2, 20, 4 * pi**2]),
        (["y'' = k*y", "y(0) = 0", "(k + 20)*y(1) = 0"], lambda: [-(pi**2), -20]),
        ([STRING, "y'(0) = 0", "k*y'(1) = 0"], lambda: [0, pi**2]),
        (
            [STRING, "y(0) = 0", "k*y'(1) = k^2*y(1)"],
            lambda: [0, square_of_root(lambda b: b * sin(b) - cos(b), 1)],
        ),
        (
            [STRING, "y(0) = 0", "y'(1)/y(1) = -2"],
            lambda: [square_of_root(lambda b: b * cos(b) + 2 * sin(b), s) for s in (2.3, 5)],
        ),
        ([STRING, "y(0) = 0", "y(1)/(k - 1) = 0"], lambda: [pi**2]),
        (["y''/k + y = 0", *FIXED], lambda: [pi**2, 4 * pi**2]),
        (["y''/y = -k", *FIXED], lambda: [pi**2]),
        (["(y'' + k*y)/(1 + y^2) = 0", *FIXED], lambda: [pi**2, 4 * pi**2]),
        (["(x - 1/3)*(y'' + k*y) = 0", *FREE], lambda: [0, pi**2]),
        (["(1 + x)^2*y'' + k*y/log(4)^2 = 0", *FIXED], lambda: [4 * pi**2 + mp.log(2) ** 2]),
        (
            ["y'' + y'/x + (k - 4/x^2)*y = 0", "y'(0) = 0", "y(1) = 0"],
            lambda: [besseljzero(2, 1) ** 2],
        ),
    ],
)
def test_factors_and_denominators(statements, truths):
    spectrum = eigen(Problem(*statements), count=len(truths()), digits=12)
    assert spectrum.status == "certified"
    for found, truth in zip(spectrum, truths(), strict=True):
        assert mpf(truth) in found and found.upper - found.lower < 1e-10


@pytest.mark.parametrize(
    ("conditions", "truth"),
    [
        (["y(0) = 0", "(k - 4)*y(1) = 0"], lambda x: np.sin(2 * x)),
        (["(k - 4)*y(0) = 0", "y(1) = 0"], lambda x: np.sin(2 - 2 * x)),
    ],
)
def test_the_eigenfunction_ignores_a_condition_that_reads_zero(conditions, truth):
    spectrum, x = eigen(Problem(STRING, *conditions), digits=5), np.linspace(0, 1, 9)
    assert "every function meets the condition" in str(spectrum)
    assert spectrum.eigenfunction(0, x) == pytest.approx(truth(x), abs=5e-3)


@pytest.mark.parametrize(
    ("lagrangian", "condition", "truth"),
    [
        ("y'^2 + 2*y*y' - k*y^2", "y(0) = 0", lambda: square_of_root(lambda b: b + tan(b), 2)),
        ("x*(y'^2 - k*y^2)", "y(1) = 0", lambda: besseljzero(0, 1) ** 2),
        (
            "sqrt(x)*y'^2 - k*y^2",
            "y(1) = 0",
            lambda: square_of_root(lambda b: mp.besselj(-mpf(1) / 3, 4 * b / 3), 1.4),
        ),
    ],
)
def test_natural_conditions(lagrangian, condition, truth):
    spectrum = eigen(Problem(condition, lagrangian=lagrangian, interval=(0, 1)), digits=12)
    assert spectrum.status == "certified" and truth() in spectrum[0]


@pytest.mark.parametrize(
    ("statements", "count", "words"),
    [
        (["((x - 1/3)*y')' + k*(x - 1/3)*y = 0", *FREE], 1, "p = x - 1/3 may vanish, change sign"),
        (["(exp(atan(1/(x - 1/3)))*y')' + k*exp(atan(1/(x - 1/3)))*y = 0", *FIXED], 1, "jumps"),
        (["y'' + (heaviside(x - 1/2)*y)' + k*y = 0", *FIXED], 1, "differentiates a jump"),
        (["y'' + k*exp(log(x - 1/2))^2*y = 0", *FIXED], 1, "x - 1/2 must be positive"),
        (["(sign(x - 1/2)*y')' + k*y = 0", *FIXED], 1, "p changes sign"),
        ([STRING, "y(0) = 0", f"{ZERO}*y(1) = 0"], 1, "cannot tell whether"),
        ([f"{ZERO}*y'''' + y'' + k*y = 0", *PINNED], 1, "may be zero"),
        (["y''/k + y = 0", *FREE], 1, "k must not be zero"),
        (["y'' + (sqrt(k)^2 + 20)*y = 0", *FIXED], 1, "k must not be negative"),
        ([STRING, "y(0) = 0", "y(1)/(k - pi^2) = 0"], 1, "must not be zero"),
        ([STRING, "y(0) = 0", "y(1)/y'(0) + y(1)/y(1) = 1"], 1, r"y\(1\) must not be zero"),
        (["y''/y = -k", *FIXED], 2, "y must not be zero"),
        (["y'' + y'/x + k*y = 0", "y'(0) = y(0)", "y(1) = 0"], 1, "pick out one solution"),
        (["y''''/y = k", *PINNED], 2, "y must not be zero"),
        (["y''''/k = y", *FREE, "y'''(0) = 0", "y'''(1) = 0"], 1, "k must not be zero"),
        (["y'''' = k*sqrt(x - 1/2)^2*y", *PINNED], 1, "must not be negative"),
        (["y'''' = k*(2 + atan(1/(x - 1/2)))*y", *PINNED], 1, "too sharply near x = 0.5"),
        ([f"(x^3*y'')'' = k*x*{PEAK}*y", "y(1) = 0", "y'(1) = 0"], 1, "varies sharply"),
    ],
)
def test_refusals_name_the_cause(statements, count, words):
    with pytest.raises(UnsupportedError, match=words):
        eigen(Problem(*statements, interval=(0, 1)), count=count, digits=5)


def test_a_lagrangian_may_not_differentiate_a_step():
    with pytest.raises(UnsupportedError, match="jump"):
        eigen(Problem(*FIXED, lagrangian="y'^2 - k*y^2 + y^2*(heaviside(x - 1/2))'"))


def test_an_estimate_does_not_ignore_a_condition_at_a_pole(monkeypatch):
    """The bounded solutions are not zero at the centre, so there is no eigenvalue."""
    monkeypatch.setattr(collocation, "_SIZES", (24, 36, 54))  # for speed
    with pytest.raises(UnsupportedError, match="could not be met"):
        eigen(Problem("y'' + 4*y'/x + k*(x - 1/3)*y = 0", *FIXED), digits=3)


def test_an_estimate_sees_a_narrow_peak():
    """To about 1e-7, the peak is a point mass of sqrt(pi) in the middle of the beam."""
    beta = findroot(lambda b: sqrt(pi) * b * (tan(b / 2) - tanh(b / 2)) - 4, 2.1)
    spectrum = eigen(Problem(f"y'''' = k*{PEAK}*y", *PINNED), digits=6)
    assert spectrum.status == "estimated" and abs(spectrum[0].value / beta**4 - 1) < 1e-6


LAYERED = Problem(
    "-(piecewise((1 + x, x < 1/2), (4, x >= 1/2))*y')' + y = k*y",
    "y(0) = 0",
    "y'(1) + y(1) = k*y(1)",
)
BESSEL = Problem("y'' + y'/x + (k - 1/x^2)*y = 0", *FIXED)
CYLINDER = Problem("y'' + y'/x + k*y = 0", "y'(0) = 0", "y(1) = 0")


def changed(items, index, change):
    return tuple(change(item) if i == index else item for i, item in enumerate(items))


def in_layer(index, **factors):
    def change(layer):
        return layer._replace(**{name: getattr(layer, name) * f for name, f in factors.items()})

    return lambda form: replace(form, layers=changed(form.layers, index, change))


def at_end(index, **values):
    return lambda form: replace(
        form, ends=changed(form.ends, index, lambda e: e._replace(**values))
    )


def scaled(f):
    return Analytic(MORE * f.expression, f.symbol, f.zeros)


def in_coefficient(index):
    def change(row):
        return changed(row, index, scaled)

    return lambda op: replace(op, coefficients=changed(op.coefficients, 0, change))


def in_series(change):
    return lambda op: replace(op, singular=changed(op.singular, 0, change))


def in_series_coefficient(index, change=scaled):
    return in_series(lambda s: s._replace(coefficients=changed(s.coefficients, index, change)))


def with_other_conditions(linear):
    first, second = linear.conditions
    return replace(linear, conditions=(first, second | {(1, 1): MORE}))


FAULTS = {
    "reading": (LAYERED, "read_linear", with_other_conditions),
    "p": (LAYERED, "to_sturm_liouville", in_layer(0, p=MORE)),
    "q": (LAYERED, "to_sturm_liouville", in_layer(1, q=MORE)),
    "w": (LAYERED, "to_sturm_liouville", in_layer(1, w=MORE)),
    "interface": (LAYERED, "to_sturm_liouville", in_layer(1, p=MORE, q=MORE, w=MORE)),
    "negative p": (CYLINDER, "to_sturm_liouville", in_layer(0, p=-1, w=-1)),
    "break point": (
        LAYERED,
        "to_sturm_liouville",
        lambda form: in_layer(1, left=MORE)(in_layer(0, right=MORE)(form)),
    ),
    "end": (CYLINDER, "to_sturm_liouville", in_layer(0, right=MORE)),
    "sign": (LAYERED, "to_sturm_liouville", lambda form: replace(form, sign=-1)),
    "sign and weight": (
        CYLINDER,
        "to_sturm_liouville",
        lambda form: in_layer(0, w=-1)(replace(form, sign=-1)),
    ),
    "power": (LAYERED, "to_sturm_liouville", lambda form: replace(form, power=2)),
    "Dirichlet": (LAYERED, "to_sturm_liouville", at_end(0, kind="robin")),
    "Robin": (LAYERED, "to_sturm_liouville", at_end(1, kind="dirichlet")),
    "spring": (LAYERED, "to_sturm_liouville", at_end(1, slope=(-MORE, sp.S.One))),
    "mass": (LAYERED, "to_sturm_liouville", at_end(1, slope=(-sp.S.One, MORE))),
    "singular condition": (BESSEL, "to_sturm_liouville", at_end(0, kind="bounded")),
    **{f"coefficient {i}": (LAYERED, "to_operator", in_coefficient(i)) for i in range(4)},
    **{f"series {i}": (BESSEL, "to_operator", in_series_coefficient(i)) for i in range(4)},
    "dropped term": (
        BESSEL,
        "to_operator",
        in_series_coefficient(2, lambda f: Analytic(f.expression, f.symbol, f.zeros + 1)),
    ),
    "root": (BESSEL, "to_operator", in_series(lambda s: s._replace(root=2))),
    "exponent": (BESSEL, "to_operator", in_series(lambda s: s._replace(power=MORE))),
    "gap": (BESSEL, "to_operator", in_series(lambda s: s._replace(gap=2 * MORE))),
    "other solution": (
        BESSEL,
        "to_operator",
        in_series(lambda s: s._replace(power=s.power - s.gap, gap=-s.gap)),
    ),
}


@pytest.mark.parametrize("problem", [LAYERED, BESSEL, CYLINDER])
def test_without_a_fault_there_is_a_proof(problem):
    assert eigen(problem, digits=5).status == "certified"


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_in_the_reduction_fails_the_proof(name, monkeypatch):
    problem, step, fault = FAULTS[name]
    sound = getattr(api, step)

    def refuse(*arguments):
        raise UnsupportedError(arguments[-1])

    monkeypatch.setattr(api, step, lambda *arguments: fault(sound(*arguments)))
    monkeypatch.setattr(api, "_estimate", refuse)
    with pytest.raises(UnsupportedError, match=r"not proved|jump|pick out"):
        eigen(problem, digits=5)


def test_a_bracket_rests_on_the_counts_alone(monkeypatch):
    count_below, problem = bracketing.count_below, Problem(STRING, *FIXED)
    with monkeypatch.context() as patch:
        patch.setattr(bracketing, "count_below", lambda op, level: count_below(op, level / 2))
        with pytest.raises(UnsupportedError, match="not put eigenvalue 1 in its bracket"):
            eigen(problem, digits=5)
    monkeypatch.setattr(bracketing.Search, "bracket", lambda *_: (arb(39), arb(40)))
    with pytest.raises(UnsupportedError, match="not put eigenvalue 1 in its bracket"):
        eigen(problem, digits=5)
