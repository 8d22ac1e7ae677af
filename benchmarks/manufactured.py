"""Random problems with known solutions, for every class that symvar certifies.

A solution is drawn first, and the source is whatever makes it one. Intervals are 1e-3 to 1e3 long
and may lie far from 0, solutions are 1e-6 to 1e6 in size, and the term that gives convexity is
1e-9 to 1e4 times the others.
"""

from dataclasses import dataclass, field

import sympy as sp
from sympy import Rational as R

x, lam = sp.symbols("x lambda")
y, z = sp.Function("y")(x), sp.Function("z")(x)


@dataclass(frozen=True)
class Case:
    statements: list
    exact: dict  # for each unknown, its solution
    marks: list  # the ends, and between them the break points and the edges of layers
    options: dict = field(default_factory=dict)  # of symvar.solve
    lagrangian: sp.Expr | None = None
    eigenvalues: list | None = None  # if given, the case is for symvar.eigen
    single: sp.Expr | None = None  # a trial function for the single-field principle


def fraction(random, low, high):
    return R(random.randint(round(20 * low), round(20 * high)), 20)


def power(random, *exponents):
    return R(10) ** random.choice(exponents)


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
    return Case(statements, {y: exact}, [a, b])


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
    return Case(statements, {y: exact}, [R(0), radius], {"guess": exact} if sign < 0 else {})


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
    return Case(statements, {y: either(left, right)}, [a, joint, b])


def layers(random):
    width = power(random, -2, -3, -4) * fraction(random, 1, 3)
    depth = random.choice([x, 1 - x]) / width
    exact = shape(random, x) + random.choice([sp.exp(-depth), 1 / (1 + depth) ** 2])
    equation = balanced(width**2 * y.diff(x, 2) - rising(random, y) - y, {y: exact})
    edges = [width * 3**k for k in range(9) if width * 3**k < R(1, 2)]
    marks = [R(0), *edges, *(1 - edge for edge in reversed(edges)), R(1)]
    return Case([equation, *ends(random, exact, 0, 1, 1, ["value"])], {y: exact}, marks)


def damaged(random, exact, a, b):
    """The solution with an error of 1e-12 to 0.3 of its size, which leaves the ends as they are."""
    s = (x - a) / (b - a)
    error = random.choice([s * (1 - s), sp.sin(7 * sp.pi * s) * s, s**20 * (1 - s)])
    return exact * (1 + 3 * power(random, -12, -4, -2, -1, -1) * random.choice([1, -1]) * error)


def trials(random):
    case = scalar(random, strengths=(-4, -1, 0, 1))
    trial = damaged(random, case.exact[y], *case.marks)
    return Case(case.statements, case.exact, case.marks, {"trial": trial})


def non_convex(random):
    case = scalar(random, sign=-1, strengths=(-4, -1, 0, 0, 1, 1, 2))
    return Case(case.statements, case.exact, case.marks, {"guess": case.exact[y]})


def near_resonance(random):
    a, b, s = interval(random)
    exact = shape(random, s)
    detuning = 1 + random.choice([1, -1]) * power(random, -2, -4, -6)
    rate = R(round(1e9 * float(random.choice([1, 2, 5]) * sp.pi) ** 2), 10**9) * detuning
    equation = balanced(y.diff(x, 2) + rate * y / (b - a) ** 2, {y: exact})
    return Case([equation, *ends(random, exact, a, b, 1, ["value"])], {y: exact}, [a, b])


def single_field(random):
    m, c = random.choice([0, 1, 2]), fraction(random, 0.05, 0.5)
    exact = 1 + c * random.choice([1 - x**2, (1 - x**2) * (3 - x**2) / 3])
    source = fraction(random, 0.05, 0.5) * random.choice([sp.exp(y - 1), y**2, y**3 / 3])
    operator = y.diff(x, 2) + m * y.diff(x) / x + source
    equation = sp.Eq(operator, sp.expand(operator.subs(y, exact).doit()))
    statements = [equation, sp.Eq(y.diff(x).subs(x, 0), 0), sp.Eq(y.subs(x, 1), 1)]
    trial = exact + power(random, -3, -4, -8) * (1 - x**2) * random.choice([1, x**2, -1])
    return Case(statements, {y: exact}, [R(0), R(1)], single=trial)


def system(random):
    a, b, s = interval(random)
    exact = {y: shape(random, s), z: shape(random, s)}
    potential = power(random, -6, -1, 0, 0, 2) * random.choice(
        [(y - z) ** 2, (y**2 + z**2) ** 2 / 4, sp.exp(y - z) + z**2, sp.cosh(y + z) + y**4]
    )
    statements = []
    for u, diffusivity in ((y, 1), (z, power(random, -2, 0, 3))):
        operator = diffusivity * u.diff(x, 2) - potential.diff(u) / (b - a) ** 2
        statements += [
            balanced(operator, exact),
            condition(random, exact[u], a, -1, 1, b - a, ["value", "robin"], u),
            condition(random, exact[u], b, 1, 1, b - a, ["value", "slope"], u),
        ]
    return Case(statements, exact, [a, b])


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
    return Case(statements, {y: exact}, [a, b])


def non_quadratic(random):
    a, b, s = interval(random)
    exact, d = 1 + s + shape(random, s) / 20, (b - a) * y.diff(x)
    stored = random.choice([sp.sqrt(1 + d**2), d**4 / 4, sp.cosh(d), d**2 / 2 + d**4, d ** R(3, 2)])
    density = stored + power(random, -6, -1, 0, 1) * random.choice([y**2, y**4, sp.exp(y)])
    load = (density.diff(y) - density.diff(y.diff(x)).diff(x)).subs(y, exact).doit()
    conditions = ends(random, exact, a, b, 1, ["value"])
    return Case(conditions, {y: exact}, [a, b], lagrangian=density - load * y)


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
    statements = [equation, sp.Eq(y.subs(x, a), 0), sp.Eq(y.subs(x, b), 0)]
    levels = [c + (n * sp.pi / span) ** 2 for n in range(1, random.randint(2, 5))]
    return Case(statements, {}, [a, b], eigenvalues=levels)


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
