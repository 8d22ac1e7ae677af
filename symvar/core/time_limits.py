"""Time limits that stop sympy, the same way on Linux, macOS and Windows.

`within` and `stream` run a function in a worker process, and kill that when the time is up, so
they stop anything. The worker is a fresh interpreter that never imports `__main__`: a script needs
no guard, and a notebook works. It is kept for the next call. The function must be importable, and
its arguments and results must pickle.

`attempt` is for the steps inside: it interrupts Python code in the calling thread, at no cost in
start-up, but waits for a single long call into C to return.
"""

import _thread
import atexit
import contextlib
import ctypes
import faulthandler
import io
import math
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from typing import IO, Any, TypeVar

from symvar.core.errors import UnsupportedError

T = TypeVar("T")

_START = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:]; "
    "from symvar.core.time_limits import _serve; _serve()"
)
_LOADING = 120.0  # seconds allowed for imports, which are not charged to the budget
_idle: list["_Worker"] = []
_deadline = math.inf


class _OwnState(threading.local):
    """`firing` is held to interrupt this thread, and `due` has an entry for each who waits to."""

    def __init__(self) -> None:
        self.firing = threading.RLock()
        self.due: list[bool] = []


_own = _OwnState()


class OutOfTime(UnsupportedError):
    """The time was up, or the worker died, before the function returned."""


def within(seconds: float, function: Callable[..., T], *arguments: Any) -> T:
    """`function(*arguments)`, or OutOfTime. An exception that it raises is raised here."""
    (result,) = stream(seconds, _once, function, *arguments)
    return result


def stream(seconds: float, function: Callable[..., Iterator[T]], *arguments: Any) -> Iterator[T]:
    """What a generator function yields, as it comes; then OutOfTime if it has not ended."""
    request = pickle_unevaluated((seconds, function, arguments))
    worker, is_free = _take(), False
    try:
        worker.send(request)
        end = time.monotonic() + _LOADING
        while True:
            try:
                message = worker.replies.get(timeout=min(max(end - time.monotonic(), 0), 0.25))
            except queue.Empty:  # the wait is short so that Ctrl-C gets through on Windows
                if time.monotonic() < end:
                    continue
                raise OutOfTime(f"the time limit of {seconds:g} s was reached") from None
            if message is None:
                raise OutOfTime("the worker process ended early, perhaps for lack of memory")
            kind, content = pickle.loads(message)
            if kind == "started":
                end = time.monotonic() + seconds
            elif kind == "item":
                yield content
            else:
                is_free = True
                if kind == "error":
                    raise content
                return
    finally:
        if is_free:
            _idle.append(worker)
        else:
            worker.kill()


def remaining() -> float:
    """The seconds left to the function that this worker is running; infinite elsewhere."""
    return max(_deadline - time.monotonic(), 0.0)


def attempt(seconds: float, function: Callable[..., T], *arguments: Any) -> T | None:
    """`function(*arguments)` in this thread, or None if it had to be interrupted."""
    import flint
    import mpmath

    class Stop(BaseException):
        pass

    thread, precisions = ctypes.c_ulong(threading.get_ident()), (mpmath.mp.prec, flint.ctx.prec)
    # Only bare locks are safe here: Stop could land inside an Event, and leave that locked.
    running, firing, due, fired = threading.Lock(), _own.firing, _own.due, []

    def watch() -> None:
        wait = min(seconds, threading.TIMEOUT_MAX)
        while not running.acquire(timeout=wait):
            due.append(True)
            with firing:
                if running.locked():
                    fired.append(True)
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(Stop))
            due.pop()
            wait = 0.25  # again, in case a bare `except` swallowed it

    if seconds <= 0:
        return None
    try:
        try:
            with running:
                _thread.start_new_thread(watch, ())
                return function(*arguments)
        finally:
            with firing:
                if fired:  # let a late Stop land here: to withdraw it hangs a traced Python 3.11
                    time.sleep(0.001)
    except Stop:
        mpmath.mp.prec, flint.ctx.prec = precisions
        return None


def shield(function: Callable[..., T], *arguments: Any) -> T:
    """A call into C whose callbacks must not raise. They should give up once `is_due()`."""
    with _own.firing:
        is_due()  # any Python call lets an interruption land that was sent during the wait
        return function(*arguments)


def is_due() -> bool:
    """Whether an `attempt` is waiting to interrupt this thread."""
    return bool(_own.due)


def _once(function: Callable[..., T], *arguments: Any) -> Iterator[T]:
    yield function(*arguments)


class _Worker:
    def __init__(self) -> None:
        self.owner = os.getpid()
        self.process = subprocess.Popen(
            [sys.executable, "-c", _START, *map(os.path.abspath, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "PYTHONHASHSEED": "0"},  # sympy's choices follow the order of sets
        )
        self.replies: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self.process.stdout is not None
        with self.process.stdout as pipe:
            while message := _read(pipe):
                self.replies.put(message)
        self.replies.put(None)

    def send(self, message: bytes) -> None:
        assert self.process.stdin is not None
        with contextlib.suppress(OSError):  # a dead worker is reported by `_listen`
            _write(self.process.stdin, message)

    def kill(self) -> None:
        assert self.process.stdin is not None
        self.process.kill()
        self.process.wait()
        with contextlib.suppress(OSError):
            self.process.stdin.close()


def _take() -> _Worker:
    with contextlib.suppress(IndexError):
        while True:
            worker = _idle.pop()
            if worker.owner == os.getpid() and worker.process.poll() is None:
                return worker
    return _Worker()


@atexit.register
def _dismiss() -> None:
    while _idle:
        if (worker := _idle.pop()).owner == os.getpid():
            worker.kill()


def _write(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(8) + message)
    pipe.flush()


def _read(pipe: IO[bytes]) -> bytes | None:
    size = int.from_bytes(pipe.read(8))
    message = pipe.read(size)
    return message if size and len(message) == size else None


def _unevaluated(head: Any, arguments: tuple[Any, ...]) -> Any:
    return head(*arguments, evaluate=False)


def pickle_unevaluated(content: Any) -> bytes:
    """sympy's own pickles evaluate relations and functions when they are loaded. These do not."""
    sp = sys.modules.get("sympy")
    heads = (sp.Rel, sp.Function, sp.Min, sp.Max, sp.Contains, sp.And, sp.Or) if sp else ()

    class Pickler(pickle.Pickler):
        def reducer_override(self, item: Any) -> Any:
            if isinstance(item, heads):
                return _unevaluated, (item.func, item.args)
            return NotImplemented

    buffer = io.BytesIO()
    Pickler(buffer).dump(content)
    return buffer.getvalue()


def _serve() -> None:
    """The worker's loop. It ends when the parent closes the pipe or dies."""
    global _deadline
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a stray print must not land among the replies
    while request := _read(sys.stdin.buffer):
        try:
            seconds, function, arguments = pickle.loads(request)
            _deadline = time.monotonic() + seconds
            # An orphan stops itself, even inside a call into C.
            faulthandler.dump_traceback_later(min(seconds, 1e6) + 5, exit=True)
            _write(replies, pickle_unevaluated(("started", None)))
            for item in function(*arguments):
                _write(replies, pickle_unevaluated(("item", item)))
            last = pickle_unevaluated(("done", None))
        except Exception as error:  # it is raised again in the parent
            error.add_note(traceback.format_exc())
            last = pickle_unevaluated(("error", error))
        faulthandler.cancel_dump_traceback_later()
        _write(replies, last)
