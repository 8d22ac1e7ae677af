"""Signs under assumptions: what is shown is true, and a stronger assumption never shows less."""

from random import Random

import pytest
import sympy as sp

from symvar import InputError, Problem, derive
from symvar.calculus.assumptions import Facts
from symvar.variations import legendre

m, n = sp.symbols("m n")
t = sp.Symbol("t", positive=True)
EDGES = [sp.Rational(k, 2) for k in range(-4, 5)]
TESTS = {
    "positive": lambda v: v > 0,
    "nonnegative": lambda v: v >= 0,
    "negative": lambda v: v < 0,
}


def formula(random):
    a, b, c = (random.choice(EDGES) for _ in range(3))
    first, second = random.choice([n - a, a - n]), random.choice([n - b, b - m, m - b])
    shapes = [first * second, sp.expand(first * second), first / second, first + second * t]
    return random.choice([*shapes, first * t ** (n - c) + t, first * sp.exp(m), n**2 - c * n])


def bounds(random, point):
    """Some relations that `point` meets, in a random order."""
    found = []
    for symbol, value in point.items():
        for edge in random.sample(EDGES, 3):
            kinds = [k for k in (sp.Lt, sp.Le, sp.Gt, sp.Ge) if k(value, edge)]
            found.append(random.choice(kinds)(symbol, edge))
    return random.sample(found, len(found))


@pytest.mark.parametrize("seed", range(20))
def test_each_further_fact_keeps_every_proof(seed):
    random = Random(seed)
    point = {symbol: sp.Rational(random.randint(-10, 10), 4) for symbol in (m, n)}
    expr, relations, before = formula(random), bounds(random, point), set()
    for count in range(len(relations) + 1):
        facts = Facts(relations[:count])
        shown = {sign for sign in TESTS if facts.show(expr, sign)}
        assert shown >= before, (expr, relations[:count])
        assert all(TESTS[sign](expr.subs({**point, t: 3})) for sign in shown)
        before = shown


@pytest.mark.parametrize("assumed", ["n < 1", "0 < n < 1/2", "0 <= n <= 1/2", "1/2 > n > -3"])
def test_a_second_bound_does_not_replace_the_first(assumed):
    problem = Problem("y'' = (1 - n)*y", "y'(0) = 0", "y(1) = 1", assume=[assumed])
    assert derive(problem).hypotheses[-1].status == "proved"
    assert legendre("(1 - n)*exp(p)", {"p": "q"}, assume=assumed).convex == "proved"


def test_both_bounds_serve_together():
    assert Facts([n > 0, n < 1]).show(n - n**2, "positive")
    assert Facts([n > 0, n <= 1]).show(n - n**2, "nonnegative")
    assert not Facts([n > 0, n <= 1]).show(n - n**2, "positive")


def test_a_relation_between_parameters_serves_in_any_multiple():
    facts = Facts([m * n > m**2 + 1])
    assert facts.show(2 * m**2 - 2 * m * n, "negative")
    assert not facts.show(m * n - m**2 - 2, "nonnegative")


def test_assumptions_that_contradict_are_refused():
    with pytest.raises(InputError, match="contradict"):
        Facts([n > 1, n < 0])
