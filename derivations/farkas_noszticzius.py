"""H. Farkas and Z. Noszticzius, "A Variational Method for Solving Heat Conductional Problems".

Gyarmati's nonlocal functional (6) is built and shown to be an error measure. It is then minimised
by the paper's local variations and by Newton-Ritz, and both are held against the closed form and
against Table 1. Numbers in brackets are the paper's equations.
"""

import numpy as np
import sympy as sp

import symvar
from symvar import Claim, variations

x, c, q, T = sp.symbols("x c q T")

GYARMATI = "integral(k(x, T)*T'^2/2, x, 0, L) - (T_2 - T_1)^2/(2*integral(1/k(x, T), x, 0, L))"
ENDS = "T(0) = T_1", "T(L) = T_2"  # (4)
CONDUCTIVITY = 1 + x / 10 + T / 1000  # (8)
ROD = {"L": 10, "T_1": 0, "T_2": 1000, "k(x, T)": CONDUCTIVITY}  # (7)

# Table 1 at x = 1, ..., 9: five approximations, and the exact solution.
APPROXIMATIONS = np.array(
    [
        [131.92, 247.10, 353.51, 455.56, 552.62, 650.72, 738.68, 834.58, 914.93],
        [165.25, 301.07, 418.42, 522.93, 617.57, 705.05, 785.49, 861.89, 932.48],
        [168.43, 306.19, 424.55, 529.28, 623.74, 710.18, 789.99, 864.47, 934.19],
        [168.73, 306.66, 425.12, 529.88, 624.32, 710.66, 790.42, 864.71, 934.35],
        [168.73, 306.67, 425.13, 529.88, 624.33, 710.67, 790.43, 864.71, 934.36],
    ]
)
EXACT = ["168.94", "306.94", "425.40", "530.13", "624.55", "710.85", "790.56", "864.81", "934.40"]


def heading(text):
    print(f"\n{text}\n{'=' * len(text)}")


def the_functional():
    """Section 2, for any conductivity k(x, T) > 0."""
    heading("2. Gyarmati's functional")
    general = variations.functional(GYARMATI, "T(x)", ENDS, functions="k(x, T)")
    print(f"F = {general}")
    print(
        "\nWrite A and R for the integrals of k T'^2/2 and 1/k, and D for T_2 - T_1. For any c,\n"
        "the integral of (k T' - c)^2/(2 k) is A - c D + c^2 R/2, and at c = D/R that is F.\n"
        "So F >= 0. If k T' is a constant, as (5) says, that constant is D/R, and F = 0."
    )
    A, R, D, k, slope = sp.symbols("A R D k slope")
    integrals = sorted(general.atoms(sp.Integral), key=lambda each: each.has(sp.Derivative))
    named = dict(zip(integrals, (R, A), strict=True))
    F = general.expr.xreplace(named).subs(sp.Symbol("T_2"), sp.Symbol("T_1") + D)
    (field,) = general.fields
    local = {sp.Function("k")(x, field): k, field.diff(x): slope}
    resistance, dissipation = (each.function.xreplace(local) for each in integrals)
    square = (k * slope - c) ** 2 / (2 * k)
    positive = {"assume": ["k > 0", "R > 0"]}
    return [
        Claim(
            "6 is a square, pointwise",
            identity=(dissipation - c * slope + c**2 * resistance / 2, square),
            **positive,
        ),
        Claim(
            "6 is a square, integrated",
            identity=(F, (A - c * D + c**2 * R / 2).subs(c, D / R)),
            **positive,
        ),
        Claim("6 is not negative", inequality=(square, ">=", 0), **positive),
        # With T' = c/k, the integrals of k T'^2/2 and of T' are c^2 R/2 and c R.
        Claim("6 is zero at a solution", identity=(F.subs({A: c**2 * R / 2, D: c * R}), 0)),
    ]


def closed_form():
    """(5) says that k T' = 100 q, a constant. For x as a function of T that is linear."""
    heading("3. The rod, in closed form")
    X = sp.Function("X")
    equation = sp.Eq(100 * q * X(T).diff(T), CONDUCTIVITY.subs(x, X(T)))
    position = sp.dsolve(equation, ics={X(0): 0}).rhs
    flow = sp.nsolve(position.subs(T, 1000) - 10, q, 2, prec=40)
    print(f"x = {position}\nx(1000) = 10 gives q = {flow}")
    at = [sp.nsolve(position.subs(q, flow) - n, T, 100 * n, prec=40) for n in range(1, 10)]
    linear = ["100*q*X' = 1 + X/10 + T/1000", "X(0) = 0"]
    claims = [
        Claim("closed form", solution=(X(T), position), solves=linear, var="T", assume="q > 0")
    ]
    claims += [
        Claim(f"Table 1, exact T({n})", value=sp.Rational(str(value)), printed=printed)
        for n, (value, printed) in enumerate(zip(at, EXACT, strict=True), 1)
    ]
    return flow, at, claims


def local_variations(F, exact):
    """Sections 1 and 3, with the paper's own steps: probe 0.1, step 1, five stages."""
    heading("3. Local variations")
    runs = {
        "staged": variations.local_variations(F, 10, step=1, probe=0.1),
        "staged, midpoint rule": variations.local_variations(F, 10, step=1, probe=0.1, points=1),
        "one node at a time": variations.local_variations(F, 10, step=1, form="one-node"),
    }
    print(runs["staged"])
    print("The largest distance from each printed column, and of the last from the solution:\n")
    print(
        f"{'':22}" + "".join(f"{name:>8}" for name in ("1st", "2nd", "3rd", "4th", "5th", "exact"))
    )
    misses = {}
    for name, run in runs.items():
        columns = np.array([stage.values[1:-1] for stage in run.history[1:]])
        misses[name] = np.abs(columns - APPROXIMATIONS).max(axis=1)
        row = [*misses[name], np.abs(columns[-1] - exact).max()]
        print(f"{name:22}" + "".join(f"{miss:8.3f}" for miss in row))
    matched = sum(int((each <= 0.01).sum()) for each in misses.values())
    print(f"\nOf these {5 * len(runs)} columns, {matched} match Table 1 to its last digit.")
    return runs, misses


def newton(objective, start):
    """The coefficients at which the gradient of `objective` is zero, and the steps taken."""
    found = np.array(start, dtype=float)
    for count in range(1, 30):
        step = np.linalg.solve(objective.hessian(found), objective.gradient(found))
        found -= step
        if np.abs(step).max() < 1e-7:
            return found, count
    raise RuntimeError("Newton's method did not settle")


def newton_ritz(F, exact):
    """The same functional, with nine coefficients again: first on polygons, then on polynomials."""
    heading("Newton-Ritz")
    a = sp.symbols("a1:10")
    heights = [0, *a, 1000]
    lines = [heights[n] + (heights[n + 1] - heights[n]) * (x - n) for n in range(10)]
    polygon = F.lambdify(sp.Piecewise(*((lines[n], x < n + 1) for n in range(9)), (lines[9], True)))
    corners, count = newton(polygon, 100 * np.arange(1, 10))
    print(f"polygon:    F = {polygon(corners):.10g} after {count} steps,", end=" ")
    print(f"{np.abs(corners - exact).max():.2g} from the solution")

    # Differences of Legendre polynomials vanish at both ends, and keep the Hessian well scaled.
    shapes = [sp.legendre(n + 2, x / 5 - 1) - sp.legendre(n, x / 5 - 1) for n in range(9)]
    trial = 100 * x + sum(each * shape for each, shape in zip(a, shapes, strict=True))
    smooth = F.lambdify(trial)
    best, count = newton(smooth, np.zeros(9))
    values = sp.lambdify(x, trial.subs(zip(a, best, strict=True)))(np.arange(1.0, 10))
    print(f"polynomial: F = {smooth(best):.2g} after {count} steps,", end=" ")
    print(f"{np.abs(values - exact).max():.2g} from the solution")
    return {"polygon": (corners, polygon(corners)), "polynomial": (values, smooth(best))}


def main():
    claims = the_functional()
    flow, at, more = closed_form()
    exact = np.array(at, dtype=float)
    F = variations.functional(GYARMATI, "T(x)", ENDS, let=ROD)
    runs, misses = local_variations(F, exact)
    ritz = newton_ritz(F, exact)

    heading("The paper, checked")
    verdicts = symvar.check([*claims, *more], repairs=False)
    for verdict in verdicts:
        print(verdict)
    return {
        "flow": flow,
        "exact": at,
        "runs": runs,
        "misses": misses,
        "ritz": ritz,
        "verdicts": verdicts,
    }


if __name__ == "__main__":
    main()
