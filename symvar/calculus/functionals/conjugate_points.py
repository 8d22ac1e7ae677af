"""Conjugate points, as the places where the second variation stops being positive.

On [a, c], with the direction clamped at both ends, its least eigenvalue falls as c grows, and is
zero at the first conjugate point. Unlike a determinant, it also finds one of even multiplicity.
"""

from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp
from numpy.polynomial import legendre
from sympy.core.function import AppliedUndef

from symvar.arithmetic.evaluate import constant, evaluator
from symvar.arithmetic.floating_point import FLOAT
from symvar.calculus.functionals.atoms import Atom, compose, flatten, partial
from symvar.calculus.functionals.parts import densities
from symvar.calculus.functionals.read_functional import Setting, as_list
from symvar.calculus.functionals.stationarity import Stationary
from symvar.calculus.functionals.variations import euler_lagrange, kinks_of
from symvar.core.errors import AccuracyError, InputError, UnsupportedError
from symvar.notation.formulas.parse import Scope

# Empirical: the sizes of the basis, and how closely two of them must agree.
_SIZES, _TOLERANCE = (16, 32, 64, 128), 1e-8
# Empirical: the grid on which a narrow feature is looked for, and how much of it may be missed.
_DENSE, _MISSED = 2**16, 1e-5


def conjugate_point(found: Stationary, extremal: Any) -> float | None:
    """The first point in (a, b] conjugate to a, along `extremal`: one formula for each field."""
    fields, x = found.fields, found.variables[0]
    if len(found.variables) > 1 or len(found.inside) != 1 or found.problem.multipliers:
        raise UnsupportedError("conjugate points need one variable, one layer and no constraint")
    density = densities(found.problem.expr, fields)[place := found.inside[0]]
    formulas = [Setting(Scope((x,)), {}).expression(each) for each in as_list(extremal)]
    if len(formulas) != len(fields):
        raise InputError(f"give one formula for each of {fields}")
    along = dict(zip(fields, formulas, strict=True))
    atoms = list(flatten(density, fields).atoms.values())
    orders = [max((a.order for a in atoms if a.field == f), default=0) for f in fields]
    rows = [partial(density, atom, fields) for atom in atoms]
    hessian = [compose(partial(r, atom, fields), along, fields) for r in rows for atom in atoms]
    terms = [sp.Add.make_args(euler_lagrange(density, field, fields)) for field in fields]
    terms = [[compose(term, along, fields) for term in each] for each in terms]
    whole = sp.Tuple(*hessian, *(t for each in terms for t in each), *place.limits[0][1:])
    if missing := (whole.free_symbols - {x}) | whole.atoms(AppliedUndef):
        raise InputError(f"no value is given for {', '.join(sorted(map(str, missing)))}")
    a, b = (float(constant(end, FLOAT)) for end in place.limits[0][1:])
    grid = a + (b - a) * (1 + legendre.leggauss(200)[0]) / 2
    with np.errstate(all="ignore"):
        for each in terms:
            values = _on(each, x, grid)
            if not np.all(np.abs(values.sum(axis=0)) <= 1e-6 * np.abs(values).max() + 1e-12):
                raise InputError("that is not an extremal: it does not solve the equations")
        for kink in kinks_of(density, fields):
            values = _on([compose(kink, along, fields)], x, grid)
            if not (np.all(values > 0) or np.all(values < 0)):
                raise UnsupportedError("the extremal meets a kink, which has no second variation")
        form = _Form(evaluator(hessian, [x], FLOAT), atoms, fields, orders, a)
        tops = [n for n, atom in enumerate(atoms) if atom.order == orders[fields.index(atom.field)]]
        leading = form.coefficients(grid)[np.ix_(tops, tops)].transpose(2, 0, 1)
        if (
            len(tops) < len(fields)
            or not np.isfinite(leading).all()
            or np.linalg.eigvalsh(leading).min() <= 0
        ):
            raise UnsupportedError("Legendre's condition does not hold strictly along the extremal")
        sizes = (size for size in _SIZES if form.resolves(b, size))
        for coarse, fine in pairwise(form.first_zero(b, size) for size in sizes):
            if abs(coarse - fine) <= _TOLERANCE:
                return None if fine < 0 else a + (b - a) * fine
    raise AccuracyError("two resolutions did not agree on the conjugate point")


def _on(exprs: list[sp.Expr], x: sp.Symbol, points: np.ndarray) -> np.ndarray:
    return np.array(np.broadcast_arrays(points, *evaluator(exprs, [x], FLOAT)(points))[1:])


class _Form:
    def __init__(
        self, hessian: Any, atoms: list[Atom], fields: Any, orders: list[int], left: float
    ) -> None:
        self.hessian, self.atoms, self.left = hessian, atoms, left
        self.rows = [fields.index(atom.field) for atom in atoms]
        self.orders = orders

    def coefficients(self, points: np.ndarray) -> np.ndarray:
        entries = np.array(np.broadcast_arrays(points, *self.hessian(points))[1:])
        return entries.reshape(len(self.atoms), len(self.atoms), -1)

    def resolves(self, right: float, size: int) -> bool:
        """Whether the quadrature of that size sees as much of each coefficient as a dense grid."""
        t, weights = legendre.leggauss(2 * size + 8)
        places = (1 + t) / 2, (np.arange(_DENSE) + 0.5) / _DENSE
        gauss, dense = (self.coefficients(self.left + (right - self.left) * s) for s in places)
        missed = np.abs(gauss @ weights / 2 - dense.mean(axis=2))
        return bool(np.all(missed <= _MISSED * np.abs(dense).mean(axis=2) + 1e-12))

    def first_zero(self, right: float, size: int) -> float:
        """The conjugate point as a fraction of the interval, or -1 if there is none."""
        from scipy.linalg import eigh
        from scipy.optimize import brentq

        t, weights = legendre.leggauss(2 * size + 8)
        # Integrated n times, a Legendre polynomial of degree n or more is clamped at both ends.
        shapes = []
        for atom, row in zip(self.atoms, self.rows, strict=True):
            n = self.orders[row]
            series = np.eye(size + n)[:, n:] * np.sqrt(np.arange(n, size + n) + 0.5)
            shapes.append(legendre.legval(t, legendre.legint(series, n - atom.order, lbnd=-1)))

        def least(fraction: float) -> float:
            half = fraction * (right - self.left) / 2
            table = self.coefficients(self.left + half * (1 + t)) * weights
            pairs = zip(shapes, self.atoms, self.rows, strict=True)
            scaled = [shape * half ** (self.orders[row] - atom.order) for shape, atom, row in pairs]
            matrix = np.zeros((len(self.orders), size, len(self.orders), size))
            for i, j in np.ndindex(table.shape[:2]):
                matrix[self.rows[i], :, self.rows[j]] += (scaled[i] * table[i, j]) @ scaled[j].T
            square = matrix.reshape(len(self.orders) * size, -1)
            return float(eigh(square, eigvals_only=True, subset_by_index=(0, 0))[0])

        scale, whole = least(1e-9), least(1.0)
        if whole > 1e-12 * scale:
            return -1.0
        return 1.0 if whole >= 0 else float(brentq(least, 1e-9, 1.0, xtol=1e-14))
