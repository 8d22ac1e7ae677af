"""Problems that are quick to solve and have exactly one solution, or a known spectrum."""

import math
from dataclasses import replace

import sympy as sp
from mpmath import mp
from sympy import Rational as R

from known_answers.case import Case, Known, fraction, known, typed, x

y = sp.Function("y")(x)


def polynomial(random):
    """A short polynomial, which may change sign or be zero at an end."""
    slope, bend = (random.choice([-2, -1, R(1, 2), 1, 3]) for _ in range(2))
    return random.randint(-2, 2) + slope * x + bend * x ** random.choice([2, 2, 3])


def equation_for(operator, exact):
    """The text of operator = source, with the source that the exact functions call for."""
    values = {}
    for term in operator.atoms(sp.Derivative, sp.core.function.AppliedUndef):
        unknown, order = (term.expr, term.derivative_count) if term.is_Derivative else (term, 0)
        values[term] = exact[unknown.name].diff(x, order)
    return f"{typed(operator)} = {typed(operator.xreplace(values))}"


def condition_on(exact, order, at, name="y"):
    primes = "'" * order
    return f"{name}{primes}({at}) = {typed(exact.diff(x, order).subs(x, at))}"


def robin(exact, at, normal):
    value = normal * exact.diff(x).subs(x, at) + 2 * exact.subs(x, at)
    return f"2*y({at}) {'+' if normal > 0 else '-'} y'({at}) = {typed(value)}"


def small_convex(random):
    exact, (a, b) = polynomial(random), random.choice([(0, 1), (0, 1), (-1, 1), (1, 2)])
    orders = random.choice([(0, 0), (0, 1), (1, 1), (1, 1), (None, 0), (1, None), (None, None)])
    if random.random() < 0.15:  # an arch, whose conditions a constant meets too
        exact, orders = random.randint(0, 1) + fraction(random, 0.5, 3) * (x - a) * (b - x), (0, 0)
    source = fraction(random, 0.5, 3) * random.choice([y, y, y, (1 + x**2) * y, y + y**3 / 20])
    conditions = tuple(
        robin(exact, at, normal) if order is None else condition_on(exact, order, at)
        for at, normal, order in zip((a, b), (-1, 1), orders, strict=True)
    )
    equation = equation_for(y.diff(x, 2) - source, {"y": exact})
    return Case((equation,), conditions, (known(exact, 0),), marks=(R(a), R(b)))


def small_indefinite(random):
    """y'' + k y = f. Its Morse index is the number of eigenvalues below k."""
    exact, k = polynomial(random), random.choice([1, 5, 12, 20, 30, 50, 70])
    left, right = random.choice([(0, 0), (0, 1), (1, 1)])
    conditions = condition_on(exact, left, 0), condition_on(exact, right, 1)
    index = math.floor(math.sqrt(k) / math.pi + (left + right) / 2)
    equation = equation_for(y.diff(x, 2) + k * y, {"y": exact})
    return Case((equation,), conditions, (known(exact, index),))


def tiny_values(random):
    """A solution that decays by up to 26 orders of magnitude, so that digits are hard to keep."""
    k, order = random.randint(10, 60), random.choice([0, 1])
    exact = sp.cosh(k * x) / sp.cosh(k) if order else sp.sinh(k * x) / sp.sinh(k)
    conditions = condition_on(exact, order, 0), "y(1) = 1"
    marks = tuple(R(n, 4) for n in range(5))
    return Case((f"y'' = {k * k}*y",), conditions, (known(exact, 0),), marks=marks)


def break_points(random):
    """A load that starts at a point whose typed form loses its digits in floating point."""
    n = random.choice([3, 8, 15, 20])
    tiny = R(1, 10 ** (2 * n))
    text, cut = random.choice(
        [
            (f"10^{n}*acos(1 - 10^(-{2 * n}))", 2 * 10**n * sp.asin(sp.sqrt(tiny / 2))),
            (f"10^{n}*sinh(acosh(1 + 10^(-{2 * n})))", sp.sqrt(2 + tiny)),
            (f"10^{2 * n}*(sqrt(1 + 10^(-{2 * n})) - 1)", 1 / (sp.sqrt(1 + tiny) + 1)),
            (f"floor(10^{n}*acos(1 - 10^(-{2 * n})))", R(1)),
            (f"max(1/2, 10^{n}*sinh(acosh(1 + 10^(-{2 * n}))))", sp.sqrt(2 + tiny)),
        ]
    )
    step = random.choice(
        [
            "piecewise((0, x < {c}), (1, x >= {c}))",
            "heaviside(x - {c})",
            "(1 + sign(x - {c}))/2",
        ]
    )
    load, let = random.randint(1, 9), random.choice([{}, {"c": text}])
    line = -((2 - cut) ** 2) * x / 4
    exact = load * sp.Piecewise((line, x < cut), (line + (x - cut) ** 2 / 2, True))
    equation = f"y'' = {load}*{step.format(c='c' if let else text)}"
    fields = {"marks": (R(0), cut, R(2)), "joints": (cut,), "let": let}
    return Case((equation,), ("y(0) = 0", "y(2) = 0"), (known(exact, 0),), **fields)


def sign_of(random, t):
    """The text of a formula for the sign of t, which holds for 0 < abs(t) < 1."""
    form = random.choice(
        [
            "sign({t})",
            "abs({t})/({t})",
            "sqrt(({t})^2)/({t})",
            "2*(atan(1/({t})) + atan({t}))/pi",
            "2*floor({t}) + 1",
            "2*({t} + pi/2 - atan(tan({t} + pi/2)))/pi - 1",
            "(atan2({t}, -1) + atan({t}))/pi",
        ]
    )
    return f"({form.format(t=t)})"


def hidden_jumps(random):
    """(k y')' = 0, where k jumps though no piecewise or step is typed."""
    cut, mean = fraction(random, 0.1, 0.9), random.randint(2, 5)
    t = x - cut
    if random.random() < 0.6:
        k = f"({mean} + {sign_of(random, typed(t))})"
        left, right = t / (mean - 1), t / (mean + 1)
    else:
        k = f"1/({mean} + atan(1/({typed(t)})))"
        smooth = mean * t - t * sp.atan(t) + sp.log(1 + t**2) / 2
        left, right = smooth - sp.pi * t / 2, smooth + sp.pi * t / 2
    start, rise = left.subs(x, 0), right.subs(x, 1) - left.subs(x, 0)
    exact = sp.Piecewise(((left - start) / rise, x < cut), ((right - start) / rise, True))
    fields = {"marks": (R(0), cut, R(1)), "joints": (cut,)}
    return Case((f"({k}*y')' = 0",), ("y(0) = 0", "y(1) = 1"), (known(exact, 0),), **fields)


def point_loads(random):
    """A string under a point load, typed as the derivative of a step."""
    cut, load, lift = fraction(random, 0.1, 0.9), random.randint(1, 5), random.randint(0, 2)
    step = random.choice(
        [
            f"heaviside(x - {cut})",
            f"piecewise((0, x < {cut}), (1, otherwise))",
            f"{sign_of(random, f'x - {cut}')}/2",
            f"(max(x - {cut}, 0))'",
        ]
    )
    exact = sp.Piecewise((load * (cut - 1) * x, x < cut), (load * cut * (x - 1), True)) + lift * x
    case = Case((), ("y(0) = 0", f"y(1) = {lift}"), (known(exact, 0),))
    case = replace(case, marks=(R(0), cut, R(1)), joints=(cut,))
    if random.random() < 0.25:
        return replace(case, equations=(f"(y' - {load}*{step})' = 0",))
    work = random.choice([f"+ {load}*y*({step})'", f"+ {load}*y*({step})'", f"- {load}*y'*{step}"])
    return replace(case, lagrangian=f"y'^2/2 {work}")


def one_sided(random):
    """J is convex on one side of the only solution, which is a minimum only if k < pi^2."""
    level, k = random.choice([0, 0, 1, -2]), random.choice([2, 8, 12, 30, 100])
    u = f"(y - ({level}))" if level else "y"
    if random.random() < 0.2:
        solution = Known({"y": R(level)}, minimum=False)
        return Case((f"y'' = {k}*{u}^2",), ("y'(0) = 0", "y'(1) = 0"), (solution,))
    law = random.choice(["abs({})", "-abs({})", "max({}, 0)", "min({}, 0)", "sqrt({}^2)"])
    solution = Known({"y": R(level)}, minimum=k < math.pi**2)
    conditions = f"y(0) = {level}", f"y(1) = {level}"
    return Case((f"y'' + {k}*({law.format(u)}) = 0",), conditions, (solution,))


def small_eigenvalues(random):
    """-y'' + c y = lambda y, with wave numbers k from the kind of its ends."""
    c, count = random.choice([0, 0, 3, -20]), random.randint(1, 3)
    modes = range(count + 4)
    conditions, waves = random.choice(
        [
            (("y(0) = 0", "y(1) = 0"), [(n + 1) * sp.pi for n in modes]),
            (("y'(0) = 0", "y(1) = 0"), [(n + R(1, 2)) * sp.pi for n in modes]),
            (("y'(0) = 0", "y'(1) = 0"), [n * sp.pi for n in modes]),
        ]
    )
    equation = f"y'' + (lambda - ({c}))*y = 0" if c else "y'' + lambda*y = 0"
    return Case((equation,), conditions, count=count, eigenvalues=tuple(c + k**2 for k in waves))


def unusual_eigenvalues(random):
    """An end mass, a hinged beam, or a leading coefficient that changes sign."""
    count, kind, mass = random.randint(1, 2), random.randrange(3), random.randint(1, 4)
    if kind == 0:
        with mp.workdps(70):
            waves = [
                mp.findroot(
                    lambda k: mp.cos(k) - mass * k * mp.sin(k),
                    (n * mp.pi, (n + 0.5) * mp.pi),
                    solver="anderson",
                )
                for n in range(count + 4)
            ]
            levels = tuple(sp.Float(k**2, 70) for k in waves)
        end = f"y'(1) = {mass}*lambda*y(1)"
        if random.random() < 0.5:
            end, levels = f"lambda*y'(1) = {mass}*lambda^2*y(1)", (R(0), *levels)
        return Case(("y'' + lambda*y = 0",), ("y(0) = 0", end), count=count, eigenvalues=levels)
    if kind == 1:
        hinges = "y(0) = 0", "y''(0) = 0", "y''(1) = 0", "y(1) = 0"
        levels = tuple((n * sp.pi) ** 4 / mass for n in range(1, count + 5))
        return Case((f"y'''' = {mass}*lambda*y",), hinges, count=count, eigenvalues=levels)
    p = f"(x - {fraction(random, 0.1, 0.45)})"
    equation, conditions = f"({p}*y')' + lambda*{p}*y = 0", ("y'(0) = 0", "y'(1) = 0")
    return Case((equation,), conditions, count=1, eigenvalues=(R(0),), untrue=("p > 0 inside",))
