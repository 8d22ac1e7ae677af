import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symvar import InputError, Problem
from symvar.algebra.jets import jet
from symvar.calculus.second_order.standard_form import standard_form
from symvar.core.errors import OutsideClass

x, y = sp.Symbol("x", real=True), jet("y")
HALF = sp.Rational(1, 2)
FIXED, FIN = ("y(0) = 0", "y(1) = 1"), ("y'(0) = 0", "y(1) = 1")
STEP = {"k": "piecewise((1, x < 1/2), (10, x >= 1/2))"}


def form(*statements, **options):
    return standard_form(Problem(*statements, **options))


@pytest.mark.parametrize(
    ("equation", "p", "k", "g"),
    [
        ("y'' = y^(5/4)", 1, 1, y ** sp.Rational(5, 4)),
        ("0.001356*y'' = y^4", sp.Rational(1356, 10**6), 1, y**4),
        ("y^3 - y'' = x", 1, 1, y**3 - x),
        ("y'' - 3*y' - 2*y = 0", sp.exp(-3 * x), 1, 2 * y * sp.exp(-3 * x)),
        ("y'' + y'/x = exp(y)", x, 1, x * sp.exp(y)),
        ("x*y'' + (2 + x)*y' = x*y", x**2 * sp.exp(x), 1, x**2 * sp.exp(x) * y),
        ("y'' + y'/(2*(x - 3)) = 1", sp.sqrt(3 - x), 1, sp.sqrt(3 - x)),
        ("((1 + y/5)*y')' = y", 1, 1 + y / 5, y),
        ("(1 + y/5)*y'' + y'^2/5 = y", 1, 1 + y / 5, y),
        ("y'' + y'^2 = 1", 1, sp.exp(y), sp.exp(y)),
        ("(1 + y)*y'' = 1", 1, 1, 1 / (1 + y)),
        ("((1 + x)*exp(y)*y')' = y", 1 + x, sp.exp(y), y),
    ],
)
def test_arrangements(equation, p, k, g):
    found = form(equation, *FIN)
    (layer,) = found.layers
    assert (layer.p, found.k) == (p, k)
    assert sp.expand(layer.g - g) == 0
    assert sp.simplify(layer.potential.diff(y) - k * g) == 0
    assert layer.potential.subs(y, 0) == 0


@settings(max_examples=15)
@given(
    st.sampled_from([sp.S.One, 2 + x, sp.exp(-x), 1 + x**2, sp.cosh(x)]),
    st.sampled_from([sp.S.One, 1 + y, sp.exp(y), 1 + y**2]),
    st.sampled_from([y**3, sp.sinh(y) + x, x * y]),
    st.sampled_from([sp.S.One, -3 - x, sp.exp(x + y), 1 / (1 + y**2)]),
)
def test_a_disguised_form_is_recovered_up_to_constants(p, k, g, disguise):
    t, u = sp.Symbol("x"), sp.Function("y")
    p_, k_, g_, factor = (e.subs({y: u(t), x: t}) for e in (p, k, g, disguise))
    residual = sp.expand_mul(factor * (g_ - (p_ * k_ * u(t).diff(t)).diff(t)))
    found = form(sp.Eq(residual, 0), sp.Eq(u(0), 0), sp.Eq(u(1), 1))
    (layer,) = found.layers
    points = [{x: sp.Rational(i, 7), y: sp.Rational(j, 5)} for i, j in ((1, 2), (3, 1), (6, 4))]
    ratios = [
        float(e.subs(at)) for e in (layer.p * found.k / (p * k), layer.g / g) for at in points
    ]
    assert ratios == pytest.approx([ratios[0]] * 6) and ratios[0] > 0


def test_what_is_differentiated_is_what_is_continuous():
    flux, slope = (form(e, *FIXED, let=STEP).layers for e in ("(k*y')' = y", "k*y'' = y"))
    assert [(at.right, at.p, at.g) for at in flux] == [(HALF, 1, y), (1, 10, y)]
    assert [(at.p, at.g) for at in slope] == [(1, y), (1, y / 10)]


def test_a_jumping_drift_gives_a_continuous_weight():
    first, second = form("y'' + sign(x - 1/2)*y' = 0", *FIXED).layers
    assert first.p.subs(x, HALF) == second.p.subs(x, HALF)
    assert (first.p.diff(x) / first.p, second.p.diff(x) / second.p) == (-1, 1)


def test_nested_and_periodic_switches():
    assert [at.g for at in form("y'' = max(abs(x - 1/2), 1/4)", *FIXED).layers] == [
        HALF - x,
        HALF / 2,
        x - HALF,
    ]
    ends = [at.right for at in form("y'' = abs(sin(7*x))", *FIXED).layers]
    assert ends == [sp.pi / 7, 2 * sp.pi / 7, 1]


def test_robin_signs_and_radiation():
    left, right = form("-y'' = 3", "y'(0) - y(0) = -1", "y'(1) + y(1)^4 = 1").ends
    assert (left.kind, left.law, right.law) == ("flux", y - 1, y**4 - 1)
    assert right.potential == y**5 / 5 - y


def test_a_condition_may_hold_the_coefficients():
    values = {"k(x)": "2 + x^2"}
    end = form("(k*y')' = y", "y(0) = 1", "k(1)*y'(1) + k'(1)*y(1) = 0", let=values).ends[1]
    assert end.law == 2 * y


def test_singular_ends():
    typed = form("y'' + 2*y'/x = y", *FIN).ends[0]
    assert (typed.kind, typed.order) == ("singular", 2)
    assert form("(x*y')' = y", "y(1) = 1", interval=(0, 1)).ends[0].kind == "singular"
    assert form("y'' + y'/x - y/x^2 = y", *FIXED).ends[0].kind == "singular"
    assert form("y'' + exp(x)*y'/x = y", *FIN).ends[0].order == 1
    assert form("y'' + y'/(2*x) = y", *FIXED).ends[0].kind == "value"


def test_a_lagrangian_keeps_its_own_action():
    lagrangian = "(1 + x)*y'^2 + x*y*y' + y^2 + 3"
    trial = 1 + x**2
    typed = (1 + x) * trial.diff(x) ** 2 + x * trial * trial.diff(x) + trial**2 + 3
    for conditions in (["y(0) = 1"], ["y(0) = 1", "y(1) = 2"]):
        found = form(*conditions, lagrangian=lagrangian, interval=(0, 1))
        (layer,) = found.layers
        density = layer.p * trial.diff(x) ** 2 / 2 + layer.potential.subs(y, trial)
        action = sp.integrate(density, (x, 0, 1)) + found.ends[1].potential.subs(y, 2)
        assert action == sp.integrate(typed, (x, 0, 1))


@pytest.mark.parametrize(
    ("statements", "options", "reason"),
    [
        (("y'' = y", "y(0) = 1"), {"interval": (0, 1)}, "too few"),
        (("y'' = x*y", "y(0) = 1"), {"interval": (0, 1)}, "too few"),
        (("y'' = y", *FIXED, "y'(0) = 1"), {}, "too many"),
        (("y'''' = y", *FIXED), {}, "too few"),
        (("y'' = piecewise((1, x < 1/2))", *FIXED), {}, "no case"),
    ],
)
def test_bad_input(statements, options, reason):
    with pytest.raises(InputError, match=reason):
        form(*statements, **options)


@pytest.mark.parametrize(
    ("statements", "options", "reason"),
    [
        (("u'' = v", "v'' = u", "u(0) = 0", "u(1) = 0", "v(0) = 0", "v(1) = 1"), {}, "system"),
        (("y'''' = y", *FIXED, "y'(0) = 0", "y'(1) = 0"), {}, "order 4"),
        (("y'' = y", "y(0) = 0", "y'(0) = 1"), {"interval": (0, 1)}, "both conditions"),
        (("y'' = y", "y(0) = 0", "y(1/2) = 1"), {"interval": (0, 1)}, "not at an end"),
        (("y'' = y", "y(0) = y(1)", "y'(0) = y'(1)"), {}, "couples"),
        (("y'' = y*y'", *FIXED), {}, "no multiplier"),
        (("y*y'' = y^2", *FIXED), {}, "Cancel that factor"),
        (("y'' = abs(y')", *FIXED), {}, "no multiplier"),
        (("((1 + x + y)*y')' = 0", *FIXED), {}, "no multiplier"),
        (("(x*y')' = y", *FIN), {}, "singular point"),
        (("y'' + y'/x = y", *FIXED), {}, "singular point"),
        (("y'' = y", "y(0)*y'(0) = y(0)", "y(1) = 1"), {}, "also holds"),
        (("(y' - k*y)' = 0", *FIXED), {"let": STEP}, "jump"),
        (("k*y'' + k'*y' = 0", *FIXED), {"let": STEP}, "jump"),
        (("(piecewise((1, y < 1/2), (2, y >= 1/2))*y')' = 0", *FIXED), {}, "jumps"),
    ],
)
def test_outside_the_class(statements, options, reason):
    with pytest.raises(OutsideClass, match=reason):
        form(*statements, **options)
