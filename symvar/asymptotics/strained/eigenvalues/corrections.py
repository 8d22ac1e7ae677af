"""Corrections to an eigenvalue of a perturbed linear boundary-value problem."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp
from flint import ctx
from mpmath import mp

from symvar.algebra.series import Series, multiply
from symvar.arithmetic.evaluate import evaluator
from symvar.arithmetic.floating_point import MPMATH
from symvar.asymptotics.monomial_sums import dot
from symvar.asymptotics.power_series import sum_powers
from symvar.asymptotics.single_equation import SingleEquation, at, explicit_equation
from symvar.asymptotics.strained.adjoint import derive_adjoint
from symvar.asymptotics.strained.double_eigenvalues import split_branches, splitting_order
from symvar.asymptotics.strained.eigenvalues import collocation
from symvar.asymptotics.strained.eigenvalues.collocation import MAX_SIZE, resolution
from symvar.asymptotics.strained.eigenvalues.constant_coefficients import Waves
from symvar.asymptotics.strained.eigenvalues.harmonic_well import Hermite
from symvar.asymptotics.strained.eigenvalues.linear_problem import Linear, Part, split_by_order
from symvar.asymptotics.strained.eigenvalues.mode_numbering import Mode, locate_mode
from symvar.asymptotics.strained.eigenvalues.piecewise_perturbations import Pieces, breaks
from symvar.asymptotics.strained.eigenvalues.rayleigh_schroedinger import Recursion, Space
from symvar.asymptotics.strained.eigenvalues.waves import NoClosedForm
from symvar.asymptotics.strained.report import document
from symvar.asymptotics.strained.residual_check import residual_order
from symvar.asymptotics.strained.result import Adjoint, Root, Step, Strained
from symvar.asymptotics.strained.sample_values import sample_values
from symvar.core.errors import UnsupportedError
from symvar.notation.printing import plain
from symvar.notation.problem import Problem

_DIGITS = 24  # on which two resolutions must agree


@dataclass(frozen=True)
class _Request:
    statement: SingleEquation
    small: sp.Symbol
    eigenvalue: sp.Symbol
    order: int
    point: dict[sp.Expr, sp.Expr]

    def linear(self, order: int) -> Linear:
        return split_by_order(self.statement, self.small, self.eigenvalue, max(order, 1))


@dataclass(frozen=True)
class _Found:
    coefficients: list[sp.Expr]
    terms: list[sp.Expr]
    partner: list[sp.Expr] | None
    splits_at: int | None


def expand_eigenvalue(
    problem: Problem, small: sp.Symbol, order: int, eigenvalue: sp.Symbol, mode: int
) -> Strained:
    """Eigenvalue number `mode`, counted with multiplicity, and its eigenfunction."""
    statement = explicit_equation(problem, small, eigenvalue)
    point = sample_values(statement.parameters - {small, eigenvalue}, statement.facts)
    request = _Request(statement, small, eigenvalue, order, point)
    base = request.linear(order)
    first = sp.Symbol(f"{eigenvalue.name}_0")
    window, root, solutions = statement.ends, None, []
    constants: dict[sp.Expr, Any] = dict(point)
    try:
        space: Waves | Hermite | Pieces
        if any(end.is_infinite for end in base.ends):
            space, place, direction = Hermite(base, mode, point), 0, 1
            window = sp.S.NegativeOne, sp.Integer(2)
        else:
            located = locate_mode(base.put(point), mode)
            direction = located.direction
            cuts = breaks(base, point)
            k, place = sp.Symbol(statement.unused_name("k", "kappa", "mu")), located.place
            space = Waves(base, located, point, k)
            if space.characteristic is not None:
                constants[k] = _root(space.characteristic, k, point, space.near)
                with mp.workdps(120):
                    fixed = space.characteristic.free_symbols == {k}
                    value = sp.Float(constants[k](), 120) if fixed else None
                root = Root(k, space.characteristic, value)
            if cuts:
                space = Pieces(space, base, cuts, point)
        adjoint = _adjoint(statement, base, space.eigenvalue)
        solutions = space.adopt(adjoint)
        found, digits = _expand(request, space, place, direction), None
    except NoClosedForm:
        if point:
            names = sorted(map(plain, point))
            raise UnsupportedError(
                "the terms have no closed form here, and finding them numerically needs a value "
                f"for {', '.join(names)}. Add --let {names[0]}=VALUE."
            ) from None
        found, digits, root, constants = _numerical(request, base, located), _DIGITS, None, {}
        adjoint = _adjoint(statement, base, first)
    composite = sum_powers(found.terms, small)
    checked = (
        statement if window == statement.ends else replace(statement, conditions=(), values={})
    )
    strained = {eigenvalue: sum_powers(found.coefficients, small)}
    return Strained(
        problem=problem,
        small=small,
        order=order,
        parameter=eigenvalue,
        coefficients=tuple(found.coefficients),
        coordinate=statement.x,
        terms=tuple(found.terms),
        composite=composite,
        steps=tuple(_steps(request, base)),
        adjoint=adjoint,
        adjoint_solutions=tuple(solutions),
        residual_order=residual_order(
            checked, small, order, composite, strained, constants, window, digits
        ),
        status="exact" if digits is None else "estimated",
        mode=mode,
        root=root,
        partner=None if found.partner is None else tuple(found.partner),
        splits_at=found.splits_at,
        notes=tuple(_notes(request, base, root, digits, direction)),
        _report=document,
        _transferred=_transferred_conditions(request, base),
    )


def _notes(
    request: _Request, base: Linear, root: Root | None, digits: int | None, direction: int
) -> list[str]:
    notes = ["Each correction to the eigenfunction is orthogonal to its leading term."]
    if digits is not None:
        notes.append("The leading term has mean square 1/2.")
    if direction < 1:
        start = "down from the highest eigenvalue" if direction else "up from zero"
        notes.append(f"The modes are counted {start}.")
    if request.point:
        values = ", ".join(f"{plain(s)} = {float(v):.4g}" for s, v in request.point.items())
        notes.append(
            f"The modes were numbered, and the check was made, at {values}. The formulas hold "
            "wherever no denominator vanishes."
        )
    if root is not None and root.value is None:
        notes.append(f"Each root {plain(root.symbol)} > 0 gives a mode, by the same formulas.")
    if any(end.is_infinite for end in base.ends):
        notes.append(
            "The eigenfunction's series holds at fixed distance, not uniformly out to infinity. "
            "The eigenvalue's series may diverge, and describes a true eigenvalue only if the "
            "perturbed well still confines."
        )
    return notes


def _root(
    equation: sp.Eq, k: sp.Symbol, point: Mapping[sp.Expr, sp.Expr], near: float
) -> Callable[[], Any]:
    """A function that gives the wavenumber at the working precision."""
    excess = evaluator([(equation.lhs - equation.rhs).xreplace(point)], [k], MPMATH)
    start = near, near * (1 + 1e-9)
    return lambda: mp.findroot(lambda z: excess(z)[0], start, verify=False, maxsteps=60)


def _expand(request: _Request, space: Space, place: int, direction: int) -> _Found:
    order, scalars = request.order, space.scalars
    # A pair that splits at order s fixes its eigenfunctions s orders later than its eigenvalues.
    recursion = Recursion(request.linear(order * len(space.modes)), space)
    recursion.extend(order)
    splits_at = splitting_order(recursion.shifts, scalars)
    recursion.extend(order + (splits_at or 0))
    branches = split_branches(recursion.shifts, scalars)
    values = [
        [space.eigenvalue, *map(scalars.lower, shifts[1 : order + 1])] for shifts, _ in branches
    ]
    if splits_at is not None:
        gap = complex((values[1][splits_at] - values[0][splits_at]).xreplace(request.point))
        if abs(gap.imag) > 1e-9 * abs(gap):
            raise UnsupportedError("the double eigenvalue splits into a complex pair.")
        place = place if gap.real * (direction or 1) > 0 else 1 - place
    terms = recursion.eigenfunction(branches[place][1], order)
    if isinstance(space, collocation.Polynomials):
        terms = [term * _standard_scale(space, terms[0]) for term in terms]
    partner = values[1 - place] if len(values) == 2 else None
    return _Found(values[place], list(map(space.expression, terms)), partner, splits_at)


def _standard_scale(space: collocation.Polynomials, y: Any) -> Any:
    """The factor that gives mean square 1/2, and a positive start from the left end."""
    length = space.integral(space.function(sp.S.One))
    scale = (length / (2 * space.integral(y * y))).sqrt()
    for _ in range(y.degree()):
        if abs(float(space.value(y, 0) * scale)) > 1e-12:
            break
        y = space.derivative(y) * length
    return scale if space.value(y, 0) > 0 else -scale


def _numerical(request: _Request, base: Linear, mode: Mode) -> _Found:
    """The terms at rising resolution, until the eigenvalue's coefficients settle."""
    size = max(mode.shapes.shape[1], 44, resolution(base))
    before, changes = None, []
    while size <= MAX_SIZE:
        with ctx.workprec(collocation.bits(size)), mp.workprec(collocation.bits(size)):
            space = collocation.Polynomials(base, mode, size)
            found = _expand(request, space, mode.place, mode.direction)
        now = [*found.coefficients, *(found.partner or ())]
        if before is not None:
            scale = max(map(abs, now[:3])) or 1
            # A coefficient that is zero shows as a tiny number that shrinks, or as rounding.
            noise = {
                a
                for a, b in zip(now, before, strict=True)
                if abs(a) < scale * 1e-50 or abs(a) < min(abs(a - b) * 10, scale * 1e-30)
            }
            pairing = zip(now, before, strict=True)
            if all(a in noise or abs(a - b) < abs(a) / 10**_DIGITS for a, b in pairing):
                return _remove_noise(found, noise)
            changes.append(max(abs(a - b) for a, b in zip(now, before, strict=True)))
            if len(changes) > 1 and changes[-1] > changes[-2] / 1000:
                break
        size, before = size * 4 // 3, now
    raise UnsupportedError(
        "the terms have no closed form, and do not settle as the resolution grows. The "
        "coefficients must be smooth, and the perturbation must not change the behaviour at a "
        "singular end. Try a lower order or mode."
    )


def _remove_noise(found: _Found, noise: set[sp.Expr]) -> _Found:
    def tidy(values: list[sp.Expr]) -> list[sp.Expr]:
        return [sp.S.Zero if value in noise else sp.Float(value, 40) for value in values]

    partner = None if found.partner is None else tidy(found.partner)
    return replace(found, coefficients=tidy(found.coefficients), partner=partner)


def _adjoint(statement: SingleEquation, base: Linear, value: sp.Expr) -> Adjoint:
    x, part = base.x, base.parts[0].put({base.eigenvalue: value})
    places = [(end, j) for end in (0, 1) for j in range(base.order)]
    rows = [[row.get(place, sp.S.Zero) for place in places] for row in part.rows]
    u, source = (sp.Function(statement.unused_name(*names))(x) for names in ("uvw", "fF"))
    data = [sp.Symbol(f"{statement.unused_name('g', 'h')}_{i + 1}") for i in range(len(rows))]
    return derive_adjoint(part.coefficients, rows, base.ends, statement.unknown, u, source, data)


def _apply(base: Linear, part: Part, y: sp.Expr) -> list[sp.Expr]:
    """The equation's side and each condition's, for an unknown function."""
    sides = [sp.Add(*(c * y.diff(base.x, j) for j, c in enumerate(part.coefficients)))]
    for row in part.rows:
        sides.append(sp.Add(*(c * at(y, j, base.ends[end]) for (end, j), c in row.items())))
    return sides


def _transferred_conditions(request: _Request, base: Linear) -> tuple[sp.Eq, ...]:
    statement, found = request.statement, []
    sides = [_apply(base, part, statement.unknown) for part in base.parts[: request.order + 1]]
    for i, condition in enumerate(statement.conditions, 1):
        points = (statement.values[s][1] for s in condition.free_symbols & set(statement.values))
        if any(point.has(request.small) for point in points):
            side = sum_powers([row[i] for row in sides], request.small)
            found.append(sp.Eq(side, 0, evaluate=False))
    return tuple(found)


def _steps(request: _Request, base: Linear) -> list[Step]:
    """The problem at each order, with the lower orders by name."""
    count, name = request.order + 1, request.eigenvalue
    y = [sp.Function(f"{request.statement.unknown.name}_{n}")(base.x) for n in range(count)]
    shift = Series({n: sp.Symbol(f"{name.name}_{n}") for n in range(1, count)}, count)
    first = {name: sp.Symbol(f"{name.name}_0")}
    right = [[sp.S.Zero] * (1 + len(base.parts[0].rows)) for _ in range(count)]
    power = Series({0: sp.S.One})
    for q in range(count):
        parts = {p: base.part(p, q).put(first) for p in range(not q, count - q)}
        if q and not any(parts.values()):
            break
        for p, part in parts.items():
            for m in range(count - p - q) if part else ():
                for i, side in enumerate(_apply(base, part, y[m])):
                    for n in range(m + p + q, count):
                        right[n][i] -= power.coefficient(n - m - p) * side
        power = multiply(power, shift, dot)
    steps = []
    for function, row in zip(y, right, strict=True):
        left = _apply(base, base.parts[0].put(first), function)
        equation, *conditions = (
            sp.Eq(a, b, evaluate=False) for a, b in zip(left, row, strict=True)
        )
        steps.append(Step(equation, tuple(conditions)))
    return steps
