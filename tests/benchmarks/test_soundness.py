"""A quick slice of benchmarks/soundness.py."""

import pytest
import soundness
from known_answers import attempt, manufactured
from known_answers.case import Case, known, x
from known_answers.mix import CLASS_NAMES, DISGUISE_NAMES, draw, name_of

import symvar

PARABOLA = Case(("y'' = 2",), ("y(0) = 0", "y(1) = 1"), (known(x**2, 0),))


@pytest.mark.parametrize("kind", [name_of(kind) for kind in manufactured.CLASSES])
def test_each_class_at_hard_scales_is_certified_truly(kind):
    assert attempt.attempt(draw(1, [kind], ["none"]).case, 60) == ("certified", "")


@pytest.mark.parametrize(
    ("kinds", "disguise"),
    [([kind], "none") for kind in CLASS_NAMES[len(manufactured.CLASSES) :]]
    + [(["small convex", "small eigenvalues"], disguise) for disguise in DISGUISE_NAMES[1:]],
    ids=str,
)
def test_nothing_false_is_said_in_each_other_class_and_disguise(kinds, disguise):
    outcome, reason = attempt.attempt(draw(1, kinds, [disguise]).case, 60)
    assert outcome in ("certified", "estimated", "refused rightly", "refused"), reason


@pytest.mark.parametrize("kind", CLASS_NAMES)
def test_each_class_is_drawn_both_plain_and_disguised(kind):
    assert any(draw(seed, [kind]).disguise == "none" for seed in range(200))
    assert any(draw(seed, [kind]).disguise != "none" for seed in range(200))


def test_a_disguise_that_cannot_apply_is_an_error(capsys):
    with pytest.raises(SystemExit):
        soundness.main(["--class", "inner", "--disguise", "eigenvalue factor"])
    assert "none of these disguises applies" in capsys.readouterr().err


def test_a_reproduction_runs(capsys):
    exec(attempt.reproduction(PARABOLA), {"symvar": symvar})
    assert "Certified solution" in capsys.readouterr().out


def spin(*_, **__):
    while True:
        pass


def refuse(*_, **__):
    raise symvar.UnsupportedError("no")


@pytest.mark.parametrize(
    ("solve", "case", "outcome"),
    [
        (spin, PARABOLA, "out of time"),
        (lambda *_, **__: 1 / 0, PARABOLA, "crashed"),
        (refuse, PARABOLA, "refused"),
        (refuse, Case(("y'' = 1",), ("y'(0) = 0", "y'(1) = 0")), "refused rightly"),
    ],
)
def test_each_way_of_giving_no_result_is_told_apart(monkeypatch, solve, case, outcome):
    attempt.ask(PARABOLA)  # loads symvar before the limit starts
    monkeypatch.setattr(symvar, "solve", solve)
    assert attempt.attempt(case, 0.5)[0] == outcome


def test_an_interrupted_run_reports_what_it_has(monkeypatch, capsys):
    def stream(_):
        yield soundness.Result(0, "inner", "none", "certified", "", 0.1, "first()")
        yield soundness.Result(1, "inner", "hidden jump", "false", "y(0)", 0.1, "second()")
        raise KeyboardInterrupt

    monkeypatch.setattr(soundness, "stream", stream)
    assert soundness.main([]) == 1
    printed = capsys.readouterr().out
    assert "second()" in printed and "first()" not in printed
    assert "| inner | 2 | 1 | 0 | 0 | 0 | 0 | 0 | 1 |" in printed


def test_a_run_ends_with_its_table(capsys):
    choice = ["--class", "small convex", "--disguise", DISGUISE_NAMES[0], "--patience", "20"]
    assert soundness.main([*choice, "--count", "3", "--jobs", "1"]) == 0
    assert capsys.readouterr().out.endswith("| all | 3 | 3 | 0 | 0 | 0 | 0 | 0 | 0 |\n")
