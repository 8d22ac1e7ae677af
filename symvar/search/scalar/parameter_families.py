"""A problem as one of a family, along one of the names in it."""

from dataclasses import replace

import sympy as sp

from symvar.calculus.second_order.standard_form import standard_form
from symvar.model.canonical_equations import Canonical, domain, frozen_outside
from symvar.model.self_adjoint_form import Form
from symvar.notation.problem import Problem, with_values
from symvar.reductions.canonical_scaling import canonical
from symvar.search.continuation.families import family
from symvar.search.equations import Equations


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
    form = standard_form(with_values(problem, {name: free}, check=False))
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
