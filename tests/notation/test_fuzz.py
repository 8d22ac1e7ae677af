"""Any text gives a result or an InputError."""

import random
from contextlib import suppress

import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from symvar import InputError, Problem
from symvar.notation.formulas.parse import read_expression, read_relations

SEEDS = [
    r"\frac { d } { d x } ( k \frac { d y } { d x } ) = \sin ^ 2 x + | y | ^ { 1 / 2 }",
    r"d ^ 2 y / dx ^ 2 + f ' ( y ) = J_0 ( 2 x ) * max ( 0 , y ) - k !",
    r"\left. y ' \right| _ { x = 0 } = \int _ 0 ^ 1 y \, d x + \sum _ { n = 1 } ^ 3 n",
    r"y '' = \begin{cases} 1 & x < 1 \\ k & x \ge 1 \end{cases} \sqrt [ 3 ] { y }",
    r"y '' = piecewise ( ( 1 , 0 < x < 1 and k > 0 ) , ( 2 , otherwise ) ) / log ( x , 2 )",
    r"y ' = det ( [ [ 1 , x ] , [ k , 0 ] ] ^ 2 ) + diff ( y , x , 2 ) at x = 0",
]
PIECES = sorted(
    {
        *" ".join(SEEDS).split(),
        *[
            r"oo",
            r"²",
            r"₁",
            r"∂",
            r"\dot",
            r"0",
            r"1e9",
            r"e",
            r"or",
            r"sum",
            r"integral",
            r"$",
            r".",
            r"-",
        ],
    }
)


def mutant(rng):
    pieces = rng.choice(SEEDS).split()
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(pieces))
        pieces[at : at + rng.randint(0, 2)] = rng.choices(PIECES, k=rng.randint(0, 2))
    return rng.choice([" ", " ", ""]).join(pieces)


def read_every_way(text):
    results = []
    for read in (
        read_expression,
        read_relations,
        lambda text: repr(Problem(text, "y(0) = 0", "y(1) = k", let={"k": 0, "f(y)": "y^2"})),
        lambda text: Problem("y'' = k", "y(0) = y(1) = 0", let={"k": text})._repr_latex_(),
    ):
        with suppress(InputError):
            results.append(read(text))
    return results


@given(st.text(max_size=20) | st.lists(st.sampled_from(PIECES), max_size=8).map(" ".join))
def test_any_text(text):
    assert all(isinstance(result, sp.Basic | tuple | str) for result in read_every_way(text))


def test_damaged_formulas():
    rng = random.Random(0)
    readable = sum(bool(read_every_way(mutant(rng))) for _ in range(400))
    assert 0 < readable < 400
