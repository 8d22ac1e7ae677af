"""The four arithmetics against each other and against sympy's own evaluation."""

import mpmath
import numpy as np
import pytest
import sympy as sp
from flint import acb, arb, ctx
from hypothesis import given, settings
from hypothesis import strategies as st

from symvar.algebra.point_values import path_integral
from symvar.arithmetic.balls import BALL, DISC
from symvar.arithmetic.evaluate import evaluator
from symvar.arithmetic.floating_point import FLOAT, MPMATH
from symvar.arithmetic.implicit_functions import Implicit
from symvar.arithmetic.intervals import INTERVAL, Interval, pole_free
from symvar.arithmetic.splines import Cell, Panel
from symvar.arithmetic.suprema_and_integrals import Formula, integral, suprema
from symvar.core.errors import UnsupportedError

x, t = sp.symbols("x t", real=True)
UNARY = [
    *(sp.sin, sp.cos, sp.tanh, sp.atan, sp.erf, sp.asinh, sp.Abs),
    lambda z: sp.exp(sp.sin(z)),
    lambda z: sp.log(1 + z**2),
    lambda z: (1 + z**2) ** sp.Rational(5, 4),
    lambda z: 1 / (2 + sp.cos(z)),
    lambda z: z**3,
    lambda z: sp.besselj(1, z),
]
expressions = st.recursive(
    st.sampled_from([x, x, x - 1, 3 * x / 2, sp.pi, sp.Rational(1, 3)]),
    lambda inner: st.one_of(
        st.builds(lambda f, z: f(z), st.sampled_from(UNARY), inner),
        st.builds(sp.Add, inner, inner),
        st.builds(sp.Mul, inner, inner),
    ),
    max_leaves=4,
).filter(lambda e: not e.has(sp.re, sp.im, sp.conjugate))


def cell(a, b):
    return Cell.bare(Panel.whole(0), [arb(a), arb(b)])


@settings(max_examples=60)
@given(expressions, st.integers(-16, 16))
def test_every_arithmetic_gives_the_true_value(expression, eighths):
    point = eighths / 8
    exact = expression.subs(x, sp.Rational(eighths, 8)).evalf(50)
    with ctx.workprec(128), mpmath.workdps(40):
        truth = arb(str(exact), 1e-45 * max(1, abs(float(exact))))
        ball = evaluator([expression], [x], BALL)(arb(point))[0]
        assert ball.overlaps(truth) and ball.rad() < 1e-30 * max(1, abs(float(exact)))
        wide = evaluator([expression], [x], INTERVAL)(Interval.of(arb(point), arb(point + 0.25)))[0]
        assert not (wide.lo > truth or wide.hi < truth)
        plain = evaluator([expression], [x], MPMATH)(mpmath.mpf(point))[0]
        assert mpmath.almosteq(plain, mpmath.mpf(exact), 1e-30, 1e-30)
    rough = evaluator([expression], [x], FLOAT)(np.array([point]))[0]
    assert rough == pytest.approx(float(exact), rel=1e-9, abs=1e-11)


@pytest.mark.parametrize(
    "expression", [sp.sqrt(x), sp.log(x), sp.Abs(x), 1 / x, sp.sin(1 / x), sp.asin(x + 1)]
)
def test_a_disc_round_a_singular_point_is_not_finite(expression):
    disc = acb(arb(0, 0.1), arb(0, 0.1))
    assert not evaluator([expression], [x], DISC)(disc)[0].is_finite()


def test_a_bounded_function_of_an_undefined_one_is_undefined():
    expression = sp.sin(sp.sqrt(x))
    assert not evaluator([expression], [x], BALL)(arb(-1))[0].is_finite()
    assert evaluator([expression], [x], INTERVAL)(Interval.of(arb(-1), arb(1)))[0].undefined


def test_an_unknown_function_is_refused():
    with pytest.raises(UnsupportedError, match="cannot be evaluated"):
        evaluator([sp.Function("f")(x)], [x], BALL)


@pytest.mark.parametrize(
    ("integrand", "exact"),
    [
        (sp.exp(x), lambda: arb(1).exp() - 1),
        (sp.sqrt(x), lambda: arb(2) / 3),
        (abs(x - sp.Rational(1, 3)), lambda: arb(5) / 18),
        (1 / (1 + (10**4 * (2 * x - 1)) ** 2), lambda: arb(10**4).atan() / 10**4),
        (sp.Integral(sp.cos(t**2) * t, (t, 0, x)) * x, lambda: (1 - arb(1).cos()) / 4),
    ],
)
def test_integrals_contain_the_truth_and_are_tight(integrand, exact):
    with ctx.workprec(160):
        ball = integral([Formula(integrand, [x])], [cell(0, 1)], arb(1e-25))
        assert ball.overlaps(exact()) and ball.rad() < 1e-22


def test_a_supremum_finds_a_narrow_spike():
    spike = sp.exp(-((10**5 * (x - sp.Rational(1, 7))) ** 2))
    with ctx.workprec(128):
        cells = suprema([Formula(spike, [x])], [cell(0, 1)], arb(1e-6), 16)
    assert 1 <= max(each.bounds[0] for each in cells) < 1.02


def test_an_implicit_function_is_integrated():
    # With w + w^3 = x, the integral of w dx over [0, 2] is that of w (1 + 3 w^2) dw over [0, 1].
    formula = Implicit(t, (t + t**3 - x, 1 + 3 * t**2), (x, t), lambda _: 5.0)
    with ctx.workprec(160):
        ball = integral([formula], [cell(0, 2)], arb(1e-25))
        assert ball.contains(arb(5) / 4) and ball.rad() < 1e-22


def test_an_implicit_function_without_a_root_is_not_finite():
    assert not Implicit(t, (t**2 + 1 + x, 2 * t), (x, t), lambda _: 1.0).at(arb(1)).is_finite()


def test_an_interrupt_passes_through_quadrature():
    def integrand(t, analytic):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        path_integral(integrand, 0, 1, 1000)


def span(a, b):
    return Interval(arb(a), arb(b))


@pytest.mark.parametrize(
    "expression",
    [
        sp.atan(1 / x),
        sp.atan(sp.sin(x) / x**2),
        sp.atan(sp.sin(x) / x**2) + sp.atan(sp.sin(x) / x**4),
        sp.atan(sp.tan(x + sp.pi / 2, evaluate=False)),
        sp.tanh(sp.coth(x)),
        sp.acot(x),
        sp.atan2(x, -1),
        sp.exp(-1 / x),
        sp.Abs(x) / x,
        sp.floor(x),
        sp.ceiling(x),
        sp.sign(x),
        x + sp.Heaviside(x),
        sp.Piecewise((1, x**3 > 0), (0, True)),
        sp.atan(sp.log(x**2)),
    ],
    ids=str,
)
def test_a_jump_or_pole_leaves_a_watched_range_undefined(expression):
    ranges = pole_free([expression], [x], [x], [0])
    for side in (span(-0.5, 0.5), span(0, 0.5), span(-0.5, 0)):
        assert ranges(side)[0].undefined
    assert ranges(span(0.25, 0.375))[0].finite and ranges(span(-0.375, -0.25))[0].finite


@pytest.mark.parametrize(
    "expression",
    [sp.sinh(x) / x, sp.sign(x) * x**2, sp.sqrt(sp.Abs(x)), sp.atan2(x, 1), sp.floor(t) * x],
    ids=str,
)
def test_a_continuous_function_keeps_its_range(expression):
    side = span(-0.25, 0.25)
    assert pole_free([expression], [t, x], [x], [0])(side, side)[0].finite


def test_a_half_line_may_end_at_a_pole_but_not_at_a_step():
    half_line = span(0, "inf")
    assert pole_free([1 / x], [x], [x], [0])(half_line)[0].lo >= 0
    assert pole_free([sp.sign(x)], [x], [x], [0])(half_line)[0].undefined
