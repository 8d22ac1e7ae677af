"""T. M. Atanackovic, Dj. S. Djukic and A. M. Strauss, "Variational Principle and Error Estimate
for a Non-Linear Heat Conduction Problem".

The single-field principle is derived afresh, its 26 examples are recomputed with proved constants,
and the printed formulas and tables are checked against the result. A label such as 2.18 is the
paper's equation. The last part follows the branches that the paper leaves out.
"""

from collections import Counter
from typing import NamedTuple

import mpmath
import numpy as np
import sympy as sp

import symvar
from symvar import Claim, Number, Problem

r, t, m, n, beta, C = sp.symbols("r t m n beta C")
T, v = sp.Function("T")(t), sp.Function("v")(t)
Q = sp.Rational

# Tables 1 to 4 as printed. "-" marks an entry that the paper does not give.
PRINTED = """
table m source      wall C1      -I       a2*    A      B      G        error
1     1 0.1*exp(T)  0    0.00016 2.61e-4  0.0255 9.748  0.1    5.26e-6  2.48e-6
1     1 0.2*exp(T)  0    0.0006  7.02e-7  0.052  4.74   0.2    3.99e-4  2.98e-4
1     1 0.3*exp(T)  0    0.0015  1.494e-7 0.08   3.077  0.3    2.33e-4  1.42e-4
1     1 0.4*exp(T)  0    0.0028  1.994e-7 0.11   2.239  0.4    3.23e-4  8.19e-5
1     1 0.5*exp(T)  0    0.0045  6.746e-7 0.14   1.738  0.5    6.91e-4  1.80e-4
1     1 0.6*exp(T)  0    0.0067  1.80e-6  0.172  1.403  0.6    1.29e-3  3.20e-4
1     1 0.7*exp(T)  0    0.0095  4.192e-6 0.205  1.16   0.7    2.2e-3   5.50e-4
1     1 0.8*exp(T)  0    0.013   9.73e-6  0.245  0.978  0.8    3.85e-3  1.20e-3
1     1 1*exp(T)    0    0.0215  3.55e-5  0.33   0.72   1      9.37e-3  2.20e-3
1     1 1.5*exp(T)  0    0.063   5.337e-5 0.7    0.33   1.5    4.29e-2  1.15e-2
2     2 0.1*exp(T)  0    0.00008 4.34e-8  0.017  9.83   0.1    3.87e-5  -
2     2 0.2*exp(T)  0    0.00035 1.49e-7  0.035  4.82   0.2    0.03e-4  -
2     2 0.3*exp(T)  0    0.0008  3.596e-7 0.053  3.16   0.3    2.01e-4  -
2     2 0.4*exp(T)  0    0.0014  3.869e-7 0.0715 2.327  0.4    2.459e-4 -
2     2 0.5*exp(T)  0    0.0023  1.189e-6 0.092  1.82   0.5    4.93e-4  -
2     2 0.6*exp(T)  0    0.0083  1.717e-6 0.114  1.487  0.6    6.67e-4  -
2     2 0.7*exp(T)  0    0.0045  3.206e-6 0.132  1.25   0.7    1.0e-3   -
2     2 0.8*exp(T)  0    0.0061  3.92e-6  0.156  1.07   0.8    1.21e-3  -
3     1 T^2         0.6  0.00666 1.29e-4  0.676  0.680  1.2    1.8e-2   -
3     1 T^3         0.6  0.00433 9.15e-6  0.645  0.7208 1.08   4.73e-3  -
3     1 T^4         0.7  0.0066  2.74e-5  0.755  0.479  1.372  1.2e-2   -
3     1 T^5         0.7  0.0026  6.7e-5   0.736  0.5839 1.2005 1.1e-2   -
4     2 T^2         0.6  0.0034  1.911e-5 -      0.748  1.2    3.3e-3   -
4     2 T^3         0.6  0.0017  9.76e-6  -      0.801  1.08   2.3e-3   -
4     2 T^4         0.7  0.00342 6.59e-6  -      0.5808 1.372  2.36e-3  -
4     2 T^5         0.7  0.00171 2.01e-6  -      0.6815 1.2005 1.16e-3  -
"""
TABLE_5 = [  # m, beta, the trial function's centre, and the centre quoted from Na and Tang
    (1, "0.1", "0.0254", "0.0252"),
    (1, "0.4", "0.1084", "0.1090"),
    (1, "0.8", "0.239", "0.238"),
    (2, "0.1", "0.01685", "0.0168"),
    (2, "0.4", "0.0699", "0.0706"),
    (2, "0.8", "0.1475", "0.1470"),
]
SHAPES = {1: 3 - 4 * r**2 + r**4, 2: (7 - 10 * r**2 + 3 * r**4) / 3}  # the factors of C1, in r


class Case(NamedTuple):
    """One column of a table. `bounds` is at the printed C1, and `best` at the optimal one."""

    label: str
    m: int
    source: sp.Lambda
    printed: dict
    solution: symvar.Solution
    bounds: object
    best: object
    error: Number  # of the printed trial function, in the norm of 3.13


def heading(text):
    print(f"\n{text}\n{'=' * len(text)}")


def body(exponent, source, wall, **options):
    """1.1 and 1.2."""
    equation = f"T'' + {exponent}*T'/r + {source} = 0"
    return Problem(equation, "T'(0) = 0", f"T(1) = {wall}", var="r", **options)


def source_of(problem):
    """F, which is what is left of 1.1 at a uniform temperature."""
    (equation,), (unknown,), level = problem.equations, problem.unknowns, sp.Symbol("u")
    return sp.Lambda(level, equation.lhs.subs(unknown, level).doit())


def density(functional):
    (integral,) = (each for each in functional.expr.atoms(sp.Integral) if each.variables == [t])
    return integral.function


def principle():
    """Section 2: the functional in t and its second variation, for any source and for two."""
    heading("2. The variational principle")
    general = symvar.single_field(body("m", "F(T)", "T_0", functions=["F(T)"]))
    print(general)
    a, b = (
        symvar.single_field(body("m", source, "T_0", assume=[fact])).transformed()
        for source, fact in (("beta*exp(T)", "beta > 0"), ("T^n", "n > 1"))
    )
    print(f"Case A, in t:\n\n{a}\nCase B, in t:\n\n{b}")

    weight = (1 + m) ** 2 * t ** (2 * m / (1 + m))
    p, q = weight * T.diff(t), -sp.Derivative(weight * T.diff(t), t)
    change = sp.Derivative(weight * v.diff(t), t)
    # The paper integrates the middle term by parts. What that adds is zero at both ends.
    middle = 2 * v * change - 2 * sp.Derivative(weight * v * v.diff(t), t)

    def f(temperature):
        return beta * (sp.exp(temperature) - 1)

    lagrangian, inverse = weight * T.diff(t) ** 2 / 2 - f(T), sp.log(q / beta)
    rest = lagrangian - q * inverse + p**2 / (2 * weight)
    case_a = weight * T.diff(t) ** 2 - beta * sp.exp(T) - q * inverse
    case_b = weight * T.diff(t) ** 2 - T ** (n + 1) / (n + 1) - n * q ** ((n + 1) / n) / (n + 1)
    varied_a = beta * sp.exp(T) * v**2 + middle + change**2 / q
    varied_b = n * T ** (n - 1) * v**2 + middle + q ** ((1 - n) / n) * change**2 / n
    facts = ["0 < t < 1", "m > 0", "beta > 0", "n > 1", T > 0, q > 0]
    identities = {
        "2.1": (general.change_of_variable.rhs, r ** (m + 1)),
        "2.6": (a.problem.lagrangian, lagrangian),
        "2.12": (density(a.functional), rest - f(inverse)),
        "2.12 mended": (density(a.functional), rest + f(inverse)),
        "2.18": (density(a.functional), case_a),
        "2.18 mended": (density(a.functional), case_a + q),
        "2.20": (density(b.functional), case_b),
        "2.24": (-density(a.second_variation), varied_a),
        "2.35": (-density(b.second_variation), varied_b),
    }
    equation = sp.Eq(beta * sp.exp(T), q)
    return [
        Claim("2.2", lagrangian=lagrangian, yields=equation, var=t, assume=facts[:3]),
        *(Claim(label, identity=pair, var=t, assume=facts) for label, pair in identities.items()),
    ]


def estimate():
    """Section 3: the eigenvalues of 2.30, and the steps to the bound 3.13."""
    heading("3. The error estimate")
    operator = "((1 + m)^2*t^(2*m/(1 + m))*z')' + lambda*z = 0"
    spectra = {}
    for each in (1, 2):
        problem = Problem(operator, "z(1) = 0", interval=(0, 1), var="t", let={"m": each})
        spectra[each] = symvar.eigen(problem, "lambda", count=3)
        print(f"m = {each}, {spectra[each].status}:", *spectra[each], sep="\n  ")

    square = "r^m*(z'' + m*z'/r)^2"
    forms = {
        "3.8": "r^m*z''^2 + 2*m*r^(m - 1)*z'^2*z*z'' + m^2*r^(m - 2)*z'^2",
        "3.8 mended": "r^m*z''^2 + 2*m*r^(m - 1)*z'*z'' + m^2*r^(m - 2)*z'^2",
        "3.9": "r^m*z''^2 + m*r^(m - 1)*z'^2 + (m*r^(m - 1)*z'^2)'",
        "3.9 mended": "r^m*z''^2 + m*r^(m - 2)*z'^2 + (m*r^(m - 1)*z'^2)'",
    }
    in_r = {"var": "r", "assume": ["0 < r < 1", "m > 0"]}
    # 3.5 takes lambda^2/S_n to be greatest where S_n is least. For these A and B, S_2 is the least.
    ratios = [f"lambda_{k}^2/(10 - 2*lambda_{k} + 0.06*lambda_{k}^2)" for k in (1, 2)]
    named = {f"lambda_{k}": value for k, value in enumerate(spectra[1], 1)}
    # 4.6 should be 1/F' at the temperature whose source is q.
    powers = {"assume": ["q > 0", "n > 1"]}
    return spectra, [
        Claim("first eigenvalue, m = 1", value=spectra[1][0], printed="5.7831"),
        Claim("first eigenvalue, m = 2", identity=(spectra[2][0], "pi^2")),
        Claim("3.5 for any A and B", inequality=(ratios[1], "<=", ratios[0]), let=named),
        *(Claim(label, identity=(square, form), **in_r) for label, form in forms.items()),
        Claim("4.6", identity="1/(n*(q^(1/n))^(n - 1)) = 1/(n*q^((1 - n)/n))", **powers),
        Claim("4.6 mended", identity="1/(n*(q^(1/n))^(n - 1)) = 1/(n*q^((n - 1)/n))", **powers),
    ]


def true_error(solution, bounds):
    """An enclosure of sqrt(max z^2 + z'(1)^2), where z is the trial function less the solution."""
    iv, trial = mpmath.iv, bounds.trial

    def miss(formula, number):
        return abs(iv.mpf(formula.p) / formula.q - iv.mpf([number.lower, number.upper]))

    points = np.linspace(0, 1, 201)
    peak = Q(int(abs(sp.lambdify(r, trial)(points) - solution(points)).argmax()), 200)
    largest = iv.mpf([miss(trial.subs(r, peak), solution.enclose(peak)["T"]).a, bounds.own.max])
    slope = miss(trial.diff(r).subs(r, 1), solution.enclose(1)["T'"])
    error = iv.sqrt(largest**2 + slope**2)
    return Number(*(mpmath.mpf(each) for each in (error.mid, error.a, error.b)), 4)


def examples():
    """Section 4. The paper assumes the ceiling a2* on the solution; here it is proved."""
    heading("4. The examples")
    print("At the printed C1. G is the bound 3.13, and symvar's beside it is in the same norm.\n")
    names = ["best C1", "-I", "a2*", "A", "S", "printed G", "G", "symvar", "L2 by 3.1", "symvar L2"]
    print(f"{'':<19}", *(f"{name:>9}" for name in names))
    header, *rows = (line.split() for line in PRINTED.strip().splitlines())
    cases = []
    for printed in (dict(zip(header, row, strict=True)) for row in rows):
        exponent, wall = int(printed["m"]), Q(printed["wall"])
        problem = body(exponent, printed["source"], wall)
        source = source_of(problem)
        # 4.1, 4.4, 4.5 and 4.8 begin with the solution for a source held at its value on the wall.
        trial = wall + source(wall) * (1 - r**2) / (2 * exponent + 2) + C * SHAPES[exponent]
        single = symvar.single_field(problem)
        bounds, best = single.bounds(trial.subs(C, Q(printed["C1"]))), single.bounds(trial)
        solution = symvar.solve(problem, digits=40, at=[0, 1])
        label = f"Table {printed['table']}, {printed['source']}"
        error = true_error(solution, bounds)
        cases.append(Case(label, exponent, source, printed, solution, bounds, best, error))
        figures = [
            *(best.coefficients[C], -(exponent + 1) * float(bounds.value)),
            *(bounds.ceiling, bounds.A, bounds.S, printed["G"], bounds.error.max),
            *(error.upper, bounds.error.l2, bounds.own.l2),
        ]
        print(f"{label:<19}", *(f"{float(figure):>9.3e}" for figure in figures))

    ratios = [case.bounds.error.max / case.error.upper for case in cases]
    tighter = sum(
        case.error.upper <= case.bounds.error.max and case.bounds.own.l2 <= case.bounds.error.l2
        for case in cases
    )
    print(
        f"\nsymvar's bounds are at least as tight in {tighter} of {len(cases)} cases. G is "
        f"{float(min(ratios)):.2f} to {float(max(ratios)):.2f} times symvar's bound."
    )
    return cases


def table_claims(case, spectrum):
    """Is each entry what it is said to be, and is each bound a bound?"""
    printed, bounds, centre = case.printed, case.bounds, case.solution.values[0]["T"]
    (level,), source = case.source.variables, case.source.expr
    rate = sp.Lambda(level, source.diff(level))
    # 2.26 and 2.36 take 1/F' at the solution, and where F meets the trial function's conduction.
    # Both are least at the centre.
    conduction = -(case.m + 1) * bounds.trial.diff(r, 2).subs(r, 0)
    inverse = (
        conduction ** Q(1, sp.degree(source)) if source.is_Pow else sp.log(conduction / rate(0))
    )
    hottest = inverse if inverse > centre.value else sp.Symbol("T_c")
    let = {"m": case.m, "J": bounds.value, "lambda": spectrum[0], "T_c": centre}
    let |= {"A": printed["A"], "B": printed["B"], "minus_I": printed["-I"]}
    formula = "lambda*sqrt(2*minus_I/((m + 1)*(B - 2*lambda + A*lambda^2)))"  # 3.13
    claims = {
        "C1 is optimal": {"value": case.best.coefficients[C], "printed": printed["C1"]},
        "-I": {"value": "-(m + 1)*J", "printed": printed["-I"]},
        "A is a bound": {"inequality": (printed["A"], "<=", 1 / rate(hottest))},
        "B": {"value": rate(Q(printed["wall"])), "printed": printed["B"]},
        "G follows from -I, A and B": {"value": formula, "printed": printed["G"]},
        "G is a bound": {"inequality": (case.error, "<=", printed["G"])},
    }
    if printed["a2*"] != "-":
        claims["a2* is a bound"] = {"inequality": (centre, "<=", printed["a2*"])}
    if printed["error"] != "-":
        claims["true error"] = {"value": case.error, "printed": printed["error"]}
    return [Claim(f"{case.label}: {name}", let=let, **keys) for name, keys in claims.items()]


def comparison(cases):
    """Table 5: the temperature at the centre."""
    heading("5. The centre temperatures")
    by_label, claims = {case.label: case for case in cases}, []
    print(f"{'m':>2} {'beta':>4} {'printed':>8} {'trial':>9} {'quoted':>7}  certified")
    for exponent, strength, approximate, quoted in TABLE_5:
        case = by_label[f"Table {exponent}, {strength}*exp(T)"]
        trial, true = case.bounds.trial.subs(r, 0), case.solution.values[0]["T"]
        print(
            f"{exponent:>2} {strength:>4} {approximate:>8} {float(trial):>9.6f} {quoted:>7}  {true}"
        )
        label = f"Table 5, m = {exponent}, beta = {strength}"
        claims.append(Claim(f"{label}: trial", value=trial, printed=approximate))
        claims.append(Claim(f"{label}: quoted", value=true, printed=quoted))
    return claims


def branches():
    """The ceiling a2* picks one of two solutions, and 3.13 gives out well before they meet."""
    heading("Beyond the paper: both branches, and the fold")
    found = {}
    for exponent, strength, start in ((0, "0.5", "0.4"), (1, "1", "0.9"), (2, "3", "2.5")):
        problem = body(exponent, "beta*exp(T)", 0)
        curve = symvar.branch(
            problem, f"beta={start}:4", digits=40, at=[0, 1], certify=[strength], folds=1
        )
        found[exponent] = curve
        print(f"m = {exponent}: the fold is at beta = {curve.folds[0].parameter} ({curve.status})")
        for solution in curve.solutions:
            print(
                f"  beta = {strength}, Morse index {solution.morse_index}, {solution.status}: "
                f"T(0) = {solution.values[0]['T']}"
            )

    print("\nThe cylinder, with the best trial function of the form 4.1:\n")
    near = {}
    for strength in ("1.6", "1.7", "1.9999"):
        single = symvar.single_field(body(1, f"{strength}*exp(T)", 0))
        near[strength] = bounds = single.bounds(Q(strength) * (1 - r**2) / 4 + C * SHAPES[1])
        theirs = f"{float(bounds.error.max):.3g}" if bounds.error else "none"
        print(
            f"beta = {strength:<6} S = {float(bounds.S):>6.3f}  bound by 3.13: {theirs:<5} "
            f"symvar's, in the max norm: {float(bounds.own.max):.3g}"
        )
    return found, near


def main():
    claims = principle()
    spectra, more = estimate()
    cases = examples()
    entries = [claim for case in cases for claim in table_claims(case, spectra[case.m])]
    entries += comparison(cases)
    curves, near = branches()

    heading("The paper, checked")
    formulas, tables = (symvar.check(each, repairs=False) for each in ([*claims, *more], entries))
    print(*formulas, sep="\n")
    print("\nThe entries of the tables that do not hold:\n")
    for each in tables:
        if each.verdict not in ("proved", "agrees"):
            print(f"{each.label}: {each.verdict}. {each.evidence}")
    counts = Counter(each.verdict for each in tables)
    print(
        f"\nOf {len(tables)} checks on the tables:",
        ", ".join(f"{k} {w}" for w, k in counts.items()),
    )
    return {
        "spectra": spectra,
        "cases": cases,
        "curves": curves,
        "near": near,
        "formulas": formulas,
        "tables": tables,
    }


if __name__ == "__main__":
    main()
