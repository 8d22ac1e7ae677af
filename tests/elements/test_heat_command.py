import csv
import json
import shutil
from fractions import Fraction
from pathlib import Path

import meshio
import numpy as np
import pytest

from symvar import Body, heat
from symvar.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(autouse=True)
def _among_the_examples(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def holds(number, truth):
    return Fraction(number["lower"]) <= Fraction(truth) <= Fraction(number["upper"])


def test_json(capsys):
    words = ["checkerboard.toml", "--let", "contrast=9", "--tolerance", "1e-4", "--at", "1/2,0"]
    assert main(["heat", *words, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["status"] == "bounded" and isinstance(found["unknowns"], int)
    assert holds(found["dissipation"], "3/2") and holds(found["heat_flow"], 3)
    lower, upper = (Fraction(found["dissipation"][end]) for end in ("lower", "upper"))
    assert upper - lower <= lower / 10**4
    assert [(b["name"], b["status"]) for b in found["boundaries"]] == [
        ("hot", "bounded"),
        ("cold", "bounded"),
    ]
    (value,) = found["values"]
    assert (value["at"], value["status"], value["temperature"]["lower"]) == (
        ["0.5", "0"],
        "estimated",
        None,
    )


def test_a_shortfall_prints_its_bracket(capsys):
    assert main(["heat", "l_shape.toml", "--max-unknowns", "1500", "--at", "-1,-1", "--json"]) == 3
    found = json.loads(capsys.readouterr().out)
    assert "1,500" in found["message"] and holds(found["dissipation"], "0.1070379013432658")
    assert found["heat_flow"] is None


@pytest.mark.parametrize("name", ["wall.vtu", "wall.vtk"])
def test_vtk_holds_the_fields(name):
    assert main(["heat", "wall.toml", "--vtk", name]) == 0
    mesh = meshio.read(name)
    assert np.allclose(mesh.point_data["heat_flux"], [900 / 41, 0, 0])
    inside = np.unique(mesh.cells[0].data[mesh.cell_data["region"][0].ravel() == 1])
    expected = 1000 - 1125 / 41 * mesh.points[inside, 0]
    assert np.allclose(mesh.point_data["temperature"].ravel()[inside], expected)


def test_csv_latex_and_plot_keep_names_as_text(capsys):
    text = Path("wall.toml").read_text("utf-8").replace('"air"', r"'=A1 $x \input{f}'")
    Path("wall.toml").write_text(text, "utf-8")
    assert main(["heat", "wall.toml", "--csv", "a.csv", "--plot", "a.png", "--latex"]) == 0
    assert r"\input{f}" not in capsys.readouterr().out
    rows = list(csv.DictReader(Path("a.csv").read_text().splitlines()))
    assert rows[-1]["name"].startswith("'=A1") and holds(rows[-1], "3600/41")
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_the_arrows_point_down_the_gradient():
    figure = heat("wall.toml").plot()
    assert len(figure.axes) == 5
    (arrows,) = [c for axes in figure.axes for c in axes.collections if hasattr(c, "U")]
    assert (arrows.U > 0).all() and np.allclose(arrows.V, 0)


def test_a_body_in_which_nothing_happens_can_be_drawn(t):
    figure = heat(Body([t.region(t.box(0, 0, 30, 1))], [t.dirichlet(t.left, 20)])).plot()
    figure.draw_without_rendering()
    assert "Dissipation 0" in figure.get_suptitle()


@pytest.mark.parametrize(
    "words",
    [
        ["none.toml"],
        ["bar.msh"],
        ["wall.toml", "--vtk", "wall.toml"],
        ["wall.toml", "--vtk", "none/a.vtu"],
        ["bar.toml", "--csv", "bar.msh"],
        ["wall.toml", "--degree", "9"],
        ["wall.toml", "--at", "1"],
        ["wall.toml", "--at", "1", "--at", "2"],
    ],
)
def test_bad_commands_lose_nothing(capsys, words):
    assert main(["heat", *words]) == 2
    assert capsys.readouterr().err.startswith("symvar: ")
    assert all(
        Path(n).read_bytes() == (EXAMPLES / n).read_bytes() for n in ("wall.toml", "bar.msh")
    )
