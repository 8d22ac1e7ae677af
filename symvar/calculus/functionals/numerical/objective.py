"""A functional at a trial function, as a numerical function of the trial's coefficients."""

import re
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from symvar.arithmetic.evaluate import constant
from symvar.arithmetic.floating_point import FLOAT, MPMATH
from symvar.calculus.functionals.numerical.assembly import GUARD_DIGITS, Plan
from symvar.calculus.functionals.numerical.chain_rule import Law, indices
from symvar.core.errors import AccuracyError, InputError, UnsupportedError
from symvar.core.precision_lock import exclusive
from symvar.notation.formulas.parse import Scope, exact, read_expression
from symvar.notation.syntax.names import canonical

MOST_DIGITS, FLOAT_DIGITS = 2000, 14
_SWITCHES = (sp.Piecewise, sp.Abs, sp.sign, sp.Heaviside, sp.Min, sp.Max)


@exclusive
class Objective:
    """The value, gradient and Hessian of a functional at a trial function.

    Each takes one number for each of `coefficients`, and is estimated, not proved, to `digits`
    of the size of the terms that it sums. It raises InputError where the functional is not real,
    and AccuracyError where the quadrature does not settle.
    """

    def __init__(
        self,
        expr: sp.Expr,
        fields: Sequence[sp.Expr],
        laws: Sequence[Law],
        trial: Any,
        coefficients: Sequence[sp.Symbol | str] | None,
        backend: str,
        digits: int | None,
    ) -> None:
        self._recipe = (expr, fields, laws, trial, coefficients, backend, digits)
        self._floats, self._digits = backend == "numpy", _digits(backend, digits)
        if len(fields[0].args) > 1:
            raise UnsupportedError("only a functional of one variable can be evaluated")
        # A formula put in place of a function leaves its derivatives unevaluated.
        expr, laws = sp.Tuple(expr, laws).replace(
            lambda e: isinstance(e, sp.Derivative | sp.Subs) and not e.atoms(AppliedUndef),
            lambda e: e.doit(),
        )
        trials = _trials(fields, trial)
        self.coefficients = _coefficients(trials, fields[0].args[0], coefficients)
        _check_complete(expr, laws, trials, self.coefficients)
        self._plan = cache(lambda order: Plan(expr, laws, trials, self.coefficients, order))
        self._last: tuple[list[Any], Sequence[Any]] = ([], [])

    def __reduce__(self) -> tuple[Any, ...]:
        return Objective, self._recipe

    def __repr__(self) -> str:
        return f"<Objective in {self.coefficients}, {self._recipe[-2]}, {self._digits} digits>"

    def value(self, c: Sequence[Any] = ()) -> Any:
        """A float, or an mpmath number."""
        found = self._jet(c, 0)[0]
        return float(found) if self._floats else found

    __call__ = value

    def gradient(self, c: Sequence[Any] = ()) -> Any:
        """A numpy vector, or an mpmath column."""
        found = self._jet(c, 1)[1 : 1 + len(self.coefficients)]
        return np.array(found, dtype=float) if self._floats else mpmath.matrix(list(found))

    def hessian(self, c: Sequence[Any] = ()) -> Any:
        """A numpy array, or an mpmath matrix."""
        count = len(self.coefficients)
        matrix = np.zeros((count, count)) if self._floats else mpmath.matrix(count, count)
        for index, entry in zip(indices(count, 2), self._jet(c, 2), strict=True):
            if len(index) == 2:
                matrix[index] = matrix[index[::-1]] = entry
        return matrix

    def _jet(self, c: Sequence[Any], order: int) -> Sequence[Any]:
        with mpmath.workdps(self._digits + GUARD_DIGITS), np.errstate(all="ignore"):
            point, (known, found) = self._numbers(c), self._last
            if known != point or len(found) < len(indices(len(point), order)):
                found = self._evaluate(self._plan(order), point)
                self._last = (point, found)
            return found

    def _evaluate(self, plan: Plan, point: list[Any]) -> Sequence[Any]:
        if self._floats:
            try:
                return plan.evaluate([np.float64(v) for v in point], FLOAT, self._digits)
            except AccuracyError:
                pass  # floats cannot come close enough to a singular end; mpmath can
        return plan.evaluate(point, MPMATH, self._digits)

    def _numbers(self, c: Sequence[Any]) -> list[Any]:
        try:
            point = [
                constant(v, MPMATH) if isinstance(v, sp.Expr) else mpmath.mpf(mpmath.mpmathify(v))
                for v in (c.tolist() if isinstance(c, np.ndarray) else c)
            ]
        except (TypeError, ValueError, AttributeError) as error:
            raise InputError(
                f"the coefficients must be a sequence of real numbers: {c!r}"
            ) from error
        if len(point) != len(self.coefficients) or not all(map(mpmath.isfinite, point)):
            raise InputError(f"give one finite number for each of {self.coefficients}, not {c!r}")
        return point


def _digits(backend: str, digits: int | None) -> int:
    if backend not in ("numpy", "mpmath"):
        raise InputError(f"the backend is 'numpy' or 'mpmath', not {backend!r}")
    usual, most = (12, FLOAT_DIGITS) if backend == "numpy" else (30, MOST_DIGITS)
    if digits is not None and not (isinstance(digits, int) and 1 <= digits <= most):
        raise InputError(
            f"with {backend}, digits is a whole number from 1 to {most}, not {digits!r}"
        )
    return digits or usual


def _trials(fields: Sequence[sp.Expr], trial: Any) -> dict[sp.Expr, sp.Expr]:
    """Each field's trial function, in the functional's own variable."""
    x = fields[0].args[0]
    if isinstance(trial, Mapping):
        trial = [trial[field] for field in fields if field in trial]
    given = list(trial) if isinstance(trial, list | tuple) else [trial]
    if len(given) != len(fields):
        raise InputError(f"give one trial function for each of {fields}")
    found = [_expression(each, x) for each in given]
    return {
        field: e.xreplace({s: x for s in e.free_symbols if s.name == x.name})
        for field, e in zip(fields, found, strict=True)
    }


def _expression(trial: Any, x: sp.Symbol) -> sp.Expr:
    found = read_expression(trial, Scope((x,))) if isinstance(trial, str) else exact(trial)
    if not isinstance(found, sp.Expr) or found.is_Matrix:
        raise InputError(f"a trial function is text or a sympy expression, not {trial!r}")
    return found.replace(lambda e: isinstance(e, sp.Derivative), lambda e: e.doit(deep=False))


def _coefficients(
    trials: Mapping[sp.Expr, sp.Expr], x: sp.Symbol, given: Sequence[sp.Symbol | str] | None
) -> tuple[sp.Symbol, ...]:
    free = {s.name: s for e in trials.values() for s in e.free_symbols - {x}}
    if given is None:
        names = sorted(free, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name))
    else:
        names = [name if name in free else canonical(name) for name in map(str, given)]
    if len(set(names)) < len(names) or x.name in names:
        raise InputError(f"the coefficients must differ from one another and from {x}")
    return tuple(free.get(name) or sp.Symbol(name) for name in names)


def _check_complete(
    expr: sp.Expr,
    laws: Sequence[Law],
    trials: Mapping[sp.Expr, sp.Expr],
    coefficients: Sequence[sp.Symbol],
) -> None:
    x, whole = next(iter(trials)).args[0], sp.Tuple(expr, *(law[1] for law in laws))
    auxiliaries = [law[0] for law in laws]
    known = {f.func for f in (*trials, *auxiliaries)}
    missing = whole.free_symbols - {x, *auxiliaries}
    missing |= sp.Tuple(*trials.values()).free_symbols - {x, *coefficients}
    missing |= {call for call in whole.atoms(AppliedUndef) if call.func not in known}
    missing |= sp.Tuple(*trials.values()).atoms(AppliedUndef)
    if missing:
        names = ", ".join(sorted({each.name for each in missing}))
        raise InputError(f"no value is given for {names}. Give one with let, or with subs.")
    for switch in sp.Tuple(*trials.values()).atoms(*_SWITCHES):
        tests = [c for _, c in switch.args] if isinstance(switch, sp.Piecewise) else [switch]
        if any(test.has(x) and test.has(*coefficients) for test in tests):
            raise UnsupportedError(f"the break point of {switch} moves with the coefficients")
