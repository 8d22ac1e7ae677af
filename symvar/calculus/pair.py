"""The primal, mixed and dual functionals of a self-adjoint form, in the user's own symbols."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, count

import sympy as sp
from sympy.core.function import AppliedUndef

from symvar.calculus.algebra import derivative, is_finite, vanishes
from symvar.calculus.antiderivative import base_points, value_at
from symvar.calculus.form import End, Form, Layer
from symvar.calculus.functional import Functional
from symvar.calculus.legendre import DUAL, Conjugate, conjugate
from symvar.notation.problem import Problem


def dual_pair(problem: Problem, form: Form) -> tuple[Functional, Functional]:
    """J and G of `problem`, whose standard form is `form`. They are not varied back here."""
    pair = Pair(problem, form)
    return pair.primal, pair.dual


def _equal(left: sp.Expr, right: sp.Expr) -> sp.Eq:
    return sp.Eq(left, right, evaluate=False)


@dataclass(frozen=True)
class Pair:
    """With the flux q = p k y' and K' = k, all of these are stationary at the solution:

    J[y]    = int p (k y')^2/2 + V          + sum B
    I[q, y] = int q k y' - H                + sum B - sum n q (K(y) - K(value))
            = int -q' K(y) - H              + sum (B + n q K(y)) + sum n q K(value)
    G[q]    = -int q^2/(2 p) + V*(q')       - sum B*(-n q) + sum n q K(value)

    where H = q^2/(2 p) - V, n is the outward normal, and * is the Legendre transform in K(y).
    """

    problem: Problem
    form: Form

    @cached_property
    def _taken(self) -> set[str]:
        problem = self.problem
        stated = [*problem.equations, *problem.conditions, *problem.unknowns]
        stated += [*problem.let, *problem.let.values(), *problem.interval]
        stated += [] if problem.lagrangian is None else [problem.lagrangian]
        atoms = [atom for e in stated for atom in e.atoms(sp.Symbol, AppliedUndef)]
        return {atom.name for atom in atoms}

    def fresh(self, *names: str) -> str:
        """The first of `names`, or else a numbered one, that the problem does not use."""
        numbered = (f"{names[0]}_{n}" for n in count(1))
        return next(name for name in chain(names, numbered) if name not in self._taken)

    @property
    def x(self) -> sp.Symbol:
        return self.problem.variable

    @property
    def y(self) -> sp.Expr:
        return self.problem.unknowns[0]

    @cached_property
    def q(self) -> sp.Expr:
        return sp.Function(self.fresh("q", "Q", "j"))(self.x)

    @cached_property
    def root(self) -> sp.Expr:
        """The value of the unknown that goes with a trial flux."""
        return sp.Function(self.fresh("eta", "zeta", "xi"))(self.x)

    def end_root(self, end: End) -> sp.Symbol:
        return sp.Symbol(self.fresh(f"{self.root.name}_{'a' if end.normal < 0 else 'b'}"))

    @cached_property
    def visited(self) -> list[sp.Expr]:
        return [end.value for end in self.form.ends if end.kind == "value"]

    @cached_property
    def base(self) -> sp.Expr | None:
        """The value of the unknown at which the potential is zero, if it was fixed that way."""
        for point in base_points(self.visited):
            values = [value_at(layer.potential, self.form.y, point) for layer in self.form.layers]
            if all(is_finite(value) and vanishes(value) for value in values):
                return point
        return None

    def user(self, expr: sp.Basic, y: sp.Expr | None = None, dual: sp.Expr = DUAL) -> sp.Basic:
        """An expression of the form in the user's variable, with `y` for the unknown."""
        moved = expr.xreplace(
            {self.form.x: self.x, self.form.y: self.y if y is None else y, DUAL: dual}
        )
        return moved.replace(sp.re, lambda real: real) if moved.has(sp.re) else moved

    def fixed(self, end: End) -> sp.Expr:
        """K(value) at an end where the value is given."""
        return value_at(self.form.kirchhoff, self.form.y, end.value)

    def momentum(self, layer: Layer) -> sp.Expr:
        return self.user(layer.p * self.form.k) * sp.Derivative(self.y, self.x)

    def lagrangian(self, layer: Layer) -> sp.Expr:
        weight = self.user(layer.p * self.form.k**2 / 2)
        return weight * sp.Derivative(self.y, self.x) ** 2 + self.user(layer.potential)

    def hamiltonian(self, layer: Layer) -> sp.Expr:
        return self.q**2 / self.user(layer.p) / 2 - self.user(layer.potential)

    def mixed_densities(self, layer: Layer) -> tuple[sp.Expr, sp.Expr]:
        x, y, q, energy = self.x, self.y, self.q, self.hamiltonian(layer)
        return (
            q * self.user(self.form.k) * sp.Derivative(y, x) - energy,
            -sp.Derivative(q, x) * self.user(self.form.kirchhoff) - energy,
        )

    def mixed_ends(self, end: End) -> tuple[sp.Expr, sp.Expr]:
        y, flow = self.y.func(end.point), end.normal * self.q.func(end.point)
        level, energy = self.user(self.form.kirchhoff, y), self.user(end.potential, y)
        if end.kind == "value":
            return -flow * (level - self.fixed(end)), flow * self.fixed(end)
        return energy, energy + flow * level

    @cached_property
    def conjugates(self) -> dict[Layer | End, Conjugate]:
        """The transform of the potential of each layer and of each end that is not fixed."""
        form = self.form
        laws: dict[Layer | End, sp.Expr] = {layer: layer.g for layer in form.layers}
        laws |= {end: end.law for end in form.ends if end.kind != "value"}
        return {
            part: conjugate(law, part.potential, form.kirchhoff, form.y, self.visited)
            for part, law in laws.items()
        }

    def dual_density(self, layer: Layer) -> sp.Expr:
        """What G subtracts: q^2/(2 p) + V*(q')."""
        value = self.user(self.conjugates[layer].value, self.root, sp.Derivative(self.q, self.x))
        return self.q**2 / self.user(layer.p) / 2 + value

    def dual_end(self, end: End) -> sp.Expr:
        flow = end.normal * self.q.func(end.point)
        if end.kind == "value":
            return flow * self.fixed(end)
        return -self.user(self.conjugates[end].value, self.end_root(end), -flow)

    def integral(self, densities: Iterable[sp.Expr]) -> sp.Expr:
        """The integral over the interval of one density for each layer."""
        layers = zip(self.form.layers, densities, strict=True)
        return sp.Add(*(sp.Integral(f, (self.x, at.left, at.right)) for at, f in layers))

    def layered(self, values: Sequence[sp.Expr]) -> sp.Expr:
        """One expression from its value on each layer."""
        if len(set(values)) == 1:
            return values[0]
        bounds = [self.x < layer.right for layer in self.form.layers[:-1]]
        return sp.Piecewise(*zip(values, [*bounds, True], strict=True))

    @cached_property
    def primal(self) -> Functional:
        form, y = self.form, self.y.func
        ends = [self.user(end.potential, y(end.point)) for end in form.ends]
        given = [_equal(y(end.point), end.value) for end in form.ends if end.kind == "value"]
        return Functional(
            self.integral(map(self.lagrangian, form.layers)) + sp.Add(*ends), [self.y], given
        )

    @cached_property
    def mixed(self) -> tuple[Functional, Functional]:
        inside = zip(*map(self.mixed_densities, self.form.layers), strict=True)
        ends = zip(*map(self.mixed_ends, self.form.ends), strict=True)
        first, second = (
            Functional(self.integral(densities) + sp.Add(*terms), [self.q, self.y])
            for densities, terms in zip(inside, ends, strict=True)
        )
        return first, second

    @cached_property
    def dual(self) -> Functional:
        form, slope = self.form, sp.Derivative(self.q, self.x)
        expr = -self.integral(map(self.dual_density, form.layers))
        admissible, implicit = [], []
        for end in form.ends:
            expr += self.dual_end(end)
            if end.kind == "value":
                continue
            found, q, root = self.conjugates[end], self.q.func(end.point), self.end_root(end)
            law = _equal(q, -end.normal * self.user(end.law, root))
            admissible += [self.user(r, dual=-end.normal * q) for r in found.domain]
            if found.kind == "constraint":
                admissible.append(law)
            elif found.kind == "implicit":
                implicit.append((root, law))
        for layer in form.layers:
            found = self.conjugates[layer]
            relations = [self.user(r, dual=slope) for r in found.domain]
            if found.kind == "constraint":
                relations.append(_equal(slope, self.user(layer.g)))
            admissible += [self._within(layer, relation) for relation in relations]
        if any(self.conjugates[layer].kind == "implicit" for layer in form.layers):
            sources = [self.user(layer.g, self.root) for layer in form.layers]
            implicit.append((self.root, _equal(slope, self.layered(sources))))
        roots, definitions = [root for root, _ in implicit], [law for _, law in implicit]
        start = max(self.visited, key=lambda v: abs(v) if v.is_Rational else 1, default=1)
        return Functional(expr, [self.q], admissible, roots, definitions, [start] * len(roots))

    def _within(self, layer: Layer, relation: sp.Basic) -> sp.Basic:
        if len(self.form.layers) == 1:
            return relation
        inside = sp.And(self.x > layer.left, self.x < layer.right)
        return sp.Implies(inside, relation, evaluate=False)

    @cached_property
    def potential_variable(self) -> sp.Expr:
        """The name of K(y), which is the unknown itself if k = 1."""
        if self.form.k == 1:
            return self.y
        return sp.Function(self.fresh("phi", "psi", "Phi"))(self.x)

    @cached_property
    def variations(self) -> tuple[sp.Expr, sp.Expr]:
        """The variation of K(y) and that of q."""
        first, second = self.fresh("v", "h", "chi"), self.fresh("w", "z", "omega")
        return sp.Function(first)(self.x), sp.Function(second)(self.x)

    def stiffness(self, part: Layer | End) -> sp.Expr:
        """The derivative of the source, or of an end's law, with respect to K(y)."""
        return (
            derivative(part.g if isinstance(part, Layer) else part.law, self.form.y) / self.form.k
        )

    def primal_curvature(self, part: Layer | End) -> sp.Expr:
        v = self.variations[0]
        if isinstance(part, End):
            return (
                self.user(self.stiffness(part), self.y.func(part.point)) * v.func(part.point) ** 2
            )
        slope = sp.Derivative(v, self.x)
        return self.user(part.p) * slope**2 + self.user(self.stiffness(part)) * v**2

    def dual_curvature(self, part: Layer | End) -> sp.Expr:
        """What the second variation of G subtracts, in terms of the unknown that goes with q."""
        w, found = self.variations[1], self.conjugates.get(part)
        free = found is not None and found.kind != "constraint"
        give = 1 / self.stiffness(part) if free else sp.S.Zero
        if isinstance(part, End):
            return self.user(give, self.y.func(part.point)) * w.func(part.point) ** 2
        return w**2 / self.user(part.p) + self.user(give) * sp.Derivative(w, self.x) ** 2

    @cached_property
    def second_variations(self) -> tuple[Functional, Functional]:
        """Those of J and G at the solution."""
        (v, w), layers, ends = self.variations, self.form.layers, self.form.ends
        held = [p for p, found in self.conjugates.items() if found.kind == "constraint"]
        level = _equal(sp.Derivative(w, self.x), 0)
        primal = Functional(
            self.integral(map(self.primal_curvature, layers))
            + sp.Add(*map(self.primal_curvature, ends)),
            [v],
            [_equal(v.func(end.point), 0) for end in ends if end.kind == "value"],
        )
        dual = Functional(
            -self.integral(map(self.dual_curvature, layers))
            - sp.Add(*map(self.dual_curvature, ends)),
            [w],
            [
                _equal(w.func(p.point), 0) if isinstance(p, End) else self._within(p, level)
                for p in held
            ],
        )
        return primal, dual
