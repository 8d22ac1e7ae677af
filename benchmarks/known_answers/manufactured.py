"""Problems with a Lagrangian and one known solution, at hard scales.

A solution is drawn first, and the source is whatever makes it one. Intervals are 1e-3 to 1e3 long
and may lie far from 0, solutions are 1e-6 to 1e6 in size, and the term that gives convexity is
1e-9 to 1e4 times the others.
"""

from dataclasses import replace

import sympy as sp
from sympy import Rational as R

from known_answers.case import Case, Known, fraction, power, typed, x

lam = sp.Symbol("lambda")
y, z = sp.Function("y")(x), sp.Function("z")(x)


def case_of(statements, exact, marks, morse_index=0, **fields):
    """The case of an equation for each unknown, or a Lagrangian, followed by the conditions.

    Most sources rise only where the unknown is positive, so there may be further solutions.
    """
    texts, count = tuple(map(typed, statements)), 0 if "lagrangian" in fields else len(exact)
    functions = {unknown.name: function for unknown, function in exact.items()}
    solution = Known(functions, morse_index, None if morse_index is None else morse_index == 0)
    fields = {"complete": False, "marks": tuple(marks), "digits": 20, **fields}
    return Case(texts[:count], texts[count:], (solution,), **fields)


def interval(random):
    length = power(random, -3, -1, 0, 0, 0, 1, 3) * fraction(random, 0.5, 2)
    a = length * random.choice([0, 0, 0, -1, R(1, 3), 1000])
    return a, a + length, (x - a) / length


def shape(random, s):
    """A smooth function on 0 <= s <= 1, with values between 1/2 and 5/2."""
    c = fraction(random, 0.5, 4)
    wave = random.choice(
        [sp.sin(c * s + 1), sp.exp(-c * s), 1 / (1 + c * s**2), s**3 - s, sp.cos(3 * c * s)]
    )
    return R(3, 2) + fraction(random, 0.2, 1) * random.choice([1, -1]) * wave


def rising(random, v):
    """A function of v that rises where v > 0."""
    return random.choice(
        [v, v**3, sp.sinh(v), sp.exp(v), sp.tanh(v), v ** R(5, 4), v**4, sp.sqrt(v), (v - 1) ** 3]
    )


def balanced(operator, exact):
    """The equation operator = source that the exact solution solves."""
    return sp.Eq(operator, operator.subs(exact).doit(), evaluate=False)


def condition(random, exact, at, normal, size, length, kinds, unknown=y, k=None):
    value, slope = unknown.subs(x, at), unknown.diff(x).subs(x, at)
    law = {
        "value": lambda v, d: v,
        "slope": lambda v, d: d,
        "robin": lambda v, d: normal * d * length + 2 * v,
        "radiation": lambda v, d: normal * d * length + v**4 / size**3,
    }[random.choice(kinds)]
    sides = (value, slope), (exact.subs(x, at), exact.diff(x).subs(x, at))
    return sp.Eq(*(law(v, k(v / size) * d if k else d) for v, d in sides))


def ends(random, exact, a, b, size, kinds=("value", "slope", "robin", "radiation"), **options):
    return [
        condition(random, exact, at, normal, size, b - a, kinds, **options)
        for at, normal in ((a, -1), (b, 1))
    ]


def scalar(random, sign=1, strengths=(-9, -4, -1, 0, 0, 1, 4), flux=None, k=None):
    a, b, s = interval(random)
    size = power(random, -6, 0, 0, 0, 2, 6)
    exact = size * shape(random, s)
    p = random.choice([1, 1, 1 + s, sp.exp(2 * s), 2 + sp.sin(5 * s)])
    source = sign * power(random, *strengths) * rising(random, y / size) * size / (b - a) ** 2
    second = flux(random, p, s, size, b - a) if flux else sp.Derivative(p * y.diff(x), x)
    statements = [balanced(second - source, {y: exact}), *ends(random, exact, a, b, size, k=k)]
    return case_of(statements, {y: exact}, [a, b], 0 if sign > 0 else None)


def convex(random):
    return scalar(random)


def drift(random):
    def flux(random, p, s, size, length):
        speed = random.choice([1, -3, 20, -20, 5 * s, 4 - 8 * s])
        return y.diff(x, 2) + speed * y.diff(x) / length

    return scalar(random, flux=flux)


def conductivity(random):
    """The conditions are on the flux k y'. On y' itself they would allow several solutions."""
    k = random.choice([lambda v: 1 + v, lambda v: v**2, lambda v: sp.exp(v / 2), lambda v: 1 / v])

    def flux(random, p, s, size, length):
        return sp.Derivative(p * k(y / size) * y.diff(x), x)

    return scalar(random, strengths=(-4, -1, 0, 1, 2), flux=flux, k=k)


def radial(random):
    radius, size = power(random, -3, 0, 0, 2), power(random, -6, 0, 0, 3)
    s, m, c = x / radius, random.choice([1, 2, 3]), fraction(random, 0.1, 0.9)
    exact = size * (1 + c * random.choice([s**2, s**4 - s**2, sp.exp(-3 * s**2), 1 / (1 + s**2)]))
    sign = random.choice([1, 1, -1])
    source = sign * power(random, -6, -1, 0, 1) * rising(random, y / size) * size / radius**2
    operator = y.diff(x, 2) + m * y.diff(x) / x - source
    equation = sp.Eq(operator, sp.expand_mul(operator.subs(y, exact).doit()), evaluate=False)
    outer = condition(random, exact, radius, 1, size, radius, ["value", "robin", "radiation"])
    statements = [equation, sp.Eq(y.diff(x).subs(x, 0), 0), outer]
    index, options = (0, {}) if sign > 0 else (None, {"guess": typed(exact)})
    return case_of(statements, {y: exact}, [R(0), radius], index, options=options)


def materials(random):
    """Two conductivities. The temperature and the flux are continuous between them."""
    a, b, s = interval(random)
    cut, contrast = fraction(random, 0.1, 0.9), power(random, -6, -1, 1, 3, 6)
    joint, left = a + cut * (b - a), shape(random, s)
    right = (left - left.subs(x, joint)) / contrast + left.subs(x, joint)
    law = random.choice([y, y**3, sp.atan(y)]) * power(random, -6, 0, 1) / (b - a) ** 2

    def either(first, second):
        return sp.Piecewise((first, x < joint), (second, True))

    source = left.diff(x, 2) - either(law.subs(y, left), law.subs(y, right))
    statements = [
        sp.Eq(sp.Derivative(either(1, contrast) * y.diff(x), x) - law, source),
        condition(random, left, a, -1, 1, b - a, ["value", "robin"]),
        condition(random, right, b, 1, 1, b - a, ["value", "slope"]),
    ]
    return case_of(statements, {y: either(left, right)}, [a, joint, b], joints=(joint,))


def layers(random):
    width = power(random, -2, -3, -4) * fraction(random, 1, 3)
    depth = random.choice([x, 1 - x]) / width
    exact = shape(random, x) + random.choice([sp.exp(-depth), 1 / (1 + depth) ** 2])
    equation = balanced(width**2 * y.diff(x, 2) - rising(random, y) - y, {y: exact})
    edges = [width * 3**k for k in range(9) if width * 3**k < R(1, 2)]
    marks = [R(0), *edges, *(1 - edge for edge in reversed(edges)), R(1)]
    return case_of([equation, *ends(random, exact, 0, 1, 1, ["value"])], {y: exact}, marks)


def damaged(random, exact, a, b):
    """The solution with an error of 1e-12 to 0.3 of its size, which leaves the ends as they are."""
    s = (x - a) / (b - a)
    error = random.choice([s * (1 - s), sp.sin(7 * sp.pi * s) * s, s**20 * (1 - s)])
    return exact * (1 + 3 * power(random, -12, -4, -2, -1, -1) * random.choice([1, -1]) * error)


def trials(random):
    case = scalar(random, strengths=(-4, -1, 0, 1))
    return replace(case, trial=damaged(random, case.solutions[0].first, *case.marks))


def non_convex(random):
    case = scalar(random, sign=-1, strengths=(-4, -1, 0, 0, 1, 1, 2))
    return replace(case, options={"guess": typed(case.solutions[0].first)})


def near_resonance(random):
    a, b, s = interval(random)
    exact = shape(random, s)
    detuning = 1 + random.choice([1, -1]) * power(random, -2, -4, -6)
    mode = random.choice([1, 2, 5])
    rate = R(round(1e9 * float(mode * sp.pi) ** 2), 10**9) * detuning
    equation = balanced(y.diff(x, 2) + rate * y / (b - a) ** 2, {y: exact})
    statements = [equation, *ends(random, exact, a, b, 1, ["value"])]
    index = mode if detuning > 1 else mode - 1
    return case_of(statements, {y: exact}, [a, b], index, complete=True)


def single_field(random):
    m, c = random.choice([0, 1, 2]), fraction(random, 0.05, 0.5)
    exact = 1 + c * random.choice([1 - x**2, (1 - x**2) * (3 - x**2) / 3])
    source = fraction(random, 0.05, 0.5) * random.choice([sp.exp(y - 1), y**2, y**3 / 3])
    operator = y.diff(x, 2) + m * y.diff(x) / x + source
    equation = sp.Eq(operator, sp.expand(operator.subs(y, exact).doit()))
    statements = [equation, sp.Eq(y.diff(x).subs(x, 0), 0), sp.Eq(y.subs(x, 1), 1)]
    trial = exact + power(random, -3, -4, -8) * (1 - x**2) * random.choice([1, x**2, -1])
    return case_of(statements, {y: exact}, [R(0), R(1)], None, trial=trial, single=True)


def system(random):
    a, b, s = interval(random)
    exact = {y: shape(random, s), z: shape(random, s)}
    potential = power(random, -6, -1, 0, 0, 2) * random.choice(
        [(y - z) ** 2, (y**2 + z**2) ** 2 / 4, sp.exp(y - z) + z**2, sp.cosh(y + z) + y**4]
    )
    equations, conditions = [], []
    for u, diffusivity in ((y, 1), (z, power(random, -2, 0, 3))):
        operator = diffusivity * u.diff(x, 2) - potential.diff(u) / (b - a) ** 2
        equations.append(balanced(operator, exact))
        conditions += [
            condition(random, exact[u], a, -1, 1, b - a, ["value", "robin"], u),
            condition(random, exact[u], b, 1, 1, b - a, ["value", "slope"], u),
        ]
    return case_of([*equations, *conditions], exact, [a, b], complete=True)


def beam(random):
    a, b, s = interval(random)
    size = power(random, -4, 0, 0, 3)
    exact, stiffness = size * shape(random, s), random.choice([1, 1, 1 + s, (2 - s) ** 3])
    foundation = power(random, -6, 0, 1, 3) * random.choice([y, y**3 / size**2]) / (b - a) ** 4
    statements = [balanced(sp.Derivative(stiffness * y.diff(x, 2), x, 2) + foundation, {y: exact})]
    left, right = random.choice([((0, 1), (0, 1)), ((0, 2), (0, 2)), ((0, 1), (2, 3))])
    for at, orders in ((a, left), (b, right)):
        statements += [
            sp.Eq(y.diff(x, k).subs(x, at), exact.diff(x, k).subs(x, at)) for k in orders
        ]
    return case_of(statements, {y: exact}, [a, b], complete=True)


def non_quadratic(random):
    a, b, s = interval(random)
    exact, d = 1 + s + shape(random, s) / 20, (b - a) * y.diff(x)
    stored = random.choice([sp.sqrt(1 + d**2), d**4 / 4, sp.cosh(d), d**2 / 2 + d**4, d ** R(3, 2)])
    density = stored + power(random, -6, -1, 0, 1) * random.choice([y**2, y**4, sp.exp(y)])
    load = (density.diff(y) - density.diff(y.diff(x)).diff(x)).subs(y, exact).doit()
    conditions = ends(random, exact, a, b, 1, ["value"])
    return case_of(conditions, {y: exact}, [a, b], lagrangian=typed(density - load * y))


def eigenvalues(random):
    """Liouville's transformation y = m(x) v(t(x)) of -v'' + c v = lambda v, with zero ends."""
    a, b, s = interval(random)
    t = power(random, -2, 0, 0, 2) * random.choice([s, s + s**2, sp.exp(s), sp.log(1 + 3 * s)])
    m = random.choice([R(1), 1 + s, sp.exp(-2 * s), 1 / (1 + s**2)])
    span = t.subs(x, b) - t.subs(x, a)
    c = random.choice([0, 1, -50, 1000]) / span**2
    p, w = 1 / (m**2 * t.diff(x)), t.diff(x) / m**2
    q = c * w + (p * m.diff(x)).diff(x) / m
    equation = sp.Eq(-sp.Derivative(p * y.diff(x), x) + q * y, lam * w * y)
    conditions, count = (f"y({a}) = 0", f"y({b}) = 0"), random.randint(1, 4)
    levels = tuple(c + (n * sp.pi / span) ** 2 for n in range(1, count + 5))
    return Case(
        (typed(equation),), conditions, marks=(a, b), digits=20, count=count, eigenvalues=levels
    )


CLASSES = [
    convex,
    drift,
    conductivity,
    radial,
    materials,
    layers,
    trials,
    non_convex,
    near_resonance,
    single_field,
    system,
    beam,
    non_quadratic,
    eigenvalues,
]
