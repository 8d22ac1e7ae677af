import pytest
import sympy as sp

from symvar import InputError
from symvar.notation.formulas.parse import Scope, read_expression, read_relation, read_relations

x, t, r, a, b, k, m, n, N, eps, eps_1, T_inf = sp.symbols("x t r a b k m n N eps eps_1 T_inf")
y, T, phi, theta = (sp.Function(name)(x) for name in ("y", "T", "phi", "theta"))
f, u = sp.Function("f"), sp.Function("u")
D, half = sp.Derivative, sp.S.Half
SCOPE = Scope(unknowns=(y, T, phi, theta), functions=(f(sp.Symbol("y")),))
STEP = sp.Piecewise((1, x < half), (10, x >= half))

TABLE = [
    (D(y, x), ["y'", "y′", "y’", "dy/dx", "d y / d x", r"\frac{dy}{dx}", r"y^\prime", r"\dot y"]),
    (D(y, x), [r"\frac{\mathrm{d}y}{\mathrm{d}x}", r"\frac{d}{dx} y", "diff(y, x)", "ẏ", "y'(x)"]),
    (D(y, x, 4), ["y''''", "y⁗", "d^4y/dx^4", r"$y^{(4)}$", r"\frac{d^{4} y}{d x^{4}}"]),
    (D(theta, x, 2), ["theta''", "θ″", 'θ"', "d²θ/dx²", r"\frac{d^2\theta}{dx^2}", "𝜃′′"]),
    (-D(phi, x, 2), ["-d^2phi/dx^2", "−φ″", r"-d^2\phi/dx^2", r"-\varphi^{\prime\prime}"]),
    (D(y, x) ** 2, ["y'^2", "y′²", "(dy/dx)**2", r"y^{\prime 2}", r"${y'}^2$"]),
    (
        D(k * D(T, x), x),
        ["(k*T')'", "d/dx(k dT/dx)", "d(k T')/dx", r"\frac{d}{dx}\left[kT'\right]"],
    ),
    (D(x * D(T, x), x) / x, ["1/x d/dx (x dT/dx)", r"\frac1x \frac{d}{dx}(x\frac{dT}{dx})"]),
    (
        sp.Subs(D(T, x), x, 0),
        ["T'(0)", "dT/dx(0)", "dT(0)/dx", "dT/dx|_(x=0)", r"\left.\frac{dT}{dx}\right|_{x=0}"],
    ),
    (sp.Subs(D(T, x), x, 1), [r"\frac{dT}{dx}\Big|_{x=1}", r"\left(\frac{dT}{dx}\right)_{x=1}"]),
    (y.subs(x, 0) ** 2, ["y(0)^2", "y^2(0)", "y²(0)", r"y\left(0\right)^{2}"]),
    (y**2 * (1 - y), ["y^2(1 - y)", "y^2 (1-y)"]),
    (N**2 * y, ["N^2 y", "N^2y", "N**2*y", "N²y", r"$N^2y$", r"N^{2}\,y", "N²·y"]),
    (N**2 * y ** (1 + eps), ["N^2*y^(1+eps)", "N² y^(1+ε)", r"N^2 y^{1+\varepsilon}"]),
    (eps * D(y, x, 2), ["epsilon*y''", "εy″", "ϵ y''", r"\epsilon y''"]),
    (
        eps_1 * T_inf**4,
        ["eps_1*T_inf^4", "ε₁T_∞⁴", r"\epsilon_1 T_\infty^4", r"\epsilon_{1}T^4_\infty"],
    ),
    (sp.sin(x) ** 2, ["sin(x)^2", "sin^2(x)", "sin²x", r"\sin^2 x", r"\sin^{2}{\left(x \right)}"]),
    (sp.sin(x) * sp.cos(2 * x), ["sin x cos 2x", r"\sin x \cos 2x", "sin x * cos(2x)"]),
    (sp.sin(n * sp.pi * x), ["sin(n pi x)", "sin(nπx)", r"\sin n\pi x"]),
    (sp.cosh(N * x), ["cosh(N*x)", r"\cosh(Nx)", r"\cosh Nx", r"\cosh{Nx}"]),
    (sp.Abs(y), ["|y|", "abs(y)", r"\left|y\right|", r"\lvert y\rvert"]),
    (2 * sp.Abs(y) * sp.Abs(sp.Abs(x) - 1, evaluate=False), ["2|y| ||x| - 1|"]),
    (sp.Rational(1, 10**4), ["1e-4", "0.0001", "10^-4", "10⁻⁴", r"1\times10^{-4}", ".1E−3"]),
    (sp.Rational(27, 10**10) * T, ["2.7e-9*T", "2.7e-9 T", r"2.7 \cdot 10^{-9} T"]),
    (x / 2, ["x/2", "(1/2)x", "½x", r"\frac12 x", r"\tfrac{1}{2}x", "0.5x"]),
    (sp.exp(-2 * x), ["exp(-2x)", "e^(-2x)", r"$e^{-2x}$", r"\mathrm{e}^{-2x}", r"\exp\{-2x\}"]),
    (-(x**2), ["-x^2", "−x²", "- - -x^2"]),
    (a / b / x, ["a/b/x", "a/(b x)"]),
    (b * (1 + x), ["b(1 + x)", r"b\left(1+x\right)", "b[1 + x]"]),
    (sp.sqrt(y**2), ["sqrt(y^2)", "√(y²)", r"\sqrt{y^2}"]),
    (x ** sp.Rational(1, 3), ["cbrt(x)", r"\sqrt[3]{x}"]),
    (sp.log(x) / sp.log(10), ["log10(x)", "log(x, 10)", r"\log_{10} x"]),
    (sp.Symbol("Bi") * x, ["Bi x", r"\mathrm{Bi}\,x", r"\text{Bi} x"]),
    (
        sp.Mul(*sp.symbols("E I S Q beta gamma lambda")),
        ["E I S Q beta gamma lambda", "E I S Q βγλ"],
    ),
    (sp.besseli(0, N * x), ["I_0(N x)", "I₀(N x)", r"I_{0}\left(Nx\right)", "besseli(0, N*x)"]),
    (sp.besselj(n + 1, x), [r"$J_{n+1}(x)$", "J_(n+1)(x)"]),
    (sp.gamma(n + 1) / sp.factorial(n), ["Gamma(n+1)/n!", r"\frac{\Gamma(n+1)}{n!}"]),
    (sp.Max(0, y) * sp.sign(x), ["max(0,y) sign(x)", r"\max\{0, y\}\operatorname{sgn} x"]),
    (D(f(y), y), ["f'(y)", "f'", "df/dy", r"\frac{\partial f}{\partial y}"]),
    (
        sp.Integral(y**2, (x, a, b)),
        ["integral(y^2, x, a, b)", r"\int_a^b y^2 \, dx", "∫_a^b y² dx"],
    ),
    (sp.Integral(1 / (1 + t), (t, 0, 1)), [r"\int_0^1 \frac{dt}{1+t}", r"\int^1_0 1/(1+t)\,dt"]),
    (sp.Integral(D(y, x) + 1, (x, 0, 1)), [r"\int_0^1 \frac{dy}{dx} + 1 \,\mathrm{d}x"]),
    (sp.Integral(x * t, (t, 0, x), (x, 0, 1)), [r"\int_0^1\int_0^x xt\,dt\,dx"]),
    (sp.Sum(k**2, (k, 1, n)) + 1, ["sum(k^2, k, 1, n) + 1", r"\sum_{k=1}^{n} k^2 + 1"]),
    (b**2 - a**2, [r"\left[x^2\right]_a^b", r"x^2\big|_{x=a}^{x=b}"]),
    (STEP, ["piecewise((1, x < 1/2), (10, x >= 1/2))", "piecewise((1, x<½), (10, otherwise))"]),
    (STEP, [r"\begin{cases} 1, & \text{if } x < \frac12, \\ 10 & x \ge 1/2 \end{cases}."]),
    (
        sp.ImmutableMatrix([[a + 2 * b], [3 * a + 4 * b]]),
        [
            "[[1, 2], [3, 4]] [[a], [b]]",
            r"\begin{pmatrix}1&3\\2&4\end{pmatrix}^T\begin{bmatrix}a\\b\end{bmatrix}",
        ],
    ),
    (a * x - b, ["det([[a, b], [1, x]])", r"\begin{vmatrix}a&b\\1&x\end{vmatrix}"]),
]


@pytest.mark.parametrize(("text", "expected"), [(s, e) for e, texts in TABLE for s in texts])
def test_formula(text, expected):
    assert read_expression(text, SCOPE) == expected


def test_partial_derivatives():
    scope = Scope(variables=(x, t), functions=(u(x, t),))
    for text in (r"\frac{\partial^2 u}{\partial x \partial t}", "∂²u/∂x∂t", "u_xt", r"$u_{xt}$"):
        assert read_expression(text, scope) == D(u(x, t), x, t)
    assert read_expression("u_x(0, t)", scope) == sp.Subs(D(u(x, t), x), x, 0)
    with pytest.raises(InputError, match="which variable"):
        read_expression("u'", scope)


def test_a_primed_name_is_a_function():
    w = sp.Function("w")(x)
    assert read_expression("w w'") == w * D(w, x)


def test_a_value_hides_a_constant_or_a_function():
    scope = Scope(values=frozenset({"e", "K_0"}))
    assert read_expression("e + K_0(1 + x)", scope) == sp.Symbol("e") + sp.Symbol("K_0") * (1 + x)


def test_relations():
    assert read_relations("0 < x ≤ 1") == (sp.Lt(0, x), sp.Le(x, 1))
    assert read_relation(r"\sin x \leq x") == sp.Le(sp.sin(x), x)
    assert read_relation("x = x").args == (x, x)
    for text in ("n integer", "n is an integer", r"n \in \mathbb{Z}", "n ∈ ℤ"):
        assert read_relation(text) == sp.Contains(n, sp.S.Integers, evaluate=False)


@pytest.mark.parametrize(
    ("text", "first", "second"),
    [
        ("1/2x", "(1/2)*x", "1/(2*x)"),
        ("a/b(1+x)", "(a/b)*(1+x)", "a/(b*(1+x))"),
        ("sin x y", "(sin(x))*y", "sin(x y)"),
        ("sin x/2", "(sin(x))/2", "sin(x/2)"),
        ("sin pi*x", "(sin(pi))*x", "sin(pi*x)"),
        ("x^2^3", "(x^2)^3", "x^(2^3)"),
        ("e^2x", "(e^2)*x", "e^(2x)"),
        ("e^-x^2", "(e^-x)^2", "e^(-x^2)"),
        ("x^2n", "(x^2)*n", "x^(2n)"),
        ("y^1/2", "(y^1)/2", "y^(1/2)"),
        ("$x^23$", "^{23}", "^{2} 3"),
        (r"\sin^{-1} x", "asin", "1/sin"),
        (r"2\frac{1}{2}", "2 + ", "2 * "),
        (r"\pi sin(x)", r"\sin", "s i n"),
        (r"\frac{d}{dx} x y", r"(\frac{d}{dx}(x))*y", r"\frac{d}{dx}(x y)"),
        ("y(1 - y)", "y*(1 - y)", "value of y"),
        ("k(x)", "k*(x)", "k(x)"),
        ("k(0)", "k*(0)", "k(x)"),
    ],
)
def test_two_readings_are_both_shown(text, first, second):
    with pytest.raises(InputError, match="two ways") as caught:
        read_expression(text, SCOPE)
    message = str(caught.value).splitlines()[0]
    assert first in message and second in message


@pytest.mark.parametrize(
    ("text", "column", "words"),
    [
        ("1 + * 2", 4, "missing"),
        ("2*(1 + x", 2, "never closed"),
        ("(1 + x]", 6, "does not match"),
        ("1 +", 3, "ends too soon"),
        ("x # 2", 2, "number sign"),
        ("1 000", 2, "operator"),
        ("0,5*x", 1, "decimal comma: write 0.5"),
        ("exp(0,5)", 5, "decimal comma"),
        ("$0{,}5$", 2, "decimal comma"),
        (r"x + \thetta", 4, r"Did you mean \theta"),
        ("sinn(x)", 0, "Did you mean sin"),
        ("dy^2/dx^2", 0, "order 1 above and 2 below"),
        (r"\frac{dT}{x\,dx}", 13, "differential"),
        ("dy/dt", 4, "does not depend on t"),
        (r"\int_0^1 x", 0, "needs its variable"),
        (r"\sum_{n=1}^3 a_n", 0, "does not change with n"),
        ("1 + 1/0", 6, "divides by zero"),
        ("__import__('os')", 0, "cannot stand here"),
    ],
)
def test_errors_point_at_the_place(text, column, words):
    with pytest.raises(InputError) as caught:
        read_expression(text, SCOPE)
    message, shown, caret = str(caught.value).splitlines()
    assert words in message
    assert (shown, caret) == ("    " + text, "    " + " " * column + "^")


@pytest.mark.parametrize(
    "text",
    [
        "9^(9^9)",
        "(9^999)^999",
        "(2x)^(10^9)",
        "exp(10^9*ln(9))",
        "exp(exp(exp(9)))",
        "1e999999",
        "9" * 5000,
        "(10^9)!",
        "x+" * 6000 + "x",
        "(" * 200 + "x" + ")" * 200,
        "sin " * 500 + "x",
        r"\sqrt" * 1500 + " x",
        r"\frac1" * 1500 + " x",
        r"\int " * 300 + " dx" * 300,
        "y" + "'" * 50,
        "d^99999y/dx^99999",
    ],
    ids=lambda text: text[:16],
)
def test_limits(text):
    with pytest.raises(InputError, match=r"limit|up to"):
        read_expression(text, SCOPE)


def test_a_long_decimal_exponent():
    assert float(read_expression("12^0.623456789")) == pytest.approx(12**0.623456789)


def test_a_range_is_a_chain():
    assert read_relations("x in [0, 1)") == read_relations("0 <= x < 1")
    assert read_relations(r"x \in (0, \pi]") == read_relations("0 < x <= pi")


def test_gamma_of_a_number_is_no_silent_product():
    with pytest.raises(InputError, match=r"Gamma\(1/2\)"):
        read_expression("gamma(1/2)")
    assert read_expression("gamma(1 + x)") == sp.Symbol("gamma") * (1 + x)
