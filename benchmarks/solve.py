"""Time `symvar.solve` against Chebyshev-Newton collocation in plain mpmath.

    python benchmarks/solve.py             # both methods, at 50 and 100 digits
    python benchmarks/solve.py --scaling   # symvar alone: time and peak memory, 50 to 1000 digits

Both find y(0) for y'' = f(y), y'(0) = 0, y(1) = 1. Times are CPU seconds in one process, with
imports excluded; each is the least of several runs. symvar's time includes parsing, derivation and
proof, with sympy's and symvar's caches cleared before each run. Collocation is given f and f', and
the smallest degree that reaches the digits, found beforehand and not timed. It proves nothing, so
its answer is checked against symvar's enclosure.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from functools import cache, partial
from itertools import product

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle threads would count as CPU time

import mpmath
import sympy
from mpmath import mp, mpf

import symvar

PROBLEMS = {
    "y'' = y^(5/4)": (lambda y: y ** mpf(1.25), lambda y: 1.25 * y ** mpf(0.25)),
    "y'' = y^4": (lambda y: y**4, lambda y: 4 * y**3),
    "y'' = sinh(y)": (mp.sinh, mp.cosh),
}
GUARD = 10  # digits; the second-derivative matrix has a condition number near degree^4


def collocation_matrix(n):
    """Rows for y(1), for y'' at the inner Chebyshev points of [0, 1], and for y'(0)."""
    x = [(1 + mp.cospi(mpf(j) / n)) / 2 for j in range(n + 1)]
    weight = [(-1) ** j * (mpf(0.5) if j in (0, n) else 1) for j in range(n + 1)]
    rows = [[mpf(1)] + [mpf(0)] * n]
    for i in range(1, n + 1):
        inverse = [1 / (x[i] - x[j]) if j != i else 0 for j in range(n + 1)]
        row = [weight[j] / weight[i] * inverse[j] for j in range(n + 1)]
        diagonal = -mp.fsum(row)
        if i < n:  # the second derivative follows from the first without a matrix product
            row = [2 * row[j] * (diagonal - inverse[j]) for j in range(n + 1)]
        row[i] = -mp.fsum(row)
        rows.append(row)
    return rows


def collocate(equation, n, digits):
    """y(0) by Newton's method from y = 1, stopping as soon as the next step would not matter."""
    f, slope = PROBLEMS[equation]
    with mp.workdps(digits + GUARD):
        rows = collocation_matrix(n)
        y = [mpf(1)] * (n + 1)
        for _ in range(30):
            jacobian = mp.matrix(rows)
            residual = mp.matrix([mp.fdot(row, y) for row in rows])
            residual[0] -= 1
            for i in range(1, n):
                jacobian[i, i] -= slope(y[i])
                residual[i] -= f(y[i])
            step = mp.lu_solve(jacobian, residual)
            y = [a - b for a, b in zip(y, step, strict=True)]
            if mp.norm(step, mp.inf) ** 2 < mpf(10) ** -digits:
                return y[n]
    raise RuntimeError(f"collocation did not converge on {equation}")


def certify(equation, digits):
    problem = symvar.Problem(equation, "y'(0) = 0", "y(1) = 1")
    solution = symvar.solve(problem, digits=digits, at=["0"])
    if solution.status != "certified":
        raise RuntimeError(f"{equation} was not certified")
    return solution.values[0]["y"]


def correct_digits(value, truth):
    with mp.workdps(truth.digits + GUARD):
        return float(-mp.log10(max(abs(value / end - 1) for end in (truth.lower, truth.upper))))


def smallest_degree(equation, digits, truth):
    """Extrapolate the geometric convergence, then step to the degree that first suffices."""
    reached = cache(lambda n: correct_digits(collocate(equation, n, digits), truth))
    n = 8
    for _ in range(2):
        n = max(4, round(n * digits / reached(n)))
    while reached(n) < digits:
        n += 1
    while n > 4 and reached(n - 1) >= digits:
        n -= 1
    return n


def clear_caches():
    """Forget every result. A cached function with no arguments, such as the grammar, is set-up."""
    sympy.core.cache.clear_cache()
    for name, module in list(sys.modules.items()):
        if name.startswith("symvar."):
            for member in list(vars(module).values()):
                code = getattr(getattr(member, "__wrapped__", None), "__code__", None)
                if code and code.co_argcount and hasattr(member, "cache_clear"):
                    member.cache_clear()


def timed(job, repeats):
    seconds = []
    for _ in range(repeats):
        clear_caches()
        start = time.process_time()
        result = job()
        seconds.append(time.process_time() - start)
    return min(seconds), result


def compare(cases, repeats):
    print(f"mpmath {mpmath.__version__}, with the {mpmath.libmp.BACKEND} back end\n")
    print("| Problem | Digits | symvar (s) | Collocation (s) | Its degree | Ratio |")
    print("|---|---|---|---|---|---|")
    for equation, digits in cases:
        truth = certify(equation, digits + GUARD)
        degree = smallest_degree(equation, digits, truth)
        ours, enclosure = timed(partial(certify, equation, digits), repeats)
        theirs, value = timed(partial(collocate, equation, degree, digits), repeats)
        if min(correct_digits(y, truth) for y in (value, enclosure.value)) < digits:
            raise RuntimeError(f"the methods disagree on {equation}")
        print(
            f"| `{equation}` | {digits} | {ours:.3f} | {theirs:.2f} | {degree} "
            f"| {theirs / ours:.1f} |",
            flush=True,
        )


def measure(equation, digits):
    import resource

    certify(equation, 5)  # loads the modules
    seconds, _ = timed(partial(certify, equation, digits), 1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps([seconds, peak * (1 if sys.platform == "darwin" else 1024)]))


def scaling(equations, digit_counts):
    print("| Problem | Digits | CPU time (s) | Peak memory (MB) |\n|---|---|---|---|")
    for equation in equations:
        for digits in digit_counts:
            options = ["--child", "--problem", equation, "--digits", str(digits)]
            seconds, peak = json.loads(
                subprocess.check_output([sys.executable, __file__, *options])
            )
            print(f"| `{equation}` | {digits} | {seconds:.2f} | {peak / 1e6:.0f} |", flush=True)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--digits", type=int, nargs="+")
    parser.add_argument("--problem", choices=PROBLEMS, action="append")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--scaling", action="store_true", help="one fresh process for each size")
    parser.add_argument("--child", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.child:
        measure(options.problem[0], options.digits[0])
    elif options.scaling:
        scaling(options.problem or list(PROBLEMS)[:1], options.digits or [50, 100, 200, 500, 1000])
    elif options.problem or options.digits:
        cases = product(options.problem or PROBLEMS, options.digits or [50, 100])
        compare(cases, options.repeats)
    else:  # at 100 digits, collocation needs many minutes for each problem
        compare([*product(PROBLEMS, [50]), (next(iter(PROBLEMS)), 100)], options.repeats)


if __name__ == "__main__":
    main()
