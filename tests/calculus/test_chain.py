import pickle

import pytest
import sympy as sp

from symvar import Problem, UnsupportedError, derive
from symvar.variations import Region, chain, functional, vary

x, y, z = sp.symbols("x y z")
u, v = (sp.Function(name)(x) for name in "uv")


@pytest.mark.parametrize("size", [2, 3])
def test_conduction_in_the_plane_and_in_space(value, put, size):
    axes, h = [x, y, z][:size], 3
    body, T = Region("D", axes, ["S_1", "S_2", "S_3"]), sp.Function("T")(*axes)
    k = sp.Matrix([[3, 1, 0], [1, 2, 1], [0, 1, 4]])[:size, :size]
    # A temperature is chosen, and the data are made to suit it. On the unit ball, n = x.
    exact = x**2 * y + axes[-1] ** 3 + x
    flow = -k * sp.Matrix(axes).applyfunc(exact.diff)
    source, outflow = sum(map(sp.diff, flow, axes)), flow.dot(sp.Matrix(axes))
    gradient = sp.Matrix(axes).applyfunc(T.diff)
    J = functional(
        body.integral(gradient.dot(k * gradient) / 2 - source * T)
        + body.integral(outflow * T, "S_2")
        + body.integral(h * (T - exact + outflow / h) ** 2 / 2, "S_3"),
        T,
        body.on("S_1", sp.Eq(T, exact)),
        region=body,
    )
    found = chain(J, sign=-1)
    assert {each.status for each in found.hypotheses} == {"proved"}
    fluxes = dict(zip(found.fluxes, flow, strict=True))
    *_, mu = found.three_field.fields
    known = fluxes | {T: exact, mu: outflow}
    known |= zip(found.strains, map(exact.diff, axes), strict=True)
    known |= zip(found.three_field.fields[1 + size : -1], flow, strict=True)
    action = value(J.expr, known)
    for name in ("three_field", "reciprocal", "two_field", "by_parts", "complementary"):
        assert value(getattr(found, name).expr, known) == pytest.approx(action), name

    # G falls short by the energy of a swirl that carries no heat across the boundary.
    swirl = sp.Matrix([-y, x, 0][:size])
    stirred = dict(zip(found.fluxes, flow + swirl, strict=True))
    shortfall = value(body.integral(swirl.dot(k.inv() * swirl) / 2), {})
    assert value(found.complementary.expr, stirred) == pytest.approx(action - shortfall)
    on_boundary, balance = found.complementary.admissible
    normal = dict(zip(body.normal, axes, strict=True))
    assert on_boundary.part == "S_2"
    for relation in (on_boundary.relation, balance):
        assert sp.expand(put(relation.lhs - relation.rhs, stirred).subs(normal)) == 0

    # The two-field principle gives every equation and condition of the problem.
    varied = vary(found.two_field)
    relations = [*varied.equations, *(each.relation for each in varied.natural_conditions)]
    assert {each.part for each in varied.natural_conditions} == {"S_1", "S_2", "S_3"}
    assert {sp.expand(put(each.lhs, known).subs(normal)) for each in relations} == {0}


def test_a_minimal_surface_has_a_bounded_flux():
    found = chain(
        functional(
            "integral(sqrt(1 + (du/dx)^2 + (du/dy)^2), D)",
            "u(x, y)",
            "u = x*y on S",
            region=Region("D", "x y"),
        )
    )
    a, b = found.fluxes
    assert set(found.complementary.admissible) == {a**2 + b**2 < 1, sp.Eq(a.diff(x) + b.diff(y), 0)}
    assert found.hamiltonian == -sp.sqrt(1 - a**2 - b**2)
    assert "Complementary" in str(pickle.loads(pickle.dumps(found)))


def test_a_constraint_brings_its_multiplier_into_the_dual(value):
    J = functional(
        "integral(u'^2/2, x, 0, 1)", "u(x)", ["u(0) = u(1) = 0", "integral(u, x, 0, 1) = 1"]
    )
    G = chain(J).complementary
    (multiplier,), (q,) = G.free_symbols, G.fields
    assert G.admissible == (sp.Eq(q.diff(x), multiplier),)
    assert value(G.expr.subs(multiplier, -12), {q: 6 - 12 * x}) == pytest.approx(6)  # u = 6x(1 - x)


@pytest.mark.parametrize(
    ("facts", "status"), [((), "undecided"), ("k > 0", "proved"), ("k < 0", "refuted")]
)
def test_the_sign_of_a_coefficient_may_be_assumed(facts, status):
    J = functional("integral(k*u'^2, x, 0, 1)", "u(x)", functions="k(x)")
    assert [each.status for each in chain(J, assume=facts).hypotheses] == [status]


def test_a_nonlocal_functional_has_no_chain():
    with pytest.raises(UnsupportedError, match="not local"):
        chain(functional("integral(u'^2, x, 0, 1)/integral(u^2, x, 0, 1)", "u(x)"))


@pytest.mark.parametrize(
    ("statements", "solution"),
    [
        (
            [
                "u'''' + u^3 = 24 + x^12",
                "u(0) = 0",
                "u'(0) = 0",
                "u''(1) = 12",
                "u'''(1) = 24*u(1)",
            ],
            [x**4],
        ),
        (["(u'^3)' = u - x^2 + 24*x^2", "u(0) = 0", "u'(1) = 2"], [x**2]),
        (["(x*u'^3)' = 32*x^3", "u'(0) = 0", "u(1) = 1"], [x**2]),
        (["u'' = 2 + exp(u) - exp(x^2 - x)", "u(0) = 0", "u(1) = 0"], [x**2 - x]),
        (
            [
                "u'' = 2*u - v + 2 - 2*x^2 + x",
                "3*v'' = v - u + x^2 - x",
                "u(0) = 0",
                "v(0) = 0",
                "u(1) = 1",
                "v'(1) = 1",
            ],
            [x**2, x],
        ),
        (
            ["u'' = u - (1 + 4*pi^2)*sin(2*pi*x)", "u(0) = u(1)", "u'(0) = u'(1)"],
            [sp.sin(2 * sp.pi * x)],
        ),
    ],
)
def test_the_derived_pair_meets_at_the_solution(value, put, statements, solution):
    found = derive(Problem(*statements))
    known = dict(zip((u, v), solution, strict=False))
    laws = (sp.flatten([each]) for each in (found.flux, found.momentum))
    fluxes = {q: put(law, known) for q, law in zip(*laws, strict=True)}
    action = value(found.primal.expr, known)
    assert {each.status for each in found.hypotheses} == {"proved"}
    for principle in (*found.mixed, found.dual):
        assert value(principle.expr, known | fluxes) == pytest.approx(action)
    bump = x**2 * (1 - x) ** 2
    assert value(found.primal.expr, {f: e + bump for f, e in known.items()}) > action + 1e-4
    if not any(each.is_Equality and x in each.free_symbols for each in found.dual.admissible):
        assert value(found.dual.expr, {q: e + bump / 4 for q, e in fluxes.items()}) < action - 1e-6


def test_power_law_flow_in_a_pipe():
    found = derive(
        Problem("(r*abs(w')^(n - 1)*w')' = -G*r", "w'(0) = 0", "w(1) = 0", var="r", assume="n > 0")
    )
    r, G = sp.symbols("r G")
    assert set(found.dual.admissible) == {
        sp.Eq(found.flux.subs(r, 0), 0),
        sp.Eq(found.flux.diff(r), -G * r),
    }
    assert [each.status for each in found.hypotheses] == ["proved"]


@pytest.mark.parametrize(("end", "status"), [(2, "proved"), (0, "refuted")])
def test_the_branch_is_that_of_the_mean_slope(value, end, status):
    found = derive(Problem("u(0) = 1", f"u(1) = {end}", lagrangian="u'^3"))
    assert value(found.dual.expr, {found.flux: sp.Integer(3)}) == pytest.approx(end - 1)
    assert [each.status for each in found.hypotheses] == [status]


def test_a_first_order_system_is_a_saddle():
    found = derive(Problem("u' = v", "v' = u", "u(0) = 1", "u(1) = 2"))
    assert "refuted" in {each.status for each in found.hypotheses}


def test_a_slope_at_a_singular_end_is_refused():
    with pytest.raises(UnsupportedError, match="singular point"):
        derive(Problem("(x*u'^3)' = x*u", "u'(0) = 1", "u(1) = 1"))
