import contextlib
import io
import runpy
from pathlib import Path

import mpmath
import pytest
import sympy as sp

SCRIPT = Path(__file__).parents[2] / "derivations" / "kandil.py"
x, eps, b, n, theta_2 = sp.symbols("x eps b n theta_2")
Q = sp.Rational


@pytest.fixture(scope="module")
def found():
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        results = runpy.run_path(str(SCRIPT))["main"]()
    return results | {"printed": printed.getvalue()}


def agree(value, text, digits):
    with mpmath.workdps(40):
        return abs(value / mpmath.mpf(text) - 1) < mpmath.mpf(10) ** -digits


def test_the_slips_are_refuted_and_all_else_is_proved(found):
    slips = {"II.26", "II.40", "III.26 remainder", "III.28", "III closing remark"}
    verdicts = {verdict.label: verdict.verdict for verdict in found["verdicts"]}
    assert slips < verdicts.keys()
    assert verdicts == {label: "refuted" if label in slips else "proved" for label in verdicts}
    assert all(rate in found["printed"] for rate in ("14.6437", "14.5352", "14.5371"))


def test_the_cylinder_to_second_order(found):
    single, pair = found["levels"]
    assert agree(single.branches[0].numbers[2], "1.6732691838786368626310972796295", 29)
    assert agree(pair.branches[0].numbers[1], "-1.9158529851037561578072179431541", 29)
    assert agree(pair.branches[0].numbers[2], "2.0791724214120294440859655006967", 29)
    lower, upper = found["truths"][1, Q(1, 20)]
    assert agree(lower.value, "3.74095865321158823256800390059", 24)
    assert agree(upper.value, "3.9328418081080783896934193793", 24)


def test_the_boundary_layer_to_second_order(found):
    (layer,) = found["expansion"].layers
    xi, jump = layer.variable, theta_2 - sp.exp(-b)
    outer = sp.exp(-b * x) * (1 + eps * b**2 * x + eps**2 * (b**4 * x**2 / 2 - 2 * b**3 * x))
    correction = sp.exp(-xi) * (
        jump
        - eps * (b * jump * xi + b**2 * sp.exp(-b))
        + eps**2 * (b**2 * jump * (xi + xi**2 / 2) + b**3 * sp.exp(-b) * (xi + 2 - b / 2))
    )
    assert sp.expand(found["expansion"].outer - outer) == 0
    assert sp.expand(layer.correction - correction) == 0
    assert found["errors"][Q(1, 10)] == pytest.approx([5.2063375e-3, 1.1006497e-3], rel=1e-3)
    assert found["errors"][Q(1, 1280)] == pytest.approx([3.7001003e-7, 6.0936771e-10], rel=1e-3)


def test_the_transient_problem(found):
    assert found["rates"] == 1 / (4 * eps) + b + eps * n**2 * sp.pi**2
    assert agree(found["spectra"][Q(1, 100)][2].value, "26.88826439609804227569510419", 19)
    history = found["history"]
    assert agree(history[Q(1, 10), "0.9", "1"], "0.265485188276717869893586553953", 27)
    assert agree(history[Q(1, 100), "0.5", "0.25"], "0.000216978064241949144567040820738", 27)
