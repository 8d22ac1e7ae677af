import dataclasses
import pickle

import pytest
import sympy as sp

import symvar
from symvar import Problem, derive
from symvar.calculus.duality import chain_of_principles as duality
from symvar.calculus.duality import fenchel_transform as fenchel
from symvar.calculus.duality import legendre_transform as legendre
from symvar.calculus.duality.identities import FailedCheck
from symvar.calculus.second_order import dual_pair as pair
from symvar.calculus.second_order import integrating_factor as multiplier
from symvar.calculus.second_order import standard_form as standard

x, N, eps, k = sp.symbols("x N eps k")
y, q, f, eta = (sp.Function(name) for name in ("y", "q", "f", "eta"))
FIN = ("y'(0) = 0", "y(1) = 1")
slope = q(x).diff(x)


def density(functional):
    (integral,) = functional.expr.atoms(sp.Integral)
    return functional.expr.coeff(integral) * integral.function


def test_the_fin_of_anderson_and_arthurs():
    found = derive(Problem("y'' = N^2*y^(1 + eps)", *FIN))
    (eps,) = found.lagrangian.free_symbols - {x, N}
    assert density(found.primal) == y(x).diff(x) ** 2 / 2 + N**2 * y(x) ** (2 + eps) / (2 + eps)
    power = (slope / N**2) ** ((2 + eps) / (1 + eps))
    assert (
        sp.simplify(density(found.dual) + q(x) ** 2 / 2 + (1 + eps) / (2 + eps) * N**2 * power) == 0
    )
    assert found.dual.expr.coeff(q(1)) == 1
    assert found.primal.admissible == (sp.Eq(y(1), 1),)
    assert set(found.dual.admissible) == {sp.Eq(q(0), 0), slope / N**2 >= 0}
    assert all(check.exact for check in found.checks)


def test_the_general_theory():
    found = derive(Problem("-y'' = f(y)", "y'(0) = 0", "y(1) = k", functions=["f(y)"]))
    assert found.hamiltonian.diff(y(x)) == f(y(x)) and found.hamiltonian.diff(q(x)) == q(x)
    assert found.canonical_equations == (sp.Eq(y(x).diff(x), q(x)), sp.Eq(slope, -f(y(x))))
    assert found.dual.definitions == (sp.Eq(slope, -f(eta(x))),)
    assert found.mixed[1].expr.coeff(q(1)) == k
    assert found.hypotheses[-1].relation == (-f(y(x)).diff(y(x)) >= 0)
    assert found.hypotheses[-1].status == "undecided"


def test_kirchhoff_is_given_back_in_the_unknown():
    found = derive(Problem("((1 + y/5)*y')' = y + y^4/5", *FIN))
    assert found.substitution.rhs == y(x) + y(x) ** 2 / 10
    assert found.dual.expr.coeff(q(1)) == sp.Rational(11, 10)
    assert found.primal.fields == (y(x),)


def test_a_linear_potential_gives_constraints():
    found = derive(Problem("-y'' = 3", "y'(0) = 2", "y'(1) + y(1) = 1"))
    assert set(found.dual.admissible) == {sp.Eq(q(0), 2), sp.Eq(slope, -3)}
    assert sp.expand(found.dual.expr - sp.Integral(q(x) ** 2 / 2, (x, 0, 1)) * -1) == sp.expand(
        -((1 - q(1)) ** 2) / 2
    )


@pytest.mark.parametrize(
    ("source", "status", "ranged"),
    [
        ("y^3", "proved", False),
        ("y^(5/4)", "proved", True),
        ("y^4", "proved", True),
        ("tanh(y) + sinh(y)", "proved", False),
        ("y*abs(y)", "proved", False),
        ("-y^3", "refuted", False),
        ("-1/y", "proved", True),
        ("-exp(y)", "refuted", False),
        ("sin(y)", "undecided", False),
        ("tan(y)", "undecided", False),
        ("y - sign(y)", "undecided", False),
        ("b*y", "undecided", False),
    ],
)
def test_only_what_is_true_is_proved(source, status, ranged):
    found = derive(Problem(f"y'' = {source}", *FIN)).hypotheses[-1]
    assert (found.status, bool(found.where)) == (status, ranged)


def test_assumptions_are_used():
    assert derive(Problem("y'' = b*y", *FIN, assume=["b > 0"])).hypotheses[-1].status == "proved"


def test_names_do_not_clash():
    found = derive(Problem("y'' = q*y + Q*y^3 + eta", *FIN))
    assert found.flux.name not in {"q", "Q"} and found.dual.auxiliaries[0].name != "eta"


@pytest.mark.parametrize(
    ("module", "name", "spoil"),
    [
        (standard, "potential", lambda e: e * sp.Rational(1001, 1000)),
        (multiplier, "integrating_factor", lambda e: e**2),
        (standard, "typed_end", lambda e: dataclasses.replace(e, potential=-e.potential)),
        (fenchel, "conjugate", lambda e: dataclasses.replace(e, value=e.value + 1)),
        (legendre, "_one_sided_power", lambda e: dataclasses.replace(e, primitive=lambda w: w**2)),
        (duality, "transform", lambda e: dataclasses.replace(e, value=-e.value)),
        (duality.Duality, "work", lambda e: 2 * e),
        (pair.Pair, "stiffness", lambda e: 2 * e),
    ],
)
def test_a_wrong_step_is_caught(monkeypatch, module, name, spoil):
    sound = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *args: spoil(sound(*args)))
    with pytest.raises(FailedCheck):
        derive(Problem("y'' + y' = y^(5/4)", "y'(0) = y(0)", "y(1) = 1"))


def test_results_are_immutable_picklable_sympy():
    found = derive(Problem("y'' = N^2*(y + y^4)", *FIN))
    assert pickle.loads(pickle.dumps(found)) == found
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.primal = 0
    assert isinstance(found.dual, sp.Expr) and isinstance(found.dual, symvar.Functional)
    assert found.dual.subs(N, 1).definitions == (sp.Eq(slope, eta(x) + eta(x) ** 4),)
    assert found.primal.subs(N, 1).subs(y(x), x).doit() == sp.Rational(7, 10)
    assert r"\int" in found._repr_latex_() and r"\int" in found.primal._repr_latex_()
