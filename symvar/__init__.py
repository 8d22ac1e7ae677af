"""Derive variational principles, optimise trial functions, and prove how large the error is.

The names in `__all__` are the whole public interface; every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from symvar.errors import AccuracyError, InputError, SymvarError, UnsupportedError
    from symvar.notation.problem import Problem
    from symvar.number import Number
    from symvar.principles import Functional, Principles, derive
    from symvar.solution import Solution
    from symvar.solving.api import solve

__version__ = "0.1.0"

__all__ = [
    "AccuracyError",
    "Functional",
    "InputError",
    "Number",
    "Principles",
    "Problem",
    "Solution",
    "SymvarError",
    "UnsupportedError",
    "derive",
    "solve",
]

# Loaded on first use, so that `symvar --help` does not wait for sympy.
_HOMES = {
    "Problem": "notation.problem",
    "Solution": "solution",
    "solve": "solving.api",
    "AccuracyError": "errors",
    "Functional": "principles",
    "InputError": "errors",
    "Number": "number",
    "Principles": "principles",
    "SymvarError": "errors",
    "UnsupportedError": "errors",
    "derive": "principles",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'symvar' has no attribute {name!r}")
    return getattr(import_module(f"symvar.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
