import codecs
import pickle
from pathlib import Path

import numpy as np
import pytest

from symvar import Body, InputError, UnsupportedError, heat

EXAMPLES = Path(__file__).parents[3] / "examples"
SQUARE = "[[region]]\npolygon = [[0, 0], [2, 0], [2, 2], [0, 2]]\nconductivity = 1\n"
BESIDE = "[[region]]\npolygon = [[2, 0], [4, 0], [4, 2], [2, 2]]\nconductivity = 1\n"


def edge(along, condition="temperature = 0", table="boundary"):
    return f"[[{table}]]\nalong = {along}\n{condition}\n"


def with_k(text):
    return SQUARE.replace("conductivity = 1", f"conductivity = {text}")


BASE = edge("[[0, 0], [2, 0]]")
FAULTS = [
    (SQUARE.replace("[2, 0], [2, 2]", "[2, 2], [2, 0]"), "crosses or touches itself at (1, 1)"),
    (SQUARE.replace("[2, 2], [0, 2]", "[3, 0]"), "through (0, 0) has no area"),
    (SQUARE + BESIDE.replace("[2,", "[1,"), "region 1 and region 2 overlap round (1.5, 1)"),
    (SQUARE + SQUARE, "overlap round (1, 1)"),
    (SQUARE + "holes = [[[5, 5], [6, 5], [6, 6]]]", "outside the polygon at (5, 5)"),
    (
        SQUARE + "holes = [[[1, 1], [3, 1], [1, 1.5]]]",
        "crosses or runs along another edge at (2, 1",
    ),
    (SQUARE + edge("[[0, 3], [2, 3]]"), "from (0, 3) to (2, 3) lies on no edge"),
    (SQUARE + edge("[[0, 0], [2, 2]]"), "from (0, 0) to (2, 2) lies on no edge"),
    (SQUARE + edge("[[0, 2], [2, 0]]"), "from (0, 2) to (2, 0) lies on no edge"),
    (SQUARE + edge("[[0, 0], [3, 0]]"), "from (0, 0) to (3, 0) does not lie wholly on edges"),
    (SQUARE + BESIDE + edge("[[2, 0], [2, 2]]"), "lies inside the body"),
    (SQUARE + edge("[[0, 0], [2, 0]]", "h = 1", "contact"), "region on one side only"),
    (SQUARE + BASE + edge("[[1, 0], [2, 0]]", "flux = 1"), "(1, 0) to (2, 0) has two conditions"),
    (SQUARE + BASE + "flux = 1", "from (0, 0) to (2, 0), has two conditions"),
    (SQUARE + edge("[[0, 0], [2, 0]]", ""), "needs a temperature, a flux or convection"),
    (SQUARE + BASE + edge("[[2, 0], [2, 2]]", "temperature = 5"), "jumps by 5 at (2, 0)"),
    (with_k("[[1, 2], [2, 1]]"), "(0, 0): the conductivity [[1, 2], [2, 1]] is not positive"),
    (with_k("[[1, 1], [1, 1]]"), "not positive definite"),
    (with_k("[1, -1]"), "not positive definite"),
    (with_k("0"), "not positive definite"),
    (with_k("[[2, 1], [0, 2]]"), "not symmetric"),
    (with_k("[1, 2, 3]"), "a number, [kx, ky]"),
    (with_k('"1 - x"') + BASE, "not positive definite at ("),
    (with_k('"0.8 W"'), "W has no value"),
    (with_k("nan"), "not a finite number"),
    (with_k("inf"), "not a finite real number"),
    (with_k("true"), "expected"),
    (with_k("1e99"), "past the limit"),
    (with_k("1e-99"), "below the limit"),
    (with_k('"sqrt(-1)"'), "region 1"),
    (with_k("\"__import__('os').getcwd()\""), "region 1"),
    (SQUARE + 'source = "sqrt(x - 1)"\n' + BASE, "no finite real value at ("),
    (SQUARE + "source = 1e-200\n" + BASE, "too large or too small"),
    (SQUARE + "source = 1", "sources give 4 and the outward flux takes 0"),
    (SQUARE + BASE + BESIDE.replace("[2,", "[3,") + "source = 1", "round (3.33333333333, "),
    (SQUARE + 'source = "exp(x)"', "unbalanced"),
    (SQUARE + edge("[[0, 0], [2, 0]]", "convection = { h = -1, ambient = 0 }"), "h must be"),
    (SQUARE + edge("[[0, 0], [2, 0]]", "convection = { h = 1 }"), "a value for ambient"),
    (SQUARE + edge("[[0, 0], [2, 0]]", "convection = 3"), "write convection = {"),
    (SQUARE + edge("[[0, 0]]"), "At least 2 different points"),
    (SQUARE + edge("[0, 0]"), "A point is two numbers"),
    (SQUARE + edge('[[0, 0], ["x", 0]]'), "must be a constant"),
    (SQUARE.replace("conductivity", "conductivty"), "Did you mean conductivity?"),
    (SQUARE.replace("conductivity = 1", ""), "needs a value for conductivity"),
    ('[[region]]\ngroup = "a"\nconductivity = 1', "needs mesh ="),
    ("region = 3", "under [[region]]"),
    ("", "needs a [[region]]"),
]


@pytest.mark.parametrize(("text", "message"), FAULTS, ids=[message for _, message in FAULTS])
def test_each_fault_is_named(tmp_path, text, message):
    (tmp_path / "body.toml").write_text(text)
    with pytest.raises(InputError) as caught:
        heat(tmp_path / "body.toml")
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tolerance": 0}, "above 0"),
        ({"tolerance": "tight"}, "tolerance"),
        ({"degree": 0}, "from 1 to 8"),
        ({"degree": 2.5}, "from 1 to 8"),
        ({"at": [(7, 1)]}, r"\(7, 1\) lies outside"),
        ({"at": ["1"]}, "written X,Y"),
        ({"at": [(1, 2, 3)]}, "two numbers"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        heat(EXAMPLES / "wall.toml", **options)


def test_limits_are_met_at_once():
    with pytest.raises(InputError, match="at most 20,000 points"):
        Body([{"polygon": np.zeros((20_001, 2)), "conductivity": 1}])
    with pytest.raises(UnsupportedError, match="first mesh"):
        heat(EXAMPLES / "wall.toml", max_unknowns=10)


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("cp1252"),
        lambda text: text.replace("[[region]]", "[[Regions]]").replace("0.25", '"1/4"').encode(),
    ],
)
def test_a_file_is_read_however_it_was_saved(tmp_path, saved):
    (tmp_path / "wall.toml").write_bytes(saved((EXAMPLES / "wall.toml").read_text("utf-8")))
    assert Body.from_file(tmp_path / "wall.toml") == Body.from_file(EXAMPLES / "wall.toml")


def test_results_can_be_pickled_and_shown():
    result = heat(EXAMPLES / "wall.toml", at=["(1/2, 1)"])
    again = pickle.loads(pickle.dumps(result))
    assert (again.dissipation, again.body, str(again)) == (
        result.dissipation,
        result.body,
        str(result),
    )
    assert "39512.195" in result._repr_markdown_()
    found = again.temperature([0, 1, 9], 2)
    assert found[:2] == pytest.approx([1000, 1000 - 1125 / 41]) and np.isnan(found[2])
    with pytest.raises(AttributeError):
        result.status = "certified"
