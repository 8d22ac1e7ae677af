import pickle

import numpy as np
import pytest
import sympy as sp
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from symvar import AccuracyError, InputError, UnsupportedError
from symvar.variations import Region, functional, vary

x, y, a, b, P = sp.symbols("x y a b P")
u, v, w = (sp.Function(name)(x) for name in "uvw")
U, V = (sp.Function(name)(x, y) for name in "uv")
LINE = [x, u, v, u.diff(x), v.diff(x), u.diff(x, 2), v.diff(x, 3)]
SLOPES = [x, y, U, V, U.diff(x), U.diff(y), V.diff(x), V.diff(y)]
PLANE = [*SLOPES, U.diff(x, 2), U.diff(x, y), V.diff(y, 2)]
BASE = {u: 1 + x**4 / 3, v: x - x**6 / 5, U: 1 + x**3 * y / 2 - y**4 / 3, V: x * y**2 - x**4 / 2}
MOVE = {u: 2 + x - x**3, v: 1 - x + x**4, U: 1 + x - y**2 + x * y, V: 2 - y + x**2 * y}


def polynomials(factors):
    term = st.tuples(st.integers(1, 3), st.lists(st.sampled_from(factors), min_size=2, max_size=3))
    terms = st.lists(term, min_size=1, max_size=3)
    return terms.map(lambda found: sum(c * sp.Mul(*each) for c, each in found))


def sides(relations):
    return [sp.expand(each.lhs - each.rhs) for each in relations]


def check_first_variation(value, expr, fields, **options):
    found, h = vary(functional(expr, fields, **options)), sp.Rational(1, 10**4)
    ahead, back = (value(expr, {f: BASE[f] + s * MOVE[f] for f in fields}) for s in (h, -h))
    deltas = {sp.Function(f"delta_{f.name}")(*f.args): MOVE[f] for f in fields}
    stated = value(found.first, {f: BASE[f] for f in fields} | deltas)
    assert stated == pytest.approx((ahead - back) / float(2 * h), rel=1e-5, abs=1e-6)
    return found


def check_equations(found, density, fields):
    expected = sp.euler_equations(density, fields, fields[0].args)
    assert sides(found.equations) == sides(expected)


@settings(max_examples=12)
@given(polynomials(LINE), polynomials([u.subs(x, 2), v.subs(x, -1), u.diff(x).subs(x, -1)]))
def test_random_lagrangians_on_a_line(value, density, ends):
    density += u**2 + v**2
    found = check_first_variation(value, sp.Integral(density, (x, -1, 2)) + ends, [u, v])
    check_equations(found, density, [u, v])


@settings(max_examples=4)
@given(polynomials(PLANE))
@example(U.diff(x, y) ** 2 * V)
def test_random_lagrangians_on_a_box_with_its_corners(value, density):
    density += U**2 + V**2
    found = check_first_variation(value, sp.Integral(density, (x, 0, 1), (y, -1, 1)), [U, V])
    check_equations(found, density, [U, V])


@settings(max_examples=5)
@given(polynomials(SLOPES))
def test_random_lagrangians_on_a_disc(value, density):
    disc = Region("D", "x y", ["A", "B"])
    expr = disc.integral(density + U**2 + V**2) + disc.integral(x * U * V, "B")
    check_first_variation(value, expr, [U, V], region=disc)


@settings(max_examples=3)
@given(polynomials(LINE[:5]), polynomials(LINE[:5]))
def test_random_products_quotients_and_nests(value, f, g):
    first, second = (sp.Integral(each, (x, 0, 1)) for each in (f + u * v, 1 + g**2))
    nest = sp.Integral((u - sp.Integral(v.diff(x) * u, (x, 0, 1))) ** 2, (x, 0, 1))
    check_first_variation(value, first * u.subs(x, 1) / second + first**2 + nest, [u, v])


@pytest.mark.parametrize(
    "text",
    [
        "integral(u*sqrt(1 + u'^2) + u''^2*u, x, 0, 1) + u(1)^3",
        "integral(u'^2, x, 0, 1)/integral(u^2, x, 0, 1)",
    ],
)
def test_the_second_variation_is_the_second_difference(value, text):
    J, h = functional(text, "u(x)"), sp.Rational(1, 10**3)
    second = vary(J).second
    values = [value(J.expr, {u: BASE[u] + s * MOVE[u]}) for s in (h, 0, -h)]
    stated = value(second.expr, {u: BASE[u], second.fields[0]: MOVE[u]})
    assert stated == pytest.approx(np.diff(values, 2)[0] / float(h**2), rel=1e-4)


def test_a_curved_tie_between_the_ends_bends_the_second_variation(value):
    # On straight lines J = (c^2 + 1 - c)^2 with c = u(0). At c = 1/2 its second derivative is 3.
    second = vary(functional("integral(u'^2, x, 0, 1)", "u(x)", "u(1) = u(0)^2 + 1")).second
    along = {u: sp.S.Half + 3 * x / 4, second.fields[0]: sp.S.One}
    assert value(second.expr, along) == pytest.approx(3)


def test_an_unspecified_lagrangian_keeps_its_partial_derivatives(put):
    found = vary(functional("integral(F(x, u, u'), x, a, b)", "u(x)", functions="F(x, u, p)"))
    s, t, p = sp.symbols("s t p")
    given = {sp.Function("F")(s, t, p): s**2 * t**2 * p**3}
    direct = vary(functional("integral(x^2*u^2*u'^3, x, a, b)", "u(x)"))
    along = {u: x**3 + 1, sp.Function("v")(x): x**2}
    for part in ("equations", "natural_conditions", "jacobi"):
        general = [put(put(each.lhs, given), along) for each in getattr(found, part)]
        special = [put(each.lhs, along) for each in getattr(direct, part)]
        assert list(map(sp.expand, general)) == list(map(sp.expand, special))
    assert sides(direct.equations) == sides(sp.euler_equations(x**2 * u**2 * u.diff(x) ** 3, u, x))


def test_the_natural_conditions_of_a_cantilever():
    found = vary(functional("integral(w''^2/2, x, 0, 1) - P*w(1)", "w(x)", "w(0) = w'(0) = 0"))
    moment, shear = (w.diff(x, n).subs(x, 1) for n in (2, 3))
    assert set(sides(found.natural_conditions)) == {moment, -shear - P}


def test_periodic_ends_have_one_natural_condition():
    found = vary(functional("integral(u'^2/2 + u^2, x, 0, 1)", "u(x)", "u(0) = u(1)"))
    assert sides(found.natural_conditions) == [u.diff(x).subs(x, 1) - u.diff(x).subs(x, 0)]


def test_a_point_load_makes_the_slope_jump():
    found = vary(functional("integral(u'^2/2, x, 0, 1) - P*u(1/2)", "u(x)", "u(0) = u(1) = 0"))
    (jump,) = found.natural_conditions
    slopes = {"-": a, "+": b}
    assert jump.lhs.replace(sp.Limit, lambda *args: slopes[str(args[3])]) == a - b - P


def test_a_free_plate_has_kirchhoffs_shear_and_corner_forces(put):
    density = (U.diff(x, 2) ** 2 + 2 * U.diff(x, y) ** 2 + U.diff(y, 2) ** 2) / 2
    clamped = ["u(0, y) = 0", "u(x, 0) = 0"]
    found = vary(functional(sp.Integral(density, (x, 0, 1), (y, 0, 1)), U, clamped))
    shape = x**5 * y**4
    values = [sp.expand(put(each.lhs, {U: shape})) for each in found.natural_conditions]
    assert -(shape.diff(x, 3) + 2 * shape.diff(x, 1, y, 2)).subs(x, 1) in values
    assert shape.diff(x, 2).subs(x, 1) in values
    assert [each for each in values if each.is_number and each != 0] == [2 * 20]


def test_the_hanging_chain(put):
    length = "integral(sqrt(1 + u'^2), x, -1, 1) = 3"
    found = vary(functional("integral(u*sqrt(1 + u'^2), x, -1, 1)", "u(x)", length))
    (multiplier,), (conserved,) = found.multipliers, found.first_integrals
    catenary, point = {u: 2 * sp.cosh(x / 2) - multiplier}, {x: 0.3, multiplier: 5}
    assert float(put(found.equations[0].lhs, catenary).subs(point)) == pytest.approx(0, abs=1e-14)
    assert abs(float(put(conserved, catenary).subs(point))) == pytest.approx(2)


def test_a_constraint_at_every_point_also_acts_at_a_free_end(put):
    found = vary(
        functional("integral(u'^2 + v'^2, x, 0, 1)", "u(x) v(x)", ["v = u + x", "u(0) = 0"])
    )
    inside, *ends = found.multipliers
    solution = {u: -x / 2, v: x / 2, inside: sp.S.Zero}
    assert [put(each.lhs, solution) for each in found.equations] == [0, 0]
    assert sp.solve([put(each.lhs, solution) for each in found.natural_conditions], ends)
    assert not sp.solve([put(e.lhs, {u: x, v: 2 * x}) for e in found.natural_conditions], ends)


def test_first_integrals_of_a_central_force(put):
    found = vary(functional("integral((u'^2 + v'^2 - u^2 - v^2)/2, x, 0, 1)", "u(x) v(x)"))
    orbit = {u: 2 * sp.cos(x), v: 3 * sp.sin(x)}
    values = {abs(sp.simplify(put(each, orbit))) for each in found.first_integrals}
    assert values == {sp.Rational(13, 2), 6}  # the energy and the angular momentum


def test_no_first_integral_is_made_up():
    assert vary(functional("integral(u'^2 + x*u^2, x, 0, 1)", "u(x)")).first_integrals == ()


def test_the_legendre_and_jacobi_conditions():
    found = vary(functional("integral(x*u'^2/2 + u^4/4, x, 1, 2)", "u(x)"))
    (h,) = found.second.fields
    assert found.legendre == x
    assert sides(found.jacobi) == [sp.expand(3 * u**2 * h - (x * h.diff(x)).diff(x))]
    pair = vary(functional("integral(u''^2 + 3*u''*v' + u'^2, x, 0, 1)", "u(x) v(x)"))
    assert pair.legendre == sp.Matrix([[2, 3], [3, 0]])


@pytest.mark.parametrize(
    ("text", "extremal", "expected"),
    [
        ("integral(u'^2 - u^2, x, 0, 3)", 0, None),
        ("integral(u'^2 - u^2, x, 0, 4)", "sin(x)", np.pi),
        ("integral(x^2*u'^2 - 5*u^2/4, x, 1, 30)", 0, np.exp(np.pi)),
        ("integral(u''^2 - u^2, x, 0, 6)", 0, brentq(lambda s: np.cos(s) * np.cosh(s) - 1, 4, 5)),
        (  # by Lindelof's tangents to the catenary
            "integral(u*sqrt(1 + u'^2), x, -2, 2)",
            "cosh(x)",
            brentq(lambda s: 1 / np.tanh(s) - s - 2 + 1 / np.tanh(2), 0.1, 2),
        ),
        ("integral(u'^2 + v'^2 - u^2 - v^2, x, 0, 4)", [0, 0], np.pi),  # a double one
    ],
)
def test_conjugate_points(text, extremal, expected):
    J = functional(text, "u(x) v(x)" if isinstance(extremal, list) else "u(x)")
    assert vary(J).conjugate_point(extremal) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("density", "extremal", "error"),
    [
        ("u'^2 - u^2", "x", InputError),
        ("u^2 - u'^2", 0, UnsupportedError),
        ("u'^2 - 10^6*exp(-10^8*(x - 1/3)^2)*u^2", 0, AccuracyError),
    ],
)
def test_no_conjugate_point_is_ruled_out_without_cause(density, extremal, error):
    with pytest.raises(error):
        vary(functional(f"integral({density}, x, 0, 1)", "u(x)")).conjugate_point(extremal)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        (("u'^2", "u(x)"), InputError, "not a functional"),
        (("integral(u'^2, x, 0, 1)", "u(x) v(x)"), InputError, "does not occur"),
        (("integral(u'^2, x, 0, 1)", "u(x) v(y)"), InputError, "same variables"),
        (("integral(u'^2, D)", "u(x)"), InputError, "limits"),
        (("integral(u'^2, x, 0, 1)", "u(x)", ["u(0) = 0", "u(0) = 1"]), InputError, "contradicts"),
        (("integral(u'^2, x, 0, 1)", "u(x)", "u >= 0"), UnsupportedError, "only equations"),
        (("integral(u'^2, x, 0, u(0))", "u(x)"), UnsupportedError, "fixed limits"),
        (("integral(u'*u(1 - x), x, 0, 1)", "u(x)"), UnsupportedError, "fixed point"),
    ],
)
def test_refusals_name_their_cause(arguments, error, words):
    with pytest.raises(error, match=words):
        vary(functional(*arguments))


def test_a_free_boundary_that_a_constraint_restricts_is_refused():
    disc = Region("D", "x y")
    J = functional(disc.integral(U.diff(x) ** 2 + V.diff(y) ** 2), [U, V], "v = u + x", region=disc)
    with pytest.raises(UnsupportedError, match="free boundary"):
        _ = vary(J).natural_conditions


def test_a_line_source_in_the_plane_is_refused():
    body = sp.Integral(U.diff(x) ** 2 + U.diff(y) ** 2, (x, 0, 1), (y, 0, 2))
    J = functional(body + sp.Integral(U.subs(y, 1), (x, 0, 1)), U)
    with pytest.raises(UnsupportedError, match="not on a face"):
        _ = vary(J).equations


def test_results_pickle_and_typeset():
    found = pickle.loads(pickle.dumps(vary(functional("integral(w''^2, x, 0, 1)", "w(x)"))))
    assert "2*w'''' = 0" in str(found) and r"\delta J" in found._repr_latex_()
