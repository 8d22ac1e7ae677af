import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symvar import InputError, UnsupportedError
from symvar.variations import lagrangian

x, t = sp.symbols("x t")
u, v, U = sp.Function("u")(x), sp.Function("v")(x), sp.Function("u")(x, t)
p, r = u.diff(x), v.diff(x)


def check(equations, fields):
    found = lagrangian(equations, fields)
    varied = sp.Matrix([e.lhs for e in sp.euler_equations(found.density, fields, fields[0].args)])
    assert sp.simplify(varied - found.multiplier * sp.Matrix(equations)).is_zero_matrix
    return found.multiplier


@settings(max_examples=8)
@given(st.lists(st.lists(st.sampled_from([x, u, v, p, r]), min_size=2, max_size=3), max_size=3))
def test_a_lagrangian_is_recovered_from_its_equations(terms):
    density = 7 * (u.diff(x, 2) ** 2 + r**2) + sum(sp.Mul(*term) for term in terms)
    equations = [e.lhs for e in sp.euler_equations(density, [u, v], x)]
    assert check(equations, [u, v]) in (sp.eye(2), -sp.eye(2))


@pytest.mark.parametrize(
    ("equation", "field", "multiplier"),
    [
        (p.diff(x) + p + u**3, u, sp.exp(x)),
        (p.diff(x) + p**2 - 1, u, sp.exp(2 * u)),
        (p.diff(x) - (1 + p**2) ** sp.Rational(3, 2), u, (1 + p**2) ** sp.Rational(-3, 2)),
        (u.diff(x, 4) + 2 * u.diff(x, 3) / x - u, u, x),
        (U.diff(t, 2) + U.diff(t) - U.diff(x, 2) + sp.sin(U), U, sp.exp(t)),
    ],
)
def test_a_multiplier_is_found(equation, field, multiplier):
    assert sp.simplify(check([equation], [field]) / multiplier).is_number


@pytest.mark.parametrize(
    "equations",
    [[p.diff(x) - v, r.diff(x) - 2 * u], [p - v, r + u], [p.diff(x) - r, r.diff(x) + p]],
)
def test_the_equations_of_a_system_are_scaled_and_mixed(equations):
    assert check(equations, [u, v]).det() != 0


@pytest.mark.parametrize(
    ("equations", "fields", "words"),
    [
        ("u''' = u", "u(x)", "dE/d(u''') = -dE/d(u''') fails"),
        ("u'' + u*u' = 0", "u(x)", "dE/d(u') = -dE/d(u') + 2 d/dx dE/d(u'') fails"),
        ("du/dt = d^2u/dx^2", "u(x, t)", "the left side is 1 and the right side is -1"),
        (["u'' = v^2", "v'' = u^2*v"], "u(x) v(x)", "dE_1/d(v) = dE_2/d(u) fails"),
    ],
)
def test_the_failing_condition_is_named(equations, fields, words):
    with pytest.raises(UnsupportedError) as refusal:
        lagrangian(equations, fields)
    assert words in str(refusal.value)


def test_each_field_needs_an_equation():
    with pytest.raises(InputError, match="one equation for each"):
        lagrangian("u'' = v", "u(x) v(x)")


def test_a_mean_curvature_that_was_cleared_of_its_denominator():
    found = lagrangian("y'' + y'*(1 + y'^2)/x = 0", "y(x)")
    slope = sp.Function("y")(x).diff(x)
    assert found.density.subs(slope, sp.Rational(3, 4)) - found.density.subs(slope, 0) == x / 4
