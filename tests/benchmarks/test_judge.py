"""The judge passes true results, and notices each kind of falsehood put into them."""

from dataclasses import replace

import pytest
import sympy as sp
from known_answers.attempt import ask, faults_in
from known_answers.case import Case, Known, known, x
from known_answers.judge import Unlisted
from known_answers.mix import draw
from mpmath import mp, mpf
from sympy import Rational as R

CONVEX = Case(("y'' = y + 1 - x^2",), ("y(0) = 1", "y(1) = 2"), (known(1 + x**2, 0),))
STRING = Case(("y'' + lambda*y = 0",), ("y(0) = 0", "y(1) = 0"), count=2)
STRING = replace(STRING, eigenvalues=tuple((n * sp.pi) ** 2 for n in range(1, 5)))


@pytest.fixture(scope="module")
def result():
    return ask(CONVEX)[0]


@pytest.fixture(scope="module")
def spectrum():
    return ask(STRING)[0]


class Doctored:
    """A result with some of its public attributes changed."""

    def __init__(self, result, **changes):
        self.result = result
        vars(self).update(changes)

    def __getattr__(self, name):
        return getattr(self.result, name)

    def __call__(self, point):
        return self.result(point)

    def __iter__(self):
        return iter(self.result)


class Values(dict):
    at = R(0)


def said(case, result, **changes):
    return "; ".join(faults_in(case, Doctored(result, **changes)))


def moved(number, down, up):
    with mp.workdps(60):
        return replace(number, lower=number.lower + down, upper=number.upper + up)


def with_value(result, change):
    first, *rest = result.values
    return (Values(y=change(first["y"])), *rest)


def test_true_results_pass(result, spectrum):
    assert said(CONVEX, result) == said(STRING, spectrum) == ""


@pytest.mark.parametrize(
    ("kind", "faults"),
    [("convex", ["y(", "y'(", "the max norm"]), ("beam", ["y''("]), ("eigenvalues", ["value 1"])],
)
def test_a_slightly_wrong_truth_is_noticed(kind, faults):
    case, factor = draw(1, [kind], ["none"]).case, 1 + R(1, 10**17)
    wrong = replace(
        case,
        solutions=tuple(known(factor * solution.first) for solution in case.solutions),
        eigenvalues=tuple(factor * level for level in case.eigenvalues),
    )
    found = said(wrong, ask(case)[0])
    assert all(fault in found for fault in faults)


def test_a_wrong_enclosure_estimate_or_count_of_digits_is_noticed(result):
    assert "y(0)" in said(CONVEX, result, values=with_value(result, lambda n: moved(n, 1e-9, 1e-9)))
    wide = with_value(result, lambda n: moved(n, -1e-5, 1e-5))
    assert "8 digits, though" in said(CONVEX, result, values=wide)
    assert said(CONVEX, result, values=wide, digits=4) == ""
    off = with_value(result, lambda n: replace(n, value=mpf(1.000001), lower=None, upper=None))
    assert "y(0)" in said(CONVEX, result, values=off, status="estimated")


def test_an_action_must_be_none_or_right(result):
    assert "the action" in said(CONVEX, result, action=moved(result.action, 1e-9, 1e-9))
    assert "no functional" in said(CONVEX, result, primal=None)
    assert said(CONVEX, result, action=None, primal=None) == ""


def test_a_result_must_be_one_of_the_solutions(result):
    none, other = replace(CONVEX, solutions=()), replace(CONVEX, solutions=(known(5 + x),))
    assert "no solution" in said(none, result)
    assert "no solution" in said(none, result, status="estimated")
    assert "simplified" in said(replace(none, complete=False, excluded=CONVEX.solutions), result)
    assert "none of the solutions" in said(other, result)
    assert "uniqueness" in said(replace(other, complete=False), result)
    with pytest.raises(Unlisted):
        said(replace(other, complete=False), result, hypotheses=())


def in_range(words):
    return f"g = y does not decrease with y {words}.", "So there is no other in that range."


def within(radius, more=""):
    return (f"It is the only solution within {radius} of the computed function{more}.",)


@pytest.mark.parametrize(
    ("hypotheses", "false"),
    [
        (("The problem is linear, so there is no other.",), True),
        (in_range("for all y"), True),
        (in_range("for y >= 0"), True),
        (in_range("for y >= 3/2"), False),
        (in_range("for y <= 2"), False),
        (in_range("for -1.5e-07 <= y <= 2.2"), True),
        (in_range("for 0.999 <= y <= 2.01"), False),
        (in_range("for y within 0.2 of the computed function"), True),
        (in_range("for y within 0.2 of the computed function and y <= 2"), False),
        (in_range("somewhere"), True),
        (within("0.2"), True),
        (within("9e-2"), False),
        (within("0.2", ", derivatives and fluxes included"), False),
    ],
)
def test_uniqueness_is_held_against_the_other_solutions(result, hypotheses, false):
    case = replace(CONVEX, solutions=(known(R(11, 10) + x**2), *CONVEX.solutions))
    assert ("uniqueness" in said(case, result, hypotheses=hypotheses)) == false


def test_uniqueness_is_false_beside_a_very_near_solution_or_in_a_continuum(result):
    near = replace(CONVEX, solutions=(*CONVEX.solutions, known(1 + x**2 + x / 10**40)))
    claim = within("1e-13", ", derivatives and fluxes included")
    assert "uniqueness" in said(near, result, hypotheses=claim)
    assert "continuum" in said(replace(CONVEX, isolated=False), result, hypotheses=claim)


def test_a_wrong_index_or_minimum_is_noticed(result):
    assert "Morse index" in said(CONVEX, result, morse_index=1)
    saddle = replace(CONVEX, solutions=(Known({"y": 1 + x**2}, minimum=False),))
    assert "not a minimum" in said(saddle, result, hypotheses=())
    assert "not a minimum" in said(saddle, result, morse_index=None)
    assert said(saddle, result, morse_index=None, hypotheses=()) == ""
    lower = replace(CONVEX, solutions=(*CONVEX.solutions, known(0)))
    assert "J is less" in said(lower, result, hypotheses=("It minimises J among all functions.",))


def test_a_skipped_or_invented_eigenvalue_is_noticed(spectrum):
    skipped = replace(STRING, eigenvalues=(R(1), *STRING.eigenvalues))
    assert "eigenvalue 1" in said(skipped, spectrum)
    assert said(skipped, spectrum, status="estimated") == ""
    assert "there is none" in said(replace(STRING, eigenvalues=(sp.pi**2,)), spectrum)
    assert "p > 0" in said(replace(STRING, untrue=("p > 0",)), spectrum)
