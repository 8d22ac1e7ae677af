"""Closed forms about an unperturbed equation of second order with constant coefficients."""

from collections.abc import Mapping, Sequence

import sympy as sp

from symvar.asymptotics.single_equation import at
from symvar.asymptotics.strained.coefficient_field import Element, Field
from symvar.asymptotics.strained.double_eigenvalues import determinant
from symvar.asymptotics.strained.eigenvalues import waves
from symvar.asymptotics.strained.eigenvalues.linear_problem import Linear
from symvar.asymptotics.strained.eigenvalues.mode_numbering import Mode
from symvar.asymptotics.strained.eigenvalues.waves import NoClosedForm, Wave
from symvar.asymptotics.strained.result import Adjoint


class Waves:
    """The space of waves in z = x - left, about the mode exp(growth z) cos(k z + phase).

    The wavenumber k is a multiple of pi/(2 length), or else the symbol `name`, which is then a root
    of `characteristic`, near `near` if the constants have the values in `point`.
    """

    def __init__(
        self, problem: Linear, mode: Mode, point: Mapping[sp.Expr, sp.Expr], name: sp.Symbol
    ) -> None:
        base, self._x = problem.parts[0], problem.x
        if problem.order != 2 or any(c.has(self._x) for c in base.coefficients):
            raise NoClosedForm
        self._left, self._length = problem.ends[0], problem.ends[1] - problem.ends[0]
        c, b, a = base.coefficients
        self._growth = sp.expand(sp.cancel(-b / (2 * a)))
        square = sp.cancel(c / a) - self._growth**2
        size = float(self._length.xreplace(point))
        found = float(square.xreplace({**point, problem.eigenvalue: sp.Float(mode.value)}))
        if self._growth.has(problem.eigenvalue) or found * size**2 < -1e-7:
            raise NoClosedForm
        self.near = abs(found) ** 0.5
        quarters = self.near * size / float(sp.pi / 2)
        choices = [name] if self.near * size > 1e-3 else []
        if abs(quarters - round(quarters)) < (1e-6 if choices else 1e-3):
            choices.insert(0, sp.expand(round(quarters) * sp.pi / (2 * self._length)))
        for k in choices:
            self.scalars, self._k, self._name = Field(), k, name
            self.characteristic: sp.Eq | None = None
            self._turn: Element | None = None  # exp(i k length), where k is the symbol
            self.eigenvalue = self._eigenvalue(square - k**2, problem.eigenvalue, mode, point)
            unperturbed = base.put({problem.eigenvalue: self.eigenvalue})
            self._operator = [self.scalars.lift(c) for c in unperturbed.coefficients]
            self._rows = [
                {place: self.scalars.lift(c) for place, c in row.items()}
                for row in unperturbed.rows
            ]
            if k == name:
                self._eliminate_sines()
            self.basis = self._homogeneous(self._growth)
            self._matrix = [self.conditions(y) for y in self.basis]
            self.modes = self._kernel(self.basis, self._matrix)
            if len(self.modes) == len(mode.shapes):
                return
        raise NoClosedForm

    def _eigenvalue(
        self, relation: sp.Expr, name: sp.Symbol, mode: Mode, point: Mapping[sp.Expr, sp.Expr]
    ) -> sp.Expr:
        polynomial = sp.numer(sp.together(relation)).as_poly(name)
        if polynomial is None or polynomial.degree() < 1:
            raise NoClosedForm
        if polynomial.degree() > 2 and len(polynomial.terms()) > 2:
            raise NoClosedForm
        values = {**point, self._name: sp.Float(self.near)}
        roots = list(sp.roots(polynomial))
        return min(roots, key=lambda root: abs(complex(root.xreplace(values)) - mode.value))

    def _eliminate_sines(self) -> None:
        """Separated conditions give p cos + q sin = 0, which makes both algebraic in k."""
        field, angle = self.scalars, self._name * self._length
        if any(len({end for end, _ in row}) > 1 for row in self._rows):
            raise NoClosedForm
        sides = []
        for turn in (field.one, field.lift(sp.I)):
            self._turn = turn
            sides.append(determinant(list(map(self.conditions, self._homogeneous()))))
        p, q = sides
        if field.is_zero(p) or field.is_zero(q):
            raise NoClosedForm
        ratio = -p / q
        top, bottom = Element(field, ratio.top), Element(field, ratio.bottom)
        sine, cosine = field.lower(top), field.lower(bottom)
        self.characteristic = sp.Eq(cosine * sp.sin(angle), sine * sp.cos(angle), evaluate=False)
        radius = field.root(top * top + bottom * bottom, cosine / sp.cos(angle))
        self._turn = (bottom + top * field.lift(sp.I)) / radius

    def _homogeneous(self, growth: sp.Expr | None = None) -> list[Wave]:
        z = self._x
        shapes = (sp.cos(self._k * z), sp.sin(self._k * z)) if self._k != 0 else (sp.S.One, z)
        envelope = sp.exp((self._growth if growth is None else growth) * z)
        return [waves.read(envelope * shape, z, self.scalars) for shape in shapes]

    def conditions(self, y: Wave, last: Wave | None = None) -> list[Element]:
        """The unperturbed conditions, on a function that is `last` near the right end."""
        jets = [(f, self.derivative(f)) for f in (y, y if last is None else last)]
        return [
            sum(
                (c * self.value(jets[end][j], end) for (end, j), c in row.items()),
                self.scalars.zero,
            )
            for row in self._rows
        ]

    def _kernel(self, basis: list[Wave], columns: Sequence[Sequence[Element]]) -> list[Wave]:
        """The combinations of the two functions that meet conditions with these values."""
        is_zero = self.scalars.is_zero
        if not is_zero(determinant(columns)):
            return []
        for first, second in zip(*columns, strict=True):
            if not is_zero(second):
                return [basis[0] + basis[1] * (-first / second)]
            if not is_zero(first):
                return [basis[1]]
        return basis

    def adopt(self, adjoint: Adjoint) -> list[sp.Expr]:
        """Solve the adjoint problem, and keep its solutions for the solvability conditions."""
        basis, ends = self._homogeneous(-self._growth), (self._left, self._left + self._length)

        def put(expr: sp.Expr, u: Wave) -> Element:
            total, names = self.scalars.zero, {}
            for end, point in enumerate(ends):
                for j, function in enumerate((u, self.derivative(u))):
                    names[at(adjoint.unknown, j, point)] = sp.Dummy(), self.value(function, end)
            flat = expr.xreplace({key: name for key, (name, _) in names.items()})
            for name, value in names.values():
                total += self.scalars.lift(flat.diff(name)) * value
            return total

        columns = [[put(c.lhs, u) for c in adjoint.conditions] for u in basis]
        self.adjoints = self._kernel(basis, columns)
        self._weights = [[put(weight, u) for weight in adjoint.weights] for u in self.adjoints]
        if len(self.adjoints) != len(self.modes):
            raise NoClosedForm
        return list(map(self.expression, self.adjoints))

    def function(self, expr: sp.Expr) -> Wave:
        return waves.read(expr.xreplace({self._x: self._x + self._left}), self._x, self.scalars)

    def derivative(self, y: Wave) -> Wave:
        return waves.derivative(y, self.scalars)

    def value(self, y: Wave, end: int) -> Element:
        return self.at(y, self._left + end * self._length)

    def at(self, y: Wave, place: sp.Expr) -> Element:
        field, length = self.scalars, sp.expand(place - self._left)
        if length == 0:
            return sum((value for (n, _, _), value in y.terms.items() if not n), field.zero)
        total = field.zero
        for (n, a, b), value in y.terms.items():
            if self._turn is not None and length == sp.expand(self._length):
                count = int(b.coeff(self._name))
                value, b = value * self._turn**count, b - count * self._name
            angle = sp.expand(b * length)
            turn = field.lift(sp.cos(angle) + sp.I * sp.sin(angle))
            total += value * turn * field.lift(length**n * sp.exp(sp.expand(a * length)))
        return total

    def integral(self, y: Wave, ends: Sequence[sp.Expr] = ()) -> Element:
        left, right = ends or (self._left, self._left + self._length)
        primitive = waves.particular([self.scalars.zero, self.scalars.one], y, self.scalars)
        return self.at(primitive, right) - self.at(primitive, left)

    def particular(self, source: Wave) -> Wave:
        return waves.particular(self._operator, source, self.scalars)

    def solvability(self, source: Wave, data: Sequence[Element]) -> list[Element]:
        return [
            self.integral(u * source) - sum(w * g for w, g in zip(weights, data, strict=True))
            for u, weights in zip(self.adjoints, self._weights, strict=True)
        ]

    def solve(self, source: Wave, data: Sequence[Element]) -> Wave:
        y = self.particular(source)
        for i, (given, found) in enumerate(zip(data, self.conditions(y), strict=True)):
            for function, column in zip(self.basis, self._matrix, strict=True):
                if not self.scalars.is_zero(column[i]):
                    return y + function * ((given - found) / column[i])
        return y

    def expression(self, y: Wave) -> sp.Expr:
        return waves.expression(y, self._x - self._left, self.scalars)
