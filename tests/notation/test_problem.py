import pickle

import pytest
import sympy as sp

from symvar import InputError, Problem
from symvar.notation.problem import read_in, substituted

x, r, k, L, N, eps = sp.symbols("x r k L N eps")
y, T, f = sp.symbols("y T f", cls=sp.Function)
D = sp.Derivative
ENDS = ("y(0) = 0", "y(1) = 1")


def test_the_fin_is_kept_as_typed():
    fin = Problem("y(1) = 1", "y'' = N^2*y^(1+eps)", "y'(0) = 0", let={"ε": 0.1})
    assert (fin.variable, fin.unknowns, fin.interval) == (x, (y(x),), (0, 1))
    assert fin.equations == (sp.Eq(D(y(x), x, 2), N**2 * y(x) ** (1 + eps)),)
    assert fin.conditions == (sp.Eq(y(1), 1), sp.Eq(sp.Subs(D(y(x), x), x, 0), 0))
    assert (dict(fin.let), fin.parameters) == ({eps: sp.Rational(1, 10)}, (N,))


def test_immutable_picklable_and_typeset():
    problem = Problem("y'' = f(y)", *ENDS, let={"f(y)": "a*y", "a": 2}, assume=["a > 0"])
    with pytest.raises(AttributeError):
        problem.variable = r
    with pytest.raises(TypeError):
        problem.let[k] = 1
    copy = pickle.loads(pickle.dumps(problem))
    assert copy == problem and hash(copy) == hash(problem)
    assert substituted(copy, copy.equations[0]).rhs == 2 * y(x)
    assert "y'' = f(y)" in problem._repr_latex_()


@pytest.mark.parametrize(
    ("statements", "variable", "unknowns", "interval"),
    [
        (["d/dr(r dT/dr) = 0", "T(1) = 0", "T(2) = 1"], "r", "T", (1, 2)),
        (["T''(r) + T'(r)/r = 1", "T(L) = 0", "T'(0) = 0"], "r", "T", (0, L)),
        (["T'' = T(r)", "T(1) = 0", "T'(0) = 0"], "r", "T", (0, 1)),
        (["y'' = y", "y'(L) = 0", "y(-L) = 1"], "x", "y", (-L, L)),
        ([r"\ddot x = -x", "x(0) = 0", "x(pi/2) = 1"], "t", "x", (0, sp.pi / 2)),
        (["u' = v", "v' = u", "u(0) = 0", "v(L) = 1"], "x", "u v", (0, L)),
        (["u'' = v", "v = u^2", "u(0) = 0", "u(1) = 1"], "x", "u", None),
        (["(y^2)'' = 1", "y(0) = 1, y(1) = 2"], "x", "y", (0, 1)),
        (["p y'' + p' y' = 0", *ENDS], "x", "y", (0, 1)),
        (["y'' = y", "y = 1 at s = 0", "y(∞) = 0"], "s", "y", (0, sp.oo)),
    ],
)
def test_what_the_notation_implies(statements, variable, unknowns, interval):
    if interval is None:
        with pytest.raises(InputError, match="Each unknown needs one equation"):
            Problem(*statements)
        return
    problem = Problem(*statements)
    assert problem.variable.name == variable
    assert [unknown.name for unknown in problem.unknowns] == unknowns.split()
    assert problem.interval == interval


def test_a_chain_sets_each_end():
    assert Problem("y'' = 1", "y(0) = y(1) = 0").conditions == (sp.Eq(y(0), 0), sp.Eq(y(1), 0))


def test_values_go_inside_derivatives_and_points():
    problem = Problem(
        "(k*y')' = 0", "y(0) = 0", "k*y' = 1 at x = L", let={"k": "a + x", "a": "L^2", "L": 2}
    )
    assert problem.let[k] == 4 + x and problem.interval == (0, L)
    assert substituted(problem, problem.equations[0]).lhs == D((4 + x) * D(y(x), x), x)
    assert substituted(problem, problem.conditions[1]).lhs == 6 * sp.Subs(D(y(x), x), x, 2)
    assert substituted(problem, k, keep=[L]) == L**2 + x


def test_a_defined_function_and_its_derivative():
    problem = Problem("y'' = f'(y)", "y'(0) = f(y(0))", "y(1) = f'(2)", let={"f(y)": "-y^3"})
    sides = [substituted(problem, s.rhs).doit() for s in (*problem.equations, *problem.conditions)]
    assert sides == [-3 * y(x) ** 2, -(y(0) ** 3), -12]


def test_a_value_leaves_a_bound_index_alone():
    problem = Problem("y'' = n*sum(x^n, n, 1, 2)", *ENDS, let={"n": 5})
    assert substituted(problem, problem.equations[0].rhs).doit() == 5 * (x + x**2)


def test_sympy_objects_keep_their_symbols():
    s, epsilon = sp.Symbol("s", real=True), sp.Symbol("epsilon", positive=True)
    problem = Problem(
        epsilon * T(s).diff(s, 2) - 0.1 * T(s),
        sp.Eq(T(s).diff(s).subs(s, 0), 0),
        "T(1) = eps",
        let={"eps": 1e-4},
    )
    assert problem.variable is s and problem.let == {epsilon: sp.Rational(1, 10**4)}
    assert problem.equations[0].lhs == epsilon * T(s).diff(s, 2) - T(s) / 10
    assert problem.conditions[1] == sp.Eq(T(1), epsilon)
    assert read_in(problem, "eps*s") == read_in(problem, eps * sp.Symbol("s")) == epsilon * s
    assert read_in(problem, 0.3) == sp.Rational(3, 10)


def test_a_root_of_a_square_keeps_its_sign():
    problem = Problem("y'' = sqrt(a^2)", *ENDS, let={"a": -2})
    assert substituted(problem, problem.equations[0]).rhs == 2


@pytest.mark.parametrize(
    ("statements", "options", "words"),
    [
        ([], {}, "no equation"),
        (["a = 1"], {}, "no unknown"),
        (ENDS, {}, "no equation"),
        (["y'' = 1", "y(0) = x", "y(1) = 0"], {}, "still holds the variable"),
        (["y'' = 1", "y'(0) = y", "y(1) = 0"], {}, "both at x and at 0"),
        (["y'' = y(1 + x)", *ENDS], {}, r"write y\*\(x \+ 1\)"),
        (["y'' = 1", "y(0) = 0", "y'(0) = 0"], {}, "interval is not determined"),
        (["y'' = 1", *ENDS], {"interval": (1, 0)}, "left to right"),
        (["y'' = 1", *ENDS], {"interval": (0, 0.5)}, "outside the interval"),
        (["y'' = Bi*y", *ENDS], {"let": {"Bii": 1}}, "Did you mean Bi"),
        (["y'' = a", *ENDS], {"let": {"a": "b", "b": "a"}}, "defined by each other"),
        (["y'' = a/a", *ENDS], {"let": {"a": 0}}, "division by zero"),
        (["y'' = a^b", *ENDS], {"let": {"a": 9, "b": "a^9"}}, "limit"),
        (["y'' = eps", *ENDS], {"let": {"eps": 1, "ε": 2}}, "two values"),
        (["y'' = a", *ENDS], {"let": {"a": float("nan")}}, "not a finite number"),
        (["y'' = a", *ENDS], {"let": {"a": -1}, "assume": ["a > 0"]}, "contradict"),
        ([r"y'' + \dot q = 0", *ENDS], {"let": {"q": 1}}, "constant value"),
        (["xy'' + y' = 0", *ENDS], {}, r"write x\*y"),
        (["y'' = 1", "y(0) = 0,5", "y(1) = 0"], {}, "decimal comma"),
        (["y'' + y", *ENDS], {}, "= or < is missing"),
        (["y^(4) + y'' = 1", *ENDS], {}, "two ways"),
        (["y'' = 1", *ENDS], {"lagrangian": "y'^2"}, "not both"),
        (["du/dt = d^2u/dx^2", "u(0) = 0"], {}, "more than one variable"),
    ],
)
def test_refusals(statements, options, words):
    with pytest.raises(InputError, match=words):
        Problem(*statements, **options)


@pytest.mark.parametrize("k", ["1 + x", "1 + y^2", "piecewise((1, x < 1/2), (2, x >= 1/2))"])
def test_a_value_that_varies_is_taken_at_the_point_of_its_condition(k):
    plain, spelt = (
        Problem("(k*y')' = 0", "y(0) = 0", condition, let={"k": k})
        for condition in ("k*y'(1) = 2", "k*y' = 2 at x = 1")
    )
    assert plain.conditions == spelt.conditions
    with pytest.raises(InputError, match="Say where"):
        Problem("(k*y')' = 0", "y(0) = 0", "k*y'(1) = y'(0)", let={"k": k})


@pytest.mark.parametrize(
    "statements",
    [
        [r"\[ y'' = y, \quad 0 < x < 2. \]"],
        [r"\begin{equation} y'' = y. \label{fin} \end{equation}", "0 ≤ x ≤ 2"],
        ["y'' = y, 0 < x < 2", "0 <= x <= 2"],
    ],
)
def test_a_printed_range_names_the_interval(statements):
    assert Problem(*statements, "y(0) = 1") == Problem("y'' = y", "y(0) = 1", interval=(0, 2))


@pytest.mark.parametrize(
    ("statement", "options", "cause"),
    [
        ("y'' = y, 0 < x < 2", {"interval": (0, 3)}, "from 0 to 2 and from 0 to 3"),
        ("y'' = y, 0 < x < 1/2", {}, "outside"),
        ("y'' = y, 0 < y < 2", {}, "not a scalar equation"),
        ("y'' = y, 0 < x", {}, "not a scalar equation"),
    ],
)
def test_a_range_is_never_dropped(statement, options, cause):
    with pytest.raises(InputError, match=cause):
        Problem(statement, "y(0) = 1", "y(1) = 1", **options)
