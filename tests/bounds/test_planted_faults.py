"""A fault in a reduction makes the proof fail, whichever part of its result it is planted in."""

from dataclasses import fields, is_dataclass, replace

import pytest
import sympy as sp

import symvar
from symvar import Problem, solve
from symvar.bounds.scalar.certificate import ScalarProblem
from symvar.bounds.system.action import action_of
from symvar.bounds.system.certificate import SystemProblem
from symvar.calculus.inverse_problem.find_functional import lagrangian_of
from symvar.calculus.second_order.standard_form import standard_form
from symvar.core.errors import UnsupportedError
from symvar.model.euler_lagrange import completed
from symvar.model.statement import statement_of
from symvar.reductions.canonical_scaling import canonical
from symvar.reductions.first_order_system import reduced
from symvar.solving import api, system_route

STEP = "piecewise((2, x < 1/2), (1, x >= 1/2))"
SCALAR = {
    "conductivity": ("((1 + x)*(1 + y^2)*y')' = y^3 + x", "y(0) = 1", "y'(1) + 2*y(1) = 3"),
    "sphere": ("y'' + 2*y'/x = exp(y)", "y'(0) = 0", "y(1) = 1"),
    "materials": (f"({STEP}*y')' = y + 1", "y(0) = 1", "y(1) = 2"),
    "drift": ("y'' + 3*x*y' = sinh(y)", "y'(0) = 1", "y(1) = 2"),
}
SYSTEMS = {
    "no Lagrangian": ("y''' + y*y'' = x", "y(0) = 1", "y'(0) = y(1) + 1", "y'(1) = 2"),
    "stepped beam": (f"({STEP}*y'')'' = 1", "y(0) = 1", "y'(0) = 2", "y''(1) = 3", "y(1) = 4"),
    "power law": ("(abs(y')*y')' = y + 1", "y(0) = 1", "y'(1) = 2"),
    "inner point and integral": ("y'' = y*y' + 1", "y(1/3) = 1", "integral(y^2, x, 0, 1) = 2"),
    "root at an end": ("y'' + y*y' = x^(-1/2)", "y(0) = 1", "y(1) = 2"),
    "differentiated": ("y''^3 + y'' = y + x", "y(0) = 1", "y(1) = 2"),
}
FAULT = sp.Rational(1, 100)


def spoilt(item, skip=()):
    """Copies of a nested structure, each with one formula changed by a term of 1%."""
    if isinstance(item, sp.Expr):
        yield item + FAULT * (sp.Mul(*item.free_symbols) if item.free_symbols else 1)
    elif isinstance(item, dict):
        for key, value in item.items():
            yield from (item | {key: other} for other in spoilt(value, skip))
    elif type(item) is tuple:
        for i, value in enumerate(item):
            yield from ((*item[:i], other, *item[i + 1 :]) for other in spoilt(value, skip))
    elif is_dataclass(item):
        for name in (field.name for field in fields(item) if field.name not in skip):
            yield from (
                replace(item, **{name: other}) for other in spoilt(getattr(item, name), skip)
            )


def passes(check, *arguments):
    try:
        check(*arguments)
    except UnsupportedError:
        return False
    return True


def parts(statements):
    problem = Problem(*statements)
    return problem, completed(statement_of(problem))


@pytest.mark.parametrize("case", SCALAR)
def test_in_the_self_adjoint_form(case):
    problem, statement = parts(SCALAR[case])
    sound = canonical(standard_form(problem))
    assert passes(ScalarProblem.check, statement, sound)
    faulty = list(spoilt(sound, skip=("x", "y", "order", "value", "floor", "ceiling")))
    for side, end in enumerate(sound.form.ends):
        if end.kind == "value":
            ends = list(sound.form.ends)
            ends[side] = replace(end, value=end.value + FAULT)
            faulty.append(replace(sound, form=replace(sound.form, ends=tuple(ends))))
    survivors = [each for each in faulty if passes(ScalarProblem.check, statement, each)]
    # A constant in a potential changes the J that is shown, and the action with it.
    assert len(faulty) > 15
    assert all(each.first_order == sound.first_order for each in survivors)
    assert all(each.form.layers == sound.form.layers for each in survivors)
    assert all(
        (a.potential - b.potential).is_number and replace(a, potential=0) == replace(b, potential=0)
        for each in survivors
        for a, b in zip(each.form.ends, sound.form.ends, strict=True)
    )


@pytest.mark.parametrize("case", SYSTEMS)
def test_in_the_first_order_system(case):
    _, statement = parts(SYSTEMS[case])
    sound = reduced(statement, True)
    assert passes(SystemProblem.check, statement, sound)
    faulty = list(spoilt(sound, skip=("x", "states", "smoothness")))
    for layer, tops in enumerate(sound.tops):  # and the same fault in both places
        for top, value in tops.items():
            wrong = {sound.density(value, layer): sound.density(value + FAULT, layer)}
            rates = tuple(wrong.get(rate, rate) for rate in sound.rates[layer])
            faulty.append(
                replace(
                    sound,
                    tops=(
                        *sound.tops[:layer],
                        tops | {top: value + FAULT},
                        *sound.tops[layer + 1 :],
                    ),
                    rates=(*sound.rates[:layer], rates, *sound.rates[layer + 1 :]),
                )
            )
    assert len(faulty) > 7
    assert [each for each in faulty if passes(SystemProblem.check, statement, each)] == []


def test_a_slope_that_is_kept_continuous_in_place_of_the_flux():
    _, statement = parts(SCALAR["materials"])
    expanded = Problem(f"{STEP}*y'' = y + 1", "y(0) = 1", "y(1) = 2")
    assert not passes(ScalarProblem.check, statement, canonical(standard_form(expanded)))
    assert not passes(SystemProblem.check, statement, reduced(statement_of(expanded), True))


@pytest.mark.parametrize("extra", ["y^2/100", "y'(1)/100", None])
def test_a_functional_of_another_problem_is_dropped(extra):
    problem, statement = parts(("y'''' = 1", "y(0) = 0", "y'(0) = 0", "y''(1) = 0", "y'''(1) = 0"))
    system, functional = reduced(statement, True), lagrangian_of(problem).functional
    (y,), x, expr = problem.unknowns, problem.variable, functional.expr
    if extra == "y^2/100":
        expr = sp.Integral(expr.function + y**2 / 100, *expr.limits)
    elif extra is not None:
        expr += sp.Subs(y.diff(x), x, 1) / 100
    action = action_of(problem, expr, functional.admissible, system)
    assert (SystemProblem.check(statement, system, action).shape is None) == (extra is not None)


def test_no_number_comes_of_a_fault_in_both_reductions(monkeypatch):
    wrong = Problem("y'' = 1.01*y", "y(0) = 0", "y(1) = 1")
    monkeypatch.setattr(api, "standard_form", lambda _: standard_form(wrong))
    problem = Problem("y'' = y", "y(0) = 0", "y(1) = 1")
    number = solve(problem, digits=10, at="1/2").values[0]["y"]  # by the theorem for systems
    assert abs(number.value - float(sp.sinh(0.5) / sp.sinh(1))) < 1e-10
    monkeypatch.setattr(system_route, "reduced", lambda _, flag: reduced(statement_of(wrong), flag))
    with pytest.raises(symvar.UnsupportedError, match="could not be shown to meet the typed"):
        solve(problem, digits=10)
