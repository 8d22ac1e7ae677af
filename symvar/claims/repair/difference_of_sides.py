"""The difference between the sides of a refuted claim, in a form fit to be shown."""

import sympy as sp

from symvar.claims.formulas.goal import Goal
from symvar.claims.formulas.jets_and_derivatives import BINDERS, put
from symvar.claims.prove.closed_forms import ask_sympy, gather_integrals, to_closed_form
from symvar.claims.prove.zero_by_cases import is_zero, prove_zero

_WAVES = (sp.sin, sp.cos, sp.tan, sp.sinh, sp.cosh, sp.tanh)


def difference(goal: Goal) -> sp.Expr:
    """The left side minus the right, in the shortest form found."""
    forms = [goal.gap]
    gap = (
        to_closed_form(gather_integrals(goal.gap, goal.domain), goal.domain)
        if goal.gap.has(*BINDERS)
        else goal.gap
    )
    forms.append(gap)
    if not gap.has(*BINDERS):
        outcome = prove_zero(gap, goal.domain)
        is_whole = outcome.where == goal.domain.about(gap) and not outcome.is_on_tie
        if outcome.rest is not None and is_whole and sp.count_ops(outcome.rest) < 400:
            forms += [outcome.rest, sp.factor(outcome.rest)]
    if sp.count_ops(gap) < 200:
        forms.append(sp.factor_terms(sp.expand(gap, log=False)))
    if sp.count_ops(gap) < 40 and gap.has(*_WAVES) and not gap.has(*BINDERS):
        short = ask_sympy(sp.trigsimp, gap)
        forms += [short] if short is not None and is_zero(gap - short, goal.domain) else []
    forms = [form.replace(sp.exp, _as_power) for form in forms]
    return min(
        (put(form, {}) for form in forms if not form.has(sp.nan)), key=sp.count_ops, default=gap
    )


def _as_power(exponent: sp.Expr) -> sp.Expr:
    logs = [factor for factor in sp.Mul.make_args(exponent) if isinstance(factor, sp.log)]
    return logs[0].args[0] ** (exponent / logs[0]) if len(logs) == 1 else sp.exp(exponent)
