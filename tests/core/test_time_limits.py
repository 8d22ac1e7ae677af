import itertools
import os
import sys
import time

import mpmath
import pytest
import sympy as sp
from flint import ctx

from symvar.algebra.point_values import NoValue
from symvar.claims.formulas.ball_values import Point
from symvar.core import time_limits as budget


def spin():
    while True:
        pass


def test_a_result_and_an_error_come_back():
    assert budget.within(60, pow, 2, 10) == 1024
    with pytest.raises(ZeroDivisionError):
        budget.within(60, divmod, 1, 0)
    assert budget.within(60, print, "a stray print") is None


def test_a_long_call_into_c_is_stopped_and_the_next_call_works():
    with pytest.raises(budget.OutOfTime, match=r"0\.2 s"):
        budget.within(0.2, pow, 3, 10**30, 10**400_000 + 1)
    with pytest.raises(budget.OutOfTime, match="ended early"):
        budget.within(60, os._exit, 1)
    assert 0 < budget.within(60, budget.remaining) <= 60


def test_what_was_yielded_before_the_time_was_up_is_kept():
    found = []
    with pytest.raises(budget.OutOfTime):
        found.extend(budget.stream(1, map, time.sleep, [0, 0, 1000]))
    assert found == [None, None]


def test_an_attempt_restores_the_precisions():
    def work():
        mpmath.mp.prec = ctx.prec = 999
        spin()

    before = mpmath.mp.prec, ctx.prec
    assert budget.attempt(0.02, work) is None
    assert (mpmath.mp.prec, ctx.prec) == before
    assert budget.attempt(60, sum, [1, 2]) == 3


def test_an_outer_attempt_ends_the_inner_ones():
    def work():
        for _ in itertools.count():
            budget.attempt(0.003, spin)

    assert [budget.attempt(0.01, work) for _ in range(10)] == [None] * 10
    time.sleep(0.3)  # no interruption arrives afterwards


def test_an_attempt_under_a_profiler():
    sys.setprofile(lambda *_: None)
    try:
        assert budget.attempt(0.01, spin) is None
    finally:
        sys.setprofile(None)


def test_ball_quadrature_can_be_interrupted():
    x = sp.Symbol("x", real=True)

    def work():
        while True:
            try:
                Point({}).ball(sp.Integral(sp.sin(1 / x), (x, 0, 1)))
            except NoValue:
                continue

    assert [budget.attempt(0.01, work) for _ in range(10)] == [None] * 10
