"""The reference values come from Taylor shooting and from quadrature of the first integral."""

import contextlib
import io
import runpy
from pathlib import Path

import mpmath
import pytest
import sympy as sp

SCRIPT = Path(__file__).parents[2] / "derivations" / "anderson_arthurs.py"
EXACT = {  # the action, phi(0) and phi'(1)
    1: (
        "0.3321877820365621099062798896142690894496",
        "0.6678978468440743236250002935022419372569",
        "0.7283030125066121369346972711678182438874",
    ),
    2: (
        "0.4575215145465512241683548229991267428149",
        "0.7115040586586792443564018729716757014212",
        "0.8546668183384034285951978745313697473705",
    ),
}
TRIALS = {  # J, G and the mean-square error
    (1, "printed"): ("0.3321940366667054755601", "0.3321872527962657050803", 1.283868389e-7),
    (1, "optimal"): ("0.3321877820368143991406", "0.3321877820354495283642", 1.707799805e-15),
    (2, "printed"): ("0.4575228935473211782431", "0.4575206147496581829940", 1.083421927e-7),
    (2, "optimal"): ("0.4575215145782086978847", "0.4575215142180845173018", 2.106116779e-13),
}
OPTIMA = {
    1: "0.3019195 -0.0001981 0.0290496 -0.0008700 0.0022012 "
    "0.6037868 0.0001126 0.1129797 0.0021486 0.0072033 0.0020719",
    2: "0.3535469 -0.0020495 0.0384253 -0.0085438 0.0071177 "
    "0.7065180 0.0017034 0.1177377 0.0302430 -0.0249720 0.0234367",
}


def assert_is(number, text, digits):
    with mpmath.workdps(60):
        assert all(
            abs(end - mpmath.mpf(text)) < 10.0**-digits for end in (number.lower, number.upper)
        )


@pytest.mark.slow
def test_the_paper():
    """One test, so that a parallel run derives it once."""
    with contextlib.redirect_stdout(io.StringIO()):
        found = runpy.run_path(str(SCRIPT))["main"]()
    assert_solutions(found)
    assert_tables(found)
    assert_verdicts(found["verdicts"])


def assert_solutions(found):
    for table, values in EXACT.items():
        exact = found[table]["exact"]
        assert exact.status == "certified"
        numbers = exact.action, exact.values[0]["phi"], exact.values[1]["phi'"]
        for number, text in zip(numbers, values, strict=True):
            assert_is(number, text, 39)
    assert_is(found["direct"].values[0]["theta"], "0.6670133744845522857353704748911172148587", 39)
    assert_is(found["direct"].action, EXACT[2][0], 39)


def assert_tables(found):
    for (table, which), (primal, dual, error) in TRIALS.items():
        solution = found[table][which]
        assert_is(solution.trial.value, primal, 19)
        assert_is(solution.dual_trial.value, dual, 19)
        assert error * (1 - 1e-8) <= solution.error.l2**2 <= error * 1.1
    for table, row in OPTIMA.items():
        best = found[table]["optimal"]
        optimal = {**best.trial.coefficients, **best.dual_trial.coefficients}
        values = [float(optimal[name]) for name in sp.symbols("a_2:7 b_1:7")]
        assert values == pytest.approx(list(map(float, row.split())), abs=6e-8)


def assert_verdicts(verdicts):
    slips = {"9a", "14 argument", "20", "22", "24", "39", "55", "Table 1 E"}
    slips |= {"Table 1 coefficients", "Table 2 coefficients"}
    numerical = {"33", "Table 1 J", "Table 1 G", "Table 2 J", "Table 2 G", "Table 2 E"}
    assert {v.label for v in verdicts.refuted} == slips
    assert {v.label for v in verdicts if v.verdict != "proved"} == slips | numerical
    assert {verdicts[label].verdict for label in numerical} == {"agrees"}
    for table in EXACT:
        assert [e.match for e in verdicts[f"Table {table} coefficients"].entries] == ["wrong"] * 11

    assert verdicts["39"].repair.description == "write eps + 2 for eps + 1 (a number)"
    assert verdicts["39"].repair.verdict == "proved"
    assert verdicts["9a"].repair.description == "write u*phi' for -u*phi' (a sign)"
    assert {verdicts[label].repair.description for label in ("20", "55")} == {
        "write u for u' (a prime)"
    }
    assert verdicts["24"].repair.description.startswith("allow equality")
