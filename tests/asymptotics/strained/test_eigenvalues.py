import pickle
from dataclasses import replace

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symvar import InputError, Problem, UnsupportedError, strained
from symvar.asymptotics.strained.eigenvalues import corrections as eigenvalues

x, eps, L, a, b = sp.symbols("x eps L a b")
Q, pi = sp.Rational, sp.pi
FIXED = "y(0) = 0", "y(1) = 0"
PERIODIC = "y(0) = y(2*pi)", "y'(0) = y'(2*pi)"


def expand(*statements, order=2, mode=1, name="lambda", **keywords):
    return strained.eigenvalue(Problem(*statements, **keywords), name, order=order, mode=mode)


def taylor(expr, order):
    return [expr.diff(eps, n).subs(eps, 0) / sp.factorial(n) for n in range(order + 1)]


def same(found, expected):
    return all(sp.cancel(p - q) == 0 for p, q in zip(found, expected, strict=True))


def close(found, expected, tolerance):
    return all(abs(p - q) <= tolerance * (1 + abs(q)) for p, q in zip(found, expected, strict=True))


@settings(max_examples=3)
@given(st.integers(-3, 3), st.integers(1, 3), st.integers(-2, 2), st.integers(1, 4))
def test_moved_ends_stretch_the_string(left, right, drift, mode):
    ends = f"y({left}*eps^2) = 0", f"y(L + {right}*eps) = 0"
    result = expand(f"y'' + 2*({drift})*y' + lambda*y = 0", *ends, order=3, mode=mode)
    exact = drift**2 + (mode * pi / (L + right * eps - left * eps**2)) ** 2
    assert same(result.coefficients, taylor(exact, 3))
    assert result.residual_order == 4


@pytest.mark.parametrize(
    ("mode", "expected", "split"),
    [
        (1, [0, 0, Q(-1, 2), 0, Q(7, 128)], None),
        (2, [1, -1, Q(-1, 8), Q(1, 64), Q(-1, 1536)], 1),
        (5, [4, 0, Q(5, 12), 0, Q(-763, 13824)], 2),
        (6, [9, 0, Q(1, 16), Q(-1, 64), Q(13, 20480)], 3),
    ],
)
def test_mathieu_characteristic_values(mode, expected, split):
    result = expand("y'' + (lambda - 2*eps*cos(2*x))*y = 0", *PERIODIC, order=4, mode=mode)
    assert list(result.coefficients) == expected
    assert result.splits_at == split


def test_a_pair_that_mixes_both_eigenfunctions():
    result = expand("y'' + lambda*y = eps*(a*cos(2*x) + b*sin(2*x))*y", *PERIODIC, mode=3, order=1)
    assert result.coefficients == (1, sp.sqrt(a**2 + b**2) / 2)
    assert result.partner == (1, -sp.sqrt(a**2 + b**2) / 2)


def test_anharmonic_well():
    result = expand("-y'' + x^2*y + eps*x^4*y = lambda*y", "y(-oo) = 0", "y(oo) = 0", order=4)
    assert result.coefficients == (1, Q(3, 4), Q(-21, 16), Q(333, 64), Q(-30885, 1024))
    shifted = expand("-y'' + a^2*x^2*y + eps*x*y = lambda*y", "y(-oo) = 0", "y(oo) = 0", mode=3)
    assert same(shifted.coefficients, [5 * a, 0, -1 / (4 * a**2)])


def test_robin_end_with_a_transcendental_root():
    result = expand(
        "y'' + beta^2*y = 0", "y'(0) = 0", "y'(1) + (2 + eps)*y(1) = 0", name="beta", mode=2
    )
    with mpmath.workdps(30):
        root = mpmath.taylor(
            lambda e: mpmath.findroot(lambda k: k * mpmath.tan(k) - 2 - e, 3.6), 0, 2
        )
    found = [c.subs(result.root.symbol, result.root.value) for c in result.coefficients]
    with mpmath.workdps(30):
        assert close(found, root, 1e-20)


def test_eigenvalue_in_a_condition_and_a_zero_eigenvalue():
    # k tan k = eps, and cot k = eps k
    cooled = expand("y'' + lambda*y = 0", "y'(0) = 0", "y'(1) + eps*y(1) = 0", order=3)
    assert cooled.coefficients == (0, 1, Q(-1, 3), Q(4, 45))
    loaded = expand("-y'' = lambda*y", "y(0) = 0", "y'(1) = eps*lambda*y(1)")
    assert same(loaded.coefficients, taylor((pi / 2 / (1 + eps)) ** 2, 2))


def test_a_step_in_the_density():
    step = "y'' + lambda*(1 + eps*piecewise((1, x < 1/3), (0, otherwise)))*y = 0"
    result = expand(step, *FIXED)

    def eigenvalue(e):
        s = mpmath.sqrt(1 + e)
        tan = mpmath.tan
        return mpmath.findroot(lambda k: tan(s * k / 3) / s + tan(2 * k / 3), 3.1) ** 2

    with mpmath.workdps(30):
        assert close(
            [c.evalf(30) for c in result.coefficients], mpmath.taylor(eigenvalue, 0, 2), 1e-20
        )


def test_numerical_terms_at_a_singular_end():
    result = expand("y'' + y'/x + lambda*y = 0", "y'(0) = 0", "y(1 + eps) = 0", mode=2)
    with mpmath.workdps(30):
        square = sp.Float(mpmath.besseljzero(0, 2) ** 2, 30)
    assert result.status == "estimated"
    assert close(result.coefficients, [square, -2 * square, 3 * square], 1e-23)
    points = np.array([0, 0.3, 1.001])
    values = result(points, "0.001")
    exact = [float(sp.besselj(0, sp.sqrt(square) * p / 1.001)) for p in points]
    assert close(values / values[0], exact, 1e-7)


def test_numerical_terms_of_a_beam_and_of_a_tapered_string():
    beam = expand(
        "y'''' = lambda*y", "y(0) = 0", "y''(0) = 0", "y(1 + eps) = 0", "y''(1 + eps) = 0"
    )
    assert close(beam.coefficients, [c.evalf(30) for c in taylor((pi / (1 + eps)) ** 4, 2)], 1e-23)
    tapered = expand("(1 + x)^2*y'' + eps*(1 + x)*y' + lambda*y = 0", *FIXED, order=3)
    exact = taylor((pi / sp.log(2)) ** 2 + (1 - eps) ** 2 / 4, 3)
    assert close(tapered.coefficients, [c.evalf(30) for c in exact], 1e-23)
    assert tapered.coefficients[3] == 0


@pytest.mark.parametrize(
    ("equation", "end", "expected"),
    [
        ("y'' + (lambda + 1000)*y = eps*y", "y(1) = 0", np.pi**2 - 1000),
        ("y'' = lambda*y + eps*y", "y(1) = 0", -(np.pi**2)),
        ("y'' + lambda*y = eps*y", "y'(1) = 30*y(1)", -900),
    ],
)
def test_the_first_mode_is_the_extreme_one(equation, end, expected):
    first = expand(equation, "y(0) = 0", end, order=0).coefficients[0]
    assert float(first) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("statements", "error", "words"),
    [
        (("eps*y'' - y' + lambda*y = 0", *FIXED), UnsupportedError, "highest derivative"),
        (("y'' + lambda*y = eps*y^3", *FIXED), UnsupportedError, "linear"),
        (("y'' + lambda*y = eps", *FIXED), InputError, "homogeneous"),
        (("y'' + lambda*y = sqrt(eps)*y", *FIXED), UnsupportedError, "no power series"),
        (("y'' + lambda*y = eps*a*y/(1 + x)", *FIXED), UnsupportedError, "--let a="),
        (("y'' + lambda*y = eps*exp(-10^7*(x - 0.4)^2)*y", *FIXED), UnsupportedError, "rough"),
        (("(x*y')' + lambda*x*y = 0", "y(eps) = 0", "y(1) = 0"), UnsupportedError, "singular"),
        (("y'' + lambda*y = 0", *FIXED), InputError, "not a parameter"),
    ],
)
def test_refusals(statements, error, words):
    with pytest.raises(error, match=words):
        expand(*statements)


def test_a_wrong_coefficient_is_withheld(monkeypatch):
    honest = eigenvalues._expand

    def spoiled(*arguments):
        found = honest(*arguments)
        return replace(
            found, coefficients=[*found.coefficients[:2], found.coefficients[2] + Q(1, 999)]
        )

    monkeypatch.setattr(eigenvalues, "_expand", spoiled)
    for weight in ("1", "(1 + x)"):
        with pytest.raises(UnsupportedError, match="fails its own check"):
            expand(f"y'' + lambda*{weight}*y = eps*x*y", *FIXED)


def test_the_result_pickles_evaluates_and_leaves_the_precision():
    before = mpmath.mp.prec
    result = expand("-y'' = lambda*y", "y(0) = 0", "y(1 + eps) = 0", let={"eps": 0.01}, order=3)
    copy = pickle.loads(pickle.dumps(result))
    assert float(copy.value()) == pytest.approx((np.pi / 1.01) ** 2, rel=1e-7)
    assert abs(copy("1 + eps")) < 1e-6
    assert "solvable if" in str(copy) and r"\lambda" in copy._repr_latex_()
    assert mpmath.mp.prec == before
    with pytest.raises(InputError, match="outside"):
        copy(2)


def test_adjoint_of_a_problem_that_is_not_self_adjoint():
    found = strained.adjoint(Problem("y'' + a*y' + b*y = x", "y(0) = 2", "y'(1) + L*y(1) = 3"))
    u = found.unknown
    assert sp.expand(found.equation.lhs - (u.diff(x, 2) - a * u.diff(x) + b * u)) == 0
    # Green's identity, on polynomials that meet the two sets of conditions.
    p, q = sp.symbols("p q")
    y, v = 2 + x + p * x**3, x + q * x**2
    y = y.subs(p, sp.solve((y.diff(x) + L * y).subs(x, 1) - 3, p)[0])

    def on(expr, function):
        return expr.subs(u.func, sp.Lambda(x, function)).doit()

    v = v.subs(q, sp.solve(on(found.conditions[1].lhs, v), q)[0])
    assert on(found.conditions[0].lhs, v) == 0
    inside = v * (y.diff(x, 2) + a * y.diff(x) + b * y) - y * on(found.equation.lhs, v)
    primitive = sp.Poly(inside, x).integrate()
    assert sp.cancel(primitive.eval(1) - on(found.solvability.rhs, v)) == 0


def test_transfer_of_a_nonlinear_condition():
    problem = Problem("y'' = y", "y(0) = 1", "y'(1 + eps + eps^2) = y(1 + eps + eps^2)^2")
    side = strained.transfer(problem, order=3)[1].lhs
    z = 1 + eps + eps**2
    found = side.subs(problem.unknowns[0].func, sp.Lambda(x, x**5)).doit()
    assert taylor(found, 3) == taylor(5 * z**4 - z**10, 3)
