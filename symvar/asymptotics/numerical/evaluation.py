"""Numbers from formulas that call named functions."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp
from flint import arb, ctx
from mpmath import mp
from sympy.core.function import AppliedUndef

from symvar.arithmetic.balls import to_mpf
from symvar.arithmetic.evaluate import Evaluator, evaluator
from symvar.arithmetic.floating_point import MPMATH
from symvar.asymptotics.numerical.collocation import collocate
from symvar.asymptotics.numerical.marching import WORKING_DIGITS, March
from symvar.asymptotics.numerical.named_functions import VALUE, Definition, Flow, Named

_MARCHED_DIGITS = 18


class Values:
    """Evaluates in mpmath at one set of values of the parameters.

    A named function is computed when it is first called. `digits` is the least accuracy of those
    computed so far, or None while everything has been in closed form.
    """

    def __init__(
        self, definitions: Mapping[str, Definition], parameters: Mapping[sp.Symbol, sp.Expr]
    ) -> None:
        self.definitions, self.parameters = definitions, parameters
        self.digits: int | None = None
        self._known: dict[str, Callable[..., Any]] = {}
        self._arithmetic = replace(MPMATH, function=self._function)

    def compile(self, expressions: Sequence[sp.Expr], arguments: Sequence[sp.Symbol]) -> Evaluator:
        run = evaluator(expressions, [*arguments, *self.parameters], self._arithmetic)
        fixed = evaluator(list(self.parameters.values()), [], MPMATH)
        return lambda *values: run(*values, *fixed())

    def number(self, expr: sp.Expr) -> Any:
        return self.compile([expr], [])()[0]

    def prepare(self, name: str) -> Callable[..., Any]:
        """The named function, as a callable of the point and the order of the derivative."""
        if name not in self._known:
            definition = self.definitions[name]
            with mp.workdps(WORKING_DIGITS):
                if isinstance(definition, Flow):
                    self._known[name], digits = self._marched(definition), _MARCHED_DIGITS
                else:
                    self._known[name], digits = collocate(definition, self.compile)
            self.digits = min(digits, self.digits or digits)
        return self._known[name]

    def _function(self, call: sp.Expr) -> Callable[..., Any] | None:
        if isinstance(call, sp.uppergamma):
            return _upper_gamma
        if not isinstance(call, AppliedUndef | Named):
            return MPMATH.function(call)
        name = type(call).__name__
        root, order = name.rstrip("'"), name.count("'")
        return (lambda t: self.prepare(root)(t, order)) if root in self.definitions else None

    def _marched(self, flow: Flow) -> Callable[..., Any]:
        slope = self.compile([flow.slope], [flow.variable, VALUE])
        low, high = map(self.number, flow.ends)
        start = high if flow.start == sp.oo else self.number(flow.start)
        march = March(
            lambda t, u: slope(t, u)[0],
            flow.slope.has(VALUE),
            (start, self.number(flow.value)),
            (low, high),
        )
        if flow.start == sp.oo:
            return lambda t, order: march(t) if t < high else mp.zero
        return lambda t, order: march(t)


def _upper_gamma(s: Any, z: Any) -> Any:
    """At the hundreds of digits that the residual takes, mpmath's own needs seconds for a call."""
    if not (mp.isfinite(s) and mp.isfinite(z) and z >= 0):
        return mp.nan
    with ctx.workprec(4 * mp.prec + 64):  # its series cancels by up to twice the precision
        value = arb(z).gamma_upper(arb(s))
    return +to_mpf(value.mid()) if value.is_finite() else mp.nan
