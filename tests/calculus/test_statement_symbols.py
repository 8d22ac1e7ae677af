"""Declared functions and symbolic ends, which only derivations meet."""

import sympy as sp

from symvar import Problem
from symvar.algebra.jets import jet, layers_of
from symvar.model.statement import Term, statement_of


def test_declared_functions_are_differentiated_at_a_symbolic_end():
    condition = "k'(L)*y'(L) = f'(y(L))"
    found = statement_of(Problem("y'' = y", "y(0) = 0", condition, functions=["k(x)", "f(y)"]))
    k, f, L = sp.Function("k"), sp.Function("f"), found.ends[1]
    names = {term: symbol for symbol, term in found.terms.items()}
    value, slope = (names[Term(jet("y", order), L)] for order in (0, 1))
    assert found.conditions[1] == k(L).diff(L) * slope - f(value).diff(value)


def test_layers_say_what_they_assume_of_a_break_point():
    (x, a), y, positive = sp.symbols("x a", real=True), jet("y"), [sp.S.One]
    layers = layers_of(abs(x - a) * abs(y - x), x, sp.S.Zero, sp.S.One, positive)
    assert [layer[:2] for layer in layers] == [(0, a), (a, 1)]
    assert layers[1][2] == (x - a) * abs(y - x) and positive[1:] == [a, 1 - a]
