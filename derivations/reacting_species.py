"""Two species that diffuse and react in a slab, from their equations to a certified bracket.

u turns into v at the rate 2 (u - v)^3, both decay, and v diffuses half as fast. The rates are the
gradient of a convex potential. The middle of the slab is x = 0, and its face x = 1 is fed with u.
"""

from scipy.optimize import minimize

import symvar

SLAB = symvar.Problem(
    "u'' = 4*u + 2*(u - v)^3",
    "v''/2 = v - 2*(u - v)^3",
    *("u'(0) = 0", "v'(0) = 0", "u(1) = 1", "v(1) = 0"),
)


def main():
    principles = symvar.derive(SLAB)
    print(principles)

    # The concentrations must take their values at the face, and the fluxes vanish in the middle.
    J = principles.primal.lambdify(["1 + (1 - x^2)*(a + b*x^2)", "(1 - x^2)*(c + d*x^2)"])
    G = principles.dual.lambdify(["a*x + b*x^3", "c*x + d*x^3"])
    upper = minimize(J.value, [0] * 4, jac=J.gradient).fun
    lower = -minimize(lambda c: -G.value(c), [0] * 4, jac=lambda c: -G.gradient(c)).fun
    print(f"\nEight coefficients give {lower:.6f} <= action <= {upper:.6f}, in floating point.\n")

    solution = symvar.solve(SLAB, digits=30, at=[0, 1])
    print(solution)
    inside = lower < solution.action.lower and solution.action.upper < upper
    print(f"\nThe certified bracket lies {'inside' if inside else 'OUTSIDE'} the first one.")
    return {"principles": principles, "bracket": (lower, upper), "solution": solution}


if __name__ == "__main__":
    main()
