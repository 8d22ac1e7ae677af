"""Other forms of a problem, for an end at which its equation loses its highest derivative."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from symvar.algebra.jets import Along, evaluated, folded, jet, jets_in, split
from symvar.algebra.polynomials import linear_parts
from symvar.algebra.signs import sign_of
from symvar.calculus.second_order.standard_form import standard_form
from symvar.core.errors import InputError, UnsupportedError
from symvar.model.guesses import Functions
from symvar.model.statement import Statement
from symvar.model.system import System
from symvar.notation.problem import Problem
from symvar.reductions.first_order_system import reduced
from symvar.reductions.fluxes import conserved
from symvar.reductions.singular_points import degenerates

_Form = tuple[tuple[sp.Expr, ...], tuple[sp.Expr, ...]]  # equations, and their `branch`


def restated(problem: Problem, statement: Statement, guess: Functions | None) -> list[System]:
    """Systems whose solutions solve the problem, and are smoother than in the typed form."""
    systems: list[System] = []
    for equations, terms in (*_self_adjoint(problem, statement), *_branches(statement, guess)):
        with suppress(InputError, UnsupportedError):
            system = reduced(replace(statement, equations=equations), True)
            systems.append(replace(system, branch=terms))
    return systems


def _self_adjoint(problem: Problem, statement: Statement) -> Iterator[_Form]:
    """y y'' + y'^2 as (y y')', if the conductivity is zero at a value that is given."""
    if len(statement.equations) > 1:
        return
    try:
        form = standard_form(problem)
    except (InputError, UnsupportedError):
        return
    if len(form.layers) == 1 and degenerates(statement, form.k):
        (layer,) = form.layers
        yield (Along(layer.p * form.k * jet(form.y.name, 1)) - layer.g,), ()


def _branches(statement: Statement, guess: Functions | None) -> Iterator[_Form]:
    """A flux u'^2 as |u'| u' or its negative, by the sign of u'. A guess picks the sign."""
    x, (a, b) = statement.x, statement.ends
    for slope in (s for s in jets_in(sp.Tuple(*statement.equations)) if split(s)[1]):
        zeros = {condition.as_coeff_Mul()[1] for condition in statement.conditions}
        pinned = any(term.expr == slope for s, term in statement.terms.items() if s in zeros)
        if not (pinned or sp.Tuple(*statement.equations).has(Along)):
            continue  # u' u'' asks for a smooth u', which may well change sign
        guessed = sign_of(evaluated(slope, guess or {}, x).subs(x, (a + b) / 2))
        for sign in [guessed] if guessed else [1, -1]:
            equations = tuple(_on_branch(e, x, slope, sign) for e in statement.equations)
            if equations != statement.equations:
                yield equations, (sign * slope,)


def _on_branch(equation: sp.Expr, x: sp.Symbol, slope: sp.Symbol, sign: int) -> sp.Expr:
    def made_odd(flux: sp.Expr) -> sp.Expr:
        weight, law = flux.as_independent(slope, as_Add=False)
        if law.is_Pow and law.base == slope and law.exp.is_even and law.exp.is_positive:
            flux = folded(weight * sign * slope * abs(slope) ** (law.exp - 1))
        return Along(flux)

    if equation.has(Along):
        return equation.replace(Along, made_odd)
    top = jet(slope.name, 1)
    if (line := linear_parts(equation, top)) is None:
        return equation
    signed = line[0].xreplace({slope: sign * abs(slope)}) * top + line[1]
    lifted = conserved(signed, x)
    return lifted if lifted.has(Along) else equation
