"""A self-adjoint form in the user's own symbols, as one instance of the chain of principles."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from symvar.algebra.derivatives import derivative
from symvar.algebra.jets import jet
from symvar.algebra.zero_test import is_finite, vanishes
from symvar.calculus.antiderivatives import base_points, value_at
from symvar.calculus.duality.chain_of_principles import Duality
from symvar.calculus.duality.transform_symbols import Kirchhoff, total
from symvar.calculus.functionals.atoms import Atom
from symvar.calculus.functionals.functional import Functional, equal
from symvar.calculus.functionals.parts import Names, join_layers, names_of
from symvar.calculus.functionals.places import POINT, Place
from symvar.model.self_adjoint_form import End, Form, Layer
from symvar.notation.problem import Problem


def dual_pair(problem: Problem, form: Form) -> tuple[Functional, Functional]:
    """J and G of `problem`, whose standard form is `form`. They are not varied back here."""
    pair = Pair(problem, form)
    return pair.primal, pair.chain.complementary


@dataclass(frozen=True)
class Pair:
    """J[y] = int p (k y')^2/2 + V + sum B, whose `chain` is taken in K(y), with K' = k."""

    problem: Problem
    form: Form

    @cached_property
    def names(self) -> Names:
        return names_of(self.problem)

    @property
    def x(self) -> sp.Symbol:
        return self.problem.variable

    @property
    def y(self) -> sp.Expr:
        return self.problem.unknowns[0]

    @property
    def places(self) -> list[Place]:
        return [Place(((self.x, layer.left, layer.right),)) for layer in self.form.layers]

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

    def user(self, expr: sp.Basic, y: sp.Expr | None = None) -> sp.Basic:
        """An expression of the form in the user's variable, with `y` for the unknown."""
        moved = expr.xreplace({self.form.x: self.x, self.form.y: self.y if y is None else y})
        return moved.replace(sp.re, lambda real: real) if moved.has(sp.re) else moved

    def momentum(self, layer: Layer) -> sp.Expr:
        return self.user(layer.p * self.form.k) * sp.Derivative(self.y, self.x)

    def lagrangian(self, layer: Layer) -> sp.Expr:
        weight = self.user(layer.p * self.form.k**2 / 2)
        return weight * sp.Derivative(self.y, self.x) ** 2 + self.user(layer.potential)

    def integral(self, densities: Iterable[sp.Expr]) -> sp.Expr:
        """The integral over the interval of one density for each layer."""
        return total(dict(zip(self.places, densities, strict=True)))

    def layered(self, values: Sequence[sp.Expr]) -> sp.Expr:
        """One expression from its value on each layer."""
        return join_layers(dict(zip(self.places, values, strict=True)))

    @cached_property
    def primal(self) -> Functional:
        form, y = self.form, self.y.func
        ends = [self.user(end.potential, y(end.point)) for end in form.ends]
        given = [equal(y(end.point), end.value) for end in form.ends if end.kind == "value"]
        return Functional(
            self.integral(map(self.lagrangian, form.layers)) + sp.Add(*ends), [self.y], given
        )

    @cached_property
    def chain(self) -> Duality:
        form, y, strain = self.form, self.form.y, jet(self.form.y.name, 1)
        layers = dict(zip(self.places, form.layers, strict=True))
        laws = {(place, Atom(self.y, 0)): self.user(each.g, y) for place, each in layers.items()}
        laws |= {(POINT, Atom(self.y, 0, end.point)): end.law for end in form.ends}
        energies = {
            place: self.user(each.p * (strain**2 / 2) + each.potential, y)
            for place, each in layers.items()
        }
        ends = sp.Add(*(self.user(e.potential, self.y.func(e.point)) for e in form.ends))
        given = {(POINT, Atom(self.y, 0, e.point)): e.value for e in form.ends if e.kind == "value"}
        known = Kirchhoff(y, form.kirchhoff, form.k, strain, energies, laws, ends, given)
        return Duality(self.primal, 1, self.names, known)

    @cached_property
    def potential_variable(self) -> sp.Expr:
        """The name of K(y), which is the unknown itself if k = 1."""
        if self.form.k == 1:
            return self.y
        return sp.Function(self.names.fresh("phi", "psi", "Phi"))(self.x)

    @cached_property
    def variation(self) -> sp.Expr:
        """The variation of K(y)."""
        return sp.Function(self.names.fresh("v", "h", "chi"))(self.x)

    def stiffness(self, part: Layer | End) -> sp.Expr:
        """The derivative of the source, or of an end's law, with respect to K(y)."""
        return (
            derivative(part.g if isinstance(part, Layer) else part.law, self.form.y) / self.form.k
        )

    def primal_curvature(self, part: Layer | End) -> sp.Expr:
        v = self.variation
        if isinstance(part, End):
            return (
                self.user(self.stiffness(part), self.y.func(part.point)) * v.func(part.point) ** 2
            )
        slope = sp.Derivative(v, self.x)
        return self.user(part.p) * slope**2 + self.user(self.stiffness(part)) * v**2

    @cached_property
    def second_variation(self) -> Functional:
        """That of J at the solution."""
        v, layers, ends = self.variation, self.form.layers, self.form.ends
        return Functional(
            self.integral(map(self.primal_curvature, layers))
            + sp.Add(*map(self.primal_curvature, ends)),
            [v],
            [equal(v.func(end.point), 0) for end in ends if end.kind == "value"],
        )
