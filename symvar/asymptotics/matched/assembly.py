"""The terms of a hierarchy, put together as a result in the user's symbols."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from symvar.algebra.jets import Jet, jets_in, split
from symvar.asymptotics.matched.hierarchy import Hierarchy, term_name
from symvar.asymptotics.matched.layer_corrections import Correction, TermEquation
from symvar.asymptotics.matched.regions import SMALL, is_linear
from symvar.asymptotics.matched.report import document
from symvar.asymptotics.matched.residual_check import measure_residuals
from symvar.asymptotics.matched.result import Expansion, Layer, Term
from symvar.asymptotics.monomial_sums import collect, derivative, spread
from symvar.asymptotics.numerical.composite import Patch, Profile
from symvar.asymptotics.numerical.named_functions import (
    VALUE,
    BoundaryValueTerm,
    Definition,
    Flow,
    Named,
    called_names,
    freeze,
    map_formulas,
    needed_definitions,
    with_derivatives,
    with_integrals,
)
from symvar.asymptotics.power_series import GAUGE
from symvar.notation.printing import plain
from symvar.notation.problem import Problem

_Sum = Mapping[int, sp.Expr]


def assemble(problem: Problem, hierarchy: Hierarchy, order: int, notes: Sequence[str]) -> Expansion:
    """The result, with the check of its residual made."""
    work = _Assembly(hierarchy, order)
    found, passed = measure_residuals(hierarchy, work.profile, work.top)
    orders = [residual.order for residual in found if residual.order is not None]
    if values := hierarchy.facts.samples[0].parameters:
        trial = ", ".join(f"{plain(name)} = {float(value):g}" for name, value in values.items())
        notes = [*notes, f"The residual was measured at {trial}."]
    profile = replace(map_formulas(work.profile, work.frozen), small=work.small)
    result = Expansion(
        problem=problem,
        small=work.small,
        order=order,
        kind="matched" if hierarchy.layers else "regular",
        gauge=work.public[GAUGE],
        terms=tuple(work.outer_terms()),
        outer=work.shown(work.across(work.profile.outer)),
        layers=tuple(work.layers()),
        composite=work.shown(work.composite()),
        definitions=tuple(_statements(each) for each in profile.definitions),
        hypotheses=tuple(work.hypotheses()),
        residuals=tuple(found),
        residual_order=sp.nan if sp.nan in orders else min(orders, default=None),
        notes=tuple(notes),
        _profile=profile,
        _passed=passed,
        _report=document,
    )
    return _with_integrals(result)


def _series(terms: _Sum, variable: sp.Symbol) -> sp.Expr:
    return sp.Add(*(GAUGE**power * collect(term, variable) for power, term in terms.items()))


def _cases(parts: Sequence[tuple[sp.Expr, sp.Basic]]) -> sp.Expr:
    *first, (last, _) = parts
    return last if all(part == last for part, _ in first) else sp.Piecewise(*first, (last, True))


def _in_erf(expr: sp.Expr) -> sp.Expr:
    return spread(expr.replace(sp.erfc, lambda z: 1 - sp.erf(z)))


class _Assembly:
    def __init__(self, hierarchy: Hierarchy, order: int) -> None:
        self.hierarchy, partition = hierarchy, hierarchy.partition
        self.x, self.root = partition.x, hierarchy.scaled.root
        self.top, self.small = order * self.root, partition.public[SMALL]
        self.public = {**partition.public, GAUGE: self.small ** sp.Rational(1, self.root)}
        self.spans = [region.span for region in partition.regions]
        self.halves = list(hierarchy.layers.values())
        self.xi = self.halves[0].xi if self.halves else sp.Symbol("_xi")
        powers = range(hierarchy.start, self.top + 1)
        self.common = [{k: half.common(k) for k in powers} for half in self.halves]
        self.kept = [{k: half.terms.get(k, sp.S.Zero) for k in powers} for half in self.halves]
        patches = tuple(
            Patch(
                half.region,
                half.balance.point,
                half.balance.side,
                GAUGE**half.balance.power,
                _series(kept, self.xi),
                _series(common, self.xi),
                half.modes.far,
            )
            for half, kept, common in zip(self.halves, self.kept, self.common, strict=True)
        )
        outer = tuple(_series(terms, self.x) for terms in hierarchy.outer)
        formulas = [*outer, *(part for p in patches for part in (p.correction, p.common, p.far))]
        definitions = tuple(needed_definitions(hierarchy.facts.names.definitions, formulas))
        edges = (self.spans[0].low, *(span.high for span in self.spans))
        self.profile = Profile(self.x, self.xi, GAUGE, edges, outer, patches, definitions)

    def frozen(self, expr: Any) -> Any:
        return freeze(expr, self.public)

    def shown(self, expr: Any) -> Any:
        return with_derivatives(self.frozen(expr), self.public[self.x])

    def across(self, parts: Sequence[sp.Expr]) -> sp.Expr:
        return _cases(
            [(part, self.x < span.high) for part, span in zip(parts, self.spans, strict=True)]
        )

    def composite(self) -> sp.Expr:
        """The outer series and the corrections. At a turning point the two sides often unite."""
        parts = list(self.profile.outer)
        for patch in self.profile.patches:
            stretched = patch.side * (self.x - patch.point) / patch.thickness
            parts[patch.region] += patch.correction.xreplace({self.xi: stretched})
        if len(parts) == 2 and parts[0].has(sp.erfc):
            left, right = map(_in_erf, parts)
            if left == right:
                return collect(left, self.x)
        return self.across(parts)

    def _term(
        self,
        name: str,
        variable: sp.Symbol,
        power: int,
        posed: TermEquation,
        values: Mapping[tuple[sp.Expr, int], sp.Expr],
        solution: sp.Expr,
    ) -> Term:
        taken = {symbol.name for symbol in self.public}
        name = term_name(name, power)
        name += "_" * (name in taken)
        jets = [sp.Function(name + "'" * j) for j in range(self.hierarchy.partition.order + 3)]
        operator, right = posed
        if isinstance(operator, tuple):
            left = sp.Add(
                *(collect(a, variable) * jets[j](variable) for j, a in enumerate(operator))
            )
        else:
            left = operator.xreplace({s: jets[split(s)[1]](variable) for s in jets_in(operator)})
        own = self.public[variable]

        def equal(a: sp.Expr, b: sp.Expr) -> sp.Eq:
            sides = (with_derivatives(self.frozen(side), own) for side in (a, b))
            return sp.Eq(*sides, evaluate=False)

        return Term(
            sp.Rational(power, self.root),
            jets[0](own),
            equal(left, collect(right, variable)),
            tuple(equal(jets[j](p), collect(v, variable)) for (p, j), v in values.items()),
            self.shown(collect(solution, variable)),
        )

    def outer_terms(self) -> Iterator[Term]:
        hierarchy = self.hierarchy
        for index, (terms, span) in enumerate(zip(hierarchy.outer, self.spans, strict=True)):
            for power, solution in terms.items():
                if solution == 0 and power % self.root:
                    continue
                solved = hierarchy.facts.names.definitions.get(type(solution).__name__)
                if isinstance(solved, BoundaryValueTerm):
                    equation, *conditions = _statements(map_formulas(solved, self.frozen))
                    unknown = self.shown(solution)
                    yield Term(
                        sp.Rational(power, self.root), unknown, equation, tuple(conditions), unknown
                    )
                    continue
                traces = [
                    trace
                    for demand in hierarchy.plan.demands
                    for trace in demand.condition.traces.values()
                    if not demand.absorbed and trace.region == index
                ]
                values = {(t.place, t.order): hierarchy.outer_value(t, power) for t in traces}
                if (posed := hierarchy.posed[index].get(power)) is None:
                    posed = hierarchy.posed[index][hierarchy.start][0], sp.S.Zero
                    if isinstance(posed[0], sp.Expr):
                        continue
                term = self._term(hierarchy.partition.name, self.x, power, posed, values, solution)
                where = sp.And(span.low < self.x, self.x < span.high)
                yield replace(term, where=self.frozen(where)) if len(self.spans) > 1 else term

    def _layer_terms(self, half: Correction, mirror: int) -> Iterator[Term]:
        """With `mirror` -1, in an inner variable that is negative in this half of the layer."""
        demands = [d for d in self.hierarchy.plan.demands if d.point == half.balance.point]
        orders = sorted(d.condition.order for d in demands if d.absorbed)[: len(half.modes.basis)]
        turned: Callable[[sp.Expr], sp.Expr] = lambda e: e.xreplace({self.xi: mirror * self.xi})  # noqa: E731
        for power, solution in half.terms.items():
            operator, right = half.equations[power]
            if power > self.top or (solution == 0 and power != half.first and power % self.root):
                continue
            if isinstance(operator, tuple):
                operator = tuple(spread(turned(a) * mirror**j) for j, a in enumerate(operator))
            solution = spread(turned(solution))
            values = {
                (sp.S.Zero, j): spread(
                    derivative(solution, self.xi, j).xreplace({self.xi: sp.S.Zero})
                )
                for j in orders
            }
            yield self._term(
                "U", self.xi, power, (operator, spread(turned(right))), values, solution
            )

    def layers(self) -> Iterator[Layer]:
        groups: dict[tuple[sp.Expr, int], list[int]] = {}
        for index, half in enumerate(self.halves):
            groups.setdefault((half.balance.point, half.balance.power), []).append(index)
        xi = self.frozen(self.xi)
        for (point, power), members in groups.items():
            double = len(members) == 2
            side = 1 if double else self.halves[members[0]].balance.side
            sums: list[list[tuple[sp.Expr, sp.Basic]]] = [[], [], []]
            terms: list[Term] = []
            for index in members:
                mirror = side * self.halves[index].balance.side
                where = (xi < 0 if mirror < 0 else xi > 0) if double else sp.true
                common, kept = self.common[index], self.kept[index]
                inner = {k: common[k] + kept[k] for k in common}
                for parts, each in zip(sums, (inner, common, kept), strict=True):
                    if double:
                        each = {
                            k: _in_erf(t.xreplace({self.xi: mirror * self.xi}))
                            for k, t in each.items()
                        }
                    parts.append((self.shown(_series(each, self.xi)), where))
                terms += [
                    replace(t, where=where) for t in self._layer_terms(self.halves[index], mirror)
                ]
            thickness = self.frozen(GAUGE**power)
            stretched = self.frozen(side * (self.x - point)) / thickness
            inner_sum, common_sum, correction = map(_cases, sums)
            yield Layer(
                self.frozen(point),
                thickness,
                xi,
                stretched,
                inner_sum,
                common_sum,
                correction,
                tuple(terms),
            )

    def hypotheses(self) -> Iterator[sp.Basic]:
        """Signs that were used and not proved, and denominators that the parameters could annul."""
        facts, profile, x = self.hierarchy.facts, self.profile, self.public[self.x]
        for expr, span in facts.hypotheses:
            if expr.has(Jet) or (span is not None and span.x != self.x):
                continue
            fact = sp.Gt(self.shown(expr), 0, evaluate=False)
            if span is not None:
                ends = (spread(expr.xreplace({self.x: end})) for end in span.ends)
                if is_linear(expr, [self.x]) and all(e == 0 or facts.is_stated(e) for e in ends):
                    continue
                if len(self.spans) > 1:
                    fact = sp.Or(fact, x <= self.frozen(span.low), x >= self.frozen(span.high))
            yield fact
        formulas = sp.Tuple(*profile.outer, *(patch.correction for patch in profile.patches))
        bases = {p.base for p in formulas.atoms(sp.Pow) if p.exp.is_negative}
        signed = {expr for expr, _ in facts.hypotheses}
        for base in sorted(bases, key=sp.default_sort_key):
            constant = base.has(*facts.parameters) and not base.has(self.x, self.xi, x, Named)
            known = base.is_nonzero or any(b in signed or facts.is_stated(b) for b in (base, -base))
            if constant and not known:
                yield sp.Ne(self.shown(base), 0, evaluate=False)


def _statements(definition: Definition) -> tuple[sp.Eq, ...]:
    """A frozen definition as equations."""
    t, function = definition.variable, sp.Function(definition.name)
    if isinstance(definition, BoundaryValueTerm):
        pairs = []
        for residual in (definition.equation, *definition.conditions):
            terms = sp.Add.make_args(residual)
            own = sp.Add(*(term for term in terms if definition.name in called_names(term)))
            pairs.append((own, own - residual))
    elif definition.slope.has(VALUE):
        slope = definition.slope.xreplace({VALUE: function(t)})
        start = definition.value.evalf(20) if definition.value.is_Float else definition.value
        pairs = [(sp.Derivative(function(t), t), slope), (function(definition.start), start)]
    else:
        taken = {symbol.name for symbol in definition.slope.free_symbols}
        s = sp.Symbol(next(name for name in ("s", "s_1", "s_2", "s_3") if name not in taken))
        pairs = [
            (function(t), sp.Integral(definition.slope.xreplace({t: s}), (s, definition.start, t)))
        ]
    return tuple(
        sp.Eq(*(with_derivatives(side, t) for side in pair), evaluate=False) for pair in pairs
    )


def _with_integrals(result: Expansion) -> Expansion:
    """The result with its integrals written in. The report keeps the shorter, named form."""
    definitions = result._profile.definitions
    if not any(isinstance(d, Flow) and not d.slope.has(VALUE) for d in definitions):
        return result
    parts = result.terms, result.outer, result.layers, result.composite
    terms, outer, layers, composite = map_formulas(
        parts, lambda expr: with_integrals(expr, definitions)
    )
    return replace(
        result, terms=terms, outer=outer, layers=layers, composite=composite, _named=result
    )
