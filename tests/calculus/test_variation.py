import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symvar.calculus.variation import Atom, directional, euler_lagrange, first_variation

x = sp.Symbol("x")
u, v, h = (sp.Function(name)(x) for name in "uvh")
FACTORS = [x, u, v, u.diff(x), v.diff(x), u.diff(x, 2), v.diff(x, 3)]
densities = st.lists(
    st.lists(st.sampled_from(FACTORS), min_size=2, max_size=3), min_size=1, max_size=3
).map(lambda terms: sum(sp.Mul(*term) for term in terms))


def test_a_beam_keeps_its_boundary_terms():
    found = first_variation(sp.Integral(u.diff(x, 2) ** 2, (x, 0, 1)), [u])
    assert found.euler == {(u, 0, 1): 2 * u.diff(x, 4)}
    assert found.ends[Atom(u, 1, sp.S.One)] == 2 * u.diff(x, 2).subs(x, 1)
    assert found.ends[Atom(u, 0, sp.S.Zero)] == 2 * u.diff(x, 3).subs(x, 0)


def test_a_product_is_differentiated_before_it_is_varied():
    density = sp.Derivative(x * u, x) ** 2 / 2
    assert sp.expand(euler_lagrange(density, u, [u]) + x * (x * u).diff(x, 2)) == 0


@settings(max_examples=8)
@given(densities)
def test_the_first_variation_is_the_directional_derivative(density):
    step, base, move = sp.Symbol("step"), {u: 1 + x**4, v: x - x**5}, {u: 2 + x**2, v: 1 - x**3}

    def value(expr, functions):
        for field, formula in functions.items():
            expr = expr.replace(field.func, sp.Lambda(x, formula))
        return expr.doit()

    functional = sp.Integral(density, (x, 0, 1)) * (1 + u.subs(x, 1))
    expected = (
        value(functional, {f: base[f] + step * move[f] for f in base}).diff(step).subs(step, 0)
    )
    found = first_variation(functional, [u, v])
    total = sum(
        sp.integrate(sp.expand(value(e, base) * move[f]), (x, a, b))
        for (f, a, b), e in found.euler.items()
    )
    total += sum(value(e, base) * value(atom.expr, move) for atom, e in found.ends.items())
    assert total == expected


def test_the_second_variation():
    twice = sp.Integral(u.diff(x) ** 2 + u**4, (x, 0, 1))
    for _ in range(2):
        twice = directional(twice, {u: h}, [u, h])
    assert twice == sp.Integral(2 * h.diff(x) ** 2 + 12 * u**2 * h**2, (x, 0, 1))
