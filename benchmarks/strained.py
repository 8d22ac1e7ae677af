"""Time Duffing's frequency to order 8 against the PyPI package `asymptotics`.

    python -m pip install --no-deps --target build/peer asymptotics
    PYTHONPATH=build/peer python benchmarks/strained.py

Both expand u'' + u + eps u^3 = 0, u(0) = 1, u'(0) = 0 by the Poincare-Lindstedt method. Each run is
a fresh process, and is timed in CPU seconds after its imports; the least of the runs is shown.
symvar's time includes parsing and its check by substitution. Both answers are compared with the
series of the exact frequency, pi sqrt(1 + eps)/(2 K(m)) with m = eps/(2 + 2 eps).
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

CONDITIONS = ["u(0) = 1", "u'(0) = 0"]


def ours(order):
    from symvar import Problem, strained

    start = time.process_time()
    duffing = Problem("u'' + u + eps*u^3 = 0", *CONDITIONS, interval=(0, "oo"))
    frequency = strained.oscillation(duffing, order=order).series
    return time.process_time() - start, frequency


def peer(order):
    from asymptotics import ODE

    start = time.process_time()
    duffing = ODE("u'' + u + eps*u**3", small_param="eps", conditions=CONDITIONS)
    frequency = duffing.expand_lindstedt(order=order).omega_expansion
    return time.process_time() - start, frequency


def is_right(frequency, order):
    ring, e = sp.ring("e", sp.QQ)
    omega = ring.from_list(sp.Poly(frequency, *frequency.free_symbols).all_coeffs())
    m = sum(-((-e) ** n) / 2 for n in range(1, order + 1))
    elliptic = sum(ring(sp.binomial(2 * n, n) ** 2 / 16**n) * m**n for n in range(order + 1))
    return min((omega * elliptic) ** 2 - 1 - e)[0] > order


def measure(name, order, runs):
    command = [sys.executable, __file__, name, str(order)]
    outputs = (subprocess.run(command, capture_output=True, check=True) for _ in range(runs))
    return min(json.loads(output.stdout.splitlines()[-1]) for output in outputs)


def main():
    if len(sys.argv) == 3:
        seconds, frequency = {"ours": ours, "peer": peer}[sys.argv[1]](int(sys.argv[2]))
        print(json.dumps([seconds, is_right(frequency, int(sys.argv[2]))]))
        return
    installed = importlib.util.find_spec("asymptotics") is not None
    print(f"{'order':>5} {'symvar':>9} {'asymptotics':>12} {'ratio':>7}  exact series matched")
    for order in (4, 8, 16):
        seconds, right = measure("ours", order, 2)
        cells = f"{'-':>12} {'-':>7}  {right}"
        if installed and order <= 8:
            other, also = measure("peer", order, 1)
            cells = f"{other:>10.2f} s {other / seconds:>7.1f}  {right}, {also}"
        print(f"{order:>5} {seconds:>7.2f} s {cells}", flush=True)
    if not installed:
        print("The package `asymptotics` is not installed: see the head of this file.")


if __name__ == "__main__":
    main()
