"""Decide 100 claims, against `simplify(lhs - rhs) == 0` under the same time limit.

    python benchmarks/check.py

Of the claims 70 are true, and 30 are misprinted. Both sides get the same sympy objects, with the
same assumptions, in a worker process that is killed at the limit. sympy is allowed `doit` first.
Each side runs in a fresh process, and is timed in CPU seconds after its imports; a claim that runs
out of time is charged the limit. symvar does not search for repairs.
"""

import json
import os
import subprocess
import sys
import time
from operator import methodcaller

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle threads would count as CPU time
sys.path.pop(0)  # the scripts beside this one must not hide installed modules

import sympy as sp

import symvar
from symvar.core import time_limits as budget

LIMIT = 10.0
NAMES = {
    **{name: sp.Symbol(name, positive=True) for name in ("x", "t", "a", "b", "N", "eps")},
    **{name: sp.Symbol(name, real=True) for name in ("u", "v", "s")},
    **{name: sp.Symbol(name, integer=True, positive=True) for name in ("n", "k")},
    **{name: sp.Function(name) for name in ("f", "g")},
    "D": sp.Derivative,
}
# A line that ends in `| old -> new` gives a second claim, with that misprint on its right side.
CLAIMS = """
(u + v)**3 - (u - v)**3 = 6*u**2*v + 2*v**3 | + -> -
1/(x*(x + a)) = (1/x - 1/(x + a))/a
(x**4 - a**4)/(x**2 + a**2) = x**2 - a**2
1/(1/a + 1/b + x/N) = a*b*N/(b*N + a*N + a*b*x) | a*b*x -> a*x
sqrt(x + 1) - sqrt(x) = 1/(sqrt(x + 1) + sqrt(x))
(1 - sqrt(1 + 4*eps*b))/(2*eps) = -2*b/(1 + sqrt(1 + 4*eps*b)) | -2 -> 2
sqrt(1 + 2*eps*(x + eps*x**2/2)) = 1 + eps*x
sqrt(3 + 2*sqrt(2)) = 1 + sqrt(2)
sqrt(u**2 + 2*u + 1) = Abs(u + 1) | Abs ->
x*x**(1/(1 + eps)) = x**((2 + eps)/(1 + eps)) | 2 + -> 3 +
(x**(1 + eps))**(1/(1 + eps)) = x
N**2*(x/N**2)**((2 + eps)/(1 + eps)) = x*(x/N**2)**(1/(1 + eps))
log(a*x**2/b) = log(a) + 2*log(x) - log(b) | 2* ->
exp(a*log(x) - log(b)) = x**a/b
log(sqrt(x**2 + 1) - x) = -log(sqrt(x**2 + 1) + x)
asinh(u) = log(u + sqrt(u**2 + 1)) | + 1 -> + 2
atanh(x/(x + 2)) = log(x + 1)/2
sin(3*u) = 3*sin(u) - 4*sin(u)**3 | 4 -> 3
cos(u)**4 - sin(u)**4 = cos(2*u)
tan(u + v) = (tan(u) + tan(v))/(1 - tan(u)*tan(v)) | 1 - -> 1 +
sin(u) + sin(v) = 2*sin((u + v)/2)*cos((u - v)/2)
tan(u/2) = sin(u)/(1 + cos(u))
cos(u)**5 = (10*cos(u) + 5*cos(3*u) + cos(5*u))/16 | 16 -> 61
sin(2*atan(u)) = 2*u/(1 + u**2)
atan(x) + atan(1/x) = pi/2 | /2 -> /4
4*atan(1/5) - atan(1/239) = pi/4
cos(n*pi) = (-1)**n
sin((2*n + 1)*pi/2) = (-1)**n | **n -> **(n + 1)
cosh(u)**2 + sinh(u)**2 = cosh(2*u)
tanh(2*u) = 2*tanh(u)/(1 + tanh(u)**2) | 1 + -> 1 -
cosh(N*x) - tanh(N)*sinh(N*x) = cosh(N*(1 - x))/cosh(N)
(1 - exp(-2*x))/(1 + exp(-2*x)) = tanh(x)
coth(x) - 1/sinh(x) = tanh(x/2) | x/2 -> x
D(cosh(N*x)/cosh(N), x, 2) = N**2*cosh(N*x)/cosh(N)
D(x**(2 + eps)/(2 + eps), x) = x**(1 + eps) | 1 + -> 2 +
D(atan(x/a), x) = a/(x**2 + a**2)
D(x**x, x) = x**x*(1 + log(x))
D(log(tan(x/2)), x) = 1/sin(x) | sin -> cos
D(x**2*D(sinh(N*x)/x, x), x) = N**2*x*sinh(N*x)
D(-2*log(cosh(a*x)), x, 2) = -2*a**2/cosh(a*x)**2 | a**2 -> a
D(x*D(log(8*a/(1 + a*x**2)**2), x), x)/x = -8*a/(1 + a*x**2)**2
D(1/sqrt(1 + x**2/3), x, 2) + 2*D(1/sqrt(1 + x**2/3), x)/x = -(1 + x**2/3)**(-5/2) | 5/2 -> 3/2
D(exp(-x**2/(4*a*t))/sqrt(t), t) = a*D(exp(-x**2/(4*a*t))/sqrt(t), x, 2)
D(erfc(x/(2*sqrt(a*t))), t) = a*D(erfc(x/(2*sqrt(a*t))), x, 2) | a*D -> D
D(f(x)*g(x), x, 2) = D(f(x), x, 2)*g(x) + 2*D(f(x), x)*D(g(x), x) + f(x)*D(g(x), x, 2) | 2*D -> D
D(f(x)/g(x), x) = (D(f(x), x)*g(x) - f(x)*D(g(x), x))/g(x)**2
D(f(x) + eps*f(x)**2/2, x, 2) = D((1 + eps*f(x))*D(f(x), x), x)
D(x*besselj(1, x), x) = x*besselj(0, x) | (0, -> (2,
besseli(0, x) - besseli(2, x) = 2*besseli(1, x)/x
D(x*D(besselk(0, N*x), x), x) = N**2*x*besselk(0, N*x) | N**2 -> -N**2
besselj(1/2, x) = sqrt(2/(pi*x))*sin(x)
besseli(0, x)*besselk(1, x) + besseli(1, x)*besselk(0, x) = 1/x
gamma(x + 2) = x*(x + 1)*gamma(x) | + 1 -> + 2
gamma(x)*gamma(x + 1/2) = 2**(1 - 2*x)*sqrt(pi)*gamma(2*x)
D(LambertW(x), x) = LambertW(x)/(x*(1 + LambertW(x)))
erf(x) + erfc(x) = 1
Integral(s**2*(1 - s)**2, (s, 0, 1)) = 1/30 | 30 -> 20
Integral(exp(-a*s), (s, 0, oo)) = 1/a
Integral(s*sin(n*pi*s), (s, 0, 1)) = -(-1)**n/(n*pi) | -(-1) -> (-1)
Integral(cosh(N*s)**2, (s, 0, 1)) = 1/2 + sinh(2*N)/(4*N) | 4* -> 2*
Integral(1/(a + b*s), (s, 0, x)) = log(1 + b*x/a)/b
Integral(exp(-s**2), (s, 0, x)) = sqrt(pi)*erf(x)/2 | /2 ->
Integral(s*besselj(0, s), (s, 0, x)) = x*besselj(1, x)
Integral(f(s)*D(f(s), s), (s, 0, 1)) = (f(1)**2 - f(0)**2)/2
Integral(f(s)*D(g(s), s) + g(s)*D(f(s), s), (s, 0, 1)) = f(1)*g(1) - f(0)*g(0) | - f -> + f
Sum(k**3, (k, 1, n)) = n**2*(n + 1)**2/4 | /4 -> /2
Sum(1/(k*(k + 1)), (k, 1, n)) = n/(n + 1)
Sum(k*2**k, (k, 1, n)) = (n - 1)*2**(n + 1) + 2
Determinant(Matrix([[cos(u), -x*sin(u)], [sin(u), x*cos(u)]])) = x | x -> x**2
Max(u, v) - Min(u, v) = Abs(u - v)
"""


def claims():
    """Whether each claim is true, and its sides."""
    for line in CLAIMS.strip().splitlines():
        formula, _, slip = line.partition(" | ")
        left, right = formula.split(" = ")
        versions = [(True, right)]
        if slip:
            versions.append((False, right.replace(*map(str.strip, slip.split("->")), 1)))
        for truth, text in versions:
            yield truth, tuple(sp.sympify(side, NAMES) for side in (left, text))


def ours(sides):
    return symvar.check(symvar.Claim(identity=sides), timeout=LIMIT, repairs=False)[0].verdict


def peer(sides):
    end = time.monotonic() + LIMIT
    try:
        gap = budget.within(LIMIT, methodcaller("doit"), sides[0] - sides[1])
        gap = budget.within(max(end - time.monotonic(), 0.01), sp.simplify, gap)
    except budget.OutOfTime:
        return "undecided"
    return "proved" if gap == 0 else "not zero"


def clocks():
    return budget.within(60, os.getpid), time.process_time() + budget.within(60, time.process_time)


def run(judge):
    rows, warm = [], (sp.sin(NAMES["x"]) ** 2, 1 - sp.cos(NAMES["x"]) ** 2)
    judge(warm)
    for truth, sides in claims():
        worker, start = clocks()
        verdict = judge(sides)
        later, end = clocks()
        rows.append((truth, verdict, end - start if later == worker else LIMIT))
        if later != worker:
            judge(warm)
    return rows


def main():
    if len(sys.argv) == 2:
        print(json.dumps(run({"symvar": ours, "simplify": peer}[sys.argv[1]])))
        return
    for name in ("symvar", "simplify"):
        done = subprocess.run([sys.executable, __file__, name], stdout=subprocess.PIPE, check=True)
        rows = json.loads(done.stdout)
        print(f"{name}: {len(rows)} claims in {sum(row[2] for row in rows):.1f} s")
        for truth in (True, False):
            words = [verdict for is_true, verdict, _ in rows if is_true == truth]
            counts = ", ".join(f"{words.count(word)} {word}" for word in sorted(set(words)))
            print(f"  {len(words)} {'true' if truth else 'false'}: {counts}")
    print('"not zero" decides nothing: simplify says it of true claims too.')


if __name__ == "__main__":
    main()
