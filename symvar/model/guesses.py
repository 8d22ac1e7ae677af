"""The user's guess at a solution, read as functions of x."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from symvar.core.errors import InputError
from symvar.model.arguments import read_function, several
from symvar.notation.formulas.parse import read_name
from symvar.notation.problem import Problem

Functions = dict[str, sp.Expr]  # by the name of the unknown


def read_guess(problem: Problem, given: Any) -> Functions:
    """Functions given as "u = x", in a mapping, or in the order of the unknowns; none for None.

    Several may share one string, with semicolons between them.
    """
    names = [unknown.name for unknown in problem.unknowns]
    expected = f"the unknown{' is' if len(names) == 1 else 's are'} {', '.join(names)}"
    if isinstance(given, Mapping):
        pairs = list(given.items())
    else:
        items = [
            part
            for item in ([] if given is None else several(given))
            for part in (item.split(";") if isinstance(item, str) else [item])
        ]
        if len(items) > len(names):
            raise InputError(f"{len(items)} guesses were given, but {expected}")
        pairs = list(map(_name_and_function, items, names))
    x, functions = sp.Symbol(problem.variable.name, real=True), {}
    for typed, value in pairs:
        name = read_name(str(getattr(typed, "name", typed)).partition("(")[0].strip())
        if name not in names:
            raise InputError(f"the guess is for {name}, but {expected}")
        if name in functions:
            raise InputError(f"the guess for {name} is given twice")
        functions[name] = read_function(problem, value, "guess").xreplace({problem.variable: x})
    return functions


def _name_and_function(item: Any, default: str) -> tuple[Any, Any]:
    if isinstance(item, sp.Eq):
        return item.lhs, item.rhs
    if isinstance(item, str):
        head, sign, body = item.partition("=")
        if sign and not set(head) & set("<>,!"):
            return head, body
    return default, item
