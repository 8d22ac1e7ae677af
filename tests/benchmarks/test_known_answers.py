"""The generator's claims about its typed problems, checked by plain evaluation with no algebra."""

import re

import pytest
from known_answers.case import compiled, number, x
from known_answers.mix import CLASS_NAMES, DISGUISE_NAMES, draw
from mpmath import mp


def real(function):
    def checked(*arguments):
        value = function(*arguments)
        if isinstance(value, mp.mpc) or not mp.isfinite(value):
            raise ArithmeticError
        return value

    return checked


NAMES = "exp log sqrt sin cos tan sinh cosh tanh asin acos atan atan2 acosh atanh sign floor ceil"
SCOPE = {name: real(getattr(mp, name)) for name in NAMES.split()} | {
    "pi": mp.pi,
    "mpf": mp.mpf,
    "otherwise": True,
    "heaviside": lambda t: int(t > 0),
    "piecewise": lambda *cases: next(value for value, holds in cases if holds),
}


def python(text):
    text = re.sub(r"(?<![a-z\d])\d+", r"mpf(\g<0>)", text).replace("^", "**")
    text = re.sub(r"\b([yzw])('*)\(", lambda m: f"at('{m[1]}', {len(m[2])}, ", text)
    return re.sub(r"(?<!')\b([yzw])\b('*)", lambda m: f"at('{m[1]}', {len(m[2])}, x)", text)


def holds(case, statement, solution, point):
    """Whether both sides are real and equal at a point."""

    def at(name, order, where):
        return compiled(solution.functions[name].diff(x, order))(where)

    scope = {**SCOPE, "at": at, "x": point}
    try:
        for name, value in case.let.items():
            if python(name) == "f(t)":
                scope["f"] = eval(f"lambda t: {python(value)}", scope)
            elif re.search(rf"\b{name}\b", statement):
                scope[name] = eval(python(value), scope)
        left, right = (eval(python(side), scope) for side in statement.split(" = "))
    except ArithmeticError:
        return False
    return abs(left - right) < 1e-60 * (1 + abs(left))


def solves(case, solution):
    a, b = map(number, case.ends)
    points = [a + (b - a) * mp.mpf(n) / 23 for n in (1e-3, 2, 7, 12, 17, 22)]
    return all(holds(case, each, solution, None) for each in case.conditions) and all(
        holds(case, each, solution, point) for each in case.equations for point in points
    )


def plain_cases(kinds, disguises, count):
    """Those with no eigenvalue and no derivative of a bracket, which evaluation cannot check."""
    cases = (draw(seed, kinds, disguises).case for seed in range(count))
    return [c for c in cases if not c.count and ")'" not in "".join(c.equations)]


@pytest.mark.parametrize("disguise", DISGUISE_NAMES[:-1])
def test_the_solutions_solve_the_typed_problem(disguise):
    cases = plain_cases(CLASS_NAMES[14:], [disguise], 12)
    assert any(case.solutions for case in cases)
    with mp.workdps(150):
        assert [case for case in cases for each in case.solutions if not solves(case, each)] == []


def test_an_excluded_function_fails_a_typed_condition():
    cases = plain_cases(["small convex"], ["divisor in condition"], 20)
    assert any(case.excluded for case in cases)
    with mp.workdps(150):
        assert [case for case in cases for each in case.excluded if solves(case, each)] == []
