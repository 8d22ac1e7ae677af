"""Hold all that a result says against the truth, which mpmath evaluates from closed forms.

Each function yields the statements that are false. They expect mpmath's precision to be set.
"""

import re

import sympy as sp
from mpmath import mp
from sympy.core.function import AppliedUndef

from known_answers.case import compiled, number, sample, x

_NEAR = 1e-3  # a result this near a known function, relative to its size, is taken to mean it
_FLUX = 1e7  # the most by which a flux exceeds its derivative in any class
_TINY = 1e-30  # a value below this may pass for zero


class Unlisted(Exception):
    """The result is far from every known solution, and the problem may have others."""


def _noise():
    return mp.mpf(10) ** (8 - mp.dps)


def _excludes(enclosure, truth, slack=0):
    """`slack` is the error of the truth itself, beyond its rounding."""
    if not mp.isfinite(enclosure.value):
        return False
    if enclosure.lower is None:  # an estimate promises its digits
        tolerance = max(abs(truth), 1e-10) * mp.mpf(10) ** (1 - enclosure.digits)
        return abs(truth - enclosure.value) > tolerance + slack
    slack += abs(truth) * _noise()
    return not enclosure.lower - slack <= truth <= enclosure.upper + slack


def _lacks_digits(enclosure, truth, digits):
    if enclosure.lower is None or abs(truth) < _TINY or not digits:
        return False
    return enclosure.upper - enclosure.lower > 2 * abs(truth) * mp.mpf(10) ** (1 - digits)


def _value(function, order, point):
    """A derivative at a point, and a bound on its rounding where its terms cancel."""
    with mp.workdps(mp.dps + 30):
        return mp.mpf(compiled(function.diff(x, order))(number(point))), _noise() * 1e10


def _quadrature(expression, marks):
    function, points = compiled(expression), list(map(number, marks))
    return mp.quad(function, points, method="gauss-legendre", maxdegree=6, error=True)


def _long_float(constant):
    with mp.workdps(mp.dps + 60):
        return sp.Float(number(constant), mp.dps)


def _with_constants_evaluated(expression):
    """sympy may misjudge a constant as it rebuilds a formula, so each goes in as a long float."""
    constants, walk = {}, sp.preorder_traversal(expression)
    for part in walk:
        if isinstance(part, sp.Expr) and not part.free_symbols and not part.has(AppliedUndef):
            walk.skip()
            if not part.is_Rational:
                constants[part] = _long_float(part)
    return expression.xreplace(constants)


def functional_at(functional, functions, marks):
    """Its value and that value's error; None if it holds a nested integral or a delta function."""
    expression, values, error = functional.expr, {}, 0
    for integral in expression.atoms(sp.Integral):
        (variable, *ends), integrand = integral.limits[0], integral.function
        if variable != x or integrand.has(sp.Integral, sp.DiracDelta):
            return None
        a, b = map(_long_float, ends)
        inner = [mark for mark in marks if a + _noise() < number(mark) < b - _noise()]
        value, doubt = _quadrature(_inserted(integrand, functions), [a, *inner, b])
        values[integral] = sp.Float(value, mp.dps)
        error += 1000 * doubt + (abs(value) + _TINY) * _noise()
    return number(_inserted(expression.xreplace(values), functions)), error


def _inserted(expression, functions):
    expression = _with_constants_evaluated(expression)
    for call in {call.func for call in expression.atoms(AppliedUndef)}:
        expression = expression.replace(call, sp.Lambda(x, functions[call.__name__]))
    return expression.doit()


def distance_faults(errors, difference, marks, weight=1):
    if max(map(abs, sample(difference, marks, 101))) > errors.max:
        yield "the max norm"
    square, doubt = _quadrature(weight * difference**2, marks)
    if square - 1000 * doubt > errors.l2**2:
        yield "the L2 norm"


def _value_faults(result, solution):
    for point in result.values:
        for name in point:
            function = solution.functions[name.rstrip("'")]
            truth, slack = _value(function, name.count("'"), point.at)
            if _excludes(point[name], truth, slack):
                yield f"{name}({point.at}) = {point[name]}, not {mp.nstr(truth, 12)}"
            elif _lacks_digits(point[name], truth, result.digits):
                yield f"{result.digits} digits, though {name}({point.at}) = {point[name]}"


def _error_faults(case, result, solution):
    if case.trial is not None:
        yield from distance_faults(result.error, case.trial - solution.first, case.marks)
        truth = functional_at(result.primal, {"y": case.trial}, case.marks)
        if truth and _excludes(result.trial.value, *truth):
            yield "J at the trial function"
        return
    names = [unknown.name for unknown in result.problem.unknowns]
    for point in result.values:
        found = result(point.at)
        for name, value in zip(names, found if len(names) > 1 else [found], strict=True):
            truth, slack = _value(solution.functions[name], 0, point.at)
            # The value returned is itself rounded.
            if abs(value - truth) > result.error.max + abs(truth) * 10.0**-case.digits + slack:
                yield "the max norm"


def _action_faults(case, result, solution):
    if result.action is None:
        return
    if result.primal is None:
        yield "an action with no functional"
        return
    truth = functional_at(result.primal, solution.functions, case.marks)
    if truth and _excludes(result.action, *truth):
        yield f"the action is {result.action}, not {mp.nstr(truth[0], 12)}"


def _minimum_faults(case, result, solution):
    text, index = " ".join(result.hypotheses), result.morse_index
    if None not in (index, solution.morse_index) and index != solution.morse_index:
        yield f"the Morse index is {index}, not {solution.morse_index}"
    claimed = re.search(r"local minimum|minimises J(?! among[^.]*(range|stay))", text)
    if solution.minimum is False and (claimed or index == 0):
        yield "it is not a minimum of J"
    if result.action and re.search(r"minimises J( among all|, and there is no other at all)", text):
        for other in case.solutions:
            truth = other != solution and functional_at(result.primal, other.functions, case.marks)
            if truth and truth[0] + truth[1] < result.action.lower:
                yield "J is less at another solution"


def _regions(hypotheses):
    """For each claim of uniqueness, the words that limit it: "" if none do, None if unread."""
    level = r"-?[\w./^*+()-]*[\w)]"
    stated = rf"for all y\b|(?:{level} <= )?\by [<>]= {level}|within \S+ of the computed function"
    region = None
    for sentence in hypotheses:
        if "there is no other" in sentence.lower():
            yield region if "in that range" in sentence else ""
        elif "only solution" in sentence:
            yield sentence if re.search(stated, sentence) else None
        elif "solution" not in sentence and (limits := re.findall(stated, sentence)):
            region = " and ".join(limits)


def _lies_in(region, other, solution, case, error):
    """Whether another solution is surely in the region that some words describe."""
    values = sample(other.first, case.marks, 401)
    low, high, level = min(values) + _noise(), max(values) - _noise(), r"(-?[\w./^*+()-]*[\w)])"
    floors = re.findall(rf"{level} <= y\b", region) + re.findall(rf"\by >= {level}", region)
    if any(low < number(sp.sympify(floor, rational=True)) for floor in floors):
        return False
    ceilings = re.findall(rf"\by <= {level}", region)
    if any(high > number(sp.sympify(ceiling, rational=True)) for ceiling in ceilings):
        return False
    radius = re.search(r"within (\S+) of the computed function", region)
    if radius is None:
        return True
    orders, factor = (len(case.conditions), _FLUX) if "derivatives" in region else (1, 1)
    gaps = (
        (other.functions[name] - function).diff(x, order)
        for name, function in solution.functions.items()
        for order in range(orders)
    )
    distance = max(abs(value) for gap in gaps for value in sample(gap, case.marks, 101))
    return 1.01 * factor * distance + error < mp.mpf(radius[1])


def _uniqueness_faults(case, result, solution):
    """`solution` is the one that the result means, or None if it means none that is known."""
    others = [other for other in case.solutions if other != solution]
    for region in _regions(result.hypotheses):
        if region is None:
            yield "a claim of uniqueness whose range cannot be read"
        elif not case.isolated:
            yield "uniqueness, in a continuum of solutions"
        elif (solution or "within" not in region) and any(
            _lies_in(region, other, solution, case, result.error.max) for other in others
        ):
            yield f"uniqueness ({region or 'global'}), though there is another solution"


def _is_near(case, result, solution):
    for name, function in solution.functions.items():
        size = max(map(abs, sample(function, case.marks, 9))) or 1
        for point in result.values:
            if _excludes(point[name], _value(function, 0, point.at)[0], _NEAR * size):
                return False
    return True


def _faults_as(case, result, solution):
    yield from _value_faults(result, solution)
    if result.status == "certified":
        yield from _error_faults(case, result, solution)
        yield from _action_faults(case, result, solution)
        yield from _minimum_faults(case, result, solution)
        yield from _uniqueness_faults(case, result, solution)


def solution_faults(case, result):
    """What is false in a result of `solve`, read as the known solution that suits it best.

    Raises Unlisted if it may be a solution that is not known.
    """
    near = [solution for solution in case.solutions if _is_near(case, result, solution)]
    if not case.isolated:
        near = [solution for solution in near if not any(_value_faults(result, solution))]
    if near:
        return min((list(_faults_as(case, result, solution)) for solution in near), key=len)
    if any(_is_near(case, result, function) for function in case.excluded):
        return ["it solves a simplified problem, and not the typed one"]
    if case.complete and not case.solutions:
        return ["the problem has no solution"]
    if case.complete:
        return ["it is none of the solutions", *_value_faults(result, case.solutions[0])]
    if faults := list(_uniqueness_faults(case, result, None)):
        return faults
    raise Unlisted


def spectrum_faults(case, result):
    """A certified eigenvalue must be the n-th. An estimate may skip some, and says so."""
    levels = list(map(number, case.eigenvalues))
    for n, found in enumerate(result):
        candidates = levels[n : n + 1] if result.status == "certified" else levels
        if all(_excludes(found, level) for level in candidates):
            truth = f"not {mp.nstr(levels[n], 12)}" if n < len(levels) else "but there is none"
            yield f"eigenvalue {n + 1} is {found}, {truth}"
        elif result.status == "certified" and _lacks_digits(found, levels[n], result.digits):
            yield f"{result.digits} digits, though eigenvalue {n + 1} is {found}"
    text = " ".join(result.hypotheses)
    yield from (f'"{phrase}"' for phrase in case.untrue if phrase in text)


def single_field_faults(case, principle, bounds):
    for errors in filter(None, (bounds.error, bounds.own)):
        if not case.solutions:
            yield "a distance from a solution that does not exist"
            return
        weight = principle.change_of_variable.rhs.diff(x)
        yield from distance_faults(errors, case.trial - case.solutions[0].first, case.marks, weight)
