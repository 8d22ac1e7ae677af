"""Handing the points of a sweep to workers, so that each starts from its neighbour."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from contextlib import contextmanager
from typing import Any

from symvar.core.errors import InputError, UnsupportedError
from symvar.core.precision_lock import exclusive
from symvar.sweeps.grid import Values
from symvar.sweeps.points import Cells, Plan, task

MOST_JOBS = 1024
_MOST_ON_WINDOWS = 61  # processes that a pool can wait for there
_CONNECT_SECONDS = 10


def cores() -> int:
    """How many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def results(
    plan: Plan, path: Sequence[Values], executor: Executor | None, jobs: int
) -> Generator[tuple[Values, Cells], None, None]:
    """Each point with its results, as they finish."""
    packed = pickle.dumps(plan)
    if executor is None and sys.platform == "win32":
        jobs = min(jobs, _MOST_ON_WINDOWS)
    if executor is not None:
        yield from _in_lanes(executor, packed, path, 2 * jobs)
    elif min(jobs, len(path)) > 1:
        with _processes(min(jobs, len(path))) as pool:
            yield from _in_lanes(pool, packed, path, 2 * jobs)
    else:
        start = None
        for values in path:
            cells, start = task(packed, values, start)
            yield values, cells


def _in_lanes(
    executor: Executor, packed: bytes, path: Sequence[Values], count: int
) -> Iterator[tuple[Values, Cells]]:
    """A lane is a stretch of the path with one point under way. An idle one halves the longest."""
    lanes = [
        deque(path[i * len(path) // count : (i + 1) * len(path) // count]) for i in range(count)
    ]
    running: dict[Future[Any], tuple[deque[Values], Values]] = {}

    def advance(lane: deque[Values], start: Any) -> None:
        if not lane:
            longest, start = max(lanes, key=len), None
            lane.extendleft(longest.pop() for _ in range(len(longest) // 2))
        if lane:
            values = lane.popleft()
            running[executor.submit(task, packed, values, start)] = lane, values

    try:
        for lane in lanes:
            advance(lane, None)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                (lane, values), (cells, start) = running.pop(future), future.result()
                advance(lane, start)
                yield values, cells
    except BrokenExecutor:
        raise UnsupportedError(
            "a worker was killed, perhaps for want of memory. Rows in a CSV file are kept: run "
            "the sweep again, with fewer jobs, to go on."
        ) from None
    finally:
        for future in running:
            future.cancel()


@contextmanager
def _processes(jobs: int) -> Iterator[Executor]:
    # Forking shares the imports, and needs no `__main__` guard in the caller's script.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else None)
    pool = ProcessPoolExecutor(jobs, context, _serve)
    try:
        exclusive(pool.submit)(int)  # this forks, which must not catch another thread at work
        yield pool
    except BaseException:  # a point under way may take minutes
        for process in list(pool._processes.values()):
            process.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _serve() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def cluster(address: str) -> Iterator[tuple[Executor, int]]:
    """An executor on a Dask scheduler, and how many tasks it runs at once."""
    try:
        from distributed import Client
    except ImportError:
        raise UnsupportedError(
            '--scheduler needs Dask. Install it with: pip install "symvar[dask]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise InputError(f"{address!r} is not a scheduler's address: {error}") from None
    except OSError:
        raise UnsupportedError(
            f"no Dask scheduler answered at {address} within {_CONNECT_SECONDS} seconds"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            raise UnsupportedError(f"the scheduler at {address} has no workers") from None
        yield client.get_executor(pure=False), len(client.nthreads())
