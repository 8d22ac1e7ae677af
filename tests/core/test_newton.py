import math

import mpmath
import numpy as np
import pytest

from symvar.core.newton import Step, newton


def arctangent(**rules):
    def linearise(x):
        change = math.atan(x) * (1 + x * x)
        merit = abs(math.atan(x)) if rules.get("damped") else None
        return Step(change, last=abs(change) < 1e-12, merit=merit)

    return linearise


def test_damping_reaches_a_root_from_which_whole_steps_run_away():
    assert not newton(arctangent(), 3.0, 6)[1]
    root, converged = newton(arctangent(damped=True), 3.0, 20)
    assert converged and abs(root) < 1e-20


def test_convergence_is_quadratic_at_high_precision():
    with mpmath.workdps(200):

        def linearise(x):
            change = (x * x - 2) / (2 * x)
            return Step(change, last=abs(change) < 1e-100)

        root, converged = newton(linearise, mpmath.mpf(1), 9)
        assert converged and abs(root - mpmath.sqrt(2)) < 1e-195


def test_a_move_out_of_the_domain_is_shortened():
    def linearise(x):
        if (x <= 0).any():
            return None
        return Step(x * np.log(x), last=abs(np.log(x)).max() < 1e-9, merit=abs(np.log(x)).max())

    root, converged = newton(linearise, np.array([20.0, 0.5]), 30)
    assert converged and root == pytest.approx([1, 1], abs=1e-15)


@pytest.mark.parametrize("near", [False, True])
def test_where_no_move_is_accepted_the_caller_says_whether_it_is_a_root(near):
    step = Step(1.0, near=near, accepts=lambda trial, damping: False)
    assert newton(lambda x: step, 5.0, 10) == (5.0, near)


def test_an_equation_with_no_root_does_not_converge():
    def linearise(x):
        change = (x * x + 1) / (2 * x)
        return Step(change, last=abs(change) < 1e-12, merit=x * x + 1)

    assert not newton(linearise, 0.7, 100)[1]
