"""What a layer adds to the outer solution: the inner solution less the common part.

Asking that this decays is the matching condition, at every order at once.
"""

from collections.abc import Callable

import sympy as sp

from symvar.algebra.series import NoSeries, Series
from symvar.asymptotics.matched.layers.dominant_balance import Balance
from symvar.asymptotics.matched.plan import Scaled
from symvar.asymptotics.matched.regions import is_linear
from symvar.asymptotics.monomial_sums import derivative, spread
from symvar.asymptotics.numerical.named_functions import named_function
from symvar.asymptotics.power_series import Expander, polynomial
from symvar.core.errors import UnsupportedError
from symvar.notation.printing import plain

# The coefficients of a linear operator, or a nonlinear expression in the jets; and the right side.
TermEquation = tuple[tuple[sp.Expr, ...] | sp.Expr, sp.Expr]


class Correction:
    """One layer's terms, by their power of the gauge, as they are worked out."""

    def __init__(
        self, scaled: Scaled, region: int, balance: Balance, shift: int, outer: dict[int, sp.Expr]
    ) -> None:
        partition = scaled.partition
        self.region, self.balance, self.outer = region, balance, outer
        self.modes, self.xi, self.first = balance.modes, balance.modes.xi, scaled.start + shift
        self.x, self.jets, self.facts = partition.x, partition.jets, partition.facts
        self.terms: dict[int, sp.Expr] = {}
        self.equations: dict[int, TermEquation] = {}
        stretch = {self.x: polynomial({0: balance.point, balance.power: balance.side * self.xi})}
        self._stretched = Expander(self.facts.is_zero, stretch)
        under = {jet: sp.Dummy(real=True) for jet in self.jets}
        both = {jet: jet + symbol for jet, symbol in under.items()}
        zero = dict.fromkeys(self.jets, sp.S.Zero)
        self.linear = is_linear(scaled.equations[region], self.jets)
        self.equation = sp.Add(
            *(
                term - term.xreplace(zero)
                if is_linear(term, self.jets)
                else term.xreplace(both) - term.xreplace(under)
                for term in sp.Add.make_args(scaled.equations[region])
            )
        )
        changing = {jet: self.series(j) for j, jet in enumerate(self.jets)}
        changing |= {under[jet]: Series.lazy(0, self._common(j)) for j, jet in enumerate(self.jets)}
        self.expander = Expander(self.facts.is_zero, stretch, changing)

    def series(self, order: int) -> Series:
        """The derivative of the correction with respect to x."""
        lift, sign = self.balance.power * order, self.balance.side**order
        return Series.lazy(
            self.first - lift,
            lambda k: sign * derivative(self.terms.get(k + lift, sp.S.Zero), self.xi, order),
        )

    def _common(self, order: int) -> Callable[[int], sp.Expr]:
        return lambda power: self.common(power, order)

    def common(self, power: int, order: int = 0, last: int | None = None) -> sp.Expr:
        """A coefficient of the outer series, through power `last`, in the inner variable."""
        parts = []
        for k, term in self.outer.items():
            if k > (power if last is None else min(power, last)):
                continue
            term = derivative(term, self.x, order)
            try:
                if self._stretched.pole(term) is not None:
                    raise NoSeries("a pole")
                parts.append(self._stretched.coefficient(term, power - k))
            except NoSeries as error:
                raise unmatched_error(self.balance.point, k, term) from error
        return sp.Add(*parts)

    def residual(self, power: int) -> sp.Expr:
        """The equation for the term of this power, with the terms as they stand."""
        return self.expander.coefficient(self.equation, self.balance.weight + power)

    def leading_equation(self) -> sp.Expr:
        """The equation for the first term, in the jets, which here mean derivatives in xi."""
        unknown = named_function("_layer")(self.xi)
        self.terms[self.first] = unknown
        self.expander.forget(0)
        along = {derivative(unknown, self.xi, j): jet for j, jet in enumerate(self.jets)}
        lowest = min(self.expander.floor(self.equation) - self.balance.weight, self.first)
        *larger, equation = (
            spread(self.residual(power).xreplace(along)) for power in range(lowest, self.first + 1)
        )
        del self.terms[self.first]
        self.expander.forget(0)
        if not all(map(self.facts.is_zero, larger)):
            raise UnsupportedError(
                f"nonlinear terms in the derivatives dominate the layer at "
                f"{plain(self.balance.point)}, and symvar cannot scale it."
            )
        return equation


class Unmatched(UnsupportedError):
    """The outer term of this `power` of the gauge is singular at a layer."""

    power = 0


def unmatched_error(point: sp.Expr, power: int, term: sp.Expr) -> Unmatched:
    """The refusal for an outer term that is singular at the point of a layer."""
    if term.has(sp.log):
        cause = f"has a logarithm at {plain(point)}, so matching needs logarithmic terms"
    else:
        cause = (
            f"is singular at {plain(point)}, so matching needs other powers or logarithmic terms"
        )
    error = Unmatched(f"a term of the outer series {cause}, which no power series has.")
    error.power = power
    return error
