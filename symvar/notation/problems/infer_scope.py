"""Work out from all the statements of a problem which name is the variable, and the unknowns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import sympy as sp
from sympy.core.function import AppliedUndef

from symvar.core.errors import InputError
from symvar.notation.formulas.scope import Scope, Use, is_bessel, name_of, uses
from symvar.notation.function_names import FORMS, SPECIAL
from symvar.notation.syntax.tree import Node

_USUAL_VARIABLES = ("x", "r", "s", "t", "z", "xi", "eta", "zeta", "rho", "tau")

Formula: TypeAlias = Node | sp.Basic


@dataclass(frozen=True)
class Given:
    """The parts of a problem, parsed but not yet given a meaning."""

    statements: Sequence[Formula]  # the Lagrangian among them
    values: Mapping[str, Formula]  # by name; defined functions are not among them
    functions: Sequence[sp.Expr]
    variable: str | None
    objects: Sequence[sp.Basic]  # every sympy object that the user handed in


def infer_scope(given: Given) -> Scope:
    symbols, classes = own_names(given.objects)
    declared = {name_of(function): function for function in given.functions}
    found = [_uses(statement) for statement in given.statements]
    taken = {*declared, *given.values, *([given.variable] if given.variable else [])}
    names = _unknown_names(found, taken)
    if not names:
        _refuse_no_unknown(found, given)
    name = given.variable or _variable_name(found, names, given)
    if name in given.values or name in declared or name in names:
        raise InputError(
            f"{name} is the variable, so it cannot also be a function or have a value."
        )
    variable = symbols.get(name, sp.Symbol(name))
    unknowns = tuple(classes.get(n, sp.Function(n))(variable) for n in names)
    functions = tuple(classes.get(n, f.func)(*f.args) for n, f in declared.items())
    constants = _constants(given.values, {name, *names, *declared})
    return Scope((variable,), unknowns, functions, frozenset(given.values), constants, symbols)


def own_names(objects: Sequence[sp.Basic]) -> tuple[dict[str, sp.Symbol], dict[str, Any]]:
    """The user's own symbols and function classes, by name."""
    symbols: dict[str, sp.Symbol] = {}
    classes: dict[str, Any] = {}
    for expr in objects:
        own = [(symbols, s) for s in expr.atoms(sp.Symbol) if not s.is_Dummy]
        for table, item in own + [(classes, call.func) for call in expr.atoms(AppliedUndef)]:
            if table.setdefault(name_of(item), item) != item:
                raise InputError(
                    f"Two different sympy objects are both named {name_of(item)}. "
                    "Give them the same assumptions, or different names."
                )
    return symbols, classes


def _uses(formula: Formula) -> list[Use]:
    if isinstance(formula, Node):
        return list(uses(formula))
    found = []
    for part in sp.preorder_traversal(formula):
        if part.is_Derivative:
            by = tuple(name_of(v) for v, _ in part.variable_count if v.is_Symbol and not v.is_Dummy)
            is_direct = isinstance(part.expr, AppliedUndef) and bool(by)
            found.append(Use(name_of(part.expr) if is_direct else "", 1, by, False, ()))
        elif isinstance(part, AppliedUndef) and len(part.args) == 1:
            point = part.args[0]
            node = (
                Node("NAME", name_of(point), 0, 0) if point.is_Symbol else Node("NUMBER", "", 0, 0)
            )
            if not point.has(AppliedUndef):
                found.append(Use(name_of(part), 0, (), False, (node,)))
    return found


def _unknown_names(found: list[list[Use]], taken: set[str]) -> list[str]:
    """The differentiated names, or else those that the conditions give values for."""
    free = [use for statement in found for use in statement if use.name and use.name not in taken]
    bare = {use.name for use in free if not use.arguments}
    free = [use for use in free if not is_bessel(use.name) or use.name in bare]
    names = [use.name for use in free if use.order]
    called = [
        use
        for use in free
        if len(use.arguments) == 1 and use.name not in SPECIAL and use.name not in FORMS
    ]
    # (y^2)'' = 1 and d/dx(y) = 1 do not prime their unknown.
    names = names or [use.name for use in called if use.arguments[0].core().kind == "NUMBER"]
    names = names or [use.name for use in free if use.by]
    return list(dict.fromkeys(names))


def _refuse_no_unknown(found: list[list[Use]], given: Given) -> None:
    for use in (use for statement in found for use in statement if use.order):
        if use.name in given.values or use.name in map(name_of, given.functions):
            raise InputError(
                f"The problem has no unknown: {use.name} has a value or is a declared function. "
                "An unknown needs neither."
            )
    raise InputError("The problem has no unknown. Write its derivatives, as in y'' or dy/dx.")


def _variable_name(found: list[list[Use]], unknowns: list[str], given: Given) -> str:
    everything = [use for statement in found for use in statement]
    names = {name for use in everything for name in use.by} - set(unknowns)
    names = names or _argument_names(found, unknowns) - given.values.keys()
    if len(names) > 1:
        raise InputError(
            f"The problem has more than one variable: {', '.join(sorted(names))}. "
            "It must be an ordinary differential equation; name its variable with --var."
        )
    if names:
        return names.pop()
    for statement in given.statements:
        for node in statement.walk() if isinstance(statement, Node) else ():
            place = node.parts[-1].core() if node.kind in ("script", "where") else node
            if (
                place is not node
                and place.kind == "relation"
                and place.parts[0].core().kind == "NAME"
            ):
                return place.parts[0].core().text
    seen = {use.name for use in everything} - given.values.keys()
    is_timed = any(use.dotted and use.name in unknowns for use in everything)
    return "t" if "x" in unknowns or (is_timed and ("t" in seen or "x" not in seen)) else "x"


def _argument_names(found: list[list[Use]], unknowns: list[str]) -> set[str]:
    """The r of T''(r) = T(r), but not the L of T'(L) = 0."""
    own = [[use for use in statement if use.name in unknowns] for statement in found]
    top = max(use.order for statement in own for use in statement)
    equations = [s for s in own if any(use.order and not use.arguments for use in s)]
    is_mixed = bool(equations)  # y'' = y(L) is more likely a slip than a function of L
    equations = equations or [s for s in own if any(use.order == top for use in s)]
    points = [use.arguments[0].core() for s in equations for use in s if use.arguments]
    names = [point.text for point in points if point.kind == "NAME" and point.text != "pi"]
    names = [name for name in names if name in _USUAL_VARIABLES or not is_mixed]
    return {max(names, key=lambda name: (name == "x", names.count(name)))} if names else set()


def _constants(values: Mapping[str, Formula], moving: set[str]) -> frozenset[str]:
    """The names whose values lead to no variable, unknown or function."""
    refers = {
        name: value.names()
        if isinstance(value, Node)
        else set(map(name_of, value.atoms(sp.Symbol, AppliedUndef)))
        for name, value in values.items()
    }
    moving = moving | {f"d{name}" for name in moving}
    while more := {name for name in refers.keys() - moving if refers[name] & moving}:
        moving |= more
    return frozenset(refers.keys() - moving)
