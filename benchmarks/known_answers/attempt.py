"""Put one case to symvar, within a limit of CPU time, and say how it fared."""

import signal
import traceback
from contextlib import contextmanager

from mpmath import mp
from sympy import Rational as R

import symvar
from known_answers import judge
from known_answers.case import typed

_JUDGING = 60  # CPU seconds


class OutOfTime(BaseException):
    pass


@contextmanager
def cpu_limit(seconds):
    """Raises OutOfTime, also where C code has turned that into another error or swallowed it."""
    fired = []

    def give_up(*_):
        fired.append(True)
        raise OutOfTime

    signal.signal(signal.SIGVTALRM, give_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds, 0.5)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        if fired:
            raise OutOfTime


def _problem_arguments(case):
    keywords = {"lagrangian": case.lagrangian, "let": case.let}
    keywords["interval"] = tuple(map(typed, case.ends))
    return (*case.equations, *case.conditions), {k: v for k, v in keywords.items() if v}


def _call(case):
    """The name of the function to call, and its keywords."""
    if case.count:
        return "eigen", {"eigenvalue": "lambda", "count": case.count, "digits": case.digits}
    a, b = case.ends
    points = [typed(a + (b - a) * s) for s in (0, R(11, 37), R(30, 37), 1)]
    trial = {} if case.trial is None else {"trial": typed(case.trial)}
    return "solve", {"digits": case.digits, "at": points, **case.options, **trial}


def reproduction(case):
    """A line of Python that makes the same call."""

    def listed(keywords):
        return [f"{name}={value!r}" for name, value in keywords.items()]

    statements, keywords = _problem_arguments(case)
    problem = f"symvar.Problem({', '.join([*map(repr, statements), *listed(keywords)])})"
    if case.single:
        return f"print(symvar.single_field({problem}).bounds({typed(case.trial)!r}))"
    name, keywords = _call(case)
    return f"print(symvar.{name}({', '.join([problem, *listed(keywords)])}))"


def ask(case):
    """symvar's result, its outcome if nothing in it is false, and the reason for any shortfall."""
    statements, keywords = _problem_arguments(case)
    problem = symvar.Problem(*statements, **keywords)
    if case.single:
        principle = symvar.single_field(problem)
        return (principle, principle.bounds(typed(case.trial))), "certified", ""
    name, keywords = _call(case)
    try:
        result = getattr(symvar, name)(problem, **keywords)
    except symvar.AccuracyError as error:
        if error.result is None or (error.result.status, error.result.digits) == ("estimated", 0):
            raise
        proved = error.result.status == "certified"
        return error.result, "fewer digits" if proved else "estimated", str(error)
    return result, result.status, "" if result.status == "certified" else " ".join(result.notes[:1])


def faults_in(case, result):
    with mp.workdps(2 * case.digits + 24):
        if case.single:
            return list(judge.single_field_faults(case, *result))
        if case.count:
            return list(judge.spectrum_faults(case, result))
        return judge.solution_faults(case, result)


def _last_frame(error):
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{error!r} in {frame.name}, {frame.filename}:{frame.lineno}"


def attempt(case, seconds):
    """The outcome, and the reason for it if it is not "certified"."""
    try:
        with cpu_limit(seconds):
            result, outcome, reason = ask(case)
    except OutOfTime:
        return "out of time", f"over {seconds:g} CPU seconds"
    except symvar.SymvarError as error:
        return "refused rightly" if case.unsolvable else "refused", str(error)
    except Exception as error:
        return "crashed", _last_frame(error)
    try:
        with cpu_limit(_JUDGING):
            faults = faults_in(case, result)
    except judge.Unlisted:
        return "not judged", "it is far from the known solutions, and there may be others"
    except (Exception, OutOfTime) as error:
        return "not judged", f"the check failed with {_last_frame(error)}"
    if faults:
        return "false", f"{outcome}: {'; '.join(list(dict.fromkeys(faults))[:4])}"
    return outcome, reason
