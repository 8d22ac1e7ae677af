"""Read a name within a term: a symbol, an unknown, or a function with its arguments."""

import re
from collections.abc import Sequence
from functools import partial
from typing import Any

import sympy as sp

from symvar.notation import input_limits as limits
from symvar.notation.formulas import ambiguities
from symvar.notation.formulas.interfaces import TermReader
from symvar.notation.formulas.operations import derivative, derivative_at, value_at
from symvar.notation.formulas.scope import (
    derivative_order,
    is_function,
    is_subscript,
    name_of,
)
from symvar.notation.formulas.typed_operations import Operation, operations_in
from symvar.notation.function_names import (
    BESSEL,
    ELEMENTARY,
    FORMS,
    MATRIX_FUNCTIONS,
    SPECIAL,
    TRIGONOMETRIC,
    arity,
)
from symvar.notation.syntax.names import is_letter
from symvar.notation.syntax.tree import Node, branch


def read_named(term: TermReader, factor: Node) -> sp.Expr:
    """The value of a factor that begins with a name. It takes any arguments from the term."""
    name, scope = factor.atom.text, term.scope
    if name in scope.applied:
        return _read_declared(term, factor)
    if is_function(term.scope, factor) and (
        term.bracket() or name in ELEMENTARY or name[:4] == "log_"
    ):
        return _read_built_in(term, factor)
    partial_derivative = _subscript_derivative(term, name)
    if partial_derivative is not None:
        return _read_point(term, partial_derivative, factor, factor.suffixes)
    ambiguities.check_differential(term, factor)
    if name in scope.constants and any(map(derivative_order, factor.suffixes)):
        raise term.reader.error(
            f"{name} has a constant value, so its derivative is zero. If the mark is part of "
            "the name, choose a name without it.",
            factor,
        )
    value = term.with_suffixes(_note(term, scope.meaning(name)), factor.suffixes, factor)
    bracket = term.bracket()
    if bracket is None or any(suffix.kind != "PRIME" for suffix in factor.suffixes):
        return value
    return _before_bracket(term, value, factor, bracket)


def _note(term: TermReader, value: sp.Expr) -> sp.Expr:
    """Record the use of a name or a declared function, whose value may have a domain."""
    term.reader.operations.extend(operations_in(value))
    return value


def _before_bracket(term: TermReader, value: sp.Expr, factor: Node, bracket: Node) -> sp.Expr:
    """b(1 + x) is a product, but k(x), k(0) and g(x, y) look like functions."""
    name, scope, reader = factor.atom.text, term.scope, term.reader
    inner, inside = bracket.arguments[0].core(), reader.typed(bracket.atom.parts[0])
    is_moving = inner.kind == "NAME" and inner.text in scope.moving
    if len(bracket.arguments) == 1:
        if is_moving and name in scope.varying:
            return term.with_suffixes(value, term.take().suffixes, bracket)
        if name == "gamma" and name not in scope.known and not bracket.names():
            raise reader.source.ambiguous(f"gamma*({inside})", f"Gamma({inside})", factor.start)
        if not (is_moving or inner.kind == "NUMBER"):
            return value
    raise ambiguities.product_or_call(term, factor, bracket, is_moving)


def _subscript_derivative(term: TermReader, name: str) -> sp.Expr | None:
    """u_xx, where u is a function of several variables."""
    stem, _, label = name.partition("_")
    scope = term.scope
    if name in scope.known or stem not in scope.applied or len(scope.applied[stem].args) < 2:
        return None
    value = scope.meaning(stem)
    variables = {name_of(argument): argument for argument in value.args}
    marks = re.findall("|".join(map(re.escape, sorted(variables, key=len, reverse=True))), label)
    if "".join(marks) != label.replace("_", ""):
        return None
    for mark in marks:
        value = derivative(value, variables[mark])
    return value


def _read_declared(term: TermReader, factor: Node) -> sp.Expr:
    """An unknown or a declared function, with its primes and perhaps its arguments."""
    usual, suffixes = term.scope.meaning(factor.atom.text), list(factor.suffixes)
    ambiguities.check_bracketed_order(term, factor)
    value, order = usual, 0
    while suffixes and (count := derivative_order(suffixes[0])):
        mark = suffixes.pop(0)
        by = usual.args[0] if len(usual.args) == 1 else term.variable(mark)
        value, order = derivative(value, by, count), order + count
    bracket = term.bracket()
    is_coefficient = name_of(usual) not in term.scope.moving and len(usual.args) == 1
    if is_coefficient and bracket and not suffixes and len(bracket.arguments) == 1:
        term.take()
        value = derivative_at(usual.func, order, term.reader.scalar(bracket.arguments[0]))
        return term.with_suffixes(_note(term, value), bracket.suffixes, bracket)
    return _read_point(term, value, factor, suffixes)


def _read_point(
    term: TermReader, value: sp.Expr, factor: Node, suffixes: Sequence[Node]
) -> sp.Expr:
    """A function or its derivative, at the point in the bracket that follows, if one does."""
    bracket = term.bracket()
    if bracket and suffixes:  # y^2(0) is a value, and y^2 (1 - y) a product
        if bracket.arguments[0].core().kind in ("NUMBER", "NAME"):
            if bracket.suffixes:
                raise term.reader.error("Write the power after the bracket only.", bracket)
            return term.with_suffixes(_note(term, at_point(term, value, factor)), suffixes, factor)
        if not bracket.names() & term.scope.moving:
            raise ambiguities.value_or_product(term, factor, bracket)
    elif bracket:
        return term.with_suffixes(
            _note(term, at_point(term, value, factor)), bracket.suffixes, bracket
        )
    return term.with_suffixes(_note(term, value), suffixes, factor)


def at_point(term: TermReader, value: sp.Expr, value_of: Node) -> sp.Expr:
    """Take the next bracket as the point at which a function or its derivative is wanted."""
    bracket = term.bracket()
    assert bracket is not None
    term.take()
    function = value.expr if value.is_Derivative else value
    ambiguities.check_count(
        term, bracket, function.name, range(len(function.args), len(function.args) + 1)
    )
    points = [term.reader.scalar(argument) for argument in bracket.arguments]
    if any(point.has(function.func) for point in points):
        raise ambiguities.value_or_product(term, value_of, bracket)
    if not value.is_Derivative:
        return function.func(*points)
    moved = [(old, new) for old, new in zip(function.args, points, strict=True) if old != new]
    if value_of.atom.kind == "leibniz" and any(new.has(old) for old, new in moved):
        raise ambiguities.value_or_product(term, value_of, bracket)
    if len(moved) == 1 and moved[0][0].is_Symbol:
        return value_at(value, *moved[0], term.scope.varying)
    return sp.Subs(value, *zip(*moved, strict=True)) if moved else value


def _read_built_in(term: TermReader, factor: Node) -> sp.Expr:
    name, reader = factor.atom.text, term.reader
    function, suffixes = _function(term, factor)
    order = 0
    while suffixes and suffixes[0].kind == "PRIME":
        order += len(suffixes.pop(0).text)
    if len(suffixes) > 1 or any(suffix.text != "^" for suffix in suffixes):
        raise reader.error(f"{name} can carry primes and one power only.", suffixes[-1])
    exponent = reader.value(suffixes[0]) if suffixes else sp.S.One
    if exponent == -1:
        inverse = f"a{name}(z)" if name in TRIGONOMETRIC else "the inverse function"
        raise reader.source.ambiguous(inverse, f"1/{name}(z)", suffixes[0].start)
    bracket = term.bracket()
    if bracket is None:
        arguments = [_bare_argument(term, factor)]
    else:
        term.take()
        if name in FORMS:
            if factor.suffixes:
                raise reader.error("Write this after the bracket.", factor.suffixes[0])
            return term.with_suffixes(
                reader.form(name, bracket.arguments), bracket.suffixes, bracket
            )
        ambiguities.check_count(term, bracket, name, range(1, 2) if order else arity(function))
        arguments = [reader.value(argument) for argument in bracket.arguments]
    if name not in (*MATRIX_FUNCTIONS, "tr") and any(a.is_Matrix for a in arguments):
        raise reader.error(f"{name} cannot take a matrix.", factor)
    call = partial(limits.apply, function) if isinstance(function, type) else function
    value = derivative_at(call, order, arguments[0]) if order else call(*arguments)
    reader.operations.extend(_operations_of(function, arguments))
    if bracket and bracket.suffixes:
        if suffixes:
            raise reader.error("Write the power in one place only.", bracket.suffixes[0])
        return term.with_suffixes(value, bracket.suffixes, branch("factor", factor, bracket))
    return reader.power(value, exponent) if suffixes else value


def _operations_of(function: Any, arguments: Sequence[sp.Expr]) -> list[Operation]:
    """The operations in one call. A logarithm to a base, for one, is two of them and a division."""
    if isinstance(function, type):
        return [Operation(function, tuple(arguments))]
    if any(argument.is_Matrix for argument in arguments):
        return []
    slots = {sp.Dummy(): argument for argument in arguments}
    return [
        each._replace(arguments=tuple(a.xreplace(slots) for a in each.arguments))
        for each in operations_in(function(*slots))
        if each.function not in slots
    ]


def _function(term: TermReader, factor: Node) -> tuple[Any, list[Node]]:
    """The function that a name denotes, given its order or base, and its remaining suffixes."""
    name = factor.atom.text
    subscripts = [suffix for suffix in factor.suffixes if is_subscript(suffix)]
    stem, _, label = name.partition("_")
    if (stem not in BESSEL and stem != "log") or not (label or subscripts):
        return ELEMENTARY.get(name) or SPECIAL.get(name), list(factor.suffixes)
    if label:
        digits = re.match("[0-9]*", label)[0]  # type: ignore[index]
        letter = label[len(digits) :]
        if subscripts or (letter and not is_letter(letter) and letter not in term.scope.known):
            raise term.reader.error(f"If {name} is a factor, write {name}*(...).", factor)
        index = limits.decimal(digits or "1") * (term.scope.meaning(letter) if letter else 1)
    else:
        index = term.reader.value(subscripts[0])
    rest = [suffix for suffix in factor.suffixes if suffix not in subscripts[:1]]
    if stem == "log":
        return (lambda z: ELEMENTARY["log"](z, index)), rest
    return partial(limits.apply, BESSEL[stem], index), rest


def _bare_argument(term: TermReader, function: Node) -> sp.Expr:
    """The argument in sin x, sin 2x or cosh Nx. It may have several factors if the last moves."""
    first = term.juxtaposed()
    if first is None:
        name = function.atom.text
        raise term.reader.error(f"{name} needs an argument: write {name}(...).", function)
    ambiguities.check_braced_argument(term, function, first)
    factors = [term.unit()]
    is_closed = first.atom.kind == "group"
    while not is_closed and (after := term.juxtaposed()) and not _ends_argument(term, after):
        so_far = sp.Mul(*factors)
        is_fixed = not {name_of(symbol) for symbol in so_far.free_symbols} & term.scope.moving
        ends_well = after.atom.text in (*term.scope.moving, "pi") or _leads_to_variable(term)
        is_plain = after.atom.kind == "NAME" and after.atom.text != "e"
        if function.atom.text == "sqrt" or not (is_plain and is_fixed):
            raise ambiguities.two_ways(term, function, first)
        if not (ends_well or so_far.is_number):
            raise ambiguities.two_ways(term, function, first)
        factors.append(term.unit())
    if not is_closed and term.next and term.next.kind == "TIMES":
        following = term.parts[term.position + 1]
        if not _ends_argument(term, following) and term.reader.typed(term.next) in "*/":
            raise ambiguities.two_ways(term, function, first)
    return sp.Mul(*factors) if len(factors) > 1 else factors[0]


def _ends_argument(term: TermReader, factor: Node) -> bool:
    is_operator = factor.atom.kind in ("leibniz", "integral", "BIG")
    return is_operator or is_function(term.scope, factor)


def _leads_to_variable(term: TermReader) -> bool:
    for part in term.parts[term.position :]:
        if part.atom.kind != "NAME" or is_function(term.scope, part):
            break
        if part.atom.text in term.scope.moving:
            return True
    return False
