"""The lock that makes threads take turns, since flint's and mpmath's precision is process-wide.

Every public function and every class of results is `exclusive`. Code that holds the lock must not
wait for another thread that needs it, so `sweep` holds it only while it computes.
"""

import os
import threading
from collections.abc import Callable
from functools import cached_property, wraps
from types import FunctionType
from typing import Any, TypeVar, cast

T = TypeVar("T", bound=Callable[..., Any])

_lock = threading.RLock()
_UNLOCKED = {"__eq__", "__hash__", "__setattr__", "__delattr__", "__annotate_func__"}


def _renew() -> None:
    global _lock
    _lock = threading.RLock()  # the thread that held the old one may not exist after a fork


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew)


def exclusive(target: T) -> T:
    """Make a function, or all the methods and properties of a class, run under the lock."""
    if isinstance(target, type):
        for name, member in list(vars(target).items()):
            if name not in _UNLOCKED and (locked := _lock_member(member)) is not member:
                setattr(target, name, locked)
        return cast(T, target)

    @wraps(target)
    def run(*arguments: Any, **options: Any) -> Any:
        with _lock:
            return target(*arguments, **options)

    return cast(T, run)


class _CachedProperty(cached_property[Any]):
    # Python 3.11 has a lock of its own here. It must be taken second, or two threads can deadlock.
    __get__ = exclusive(cached_property.__get__)


def _lock_member(member: Any) -> Any:
    if isinstance(member, FunctionType):
        return exclusive(member)
    if isinstance(member, staticmethod | classmethod):
        return type(member)(exclusive(member.__func__))
    if isinstance(member, property) and member.fget:
        return member.getter(exclusive(member.fget))
    if isinstance(member, cached_property):
        member.__class__ = _CachedProperty
    return member
