import pickle

import pytest
import sympy as sp

import symvar
from symvar import Claim, InputError

CLEAN = """\
title = "Ångström"
assume = ["0 < x < 1"]
[let]
N = 0.5
[[claim]]
label = "1"
solution = "theta = cosh(N*x)"
solves = ["theta'' - N^2*theta = 0", "theta'(0) = 0"]
[[claim]]
label = "2"
value = "N/3"
printed = 0.1670
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "claims.toml").write_bytes(text.encode(encoding))
        return symvar.check(tmp_path / "claims.toml", repairs=False)

    return load


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        *(("\n", "\r\n", name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        ("[[claim]]\nlabel", "[[Claim]]\nLABEL", "utf-8"),
        ('[[claim]]\nlabel = "2"', '[[CLAIM]]\nlabel = "2"', "utf-8"),
        (" ", "\xa0", "utf-8"),
        ("theta'' - N^2*theta", "θ″ − N²θ", "utf-8"),
        ('"theta\'(0) = 0"', "“theta’(0) = 0”", "cp1252"),
        ("theta'' - N^2*theta", r"\frac{d^2\theta}{dx^2} - N^2\theta", "utf-8"),
    ],
)
def test_files_as_people_save_them(load, old, new, encoding):
    assert old in CLEAN
    clean = load(CLEAN)
    assert [v.verdict for v in clean] == ["proved", "refuted"]  # the last zero of 0.1670 counts
    assert load(CLEAN.replace(old, new), encoding) == clean


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("solves", "solvs", r'claim "1" \(number 1\): the key solvs .* Did you mean solves'),
        ("assume", "asume", "Did you mean assume"),
        ("cosh(N*x)", "cosh(N*x", r'(?s)claim "1" .* solution: .*\^'),
        ("0.1670", '"0,1670"', 'claim "2" .*decimal comma'),
        ("0.1670", "0,1670", "line 12: .*decimal comma"),
        ("0 < x < 1", "0 < x < 0,5", "decimal comma"),
        ("printed = 0.1670", "", "value needs the key printed"),
        ("theta'' - N", "theta_xx - N", "For the derivative write theta''"),
        ("cosh(N*x)", "1 + 2 O(x)", "must be the last term"),
        ("N/3", "M/3", "M must have a value"),
        ("N/3", "9^(9^9)", "limit"),
        ("N/3", "(" * 500 + "1" + ")" * 500, "limit"),
        ("N/3", "1/(2N - 1)", "with the values put in"),
        ('label = "2"', 'identity = "x = x"', "claim 2: it has both identity and value"),
        ("0 < x < 1", "N > 1", "the assumption N > 1 is false"),
        ("[let]", "timeout = -1\n[let]", "timeout"),
        ('[[claim]]\nlabel = "1"\n', "", r"\[let\]"),
    ],
    ids=lambda text: text[:14],
)
def test_malformed_claims(load, old, new, words):
    with pytest.raises(InputError, match=words):
        load(CLEAN.replace(old, new))


def test_a_relation_that_sympy_has_already_decided():
    with pytest.raises(InputError, match="Give the sides apart"):
        symvar.check(Claim(identity=sp.Eq(1, 2)))


def test_printed_numbers_and_tables():
    table = [["0", "1.0000"], ["0.5", "1.6487"], ["1", "2.7182"], ["2", "7.3819"], ["3", "-"]]
    (found,) = symvar.check(Claim(value="exp(x)", table=table))
    assert [entry.match for entry in found.entries] == ["rounded", "rounded", "cut off", "wrong"]
    assert found.witness == {"x": 2}


def test_a_table_against_a_solved_problem():
    fin = ["y'' = N^2*y", "y'(0) = 0", "y(1) = 1"]  # y(0) = 1/cosh(N)
    claim = Claim(value="y(0)", over="N", table=["1 0.64805", "2 0.26580"], problem=fin)
    assert symvar.check(claim, timeout=200)[0].verdict == "agrees"


def test_a_claim_that_runs_out_of_time_does_not_stop_the_rest():
    hard = "integral(integral(integral(sin(x*y*z)^2/(1 + x*y + z), x, 0, 9), y, 0, 9), z, 0, 9) = 1"
    found = symvar.check([Claim("a", identity=hard, timeout=0.2), Claim("b", identity="1 + 1 = 2")])
    assert (found["a"].verdict, found["b"].verdict) == ("undecided", "proved")
    assert pickle.loads(pickle.dumps(found)) == found


def test_derivatives_of_undeclared_functions_are_not_taken_as_zero():
    with pytest.raises(InputError, match="Declare the functions"):
        symvar.check(Claim(identity="(u*v)' = (u + v)'"))


def test_a_pasted_table():
    (found,) = symvar.check(Claim(value="exp(x)", table="0 & 1.00 \\\\\n\n1 & 2.71 \\\\\n"))
    assert [entry.match for entry in found.entries] == ["rounded", "cut off"]


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ({"identity": r"\mathrm{Re}\, e^{i x} = \cos x"}, "undecided"),
        ({"identity": "Im(exp(sqrt(-1)*x)) = sin(x)"}, "undecided"),
        ({"identity": "Δ(x^2 - y^2) = 0"}, "undecided"),
        ({"solution": "u(x, y) = x^2 - y^2", "solves": r"\Delta u = 0"}, "undecided"),
        ({"solution": "u(x, t) = x^2 + 2*t", "solves": "u_t = Δu"}, "undecided"),
        ({"identity": "Δ*(x^2 - y^2) = 0"}, "refuted"),
        ({"identity": "Δ(a + b) = a*Δ + b*Δ"}, "proved"),
        ({"identity": "Re Pr = 2 Pr Re"}, "refuted"),
    ],
)
def test_a_name_that_may_be_an_operator_refutes_nothing(claim, verdict):
    (found,) = symvar.check(claim, repairs=False)
    assert found.verdict == verdict


@pytest.mark.parametrize(("divisor", "verdict"), [(12, "proved"), (6, "refuted")])
def test_a_subscript_on_a_bracket_names_a_variable(divisor, verdict):
    claim = {"solution": f"u = -x^2/({divisor}*t)", "solves": "u_t = (u^2)_xx"}
    (found,) = symvar.check(claim, repairs=False)
    assert found.verdict == verdict


def test_a_subscript_on_a_bracket_is_a_partial_derivative():
    claim = {"identity": r"(k u_x)_{xt} = k_x u_{xt} + k u_{xxt} + k_t u_{xx} + k_{xt} u_x"}
    (found,) = symvar.check(claim, functions=["k(x, t)", "u(x, t)"])
    assert found.verdict == "proved"
