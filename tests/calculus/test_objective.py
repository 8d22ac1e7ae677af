import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp

from symvar import AccuracyError, Functional, InputError, Problem, UnsupportedError, derive

x, a, b = sp.symbols("x a b")
u, v = sp.Function("u")(x), sp.Function("v")(x)
FIN = ("y'(0) = 0", "y(1) = 1")
FLUX = " + ".join(f"b{n}*x^{n}" for n in range(1, 7))


@pytest.fixture(scope="module")
def radiating():
    return derive(Problem("((1 + y/5)*y')' = y + y^4/5", *FIN))


def close(found, expected, digits):
    with mpmath.workdps(digits + 20):
        expected = mpmath.mpf(str(sp.N(expected, digits + 20)))
        return abs(found - expected) <= mpmath.mpf(10) ** -digits * abs(expected)


def test_the_tables_of_anderson_and_arthurs(radiating):
    fin = derive(Problem("y'' = y^(5/4)", *FIN))
    primal = fin.primal.lambdify("1" + "".join(f" + a{n}*(x^{n} - 1)" for n in range(2, 7)))
    first = primal.value([0.25190, 0.16269, -0.11734, -0.01002, 0.04415])
    second = fin.dual.lambdify(FLUX).value([0.59917, 0.03315, 0.03838, 0.05957, 0.00868, -0.01068])
    third = radiating.dual.lambdify(FLUX).value([0.7021, 0.0192, 0.1257, -0.0645, 0.0927, -0.0205])
    assert [first, second, third] == pytest.approx(
        [0.3321940367, 0.3321872528, 0.4575206147], abs=1e-10
    )


def test_newton_on_an_implicit_dual(radiating):
    dual = radiating.dual.lambdify(FLUX, backend="mpmath", digits=25)
    with mpmath.workdps(30):
        c = mpmath.matrix([0.7, 0, 0.12, 0, 0, 0])
        for _ in range(5):
            c -= mpmath.lu_solve(dual.hessian(c), dual.gradient(c))
        assert mpmath.norm(dual.gradient(c)) < 1e-20
    assert close(dual.value(c), sp.Rational("0.45752151421808452"), 16)
    assert mpmath.mp.dps == 15


@pytest.mark.parametrize(
    ("statements", "solution", "flux"),
    [
        (("y'' = y^3 - (2*x - 1)^3", "y(0) = -1", "y(1) = 1"), "2*x - 1", "2"),
        (("y'' = y^2 - x^4 + 2", "y(1) = 1", "y'(2) + y(2) + y(2)^4 = 264"), "x^2", "2*x"),
        (("y'' = 2 - y^2 + (x^2 - 3)^2", "y(0) = -3", "y(1) = -2"), "x^2 - 3", "2*x"),
        (("y'' + 2*y'/x = exp(y) + 6 - exp(x^2)", *FIN), "x^2", "2*x^3"),
        (("y'' = sinh(2*y + 1) - sinh(2*x + 1)", "y'(0) = 1", "y(1) = 1"), "x", "1"),
        pytest.param(
            ("y'' = y/(1 + y) - x/(1 + x)", "y(0) = 0", "y(1) = 1"),
            "x",
            "1",
            marks=pytest.mark.slow,
        ),
        (("(exp(y)*y')' = y + exp(x) - x", "y'(0) - y(0) = 1", "y(1) = 1"), "x", "exp(x)"),
        (
            ("(piecewise((1, x < 1/2), (3, x >= 1/2))*y')' = 0", "y(0) = 0", "y(1) = 2"),
            "min(3*x, x + 1)",
            "3",
        ),
    ],
)
def test_the_gap_closes_at_a_manufactured_solution(statements, solution, flux):
    found = derive(Problem(*statements))
    primal = found.primal.lambdify(solution, backend="mpmath", digits=20).value()
    dual = found.dual.lambdify(flux, backend="mpmath", digits=20).value()
    assert abs(primal - dual) < 1e-19 * abs(primal)
    assert found.dual.lambdify(flux).value() == pytest.approx(float(primal), rel=1e-11)


def test_derivatives_agree_with_differences():
    found = derive(Problem("y'' = y + y^3", "y(0) = 1", "y'(1) + y(1) + y(1)^3 = 0"))
    c, steps = np.array([-0.7, 0.4]), 1e-5 * np.eye(2)
    for functional in (found.primal, found.dual):
        f = functional.lambdify(sp.exp(a * x) + b**2 * x)
        differences = [(f.value(c + h) - f.value(c - h)) / 2e-5 for h in steps]
        assert f.gradient(c) == pytest.approx(differences, rel=1e-7)
        differences = [(f.gradient(c + h) - f.gradient(c - h)) / 2e-5 for h in steps]
        assert f.hessian(c) == pytest.approx(np.array(differences), rel=1e-7)


def test_several_fields_higher_derivatives_and_quotients():
    quotient = sp.Integral(u.diff(x, 2) ** 2, (x, 0, 1)) / sp.Integral(v**2, (x, 0, 1))
    f = Functional(quotient + u.diff(x).subs(x, 1), [u, v]).lambdify([a * x**3, b * x])
    exact = 36 * a**2 / b**2 + 3 * a
    assert f.coefficients == (a, b)
    expected = np.array(sp.hessian(exact, (a, b)).subs({a: 1, b: 2}), dtype=float)
    assert pickle.loads(pickle.dumps(f)).hessian([1, 2]) == pytest.approx(expected)


@pytest.mark.parametrize(("backend", "digits"), [("numpy", 12), ("mpmath", 30)])
def test_singular_ends_kinks_and_thin_layers(backend, digits):
    def of(density, trial):
        return Functional(sp.Integral(density, (x, 0, 1)), [u]).lambdify(
            trial, None, backend, digits
        )

    assert close(
        of(u.diff(x) ** 2, (1 - x) ** sp.Rational(3, 4)).value(), sp.Rational(9, 8), digits
    )
    assert close(of(u.diff(x) ** 2, sp.exp(-(10**6) * x)).value(), 500000, digits)
    third = sp.Rational(1, 3)
    curvature = of(abs(u) ** (4 * third), x - a).hessian([third])[0, 0]
    assert close(curvature, 4 * third * (third**third + (2 * third) ** third), digits)


def test_refusals(radiating):
    energy = Functional(sp.Integral(u.diff(x) ** 2 + sp.sqrt(u), (x, 0, 1)), [u])
    with pytest.raises(AccuracyError, match="diverge"):
        energy.lambdify(sp.sqrt(x), digits=6).value()
    with pytest.raises(InputError, match="not real"):
        energy.lambdify(a * x).value([-1])
    with pytest.raises(InputError, match="Legendre"):
        radiating.dual.lambdify(a * x).value([-5])
    with pytest.raises(InputError, match="one finite number"):
        energy.lambdify(a * x).value([1, 2])
    with pytest.raises(InputError, match="no value is given for b"):
        energy.lambdify(a * x + b, [a])
    with pytest.raises(UnsupportedError, match="moves"):
        energy.lambdify(abs(x - a))
