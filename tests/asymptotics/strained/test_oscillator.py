import json

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from symvar import InputError, Problem, UnsupportedError, expand, strained
from symvar.asymptotics.strained import report
from symvar.asymptotics.strained.api import expand_strained, is_oscillator

Q, A = sp.Rational, sp.Symbol("A")
FROM_REST = "u(0) = 1", "u'(0) = 0"


def problem(*statements, end="oo", **keywords):
    return Problem(*statements, interval=(0, end), var="t", **keywords)


def test_duffing_against_its_elliptic_integral():
    result = strained.oscillation(problem("u'' + u + eps*u^3 = 0", *FROM_REST), order=8)
    # omega = pi sqrt(1 + eps)/(2 K(m)), m = eps/(2 + 2 eps)
    ring, e = sp.ring("e", sp.QQ)
    m = sum(-((-e) ** n) / 2 for n in range(1, 9))
    elliptic = sum(ring(sp.binomial(2 * n, n) ** 2 / 16**n) * m**n for n in range(9))
    omega = sum(ring(c) * e**n for n, c in enumerate(result.coefficients))
    excess = (omega * elliptic) ** 2 - 1 - e
    assert min(power for (power,) in excess.monoms()) == 9
    assert result.residual_order == 9


def test_symbolic_amplitude_and_the_pendulum():
    quadratic = problem("u'' + 4*u + eps*u^2 = 0", "u(0) = A", "u'(0) = 0")
    assert strained.oscillation(quadratic, order=2).coefficients == (2, 0, -5 * A**2 / 96)
    pendulum = strained.oscillation(problem("u'' + sin(u) = 0", "u(0) = eps", "u'(0) = 0"), order=4)
    assert pendulum.coefficients == (1, 0, Q(-1, 16), 0, Q(1, 3072))


@settings(max_examples=3)
@given(*[st.integers(-2, 2)] * 3, st.integers(1, 3))
def test_error_against_a_numerical_solution_has_the_stated_order(square, fifth, speed, stiffness):
    equation = f"u'' + {stiffness}*u + eps*({square}*u^2 + {fifth}*u^5/8 + u*u'^2) = 1"
    result = strained.oscillation(problem(equation, "u(0) = 2", f"u'(0) = {speed}"), order=2)
    times, errors = np.linspace(0, 8, 9), []
    for eps in (2e-4, 1e-4):

        def slope(_, z, eps=eps):
            u, v = z
            return v, 1 - stiffness * u - eps * (square * u**2 + fifth * u**5 / 8 + u * v**2)

        truth = solve_ivp(slope, (0, 8), [2, speed], "DOP853", times, rtol=3e-14, atol=1e-15)
        errors.append(abs(result(times, eps) - truth.y[0]).max())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(3, abs=0.2)


def test_van_der_pol_limit_cycle():
    result = strained.oscillation(problem("u'' + u = eps*(1 - u^2)*u'", "u'(0) = 0"), order=4)
    assert result.coefficients == (1, 0, Q(-1, 16), 0, Q(17, 3072))
    amplitude = [term.subs(result.coordinate, 0) for term in result.terms]
    assert amplitude == [2, 0, Q(1, 96), 0, Q(-1033, 552960)]
    assert "it is stable" in result.notes[0]
    reverse = strained.oscillation(problem("u'' + u = -eps*(1 - u^2)*u'", "u'(0) = 0"))
    assert "unstable" in reverse.notes[0]


@pytest.mark.parametrize(
    ("statements", "error", "words"),
    [
        (("u'' + eps*u' + u = 0", *FROM_REST), UnsupportedError, "not periodic"),
        (("u'' + eps^2*u' + u = 0", *FROM_REST), UnsupportedError, "not periodic"),
        (("u'' + u + eps*abs(u) = 0", *FROM_REST), UnsupportedError, "not a polynomial"),
        (("u'' - u + eps*u^3 = 0", *FROM_REST), UnsupportedError, "harmonic oscillator"),
        (("u'' + u = eps*cos(t)", *FROM_REST), UnsupportedError, "by itself"),
        (("u'' + u + eps*u^3 = 0", "u'(0) = 0"), InputError, "nothing selects"),
    ],
)
def test_refusals(statements, error, words):
    with pytest.raises(error, match=words):
        strained.oscillation(problem(*statements))


def test_what_counts_as_an_oscillator():
    assert is_oscillator(problem("u'' + u + eps*u^3 = 0", *FROM_REST, end=9), "eps")
    assert not is_oscillator(problem("u'' + u + eps*u' = 0", *FROM_REST, end=9), "eps")
    assert not is_oscillator(Problem("u'' + u = eps", "u(0) = 0", "u(1) = 1"), "eps")


def test_the_report_in_every_format():
    duffing = problem("u'' + u + eps*u^3 = 0", *FROM_REST, let={"eps": "1/10"})
    result = expand_strained(duffing, "eps", 1, at=["pi"])
    data = json.loads(json.dumps(report.as_json(result)))
    phase = np.pi * (1 + 0.3 / 8)
    expected = np.cos(phase) + (np.cos(3 * phase) - np.cos(phase)) / 320
    assert float(data["values"][0]["u"]["value"]) == pytest.approx(expected, rel=1e-13)
    assert data["frequency"]["coefficients"] == ["1", "3/8"] and data["layers"] == []
    assert report.rows(result)[:2] == [["t", "u"], ["0", "1"]]
    assert report.draw(result).axes[0].lines[0].get_ydata()[0] == pytest.approx(1)
    assert r"\omega" in report.document(result).latex()


def test_roots_of_the_parameter_that_cancel():
    pendulum = problem("u'' + sin(sqrt(eps)*u)/sqrt(eps) = 0", *FROM_REST)
    # pi/(2 K(sin(a/2)^2)) = 1 - a^2/16 + a^4/3072 - ..., at the amplitude a = sqrt(eps)
    assert strained.oscillation(pendulum, order=2).coefficients == (1, -Q(1, 16), Q(1, 3072))
    with pytest.raises(UnsupportedError, match="no power series"):
        strained.oscillation(problem("u'' + u + sqrt(eps)*u^3 = 0", *FROM_REST))


def test_a_forced_oscillator_is_told_why_it_cannot_be_strained():
    with pytest.raises(UnsupportedError, match="t does not appear by itself"):
        expand(problem("u'' + u + eps*u^3 = cos(2*t)", *FROM_REST))
