import pytest
import sympy as sp

import symvar
from symvar import Claim

CASES = [
    ({"identity": "cos(2x) = cos(x)^2 + sin(x)^2"}, "write -sin(x)^2 for sin(x)^2 (a sign)"),
    ({"identity": "sin(2x) = sin(x)*cos(x)"}, "write 2*sin(x)*cos(x) for sin(x)*cos(x) (a factor)"),
    ({"identity": "d/dx(x^5) = 5x^3"}, "write x^4 for x^3 (an exponent)"),
    ({"identity": "(f*g)' = f'*g + f*g", "functions": "g(x)"}, "write g' for g (a prime)"),
    ({"identity": "(a + b)^3 = a^3 + 3a^2*b + b^3"}, "(a dropped term)"),
    ({"identity": "d/dx(sqrt(1 + x^2)) = x/(1 + sqrt(x^2))"}, "(a bracket)"),
    ({"identity": "(x + 12)^2 = x^2 + 24x + 414"}, "(swapped digits)"),
    ({"identity": "log(x^2) = 2 log(x)"}, "assume x > 0"),
    ({"solution": "y = cos(N*x)", "solves": "y'' = N^2*y"}, "cosh(N*x) for cos(N*x)"),
    ({"lagrangian": "y'^2/2 + y^4/3", "yields": "y'' = y^3"}, "write y^4/4 for y^4/3"),
    ({"identity": "sin(x) = x - x^3/3", "remainder": "x^5"}, "-x^3/6 for -x^3/3"),
    ({"identity": "(1 + i)^2 = 2i"}, "let i = sqrt(-1)"),
    ({"inequality": "exp(x) > 1 + x"}, "allow equality"),
    ({"value": "pi^2/4", "printed": "2.4764"}, "print 2.4674 for 2.4764 (two digits are swapped)"),
]


@pytest.mark.parametrize(("claim", "words"), CASES, ids=[words for _, words in CASES])
def test_the_misprint_is_found(claim, words):
    (found,) = symvar.check(claim, timeout=200)
    assert found.verdict == "refuted"
    assert words in found.repair.description


def test_the_difference_and_the_mended_formula():
    a, b = sp.symbols("a b")
    (found,) = symvar.check(Claim(identity=((a + b) ** 2, a**2 + a * b + b**2)), timeout=200)
    assert found.difference == a * b
    assert sp.expand(found.repair.formula.lhs - found.repair.formula.rhs) == 0
    assert found.witness["a"] * found.witness["b"] != 0


def test_no_repair_is_offered_where_none_checks():
    (found,) = symvar.check(Claim(identity="erf(x) = atan(x)"), timeout=200)
    assert (found.verdict, found.repair) == ("refuted", None)
