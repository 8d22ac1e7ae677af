"""O. A. Kandil, "Applications of Perturbation Techniques to Heat-Transfer Problems".

Both problems are derived afresh, to one order beyond the paper, and its printed formulas are then
checked against the result. A label such as II.40 is the paper's section and equation.
"""

import mpmath
import numpy as np
import sympy as sp

import symvar
from symvar import Claim, Problem, strained

x, eps, b, k, n, phi, gamma, theta_2, xi = sp.symbols("x eps b k n phi gamma theta_2 xi")

CHANNEL = "eps*y'' - y' - b*y = 0", "y(0) = 1", "y(1) = theta_2"  # III.6 and III.7
EXACT = "((exp(m_2) - theta_2)*exp(m_1*x) - (exp(m_1) - theta_2)*exp(m_2*x))/(exp(m_2) - exp(m_1))"
TRANSIENT = "eps*y'' - y' - b*y = -lambda*y", "y(0) = 0", "y(1) = 0"


def heading(text):
    print(f"\n{text}\n{'=' * len(text)}")


def cylinder():
    """Section II: the wall r = 1 + eps cos(2 phi), to second order and on the true section."""
    heading("II. A nearly circular cylinder")
    oval = strained.Cylinder("cos(2*phi)")
    levels = [oval.level(index, order=2) for index in (0, 1)]
    print(levels[1])
    for level in levels:
        print(f"For n = {level.n} the plain expansion breaks down at order {level.breaks_at}.")

    print(
        f"\n{'n':>2} {'factor':>9} {'eps':>6} {'true beta':>28} {'1st order':>10} {'2nd order':>10}"
    )
    truths = {}
    for level in levels:
        for size in (sp.Rational(1, 100), sp.Rational(1, 20)):
            truths[level.n, size] = oval.solve(level.n, eps=size, digits=25)
            for branch, true in zip(level.branches, truths[level.n, size], strict=True):
                first = branch.numbers[0] + float(size) * branch.numbers[1]
                errors = (float(true.value - guess) for guess in (first, branch.value(size).value))
                print(
                    f"{level.n:>2} {branch.angular!s:>9} {size!s:>6} {true!s:>28} "
                    + " ".join(f"{error:>10.2e}" for error in errors)
                )

    print("\nII.40, with the strained mode shapes that it leaves out:\n")
    print(oval.temperature("1 + r*cos(phi)", eps="1/100", earliest=0.05))
    return levels, truths


def cylinder_claims(truths):
    """The printed formulas, for n = 1 and a general harmonic f_2 = b exp(i gamma), as in II.33."""
    level = strained.Cylinder("2*b*cos(2*phi + gamma)").level(1, order=1)
    lower, upper = level.branches
    beta, rate = (
        [sum(c * eps**j for j, c in enumerate(getattr(branch, name))) for branch in (lower, upper)]
        for name in ("beta", "rate")
    )
    # This solves harmonic 1 of II.25: it is beta_1 times the derivative of A J_1(beta r) by beta.
    radial = "G = beta_1*A*r*(J_0(k*r) - J_2(k*r))/2"
    source = "(k^2 - 1/r^2)*G = -2*k*beta_1*A*J_1(k*r)"
    in_r = {"var": "r", "assume": ["0 < r < 1", "k > 0"]}
    first_order = {"remainder": "eps^2", "assume": ["k > 0", "b > 0"]}
    turned = {"assume": ["0 < gamma < 3"]}

    with mpmath.workdps(30):
        root, slower = level.k.value, truths[1, sp.Rational(1, 100)][0].value ** 2
    print(
        "For f = cos(2 phi) and eps = 1/100, the slower rate of the pair is "
        f"{float(root * (root - 0.01)):.4f} by II.40,\n"
        f"{float(rate[0].subs({k: root, b: 0.5, eps: 0.01})):.4f} by the first order derived here, "
        f"and {float(slower):.4f} in truth."
    )
    return [
        Claim("II.26", solution=radial, solves=f"G' + G/r + {source}", **in_r),
        Claim("II.26 mended", solution=radial, solves=f"G'' + G'/r + {source}", **in_r),
        Claim("II.31", solution="u = J_1(k*r)", solves="(r*u')' + (k^2*r - 1/r)*u = 0", **in_r),
        Claim("II.36", identity=(lower.angular, "cos(phi + gamma/2)/cos(gamma/2)"), **turned),
        Claim("II.37", identity=(upper.angular, "sin(phi + gamma/2)/sin(gamma/2)"), **turned),
        Claim("II.38", identity=(beta[0], "k - eps*k*b"), **first_order),
        Claim("II.39", identity=(beta[1], "k + eps*k*b"), **first_order),
        Claim("II.40", identity=(rate[0], "k*(k - 2*eps*b)"), **first_order),
        Claim("II.40 mended", identity=(rate[0], "k^2*(1 - 2*eps*b)"), **first_order),
    ]


def channel():
    """Section III: the boundary layer at the outlet, to first and to second order."""
    heading("III. Conduction and convection in a uniform flow")
    problem = Problem(*CHANNEL, assume=["b > 0"])
    first, second = (symvar.expand(problem, order=order) for order in (1, 2))
    print(second)

    print("Largest error of the composite, for b = 1 and theta_2 = 0:\n")
    print(f"{'eps':>7} {'1st order':>10} {'2nd order':>10}")
    errors = {}
    for size in (sp.Rational(1, 10), sp.Rational(1, 80), sp.Rational(1, 1280)):
        errors[size] = [largest_error(expansion.composite, size) for expansion in (first, second)]
        print(f"{size!s:>7} {errors[size][0]:>10.2e} {errors[size][1]:>10.2e}")
    return first, second, errors


def steady(size):
    """The exact solution for b = 1 and theta_2 = 0."""
    slow, fast = sp.Poly(size * x**2 - x - 1).all_roots()
    return (sp.exp(slow * x) - sp.exp(slow + fast * (x - 1))) / (1 - sp.exp(slow - fast))


def largest_error(composite, size):
    error = sp.lambdify(x, composite.subs({b: 1, theta_2: 0, eps: size}) - steady(size), "mpmath")
    points = np.append(np.linspace(0, 1, 101), 1 - float(size) * np.linspace(0, 10, 501))
    return float(max(abs(error(mpmath.mpf(point))) for point in points))


def channel_claims(first, second):
    (layer,) = first.layers
    inner = layer.inner.subs(layer.variable, xi)
    general = (
        "theta_2 + A_0*(1 - exp(-xi))"
        " + eps*(b*xi*(theta_2 + A_0*(1 + exp(-xi))) + A_1*(1 - exp(-xi)))"
    )
    matched = {"A_0": "exp(-b) - theta_2", "A_1": "b^2*exp(-b)"}  # III.23
    composite = (
        "(1 + eps*b^2*x)*exp(-b*x)"
        " + ((1 - b + b*x)*(theta_2 - exp(-b)) - eps*b^2*exp(-b))*exp(-(1 - x)/eps)"
    )
    facts = {"assume": ["0 < x < 1", "b > 0", "eps > 0"]}

    def roots(spread):
        return {"m_1": f"(1 + {spread})/(2*eps)", "m_2": f"(1 - {spread})/(2*eps)"}

    exact = {"solution": f"y = {EXACT}", "solves": list(CHANNEL), **facts}
    return [
        Claim("III.13", identity=(first.outer, "exp(-b*x)*(1 + eps*b^2*x)"), **facts),
        Claim(
            "III.22",
            solution=f"Y = {general}",
            solves=["Y'' + Y' - eps*b*Y = 0", "Y(0) = theta_2"],
            remainder="eps^2",
            var="xi",
        ),
        Claim("III.23 and III.24", identity=(inner, general), let=matched),
        Claim("III.26", identity=(first.composite, composite), **facts),
        # The paper's o(eps^2) would leave the second-order term zero.
        Claim("III.26 remainder", identity=(second.outer, first.outer), remainder="eps^3", **facts),
        Claim("III.28", let=roots("eps*sqrt(1 + 4*eps*b)"), **exact),
        Claim("III.28 mended", let=roots("sqrt(1 + 4*eps*b)"), **exact),
    ]


def transient():
    """The closing remark of section III, that the decay rates are power series in eps."""
    heading("III. The transient problem")
    try:
        strained.eigenvalue(Problem(*TRANSIENT), "lambda")
    except symvar.UnsupportedError as refusal:
        print(f"Straining the eigenvalue is refused: {refusal}\n")

    # y = exp(a x) sin(n pi x) meets both ends. The cosine's factor gives a, the sine's the rate.
    a, rate = sp.symbols("a rate")
    mode = sp.exp(a * x) * sp.sin(n * sp.pi * x)
    residual = sp.expand((eps * mode.diff(x, 2) - mode.diff(x) + (rate - b) * mode) / sp.exp(a * x))
    (found,) = sp.solve(
        [residual.coeff(f(n * sp.pi * x)) for f in (sp.cos, sp.sin)], [a, rate], dict=True
    )
    rates, modes = sp.expand(found[rate]), mode.subs(found)
    print(f"The decay rates are {rates},\nwith the modes {modes}.\n")

    print("For b = 1, the first three beside the eigenvalues that symvar.eigen finds:\n")
    spectra = {}
    for size in (sp.Rational(1, 10), sp.Rational(1, 100)):
        problem = Problem(*TRANSIENT, let={"b": 1, "eps": size})
        spectra[size] = symvar.eigen(problem, "lambda", count=3, digits=20)
        for index, value in enumerate(spectra[size], 1):
            derived = rates.subs({b: 1, eps: size, n: index}).evalf(20)
            print(f"eps = {size!s:<6} n = {index}  {derived!s:<22} {value}")

    # From y = 0, the modes must cancel the steady state. Green's identity gives their amplitudes
    # from its end values alone: here y(0) = 1 and y(1) = 0.
    amplitude = -2 * eps * modes.diff(x).subs(x, 0) / rates
    t = sp.Symbol("t")
    term = sp.lambdify(
        (n, x, t, eps), (amplitude * modes * sp.exp(-rates * t)).subs(b, 1), "mpmath"
    )
    print("\nThe temperature that starts from zero, for b = 1 and theta_2 = 0:\n")
    history = {}
    with mpmath.workdps(70):  # the terms cancel heavily
        for size in spectra:
            for place, time in (("0.5", "0.25"), ("0.5", "0.5"), ("0.9", "1")):
                point = mpmath.mpf(place), mpmath.mpf(time), mpmath.mpf(size.p) / size.q
                value = sp.lambdify(x, steady(size), "mpmath")(point[0])
                value += mpmath.fsum(term(mpmath.mpf(index), *point) for index in range(1, 100))
                history[size, place, time] = value
                print(f"eps = {size!s:<6} x = {place}  t = {time:<5} {mpmath.nstr(value, 25)}")

    facts = ["n integer", "n > 0", "eps > 0", "b > 0"]
    claims = [
        Claim(
            "III true rates",
            solution=(sp.Symbol("y"), modes),
            solves=list(TRANSIENT),
            let={"lambda": rates},
            assume=facts,
        ),
        # If the rates were power series, eps times a rate would be of order eps.
        Claim(
            "III closing remark",
            identity=(sp.expand(eps * rates), 0),
            remainder="eps",
            assume=facts,
        ),
    ]
    return rates, spectra, history, claims


def main():
    levels, truths = cylinder()
    claims = cylinder_claims(truths)
    first, second, errors = channel()
    claims += channel_claims(first, second)
    rates, spectra, history, more = transient()

    heading("The paper, checked")
    verdicts = symvar.check([*claims, *more], repairs=False)
    for verdict in verdicts:
        print(verdict)
    return {
        "levels": levels,
        "truths": truths,
        "expansion": second,
        "errors": errors,
        "rates": rates,
        "spectra": spectra,
        "history": history,
        "verdicts": verdicts,
    }


if __name__ == "__main__":
    main()
