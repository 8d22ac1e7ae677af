"""One misprint is planted in a true identity, and mpmath says whether it is still true."""

import re

import mpmath
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import symvar

TRUE = """
sin(3*x) = 3*sin(x) - 4*sin(x)**3
cos(x + y) = cos(x)*cos(y) - sin(x)*sin(y)
tanh(2*x) = 2*tanh(x)/(1 + tanh(x)**2)
cosh(x)**4 - sinh(x)**4 = cosh(2*x)
(x + y)**3 - (x - y)**3 = 6*x**2*y + 2*y**3
1/(x*(x + 12)) = (1/x - 1/(x + 12))/12
sqrt(x + 1) - sqrt(x) = 1/(sqrt(x + 1) + sqrt(x))
log(x**2*y) = 2*log(x) + log(y)
asinh(x) = log(x + sqrt(x**2 + 1))
x**(1 + y)*x**(2 - y) = x**3
diff(x**(2 + y)/(2 + y), x) = x**(1 + y)
diff(exp(-x**2), x, 2) = (4*x**2 - 2)*exp(-x**2)
diff(atan(x/y), x) = y/(x**2 + y**2)
diff(x*besselj(1, x), x) = x*besselj(0, x)
diff(erf(2*x), x) = 4*exp(-4*x**2)/sqrt(pi)
abs(x - y)**2 = x**2 - 2*x*y + y**2
cos(2*atan(x)) = (1 - x**2)/(1 + x**2)
""".strip().splitlines()
SLIPS = {
    r" \+ ": [" - "],
    r" - ": [" + "],
    r"\d+": ["1", "2", "3", "21", "2.000000000000000000000001"],
    r"\bx\b(?!\)? ?,|\) =|, 2)": ["y", "(-x)", "abs(x)", "sqrt(x**2)"],
    r"\b(?:sin|cos)h?\b": ["sin", "cos", "sinh", "cosh"],
    r"(?<!\*)\*(?!\*)": ["/"],
}
x, y = sp.symbols("x y", positive=True)


@st.composite
def misprinted(draw):
    left, right = draw(st.sampled_from(TRUE)).split(" = ")
    spots = [(m.span(), new) for slip, new in SLIPS.items() for m in re.finditer(slip, right)]
    (start, end), choices = draw(st.sampled_from(spots))
    return left, right[:start] + draw(st.sampled_from(choices)) + right[end:]


def differs(left, right, at):
    gap = sp.sympify(f"{left} - ({right})", {"x": x, "y": y}, rational=True)
    with mpmath.workdps(120):
        values = (mpmath.mpmathify(sp.N(at.get(name, 1), 120)) for name in "xy")
        return abs(sp.lambdify((x, y), gap, "mpmath")(*values)) > 1e-90


def verdict(left, right):
    claim = {"identity": f"{left} = {right}", "assume": ["x > 0", "y > 0"]}
    return symvar.check(claim, repairs=False, timeout=120)[0]


def test_the_identities_are_proved():
    assert {verdict(*line.split(" = ")).verdict for line in TRUE} == {"proved"}


@settings(max_examples=120, derandomize=True)
@given(misprinted())
def test_no_verdict_is_false(sides):
    found = verdict(*sides)
    points = [{"x": sp.Rational(a, 7), "y": sp.Rational(b, 11)} for a, b in ((3, 19), (16, 5))]
    if any(differs(*sides, point) for point in points):
        assert found.verdict in ("refuted", "undecided")
        # Only a side that is nowhere real escapes a witness.
        assert found.verdict == "refuted" or "defined and real" in found.evidence
    else:
        assert found.verdict in ("proved", "agrees")
    if found.verdict == "refuted":
        assert all(value > 0 for value in found.witness.values())
        assert differs(*sides, found.witness)
