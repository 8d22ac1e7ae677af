"""Derive variational principles, optimise trial functions, and prove how large the error is.

The public interface is `__all__` of this module, and of `variations`, `strained` and
`dual_elements`. Every other submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from symvar.asymptotics.api import Expansion, expand
    from symvar.branches.api import Branch, branch
    from symvar.claims.api import Claim, Verdicts, check
    from symvar.core.errors import AccuracyError, InputError, SymvarError, UnsupportedError
    from symvar.core.number import Number
    from symvar.deriving.api import Functional, derive
    from symvar.deriving.principles import Principles
    from symvar.elements.api import Body, HeatResult, heat
    from symvar.notation.problem import Problem
    from symvar.single.api import single_field
    from symvar.solving.api import solve
    from symvar.solving.solution import Solution
    from symvar.spectra.api import Spectrum, eigen
    from symvar.sweeps.api import sweep
    from symvar.sweeps.result import Sweep

__version__ = "0.1.0"

__all__ = [
    "AccuracyError",
    "Body",
    "Branch",
    "Claim",
    "Expansion",
    "Functional",
    "HeatResult",
    "InputError",
    "Number",
    "Principles",
    "Problem",
    "Solution",
    "Spectrum",
    "Sweep",
    "SymvarError",
    "UnsupportedError",
    "Verdicts",
    "branch",
    "check",
    "derive",
    "eigen",
    "expand",
    "heat",
    "single_field",
    "solve",
    "sweep",
]

# Loaded on first use, so that `symvar --help` does not wait for sympy.
_HOMES = {
    "AccuracyError": "core.errors",
    "Body": "elements.api",
    "Branch": "branches.api",
    "Claim": "claims.api",
    "Expansion": "asymptotics.api",
    "Functional": "deriving.api",
    "HeatResult": "elements.api",
    "InputError": "core.errors",
    "Number": "core.number",
    "Principles": "deriving.api",
    "Problem": "notation.problem",
    "Solution": "solving.solution",
    "Spectrum": "spectra.api",
    "Sweep": "sweeps.result",
    "SymvarError": "core.errors",
    "UnsupportedError": "core.errors",
    "Verdicts": "claims.api",
    "branch": "branches.api",
    "check": "claims.api",
    "derive": "deriving.api",
    "eigen": "spectra.api",
    "expand": "asymptotics.api",
    "heat": "elements.api",
    "single_field": "single.api",
    "solve": "solving.api",
    "sweep": "sweeps.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'symvar' has no attribute {name!r}")
    return getattr(import_module(f"symvar.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
