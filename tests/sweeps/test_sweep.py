import csv
import json
import pickle
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from flint import ctx
from mpmath import mp

import symvar
from symvar import InputError, Problem
from symvar.cli import main
from symvar.sweeps import csv_store, workers

WORDS = ["y'' = N^2*y", "y'(0) = 0", "y(1) = 1"]
FIN = Problem(*WORDS)


def holds_the_truth(sweep):
    with mp.workdps(60):
        for row in sweep:
            n = mp.mpf(row.let["N"].p) / row.let["N"].q
            assert row.status == "certified"
            assert 1 / mp.cosh(n) in row["y(0)"] and n * mp.tanh(n) / 2 in row["action"]
            assert row["y(0)"].upper - row["y(0)"].lower < 1e-12
    return len(sweep)


def table(path):
    with open(path, newline="") as stream:
        return list(csv.DictReader(stream))


@pytest.mark.parametrize("jobs", [1, 2])
def test_every_point_is_enclosed(jobs):
    sweep = symvar.sweep(FIN, {"N": "0:5:16"}, at=0, jobs=jobs)
    assert holds_the_truth(pickle.loads(pickle.dumps(sweep))) == 16
    assert sweep.column("N") == pytest.approx(np.linspace(0, 5, 16))


def test_threads_leave_the_precision_as_it_was():
    before = mp.dps, ctx.prec
    with ThreadPoolExecutor(3) as threads:
        sweep = symvar.sweep(FIN, {"N": "0.1:10:9:log"}, at=0, executor=threads)
    assert holds_the_truth(sweep) == 9 and (mp.dps, ctx.prec) == before
    assert sweep.column("N") == pytest.approx(np.geomspace(0.1, 10, 9))


def test_the_problem_is_derived_once(monkeypatch):
    from symvar.sweeps import points

    monkeypatch.setattr(points, "solve", None)
    assert holds_the_truth(symvar.sweep(FIN, {"N": [1, 1.5, 2]}, at=0, jobs=1)) == 3


def test_a_grid_with_a_moving_end_a_dependent_value_and_points_that_fail():
    problem = Problem("y'' = m^2*y", "y'(0) = 0", "y(L) = 1", let={"m": "1/a", "a": 5})
    sweep = symvar.sweep(problem, {"L": [1, 2], "a": "0:2:3"}, at="L/2", jobs=1)
    assert [row.status for row in sweep] == ["failed", "certified", "certified"] * 2
    assert "divides by zero" in sweep.rows[0].reason
    exact = np.cosh([0.5, 0.25, 1, 0.5]) / np.cosh([1, 0.5, 2, 1])
    assert sweep.column("y(L/2)")[[1, 2, 4, 5]] == pytest.approx(exact, rel=1e-12)


def test_a_value_that_changes_the_kind_of_a_condition():
    problem = Problem("y'' = 0", "y(0) = 0", "y(1) + b*y'(1) = 1")
    sweep = symvar.sweep(problem, {"b": [1, 0, 3]}, at=1, jobs=1)
    assert sweep.column("y(1)") == pytest.approx([1 / 2, 1, 1 / 4])


def test_a_killed_sweep_resumes_with_nothing_lost_or_repeated(tmp_path, capsys):
    path = tmp_path / "fin.csv"
    words = ["sweep", *WORDS, "--over", "N=1:3:161", "--at", "0", "--csv", str(path), "--jobs", "2"]
    process = subprocess.Popen([sys.executable, "-m", "symvar", *words], stdout=subprocess.DEVNULL)
    while process.poll() is None and not (path.exists() and len(table(path)) > 5):
        time.sleep(0.01)
    process.kill()
    assert process.wait() != 0
    saved = table(path)
    with open(path, "a") as stream:
        stream.write("2.9875,certified,12,1.4")
    assert main([*words, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["resumed"] == len(saved) < 161
    rows = table(path)
    assert [float(row["N"]) for row in rows] == pytest.approx(np.linspace(1, 3, 161))
    assert all(row in rows for row in saved)
    assert holds_the_truth(symvar.sweep(FIN, {"N": "1:3:161"}, at=0, csv=path)) == 161


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_stops_cleanly(tmp_path):
    path = tmp_path / "fin.csv"
    words = ["sweep", *WORDS, "--over", "N=1:3:5000", "--csv", str(path), "--jobs", "2"]
    process = subprocess.Popen(
        [sys.executable, "-m", "symvar", *words],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    while process.poll() is None and not (path.exists() and table(path)):
        time.sleep(0.01)
    process.send_signal(signal.SIGINT)
    assert process.communicate()[1] == "symvar: interrupted\n" and process.returncode == 130


def test_a_second_sweep_to_the_same_file_is_refused_and_nothing_is_lost(tmp_path, monkeypatch):
    monkeypatch.setattr(csv_store, "_LOCK_SECONDS", 0)
    path, refused = tmp_path / "fin.csv", []

    def intrude(done, total):
        with pytest.raises(InputError, match="another sweep is writing"):
            symvar.sweep(FIN, {"N": [7, 8]}, at=0, jobs=1, csv=path)
        refused.append(done)

    symvar.sweep(FIN, {"N": [1, 2]}, at=0, jobs=1, csv=path, progress=intrude)
    symvar.sweep(FIN, {"N": [7, 8]}, at=0, jobs=1, csv=path)
    assert refused == [0, 1, 2] and sorted(row["N"] for row in table(path)) == ["1", "2", "7", "8"]


def test_a_pool_on_windows_has_at_most_61_workers(monkeypatch):
    sizes = []
    monkeypatch.setattr(workers, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(workers, "_processes", lambda n: sizes.append(n) or ThreadPoolExecutor(1))
    monkeypatch.setattr(workers, "task", lambda packed, values, start: ({}, None))
    assert len(list(workers.results(None, [(n,) for n in range(200)], None, 128))) == 200
    assert sizes == [61]


def test_a_file_of_the_first_format_resumes(tmp_path):
    path = tmp_path / "old.csv"
    path.write_bytes((Path(__file__).parent / "format_v1.csv").read_bytes())
    sweep = symvar.sweep(FIN, {"N": [2, 3, 4]}, at=0, csv=path, jobs=1)
    assert (holds_the_truth(sweep), sweep.resumed) == (3, 2)
    assert sorted(row["N"] for row in table(path)) == ["1", "2", "3", "4"]


def test_a_file_that_holds_anything_else_is_left_alone(tmp_path):
    path = tmp_path / "fin.csv"
    symvar.sweep(FIN, {"N": [1]}, csv=path)
    own = path.read_text()
    other = Problem("y'' = 2*N^2*y", *WORDS[1:])
    for problem, text, words in [
        (other, own, "does not hold this sweep"),
        (FIN, "name,age\nAda,36\n", "does not hold this sweep"),
        (FIN, own.replace("0.3807970779", "0.38", 1), "has been changed"),
    ]:
        path.write_text(text)
        with pytest.raises(InputError, match=words):
            symvar.sweep(problem, {"N": [1, 2]}, csv=path)
        assert path.read_text() == text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--over", "M=1:2:3"], "M is not a parameter"),
        (["--over", "N=1:2"], "START:STOP:COUNT"),
        (["--over", "N=1:2:0"], "positive whole number"),
        (["--over", "N=1:2:99999999999999999999"], "past the limit"),
        (["--over", "N=0:2:3:log"], "one sign"),
        (["--over", "N=1:b:3"], "not a real number"),
        (["--over", "N=1:2:3", "--at", "5"], "outside the interval"),
    ],
)
def test_bad_input(options, words, capsys):
    assert main(["sweep", *WORDS, *options]) == 2
    assert words in capsys.readouterr().err


def test_a_local_dask_cluster(tmp_path, capsys):
    distributed = pytest.importorskip("distributed")
    plot = tmp_path / "fin.svg"
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        options = ["--scheduler", cluster.scheduler_address, "--json", "--plot", str(plot)]
        assert main(["sweep", *WORDS, "--over", "N=1:2:6", "--at", "0", *options]) == 0
        assert cluster.scheduler.n_tasks >= 6
    found = [row["values"][0]["y"]["value"] for row in json.loads(capsys.readouterr().out)["rows"]]
    assert list(map(float, found)) == pytest.approx(1 / np.cosh(np.linspace(1, 2, 6)), rel=1e-12)
    assert plot.stat().st_size > 0


@pytest.mark.parametrize(
    ("guess", "sign"), [(None, -1), pytest.param("4*(1 - r^2)", 1, marks=pytest.mark.slow)]
)
def test_a_non_convex_sweep_stays_on_its_branch(guess, sign):
    problem = symvar.Problem("T'' + T'/r + b*exp(T) = 0", "T'(0) = 0", "T(1) = 0", var="r")
    rows = symvar.sweep(problem, {"b": "0.7:2.1:8"}, at=0, guess=guess, jobs=1).rows
    assert "fold" in rows[-1].reason
    with mp.workdps(30):
        for row in rows[:-1]:
            b = mp.mpf(row.let["b"].p) / row.let["b"].q
            assert 2 * mp.log(4 / b * (1 + sign * mp.sqrt(1 - b / 2))) in row["T(0)"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"executor": 3}, "executor must be"),
        ({"csv": 3}, "csv must be"),
        ({"progress": True}, "progress must be"),
        ({"at": [np.ones(2)]}, "is expected"),
        ({"over": {"N": np.ones((2, 2))}}, "is expected"),
        ({"over": {"N": np.array(2.0)}}, "list of values"),
        ({"guess": "(("}, "never closed"),
        ({"guess": "c*x", "problem": Problem("y' = N*y", "y(0) = 1", interval=(0, 1))}, "holds c"),
    ],
)
def test_a_wrong_argument_is_refused_before_any_row(options, cause, tmp_path):
    given = {"problem": FIN, "over": {"N": [1, 2]}, "csv": tmp_path / "rows.csv"} | options
    with pytest.raises(InputError, match=cause):
        symvar.sweep(**given)
    assert not list(tmp_path.iterdir())


def test_numpy_and_sympy_arguments():
    sweep = symvar.sweep(FIN, {"N": np.arange(2)}, at=0, guess="1/N", jobs=np.int64(1))
    assert 1 / np.cosh(1) == pytest.approx(float(sweep[1]["y(0)"]))
    assert list(sweep.column(FIN.parameters[0])) == [0, 1]
