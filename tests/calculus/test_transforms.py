import pickle

import pytest
import sympy as sp
from scipy.optimize import minimize

from symvar import InputError, UnsupportedError
from symvar.calculus.assumptions import Facts
from symvar.calculus.duality.convexity import judge_convexity
from symvar.variations import legendre

p, r, q, s, n = sp.symbols("p r q s n")
ONE, TWO = {p: q}, {p: q, r: s}


@pytest.mark.parametrize(
    ("f", "duals", "at"),
    [
        (abs(p) ** sp.Rational(3, 2), ONE, [-0.7]),
        (p**2 / 2 + abs(p), ONE, [0.5]),  # below the yield stress
        (p**2 / 2 + abs(p), ONE, [-2.5]),
        (sp.cosh(2 * p + 1) + p, ONE, [3]),
        (sp.exp(p), ONE, [2]),
        (sp.sqrt(1 + p**2 + r**2), TWO, [0.3, -0.8]),
        ((p**2 + p * r + 2 * r**2) ** sp.Rational(3, 2), TWO, [1, -2]),
        (p**2 + p * r + r**2 / 2 + p, TWO, [1, 2]),
        (p**4 + r**2, TWO, [-1, 2]),
    ],
)
def test_the_value_is_the_supremum(f, duals, at):
    found, there = legendre(f, duals), dict(zip(duals.values(), at, strict=True))
    loss = sp.lambdify([[*duals]], f - sum(v * there[dual] for v, dual in duals.items()))
    best = minimize(loss, [0.1] * len(at), method="Nelder-Mead", tol=1e-12)
    assert found.convex == "proved" and all(each.subs(there) for each in found.domain)
    assert float(found.value.subs(there)) == pytest.approx(-best.fun, abs=1e-9)
    assert [float(e.rhs.subs(there)) for e in found.inverse] == pytest.approx(best.x, abs=1e-5)


def test_a_symbolic_power_has_the_conjugate_exponent():
    found = legendre("(p^2 + r^2)^(n/2)/n", TWO)
    assert found.value.subs({n: 3, q: 0, s: 4}) == sp.Rational(16, 3)
    assert [each.as_set() for each in found.assumed] == [sp.Interval.open(1, sp.oo)]


@pytest.mark.parametrize(
    ("f", "inside", "outside"),
    [
        ("sqrt(1 + p^2)", 0.9, 1.1),
        ("abs(p)", -1, -1.1),
        ("exp(p)", 1, -1),
        ("-log(p)", -1, 1),
        ("3*p", 3, 2),
    ],
)
def test_the_domain(f, inside, outside):
    (domain,) = legendre(f, ONE).domain
    assert domain.subs(q, inside) and not domain.subs(q, outside)


def test_a_partial_transform_holds_the_rest():
    found = legendre("y*sqrt(1 + y'^2)", {"y'": "q"})
    y = sp.Function("y")(sp.Symbol("x"))
    assert found.value.subs({y: 5, q: 3}) == -4


def test_a_flat_direction_gives_a_constraint():
    found = legendre("(p - r)^2/2", TWO)
    assert (found.value, found.domain) == (q**2 / 2, (sp.Eq(q + s, 0),))


@pytest.mark.parametrize(("near", "root", "convex"), [(1, 2, "proved"), (-1, -2, "refuted")])
def test_near_chooses_the_branch(near, root, convex):
    found = legendre("p^3/3", ONE, near={p: near})
    assert (found.inverse[0].rhs.subs(q, 4), found.convex) == (root, convex)
    assert found.branch[0].subs(p, root) and not found.branch[0].subs(p, -root)


def test_the_branches_of_a_double_well():
    bend, well = 1 / sp.sqrt(3), "(p^2 - 1)^2/4"
    outer, inner = (legendre(well, ONE, near={p: near}) for near in (2, 0))
    assert (outer.branch, outer.domain, outer.convex) == (
        (p > bend,),
        (q > bend**3 - bend,),
        "proved",
    )
    assert (inner.branch, inner.convex) == ((p > -bend, p < bend), "refuted")
    whole = legendre(well, ONE)
    assert whole.convex == "undecided" and "several roots" in str(whole)


def test_a_transform_with_no_closed_form_stays_implicit():
    f = sp.Function("f")(p)
    found = pickle.loads(pickle.dumps(legendre(f, ONE)))
    assert (found.value, found.definitions) == (p * q - f, (sp.Eq(q, f.diff(p)),))


def test_an_indefinite_form_in_many_variables_is_not_called_convex():
    z = sp.symbols("z1:7", real=True)
    form = 1 + sum(z[:5]) ** 2 + (z[4] + z[5]) ** 2 - 2 * z[5] ** 2  # its leading minors are >= 0
    assert judge_convexity(form**3, z, Facts(), may_narrow=False)[0] != "proved"


@pytest.mark.parametrize(
    ("arguments", "near"),
    [
        (("p^2", {}), None),
        (("p^2", {"r": "q"}), None),
        (("p^2 + q", ONE), None),
        (("p^2 + r^2", {"p": "q", "r": "q"}), None),
        (("p^2", ONE), {"r": 1}),
        (("p^(3/2)", ONE), {"p": -1}),
    ],
)
def test_bad_input(arguments, near):
    with pytest.raises(InputError):
        legendre(*arguments, near=near)


def test_an_assumption_that_denies_the_transform_is_not_overruled():
    with pytest.raises(UnsupportedError, match="rule out"):
        legendre("abs(p)^n/n", {"p": "q"}, assume="0 < n < 1")


def test_a_power_law_with_a_symbolic_index():
    found = legendre("K*p^(n + 1)/(n + 1)", {"p": "q"}).value
    assert found.subs({"K": 2, "n": 3, "q": 16}) == 16 * 2 - 2 * 2**4 / sp.S(4)


def test_a_function_that_is_real_on_a_disc():
    found = legendre("-sqrt(1 - p^2 - r^2)", {"p": "q", "r": "s"}).value
    assert found.subs({"q": 2, "s": 2}) == 3
