import numpy as np

import symvar
from symvar.solving.plots import solution_figure


def panels(solution):
    return {axes.get_title("left"): axes for axes in solution_figure(solution).axes}


def test_a_thin_layer_is_enlarged():
    problem = symvar.Problem("1e-8*y'' = y", "y(0) = 1", "y(1) = 0")
    drawn = panels(symvar.solve(problem, digits=8))
    x, y = drawn["The solution in the steepest layer"].lines[0].get_data()
    assert 3e-4 < x[-1] < 2e-3
    assert np.allclose(y, np.exp(-1e4 * x), atol=1e-7)
    exponents = drawn["Its width"].lines[0].get_ydata()
    assert exponents[-1] < exponents[0] - 5


def test_the_error_of_a_trial_is_drawn():
    problem = symvar.Problem("y'' = y", "y(0) = 0", "y(1) = b", let={"b": 2})
    drawn = panels(symvar.solve(problem, digits=12, trial="b*x"))
    x, error = drawn["Your trial minus the solution"].lines[0].get_data()
    assert np.allclose(error, 2 * x - 2 * np.sinh(x) / np.sinh(1))
    assert "The solution in the steepest layer" not in drawn
