"""Rayleigh-Ritz values in a user's own trial space."""

from collections.abc import Sequence
from itertools import combinations_with_replacement, pairwise
from typing import Any

import sympy as sp
from flint import arb, arb_mat, ctx

from symvar.algebra.break_points import pieces
from symvar.algebra.derivatives import derivative
from symvar.algebra.leading_terms import leading
from symvar.algebra.removable_singularities import limit_at, pole_between
from symvar.algebra.signs import sign_of
from symvar.algebra.zero_test import expand, is_finite, vanishes
from symvar.arithmetic.balls import BALL, bits
from symvar.arithmetic.evaluate import constant, evaluator
from symvar.arithmetic.splines import Cell, Panel
from symvar.arithmetic.suprema_and_integrals import Formula, integral
from symvar.bounds.eigen.matrix_eigenvalues import pair_eigenvalues
from symvar.bounds.eigen.sturm_liouville import SturmLiouville
from symvar.bounds.function_ranges import is_analytic_inside
from symvar.core.errors import InputError, UnsupportedError
from symvar.model.arguments import read_function, several
from symvar.notation.printing import plain
from symvar.notation.problem import Problem

MOST_FUNCTIONS = 30


def read_basis(problem: Problem, trial: Any, eigenvalue: sp.Symbol) -> tuple[sp.Expr, ...]:
    """The functions that span the space: those given, or those that free coefficients multiply."""
    basis: list[sp.Expr] = []
    for given in several(trial):
        function = read_function(problem, given, "trial function", free=True)
        if function.has(eigenvalue):
            raise InputError(f"the trial function may not hold the eigenvalue {plain(eigenvalue)}")
        free = function.free_symbols - {problem.variable}
        names = sorted(free, key=lambda symbol: (len(symbol.name), symbol.name))
        parts = [function.xreplace(dict.fromkeys(free, sp.S.Zero)), *map(function.diff, names)]
        if any(part.has(*free) for part in parts if free):
            raise InputError(
                "a trial space is linear: each free coefficient must multiply a known function, "
                f"as in a*x + b*x^2, and in {plain(function)} one does not"
            )
        basis += [part for part in parts if part != 0]
    if not basis:
        raise InputError("the trial space holds no function but zero")
    if len(basis) > MOST_FUNCTIONS:
        raise InputError(f"{len(basis)} trial functions is past the limit of {MOST_FUNCTIONS}")
    return tuple(basis)


def ritz_values(form: SturmLiouville, basis: Sequence[sp.Expr], digits: int) -> list[arb]:
    """The stationary values of the Rayleigh quotient. The j-th is at least the j-th eigenvalue."""
    for function in basis:
        _check_admissible(form, function)
    found, previous, spare = None, -1e9, 12 + 2 * len(basis)
    for _ in range(4):
        with ctx.workprec(bits(digits + spare) + 32):
            stiffness, mass = _matrices(form, basis, digits + spare)
            if not all(entry.is_finite() for entry in stiffness.entries() + mass.entries()):
                raise UnsupportedError("the integrals of the trial functions could not be bounded")
            found = pair_eigenvalues(stiffness, mass)
        if found:
            reached = min(value.rel_accuracy_bits() for value in found) / 3.33
            if reached > digits + 2 or reached < previous + 3:
                break
            previous = reached
        spare *= 2
    if found is None:
        raise InputError("the trial functions are not linearly independent. Leave one out.")
    return found


def _limit(function: sp.Expr, x: sp.Symbol, point: sp.Expr, side: int) -> sp.Expr:
    """The limit from the right of the point (`side` 1) or from the left (-1)."""
    if is_finite(value := limit_at(function, x, point)):
        return value
    found = leading(function, x, point, side)
    if found is None or sign_of(found[1]) not in (0, 1):
        raise InputError(f"the trial function {plain(function)} is not finite at {plain(point)}")
    return found[0] if found[1] == 0 else sp.S.Zero


def _at_ends(form: SturmLiouville, function: sp.Expr) -> list[sp.Expr]:
    x, (left, right) = form.x, (end.point for end in form.ends)
    parts = pieces(function, x, left, right, [])
    return [_limit(parts[0][2], x, left, 1), _limit(parts[-1][2], x, right, -1)]


def _check_admissible(form: SturmLiouville, function: sp.Expr) -> None:
    """Refuse a function that is not continuous, or not zero at a Dirichlet end."""
    x, (left, right), name = form.x, (end.point for end in form.ends), plain(function)
    parts = pieces(function, x, left, right, [])
    for start, stop, part in parts:
        if (pole := pole_between(part, x, start, stop)) is not None:
            raise InputError(f"the trial function {name} has no value at {x} = {plain(pole)}")
        if not is_analytic_inside(part, x, start, stop):
            raise InputError(f"the trial function {name} may hide a jump. Write it with piecewise.")
    for (_, point, before), (_, _, after) in pairwise(parts):
        if not vanishes(_limit(before, x, point, -1) - _limit(after, x, point, 1)):
            raise InputError(f"the trial function {name} jumps at {x} = {plain(point)}")
    for end, value in zip(form.ends, _at_ends(form, function), strict=True):
        if end.kind == "dirichlet" and not vanishes(value):
            raise InputError(
                f"the trial function {name} is {plain(value)} at {x} = {plain(end.point)}, where "
                "it must be zero. Multiply it by a factor that vanishes there."
            )


def _outward_flux(form: SturmLiouville, side: int) -> tuple[sp.Expr, ...]:
    """a and b for which the outward p y' at an end is (a + b L) y."""
    end = form.ends[side]
    if not any(end.slope):
        return end.slope
    p = _limit(form.layers[side].p, form.x, end.point, -end.normal)
    return tuple(end.normal * p * each for each in end.slope)


def _matrices(
    form: SturmLiouville, basis: Sequence[sp.Expr], digits: int
) -> tuple[arb_mat, arb_mat]:
    """The stiffness and mass matrices of the basis."""
    x, size = form.x, len(basis)
    stiffness, mass = arb_mat(size, size), arb_mat(size, size)
    values = [_at_ends(form, function) for function in basis]
    fluxes = [_outward_flux(form, side) for side in (0, -1)]
    for i, j in combinations_with_replacement(range(size), 2):
        k = m = arb(0)
        for (a, b), u, v in zip(fluxes, values[i], values[j], strict=True):
            k -= constant(a * u * v, BALL)
            m += constant(b * u * v, BALL)
        for layer in form.layers:
            for start, stop, u in pieces(basis[i], x, layer.left, layer.right, []):
                for a, b, v in pieces(basis[j], x, start, stop, []):
                    energy = layer.p * derivative(u, x) * derivative(v, x) + layer.q * u * v
                    k += enclose_integral(energy, x, a, b, digits)
                    m += enclose_integral(layer.w * u * v, x, a, b, digits)
        stiffness[i, j] = stiffness[j, i] = k
        mass[i, j] = mass[j, i] = m
    return stiffness, mass


def enclose_integral(f: sp.Expr, x: sp.Symbol, a: sp.Expr, b: sp.Expr, digits: int) -> arb:
    """The integral of f, to so many digits of its size."""
    if f.is_rational_function(x) and not f.is_polynomial(x):
        f = sp.cancel(f)
    if f.is_polynomial(x) and not f.has(sp.Integral):
        antiderivative = sp.Poly(f, x).integrate()
        return constant(antiderivative.eval(b) - antiderivative.eval(a), BALL)
    if not all(is_finite(f.subs(x, end)) for end in (a, b)):
        f = expand(f)
    terms = [term.as_coeff_exponent(x) for term in sp.Add.make_args(expand(f))]
    if a == 0 and all(not c.has(x) and n.is_number and n > -1 for c, n in terms):
        return constant(sp.Add(*(c * b ** (n + 1) / (n + 1) for c, n in terms)), BALL)
    left, right = constant(a, BALL), constant(b, BALL)
    value = evaluator([f], [x], BALL)
    samples = [value(left + (right - left) * share)[0] for share in (0.137, 0.449, 0.783)]
    size = max((s.abs_upper() for s in samples if s.is_finite() and s != 0), default=arb(1))
    cell = Cell.bare(Panel.whole(0), [left, right])
    return integral([Formula(f, [x])], [cell], size * (right - left) / arb(10) ** digits)
