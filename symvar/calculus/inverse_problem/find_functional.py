"""From a problem of any order, in any number of unknowns, to its functional."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from symvar.algebra.derivatives import derivative, merged
from symvar.algebra.jets import carried_out
from symvar.algebra.leading_terms import leading
from symvar.algebra.polynomials import free_of, linear_parts, reduced
from symvar.algebra.signs import usual_sign
from symvar.algebra.zero_test import is_finite, vanishes
from symvar.calculus.antiderivatives import potential
from symvar.calculus.functionals.atoms import Atom, flatten, in_fields, nonzero_partials
from symvar.calculus.functionals.functional import Functional
from symvar.calculus.functionals.variations import euler_lagrange, first_variation
from symvar.calculus.inverse_problem.helmholtz_conditions import NoLagrangian
from symvar.calculus.inverse_problem.lagrangian_density import Visited, find_lagrangian
from symvar.calculus.jumps import require_local
from symvar.calculus.linear_equations import solve_linear
from symvar.calculus.sample_points import differs
from symvar.core.errors import InputError, OutsideClass
from symvar.model.condition_count import check_condition_count
from symvar.model.statement import statement_of
from symvar.notation.printing import plain
from symvar.notation.problem import Problem


@dataclass(frozen=True)
class Variational:
    """The integral of `lagrangian` over `interval`, plus `boundary`, is stationary at a solution.

    Everything is in the problem's own variable and unknowns, with its lets substituted.

    multiplier:  row i times the column of (left side - right side) of the typed equations is the
                 Euler-Lagrange expression of fields[i]. The identity for a typed Lagrangian. The
                 two sets of equations are equivalent only where it is finite and regular.
    boundary:    the potentials of the natural conditions, in point values such as y(1) and y'(0).
    essential:   conditions to impose, each solved for one point value. A right side may hold
                 other point values, as a periodic condition does.
    constraints: typed conditions that hold integrals, which only a typed Lagrangian may have.
    orders:      the highest derivative of each field in the Lagrangian.
    singular:    the ends at which a momentum vanishes whatever the fields do.

    The typed conditions imply the natural ones. The converse needs momenta that are one-to-one in
    the highest derivatives, as those of a strictly convex Lagrangian are.
    """

    fields: tuple[sp.Expr, ...]
    interval: tuple[sp.Expr, sp.Expr]
    lagrangian: sp.Expr
    multiplier: sp.ImmutableMatrix
    boundary: sp.Expr
    essential: tuple[sp.Eq, ...]
    constraints: tuple[sp.Eq, ...]
    orders: tuple[int, ...]
    singular: tuple[sp.Expr, ...]

    @property
    def functional(self) -> Functional:
        action = sp.Integral(self.lagrangian, (self.fields[0].args[0], *self.interval))
        return Functional(action + self.boundary, self.fields, (*self.essential, *self.constraints))


def lagrangian_of(problem: Problem) -> Variational:
    """The Lagrangian, multiplier and boundary potentials of `problem`, each shown exactly.

    Raises NoLagrangian, an UnsupportedError that names the condition which fails, or OutsideClass.
    """
    statement, fields = statement_of(problem), problem.unknowns
    require_local(statement)
    interval, typed = (
        statement.ends,
        [in_fields(c, statement, fields) for c in statement.conditions],
    )
    constraints = [c for c in typed if flatten(c, fields).integrals]
    residuals = [c for c in typed if c not in constraints]
    if not is_finite(sp.Tuple(*typed)):
        raise InputError("a condition is not finite once its values are put in")
    if statement.lagrangian is None:
        if constraints:
            raise OutsideClass("a condition holds an integral of an unknown")
        equations = [in_fields(each, statement, fields) for each in statement.equations]
        visited = _visited(residuals, fields)
        lagrangian, matrix = find_lagrangian(equations, fields, visited, interval)
    else:
        lagrangian = in_fields(carried_out(statement.lagrangian, statement.x), statement, fields)
        matrix = sp.ImmutableMatrix(sp.eye(len(fields)))
    held = nonzero_partials(lagrangian, fields)
    orders = tuple(max((a.order for a in held if a.field == f), default=0) for f in fields)
    if not any(orders):
        raise OutsideClass("the problem holds no derivative, so it is not a boundary-value problem")
    ends = _Ends(lagrangian, fields, orders, interval, residuals, problem.lagrangian is not None)
    return Variational(
        fields,
        interval,
        lagrangian,
        matrix,
        ends.boundary,
        ends.essential,
        tuple(sp.Eq(c, 0, evaluate=False) for c in constraints),
        orders,
        ends.singular,
    )


def _visited(residuals: Sequence[sp.Expr], fields: Sequence[sp.Expr]) -> Visited:
    found: Visited = {}
    for residual in residuals:
        flat = flatten(residual, fields)
        for symbol, atom in flat.atoms.items() if len(flat.atoms) == 1 else ():
            if (line := linear_parts(flat.expr, symbol)) is not None and line[0] != 0:
                found.setdefault(Atom(atom.field, atom.order), []).append(-line[1] / line[0])
    return found


def _is_zero_only_at_zero(f: sp.Expr, v: sp.Symbol) -> bool:
    """Whether f = 0 says v = 0, as it does for v, |v|^(n - 1) v and v/sqrt(1 + v^2)."""
    degree = sp.S.Zero
    for base, n in merged(reduced(merged(f))).as_powers_dict().items():
        if base in (v, abs(v)) and not sp.S(n).has(v):
            degree += n
        elif base.has(v) and base != sp.sign(v) and not base.is_positive:
            return False
    return degree != 0 and usual_sign(degree) > 0


def _factors(expr: sp.Expr, part: int) -> set[sp.Expr]:
    """Those of the numerator (0) or of the denominator (1), without their powers."""
    product = sp.factor_terms(reduced(expr).as_numer_denom()[part])
    return {factor.base if factor.is_Pow else factor for factor in sp.Mul.make_args(product)}


class _Ends:
    """The typed conditions, sorted into essential ones and the potentials of natural ones."""

    def __init__(
        self,
        lagrangian: sp.Expr,
        fields: Sequence[sp.Expr],
        orders: Sequence[int],
        interval: tuple[sp.Expr, sp.Expr],
        residuals: Sequence[sp.Expr],
        may_omit: bool,
    ) -> None:
        self.x, self.fields, self.lagrangian = fields[0].args[0], fields, lagrangian
        ends = first_variation(sp.Integral(lagrangian, (self.x, *interval)), fields).ends
        parts = (residuals, [atom.expr for atom in ends], ends.values())
        self.flat = flat = flatten(sp.Tuple(*(sp.Tuple(*part) for part in parts)), fields)
        stated, varied, momenta = merged(flat.expr)
        for atom in flat.atoms.values():
            if atom.point not in interval:
                raise OutsideClass(f"the condition at {atom.point} is not at an end")
        if not is_finite(momenta):
            raise OutsideClass("a coefficient of the Lagrangian is not finite at an end")
        ranked = sorted(flat.atoms, key=lambda s: flat.atoms[s].key, reverse=True)
        order = dict(zip(fields, orders, strict=True))
        low = [s for s in ranked if flat.atoms[s].order < order[flat.atoms[s].field]]
        self.high = [s for s in ranked if s not in low]
        forces = {s: e for s, e in zip(varied, momenta, strict=True) if s in low}
        idle = [s for s in forces if vanishes(forces[s])]
        self.singular = tuple(dict.fromkeys(flat.atoms[s].point for s in idle))
        kept = [c for c in stated if not self._follows_from_regularity(c)]
        silent = set(self.singular) - {flat.atoms[s].point for s in forces if s not in idle}
        idle_ends = [s for s, atom in flat.atoms.items() if s in idle or atom.point in silent]
        if any(c.has(*idle_ends) for c in kept if idle):
            raise OutsideClass(
                f"{self.x} = {self.singular[0]} is a singular point, and the condition there is "
                "not one that every bounded solution meets. Leave it out and give the interval."
            )
        fixed, unsolved = solve_linear((c for c in kept if not c.has(*self.high)), low)
        if unsolved:
            raise (OutsideClass if unsolved[0].has(*low) else InputError)(
                f"a condition comes to {self._shown(unsolved[0])} = 0, which gives no one value"
            )
        natural = [c.xreplace(fixed) for c in kept if c.has(*self.high)]
        free = {}
        for t in reversed([s for s in low if s not in fixed]):
            force = sp.Add(*(e * derivative(fixed.get(s, s), t) for s, e in forces.items()))
            if not vanishes(force := force.xreplace(fixed)):
                free[t] = force
        if not may_omit and len(natural) != len(free):
            if self._is_degenerate(orders):
                raise OutsideClass(
                    f"the Lagrangian {plain(lagrangian, self.x)} is degenerate in its highest "
                    "derivatives, as a mixed principle is. Eliminate the unknowns that are fluxes."
                )
            if len(kept) != len(low) - len(idle):
                check_condition_count(len(low) - len(idle), len(kept))
            raise NoLagrangian(self._mismatch(f"{len(free)} natural conditions are needed"))
        self.boundary = flat.restore(self._potential(self._laws(natural, free, may_omit), fixed))
        self.essential = tuple(
            sp.Eq(flat.restore(s), flat.restore(e), evaluate=False) for s, e in fixed.items()
        )

    def _is_degenerate(self, orders: Sequence[int]) -> bool:
        """Whether the equations are of lower order than twice the Lagrangian's."""
        tops = [Atom(f, n).expr for f, n in zip(self.fields, orders, strict=True) if n]
        lagrangian, *symbols = flatten(sp.Tuple(self.lagrangian, *tops), self.fields).expr
        hessian = [[derivative(derivative(lagrangian, a), b) for a in symbols] for b in symbols]
        return vanishes(sp.Matrix(hessian).det(method="berkowitz"))

    def _shown(self, expr: sp.Expr) -> str:
        return plain(self.flat.restore(expr), self.x)

    def _mismatch(self, reason: str) -> str:
        return (
            f"the equations have the Lagrangian {plain(self.lagrangian, self.x)}, but the "
            f"conditions are not those of a variational principle: {reason}"
        )

    def _follows_from_regularity(self, condition: sp.Expr) -> bool:
        """Whether an equation, at a singular end, says the same of every smooth solution."""
        atoms = {s: a for s, a in self.flat.atoms.items() if condition.has(s)}
        if len(atoms) != 1 or (atom := next(iter(atoms.values()))).point not in self.singular:
            return False
        if (line := linear_parts(condition, next(iter(atoms)))) is None or not vanishes(line[1]):
            return False
        for field in self.fields:
            equation = euler_lagrange(self.lagrangian, field, self.fields)
            flat = flatten(sp.Tuple(equation, Atom(atom.field, atom.order).expr), self.fields)
            found = leading(flat.expr[0], self.x, atom.point, 1)
            alone = found is not None and found[0].free_symbols & set(flat.atoms) == {flat.expr[1]}
            if found is not None and alone and _is_zero_only_at_zero(found[0], flat.expr[1]):
                return True
        return False

    def _laws(
        self, natural: Sequence[sp.Expr], free: Mapping[sp.Symbol, sp.Expr], may_omit: bool
    ) -> dict[sp.Symbol, sp.Expr]:
        """For each free end value, its momentum as the conditions give it in the end values."""
        values, unsolved = solve_linear(natural, self.high)
        laws = {}
        for t, force in free.items():
            law: sp.Expr | None = force.xreplace(values)
            for condition in unsolved:  # not linear in a derivative, but perhaps in the momentum
                law = self._less_multiple(law, condition)
            for symbol in self.high:
                law = None if law is None else free_of(law, symbol)
            if law is not None:
                laws[t] = law
            elif not may_omit:
                reason = f"they do not fix {self._shown(force)}, the momentum of {self._shown(t)}"
                raise NoLagrangian(self._mismatch(reason))
        used = [
            *values,
            *(next(s for s in self.high if c.has(s)) for c in unsolved if c.has(*self.high)),
        ]
        jacobian = sp.Matrix([[derivative(free[t], s) for s in used] for t in laws])
        if len(laws) != len(natural) or len(used) != len(laws) or not differs(jacobian.det()):
            raise NoLagrangian(self._mismatch("they do not each fix the momentum of a free value"))
        typed = sp.Matrix([[derivative(condition, s) for s in used] for condition in natural])
        if typed.has(*free):
            self._check_no_loss(typed.det(), jacobian.det(), laws.values(), list(free))
        return laws | {t: sp.S.Zero for t in free if t not in laws}

    def _check_no_loss(
        self, typed: sp.Expr, natural: sp.Expr, laws: Iterable[sp.Expr], free: Sequence[sp.Symbol]
    ) -> None:
        """Refuse to cancel a factor whose zeros meet a condition and leave no pole in its law.

        `typed` and `natural` are the Jacobians of the two sets of conditions in the derivatives.
        """
        lost = (_factors(typed, 0) & _factors(natural / typed, 1)).difference(
            *(_factors(law, 1) for law in laws)
        )
        for factor in sorted(lost, key=sp.default_sort_key):
            if factor.has(*free) and not factor.is_nonzero:
                raise OutsideClass(
                    f"a condition may also hold where {self._shown(factor)} = 0, whatever the "
                    "derivatives are. Cancel that factor if such solutions are not wanted."
                )

    def _less_multiple(self, force: sp.Expr, condition: sp.Expr) -> sp.Expr:
        for symbol in self.high:
            if force.has(symbol) and (slope := merged(derivative(condition, symbol))) != 0:
                ratio = free_of(reduced(merged(derivative(force, symbol)) / slope), symbol)
                if ratio is not None and not ratio.has(*self.high):
                    rest = force - ratio * condition
                    return rest.subs(symbol, 1) if vanishes(derivative(rest, symbol)) else force
        return force

    def _potential(
        self, laws: Mapping[sp.Symbol, sp.Expr], fixed: Mapping[sp.Symbol, sp.Expr]
    ) -> sp.Expr:
        """The B whose derivative in each free value cancels that value's momentum."""
        for s, t in ((s, t) for s in laws for t in laws if s.dummy_index < t.dummy_index):
            one, other = derivative(laws[s], t), derivative(laws[t], s)
            if not vanishes(one - other):
                a, b, one, other = map(self._shown, (s, t, one, other))
                raise NoLagrangian(
                    self._mismatch(
                        f"they are not symmetric. The momentum of {a} changes with {b} at the "
                        f"rate {one}, and that of {b} with {a} at the rate {other}"
                    )
                )
        total, visited = sp.S.Zero, [e for e in fixed.values() if not e.has(*self.flat.atoms)]
        for t, law in laws.items():
            rest = -law - derivative(total, t)
            total += potential(rest if not total.has(t) else reduced(rest), t, visited)
        if not all(vanishes(derivative(total, t) + law) for t, law in laws.items()):
            raise OutsideClass(
                "the potential of the conditions needs an integral that was not found"
            )
        return total
