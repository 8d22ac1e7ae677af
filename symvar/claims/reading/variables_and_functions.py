"""Which names in a claim are variables, and which are functions of them."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import sympy as sp

from symvar.core.errors import InputError
from symvar.notation.formulas.scope import Scope, Use, is_bessel, name_of, uses
from symvar.notation.formulas.substitution import substitute
from symvar.notation.printing import plain
from symvar.notation.syntax.tree import Node

_COORDINATES = ("x", "y", "z", "r", "s", "xi", "eta", "zeta", "rho", "theta", "tau", "t")
# For a solution without x: the names that are seldom parameters, then those that often are.
_USUAL = (("t", "r", "y", "z", "xi", "eta", "X", "Y", "Z"), ("s", "tau", "zeta", "theta", "phi"))


def variable_of(
    found: list[Use],
    declared: Mapping[str, sp.Expr],
    mentioned: set[str],
    solved: Mapping[str, Any],
) -> str:
    """The name that a prime refers to."""
    by = {name for use in found for name in use.by} - declared.keys()
    by -= {use.name for use in found if use.order}
    if len(by) == 1 and not ("x" in mentioned and any(u.order and not u.by for u in found)):
        return by.pop()
    own = [f for name, f in declared.items() if name in mentioned and len(f.args) == 1]
    slots = {name_of(f.args[0]) for f in own if name_of(f) in solved}
    primed = {use.name for use in found if use.order}
    slots = slots or {name_of(f.args[0]) for f in own} - primed - declared.keys()
    if len(slots) == 1 and (solved or "x" not in mentioned) and slots <= {*_COORDINATES} - {"y"}:
        return slots.pop()
    if "x" in primed | solved.keys() or any(use.dotted for use in found):
        return "t"
    for names in _USUAL if solved and "x" not in mentioned else ():
        usual = [n for n in names if n in mentioned - primed - solved.keys() - declared.keys()]
        if len(usual) > 1 and any(use.order and not use.by for use in found):
            raise InputError(
                f'A prime could refer to {" or ".join(usual)}. Say which, as in var = "{usual[0]}".'
            )
        if usual:
            return usual[0]
    return "x"


def arguments_of(
    found: list[Use], solved: Mapping[str, Any], known: set[str], variable: str
) -> dict[str, set[str]]:
    """The undeclared names that are functions, with the variables that they are varied by."""
    arguments: dict[str, set[str]] = {name: set() for name in solved if name not in known}
    for use in found:
        is_given = use.name in known or (is_bessel(use.name) and use.arguments)
        if use.name and not is_given and use.name != variable and (use.order or use.name in solved):
            by = use.by or ([variable] if use.order else [])
            arguments.setdefault(use.name, set()).update(by)
    return arguments


def with_subscript_variables(
    arguments: dict[str, set[str]], claim: Mapping[str, Any], trees: list[Node], taken: set[str]
) -> dict[str, set[str]]:
    """`arguments` with the variables that a solution or a Lagrangian names only in subscripts."""
    found = [use for tree in trees for use in uses(tree)]
    is_open = "lagrangian" in claim and not arguments and not any(use.order for use in found)
    for use in found if "solution" in claim or is_open else ():  # u_xx names the variables of u
        stem, _, label = use.name.partition("_")
        is_free = is_open and not {stem, use.name} & taken
        if (stem in arguments or is_free) and _names_variables(label):
            arguments.setdefault(stem, set()).update(label)
    for stem, label in _bracket_subscripts(trees) if "solution" in claim else ():
        if stem in arguments:
            arguments[stem].update(label)
    if is_open:  # of several such names, the fields are those with a second derivative
        seconds = {u.name.partition("_")[0] for u in found if u.name.partition("_")[2][1:]}
        arguments = {stem: by for stem, by in arguments.items() if stem in seconds}
    return arguments


def _names_variables(subscript: str) -> bool:
    """Whether a subscript, such as that of u_xt, is made of the usual coordinates."""
    return bool(re.fullmatch("[xyztrs]+", subscript))


def _bracket_subscripts(trees: list[Node]) -> Iterator[tuple[str, str]]:
    """Each name in a bracket such as (k*u)_xx, with the variables in its subscript."""
    brackets = (node for tree in trees for node in tree.walk() if node.is_bracket)
    for bracket in brackets:
        for script in (s for s in bracket.suffixes if s.kind == "script" and s.text != "^"):
            label = "".join(sorted(script.names()))
            if _names_variables(label):
                yield from ((name, label) for name in sorted(bracket.atom.names()))


def refuse_constant_derivatives(link: sp.Basic, values: Mapping[Any, sp.Expr]) -> None:
    """Raise InputError if nothing under a derivative depends on x, as in (u*v)' = (u + v)'."""
    derivatives = sorted(link.atoms(sp.Derivative), key=str)
    by = {variable for derivative in derivatives for variable in derivative.variables}
    bodies = [substitute(derivative.expr, values) for derivative in derivatives]
    if any(body.has(*by) for body in (*bodies, *(d.expr for d in derivatives))):
        return
    for derivative, body in zip(derivatives, bodies, strict=True):
        if body.free_symbols:
            name, x = min(map(name_of, body.free_symbols)), plain(derivative.variables[0])
            raise InputError(
                f"Nothing in {plain(derivative.expr)} depends on {x}. Declare the functions, as in "
                f'functions = ["{name}({x})"], or name the variable with var.'
            )


def refuse_subscripted_derivatives(found: list[Use], scope: Scope) -> None:
    """Raise InputError at u_x for a function of one variable: it would be read as a constant."""
    for use in found:
        stem, _, label = use.name.partition("_")
        slots = scope.applied[stem].args if label and stem in scope.applied else []
        if len(slots) == 1 and not label.replace(x := name_of(slots[0]), ""):
            primes = "'" * label.count(x)
            raise InputError(
                f"{use.name} can be read two ways. For the derivative write {stem}{primes}, and "
                "for a constant choose another name."
            )
