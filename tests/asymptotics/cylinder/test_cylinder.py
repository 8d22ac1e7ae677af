import pickle

import mpmath
import numpy as np
import pytest
import scipy.linalg
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import jn_zeros, jv, jvp

from symvar import AccuracyError, InputError, UnsupportedError, strained
from symvar.asymptotics.cylinder import wall_recursion as wall

k, a, b = sp.symbols("k a b")
OVAL = strained.Cylinder("cos(2*phi)")


def agree(value, text, digits):
    with mpmath.workdps(40):
        return abs(value / mpmath.mpf(text) - 1) < mpmath.mpf(10) ** -digits


def test_the_oval_to_second_order():
    single, pair = OVAL.level(0), OVAL.level(1)
    assert agree(single.branches[0].numbers[2], "1.6732691838786368626310972796295", 29)
    assert [branch.beta[1] for branch in pair.branches] == [-k / 2, k / 2]
    assert agree(pair.branches[1].numbers[2], "2.0791724214120294440859655006967", 29)
    assert (single.breaks_at, pair.breaks_at, pair.splits_at) == (2, 1, 1)
    assert "breaks down" in str(pickle.loads(pickle.dumps(pair)))


def test_the_solve_on_the_true_section():
    (single,), (lower, upper) = OVAL.solve(0, eps="1/20"), OVAL.solve(1, eps="1/100")
    assert agree(single.value, "2.40900956310832564315053735367", 25)
    assert agree(lower.value, "3.81275415584676831457862574564", 25)
    assert agree(upper.value, "3.85107360753189264026025076296", 25)
    for beta in strained.Cylinder("1").solve(2, 2, eps="1/4", digits=40):
        with mpmath.workdps(50):
            assert abs(beta.value - mpmath.besseljzero(2, 2) * 4 / 5) < 1e-39


def test_a_shifted_circle_keeps_its_eigenvalues():
    # r = 1 + eps cos(phi) is a circle of radius 1 + eps^2/4, but for a second harmonic in eps^2.
    assert strained.Cylinder("cos(phi)").level(0).branches[0].beta == (k, 0, -k / 4)


@settings(max_examples=6)
@given(
    st.dictionaries(
        st.integers(1, 5), st.tuples(st.integers(1, 2), st.integers(-2, 2)), min_size=1, max_size=2
    ),
    st.integers(0, 3),
)
def test_any_shape_errs_at_third_order_or_better(terms, n):
    shape = " + ".join(f"{c}*cos({s}*phi) + ({d})*sin({s}*phi)" for s, (c, d) in terms.items())
    cylinder = strained.Cylinder(shape)
    branches, errors = cylinder.level(n).branches, []
    for eps in ("2e-5", "1e-5"):
        truth = cylinder.solve(n, eps=eps, digits=24)
        with mpmath.workdps(30):
            pairs = zip(truth, branches, strict=True)
            errors.append(max(abs(beta.value - branch.value(eps).value) for beta, branch in pairs))
    assert errors[0] / errors[1] > 7.5


@pytest.mark.parametrize(
    ("shape", "n", "split"), [("cos(2*phi)", 2, 2), ("cos(2*phi)", 3, 3), ("cos(3*phi)", 1, None)]
)
def test_the_order_at_which_a_pair_splits(shape, n, split):
    cylinder = strained.Cylinder(shape)
    level = cylinder.level(n, order=3)
    lower, upper = cylinder.solve(n, eps="1e-4")
    with mpmath.workdps(30):
        gap = level.branches[1].value("1e-4").value - level.branches[0].value("1e-4").value
        assert float(upper.value - lower.value) == pytest.approx(float(gap), rel=1e-3, abs=1e-28)
    assert level.splits_at == split


def test_symbolic_amplitudes():
    level = strained.Cylinder("a*cos(2*phi) + b*sin(2*phi)").level(1, order=1)
    assert level.branches[1].beta[1] == k * sp.sqrt(a**2 + b**2) / 2
    with pytest.raises(InputError, match="symbols"):
        level.branches[0].value(0.1)


def test_a_wrong_recursion_is_withheld(monkeypatch):
    monkeypatch.setattr(wall, "_stirling", lambda j, count: int(j == count))
    with pytest.raises(UnsupportedError, match="fails its own check"):
        OVAL.level(0)


def marched(radius, slope, initial, t, rings=21, rays=28):
    """The heat equation by collocation on the section mapped to a disc; no Bessel function."""
    s = np.cos(np.pi * np.arange(rings + 1) / rings)
    c = np.r_[2, np.ones(rings - 1), 2] * (-1) ** np.arange(rings + 1)
    d = np.outer(c, 1 / c) / (s[:, None] - s + np.eye(rings + 1))
    d -= np.diag(d.sum(axis=1))
    phi = 2 * np.pi * np.arange(rays) / rays
    waves = np.fft.fftfreq(rays, 1 / rays)[:, None]
    turn, turn2 = (
        np.fft.ifft((1j * waves) ** p * np.fft.fft(np.eye(rays)), axis=0).real for p in (1, 2)
    )
    half, opposite = (rings - 1) // 2, np.roll(np.eye(rays), rays // 2, axis=0)
    ds, dss = (
        np.kron(m[1 : half + 1, 1 : half + 1], np.eye(rays))
        + np.kron(m[1 : half + 1, -2 : -half - 2 : -1], opposite)
        for m in (d, d @ d)
    )
    dp, dpp = np.kron(np.eye(half), turn), np.kron(np.eye(half), turn2)
    s, angle = np.repeat(s[1 : half + 1], rays)[:, None], np.tile(phi, half)[:, None]
    wall, q = radius(angle), slope(angle) / radius(angle)
    laplacian = (
        (1 + q**2) * dss + (1 + q**2 - dp @ q) / s * ds - 2 * q / s * (dp @ ds) + dpp / s**2
    ) / wall**2
    r, angle = (s * wall).ravel(), angle.ravel()
    return r, angle, scipy.linalg.expm(t * laplacian) @ initial(r, angle)


def test_the_temperature_against_a_marched_solution():
    cylinder, errors = strained.Cylinder("cos(2*phi) + sin(4*phi)/2"), []
    for eps in (0.02, 0.01):

        def radius(p, eps=eps):
            return 1 + eps * (np.cos(2 * p) + np.sin(4 * p) / 2)

        r, phi, truth = marched(
            radius,
            lambda p, eps=eps: 2 * eps * (np.cos(4 * p) - np.sin(2 * p)),
            lambda r, p: 1 + r * np.sin(p),
            0.15,
        )
        found = cylinder.temperature("1 + r*sin(phi)", eps=eps, earliest=0.15)
        errors.append(abs(found(r, phi, 0.15) - truth).max())
        assert errors[-1] < found.error(0.15) < 10 * errors[-1]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(3, abs=0.3)


def test_the_temperature_in_a_circle():
    found = pickle.loads(pickle.dumps(OVAL.temperature(1, eps=0, earliest=0.1)))
    zeros = jn_zeros(0, 20)
    exact = np.sum(-2 / (zeros * jvp(0, zeros)) * jv(0, zeros / 2) * np.exp(-0.1 * zeros**2))
    assert found(0.5, 1, 0.1) == pytest.approx(exact, abs=1e-8)
    assert float(found.expression.subs({"r": 0.5, "phi": 1, "t": 0.1})) == pytest.approx(exact)
    assert "decay rate" in str(found)
    with pytest.raises(InputError, match="earliest"):
        found(0, 0, 0.01)
    with pytest.raises(InputError, match="wall"):
        found(1.1, 0, 1)


def test_a_useless_temperature_is_withheld():
    with pytest.raises(AccuracyError, match="error is about"):
        OVAL.temperature(1, eps=0.2, earliest=0.04)(0, 0, 0.04)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: strained.Cylinder("cos(phi/2)"), "trigonometric polynomial"),
        (lambda: strained.Cylinder("cos(2*theta)"), "called phi"),
        (lambda: strained.Cylinder("1 + eps*cos(phi)"), "f alone"),
        (lambda: strained.Cylinder("cos(1000*phi)"), "up to 64"),
        (lambda: OVAL.level(-1), "whole number"),
        (lambda: OVAL.solve(0, eps=2), "reaches the axis"),
        (lambda: OVAL.temperature("x", eps=0.01), "no value"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(InputError, match=words):
        call()
