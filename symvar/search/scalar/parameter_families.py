"""A problem as one of a family, along one of the names in it."""

import copy
from dataclasses import replace

import sympy as sp

from symvar.calculus.second_order.standard_form import standard_form
from symvar.model.canonical_equations import Canonical, domain, frozen_outside
from symvar.model.self_adjoint_form import Form
from symvar.notation.formulas.substitution import resolved
from symvar.notation.problem import Problem
from symvar.reductions.canonical_scaling import canonical
from symvar.search.continuation.families import family
from symvar.search.equations import Equations


def with_value(problem: Problem, name: sp.Symbol, value: sp.Expr) -> Problem:
    """The problem with one name set afresh. Names that were defined by it follow."""
    typed, changed = dict(problem._typed_values) | {name: value}, copy.copy(problem)
    changed.__dict__.update(
        _typed_values=tuple(typed.items()),
        _values=tuple(resolved(typed).items()),
        parameters=tuple(each for each in problem.parameters if each != name),
    )
    return changed


def real_everywhere(system: Canonical) -> Canonical:
    """The system, frozen where a fractional power of y would not be real."""
    floor, ceiling = domain(system.form)
    return (
        frozen_outside(system, floor, ceiling) if floor.is_finite or ceiling.is_finite else system
    )


def family_along(
    problem: Problem, name: sp.Symbol, ends: tuple[sp.Expr, sp.Expr]
) -> tuple[Canonical, Equations]:
    """The problem with a name left free between two values. May raise UnsupportedError."""
    signs = {"positive": min(ends) >= 0, "negative": max(ends) <= 0}
    free = sp.Dummy(name.name, real=True, **{sign: True for sign, holds in signs.items() if holds})
    form = standard_form(with_value(problem, name, free))
    system = real_everywhere(canonical(_as_exponentials(form, free)))
    return system, family(system.first_order, free)


def _as_exponentials(form: Form, free: sp.Symbol) -> Form:
    """A weight x^m with m free is treated as a steep one."""
    if any(end.kind == "singular" for end in form.ends):
        return form

    def rewritten(p: sp.Expr) -> sp.Expr:
        powers = [each for each in p.atoms(sp.Pow) if each.exp.has(free) and each.base.has(form.x)]
        return p.xreplace({z: sp.exp(z.exp * sp.log(z.base), evaluate=False) for z in powers})

    return replace(form, layers=tuple(replace(a, p=rewritten(a.p)) for a in form.layers))
