import mpmath
import pytest
import sympy as sp

from symvar.calculus import antiderivatives as module
from symvar.calculus.antiderivatives import potential

y, n = sp.Symbol("y", real=True), sp.Symbol("n")


@pytest.mark.parametrize(
    "f",
    [
        (2 * y + 5) ** sp.Rational(1, 3),
        y * abs(y),
        abs(y + sp.Rational(1, 3)) ** 3,
        sp.sign(y) * sp.sqrt(abs(y)),
        sp.Max(y, 0) ** 2,
        y**2 * sp.exp(-3 * y),
        y * sp.sin(2 * y + 1),
        2**y + sp.tanh(y) + sp.tan(y),
        y / (y - 2),
        y / (1 + y) ** 2,
        (y + 1) / (y**2 + y + 1),
        y * sp.exp(y**2),
        (1 + y / 5) * (y + y**4),
        sp.exp(y) * (1 + sp.exp(y)) ** 2,
        sp.log(3 - y),
    ],
    ids=str,
)
def test_closed_forms_agree_with_quadrature_on_both_sides_of_zero(f):
    found, integrand = potential(f, y), sp.lambdify(y, f, "mpmath")
    assert not found.has(sp.Integral)
    for path in ([0, 0.75], [0, -1 / 3, -0.75]):
        assert float(found.subs(y, path[-1])) == pytest.approx(float(mpmath.quad(integrand, path)))


def test_base_points_and_branches():
    assert potential(y**n, y) == y ** (n + 1) / (n + 1)
    assert potential(sp.log(y), y) == y * sp.log(y) - y
    assert potential(1 / y**2, y) == 1 - 1 / y
    assert potential(1 / y, y, [sp.S(-2)]) == sp.log(-y)
    assert potential(1 / y, y) == sp.log(abs(y))


@pytest.mark.parametrize("f", [sp.exp(y**3), 1 / (2 + sp.cos(y)), (1 + y + y**7) ** 500], ids=str)
def test_the_rest_stays_a_definite_integral(f):
    found = potential(f, y)
    assert isinstance(found, sp.Integral) and found.limits[0][1:] == (0, y)
    assert found.diff(y) == f


def test_a_wrong_rule_is_not_believed(monkeypatch):
    monkeypatch.setitem(module._TABLE, sp.sin, sp.cos)
    assert isinstance(potential(sp.sin(y), y), sp.Integral)


def test_a_long_source_in_another_variable_is_carried_along():
    x = sp.Symbol("x", real=True)
    source = (1 + x + sp.sin(x)) ** 30 / (2 + x**2) ** 9
    assert potential(y**2 * (y**3 + source), y) == y**6 / 6 + source * y**3 / 3
