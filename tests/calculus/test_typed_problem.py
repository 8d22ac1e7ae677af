"""A derivation is of the problem as it was typed: its jumps, its domain and its factors."""

import pytest
import sympy as sp

from symvar import InputError, Problem, UnsupportedError, derive
from symvar.calculus.antiderivatives import potential
from symvar.calculus.second_order.standard_form import standard_form
from symvar.core.errors import OutsideClass
from symvar.variations import chain, functional, lagrangian, legendre, vary

x, u = sp.Symbol("x"), sp.Function("y")
y, HALF = u(x), sp.S.Half
ZERO, FIN = ("y(0) = 0", "y(1) = 0"), ("y'(0) = 0", "y(1) = 1")
CLAMPED = (*ZERO, "y'(0) = 0", "y'(1) = 0")
JUMPS = [
    "heaviside(x - 1/2)",
    "piecewise((0, x < 1/2), (1, x >= 1/2))",
    "abs(x - 1/2)'",
    "atan(1/(x - 1/2))",
    "acot(x - 1/2)",
    "(x - 1/2)/sqrt((x - 1/2)^2 + (x - 1/2)^4)",
    "floor(2*y)",
]


@pytest.mark.parametrize("jump", JUMPS)
def test_the_derivative_of_a_jump_is_not_dropped(jump):
    density = f"y'^2/2 + y*({jump})'"
    for refused in (
        lambda: standard_form(Problem(*ZERO, lagrangian=density)),
        lambda: standard_form(Problem(f"y'' = ({jump})'", *ZERO)),
        lambda: derive(Problem(*ZERO, lagrangian=density)),
        lambda: derive(Problem(f"y'''' = ({jump})'", *CLAMPED)),
        lambda: vary(functional(f"integral({density}, x, 0, 1)", "y(x)")),
    ):
        with pytest.raises((OutsideClass, InputError), match=r"jump|derivative of cases"):
            refused()


@pytest.mark.parametrize(
    ("data", "slopes"), [("abs(x - 1/2)", [-1, 1]), ("atan(1/(x + 1))", [-1 / (1 + (x + 1) ** 2)])]
)
def test_the_derivative_of_continuous_data_is_kept(data, slopes):
    form = standard_form(Problem(*ZERO, lagrangian=f"y'^2/2 + y*({data})'"))
    for layer, slope in zip(form.layers, slopes, strict=True):
        assert sp.cancel(layer.g.subs(form.x, x) - slope) == 0


def test_a_flux_stays_continuous_across_a_hidden_jump():
    problem = Problem("(exp(atan(1/(x - 1/2)))*y')' = 0", "y(0) = 0", "y(1) = 1")
    with pytest.raises(OutsideClass, match="jumps"):
        standard_form(problem)
    assert derive(problem).momentum == sp.exp(sp.atan(1 / (x - HALF))) * y.diff(x)


def test_a_potential_is_continuous_across_a_branch():
    t = sp.Symbol("t", real=True)
    found = potential(sp.exp(sp.atan(sp.tan(t))), t)
    assert found == sp.Integral(found.function, (found.variables[0], 0, t))


@pytest.mark.parametrize("source", ["atan(tan(y))", "atan(tan(y)) - y", "-acot(y)", "-atan(1/y)"])
def test_a_source_that_jumps_down_is_not_called_rising(source):
    found = derive(Problem(f"y'' = {source}", *FIN)).hypotheses[-1]
    assert "source" in found.name
    assert found.status == "undecided" or ("tan(y)" not in source and found.where == (y > 0,))


@pytest.mark.parametrize(
    "part", ["atan(tan(y))", "atan(tan(y))^2", "acot(y)/10", "-abs(y)", "-sqrt(y^2 + y^4)/9"]
)
def test_no_convexity_across_a_jump_or_a_concave_kink(part):
    density = f"y'^2/2 + y^2 + {part}"
    for found in (
        derive(Problem(*ZERO, lagrangian=density)),
        chain(functional(f"integral({density}, x, 0, 1)", "y(x)", ZERO)),
    ):
        assert any(each.status != "proved" or each.where for each in found.hypotheses)
    assert legendre(f"y^2 + {part}", {"y": "q"}).convex != "proved"


def test_convexity_on_one_side_says_nothing_at_the_kink():
    found = derive(Problem("y'' + 100*abs(y) = 0", *ZERO))
    assert found.hypotheses[-1].where == (y < 0,)
    assert "no second variation" in str(found) and "for all admissible" not in str(found)
    with pytest.raises(UnsupportedError, match="kink"):
        vary(found.primal).conjugate_point("0")


@pytest.mark.parametrize(
    ("statements", "needed"),
    [
        (("y'' = exp(log(y))", *FIN), y > 0),
        (("y'' = sqrt(y)^2", *FIN), y >= 0),
        (("y'' = y/y", *FIN), sp.Ne(y, 0)),
        (("y''/y = 1", *ZERO), sp.Ne(y, 0)),
        (("y'' = y", "y(0) = 0", "y'(1)/y(1) = -2"), sp.Ne(u(1), 0)),
        (("y'''' + exp(log(y)) = 0", *CLAMPED), y > 0),
    ],
)
def test_a_domain_that_cancels_is_stated(statements, needed):
    found = derive(Problem(*statements))
    assert found._assumed == (needed,)
    assert all(needed in each.where for each in found.hypotheses)
    assert "assuming" in str(found) and "for all admissible" not in str(found)


@pytest.mark.parametrize("source", ["1/y^2", "sqrt(4*y)/N^2", "y/sqrt(1 + y^2) - 2*y'/x"])
def test_a_domain_that_is_shown_or_proved_is_not_repeated(source):
    assert derive(Problem(f"y'' = {source}", *FIN))._assumed == ()


def test_a_formula_whose_domain_cancels_is_refused():
    for read in (
        lambda: functional("integral(y'^2 + exp(log(y)), x, 0, 1)", "y(x)"),
        lambda: functional("integral(y'^2 + f(y), x, 0, 1)", "y(x)", let={"f(u)": "u/u"}),
        lambda: lagrangian("y'' = y/y", "y(x)"),
        lambda: legendre("sqrt(p)^4", {"p": "q"}),
    ):
        with pytest.raises(UnsupportedError, match="cancels"):
            read()
    kept = functional("integral(1/sqrt(y(t)*t), t, 0, 1) + 1/y(1)^2", "y(x)")
    assert kept.expr == sp.Integral(1 / sp.sqrt(y * x), (x, 0, 1)) + u(1) ** -2


def test_a_cancelled_factor_is_named():
    problem = Problem("y*y'' = y^2 - y", *ZERO)
    form = standard_form(problem)
    assert sp.cancel(form.layers[0].g) == form.y - 1
    found = derive(problem)
    assert "divided by y." in str(found) and sp.Ne(y, 0) in found._assumed


@pytest.mark.parametrize(("sign", "status"), [("", "proved"), ("-", "refuted")])
def test_a_small_constant_keeps_its_sign(sign, status):
    found = derive(Problem(f"y'' = {sign}acos(1 - 10^(-30))*y", *FIN))
    assert found.hypotheses[-1].status == status


@pytest.mark.parametrize(
    "statements",
    [
        ("y'' = y", "y(0) = 1", "Z*y(1) = 0"),
        ("y'' = y", "y(0) = 1", "Z*y'(1) = 0"),
        ("Z*y'' = y", *ZERO),
    ],
)
def test_a_zero_in_disguise_is_not_divided_by(statements):
    zero = "(atan(1/2) + atan(1/3) - pi/4)"
    with pytest.raises(UnsupportedError):
        standard_form(Problem(*(each.replace("Z", zero) for each in statements)))
