"""Time `symvar.sweep` against `scipy.integrate.solve_bvp`, and two cores against one.

    python benchmarks/sweep.py

Both solve y'' = N^2 y^(5/4), y'(0) = 0, y(1) = 1 at evenly spaced N from 0.5 to 3. symvar certifies
12 digits, derivation included. solve_bvp has tol=1e-10 and exact Jacobians, and is timed both from
a constant and from the solution at the neighbouring N. Times are wall-clock.
"""

import argparse
import os
import time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from scipy.integrate import solve_bvp

import symvar

FIN = symvar.Problem("y'' = N^2*y^(5/4)", "y'(0) = 0", "y(1) = 1")


def with_symvar(count, jobs):
    sweep = symvar.sweep(FIN, {"N": f"0.5:3:{count}"}, at=0, jobs=jobs)
    if any(row.status != "certified" or row.digits < 12 for row in sweep):
        raise RuntimeError("a point was not certified")
    return sweep.column("y(0)")


def with_scipy(count, warm):
    tips, x, z = [], np.linspace(0, 1, 11), np.array([np.ones(11), np.zeros(11)])
    ends = np.array([[0.0, 1], [0, 0]]), np.array([[0.0, 0], [1, 0]])
    for n in np.linspace(0.5, 3, count):
        result = solve_bvp(
            lambda x, z, n=n: np.array([z[1], n**2 * abs(z[0]) ** 1.25]),
            lambda a, b: np.array([a[1], b[0] - 1]),
            x,
            z,
            fun_jac=lambda x, z, n=n: np.array(
                [[0 * x, 1 + 0 * x], [1.25 * n**2 * abs(z[0]) ** 0.25, 0 * x]]
            ),
            bc_jac=lambda a, b: ends,
            tol=1e-10,
            max_nodes=100_000,
        )
        if not result.success:
            raise RuntimeError(result.message)
        tips.append(result.y[0, 0])
        if warm:
            x, z = result.x, result.y
    return np.array(tips)


def main():
    parser = argparse.ArgumentParser(description="Time a sweep beside solve_bvp.")
    parser.add_argument("--count", type=int, default=400, help="the number of values of N")
    parser.add_argument("--repeats", type=int, default=5, help="the least time of these is kept")
    options = parser.parse_args()
    count = options.count
    jobs = {
        "symvar, one core": lambda: with_symvar(count, 1),
        "symvar, two cores": lambda: with_symvar(count, 2),
        "solve_bvp, from a constant": lambda: with_scipy(count, False),
        "solve_bvp, from its neighbour": lambda: with_scipy(count, True),
    }
    truth, least = with_symvar(count, 1), dict.fromkeys(jobs, np.inf)
    for _ in range(options.repeats):  # in turns, so that a drift in speed touches all alike
        for name, job in jobs.items():
            start = time.perf_counter()
            np.testing.assert_allclose(job(), truth, rtol=1e-9)
            least[name] = min(least[name], time.perf_counter() - start)
    print("| Method | Time for a point (ms) | symvar on one core over this |\n|---|---|---|")
    for name, seconds in least.items():
        print(
            f"| {name} | {1e3 * seconds / count:.1f} | {least['symvar, one core'] / seconds:.2f} |"
        )


if __name__ == "__main__":
    main()
