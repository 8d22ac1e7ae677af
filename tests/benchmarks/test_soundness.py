"""A quick slice of benchmarks/soundness.py, and proof that its judge can fail."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path
from random import Random

import pytest
import sympy as sp
from mpmath import mp


@pytest.fixture
def soundness(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return import_module("soundness")


@pytest.mark.parametrize("seed", range(14, 28))
def test_each_class_is_certified_truly(soundness, seed):
    result = soundness.judge(seed)
    assert result.outcome == "certified", result


@pytest.mark.parametrize(
    ("seed", "faults"),
    [(14, ["y(", "y'(", "the max norm"]), (25, ["y''("]), (27, ["eigenvalue 1"])],
)
def test_a_slightly_wrong_truth_is_noticed(soundness, seed, faults):
    random, factor = Random(seed), 1 + sp.Rational(1, 10**17)
    case = soundness.CLASSES[seed % len(soundness.CLASSES)](random)
    case = replace(
        case,
        exact={unknown: factor * exact for unknown, exact in case.exact.items()},
        eigenvalues=case.eigenvalues and [factor * level for level in case.eigenvalues],
    )
    with mp.workdps(soundness.WORKING):
        found = " ".join(soundness.attempt(case, random)[2])
    assert all(fault in found for fault in faults)
