"""Enclosures of improper integrals and infinite sums, against their values in the tables."""

import pytest
import sympy as sp
from flint import ctx

from symvar.claims.formulas.ball_values import Point
from symvar.claims.refute.improper_integrals import enclose_improper

x = sp.Dummy(real=True)
exp, oo, pi = sp.exp, sp.oo, sp.pi


@pytest.mark.parametrize(
    ("expr", "value", "width"),
    [
        (sp.Integral(x**3 / (exp(x) - 1), (x, 0, oo)), pi**4 / 15, 1e-10),
        (sp.Integral(exp(-(x**2)) * sp.cos(2 * x), (x, -oo, oo)), sp.sqrt(pi) / sp.E, 1e-10),
        (sp.Integral(1 / sp.sqrt(1 - x**2), (x, 1, 0)), -pi / 2, 1e-5),
        (sp.Integral(sp.log(x) / (1 + x), (x, 0, 1)), -(pi**2) / 12, 1e-8),
        (sp.Sum(1 / x**2, (x, 1, oo)), pi**2 / 6, 1e-3),
        (sp.Sum((-3) ** x / sp.factorial(x), (x, 0, oo)), exp(-3), 1e-10),
    ],
)
def test_the_value_is_enclosed_closely(expr, value, width):
    ball = enclose_improper(expr, {})
    with ctx.workprec(200):
        assert ball.contains(Point({}).ball(value)[0].real)
    assert ball.rad() < width


@pytest.mark.parametrize(
    "expr",
    [
        sp.Integral(1 / x, (x, 0, 1)),
        sp.Integral(sp.sin(x), (x, 0, oo)),
        sp.Sum(1 / x, (x, 1, oo)),
        sp.Sum(exp(x / 10**6) / x**9, (x, 1, oo)),
    ],
)
def test_what_diverges_is_not(expr):
    assert enclose_improper(expr, {}) is None
