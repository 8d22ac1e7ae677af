"""A pinned beam on a foundation that hardens, from its equation to a certified bracket.

The deflection is w, the load is f, and the foundation pushes back with k w + c w^3. The primal
functional is the potential energy. The dual is the complementary energy of the bending moment q.
"""

from scipy.optimize import minimize

import symvar

BEAM = symvar.Problem(
    "w'''' + k*w + c*w^3 = f",
    *("w(0) = 0", "w''(0) = 0", "w(1) = 0", "w''(1) = 0"),
    let={"k": 50, "c": 400, "f": 100},
)


def main():
    principles = symvar.derive(BEAM)
    print(principles)

    # Both w and q must vanish at the pins. The load q'' on the beam does not, so q is no sine.
    J = principles.primal.lambdify("a*sin(pi*x) + b*sin(3*pi*x)")
    G = principles.dual.lambdify("a*x*(1 - x) + b*x^2*(1 - x)^2")
    upper = minimize(J.value, [0, 0], jac=J.gradient).fun
    lower = -minimize(lambda c: -G.value(c), [0, 0], jac=lambda c: -G.gradient(c)).fun
    print(f"\nFour coefficients give {lower:.6f} <= action <= {upper:.6f}, in floating point.\n")

    solution = symvar.solve(BEAM, digits=30, at="1/2")
    print(solution)
    inside = lower < solution.action.lower and solution.action.upper < upper
    print(f"\nThe certified bracket lies {'inside' if inside else 'OUTSIDE'} the first one.")
    return {"principles": principles, "bracket": (lower, upper), "solution": solution}


if __name__ == "__main__":
    main()
