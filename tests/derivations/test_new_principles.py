"""The three problems outside the papers, against scipy's collocation and their first integrals."""

import runpy
from pathlib import Path

import mpmath
import numpy as np
import pytest
from scipy.integrate import quad, solve_bvp

FOLDER = Path(__file__).parents[2] / "derivations"


def run(name, capsys):
    found = runpy.run_path(str(FOLDER / f"{name}.py"))["main"]()
    solution, (lower, upper) = found["solution"], found["bracket"]
    assert "lies inside" in capsys.readouterr().out
    assert all(hypothesis.status == "proved" for hypothesis in found["principles"].hypotheses)
    assert (solution.status, solution.digits) == ("certified", 30)
    assert lower < solution.action.value < upper < lower + 0.02 * abs(lower)
    return solution


def peer(rates, conditions, lagrangian, ends, size):
    x = np.linspace(*ends, 200)
    found = solve_bvp(rates, conditions, x, np.zeros((size, 200)), tol=1e-9, max_nodes=10**5)
    assert found.success
    return found.sol, quad(lambda t: lagrangian(t, found.sol(t)), *ends, epsabs=1e-10)[0]


def test_poisson_boltzmann(capsys):
    solution = run("poisson_boltzmann", capsys)
    z, energy = peer(
        lambda r, z: [z[1], np.sinh(z[0]) - z[1] / r],
        lambda a, b: [a[1] + 4, b[0]],
        lambda r, z: r * (z[1] ** 2 / 2 + np.cosh(z[0]) - 1),
        (1, 8),
        2,
    )
    assert float(solution(1)) == pytest.approx(z(1)[0], rel=1e-8)
    assert float(solution.action.value) == pytest.approx(energy - 4 * z(1)[0], rel=1e-8)


def test_cubic_foundation(capsys):
    solution = run("cubic_foundation", capsys)
    z, energy = peer(
        lambda x, z: [*z[1:], 100 - 50 * z[0] - 400 * z[0] ** 3],
        lambda a, b: [a[0], a[2], b[0], b[2]],
        lambda x, z: z[2] ** 2 / 2 + 25 * z[0] ** 2 + 100 * z[0] ** 4 - 100 * z[0],
        (0, 1),
        4,
    )
    assert float(solution(0.5)) == pytest.approx(z(0.5)[0], rel=1e-8)
    assert float(solution.action.value) == pytest.approx(energy, rel=1e-8)

    def conserved(at):
        w, slope, moment, shear = (n.value for n in solution.enclose(at).numbers.values())
        return slope * shear - moment**2 / 2 + 25 * w**2 + 100 * w**4 - 100 * w

    with mpmath.workdps(40):
        assert abs(conserved(0) - conserved("1/3")) < 1e-27


def test_reacting_species(capsys):
    solution = run("reacting_species", capsys)

    def potential(u, v):
        return 2 * u**2 + v**2 / 2 + (u - v) ** 4 / 2

    def rates(x, z):
        u, du, v, dv = z
        return [du, 4 * u + 2 * (u - v) ** 3, dv, 2 * v - 4 * (u - v) ** 3]

    z, energy = peer(
        rates,
        lambda a, b: [a[1], a[3], b[0] - 1, b[2]],
        lambda x, z: z[1] ** 2 / 2 + z[3] ** 2 / 4 + potential(z[0], z[2]),
        (0, 1),
        4,
    )
    assert list(map(float, solution(0))) == pytest.approx(z(0)[::2], rel=1e-8)
    assert float(solution.action.value) == pytest.approx(energy, rel=1e-8)
    with mpmath.workdps(40):
        du, dv = solution.slope(1)
        assert abs(du**2 / 2 + dv**2 / 4 - potential(1, 0) + potential(*solution(0))) < 1e-28
