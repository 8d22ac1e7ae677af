import shutil
import subprocess

import pytest
import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from symvar.notation.formulas.parse import Scope, read_expression
from symvar.notation.printing import escape, latex, plain

x, t, n = sp.symbols("x t n")
f, u, y = sp.symbols("f u y", cls=sp.Function)
D = sp.Derivative
SCOPE = Scope(unknowns=(y(x),), functions=(f(sp.Symbol("y")), u(x, t)))

LEAVES = [
    *sp.symbols("x a b d N Bi eps lambda T_inf eps_1 k_max K_1 Gamma q_bar a2"),
    *map(sp.Rational, ["2", "-3", "1/2", "-5/4", "0.0123", "2.7e-9"]),
    *[sp.pi, sp.E, y(x), y(0), D(y(x), x), D(y(x), x, 5), sp.Subs(D(y(x), x), x, 1)],
    *[f(y(x)), D(f(y(x)), y(x)), u(x, t), D(u(x, t), x, t)],
]
UNARY = [
    *[sp.sin, sp.tanh, sp.exp, sp.log, sp.sqrt, sp.erf, sp.asinh, sp.atan, f],
    lambda e: sp.Abs(e, evaluate=False),
    lambda e: sp.besselk(1, e),
    lambda e: sp.besselj(n + 1, e),
    lambda e: D(e, x),
    lambda e: sp.Integral(e, (t, 0, 1)),
    lambda e: sp.Sum(e, (n, 1, 3)),
    lambda e: sp.Piecewise((e, (x > 0) & (x < 1)), (1, True)),
]
BINARY = [sp.Add, sp.Mul, sp.Pow, lambda a, b: a - b, lambda a, b: a / b]


def _grown(smaller):
    return st.one_of(
        st.builds(lambda op, a, b: op(a, b), st.sampled_from(BINARY), smaller, smaller),
        st.builds(
            lambda op, a: op(a), st.sampled_from(UNARY), smaller.filter(lambda e: e.free_symbols)
        ),
    )


def _settled(expr):
    """sympy spreads a number over a sum or not, by the order in which a product was built."""
    return sp.expand_mul(
        expr.replace(lambda e: e.is_Derivative, lambda e: sp.Function("D")(*e.args))
    )


@settings(max_examples=200, derandomize=True)
@given(st.recursive(st.sampled_from(LEAVES), _grown, max_leaves=6))
def test_printed_formulas_read_back(expr):
    assume(not expr.has(sp.zoo, sp.nan))
    assume(not expr.has(f(x)))  # it prints as a bare f, which this scope declares to be f(y)
    for text in (plain(expr, x), plain(expr), f"${latex(expr, x)}$"):
        back = read_expression(text, SCOPE)
        assert back == expr or _settled(back) == _settled(expr), text


def test_constants_in_latex():
    assert [latex(c) for c in (sp.pi, sp.E, sp.oo, -sp.oo)] == [r"\pi", "e", r"\infty", r"-\infty"]


def test_primes_and_points():
    expr = sp.Eq(D(y(x), x, 2), sp.Subs(D(y(x), x), x, 0) * y(x) ** sp.Rational(5, 4))
    assert plain(expr, x) == "y'' = y^(5/4)*y'(0)"
    assert latex(expr, x) == "y'' = y^{5/4} y'(0)"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_any_name_compiles_and_stays_text(tmp_path):
    names = [
        "θ",
        "ΔT",
        "température",
        "温度",
        "a_b_c",
        "x^2",
        "50%",
        r"\input{x}",
        "a}$",
        "_",
        "T_∞",
    ]
    formulas = [latex(D(sp.Function(s)(x), x) ** 2 * sp.Symbol(s) ** 2, x) for s in names]
    formulas += [latex(op(LEAVES[-1]) ** 2, x) for op in UNARY]
    body = "\n\n".join(
        [*(f"${formula}$" for formula in formulas), escape(" ".join(names) + "#&~<≤")]
    )
    assert r"\input" not in body
    (tmp_path / "a.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}{body}\end{{document}}",
        encoding="ascii",
    )
    run = subprocess.run(
        ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "a.tex"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout[-800:]
