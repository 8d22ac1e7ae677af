"""Threads get the results that one thread gets, and leave the precision as it was."""

import inspect
import multiprocessing
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import pytest
from flint import ctx
from mpmath import mp

import symvar
from symvar import dual_elements, strained, variations
from symvar.core import precision_lock
from symvar.core.precision_lock import exclusive


def job(digits):
    problem = symvar.Problem("y'' = y^2", "y'(0) = 0", "y(1) = 1")
    solution = symvar.solve(problem, digits=digits, at=[0])
    inside = [solution.enclose(f"{k}/7") for k in range(7)]
    return str(solution), repr(inside), solution(0.5), solution.action.lower, solution.action.upper


def test_four_threads_agree_with_one():
    digits, before, interval = (10, 25, 40, 15), (ctx.prec, mp.prec), sys.getswitchinterval()
    alone = list(map(job, digits))
    sys.setswitchinterval(1e-4)
    try:
        with ThreadPoolExecutor(4) as threads:
            together = list(threads.map(job, digits))
    finally:
        sys.setswitchinterval(interval)
    assert together == alone and (ctx.prec, mp.prec) == before


@pytest.mark.parametrize("module", [symvar, variations, strained, dual_elements])
def test_every_public_function_and_method_takes_the_lock(module):
    locked = exclusive(print).__code__
    for name in set(module.__all__) - {"sweep"}:  # which takes it point by point
        public = getattr(module, name)
        members = vars(public) if inspect.isclass(public) else {name: public}
        for key, member in members.items():
            if inspect.isfunction(member) and (key == "__call__" or not key.startswith("_")):
                assert member.__code__ is locked, (name, key)


def test_every_kind_of_member_holds_the_lock():
    def is_held(*_):
        return precision_lock._lock._is_owned()

    @exclusive
    class Result:
        method, attribute, cached = is_held, property(is_held), cached_property(is_held)
        static, of_class = staticmethod(is_held), classmethod(is_held)

    result = Result()
    assert result.method() and result.attribute and result.cached and "cached" in vars(result)
    assert Result.static() and Result.of_class() and not is_held()


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_forked_while_another_thread_holds_the_lock_can_take_it():
    holding, done = threading.Event(), threading.Event()
    holder = threading.Thread(target=exclusive(lambda: (holding.set(), done.wait())))
    holder.start()
    holding.wait()
    child = multiprocessing.get_context("fork").Process(target=exclusive(int), daemon=True)
    child.start()
    child.join(20)
    done.set()
    assert child.exitcode == 0
