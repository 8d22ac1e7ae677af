"""What expansions make of derivatives of products, of Lagrangians and of corners."""

import pytest
import sympy as sp

from symvar import Problem, UnsupportedError, expand, strained

x, eps = sp.symbols("x eps")


def test_a_condition_on_a_flux():
    """With (1 + eps y) y' = 1 throughout, y + eps y^2/2 = x."""
    y = sp.Function("y")(x)
    flux = sp.Subs(sp.Derivative(y + eps * y**2 / 2, x), x, 1)
    result = expand(Problem("((1 + eps*y)*y')' = 0", "y(0) = 0", sp.Eq(flux, 1)), order=2)
    assert sp.expand(result.composite) == x - eps * x**2 / 2 + eps**2 * x**3 / 2


def test_a_lagrangian_brings_its_natural_conditions():
    """A cantilever under the load eps, whose end at 1 is free."""
    beam = Problem("y(0) = 0", "y'(0) = 0", lagrangian="y''^2/2 - eps*y", interval=(0, 1))
    assert sp.expand(expand(beam).composite - eps * x**2 * (x**2 - 4 * x + 6) / 24) == 0


def test_a_corner_may_be_differentiated_once():
    """The flux is constant, so y is in proportion to the integral of 1/(1 + eps |x|)."""
    result = expand(Problem("((1 + eps*abs(x))*y')' = 0", "y(-1) = -1", "y(1) = 1"))
    for point in (sp.Rational(-1, 3), sp.Rational(1, 2)):
        assert (
            sp.expand(result.composite.subs(x, point)) == point + eps * point * (1 - abs(point)) / 2
        )


def test_a_delta_function_that_a_derivative_makes_is_not_dropped():
    ends = "y(-1) = 0", "y(1) = 0"
    with pytest.raises(UnsupportedError, match="may jump"):
        expand(Problem("y'' = eps*(abs(x))''", *ends))
    with pytest.raises(UnsupportedError, match="may jump"):
        strained.eigenvalue(
            Problem("y'' + lambda*y = eps*(abs(x)*y)'' - eps*abs(x)*y''", *ends), "lambda"
        )
