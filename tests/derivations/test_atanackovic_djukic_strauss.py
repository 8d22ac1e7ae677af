import contextlib
import io
import runpy
from pathlib import Path

import pytest
from mpmath import mp, mpf

TESTS = Path(__file__).parents[1]
SCRIPT = TESTS.parent / "derivations" / "atanackovic_djukic_strauss.py"
pytestmark = pytest.mark.slow

# By quadrature and shooting in floating point, in the order of the tables: -I and the error at the
# printed C1, and the best C1.
RITZ = [
    (2.63149608996328e-10, 2.486e-6, 0.000160533811080552),
    (7.02472200006992e-7, 0.0002988, 0.000660415000562675),
    (1.49494676778976e-7, 0.0001422, 0.00152992940856645),
    (1.94440242857514e-7, 8.196e-5, 0.00280378679050291),
    (6.74612536733504e-7, 0.0001802, 0.00452203525922132),
    (1.80495705451601e-6, 0.0003203, 0.00673122262491569),
    (4.19196974842618e-6, 0.0005508, 0.00948588693435854),
    (9.73362237877854e-6, 0.00122, 0.0128504906131748),
    (3.55579801712461e-5, 0.002205, 0.0217330422455394),
    (0.000533776211128187, 0.01154, 0.0626522433497307),
    (9.61787685877947e-9, 1.647e-5, 8.46534913006676e-5),
    (8.27632056634197e-9, 2.134e-5, 0.00034409317183319),
    (2.96438611188367e-8, 4.78e-5, 0.000787012214062158),
    (7.99774761272896e-8, 8.542e-5, 0.00142278952139509),
    (2.03626611039061e-7, 0.0001494, 0.00226156363478893),
    (0.00148824659537457, 0.01766, 0.00331431664288936),
    (9.7410191814829e-7, 0.0003768, 0.00459296969330763),
    (1.09312359531331e-6, 0.0002682, 0.00611049198462704),
    (0.000129680232596618, 0.01301, 0.00927251894248023),
    (9.15129556795974e-6, 0.003093, 0.00495182692633623),
    (2.74641093439032e-5, 0.00703, 0.00796996965639426),
    (6.70095488902865e-5, 0.009999, 0.00459434751806374),
    (2.0632836868789e-5, 0.003085, 0.00426557006011274),
    (1.07339631760655e-5, 0.002101, 0.00228997920063455),
    (4.43825043921443e-7, 0.0002398, 0.00343286472627703),
    (3.02654414238663e-6, 0.001211, 0.00204616981068928),
]


@pytest.fixture(scope="module")
def found():
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        results = runpy.run_path(str(SCRIPT))["main"]()
    return results | {"printed": printed.getvalue()}


def refuted(found, check):
    """The cases in which a check fails."""
    labels = (each.label.split(": ") for each in found["tables"] if each.verdict == "refuted")
    return {case for case, name in labels if name == check}


def exponential(table, *strengths):
    return {f"Table {table}, {strength}*exp(T)" for strength in strengths}


def powers(table, *exponents):
    return {f"Table {table}, T^{n}" for n in exponents}


def test_the_formulas(found):
    expected = dict.fromkeys(
        ["2.12", "2.18", "3.5 for any A and B", "3.8", "3.9", "4.6"], "refuted"
    )
    expected |= {f"first eigenvalue, m = {m}": "agrees" for m in (1, 2)}
    verdicts = {each.label: each.verdict for each in found["formulas"]}
    assert verdicts == dict.fromkeys(verdicts, "proved") | expected


def test_all_26_cases_are_recomputed_and_symvar_is_tighter(found):
    for case, (minus_i, error, best) in zip(found["cases"], RITZ, strict=True):
        bounds = case.bounds
        assert -(case.m + 1) * float(bounds.value) == pytest.approx(minus_i, rel=1e-8, abs=0)
        assert float(case.error) == pytest.approx(error, rel=5e-4)
        assert float(*case.best.coefficients.values()) == pytest.approx(best, rel=1e-7)
        assert case.error.lower <= case.error.upper <= bounds.error.max
        assert bounds.own.l2 <= bounds.error.l2
        assert 0 <= bounds.ceiling - case.solution.values[0]["T"].upper < 1e-12
    assert "at least as tight in 26 of 26" in found["printed"]


def test_the_printed_bounds_that_are_false(found):
    assert refuted(found, "G is a bound") == powers(4, 5) | exponential(2, 0.2, 0.6)
    assert refuted(found, "a2* is a bound") == powers(3, 2, 3, 4, 5)
    assert refuted(found, "A is a bound") == powers(4, 2) | exponential(2, 0.6)


def test_the_other_faults_of_the_tables(found):
    table_2 = exponential(2, *(k / 10 for k in range(1, 9)))
    table_3, table_4 = powers(3, 2, 3, 4, 5), powers(4, 2, 3, 4, 5)
    assert refuted(found, "-I") == exponential(1, 0.1, 0.4, 1.5) | table_2 | table_4
    assert refuted(found, "C1 is optimal") == (
        exponential(1, 1) | exponential(2, 0.2, 0.6) | table_3 | table_4
    )
    assert refuted(found, "G follows from -I, A and B") == (
        exponential(1, 0.1, 0.5) | table_2 | powers(3, 5) | table_4
    )
    assert refuted(found, "true error") == exponential(1, 0.8)
    assert refuted(found, "B") == refuted(found, "trial") == set()
    assert refuted(found, "quoted") == {
        f"Table 5, m = {m}, beta = {beta}"
        for m, beta in [(1, 0.1), (1, 0.4), (1, 0.8), (2, 0.4), (2, 0.8)]
    }
    assert all(each.verdict != "undecided" for each in found["tables"])


def test_every_branch_to_forty_digits(found):
    solutions = {(case.m, case.printed["source"], 0): case.solution for case in found["cases"]}
    for m, source in enumerate(["0.5*exp(T)", "1*exp(T)", "3*exp(T)"]):
        solutions |= {(m, source, s.morse_index): s for s in found["curves"][m].solutions}
    rows = (TESTS / "solving" / "heat_generation.txt").read_text().splitlines()[2:]
    assert len(rows) == len(solutions) == 31
    with mp.workdps(60):
        for m, source, _, index, centre, slope in map(str.split, rows):
            solution = solutions[int(m), source, int(index)]
            assert (solution.status, solution.digits) == ("certified", 40)
            assert abs(solution.values[0]["T"].value / mpf(centre) - 1) < 1e-39
            assert abs(solution.values[1]["T'"].value / mpf(slope) - 1) < 1e-39


def test_the_folds_and_where_the_bound_gives_out(found):
    for fold in (
        "0.878457679781290301551959",
        "2.00000000000000000000",
        "3.3219921183398239884164",
    ):
        assert fold in found["printed"]
    assert [each.error is None for each in found["near"].values()] == [False, True, True]
    assert found["near"]["1.9999"].solution.status == "certified"
