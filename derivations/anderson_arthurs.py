"""N. Anderson and A. M. Arthurs, "Dual extremum principles for heat-transfer problems with variable
thermal properties".

The theory and both fins are derived afresh, and the paper's equations and tables are then checked
against the result. A label is the paper's equation number. The engine's formula stands on the left
of a claim, and the printed one on the right. The trial functions phi_1 and u_2 are written phi and
u, and f^-1(-u') is written eta.
"""

import sympy as sp

import symvar
from symvar import Claim, Problem

x = sp.Symbol("x")
phi, theta, q, u = sp.symbols("phi theta q u", cls=sp.Function)

FIELDS = ["phi(x)", "u(x)", "eta(x)"]
GENERAL = {"functions": [*FIELDS, "f(v)"], "let": {"F(v)": "integral(f(s), s, 0, v)"}}
INVERSE = "(-1 + (1 + 2*eps_1*v)^(1/2))/eps_1"  # a(v), of equation 49

# a_2 to a_6, b_1 to b_6, then J, G and E.
TABLES = {
    1: (
        "0.25190 0.16269 -0.11734 -0.01002 0.04415",
        "0.59917 0.03315 0.03838 0.05957 0.00868 -0.01068",
        "0.332194 0.332187 0.000006",
    ),
    2: (
        "0.35975 0.01675 -0.04888 0.08738 -0.02575",
        "0.70210 0.01920 0.12570 -0.06450 0.09270 -0.02050",
        "0.457523 0.457521 0.000002",
    ),
}
A, B = sp.symbols("a_2:7"), sp.symbols("b_1:7")
FLUX = sum(b * x**n for n, b in enumerate(B, 1))  # 43 and 58


def temperature(k):
    """42 and 57."""
    return k + sum(a * (x**n - 1) for n, a in enumerate(A, 2))


def heading(text):
    print(f"\n{text}\n{'=' * len(text)}")


def renamed(formula):
    """The paper calls the flux u."""
    return getattr(formula, "expr", formula).replace(q, u)


def theory():
    """Sections 2 and 3: the principles for any f."""
    heading("2 and 3. The general theory")
    general = symvar.derive(
        Problem("-phi'' = f(phi)", "phi'(0) = 0", "phi(1) = k", functions="f(v)")
    )
    print(general)
    mixed, by_parts = map(renamed, general.mixed)
    slope, source = (renamed(equation.rhs) for equation in general.canonical_equations)

    H = "(u^2/2 + F(phi))"
    pairs = {
        "3": (slope, f"diff({H}, u)"),
        "4": (-source, f"diff({H}, phi)"),
        "7": (renamed(general.hamiltonian), H),
        "9a": (mixed, f"integral(-u*phi' - {H}, x, 0, 1) - u(1)*(phi(1) - k)"),
        "9b": (by_parts, f"integral(-u'*phi - {H}, x, 0, 1) + u(1)*k - u(0)*phi(0)"),
        "12": (general.primal, "integral(phi'^2/2 - F(phi), x, 0, 1)"),
        "14": (general.second_variations[0], "integral(v'^2 - v^2*f'(phi), x, 0, 1)"),
        "20": (renamed(general.dual), "integral(-u'*eta - u'^2/2 - F(eta), x, 0, 1) + k*u(1)"),
    }
    claims = [Claim(label, identity=pair, **GENERAL) for label, pair in pairs.items()]

    # Beyond its square, the integrand of Delta J or Delta G is a remainder of Taylor's series of F,
    # from the solution's value p to p + h.
    primal, dual = "F(p + h) - F(p) - h*f(p)", "F(p + h) - F(p) - h*f(p + h)"
    smooth = {"functions": "F(v)", "let": {"f(v)": "F'(v)"}}
    return general, [
        *claims,
        Claim("12 yields 1", lagrangian=general.lagrangian, yields="-phi'' = f(phi)", **GENERAL),
        Claim(
            "14 argument",
            inequality=f"{primal} <= h^2*f'(p)/2",
            let={"f(v)": "-v^2", "F(v)": "-v^3/3"},
            assume=["p > 0", "p + h > 0"],
            note="If the mean of f' were taken at p + eta*p, it could not exceed f'(p) here.",
        ),
        Claim(
            "16",
            inequality="integral(v'^2 - v^2*g, x, 0, 1) >= 0",
            functions="g(x)",
            assume="g <= 0",
        ),
        Claim(
            "22",
            identity=f"{dual} = -h^2*F''(p)/2",
            note="As printed, the derivative of f has no bar.",
            **smooth,
        ),
        Claim("22 to second order", identity=f"{dual} = -h^2*F''(p)/2", remainder="h^3", **smooth),
        Claim(
            "23",
            inequality="integral(g*v^2 - w^2, x, 0, 1) <= 0",
            functions=["g(x)", "v(x)", "w(x)"],
            assume="g <= 0",
        ),
        *at_the_solution(),
    ]


def at_the_solution():
    """Equations 24 and 25 where equality holds, for a fin whose solution is known."""
    linear = symvar.derive(Problem("phi'' = phi", "phi'(0) = 0", "phi(1) = 1"))
    exact = {"let": {"phi(x)": "cosh(x)/cosh(1)", "q(x)": "sinh(x)/cosh(1)"}}
    return [
        Claim("24", inequality=(linear.dual, "<", linear.primal), **exact),
        Claim("25 with equality", identity=(linear.dual, linear.primal), **exact),
    ]


def error_estimate():
    """Section 4, with w for the error phi_1 - phi."""
    heading("4. The error estimate")
    mode = "-w'' = lambda*w", "w'(0) = 0", "w(1) = 0"
    spectrum = symvar.eigen(Problem(*mode), eigenvalue="lambda", digits=30)
    lowest = spectrum.eigenvalues[0]
    print(f"The lowest eigenvalue of 32 is {lowest}.")
    square = "integral(w'^2, x, 0, 1) = integral(-w*w'', x, 0, 1)"
    return [
        Claim("29", identity=f"{square} + w(1)*w'(1) - w(0)*w'(0)"),
        Claim("31", identity=square, assume=mode[1:]),
        Claim("32", solution="w = cos(pi*x/2)", solves=list(mode), let={"lambda": "pi^2/4"}),
        Claim("33", identity=(lowest, "pi^2/4")),
        Claim("34", identity="2*Delta/Lambda = 8*Delta/pi^2", let={"Lambda": "pi^2/4"}),
    ]


def convecting_fin():
    """Section 5."""
    heading("5. Problem I")
    facts = ["N > 0", "eps > 0"]
    statement = "phi'' = N^2*phi^(1 + eps)", "phi'(0) = 0", "phi(1) = 1"
    fin = symvar.derive(Problem(*statement, assume=facts))
    print(fin)
    source = {"let": {"f(v)": "-N^2*v^(1 + eps)"}, "assume": [*facts, "v >= 0"]}
    J = r"\int_0^1 \{\frac{1}{2}(\phi')^2 + \frac{N^2}{1+\epsilon}\phi^{2+\epsilon}\} dx"
    G = (
        r"-\int_0^1 \{\frac{1}{2}u^2 + \frac{1+\epsilon}{2+\epsilon} N^2 "
        r"\left(\frac{u'}{N^2}\right)^{(2+\epsilon)/(1+\epsilon)}\} dx + u(1)"
    )
    claims = [
        Claim("37", identity=(-fin.canonical_equations[1].rhs, "f(phi)"), **source),
        Claim("38", identity="d/dv(f(v)) = -N^2*(1 + eps)*v^eps", **source),
        Claim("38 sign", inequality="-N^2*(1 + eps)*v^eps <= 0", **source),
        Claim("39", functional=(fin.primal, J), assume=[*facts, "phi > 0"]),
        Claim("40", functional=(renamed(fin.dual), G), assume=[*facts, "u' > 0"]),
        Claim("42", solution=(phi(x), temperature(1)), solves=list(statement[1:])),
        Claim("43", solution=(u(x), FLUX), solves="u(0) = 0"),
    ]
    return Problem(*statement, let={"N": 1, "eps": "1/4"}), claims


def radiating_fin():
    """Section 7. The engine finds Kirchhoff's substitution, and answers in theta."""
    heading("7. Problem II")
    facts = ["N > 0", "eps_1 > 0", "eps_2 >= 0"]
    equation = "((1 + eps_1*theta)*theta')' = N^2*theta + eps_2*theta^4"
    statement = equation, "theta'(0) = 0", "theta(1) = 1"
    fin = symvar.derive(Problem(*statement, assume=facts))
    print(fin)
    kirchhoff, source = fin.substitution.rhs, fin.canonical_equations[1].rhs
    k = kirchhoff.subs(theta(x), 1)

    let = {"a(v)": INVERSE, "f(v)": "-N^2*a(v) - eps_2*a(v)^4", "K(v)": "v + eps_1*v^2/2"}
    own = {"let": let, "assume": [*facts, "theta > 0", "v >= 0"], "functions": "theta(x)"}
    # With phi = K(theta), F(phi) is the integral of f(K(s)) K'(s) from 0 to theta.
    potential = {"F(v)": "integral(-(N^2*s + eps_2*s^4)*(1 + eps_1*s), s, 0, v)"}
    in_theta = own | {"let": let | potential, "functions": ["theta(x)", *FIELDS]}
    G = "integral(-u'*K(eta) - u'^2/2 - F(eta), x, 0, 1) + (1 + eps_1/2)*u(1)"
    ends = ["phi'(0) = 0", "phi(1) = 1 + eps_1/2"]
    claims = [
        Claim("46", identity=(kirchhoff, "theta + eps_1*theta^2/2"), **own),
        Claim("47 left", identity=("((1 + eps_1*theta)*theta')'", kirchhoff.diff(x, 2)), **own),
        Claim("47 right", identity=(source, "N^2*a(K(theta)) + eps_2*a(K(theta))^4"), **own),
        Claim("48, 52", identity=(k, "1 + eps_1/2")),
        Claim("49, 50, 59", identity="theta = a(K(theta))", **own),
        Claim("51", identity=(-source, "f(K(theta))"), **own),
        Claim("53", inequality="d/dv(f(v)) <= 0", **own),
        Claim(
            "54",
            functional=(fin.primal, "integral((d/dx(K(theta)))^2/2 - F(theta), x, 0, 1)"),
            **in_theta,
        ),
        Claim("55", functional=(renamed(fin.dual), G), **in_theta),
        Claim("57", solution=(phi(x), temperature(k)), solves=ends),
        Claim("58", solution=(u(x), FLUX), solves="u(0) = 0"),
    ]
    values = {"N": 1, "eps_1": "1/5", "eps_2": "1/5"}
    in_phi = Problem("phi'' = N^2*a(phi) + eps_2*a(phi)^4", *ends, let=values | {"a(v)": INVERSE})
    return Problem(*statement, let=values), in_phi, claims


def calculations(number, problem, k, bracket):
    """Sections 6 and 8: the solution, the table at its printed coefficients, and the optimum."""
    heading(f"Table {number}")
    a, b, results = (row.split() for row in TABLES[number])
    printed = dict(zip(A + B, map(sp.Rational, a + b), strict=True))
    exact = symvar.solve(problem, digits=40, at=[0, 1])
    trials = temperature(k), FLUX
    table, best = (
        symvar.solve(problem, digits=20, trial=primal, dual_trial=dual)
        for primal, dual in ([trial.subs(printed) for trial in trials], trials)
    )
    print(f"action = {exact.action}")
    print(f"phi(0) = {exact.values[0]['phi']}")
    print("phi'(1) =", exact.values[1]["phi'"])
    for name, found in (("printed", table), ("optimal", best)):
        print(f"\nAt the {name} coefficients")
        print(f"  J = {found.trial.value}\n  G = {found.dual_trial.value}")
        print(f"  mean-square error <= {float(found.error.l2**2):.2e}")
    optimal = {**best.trial.coefficients, **best.dual_trial.coefficients}
    print(f"\n{'':>4} {'printed':>9} {'optimal':>13}")
    for name, text in zip(A + B, a + b, strict=True):
        print(f"{name!s:>4} {text:>9} {float(optimal[name]):>13.9f}")

    numbers = {"J": table.trial.value, "G": table.dual_trial.value, "E": "8*(J - G)/pi^2"}
    label = f"Table {number}"
    claims = [
        Claim(bracket, inequality=(numbers["G"], "<=", exact.action, "<=", numbers["J"])),
        Claim(f"34 in {label}", inequality=(table.error.l2**2, "<=", "E"), let=numbers),
        Claim(f"{label} error", inequality=(table.error.l2**2, "<", results[2])),
        *(
            Claim(f"{label} {name}", value=name, printed=text, let=numbers)
            for name, text in zip(numbers, results, strict=True)
        ),
        Claim(
            f"{label} coefficients",
            value=list(A + B),
            printed=a + b,
            let=optimal,
            note="The coefficients are said to optimise J and G.",
        ),
    ]
    return {"exact": exact, "printed": table, "optimal": best}, claims


def main():
    general, claims = theory()
    claims += error_estimate()
    first, more = convecting_fin()
    table_1, numbers = calculations(1, first, 1, "41")
    claims += more + numbers

    in_theta, in_phi, more = radiating_fin()
    table_2, numbers = calculations(2, in_phi, sp.Rational(11, 10), "56")
    claims += more + numbers
    direct = symvar.solve(in_theta, digits=40, at=[0])
    print(f"\nFrom 44 itself, theta(0) = {direct.values[0]['theta']}")

    heading("The paper, checked")
    verdicts = symvar.check(claims, timeout=120)
    for verdict in verdicts:
        print(verdict)
    print("\nThe text was read from a scan, so a fault may be the scan's and not the authors'.")
    return {"general": general, 1: table_1, 2: table_2, "direct": direct, "verdicts": verdicts}


if __name__ == "__main__":
    main()
