"""The Legendre-Fenchel transform in any number of variables, with its domain and its branch."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import combinations

import sympy as sp

from symvar.algebra.derivatives import derivative, merged, put
from symvar.algebra.polynomials import linear_parts, monomials, reduced
from symvar.algebra.signs import is_nonzero, sign_of, usual_sign
from symvar.algebra.summands import components, summands
from symvar.algebra.zero_test import expand, is_finite, vanishes
from symvar.calculus.antiderivatives import value_at
from symvar.calculus.duality.legendre_transform import ALONG, DUAL, conjugate
from symvar.calculus.functionals.functional import equal
from symvar.calculus.jumps import may_jump
from symvar.calculus.linear_equations import constant_kernel
from symvar.calculus.sample_points import concrete, value
from symvar.core.errors import UnsupportedError

Duals = Mapping[sp.Symbol, sp.Expr]


@dataclass(frozen=True)
class Transform:
    """The stationary value over the variables v of the sum of dual * v, less f(v).

    Each variable is in one of three tables. `roots` gives it in closed form. `implicit` gives the
    equation that it solves, and then `value` still holds it. `constraints` leaves it free: f is
    linear along it, and it is the multiplier of an equation that the duals must meet.

    `domain` bounds the duals, `ranges` the variables on the branch that was taken, and `assumed`
    the parameters. `branches` covers a variable's range by formulas in ALONG. At a `kinked`
    variable the transform is Fenchel's supremum, and the root is not unique. `meanings` says what
    an implicit or free variable stands for, where f holds it only in a combination such as u - v.
    """

    value: sp.Expr = sp.S.Zero
    roots: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    implicit: dict[sp.Symbol, sp.Eq] = field(default_factory=dict)
    constraints: dict[sp.Symbol, sp.Eq] = field(default_factory=dict)
    branches: dict[sp.Symbol, tuple[sp.Expr, ...]] = field(default_factory=dict)
    domain: tuple[sp.Basic, ...] = ()
    ranges: tuple[sp.Basic, ...] = ()
    assumed: tuple[sp.Basic, ...] = ()
    kinked: tuple[sp.Symbol, ...] = ()
    meanings: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)

    def __add__(self, other: "Transform") -> "Transform":
        pairs = ((getattr(self, f.name), getattr(other, f.name)) for f in fields(self))
        return Transform(*(a | b if isinstance(a, dict) else a + b for a, b in pairs))


@dataclass(frozen=True)
class Hints:
    """What is known of the variables.

    `visited` holds values that one takes, and so chooses its branch. `levels` gives a K(v) that is
    to stand for v in the product with its dual. `laws` gives df/dK, where that is known already.
    """

    visited: Mapping[sp.Symbol, Sequence[sp.Expr]] = field(default_factory=dict)
    levels: Duals = field(default_factory=dict)
    laws: Duals = field(default_factory=dict)


def transform(f: sp.Expr, duals: Duals, hints: Hints | None = None) -> Transform:
    """The transform of `f` in the real symbols that are the keys of `duals`."""
    constant, groups = components(f, list(duals))
    total = Transform(-constant)
    for variables, part in groups:
        total += _group(part, {v: duals[v] for v in variables}, hints or Hints())
    return total


def _group(f: sp.Expr, duals: Duals, hints: Hints) -> Transform:
    variables = list(duals)
    if any(cases.has(*variables) for cases in f.atoms(sp.Piecewise)):
        f = sp.piecewise_fold(f)
    if f.is_Piecewise and not any(case.cond.has(*variables) for case in f.args):
        cases = [(transform(case.expr, duals, hints), case.cond) for case in f.args]
        if all(each == Transform(each.value, each.roots) for each, _ in cases):
            roots = {v: sp.Piecewise(*((each.roots[v], c) for each, c in cases)) for v in duals}
            return Transform(sp.Piecewise(*((each.value, c) for each, c in cases)), roots)
    if len(variables) == 1:
        return _single(f, variables[0], duals[variables[0]], hints)
    if may_jump(f, *variables):
        return _implicit(f, duals)
    gradient = [derivative(f, v) for v in variables]
    hessian = sp.Matrix([[derivative(g, v) for v in variables] for g in gradient])
    if (radial := _radial(f, duals)) is not None:
        return radial
    # A second derivative misses a kink, so a direction is flat only if no kink crosses it.
    kinks = [k.args[0] - sp.Add(*k.args[1:2]) for k in f.atoms(sp.Abs, sp.Max, sp.Min)]
    rows = [*hessian.tolist(), *([derivative(u, v) for v in variables] for u in kinks)]
    if kernel := constant_kernel(rows, variables, len(variables)):
        return _degenerate(f, duals, gradient, kernel[0], hints)
    if any(u.has(*variables) for u in kinks):
        return _implicit(f, duals)
    if not hessian.has(*variables):
        return _quadratic(f, duals, gradient, hessian)
    for n, v in enumerate(variables):
        if not hessian[n, :].has(*variables) and is_nonzero(hessian[n, n]):
            return _complete_square(f, duals, v, hints)
    return _implicit(f, duals)


def _implicit(f: sp.Expr, duals: Duals) -> Transform:
    laws = {v: equal(s, merged(derivative(f, v))) for v, s in duals.items()}
    return Transform(sp.Add(*(s * v for v, s in duals.items())) - f, implicit=laws)


def _single(f: sp.Expr, v: sp.Symbol, s: sp.Expr, hints: Hints) -> Transform:
    level, law = hints.levels.get(v, v), hints.laws.get(v)
    if law is None:
        terms = monomials(f, [v]) if level == v else None
        if terms is not None and max(terms) == (2,) and is_nonzero(a := terms[2,]):
            load, centre = s - terms.get((1,), 0), -terms.get((1,), 0) / (2 * a)
            if centre != 0 and put(f, {v: centre}) == 0:  # a whole square keeps its shape
                return Transform(s**2 / (2 * a) / 2 + s * centre, {v: centre + s / (2 * a)})
            return Transform(load**2 / (2 * a) / 2 - terms.get((0,), 0), {v: load / (2 * a)})
        if may_jump(merged(f), v):
            return _implicit(f, {v: s})
        if f.has(sp.Abs) and (radial := _radial(f, {v: s})) is not None:
            return radial
        law = merged(derivative(f, v)) / derivative(level, v)
        if not law.has(v) and f.has(sp.Abs, sp.Max, sp.Min) and linear_parts(f, v) is None:
            return _implicit(f, {v: s})
    found = conjugate(law, f, level, v, hints.visited.get(v, ()))
    result = Transform(found.value.xreplace({DUAL: s}))
    if found.kind == "constraint":
        return replace(result, constraints={v: equal(s, law)})
    if found.root is None:
        return replace(result, implicit={v: equal(s, law)})
    ranges = []
    if len(found.branches) == 1:
        edge, rising = (found.branches[0].xreplace({ALONG: sp.S(t)}) for t in (0, 1))
        rising -= edge
        ranges.append(sp.Gt((v - edge) * (sign_of(rising) or 1 / rising), 0, evaluate=False))
    return replace(
        result,
        roots={v: found.root.xreplace({DUAL: s})},
        branches={v: found.branches},
        domain=tuple(_relation_at(relation, s) for relation in found.domain),
        ranges=tuple(ranges),
        assumed=() if v in hints.laws else _growing(law, v),
    )


def _relation_at(relation: sp.Basic, dual: sp.Expr) -> sp.Basic:
    return relation.func(*(side.xreplace({DUAL: dual}) for side in relation.args), evaluate=False)


def _growing(law: sp.Expr, v: sp.Symbol) -> tuple[sp.Basic, ...]:
    """The sign that was taken for a symbolic degree."""
    degrees = [
        sp.Add(*(n for base, n in term.as_powers_dict().items() if base.has(v)))
        for term in summands(law, [v])
    ]
    return tuple(usual_sign(n) * n > 0 for n in degrees if n.free_symbols and not n.has(v))


def _degenerate(
    f: sp.Expr, duals: Duals, gradient: Sequence[sp.Expr], flat: sp.Matrix, hints: Hints
) -> Transform:
    """f is linear along `flat`: that gives a constraint, and one variable fewer."""
    along = {v: n for v, n in zip(duals, flat, strict=True) if n != 0}
    free = list(along)[-1]
    along = {v: n / along[free] for v, n in along.items()}
    slope = sp.Add(*(along.get(v, 0) * g for v, g in zip(duals, gradient, strict=True)))
    places = ({v: sp.Integer(k * (n + 1)) for n, v in enumerate(duals)} for k in (0, 1, -1))
    slope = next(filter(is_finite, (put(slope, place) for place in places)), slope)
    law = equal(sp.Add(*(n * duals[v] for v, n in along.items())), slope)
    rest = {v: s for v, s in duals.items() if v != free}
    visited = {v: each for v, each in hints.visited.items() if v not in along}
    for v, n in along.items():
        pairs = zip(hints.visited.get(v, ()), hints.visited.get(free, ()), strict=False)
        visited[v] = [own - n * other for own, other in pairs]
    found = transform(put(f, {free: sp.S.Zero}), rest, replace(hints, visited=visited))
    # What was found is of the variables moved along the direction to where `free` is zero.
    moved = {v: v - n * free for v, n in along.items() if v != free}
    return replace(
        found,
        roots={v: root + along.get(v, 0) * free for v, root in found.roots.items()},
        constraints=found.constraints | {free: law},
        branches={v: each for v, each in found.branches.items() if v not in moved},
        ranges=tuple(relation.xreplace(moved) for relation in found.ranges),
        meanings={v: found.meanings.get(v, v).xreplace(moved) for v in rest},
    )


def _quadratic(
    f: sp.Expr, duals: Duals, gradient: Sequence[sp.Expr], hessian: sp.Matrix
) -> Transform:
    origin = dict.fromkeys(duals, sp.S.Zero)
    loads = [s - g.xreplace(origin) for s, g in zip(duals.values(), gradient, strict=True)]
    adjugate, determinant = _invert(hessian)
    rows = list(adjugate * sp.Matrix(loads))
    return Transform(
        _form(adjugate, loads) / determinant / 2 - f.xreplace(origin),
        {v: row / determinant for v, row in zip(duals, rows, strict=True)},
    )


def _invert(matrix: sp.Matrix) -> tuple[sp.Matrix, sp.Expr]:
    """A matrix and a number whose quotient is the inverse."""
    determinant = reduced(expand(matrix.det(method="berkowitz")))
    if not is_nonzero(determinant):
        raise UnsupportedError("a quadratic form is singular in a direction that was not found")
    adjugate = matrix.adjugate(method="berkowitz").applyfunc(lambda e: reduced(expand(e)))
    if determinant.is_Add:
        return adjugate, determinant
    return (adjugate / determinant).applyfunc(reduced), sp.S.One


def _form(matrix: sp.Matrix, vector: Sequence[sp.Expr]) -> sp.Expr:
    indexed = list(enumerate(vector))
    return sp.Add(*(matrix[i, j] * a * b for i, a in indexed for j, b in indexed))


def _complete_square(f: sp.Expr, duals: Duals, v: sp.Symbol, hints: Hints) -> Transform:
    """Complete the square in `v`, in which f is quadratic with constant couplings."""
    others, slope = [w for w in duals if w != v], derivative(f, v)
    a, cross = derivative(slope, v), {w: derivative(slope, w) for w in others}
    load = duals[v] - slope.xreplace(dict.fromkeys(duals, sp.S.Zero))
    pull = sp.Add(*(b * w for w, b in cross.items()))
    rest = {w: duals[w] - cross[w] * load / a for w in others}
    found = transform(f.xreplace({v: sp.S.Zero}) - expand(pull**2) / (2 * a), rest, hints)
    return found + Transform(load**2 / (2 * a), {v: (load - pull.xreplace(found.roots)) / a})


def _metrics(f: sp.Expr, variables: Sequence[sp.Symbol]) -> Iterator[sp.Matrix]:
    """The matrices of the quadratic forms of which `f` may be a function."""
    if len(variables) == 1:
        yield sp.eye(1)
        return
    for node in sp.preorder_traversal(f):
        terms = monomials(node, variables) if node.is_Add and node != f else None
        if terms is not None and {sum(m) for m in terms} in ({2}, {0, 2}):
            matrix = sp.hessian(node, variables) / 2
            if is_nonzero(matrix[0, 0]):
                yield matrix * usual_sign(matrix[0, 0])


def _radial(whole: sp.Expr, given: Duals) -> Transform | None:
    """The transform of a function of a norm is a function of the dual norm."""
    variables, f, duals = list(given), sp.S.Zero, dict(given)
    for term in summands(whole, variables):
        scale, core = term.as_independent(*variables, as_Add=False)
        if core in duals:
            duals[core] -= scale
        else:
            f += term
    if f.is_polynomial(*variables) and sp.Poly(f, *variables).total_degree() < 3:
        return None
    metric = next((m for m in _metrics(f, variables) if _is_radial(f, variables, m)), None)
    if metric is None:
        return None
    minors = [reduced(metric[:n, :n].det()) for n in range(1, len(variables) + 1)]
    if any(sign_of(minor) in (0, -1) for minor in minors):
        return None
    rho, size = sp.Dummy("rho", positive=True), sp.Dummy("sigma", positive=True)
    axis = dict.fromkeys(variables, sp.S.Zero) | {variables[0]: rho / sp.sqrt(metric[0, 0])}
    profile = sp.powsimp(sp.powdenest(f.xreplace(axis)))
    law = sp.powsimp(derivative(profile, rho))
    if profile.has(sp.Abs) and any(kink.has(rho) for kink in profile.atoms(sp.Abs)):
        return None
    if _is_negative(law, rho) or not is_finite(threshold := value_at(law, rho, sp.S.Zero)):
        return None
    adjugate, determinant = _invert(metric)
    loads = list(duals.values())
    norm = sp.sqrt(_form(adjugate, loads) / determinant) if len(loads) > 1 else sp.Abs(loads[0])
    scale = sp.factor_terms(law - threshold).as_independent(rho, as_Add=False)[0]
    assumed = [m > 0 for m in (*minors, threshold, scale) if sign_of(m) is None]
    assumed += _growing(law, rho)
    if sign_of(scale) == -1:
        return None
    found = conjugate(law, profile, rho, rho, [sp.S.One])
    if found.kind == "constraint":
        bound = sp.Le(norm, threshold, evaluate=False)
        zeros = dict.fromkeys(variables, sp.S.Zero)
        return Transform(found.value, zeros, domain=(bound,), assumed=(*assumed,), kinked=(*zeros,))
    if found.root is None:
        return None
    held = norm if threshold == 0 else sp.Max(norm, threshold, evaluate=False)

    def placed(expr: sp.Expr) -> sp.Expr:
        return expr.xreplace({DUAL: size}).xreplace({size: held})

    directions = adjugate * sp.Matrix(loads) / (determinant * norm)
    directions = directions if len(loads) > 1 else [sp.sign(loads[0])]
    return Transform(
        placed(found.value),
        {v: placed(found.root) * d for v, d in zip(variables, directions, strict=True)},
        branches={variables[0]: (ALONG, -ALONG)} if len(loads) == 1 else {},
        # A power's own domain only says that a norm is not negative.
        domain=tuple(r.func(*map(placed, r.args), evaluate=False) for r in found.domain if r.rhs),
        assumed=tuple(assumed),
    )


def _is_radial(f: sp.Expr, variables: Sequence[sp.Symbol], metric: sp.Matrix) -> bool:
    if len(variables) == 1:
        return vanishes(f - f.xreplace({variables[0]: -variables[0]}))
    pairs = zip((derivative(f, v) for v in variables), metric * sp.Matrix(variables), strict=True)
    return all(vanishes(g * n - h * m) for (g, m), (h, n) in combinations(pairs, 2))


def _is_negative(law: sp.Expr, rho: sp.Symbol) -> bool:
    formula = concrete(law)
    symbols, small = formula.free_symbols, {rho: sp.Float(0.01)}
    values = (value(formula, dict.fromkeys(symbols, sp.Float(v)) | small) for v in (0.3, 2.1))
    return all(found is not None and found.is_negative for found in values)
