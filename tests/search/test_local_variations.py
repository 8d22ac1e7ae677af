import pickle
import tracemalloc

import numpy as np
import pytest

from symvar import AccuracyError, InputError, UnsupportedError, variations
from symvar.variations import functional, local_variations

FORMS = pytest.mark.parametrize("form", ["staged", "one-node"])
STRING = functional("integral(y'^2/2 - y, x, 0, 1)", "y(x)", "y(0) = y(1) = 0")


@FORMS
@pytest.mark.parametrize(
    ("expr", "given", "exact"),
    [  # the best polygon of each is exact at the nodes
        ("integral(y'^2/2 - y, x, 0, 1) + y(1)^2/2", "y(0) = 0", lambda x: 3 * x / 4 - x**2 / 2),
        ("integral(y'^2/2, x, 0, 1) - y(1/2)", "y(0) = 0", lambda x: np.minimum(x, 0.5)),
        (
            "integral(piecewise((1, x < 1/2), (3, x >= 1/2))*y'^2, x, 0, 1)",
            ["y(0) = 0", "y(1) = 2"],
            lambda x: np.minimum(3 * x, 1 + x),
        ),
        ("integral(y'^2, x, 0, 1)^2/4 - y(1)", "y(0) = 0", lambda x: x),
        (
            "integral(y'^2/2 + integral(y', x, 0, 1)*y'/2, x, 0, 1) - y(1)",
            "y(0) = 0",
            lambda x: x / 2,
        ),
        ("integral(y'^2/2, x, 0, 1) + 2*abs(y(1) - 1)", "y(0) = 0", lambda x: x),
    ],
)
def test_the_minimum_is_found(form, expr, given, exact):
    found = local_variations(functional(expr, "y(x)", given), [0, 0.2, 0.5, 1], step=0.1, form=form)
    assert found.values == pytest.approx(exact(found.nodes), abs=2e-4)
    assert np.all(np.diff([stage.value for stage in found.history]) <= 0)


@FORMS
def test_a_quotient_gives_the_lowest_eigenvalue_of_the_polygon(form):
    quotient = functional(
        "integral(y'^2, x, 0, 1)/integral(y^2, x, 0, 1)", "y(x)", "y(0) = y(1) = 0"
    )
    found = local_variations(quotient, 8, start="x*(1 - x)", step=0.1, form=form)
    c = np.cos(np.pi / 8)
    assert found.value == pytest.approx(6 * 8**2 * (1 - c) / (2 + c), abs=1e-6)


@FORMS
def test_two_fields(form):
    pair = functional(
        "integral(u'^2 + (v' - u')^2, x, 0, 1) - 2*v(1)", "u(x) v(x)", "u(0) = v(0) = 0"
    )
    found = local_variations(pair, 2, form=form, stages=6)
    assert found(np.array([0.25, 1])) == pytest.approx(np.array([[0.25, 1], [0.5, 2]]), abs=1e-3)


def test_one_staged_move_is_in_proportion_to_the_gains():
    # On four parts of a slack string, a probe d at x gains d x/4 - 4 d^2.
    loaded = functional("integral(y'^2/2 - x*y, x, 0, 1)", "y(x)", "y(0) = y(1) = 0")
    with pytest.raises(AccuracyError, match="still falls") as stopped:
        local_variations(loaded, 4, step=0.01, probe=0.001, most_moves=1)
    gains = np.array([0.25, 0.5, 0.75]) / 4 - 0.004
    assert stopped.value.result.values[1:-1] == pytest.approx(0.01 * gains / gains.max())


def test_the_history_is_kept_and_shown():
    found = pickle.loads(pickle.dumps(local_variations(STRING, 4, step=0.1, stages=3)))
    assert [stage.step for stage in found.history[1:]] == pytest.approx([0.1, 0.01, 0.001])
    assert not found.history[0].values.any()
    assert "stage 3" in str(found) and "Nothing is proved" in found._repr_latex_()
    with pytest.raises(InputError, match="runs from 0 to 1"):
        found(2)


@FORMS
def test_memory_is_linear_in_the_nodes(form):
    def peak(parts):
        tracemalloc.start()
        with pytest.raises(AccuracyError):
            local_variations(STRING, parts, step=0.01 / parts**2, form=form, most_moves=2)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    assert peak(20_000) < 12 * peak(2_000)


@pytest.mark.parametrize(
    ("expr", "given", "error", "words"),
    [
        ("integral(y''^2, x, 0, 1)", (), UnsupportedError, "second derivative"),
        ("integral(y'^2, x, 0, 1)", "integral(y, x, 0, 1) = 1", UnsupportedError, "constraint"),
        ("integral(y'^2, x, 0, 1)", "y(1/3) = 1", UnsupportedError, "values at nodes"),
        ("integral(k*y'^2, x, 0, 1)", (), InputError, "no value is given for k"),
        ("integral(y'^2 + log(y), x, 0, 1)", (), InputError, "at the start"),
        ("integral(y'^2 - y, x, 0, 1)", (), AccuracyError, "no minimum"),
    ],
)
def test_what_cannot_be_minimised_is_refused(expr, given, error, words):
    with pytest.raises(error, match=words):
        local_variations(functional(expr, "y(x)", given), 4, step=0.01, most_moves=50)


@pytest.mark.parametrize(
    "options",
    [
        {"nodes": 0},
        {"nodes": 10**9},
        {"nodes": [0, 0.7, 0.5, 1]},
        {"nodes": [0, 2]},
        {"step": 0},
        {"probe": float("nan")},
        {"stages": 2.5},
        {"form": "newton"},
        {"form": []},
        {"start": "a*x"},
        {"start": [1, 2]},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(InputError):
        variations.local_variations(STRING, **({"nodes": 4} | options))
