"""Order by order: the outer term, each layer's correction, and their constants."""

from collections.abc import Sequence

import sympy as sp

from symvar.algebra.series import Series
from symvar.asymptotics.closed_forms.integration_constants import Found, eliminate, real_roots
from symvar.asymptotics.closed_forms.linear_equations import NoClosedForm, Operator, value_at
from symvar.asymptotics.matched.layer_corrections import Correction, TermEquation, unmatched_error
from symvar.asymptotics.matched.layers.equations import nonlinear_layer
from symvar.asymptotics.matched.plan import Demand, Plan
from symvar.asymptotics.matched.regions import SMALL, Trace, along, is_linear, order_of
from symvar.asymptotics.monomial_sums import TooLarge, derivative, spread
from symvar.asymptotics.numerical.named_functions import BoundaryValueTerm, named_function
from symvar.asymptotics.power_series import GAUGE, Expander
from symvar.core.errors import UnsupportedError
from symvar.notation.printing import plain

_PATIENCE = 3  # powers of the parameter for which a free constant may wait to be fixed


class Unsolvable(UnsupportedError):
    """No constants meet the conditions at some order."""


class Hierarchy:
    """The terms of one plan, by their power of the gauge."""

    def __init__(self, plan: Plan, leading: sp.Expr | None, guess: sp.Expr | None) -> None:
        self.plan, self.scaled, self.leading, self.guess = plan, plan.scaled, leading, guess
        self.partition = partition = plan.scaled.partition
        self.x, self.facts, self.start = partition.x, partition.facts, plan.scaled.start
        self.outer: list[dict[int, sp.Expr]] = [{} for _ in partition.regions]
        self.posed: list[dict[int, TermEquation]] = [{} for _ in partition.regions]
        self.free: list[sp.Symbol] = []
        self.numerical = self.deferred = False
        self._operators: dict[int, Operator] = {}
        shifts = {demand.point: demand.shift for demand in plan.demands}
        self.layers = {
            (region, point): Correction(self.scaled, region, b, shifts[point], self.outer[region])
            for (region, point), b in plan.balances.items()
        }
        self.equations = [
            Expander(
                lambda expr, span=region.span: self.facts.is_zero(expr, span),  # type: ignore[misc]
                changing={jet: self._along(i, j) for j, jet in enumerate(partition.jets)},
            )
            for i, region in enumerate(partition.regions)
        ]
        traces = {s: self._trace(t) for d in plan.demands for s, t in d.condition.traces.items()}
        self._ends = Expander(self.facts.is_zero, None, traces)

    def _along(self, region: int, order: int) -> Series:
        terms = self.outer[region]
        return Series.lazy(self.start, lambda k: derivative(terms.get(k, sp.S.Zero), self.x, order))

    def outer_value(self, trace: Trace, power: int) -> sp.Expr:
        term = self._along(trace.region, trace.order).coefficient(power)
        value = value_at(term, self.partition.regions[trace.region].span, trace.place, self.facts)
        if value is None and self.layers:
            raise unmatched_error(trace.place, power, term)
        if value is None:
            raise NoClosedForm(f"a term of the series is singular at {plain(trace.place)}.")
        return value

    def _trace(self, trace: Trace) -> Series:
        if trace.point.has(SMALL):
            outer, point = self._along(trace.region, trace.order), trace.point
            moved = Expander(self.facts.is_zero)
            point = point.xreplace({SMALL: GAUGE**self.scaled.root})

            def carried(power: int) -> sp.Expr:
                terms = {k: outer.coefficient(k) for k in range(self.start, power + 1)}
                there = {k: term.xreplace({self.x: point}) for k, term in terms.items()}
                return sp.Add(*(moved.coefficient(term, power - k) for k, term in there.items()))

            return Series.lazy(self.start, carried)
        if (layer := self.layers.get((trace.region, trace.place))) is None:
            return Series.lazy(self.start, lambda power: self.outer_value(trace, power))
        inner, edge = layer.series(trace.order), {layer.xi: sp.S.Zero}
        return Series.lazy(
            min(self.start, inner.first),
            lambda k: self.outer_value(trace, k) + spread(inner.coefficient(k).xreplace(edge)),
        )

    def _changed(self, step: int) -> None:
        layers = (layer.expander for layer in self.layers.values())
        for expander in (*self.equations, self._ends, *layers):
            expander.forget(step)

    def _residuals(self, demands: Sequence[Demand], step: int) -> list[sp.Expr]:
        return [
            self._ends.coefficient(
                d.condition.residual, self.start + step + min(0, d.shift - d.weight)
            )
            for d in demands
        ]

    def run(self, top: int, ahead: int = 0) -> None:
        """Work out every term through the power `top`, and see that `ahead` more exist."""
        step = 0
        while self.start + step <= top + ahead or self._open(top):
            if self.start + step > top + _PATIENCE * self.scaled.root:
                raise UnsupportedError(
                    "a constant is left free: the leading problem has many solutions, as at an "
                    "eigenvalue, and no later order fixes it. For an eigenvalue use --eigenvalue."
                )
            if self.plan.balances:
                self._layered_step(step, top)
            else:
                self._regular_step(step)
            step += 1
        for terms, region in zip(self.outer, self.partition.regions, strict=True):
            for power in [power for power in terms if power > top]:
                del terms[power]
            for power, term in terms.items():
                self.facts.check_smooth(term, region.span)
                for end in region.span.ends if self.layers else ():
                    if value_at(term, region.span, end, self.facts) is None:
                        raise unmatched_error(end, power, term)
        for layer in self.layers.values():
            # The common part may need a finer gauge, or a logarithm, where no correction did.
            layer.common(top)

    def _open(self, top: int) -> bool:
        terms = (term for terms in self.outer for power, term in terms.items() if power <= top)
        return bool(self.free) and any(term.has(*self.free) for term in terms)

    def _regular_step(self, step: int) -> None:
        if not self.numerical:
            waiting = list(self.free)
            try:
                self._outer_terms(step)
                for operator, terms in zip(self._operators.values(), self.outer, strict=False):
                    if not operator.is_bounded(terms[self.start + step]):
                        raise NoClosedForm("a term of the series is unbounded at an end.")
                self._meet(self.plan.demands, step)
                self.deferred |= bool(self.free)
                return
            except (NoClosedForm, TooLarge):
                if waiting or len(self.outer) > 1:
                    raise
                self.numerical, self.free = True, []
        self._numerical_step(step)

    def _operator(self, index: int) -> Operator:
        if index not in self._operators:
            jets, reduced = self.partition.jets, self.scaled.reduced[index]
            slopes = [reduced.diff(jet) for jet in jets[: order_of(reduced) + 1]]
            if not is_linear(reduced, jets):
                if self.start not in self.outer[index]:
                    raise NoClosedForm("the leading term has no closed form.")
                slopes = [along(slope, self.outer[index][self.start], self.x) for slope in slopes]
            slopes = list(map(spread, slopes))
            span = self.partition.regions[index].span
            if self.facts.is_zero(slopes[-1], span):
                raise UnsupportedError(
                    "the equation loses its highest derivative when it is linearised about the "
                    "leading term, so the corrections are not power series."
                )
            self._operators[index] = Operator(
                slopes, span, self.facts, index in self.plan.smooth_only
            )
        return self._operators[index]

    def _general(self, basis: Sequence[sp.Expr]) -> sp.Expr:
        constants = [sp.Dummy("C", real=True) for _ in basis]
        self.free += constants
        return sp.Add(*(spread(c * u) for c, u in zip(constants, basis, strict=True)))

    def _outer_terms(self, step: int) -> None:
        power = self.start + step
        for index, terms in enumerate(self.outer):
            if step == 0 and self.leading is not None:
                terms[power] = self.leading
                self.posed[index][power] = self.scaled.reduced[index], sp.S.Zero
                continue
            operator = self._operator(index)
            if power == step == 0:
                # The later terms of the equation may be singular where the unknown is zero.
                zero = dict.fromkeys(self.partition.jets, sp.S.Zero)
                right = -spread(self.scaled.reduced[index].xreplace(zero))
            else:
                right = -self.equations[index].coefficient(self.scaled.equations[index], power)
            self.posed[index][power] = tuple(operator.coefficients), right
            terms[power] = operator.particular(right) + self._general(operator.basis)
        self._changed(step)

    def _numerical_step(self, step: int) -> None:
        power, names, (region,) = self.start + step, self.facts.names, self.partition.regions
        (terms,), (equation,) = self.outer, self.scaled.equations
        terms.pop(power, None)
        self._changed(step)
        unforced = step and self.equations[0].coefficient(equation, power) == 0
        if unforced and not any(self._residuals(self.plan.demands, step)):
            terms[power] = sp.S.Zero
            return
        name = names.fresh(term_name(self.partition.name, power))
        terms[power] = named_function(name)(self.x)
        self._changed(step)
        residual = self.equations[0].coefficient(equation, power)
        conditions = tuple(self._residuals(self.plan.demands, step))
        guess = None if step else self.guess
        names.definitions[name] = BoundaryValueTerm(
            name, self.x, self.partition.order, residual, conditions, region.span.ends, guess
        )
        self.facts.samples[0].prepare(name)

    def _layered_step(self, step: int, top: int) -> None:
        self._outer_terms(step)
        demands = list(self.plan.demands)
        early = [d for d in demands if d.point is None or d.weight < d.shift]
        self._meet(early, step)
        demands = [d for d in demands if not any(d is e for e in early)]
        for layer in self.layers.values():
            point = layer.balance.point
            here = [d for d in self.plan.demands if d.point == point]
            if layer.first + step > top and all(d.absorbed for d in here):
                demands = [d for d in demands if d.point != point]
            else:
                self._correct(layer, step, here)
        self._meet(demands, step)
        if self.free:
            raise UnsupportedError(
                "matching leaves a constant free. It is fixed by exponentially small terms or at "
                "a later order, which matched power series do not see."
            )

    def _correct(self, layer: Correction, step: int, here: Sequence[Demand]) -> None:
        power = layer.first + step
        if step == 0 and not layer.linear:
            equation = layer.leading_equation()
            if not is_linear(equation, self.partition.jets):
                height = self._height(layer, here)
                if not self.facts.is_zero(height):
                    name = term_name("U", power)
                    found = nonlinear_layer(equation, height, layer.modes, name, self.facts)
                    layer.terms[power], layer.modes = found
                else:
                    layer.terms[power] = sp.S.Zero
                layer.equations[power] = equation, sp.S.Zero
                self._changed(step)
                return
        right = -layer.residual(power)
        layer.equations[power] = layer.modes.operator, right
        particular = layer.modes.particular(right, self.facts)
        layer.terms[power] = particular + self._general(layer.modes.basis)
        self._changed(step)

    def _height(self, layer: Correction, here: Sequence[Demand]) -> sp.Expr:
        """The value at the wall of a nonlinear layer's first term."""
        height, slope = sp.Dummy(real=True), sp.Dummy(real=True)
        layer.terms[layer.first] = height + slope * layer.xi
        self._changed(0)
        residuals = self._residuals([d for d in here if d.absorbed], 0)
        found, _ = eliminate(residuals, [height], self.facts)
        if len(residuals) != 1 or not found or found[height].has(slope, *self.free):
            raise UnsupportedError(
                f"the layer at {plain(layer.balance.point)} is nonlinear, and symvar solves such a "
                "layer only where the value at its wall is given."
            )
        return found[height]

    def _meet(self, demands: Sequence[Demand], step: int) -> None:
        """Fix the constants that these conditions determine at this step."""
        found, unmet = eliminate(self._residuals(demands, step), self.free, self.facts)
        self._fix(found, step)
        while unmet:
            unknowns = [c for c in self.free if unmet[0].has(c)]
            if not unknowns:
                raise Unsolvable(
                    "no solution of the equation at one order meets the conditions: the leading "
                    "problem resonates, or the solution grows without bound as the parameter "
                    "tends to 0."
                )
            roots = real_roots(unmet[0], unknowns[0], self.facts) if len(unknowns) == 1 else []
            if len(roots) > 1 and self.guess is not None:
                roots = [min(roots, key=lambda root: self._distance({unknowns[0]: root}))]
            if len(roots) != 1:
                raise NoClosedForm(
                    "the conditions are nonlinear in a constant, and have no one real root in "
                    "closed form. If they have several, choose a solution with --guess."
                )
            self._fix({unknowns[0]: roots[0]}, step)
            found, unmet = eliminate(self._residuals(demands, step), self.free, self.facts)
            self._fix(found, step)

    def _distance(self, choice: Found) -> float:
        gap = self.outer[0][self.start].xreplace(choice) - self.guess
        gap = gap.xreplace(dict.fromkeys(self.free, sp.S.Zero))
        return self.facts.distance(gap, self.partition.regions[0].span)

    def _fix(self, found: Found, step: int) -> None:
        if not found:
            return
        self.free = [constant for constant in self.free if constant not in found]
        for terms in (*self.outer, *(layer.terms for layer in self.layers.values())):
            recent = list(terms) if self.deferred else list(terms)[-1:]
            terms.update({k: spread(terms[k].xreplace(found)) for k in recent})
        for posed in self.posed if self.deferred else ():
            posed.update({k: (a, spread(right.xreplace(found))) for k, (a, right) in posed.items()})
        for layer in self.layers.values():
            for power, (operator, right) in list(layer.equations.items())[-1:]:
                layer.equations[power] = operator, spread(right.xreplace(found))
        self._changed(0 if self.deferred else step)


def term_name(name: str, power: int) -> str:
    """The name of a term. A negative power is written with an m."""
    index = str(power).replace("-", "m")
    return f"{name}{index}" if "_" in name else f"{name}_{index}"
