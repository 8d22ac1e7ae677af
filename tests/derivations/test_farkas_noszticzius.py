import contextlib
import io
import runpy
from pathlib import Path

import numpy as np
import pytest
import sympy as sp

SCRIPT = Path(__file__).parents[2] / "derivations" / "farkas_noszticzius.py"
# The best polygons, with exact integrals and with the midpoint rule.
BEST = [168.5228, 306.4161, 424.8874, 529.6666, 624.1443, 710.5207, 790.3183, 864.6414, 934.3209]
MIDDLE = [168.7671, 306.7224, 425.1949, 529.9495, 624.3899, 710.7221, 790.4717, 864.7447, 934.3728]


@pytest.fixture(scope="module")
def found():
    with contextlib.redirect_stdout(io.StringIO()):
        return runpy.run_path(str(SCRIPT))["main"]()


def test_no_equation_is_wrong_and_two_entries_are_cut_off(found):
    table = [verdict for verdict in found["verdicts"] if verdict.label.startswith("Table")]
    others = [verdict.verdict for verdict in found["verdicts"] if verdict not in table]
    assert others == ["proved"] * 5
    assert [verdict.verdict for verdict in table] == ["agrees"] * 9
    cut = [n for n, verdict in enumerate(table, 1) if verdict.entries[0].match == "cut off"]
    assert cut == [4, 7]


def test_the_closed_form(found):
    assert abs(found["flow"] - sp.Rational("1.913283773661547976962584705026493086021")) < 1e-35
    assert abs(found["exact"][0] - sp.Rational("168.944358520492307435432358977")) < 1e-26
    assert abs(found["exact"][8] - sp.Rational("934.403088255038677965327765928")) < 1e-26


def test_every_method_reaches_the_best_polygon(found):
    for name, run in found["runs"].items():
        assert run.values[1:-1] == pytest.approx(MIDDLE if "midpoint" in name else BEST, abs=2e-3)
    corners, value = found["ritz"]["polygon"]
    assert corners == pytest.approx(BEST, abs=1e-4)
    assert value == pytest.approx(158.1141781, abs=1e-6)


def test_polynomials_bring_the_functional_near_zero(found):
    values, value = found["ritz"]["polynomial"]
    assert 0 < value < 1e-3
    assert values == pytest.approx(np.array(found["exact"], dtype=float), abs=5e-3)


@pytest.mark.parametrize(
    ("name", "misses"),
    [
        ("staged", [70.5, 6.1, 0.35, 0.25, 0.25]),
        ("staged, midpoint rule", [70.5, 6.4, 0.61, 0.07, 0.07]),
    ],
)
def test_the_distance_from_the_printed_columns(found, name, misses):
    assert found["misses"][name] == pytest.approx(misses, rel=0.03)
