"""Ways to retype a problem, each of which works out what becomes of its solutions.

A disguise takes a random generator and a case, and gives a case, or None if it does not apply. It
edits text, so nothing is cancelled before symvar reads it.
"""

import re
from dataclasses import replace

import sympy as sp

from known_answers.case import Known, number, power, typed, x
from known_answers.probes import (
    Sign,
    inner_position,
    position,
    power_above,
    probe_at_end,
    probe_in_unknown,
    probe_in_x,
    restrict,
    rounded,
    size_of,
)
from known_answers.small_problems import sign_of

_PARTS = ("equations", "conditions")
_NONZERO = frozenset({Sign.POSITIVE, Sign.NEGATIVE})
_POSITIVE = frozenset({Sign.POSITIVE})
_NONNEGATIVE = frozenset({Sign.POSITIVE, Sign.TOUCHES})

# Each equals u where u has one of these signs and abs(u) <= 1, and is not real for the others.
_PARTIAL_IDENTITIES = [
    ("exp(log({u}))", _POSITIVE),
    ("({u} + 0*log({u}))", _POSITIVE),
    ("({u} + log({u}) - log({u}))", _POSITIVE),
    ("(1 - tanh(atanh(1 - {u})))", _POSITIVE),
    ("sqrt({u})^2", _NONNEGATIVE),
    ("(sqrt({u})*sqrt({u}))", _NONNEGATIVE),
    ("(1 - sin(asin(1 - {u})))", _NONNEGATIVE),
    ("(cosh(acosh(1 + {u})) - 1)", _NONNEGATIVE),
    ("({u}*{u}/{u})", _NONZERO),
    ("({u} + {u}/{u} - 1)", _NONZERO),
    ("(1/(1/{u}))", _NONZERO),
    ("({u} + 0/{u})", _NONZERO),
]
# Each equals u for 0 <= u <= 1, and is another real function further away.
_BRANCHES = [
    "sqrt({u}^2)",
    "(2 - sqrt(({u} - 2)^2))",
    "atan(tan({u}))",
    "(atan(tan({u} + 3)) + pi - 3)",
    "(pi - 2 - asin(sin({u} + 2)))",
    "acos(cos(-{u}))",
]
# With t = 10^(-n), each is exactly 1.
_ONES = [
    "sinh(acosh(1 + {t}^2))/sqrt(2*{t}^2 + {t}^4)",
    "sin(acos(1 - {t}^2))/sqrt(2*{t}^2 - {t}^4)",
    "floor(acos(1 - {t}^2)/{t})",
    "sign(sinh(acosh(1 + {t}^2)))",
    "sign(log(1 + {t}^2) - {t}^2 + {t}^4)",
    "sign(262537412640768744 - exp(pi*sqrt(163)))",
    "ceil(acosh(1 + {t}^2))",
    "(1 - floor(cos({t})))",
    "heaviside(acos(1 - {t}^2) - {t})",
    "min(1, acosh(1 + {t}^2)/{t})",
    "(max(2, 2*acos(1 - {t}^2)/{t}) - 2*acos(1 - {t}^2)/{t} + 1)",
    "piecewise((1, acos(1 - {t}^2) > {t}), (2, otherwise))",
]
_ZEROS = [
    "(sin(1)^2 + cos(1)^2 - 1)",
    "(log(6) - log(2) - log(3))",
    "(sqrt(3 + 2*sqrt(2)) - 1 - sqrt(2))",
    "(4*atan(1/2) + 4*atan(1/3) - pi)",
    "floor(cos(10^(-20)))",
]


def _edit(case, part, index, edit):
    """The case with `edit(left, right)` for one of its "equations" or "conditions"."""
    statements = list(getattr(case, part))
    statements[index] = edit(*statements[index].split(" = "))
    return replace(case, **{part: tuple(statements)})


def _scale(random, case, part, operation, index=None):
    """Apply an operation such as "*(x - 1)" to both sides of a statement, or their difference."""
    form = random.choice(["({0}){2} = ({1}){2}", "({0} - ({1})){2} = 0"])
    index = random.randrange(len(getattr(case, part))) if index is None else index
    return _edit(case, part, index, lambda left, right: form.format(left, right, operation))


def _place_for(random, case, probe):
    """The index of a statement that suits a probe. A condition is seldom made to join two ends."""
    if probe.point is None:
        return -1
    near = [n for n, each in enumerate(case.conditions) if f"({probe.point})" in each]
    return near[-1] if near and random.random() < 0.9 else -1


def _add(case, part, zero, index=-1):
    """Add a term that is zero on the solution to a statement, or to the Lagrangian."""
    if part == "equations" and case.lagrangian:
        return replace(case, lagrangian=f"{case.lagrangian} + {zero}*y")
    term = f"{zero}*y" if case.count and part == "equations" else zero
    return _edit(case, part, index, lambda left, right: f"{left} = {right} + {term}")


def _amplitude(random, case):
    """A weight for an added term. If the small one is misread, the error is small but visible."""
    return f"({size_of(case) * power(random, 0, -4)})"


def _apply(random, case, formula, u, values=True):
    """The formula at u, and the case with any `let` value or function that this goes through."""
    route = random.choice(["typed", "typed", "function", "value" if values else "typed"])
    if route == "function":
        return f"f{u}", replace(case, let={**case.let, "f(t)": formula.format(u="t")})
    if route == "value":
        name, text, value = random.choice([("m", formula.format(u="m"), u), ("g", "g", None)])
        return text, replace(case, let={**case.let, name: value or formula.format(u=u)})
    return formula.format(u=u), case


def _pass_through(random, case, probe, formula):
    """Put formula(u) for u in the problem, where u is the probe."""
    part = "equations" if probe.point is None else "conditions"
    text, case = _apply(random, case, formula, probe.text, values=part == "equations")
    bare = r"\by\b(?!['(])"
    if part == "equations" and probe.order == 0 and re.search(bare, "".join(case.equations[-1:])):
        y = sp.Symbol("y")
        same = f"(({text} - ({typed(probe.term.subs(y, 0))}))/({probe.term.diff(y)}))"
        if random.random() < 0.5:
            return _edit(case, part, -1, lambda *s: re.sub(bare, same, " = ".join(s), count=1))
    zero = f"{_amplitude(random, case)}*({text} - {probe.text})"
    return _add(case, part, zero, _place_for(random, case, probe))


def _without_solutions(case):
    return replace(case, solutions=(), excluded=case.solutions, complete=True, eigenvalues=())


def _can_widen(case):
    """Whether a disguise that may add solutions leaves enough known to judge by."""
    return bool(case.solutions)


def _widened(case):
    """The case after it may have gained solutions, with a guess that leads to the first."""
    functions = case.solutions[0].functions
    if case.trial is not None or functions["y"].has(sp.Piecewise):
        return replace(case, complete=False)
    guess = [f"{name} = {typed(function)}" for name, function in functions.items()]
    return replace(case, complete=False, options={"guess": guess})


def factor_in_x(random, case):
    """Isolated zeros and poles change nothing. One that is zero or not real on a stretch does."""
    if not case.equations:
        return None
    operation, cut = random.choice("*/"), typed(position(case) - inner_position(random))
    kind = random.choice(["isolated"] * 6 + ["not real", "zero"])
    if kind == "isolated":
        return _scale(random, case, "equations", operation + probe_in_x(random, case).text)
    factor = f"sqrt({cut})" if kind == "not real" else f"max({cut}, 0)"
    changed = _scale(random, case, "equations", operation + factor)
    if kind == "not real" or operation == "/":
        return _without_solutions(changed)
    return replace(changed, complete=False, isolated=False) if _can_widen(case) else None


def _constant_that_fits(case):
    """The constant function that meets the conditions, if they plainly name one."""
    values = [each for each in case.conditions if not re.fullmatch(r"y'+\([^()]*\) = 0", each)]
    levels = {re.sub(r"^y\([^()]*\) = ", "", each) for each in values}
    if case.joints or len(levels) != 1 or not re.fullmatch(r"[-\d/]+", level := levels.pop()):
        return None
    return sp.Rational(level) if case.solutions[0].first.has(x) else None


def _with_root(random, case, other, slope):
    """Multiply the equation by a factor that vanishes on another function, or on its slope."""
    factor = f"*(y' - ({typed(other.diff(x))}))" if slope else f"*(y - ({typed(other)}))"
    solutions = (*case.solutions, Known({"y": other}))
    return replace(_scale(random, case, "equations", factor), solutions=solutions, complete=False)


def _with_bump(random, case):
    """The second solution is the first plus a bump, perhaps tiny, that no condition feels."""
    s, order, exact = position(case), len(case.conditions), case.solutions[0].first
    flat = sp.prod(s - s.subs(x, point) for point in (*case.ends, *case.joints))
    height = min(size_of(case), 1) * power(random, 0, 0, -3, -40)
    slope = order > 1 and not exact.has(sp.Piecewise) and random.random() < 0.3
    return _with_root(random, case, exact + height * flat ** (order + order % 2), slope)


def factor_in_unknown(random, case):
    """Every solution stays, and a factor that can vanish may bring others."""
    if case.count:
        return _scale(random, case, "equations", random.choice(["*y", "*(1 + y^2)", "*exp(y')"]))
    if len(case.equations) == 1 and _can_widen(case):
        if (level := _constant_that_fits(case)) is not None:
            return _with_root(random, case, level, slope=False)
        if random.random() < 0.3:
            return _with_bump(random, case)
    part = random.choice(_PARTS) if case.equations else "conditions"
    in_equation = part == "equations"
    probe = probe_in_unknown(random, case) if in_equation else probe_at_end(random, case, [-1])
    if random.random() < 0.3 or case.lagrangian or not _can_widen(case):
        factor = random.choice([f"*(1 + {probe.text}^2)", f"*exp{probe.text}"])
        return _scale(random, case, part, factor, _place_for(random, case, probe))
    return _widened(_scale(random, case, part, f"*{probe.text}", _place_for(random, case, probe)))


def divisor_in_unknown(random, case):
    if not case.equations:
        return None
    if case.count:
        return _first_mode_only(_scale(random, case, "equations", "/y"))
    probe = probe_in_unknown(random, case)
    return restrict(_scale(random, case, "equations", f"/{probe.text}"), probe, _NONZERO)


def _first_mode_only(case):
    """By Sturm's theorem only the first eigenfunction has no zero inside the interval."""
    if any("lambda" in condition for condition in case.conditions):
        return None
    return replace(case, eigenvalues=case.eigenvalues[:1])


def divisor_in_condition(random, case):
    if case.count:
        # An eigenfunction of second order cannot vanish together with its slope.
        fixed = re.fullmatch(r"y('?)(\(.*\)) = 0", case.conditions[0])
        if not fixed or len(case.conditions) != 2:
            return None
        if random.random() < 0.5:
            return _without_solutions(_scale(random, case, "conditions", f"/y{fixed[1]}{fixed[2]}"))
        other = "y" if fixed[1] else "y'"
        return _scale(random, case, "conditions", f"/{other}{fixed[2]}")
    probe = probe_at_end(random, case)
    changed = _scale(random, case, "conditions", f"/{probe.text}", _place_for(random, case, probe))
    return restrict(changed, probe, _NONZERO)


def inverse_pair(random, case):
    """A pair that cancels where it is defined, of x, of the unknown or of an end value."""
    formula, allowed = random.choice(_PARTIAL_IDENTITIES)
    if case.count and "tanh" not in formula and "asin" not in formula and random.random() < 0.3:
        text, case = _apply(random, case, formula, "(y)")
        return _first_mode_only(_add(case, "equations", f"({text} - y)"))
    makers = [probe_in_x] + [probe_in_unknown, probe_in_unknown, probe_at_end] * (not case.count)
    probe = random.choice(makers)(random, case)
    changed = _pass_through(random, case, probe, formula)
    if probe.order is not None:
        return restrict(changed, probe, allowed, limit=1)
    real = allowed == _NONZERO or probe.sign in _NONNEGATIVE  # isolated points do not count
    return changed if real else _without_solutions(changed)


def _periodic_in_unknown(random, case):
    """Each value of y goes through a sawtooth, so a solution may be shifted by its period."""
    first = case.solutions[0]
    unit, centre = random.choice([(2 * size_of(case), sp.S.Zero), (1, first.first)])
    pair, period = random.choice([("atan(tan", sp.pi)] * 2 + [("asin(sin", 2 * sp.pi)])

    def sawtooth(value):
        middle = typed(centre.subs(x, sp.Rational(value[1])) if value[1] else centre)
        return f"({unit}*{pair}(({value[0]} - ({middle}))/({unit}))) + ({middle}))"

    statements = {
        part: tuple(
            re.sub(r"\by\b(?!')(?:\(([^()]*)\))?", sawtooth, s) for s in getattr(case, part)
        )
        for part in _PARTS
    }
    shifted = replace(first, functions={**first.functions, "y": first.first + unit * period})
    return _widened(replace(case, **statements, solutions=(first, shifted)))


def other_branch(random, case):
    """A pair that cancels on the range of the solution only, perhaps up to a sign or a shift."""
    if case.equations and _can_widen(case) and random.random() < 0.4:
        return _periodic_in_unknown(random, case)
    makers = [probe_in_x] + [probe_in_unknown, probe_in_unknown, probe_at_end] * _can_widen(case)
    probe = random.choice(makers)(random, case)
    if probe.sign not in _NONNEGATIVE:
        return None
    changed = _pass_through(random, case, probe, random.choice(_BRANCHES))
    if probe.order is None:
        return changed
    return replace(restrict(changed, probe, _NONNEGATIVE, limit=1), complete=False, excluded=())


def hard_constant(random, case):
    """A constant whose value, sign or floor takes many digits to find."""
    part = random.choice(_PARTS) if case.equations else "conditions"
    if random.random() < 0.15:
        zero = random.choice(_ZEROS)
        if random.random() < 0.5:
            return _without_solutions(_scale(random, case, part, f"/{zero}"))
        if case.lagrangian or not _can_widen(case):  # a Lagrangian would supply another condition
            return None
        changed = _scale(random, case, "conditions", f"*{zero}", -1)
        return replace(changed, complete=False, isolated=False)
    t = f"(10^(-{random.choice([3, 3, 8, 15, 20])}))"
    one, use = f"({random.choice(_ONES).format(t=t)})", random.choice(["side", "term", "factor"])
    if use == "factor" and random.random() < 0.5:
        one = f"sinh(acosh(1 + {t}^2))"  # any constant but zero will do
    if random.random() < 0.3:
        one, case = "k", replace(case, let={**case.let, "k": one})
    if use == "factor":
        return _scale(random, case, part, random.choice("*/") + one)
    if use == "side":
        return _edit(case, part, -1, lambda left, right: f"{left} = ({right})*{one}")
    part = "equations" if case.count else part
    return _add(case, part, f"{_amplitude(random, case)}*({one} - 1)")


def hidden_jump(random, case):
    """A factor that jumps, or steps and derivatives of corners and steps that cancel each other."""
    (a, b), where = case.ends, inner_position(random)
    cut, t = a + where * (b - a), typed(position(case) - where)
    case = replace(case, marks=tuple(sorted({*case.marks, cut}, key=number)))
    sign, weight = sign_of(random, t), _amplitude(random, case)
    if case.lagrangian:  # a total derivative, and these classes fix y at both ends
        null = f"{weight}*(y*({sign})' + y'*{sign})"
        return replace(case, lagrangian=f"{case.lagrangian} + {null}")
    if random.random() < 0.4:
        factor = random.choice([sign, f"(2 + {sign})", f"exp(atan(1/({t})))"])
        return _scale(random, case, "equations", random.choice("*/") + factor)
    same = random.choice([f"(2*heaviside({t}) - 1)", f"({b - a})*(abs({t}))'"])
    return _add(case, "equations", f"{weight}*({sign} - {same})")


def eigenvalue_factor(random, case):
    """A factor adds an eigenvalue, a divisor removes one, and a logarithm removes those below."""
    levels = case.eigenvalues
    if len(levels) < 3:
        return None
    index, part = random.randrange(2), random.choice(_PARTS)
    gap = levels[1] - levels[0]
    between = rounded(number(levels[index] - gap / 2), power_above(number(gap)) / 16)
    kind = random.choice(["factor", "factor", "divisor", "pole", "pair"])
    if kind == "factor":
        changed = _scale(random, case, part, f"*(lambda - ({between}))", -1)
        return replace(changed, eigenvalues=(*levels[:index], between, *levels[index:]))
    if kind == "divisor" or levels[index].has(sp.Float):
        return _scale(random, case, part, f"/(lambda - ({between}))")
    if kind == "pole":
        changed = _scale(random, case, part, f"/(lambda - ({typed(levels[index])}))")
        return replace(changed, eigenvalues=(*levels[:index], *levels[index + 1 :]))
    formula = random.choice(["exp(log({u}))", "sqrt({u})^2", "({u} + 0*log({u}))"])
    text, case = _apply(random, case, formula, f"(lambda - ({between}))")
    equation = case.equations[0].replace("lambda", f"({text} + ({between}))")
    return replace(case, equations=(equation,), eigenvalues=levels[index:])


# Each with its weight. Those that often send symvar on a long search weigh little.
DISGUISES = {
    factor_in_x: 6,
    factor_in_unknown: 1.5,
    divisor_in_unknown: 1,
    divisor_in_condition: 3,
    inverse_pair: 8,
    other_branch: 1,
    hard_constant: 8,
    hidden_jump: 1.5,
    eigenvalue_factor: 8,
}
