"""Enclosures against closed forms and roots of special functions, found by mpmath."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from flint import ctx
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import airyai, airybi, besselj, besseljzero, cos, findroot, mp, mpf, pi, sin, sqrt, tanh

from symvar import AccuracyError, InputError, Problem, UnsupportedError, eigen

FIXED = ("y(0) = 0", "y(1) = 0")
STRING = Problem("-y'' = lambda*y", *FIXED)


@pytest.fixture(autouse=True)
def precision():
    with mp.workdps(70):
        yield


def encloses(spectrum, truths, digits=30):
    assert spectrum.status == "certified"
    for found, truth in zip(spectrum, truths, strict=True):
        assert mpf(truth) in found
        assert found.upper - found.lower <= mpf(10) ** -digits * (abs(truth) or 1)


def roots(f, *starts):
    return [findroot(f, start) for start in starts]


def two_materials(k):
    return 2 * sin(k / 2) * cos(k / 4) + cos(k / 2) * sin(k / 4)


CASES = {
    "slab": (["y'' + lambda*y = 0", "y'(0) = 0", "y(1) = 0"], lambda n: ((n - 0.5) * pi) ** 2),
    "cylinder": (
        ["y'' + y'/x + lambda*y = 0", "y'(0) = 0", "y(1) = 0"],
        lambda n: besseljzero(0, n) ** 2,
    ),
    "sphere": (["(x^2*y')' + lambda*x^2*y = 0", "y'(0) = 0", "y(1) = 0"], lambda n: (n * pi) ** 2),
    "irrational order": (
        ["x^2*y'' + x*y' + (lambda*x^2 - 2)*y = 0", *FIXED],
        lambda n: besseljzero(sqrt(2), n) ** 2,
    ),
    "centrifugal": (["-y'' + 2*y/x^2 = lambda*y", *FIXED], lambda n: besseljzero(1.5, n) ** 2),
    "weight": (
        ["-y'' = lambda*x*y", *FIXED],
        lambda n: (1.5 * besseljzero(mpf(1) / 3, n)) ** 2,
    ),
    "weak singularity": (
        ["(sqrt(x)*y')' + lambda*y = 0", *FIXED],
        lambda n: (0.75 * besseljzero(mpf(1) / 3, n)) ** 2,
    ),
    "drift": (["y'' + 3*y' + lambda*y = 0", *FIXED], lambda n: (n * pi) ** 2 + 2.25),
    "Euler": (["(x^2*y')' + lambda*y = 0", "y(1) = 0", "y(e) = 0"], lambda n: (n * pi) ** 2 + 0.25),
    "negative and zero": (["-y'' - 4*pi^2*y = lambda*y", *FIXED], lambda n: (n * n - 4) * pi**2),
    "descending": (["y'' = lambda*y", *FIXED], lambda n: -((n * pi) ** 2)),
    "squared": (["y'' + k^2*y = 0", "y'(0) = 0", "y'(2) = 0"], lambda n: (n - 1) * pi / 2),
    "Chebyshev": (
        ["(1 - x^2)*y'' - x*y' + lambda*y = 0", "y(-1) = 0", "y(1) = 0"],
        lambda n: n * n,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_closed_forms(name):
    statements, truth = CASES[name]
    encloses(eigen(Problem(*statements), count=3), map(truth, (1, 2, 3)))


@pytest.mark.parametrize(
    ("equation", "interval", "truths"),
    [
        ("((1 - x^2)*y')' + lambda*y = 0", (-1, 1), [0, 2, 6, 12]),
        ("((1 - x^2)*y')' + (lambda - 1/(1 - x^2))*y = 0", (-1, 1), [2, 6]),
        ("y'' + cot(x)*y' + lambda*y = 0", (0, "pi"), [0, 2, 6]),
    ],
)
def test_two_singular_ends(equation, interval, truths):
    encloses(eigen(Problem(equation, interval=interval), count=len(truths), digits=15), truths, 15)


def test_the_sphere_in_its_volume_variable():
    problem = Problem("(9*t^(4/3)*y')' + lambda*y = 0", "y(1) = 0", interval=(0, 1), var="t")
    encloses(eigen(problem, digits=15), [pi**2], 15)


def test_many_digits_and_many_eigenvalues():
    with mp.workdps(230):
        encloses(eigen(STRING, digits=200), [pi**2], 200)
    encloses(eigen(STRING, count=20, digits=10), [(n * pi) ** 2 for n in range(1, 21)], 10)


def test_robin_end_on_a_cylinder():
    problem = Problem("y'' + y'/x + k^2*y = 0", "y'(0) = 0", "y'(1) + 2*y(1) = 0")
    encloses(
        eigen(problem, count=2), roots(lambda k: k * besselj(1, k) - 2 * besselj(0, k), 1.6, 4.3)
    )


def test_flux_condition_where_a_coefficient_is_not_analytic():
    # y = exp(x + x^(3/2)) is positive, so it is the first eigenfunction.
    problem = Problem(
        "-y'' + (3/(4*sqrt(x)) + (1 + 3*sqrt(x)/2)^2 + 7)*y = lambda*y",
        "y'(0) = y(0)",
        "y'(1) = 5/2*y(1)",
    )
    encloses(eigen(problem, digits=15), [7], 15)


def test_a_tiny_eigenvalue_gets_significant_digits():
    problem = Problem("-y'' = lambda*y", "y'(0) = 0", "y'(1) + 1e-20*y(1) = 0")
    k = findroot(lambda k: mpf(10) ** 20 * k * sin(k) - cos(k), (0.99e-10, 1.01e-10))
    encloses(eigen(problem), [k**2])


def test_eigenvalue_in_a_condition():
    problem = Problem("-y'' = lambda*y", "y(0) = 0", "y'(1) = lambda*y(1)")
    encloses(eigen(problem, count=2), [k**2 for k in roots(lambda k: k * sin(k) - cos(k), 1, 3.4)])


def test_flux_is_continuous_between_materials():
    problem = Problem("-(piecewise((1, x < 1/2), (4, x >= 1/2))*y')' = lambda*y", *FIXED)
    encloses(eigen(problem, count=2), [k**2 for k in roots(two_materials, 4.6, 7.9)])


def test_airy_potential():
    def determinant(e):
        return airyai(-e) * airybi(8 - e) - airybi(-e) * airyai(8 - e)

    problem = Problem("-y'' + x*y = E*y", "y(0) = 0", "y(8) = 0")
    encloses(eigen(problem, "E", count=2), roots(determinant, 2.34, 4.09))


def test_a_cluster_is_counted_whether_or_not_it_is_parted():
    problem = Problem("-y'' = lambda*y", "y'(-1) = -30*y(-1)", "y'(1) = 30*y(1)")
    pair = roots(lambda k: k * tanh(k) - 30, 30) + roots(lambda k: k / tanh(k) - 30, 30)
    third = findroot(lambda k: k * sin(k) + 30 * cos(k), 1.6) ** 2
    truths = [-(pair[0] ** 2), -(pair[1] ** 2), third]
    rough, fine = (eigen(problem, count=3, digits=digits) for digits in (12, 30))
    encloses(rough, truths, 12)
    encloses(fine, truths)
    assert "more digits" in rough.notes[0]
    assert fine[0].upper <= fine[1].lower and not fine.notes


small = st.fractions(-3, 3, max_denominator=4).map(sp.Rational)


@settings(max_examples=8, deadline=None)
@given(small, small, small, st.integers(-50, 50), st.booleans())
def test_manufactured_ground_state(a, b, c, level, wavy):
    """exp(s) has no zero, so it belongs to the first eigenvalue."""
    x, y, eigenvalue = sp.Symbol("x"), sp.Function("y"), sp.Symbol("lambda")
    s, p, w = a * x + b * (sp.sin(2 * x) if wavy else x**3), 4 + c * x, 1 + x**2
    q = (p * s.diff(x)).diff(x) + p * s.diff(x) ** 2 + level * w
    problem = Problem(
        sp.Eq(-sp.Derivative(p * y(x).diff(x), x) + q * y(x), eigenvalue * w * y(x)),
        *(sp.Eq(sp.Subs(y(x).diff(x), x, e), s.diff(x).subs(x, e) * y(e)) for e in (0, 1)),
    )
    first, second = eigen(problem, count=2, digits=12)
    assert level in first and second.lower > level


def test_ritz_values():
    listed = eigen(STRING, trial=["x - x^2", "x^2 - x^3"])
    combined = eigen(STRING, trial="a*(x - x^2) + b*(x^2 - x^3)")
    for spectrum in (listed, combined):
        encloses(spectrum, [pi**2, 4 * pi**2])
        for value, truth in zip(spectrum.ritz_values, (10, 42), strict=True):
            assert truth in value and value.upper - value.lower < 1e-30


@pytest.mark.parametrize(
    ("statements", "trial", "truth"),
    [
        (["-y'' = k*y", *FIXED], "1/2 - abs(x - 1/2)", lambda: 12),
        (["-y'' = k*y", *FIXED], "sin(pi*x)", lambda: pi**2),
        (["y'' + y'/x + k*y = 0", "y'(0) = 0", "y(1) = 0"], "1 - x^2", lambda: 6),
        (["-y'' = k*y", "y(0) = 0", "y'(1) + y(1) = k*y(1)"], "x", lambda: Fraction(3, 2)),
        (["-y'' = k*y", "y(0) = 0", "y'(1) = 0"], "x^(3/4)", lambda: Fraction(45, 16)),
    ],
)
def test_rayleigh_quotients(statements, trial, truth):
    spectrum = eigen(Problem(*statements), trial=trial, digits=20)
    (value,) = spectrum.ritz_values
    assert truth() in value and value.upper - value.lower < 1e-19
    assert value.upper >= spectrum[0].lower


@pytest.mark.parametrize(
    ("trial", "words"),
    [
        ("x", "must be zero"),
        (["x - x^2", "2*x - 2*x^2"], "not linearly independent"),
        ("x^a - x", "linear"),
        ("piecewise((x, x < 1/2), (2 - 2*x, x >= 1/2))", "jumps"),
        ("(x - x^2)*atan(tan(3*x))", "hide a jump"),
        ("0", "no function"),
    ],
)
def test_bad_trials(trial, words):
    with pytest.raises(InputError, match=words):
        eigen(STRING, trial=trial)


@pytest.mark.parametrize(
    ("statements", "truths"),
    [
        (
            ["y'''' = beta^4*y", "y(0) = 0", "y'(0) = 0", "y''(1) = 0", "y'''(1) = 0"],
            lambda: roots(lambda b: cos(b) * mp.cosh(b) + 1, 1.9, 4.7),
        ),
        (["y'''' + P*y'' = 0", *FIXED, "y'(0) = 0", "y'(1) = 0"], lambda: [4 * pi**2]),
        (["-y'' = k*y", "y(0) = y(2*pi)", "y'(0) = y'(2*pi)"], lambda: [0, 1, 1, 4]),
    ],
)
def test_other_problems_are_estimated(statements, truths):
    spectrum = eigen(Problem(*statements), count=len(truths()), digits=15)
    assert spectrum.status == "estimated" and "Nothing is proved" in spectrum.notes[0]
    for found, truth in zip(spectrum, truths(), strict=True):
        assert found.lower is None and abs(found.value - truth) <= 1e-15 * truth


@pytest.mark.parametrize(
    ("statements", "error", "words"),
    [
        (["-y'' = k*y + 1", *FIXED], InputError, "not homogeneous"),
        (["-y'' = k*y", "y(0) = 0", "y(1) = 1"], InputError, "not homogeneous"),
        (["-y'' = k*y", "y(0) = 0"], InputError, "interval|too few"),
        (["-y'' = k*c*y", *FIXED], InputError, "c has no value"),
        (["-y'' = c*y", *FIXED], InputError, "not a parameter"),
        (["-y'' = k*y^3", *FIXED], UnsupportedError, "not linear"),
        (["-y'' = (k + k^2*x)*y", *FIXED], UnsupportedError, "linearly"),
        (["-y'' - y/x^2 = k*y", *FIXED], UnsupportedError, "oscillates"),
        (["-y'' = k*y/x^2", *FIXED], UnsupportedError, "discrete"),
        (["-y'' + y/(x - 1/3) = k*y", *FIXED], UnsupportedError, "singular or not analytic"),
        (["-y'' - 20*y = k^2*y", *FIXED], UnsupportedError, "negative"),
        (["-y'' = k*y", "y(0) = 0", "y(oo) = 0"], UnsupportedError, "infinite"),
    ],
)
def test_refusals(statements, error, words):
    with pytest.raises(error, match=words) as caught:
        eigen(Problem(*statements), "k")
    assert not isinstance(caught.value, AccuracyError)


@pytest.mark.parametrize("count", [0, 1.5, True, 501])
def test_bad_counts(count):
    with pytest.raises(InputError):
        eigen(STRING, count=count)


def test_the_result_pickles_typesets_and_has_eigenfunctions():
    before = ctx.prec
    problem = Problem("-y'' + x^2*y = lambda*y", "y(-9) = 0", "y(9) = 0")
    spectrum = pickle.loads(pickle.dumps(eigen(problem, count=2, digits=5)))
    assert r"\lambda" in spectrum._repr_latex_()
    x = np.linspace(-9, 9, 37)
    assert spectrum.eigenfunction(0, x) == pytest.approx(np.exp(-(x**2) / 2), abs=2e-3)
    assert spectrum.eigenfunction(1, x) == pytest.approx(-x * np.exp((1 - x**2) / 2), abs=5e-3)
    assert (ctx.prec, mp.dps) == (before, 70)


def test_an_assumption_on_the_eigenvalue_is_said_to_be_unused():
    problem = Problem("-y'' = lambda*y", "y(0) = 0", "y(1) = 0", assume=["lambda > 20"])
    spectrum = eigen(problem, digits=10)
    assert float(spectrum[0].value) == pytest.approx(float(sp.pi**2))
    assert "without regard to the assumption lambda > 20" in spectrum.notes[0]
