import contextlib
import io
import runpy
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "derivations" / "fraeijs_de_veubeke_hogge.py"
# Exact, or from series and independent finite elements: (dissipation, heat flow, relative error).
KNOWN = {
    "wall (stand-in for Example 1)": (1620000 / 41, 3600 / 41, 1e-15),
    "blade (stand-in for Example 2)": (13456.489848748217, 53.82595939499287, 1e-15),
    "slab (stand-in for Example 3)": (271498.381, 603.329736, 2e-9),
    "tube, as the polygon": (69366.9090, 462.446060, 2e-9),
    "tube, round": (69574.7510, 463.831673, 2e-9),
    "square with a source": (0.017572126869394214, None, 1e-15),
    "L with a source": (0.107037901343265797, None, 1e-15),
    "checkerboard of 1 and 4": (1, 2, 0),
}


@pytest.fixture(scope="module")
def found():
    with contextlib.redirect_stdout(io.StringIO()), pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(SCRIPT.parent)
        return runpy.run_path(str(SCRIPT))["main"]()


def test_the_slips_are_refuted_and_all_else_holds(found):
    slips = {"1", "3", "23", "24", "66", "II f1", "II Rc11", "III Rc54"}
    verdicts = {verdict.label: verdict.verdict for verdict in found["verdicts"]}
    assert {label for label, word in verdicts.items() if word == "refuted"} == slips
    for label in verdicts.keys() - slips:
        assert verdicts[label] == ("agrees" if label.startswith("Table V") else "proved"), label
    entries = [label.rstrip("0123456789") for label in verdicts]
    counts = [
        entries.count(f"{part} {name}") for part in ("II", "III") for name in ("B", "R", "Rc")
    ]
    assert counts == [6, 3, 3, 30, 15, 15]
    assert found["bubbles"] == [0, 0, 1, 3]


def test_table_v(found):
    expected = [13.9702269696, 13.8752527329, 13.8706484028, 13.6768742380]
    assert list(found["table"].values()) == pytest.approx(expected, rel=1e-10)


def test_the_authors_did_not_compute_with_the_misprint(found):
    derived, printed = found["by_matrices"]
    assert derived == pytest.approx(13.8706484028, rel=1e-9)
    assert printed == pytest.approx(13.8046, abs=1e-4)


@pytest.mark.parametrize("name", KNOWN)
def test_each_body_is_bracketed(found, name):
    result, (dissipation, flow, error) = found["brackets"][name], KNOWN[name]
    assert result.status == "bounded" and (flow is None) == (result.heat_flow is None)
    for number, truth in [(result.dissipation, dissipation), (result.heat_flow, flow)]:
        if truth is not None:
            assert number.lower <= truth * (1 + error) and truth * (1 - error) <= number.upper
            assert number.upper - number.lower <= 1e-6 * truth
