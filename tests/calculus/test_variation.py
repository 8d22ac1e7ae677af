import sympy as sp

from symvar.calculus.functionals.atoms import Atom
from symvar.calculus.functionals.variations import directional, euler_lagrange, first_variation

x = sp.Symbol("x")
u, v, h = (sp.Function(name)(x) for name in "uvh")


def test_a_beam_keeps_its_boundary_terms():
    found = first_variation(sp.Integral(u.diff(x, 2) ** 2, (x, 0, 1)), [u])
    assert found.euler == {(u, 0, 1): 2 * u.diff(x, 4)}
    assert found.ends[Atom(u, 1, sp.S.One)] == 2 * u.diff(x, 2).subs(x, 1)
    assert found.ends[Atom(u, 0, sp.S.Zero)] == 2 * u.diff(x, 3).subs(x, 0)


def test_a_product_is_differentiated_before_it_is_varied():
    density = sp.Derivative(x * u, x) ** 2 / 2
    assert sp.expand(euler_lagrange(density, u, [u]) + x * (x * u).diff(x, 2)) == 0


def test_the_second_variation():
    twice = sp.Integral(u.diff(x) ** 2 + u**4, (x, 0, 1))
    for _ in range(2):
        twice = directional(twice, {u: h}, [u, h])
    assert twice == sp.Integral(2 * h.diff(x) ** 2 + 12 * u**2 * h**2, (x, 0, 1))
