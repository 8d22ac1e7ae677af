"""Time a matched expansion against the PyPI package `asymptotic`.

    python -m pip install --no-deps --target build/peer asymptotic exprtest funcprops semialg
    PYTHONPATH=build/peer python benchmarks/expand.py

Both expand eps y'' - y' - b y = 0, y(0) = 1, y(1) = 0, with b a positive symbol. Each run is a
fresh process, and is timed in CPU seconds after its imports; the least of the runs is shown.
symvar's time includes parsing and its check by substitution. The last column is the order at which
each composite's error falls, against the exact solution. benchmarks/strained.py times Duffing's
frequency against the package `asymptotics`.
"""

import importlib.util
import json
import os
import subprocess
import sys
import time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle threads would count as CPU time
sys.path.pop(0)  # the scripts beside this one must not hide installed modules

import sympy as sp


def ours(order):
    from symvar import Problem, expand

    start = time.process_time()
    problem = Problem("eps*y'' - y' - b*y = 0", "y(0) = 1", "y(1) = 0", assume=["b > 0"])
    composite = expand(problem, order=order).composite
    return time.process_time() - start, composite


def peer(order):
    from asymptotic.matched import matched_asymptotic_expansion

    x, y = sp.Symbol("x", real=True), sp.Function("y")
    eps, b = sp.symbols("eps b", positive=True)
    start = time.process_time()
    equation = eps * y(x).diff(x, 2) - y(x).diff(x) - b * y(x)
    conditions = [sp.Eq(y(0), 1), sp.Eq(y(1), 0)]
    result = matched_asymptotic_expansion(equation, y(x), eps, conditions=conditions, order=order)
    return time.process_time() - start, result.branches[0].composite


def observed_order(composite):
    """For b = 2, from the errors in the middle and in the layer."""

    def error(eps, x):
        slow, fast = ((1 + sign * sp.sqrt(1 + 8 * eps)) / (2 * eps) for sign in (-1, 1))
        exact = sp.exp(slow * x) - sp.exp(slow + fast * (x - 1))  # less terms in exp(-1/eps)
        values = {s: {"x": x, "eps": eps, "b": 2}[s.name] for s in composite.free_symbols}
        return abs(composite.subs(values).evalf(80) - exact.evalf(80))

    sizes = sp.Rational(1, 1000), sp.Rational(1, 2000)
    coarse, fine = (error(eps, sp.S.Half) + error(eps, 1 - eps) for eps in sizes)
    return float(sp.log(coarse / fine, 2))


def measure(name, order, runs):
    command = [sys.executable, __file__, name, str(order)]
    outputs = (subprocess.run(command, capture_output=True, check=True) for _ in range(runs))
    return min(json.loads(output.stdout.splitlines()[-1]) for output in outputs)


def main():
    if len(sys.argv) == 3:
        seconds, composite = {"ours": ours, "peer": peer}[sys.argv[1]](int(sys.argv[2]))
        print(json.dumps([seconds, observed_order(composite)]))
        return
    other = None
    if importlib.util.find_spec("asymptotic") is None:
        print("The package `asymptotic` is not installed: see the head of this file.")
    else:
        other, found = measure("peer", 2, 2)
    print(f"{'':<10} {'order':>5} {'time':>9} {'peer at 2 / this':>17} {'observed order':>15}")
    if other is not None:
        print(f"{'asymptotic':<10} {2:>5} {other:>7.2f} s {1:>17.1f} {found:>15.2f}")
    for order in (2, 5, 10):
        seconds, found = measure("ours", order, 2)
        ratio = "-" if other is None else f"{other / seconds:.1f}"
        print(f"{'symvar':<10} {order:>5} {seconds:>7.2f} s {ratio:>17} {found:>15.2f}", flush=True)


if __name__ == "__main__":
    main()
