"""Count false enclosures on seeded problems with known solutions.

    python benchmarks/soundness.py                      # 1,400 problems, on two cores
    python benchmarks/soundness.py --first 17 --count 1 --verbose

Every value, slope, action, eigenvalue and error bound that symvar certifies is held against the
truth, which mpmath evaluates to 60 digits. The true action is the quadrature of symvar's own J at
the true solution. The exit status is 1 if any result is false.
"""

import argparse
import os
import re
import signal
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from random import Random
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sympy as sp
from manufactured import CLASSES, x, y
from mpmath import mp

import symvar

DIGITS, WORKING = 20, 60
OUTCOMES = ("certified", "fewer digits", "estimated", "refused", "out of time", "false")
LIMIT = 60  # CPU seconds for a problem, with the check of its result


class OutOfTime(BaseException):
    pass


class Result(NamedTuple):
    seed: int
    kind: str
    outcome: str
    reason: str


def number(expression):
    return mp.mpf(sp.N(expression, WORKING + 10))


def outside(truth, enclosure, slack=0):
    """`slack` is the error of the truth itself."""
    slack += abs(truth) * mp.mpf(10) ** (5 - WORKING)
    if enclosure.lower is None:  # an estimate promises its digits
        tolerance = max(abs(truth), 1e-10) * mp.mpf(10) ** (1 - enclosure.digits)
        return abs(truth - enclosure.value) > tolerance
    return not enclosure.lower - slack <= truth <= enclosure.upper + slack


def quadrature(expression, marks):
    return mp.quad(sp.lambdify(x, expression, "mpmath"), list(map(number, marks)), error=True)


def functional_at(functional, fields, marks):
    """Its value and that value's error; None where it holds an integral inside an integral."""
    expression, error = functional.expr, 0
    for unknown, function in fields.items():
        expression = expression.replace(unknown.func, sp.Lambda(x, function))
    values = {}
    for integral in expression.atoms(sp.Integral):
        (variable, a, b), integrand = integral.limits[0], integral.function
        if variable != x or integrand.has(sp.Integral):
            return None
        inner = [mark for mark in marks if a < mark < b]
        value, doubt = quadrature(integrand.doit(), [a, *inner, b])
        values[integral] = sp.Float(value, WORKING)
        error += 1000 * doubt + abs(value) * mp.mpf(10) ** (10 - WORKING)
    return number(expression.xreplace(values).doit()), error


def distance_faults(errors, difference, marks, weight=1):
    a, b = number(marks[0]), number(marks[-1])
    gap = sp.lambdify(x, difference, "mpmath")
    if max(abs(gap(point)) for point in mp.linspace(a, b, 101)) > errors.max:
        yield "the max norm"
    square, doubt = quadrature(weight * difference**2, marks)
    if square - doubt > errors.l2**2:
        yield "the L2 norm"


def solution_faults(case, solution, points):
    for point, found in zip(points, solution.values, strict=True):
        for unknown, exact in case.exact.items():
            for order in range(4):
                name = unknown.name + "'" * order
                if name in found and outside(
                    number(exact.diff(x, order).subs(x, point)), found[name]
                ):
                    yield f"{name}({point})"
    if solution.status != "certified":
        return
    trial = case.options.get("trial")
    if trial is not None:
        yield from distance_faults(solution.error, trial - case.exact[y], case.marks)
        value, slack = functional_at(solution.primal, {y: trial}, case.marks)
        if outside(value, solution.trial.value, slack):
            yield "J at the trial function"
    elif len(case.exact) == 1:
        for point in points:
            truth = number(case.exact[y].subs(x, point))
            # The value returned is itself rounded.
            if abs(solution(point) - truth) > solution.error.max + abs(truth) * 10.0**-DIGITS:
                yield "the max norm"
    if solution.action is not None and solution.primal is not None:
        truth = functional_at(solution.primal, case.exact, case.marks)
        if truth and outside(truth[0], solution.action, truth[1]):
            yield "the action"


def attempt(case, random):
    """The status, the reason for any shortfall, and whatever is false."""
    problem = symvar.Problem(*case.statements, lagrangian=case.lagrangian)
    if case.single is not None:
        bounds = symvar.single_field(problem).bounds(case.single)
        faults = []
        weight = symvar.single_field(problem).change_of_variable.rhs.diff(x)
        for errors in filter(None, (bounds.error, bounds.own)):
            faults += distance_faults(errors, case.single - case.exact[y], case.marks, weight)
        return "certified", "", faults
    a, b = case.marks[0], case.marks[-1]
    points = [a, a + (b - a) * sp.Rational(random.randint(1, 9972), 9973), b]
    try:
        if case.eigenvalues:
            result = symvar.eigen(problem, count=len(case.eigenvalues), digits=DIGITS)
        else:
            result = symvar.solve(problem, digits=DIGITS, at=points, **case.options)
        status, reason = result.status, "" if result.status == "certified" else result.notes[0]
    except symvar.AccuracyError as error:
        if error.result is None:
            raise
        result, status, reason = error.result, "fewer digits", str(error)
    if case.eigenvalues:
        pairs = enumerate(zip(case.eigenvalues, result, strict=False), 1)
        return status, reason, [f"eigenvalue {n}" for n, (a, b) in pairs if outside(number(a), b)]
    return status, reason, list(solution_faults(case, result, points))


def give_up(*_):
    raise OutOfTime


def judge_in_time(seed):
    signal.signal(signal.SIGVTALRM, give_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, LIMIT, LIMIT)
    try:
        return judge(seed)
    except OutOfTime:
        return Result(seed, kind_of(seed), "out of time", f"over {LIMIT} CPU seconds")
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def kind_of(seed):
    return CLASSES[seed % len(CLASSES)].__name__.replace("_", " ")


def judge(seed):
    random, draw = Random(seed), CLASSES[seed % len(CLASSES)]
    with mp.workdps(WORKING):
        try:
            outcome, reason, faults = attempt(draw(random), random)
        except symvar.SymvarError as error:
            outcome, reason, faults = "refused", str(error), []
    if faults:
        outcome, reason = "false", ", ".join(faults)
    return Result(seed, kind_of(seed), outcome, reason)


def report(results):
    print(
        f"| Class | {' | '.join(map(str.capitalize, OUTCOMES))} |\n{'|---' * (len(OUTCOMES) + 1)}|"
    )
    for kind in (*dict.fromkeys(result.kind for result in results), "all"):
        counts = Counter(result.outcome for result in results if kind in (result.kind, "all"))
        print(f"| {kind} | {' | '.join(str(counts[outcome]) for outcome in OUTCOMES)} |")
    reasons = {}
    for result in results:
        if result.outcome != "certified":
            pattern = re.sub(r"-?\d[\d./e+-]*", "#", result.reason)[:130]
            reasons.setdefault(f"{result.outcome}: {pattern}", []).append(result.seed)
    print()
    for reason, seeds in sorted(reasons.items(), key=lambda entry: -len(entry[1])):
        print(f"{len(seeds):4}  {reason}  (seeds {', '.join(map(str, seeds[:8]))})")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=100 * len(CLASSES))
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--verbose", action="store_true", help="print each result as it comes")
    options = parser.parse_args()
    results = []
    with ProcessPoolExecutor(options.jobs) as pool:
        for result in pool.map(judge_in_time, range(options.first, options.first + options.count)):
            results.append(result)
            if options.verbose:
                print(*result, flush=True)
    report(results)
    return int(any(result.outcome == "false" for result in results))


if __name__ == "__main__":
    raise SystemExit(main())
