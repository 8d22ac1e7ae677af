"""Quotients 0/0: the smooth ones have their limit, and true poles stay poles."""

import numpy as np
import pytest
import sympy as sp
from flint import acb, arb, ctx

from symvar.algebra.removable_singularities import limit_at
from symvar.arithmetic.balls import BALL, DISC
from symvar.arithmetic.evaluate import constant, evaluator
from symvar.arithmetic.floating_point import FLOAT
from symvar.arithmetic.intervals import INTERVAL, Interval
from symvar.bounds.function_ranges import infimum

x, y = sp.symbols("x y", real=True)
SMOOTH = [  # a quotient, where it is 0/0, and its limit when y = 2
    (sp.sinh(x) / x, 0, 1),
    (sp.cosh(x) / x - sp.sinh(x) / x**2, 0, 0),
    ((sp.cosh(x) - sp.sinh(x) / x) / x**2, 0, sp.Rational(1, 3)),
    (x * sp.coth(x * y) * sp.Max(y, 0), 0, 1),
    (sp.sin(sp.pi * x) / (x * (1 - x)), 1, sp.pi),
    (sp.cos(sp.pi * x) / (1 - 4 * x**2), sp.S.Half, sp.pi / 4),
    (sp.exp(sp.log(x) / (x - 1)), 1, sp.E),
]


@pytest.mark.parametrize(("f", "point", "limit"), SMOOTH)
def test_a_smooth_quotient_is_enclosed_at_and_round_its_hole(f, point, limit):
    assert limit_at(f, x, sp.S(point)).subs(y, 2) == limit
    with np.errstate(all="ignore"):
        found = evaluator([f], [x, y], FLOAT)(np.array([float(point)]), 2.0)[0]
    assert found == pytest.approx([float(limit)])
    with ctx.workprec(100):
        at, two = constant(sp.S(point), BALL), arb(2)
        value = evaluator([f], [x, y], BALL)(at, two)[0]
        assert value.overlaps(constant(sp.S(limit), BALL))
        assert value.rad() < 1e-25
        near = at + arb(0, 1 / 32)
        span = evaluator([f], [x, y], INTERVAL)(Interval.of(near), Interval.of(two))[0]
        disc = evaluator([f], [x, y], DISC)(acb(near, arb(0, 1 / 32)), acb(two))[0]
        assert span.finite
        assert disc.is_finite()
        for step in (sp.Rational(-1, 32), sp.Rational(1, 32)):
            assert float(f.subs({x: point + step, y: 2})) in span.ball
            assert acb(complex(f.subs({x: point + step * (1 + sp.I), y: 2}).evalf())) in disc


@pytest.mark.parametrize(
    "f",
    [
        sp.sin(x) / x**2,
        (sp.sin(x) + sp.Rational(1, 10**60)) / x,
        sp.sin(x + y - 2) / x,
        sp.sin(abs(x)) / x,
        sp.sin(x) * sp.atan(1 / x) / x,
        sp.sin(x) / (x * (100 * x - 1)),
    ],
)
def test_a_pole_or_a_jump_is_not_filled(f):
    assert not evaluator([f], [x, y], BALL)(arb(0, 1 / 32), arb(2))[0].is_finite()


def test_an_integral_from_a_branch_point_holds_its_value_in_any_order_of_asking():
    s = sp.Symbol("s", real=True)
    f = sp.Integral(sp.sqrt(s) * sp.exp(s * sp.sqrt(s)), (s, 0, x))
    values = evaluator([f], [x], BALL)
    with ctx.workprec(64):
        for end in map(arb, (16, 1, 0.75, 2, 1 / 1024, 1, 0)):
            found, truth = values(end)[0], (end * end.sqrt()).expm1() * 2 / 3
            assert found.overlaps(truth)
            assert found.rad() < 1e-13 * (1 + truth)
        assert not values(arb(-1))[0].is_finite()
        span = evaluator([f], [x], INTERVAL)(Interval(arb(0), arb(0.3)))[0]
        assert span.lo <= 0 < 0.1191 < span.hi < 0.2


def test_a_slope_is_not_followed_across_a_hidden_jump():
    f = 100 * x - sp.atan(sp.sin(x) / x**2)  # it rises on both sides of 0, and falls by pi there
    assert infimum(f, {x: Interval(arb(-0.01), arb(0.02))}, most=20) < -1.57


def test_an_integral_with_a_parameter_is_split_by_linearity():
    s = sp.Symbol("s", real=True)
    f = sp.Integral(y * sp.cos(s) * (sp.sin(s) + y**2 + 3 * y * s), (s, 0, x))
    with ctx.workprec(64):
        found = evaluator([f], [x, y], BALL)(arb(1), arb(2))[0]
        sine, cosine = arb(1).sin_cos()
        assert found.overlaps(sine**2 + 8 * sine + 12 * (sine + cosine - 1))
        assert found.rad() < 1e-14
