"""Heat conduction in a long cylinder whose section is nearly a circle."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from scipy.special import jn_zeros

from symvar.arithmetic.evaluate import evaluator
from symvar.arithmetic.floating_point import FLOAT
from symvar.asymptotics.arguments import read_count, run_in_time
from symvar.asymptotics.cylinder.eigenvalue_levels import expand_level
from symvar.asymptotics.cylinder.particular_solutions import true_eigenvalues
from symvar.asymptotics.cylinder.results import EPS, PHI, Level, R, Temperature, real_number
from symvar.asymptotics.cylinder.temperature import (
    expand_temperature,
    floating_modes,
    floating_wall,
)
from symvar.asymptotics.strained.coefficient_field import Field
from symvar.asymptotics.strained.fourier_sums import Fourier
from symvar.core.errors import InputError, UnsupportedError
from symvar.core.number import Number
from symvar.core.precision_lock import exclusive
from symvar.notation.formulas.parse import Scope, exact, read_expression, read_name
from symvar.notation.printing import latex, plain
from symvar.notation.syntax.names import canonical

MAX_HARMONIC, MAX_INDEX, MAX_ORDER, MAX_DIGITS, EARLIEST = 64, 50, 12, 200, 0.004
_RESERVED = {"r", "t", "k", "eps", "beta"}


@exclusive
@dataclass(frozen=True, init=False, repr=False)
class Cylinder:
    """The section r < 1 + eps f(phi), with its wall held at zero temperature.

    `shape` is f, any trigonometric polynomial in phi, as text or in sympy. Its coefficients may be
    symbols, and `let` gives them values.

    >>> Cylinder("cos(2*phi)").level(0).branches[0].beta
    (k, 0, k**3/4 - 3*k/4)
    """

    shape: sp.Expr
    _harmonics: tuple[tuple[int, sp.Expr], ...]
    _values: tuple[tuple[str, sp.Expr], ...]

    def __init__(self, shape: Any, let: Mapping[Any, Any] | None = None) -> None:
        if not isinstance(let, Mapping | None):
            raise InputError("`let` must map names to numbers.")
        values = {read_name(str(name)): value for name, value in (let or {}).items()}
        for name in sorted(values.keys() & {*_RESERVED, "phi"}):
            raise InputError(f"{name} has a meaning of its own here, and takes no value in `let`.")
        self.__dict__["_values"] = tuple((k, real_number(v, k)) for k, v in values.items())
        shape = self._read(shape)
        for name in sorted({symbol.name for symbol in shape.free_symbols} & _RESERVED):
            raise InputError(
                f"the shape may not hold {name}: give f alone, in phi, for r = 1 + eps*f(phi)."
            )
        if shape.free_symbols and not shape.has(PHI) and shape.has(sp.sin, sp.cos):
            raise InputError("the angle in the shape must be called phi.")
        field = Field()
        terms = _fourier(shape, field).terms
        harmonics = {s: field.lower(a) for s, a in terms.items() if not field.is_zero(a)}
        self.__dict__.update(shape=shape, _harmonics=tuple(sorted(harmonics.items())))

    def _read(self, given: Any) -> sp.Expr:
        values = dict(self._values)
        scope = Scope(variables=(R, PHI), values=frozenset(values), constants=frozenset(values))
        expr = read_expression(given, scope) if isinstance(given, str) else exact(given)
        if not isinstance(expr, sp.Expr) or expr.is_Matrix or expr.has(sp.I, sp.oo, sp.zoo, sp.nan):
            raise InputError(f"a real expression is expected, not {plain(expr)}.")
        names = {symbol: canonical(symbol.name) for symbol in expr.free_symbols}
        return expr.xreplace({s: values.get(name, sp.Symbol(name)) for s, name in names.items()})

    def level(self, n: int, m: int = 1, order: int = 2) -> Level:
        """The series of the eigenvalues that start from zero number m of J_n."""
        n, m = read_count("index n", n, 0, MAX_INDEX), read_count("index m", m, 1, MAX_INDEX)
        order = read_count("order", order, 0, MAX_ORDER)
        return run_in_time(expand_level, self.shape, dict(self._harmonics), n, m, order)

    def solve(self, n: int, m: int = 1, *, eps: Any, digits: int = 30) -> tuple[Number, ...]:
        """That level's values of beta on the true section, in rising order, without expansion."""
        n, m = read_count("index n", n, 0, MAX_INDEX), read_count("index m", m, 1, MAX_INDEX)
        digits, eps = read_count("number of digits", digits, 1, MAX_DIGITS), self._size(eps)
        bump = {s: float(eps * value) for s, value in self._harmonics}
        period, k = math.gcd(*bump) or 1, float(jn_zeros(n, m)[-1])
        modes = floating_modes(floating_wall(bump, n, k, 2), n, k, 2)
        starts = [beta for beta, _ in modes]
        if starts:
            found = true_eigenvalues(1 + eps * self.shape, PHI, period, n, starts, digits)
            miss = max(abs(float(beta) - start) for beta, start in zip(found, starts, strict=True))
            if miss < _gap(n, k, period) / 2:
                return found
        raise UnsupportedError(
            f"at eps = {plain(eps)} this level is mixed with its neighbours, so no eigenvalue can "
            "be called its own. Take a smaller eps."
        )

    def temperature(
        self, initial: Any, *, eps: Any, order: int = 2, earliest: Any = 0.02
    ) -> Temperature:
        """The temperature that starts from `initial`, in r and phi, from the time `earliest` on."""
        eps, order = self._size(eps), read_count("order", order, 0, MAX_ORDER - 4)
        start, field = float(real_number(earliest, "earliest")), self._read(initial)
        if start < EARLIEST:
            raise InputError(f"the earliest time must be at least {EARLIEST}.")
        field = field.xreplace({EPS: eps})
        for symbol in sorted(field.free_symbols - {R, PHI}, key=str):
            raise InputError(f"the initial field is in r and phi; {plain(symbol)} has no value.")
        return expand_temperature(self.shape, dict(self._harmonics), field, eps, order, start)

    def _size(self, given: Any) -> sp.Expr:
        eps = real_number(given, "eps")
        for symbol in sorted(self.shape.free_symbols - {PHI}, key=str):
            raise InputError(f"a number needs a value for {plain(symbol)}: give it in `let`.")
        radius = evaluator([1 + eps * self.shape], [PHI], FLOAT)(np.linspace(0, 2 * np.pi, 4097))
        if not np.min(radius) > 0:
            raise InputError(f"at eps = {plain(eps)} the wall reaches the axis.")
        return eps

    def __repr__(self) -> str:
        return f'Cylinder("{plain(self.shape)}")'

    def _repr_latex_(self) -> str:
        return rf"$r < 1 + {latex(EPS)} \left({latex(self.shape)}\right)$"


def _gap(n: int, k: float, period: int) -> float:
    """The distance from k to the nearest other eigenvalue of the circle that the wall couples."""
    orders = (s for s in range(int(k) + 5) if 0 in ((s - n) % period, (s + n) % period))
    distances = abs(np.concatenate([jn_zeros(s, int(k / np.pi) + 3) for s in orders]) - k)
    return float(distances[distances > 1e-9].min())


def _fourier(expr: sp.Expr, field: Field) -> Fourier:
    if not expr.has(PHI):
        return Fourier({0: field.lift(expr)})
    if expr.is_Add:
        return sum((_fourier(term, field) for term in expr.args), Fourier())
    if expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer and 0 < expr.exp <= MAX_HARMONIC):
        result = Fourier({0: field.one})
        for factor in expr.args if expr.is_Mul else [expr.base] * int(expr.exp):
            result = _check_degree(result * _fourier(factor, field))
        return result
    if isinstance(expr, sp.sin | sp.cos):
        s, start = expr.args[0].diff(PHI), expr.args[0].subs(PHI, 0)
        if s.is_Integer and s != 0:
            start -= sp.pi / 2 if isinstance(expr, sp.sin) else 0
            cosine, sine = field.lift(sp.cos(start)), field.lift(-sp.sign(s) * sp.sin(start))
            return _check_degree(Fourier({abs(int(s)): cosine, -abs(int(s)): sine}))
    raise InputError(
        f"the shape must be a trigonometric polynomial, and {plain(expr)} is none. Use sums and "
        "products of sines and cosines of whole multiples of phi."
    )


def _check_degree(wave: Fourier) -> Fourier:
    if max(map(abs, wave.terms), default=0) > MAX_HARMONIC:
        raise InputError(f"the shape may have harmonics up to {MAX_HARMONIC}.")
    return wave
