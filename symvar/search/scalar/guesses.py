"""The guess for a scalar problem."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp
from numpy.polynomial import chebyshev

from symvar.core.errors import InputError
from symvar.model.arguments import read_function, several
from symvar.model.self_adjoint_form import Form
from symvar.notation.problem import Problem, read_in
from symvar.search.collocation.adaptive_solve import Found
from symvar.search.collocation.newton import float_breaks
from symvar.search.collocation.trial_spaces import basis, geometry

_DEGREE, _MISS = 10, 0.05  # of a sketch, and the share of the solution's size it may miss by


def read_guess(problem: Problem, form: Form, given: Any) -> sp.Expr | None:
    """The guess for the one unknown: a function, "y = function", or a list or mapping of one."""
    if given is None:
        return None
    items = list(given.items()) if isinstance(given, Mapping) else several(given)
    if len(items) > 1:
        raise InputError(f"{len(items)} guesses were given for the one unknown, {form.y.name}")
    if not items:
        return None
    name, function = items[0] if isinstance(given, Mapping) else (None, items[0])
    if isinstance(function, sp.Eq):
        name, function = function.args
    elif isinstance(function, str) and (named := re.fullmatch(r"([^=<>]+)=(.*)", function, re.S)):
        name, function = named.groups()
    unknown = problem.unknowns[0]
    if name is not None and name != unknown.func and read_in(problem, name) != unknown:
        raise InputError(f"the guess is for {str(name).strip()}, but the unknown is {form.y.name}")
    return read_function(problem, function, "guess").xreplace({problem.variable: form.x})


def nodes(found: Found) -> tuple[np.ndarray, np.ndarray]:
    """The collocation points, and y at them."""
    centres, half = geometry(found.iterate.panels, float_breaks(found.equations))
    return centres + half * basis(found.iterate.degree).nodes, found.iterate.at_nodes()[:, 0]


def sketch(found: Found) -> sp.Expr | None:
    """A polynomial that would lead another search to this solution, if one is near enough."""
    x, y = (values.ravel() for values in nodes(found))
    a, b = found.equations.breaks[0], found.equations.breaks[-1]
    t = (2 * x - float(a + b)) / float(b - a)
    series = chebyshev.chebfit(t, y, _DEGREE, full=True)[0]
    if abs(chebyshev.chebval(t, series) - y).max() > _MISS * abs(y).max():
        return None
    along = (2 * found.equations.x - a - b) / (b - a)
    powers = enumerate(chebyshev.cheb2poly(series))
    return sp.Add(*(sp.Rational(f"{c:.8g}") * along**k for k, c in powers))
