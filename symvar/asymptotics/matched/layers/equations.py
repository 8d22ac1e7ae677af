"""The equations of a layer, and their solutions that decay away from it."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from symvar.algebra.jets import jet, orders_in
from symvar.algebra.polynomials import monomials, reduced
from symvar.asymptotics.closed_forms.exponential_polynomials import (
    characteristic_roots,
    real_basis,
    solve_constant_coefficients,
    split_exponentials,
)
from symvar.asymptotics.closed_forms.linear_equations import (
    check_definite,
    closed_integral,
    solve_by_ansatz,
)
from symvar.asymptotics.closed_forms.parameter_signs import Facts, Span
from symvar.asymptotics.matched.regions import along
from symvar.asymptotics.monomial_sums import (
    by_shape,
    derivative,
    dot,
    inverse,
    product,
    real_part,
    shorten,
    spread,
)
from symvar.asymptotics.numerical.named_functions import VALUE, Flow
from symvar.core.errors import UnsupportedError
from symvar.notation.printing import plain

_FOLDS = 60  # a correction counts as zero once it has fallen by this power of e

OSCILLATES = (
    "the solution oscillates rapidly instead of decaying from a layer. That takes the WKB method "
    "or multiple scales, not matched power series."
)


@dataclass(frozen=True)
class Modes:
    """sum(operator[j] D^j) for xi > 0, with its decaying solutions, which are gone beyond `far`.

    It has constant coefficients and these `rates`, or else one decaying solution, which does not
    vanish, and this `wronskian`.
    """

    operator: tuple[sp.Expr, ...]
    xi: sp.Symbol
    basis: tuple[sp.Expr, ...]
    far: sp.Expr
    rates: dict[sp.Expr, int] | None = None
    wronskian: sp.Expr = sp.S.One

    def particular(self, f: sp.Expr, facts: Facts) -> sp.Expr:
        """A decaying solution for a decaying right side."""
        xi, part = self.xi, sp.S.Zero
        if self.rates is not None:
            element, rest = split_exponentials(f, xi)
            # Otherwise `f` stays whole: it decays, but its parts need not.
            if facts.is_zero(rest):
                element = {r: p for r, p in element.items() if _counts(r, p, facts)}
                return solve_constant_coefficients(self.operator, element, xi, facts)
        if facts.is_zero(f):
            return part
        if self.rates is None and (found := self._special(f, facts)) is not None:
            return found
        check_definite(f, xi, facts)

        def integral(g: sp.Expr, start: sp.Expr) -> sp.Expr:
            return facts.names.integral(g, xi, sp.S(start), (sp.S.Zero, self.far))

        if self.rates is None:
            (phi,), top, w = self.basis, self.operator[-1], self.wronskian
            if len(self.operator) == 2:
                return spread(phi * integral(f / (top * phi), 0))
            return spread(phi * integral(w / phi**2 * integral(phi * f / (top * w), sp.oo), 0))
        if any(count > 1 or rate.has(sp.I) for rate, count in self.rates.items()):
            raise UnsupportedError("a term in the layer has no closed form. Ask for a lower order.")
        for rate in self.rates:
            slope = dot((j * a, spread(rate ** (j - 1))) for j, a in enumerate(self.operator) if j)
            start = 0 if facts.sign(rate) < 0 else sp.oo
            swept = integral(product(spread(sp.exp(-rate * xi)), f), start)
            part += spread(inverse(slope) * sp.exp(rate * xi) * swept)
        return part

    def _special(self, f: sp.Expr, facts: Facts) -> sp.Expr | None:
        """At a turning point: polynomials times erfc or Ai and times its slope, if they will do."""
        calls = self.basis[0].atoms(sp.erfc, sp.airyai)
        if len(calls) != 1:
            return None
        (call,) = calls
        shapes = [call, *by_shape(derivative(call, self.xi), self.xi)]
        degrees = [
            [power.as_base_exp()[1] for s in shapes if (power := shape / s).is_polynomial(self.xi)]
            for shape in by_shape(f, self.xi)
        ]
        if not all(degrees):
            return None
        trials = _times_powers(shapes, self.xi, max(map(max, degrees)) + 1)
        return solve_by_ansatz(self.operator, trials, f, self.xi, facts)


def _counts(rate: sp.Expr, polynomial: dict[int, sp.Expr], facts: Facts) -> bool:
    """Terms that do not decay cancel in the equation of a correction, if not always visibly."""
    return rate != 0 or not all(map(facts.is_zero, polynomial.values()))


def _times_powers(shapes: Sequence[sp.Expr], xi: sp.Symbol, degree: int) -> list[sp.Expr]:
    return [shape * xi**n for shape in shapes for n in range(degree + 1)]


def linear_modes(operator: Sequence[sp.Expr], xi: sp.Symbol, facts: Facts) -> Modes:
    """The decaying solutions of an equation whose coefficients are powers of xi."""
    if any(a.has(xi) for a in operator):
        return _turning_modes(tuple(operator), xi, facts)
    if (rates := characteristic_roots(operator, facts, signed=True)) is None:
        raise UnsupportedError("the decay rates in the layer have no simple closed form.")
    signs = {rate: facts.sign(real_part(rate)) for rate in rates if rate != 0}
    if 0 in signs.values():
        raise UnsupportedError(OSCILLATES)
    decaying = {rate: rates[rate] for rate, sign in signs.items() if sign < 0}
    far = sp.Add(*(-_FOLDS / real_part(rate) for rate in decaying))
    return Modes(tuple(operator), xi, tuple(real_basis(decaying, xi)), far, rates)


def _turning_modes(operator: tuple[sp.Expr, ...], xi: sp.Symbol, facts: Facts) -> Modes:
    """For u'' + k xi^m u' + c xi^n u = 0."""
    none = Modes(operator, xi, (), sp.S.One)
    if len(operator) != 3:
        raise UnsupportedError(
            "a layer at a turning point has an equation that is not of second order, and symvar "
            "cannot solve it."
        )
    (c, n), (k, m) = (spread(a / operator[2]).as_coeff_exponent(xi) for a in operator[:2])
    if k == 0 and n > -1:
        if facts.sign(c) > 0:
            raise UnsupportedError(OSCILLATES)
        power = n / 2 + 1
        size = facts.root(-c) / power
        if n != 1:
            raise UnsupportedError(
                f"the layer is a Bessel function of order {plain(1 / (n + 2))}; of the layers at a "
                "zero of the reaction term, symvar does only that of Airy."
            )
        airy = sp.airyai((-c) ** sp.Rational(1, 3) * xi)
        return Modes(operator, xi, (airy,), (_FOLDS / size) ** (1 / power))
    if (m, n) == (-1, 0) and c != 0 and facts.sign(k - 1) >= 0:
        if facts.sign(c) > 0:
            raise UnsupportedError(OSCILLATES)
        return none  # the centre of a cylinder or a sphere, where the decaying solution is infinite
    if k == 0 or m <= -1 or (c != 0 and (m, n) != (1, 0)):
        raise UnsupportedError("the equation in the layer has no solution that symvar can match.")
    if facts.sign(k) < 0:
        return none
    z, far = k * xi ** (m + 1) / (m + 1), (_FOLDS * (m + 1) / k) ** (1 / (m + 1))
    wronskian = spread(sp.exp(-z))
    if m != 1:
        return Modes(operator, xi, (sp.uppergamma(1 / (m + 1), z),), far, None, wronskian)
    degree = reduced(-c / k)
    if not (degree.is_Integer and 0 <= degree <= 12):
        raise UnsupportedError(
            f"at the turning point the outer solution goes as the power {plain(degree)} of the "
            "distance. Matching it takes parabolic cylinder functions, and symvar does this "
            "corner layer only when that power is 0, 1, 2, ..."
        )
    error = sp.erfc(spread(facts.root(k / 2) * xi))
    top = error * xi**degree
    lower = _times_powers([error, wronskian], xi, degree - 1)
    phi = solve_by_ansatz(operator, lower, sp.S.Zero, xi, facts, top)
    assert phi is not None
    return Modes(operator, xi, (phi,), far, None, wronskian)


class Unreachable(UnsupportedError):
    """No monotone layer leads from the boundary value to this outer solution."""


def nonlinear_layer(
    equation: sp.Expr, height: sp.Expr, linear: Modes, name: str, facts: Facts
) -> tuple[sp.Expr, Modes]:
    """The monotone solution of an autonomous equation in jets that falls from `height` to zero,
    and the modes of the equation linearised about it."""
    ((unknown, highest),) = orders_in(equation).items()
    xi, jets = linear.xi, [jet(unknown, j) for j in range(3)]
    z, slope, curvature = jets
    terms = monomials(equation, [slope, curvature])
    if (
        terms is None
        or equation.has(xi)
        or highest > 2
        or len(linear.basis) != 1
        or not linear.rates
    ):
        raise UnsupportedError("symvar has no first integral for the nonlinear layer equation.")
    terms = {key: c for key, c in terms.items() if not facts.is_zero(spread(c))}
    way = facts.sign(height)
    path = Span(z, *((sp.S.Zero, height) if way > 0 else (height, sp.S.Zero)))

    def integral(f: sp.Expr) -> sp.Expr:
        closed, rest = closed_integral(spread(f), path, facts)
        if rest != 0:
            raise UnsupportedError("the first integral in the nonlinear layer has no closed form.")
        return closed - spread(closed.xreplace({z: sp.S.Zero}))

    def fall(f: sp.Expr) -> None:
        if facts.sign(f, path) <= 0 or facts.sign(spread(f.xreplace({z: height}))) <= 0:
            raise Unreachable(
                "no monotone layer leads from the boundary value to the outer solution. There may "
                "be a shock or a front inside the interval, which symvar does not place."
            )

    top = terms.get((0, 1), terms.get((1, 0)))
    if top is None or facts.sign(top, path) == 0:
        raise UnsupportedError("the equation in the layer is singular between its two ends.")
    if set(terms) == {(1, 0), (0, 0)}:
        rate, weight = spread(-terms[0, 0] / top), None
        fall(-way * rate)
        square = product(rate, rate)
    elif set(terms) == {(0, 1), (1, 0)}:
        rate = weight = -integral(terms[1, 0] / top)
        fall(-way * rate)
        square = product(rate, rate)
    elif set(terms) <= {(0, 1), (2, 0), (0, 0)} and (0, 0) in terms:
        factor = spread(sp.exp(2 * integral(terms.get((2, 0), 0) / top)))
        square = product(-2 * integral(factor * terms[0, 0] / top), inverse(factor))
        fall(square)
        rate, weight = -way * sp.sqrt(square), inverse(factor)
    else:
        raise UnsupportedError("symvar has no first integral for the nonlinear layer equation.")

    profile = _elementary(square, z, height, xi, facts)
    if profile is None:
        flow = Flow(name, xi, rate.xreplace({z: VALUE}), sp.S.Zero, height, (sp.S.Zero, linear.far))
        profile = facts.names.flow(flow)
    order = 1 if weight is None else 2
    operator = tuple(spread(along(equation.diff(s), profile, xi)) for s in jets[: order + 1])
    wronskian = sp.S.One if weight is None else along(weight, profile, xi)
    return profile, Modes(operator, xi, (derivative(profile, xi),), linear.far, None, wronskian)


def _elementary(
    square: sp.Expr, z: sp.Symbol, height: sp.Expr, xi: sp.Symbol, facts: Facts
) -> sp.Expr | None:
    """If u'^2 = u^2 (k^2 + a u + b u^2), then w = 1/u obeys the linear w'' = k^2 w + a/2."""
    shapes = {s: c for s, c in by_shape(square, z).items() if not facts.is_zero(c)}
    if not set(shapes) <= {z**2, z**3, z**4}:
        return None
    k2, a, b = (shapes.get(z**n, sp.S.Zero) for n in (2, 3, 4))
    k, w, mean = facts.root(k2), inverse(height), shorten(spread(-a * inverse(k2) / 2))
    odd = spread(facts.root(spread(k2 + a * height + b * height**2)) * w * inverse(k))
    decay = spread(sp.exp(-k * xi))
    growing, falling = (shorten(spread((w - mean + sign * odd) / 2)) for sign in (1, -1))
    return spread(decay / spread(growing + mean * decay + falling * decay**2))
