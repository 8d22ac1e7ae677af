"""Every row of the table of functions, in every arithmetic, against mpmath and sympy."""

import random
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from flint import acb, arb, ctx
from sympy.functions.special.polynomials import OrthogonalPolynomial

from symvar.algebra.functions import FUNCTIONS, domain_in, domain_of, function_of
from symvar.arithmetic.balls import BALL, DISC, to_mpf
from symvar.arithmetic.evaluate import constant, evaluator
from symvar.arithmetic.floating_point import FLOAT, MPMATH
from symvar.arithmetic.intervals import INTERVAL, Interval
from symvar.notation.function_names import ELEMENTARY, SPECIAL

x, y = sp.symbols("x y", real=True)
R = sp.Rational
ORDERS = (R(2), R(1, 3), R(-3, 2))
STEPS = (sp.sign, sp.Heaviside, sp.floor, sp.ceiling)
# Poles, jumps and branch points, and a point on each stretch between them.
CENTRES = (
    -3.25,
    -2,
    -1.5,
    -1,
    -0.625,
    -0.3671875,
    -0.25,
    0,
    0.375,
    1,
    1.25,
    1.5703125,
    2,
    3.140625,
)
SHAPES = {
    sp.Heaviside: [(x, R(1, 2))],
    sp.LambertW: [(x,), (x, R(-1))],
    sp.zeta: [(x,), (x, R(1, 3)), (R(5, 2), x)],
    sp.elliptic_e: [(x,), (x, R(1, 3)), (x, R(2)), (R(1), x), (R(2), x)],
    sp.elliptic_f: [(x, R(1, 3)), (x, R(2)), (x, R(-2)), (R(1), x), (R(2), x)],
    sp.beta: [(x, R(3, 4)), (R(-5, 4), x)],
    sp.atan2: [(x, R(1)), (x, R(-1)), (R(-1), x), (R(0), x)],
    sp.polylog: [(R(2), x), (R(1, 3), x), (x, R(1, 2))],
    sp.Max: [(x, R(1))],
    sp.Min: [(x, R(1))],
}


def shapes(function):
    """The arguments to try, with x in each place in turn."""
    if function in SHAPES:
        return SHAPES[function]
    if 1 in function.nargs:
        return [(x,)]
    return [*((order, x) for order in ORDERS), (x, R(3, 4)), (x, R(-5, 4))]


CALLS = [f(*arguments, evaluate=False) for f in FUNCTIONS for arguments in shapes(f)]
every_call = pytest.mark.parametrize("call", CALLS, ids=str)


@pytest.fixture(autouse=True)
def _precision():
    with ctx.workprec(90), mpmath.workdps(22):
        yield


def truth_of(call):
    """mpmath's value at a point, or None where that is not real and finite."""
    slow = FUNCTIONS[call.func].mpmath

    def truth(point):
        arguments = [mpmath.mpf(point if z == x else z) for z in call.args]
        try:
            value = mpmath.mpc(slow(*arguments))
        except (ZeroDivisionError, ValueError, mpmath.libmp.NoConvergence) as error:
            return arb(0, 1e-16) if "failed to converge to the requested" in str(error) else None
        is_real = mpmath.isfinite(value) and abs(value.imag) < 1e-18 * (1 + abs(value))
        return arb(value.real, 1e-16 * (1 + abs(value))) if is_real else None

    return truth


def boxes(call):
    """(centre, radius, points inside), exact in floats."""
    generator = random.Random(str(call))
    for centre in CENTRES:
        radius = generator.choice([2.0**-2, 2.0**-6])
        inner = radius * generator.randrange(-63, 64) / 64
        yield centre, radius, [centre - radius, centre, centre + inner, centre + radius]


def holds(tests, side):
    ranges = evaluator([test for test, _ in tests], [x], INTERVAL)(side)
    return all(
        z.lo > 0 or (sign == "nonzero" and z.hi < 0) or (sign == "nonnegative" and z.lo >= 0)
        for (_, sign), z in zip(tests, ranges, strict=True)
    )


@every_call
def test_real_enclosures_and_domains(call):
    truth, tests = truth_of(call), domain_of(call.func, *call.args)
    on_balls, on_intervals = (evaluator([call], [x], each) for each in (BALL, INTERVAL))
    for centre, radius, points in boxes(call):
        values = [truth(point) for point in points]
        whole = Interval(arb(centre - radius), arb(centre + radius))
        cases = [(whole, values), (Interval(arb(centre), arb(centre)), values[1:2])]
        cases.append((Interval(arb(centre), whole.hi), [values[1], values[3]]))
        for side, inside in cases:
            for found in (Interval.of(on_balls(side.ball)[0]), on_intervals(side)[0]):
                if found.finite:
                    assert all(v is not None and found.ball.overlaps(v) for v in inside), side
            if holds(tests, side):
                assert all(value is not None for value in inside), side


@every_call
def test_a_finite_disc_obeys_cauchy_and_continues_the_real_function(call):
    """The mean on a circle is the value at its centre unless a cut, pole or jump is inside."""
    truth, on_discs, finite = truth_of(call), evaluator([call], [x], DISC), 0
    turns = [acb(arb(2 * k + 1) / 12).exp_pi_i() for k in range(12)]
    for centre, radius, _ in boxes(call):
        disc = on_discs(acb(arb(centre, radius), arb(0, radius)))[0]
        if not disc.is_finite():
            radius /= 256
            disc = on_discs(acb(arb(centre, radius), arb(0, radius)))[0]
        if not disc.is_finite():
            continue
        finite += 1
        rim = [on_discs(centre + turn * radius / 8 + acb(0, arb(0, 1e-20)))[0] for turn in turns]
        if call.func in (sp.Ei, sp.LambertW, sp.erfinv):  # these are continued from the axis only
            rim = [on_discs(acb(arb(centre, radius / 8), arb(0, radius / 8)))[0]]
            assert rim[0].rad() < 0.5 * disc.rad()
        assert disc.real.overlaps(truth(centre)) and all(map(disc.overlaps, rim)), centre
        error = abs(sum(rim) / len(rim) - truth(centre))
        assert error.is_finite() and not error > 1e-9 * abs(disc).upper(), centre
        assert not holds(domain_of(call.func, *call.args), Interval.of(arb(centre))) or all(
            disc.real.overlaps(truth(centre + side * radius)) for side in (-1, 1)
        )
    is_nowhere_real = call.args[0] == x and call.args[-1] == R(-5, 4)
    assert finite or is_nowhere_real or call.func in (sp.re, sp.im, sp.conjugate)


@every_call
def test_points_agree_with_sympy_in_every_arithmetic(call):
    for point in (Fraction(-5, 16), Fraction(7, 16), Fraction(21, 16)):
        arguments = [argument.subs(x, R(point)) for argument in call.args]
        if not holds(domain_of(call.func, *call.args), Interval.of(arb(float(point)))):
            continue
        ball = evaluator([call], [x], BALL)(arb(float(point)))[0]
        assert ball.rad() < 1e-15 * (1 + abs(ball))
        principal = function_of(call)([constant(each, BALL) for each in arguments], False)
        assert principal.imag.is_zero() and principal.real.overlaps(ball)
        rough = evaluator([call], [x], FLOAT)(np.array([float(point)]))[0]
        assert rough == pytest.approx(float(ball), rel=1e-11, abs=1e-13)
        assert ball.overlaps(
            arb(evaluator([call], [x], MPMATH)(mpmath.mpf(float(point)))[0], 1e-16)
        )
        if not issubclass(call.func, OrthogonalPolynomial) or arguments[0].is_Integer:
            exact = call.func(*arguments).evalf(20, chop=True)  # with chop, sympy uses no balls
            assert float(exact) == pytest.approx(float(ball), rel=1e-13, abs=1e-15)


@pytest.mark.parametrize("call", [call for call in CALLS if call.func not in STEPS], ids=str)
def test_there_is_no_jump_inside_the_domain(call):
    truth, tests, gap = truth_of(call), domain_of(call.func, *call.args), 2.0**-40
    for centre in (-2, -1, 0, 1):
        if holds(tests, Interval(arb(centre - gap), arb(centre + gap))):
            assert abs(truth(centre + gap) - truth(centre - gap)) < 1e-6


@pytest.mark.parametrize(
    ("call", "centre", "continuation"),
    [
        (sp.Ei(x), -1, lambda z: -mpmath.e1(-z)),
        (
            sp.LambertW(x, -1),
            -0.2,
            lambda z: mpmath.findroot(lambda w: w * mpmath.exp(w) - z, -2.5),
        ),
        (sp.erfinv(x), 0.5, lambda z: mpmath.findroot(lambda w: mpmath.erf(w) - z, 0.5)),
    ],
)
def test_a_function_is_continued_to_both_sides_of_the_axis(call, centre, continuation):
    disc = evaluator([call], [x], DISC)(acb(arb(centre, 0.01), arb(0, 0.01)))[0]
    assert disc.rad() < 0.5
    for corner in (1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j):
        assert disc.contains(acb(continuation(mpmath.mpc(centre + 0.0099 * corner))))


def test_principal_values_off_the_real_domain():
    for call in (call for call in CALLS if call.args == (x,) and FUNCTIONS[call.func].ball):
        for point in (R(-5, 2), R(1, 2), R(5, 2), R(1, 2) - sp.I):
            z = acb(*(constant(part, BALL) for part in point.as_real_imag()))
            found, exact = (
                function_of(call)([z], False),
                complex(call.func(point).evalf(20, chop=True)),
            )
            assert complex(to_mpf(found.real), to_mpf(found.imag)) == pytest.approx(exact), call


def test_mpmath_arithmetic_has_a_value_where_mpmath_has_none():
    def value(call, point):
        return evaluator([call], [x], MPMATH)(mpmath.mpf(point))[0]

    assert abs(value(sp.chebyshevu(x, R(1, 2), evaluate=False), 2)) < 1e-20
    assert value(sp.polylog(R(1, 3), x), -3) == pytest.approx(mpmath.polylog(1 / 3, -3).real)


def test_every_function_of_the_notation_is_in_the_table():
    named = {f for f in (ELEMENTARY | SPECIAL).values() if isinstance(f, sp.FunctionClass)}
    assert len(named) > 60 and named <= set(FUNCTIONS)


def test_the_domain_of_a_power():
    assert domain_of(sp.Pow, x, 2) == []
    assert domain_of(sp.Pow, x, -2) == [(x, "nonzero")]
    assert domain_of(sp.Pow, x, sp.sqrt(2)) == [(x, "nonnegative")]
    assert domain_of(sp.Pow, x, R(-1, 2)) == domain_of(sp.Pow, x, y) == [(x, "positive")]


def test_a_test_in_a_case_counts_only_where_the_case_applies():
    tests = domain_in(
        sp.Piecewise((1 / (x - 1), x < 0), (sp.log(x + R(1, 2)), x < 2), (1 / x, True))
    )
    assert len(tests) == 3 and holds(tests, Interval(arb(-0.25), arb(0.5)))
    assert holds(tests, Interval(arb(-9), arb(-0.25))) and holds(tests, Interval(arb(1), arb(9)))
    assert not holds(domain_in(sp.Piecewise((1 / x, x < 1), (0, True))), Interval(arb(-1), arb(2)))
    assert domain_in(sp.Integral(1 / y, (y, 1, x)) + 2**x) == []
