"""What the names in a formula stand for."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import sympy as sp

from symvar.notation.function_names import BESSEL, ELEMENTARY, FORMS, SPECIAL
from symvar.notation.syntax.names import canonical
from symvar.notation.syntax.tree import Node

_CONSTANTS = {"pi": sp.pi, "e": sp.E, "inf": sp.oo}


@dataclass(frozen=True)
class Scope:
    """The context in which a formula is read. Names match in any spelling.

    variables: the independent variables; a prime needs exactly one.
    unknowns:  applied functions such as y(x). A bare `y` stands for y(x).
    functions: declared functions with their usual arguments, such as f(y) or u(x, t).
    values:    the names that have a value. They stay symbols, and hide `e`, `pi` or `K_0`.
    constants: those of `values` that are known not to depend on a variable.
    objects:   names that stand for given sympy objects: a user's own symbols, or matrices.
    """

    variables: tuple[sp.Symbol, ...] = (sp.Symbol("x"),)
    unknowns: tuple[sp.Expr, ...] = ()
    functions: tuple[sp.Expr, ...] = ()
    values: frozenset[str] = frozenset()
    constants: frozenset[str] = frozenset()
    objects: Mapping[str, sp.Basic] = field(default_factory=dict)

    @cached_property
    def applied(self) -> dict[str, sp.Expr]:
        """The unknowns and the declared functions, by name."""
        return {name_of(f): f for f in (*self.functions, *self.unknowns)}

    @cached_property
    def symbols(self) -> dict[str, sp.Basic]:
        """Every declared name that is not a function."""
        return {
            **{canonical(name): sp.Symbol(canonical(name)) for name in self.values},
            **{canonical(name): value for name, value in self.objects.items()},
            **{name_of(variable): variable for variable in self.variables},
        }

    @cached_property
    def known(self) -> frozenset[str]:
        return frozenset({*self.applied, *self.symbols})

    @cached_property
    def varying(self) -> frozenset[str]:
        """The names whose values may depend on a variable."""
        return frozenset(map(canonical, self.values - self.constants)) - self.applied.keys()

    @cached_property
    def moving(self) -> frozenset[str]:
        """The names of the variables and the unknowns."""
        return frozenset(map(name_of, (*self.variables, *self.unknowns)))

    def meaning(self, name: str) -> sp.Expr:
        """What a name stands for when it has no arguments."""
        if name in self.applied:
            usual = self.applied[name]
            unknowns = {name_of(unknown): unknown for unknown in self.unknowns}
            return usual.func(
                *(unknowns.get(name_of(a), self.symbols.get(name_of(a), a)) for a in usual.args)
            )
        if name in self.symbols:
            return self.symbols[name]
        return _CONSTANTS.get(name) or sp.Symbol(name)

    def binding(self, symbol: sp.Symbol) -> "Scope":
        """This scope, with a name taken over by an index or a variable of integration."""
        name = name_of(symbol)
        return replace(
            self,
            unknowns=tuple(f for f in self.unknowns if name_of(f) != name),
            functions=tuple(f for f in self.functions if name_of(f) != name),
            values=self.values - {name},
            objects={**self.objects, name: symbol},
        )


def name_of(named: sp.Basic) -> str:
    """The canonical name of a symbol or an undefined function."""
    return canonical(named.name)


def is_bessel(name: str) -> bool:
    return name[:1] in BESSEL and name[1:2] == "_"


def is_function(scope: Scope, factor: Node) -> bool:
    """Whether a factor is the name of a built-in function."""
    name = factor.atom.text
    if factor.atom.kind != "NAME" or name in scope.known:
        return False
    return name in ELEMENTARY or name.startswith("log_") or _needs_bracket(factor)


def _needs_bracket(factor: Node) -> bool:
    name = factor.atom.text
    has_order = name in BESSEL and any(is_subscript(suffix) for suffix in factor.suffixes)
    return name in SPECIAL or name in FORMS or is_bessel(name) or has_order


def is_subscript(suffix: Node) -> bool:
    return suffix.kind == "script" and suffix.text != "^"


@dataclass(frozen=True)
class Use:
    """One occurrence of a name: how often it is differentiated, by what, and where it is taken."""

    name: str
    order: int
    by: tuple[str, ...]  # the variables of a derivative in Leibniz's notation
    dotted: bool
    arguments: tuple[Node, ...]


def uses(tree: Node) -> Iterator[Use]:
    """Each occurrence in a formula of a name that might be a function of the variable."""
    for term in tree.walk():
        if term.kind != "term":
            continue
        for factor, after in zip(term.parts, (*term.parts[1:], None), strict=False):
            arguments = after.arguments if after and after.is_bracket else ()
            atom = factor.atom.core()
            if atom.kind == "leibniz":
                yield from _uses_in_leibniz(atom, after, arguments)
            elif atom.kind == "NAME" and not _is_built_in(atom.text, bool(arguments)):
                order = sum(derivative_order(suffix) for suffix in factor.suffixes)
                dotted = any(suffix.text.startswith(".") for suffix in factor.suffixes)
                yield Use(atom.text, order, (), dotted, arguments)


def _is_built_in(name: str, called: bool) -> bool:
    return name in ELEMENTARY or (called and (len(name) > 2 and name in SPECIAL))


def _uses_in_leibniz(node: Node, after: Node | None, arguments: tuple[Node, ...]) -> Iterator[Use]:
    operand, *variables = node.parts
    by = tuple(variable.atom.text for variable in variables)
    name = operand.parts[0].atom.core() if operand.parts else after and after.atom.core()
    if not operand.parts and len(arguments) == 1:
        name, arguments = arguments[0].core(), ()
    alone = len(operand.parts) < 2 or operand.parts[1].is_bracket
    is_name = name and name.kind == "NAME" and name.text not in (*ELEMENTARY, *_CONSTANTS, *by)
    # d/dx y names an unknown only if nothing else does, so it has order 0.
    order = len(by) + sum(bool(v.suffixes) for v in variables) if operand.parts else 0
    yield Use(name.text if name and is_name and alone else "", order, by, False, arguments)


def derivative_order(suffix: Node) -> int:
    """The order that a suffix denotes: primes, dots, or a superscript such as ^{(4)}."""
    if suffix.kind == "PRIME":
        return len(suffix.text)
    if suffix.text == "^" and len(suffix.parts) == 1 and suffix.parts[0].text == "{(":
        inside = suffix.parts[0].parts[0].core().parts[0].core()
        if inside.kind == "NUMBER" and inside.text.isdigit() and len(inside.text) < 7:
            return int(inside.text)
    return 0
