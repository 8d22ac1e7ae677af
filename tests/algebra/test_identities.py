"""The exact test of identities says yes to true ones, and never to false ones."""

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symvar.algebra.identities import is_identity
from symvar.algebra.jets import folded

x, y = sp.symbols("x y", real=True)
TRUE = [
    sp.sin(2 * x) - 2 * sp.sin(x) * sp.cos(x),
    sp.exp(x / 2) ** 3 * sp.exp(x / 3 + y) - sp.exp(11 * x / 6) * sp.exp(y),
    sp.sqrt(1 + x**2 / (1 - x**2)) * sp.sqrt(1 - x**2) - 1,
    (1 + x) ** sp.Rational(3, 2) - x * sp.sqrt(1 + x) - sp.sqrt(4 + 4 * x) / 2,
    sp.tanh(x) ** 2 + sp.sech(x) ** 2 - 1,
    sp.log((x * x - 1) / (x - 1)) - sp.log(x + 1),
    sp.log(12) - 2 * sp.log(2) - sp.log(3),
    abs(x + y) * sp.sign(x + y) - x - y,
    sp.Max(x, 1) + sp.Min(x, 1) - x - 1,
    sp.Piecewise((0, x < 0), (x, x < 1), (1, True)) - sp.Max(x, 0) + sp.Max(x - 1, 0),
]
FALSE = [
    sp.sqrt(x**2) - x,
    sp.sqrt((x - 1) ** 2) * sp.sign(x) - x + 1,
    sp.atan(sp.tan(x)) - x,
    sp.asin(sp.sin(x)) - x,
    sp.sqrt(1 - sp.sin(x) ** 2) - sp.cos(x),
    sp.sqrt(x**2 + 2 * x + 1) - x - 1,
    (x**3) ** sp.Rational(1, 3) * (x**2) ** sp.Rational(1, 6) - x,
    sp.Max(x, y) - x,
]


@pytest.mark.parametrize("expr", TRUE, ids=str)
def test_true(expr):
    assert is_identity(expr) and not is_identity(expr + x / 10**40)


@pytest.mark.parametrize("expr", FALSE, ids=str)
def test_false(expr):
    assert not is_identity(expr)


def test_a_side_that_is_ruled_out_is_left_out():
    assert is_identity(abs(x) - x, [x**3]) and not is_identity(abs(x) - x, [x**2])


leaves = st.sampled_from([x, y, sp.S(2), -sp.S.Half, sp.pi, x + 1, x - y])
unary = st.sampled_from([sp.sin, sp.cos, sp.exp, sp.tanh, abs, lambda u: sp.sqrt(u * u + 1)])
formulas = st.recursive(
    leaves,
    lambda inner: (
        st.builds(lambda f, u: f(u), unary, inner)
        | st.builds(sp.Add, inner, inner)
        | st.builds(sp.Mul, inner, inner)
    ),
    max_leaves=4,
)


@settings(max_examples=60)
@given(formulas, formulas)
def test_against_values(a, b):
    assert is_identity((a + b) ** 2 - a**2 - 2 * a * b - b**2)
    gaps = [abs((a - b).subs({x: p, y: q}).evalf(30)) for p, q in ((0.3, -1.1), (-1.7, 0.4))]
    assert max(gaps) < 1e-9 or not is_identity(a - b)


def test_the_size_of_a_sign_does_not_swallow_the_sign():
    product = sp.sign(x) / sp.sqrt(sp.Abs(sp.sign(x)))
    assert folded(product).subs(x, -2) == -1
