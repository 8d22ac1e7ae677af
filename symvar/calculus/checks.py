"""Every derived principle, varied back to the problem as it was typed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from random import Random

import sympy as sp
from sympy.core.function import AppliedUndef

from symvar.calculus.algebra import is_finite, linear_parts, reduced, vanishes
from symvar.calculus.form import End, Layer
from symvar.calculus.jets import CURVATURE, SLOPE
from symvar.calculus.legendre import ALONG
from symvar.calculus.pair import Pair
from symvar.calculus.standard import Reduction
from symvar.calculus.variation import (
    Atom,
    at,
    directional,
    euler_lagrange,
    first_variation,
    flatten,
    partial,
    total_derivative,
)
from symvar.errors import UnsupportedError

_UNDONE = {sp.log: sp.exp, sp.asinh: sp.sinh, sp.atanh: sp.tanh}
_SAMPLES, _DIGITS = 3, 30

Identities = Iterator[tuple[sp.Expr, sp.Expr]]


class FailedCheck(UnsupportedError):
    """A derived principle did not vary back to what it was derived from."""


@dataclass(frozen=True)
class Check:
    """A step that was varied back: by exact algebra, or else to 30 digits at sample points."""

    statement: str
    exact: bool


def vary_back(pair: Pair, reduction: Reduction) -> tuple[Check, ...]:
    """Check each step of the derivation, or raise FailedCheck."""
    steps = {
        "varying J gives the equation and its natural conditions": _primal(pair, reduction),
        "H is the Legendre transform of L": _hamiltonian(pair),
        "varying either form of I gives the canonical equations and conditions": _mixed(pair),
        "G is I with the unknown eliminated, and varies back to the same equations": _dual(pair),
        "varying J and G twice gives the second variations": _second(pair),
    }
    fields = [pair.y, pair.q, pair.root, *pair.variations]
    return tuple(
        Check(statement, all([_holds(a, b, fields, statement) for a, b in identities]))  # noqa: C419
        for statement, identities in steps.items()
    )


def _holds(left: sp.Expr, right: sp.Expr, fields: Sequence[sp.Expr], statement: str) -> bool:
    """Whether the identity was shown exactly. Raises if it does not hold numerically either."""
    if left == right:
        return True
    left, right = flatten(sp.Tuple(left, right), fields).expr
    left, right = _denested(left), _denested(right)
    gap = left - right
    if vanishes(gap):
        return True
    small = gap.is_rational_function() and sp.count_ops(gap) < 300 and not gap.atoms(sp.Function)
    if small and all(abs(e.exp) < 20 for e in gap.atoms(sp.Pow)) and sp.cancel(gap) == 0:
        return True
    # Integrals are slow to evaluate, and the identity seldom depends on their values.
    opaque = {e: sp.Dummy() for e in sp.Tuple(left, right).atoms(sp.Integral)}
    if _agree(left.xreplace(opaque), right.xreplace(opaque)) or (opaque and _agree(left, right)):
        return False
    raise FailedCheck(
        f"the derivation is withheld, because this check failed: {statement}. "
        "Please report the problem as typed."
    )


def _denested(expr: sp.Expr) -> sp.Expr:
    """`expr` with each inverse function that meets its own function taken out."""
    if (
        not expr.has(ALONG)
        or expr.is_Atom
        or isinstance(expr, sp.Integral | sp.Derivative | sp.Subs)
    ):
        return expr
    expr = expr.func(*map(_denested, expr.args))
    if (
        expr.func in _UNDONE
        or isinstance(expr, sp.Abs)
        or (expr.is_Pow and not expr.exp.is_Integer)
    ):
        inner = expr.args[0]
        if (inner.is_Add or inner.is_Mul) and not (simpler := reduced(inner)).is_Add:
            inner = sp.powsimp(simpler)
        if inner.func is _UNDONE.get(expr.func):
            return inner.args[0]
        if expr.is_Pow and inner.as_base_exp()[0] == ALONG:
            return ALONG ** sp.cancel(inner.as_base_exp()[1] * expr.exp)
        return expr.func(inner, *expr.args[1:])
    return expr


def _agree(left: sp.Expr, right: sp.Expr) -> bool:
    random, sides, agreed = Random(0), sp.Tuple(left, right), 0
    functions = sorted({call.func for call in sides.atoms(AppliedUndef)}, key=str)
    for n, function in enumerate(functions):
        sides = sides.replace(function, lambda *a, n=n: n + 2 + sp.Add(*a) ** 3 + sp.Mul(*a))
    sides = sides.replace(lambda e: isinstance(e, sp.Derivative | sp.Subs), lambda e: e.doit())
    symbols = sorted(sides.free_symbols, key=sp.default_sort_key)
    for _ in range(4 * _SAMPLES):
        point = {s: sp.Float(random.uniform(0.2, 0.9), 3 * _DIGITS) for s in symbols}
        a, b = (side.subs(point).evalf(_DIGITS + 10) for side in sides)
        if not (a.is_number and b.is_number and is_finite(a - b)):
            continue
        if abs(a - b) > sp.Float(10) ** -_DIGITS * (abs(a) + abs(b) + sp.Float(10) ** -_DIGITS):
            return False
        if (agreed := agreed + 1) == _SAMPLES:
            return True
    return False


def _primal(pair: Pair, reduction: Reduction) -> Identities:
    y, form, natural = pair.y, pair.form, pair.problem.lagrangian is not None
    jets = {SLOPE: Atom(y, 1).expr, CURVATURE: Atom(y, 2).expr}
    varied = first_variation(pair.primal.expr, [y])
    typed = [pair.user(statement).xreplace(jets) for statement in reduction.typed]
    for layer, statement, factor in zip(form.layers, typed, reduction.multipliers, strict=True):
        expected = (
            euler_lagrange(statement, y, [y]) if natural else pair.user(form.k * factor) * statement
        )
        yield varied.euler[y, layer.left, layer.right], expected
    for end, condition, statement in zip(
        form.ends, reduction.conditions, (typed[0], typed[-1]), strict=True
    ):
        if end.kind != "flux":
            continue
        value, term = y.func(end.point), varied.ends[Atom(y, 0, end.point)]
        if condition is None:
            yield term, end.normal * at(partial(statement, Atom(y, 1), [y]), [y], end.point)
            continue
        slope = pair.user(-condition.rest / condition.factor, value)
        line = linear_parts(term.xreplace({Atom(y, 1, end.point).expr: SLOPE}), SLOPE)
        yield (term, sp.S.Zero) if line is None else (line[0] * slope, -line[1])


def _hamiltonian(pair: Pair) -> Identities:
    y, k, slope = pair.y, pair.user(pair.form.k), Atom(pair.y, 1)
    for layer in pair.form.layers:
        lagrangian, momentum = pair.lagrangian(layer), pair.momentum(layer)
        yield partial(lagrangian, slope, [y]), k * momentum
        energy = pair.hamiltonian(layer).xreplace({pair.q: momentum})
        yield energy + lagrangian, momentum * k * slope.expr


def _mixed(pair: Pair) -> Identities:
    y, q, form = pair.y, pair.q, pair.form
    k = pair.user(form.k)
    for functional in pair.mixed:
        varied = first_variation(functional.expr, [q, y])
        for layer in form.layers:
            span, p, g = (layer.left, layer.right), pair.user(layer.p), pair.user(layer.g)
            yield varied.euler[q, *span], k * Atom(y, 1).expr - q / p
            yield varied.euler[y, *span], k * (g - Atom(q, 1).expr)
        for end in form.ends:
            value, flow = y.func(end.point), end.normal * q.func(end.point)
            miss = end.normal * (pair.fixed(end) - pair.user(form.kirchhoff, value))
            law = pair.user(form.k, value) * (flow + pair.user(end.law, value))
            expected = (miss, sp.S.Zero) if end.kind == "value" else (sp.S.Zero, law)
            for field, term in zip((q, y), expected, strict=True):
                yield varied.ends.get(Atom(field, 0, end.point), sp.S.Zero), term


def _parts(pair: Pair) -> Iterator[tuple[Layer | End, sp.Expr, Atom, sp.Expr]]:
    """Each transformed part, its term in G, the atom of q that it transforms, and its root."""
    for part in pair.conjugates:
        if isinstance(part, Layer):
            yield part, -pair.dual_density(part), Atom(pair.q, 1), pair.root
        else:
            yield part, pair.dual_end(part), Atom(pair.q, 0, part.point), pair.end_root(part)


def _on_solution(pair: Pair, part: Layer | End, left: sp.Expr, right: sp.Expr) -> Identities:
    """The identity once q obeys the part's law, for each branch on which the unknown may lie."""
    inside = isinstance(part, Layer)
    if isinstance(part, Layer):
        atom, law, names = Atom(pair.q, 1), part.g, (pair.y, pair.root)
    else:
        atom, law = Atom(pair.q, 0, part.point), -part.normal * part.law
        names = (pair.y.func(part.point), pair.end_root(part))
    for branch in pair.conjugates[part].branches or (pair.form.y,):
        value = branch.xreplace({pair.form.x: pair.x}) if inside else branch
        there = {atom.expr: pair.user(law, value)} | dict.fromkeys(names, value)
        yield left.xreplace(there), right.xreplace(there)


def _dual(pair: Pair) -> Identities:
    q, kirchhoff = pair.q, pair.form.kirchhoff
    for part, term, atom, root in _parts(pair):
        if isinstance(part, Layer):
            mixed, level = pair.mixed_densities(part)[1], -pair.user(kirchhoff)
            yield partial(term, Atom(q, 0), [q]), -q / pair.user(part.p)
        else:
            mixed = pair.mixed_ends(part)[1]
            level = part.normal * pair.user(kirchhoff, pair.y.func(part.point))
        yield from _on_solution(pair, part, term, mixed)
        if pair.conjugates[part].kind != "constraint":
            yield from _on_solution(pair, part, partial(term, atom, [q]), level)
        if pair.conjugates[part].kind == "implicit":
            yield from _on_solution(pair, part, _along(term, root), sp.S.Zero)
    for end in pair.form.ends:
        if end.kind == "value":
            yield pair.dual_end(end), pair.mixed_ends(end)[1]


def _along(expr: sp.Expr, root: sp.Expr) -> sp.Expr:
    """The derivative with respect to an auxiliary function or symbol."""
    if root.is_Symbol:
        stand_in = sp.Function("root")(sp.Dummy())
        return _along(expr.xreplace({root: stand_in}), stand_in).xreplace({stand_in: root})
    return partial(expr, Atom(root, 0), [root])


def _second(pair: Pair) -> Identities:
    y, q, (v, w), form = pair.y, pair.q, pair.variations, pair.form
    move = {y: v / pair.user(form.k)}
    terms: dict[Layer | End, sp.Expr] = {layer: pair.lagrangian(layer) for layer in form.layers}
    terms |= {end: pair.user(end.potential, y.func(end.point)) for end in form.ends}
    for part, term in terms.items():
        twice = directional(directional(term, move, [y, v]), move, [y, v])
        yield twice, pair.primal_curvature(part)
    for part, term, atom, root in _parts(pair):
        once = directional(term, {q: w}, [q, w])
        twice = directional(once, {q: w}, [q, w])
        if pair.conjugates[part].kind == "implicit":
            law = part.g if isinstance(part, Layer) else -part.normal * part.law
            step = total_derivative(w, [w]) if atom.point is None else w.func(atom.point)
            twice += _along(once, root) * step / _along(pair.user(law, root), root)
        yield from _on_solution(pair, part, twice, -pair.dual_curvature(part))
