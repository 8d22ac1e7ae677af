"""The diffuse layer round a charged cylinder, from its equation to a certified bracket.

The potential psi is in thermal units and the radius r in Debye lengths. The cylinder r = 1 carries
a fixed charge, and the cell's wall r = 8 is earthed. The action is the layer's free energy.
"""

from scipy.optimize import minimize

import symvar

LAYER = symvar.Problem("d/dr(r*dpsi/dr)/r = sinh(psi)", "psi'(1) = -4", "psi(8) = 0")


def main():
    principles = symvar.derive(LAYER)
    print(principles)

    # Screened exponentials that meet psi(8) = 0, and q(1) = -4 for the flux q = r psi'.
    J = principles.primal.lambdify("a*(exp(-b*(r - 1)) - exp(-7*b))")
    G = principles.dual.lambdify("-4*exp(-c*(r - 1))")
    upper = minimize(J.value, [2, 1], jac=J.gradient).fun
    lower = -minimize(lambda c: -G.value(c), [1], jac=lambda c: -G.gradient(c)).fun
    print(f"\nThree coefficients give {lower:.6f} <= action <= {upper:.6f}, in floating point.\n")

    solution = symvar.solve(LAYER, digits=30, at=1)
    print(solution)
    inside = lower < solution.action.lower and solution.action.upper < upper
    print(f"\nThe certified bracket lies {'inside' if inside else 'OUTSIDE'} the first one.")
    return {"principles": principles, "bracket": (lower, upper), "solution": solution}


if __name__ == "__main__":
    main()
