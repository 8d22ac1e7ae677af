"""Read one formula in a scope. Nothing that is read is ever run as code."""

import numbers
import re
from dataclasses import replace
from decimal import Decimal
from typing import Any

import mpmath
import sympy as sp

from symvar.core.errors import InputError
from symvar.notation import input_limits as limits
from symvar.notation.formulas.operations import value_at
from symvar.notation.formulas.reader import Link, Reader
from symvar.notation.formulas.scope import Scope, is_bessel, name_of, uses
from symvar.notation.formulas.typed_operations import Operation, within
from symvar.notation.syntax.names import canonical
from symvar.notation.syntax.parser import parse
from symvar.notation.syntax.source import Source
from symvar.notation.syntax.tree import Node

__all__ = [
    "Scope",
    "exact",
    "read_declaration",
    "read_expression",
    "read_name",
    "read_relation",
    "read_relations",
]

_MEMBERSHIP = re.compile(
    r"(.{1,200}?)(?:\s(?:is\s+)?(?:an?\s+)?((?:positive|nonnegative)\s+)?"
    r"(integer|real|positive|negative|nonnegative|nonzero)s?"
    r"|(?:\sin\s|∈|\\in\b)\s*(?:\\mathbb\s*)?\{?([ZRℤℝ])\}?)[\s$]*"
)
_RANGE = re.compile(
    r"[\s$]*([^$]{1,200}?)(?:\sin\s|∈|\\in\b)\s*([\[(])([^,]{1,200}),([^,]{1,200})([\])])[\s$]*"
)
_SIGNS = {"positive": sp.Gt, "negative": sp.Lt, "nonnegative": sp.Ge, "nonzero": sp.Ne}
_SETS = {
    **dict.fromkeys(["integer", "Z", "ℤ"], sp.S.Integers),
    **dict.fromkeys(["real", "R", "ℝ"], sp.S.Reals),
}


def read_expression(text: str, scope: Scope | None = None) -> sp.Expr:
    """An expression or a matrix. Derivatives, integrals and sums stay unevaluated."""
    reader, tree = _prepare(text, scope or Scope())
    value = reader.value(tree)
    with reader.at(tree):
        return limits.checked(value)


def operations_typed(text: str, scope: Scope) -> list[Operation]:
    """The operations in an expression or in relations, also those that sympy has cancelled."""
    reader, tree = _prepare(text, scope)
    try:
        reader.value(tree)
    except InputError:
        links_in(reader, tree)
    return reader.operations


def read_relations(text: str, scope: Scope | None = None) -> tuple[sp.Basic, ...]:
    """The unevaluated relations in a text, in order: one for each link of a chain or list.

    `n integer` and `x real` give `Contains`, `b positive` gives b > 0, and `x in [0, 1)` a chain.
    """
    scope = scope or Scope()
    if match := _RANGE.fullmatch(text):
        subject, opening, low, high, closing = match.groups()
        first, second = "<" + "=" * (opening == "["), "<" + "=" * (closing == "]")
        text = f"{low} {first} {subject} {second} {high}"
        text = f"${text}$" if "\\" in match[0] else text
    if match := _MEMBERSHIP.fullmatch(text):
        reader, tree = _prepare(match[1], scope)
        words = [word.strip() for word in match.groups()[1:] if word]
        return tuple(
            _SIGNS[word](subject, 0, evaluate=False)
            if word in _SIGNS
            else sp.Contains(subject, _SETS[word], evaluate=False)
            for subject in map(reader.scalar, tree.parts[::2])
            for word in words
        )
    return tuple(link.relation for link in links_in(*_prepare(text, scope)))


def read_relation(text: str, scope: Scope | None = None) -> sp.Basic:
    """One unevaluated relation, or the `And` of the links of a chain such as 0 < x < 1."""
    links = read_relations(text, scope)
    return links[0] if len(links) == 1 else sp.And(*links, evaluate=False)


def links_in(reader: Reader, tree: Node) -> tuple[Link, ...]:
    """The relations of a whole text, in order."""
    for comma, item in zip(tree.parts[1::2], tree.parts[2::2], strict=True):
        if item.kind == "sum":
            raise reader.source.stray_comma(comma.start, "A relation must follow this comma.")
    return tuple(link for item in tree.parts[::2] for link in _read_located(reader, item))


def _read_located(reader: Reader, item: Node) -> list[Link]:
    """The relations of one item, which may end in `at x = 0`."""
    with reader.at(item):
        if item.kind != "where":
            return reader.relations(item)
        links, (where, *more) = reader.relations(item.parts[0]), reader.relations(item.parts[2])
        place, varying = where.relation, reader.scope.varying
        if more or not isinstance(place, sp.Eq) or place.lhs not in reader.scope.variables:
            raise reader.error("Write the point as in: y' = 0 at x = 1.", item.parts[2])
        if not all(link.relation.is_Relational for link in links):
            raise reader.error("Only equations and inequalities can be taken at a point.", item)
        return [
            Link(
                relation.func(
                    *(value_at(side, place.lhs, place.rhs, varying) for side in relation.args),
                    evaluate=False,
                ),
                [*where.right, *within(left, sp.Subs, *place.args)],
                within(right, sp.Subs, *place.args),
            )
            for relation, left, right in links
        ]


def read_name(text: str) -> str:
    """The canonical spelling of a name that stands alone, such as the key of a value."""
    if not isinstance(text, str):
        raise InputError(f"A name is expected, not {text!r}.")
    name = canonical(text) if len(text) <= limits.MAX_LENGTH else ""
    if re.fullmatch(r"[^\W\d_]\w*", name) and not re.search(r"\w\s+\w|\w\\|^\\\w+\{", text):
        return name
    source = Source(text)
    node = parse(source, {name}).core()
    if node.kind != "NAME":
        raise source.error("A name is expected here.", 0)
    return node.text


def read_declaration(text: str) -> sp.Expr:
    """A function with its usual arguments, from a text such as `f(y)` or `u(x, t)`."""
    match = re.fullmatch(r"([^(]+?)(?:\\left)?\(([^()]+?)(?:\\right)?\)[\s$]*", text[:500])
    if not match:
        raise InputError(f'Declare a function with its arguments, as in "f(y)", not "{text[:80]}".')
    arguments = [sp.Symbol(read_name(argument.strip())) for argument in match[2].split(",")]
    if len(set(arguments)) < len(arguments):
        raise InputError(f"The arguments of {text} must be different names.")
    return sp.Function(read_name(match[1].strip()))(*arguments)


def exact(value: Any) -> sp.Basic:
    """A number or a sympy object, with each float replaced by the decimal that it prints as."""
    if isinstance(value, sp.MatrixBase):
        value = value.as_immutable()
    if isinstance(value, sp.Basic):
        floats = {f: _exact_float(f) for f in limits.checked(value).atoms(sp.Float)}
        if floats and value.is_Relational:
            return value.func(*(side.xreplace(floats) for side in value.args), evaluate=False)
        return value.xreplace(floats)
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal | mpmath.mpf):
        raise InputError(
            f"A formula, a real number or a sympy expression is expected, not {value!r:.80}."
        )
    if isinstance(value, numbers.Rational):
        return limits.checked(sp.Rational(int(value.numerator), int(value.denominator)))
    text = str(value).lower()
    if "inf" in text:
        return -sp.oo if text[0] == "-" else sp.oo
    return limits.decimal(text)


def _exact_float(number: sp.Float) -> sp.Rational:
    is_double = number._prec == 53 and sp.Float(float(number)) == number
    return limits.decimal(repr(float(number)) if is_double else str(number))


def _prepare(text: str, scope: Scope) -> tuple[Reader, Node]:
    """Parse a text, and make each undeclared name that it differentiates a function."""
    source = Source(text)
    tree = parse(source, scope.known)
    found: dict[str, dict[str, sp.Symbol]] = {}
    for use in uses(tree):
        is_given = use.name in scope.known or (is_bessel(use.name) and use.arguments)
        if use.name and use.order and not is_given:
            by = use.by or (["t"] if use.dotted and "t" in scope.moving else [])
            variables = [scope.symbols.get(name, sp.Symbol(name)) for name in by]
            for variable in variables or scope.variables[:1]:
                found.setdefault(use.name, {})[name_of(variable)] = variable
    added = [sp.Function(name)(*(by[key] for key in sorted(by))) for name, by in found.items()]
    if added:
        scope = replace(scope, unknowns=(*scope.unknowns, *added))
    return Reader(source, scope), tree
